"""Polars frames and Arrow tables, of which only the columns that are used become pandas."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from ..._errors import TableError, require_extra
from ..scale.labels import without_arrow
from .columns import unknown_column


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


def _from_arrow(array: Any, order: list[str] | None) -> Any:
    import pyarrow as pa

    values = pd.Series(pd.arrays.ArrowExtensionArray(array))
    if order is not None:  # an enum
        values = without_arrow(values).astype("category").cat.set_categories(order, ordered=True)
    is_plain = pa.types.is_dictionary(array.type) or str(array.type).endswith(("string", "view"))
    return without_arrow(values).array if is_plain else array.to_pandas().array


def as_pandas(data: Any, wanted: Iterable[Hashable]) -> pd.DataFrame:
    """A pandas frame that has at least these columns. An enum keeps its order."""
    if isinstance(data, pd.DataFrame):
        return data
    known, names = names_of(data), [x for x in dict.fromkeys(wanted) if x is not None]
    for name in (name for name in names if name not in known):
        raise unknown_column(name, known, "An argument")
    require_extra("pyarrow", "files", "A Polars frame")
    orders: dict[Hashable, list[str]] = {}
    if _library(data) == "polars":
        import polars as pl

        data = data.lazy().select([pl.nth(known.index(name)) for name in names]).collect()
        orders = {
            k: x.categories.to_list() for k, x in data.schema.items() if isinstance(x, pl.Enum)
        }
        data = data.cast(
            {k: pl.String for k, x in data.schema.items() if x == pl.Categorical}
        ).to_arrow()
    return pd.DataFrame({name: _from_arrow(data.column(name), orders.get(name)) for name in names})
