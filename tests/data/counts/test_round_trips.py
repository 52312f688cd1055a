"""Tables that have been through files."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xarray as xr

import ctab_accessor as ct
from tests.helpers import (
    LEVELS,
    T,
    assert_reads_as,
    crosstab,
    order_of,
    respondents,
    small_counts,
    square,
)

pytestmark = small_counts

CODED = respondents(np.pad(T, (0, 1), constant_values=1), [1, 2, 3, 9])
VALUE_LABELS = {name: dict(zip([1, 2, 3, 9], [*LEVELS, "refused"], strict=True)) for name in "xy"}


@pytest.mark.parametrize("labels", [LEVELS, [1, 2, 3]])
def test_excel_with_totals_and_a_margin_of_blank_cells(tmp_path, labels):
    path = tmp_path / "table.xlsx"
    crosstab(respondents(T, labels), margins=True).to_excel(path)
    assert_reads_as(pd.read_excel(path, engine="openpyxl", index_col=0), labels=labels)
    crosstab(respondents(T, labels)).to_excel(path, startrow=2, startcol=1)
    with pytest.raises(ct.TableError, match="index_col=0"):
        pd.read_excel(path, engine="openpyxl", index_col=0).ctab.table()


def test_excel_with_the_total_of_a_multiindex(tmp_path, rng):
    rows = respondents(rng.poisson(4, (3, 3, 3)))
    pd.crosstab([rows.z, rows.x], rows.y, margins=True).to_excel(tmp_path / "table.xlsx")
    table, clean = (
        pd.read_excel(tmp_path / "table.xlsx", engine="openpyxl", index_col=[0, 1]),
        pd.crosstab([rows.z, rows.x], rows.y),
    )
    for by in (None, "z"):
        np.testing.assert_array_equal(table.ctab.table(by=by), clean.ctab.table(by=by))


def test_stata_orders_refusals_too(tmp_path):
    CODED.to_stata(tmp_path / "rows.dta", write_index=False, value_labels=VALUE_LABELS)
    rows = pd.read_stata(tmp_path / "rows.dta")
    with pytest.warns(ct.TableWarning, match=r"missing=\['refused'\]"):
        assert order_of(crosstab(rows)) == "low < mid < high < refused"
    assert order_of(crosstab(rows), missing="refused") == "low < mid < high"
    assert_reads_as(rows.ctab.tabulate(["x", "y"], missing="refused"))


def test_spss_loses_an_order_that_the_words_restore(tmp_path):
    pyreadstat.write_sav(CODED, tmp_path / "rows.sav", variable_value_labels=VALUE_LABELS)
    rows = pd.read_spss(tmp_path / "rows.sav")
    for table in (crosstab(rows), rows.ctab.tabulate(["x", "y"])):
        assert_reads_as(table, missing="refused")
        assert order_of(table, missing="refused") == "low < mid < high"
    codes = pd.read_spss(tmp_path / "rows.sav", convert_categoricals=False)
    assert order_of(crosstab(codes), missing=9) == "1 < 2 < 3"


@pytest.mark.parametrize(
    "labels", [LEVELS, list("abc"), [3, 1, 2], ["é", 2, "z"], pd.interval_range(5, 20, 3)]
)
def test_returned_arrays_survive_netcdf(tmp_path, labels):
    rows = respondents(T, labels).astype(pd.CategoricalDtype(labels, ordered=True))
    rows["g"] = pd.Categorical(["north"] * len(rows))
    table = crosstab(rows)
    for array in (
        table.ctab.table(),
        table.ctab.fit("CS").fitted,
        rows.ctab.tabulate(["x", "y"], "g"),
    ):
        array.to_netcdf(tmp_path / "table.nc", engine="scipy")
        loaded = xr.load_dataarray(tmp_path / "table.nc", engine="scipy")
        np.testing.assert_array_equal(loaded, array)
        assert order_of(loaded, dims=["x", "y"], n=48) == order_of(table)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_a_csv_as_a_spreadsheet_saves_it(tmp_path, encoding):
    lines = [
        "; низко;средне ;высоко;Итого;",
        ";;;;;",
        "низко ;10; 6;;16;",
        "средне;2;12;5;19;",
        ";;;;;",
        " высоко;1;2;9;12;",
        "Итого;13;20;14;47;",
        ";;;;;",
    ]
    (tmp_path / "table.csv").write_bytes("\r\n".join(lines).encode(encoding))
    table = pd.read_csv(tmp_path / "table.csv", sep=";", index_col=0, encoding=encoding)
    assert_reads_as(table, [[10, 6, 0], [2, 12, 5], [1, 2, 9]], ["низко", "средне", "высоко"])
    assert order_of(table) == "низко < средне < высоко"


def test_a_csv_read_with_the_wrong_separator(tmp_path):
    square(T, LEVELS).to_csv(tmp_path / "table.csv", sep=";")
    with pytest.raises(ct.TableError, match="sep="):
        pd.read_csv(tmp_path / "table.csv", index_col=0).ctab.table()
