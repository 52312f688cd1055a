"""What the report concludes."""

import re

import numpy as np
import pandas as pd
import pytest

import ctab_accessor as ct
from tests.helpers import LEVELS, T, caught, extended, panel_survey, square
from tests.studies.populations import batch, draw

UP = np.array([[20, 30, 10], [5, 30, 25], [1, 6, 20]])
STILL = np.array([[40, 12, 3], [12, 40, 12], [3, 12, 20]])


def told(report):
    text = " ".join(report.sentences)
    assert not re.search(r"[Ͱ-Ͽ]|\b(MH|C?ML|ME|QS|nan|inf|None)\b|\w=|\w\(|[\[`]", text)
    return text


def trial(drug, placebo):
    tables = {"drug": square(drug, [1, 2, 3]), "placebo": square(placebo, [1, 2, 3])}
    return pd.concat(tables, names=["arm"]).ctab.report(by="arm")


def test_groups_lead_with_their_difference_and_claim_no_cause():
    report, mirror = trial(UP, STILL), trial(UP.T, STILL)
    change = (UP * (np.arange(3) - np.arange(3)[:, None])).sum() / UP.sum()
    assert (
        f"higher for “drug” than for “placebo”, a difference of +{change:.2f} points"
        in report.sentences[0]
    )
    assert "the mean rose clearly for “drug”" in report.sentences[0]
    assert "lower for “drug” than for “placebo”" in mirror.sentences[0]
    assert report["change_comparison"]["estimate"].item() == pytest.approx(change)
    assert "do not show what caused" in told(report)
    assert "regression to the mean" not in told(report)
    assert "differed at x already, so a difference in change may be regression" in told(mirror)


def test_groups_that_differ_in_level_alone():
    report = trial(np.outer([1, 3, 9], [1, 3, 9]), STILL)
    gap = 34 / 13 - (STILL.sum(axis=1) @ [1, 2, 3]) / STILL.sum()
    assert (
        f"higher for “drug” than for “placebo”, a difference of +{gap:.2f} points"
        in report.sentences[0]
    )
    assert "differ clearly at every wave" in report.sentences[0]
    assert "no clear difference between the groups in their change" in report.sentences[1]


def test_opposite_changes_are_equally_asymmetric_and_still_differ():
    report = trial(UP, UP.T)
    assert report["comparison"]["p_value"].item() > 0.9
    assert "higher for “drug” than for “placebo”" in report.sentences[0]
    assert "no clear difference" in told(trial(UP, UP))


def test_scores_that_run_downward_turn_the_mean_and_not_the_move():
    text = told(square(UP, LEVELS).ctab.report(scores=[3, 2, 1]))
    assert f"towards “{LEVELS[-1]}”: the mean fell" in text


@pytest.mark.parametrize("way", ["survey", "tabulate"])
def test_a_rising_panel(rng, way):
    year = np.tile(np.arange(1980, 1984), 400)
    married = (rng.uniform(1979, 1986, 400).repeat(4) < year).astype(int)
    rows = pd.DataFrame({"who": np.arange(400).repeat(4), "year": year, "married": married})
    data = getattr(rows.ctab, way)("married", id="who", wave="year")
    report = (data if way == "survey" else data.ctab).report()
    first, last = 100 * rows.groupby("year")["married"].mean().iloc[[0, -1]]
    assert repr(report).startswith("Change in married from 1980 to 1983")
    shown = re.search(r"“1” in married rose from (.*?)% to (.*?)%", report.sentences[0]).groups()
    assert list(map(float, shown)) == pytest.approx([first, last], abs=0.051)
    assert "rose clearly at every step" in told(report)
    assert "route" not in told(report)
    assert "Assumed kind" not in " ".join(report.notes)


def test_spreading_out_is_not_a_shift():
    text = told(square([[60, 5, 5], [60, 100, 60], [5, 5, 60]], [1, 2, 3]).ctab.report())
    assert "the mean shows no clear change" in text
    assert "more spread out" in text


def test_raters():
    table, _ = extended("agreement_sclerosis")
    report = table.ctab.report("agreement")
    assert "agree on 43.0% (95% CI" in report.sentences[0]  # 64 of 149
    assert "their agreement is 0.21 (95% CI 0.11 to 0.31; Cohen's kappa" in report.sentences[0]
    assert "by New Orleans Neurologist lie nearer to “Doubtful”" in told(report)
    assert "changed" not in told(report)
    assert not any("Assumed kind" in note for note in report.notes)
    assert "holds kappa down" in told(square([[118, 5], [2, 0]]).ctab.report("agreement"))


def test_many_raters_with_few_subjects_each(rng):
    subject = np.arange(300).repeat(3)
    rater = (rng.integers(40, size=(300, 3)) + np.arange(3) * 40).ravel()
    label = np.where(rng.random(900) < 0.8, subject % 3, rng.integers(3, size=900))
    survey = ct.survey(
        pd.DataFrame({"s": subject, "r": rater, "tag": label}), "tag", id="s", wave="r"
    )
    kappa = survey.agreement("fleiss")["estimate"].item()
    assert re.search(rf"agreement is {kappa:.2f} \(.*; Fleiss'", told(survey.report()))


def test_an_unordered_scale_has_no_direction():
    polls = ct.datasets.load("danish_polls_2_3").ctab.report(ordered=False)
    assert "towards" not in told(ct.datasets.load("danish_polls_2_3").ctab.report())
    assert "“undecided” fell from 23.3% to 9.1%" in polls.sentences[0]
    assert "50 went from “undecided” to “no”, and 10 the other way" in told(polls)
    assert not re.search("towards|moved up|mean", told(polls))
    listed = square(UP, ["Robbery", "Assault", "Auto Theft"]).ctab.report()
    assert "towards" not in told(listed)
    assert "If the categories are a scale in the order listed" in told(listed)
    assert "Assumed that the categories are in order" in " ".join(listed.notes)


def test_a_tiny_table_gets_exact_p_values_every_time():
    report = square([[30, 4], [0, 20]]).ctab.report()
    assert "no clear change" in report.sentences[0]
    assert "exact p = 0.125" in report.sentences[0]
    assert report["symmetry_test"]["p_value"].item() == pytest.approx(0.125)
    assert report["homogeneity_test"]["p_value"].item() == pytest.approx(0.125, abs=0.01)
    assert repr(square(T).ctab.report()) == repr(square(T).ctab.report())


@pytest.mark.slow
def test_small_tables_rarely_show_a_change_that_is_not_there(rng):
    with caught():
        reports = [square(x, [1, 2, 3]).ctab.report() for x in draw(rng, STILL, 20, 25)]
    assert sum("answers moved" in told(x) for x in reports) <= 3


@pytest.mark.parametrize("diagonal", [0, np.nan])
def test_movers_only(diagonal):
    counts = np.array([[diagonal, 80, 40], [20, diagonal, 30], [10, 25, diagonal]])
    report = square(counts, ["East", "North", "West"]).ctab.report()
    gain = r"“North” had the largest net gain, 55 \(.*?\): 105 arrived and 50 left"
    assert re.search(gain, report.sentences[0])
    assert "“East” had the largest net loss, −90 (95% CI −111 to −69)" in report.sentences[0]
    assert "same answer" not in told(report)
    assert report["imbalance"]["corrected"].item() > 0


def test_a_battery(rng):
    rows = pd.DataFrame(rng.integers(1, 5, (300, 3)), columns=list("abc")).assign(
        g=np.arange(300) % 2
    )
    rows["b"] = np.minimum(rows["b"] + rng.integers(2, size=300), 4)
    rows["c"] = np.maximum(rows["c"] - 2 * rows["g"], 1)
    survey = rows.ctab.survey(list("abc"), missing=[None])
    report = survey.report()
    assert re.search("highest for b, .* lowest for c,", report.sentences[0])
    np.testing.assert_allclose(report["means"]["estimate"], rows[list("abc")].mean())
    np.testing.assert_allclose(report["means"]["std_error"], rows[list("abc")].sem(ddof=0))
    assert "Assumed kind='battery'" in " ".join(report.notes)
    assert re.search("higher for g “0” .* differ clearly at c", told(survey.report(by="g")))


def test_named_pairs_each_have_their_scale(rng, tmp_path):
    rows = pd.DataFrame(rng.integers(1, 4, (200, 2)), columns=["t1", "t2"])
    rows[["v1", "v2"]] = np.where(rng.random((200, 2)) < [0.3, 0.6], "yes", "no")
    report = rows.ctab.survey(list(rows)).report(
        pairs={"trust": ("t1", "t2"), "vote": ("v1", "v2")}
    )
    assert (
        "clearly in 1 of the 2 pairs: “vote”. On “vote”, from v1 to v2, the share of “yes” rose"
        in told(report)
    )
    assert report["change"]["pair"].unique().tolist() == ["trust", "vote"]
    report.to_html(tmp_path / "pairs.html")
    raters = rows.ctab.survey(list(rows)).report("agreement", pairs={"trust": ("t1", "t2")})
    assert "not clearly better than chance" in told(raters)


def test_the_notes_tell_of_dropout_even_through_a_table():
    rows = pd.DataFrame({"a": [1, 1, 2, 2, 1, 2], "b": [1, 2, 1, 2, None, None]})
    rows["k"] = [30, 10, 6, 6, 4, 44]
    options = {"counts": "k", "missing": [None]}
    reports = [
        rows.ctab.survey(["a", "b"], **options).report(),
        rows.ctab.tabulate(["a", "b"], **options).ctab.report(),
        rows.ctab.survey(["a", "b"], incomplete="mar", **options).report(),
    ]
    fates = ["100 at a and 52 at b", "48 observations, of 100", "52 complete and 48"]
    for report, fate in zip(reports, fates, strict=True):
        assert fate in " ".join([*report.sentences, *report.notes, report.methods])
        assert "Dropout depends on the earlier answer: 79% of those who answered “2”" in " ".join(
            report.notes
        )
    assert "missing at random" in told(reports[2])
    assert "Dropout" not in " ".join(panel_survey().report().notes)


def test_many_groups_are_summed_up():
    report = batch([UP] * 7 + [UP.T] + [STILL] * 2).ctab.report(by="group")
    assert "rose clearly in 7 of the 10 groups, and fell clearly for group “7”" in told(report)


@pytest.mark.parametrize("kind", ["change", "agreement", "battery"])
def test_every_story_copes_with_degenerate_tables(kind, tmp_path):
    tables = [np.eye(3), np.eye(3, k=1), np.array(T) / 48, np.ones((2, 2)), np.diag([5, 0])]
    for data in (*map(square, tables), batch([np.ones((2, 2, 2)), np.zeros((2, 2, 2))])):
        report = data.ctab.report(kind, by="group" if data.ndim > 2 else None)
        assert told(report)
    report.to_html(tmp_path / "page.html")
    with pytest.raises(ct.TableError, match="Unknown kind"):
        square(T).ctab.report("panel")
