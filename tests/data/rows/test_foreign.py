"""Polars frames, Arrow tables and bare arrays."""

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from tests.helpers import M, respondents, square

WORDS = ["sand", "clay", "rock"]
ROWS = respondents(M, WORDS).assign(g=["p", "q"] * 45, w=np.arange(90) % 3 + 1.0)
POLARS = pl.DataFrame(ROWS.to_dict("list")).cast(dict.fromkeys("xy", pl.Enum(WORDS)))


@pytest.mark.parametrize(
    "data",
    [
        POLARS.with_columns(pl.Series("never converted", [object()] * 90, dtype=pl.Object)),
        POLARS.lazy(),
        pa.Table.from_pandas(
            POLARS.to_pandas().astype(
                dict.fromkeys(
                    "xy",
                    ROWS.x.astype("category").cat.reorder_categories(WORDS, ordered=True).dtype,
                )
            )
        ),
    ],
)
def test_it_equals_pandas_and_an_enum_keeps_its_order(data):
    assert ct.tabulate(data, ["x", "y"]).values.tolist() == M
    expected = ROWS.ctab.survey(["x", "y"], weights="w", categories=WORDS).change(by="g")
    assert_frame_equal(
        ct.survey(data, ["x", "y"], weights="w").change(by="g"), expected, check_dtype=False
    )
    with pytest.raises(ct.TableError, match=r"unknown column 'xx'"):
        ct.survey(data, ["xx", "y"])


def test_a_polars_categorical_has_no_order():
    table = ct.tabulate(
        POLARS.cast(dict.fromkeys("xy", pl.String)).cast(dict.fromkeys("xy", pl.Categorical)),
        ["x", "y"],
    )
    with pytest.warns(ct.TableWarning, match="alphabetical"):
        table.ctab.change()


def test_long_polars_data_with_missing_answers():
    long = POLARS.with_row_index().unpivot(["x", "y"], index=["index", "g"])[1:]
    survey = ct.survey(long, "value", id="index", wave="variable", waves=["x", "y"], missing=np.nan)
    assert survey.change("net_shift", by="g")["n"].tolist() == [44, 45]


def test_an_array_is_labelled_and_copied():
    counts = np.array(M)
    table = ct.table(counts, categories=WORDS, dims=["x", "y"])
    counts[0] = 0
    assert_frame_equal(table.ctab.change(), square(M, WORDS).ctab.change())
    assert ct.table(M).ctab.change()["order"][0] == "1 < 2 < 3"
    assert ct.table([M, M]).ctab.kappa()["group"].tolist() == [0, 1]
    assert ct.table([M, M, M]).dims == ("x1", "x2", "x3")


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        ([[1, 2], [3]], {}, "different lengths"),
        ([1, 2], {}, "shape"),
        (M[:2], {}, "shape"),
        ([[1, "a"], [3, 4]], {}, r"position \[0, 1\]"),
        (M, {"categories": "ab"}, "categories"),
        (M, {"categories": [1, 2]}, "2 labels"),
        (M, {"dims": ["x", "x"]}, "different names"),
        (square(M), {}, "has labels"),
    ],
)
def test_a_bad_array_is_refused(array, options, message):
    with pytest.raises(ct.TableError, match=message):
        ct.table(array, **options)
