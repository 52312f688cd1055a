"""The reports of trials, panels, raters, classifiers and mobility."""

import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from tests.helpers import caught, pattern_rows, reference, respondents, square
from tests.report.test_stories import STILL, UP, told
from tests.studies.real import load


@pytest.fixture(scope="module")
def koch():
    return ct.survey(load("geepack::koch"), "y", id="id", wave="day")


def test_a_trial_finds_the_published_effect(koch):
    report = koch.report(arm="trt", labels={"y": "severity", "1": "drug", "0": "placebo"})
    means = load("geepack::koch").groupby("trt")["y"].mean()
    found = f"was {means[0] - means[1]:.2f} points lower with “drug” than with “placebo”"
    assert found in report.sentences[0]
    assert "severity" in report.sentences[0]
    assert "day 14" in repr(report)
    assert "Kawaguchi" in report.methods
    assert_frame_equal(report["treatment_effect"], koch.treatment_effect(arm="trt"))


def test_the_baseline_is_adjusted_for_and_is_no_visit(koch):
    report = koch.report(arm="trt", baseline=3, control=1)
    assert "over the 3 visits" in report.sentences[0]
    assert "adjusted for day 3" in told(report)
    assert "with trt “0” than with trt “1”" in report.sentences[0]


def test_several_arms_and_subgroups(tmp_path):
    rows = pd.DataFrame({"arm": list("ABC") * 400, "sex": np.repeat(["men", "women"], 600)})
    tenths = 3 + 4 * ((rows["arm"] == "C") & (rows["sex"] == "men"))
    rows["pre"], rows["post"] = rows.index // 30 % 2, 1 * (rows.index // 3 % 10 < tenths)
    report = ct.survey(rows, ["pre", "post"]).report(arm="arm", baseline="pre", by="sex")
    assert re.match("The effect differs by sex .* 1 of the 4 comparisons", report.sentences[0])
    assert "For “men”, at post" in report.sentences[0]
    assert "odds ratio for arm “C”" in told(report)
    report.to_html(tmp_path / "page.html")


def test_options_that_do_not_go_together(koch):
    with pytest.raises(ct.TableError, match="needs arm="):
        koch.report(baseline=3)
    with pytest.raises(ct.TableError, match="at once"):
        koch.report("agreement", arm="trt")
    with pytest.raises(ct.TableError, match="labels= maps"):
        koch.report(labels=["a"])


def test_an_unbalanced_panel_uses_everyone_and_is_never_raters():
    rows = load("sampleSelection::nlswork").dropna(subset="union")
    report = ct.survey(rows, "union", id="idcode", wave="year").report()
    assert f"everyone who answered: {rows['idcode'].nunique():,} respondents" in told(report)
    assert "from year 70 to year 88" in repr(report)
    assert "rater" not in told(report)
    np.testing.assert_allclose(report["means"]["estimate"], rows.groupby("year")["union"].mean())


def test_the_verdict_the_interval_and_the_p_value_agree(rng):
    number = r"[−\d.]+"
    for up, down in rng.integers(0, 16, (40, 2)) + np.array([1, 0]):
        text = square([[20, up], [down, 20]]).ctab.report().sentences[0]
        low, high, p = re.search(rf"CI ({number}) to ({number});.*? p . ({number})", text).groups()
        has_zero = float(low.replace("−", "-")) * float(high.replace("−", "-")) < 0
        if 0 not in (float(low.replace("−", "-")), float(high.replace("−", "-"))):
            assert has_zero == (float(p) >= 0.05) == ("no clear change" in text), text
        if down:
            assert f"is {up / down:.2f}" in text.partition("paired odds ratio")[2]


def test_a_rescaled_weight_is_never_shown_as_a_count():
    rows = respondents(UP, [1, 2, 3]).assign(w=lambda x: 30 + x.index % 7)
    plain, weighted = (ct.survey(rows, ["x", "y"], weights=w).report() for w in (None, "w"))
    assert "30 went from “1” to “2”" in told(plain)
    assert re.search(r"imbalance is that [\d.]+% went", told(weighted))
    assert "count\\_1" not in weighted.to_markdown(technical=True).partition("mirror pairs")[2]


def test_a_files_variable_labels_name_the_variables(tmp_path):
    rows, names = respondents(UP, [1, 2, 3]), {"x": "Trust in May", "y": "Trust in June"}
    pyreadstat.write_sav(rows, tmp_path / "rows.sav", column_labels=names)
    survey = ct.read_responses(tmp_path / "rows.sav").ctab.survey(["x", "y"])
    assert survey.report().sentences[0].startswith("From Trust in May to Trust in June")
    assert "to summer" in survey.report(labels={"y": "summer"}).sentences[0]


def test_classifiers(tmp_path):
    digits = reference("studies")["classifiers"]
    rows, (truth, *models) = pattern_rows(digits), digits["columns"][:4]
    survey = ct.survey(rows, [truth, *models], counts="count")
    report = survey.report(truth=truth)
    right = rows[models].eq(rows[truth], axis=0).mul(rows["count"], axis=0).sum()
    best = f"is {right.idxmax()}, which is right on {right.max() / rows['count'].sum():.1%}"
    assert best in report.sentences[0]
    assert_frame_equal(report["accuracy"], survey.accuracy(truth=truth))
    assert_frame_equal(report["compare"], survey.compare("accuracy", truth=truth))
    report.to_html(tmp_path / "page.html")
    halves = rows.assign(half=rows.index % 2)
    for items, words in ((models, "of the 2 groups"), (models[:1], "accuracy")):
        with caught():
            by_half = ct.survey(halves, [truth, *items], "half", "count").report(truth=truth)
        assert words in told(by_half)


def test_the_rater_and_the_subjects_that_stand_out(rng):
    rows = pd.DataFrame(dict.fromkeys("abcde", rng.integers(1, 4, 200)))
    rows["e"] = np.minimum(rows["e"] + 1, 3)
    rows.loc[77] = [1, 1, 2, 2, 3]
    survey = ct.survey(rows, list(rows))
    report = survey.report("agreement")
    assert "clearly low for e" in told(report)
    assert "by e lie nearer to “3”" in told(report)
    assert "lowest on the subject “77”" in told(report)
    assert_frame_equal(report["rater_agreement"], survey.rater_agreement())


def test_chance_comes_from_subjects_that_were_rated_twice():
    pairs = [("P", "P"), ("P", "F"), ("F", "P"), ("F", "F"), ("P", None)]
    rows = pd.DataFrame(pairs, columns=["a", "b"]).assign(k=[48, 2, 30, 20, 900])
    report = ct.survey(rows, ["a", "b"], counts="k", missing=[None]).report("agreement")
    assert "their agreement is 0.36" in report.sentences[0]


def test_mobility_speaks_of_origins_and_destinations(tmp_path):
    table = square(UP, [1, 2, 3]).ctab
    report = table.report("mobility")
    assert f"the same as the origin for {np.trace(UP) / UP.sum():.1%}" in report.sentences[0]
    assert "answer" not in told(report)
    assert_frame_equal(report["mobility"], table.mobility())
    report.to_html(tmp_path / "page.html")
    both = pd.concat({"open": square(UP), "rigid": square(3 * STILL)}, names=["land"])
    assert "higher for “rigid”" in both.ctab.report("mobility", by="land").sentences[0]


def test_a_chain_that_is_not_markov_gives_no_forecast():
    waves = ct.table([[[80, 10], [25, 15]], [[15, 25], [10, 80]]])
    assert "no forecast, since the next move depends" in told(waves.ctab.report("mobility"))
