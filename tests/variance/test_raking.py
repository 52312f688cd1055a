"""Raking, totals and design effects, against R's survey package and literal formulas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t

import ctab_accessor as ct
from tests.helpers import caught, panel_jackknife, panel_rows, panel_survey, reference

R = reference("weights")
TARGETS = R["population"]
COLUMNS = ["estimate", "std_error"]
pytestmark = pytest.mark.filterwarnings("ignore:The totals are too low")


@pytest.fixture
def rows():
    rows = panel_rows()
    size = (np.arange(1, len(rows) + 1) % 2) + (rows.wave1 > 2)
    return rows.assign(size=np.array(["small", "medium", "large"])[size])


def survey_of(rows, case):
    if case == "already_raked":
        raked = panel_survey(rows, rake=TARGETS).weights
        return panel_survey(rows.assign(weight=raked), rake=list(TARGETS))
    margins = {
        "plain": None,
        "post_stratified_by_size": {"size": TARGETS["size"]},
        "raked": TARGETS,
    }
    return panel_survey(rows, rake=margins[case])


@pytest.mark.parametrize("case", ["plain", "post_stratified_by_size", "raked", "already_raked"])
def test_estimates_and_errors_are_rs(rows, case):
    survey = survey_of(rows, case)
    found = {
        "means": survey.means(),
        "mean_change": survey.change("mean_change"),
        "shares_wave2": survey.shares()[4:],
        "totals_wave2": survey.totals()[4:],
        "flows": survey.totals("flows"),
        "mean_change_by_region": survey.change("mean_change", by="region"),
    }
    for name, frame in found.items():
        for column in COLUMNS:
            assert_allclose(
                frame[column], R[case][name][column], rtol=1e-6, err_msg=f"{name} {column}"
            )


def test_design_effects(rows):
    survey = panel_survey(rows)
    means = survey.means()
    assert_allclose(means["design_effect"], R["design_effect_of_means"], rtol=1e-6)
    assert_allclose(means["n_effective"], means["n"] / R["design_effect_of_means"], rtol=1e-6)
    for frame in (survey.shares(), survey.transitions()):
        simple = frame.estimate * (1 - frame.estimate) / (frame.n - 1)
        assert_allclose(frame["design_effect"], frame.std_error**2 / simple)
    both = rows.dropna(subset=["wave1", "wave2"])
    spread = np.cov(both.wave2 - both.wave1, aweights=both.weight, ddof=0) / (len(both) - 1)
    change = survey.change("mean_change")
    assert change["design_effect"].item() == pytest.approx(change.std_error.item() ** 2 / spread)
    plain = rows.ctab.survey(["wave1", "wave2"], incomplete="available")
    assert_allclose(plain.means()["design_effect"], 1)


def test_weights_reach_their_targets_and_are_described(rows):
    survey = panel_survey(rows, rake=TARGETS)
    weights = survey.weights
    for name, targets in TARGETS.items():
        assert weights.groupby(rows[name]).sum().to_dict() == pytest.approx(targets)
    kish = len(rows) * (weights**2).sum() / weights.sum() ** 2
    assert f"Kish's design effect {kish:.2f}" in repr(survey)
    shares = {k: pd.Series(x) / 300_000 for k, x in TARGETS.items()}
    assert_allclose(panel_survey(rows, rake=shares).weights / rows.weight.sum(), weights / 300_000)


def test_a_tuple_of_columns_gives_their_cells(rows):
    cells = (rows.groupby(["region", "size"]).size() + 50) * 100
    joined = rows.assign(cell=rows.region + rows["size"])
    by_cell = {"cell": {a + b: x for (a, b), x in cells.items()}}
    found = panel_survey(rows, rake={("region", "size"): cells}).change()
    pd.testing.assert_frame_equal(found, panel_survey(joined, rake=by_cell).change())


def test_equal_weights_are_post_stratified(rng):
    rows = pd.DataFrame({"g": rng.integers(2, size=300)})
    rows["x"] = rows.g * 2 + rng.integers(2, size=300)
    survey = rows.ctab.survey("x", rake={"g": {0: 0.3, 1: 0.7}})
    groups = rows.groupby("g").x
    variance = (groups.var(ddof=0) / groups.size()) @ np.array([0.3, 0.7]) ** 2 * 300 / 299
    means = survey.means()
    assert means[COLUMNS].iloc[0].tolist() == pytest.approx(
        [groups.mean() @ [0.3, 0.7], variance**0.5]
    )
    shares = survey.shares()
    assert (shares.n_effective[:2] > 600).all()  # the smaller stratum was oversampled
    assert_allclose(shares.conf_high - shares.conf_low, 2 * 1.968 * shares.std_error, rtol=0.01)


@pytest.mark.parametrize("incomplete", ["drop", "available", "mar"])
def test_every_analysis_agrees_with_raked_replicates(rows, incomplete):
    options = {"rake": {"wave1": {1: 0.2, 2: 0.2, 3: 0.3, 4: 0.3}}, "incomplete": incomplete}
    linearized, replicated = panel_survey(rows, **options), panel_jackknife(**options)
    for call in (
        lambda x: x.change(),
        lambda x: x.kappa(),
        lambda x: x.margin_contrasts(),
        lambda x: x.totals("flows"),
        lambda x: x.compare("mean_change", by="region"),
        lambda x: x.ms1_measure(interval="jackknife"),
    ):
        with caught():
            found, expected = call(linearized), call(replicated)
        assert_allclose(found["estimate"], expected["estimate"])
        assert_allclose(found["std_error"], expected["std_error"], rtol=0.15)


def test_each_wave_of_new_people_is_raked_apart(rows):
    long = rows.melt(["region", "weight"], ["wave1", "wave2"], "wave")[50:]
    survey = long.ctab.survey(
        "value", wave="wave", weights="weight", rake={"region": TARGETS["region"]}
    )
    assert_allclose(survey.weights.groupby([long.wave, long.region]).sum(), [120_000, 180_000] * 2)


@pytest.mark.parametrize(
    ("rake", "message"),
    [
        (
            {"region": {"north": 1, "south": 2, "east": 3}},
            "'east' in 'region', which has no respond",
        ),
        ({"region": {"north": 5}}, "no target for 'south'"),
        ({"wave2": dict.fromkeys([1, 2, 3, 4], 0.25)}, "'wave2' has missing values"),
        (TARGETS | {"region": {"north": 100, "south": 200}}, "margins of rake= disagree"),
        ({"region": {"north": 0.5, "south": 0.4}}, "must add up to 1"),
        (
            {"region": {"north": 0.5, "south": 0.5}, "copy": {"north": 0.1, "south": 0.9}},
            "not converge",
        ),
        ({"region": [1, 2]}, "totals or proportions"),
        ([], "is empty"),
    ],
)
def test_bad_targets_name_the_cause(rows, rake, message):
    with pytest.raises(ct.TableError, match=message):
        panel_survey(rows.assign(copy=rows.region), rake=rake)


def test_extreme_weights_are_told(rows):
    with pytest.warns(ct.TableWarning, match="extreme weights"):
        panel_survey(rows.assign(rare=rows.index < 5), rake={"rare": {True: 0.3, False: 0.7}})


def test_dask_refuses(rows):
    parts = pytest.importorskip("dask.dataframe").from_pandas(rows, 2)
    with pytest.raises(ct.TableError, match="rake= needs the rows in memory"):
        ct.survey(parts, ["wave1", "wave2"], rake=TARGETS)


def test_totals_say_when_they_are_too_low_or_not_of_a_population(rows):
    lost = rows.weight[rows.wave2.isna()].sum() / rows.weight.sum()
    with pytest.warns(ct.TableWarning, match=f"too low.* by {100 * lost:.2g}% for wave2\\."):
        panel_survey(rows, incomplete="available").totals()
    whole = panel_survey(rows, incomplete="mar").totals("flows")
    assert whole["estimate"].sum() == pytest.approx(rows.weight.sum())
    with pytest.warns(ct.TableWarning, match="not those of a population"):
        panel_survey(rows.assign(weight=1), "wave1").totals()
    with pytest.warns(ct.TableWarning, match="not those of a population"):
        rows.ctab.survey("wave1").totals()


def test_the_interval_of_a_total_inverts_the_score_test(rows):
    survey = panel_survey(rows)
    found = survey.totals("flows")
    labels = ["from_variable", "to_variable", "from_category", "to_category"]
    pd.testing.assert_frame_equal(found[labels], survey.transitions()[labels])
    critical = t.isf(0.025, rows.groupby(["stratum", "psu"]).ngroups - rows.stratum.nunique())
    for limit in (found.conf_low, found.conf_high):
        variance = found.std_error**2 * limit / found.estimate
        assert_allclose(abs(found.estimate - limit), critical * np.sqrt(variance))
