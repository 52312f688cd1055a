"""Register ``.ctab``.

pandas 2 and xarray cache an accessor, so it holds nothing but the object. An error in `__init__`
would break `dir()` on unrelated frames, so everything is checked in the methods.
"""

from __future__ import annotations

from textwrap import fill
from typing import TYPE_CHECKING, Any, overload

import pandas as pd
import pandas_flavor
import xarray as xr

from .._data.counts.reader import CountSource
from .._data.rows.foreign import grouped_rows
from .._data.source import Request, Source
from .._errors import TableError
from .analyses import Analyses
from .base import ANALYSES, Names, Topic
from .rows import RowMethods

if TYPE_CHECKING:
    from pandas.core.groupby import DataFrameGroupBy


_OTHER_METHODS = {
    "plot": Topic.OVERVIEW,
    "tabulate": Topic.ROWS,
    "survey": Topic.ROWS,
    "questionnaire": Topic.ROWS,
}


class _Accessor:
    def __repr__(self) -> str:
        """List the methods by question. It does not read the data, which may be no table."""
        lines = [".ctab answers these questions. help() on a method has its options."]
        topics = {name: x.topic for name, x in ANALYSES.items()} | _OTHER_METHODS
        for topic in Topic:
            names = [x for x in topics if topics[x] is topic and hasattr(type(self), x)]
            if names:
                start = f"  {topic.value:<32}"
                indent = " " * len(start)
                lines.append(
                    fill(", ".join(names), 88, initial_indent=start, subsequent_indent=indent)
                )
        return "\n".join(lines)


class TableAccessor(_Accessor, Analyses):
    """Analyses of a table whose variables share one set of categories."""

    def __init__(self, data: pd.DataFrame | pd.Series[Any] | xr.DataArray) -> None:
        self._data = data

    def _source(self, request: Request) -> Source:
        return CountSource(self._data, request)


class DataFrameAccessor(TableAccessor, RowMethods):
    """Analyses of a crosstab, and `tabulate` and `survey` for respondent rows."""

    _data: pd.DataFrame

    def _rows(self, by: Names) -> tuple[pd.DataFrame, Names]:
        return self._data, by


class GroupByAccessor(_Accessor, RowMethods):
    """`tabulate` and `survey`, with the groupby's keys as `by`."""

    def __init__(self, grouped: Any) -> None:
        self._grouped = grouped

    def _rows(self, by: Names) -> tuple[pd.DataFrame, Names]:
        return grouped_rows(self._grouped, by)


@overload
def accessor(obj: pd.DataFrame) -> DataFrameAccessor: ...
@overload
def accessor(obj: pd.Series[Any] | xr.DataArray) -> TableAccessor: ...
@overload
def accessor(obj: DataFrameGroupBy[Any, Any]) -> GroupByAccessor: ...
def accessor(obj: Any) -> Any:
    """Return ``obj.ctab`` with its static type, which type checkers and editors cannot infer.

    Parameters
    ----------
    obj : DataFrame, Series, DataArray or DataFrameGroupBy
        A table of counts, or respondents' rows.

    Returns
    -------
    accessor
        The same as ``obj.ctab``.

    Examples
    --------
    >>> import ctab_accessor as ct
    >>> ct.accessor(ct.datasets.load("vision")).symmetry_test()["dof"].item()
    6
    """
    if not isinstance(found := getattr(obj, "ctab", None), _Accessor):
        raise TableError(
            "accessor takes a pandas DataFrame, Series or groupby, or an xarray DataArray: got "
            f"{type(obj).__name__}. Use ct.table for other counts, and ct.survey for other rows."
        )
    return found


pandas_flavor.register_dataframe_accessor("ctab")(DataFrameAccessor)
pandas_flavor.register_series_accessor("ctab")(TableAccessor)
pandas_flavor.register_dataframe_groupby_accessor("ctab")(GroupByAccessor)
xr.register_dataarray_accessor("ctab")(TableAccessor)  # type: ignore[no-untyped-call]
