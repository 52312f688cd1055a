"""Find the crosstabs in a grid, among titles, notes and blank lines.

A crosstab is a row of labels above rows that each have a label and counts. That the two sets of
labels overlap is what tells it from everything else, also when the labels are numbers.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from operator import eq
from typing import Any, NamedTuple

from .._data.counts.cells import is_dash
from .._data.counts.totals import is_total_word
from .._labels.labels import LabelKey, key_of
from .._labels.vocabulary import is_answer_word, listed, plain
from .grid import Grid, Row, cell_name, cell_of, filled, is_remark, is_sentence
from .numerals import is_numeral

_MOST_LEVELS = 4
_MOST_ATTEMPTS = 4
"""How many headers are tried above any one row, which keeps the search linear."""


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


def is_caption(cell: Any) -> bool:
    """Return whether a cell begins a line of text, as "Source:" and "Base" do."""
    is_summary = plain(cell) in listed("summaries")
    return is_summary or is_remark(cell) or is_sentence(cell) or str(cell).endswith(":")


def stand_for_counts(cells: Sequence[Any]) -> bool:
    """Return whether cells are what is written for withheld counts: "<5", "*", or one word."""
    if len(cells) > 1 and len(set(cells)) == 1:
        return plain(cells[0]) not in listed("summaries")
    return any(re.fullmatch(r"[\W\d]+", str(x)) and x != "%" for x in cells)


def _holds_counts(label: Any, cells: Row, *, is_apart: bool) -> bool:
    """Return whether a row belongs to the table, although no column has its label."""
    counts = len(list(islice(filter(is_count, cells), 2)))
    if counts > is_apart:
        return True
    if label is None or is_caption(label):
        return False
    if counts and len(filled(cells)) == 1:  # in the first column, it may be a statistic
        return cells[0] is None or is_answer_word(label)
    return stand_for_counts(filled(cells))


def _body(rows: list[Row], header: int, stub: int, columns: list[int]) -> list[int]:
    """The rows of counts. It ends at text, at another header, or where a label comes again."""
    heads = [label_key(cell_of(rows[header], k)) for k in columns]
    known = set(heads) - {None}
    body = list[int]()
    seen = set[LabelKey]()
    preamble = 0
    gap = False
    for at in range(header + 1, len(rows)):
        row = rows[at]
        if not row:
            gap = True
            continue
        label = label_key(cell_of(row, stub))
        cells = [cell_of(row, k) for k in columns]
        if label not in known and all(map(eq, map(label_key, cells), heads)):
            break
        is_line = label in known or (is_total_word(label) and any(cells))
        if not (is_line or _holds_counts(cell_of(row, stub), cells, is_apart=gap and bool(body))):
            preamble += 1  # a name for the rows, or a line of units
            if body or preamble > 2:
                break
            continue
        if any(row[:stub]):
            seen.clear()
        if body and rows[body[0]][stub:] == [cell_of(row, stub)]:
            del body[0]  # the name of the rows, which one of them shares
        elif label is not None and label in seen:
            break
        seen.add(label)
        body.append(at)
        gap = False
    return body


def _block(rows: list[Row], header: int, stub: int) -> tuple[Block | None, int]:
    """Return the table with this header and column of labels if any, and the last row read."""
    top = rows[header]
    columns = [k for k in range(stub + 1, len(top)) if top[k] is not None]
    if len(columns) < 2 or is_numeral(cell_of(top, stub)):
        return None, header
    body = _body(rows, header, stub, columns)
    fit = _fit(rows, top, stub, body, columns)
    return None if fit is None else Block(header, stub, body, columns, fit), max([header, *body])


def _fit(rows: list[Row], top: Row, stub: int, body: list[int], columns: list[int]) -> int | None:
    labels = {label_key(cell_of(rows[at], stub)) for at in body} - {None}
    counts = sum(is_count(cell_of(rows[at], k)) for at in body[:50] for k in columns)
    if len(labels) < 2 or not counts:
        return None
    heads = {key for k in columns if not is_total_word(key := label_key(top[k]))}
    shared = len(heads & labels)
    if shared >= 2 and 2 * shared >= min(len(heads), len(labels)):
        return 2 * shared - len(heads)
    # Without shared labels, only a header of words above counts is a table.
    if len(heads) < 2 or 4 * counts < 3 * len(body[:50]) * len(columns):
        return None
    return None if any(map(is_numeral, top)) and not shared else -len(top) - 1


def _best_block(rows: list[Row], header: int, *, shared: bool) -> tuple[Block | None, int]:
    """Try the labels under the header's first cells, and in any column before them."""
    first = next((k for k, cell in enumerate(rows[header]) if cell is not None), 0)
    end = first if is_numeral(cell_of(rows[header], first)) else first + _MOST_LEVELS
    tried = [_block(rows, header, stub) for stub in range(max(first - _MOST_LEVELS, 0), end)]
    found = [x for x, _ in tried if x and shares_labels(x) == shared]
    best = max(found, key=lambda x: (x.fit, x.stub if shared else -x.stub), default=None)
    return best, max((last for _, last in tried), default=header)


def shares_labels(block: Block) -> bool:
    """Whether the rows and the columns have labels in common."""
    return block.fit > -len(block.columns)


def blocks(rows: list[Row], *, shared: bool) -> Iterator[Block]:
    """Yield the tables from top to bottom: those whose sides share labels, or else any."""
    done = -1
    attempts = list[int]()
    for header, row in enumerate(rows):
        attempts = [last for last in attempts if last >= header]
        if header <= done or len(row) < 2 or len(attempts) >= _MOST_ATTEMPTS:
            continue
        best, last = _best_block(rows, header, shared=shared)
        if best is None:
            attempts.append(last)
        else:
            yield best
            done = best.body[-1]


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
