"""Account for the cells of a grid that are not the crosstab's counts or labels.

Each is a total that adds up, or text outside the table. Anything else is an error or a warning.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cache
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from .._data.counts.containers import open_container
from .._data.counts.totals import drop_totals, is_sure_total, is_total_word
from .._diagnostics import Cause, collected, warn
from .._errors import TableError, listing
from .._labels.labels import LabelKey, key_of
from .._labels.options import CategoryOptions
from .._labels.vocabulary import listed, plain
from .grid import cell_of, filled, is_sentence
from .locating import Found, is_caption, is_count, label_key, stand_for_counts


def check_whole(found: Found) -> None:
    """Refuse a table of which no range of cells holds all the counts, and nothing else."""
    grid, block, _ = found
    headers = grid.rows[max(block.header - 1, 0) : block.body[0]]
    if margins := [x for row in headers for x in row if plain(x) in listed("error_headers")]:
        raise TableError(
            f"The columns headed {margins[0]!r} hold margins of error, which are no counts. Delete "
            "them from the file, and any header that comes again."
        )
    header = grid.rows[block.header]
    labels = {cell_of(grid.rows[at], block.stub) for at in block.body}
    for at in range(block.body[-1] + 1, len(grid.rows) - 1):
        label = cell_of(grid.rows[at + 1], block.stub)
        if grid.rows[at] == header and label in header and label not in labels:
            raise TableError(
                f"The header comes again in row {at + 1}, and the table goes on below it. Delete "
                "that row, and any text above it that is no part of the table."
            )


def check_other_rows(found: Found) -> None:
    """Tell of the rows around a table that have something in its columns of counts."""
    grid, block, _ = found
    body = set(block.body)
    labels = {x for at in block.body for x in grid.rows[at][: block.stub + 3]}
    unlabelled = [at for at in block.body if not filled(grid.rows[at][: block.stub + 1])]
    if len(unlabelled) > 1:
        raise TableError(
            f"Rows {listing([at + 1 for at in unlabelled])} have no label, as lines of percentages "
            "do. Export the counts alone, or label those rows."
        )
    titles = set(takewhile(grid.rows.__getitem__, range(block.header, -1, -1)))
    for at, row in enumerate(grid.rows):
        if at in body or at in titles:
            continue
        if not (cells := {k: row[k] for k in block.columns if cell_of(row, k) is not None}):
            continue
        counts = [k for k, cell in cells.items() if is_count(cell)]
        place = grid.where(at, found.column([*counts, *cells][0]))
        if at > block.body[-1] and len(counts) > 1:
            raise TableError(
                f"The table seems to be {found.span}, but {place} has more counts below it. Give "
                f"the range of one table, as in cells={found.span!r}."
            )
        if at < block.header:
            could_be_data = len(counts) > 1
        else:
            words = [x for x in cells.values() if not (is_caption(x) or x in labels)]
            could_be_data = bool(counts or (words and cell_of(row, block.stub) is not None))
        if could_be_data and not is_caption(filled(row)[0]):
            warn(
                Cause.DROPPED_DATA,
                f"Cell {place} was left out, with its row: {listing(filled(row))}.",
                f"If it is not part of the table, pass cells={found.span!r}. If it is, fill in its "
                "counts.",
            )


def count_columns(found: Found, labels: set[LabelKey], notes: list[str]) -> list[int]:
    """Return the columns of counts, and tell of the others unless they are labels or remarks."""
    grid, (header, stub, body, *_), _ = found
    columns: list[int] = []
    for k in range(stub + 1, max(len(grid.rows[at]) for at in (header, *body))):
        head = cell_of(grid.rows[header], k)
        cells = filled([cell_of(grid.rows[at], k) for at in body])
        is_remarks = plain(head) in listed("remark_headers") or is_total_word(key_of(head))
        if (head is not None and label_key(head) in labels) or any(map(is_count, cells)):
            columns.append(k)
        elif cells and not is_remarks and head is not None and stand_for_counts(cells):
            columns.append(k)  # which names the first cell that is no count
        elif cells:
            notes.append(f"Left out the column {head!r} of the file, which holds no counts.")
            are_labels = not columns and len(set(cells)) == len(cells) >= len(body) - 1
            if not (head is None or is_remarks or are_labels or all(map(is_sentence, cells))):
                warn(
                    Cause.DROPPED_DATA,
                    f"The column {head!r} under {grid.where(header, found.column(k))} was left "
                    f"out, since it holds {listing(cells)}.",
                    "If those stand for counts, put the counts in. If not, leave it out of cells=.",
                )
    return columns[::-1] if found.width else columns


def _summed_over(label: Any) -> tuple[Any, bool]:
    """Return the group that a label names, if any, and whether it names a total: "Men Total"."""
    if is_total_word(key := key_of(label)):
        return None, True
    group, _, word = str(key).rpartition(" ")
    return (key_of(group), True) if group and is_sure_total(word) else (key, False)


def _is_subtotal(frame: pd.DataFrame) -> list[bool]:
    """Return which rows are totals of the rows that share their other labels."""
    lines = [list(map(_summed_over, x)) for x in frame.index.to_frame().itertuples(index=False)]
    keys = [[key for key, _ in x] for x in lines]
    is_total = [any(y for _, y in x) for x in lines]
    values = np.nan_to_num(frame.to_numpy())

    @cache
    def sums(levels: tuple[int, ...]) -> dict[Any, Any]:
        found: dict[Any, Any] = defaultdict(float)
        for key, row, total in zip(keys, values, is_total, strict=True):
            found[tuple(key[k] for k in levels)] += row * (not total)
        return found

    def adds_up(at: int) -> bool:
        levels = tuple(k for k, key in enumerate(keys[at]) if key is not None)
        return np.allclose(sums(levels)[tuple(keys[at][k] for k in levels)], values[at], 1e-9, 1e-9)

    return [total and adds_up(at) for at, total in enumerate(is_total)]


def without_totals(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Drop the totals that are beyond doubt. An analysis has the options that settle the others."""
    if frame.index.nlevels > 1 or frame.columns.nlevels > 1:
        rows = np.array(_is_subtotal(frame))
        columns = np.array(_is_subtotal(frame.T))
        for axis in (frame.index[~rows], frame.columns[~columns]):
            outer = axis.get_level_values(0) if axis.nlevels > 1 else ()
            if wrong := [x for x in outer if all(_summed_over(x)) and _summed_over(x)[0] in outer]:
                raise TableError(
                    f"{listing(wrong)} is not the sum of its group. Correct it, or delete it."
                )
        if not (dropped := [*frame.index[rows], *frame.columns[columns]]):
            return frame
        notes.append(f"Left out the totals {listing(dropped)}, which add up.")
        return frame.loc[~rows, ~columns]
    if frame.index.has_duplicates:
        return frame
    axes, roles, load = open_container(frame, None, None)
    with collected() as doubts:
        try:
            _, kept, dropped = drop_totals(load().values, axes, roles, CategoryOptions(None, []))
        except TableError:
            return frame
    if doubts or not dropped:
        return frame
    notes += dropped
    return frame.loc[frame.index.isin(kept[0].index), frame.columns.isin(kept[1].index)]
