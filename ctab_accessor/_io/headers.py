"""Find the rows that name the columns of respondent rows, and account for those above them.

The first row with two cells is the header, as in pandas. Only a signature, or text that is
plainly outside the table, changes that in silence.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._diagnostics import Cause, warn
from .._errors import TableError, listing
from .._labels.labels import text_of
from .._labels.vocabulary import is_answer_word
from .exports import EXPORTS, has_short_header
from .grid import Grid, Row, cell_of, filled, first_wide_row, is_sentence
from .numerals import is_numeral

SAMPLED_ROWS = 1000
_MOST_PREAMBLE = 40


class Header(NamedTuple):
    """The names of the columns, and the rows that hold them."""

    names: list[str | None]
    rows: Sequence[int]
    export: str | None
    """The program whose signature the file has."""

    @property
    def start(self) -> int:
        """The first row of answers."""
        return max(self.rows) + 1


class Body:
    """Rows of answers, against which another row is judged."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.columns: dict[int, list[Any]] = defaultdict(list)
        for row in rows:
            for k, cell in enumerate(row):
                if cell is not None:
                    self.columns[k].append(cell)

    def has(self, k: int, cell: Any) -> bool:
        """Return whether a cell occurs in its column, or is a usual answer."""
        return cell is not None and (cell in self.columns[k] or is_answer_word(cell))

    def resembles(self, row: Row) -> bool:
        """Return whether any cell of a row could be an answer in its column."""
        return any(self.has(k, cell) for k, cell in enumerate(row))

    def excludes(self, k: int, cell: Any) -> bool:
        """Return whether a cell is a word in a column of numbers, or prose in one of labels."""
        column = self.columns[k]
        if not isinstance(cell, str) or cell[0].isdigit() or is_numeral(cell) or not column:
            return False
        if sum(map(is_numeral, column)) > 0.9 * len(column):
            return True
        is_prose = cell.endswith("?") or is_sentence(cell)
        return (
            is_prose
            and len(set(column)) <= len(column) / 4
            and not any(map(is_sentence, set(column)))
        )


def _is_outside(row: Row) -> bool:
    """Return whether a row is a title, a detail such as "Exported:", 2024, or prose."""
    cells = filled(row)
    has_colon = [str(x).endswith(":") for x in cells]
    return len(cells) < 2 or (has_colon[0] and not has_colon[1]) or all(map(is_sentence, cells))


def _first_row(rows: Sequence[Row]) -> int:
    if (first := first_wide_row(rows[:_MOST_PREAMBLE])) is not None:
        return first
    raise TableError(
        "No table was found: that is a row of two or more column names, above a row for each "
        "respondent. If the columns are not split, pass sep=."
    )


class _Preamble:
    """Judges whether the first rows are text above the table, and not its header and answers."""

    def __init__(self, grid: Grid, first: int) -> None:
        rows = grid.rows
        self.rows = rows
        self.first = first
        self.is_sheet = grid.separator is None
        uses = Counter(k for row in rows[first + 1 :] for k, x in enumerate(row) if x is not None)
        least = max(uses.values(), default=0) / 4
        self.used = sorted(k for k, count in uses.items() if count > least)
        if self.used and not filled(rows[first][: self.used[0]]):
            del self.used[0]  # it may be an index, which needs no name

    def _gaps(self, at: int) -> int:
        """Count the table's columns in which a row is blank."""
        return sum(cell_of(self.rows[at], k) is None for k in self.used)

    def _is_header(self, at: int, above: Sequence[int]) -> bool | None:
        """Return whether a row is the header. False ends the search, and None goes on."""
        rows = self.rows
        cells = filled(self.rows[at])
        is_apart = not self.rows[at - 1]
        has_gaps = self._gaps(self.first) > 0
        is_text = _is_outside(rows[self.first])
        if self._gaps(at):
            is_better = self._gaps(at) < min(map(self._gaps, above)) and not _is_outside(rows[at])
        else:
            is_better = has_gaps or is_text or (is_apart and len(above) > 1)
        if len(cells) < 2 or not is_better:
            return None
        body = Body(rows[at + 1 :])
        may_name_years = is_apart and (has_gaps or is_text)
        if body.resembles(rows[at]) or any(map(is_numeral, cells[:1] if may_name_years else cells)):
            return False
        if has_gaps:
            return True
        is_detail = str(filled(rows[self.first])[0]).endswith(":")
        is_set_off = is_apart or is_detail or (is_text and self.is_sheet)
        is_distinct = len(set(cells)) == len(cells)
        return is_set_off and is_distinct and not any(body.resembles(rows[k]) for k in above)

    def _could_be_data(self, k: int, header: int) -> bool:
        """Return whether a row above the header might belong to the table."""
        row = self.rows[k]
        body = Body(self.rows[header + 1 :])
        is_apart = not self.rows[header - 1]
        if body.resembles(row):
            return True
        if not self._gaps(k):
            return not (is_apart and _is_outside(row)) or is_sentence(row[-1])
        is_sure = is_apart or any(body.excludes(*x) for x in enumerate(self.rows[header]))
        return not (is_sure or _is_outside(row))

    def end(self) -> int:
        """Return the header's row, and warn if a row above it could be data."""
        for at in range(self.first + 1, min(len(self.rows) - 1, _MOST_PREAMBLE)):
            above = [k for k in range(self.first, at) if self.rows[k]]
            if (is_header := self._is_header(at, above)) is None:
                continue
            if not is_header:
                break
            if doubtful := [k for k in above if self._could_be_data(k, at)]:
                warn(
                    Cause.DROPPED_DATA,
                    f"Row {at + 1} was taken for the header, and row {doubtful[0] + 1} above it "
                    f"was left out: {listing(filled(self.rows[doubtful[0]]))}.",
                    f"Pass header={at} to confirm that, or header={self.first} to keep it.",
                )
            return at
        return self.first


def _is_second_header(rows: Sequence[Row], at: int) -> bool:
    """Return whether a row holds units or questions, where its columns hold numbers or labels."""
    if at + 1 >= len(rows) or not rows[at]:
        return False
    body = Body(rows[at + 1 :])
    cells = filled(rows[at])
    misfits = sum(body.excludes(*x) for x in enumerate(rows[at]))
    elsewhere = (x in column for x in cells for column in body.columns.values())
    return misfits > 1 and not (
        body.resembles(rows[at]) or any(map(is_numeral, cells)) or any(elsewhere)
    )


def _header_rows(grid: Grid) -> tuple[list[int], str | None]:
    rows = grid.rows
    at = first = _first_row(rows)
    if not any(signature(rows[first:]) for signature in EXPORTS.values()):
        is_short = has_short_header(grid, first) and not _is_outside(rows[first])
        if is_short and not _is_second_header(rows, first + 1):
            return [first], "R"
        at = _Preamble(grid, first).end()
    for export, signature in EXPORTS.items():
        if count := signature(rows[at:]):
            return list(range(at, at + count)), export
    names = filled(rows[at])
    if at > first and len(filled(rows[at - 1])) > 1 and len(set(names)) < len(names):
        return [at - 1, at], None
    if not _is_second_header(rows, at + 1):
        return [at], None
    warn(
        Cause.DROPPED_DATA,
        f"Row {at + 2} was taken for a second row of the header: {listing(filled(rows[at + 1]))}.",
        f"Pass header={[at, at + 1]} to confirm that, or header={at} if it is a respondent.",
    )
    return [at, at + 1], None


def _joined(lines: Sequence[Row], width: int) -> list[str | None]:
    """Return the names from the first line that tells the columns apart, or else from all."""
    used = [k for k in range(width) if any(cell_of(line, k) is not None for line in lines)]
    for line in lines:
        if len(set(filled(line))) == len(used):
            return [None if (x := cell_of(line, k)) is None else text_of(x) for k in range(width)]
    names: list[str | None] = []
    group = None
    for k in range(width):
        group = cell_of(lines[0], k) or (group if len(lines) > 1 else None)
        parts = [group, *(cell_of(line, k) for line in lines[1:])] if k in used else []
        names.append(": ".join(map(text_of, filled(parts))) or None)
    return names


def find_header(grid: Grid, given: int | Sequence[int] | None, notes: list[str]) -> Header:
    """Find the header among the first rows, or take the rows that were given."""
    grid = grid._replace(rows=grid.rows[:SAMPLED_ROWS])
    rows = grid.rows
    if given is None:
        lines, export = _header_rows(grid)
        if len(lines) > 1:
            notes.append(
                f"Rows {lines[0] + 1} to {lines[-1] + 1} of the file were read as its header."
            )
    else:
        lines = [given] if isinstance(given, int) else list(given)
        if not lines or not all(
            isinstance(k, int) and 0 <= k < len(rows) and rows[k] for k in lines
        ):
            raise TableError(
                f"header= takes the rows that name the columns, counted from 0: got {given!r}."
            )
        export = "R" if has_short_header(grid, max(lines)) else None
    named = [[None, *rows[k]] if export == "R" else rows[k] for k in lines]
    if export == "SurveyMonkey":
        named[1] = [None if x in ("Response", "Open-Ended Response") else x for x in named[1]]
    width = max(map(len, [*named, *rows[min(lines) :]]))
    has_codes = export == "Qualtrics" and 2 * len(set(filled(named[0]))) > len(named[0])
    names = _joined(named[:1] if has_codes or export == "Markdown" else named, width)
    seen = Counter[str]()
    for k, name in enumerate(names):
        if name is not None:
            seen[name] += 1
            names[k] = name if seen[name] == 1 else f"{name}.{seen[name] - 1}"
    if export == "Qualtrics" and (shared := [name for name in seen if seen[name] > 1]):
        warn(
            Cause.LABELS,
            f"Several columns have the code {listing(shared)}, so the later ones were numbered, as "
            f"in '{shared[0]}.1'.",
            "Check which question each one holds.",
        )
    return Header(names, lines, export)
