"""Respondent rows as survey tools, pandas, Arrow and Dask hand them over."""

import io

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from tests.helpers import M, assert_reads_as, caught, order_of, respondents

ITEMS = ["x", "y"]
WORDS = ["sand", "clay", "rock"]


@pytest.fixture
def rows():
    return respondents(M, [1, 2, 3]).assign(
        age=np.arange(90) % 60 + 20,
        age_group=np.arange(90) % 13,
        date=pd.date_range("2020-12-01", periods=90)[::-1],
        arm=["a", "b", None] * 30,
    )


def sizes(grouped):
    with caught():
        return grouped.ctab.survey(ITEMS).kappa()


def test_qualtrics_header_rows():
    text = 'x,y\nBefore?,After?\n"{""ImportId"":""QID1""}","{""ImportId"":""QID2""}"\n1,2\n2,2\n'
    with pytest.raises(ct.TableError, match=r"Qualtrics.*skiprows=\[1, 2\]"):
        pd.read_csv(io.StringIO(text)).ctab.survey(ITEMS)


def test_checkboxes():
    ticks = pd.DataFrame({"x": [1, 1, None, None], "y": [1, None, 1, None], "z": [1, 1, 1, None]})
    for items in (ITEMS, list("xyz")):
        with pytest.raises(ct.TableError, match=r"notna\(\)"):
            ticks.ctab.survey(items)


def test_statas_missing_values(tmp_path):
    rows = pd.concat([respondents(M, [1.0, 2.0, 3.0]), pd.DataFrame({"x": [1.0], "y": [np.nan]})])
    rows.to_stata(tmp_path / "rows.dta", write_index=False)
    read = pd.read_stata(tmp_path / "rows.dta", convert_missing=True)
    with pytest.warns(ct.TableWarning, match="Left out 1 observation with a missing"):
        assert_reads_as(read.ctab.tabulate(ITEMS), M, [1, 2, 3])


@pytest.mark.parametrize(
    "waves",
    [
        ["pre", "post"],
        ["Before", "After"],
        ["wave 2", "wave 10"],
        ["T1", "T2"],
        ["baseline", "week 4"],
        ["9", "10"],
        ["Post-test", "Follow-up"],
    ],
)
def test_waves_are_in_time_order(waves):
    long = respondents(M).set_axis(waves, axis=1).reset_index().melt("index", var_name="time")
    table = long.iloc[::-1].ctab.tabulate("value", id="index", wave="time")
    assert list(table.dims) == waves
    assert table.values.tolist() == M


def test_a_table_remembers_its_groups(rows, tmp_path):
    table = rows.dropna().assign(old=lambda x: x.age > 50).ctab.tabulate(ITEMS, by=["arm", "old"])
    table.to_netcdf(tmp_path / "table.nc", engine="scipy")
    expected = table.ctab.table(by=["arm", "old"])
    for form in (table, xr.load_dataarray(tmp_path / "table.nc", engine="scipy")):
        assert form.ctab.shares()[["arm", "old", "count"]].equals(
            expected.ctab.shares()[["arm", "old", "count"]]
        )
    assert table.ctab.table(by="arm").equals(expected.sum("old"))


def test_a_key_never_replaces_a_column(rows):
    survey = rows.groupby(rows.age >= 50).ctab.survey(ITEMS, psu="age_group")
    assert "13 PSUs" in repr(survey)
    assert survey.shares()["age_group"].unique().tolist() == [False, True]


def test_keys_are_those_that_pandas_resolved(rows):
    kinds = pd.Categorical(rows.arm, ["b", "unused", "a"])
    for grouped in (
        rows.groupby([rows.date.dt.year, rows.date.dt.month]),
        rows.set_axis(pd.Index(np.arange(90) % 2, name="age")).groupby(level="age"),
        rows.groupby("arm", dropna=False),
        rows.assign(arm=kinds).dropna().groupby("arm", observed=False),
        rows.assign(arm=kinds).dropna().groupby("arm", observed=True),
        rows.rename(columns={"age_group": np.int64(7)}).groupby(np.int64(7)),
        rows.groupby(pd.Grouper(key="date", freq="MS")),
        rows.groupby(lambda k: k % 4),
    ):
        result, expected = sizes(grouped), grouped.size()
        assert result.loc[result.n > 0, "n"].tolist() == expected[expected > 0].tolist()
        if expected.index.nlevels == 1:
            assert list(map(str, result.iloc[:, 0])) == list(map(str, expected.index))
    monthly = rows.groupby([pd.Grouper(key="date", freq="MS"), "arm"])
    assert_frame_equal(
        sizes(monthly).iloc[:, 1:],
        sizes(rows.groupby([rows.date.dt.to_period("M"), "arm"])).iloc[:, 1:],
    )


def test_arrow_dictionaries_keep_their_order():
    rows = (
        respondents(M, WORDS)
        .astype(pd.CategoricalDtype(WORDS, ordered=True))
        .assign(g=pd.Categorical(list("ba") * 45))
    )
    read = pd.read_parquet(io.BytesIO(rows.to_parquet()), dtype_backend="pyarrow")
    assert isinstance(read.x.dtype, pd.ArrowDtype)
    table = read.ctab.tabulate(ITEMS, by="g").sum("g", keep_attrs=True)
    assert table.values.tolist() == M
    with caught():
        assert order_of(table) == "sand < clay < rock"


def test_arrow_string_views():
    rows = respondents(M, WORDS)
    views = {
        x: pd.arrays.ArrowExtensionArray(pa.array(rows[x].tolist(), pa.string_view()))
        for x in ITEMS
    }
    assert_reads_as(pd.DataFrame(views).ctab.tabulate(ITEMS), M, WORDS)


def test_a_tuple_is_a_column_name(rows):
    nested = pd.concat({"q": rows.assign(one=1)}, axis=1)
    options = {"by": ("q", "age_group"), "counts": ("q", "one")}
    assert nested.ctab.tabulate([("q", "x"), ("q", "y")], **options).shape == (13, 3, 3)
    assert len(nested.ctab.survey([("q", "x"), ("q", "y")], **options).shares()) == 13 * 6


def test_dask_partitions_with_different_categories():
    rows = respondents(M, WORDS).sort_values(ITEMS)
    parts = [
        part.astype(pd.CategoricalDtype([x for x in WORDS if x in part.values], ordered=True))
        for part in (
            rows[rows.isin(WORDS[1:]).all(axis=1)],
            rows[~rows.isin(WORDS[1:]).all(axis=1)],
        )
    ]
    lazy = dd.from_map(lambda part: part, parts, meta=parts[0][:0], enforce_metadata=False)
    with caught():
        assert order_of(ct.tabulate(lazy, ITEMS)) == "sand < clay < rock"


def test_the_id_is_a_dask_index():
    long = respondents(M).reset_index(names="who").melt("who", var_name="time").set_index("who")
    lazy = dd.from_pandas(long, npartitions=3)
    assert ct.tabulate(lazy, "value", id="who", wave="time", waves=ITEMS).values.tolist() == M
