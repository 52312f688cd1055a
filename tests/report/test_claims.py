"""The report claims nothing that its frames do not support."""

import re

import numpy as np
import pandas as pd
import pytest

import ctab_accessor as ct
from tests.helpers import T, caught, respondents, square

NUMBER = r"[+−]?[\d,]+(?:\.\d+)?"
CLAIM = re.compile(
    rf"({NUMBER})%?[a-z ]* \((?:unadjusted )?95% CI ({NUMBER})%? to ({NUMBER})%?([^)]*)\)"
)


def told(report):
    return " ".join(report.sentences)


def rows_of(counts, names="xy"):
    return pd.DataFrame([k for k, n in counts.items() for _ in range(n)], columns=list(names))


def random_report(seed):
    """A report of any kind, on a few sparse and incomplete rows."""
    rng = np.random.default_rng(seed)
    n, r, t = rng.choice([6, 15, 40, 150]), rng.choice([2, 2, 3, 5]), rng.integers(2, 4)
    latent = rng.normal(size=(n, 1)) + rng.normal(rng.normal(0, 0.7, t), 0.7, (n, t))
    answers = np.digitize(latent, np.sort(rng.normal(size=r - 1))).astype(float)
    answers[:, 1:][rng.random((n, t - 1)) < rng.choice([0, 0, 0.05, 0.5])] = np.nan
    items = list("abc"[:t])
    rows = pd.DataFrame(answers, columns=items).assign(
        g=rng.integers(rng.choice([2, 3]), size=n), w=rng.uniform(0.5, 2, n), psu=np.arange(n) % 4
    )
    design = [{}, {}, {"weights": "w"}, {"psu": "psu"}, {"psu": "g"}][rng.integers(5)]
    incomplete = rng.choice(["drop", "available", "mar"])
    grouped = {"by": "g"} if rng.random() < 0.4 else {}
    options = [
        {"kind": "change", **grouped},
        {"kind": "change", "category": answers[0, 0], **grouped},
        {"kind": "change", "pairs": "consecutive", **grouped},
        {"kind": "battery", **grouped},
        {"kind": "mobility", **grouped},
        {"kind": "agreement", **grouped},
        {"truth": "a", **grouped},
        {"arm": "g", "baseline": "a"},
        {"arm": "g", "category": answers[0, 0]},
    ][seed % 9]
    with caught():
        return ct.survey(rows, items, incomplete=incomplete, **design).report(**options)


def intervals_in(report):
    """Every estimate with its limits, on each scale in which the text may write it."""
    found = [np.empty((0, 3))]
    for name, frame in report.frames.items():
        for columns in (["estimate", "conf_low", "conf_high"], ["bias", "bias_low", "bias_high"]):
            if set(columns) <= set(frame):
                values = frame[columns].to_numpy(float)
                found += [values, 100 * values]
                odds = values[frame.get("measure", np.full(len(frame), "")) == "log_odds_ratio"]
                found += [np.exp(odds.clip(None, 700)), np.exp(-odds[:, [0, 2, 1]].clip(-700))]
                if name == "compare" and "accuracy" in report.frames:  # a lead, of either side
                    found.append(-100 * values[:, [0, 2, 1]])
    return np.concatenate(found)


def check(report):
    text, frames = told(report), report.frames
    assert "nan" not in text
    assert "does not show that there is none" not in text
    assert "average over the 1 " not in text
    intervals = intervals_in(report)
    for claim in CLAIM.finditer(text):
        shown = [float(x.replace("−", "-").replace(",", "")) for x in claim.groups()[:3]]
        rounding = 0.51 * 10.0 ** -len(claim[1].partition(".")[2])
        assert (np.abs(intervals - shown) <= rounding).all(axis=1).any(), claim[0]
        if p := re.search(r"p [=<] ([\d.]+)", claim[4]):
            is_explained = "unadjusted" in claim[0] or "borderline" in claim[0]
            low, high = shown[1:]
            is_rounded = 0 in (low, high)
            assert is_explained or is_rounded or (float(p[1]) < 0.05) == (low * high > 0), claim[0]
    for verb, size in re.findall(
        r"(rose|fell|higher|lower) [^.;]*?(?:\.\d[^.;]*?)*of ([+−])", text
    ):
        assert (verb in ("rose", "higher")) == (size == "+")
    tests = [x["p_value"] for x in frames.values() if "p_value" in x]
    if not any(x.notna().any() for x in tests):
        assert not re.search("no clear|not clear\\b", text)
    methods = {x for frame in frames.values() if "interval" in frame for x in frame["interval"]}
    assert ("exact p" in text) <= ("are exact" in report.methods) <= ("exact" in methods)
    assert ("adjusted p" in text) <= ("Holm" in report.methods)
    assert ("Anderson" in report.methods) == bool(re.search("no forecast|tests of the chain", text))
    is_explained = re.search("simple shift|routes are|gaining appeal|outnumber their", text)
    assert ("decomposed" in report.methods) == bool(is_explained)


@pytest.mark.parametrize(
    "start", [0, 9, *(pytest.param(x, marks=pytest.mark.slow) for x in range(18, 180, 9))]
)
def test_every_claim_on_random_sparse_and_incomplete_data_is_a_row(start):
    checked = 0
    for seed in range(start, start + 9):
        try:
            report = random_report(seed)
        except ct.TableError:
            continue
        check(report)
        checked += 1
    assert checked > 3


def test_a_wave_that_one_person_attended_is_not_the_headline():
    rows = respondents(np.full((3, 3), 30), [1, 2, 3]).assign(z=np.nan)
    rows.loc[270] = [1, 1, 3]
    assert (
        ct.survey(rows, list("xyz"), incomplete="available")
        .report("change")
        .sentences[0]
        .startswith("From x to y, the mean shows no clear change")
    )


@pytest.mark.parametrize(
    "options", [{"arm": "g"}, {"kind": "change", "by": "g"}, {"kind": "battery", "by": "g"}]
)
def test_where_no_test_could_be_run_it_says_so(options):
    rows = respondents(labels=[1, 2, 3]).assign(g=lambda x: x.index % 2)
    with caught():
        text = told(ct.survey(rows, ["x", "y"], psu="g").report(**options))
    assert "could not be tested" in text
    assert "no clear" not in text


def test_a_change_of_shape_is_told_though_the_mean_is_the_same():
    table = square([[30, 0, 0], [20, 10, 20], [0, 0, 30]], [1, 2, 3])
    for options in ({}, {"pairs": [("x", "y")]}):
        first = table.ctab.report("change", **options).sentences[0]
        assert "the share of “2” fell from 45.5% to 9.1%" in first


def test_an_odds_ratio_says_whom_it_is_of_and_has_its_interval():
    counts = {(0, 0): 98, (0, 1): 10, (1, 0): 1, (1, 1): 1, (0, None): 180, (1, None): 22}
    report = ct.survey(rows_of(counts), ["x", "y"], incomplete="available").report("change")
    check(report)
    assert re.search(
        r"odds ratio of the 110 who answered both times.* is 10.00 \(95% CI", told(report)
    )


def test_a_step_is_told_of_one_category():
    counts = {(0, 1, 1): 40, (0, 0, 0): 30, (1, 1, 1): 30, (0, 1, 0): 2, (1, 0, None): 3}
    with caught():
        text = told(
            ct.survey(rows_of(counts, "xyz"), list("xyz"), incomplete="mar").report("change")
        )
    assert "rose clearly from x to y" in text
    assert "fell clearly" not in text


def test_one_dropout_gets_no_note():
    counts = {(1, 1): 60, (1, 2): 20, (2, 2): 60, (2, 3): 5, (3, None): 1}
    report = ct.survey(rows_of(counts), ["x", "y"], incomplete="available").report("change")
    assert report["attrition"]["p_value"].iloc[0] < 0.05
    assert not any("Dropout" in x for x in report.notes)


@pytest.mark.parametrize(
    "labels", [["Yes", "No"], ["Top box", "Other"], ["1. Yes", "2. No"], ["Happy", "Not happy"]]
)
def test_of_two_answers_it_speaks_of_the_one_that_people_ask_about(labels):
    ctab = square([[30, 5], [25, 40]], labels).ctab
    report = ctab.report("change", categories=labels)
    assert f"the share of “{labels[0]}” rose from 35.0% to 55.0%" in told(report)
    assert f"moves to “{labels[0]}” over moves to “{labels[1]}”, is 5.00" in told(report)
    assert report["change"]["estimate"][0] == pytest.approx(-0.2)
    other = ctab.report("change", categories=labels, category=labels[1])
    assert f"the share of “{labels[1]}” fell from 65.0% to 45.0%" in told(other)
    assert "is 0.20" in told(other)


@pytest.mark.parametrize(
    ("labels", "category"), [(["Yes", "No"], None), (["low", "mid", "high"], "mid")]
)
def test_a_trials_effect_on_the_chosen_answer_is_that_on_its_indicator(labels, category, rng):
    rows = pd.DataFrame({"y": rng.choice(labels, 200), "arm": np.arange(200) % 2})
    chosen = category or "Yes"
    rows.loc[rows["arm"].eq(1) & (rows.index < 90), "y"] = chosen
    survey = ct.survey(rows, ["y"], categories=labels)
    report = survey.report(arm="arm", category=category)
    gap = rows["y"].eq(chosen).groupby(rows["arm"]).mean().diff()[1]
    assert (
        f"“{chosen}” was higher with arm “1” than with arm “0”, a difference of +{100 * gap:.1f}"
        in told(report)
    )
    pd.testing.assert_frame_equal(report["treatment_effect"], survey.treatment_effect(arm="arm"))
    assert "verage" not in report.to_markdown(technical=True).partition("Whether")[0]


def test_category_is_used_or_refused():
    ctab = square(T, [1, 2, 3]).ctab
    assert "share of “2”" in told(ctab.report("battery", category=2))
    for options, message in [
        ({"category": 7}, "none of"),
        ({"kind": "mobility", "category": 2}, "Drop category="),
        ({"truth": "x", "category": 2}, "two classes"),
        ({"pairs": "all", "category": 7}, "No question has"),
    ]:
        with pytest.raises(ct.TableError, match=message):
            ctab.report(**options)


def test_a_questionnaire_takes_a_category_for_each_question():
    rows = respondents([[10, 30, 0], [0, 10, 0], [0, 0, 10]], [1, 2, 3])
    tracker = ct.questionnaire(rows, {"a": ["x", "y"], "b": ["y", "x"]})
    text = told(tracker.report(category={"a": 1}))
    assert "On “a”, from x to y, the share of “1” fell" in text
    assert "the mean fell" in text
    with pytest.raises(ct.TableError, match="'c'"):
        tracker.report(category={"c": 1})


def test_the_methods_name_only_what_ran():
    few = respondents([[20, 5], [1, 20]], [0, 1]).assign(w=lambda x: 1 + x.index % 2)
    assert "exact" in ct.survey(few, ["x", "y"]).report("change").methods
    assert "exact" not in ct.survey(few, ["x", "y"], weights="w").report("change").methods
    assert "compared" not in square(T).ctab.report(truth="x").methods
    counts = {(a, b, c): 9 for a in (0, 1) for b in (0, 1) for c in (0, 1, None)}
    with caught():
        survey = ct.survey(rows_of(counts, "xyz"), list("xyz"), incomplete="mar")
    assert "Anderson" not in survey.report("mobility").methods


def test_notes_on_labels_survive_a_blank_answer():
    rows = rows_of(
        {("yes", "no"): 9, ("no", "yes"): 9, ("NA", "no"): 4, ("?", "no"): 1, ("no", None): 1}
    )
    with caught():
        plain = ct.survey(rows, ["x", "y"]).report()
        listed = ct.survey(rows, ["x", "y"], categories=["no", "yes"]).report()
    assert any("'NA' often stands for a missing answer" in x for x in plain.notes)
    assert "24 at x and 23 at y" in told(plain)
    assert any("not in categories=" in x and "'?'" in x for x in listed.notes)


def test_a_note_on_a_model_that_is_not_shown_is_technical():
    rows = respondents([[9, 1, 0], [0, 9, 1], [1, 0, 9]], [1, 2, 3]).assign(
        w=lambda x: 1 + x.index % 2
    )
    report = ct.survey(rows, ["x", "y"], weights="w").report("change")
    assert any("cannot be trusted" in x and "MH" in x for x in report.notes)
    assert "MH" not in report.to_markdown()


@pytest.mark.parametrize("table", [[[80, 12], [15, 80]], [[80, 10, 3], [6, 82, 8], [2, 7, 81]]])
def test_row_percentages_without_dont_know_are_told(table):
    ctab = square(table, range(len(table))).ctab
    with pytest.warns(ct.LabelWarning, match="between 90 and 100.*row or column percentages"):
        assert any("percentages" in x for x in ctab.report().notes)
    assert ctab.change(n=np.sum(table))["n"][0] == np.sum(table)


def test_a_diagnostic_test_is_told_by_its_sensitivity_and_specificity():
    ctab = square([[80, 20], [30, 370]], ["positive", "negative"]).ctab
    first = ctab.report(truth="x").sentences[0]
    for measure, share in {
        "sensitivity": 80 / 100,
        "specificity": 370 / 400,
        "positive predictive value": 80 / 110,
        "negative predictive value": 370 / 390,
    }.items():
        assert f"{measure} of {share:.1%} (95% CI" in first
    assert "sensitivity of 92.5%" in ctab.report(truth="x", category="negative").sentences[0]
