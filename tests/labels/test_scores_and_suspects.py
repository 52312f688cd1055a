"""The scores that labels imply, and labels that are not what they seem."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from statsmodels.stats.inter_rater import cohens_kappa

import ctab_accessor as ct
from tests.helpers import M, small_counts, square

SEVERITY = [[34, 10, 2, 0], [6, 8, 8, 2], [2, 5, 4, 12], [0, 1, 2, 14]]
AGREED = {("yes", "yes"): 45, ("no", "no"): 45, ("yes", "no"): 5, ("no", "yes"): 5}


def rows_of(counts):
    return pd.DataFrame([x for x, n in counts.items() for _ in range(n)], columns=["a", "b"])


def every_way(counts):
    rows = rows_of(counts)
    yield lambda: pd.crosstab(rows.a, rows.b).ctab
    yield lambda: ct.survey(rows, ["a", "b"])
    yield lambda: ct.tabulate(rows, ["a", "b"]).ctab


def mean_change(source, **options):
    return source.change("mean_change", **options)["estimate"].item()


def test_words_give_an_order_and_no_gap():
    table = square(SEVERITY, ["absent", "minimal", "moderate", "severe"])
    expected = cohens_kappa(np.array(SEVERITY), wt="quadratic").kappa
    assert table.ctab.kappa("quadratic")["estimate"].item() == pytest.approx(expected)
    assert expected == pytest.approx(0.764, abs=5e-4)


@small_counts
def test_an_assumed_gap_warns_where_it_is_used(tmp_path):
    table = square(M, ["Strongly disagree", "Disagree", "Strongly agree"])
    table.ctab.table().to_netcdf(tmp_path / "t.nc", engine="scipy")
    for x in (table.ctab, xr.load_dataarray(tmp_path / "t.nc").ctab):
        for use in (
            mean_change,
            lambda x: x.kappa("linear"),
            lambda x: x.fit("LDPS").params,
            lambda x: x.homogeneity_test(method="trend"),
        ):
            with pytest.warns(ct.TableWarning, match="as 1, 2, 5, leaving room"):
                use(x)
        x.change("net_shift"), x.fit("CS"), x.kappa(), mean_change(x, scores=[1, 2, 5])
        assert any("leaving room" in note for note in x.report().notes)


@pytest.mark.parametrize(
    "labels",
    [
        ("1 - Not at all", "2", "4", "5 - Very"),
        ("1 Never", "2 Rarely", "4 Often", "5 Always"),
        ("Bad (1)", "Meh (2)", "Fine (4)", "Top (5)"),
        ("Grade 0", "Grade 1", "Grade 3", "Grade 4"),
        ("Stage I", "Stage II", "Stage IV", "Stage V"),
    ],
)
def test_numbers_in_labels_are_scores(labels):
    a, b, c, d = labels
    for source in every_way({(a, b): 10, (b, c): 10, (c, d): 10, (d, a): 2}):
        assert mean_change(source()) == pytest.approx((10 + 20 + 10 - 8) / 32)


@pytest.mark.parametrize("labels", [["1 visit", "2 visits", "9 visits"], ["0-4", "5-9", "20+"]])
def test_amounts_in_labels_are_not(labels):
    assert mean_change(square(M, labels).ctab) == mean_change(square(M).ctab)


@pytest.mark.parametrize("word", ["<Missing>", "Skip", "Not done", "PARSE_ERROR", "timeout"])
def test_a_label_for_no_answer_is_told(word):
    for source in every_way(AGREED | {("yes", word): 10, ("no", word): 10}):
        with pytest.warns(ct.TableWarning, match=f"missing=.'{word}'"):
            source().kappa()
    rows = rows_of(AGREED | {("yes", word): 20})
    assert ct.survey(rows, ["a", "b"], missing=word).kappa()["estimate"].item() == pytest.approx(
        0.8
    )


@pytest.mark.parametrize(
    "labels", [[1, 2, 3, 4, 5], ["Poor", "Fair", "Good", "Very good", "Excellent"]]
)
def test_everyone_improved(labels):
    moves = {(0, 2): 6, (1, 2): 10, (1, 3): 12, (2, 3): 8, (2, 4): 6, (3, 4): 5}
    for source in every_way({(labels[i], labels[j]): n for (i, j), n in moves.items()}):
        assert mean_change(source()) == pytest.approx(71 / 47)


def test_a_rare_label_on_one_side_is_no_suspect():
    for source in every_way(AGREED | {("yes", "maybe"): 3}):
        assert source().kappa()["n"].item() == 103


def test_one_set_of_choices_in_two_orders():
    for source in every_way({("x, y", "y, x"): 10, ("y, x", "x, y"): 10, ("x", "x"): 10}):
        with pytest.warns(ct.TableWarning, match="one set of choices") as caught:
            source().kappa()
        assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "order",
    [
        "LOW < NORMAL < HIGH",
        "Grade 0 < Grade 1 < Grade 2 < Grade 3 < Grade 4",
        "AAA < AA < A < BBB",
        "Not at all < Somewhat < Extremely confident",
        "Not at all worried < Slightly worried < Very worried",
        "Stimme gar nicht zu < Stimme nicht zu < Teils/teils < Stimme zu < Stimme voll zu",
        "Nie < Selten < Manchmal < Oft < Immer",
        "Pas du tout d’accord < Pas d’accord < Neutre < D’accord < Tout à fait d’accord",
        "Muy insatisfecho < Insatisfecho < Neutral < Satisfecho < Muy satisfecho",
    ],
)
def test_scales_have_their_own_order(order):
    labels = order.split(" < ")
    rows = rows_of({(a, b): 3 for a in labels for b in labels})
    assert set(pd.crosstab(rows.a, rows.b).ctab.change()["order"]) == {order}


def long_rows(waves):
    return pd.DataFrame([(k, x, k % 2) for k in range(4) for x in waves], columns=["id", "t", "y"])


@pytest.mark.parametrize(
    "waves",
    [
        ("baseline", "6 weeks", "3 months", "1 year"),
        ("Day -7", "Baseline", "Day 1", "Week 2", "Month 1"),
        ("Q4 2023", "Q1 2024"),
        ("2023Q4", "2024Q1"),
        ("Nov 2023", "February 2024", "Dec 2024"),
    ],
)
def test_waves_are_in_time_order(waves):
    assert ct.tabulate(long_rows(waves), "y", id="id", wave="t").dims == waves


@pytest.mark.parametrize("waves", [("Nov", "Feb"), ("2 weeks before", "1 week before")])
def test_waves_without_a_certain_order(waves):
    with pytest.warns(ct.TableWarning, match="alphabetical"):
        ct.tabulate(long_rows(waves), "y", id="id", wave="t")


def test_scores_follow_their_labels():
    rows = rows_of({(1, 2): 9, (2, 5): 4, (5, 5): 3})
    table = ct.tabulate(rows, ["a", "b"], categories={1: "x", 2: "k", 5: "m"})
    assert mean_change(table.ctab) == pytest.approx(21 / 16)
    assert mean_change(table[::-1, ::-1].ctab) == pytest.approx(-21 / 16)
    with pytest.warns(ct.TableWarning, match="stored scores"):
        mean_change(table[[1, 0, 2], [1, 0, 2]].ctab)
