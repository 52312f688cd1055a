"""Which of a file's first rows name the columns, and which of its last are not respondents."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._data.counts.totals import is_sure_total
from .._errors import TableError
from .._labels.labels import key_of, text_of
from .grid import Row, cell_of
from .numerals import is_numeral

SAMPLED_ROWS = 1000
_MOST_PREAMBLE = 40
_REMARK = re.compile(r"\s*(sources?|notes?|base|quelle|exported|generated)\b|[*†`]", re.IGNORECASE)


class Header(NamedTuple):
    """The names of the columns, and the first row of answers."""

    names: list[str | None]
    start: int


def _filled(row: Row) -> list[Any]:
    return [cell for cell in row if cell is not None]


def _is_alien(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row holds words that are not answers: no cell is like its column's."""
    strange = 0
    for k, cell in enumerate(row):
        column = [x for other in below if (x := cell_of(other, k)) is not None]
        if cell is None or not column:
            continue
        if cell in column or not isinstance(cell, str) or is_numeral(cell):
            return False
        numbers = sum(not isinstance(x, str) or is_numeral(x) for x in column)
        strange += numbers > 0.9 * len(column) or len(set(column)) <= len(column) / 4
    return strange >= min(2, len(_filled(row))) > 0


def _first_full_row(rows: Sequence[Row]) -> int:
    sizes = [len(_filled(row)) for row in rows]
    widest = max(sizes[:_MOST_PREAMBLE], default=0)
    if widest < 2:
        raise TableError(
            "No table was found: that is a row of two or more column names, above a row for each "
            "respondent. If the columns are not split, pass sep=."
        )
    full = [k for k, size in enumerate(sizes[:_MOST_PREAMBLE]) if size >= max(2, 0.6 * widest)]
    # Details of the export can be as wide as a narrow table. A blank line and a header follow them.
    for k in full[1:]:
        if k < 15 and not rows[k - 1] and sizes[k] == widest and _is_alien(rows[k], rows[k + 1 :]):
            return k
    return next((k for k in full if not str(_filled(rows[k])[0]).endswith(":")), full[0])


def _joined(lines: Sequence[Row], width: int) -> list[str | None]:
    """The names from the first line that tells the columns apart, or else from all of them."""
    used = [k for k in range(width) if any(cell_of(line, k) is not None for line in lines)]
    for line in lines:
        if len(set(_filled(line))) == len(used):
            return [None if (x := cell_of(line, k)) is None else text_of(x) for k in range(width)]
    names: list[str | None] = []
    group = None
    for k in range(width):
        group = cell_of(lines[0], k) or (group if len(lines) > 1 else None)
        parts = [group, *(cell_of(line, k) for line in lines[1:])] if k in used else []
        names.append(": ".join(map(text_of, _filled(parts))) or None)
    return names


def find_header(rows: Sequence[Row], given: int | Sequence[int] | None, notes: list[str]) -> Header:
    """Find the header among the first rows, or take the rows that were given."""
    if given is not None:
        lines = [given] if isinstance(given, int) else list(given)
        if not lines or not all(
            isinstance(k, int) and 0 <= k < len(rows) and rows[k] for k in lines
        ):
            raise TableError(
                f"header= takes the rows that name the columns, counted from 0: got {given!r}."
            )
    else:
        lines = [_first_full_row(rows)]
        above = rows[lines[0] - 1] if lines[0] else []
        names = _filled(rows[lines[0]])
        if len(_filled(above)) > 1 and len(set(names)) < len(names):
            lines.insert(0, lines[0] - 1)
        following = rows[lines[-1] + 1 : lines[-1] + 3]
        marked = [
            k
            for k, row in enumerate(following, 1)
            if any(str(x).startswith('{"ImportId"') for x in row)
        ]
        extra = (
            marked[0]
            if marked
            else len(following) > 1 and _is_alien(following[0], rows[lines[-1] + 2 :])
        )
        lines += [lines[-1] + k + 1 for k in range(extra)]
        if len(lines) > 1:
            notes.append(
                f"Rows {lines[0] + 1} to {lines[-1] + 1} of the file were read as its header."
            )
    names = _joined([rows[k] for k in lines], max(map(len, rows[min(lines) :])))
    seen = Counter[str]()
    for k, name in enumerate(names):
        if name is not None:
            seen[name] += 1
            names[k] = name if seen[name] == 1 else f"{name}.{seen[name] - 1}"
    return Header(names, max(lines) + 1)


def footer_length(rows: Sequence[Row], numeric: Sequence[bool]) -> int:
    """How many of the last rows are blank, totals or remarks. `numeric` describes the columns."""
    length = 0
    for k in range(len(rows) - 1, -1, -1):
        cells = [(at, x) for at, x in enumerate(rows[k]) if x is not None]
        if cells:
            at, first = cells[0]
            if not isinstance(first, str) or is_numeral(first):
                break
            is_total = is_sure_total(key_of(first)) and not any(first in row for row in rows[:k])
            apart = (
                numeric[at] or _REMARK.match(first) or (len(first) > 40 and k and not rows[k - 1])
            )
            if not (is_total or (len(cells) == 1 and apart)):
                break
        length += 1
    return length
