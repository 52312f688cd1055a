"""What a user or the data state about scores, order and groups is kept, or its loss is told."""

import numpy as np
import pandas as pd
import pytest

import ctab_accessor as ct


def rows_of(counts):
    return pd.DataFrame([pair for pair, n in counts.items() for _ in range(n)], columns=["a", "b"])


def mean_change(subject, **options):
    return subject.change("mean_change", interval=None, **options)["estimate"].item()


OPINIONS = rows_of(
    {
        ("Disagree", "Agree"): 6,
        ("Neutral", "Agree"): 3,
        ("Agree", "Neutral"): 1,
        ("Neutral", "Neutral"): 10,
    }
)


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [((3, 2, 1), 0.7), ((1, 2, 3), -0.7), ((100, 0, -100), 70), ((1, 0, 0), 0.4), ((9, 1, 0), 3.5)],
)
def test_numbers_in_a_mapping_are_the_scores_and_the_order(numbers, expected):
    mapping = dict(zip(["Agree", "Neutral", "Disagree"], numbers, strict=True))
    for subject in (
        OPINIONS.ctab.survey(["a", "b"], categories=mapping),
        OPINIONS.ctab.tabulate(["a", "b"], categories=mapping).ctab,
    ):
        assert mean_change(subject) == pytest.approx(expected)
        assert np.sign(subject.change("net_shift")["estimate"].item()) == np.sign(expected)


def test_reverse_coding():
    rows = rows_of({(1, 2): 5, (2, 3): 3, (3, 3): 2})
    survey = rows.ctab.survey(["a", "b"], categories={1: 3, 2: 2, 3: 1})
    assert survey.means()["estimate"].tolist() == pytest.approx((4 - rows).mean().tolist())


def test_a_mapping_labels_a_bare_array_by_position():
    table = ct.table([[1, 5], [0, 4]], categories={"good": 2, "bad": 1})
    assert mean_change(table.ctab) == pytest.approx(-0.5)


def test_a_stated_order_stands_but_is_told_if_it_is_alphabetical():
    rows = OPINIONS.apply(pd.Categorical, categories=["Agree", "Disagree", "Neutral"], ordered=True)
    for subject in (rows.ctab.survey(["a", "b"]), rows.ctab.tabulate(["a", "b"]).ctab):
        with pytest.warns(ct.TableWarning, match="suggest Disagree < Neutral < Agree"):
            assert mean_change(subject) == pytest.approx(-0.5)
    confirmed = rows.ctab.tabulate(["a", "b"], categories=["Agree", "Disagree", "Neutral"])
    assert mean_change(confirmed.ctab) == pytest.approx(-0.5)


def waves_of(labels):
    rows = pd.DataFrame({"wave": labels}).merge(pd.DataFrame({"id": [1, 2]}), how="cross")
    return list(rows.assign(x=rows.id).ctab.tabulate("x", id="id", wave="wave").dims)


@pytest.mark.parametrize(
    "order",
    [
        ["Pre", "Post", "3-month follow-up"],
        ["Pre", "Post", "Follow-up 1", "Follow-up 2"],
        ["Pre", "Post", "6 months", "12 months"],
        ["Baseline", "Week 4", "End", "6-month follow-up"],
        ["Baseline", "3-month follow-up", "6 months"],
        ["pre_arm_1", "post_arm_1"],
        ["baseline_arm_1", "week_4_arm_1", "week_12_arm_1"],
        ["Pre-survey", "Post-survey"],
        ["31/01/2024", "15/02/2024"],
        ["12/31/2023", "01/15/2024"],
    ],
)
def test_waves_are_put_in_time_order(order):
    assert waves_of(order[::-1]) == order


@pytest.mark.parametrize(
    "labels",
    [
        ["Pre", "Week 4", "Post"],
        ["01/02/2024", "02/01/2024"],
        [1, 2, "exit poll"],
        pd.Categorical(["Pre", "Post"], ordered=True),
    ],
)
def test_an_order_of_waves_that_is_not_certain_is_told(labels):
    with pytest.warns(ct.TableWarning, match="Pass waves="):
        waves_of(labels)


@pytest.mark.parametrize(
    "scale",
    [
        "Unchecked|Checked",
        "Much worse|Worse|About the same|Better|Much better",
        "Much worse|Somewhat worse|No change|Somewhat better|Much better",
        "Not at all|Several days|More than half the days|Nearly every day",
        "Beginner|Intermediate|Advanced|Expert",
        "Definitely not|Probably not|Might or might not|Probably yes|Definitely yes",
        "Definitely not|Probably not|Probably yes|Definitely yes",
        "Strongly disagree|Disagree|Somewhat disagree|Neither agree nor disagree|Somewhat agree|"
        "Agree|Strongly agree",
        "Strongly disagree|Moderately disagree|Slightly disagree|Neutral|Slightly agree|"
        "Moderately agree|Strongly agree",
        "Strongly disagree|Disagree|More or less disagree|Undecided|More or less agree|Agree|"
        "Strongly agree",
    ],
)
def test_common_scales_have_their_own_order(scale):
    labels = scale.split("|")
    rows = pd.DataFrame({"a": labels, "b": [*labels[1:], labels[-1]]})
    assert mean_change(rows.ctab.survey(["a", "b"])) == pytest.approx(1 - 1 / len(labels))


def test_a_few_cells_of_na_leave_a_scale_its_order():
    rows = pd.concat([OPINIONS, rows_of({("NA", "Agree"): 1})])
    with pytest.warns(ct.TableWarning, match="'NA' often stands for a missing answer"):
        survey = rows.ctab.survey(["a", "b"])
    assert survey.shares()["category"][:4].tolist() == ["Disagree", "Neutral", "Agree", "NA"]


def test_everyone_may_improve():
    rows = rows_of({(1, 4): 5, (2, 5): 5, (2, 4): 3})
    for subject in (rows.ctab.survey(["a", "b"]), pd.crosstab(rows.a, rows.b).ctab):
        assert mean_change(subject) == pytest.approx(36 / 13)


def test_a_grouping_that_by_replaces_is_told():
    rows = OPINIONS.assign(sex=["f", "m"] * 10, region=["n", "n", "s", "s"] * 5)
    for survey in (rows.groupby("sex").ctab.survey(["a", "b"]), ct.survey(rows, ["a", "b"], "sex")):
        with pytest.warns(ct.TableWarning, match=r"pass both: by=\['sex', 'region'\]"):
            survey.shares(by="region")
        assert len(survey.shares(by=["sex", "region"])) == 24


@pytest.mark.filterwarnings("ignore::ctab_accessor.TableWarning")
def test_a_group_without_a_complete_pair_keeps_its_row():
    rows = pd.DataFrame({"a": [1, 2, 1], "b": [2, 2, None], "g": ["x", "x", "y"]})
    found = rows.ctab.survey(["a", "b"]).change("mean_change", by="g")
    assert found["g"].tolist() == ["x", "y"]
    np.testing.assert_array_equal(found["estimate"], [0.5, np.nan])


def test_a_grouping_never_shows_the_labels_of_the_answers():
    counts = np.arange(1, 9).reshape(2, 2, 2)
    table = ct.table(counts, dims=["drug", "before", "after"], categories=["ill", "well"])
    assert table.ctab.change("net_shift", by="drug")["drug"].tolist() == [0, 1]


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_a_blank_second_row_gives_way_to_the_answer(order):
    rows = pd.DataFrame({"id": [1, 1, 1, 2, 2], "t": [1, 1, 2, 1, 2], "x": [1, None, 2, 2, 2]})
    assert mean_change(rows[order].ctab.survey("x", id="id", wave="t")) == pytest.approx(0.5)
