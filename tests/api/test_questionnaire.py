"""A questionnaire gives each question's results as its own survey does, in one frame."""

import inspect

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import ctab_accessor as ct
from ctab_accessor._api.base import ANALYSES
from tests.helpers import caught

DESIGN = {"weights": "weight", "psu": "psu"}
WAVES = ["May", "June"]


@pytest.fixture(scope="module")
def rows():
    rng = np.random.default_rng(1)
    n = 400
    rows = pd.DataFrame({"psu": rng.integers(0, 40, n), "weight": rng.uniform(1, 3, n)})
    rows["region"] = rng.choice(["north", "south"], n)
    rows["sat_1"] = rng.integers(1, 6, n)
    rows["sat_2"] = np.clip(rows.sat_1 + rng.choice([-1, 0, 1, 1], n), 1, 5)
    rows.loc[::30, "sat_2"] = 9
    rows[["rec_1", "rec_2"]] = rng.integers(0, 11, (n, 2))
    for name, chances in (("use_1", [0.4, 0.5]), ("use_2", [0.6, 0.5])):
        ticks = rng.random((n, 2)) < chances
        rows[name] = [";".join(np.array(["Email", "Phone"])[x]) for x in ticks]
    return rows


QUESTIONS = {
    "satisfaction": ct.Question(["sat_1", "sat_2"], missing=[9], nets={"top two": [4, 5]}),
    "recommend": ["rec_1", "rec_2"],
    "channels": ct.Question(["use_1", "use_2"], multiple=";"),
}


@pytest.fixture(scope="module")
def tracker(rows):
    return rows.ctab.questionnaire(QUESTIONS, waves=WAVES, **DESIGN)


def of(frame, question):
    return frame[frame["question"] == question].reset_index(drop=True)


def test_it_has_the_methods_of_a_survey_that_return_a_frame():
    frames = {
        name
        for name, x in ANALYSES.items()
        if inspect.signature(x.function).return_annotation == "pd.DataFrame"
    }
    assert {x for x in dir(ct.Questionnaire) if x[0] != "_"} - {
        "plot",
        "report",
        "banner",
    } == frames
    for name in frames:
        own, theirs = getattr(ct.Questionnaire, name), getattr(ct.Survey, name)
        assert (own.__doc__, inspect.signature(own)) == (theirs.__doc__, inspect.signature(theirs))


def test_each_question_has_its_own_scale_and_respondents(rows, tracker):
    found = tracker.change("mean_change", by="region")
    assert list(found)[:2] == ["question", "region"]
    for name, stem, missing in (("satisfaction", "sat", 9), ("recommend", "rec", None)):
        alone = rows.ctab.survey([f"{stem}_1", f"{stem}_2"], missing=missing, **DESIGN)
        columns = ["estimate", "std_error", "p_value", "n"]
        expected = alone.change("mean_change", by="region")[columns]
        pd.testing.assert_frame_equal(of(found, name)[columns], expected)
    for _, region in found.groupby("region"):
        np.testing.assert_allclose(
            region["p_adjusted"], multipletests(region["p_value"], method="holm")[1]
        )
    assert tracker["recommend"].means()["variable"].tolist() == WAVES


def test_each_option_of_a_tick_box_is_a_question(rows, tracker):
    email = rows[["use_1", "use_2"]].apply(lambda x: x.str.contains("Email"))
    expected = np.diff(np.average(email, axis=0, weights=rows.weight)).item()
    assert tracker["channels: Email"].change("mean_change")["estimate"].item() == pytest.approx(
        expected
    )
    lists = rows.assign(**{x: rows[x].str.split(";") for x in ("use_1", "use_2")})
    question = ct.Question(["use_1", "use_2"], multiple=True, nets={"any": ["Email", "Phone"]})
    listed = lists.ctab.questionnaire({"c": question}, **DESIGN)
    assert list(listed) == ["c: Email", "c: Phone", "c: any"]
    assert listed.change("mean_change")["estimate"][0] == pytest.approx(expected)


def test_a_plain_survey_of_tick_boxes_is_told(rows):
    with pytest.warns(ct.TableWarning, match="multiple=';'"):
        rows.ctab.survey(["use_1", "use_2"], missing=[None])
    answers = ["Yes, often", "Yes, rarely", "No, often", "No"]
    pd.DataFrame({"a": answers, "b": answers}).ctab.survey(["a", "b"])


@pytest.mark.parametrize("design", [DESIGN, {}, {"incomplete": "available"}])
def test_a_net_is_the_share_of_its_merged_categories(rows, design):
    question = {"s": QUESTIONS["satisfaction"]}
    netted = rows.ctab.questionnaire(question, **design)["s"]
    columns = ["estimate", "std_error", "conf_low", "conf_high"]
    mapping = {1: "no", 2: "no", 3: "no", 4: "top two", 5: "top two"}
    merged = rows.ctab.survey(["sat_1", "sat_2"], missing=9, categories=mapping, **design)
    for call in (
        lambda x: x.shares(by="region"),
        lambda x: x.margin_contrasts(),
        lambda x: x.compare("shares", by="region"),
    ):
        found = call(netted)
        expected = call(merged)
        np.testing.assert_allclose(
            found.loc[found["category"] == "top two", columns],
            expected.loc[expected["category"] == "top two", columns],
            atol=1e-10,
        )


def test_a_questions_scores_are_its_default(rows):
    nps = [-100] * 7 + [0, 0, 100, 100]
    expected = 100 * ((rows.rec_1 > 8).mean() - (rows.rec_1 < 7).mean())
    for scores in (nps, dict(enumerate(nps))):
        tracker = rows.ctab.questionnaire({"nps": ct.Question("rec_1", scores=scores)})
        assert tracker.means()["estimate"].item() == pytest.approx(expected)
        assert tracker.means(scores=range(11))["estimate"].item() == pytest.approx(
            rows.rec_1.mean()
        )


def test_one_warning_names_the_questions_that_were_skipped(tracker):
    with caught() as said:
        found = tracker.collapsed_omega(lam=1)
    assert found["question"].tolist() == ["satisfaction", "recommend"]
    (message,) = map(str, said)
    assert "skipped channels: Email, channels: Phone" in message
    with pytest.raises(ct.TableError, match="kind"):
        tracker.change("nonsense")


def test_other_warnings_are_merged(rows):
    gaps = rows.assign(rec_1=rows.rec_1.mask(rows.psu == 1), sat_1=rows.sat_1.mask(rows.psu == 2))
    tracker = gaps.ctab.questionnaire(QUESTIONS, waves=WAVES)
    with caught() as said:
        tracker.means()
    (message,) = map(str, said)
    assert "satisfaction, recommend: Left out 8" in message


def long_form(rows):
    long = pd.wide_to_long(rows.reset_index(), ["sat", "rec", "use"], "index", "wave", sep="_")
    return long.reset_index()


LONG = {
    "satisfaction": ct.Question("sat", missing=9),
    "recommend": "rec",
    "channels": ct.Question("use", multiple=";"),
}


def as_dask(rows):
    return pytest.importorskip("dask.dataframe").from_pandas(rows, 3)


def as_polars(rows):
    return pytest.importorskip("polars").from_pandas(rows)


@pytest.mark.parametrize("container", [pd.DataFrame, as_dask, as_polars])
def test_every_layout_and_container_agrees(rows, tracker, container):
    columns = ["question", "estimate", "std_error"]
    expected = tracker.change("mean_change", by="region")[columns]
    for other in (
        ct.questionnaire(container(rows), QUESTIONS, waves=WAVES, **DESIGN),
        ct.questionnaire(container(long_form(rows)), LONG, id="index", wave="wave", **DESIGN),
    ):
        pd.testing.assert_frame_equal(other.change("mean_change", by="region")[columns], expected)


def test_a_wave_in_which_a_question_was_not_asked(rows):
    wide = rows.ctab.questionnaire({"r": ["rec_1", None, "rec_2"]}, waves=["a", "b", "c"])
    assert wide.change("mean_change")["variables"].item() == "a, c"
    long = long_form(rows)
    long["rec"] = long["rec"].mask(long.wave == 1)
    found = long.ctab.questionnaire(["rec"], id="index", wave="wave").means()
    assert found[["variable", "n"]].to_numpy().tolist() == [["2", 400]]


@pytest.mark.parametrize(
    ("questions", "message"),
    [
        ({}, "no questions"),
        ({"q": ["rec_1", "rec_3"]}, "unknown column 'rec_3'"),
        ({"q": ["rec_1"]}, "Put None"),
        ({"q": [None, None]}, "has no column"),
        ([["rec_1", "rec_2"]], "Name each question"),
        ({"q": ct.Question(["use_1", "use_2"], multiple=True)}, "pass its separator"),
        ({"q": ct.Question(["rec_1", "rec_2"], nets={"9": [9]})}, "name of a category"),
    ],
)
def test_bad_questions_name_the_cause(rows, questions, message):
    with pytest.raises(ct.TableError, match=message):
        rows.ctab.questionnaire(questions, waves=WAVES)


def test_the_report_leads_with_what_changed_and_has_every_level(tracker, tmp_path):
    report = tracker.report(labels={"satisfaction": "Satisfied?"})
    assert (
        "clearly in 2 of the 4 questions: “channels: Email” and “Satisfied?”" in report.sentences[0]
    )
    text = report.to_markdown()
    for mean in of(tracker.means(), "recommend")["estimate"]:
        assert f"| {mean:.2f} |" in text
    assert "% top two" in text
    assert all(frame.columns[0] == "question" for frame in report.frames.values())
    tracker.report(by="region").to_html(tmp_path / "page.html")


def test_a_change_in_shape_alone_is_told():
    counts = [[30, 0, 0], [20, 10, 20], [0, 0, 30]]
    cells = [(i, j) for i in range(3) for j in range(3) for _ in range(counts[i][j])]
    rows = pd.DataFrame(cells, columns=["a", "b"])
    for report in (
        rows.ctab.questionnaire({"q": ["a", "b"]}).report(),
        rows.ctab.survey(["a", "b"]).report(pairs={"q": ("a", "b")}),
    ):
        assert "the share of “1” fell from 45.5% to 9.1%" in report.sentences[0]


def test_the_plot_has_an_axis_for_each_unit(tracker):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    axes = tracker.plot.change()
    lines = {x.get_xlabel().split(", ")[1]: len(x.get_yticks()) for x in axes}
    assert lines == {
        "on a scale that spans 4": 1,
        "in percentage points": 3,
        "on a scale that spans 10": 1,
    }
    pyplot.close(axes[0].figure)
