"""Thin visits, death, strata and few clusters must not mislead a trial's analysis."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ctab_accessor as ct


def effect(survey, kind="mean_difference", **options):
    return survey.treatment_effect(kind, arm="arm", **options)


def test_a_visit_that_few_attended_stays_out_of_the_average():
    rows = pd.DataFrame({"arm": [0, 1] * 200, "a": [0, 0, 1, 1] * 100, "b": [1, 1, 0, 0] * 100})
    rows["c"] = rows.arm.where(rows.index < 6)
    survey = rows.ctab.survey(list("abc"), missing=[None])
    with pytest.warns(ct.TableWarning, match="The average leaves out 'c'"):
        assert effect(survey)["estimate"].tolist() == [0, 0, 1, 0]
    assert (
        "over the 2 visits, the data show no clear effect" in survey.report(arm="arm").sentences[0]
    )


@pytest.fixture
def deaths():
    first = ["dead"] * 40 + ["ill"] * 10 + ["well"] * 50 + ["ill"] * 50 + ["well"] * 50
    rows = pd.DataFrame({"arm": ["drug"] * 100 + ["placebo"] * 100, "a": first})
    return rows.assign(b=rows.a.mask(rows.a == "dead"))


STATES = {"categories": ["dead", "ill", "well"]}


def test_a_category_after_which_nobody_answers_is_told(deaths):
    with pytest.warns(ct.TableWarning, match=r"Nobody answers after 'dead'.*absorbing=\['dead'\]"):
        deaths.ctab.survey(["a", "b"], **STATES)


@pytest.mark.parametrize("layout", ["wide", "long", "dask"])
def test_an_absorbing_category_is_carried_forward(deaths, layout):
    data, items, options = deaths, ["a", "b"], {}
    if layout == "long":
        data = deaths.reset_index().melt(["index", "arm"]).dropna()
        items, options = "value", {"id": "index", "wave": "variable", "waves": ["a", "b"]}
    elif layout == "dask":
        data = pytest.importorskip("dask.dataframe").from_pandas(deaths, 2)
    survey = ct.survey(data, items, absorbing="dead", **STATES, **options)
    assert effect(survey, control="placebo")["estimate"].tolist() == pytest.approx([-0.4] * 3)
    assert survey.transitions()["estimate"][:3].tolist() == [1, 0, 0]


def test_leaving_an_absorbing_category_is_an_error(deaths):
    with pytest.raises(ct.TableError, match="answered 'well' at b after it"):
        deaths.fillna("well").ctab.survey(["a", "b"], absorbing="dead")


def sites(well):
    """Rows from the number who are well, and the size, of each site's two arms."""
    rows = [(*key, k < y) for key, (y, n) in well.items() for k in range(n)]
    return pd.DataFrame(rows, columns=["site", "arm", "y"])


def test_stratified_randomisation():
    rows = sites(
        {("A", 1): (120, 150), ("A", 0): (40, 50), ("B", 1): (10, 50), ("B", 0): (30, 150)}
    )
    with pytest.warns(ct.TableWarning, match="name the strata in within="):
        assert effect(rows.ctab.survey("y", strata="site"))["estimate"][0] == pytest.approx(0.3)
    kinds = ["mean_difference", "log_odds_ratio", "log_risk_ratio"]
    for incomplete in ("drop", "impute"):
        found = effect(rows.ctab.survey("y", incomplete=incomplete), kinds, within="site")
        np.testing.assert_allclose(found["estimate"], 0, atol=1e-12)


def test_within_gives_mantel_and_haenszels_estimates():
    well = {("A", 1): (30, 60), ("A", 0): (8, 25), ("B", 1): (9, 40), ("B", 0): (11, 90)}
    y, n = np.array(list(well.values())).T.reshape(2, 2, 2)
    weights = n.prod(axis=1) / n.sum(axis=1)
    weights /= weights.sum()
    p = y / n
    found = effect(
        sites(well).ctab.survey("y"), ["mean_difference", "log_risk_ratio"], within="site"
    )
    assert found["estimate"][0] == pytest.approx(weights @ (p[:, 0] - p[:, 1]))
    assert found["std_error"][0] ** 2 == pytest.approx(weights**2 @ (p * (1 - p) / n).sum(axis=1))
    risk_ratio = (y[:, 0] * n[:, 1] / n.sum(axis=1)).sum() / (
        y[:, 1] * n[:, 0] / n.sum(axis=1)
    ).sum()
    assert found["estimate"][2] == pytest.approx(np.log(risk_ratio))


def test_the_log_risk_ratio_has_katzs_error():
    row = effect(
        sites({("A", 1): (30, 60), ("A", 0): (8, 25)}).ctab.survey("y"), "log_risk_ratio"
    ).iloc[0]
    assert row.estimate == pytest.approx(np.log(0.5 / 0.32))
    assert row.std_error**2 == pytest.approx(1 / 30 - 1 / 60 + 1 / 8 - 1 / 25)


@pytest.mark.parametrize("shift", [0, 1])
def test_answers_that_the_baseline_determines_leave_an_interval(shift):
    rows = pd.DataFrame({"arm": [0] * 20 + [1] * 20, "pre": [1, 2, 3, 4] * 10})
    survey = rows.assign(post=rows.pre + shift * rows.arm).ctab.survey(["pre", "post"])
    row = effect(survey, baseline="pre").iloc[0]
    assert row.conf_low < shift - 0.05 < shift + 0.05 < row.conf_high


def test_a_control_that_is_not_first_is_told():
    rows = pd.DataFrame({"arm": ["drug", "placebo"] * 20, "y": [0, 0, 1, 1] * 10})
    with pytest.warns(ct.TableWarning, match="control='placebo'"):
        effect(rows.ctab.survey("y"))


def test_actual_times_are_told_at_once(rng):
    rows = pd.DataFrame({"id": np.arange(100).repeat(3), "y": rng.integers(2, size=300)})
    rows["day"] = np.tile([0, 90, 180], 100) + rng.integers(40, size=300)
    with pytest.warns(ct.TableWarning, match="Put them in windows"):
        rows.ctab.survey("y", id="id", wave="day")


def test_few_clusters_get_the_jackknife_with_the_adjustment_redone(rng):
    rows = pd.DataFrame({"school": rng.integers(10, size=400), "pre": rng.integers(4, size=400)})
    rows["post"] = (rows.pre + rows.school % 3 + rng.integers(-2, 1, 400)).clip(0, 3)
    rows["arm"] = rows.school % 2

    def analysed(rows):
        return effect(rows.ctab.survey(["pre", "post"], psu="school"), baseline="pre").iloc[0]

    without = np.array([analysed(rows[rows.school != k]).estimate for k in range(10)])
    variances = 4 * without.reshape(5, 2).var(axis=0)
    dof = variances.sum() ** 2 / (variances**2 / 4).sum() - 1
    row = analysed(rows)
    assert row.interval == "jackknife"
    assert row.p_value == pytest.approx(
        2 * stats.t.sf(abs(row.estimate) / variances.sum() ** 0.5, dof)
    )
