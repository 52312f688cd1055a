"""The tests and contrasts, against statsmodels, SciPy and literal formulas."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.contingency_tables import SquareTable, cochrans_q
from statsmodels.stats.multitest import multipletests

import ctab_accessor as ct
from ctab_accessor._numerics.multiplicity import ADJUSTMENTS, adjust
from tests.helpers import T, respondents, small_counts, square
from tests.studies.populations import batch

pytestmark = small_counts

RESULT = ["statistic", "dof", "p_value"]


@pytest.mark.parametrize("r", [2, 3, 6])
@pytest.mark.parametrize("method", ["bowker", "stuart_maxwell", "bhapkar"])
def test_agrees_with_statsmodels(rng, r, method):
    tables = rng.poisson(6, (20, r, r))
    peers = [SquareTable(x.copy(), shift_zeros=False) for x in tables]
    peers = [x.symmetry() if method == "bowker" else x.homogeneity(method) for x in peers]
    test = (
        batch(tables).ctab.symmetry_test
        if method == "bowker"
        else batch(tables).ctab.homogeneity_test
    )
    assert_allclose(
        test(method, by="group", simulate=False)[RESULT],
        [[x.statistic, x.df, x.pvalue] for x in peers],
        atol=1e-12,
    )


def test_cochrans_q(rng):
    table = rng.poisson(4, (2,) * 4)
    peer = cochrans_q(respondents(table, [0, 1]).to_numpy())
    assert_allclose(
        batch([table]).ctab.homogeneity_test(by="group")[RESULT],
        [[peer.statistic, peer.df, peer.pvalue]],
    )


def test_power_divergence_and_likelihood_ratio():
    counts = np.array(T, float)
    lams = [-0.5, 0, 2 / 3, 1]
    expected = [
        stats.power_divergence(counts, (counts + counts.T) / 2, axis=None, lambda_=x)[0]
        for x in lams
    ]
    assert_allclose(square(T).ctab.symmetry_test("power", lam=lams)["statistic"], expected)
    assert square(T).ctab.symmetry_test("power")["statistic"].item() == pytest.approx(expected[2])
    assert square(T).ctab.symmetry_test("lr")["statistic"].item() == pytest.approx(expected[1])


def test_likelihood_ratio_test_of_homogeneity():
    result = ct.datasets.load("vision").ctab.homogeneity_test("lr")
    assert_allclose(result[["statistic", "dof"]], [[11.987196, 3]], atol=1e-6)


def test_trend_for_two_variables():
    rows = respondents(T, [1, 2, 5])
    change = rows.y - rows.x
    result = square(T, [1, 2, 5]).ctab.homogeneity_test("trend")
    assert_allclose(result[["statistic", "dof"]], [[change.sum() ** 2 / (change**2).sum(), 1]])


def test_trend_is_friedmans_test_on_rankings(rng):
    ranks = np.array([rng.permutation(3) + 1 for _ in range(30)])
    table = np.zeros((3, 3, 3))
    np.add.at(table, tuple(ranks.T - 1), 1)
    result = batch([table]).ctab.homogeneity_test("trend", by="group")
    assert_allclose(result[["statistic", "p_value"]], [stats.friedmanchisquare(*ranks.T)])


def enumerated(counts):
    i, j = np.triu_indices(len(counts), 1)
    totals = counts[i, j] + counts[j, i]
    every = stats.binom.pmf(list(product(*(range(n + 1) for n in totals))), totals, 0.5).prod(
        axis=1
    )
    return every[every <= stats.binom.pmf(counts[i, j], totals, 0.5).prod() * (1 + 1e-9)].sum()


@pytest.mark.parametrize(("r", "mean"), [(2, 8), (3, 0.6), (3, 4), (4, 1.3)])
def test_exact_test_matches_enumeration(rng, r, mean):
    tables = rng.poisson(mean, (12, r, r)) + np.eye(r, dtype=int)
    result = batch(tables).ctab.symmetry_test("exact", by="group")
    assert set(result["test"]) == {"exact"}
    assert_allclose(result["p_value"], [enumerated(x) for x in tables])


def test_a_large_exact_test_is_simulated_and_says_so(rng):
    table = square(rng.poisson(500, (5, 5)))
    result = table.ctab.symmetry_test("exact")
    assert result["test"].item() == "exact (Monte Carlo)"
    assert result.equals(table.ctab.symmetry_test("exact"))
    assert result["p_value"].item() == pytest.approx(
        table.ctab.symmetry_test()["p_value"].item(), abs=0.01
    )


@pytest.mark.parametrize(
    ("counts", "statistic", "dof"),
    [([[10, 7, 0], [1, 8, 0], [0, 0, 6]], 4.5, 1), ([[10, 6, 0], [0, 10, 6], [2, 0, 10]], 3.2, 2)],
)
def test_singular_covariance_and_equal_margins(counts, statistic, dof):
    ctab, n = square(counts).ctab, np.sum(counts)
    assert_allclose(ctab.homogeneity_test()[RESULT[:2]], [[statistic, dof]])
    assert_allclose(
        ctab.homogeneity_test("bhapkar")[RESULT[:2]], [[statistic / (1 - statistic / n), dof]]
    )
    assert ctab.homogeneity_test("lr")["dof"].item() == dof


@pytest.mark.parametrize(
    ("test", "method"),
    [("symmetry_test", x) for x in ("bowker", "lr", "wald", "power", "exact")]
    + [("homogeneity_test", x) for x in ("stuart_maxwell", "bhapkar", "lr", "trend")],
)
def test_nothing_off_the_diagonal(test, method):
    assert getattr(square(np.diag([3, 4, 5])).ctab, test)(method)[RESULT].iloc[0].tolist() == [
        0,
        0,
        1,
    ]


def test_a_wald_test_without_variance_is_nan():
    with pytest.warns(ct.TableWarning, match="no estimated variance"):
        assert square([[0, 4], [0, 0]]).ctab.homogeneity_test("bhapkar")["p_value"].isna().all()


def test_a_tiny_p_value_is_not_zero():
    p = square([[1, 900], [100, 1]]).ctab.symmetry_test()["p_value"].item()
    assert p == pytest.approx(stats.chi2.sf(640, 1), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("ours", "theirs"), [("holm", "holm"), ("bonferroni", "bonferroni"), ("bh", "fdr_bh")]
)
@pytest.mark.parametrize("method", ["pair_contrasts", "margin_contrasts"])
def test_adjustments_match_statsmodels(rng, method, ours, theirs):
    result = getattr(batch(rng.poisson(rng.gamma(4, 5, (3, 5, 5)))).ctab, method)(ours, by="group")
    for _, group in result.groupby("group"):
        assert_allclose(group["p_adjusted"], multipletests(group["p_value"], method=theirs)[1])


def test_contrasts_are_means_of_respondents_indicators():
    x, y = respondents(T, [1, 2, 3]).to_numpy().T
    pairs, margins = (
        square(T).ctab.pair_contrasts(None, exact=False),
        square(T).ctab.margin_contrasts(None, exact=False),
    )
    indicators = [
        1 * ((x == i) & (y == j)) - ((x == j) & (y == i)) for i, j in [(1, 2), (1, 3), (2, 3)]
    ]
    for result, values in (
        (pairs, indicators),
        (margins, [1 * (y == k) - (x == k) for k in (1, 2, 3)]),
    ):
        expected = [[v.mean(), v.std() / 48**0.5, v.sum() ** 2 / (v**2).sum()] for v in values]
        assert_allclose(result[["estimate", "std_error", "statistic"]], expected, atol=1e-14)
        assert_allclose(result["p_adjusted"], stats.chi2.sf(result["statistic"], 1))
    assert pairs[["category_1", "category_2", "count_1", "count_2"]].iloc[0].tolist() == [
        1,
        2,
        6,
        2,
    ]
    assert_allclose(margins[["share_1", "share_2"]].iloc[0], [17 / 48, 13 / 48])


def test_an_empty_pair_is_not_a_test():
    table = square([[5, 9, 0], [1, 5, 3], [0, 2, 5]])
    assert table.ctab.symmetry_test()["dof"].item() == 2
    pairs = table.ctab.pair_contrasts("bonferroni")
    assert pairs["p_adjusted"].tolist() == [2 * pairs["p_value"][0], 1, 1]


@pytest.mark.parametrize("power", [1, 8, 200])
def test_holm_in_long_families(rng, power):
    p_values = rng.random((2, 3000)) ** power
    p_values[0, :500] = np.nan
    for found, family in zip(adjust(p_values, ADJUSTMENTS["holm"]), p_values, strict=True):
        known = ~np.isnan(family)
        assert np.isnan(found[~known]).all()
        assert_allclose(found[known], multipletests(family[known], method="holm")[1])
