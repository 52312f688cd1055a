"""Read respondent rows from a file in any format."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import pandas as pd

from .. import _limits
from .._diagnostics import Cause, as_notes, deduplicated, note, warn
from .._errors import TableError, listing
from .._labels import stored
from .columns import find_columns, finished
from .delimited import read_delimited
from .exports import warn_of_test_responses
from .grid import Grid
from .labelled import SAS, read_labelled
from .numerals import given_mark
from .opening import FileSource, opened
from .text import decoded
from .typed import read_json_lines, read_parquet
from .workbook import sheet_grids


def _main_sheet(grids: Sequence[Grid], notes: list[str]) -> Grid:
    """The sheet of answers, if the others are far smaller, as notes are."""
    sizes = [sum(len(row) for row in grid.rows if len(row) - row.count(None) > 1) for grid in grids]
    large = [grid for grid, size in zip(grids, sizes, strict=True) if 5 * size > max(sizes)]
    if len(large) > 1:
        names = [grid.sheet for grid in large]
        raise TableError(
            f"The sheets {listing(names)} each hold a table. Choose one, as with "
            f"sheet={names[0]!r}."
        )
    # A sheet with the same header may hold more respondents.
    heads = [next(filter(None, grid.rows), None) for grid in (*large, *grids)]
    if large and heads[1:].count(heads[0]) > 1:
        warn(
            Cause.DROPPED_DATA,
            f"Only the sheet {large[0].sheet!r} was read, and a smaller one has the same header.",
            "Read each with sheet=.",
        )
    if large and sum(map(bool, sizes)) > 1:
        notes.append(
            f"The answers were read from the workbook's largest sheet, {large[0].sheet!r}."
        )
    return large[0] if large else Grid([])


def _read_sheet(grid: Grid, header: Any, mark: str | None, notes: list[str]) -> pd.DataFrame:
    found = find_columns(grid, header, mark, notes)
    rows = grid.rows[found.header.start :]
    width = max([len(found.header.names), *map(len, rows)])
    frame = pd.DataFrame([row + [None] * (width - len(row)) for row in rows], dtype=object)
    return finished(frame, found, notes, is_plain=False)


def read_responses(
    source: FileSource,
    sheet: str | int | None,
    header: int | Sequence[int] | None,
    sep: str | None,
    encoding: str | None,
    marks: tuple[str | None, str | None],
    catalog: str | os.PathLike[str] | None,
) -> pd.DataFrame:
    """Return the rows. Their attributes keep what was left out or guessed, for a report."""
    mark = given_mark(*marks)
    notes = list[str]()
    with deduplicated() as diagnostics, opened(source, _limits.MAX_RESPONSE_BYTES) as file:
        encoding = None if file.is_decoded else encoding
        if sheet is not None and file.format != "workbook":
            raise TableError(
                "sheet= only applies to a workbook, and this file is not one. Drop it."
            )
        if catalog is not None and file.format not in SAS:
            raise TableError("catalog= only applies to SAS, and this file is not from it. Drop it.")
        match file.format:
            case "text":
                frame = read_delimited(file.stream, encoding, sep, header, mark, notes)
            case "workbook":
                grids = sheet_grids(file.stream, sheet, _limits.MAX_UNPACKED_BYTES)
                frame = _read_sheet(_main_sheet(grids, notes), header, mark, notes)
            case "parquet":
                frame = read_parquet(file.stream)
            case "jsonl":
                frame = read_json_lines(decoded(file.stream.read(), encoding))
            case _:
                frame = read_labelled(file, encoding, catalog, notes)
        if file.format not in ("text", "workbook"):
            warn_of_test_responses(frame, None)
    frame.attrs.update(stored.of_notes([*map(note, notes), *as_notes(diagnostics)]))
    return frame
