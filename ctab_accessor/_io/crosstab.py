"""Read the one crosstab in a file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import islice

import pandas as pd

from .. import _limits
from .._errors import TableError
from .._labels import stored
from .grid import Grid, cell_of
from .layout import lay_out
from .locating import Block, Found, blocks, is_count
from .numerals import given_mark
from .opening import FileSource, opened
from .text import check_ending, decoded, separators, text_grid
from .workbook import sheet_grids

_MOST_SEARCHED_ROWS = 100_000


def _tables(grid: Grid, *, shared: bool) -> list[Found]:
    filled = sum(map(bool, grid.rows))
    _limits.check(
        filled,
        _MOST_SEARCHED_ROWS,
        "Too many rows for a crosstab",
        "For respondent rows, use ct.read_responses.",
    )
    found = [Found(grid, block) for block in islice(blocks(grid.rows, shared=shared), 8)]
    width = max(map(len, grid.rows), default=0)
    if shared and width * filled <= _limits.MAX_TABLE_CELLS // 100:
        turned = grid._replace(
            rows=[row and [None] * (width - len(row)) + row[::-1] for row in grid.rows]
        )
        other = [
            Found(turned, block, width) for block in islice(blocks(turned.rows, shared=True), 8)
        ]
        if other and (not found or other[0].block.fit > found[0].block.fit):
            return other
    return found


def _only(found: Sequence[Found]) -> Found:
    if len(found) > 1:
        sheets = len({x.grid.sheet for x in found})
        places = "; ".join(x.span + f" of sheet {x.grid.sheet!r}" * (sheets > 1) for x in found[:6])
        choice = [f"sheet={found[0].grid.sheet!r}"] * (sheets > 1)
        choice += [f"cells={found[0].span!r}"] * (sheets < len(found))
        raise TableError(
            f"There are several tables: {places}. Choose one, as with {', '.join(choice)}."
        )
    grid, block, _ = table = found[0]
    for at in range(block.body[-1] + 1, len(grid.rows)):
        counts = [k for k in block.columns if is_count(cell_of(grid.rows[at], k))]
        if len(counts) > 1:
            raise TableError(
                f"The table seems to be {table.span}, but "
                f"{grid.where(at, table.column(counts[0]))} has more counts below it. Give the "
                f"range of one table, as in cells={table.span!r}."
            )
    return table


def _find(readings: Sequence[Sequence[Grid]]) -> Found:
    """Each reading is the sheets of a workbook, or a text with one separator."""
    for shared in (True, False):
        for grids in readings:
            if found := [table for grid in grids for table in _tables(grid, shared=shared)]:
                return _only(found)
    raise TableError(
        "No crosstab was found: that is a row of two or more labels, above rows that each have a "
        "label and counts. If there is one, pass its range as cells=, or its separator as sep=. "
        "For respondent rows use ct.read_responses, and for counts without labels ct.table."
    )


def read_crosstab(
    source: FileSource,
    sheet: str | int | None,
    cells: str | None,
    sep: str | None,
    encoding: str | None,
    marks: tuple[str | None, str | None],
    replace: Mapping[str, float] | None,
) -> pd.DataFrame:
    """The table, with notes on what was assumed in its attributes."""
    mark, notes, text = given_mark(*marks), list[str](), None
    with opened(source, _limits.MAX_CROSSTAB_BYTES) as file:
        if file.format == "xlsx":
            readings = [sheet_grids(file.stream, sheet, 2 * _limits.MAX_CROSSTAB_BYTES)]
        elif file.format != "text":
            raise TableError(
                "This file from SPSS or Stata holds respondent rows. Use ct.read_responses."
            )
        elif sheet is not None:
            raise TableError("sheet= only applies to a workbook, and this file is text. Drop it.")
        else:
            text = decoded(file.stream.read(), None if file.is_decoded else encoding, notes)
            readings = [[text_grid(text, x)] for x in separators(text, sep)]
    if cells is not None:
        readings = [[grid.within(cells) for grid in grids] for grids in readings]
    grid, block, _ = found = _find(readings)
    if text is not None and cells is None and block.body[-1] == len(grid.rows) - 1:
        _check_ending(text, grid, block)
    frame = lay_out(found, mark, replace or {}, notes)
    frame.attrs.update(stored.of_notes(notes))
    return frame


def _check_ending(text: str, grid: Grid, block: Block) -> None:
    """A table that ends the text must end with a whole line."""
    last = text.splitlines()[-1] if text.strip() else ""
    fields = last.count(grid.separator or ",") + 1
    check_ending(text[-10_000:], max(fields, 2), block.columns[-1] + 1)
