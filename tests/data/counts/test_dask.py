"""Dask input, on a real cluster on this machine's loopback."""

import gc
import tempfile

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from ctab_accessor._data.dask import arrays
from tests.helpers import LEVELS, caught, order_of, respondents, small_counts
from tests.studies.populations import batch

pytestmark = [small_counts, pytest.mark.usefixtures("client")]


@pytest.mark.parametrize("dtype", [object, pd.CategoricalDtype(LEVELS, ordered=True)])
def test_tabulate(dtype):
    rows = (
        respondents()
        .astype(dtype)
        .assign(g=list("ab") * 24, count=2)
        .sort_values("x", ignore_index=True)
    )
    rows.loc[3, "y"] = np.nan
    lazy = dd.from_pandas(rows, npartitions=5)
    for counts in (None, "count"):
        with pytest.warns(ct.TableWarning, match=f"Left out {2 if counts else 1} obs"):
            result = ct.tabulate(lazy, ["x", "y"], "g", counts)
        xr.testing.assert_identical(
            result, ct.tabulate(rows, ["x", "y"], "g", counts, missing=np.nan)
        )


def test_tabulate_long_data_and_empty_partitions():
    long = respondents().reset_index().melt("index", var_name="time")
    lazy = dd.from_pandas(
        pd.concat([long.assign(time="other"), long], ignore_index=True), npartitions=6
    )
    options = {"id": "index", "wave": "time", "waves": ["x", "y"], "categories": LEVELS}
    result = ct.tabulate(lazy[lazy.time != "other"], "value", **options)
    xr.testing.assert_identical(result, ct.tabulate(long, "value", **options))
    assert order_of(result) == "low < mid < high"


def test_errors_come_back_from_the_workers():
    lazy = dd.from_pandas(respondents().assign(count=[1] * 47 + [-1]), npartitions=3)
    with pytest.raises(ct.TableError, match="'count' has negative values in rows 47"):
        ct.tabulate(lazy, ["x", "y"], counts="count")
    with pytest.raises(ct.TableError, match="unknown column 'q'"):
        ct.tabulate(lazy, ["x", "q"])


@pytest.mark.parametrize(
    "analyse",
    [
        lambda x: x.collapsed_submeasures([0, 1], by="group"),
        lambda x: x.symmetry_test("exact", by="group"),
        lambda x: x.compare("kappa", by="group"),
        lambda x: x.kappa(by="group", missing=2, n=dict.fromkeys(range(11), 500)),
        lambda x: x.power_symmetry(by="group", interval="calibrated", n_resamples=99).iloc[:, :6],
    ],
)
def test_a_chunked_array_gives_the_same_frames(rng, analyse):
    tables = batch(rng.poisson(6, (11, 4, 4)))
    assert_frame_equal(analyse(tables.chunk(group=4).ctab), analyse(tables.ctab))


def test_the_data_rules_apply_to_chunks(rng):
    rows = respondents(rng.poisson(1, (3, 3, 3, 3)))
    table = pd.crosstab([rows.z, rows.u, rows.x], rows.y, margins=True).drop("All", level=0)
    array = table.stack().to_xarray().isel(y=[3, 1, 0, 2])
    lazy = array.chunk(u=1, x=2)
    assert lazy.ctab.table(by=["z", "u"]).chunks is not None
    assert_frame_equal(
        lazy.ctab.symmetry_test(by=["z", "u"]), array.ctab.symmetry_test(by=["z", "u"])
    )
    with pytest.raises(ct.TableError, match="negative"):
        (-lazy).ctab.table(by=["z", "u"])


def read_count(array, analyse):
    """How often the chunks are read."""
    reads = []

    def read(block):
        reads.append(1)
        return block

    lazy = array.chunk(group=4)
    watched = lazy.copy(data=lazy.data.map_blocks(read, meta=lazy.data._meta))
    with dask.config.set(scheduler="synchronous"), caught():
        analyse(watched.ctab)
    return len(reads) / lazy.data.npartitions


@pytest.mark.parametrize("memory", [0, 2**30])
@pytest.mark.parametrize("kind", ["integers", "floats", "text", "totals", "blanks", "shares"])
def test_chunks_are_read_twice_at_most(rng, kind, memory, monkeypatch):
    monkeypatch.setattr(arrays, "_MOST_KEPT_BYTES", memory)
    array, options = batch(rng.poisson(9, (12, 4, 4)) * (1 if kind == "integers" else 1.0)), {}
    if kind in ("text", "totals"):
        last = "Total" if kind == "totals" else "refused"
        array = array.assign_coords(
            x=[*LEVELS, last], y=[*LEVELS, last], group=list("abcdefghijkl")
        )
        array[:, 3], options = array[:, :3].sum("x"), {"missing": "refused"}
        array[:, :, 3] = array[:, :, :3].sum("y")
    elif kind == "blanks":
        array[0, 0, 1] = np.nan
    elif kind == "shares":
        array, options = array / array.sum(["x", "y"]), {"n": 200}
    assert 1 <= read_count(array, lambda x: x.kappa(by="group", **options)) <= 2
    assert 1 <= read_count(array, lambda x: x.report(by="group", **options)) <= 3


@pytest.mark.parametrize("scheduler", ["threads", "processes"])
def test_a_large_array_is_kept_in_files_for_as_long_as_it_is_needed(
    rng, monkeypatch, tmp_path, scheduler
):
    monkeypatch.setattr(arrays, "_MOST_KEPT_BYTES", 0)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    tables = batch(rng.poisson(9, (12, 4, 4)) * 1.0)
    tables[0, 0, 1] = np.nan
    with dask.config.set(scheduler=scheduler), caught():
        with dask.config.set(scheduler="threads"):
            lazy = tables.chunk(group=5, x=3).ctab.table(by="group")
        gc.collect()
        assert len(list(tmp_path.glob("ctab-*/*.npy"))) == 6
        xr.testing.assert_identical(lazy.compute(), tables.ctab.table(by="group"))
    del lazy
    gc.collect()
    assert not list(tmp_path.glob("ctab-*"))


def test_a_large_array_is_read_again_if_no_file_can_be_written(rng, monkeypatch, tmp_path):
    monkeypatch.setattr(arrays, "_MOST_KEPT_BYTES", 0)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    tables, sizes = batch(rng.poisson(9, (12, 4, 4)) / 7), dict.fromkeys(range(12), 200)
    with dask.config.set(scheduler="synchronous"):
        found = tables.chunk(group=4).ctab.kappa(by="group", n=sizes)
    assert_frame_equal(found, tables.ctab.kappa(by="group", n=sizes))


def test_the_array_is_never_loaded_whole(rng, monkeypatch):
    loaded, computed = [], arrays.computed

    def watched(title, jobs):
        loaded.extend(job.size for job in jobs if isinstance(job, da.Array))
        return computed(title, jobs)

    monkeypatch.setattr(arrays, "computed", watched)
    monkeypatch.delattr(xr.DataArray, "persist")
    monkeypatch.setattr(da.Array, "compute", None)
    tables = batch(rng.poisson(20, (400, 5, 5)).astype(float)).chunk(group=50)
    assert len(tables.ctab.fit("QS", by="group").summary) == 400
    assert max(loaded) <= 400


def test_a_cluster_keeps_an_array_of_any_size_that_needs_more_checks(rng, monkeypatch, tmp_path):
    def read(block):
        with (tmp_path / "reads").open("a") as log:
            log.write("x")
        return block

    monkeypatch.setattr(arrays, "_MOST_KEPT_BYTES", 0)
    lazy = batch(rng.poisson(9, (12, 4, 4)) / 7).chunk(group=4)
    watched = lazy.copy(data=lazy.data.map_blocks(read, meta=lazy.data._meta))
    watched.ctab.kappa(by="group", n=dict.fromkeys(range(12), 200))
    assert 1 <= len((tmp_path / "reads").read_text()) / 3 <= 2
