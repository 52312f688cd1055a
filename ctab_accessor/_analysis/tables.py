"""The counts themselves, with their labels."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from .._data.counts.cells import is_whole
from .._data.dask.frames import count_partitions
from .._data.rows.available import read_available
from .._data.rows.columns import column_names
from .._data.rows.foreign import as_pandas, is_dask, names_of
from .._data.rows.long_data import Layout, as_wide
from .._data.rows.reader import Answers, read_answers, read_rows
from .._data.table import Table
from .._diagnostics import as_notes, collected, deduplicated
from .._labels import stored
from .._labels.options import Choices
from .._numerics.arrays import BLOCK, Floats, Indices
from .._numerics.views import View
from .._variance.counts import Counts
from .models.attrition import dropout_notes, losses
from .shares import steps_of

_MOST_CHECKED_CATEGORIES = 30


def as_array(table: Table) -> xr.DataArray:
    """The dense counts, in memory of their own. A Dask array stays lazy."""
    sample = table.sample
    if isinstance(sample, Counts):
        return table.to_array(sample.tables.astype(float), "count")
    return table.to_array(np.where(sample.known(View.CELLS), sample.counts(), np.nan), "count")


def _dropout(answers: Answers, choices: Choices) -> list[str]:
    """The table will not show who was left out, so this is the time to look."""
    with collected():
        available = read_available(replace(answers, groups=[]), choices, None, tell_losses=False)
        whole = available.counts is None or is_whole(available.counts)
        if not whole or len(available.scale) > _MOST_CHECKED_CATEGORIES:
            return []
        steps = steps_of(available.variables)
        return dropout_notes(losses(available.losses(steps), steps), 0.05)


def tabulate_rows(
    data: Any,
    items: Any,
    by: Any,
    counts: Hashable,
    choices: Choices,
    layout: Layout,
) -> xr.DataArray:
    """Count the rows of any kind of frame."""
    items, by = (column_names(names_of(data), names) for names in (items, by))
    question = str(layout.answer(items)) if layout.is_long else ""
    with deduplicated() as messages:
        if is_dask(data):
            answers = count_partitions(data, items, by, counts, layout)
        else:
            data = as_pandas(data, [*items, *by, counts, *layout[:2]])
            rows, items = as_wide(data, items, layout, by + [counts] * (counts is not None))
            answers = read_answers(rows, items, by, counts)
        answers = answers.distinct()
        table = read_rows(answers, choices)
    earlier = [] if is_dask(data) else stored.notes_in(data.attrs)
    notes = table.notes
    if table.sample.n.sum() < answers.size:
        notes += tuple(_dropout(answers, choices))
    table = replace(table, notes=notes, question=question).after([*earlier, *as_notes(messages)])
    counted = table.sample.sums(View.CELLS)
    whole = answers.counts is None or is_whole(answers.counts) or is_whole(counted)
    return table.to_array(_as_integers(counted) if whole else counted, "count")


def _as_integers(counts: Floats) -> Indices:
    """In the same memory, since a table may take most of what there is."""
    counts = np.ascontiguousarray(counts)
    source, target = counts.reshape(-1), counts.reshape(-1).view(np.int64)
    for start in range(0, len(source), BLOCK):
        target[start : start + BLOCK] = np.rint(source[start : start + BLOCK])
    return target.reshape(counts.shape)
