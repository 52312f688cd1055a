"""Treatment effects, against R and against their literal influence values."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import mannwhitneyu

import ctab_accessor as ct
from tests.helpers import caught, pattern_rows, reference
from tests.studies.populations import draw

TRIALS = reference("studies")["treatment"]


def trial(name, **options):
    rows = pattern_rows(TRIALS[name])
    items = [x for x in rows if x.startswith("visit") or (x, name) == ("baseline", "respiratory")]
    return ct.survey(rows, items, counts="count", **options)


@pytest.mark.parametrize(
    ("name", "key"), [(k, x) for k, v in TRIALS.items() for x in v if x.endswith("adjusted")]
)
def test_reference_values(name, key):
    kind = {"win": "win_probability", "mean": "mean_difference"}[key.split("_")[0]]
    survey, expected = trial(name), TRIALS[name][key]
    options = {"dims": [x for x in TRIALS[name]["columns"] if x.startswith("visit")]}
    if key.endswith("_adjusted"):
        options = {"covariates" if name == "skin" else "baseline": "baseline"}
    found = survey.treatment_effect(kind, arm="treated", **options)
    assert_allclose(found["estimate"], [*expected["estimate"], expected["average"]], rtol=1e-9)
    assert_allclose(found["std_error"], [*expected["se"], expected["average_se"]], rtol=1e-9)
    small = expected["average_small_sample"]
    assert_allclose(
        found.iloc[-1][["conf_low", "conf_high"]].tolist(), small.get("ci_logit", small["ci"])
    )
    assert found["variable"].iloc[-1] == "average"
    assert found["n"].iloc[-1] == sum(TRIALS[name]["n"])


@pytest.fixture
def rows(rng):
    n = 360
    rows = pd.DataFrame(
        {"arm": rng.choice(["drug", "high", "placebo"], n), "age": rng.normal(50, 9, n)}
    )
    rows["centre"], rows["w"], rows["sex"] = (
        rng.choice(list("abc"), n),
        rng.uniform(1, 3, n),
        rng.integers(2, size=n),
    )
    latent = rng.normal(size=(n, 3)) + (rows["age"].to_numpy()[:, None] - 50) / 9
    latent[:, 1:] += 0.5 * (rows["arm"] != "placebo").to_numpy()[:, None]
    rows[["v0", "v1", "v2"]] = np.where(
        rng.random((n, 3)) < 0.1, np.nan, np.digitize(latent, [-1, 0, 1])
    )
    rows.loc[::17, "age"] = np.nan
    return rows.assign(psu=np.arange(n) // 12)


ITEMS = ["v0", "v1", "v2"]


def difference(rows, values, w):
    """The weighted difference of drug and placebo in a mean, and each row's contribution."""
    estimate, contribution = 0, np.zeros(len(rows))
    for arm, sign in (("drug", 1), ("placebo", -1)):
        own = ((rows["arm"] == arm) & values.notna()).to_numpy()
        mean = np.average(values[own], weights=w[own])
        estimate += sign * mean
        contribution[own] = sign * w[own] * (values[own] - mean) / w[own].sum()
    return estimate, contribution


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("partitions", [0, 3])
def test_covariates_against_the_literal_formula(rows, clustered, partitions):
    w = rows["w"].to_numpy() if clustered else np.ones(len(rows))
    columns = [rows["v2"], rows["v0"], rows["age"], *(1.0 * (rows["centre"] == x) for x in "bc")]
    d, c = map(np.array, zip(*(difference(rows, x, w) for x in columns), strict=True))
    if clustered:
        c = c.reshape(5, 30, 12).sum(axis=2) * np.sqrt(30 / 29)
    v = c @ c.T
    slope = np.linalg.solve(v[1:, 1:], v[1:, 0])
    design = {"weights": "w", "psu": "psu"} if clustered else {}
    survey = ct.survey(dd.from_pandas(rows, partitions) if partitions else rows, ITEMS, **design)
    found = survey.treatment_effect(
        "mean_difference", arm="arm", control="placebo", baseline="v0", covariates=["age", "centre"]
    )
    assert found["arm"].tolist() == ["drug"] * 3 + ["high"] * 3
    row = found.iloc[1]
    assert row["estimate"] == pytest.approx(d[0] - slope @ d[1:])
    assert row["std_error"] ** 2 == pytest.approx(v[0, 0] - slope @ v[1:, 0])
    assert row["n"] == rows.query("arm != 'high'")["v2"].count()
    assert row["adjusted_for"] == "v0, age, centre"


def test_the_win_probability_is_mann_and_whitneys(rows):
    with pytest.warns(ct.LabelWarning, match="control='placebo'"):
        found = ct.survey(rows, ITEMS).treatment_effect("win_probability", arm="arm").iloc[1]
    high, drug = (rows.loc[rows["arm"] == x, "v1"].dropna() for x in ("high", "drug"))
    assert (found["arm"], found["control"]) == ("high", "drug")
    assert found["estimate"] == pytest.approx(mannwhitneyu(high, drug)[0] / len(high) / len(drug))


def test_the_log_odds_ratio_has_woolfs_error():
    table = ct.table([[[30, 10], [10, 30]], [[12, 28], [4, 36]]], dims=["arm", "a", "b"])
    found = table.ctab.treatment_effect("log_odds_ratio", arm="arm").iloc[1]
    assert found["estimate"] == pytest.approx(np.log(64 / 16))
    assert found["std_error"] ** 2 == pytest.approx(1 / 64 + 1 / 16 + 2 / 40)


def test_arms_without_variation_still_get_an_interval():
    table = ct.table([[[15, 0], [0, 0]], [[0, 15], [0, 0]]], dims=["arm", "a", "b"])
    found = table.ctab.treatment_effect(arm="arm").set_index(["measure", "variable"])
    assert (found["conf_low"] < found["conf_high"]).all()
    assert found.loc[("log_odds_ratio", "b"), "estimate"] == np.inf
    assert (found.xs("b", level=1)["p_value"] < 0.01).all()
    assert (found.xs("a", level=1)["p_value"] == 1).all()
    with pytest.warns(ct.TableWarning, match="Wald interval cannot be trusted"):
        table.ctab.treatment_effect(arm="arm", interval="wald")


def test_tests_agree_with_intervals(rng):
    tables = draw(rng, np.ones((2, 2, 2)) + np.eye(2), 40, 200)
    array = xr.DataArray(tables, dims=["trial", "arm", "a", "b"])
    with caught():
        found = array.ctab.treatment_effect(
            arm="arm", by="trial", baseline="a", confidence_level=0.8
        )
    null = 0.5 * (found["measure"] == "win_probability")
    assert (
        (found["p_value"] < 0.2) == ((found["conf_low"] > null) | (found["conf_high"] < null))
    ).all()


def test_mar_uses_the_estimated_table():
    rows = pattern_rows(TRIALS["respiratory"])
    rows.loc[::5, "visit2"] = np.nan
    survey = ct.survey(rows, ["baseline", "visit2"], counts="count", incomplete="mar")
    means = survey.means(by="treated").query("variable == 'visit2'")
    found = survey.treatment_effect("mean_difference", arm="treated").iloc[1]
    assert found["estimate"] == pytest.approx(means["estimate"].diff().iloc[1])
    assert found["std_error"] == pytest.approx(np.hypot(*means["std_error"]))


def test_subgroups_and_their_interaction(rows):
    survey = ct.survey(rows, ITEMS)
    options = {"arm": "arm", "baseline": "v0", "control": "placebo"}
    found = survey.treatment_effect("mean_difference", by="sex", **options)
    men = ct.survey(rows.query("sex == 1"), ITEMS).treatment_effect("mean_difference", **options)
    assert_frame_equal(found[6:].drop(columns="sex").reset_index(drop=True), men)
    gap = survey.compare("mean_difference", by="sex", **options)
    assert_allclose(gap["estimate"], found["estimate"][:6] - men["estimate"])
    assert_allclose(gap["std_error"], np.hypot(found["std_error"][:6], men["std_error"]))


def test_arms_that_were_not_randomised_are_told(rows):
    survey = ct.survey(rows.assign(old=rows["age"] > 50), ITEMS)
    with pytest.warns(ct.TableWarning, match="differ in v0 by far more than chance"):
        survey.treatment_effect(arm="old", baseline="v0")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"control": "plasebo"}, "Did you mean 'placebo'"),
        ({"baseline": "age"}, "use covariates="),
        ({"covariates": "agee"}, "covariates= names the unknown column"),
        ({"covariates": "v0"}, "use baseline="),
        ({"kind": "log_odds_ratio", "control": "placebo"}, "needs two categories"),
    ],
)
def test_bad_input(rows, options, message):
    with pytest.raises(ct.TableError, match=message):
        ct.survey(rows, ITEMS).treatment_effect(arm="arm", **options)


def test_plots(rows):
    from matplotlib import pyplot

    survey = ct.survey(rows, ITEMS, incomplete="available")
    lines = survey.plot.trend("means", by="arm").get_lines()
    assert_allclose([x.get_ydata() for x in lines], rows.groupby("arm")[ITEMS].mean())
    (line,) = survey.plot.trend(category=3).get_lines()
    assert_allclose(line.get_ydata(), (rows[ITEMS] == 3).sum() / rows[ITEMS].count())
    arms = {"arm": "arm", "control": "placebo"}
    points, null = survey.plot.measure("win_probability", **arms).get_lines()
    assert_allclose(
        points.get_xdata(), survey.treatment_effect("win_probability", **arms)["estimate"]
    )
    assert null.get_xdata()[0] == 0.5
    pyplot.close("all")
