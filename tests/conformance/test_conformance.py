"""What every declared analysis must satisfy, in every container, storage and design."""

import copy
from unittest import mock

import dask
import dask.dataframe as dd
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from ctab_accessor._api.base import ANALYSES
from ctab_accessor._data.dask import merging
from ctab_accessor._data.dask.survey import DaskFrame
from ctab_accessor._variance import jackknife
from tests.conformance.common import (
    ACROSS_GROUPS,
    DESIGNS,
    ITEMS,
    assert_same,
    each_of,
    every_design,
    examples,
    numbers,
    outcomes,
    survey,
    surveys,
)


def test_every_public_method_is_declared():
    public = {name for name in dir(ct.Survey) if not name.startswith("_")}
    assert public - {"banner", "plot", "weights"} == ANALYSES.keys()


@every_design
@examples(2)
@given(surveys())
def test_a_batch_equals_its_slices(design, rows):
    """Under a design, a slice is a domain: the other respondents stay, without their answers."""
    whole = outcomes(survey(rows, design), ACROSS_GROUPS, by="g")
    alone = rows.assign(**rows[ITEMS].where(rows["g"] == "b"))
    part = {name: x and [f[f["g"] == "b"] for f in x] for name, x in whole.items()}
    found = outcomes(survey(alone, design), ACROSS_GROUPS)
    assert_same(found, part, numbers)


@each_of(x for x in DESIGNS if x != "counts")
@examples(2)
@given(surveys())
def test_rows_equal_their_counts(design, rows):
    repeated = rows.loc[rows.index.repeat(rows["k"])]
    assert_same(
        outcomes(survey(rows, design, counts="k"), by="g"),
        outcomes(survey(repeated, design), by="g"),
    )


def _long(rows):
    long = rows.reset_index().melt(["index", "g"], ITEMS, "wave")
    return ct.survey(long, "value", id="index", wave="wave", waves=ITEMS)


def _array(rows):
    return ct.tabulate(rows, ITEMS, "g")


CONTAINERS = {
    "crosstab": lambda rows: pd.crosstab([rows.g, rows.x], [rows.y, rows.z]).ctab,
    "value_counts": lambda rows: rows.value_counts(["g", *ITEMS]).ctab,
    "sizes": lambda rows: rows.groupby(["z", "g", "y", "x"]).size().ctab,
    "shuffled array": lambda rows: (
        _array(rows)
        .transpose("z", "x", "g", "y")
        .roll(y=1, roll_coords=True)
        .assign_coords(wave=3)
        .ctab
    ),
    "chunked array": lambda rows: _array(rows).chunk(g=1).ctab,
    "polars": lambda rows: ct.survey(pl.from_pandas(rows), ITEMS),
    "arrow": lambda rows: ct.survey(pa.Table.from_pandas(rows), ITEMS),
    "groupby": lambda rows: rows.groupby("g").ctab.survey(ITEMS),
    "index level": lambda rows: rows.set_index("g").groupby(level=0).ctab.survey(ITEMS),
    "long": _long,
}


@pytest.mark.slow
@examples(2)
@given(surveys(gaps=False))
def test_every_container_gives_the_same_results(rows):
    skip = {"report"}  # which tells long data from wide
    expected = outcomes(ct.survey(rows, ITEMS), skip, by="g")
    with dask.config.set(scheduler="synchronous"):
        for container in CONTAINERS.values():
            assert_same(outcomes(container(rows), skip, by="g"), expected)


@every_design
@examples(2)
@given(surveys())
def test_merged_dask_rows_equal_pandas(design, rows):
    with dask.config.set(scheduler="synchronous"):
        found = outcomes(survey(dd.from_pandas(rows, 3), design, by="g"), by="g")
    assert_same(found, outcomes(survey(rows, design), by="g"))


@pytest.mark.slow
@pytest.mark.parametrize("design", [x for x in DESIGNS if "mar" not in x])
@examples(1)
@given(surveys())
def test_partitioned_dask_rows_equal_pandas(design, rows):
    """As if there were too many patterns to merge, and too many respondents to delete in turn."""
    with (
        dask.config.set(scheduler="synchronous"),
        mock.patch.object(DaskFrame, "_merge", return_value=None),
        mock.patch.object(jackknife, "MOST_LITERAL", 0),
        mock.patch.object(merging, "MOST_LITERAL", 0),
    ):
        found = outcomes(survey(dd.from_pandas(rows, 2), design, by="g"), {"report"}, by="g")
        assert_same(found, outcomes(survey(rows, design), {"report"}, by="g"))


@every_design
@examples(2)
@given(surveys(), st.permutations(["b", "ä", "C c"]))
def test_relabelling_and_reordering_the_rows_change_nothing(design, rows, words):
    words = words[: rows["x"].nunique()]
    worded = rows.assign(**rows[ITEMS].replace(dict(enumerate(words, 1))))[::-1]
    found = outcomes(survey(worded, design, categories=words), by="g")
    assert_same(found, outcomes(survey(rows, design), by="g"), numbers)


@every_design
@examples(1)
@given(surveys())
def test_the_rows_are_untouched(design, rows):
    before = copy.deepcopy(rows)
    outcomes(survey(rows, design), by="g")
    assert_frame_equal(rows, before, check_exact=True)
    assert rows.attrs == before.attrs


@examples(1)
@given(surveys(gaps=False))
def test_the_counts_are_untouched(rows):
    array = _array(rows).astype(float)
    before = array.copy(deep=True)
    array.values.flags.writeable = False
    outcomes(array.ctab, by="g")
    xr.testing.assert_identical(array, before)
    frame = pd.crosstab([rows.g, rows.x], [rows.y, rows.z], margins=True)
    before = frame.copy()
    outcomes(frame.ctab, by="g")
    assert_frame_equal(frame, before, check_exact=True)
