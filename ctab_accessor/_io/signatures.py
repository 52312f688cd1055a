"""The layouts in which programs write crosstabs, each recognised by its signature.

Each function takes a grid. If the grid has the signature, it returns one with only labels and
counts in the table, and every count in its place. To add a layout, write one and list it.
"""

from __future__ import annotations

import re
from typing import Any

from .._labels.vocabulary import listed, plain
from .exports import has_short_header
from .grid import Grid, Row, cell_of, first_wide_row, tidy
from .locating import is_count

_RULE = re.compile(r":?[-–—─=_]+:?|[-=+]{3,}")
_COUNT = r"(\d[\d.,' ]*?)"
_PERCENT = r"<?\s?\d[\d.,]*\s?%"
_WITH_PERCENTAGE = re.compile(
    rf"{_COUNT}\s*\(\s*(?:{_PERCENT}|\d+[.,]\d\d?)\s*\)|{_PERCENT}\s*\(\s*{_COUNT}\s*\)"
)


def _rules(grid: Grid) -> Grid:
    """Markdown and plain text: a row of nothing but dashes."""

    def is_rule(row: Row) -> bool:
        return all(x is None or (isinstance(x, str) and _RULE.fullmatch(x)) for x in row)

    return grid._replace(rows=[[] if is_rule(row) else row for row in grid.rows])


def _short_header(grid: Grid) -> Grid:
    """R's `write.table`: the header has no field above the labels of the rows."""
    at = first_wide_row(grid.rows)
    if at is None or not has_short_header(grid, at):
        return grid
    if grid.separator != " " and all(
        cell_of(x, 0) != grid.rows[at][0] for x in grid.rows[at + 1 :]
    ):
        return grid  # a name for the rows, and a last column without a label
    return grid._replace(rows=[*grid.rows[:at], [None, *grid.rows[at]], *grid.rows[at + 1 :]])


def _percentages_in_cells(grid: Grid) -> Grid:
    """Published tables: cells such as "4 (40%)"."""

    def count(cell: Any) -> Any:
        found = isinstance(cell, str) and cell[-1] == ")" and _WITH_PERCENTAGE.fullmatch(cell)
        return found[1] or found[2] if found else cell

    return grid._replace(rows=[list(map(count, row)) for row in grid.rows])


def _is_count_word(cell: Any) -> bool:
    return isinstance(cell, str) and cell.casefold() in listed("count_rows")


def _count_rows(grid: Grid) -> Grid:
    """SPSS: a column names each row's statistic, and only the rows of "Count" are counts."""
    marked = [
        (at, k)
        for at, row in enumerate(grid.rows)
        for k, cell in enumerate(row[:12])
        if _is_count_word(cell) and any(row[:k]) and sum(map(is_count, row[k + 1 :])) > 1
    ]
    if len(marked) < 2 or len({k for _, k in marked}) > 1:
        return grid
    (first, k) = marked[0]
    rows = list(grid.rows)
    for at, row in enumerate(rows):
        statistic = cell_of(row, k)
        if at > first and statistic and not _is_count_word(statistic) and not any(row[:k]):
            rows[at] = []
        elif statistic is None or _is_count_word(statistic):  # the labels move up to the counts
            rows[at] = tidy([None, *row[:k], *row[k + 1 :]])
    return grid._replace(rows=rows)


def _count_columns(grid: Grid) -> Grid:
    """SPSS's custom tables: under each label, a column of counts and then its percentages."""
    for at, row in enumerate(grid.rows[:50]):
        counts = [k for k, x in enumerate(row) if plain(x) in listed("frequency_headers")]
        others = {k for k, x in enumerate(row) if "%" in str(x)}
        if at and len(counts) > 1 and all(k + 1 in others for k in counts):
            below = [
                [None if k in others else x for k, x in enumerate(y)] for y in grid.rows[at - 1 :]
            ]
            below[1] = row[: counts[0]]
            return grid._replace(rows=[*grid.rows[: at - 1], *map(tidy, below)])
    return grid


_LAYOUTS = (_rules, _short_header, _percentages_in_cells, _count_rows, _count_columns)


def counts_alone(grid: Grid) -> Grid:
    """Apply every layout whose signature the grid has."""
    for layout in _LAYOUTS:
        grid = layout(grid)
    return grid
