"""Read the one crosstab in a file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

import pandas as pd

from .. import _limits
from .._diagnostics import as_notes, deduplicated, note
from .._errors import TableError
from .._labels import stored
from .accounting import check_other_rows, check_whole
from .grid import Grid
from .layout import lay_out
from .locating import Found, blocks
from .numerals import given_mark
from .opening import FileSource, opened
from .printed import is_ruled, printed_grid
from .records import without_records
from .signatures import counts_alone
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
    if len({x.grid.sheet for x in found}) == 1:
        check_whole(found[0])
    if len(found) > 1:
        sheets = len({x.grid.sheet for x in found})
        places = "; ".join(
            f"{x.span} of sheet {x.grid.sheet!r}" if sheets > 1 else x.span for x in found[:6]
        )
        choice = [f"sheet={found[0].grid.sheet!r}"] if sheets > 1 else []
        if sheets < len(found):
            choice.append(f"cells={found[0].span!r}")
        raise TableError(
            f"There are several tables: {places}. Choose one, as with {', '.join(choice)}."
        )
    check_other_rows(found[0])
    return found[0]


def _find(readings: Iterable[Sequence[Grid]]) -> Found:
    """Find the one table. Each reading is the sheets of a workbook, or a text split in one way."""
    searched = []
    for reading in readings:
        grids, advice = zip(*map(without_records, map(counts_alone, reading)), strict=True)
        searched.append(grids)
        if found := [table for grid in grids for table in _tables(grid, shared=True)]:
            return _only(found)
        if any(advice):
            raise TableError(f"No crosstab was found. {next(filter(None, advice))}")
    for grids in searched:
        if found := [table for grid in grids for table in _tables(grid, shared=False)]:
            return _only(found)
    raise TableError(
        "No crosstab was found: that is a row of two or more labels, above rows that each have a "
        "label and counts. If there is one, pass its range as cells=, or its separator as sep=. "
        "For respondent rows use ct.read_responses, and for counts without labels ct.table."
    )


def _text_readings(text: str, sep: str | None) -> Iterator[list[Grid]]:
    """Yield a text split at each separator that it could have, and as a printed table."""
    is_listing = sep is None and is_ruled(text)
    if is_listing:
        yield [printed_grid(text)]
    yield from ([text_grid(text, x)] for x in separators(text, sep))
    if sep is None and not is_listing:
        yield [printed_grid(text)]


def read_crosstab(
    source: FileSource,
    sheet: str | int | None,
    cells: str | None,
    sep: str | None,
    encoding: str | None,
    marks: tuple[str | None, str | None],
    replace: Mapping[str, float] | None,
) -> pd.DataFrame:
    """Return the table. Its attributes keep what was left out or guessed, for a report."""
    mark = given_mark(*marks)
    notes = list[str]()
    text = ""
    readings: Iterable[Sequence[Grid]]
    with deduplicated() as diagnostics, opened(source, _limits.MAX_CROSSTAB_BYTES) as file:
        if file.format == "workbook":
            readings = [
                sheet_grids(file.stream, sheet, 2 * _limits.MAX_CROSSTAB_BYTES) or [Grid([])]
            ]
        elif file.format != "text":
            raise TableError(f"A {file.format} file holds respondent rows. Use ct.read_responses.")
        elif sheet is not None:
            raise TableError("sheet= only applies to a workbook, and this file is text. Drop it.")
        else:
            text = decoded(file.stream.read(), None if file.is_decoded else encoding)
            readings = _text_readings(text, sep)
        if cells is not None:
            readings = ([grid.within(cells) for grid in grids] for grids in readings)
        grid, block, _ = found = _find(readings)
        if grid.separator and cells is None and block.body[-1] == len(grid.rows) - 1:
            check_ending(text[-10_000:], grid.separator, block.columns[-1] + 1)
        frame = lay_out(found, mark, replace or {}, notes)
    frame.attrs.update(stored.of_notes([*map(note, notes), *as_notes(diagnostics)]))
    return frame
