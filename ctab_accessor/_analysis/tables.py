"""The counts themselves, with their labels."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._errors import TableError
from .._intake.rows.dask_partitions import COUNT, count_partitions
from .._intake.rows.long_data import Layout, as_wide
from .._intake.rows.reader import read_answers, read_rows
from .._intake.scale.category_options import Choices
from .._intake.scale.labels import as_list
from .._intake.table import Table
from .._intake.tables.cells import is_whole
from .._stats.numerics.views import View
from .._stats.sampling.counts import Counts


def as_array(table: Table) -> xr.DataArray:
    """The dense counts, in memory of their own. A Dask array stays lazy."""
    sample = table.sample
    counts = sample.tables.astype(float) if isinstance(sample, Counts) else sample.counts()
    return table.to_array(counts, "count")


def tabulate_rows(
    data: Any,
    items: Any,
    by: Any,
    counts: Hashable,
    choices: Choices,
    layout: Layout,
) -> xr.DataArray:
    """Count the rows of a pandas or Dask DataFrame."""
    if isinstance(data, pd.DataFrame):
        rows, items = as_wide(data, items, layout, as_list(by) + as_list(counts))
        answers = read_answers(rows, items, by, counts)
    elif hasattr(data, "to_delayed") and hasattr(data, "columns"):
        rows, items = count_partitions(data, items, by, counts, layout)
        answers = replace(read_answers(rows, items, by, COUNT), may_hold_totals=counts is not None)
    else:
        raise TableError(
            "tabulate takes a pandas or Dask DataFrame, not a "
            f"{type(data).__name__}. Convert it first."
        )
    table = read_rows(answers, choices)
    counted = table.sample.sums(View.CELLS)
    return table.to_array(
        np.rint(counted).astype(np.int64) if is_whole(counted) else counted, "count"
    )
