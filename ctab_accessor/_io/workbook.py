"""The sheets of a workbook in xlsx, xls, xlsb or ods, read with calamine."""

from __future__ import annotations

import datetime as dt
from typing import IO, Any

from .._errors import TableError, did_you_mean, listing, require_extra
from .grid import Grid, Row, tidy
from .opening import unreadable
from .packages import Package, check_size


def _value(cell: Any) -> Any:
    """Return whole numbers as integers, and days as datetimes, as pandas does."""
    if type(cell) is float:
        return int(cell) if cell.is_integer() else cell
    return dt.datetime.combine(cell, dt.time()) if type(cell) is dt.date else cell


def _rows(book: Any, package: Package, name: str) -> list[Row]:
    unread = package.inspect(name)
    sheet = book.get_sheet_by_name(name)
    check_size(name, sheet.total_height, sheet.total_width)
    rows = [tidy(map(_value, cells)) for cells in sheet.to_python(skip_empty_area=False)]
    for at, column, content in unread:
        rows += [[] for _ in range(at + 1 - len(rows))]
        rows[at] += [None] * (column + 1 - len(rows[at]))
        rows[at][column] = content
    return rows


def _chosen(book: Any, sheet: str | int | None) -> list[str]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [x for x in book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
    names: list[str] = [x.name for x in sheets]
    if sheet is None:
        return [x.name for x in sheets if x.visible == SheetVisibleEnum.Visible]
    if sheet in names:
        return [str(sheet)]
    if isinstance(sheet, int) and -len(names) <= sheet < len(names):
        return [names[sheet]]
    raise TableError(
        f"There is no sheet {sheet!r}.{did_you_mean(sheet, names)} The workbook has "
        f"{listing(names)}."
    )


def sheet_grids(stream: IO[bytes], sheet: str | int | None, most: int) -> list[Grid]:
    """Return one sheet, or all that are visible, of a workbook of at most so many bytes unpacked.

    In xlsx, an error value and a formula that was never computed stay as their text.
    """
    require_extra("python_calamine", "files", "Reading a workbook")
    from python_calamine import CalamineWorkbook

    with unreadable("a workbook"):
        package = Package(stream, most)
        book = CalamineWorkbook.from_filelike(stream)
        return [Grid(_rows(book, package, name), name) for name in _chosen(book, sheet)]
