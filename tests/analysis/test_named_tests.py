"""Rank tests, the joint test of equality, transition rates and the default for a departure."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ctab_accessor as ct
from tests.helpers import T, square
from tests.studies.populations import batch, draw


@pytest.fixture
def rows(rng):
    latent = rng.normal(size=(200, 1)) + rng.normal(size=(200, 4)) + [0, 0.2, 0.1, 0.3]
    return pd.DataFrame(
        np.array([1, 2, 3, 5, 9])[np.digitize(latent, [-1.5, -0.5, 0.5, 1.5])], columns=list("abcd")
    )


def test_wilcoxon_and_friedman_are_scipys(rows):
    survey = rows.ctab.survey(list("abcd"))
    found = survey.homogeneity_test("wilcoxon", dims=["a", "b"]).iloc[0]
    expected = stats.wilcoxon(rows.a, rows.b, method="approx")
    assert [found.statistic, found.p_value] == pytest.approx(
        [expected.zstatistic**2, expected.pvalue]
    )
    found = survey.homogeneity_test("friedman").iloc[0]
    assert [found.statistic, found.p_value] == pytest.approx(
        stats.friedmanchisquare(*rows.to_numpy().T)
    )


def test_small_samples_get_the_permutation_p_value(rows):
    few = rows[:14]
    changes = (few.b - few.a)[few.a != few.b].to_numpy()
    ranks = stats.rankdata(abs(changes))
    signs = 1 - 2 * np.indices([2] * len(ranks)).reshape(len(ranks), -1).T
    exact = np.mean(abs(signs @ ranks) >= abs(np.sign(changes) @ ranks))
    found = (
        few.ctab.survey(["a", "b"], categories=[1, 2, 3, 5, 9]).homogeneity_test("wilcoxon").iloc[0]
    )
    assert found.simulated
    assert found.p_value == pytest.approx(exact, abs=0.015)
    ordered = pd.DataFrame([[1, 2, 3]] * 3).ctab.survey([0, 1, 2]).homogeneity_test("friedman")
    assert ordered["p_value"].item() == pytest.approx(6 / 6**3, abs=0.006)


def test_rank_tests_refuse_a_design(rows):
    with pytest.raises(ct.TableError, match="rank_biserial"):
        rows.assign(w=2).ctab.survey(["a", "b"], weights="w").homogeneity_test("wilcoxon")


def test_the_rank_biserial_correlation_is_kerbys(rows):
    def literal(changes):
        changes = changes[changes != 0]
        ranks = stats.rankdata(abs(changes))
        return np.sign(changes) @ ranks / ranks.sum()

    changes = (rows.b - rows.a).to_numpy()
    found = rows.ctab.survey(["a", "b"]).change("rank_biserial").iloc[0]
    assert found.estimate == pytest.approx(literal(changes))
    deleted = [literal(np.delete(changes, k)) for k in range(200)]
    assert found.std_error == pytest.approx(np.sqrt(199 * np.var(deleted)), rel=0.02)


@pytest.mark.parametrize("lam", [-1, -2, -3.5])
def test_the_power_divergence_test_takes_any_degree(lam):
    counts = 20 * np.asarray(T, float)
    found = square(counts).ctab.symmetry_test("power", lam=lam)["statistic"].item()
    assert found == pytest.approx(
        stats.power_divergence(counts, (counts + counts.T) / 2, axis=None, lambda_=lam)[0]
    )


def test_an_infinite_divergence_gets_a_sound_p_value():
    found = square([[5, 2], [0, 5]]).ctab.symmetry_test("power", lam=-1).iloc[0]
    assert [found.statistic, found.p_value] == [np.inf, 0.5]


def test_the_joint_test_is_walds(rows):
    survey = rows.assign(g=rows.index % 3).ctab.survey(["a", "b"])
    each = survey.change("mean_change", by="g")
    weights = each.std_error**-2
    expected = weights @ (each.estimate - np.average(each.estimate, weights=weights)) ** 2
    found = survey.equality_test("mean_change", by="g", interval="wald").iloc[0]
    assert [found.statistic, found.dof, found.p_value] == pytest.approx(
        [expected, 2, stats.chi2.sf(expected, 2)]
    )
    assert "joint test that all 3 groups have the same change" in survey.report(by="g").sentences[0]


def test_the_joint_test_allows_for_shared_respondents(rows):
    survey = rows.ctab.survey(list("abcd"))
    found = survey.equality_test("mean_change", pairs="baseline", interval="wald")
    gaps = rows[["c", "d"]].sub(rows.b, axis=0)
    expected = 200 * gaps.mean() @ np.linalg.solve(gaps.cov(ddof=0), gaps.mean())
    assert found["statistic"].item() == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["change", "shares", "kappa", "means", "power_symmetry"])
@pytest.mark.parametrize("groups", [3, 6])
@pytest.mark.filterwarnings("ignore::ctab_accessor.InferenceWarning")  # some samples are sparse
def test_the_size_of_the_joint_test_with_50_a_group(rng, measure, groups):
    table = np.array([[30, 12, 2], [5, 25, 9], [1, 4, 12]])
    found = pd.concat(
        batch(draw(rng, table, 50, groups)).ctab.equality_test(measure, by="group")
        for _ in range(600)
    )
    assert (found["p_value"] < 0.05).groupby(level=0).mean().max() <= 0.07


RATES = np.array([[0.9, 0.08, 0.02], [0.15, 0.8, 0.05], [0.05, 0.25, 0.7]])


@pytest.mark.parametrize("unit", [1, 100])
def test_a_matrix_of_rates_gives_estimates_without_errors(unit):
    rates = RATES + 0.001 * np.array([[1, -1, 0]] * 3)
    ctab = square(unit * rates).ctab
    long_run = ctab.steady_state("stationary")
    assert_allclose(long_run["estimate"], np.linalg.matrix_power(rates, 500)[0])
    assert long_run[["std_error", "conf_low", "n"]].isna().all(axis=None)
    assert_allclose(ctab.transitions(steps=3)["estimate"], np.linalg.matrix_power(rates, 3).ravel())
    assert ctab.mobility()["measure"].tolist() == ["shorrocks", "eigenvalue", "bartholomew"]
    with pytest.raises(ct.TableError, match="size of each origin"):
        ctab.mobility("upward")
    with pytest.raises(ct.TableError, match="joint table is lost"):
        ctab.change()


def test_whole_percentages_are_told_to_be_rates():
    with pytest.warns(ct.TableWarning, match="taken for rates"):
        assert square(np.rint(100 * RATES)).ctab.steady_state()["std_error"].isna().all()


def test_a_clear_departure_has_an_interval_that_leaves_out_zero():
    ctab = square([[10, 14], [2, 4]]).ctab
    found = ctab.wald_symmetry()
    assert found.interval[0] == "calibrated"
    assert found.p_value[0] < 0.01 < found.conf_low[0]
    pd.testing.assert_frame_equal(found, ctab.wald_symmetry())
    assert found.corrected[0] == ctab.wald_symmetry(interval="jackknife").corrected[0]


def test_a_judges_clear_bias_has_an_interval_that_leaves_out_zero():
    usual = np.array([1, 2, 2, 3, 3, 4, 4, 3])
    rows = pd.DataFrame(
        dict.fromkeys(range(8), usual) | {8: usual + np.array([1, 1, 0, 1, 2, 1, 1, 1])}
    )
    judge = rows.ctab.survey(range(9)).rater_agreement().iloc[-1]
    assert 0.2 < judge.bias_low < judge.bias == pytest.approx(1)
