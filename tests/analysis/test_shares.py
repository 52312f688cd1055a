"""Shares and transitions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.stats.proportion import proportion_confint

import ctab_accessor as ct
from tests.helpers import T, panel_jackknife, panel_rows, panel_survey, reference, square

NUMBERS = ["estimate", "std_error"]
R = reference("change")


@pytest.fixture
def waves(rng):
    trait = rng.standard_normal((300, 1))
    rows = pd.DataFrame(
        np.digitize(trait + rng.standard_normal((300, 4)), [-0.5, 0.7]), columns=list("abcd")
    )
    return rows.mask(rng.random(rows.shape) < 0.15).assign(g=rng.integers(2, size=300))


def test_transitions_are_row_shares_with_wilson_limits():
    result, counts = square(T).ctab.transitions(interval="wilson"), np.array(T)
    n = counts.sum(axis=1).repeat(3)
    assert_allclose(result[["count", "n", "estimate"]].T, [counts.ravel(), n, counts.ravel() / n])
    assert_allclose(
        result[["conf_low", "conf_high"]].T, proportion_confint(counts.ravel(), n, method="wilson")
    )
    assert result.iloc[1, :4].tolist() == ["x", "y", 1, 2]
    assert_frame_equal(square(T).ctab.transitions(pooled=True, interval="wilson"), result)


def test_a_category_that_nobody_started_in_and_certain_moves():
    with pytest.warns(ct.InferenceWarning, match="Nobody started in 2: the transitions from"):
        result = square([[5, 0], [0, 0]]).ctab.transitions()
    assert result["estimate"].isna().tolist() == [False, False, True, True]
    assert 0.5 < result["conf_low"][0] < result["conf_high"][0] == 1


def test_a_step_uses_everyone_who_answered_both_its_waves(waves):
    result = waves.ctab.survey(list("abcd"), missing=np.nan).transitions(by="g")
    assert len(result) == 2 * 3 * 9
    for (g, x, y), part in result.groupby(["g", "from_variable", "to_variable"]):
        own = waves[waves.g == g]
        assert_allclose(part["count"], pd.crosstab(own[x], own[y]).values.ravel())


def test_pooled_errors_are_clustered_by_person(waves):
    steps = pd.concat(
        waves[[x, y]].set_axis(["x", "y"], axis=1) for x, y in ("ab", "bc", "cd")
    ).dropna()
    fit = sm.OLS(1.0 * (steps.y == 2).values, pd.get_dummies(steps.x, dtype=float).values).fit(
        cov_type="cluster", cov_kwds={"groups": steps.index.values, "use_correction": False}
    )
    result = waves.ctab.survey(list("abcd"), missing=np.nan).transitions(pooled=True)
    assert_allclose(result.query("to_category == 2")[NUMBERS].T, [fit.params, fit.bse])
    complete = waves.dropna()
    assert_frame_equal(
        complete.ctab.tabulate(list("abcd"), by="g").ctab.transitions(pooled=True, by="g"),
        complete.ctab.survey(list("abcd"), by="g").transitions(pooled=True),
    )


def test_design_based_errors_are_those_of_r():
    assert_allclose(panel_survey().shares()[NUMBERS].T, list(R["shares"].values()), rtol=1e-8)
    back = panel_survey(panel_rows().assign(again=lambda x: x.wave1), ["wave1", "wave2", "again"])
    for result, key in (
        (panel_survey().transitions(), "transitions"),
        (panel_jackknife().transitions(), "jackknife_transitions"),
        (back.transitions(pooled=True), "pooled"),
    ):
        found = result.sort_values(["to_category", "from_category"])[NUMBERS]
        assert_allclose(found.T, list(R[key].values()), rtol=1e-8, atol=1e-12)
        assert result.estimate.between(result.conf_low, result.conf_high).all()


def test_shares_of_a_long_battery(rng):
    rows = pd.DataFrame(rng.integers(5, size=(200, 40))).add_prefix("q")
    result = rows.ctab.survey(list(rows)).shares()
    expected = rows.apply(lambda x: x.value_counts(normalize=True)).sort_index().T.values.ravel()
    assert_allclose(result[NUMBERS].T, [expected, np.sqrt(expected * (1 - expected) / 200)])


def test_fractions_give_shares_without_errors():
    for method in ("shares", "transitions"):
        with pytest.warns(ct.TableWarning, match="n="):
            result = getattr((square(T) / 48).ctab, method)()
        assert_allclose(result["estimate"], getattr(square(T).ctab, method)()["estimate"])
        assert result[["std_error", "conf_low", "n"]].isna().all(axis=None)
