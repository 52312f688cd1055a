"""Simulated p-values, and the warning on chi-squared ones. The full study is studies/sizes.py."""

from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ctab_accessor as ct
from tests.helpers import T, caught, respondents, square
from tests.studies import sizes
from tests.studies.populations import batch

MANY = {"simulate": True, "n_resamples": 9999, "rng": 0}
ABSORBING = [[80, 20, 3, 2], [8, 70, 20, 4], [8, 9, 50, 10], [0, 0, 0, 0]]
CALLS = {
    "bowker": lambda x, **o: x.symmetry_test(**o),
    "wald": lambda x, **o: x.symmetry_test("wald", **o),
    "lr": lambda x, **o: x.symmetry_test("lr", **o),
    "stuart_maxwell": lambda x, **o: x.homogeneity_test(**o),
    "bhapkar": lambda x, **o: x.homogeneity_test("bhapkar", **o),
    "trend": lambda x, **o: x.homogeneity_test("trend", **o),
    "S": lambda x, **o: x.fit("S", **o).summary,
    "MH": lambda x, **o: x.compare_models("MH", **o),
}


@pytest.mark.parametrize("name", CALLS)
def test_on_one_pair_it_is_the_binomial_test(name):
    table = square([[30, 6], [1, 20]]).ctab
    with pytest.warns(ct.TableWarning, match="too sparse.*simulate=True"):
        plain = CALLS[name](table, simulate=False)
    result = CALLS[name](table, **MANY)
    assert result["p_value"].item() == pytest.approx(stats.binomtest(6, 7).pvalue, abs=0.012)
    assert result["statistic"].equals(plain["statistic"])
    assert result["simulated"].item()


@pytest.mark.parametrize("name", ["bowker", "lr", "stuart_maxwell", "trend", "MH"])
def test_it_matches_the_enumeration_of_every_split(name):
    tables, masses = [], []
    for a, b, c in product(range(9), range(3), range(8)):
        tables.append([[10, a, b], [8 - a, 12, c], [2 - b, 7 - c, 9]])
        masses.append(stats.binom.pmf([a, b, c], [8, 2, 7], 0.5).prod())
    with caught():
        statistics = CALLS[name](batch(tables).ctab, by="group")["statistic"]
    expected = np.dot(masses, statistics >= statistics[tables.index(T)] - 1e-7)
    assert CALLS[name](square(T).ctab, **MANY)["p_value"].item() == pytest.approx(
        expected, abs=0.015
    )


def test_in_a_large_table_it_agrees_with_chi_squared():
    vision = ct.datasets.load("vision").ctab
    for method in (vision.decompose_mh, vision.decompose_symmetry):
        assert_allclose(method(simulate=True, rng=0)["p_value"], method()["p_value"], atol=0.04)


def test_symmetry_cannot_hold_where_equal_margins_fail(rng):
    waves = ct.latent_normal([0, 0.1, 0.3, 0.5], 0.4, [-1, -0.5, 0, 0.5, 1]).to_numpy()
    table = batch(rng.multinomial(400, waves.ravel()).reshape(1, *waves.shape)).ctab
    with pytest.warns(ct.TableWarning, match="p-value of S cannot be trusted"):
        plain = table.compare_models(["S", "MH"], by="group")["p_value"]
    assert plain[0] > 0.9 > 1e-4 > plain[1]
    assert table.fit("S", by="group", simulate=True, rng=0).summary["p_value"].item() < 0.05


def test_a_true_quasi_symmetry(rng):
    ctab = sizes.tables_of(sizes.fitted_population("S", ("A2", "A3")))(rng, 100, 400)
    rejected, _, silent = sizes.rates(ctab, sizes.fit("QS"), 400)
    assert rejected > 0.09
    assert silent < 0.02
    rejected, warned, _ = sizes.rates(
        ctab, sizes.fit("QS"), 400, simulate=True, n_resamples=39, rng=0
    )
    assert 0.025 <= rejected <= 0.075
    assert warned == 0


def test_waves_that_correlate_unequally_are_told(rng):
    steps = rng.standard_normal((400, 12))
    walk = np.cumsum(steps * np.r_[1, [0.15] * 11], axis=1)
    rows = pd.DataFrame(np.digitize(walk / walk.std(axis=0), [-1, -0.3, 0.3, 1])).add_prefix("w")
    survey = rows.ctab.survey(list(rows))
    with pytest.warns(ct.TableWarning, match="correlate too unequally"):
        survey.homogeneity_test("trend", simulate=False)
    assert survey.homogeneity_test("trend", simulate=True, rng=0)["p_value"].item() > 0.05


def test_the_seed_decides_and_groups_are_apart():
    tables = batch([T, np.zeros((3, 3)), T, np.eye(3)])
    for call in (CALLS["bowker"], CALLS["trend"], CALLS["MH"]):
        with pytest.warns(ct.TableWarning, match="no observations"):
            whole, cut, other = (
                call(x.ctab, by="group", simulate=True, n_resamples=199, rng=seed)["p_value"]
                for x, seed in ((tables, 0), (tables.chunk(group=1), 0), (tables, 1))
            )
        assert whole.equals(cut)
        assert not whole.equals(other)
        assert np.isnan(whole[1])
        assert whole[3] == 1


@pytest.mark.parametrize("name", ["wald", "lr", "bhapkar", "S"])
def test_it_refuses_a_design_and_fractions(name):
    survey = respondents().assign(w=1.0).ctab.survey(["x", "y"], weights="w")
    with pytest.raises(ct.TableError, match=r"simulate=True.*simple random"):
        CALLS[name](survey, simulate=True)
    with pytest.raises(ct.TableError, match="whole counts"):
        CALLS[name](square(T).ctab, simulate=True, n=50)


def test_cells_that_the_fit_forces_to_zero_have_no_degrees_of_freedom():
    with caught():
        parts = square(ABSORBING).ctab.decompose_symmetry().set_index("model")
    inner = square(np.array(ABSORBING)[:3, :3]).ctab.fit("QS").summary.iloc[0]
    assert parts.loc["QS", "statistic"] == pytest.approx(10.24, abs=0.005)
    assert parts.loc["QS", "p_value"] == pytest.approx(inner.p_value)
    assert parts["dof"].to_dict() == {"S": 6, "QS": 1, "MH": 3, "S|QS": 3, "S|MH": 3}


def test_identical_contrasts_count_once():
    assert_allclose(
        square([[30, 11], [3, 20]]).ctab.margin_contrasts()["p_adjusted"], 0.0325, atol=5e-5
    )
    two_blocks = square([[30, 11, 0, 0], [3, 20, 0, 0], [0, 0, 9, 8], [0, 0, 8, 9]])
    result = two_blocks.ctab.margin_contrasts("bonferroni")
    assert_allclose(result["p_adjusted"], np.minimum(2 * result["p_value"], 1))


def test_simulated_bhapkar_of_few_respondents_is_the_permutation_test():
    codes = np.array([[0, 1, 1], [0, 1, 2], [0, 2, 2], [0, 1, 0], [1, 2, 2], [0, 1, 1]])

    def score(rows):
        z = np.eye(3)[rows]
        z = (z[:, 1:] - z[:, :1]).reshape(len(rows), -1)
        return z.sum(axis=0) @ np.linalg.lstsq(z, np.ones(len(z)), rcond=1e-9)[0]

    orders = product(*(set(permutations(row)) for row in codes))
    exact = np.mean([score(np.array(x)) >= score(codes) - 1e-9 for x in orders])
    survey = ct.survey(pd.DataFrame([*codes, [1, 1, 1]]).add_prefix("q"), ["q0", "q1", "q2"])
    found = survey.homogeneity_test("bhapkar", simulate=True, n_resamples=40_000, rng=0)
    assert 0.01 < exact < 0.9
    assert found["p_value"].item() == pytest.approx(exact, abs=0.008)
