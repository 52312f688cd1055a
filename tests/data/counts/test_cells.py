"""Totals, missing answers, types of cell, and proportions."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ctab_accessor as ct
from tests.helpers import (
    LEVELS,
    T,
    assert_printed,
    assert_reads_as,
    caught,
    crosstab,
    respondents,
    small_counts,
    square,
)

pytestmark = small_counts

ORDERED = pd.CategoricalDtype(LEVELS, ordered=True)


@pytest.mark.parametrize("name", ["All", "Total", "TOTAL ", "Grand Total", "Gesamt", "合計"])
@pytest.mark.parametrize("dtype", [object, ORDERED])
def test_totals_in_any_position(name, dtype):
    table = crosstab(respondents().astype(dtype), margins=True, margins_name=name)
    for form in (
        table,
        table.iloc[::-1, [1, 3, 0, 2]],
        table.iloc[:3],
        table.iloc[:, :3],
        table.stack(),
    ):
        assert_reads_as(form)


def test_totals_of_numeric_labels_of_totals_and_with_a_blank_corner():
    table = crosstab(respondents(T, [1, 2, 3]), margins=True).astype(float)
    assert_reads_as(table, labels=[1, 2, 3])
    assert_reads_as(table.assign(Total=table.sum(axis=1)), labels=[1, 2, 3])
    table.loc["All", "All"] = np.nan
    assert_reads_as(table, labels=[1, 2, 3])


def test_totals_with_a_multiindex(rng):
    counts = rng.poisson(4, (3, 3, 3, 3)) + 1
    rows = respondents(counts, [1, 2, 3])
    table = pd.crosstab([rows.x, rows.y], [rows.z, rows.u], margins=True)
    assert_allclose(table.ctab.table(), counts)
    grouped = pd.crosstab([rows.x, rows.y], rows.z, margins=True)
    assert_allclose(grouped.ctab.table(by="x"), counts.sum(axis=3))
    assert_allclose(grouped.ctab.table(dims=["y", "z"], by=[]), counts.sum(axis=(0, 3)))


def test_totals_beside_a_single_category():
    counts = [[7, 0, 0], [2, 0, 0], [1, 0, 0]]
    assert_reads_as(crosstab(respondents(counts), margins=True).iloc[:3], counts)
    with pytest.raises(ct.TableError, match="at least two categories"):
        crosstab(respondents([[9]]), margins=True).ctab.kappa()


def test_totals_of_rounded_percentages():
    table = (100 * crosstab(margins=True, normalize=True)).round(1)
    assert table.ctab.table().shape == (3, 3)


def test_another_label_whose_sums_agree():
    with pytest.warns(ct.TableWarning, match="'Everyone'.*dropped as a total"):
        assert_reads_as(crosstab(margins=True, margins_name="Everyone"))


def test_a_total_that_does_not_add_up():
    table = crosstab(
        respondents(np.pad(T, (0, 1), constant_values=2), [*LEVELS, "dk"]),
        margins=True,
        margins_name="Total",
    )
    stale = table.drop(index="dk", columns="dk")
    with pytest.raises(ct.TableError, match=r"'Total'.*sums do not agree.*missing="):
        stale.ctab.table()
    assert_reads_as(stale, missing="Total")
    with pytest.warns(ct.TableWarning, match="'All'.*was kept"):
        stale.rename(index={"Total": "All"}, columns={"Total": "All"}).ctab.table()


def test_all_as_a_real_answer():
    labels = ["None", "Some", "All"]
    assert_reads_as(crosstab(respondents(T, labels)), labels=labels)
    assert_reads_as(
        crosstab(respondents(T, labels), margins=True, margins_name="Total"), labels=labels
    )


def test_a_popular_all_is_never_dropped_in_silence():
    counts, labels = [[1, 1, 5], [1, 2, 6], [4, 7, 90]], ["Few", "Some", "All"]
    with_blank_row = square(counts, labels).reindex([*labels, np.nan])
    with pytest.warns(ct.TableWarning, match="'All'.*was kept"):
        assert_reads_as(with_blank_row, counts, labels)
    with pytest.warns(ct.TableWarning, match="'All'.*was dropped"):
        with_blank_row.ctab.table(categories=labels[:2])


def test_a_group_called_total_that_is_no_sum_stays_a_group():
    tables = pd.concat({"north": square(T), "Total": 3 * square(T)}, names=["g"])
    assert tables.ctab.kappa(by="g")["n"].tolist() == [48, 144]
    with pytest.raises(ct.TableError, match="looks like a total"):
        tables.ctab.kappa(dims=["x", "y"], by=[])


def test_a_line_that_happens_to_be_a_sum():
    sums, labels = [[1, 2, 3], [2, 1, 3], [3, 3, 6]], ["None", "Some", "All"]
    assert_reads_as(square(sums), sums, [1, 2, 3])
    assert_reads_as(square(sums, labels), sums, labels, categories=labels)
    assert_reads_as(square(sums, labels).ctab.table(categories=labels), sums, labels)
    one_way = [[1, 2, 5], [2, 1, 3], [3, 3, 8]]
    assert_reads_as(square(one_way, LEVELS), one_way)


def with_blanks(dtype=object):
    blanks = pd.DataFrame({"x": [None, None, "low"], "y": ["mid", None, None]})
    return pd.concat([respondents().astype(object), blanks], ignore_index=True).astype(dtype)


@pytest.mark.parametrize("margins", [False, True])
@pytest.mark.parametrize("dtype", [object, ORDERED])
def test_a_nan_label(margins, dtype):
    table = crosstab(with_blanks(dtype), dropna=False, margins=margins)
    cells = table.drop(index="All", columns="All", errors="ignore")
    lost = cells.to_numpy().sum() - 48
    for form in (table, pd.read_csv(io.StringIO(table.to_csv()), index_col=0)):
        with caught() as warnings:
            assert_reads_as(form)
        assert [text.split(" obs")[0] for text in warnings] == [f"Left out {lost:.0f}"] * bool(lost)
        assert_reads_as(form, missing=np.nan)


@pytest.mark.parametrize("dtype", [object, ORDERED])
@pytest.mark.parametrize("blank", ["x", "y"])
def test_totals_when_only_one_variable_has_missing_answers(dtype, blank):
    rows = with_blanks(dtype).dropna(subset="y" if blank == "x" else "x")
    with caught() as warnings:
        assert_reads_as(crosstab(rows, dropna=False, margins=True))
    assert len(warnings) == 1


def test_a_nan_label_in_a_series():
    with pytest.warns(ct.TableWarning, match="Left out 3 observations"):
        assert_reads_as(with_blanks().value_counts(dropna=False))


@pytest.mark.parametrize("word", ["None", "N/A"])
def test_a_label_that_read_csv_takes_for_nan(word):
    labels = [word, "mid", "high"]
    text = square(T, labels).to_csv()
    table = pd.read_csv(io.StringIO(text), index_col=0)
    with pytest.raises(ct.TableError, match=f"{word}.*keep_default_na=False"):
        table.ctab.table()
    assert_reads_as(
        pd.read_csv(io.StringIO(text), index_col=0, keep_default_na=False),
        labels=labels,
        categories=labels,
    )
    assert_reads_as(table, np.array(T)[1:, 1:], labels[1:], missing=[word, np.nan])


def test_missing_is_silent_and_categories_is_not():
    table = crosstab(respondents(np.pad(T, (0, 1), constant_values=2), [1, 2, 3, 9]))
    assert_reads_as(table, labels=[1, 2, 3], missing="9")
    with pytest.warns(ct.TableWarning, match="14 observations.*not in categories=: 9"):
        assert table.ctab.kappa(categories=[1, 2, 3])["n"].item() == 48
    with pytest.raises(ct.TableError, match="No observations are left"):
        table.ctab.table(categories=["a", "b"])


def test_nan_cells_are_zero():
    counts = [[10, 6, 0], [0, 12, 5], [1, 2, 9]]
    rows = respondents(counts)
    sizes = rows.groupby(["x", "y"]).size()
    pivot = rows.assign(one=1).pivot_table("one", "x", "y", aggfunc="sum")
    for table in (sizes.unstack(), pivot, sizes.to_xarray()):
        assert np.isnan(table.to_numpy()).any()
        assert_reads_as(table, counts)


@pytest.mark.parametrize(
    "dtype",
    ["int32", "uint16", "uint64", "float32", "Int64", "Float64", "int64[pyarrow]", object, str],
)
def test_types_of_cell(dtype):
    table = square([[50000, 60000], [10000, 50000]]).astype(dtype)
    assert_printed(table.ctab.symmetry_test()["statistic"].item(), "35714.3")


def test_nullable_cells_with_gaps():
    assert_reads_as(square([[3, None], [1, 2]]).astype("Int64"), [[3, 0], [1, 2]], [1, 2])


@pytest.mark.parametrize("cell", ["<5", "1,234", -1, np.inf, "True"])
def test_a_bad_cell_is_named(cell):
    table = crosstab().astype(object)
    table.loc["mid", "high"] = cell
    with pytest.raises(ct.TableError, match="row 'mid', column 'high'"):
        table.ctab.symmetry_test()
    with pytest.raises(ct.TableError, match="x='mid', y='high'"):
        table.stack().to_xarray().ctab.symmetry_test()


def test_an_empty_table():
    for table in (crosstab(respondents()[:0]), 0 * crosstab(), np.nan * crosstab()):
        with pytest.raises(ct.TableError, match="empty"):
            table.ctab.symmetry_test()


@pytest.mark.parametrize(
    "method",
    [
        "wald_symmetry",
        "kappa",
        "symmetry_test",
        "homogeneity_test",
        "decompose_symmetry",
        "pair_contrasts",
    ],
)
@pytest.mark.parametrize("scale", [1, 100, 1234.5])
def test_fractional_cells(method, scale):
    table, clean = scale * crosstab(normalize=True), getattr(crosstab().ctab, method)()
    with pytest.warns(ct.TableWarning, match=r"n=.*\.ctab\.survey"):
        result = getattr(table.ctab, method)()
    assert (
        result.filter(regex="std_error|conf_|statistic|p_value|p_adjusted|aic|^n$")
        .isna()
        .all(axis=None)
    )
    assert_allclose(result.filter(["estimate"]), clean.filter(["estimate"]))
    pd.testing.assert_frame_equal(getattr(table.ctab, method)(n=48), clean)


def test_n_counts_the_answers_that_are_left_out():
    table = crosstab(
        respondents(np.pad(T, (0, 1), constant_values=2), [1, 2, 3, 9]),
        normalize=True,
        margins=True,
    )
    assert_reads_as(table, labels=[1, 2, 3], n=62, missing=9)


def test_n_for_groups():
    gss = ct.datasets.load("gss_spending")
    sizes = gss.sum(gss.dims[1:])
    for n in ({2014: 1061, "2004": 1172}, sizes.to_series(), sizes):
        assert_allclose((gss / sizes).ctab.table(by="year", n=n), gss)
    assert_allclose((gss / gss.sum()).ctab.table(by="year", n=2233), gss)
    assert (gss / sizes).ctab.ms2_measure(by="year", n=500)["n"].tolist() == [500, 500]
    with pytest.raises(ct.TableError, match="each group's sample size"):
        (gss * 0.37).ctab.table(by="year", n=2233)
    with pytest.raises(ct.TableError, match="for year = '2014'"):
        (gss / sizes).ctab.table(by="year", n={2004: 1172})


@pytest.mark.parametrize("normalize", ["index", "columns"])
@pytest.mark.parametrize("margins", [False, True])
def test_conditional_proportions_are_refused(normalize, margins):
    table, rows = crosstab(normalize=normalize, margins=margins), respondents()
    nested = pd.crosstab([pd.Series(rows.index % 2, name="g"), rows.x], rows.y, normalize=normalize)
    for form, by in (
        (table, None),
        (table.round(2), None),
        ((100 * table).round(1), None),
        (nested, "g"),
        (crosstab(normalize="index").assign(base=[12, 17, 19]), None),
    ):
        with pytest.raises(ct.TableError, match="joint table is lost"):
            form.ctab.kappa(n=48, by=by)


@pytest.mark.parametrize("labels", [LEVELS, [0, 1, 2], [1, 2, 3]])
def test_labels_in_a_first_column(labels):
    table = crosstab(respondents(T, labels))
    unnamed = pd.read_csv(io.StringIO(table.rename_axis(None).to_csv()))
    for form in (table.reset_index(), table.reset_index().iloc[1:], unnamed):
        with pytest.raises(ct.TableError, match="index_col=0"):
            form.ctab.symmetry_test()
