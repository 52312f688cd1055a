"""Polars frames, Arrow tables and groupbys, as pandas frames of the columns that are used."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import TableError, require_extra
from ..._labels.arrow import without_arrow
from .columns import GroupKey, column, column_names, unknown_column


def _library(data: Any) -> str:
    return next(
        (
            x
            for kind in type(data).__mro__
            if (x := kind.__module__.partition(".")[0])
            in ("polars", "pyarrow", "dask", "dask_expr")
        ),
        "",
    )


def is_dask(data: Any) -> bool:
    """Whether this is a Dask DataFrame."""
    return _library(data).startswith("dask") and hasattr(data, "columns")


def names_of(data: Any) -> list[Hashable]:
    """The columns of any frame that is taken. Anything else is refused."""
    if isinstance(data, pd.DataFrame) or is_dask(data):
        return list(data.columns)
    if _library(data) == "polars" and hasattr(data, "collect_schema"):
        return list(data.collect_schema().names())
    if _library(data) == "pyarrow" and hasattr(data, "column_names"):
        return list(data.column_names)
    raise TableError(
        "Respondent rows must be a pandas or Dask DataFrame, a Polars frame or an Arrow table, not "
        f"a {type(data).__name__}. For an array of counts, use ct.table."
    )


def from_arrow(array: Any, name: Hashable, order: list[str] | None = None) -> Any:
    """Convert an Arrow column to a pandas array. `order` is that of an enum."""
    import pyarrow as pa

    values = pd.Series(pd.arrays.ArrowExtensionArray(array), name=name)
    if order is not None:
        values = without_arrow(values).astype("category").cat.set_categories(order, ordered=True)
    if pa.types.is_dictionary(array.type) or str(array.type).endswith(("string", "view")):
        return without_arrow(values).array
    plain = array.to_pandas()
    if pa.types.is_integer(array.type) and array.null_count and (plain.abs() >= 2**53).any():
        return pd.array(array.to_pylist())  # floats would merge different IDs
    return plain.array


def _from_polars(values: Any) -> Any:
    import polars as pl

    if str(values.dtype) in ("Object", "Int128", "UInt128"):  # which Arrow lacks
        return pd.Series(values.to_list(), dtype=object).array
    order = values.dtype.categories.to_list() if isinstance(values.dtype, pl.Enum) else None
    plain = values.cast(pl.String) if values.dtype == pl.Categorical else values
    return from_arrow(plain.to_frame().to_arrow().column(0), values.name, order)


def is_query(data: Any) -> bool:
    """Return whether this is a Polars `LazyFrame`, whose rows may differ each time that it runs."""
    return _library(data) == "polars" and hasattr(data, "collect")


def as_pandas(data: Any, wanted: Iterable[Hashable]) -> pd.DataFrame:
    """A pandas frame that has at least these columns. An enum keeps its order."""
    if isinstance(data, pd.DataFrame):
        return data
    known = names_of(data)
    names = [x for x in dict.fromkeys(wanted) if x is not None]
    for name in (name for name in names if name not in known):
        raise unknown_column(name, known, "An argument")
    require_extra("pyarrow", "files", "A Polars frame")
    if _library(data) == "pyarrow":
        return pd.DataFrame({name: from_arrow(data.column(name), name) for name in names})
    import polars as pl

    data = data.lazy().select([pl.nth(known.index(name)) for name in names]).collect()
    return pd.DataFrame({name: _from_polars(data[name]) for name in names})


def _values(grouping: Any, rows: pd.Index[Any]) -> pd.Series[Any]:
    # pandas has no public way to one key's value in each row. This one is the same in 2 and 3.
    codes, labels = grouping._codes_and_uniques
    vector = getattr(grouping.grouping_vector, "array", grouping.grouping_vector)
    if isinstance(vector, pd.Categorical):  # pandas may have dropped or reordered its categories
        original = getattr(grouping._orig_grouper, "dtype", None)
        return (
            pd.Series(vector, rows).cat.set_categories(original.categories)
            if isinstance(original, pd.CategoricalDtype)
            else pd.Series(vector, rows)
        )
    return pd.Series(pd.Index(labels).array.take(np.asarray(codes, np.intp), allow_fill=True), rows)


def _is_its_column(data: pd.DataFrame, name: Any, values: pd.Series[Any]) -> bool:
    own = column(data, name, "by").astype(object).to_numpy()
    theirs = values.astype(object).to_numpy()
    known = ~pd.isna(own)
    return bool((known == ~pd.isna(theirs)).all() and (own[known] == theirs[known]).all())


def grouped_rows(grouped: Any, by: Any) -> tuple[pd.DataFrame, list[Any]]:
    """Return a groupby's frame with a column for each key, and the keys followed by `by`."""
    original = grouped.obj
    data = original.copy(deep=False)
    keys = []
    taken = set[str]()
    if isinstance(data.columns, pd.MultiIndex):
        data.columns = data.columns.to_flat_index()
    for grouping in grouped._grouper.groupings:
        values = _values(grouping, data.index)
        own = grouping.name
        name = stem = "group" if own is None else str(own)
        if own in list(original.columns) and not _is_its_column(original, own, values):
            name = stem = f"{own}_group"
        for count in range(2, len(taken) + 2):
            name = f"{stem}_{count}" if name in taken else name
        taken.add(name)
        keys.append(GroupKey(name, not grouped.dropna, not grouped.observed))
        data[keys[-1]] = values.array
    return data, keys + column_names(original.columns, by)
