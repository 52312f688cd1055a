"""The counts themselves, as a labelled DataArray."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from .._data.counts.cells import is_whole
from .._data.pairs import loss_tables, steps_of
from .._data.rows.answers import Answers
from .._data.rows.frames import SurveyColumns
from .._data.rows.reader import read_available, read_complete, warn_of_incomplete
from .._data.survey import counted_answers
from .._data.table import Table
from .._diagnostics import Diagnostic, as_notes, collected, deduplicated
from .._labels.options import CategoryOptions
from .._numerics.arrays import BLOCK, Floats, Indices
from .._statistic import View
from .._storage.counts import Counts
from .attrition import dropout_notes, losses

_MOST_CHECKED_CATEGORIES = 30


def as_array(table: Table) -> xr.DataArray:
    """Return the dense counts, in memory of their own. A Dask array stays lazy."""
    sample = table.sample
    if isinstance(sample.storage, Counts):
        return table.to_array(sample.storage.tables.astype(float), "count")
    is_known = sample.variance.identified_shares(sample, View.CELLS)
    return table.to_array(np.where(is_known, sample.counts(), np.nan), "count")


def _dropout(answers: Answers, options: CategoryOptions) -> list[Diagnostic]:
    """Return a note if dropout depends on the answers, which the table itself will not show."""
    with collected():
        available = read_available(replace(answers, groups=[]), options, tell=False)
        whole = answers.counts is None or is_whole(answers.counts)
        if not whole or len(available.scale) > _MOST_CHECKED_CATEGORIES:
            return []
        steps = steps_of(available.variables)
        return dropout_notes(losses(loss_tables(available, steps), steps, 0.95), 0.05)


def tabulate_rows(data: Any, names: SurveyColumns, options: CategoryOptions) -> xr.DataArray:
    """Count the rows of any kind of frame."""
    naming = names.naming(data)
    with deduplicated() as diagnostics:
        answers, earlier = counted_answers(data, names)
        table = read_complete(answers, options)
        warn_of_incomplete(table, of_margins=True)
    dropout = _dropout(answers, options) if table.sample.n.sum() < answers.count() else []
    used = {*table.variables, *table.groups.names, naming.question}
    naming = naming._replace(titles={k: x for k, x in naming.titles.items() if k in used})
    table = replace(table, notes=(*table.notes, *dropout), naming=naming)
    table, counted = table.after([*earlier, *as_notes(diagnostics)]), table.sample.sums(View.CELLS)
    whole = answers.counts is None or is_whole(answers.counts) or is_whole(counted)
    return table.to_array(_as_integers(counted) if whole else counted, "count")


def _as_integers(counts: Floats) -> Indices:
    """Convert counts to integers in place, since a table may take most of the memory."""
    counts = np.ascontiguousarray(counts)
    source = counts.reshape(-1)
    target = counts.reshape(-1).view(np.int64)
    for start in range(0, len(source), BLOCK):
        target[start : start + BLOCK] = np.rint(source[start : start + BLOCK])
    return target.reshape(counts.shape)
