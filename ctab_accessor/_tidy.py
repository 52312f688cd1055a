"""The glossary of result columns, and the only place that builds result frames."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from . import _limits
from ._errors import TableError, listing
from ._intake.scale.labels import text_of
from ._intake.table import Groups
from ._stats.numerics.arrays import Floats, Indices

_from_blocks: Any
try:
    _from_blocks = import_module("pandas.api.internals").create_dataframe_from_blocks
except ImportError:  # pandas 2
    _from_blocks = None

_FLOAT = np.dtype(float)
_PLAIN = np.ndarray, pd.arrays.ArrowStringArray
INTERVAL = ("estimate", "std_error", "conf_low", "conf_high")
_TESTED = ("statistic", "p_value", "p_adjusted")

MEASURE = ("measure", "variables", "lam", *INTERVAL, "n")
WALD_TEST = ("statistic", "dof", "p_value")
CUTS = ("s", "t", "low", "middle", "high")
TEST = ("test", "variables", *WALD_TEST, "n")
MODEL = (
    "model",
    "variables",
    "statistic",
    "pearson",
    "dof",
    "p_value",
    "aic",
    "bic",
    "converged",
    "n",
)
PARAMETER = ("model", "term", *INTERVAL, "statistic", "p_value")
CELL = ("observed", "expected", "residual")
COMPARISON = ("measure", "lam", "group_1", "group_2", *INTERVAL, *_TESTED)
PAIR = ("category_1", "category_2", "count_1", "count_2", *INTERVAL, *_TESTED, "variables", "n")
MARGIN = ("category", "share_1", "share_2", *INTERVAL, *_TESTED, "variables", "n")
SHARE = ("variable", "category", "share", "count", *INTERVAL, "n")
_STEP = ("from_variable", "to_variable", "from_category", "to_category", "count")
FLOW = (*_STEP, "share")
_GIVEN = tuple(f"given_{side}{end}" for side in "xy" for end in ("", "_low", "_high"))
CATEGORY_AGREEMENT = ("category", *INTERVAL, *_GIVEN, "variables", "n")
ATTRITION = (*_STEP[:2], "category", "count", *INTERVAL, "n", *WALD_TEST, "simulated")
TRANSITION = (*_STEP, *INTERVAL, "n")


class Labels(NamedTuple):
    """A column of labels: the distinct ones, and which of them each row has."""

    distinct: Sequence[Any] | pd.Index[Any]
    codes: Indices | int = 0


class Own(NamedTuple):
    """Numbers that nothing else refers to, so that a large result need not copy them."""

    values: Floats


def each(labels: Sequence[Any]) -> Labels:
    """A column with one label for each row of a group."""
    return Labels(labels, np.arange(len(labels)))


@lru_cache(maxsize=256)
def _text(label: str | None) -> Any:
    """One text, in the type that pandas gives to text, also if it is missing."""
    return pd.Index([label, ""]).array[:1]


def _uniform(labels: pd.Index[Any]) -> pd.Index[Any]:
    """Labels of several types, such as 1, 2 and "refused", as text: Parquet takes no mixture."""
    if labels.dtype == object and labels.inferred_type in ("mixed", "mixed-integer"):
        return pd.Index([text_of(label) for label in labels])
    return labels


def _column(value: Any, shape: tuple[int, int]) -> Any:
    if value is None or isinstance(value, str):
        texts = _text(value)
        return texts.copy() if shape == (1, 1) else texts.take(np.zeros(math.prod(shape), np.int8))
    if isinstance(value, Own):
        return value.values.reshape(-1)
    if isinstance(value, Labels):
        distinct = value.distinct if len(value.distinct) else [""]
        return _uniform(pd.Index(distinct, tupleize_cols=False)).array.take(
            _column(value.codes, shape)
        )
    value = np.asarray(value)
    if value.shape == shape:
        return value.flatten()
    column = np.empty(shape, value.dtype)
    column[...] = value
    return column.ravel()


def frame(
    groups: Groups, rows: int, columns: Sequence[str], values: Mapping[str, Any]
) -> pd.DataFrame:
    """A result with so many rows a group.

    A value is a text or None, `Labels`, or numbers that broadcast to (groups, rows).
    """
    names = [*groups.names, *columns]
    if len(set(names)) < len(names):
        clash = {name for name in names if names.count(name) > 1}
        raise TableError(
            f"The dimension {listing(sorted(clash))} has the name of a result column. Rename it, "
            "as with .rename(...) or .rename_axis(...)."
        )
    shape = len(groups), rows
    _limits.check_rows(shape[0] * rows)
    labels = groups.columns(np.arange(shape[0]).repeat(rows)) if groups.axes else {}
    data = {name: _uniform(index).array.copy() for name, index in labels.items()}
    data |= {name: _column(values[name], shape) for name in columns}
    return _assemble(data, shape[0] * rows)


@lru_cache(maxsize=64)
def _header(names: tuple[str, ...]) -> pd.Index[str]:
    return pd.Index(names)


def _assemble(data: Mapping[str, Any], rows: int) -> pd.DataFrame:
    """The frame of these columns.

    For one small table the constructor's inference takes as long as the statistics, so columns of
    numbers and text go through pandas 3's constructor for libraries.
    """
    plain = all(isinstance(x, _PLAIN) for x in data.values())
    if _from_blocks is None or not plain or rows > 100_000:
        return pd.DataFrame(data, copy=False)
    blocks, floats = [], {}
    for k, x in enumerate(data.values()):
        if x.dtype is _FLOAT:
            floats[k] = x
        else:
            blocks.append((x[None] if isinstance(x, np.ndarray) else x, np.array([k], np.intp)))
    if floats:
        blocks.append((np.array(list(floats.values())), np.array(list(floats), np.intp)))
    index = pd.RangeIndex.from_range(range(rows))
    result: pd.DataFrame = _from_blocks(blocks, index, _header(tuple(data)).view())
    return result


def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Results of one kind, one below another. Labels of several types become text."""
    columns = {}
    for name in frames[0].columns:
        parts = [frame[name] for frame in frames]
        if len({part.dtype for part in parts}) > 1:
            parts = [part.astype(object) for part in parts]
        columns[name] = _uniform(pd.Index(pd.concat(parts), tupleize_cols=False)).array
    return pd.DataFrame(columns, copy=True)
