"""Axes are matched by label, never by position."""

import io
import unicodedata

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ctab_accessor as ct
from tests.helpers import (
    LEVELS,
    T,
    assert_printed,
    assert_reads_as,
    crosstab,
    respondents,
    small_counts,
    square,
)

pytestmark = small_counts


def through_csv(table):
    return pd.read_csv(io.StringIO(table.to_csv()), index_col=0)


def relabelled(rows, columns):
    return pd.crosstab(respondents(T, rows).x, respondents(T, columns).y)


def test_the_clean_table():
    ctab = square(T, LEVELS).ctab
    assert_printed(ctab.symmetry_test()["statistic"].item(), "3.2857")
    assert_printed(ctab.homogeneity_test()["statistic"].item(), "2.1628")
    assert_printed(ctab.kappa()["estimate"].item(), "0.4642")
    assert_printed(ctab.kappa("linear")["estimate"].item(), "0.5284")


def test_axes_in_different_orders():
    counts = respondents([[20, 9], [1, 20]], ["no", "yes"]).value_counts().unstack()
    for table in (counts, counts.loc[["no", "yes"], ["yes", "no"]]):
        assert table.ctab.symmetry_test()["statistic"].item() == pytest.approx(6.4)


def test_a_category_that_one_variable_never_took():
    table = crosstab(respondents([[8, 2, 0], [1, 6, 0], [1, 4, 0]]))
    assert table.shape == (3, 2)
    assert_printed(table.ctab.homogeneity_test()["statistic"].item(), "5.2632")


def test_a_square_table_with_different_labels():
    counts = [[0, 3, 1], [0, 5, 2], [0, 0, 0]]
    assert_reads_as(crosstab(respondents(counts)), counts)


@pytest.mark.parametrize(
    "columns", [[1.0, 2.0, 3.0], ["1", "2", "3"], ["01", "02", "03"], ["1.0", " 2", "+3"]]
)
def test_numbers_in_other_types(columns):
    assert_reads_as(relabelled([1, 2, 3], columns), labels=[1, 2, 3])


@pytest.mark.parametrize("labels", [[1, 2, 3], [0, 1, 2], [0.5, 1.5, 2.5], [-1, 0, 1]])
def test_numbers_through_csv(labels):
    assert_reads_as(through_csv(relabelled(labels, labels)), labels=labels)


def test_float32_labels():
    table = square(T, [0.1, 0.2, 0.3])
    assert_reads_as(table.set_axis(table.index.astype("float32")), labels=[0.1, 0.2, 0.3])


@pytest.mark.parametrize("columns", [[False, True], [0, 1], ["False", "True"], ["FALSE", "TRUE"]])
def test_boolean_labels(columns):
    counts = [[20, 9], [1, 20]]
    table = pd.crosstab(respondents(counts, [False, True]).x, respondents(counts, columns).y)
    for form in (table, through_csv(table), table.iloc[::-1]):
        assert_reads_as(form, counts, [False, True])


def test_spaces_and_unicode_forms():
    labels = ["très bas", "élevé", "한국"]
    other = [f"\ufeff {unicodedata.normalize('NFD', x).replace(' ', chr(160))}\t" for x in labels]
    assert_reads_as(relabelled(labels, other), labels=labels)


def test_stray_spaces_within_one_variable_are_merged():
    rows = respondents()
    rows.loc[::3, "x"] += " "
    assert_reads_as(crosstab(rows))
    assert_reads_as(rows.ctab.tabulate(["x", "y"]))


def test_numerals_that_merge_within_one_variable_warn():
    with pytest.warns(ct.TableWarning, match=r"'1\.1', '1\.10'"):
        assert square(T, ["1.1", "1.10", "2"]).ctab.table().shape == (2, 2)


def test_another_case_on_the_other_axis():
    assert_reads_as(relabelled(LEVELS, ["LOW", "Mid", "high"]))
    assert_reads_as(crosstab(), labels=["Low", "Mid", "High"], categories=["Low", "Mid", "High"])


def test_labels_that_differ_only_in_case_stay_distinct():
    genotypes = ["AA", "Aa", "aa"]
    table = relabelled(genotypes, genotypes)
    with pytest.warns(ct.TableWarning, match="differ only in case"):
        assert_reads_as(table, labels=genotypes)
    assert_reads_as(table, labels=genotypes, categories=genotypes)


def test_no_common_label():
    with pytest.raises(ct.TableError, match=r"no common labels.*rename.*by=.*index_col=0.*survey"):
        relabelled(LEVELS, list("abc")).ctab.symmetry_test()
    with pytest.raises(ct.TableError, match=r"year has 2004, 2014.*by="):
        ct.datasets.load("gss_spending").ctab.ms2_measure()


def test_declared_categories_need_no_common_label():
    table = pd.crosstab(pd.Series(["no"] * 5), pd.Series(["yes"] * 5))
    assert_reads_as(table, [[0, 5], [0, 0]], ["no", "yes"], categories=["no", "yes"])


def test_bins_that_differ(rng):
    x, y = rng.normal(size=(2, 99))
    for table in (
        pd.crosstab(pd.qcut(x, 3), pd.qcut(y, 3)),
        pd.crosstab(pd.cut(x, [-9, 0, 1, 9]), pd.cut(y, [-9, 0, 2, 9])),
    ):
        with pytest.raises(ct.TableError, match="common bins"):
            table.ctab.symmetry_test()


def test_duplicate_labels():
    table = crosstab()
    for doubled in (
        pd.concat([table, table.loc[["mid"]]]),
        pd.concat([table.stack(), table.stack()[-1:]]),
    ):
        with pytest.raises(ct.TableError, match=r"duplicate labels.*'mid'"):
            doubled.ctab.symmetry_test()


@pytest.mark.parametrize("container", [pd.DataFrame, xr.DataArray])
def test_no_labels_means_by_position(container):
    assert_reads_as(container(T), labels=[0, 1, 2])
    with pytest.raises(ct.TableError, match="label"):
        container(np.ones((3, 2))).ctab.table()


def test_a_numbered_axis_is_not_matched_with_a_labelled_one():
    for table in (
        pd.DataFrame(T, columns=[1, 2, 3]),
        respondents(T, [1, 2, 3]),
        pd.DataFrame(T, columns=LEVELS),
        pd.DataFrame(T, index=[1, 2, 3]),
        xr.DataArray(T, {"x": [1, 2, 3]}, ["x", "y"]),
    ):
        with pytest.raises(ct.TableError, match=r"only numbered.*index_col=0.*survey"):
            table.ctab.table()


@pytest.mark.parametrize("name", ["x", None])
def test_a_range_index_can_be_real_labels(name):
    counts = [[8, 2, 0], [1, 6, 0], [1, 4, 0]]
    table = crosstab(respondents(counts, [0, 1, 2])).rename_axis(name)
    assert_reads_as(through_csv(table), counts, [0, 1, 2])


@pytest.mark.parametrize(("name", "variables"), [("q", "q_1, q_2"), (None, "row, column")])
def test_the_same_axis_name_or_none(name, variables):
    table = crosstab().rename_axis(index=name, columns=name)
    assert_reads_as(table)
    assert table.ctab.kappa()["variables"].item() == variables
