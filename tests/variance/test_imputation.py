"""Conditional mean imputation, against a literal regression and a literal jackknife."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ctab_accessor as ct
from tests.helpers import panel_jackknife, panel_survey

WAVES = list("abcdef")


@pytest.fixture
def rows(rng):
    latent = rng.normal(size=(70, 6)).cumsum(axis=1) / np.sqrt(np.arange(1, 7))
    answers = np.digitize(latent, [-0.5, 0.5]).astype(float)
    answers[:, 1:][(rng.random((70, 5)) < 0.08 * answers[:, :5]).cumsum(axis=1) > 0] = np.nan
    rows = pd.DataFrame(answers, columns=WAVES)
    return rows.assign(w=rng.uniform(1, 3, 70), age=rng.normal(50, 9, 70), arm=np.arange(70) % 2)


def literal_shares(rows, weights, covariates=()):
    """Each wave's distribution: its indicators, regressed on the first and the latest three."""
    scores, shares = [], []
    for wave in WAVES:
        earlier = scores if len(scores) < 5 else [scores[0], *scores[-3:]]
        x = np.column_stack([np.ones(len(rows)), *(rows[k] for k in covariates), *earlier])
        y = 1.0 * (rows[[wave]].to_numpy() == [0, 1, 2])
        is_given = rows[wave].notna().to_numpy()
        root = np.sqrt(weights * is_given)[:, None]
        y[~is_given] = (x @ np.linalg.lstsq(root * x, root * y, rcond=None)[0])[~is_given]
        scores.append(y @ [0, 1, 2])
        shares.append(np.average(y, axis=0, weights=weights).clip(0))
    return shares / np.sum(shares, axis=1, keepdims=True)


@pytest.mark.parametrize("weights", [None, "w"])
def test_shares_and_their_jackknife(rows, weights):
    w = rows[weights].to_numpy() if weights else np.ones(70)
    full = literal_shares(rows, w)
    deleted = np.array([literal_shares(rows, w * (np.arange(70) != k)) for k in range(70)])
    survey = rows.ctab.survey(WAVES, weights=weights, incomplete="impute")
    for frame, of in (
        (survey.shares(), lambda x: x.reshape(*x.shape[:-2], -1)),
        (survey.means(), lambda x: x @ [0, 1, 2]),
        (
            survey.change("mean_change", dims=["a", "f"]),
            lambda x: (x[..., 5:, :] - x[..., :1, :]) @ [0, 1, 2],
        ),
        (survey.margin_contrasts(dims=["b", "e"]), lambda x: x[..., 4, :] - x[..., 1, :]),
        (survey.pairwise("mean_change", "consecutive"), lambda x: np.diff(x @ [0, 1, 2])),
    ):
        assert_allclose(frame["estimate"], of(full), atol=1e-7)
        variance = 69 / 70 * ((of(deleted) - of(full)) ** 2).sum(axis=0)
        assert_allclose(frame["std_error"], np.sqrt(variance), atol=1e-7)
        assert_allclose(frame["n"], 70)


def test_each_arm_is_imputed_with_the_covariates(rows):
    rows["age"] = np.repeat(rows.age[:35].to_numpy(), 2)  # balanced, so that no adjustment is made
    survey = rows.ctab.survey(WAVES, incomplete="impute")
    found = survey.treatment_effect("mean_difference", arm="arm", covariates="age")
    control, treated = (literal_shares(x, np.ones(35), ["age"]) for _, x in rows.groupby("arm"))
    assert_allclose(found["estimate"][:-1], (treated - control) @ [0, 1, 2], atol=1e-6)


def test_counts_and_the_order_of_rows_change_nothing(rows):
    rows["k"] = 1 + np.arange(70) % 3
    repeated = rows.loc[rows.index.repeat(rows.k)][::-1]
    pd.testing.assert_frame_equal(
        rows.ctab.survey(WAVES, counts="k", incomplete="impute").means(),
        repeated.ctab.survey(WAVES, incomplete="impute").means(),
    )


@pytest.mark.parametrize("rake", [None, {"region": {"north": 0.4, "south": 0.6}}])
def test_clusters_give_the_errors_of_their_replicate_weights(rake):
    options = {"incomplete": "impute", "rake": rake}
    found, expected = panel_survey(**options).means(), panel_jackknife(mse=True, **options).means()
    assert_allclose(found["estimate"], expected["estimate"])
    assert_allclose(found["std_error"], expected["std_error"], rtol=0.02 if rake else 1e-6)


def test_without_an_order_two_waves_give_the_likelihoods_estimate(rows):
    words = rows[["a", "f"]].replace({0: "x", 1: "z", 2: "y"})
    found, expected = (
        words.ctab.survey(["a", "f"], incomplete=x).shares() for x in ("impute", "mar")
    )
    assert_allclose(found["estimate"], expected["estimate"], atol=1e-6)


def test_fifty_waves(rng):
    answers = rng.integers(0, 5, (60, 50)).astype(float)
    answers[np.arange(50) > rng.integers(10, 150, (60, 1))] = np.nan
    found = ct.survey(pd.DataFrame(answers), range(50), incomplete="impute").means()
    assert ((found.conf_low < 2) & (found.conf_high > 2)).mean() > 0.85


def test_what_needs_pairs_says_what_it_uses(rows):
    survey = rows.ctab.survey(["a", "f"], incomplete="impute")
    plain = rows.ctab.survey(["a", "f"], incomplete="available")
    for call in (lambda x: x.transitions(), lambda x: x.change("net_shift"), lambda x: x.kappa()):
        with pytest.warns(ct.TableWarning, match="not imputed, so it uses only those"):
            pd.testing.assert_frame_equal(call(survey), call(plain))


def test_where_the_joint_table_fails_one_warning_points_to_imputation(rows):
    with pytest.warns(ct.TableWarning, match="incomplete='impute'") as told:
        rows.ctab.survey(WAVES, incomplete="mar")
    assert len(told) == 1


def test_the_report_leads_with_the_imputed_estimate(rows):
    survey = rows.ctab.survey(WAVES, missing=[None])
    report = survey.report(arm="arm", baseline="a")
    options = {"arm": "arm", "baseline": "a"}
    imputed = rows.ctab.survey(WAVES, incomplete="impute").treatment_effect(**options)
    pd.testing.assert_frame_equal(report["imputed_treatment_effect"], imputed)
    pd.testing.assert_frame_equal(report["treatment_effect"], survey.treatment_effect(**options))
    text = report.sentences[0]
    assert f"{abs(imputed.estimate[5]):.2f} points" in text
    assert f"{rows.f.isna().mean():.0%} of those who began" in text
    assert "missing at random. From the available answers alone" in text
    assert "imputed_change" in survey.report("change").frames
