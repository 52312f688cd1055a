"""Orders that the labels' words determine, and labels that are not what they seem."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import ctab_accessor as ct
from tests.helpers import (
    M,
    assert_reads_as,
    caught,
    crosstab,
    order_of,
    respondents,
    small_counts,
    square,
)

pytestmark = small_counts
FIVE = ["Strongly disagree", "Disagree", "Neither agree nor disagree", "Agree", "Strongly agree"]


def table_of(labels):
    return crosstab(
        respondents(np.arange(1, len(labels) ** 2 + 1).reshape(len(labels), -1), labels)
    )


def quadratic(table, **options):
    return table.ctab.kappa("quadratic", **options)["estimate"].item()


@pytest.mark.parametrize(
    "order",
    [
        " < ".join(FIVE),
        "STRONGLY DISAGREE < DISAGREE < AGREE < STRONGLY AGREE",
        "strongly disagree < disagree < somewhat disagree < neutral < somewhat agree < agree < "
        "strongly agree",
        "Disagree strongly < Disagree a little < Agree a little < Agree strongly",
        "Very dissatisfied < Dissatisfied < Neutral < Satisfied < Very satisfied",
        "Very dissatisfied < Somewhat dissatisfied < Somewhat satisfied < Very satisfied",
        "Not at all satisfied < Not very satisfied < Somewhat satisfied < Very satisfied",
        "Never < Rarely < Sometimes < Often < Always",
        "Very unlikely < Unlikely < Neither likely nor unlikely < Likely < Very likely",
        "Poor < Fair < Good < Very good < Excellent",
        "Very poor < Poor < Average < Good < Very good",
        "Not at all important < Slightly important < Moderately important < Very important < "
        "Extremely important",
        "Not important < Somewhat important < Important < Very important",
        "low < medium < high",
        "None < Mild < Moderate < Severe",
        "1 Poor < 2 Fair < 10 Best",
        "1 - Never < 2 < 3 < 4 - Daily",
        "Under 18 < 18-24 < 25–64 < 65+",
        "<$10k < $10k-$20k < $20k-$100k < $100k-$1m < Over $1m",
        "Less than $9,999 < $10,000 to $24,999 < $25,000 or more",
        "Less than 1 year < 1-2 years < 3-10 years < More than 10 years",
        "0 < 1-2 < 3-10 < 11+",
    ],
)
def test_the_words_give_the_order(order):
    labels = order.split(" < ")
    rows = respondents(
        np.ones((len(labels),) * 2, int) + np.eye(len(labels), k=1, dtype=int), labels
    )
    for table in (crosstab(rows), rows.ctab.tabulate(["x", "y"]), rows.value_counts()):
        assert order_of(table) == order
    assert quadratic(crosstab(rows)) == quadratic(crosstab(rows), categories=labels)


@pytest.mark.parametrize(
    "labels",
    [
        ["Agree", "Disagree", "Maybe"],
        ["Good", "Often", "Severe"],
        ["Fair", "Average", "Good"],
        ["3 days", "2 weeks", "6 months"],
        ["1-5", "3-8", "9+"],
        ["1,5", "2,5", "10,5"],
        ["18-24", "25-34", "Other"],
        ["500m", "1km", "2km"],
    ],
)
def test_anything_less_certain_is_told(labels):
    with pytest.warns(ct.TableWarning, match=r"alphabetical.*edit and pass categories=\['"):
        order_of(table_of(labels))


def test_the_report_notes_the_order():
    assert any("meaning of the labels" in note for note in table_of(FIVE).ctab.report().notes)


@pytest.mark.parametrize("margins", [False, True])
def test_a_known_scale_keeps_the_places_of_unused_points(margins, tmp_path):
    used = [FIVE[k] for k in (0, 1, 4)]
    rows = respondents(M, used)
    rows = rows.astype(pd.CategoricalDtype(FIVE, ordered=True)) if margins else rows
    table = crosstab(rows, margins=margins)
    table.ctab.table().to_netcdf(tmp_path / "table.nc", engine="scipy")
    for form in (table, xr.load_dataarray(tmp_path / "table.nc", engine="scipy")):
        with pytest.warns(ct.TableWarning, match="as 1, 2, 5"):
            assert quadratic(form) == pytest.approx(0.565, abs=5e-4)


@pytest.mark.parametrize("word", ["Don't know", "Refused", "Weiß nicht", "9. Don’t know"])
def test_a_non_answer_at_an_end_is_told_by_ordinal_methods(word):
    labels = ["Disagree", "Neutral", "Agree", word]
    rows = respondents(np.pad(M, (0, 1), constant_values=3), labels)
    for table in (crosstab(rows), crosstab(rows.astype(pd.CategoricalDtype(labels, ordered=True)))):
        assert table.ctab.kappa()["n"].item() == 111
        with pytest.warns(ct.TableWarning, match=r"missing=\["):
            quadratic(table)
        assert quadratic(table, missing=word) == pytest.approx(0.625, abs=5e-4)
    assert order_of(square(M, ["yes", word, "no"])) == f"yes < {word} < no"


@pytest.mark.parametrize(
    ("rows", "columns", "pair"),
    [
        (
            ["Disagree", "Neutral", "Agree"],
            ["Disagree", "Neither", "Agree"],
            "'Neutral' in x and 'Neither' in y",
        ),
        ([1, 2, 3], [1, 5, 6], "2 in x and 5 in y; 3 in x and 6 in y"),
        (
            ["V. poor", "Poor", "Good"],
            ["Good", "Poor", "Very poor"],
            "'V. poor' in x and 'Very poor' in y",
        ),
        (["0", "1-2", "3+"], ["0", dt.datetime(2026, 1, 2), "3+"], "'1-2' in x and datetime"),
        (["a", "b", "Producer %"], ["a", "b", "User %"], "'Producer %' in x and 'User %' in y"),
    ],
)
def test_a_label_that_each_variable_alone_has(rows, columns, pair):
    table = pd.DataFrame(M, pd.Index(rows, name="x"), pd.Index(columns, name="y"))
    with pytest.warns(ct.TableWarning, match=pair):
        table.ctab.symmetry_test()
    assert (
        table.ctab.symmetry_test(categories=list(dict.fromkeys(rows + columns)))["n"].item() == 90
    )


def test_a_respelling_in_later_waves_is_told_and_a_mapping_mends_it():
    rows = respondents(M, ["Disagree", "Neutral", "Agree"])
    rows = rows.assign(
        z=rows.x.replace("Neutral", "Neither"), u=rows.y.replace("Neutral", "Neither")
    )
    with pytest.warns(ct.TableWarning, match="'Neutral' in x and 'Neither' in z"):
        rows.ctab.survey(list("xyzu")).homogeneity_test()
    names = {"Disagree": "no", "Neutral": "maybe", "Neither": "maybe", "Agree": "yes"}
    assert_reads_as(pd.crosstab(rows.x, rows.u), M, ["no", "maybe", "yes"], categories=names)


@pytest.mark.parametrize("codes", [[-99], [99], [98], [9], [8, 9], [-1], [7, 9], [-9, 999], [33]])
def test_a_stray_code_is_told(codes):
    rows = pd.concat(
        [respondents(M, [1, 2, 3]), pd.DataFrame({"x": 2, "y": codes})], ignore_index=True
    )
    for read in (
        lambda **o: crosstab(rows).ctab.table(**o),
        lambda **o: rows.ctab.tabulate(["x", "y"], **o),
    ):
        with pytest.warns(ct.TableWarning, match=rf"missing=\[{str(codes)[1:-1]}\]"):
            read()
        assert quadratic(read(missing=codes)) == pytest.approx(0.625, abs=5e-4)
        assert read(categories=[1, 2, 3, *codes]).sum() == 90 + len(codes)


@pytest.mark.parametrize(
    "codes",
    [
        [1, 2, 5],
        range(-2, 3),
        range(11),
        [-2, -1, 1, 2],
        [1, 3, 5, 7, 9],
        [0, 50, 100],
        [1, 2, 4, 8],
        [0, 1, 2, 5, 10],
        [0, 7, 8, 9, 10],
    ],
)
def test_ordinary_codes_are_silent(codes):
    table = table_of(list(codes))
    with caught() as warned:
        for form in (
            table,
            table.iloc[1:],
            table.iloc[:, :-1],
            table.where(table != 2).stack().unstack(),
        ):
            form.ctab.table()
    assert not warned


@pytest.mark.parametrize("name", ct.datasets.names())
def test_the_bundled_tables_are_silent(name):
    with caught() as warned:
        ct.datasets.load(name).ctab.homogeneity_test("trend", by="year" if "gss" in name else None)
    assert not warned


@pytest.mark.parametrize("word", ["(blank)", "(Leer)", "(vide)", "."])
def test_a_pivot_tables_blank(word):
    table = square([[20, 5, 9], [4, 20, 8], [0, 0, 0]], ["no", "yes", word])
    with pytest.warns(ct.TableWarning, match="Left out 17 observations with a missing label"):
        assert table.ctab.symmetry_test()["statistic"].item() == pytest.approx(1 / 9)


def test_na_is_told_and_kept():
    with pytest.warns(ct.TableWarning, match=r"missing=\['NA'\]"):
        assert_reads_as(square(M, ["EU", "NA", "SA"]), M, ["EU", "NA", "SA"])


def test_labels_that_differ_by_a_prefix():
    table = pd.DataFrame([[30, 11], [3, 20]], ["pre_no", "pre_yes"], ["post_no", "post_yes"])
    with pytest.raises(ct.TableError, match="Rename them") as error:
        table.ctab.symmetry_test()
    assert "categories=" not in str(error.value)


@pytest.mark.parametrize("labels", [["011", "11", "12"], ["1.1", "1.10", "1.2"]])
def test_declared_numerals_stay_distinct(labels):
    rows = respondents(M, labels)
    table = rows.ctab.tabulate(["x", "y"], categories=labels)
    assert_reads_as(crosstab(rows), M, labels, categories=labels)
    assert_reads_as(table, M, labels)
    assert order_of(table) == " < ".join(labels)


def test_a_mapping_names_and_merges_the_categories():
    table = square(M, [1, 2, 5])
    names = {1: "poor", 2: "fair", 5: "good"}
    assert table.ctab.margin_contrasts(categories=names)["category"].tolist() == list(
        names.values()
    )
    assert (
        quadratic(table, categories=names)
        == quadratic(table)
        == quadratic(table.ctab.table(categories=names))
    )
    assert_reads_as(
        table, [[20, 11], [4, 55]], ["bad", "ok"], categories={1: "bad", 2: "ok", 5: "ok"}
    )
    assert_reads_as(table, [[20, 9], [3, 25]], ["poor", "fair"], categories=names, missing="good")
    scores = {"poor": 1, "fair": 2, "good": 3}
    assert quadratic(table, categories=names, scores=scores) == pytest.approx(0.625, abs=5e-4)


def test_a_stored_order_outlives_sorting_and_alignment():
    expected = square(M).ctab.cumulative_gamma(categories=[3, 1, 2])["estimate"].item()
    for labels in ([1, 2, 3], list("abc")):
        order = [labels[k] for k in (2, 0, 1)]
        array = square(M, labels).ctab.table(categories=order)
        joined = xr.concat([array, array[:2, :2]], "g", join="outer").isel(g=0)
        for form in (joined, array.sortby(["x", "y"]), array.sortby(["x", "y"], ascending=False)):
            assert_allclose(form.ctab.cumulative_gamma()["estimate"], expected)
    array = square(M).ctab.table(categories=[3, 1, 2])
    wider = xr.concat([array, square(M, [2, 3, 4]).ctab.table()], "g", join="outer")
    with pytest.warns(ct.TableWarning, match="stored with 3 < 1 < 2"):
        wider.ctab.cumulative_gamma(by="g")


def test_an_order_of_dates_is_stored():
    days = pd.to_datetime(["2020-03-01", "2020-01-01", "2020-02-01"])
    for given in (days, days.values, days.date):
        assert order_of(square(M, days).ctab.table(categories=given)).startswith("2020-03-01")


def test_selecting_into_an_order_replaces_none():
    array = pd.DataFrame(M, list("cab"), list("bac")).ctab.table()
    assert order_of(array.sel(row=list("acb"), column=list("acb"))) == "a < c < b"
