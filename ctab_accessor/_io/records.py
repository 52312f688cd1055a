"""Recognise a list of respondents, or of cells with their counts, that was taken for a crosstab."""

from __future__ import annotations

from itertools import takewhile

from .._labels.vocabulary import listed, plain
from .grid import Grid, Row, cell_of, filled, first_wide_row, tidy
from .locating import blocks, is_count, label_key
from .numerals import is_numeral

_SAMPLED_ROWS = 200


def _is_crosstab(rows: list[Row]) -> bool:
    """Return whether the rows are a crosstab of counts, under a title or an outer header."""
    block = next(blocks(rows, shared=True), None)
    if block is None or block.header > 3:
        return False
    cells = filled([cell_of(rows[at], k) for at in block.body for k in block.columns])
    return 2 * sum(map(is_count, cells)) > len(cells) and 2 * len(block.body) > len(rows) - 6


def _advice(names: Row, first_column: Row) -> str | None:
    counts = [x for x in names if plain(x) in listed("frequency_headers")]
    if len(names) > 2 and len(counts) == 1:
        items = [x for x in names if x not in (*counts, "Unnamed: 0")]
        call = f"ct.tabulate(ct.read_responses(file), {items!r}, counts={counts[0]!r})"
        return (
            f"The file has a row for each cell of the table. Use {call}, with any grouping in by=."
        )
    repeats = None not in first_column and len(set(first_column)) < len(first_column)
    most = len(names) - 1 if all(map(is_numeral, first_column)) else 2 * len(names) + 2
    if repeats or plain(names[0]) in listed("id_headers") or len(first_column) > most:
        return (
            "The file seems to have a row for each respondent. Use ct.read_responses. If it is a "
            "table after all, give its rows and columns the same labels."
        )
    return None


def without_records(grid: Grid) -> tuple[Grid, str | None]:
    """Blank out such a list, and say which call reads it.

    Its signature is a header whose names, unlike a crosstab's labels, do not come again below.
    """
    at = first_wide_row(grid.rows)
    if at is None or len(run := list(takewhile(bool, grid.rows[at:]))) < 3:
        return grid, None
    top = run[0]
    sample = run[1:_SAMPLED_ROWS]
    start = top.index(filled(top)[0])
    names = list(takewhile(lambda x: x is not None, top[start:]))
    below = {label_key(x) for row in sample for x in row}
    if len(names) < 2 or any(map(is_numeral, names)) or below & set(map(label_key, names[1:])):
        return grid, None
    if start and all(cell_of(row, start - 1) is not None for row in sample):  # a blank corner
        start = start - 1
        names = ["Unnamed: 0", *names]
    advice = _advice(names, [cell_of(row, start) for row in sample])
    if advice is None or _is_crosstab([top, *sample]):
        return grid, None
    end = start + len(names)
    beside = [tidy([None] * end + row[end:]) if len(row) > end else [] for row in run]
    return grid._replace(rows=[*grid.rows[:at], *beside, *grid.rows[at + len(run) :]]), advice
