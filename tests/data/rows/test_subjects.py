"""How the rows of long data are linked, and columns that come from other libraries."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import dask.dataframe as dd
import matplotlib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from pandas.testing import assert_frame_equal

import ctab_accessor as ct

LONG = {"items": "y", "id": "id", "wave": "t"}
KINDS = [lambda rows: rows, lambda rows: dd.from_pandas(rows, 3), pl.from_pandas]


@pytest.fixture
def long(rng):
    rows = pd.DataFrame({"id": np.arange(60).repeat(2), "t": ["pre", "post"] * 60})
    return rows.assign(
        y=rng.integers(1, 4, 120), arm=np.where(rows.id % 2, "a", "b"), w=1.0 + rows.id % 3
    )


@pytest.mark.parametrize("kind", KINDS)
def test_ids_that_nearly_match(long, kind):
    ids = "S" + long.id.astype(str)
    respelt = ids.where(long.t == "pre", ids.str.lower() + " ")
    with pytest.raises(ct.TableError, match=r"No id has two waves.*nearly match"):
        ct.tabulate(kind(long.assign(id=respelt)), **LONG)
    with pytest.warns(ct.TableWarning, match="nearly match.*'s31 '"):
        survey = ct.survey(
            kind(long.assign(id=respelt.where(long.id == 31, ids))), **LONG, missing=np.nan
        )
    assert survey.table().sum() == 59
    different = ids.where(long.id != 31, "s30")  # who have both waves, as S30 does
    assert ct.tabulate(kind(long.assign(id=different)), **LONG).sum() == 60


def test_a_number_and_its_text_as_ids(long):
    ids = long.id.astype(object).where(long.t == "pre", long.id.astype(str))
    with pytest.raises(ct.TableError, match=r"nearly match.*0, '0'"):
        ct.survey(long.assign(id=ids), **LONG)


@pytest.mark.parametrize("kind", KINDS)
def test_a_value_at_baseline_holds_for_the_id(long, kind):
    sparse = long.assign(arm=long.arm.where(long.t == "pre"), w=long.w.where(long.t == "pre"))
    options = {**LONG, "by": "arm", "weights": "w", "strata": "arm"}
    assert_frame_equal(
        ct.survey(kind(sparse), **options).change(), ct.survey(kind(long), **options).change()
    )


@pytest.mark.parametrize("kind", KINDS)
def test_parameters_share_their_subjects(long, kind, rng, tmp_path):
    other = long.assign(y=long.y.where(rng.random(120) < 0.8, 2))
    both = pd.concat([long.assign(p="pain"), other.assign(p="sleep")], ignore_index=True)
    table = ct.tabulate(kind(both), **LONG, by="p")
    np.testing.assert_array_equal(table.sel(p="sleep"), ct.tabulate(other, **LONG))
    table.astype(float).to_netcdf(tmp_path / "table.nc", engine="scipy")
    for form in (table, xr.load_dataarray(tmp_path / "table.nc", engine="scipy")):
        with pytest.warns(ct.TableWarning, match="share subjects"):
            form.ctab.compare("change")
    found = ct.survey(kind(both), **LONG, by="p").compare(
        "change", kind="mean_change", interval="wald"
    )
    paired = np.diff((long.y - other.y).to_numpy().reshape(60, 2))
    assert found["estimate"].item() == pytest.approx(paired.mean())
    assert found["std_error"].item() == pytest.approx(paired.std(ddof=1) / np.sqrt(60))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("call", [ct.survey, ct.tabulate])
def test_empty_long_data(long, kind, call):
    with pytest.raises(ct.TableError, match="no rows"):
        call(kind(long[:0]), **LONG)


def test_replicate_weights_from_a_generator(long, rng):
    rows = long.assign(
        x=long.y[::-1].to_numpy(), **{f"r{k}": rng.poisson(1, 120) * long.w for k in range(9)}
    )
    options = {"items": ["x", "y"], "weights": "w", "replicate_method": "bootstrap"}
    names = [f"r{k}" for k in range(9)]
    found, expected = (
        ct.survey(rows, **options, replicate_weights=x) for x in (iter(names), names)
    )
    assert_frame_equal(found.change(), expected.change())


@pytest.mark.parametrize("name", ["Int64", "Int128", "Object"])
def test_large_polars_ids_beside_a_null(name):
    ids = pl.Series([2**53, 2**53 + 1, 2**53 + 1, None], dtype=getattr(pl, name))
    rows = pl.DataFrame({"g": ids, "a": [1, 2, 1, 2], "b": [1, 2, 2, 2]})
    table = ct.tabulate(rows, ["a", "b"], by="g", missing=np.nan)
    assert table.sum(["a", "b"]).values.tolist() == [1, 2]


def test_a_lazy_frame_is_never_joined_across_runs(rng):
    rows = pl.DataFrame({"a": np.arange(200) % 2}).with_columns(b="a", g="a")
    shuffled = rows.lazy().map_batches(lambda x: x[rng.permutation(200)], projection_pushdown=False)
    table = ct.survey(shuffled, ["a", "b"]).table(by="g")
    assert table.values.reshape(2, 4).tolist() == [[100, 0, 0, 0], [0, 0, 0, 100]]


@pytest.mark.parametrize("call", [ct.tabulate, lambda *x, **y: ct.survey(*x, **y).table()])
def test_categories_that_differ_between_partitions(long, tmp_path, call):
    long = long.assign(
        y=long.y.map({1: "poor", 2: "good", 3: "fair"}),
        t=long.t.map({"pre": "week 2", "post": "week 10"}),
    )
    parts = [x for _, x in long.groupby(["t", "y"])][::-1]
    for k, part in enumerate(parts):
        part.to_csv(tmp_path / f"{k}.csv", index=False)
    dtypes = {"t": "category", "y": "category"}
    found, expected = (
        call(x, **LONG)
        for x in (dd.read_csv(tmp_path / "*.csv", dtype=dtypes), long.astype(dtypes))
    )
    assert found.identical(expected)
    assert found.dims == ("week 2", "week 10")


def test_a_blank_second_stage_unit_in_a_long_battery(rng, monkeypatch):
    monkeypatch.setattr("ctab_accessor._data.dask.survey._MOST_PATTERNS", 10)
    rows = pd.DataFrame(rng.integers(1, 4, (600, 6)), columns=list("abcdef"))
    rows = rows.assign(
        school=np.arange(600) % 20, pupil=np.where(np.arange(600) % 3, np.arange(600), np.nan)
    )
    options = {"items": list("abcdef"), "psu": ["school", "pupil"]}
    found, expected = (ct.survey(x, **options).shares() for x in (dd.from_pandas(rows, 3), rows))
    assert_frame_equal(found, expected)


def test_ordered_dictionaries_that_differ_between_chunks():
    def table(*orders):
        chunks = [
            pa.DictionaryArray.from_arrays(list(range(len(x))), list(x), ordered=True)
            for x in orders
        ]
        return pa.table(dict.fromkeys("ab", pa.chunked_array(chunks)))

    assert ct.tabulate(table("kz", "qkz"), ["a", "b"])["a"].values.tolist() == list("qkz")
    with pytest.warns(ct.TableWarning, match="do not determine one order"):
        ct.tabulate(table("kz", "zk"), ["a", "b"])


def test_pages_from_several_threads_leave_no_trace(tmp_path):
    report = ct.table([[30, 11], [3, 20]]).ctab.report()
    report.to_html(tmp_path / "first.html")  # which imports what it needs
    settings, filters = dict(matplotlib.rcParams.copy()), list(warnings.filters)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(report.to_html, [tmp_path / f"{k}.html" for k in range(3)]))
    assert len({path.read_bytes() for path in tmp_path.iterdir()}) == 1
    assert (dict(matplotlib.rcParams.copy()), warnings.filters) == (settings, filters)
