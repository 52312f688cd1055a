"""Degrees of freedom come from the PSUs that inform each estimate or contrast."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ctab_accessor as ct
from tests.helpers import respondents, small_counts


def panel(rng, answering):
    rows = pd.DataFrame(rng.integers(1, 4, (2000, 2)), columns=["a", "b"])
    rows["psu"] = rows.index // 50
    return rows.assign(b=rows.b.where(rows.psu < answering))


@pytest.mark.parametrize("answering", [2, 5])
def test_a_wave_that_few_psus_answered(rng, answering):
    survey = panel(rng, answering).ctab.survey(["a", "b"], psu="psu", incomplete="available")
    few = stats.t.isf(0.025, answering - 1)
    for frame, expected in (
        (survey.means(interval="wald"), [stats.t.isf(0.025, 39), few]),
        (survey.change(interval="wald"), few),
        (survey.margin_contrasts(interval="wald"), few),
    ):
        np.testing.assert_allclose((frame.conf_high - frame.estimate) / frame.std_error, expected)


def test_a_wave_that_one_psu_answered_has_no_error(rng):
    survey = panel(rng, 1).ctab.survey(["a", "b"], psu="psu", incomplete="available")
    for call in (survey.means, survey.change, survey.shares):
        with pytest.warns(ct.TableWarning, match="single PSU"):
            assert call().iloc[-1][["std_error", "conf_low"]].isna().all()


def test_an_origin_is_a_domain(rng):
    rows = panel(rng, 40)
    rows["a"] = rows.a.where(rows.psu < 3, rows.a.clip(upper=2))
    found = rows.ctab.survey(["a", "b"], psu="psu").transitions()
    as_domains = rows.ctab.survey("b", psu="psu").shares(by="a")
    np.testing.assert_allclose(found["conf_low"], as_domains["conf_low"])


def test_pairs_of_clusters_have_the_dof_of_both_arms(rng):
    rows = pd.DataFrame({"cluster": np.arange(24).repeat(60), "y": rng.integers(1, 6, 1440)})
    rows = rows.assign(pair=rows.cluster // 2, arm=rows.cluster % 2)
    survey = rows.ctab.survey("y", strata="pair", psu="cluster")
    row = survey.compare("means", by="arm", interval="wald").iloc[0]
    assert (row.conf_high - row.estimate) / row.std_error == pytest.approx(stats.t.isf(0.025, 12))
    means = rows.groupby(["pair", "arm"]).y.mean().unstack()
    contributions = (means - means.mean()) * [1, -1] / 12
    assert row.std_error**2 == pytest.approx((contributions.diff(axis=1)[1] ** 2).sum())
    assert np.isfinite(survey.treatment_effect(arm="arm")["p_value"]).all()


@small_counts
def test_aic_and_bic_rank_models_under_a_design():
    rows = respondents(np.array([[50, 30, 0], [2, 50, 30], [0, 2, 50]]), [1, 2, 3]).assign(w=1)
    plain = rows.ctab.survey(["x", "y"]).decompose_mh().set_index("model").loc[["MH", "ME"]]
    found = (
        rows.ctab.survey(["x", "y"], weights="w")
        .decompose_mh()
        .set_index("model")
        .loc[["MH", "ME"]]
    )
    effect = plain.statistic / found.statistic
    np.testing.assert_allclose(found.aic, plain.statistic - 2 * effect * found.dof)
    np.testing.assert_allclose(found.bic, plain.statistic - np.log(len(rows)) * effect * found.dof)
    assert np.ptp(found.aic) < 4
