"""The sheets of an xlsx workbook, read within limits that a small file cannot get round."""

from __future__ import annotations

import warnings
import zipfile
from collections.abc import Sequence
from typing import IO, Any

from .. import _limits
from .._errors import TableError, did_you_mean, listing, require_extra
from .grid import Grid, Row, cell_of, tidy
from .opening import unreadable

_MOST_ROWS = 1_048_576
_MOST_COMPRESSION, _ANY_COMPRESSION = 100, 10_000_000
"""Real sheets pack about tenfold. Past so many bytes, a far higher ratio is no real sheet."""
_FIX = "Copy the table into a new workbook, or save it as CSV."


def _check_package(stream: IO[bytes], most: int) -> None:
    with zipfile.ZipFile(stream) as package:
        parts = package.infolist()
    if not any(part.filename.startswith("xl/") for part in parts):
        raise TableError(
            "The file is a zip archive, and not an xlsx workbook. Unpack it, or save it as xlsx."
        )
    packed, unpacked = (
        sum(getattr(x, size) for x in parts) for size in ("compress_size", "file_size")
    )
    most = min(most, max(_ANY_COMPRESSION, _MOST_COMPRESSION * packed))
    _limits.check(unpacked, most, "The workbook unpacks to too many bytes", _FIX)


def _rows(sheet: Any) -> list[Row]:
    what = f"Too many cells in sheet {sheet.title!r}"
    _limits.check(
        (sheet.max_row or 0) * (sheet.max_column or 0), _limits.MAX_SHEET_CELLS, what, _FIX
    )
    sheet.reset_dimensions()  # the size that a sheet claims can be too small, too
    rows: list[Row] = []
    width = 1
    for cells in sheet.iter_rows(values_only=True):
        rows.append(tidy(cells) if cells else [])
        width = max(width, len(cells))
        if len(rows) * width > _limits.MAX_SHEET_CELLS or len(rows) > _MOST_ROWS:
            _limits.check(len(rows), _MOST_ROWS, f"Too many rows in sheet {sheet.title!r}", _FIX)
            _limits.check(len(rows) * width, _limits.MAX_SHEET_CELLS, what, _FIX)
    return rows


def _chosen(sheets: Sequence[Any], sheet: str | int | None) -> Sequence[Any]:
    names = [one.title for one in sheets]
    if sheet is None:
        return [one for one in sheets if one.sheet_state == "visible"]
    if sheet in names:
        return [sheets[names.index(sheet)]]
    if isinstance(sheet, int) and -len(sheets) <= sheet < len(sheets):
        return [sheets[sheet]]
    raise TableError(
        f"There is no sheet {sheet!r}.{did_you_mean(sheet, names)} The workbook has "
        f"{listing(names)}."
    )


def _load(stream: IO[bytes], sheet: str | int | None, *, computed: bool) -> list[Grid]:
    from openpyxl import load_workbook

    book = load_workbook(stream, read_only=True, data_only=computed, keep_links=False)
    try:
        return [Grid(_rows(one), one.title) for one in _chosen(book.worksheets, sheet)]
    finally:
        book.close()


def _is_formula(cell: Any) -> bool:
    return cell[:1] == "=" if isinstance(cell, str) else type(cell).__name__.endswith("Formula")


def sheet_grids(stream: IO[bytes], sheet: str | int | None, most: int) -> list[Grid]:
    """One sheet, or all that are visible. A formula that was never computed stays as its text."""
    require_extra("openpyxl", "files", "Reading a workbook")
    with unreadable("a workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles, which are not read
        _check_package(stream, most)
        grids = _load(stream, sheet, computed=False)
        if not any(_is_formula(cell) for grid in grids for row in grid.rows for cell in row):
            return grids
        computed = _load(stream, sheet, computed=True)
    for grid, values in zip(grids, computed, strict=True):
        # A sheet that has been computed keeps a formula whose result is blank as a blank.
        pairs = [
            (row, k, cell_of(result, k))
            for row, result in zip(grid.rows, values.rows, strict=False)
            for k, cell in enumerate(row)
            if _is_formula(cell)
        ]
        was_computed = any(value is not None and value != row[k] for row, k, value in pairs)
        for row, k, value in pairs:
            row[k] = value if was_computed else str(row[k])
    return grids
