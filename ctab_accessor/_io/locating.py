"""Find the crosstabs in a grid, among titles, notes and blank lines.

A crosstab is a row of labels above rows that each have a label and counts. That the two sets of
labels overlap is what tells it from everything else, also when the labels are numbers.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from .._data.counts.cells import is_dash
from .._data.counts.totals import is_total_word
from .._labels.labels import LabelKey, key_of
from .grid import Grid, Row, cell_name, cell_of
from .numerals import is_numeral

_MOST_LEVELS = 4


class Block(NamedTuple):
    """Where a table is."""

    header: int
    stub: int
    """The column of the innermost row labels."""
    body: list[int]
    columns: list[int]
    fit: int
    """The labels that both sides have, less those that only the header has."""


def is_count(cell: Any) -> bool:
    """Whether a cell could be a count."""
    return is_numeral(cell) or is_dash(cell)


def label_key(cell: Any) -> LabelKey:
    """A key that ignores case."""
    key = key_of(cell)
    return key.casefold() if isinstance(key, str) else key


def _body(rows: list[Row], header: int, stub: int, columns: list[int]) -> list[int]:
    """The rows of counts. It ends at text, at another header, or where a label comes again."""
    heads = [label_key(cell_of(rows[header], k)) for k in columns]
    known, body, seen = set(heads) - {None}, list[int](), set[LabelKey]()
    preamble, gap = 0, False
    for at in range(header + 1, len(rows)):
        row = rows[at]
        if not row:
            gap = True
            continue
        label, cells = label_key(cell_of(row, stub)), [cell_of(row, k) for k in columns]
        if label not in known and list(map(label_key, cells)) == heads:
            break
        counts = sum(map(is_count, cells))
        is_line = label in known or (is_total_word(label) and any(cells))
        if not (is_line or counts > (gap and bool(body))):
            preamble += 1  # a name for the rows, or a line of units
            if body or preamble > 2:
                break
            continue
        if any(row[:stub]):
            seen.clear()
        if label is not None and label in seen:
            break
        seen.add(label)
        body.append(at)
        gap = False
    return body


def _block(rows: list[Row], header: int, stub: int) -> Block | None:
    top = rows[header]
    columns = [k for k in range(stub + 1, len(top)) if top[k] is not None]
    if len(columns) < 2 or is_numeral(cell_of(top, stub)):
        return None
    body = _body(rows, header, stub, columns)
    labels = {label_key(cell_of(rows[at], stub)) for at in body} - {None}
    if len(labels) < 2 or not any(is_count(cell_of(rows[at], k)) for at in body for k in columns):
        return None
    heads = {key for k in columns if not is_total_word(key := label_key(top[k]))}
    shared = len(heads & labels)
    if shared < 2 or 2 * shared < min(len(heads), len(labels)):
        # Without shared labels, only a header of words above counts is a table.
        counts = sum(is_count(cell_of(rows[at], k)) for at in body for k in columns)
        if len(heads) < 2 or 4 * counts < 3 * len(body) * len(columns):
            return None
        if any(map(is_numeral, top)) and not shared:
            return None
        return Block(header, stub, body, columns, -len(top) - 1)
    return Block(header, stub, body, columns, 2 * shared - len(heads))


def shares_labels(block: Block) -> bool:
    """Whether the rows and the columns have labels in common."""
    return block.fit > -len(block.columns)


def blocks(rows: list[Row], *, shared: bool) -> Iterator[Block]:
    """The tables from top to bottom: those whose sides share labels, or else any."""
    header = 0
    while header < len(rows):
        row = rows[header]
        filled = [k for k, cell in enumerate(row) if cell is not None]
        # The labels may stand under the header's first cells, or in any column before them.
        stubs = (
            range(max(filled[0] - _MOST_LEVELS, 0), filled[0] + _MOST_LEVELS)
            if len(filled) > 1
            else ()
        )
        if len(filled) > 1 and is_numeral(row[filled[0]]):
            stubs = range(max(filled[0] - _MOST_LEVELS, 0), filled[0])
        found = [
            x for stub in stubs if (x := _block(rows, header, stub)) and shares_labels(x) == shared
        ]
        if found:
            best = max(found, key=lambda block: (block.fit, block.stub if shared else -block.stub))
            yield best
            header = best.body[-1]
        header += 1


class Found(NamedTuple):
    """A table in a grid. `width` is set if the rows were reversed, to put the labels first."""

    grid: Grid
    block: Block
    width: int = 0

    def column(self, k: int) -> int:
        """Where a column is in the file."""
        return self.width - 1 - k if self.width else k

    @property
    def span(self) -> str:
        """The range that it takes up."""
        left, right = sorted(map(self.column, (self.block.stub, self.block.columns[-1])))
        return f"{cell_name(self.block.header, left)}:{cell_name(self.block.body[-1], right)}"
