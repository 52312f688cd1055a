"""The reports of trials, panels, raters, classifiers and mobility."""

import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal
from statsmodels.stats.inter_rater import cohens_kappa

import ctab_accessor as ct
from tests.helpers import M, caught, pattern_rows, reference, respondents, square
from tests.report.test_stories import STILL, UP, told
from tests.studies.real import load


@pytest.fixture(scope="module")
def koch():
    return ct.survey(load("geepack::koch"), "y", id="id", wave="day")


def test_a_trial_finds_the_published_effect(koch):
    report = koch.report(arm="trt", labels={"y": "severity", "1": "drug", "0": "placebo"})
    means = load("geepack::koch").groupby("trt")["y"].mean()
    found = (
        f"lower with “drug” than with “placebo”, a difference of −{means[0] - means[1]:.2f} points"
    )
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
    assert (
        "lower for “open” than for “rigid”" in both.ctab.report("mobility", by="land").sentences[0]
    )


def test_a_chain_that_is_not_markov_gives_no_forecast():
    waves = ct.table([[[80, 10], [25, 15]], [[15, 25], [10, 80]]])
    assert "no forecast, since the next move depends" in told(waves.ctab.report("mobility"))


def in_groups(tables, **options):
    return ct.table(tables, dims=["g", "x", "y"], **options).ctab


def test_agreement_in_many_groups_gets_a_table():
    tables = [np.add(M, 5 * k * np.eye(3)) for k in range(8)]
    text, first = repr(in_groups(tables).report("agreement", by="g")), cohens_kappa(M).kappa
    assert f"runs from {first:.2f} to {cohens_kappa(tables[-1]).kappa:.2f}" in " ".join(
        text.split()
    )
    assert re.search(rf"\n0 +90 +66.7% \(.*\) +{first:.2f} ", text)


def test_a_battery_in_many_groups_shows_its_whole_grid():
    rows = pd.DataFrame({"a": [1, 1, 2] * 30, "b": [1, 2, 3] * 30, "c": [3, 3, 2] * 30})
    report = ct.survey(rows.assign(g=np.arange(90) // 18), list(rows)).report("battery", by="g")
    assert len(re.findall(r"1.33 \(18\) +2.00 \(18\) +2.67 \(18\)", repr(report))) == 5


MOVES, PLACES = np.array([[0, 80, 40], [20, 0, 30], [10, 25, 0]]), ["East", "North", "West"]


def test_movers_in_groups_show_shares_and_no_mean():
    text = repr(in_groups([MOVES, MOVES.T], categories=PLACES).report(by="g"))
    assert f"a difference of −{200 * 90 / 205:.1f} percentage points" in " ".join(text.split())
    assert "The share of “East”\n" in text
    assert "The mean" not in text


def test_movers_without_a_gain_or_without_counts():
    assert "no clear net gain" in told(square(MOVES + MOVES.T, PLACES).ctab.report())
    with caught():
        shares = told(square(MOVES / 205, PLACES).ctab.report())
    assert f"with {105 / 205:.1%} of arrivals and {50 / 205:.1%} of departures" in shares


def test_moves_in_a_circle():
    circle = np.array([[51, 40, 10], [10, 50, 40], [40, 10, 52]])
    assert "nearly cancel in the shares" in told(square(circle).ctab.report())
    circle[0, 1] = 80
    assert "routes are one-sided" in told(square(circle, PLACES).ctab.report(ordered=False))


def test_pairs_without_change_and_in_groups():
    rows = respondents(np.full((3, 3, 3), 4), [1, 2, 3]).assign(g=[0, 1] * 54)
    survey = ct.survey(rows, list("xyz"))
    text = repr(survey.report(pairs="all"))
    assert text.startswith("Change in 3 pairs")
    assert "no clear change in any of the 3 pairs" in text
    text = told(survey.report(pairs="baseline", by="g"))
    assert re.findall("For g “(.)”, the data show no clear change in any", text) == ["0", "1"]


def test_a_lead_that_is_not_clear_and_that_rests_on_the_common_class():
    rows = pd.DataFrame({"t": list("aaabb"), "m": list("aabab"), "n": list("abbbb")})
    report = ct.survey(rows.assign(k=[80, 12, 2, 8, 4]), list(rows), counts="k").report(truth="t")
    assert re.search(
        rf"lead over n, {400 / 106:.1f} percentage points \(.*?\), is not clear", told(report)
    )
    assert "every class counting alike, n comes first" in told(report)


def test_a_trial_with_a_visit_that_was_missed():
    rows = pd.DataFrame({"arm": [0, 1] * 60, "a": [1, 2, 1, 3, 2, 3] * 20})
    rows = rows.assign(b=rows["a"], c=np.nan)
    report = ct.survey(rows, list("abc")).report(arm="arm")
    assert "over the 2 visits" in told(report)
    assert "clear at every visit" in told(report)
    assert "Nobody answered 'c'." in report.notes
    with caught():
        report = ct.survey(rows.assign(c=rows["a"].where(rows["arm"] == 0)), list("abc")).report(
            arm="arm"
        )
    assert "over the 2 visits" in told(report)
    assert any("'c'" in x and "average" in x for x in report.notes)


def test_long_data_by_rater_is_about_agreement():
    long = respondents().reset_index().melt("index", var_name="rater")
    assert repr(ct.survey(long, "value", id="index", wave="rater").report()).startswith("Agreement")


def test_saving_keeps_a_files_mode_and_refuses_a_folder(tmp_path):
    report, path = square(M).ctab.report(), tmp_path / "report.md"
    path.touch(0o600)
    before = path.stat().st_mode
    assert report.to_markdown(path) == path.read_text("utf-8")
    assert path.stat().st_mode == before
    with pytest.raises(IsADirectoryError):
        report.to_markdown(tmp_path)
