"""The banner: its cells are those of the methods, and its marks those of their tests."""

import io
import re

import dask.dataframe as dd
import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from tests.helpers import caught

WAVES = ["q1", "q2", "q3"]
COLUMNS = "question variable category grouping group estimate std_error n n_effective letter"
DESIGNS = {
    "simple": {},
    "weights": {"weights": "w"},
    "clusters": {"weights": "w", "psu": "psu", "strata": "stratum"},
    "raked": {"rake": {"sex": {"f": 0.6, "m": 0.4}}},
}


def panel(n=900, blank=0.0):
    """Answers rise with the region and at the second wave. The west has 20 people."""
    rng = np.random.default_rng(5)
    region = np.where(np.arange(n) < 20, 3, rng.integers(3, size=n))
    latent = rng.normal(size=n) + 0.3 * region
    rows = pd.DataFrame(
        {
            name: 1.0 + np.digitize(latent + rng.normal(shift, 0.7, n), [-0.5, 0.4, 1.2])
            for name, shift in zip(WAVES, (0, 0.35, 0.2), strict=True)
        }
    )
    return rows.mask(rng.random(rows.shape) < blank).assign(
        region=np.array(["east", "north", "south", "west"])[region],
        sex=rng.choice(["f", "m"], n),
        w=rng.uniform(0.5, 2, n),
        psu=np.arange(n) % 60,
        stratum=np.arange(n) % 3,
    )


def survey_of(rows, **options):
    question = ct.Question(WAVES, nets={"top two": [3, 4]})
    return ct.questionnaire(rows, {"q": question}, **options)["q"]


def is_clear(p_values):
    """Holm's method: going up from the smallest p-value, reject until one is too large."""
    p_values = np.asarray(p_values)
    clear = np.zeros(len(p_values), bool)
    for rank, k in enumerate(np.argsort(p_values)):
        if not p_values[k] < 0.05 / (len(p_values) - rank):
            break
        clear[k] = True
    return clear


def by_category(of_shares, of_means):
    frame = pd.concat([of_shares, of_means.assign(category="Mean")], ignore_index=True)
    return frame.assign(category=frame["category"].astype(str).str.removesuffix(".0"))


@pytest.mark.parametrize("incomplete", ["drop", "available", "impute"])
@pytest.mark.parametrize("design", DESIGNS)
def test_the_cells_and_their_marks_are_those_of_the_methods(design, incomplete):
    blank = 0 if incomplete == "drop" else 0.15
    survey = survey_of(panel(blank=blank), incomplete=incomplete, **DESIGNS[design])
    banner = survey.banner(["sex", "region"])["banner"]
    assert list(banner) == [*COLUMNS.split(), "higher_than", "change"]
    cells = banner[banner["grouping"] == "region"].set_index(["variable", "category", "group"])
    letter = dict(zip(banner["group"], banner["letter"], strict=True))
    assert letter == dict(zip(dict.fromkeys(banner["group"]), ["", *"ABCDEF"], strict=True))
    with caught():
        levels = by_category(survey.shares(by="region"), survey.means(by="region"))
        gaps = by_category(*(survey.compare(x, by="region") for x in ("shares", "means")))
        steps = {
            later: by_category(
                survey.margin_contrasts(dims=[earlier, later], by="region"),
                survey.change("mean_change", dims=[earlier, later], by="region"),
            )
            for earlier, later in (WAVES[:2], WAVES[1:])
        }
    levels = levels.set_index(["variable", "category", "region"]).loc[cells.index]
    for column in ("estimate", "std_error", "n", "n_effective"):
        assert_allclose(cells[column], levels[column], rtol=1e-9)

    higher = {key: [] for key in cells.index}
    for key, family in gaps[gaps["group_2"] != "west"].groupby(["variable", "category"]):
        for row in family[is_clear(family["p_value"])].itertuples():
            high, low = (row.group_1, row.group_2)[:: int(np.sign(row.estimate))]
            higher[*key, high].append(letter[low])
    assert cells["higher_than"].str.split().tolist() == [sorted(x) for x in higher.values()]
    assert sum(map(len, higher.values())) > 5

    changes = dict.fromkeys(cells.index, "")
    for wave, step in steps.items():
        for category, family in step[step["region"] != "west"].groupby("category"):
            for row in family[is_clear(family["p_value"])].itertuples():
                changes[wave, category, row.region] = "up" if row.estimate > 0 else "down"
    assert cells["change"].tolist() == list(changes.values())
    assert "up" in changes.values()


def test_the_total_has_everyone_and_a_grouping_those_with_a_group():
    rows = panel()
    rows.loc[rows["q1"].eq(4) | rows["q2"].eq(4) | rows["q3"].eq(4), "sex"] = None
    report = ct.survey(rows, WAVES).banner("sex")
    first = report["banner"].query("variable == 'q1'").set_index(["category", "group"])
    assert first.loc[("4", "Total"), "estimate"] == pytest.approx(rows["q1"].eq(4).mean())
    assert first.loc[("4", "f"), ["estimate", "n"]].tolist() == [0, rows["sex"].eq("f").sum()]
    assert first.loc[("Mean", "f"), "estimate"] == pytest.approx(rows.query("sex == 'f'").q1.mean())
    assert any(f"{rows['sex'].isna().sum()} observations" in x for x in report.notes)


def test_a_small_base_is_flagged_and_tested_only_if_the_limit_is_lowered():
    survey = ct.survey(panel(), WAVES)
    report = survey.banner("region")
    assert re.search(r"Unweighted base .* 20 \*", repr(report))
    assert "under 30" in report.sentences[0]
    assert not report["banner"].query("group == 'west'")["higher_than"].any()
    lowered = survey.banner("region", min_base=20)
    assert "*" not in repr(lowered)
    assert lowered["banner"].query("group == 'west'")["higher_than"].any()


def test_the_level_decides_what_is_marked():
    survey = ct.survey(panel(), WAVES)
    marks = [
        survey.banner("region", confidence_level=x)["banner"][["higher_than", "change"]]
        .ne("")
        .sum()
        for x in (0.8, 0.999)
    ]
    assert (marks[0] > marks[1]).all()


def test_the_effective_base_of_two_answers_is_that_of_their_share():
    rows = panel().assign(yes=lambda x: x["q1"] > 2)
    survey = ct.survey(rows, ["yes"], weights="w", psu="psu")
    report = survey.banner()
    assert report["bases"]["n_effective"].item() == pytest.approx(survey.shares()["n_effective"][0])
    assert "Effective base" in repr(report)
    assert "Mean" not in repr(report)
    assert "Tests" not in report.methods


def test_a_questionnaire_has_a_table_for_each_question_and_one_for_tick_boxes():
    rows = panel().assign(use=np.resize(["Email;Phone", "Email", "Post"], 900))
    questions = {
        "trust": ct.Question(WAVES[:2], label="How far do you trust us?"),
        "use": ct.Question([None, "use"], multiple=";"),
        "region": ["region", None],
    }
    report = ct.questionnaire(rows, questions, waves=["May", "June"]).banner([("sex", "stratum")])
    page = io.StringIO()
    report.to_html(page)
    captions = re.findall("<figcaption>(.*?)<", page.getvalue())
    assert captions == ["How far do you trust us?", "use", "region"]
    assert re.search(r"June\nUnweighted base +900 .*\nEmail +67% .*\nPhone +33% ", repr(report))
    frame = report["banner"]
    assert set(frame["grouping"]) == {"Total", "sex, stratum"}
    assert set(frame.query("question == 'region'")["category"]) == set(rows["region"])
    assert set(frame.query("question == 'use: Email'")["variable"]) == {"June"}


def test_a_question_that_is_also_a_grouping_is_blank_there():
    frame = ct.questionnaire(panel(), ["sex", "q1"]).banner(["sex", "region"])["banner"]
    is_blank = frame.groupby(["question", "grouping"])["estimate"].count() == 0
    assert list(is_blank[is_blank].index) == [("sex", "sex")]


def test_the_surveys_own_grouping_comes_first():
    report = ct.survey(panel(), WAVES, by="sex").banner("region")
    assert report["banner"]["grouping"].unique().tolist() == ["Total", "sex", "region"]
    assert not report.notes


def test_dont_know_leaves_no_mean_and_says_so():
    answers = ["Disagree", "Neutral", "Agree", "Don't know"]
    rows = pd.DataFrame({"q": pd.Categorical(answers * 20, answers, ordered=True)})
    report = ct.survey(rows, ["q"]).banner()
    assert report["banner"]["category"].tolist() == answers
    assert any("no mean" in x and "missing=" in x for x in report.notes)
    assert ct.survey(rows, ["q"], missing="Don't know").banner()["banner"]["estimate"].iloc[-1] == 2


def test_dask_gives_the_same_banner():
    rows = panel(300)
    found, expected = (
        ct.survey(x, WAVES[:2], weights="w", psu="psu").banner("sex")["banner"]
        for x in (dd.from_pandas(rows, npartitions=2), rows)
    )
    assert_frame_equal(found, expected)


def test_the_workbook_has_numbers_with_formats_under_a_frozen_header():
    report, content = survey_of(panel(), weights="w").banner("sex"), io.BytesIO()
    report.to_excel(content)
    book = openpyxl.load_workbook(content)
    assert book.sheetnames == ["tables", "summary", "banner", "bases"]
    sheet = book["tables"]
    assert sheet.freeze_panes == "B4"
    totals = report["banner"].query("group == 'Total' and variable == 'q3'").set_index("category")
    last = {row[0].value: row[1] for row in sheet}
    for category, number_format in (("1", "#,##0%"), ("top two", "#,##0%"), ("Mean", "#,##0.00")):
        assert last[category].value == pytest.approx(totals.loc[category, "estimate"], rel=1e-14)
        assert last[category].number_format == number_format


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"groupings": "regoin"}, "Did you mean 'region'"),
        ({"groupings": "w"}, "Too many groups of 'w'"),
        ({"groupings": "Total"}, "Rename that grouping"),
        ({"groupings": "empty"}, "blank in every row"),
        ({"min_base": -1}, "min_base="),
        ({"min_base": "30"}, "min_base="),
        ({"confidence_level": 95}, "confidence_level"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ct.TableError, match=message):
        ct.survey(panel().assign(Total=1, empty=None), WAVES).banner(**arguments)


@pytest.mark.slow
def test_groups_that_are_alike_rarely_get_a_letter():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.integers(1, 5, (600, 150))).add_prefix("q")
    rows = rows.assign(g=np.arange(600) % 5, w=rng.uniform(0.3, 3, 600))
    frame = ct.questionnaire(rows, list(rows)[:150], weights="w").banner("g")["banner"]
    assert 0.01 < frame.groupby(["question", "category"])["higher_than"].any().mean() < 0.06
