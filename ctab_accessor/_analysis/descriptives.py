"""Plain facts of a table, from which a report chooses what to tell."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .._data.table import Table
from .._numerics.arrays import Floats, ratio
from .._statistic import View
from .._storage.rows import Rows
from .trial_data import ATTENDED

_ENOUGH_FOR_A_STAYER = 10
"""With so many observations for each category, an empty diagonal is no accident."""


def has_only_movers(table: Table) -> bool:
    """Return whether the diagonal is blank, or is zero in too large a table for chance."""
    if table.movers or len(table.variables) > 2 or len(table.scale) < 3:
        return table.movers
    counts = table.sample.sums(View.CELLS).sum(axis=0)
    is_small = table.is_sized and counts.sum() < _ENOUGH_FOR_A_STAYER * len(counts)
    return not (np.trace(counts) or is_small)


def most_varied_category(table: Table) -> int:
    """Return the category whose share differs most between the variables, over all groups."""
    sums = table.sample.sums(View.MARGINS).sum(axis=0)
    shares = ratio(sums, sums.sum(axis=1, keepdims=True))
    return int(np.ptp(shares, axis=0).round(12).argmax())


def answers_by_variable(table: Table) -> Floats:
    """Count those who answered each variable, in all groups together."""
    counts = table.as_given.sample.storage.total(
        lambda rows: rows.records.sums(View.MARGINS, rows.counts)
    )
    return np.asarray(counts.sum(axis=(0, 2)))


def is_anyone_lost(loss_tables: Iterable[Table]) -> bool:
    """Return whether anyone gave no answer after giving one, from the tables of `Source.losses`."""
    return any(table.sample.sums(View.CELLS)[..., 1].any() for table in loss_tables)


def last_attended(table: Table) -> int:
    """Return the last variable that a tenth as many answered as the best attended one."""
    answers = answers_by_variable(table)
    attended = np.flatnonzero(answers >= ATTENDED * answers.max())
    return int(attended[-1]) if attended[-1] > 0 else len(answers) - 1


def share_who_left(table: Table, last: int) -> float:
    """Return the share of those who answered the first variable who did not answer a later one."""

    def count(rows: Rows) -> Floats:
        began = rows.counts * (rows.records.codes[0] >= 0)
        return np.array([began @ (rows.records.codes[last] < 0), began.sum()])

    if not table.has_gaps or table.why_unpaired:
        return 0.0
    left, began = table.as_given.sample.storage.total(count)
    return round(float(left / max(began, 1)), 12)
