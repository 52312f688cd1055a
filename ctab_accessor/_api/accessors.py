"""Register ``.ctab``.

pandas 2 and xarray cache an accessor, so it holds nothing but the object. An error in `__init__`
would break `dir()` on unrelated frames, so everything is checked in the methods.
"""

from __future__ import annotations

from typing import Any

import pandas as pd
import pandas_flavor
import xarray as xr

from .._data.counts.reader import CountSource
from .._data.rows.foreign import grouped_rows
from .._data.source import Request, Source
from .analyses import Analyses
from .base import Names
from .rows import RowMethods


class TableAccessor(Analyses):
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


class GroupByAccessor(RowMethods):
    """`tabulate` and `survey`, with the groupby's keys as `by`."""

    def __init__(self, grouped: Any) -> None:
        self._grouped = grouped

    def _rows(self, by: Names) -> tuple[pd.DataFrame, Names]:
        return grouped_rows(self._grouped, by)


pandas_flavor.register_dataframe_accessor("ctab")(DataFrameAccessor)
pandas_flavor.register_series_accessor("ctab")(TableAccessor)
pandas_flavor.register_dataframe_groupby_accessor("ctab")(GroupByAccessor)
xr.register_dataarray_accessor("ctab")(TableAccessor)  # type: ignore[no-untyped-call]
