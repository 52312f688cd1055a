"""A document as an Excel workbook, in which numbers stay numbers and no label is a formula."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from ... import _limits
from ..._display import printable
from ..._errors import require_extra
from ..._progress import Progress
from ..document import Bullets, Cell, Document, Grid, Heading, Line, Paragraph

_MOST_ROWS = 1_048_575
_MOST_EXACT = 10**15
"""Excel keeps 15 digits, so a longer whole number, such as an ID, is written as text."""
_FONTS: dict[str, dict[str, Any]] = {
    "plain": {},
    "strong": {"bold": True},
    "subheading": {"bold": True},
    "muted": {"italic": True, "color": "555555"},
    "caption": {"bold": True, "size": 12, "color": "0B57A4"},
    "mark": {"size": 9, "color": "0B57A4"},
}


def _cell(sheet: Any, value: str | float, style: str = "plain", **alignment: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font

    cell = WriteOnlyCell(sheet, printable(value) if isinstance(value, str) else value)
    if isinstance(value, str):
        # openpyxl takes "=1+1" for a formula, and Excel would too once the cell is edited.
        cell.data_type = "s"
        cell.quotePrefix = True
    if style != "plain":
        cell.font = Font(**{"name": "Calibri", "size": 11, **_FONTS[style]})
    if alignment:
        cell.alignment = Alignment(**alignment)
    return cell


def _set_widths(sheet: Any, widths: Sequence[float]) -> None:
    from openpyxl.utils import get_column_letter

    for k, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(k)].width = width


class _Column(NamedTuple):
    """A table's column, as columns of the sheet: one for each number, and one for any marks."""

    names: list[str]
    widths: list[int]
    has_marks: bool
    is_numeric: bool

    @classmethod
    def of(cls, name: str, cells: Sequence[Cell | str]) -> _Column:
        """Lay out a column that has these cells."""
        figures = [x for x in cells if isinstance(x, Cell)]
        numbers = max((x.numbers for x in figures), key=len, default=())
        names = [name.removesuffix(" (n)"), *(x.name for x in numbers[1:])]
        texts = [x if isinstance(x, str) else x.text.partition(" (")[0] for x in cells]
        widths = [min(max(map(len, [*x.split(), *texts, "-" * 5])) + 2, 50) for x in names]
        if marks := max((len(x.mark) for x in figures), default=0):
            widths.append(min(marks + 2, 24))
        return cls(names, widths, marks > 0, bool(figures))

    def cells(self, sheet: Any, cell: Cell | str, style: str) -> list[Any]:
        """Return the sheet's cells for one of the table's."""
        written: list[Any] = [None] * len(self.widths)
        if isinstance(cell, str):
            written[0] = _cell(sheet, cell, style, wrap_text=True) if cell else None
            return written
        for k, (value, number_format, _) in enumerate(cell.numbers):
            is_finite = math.isfinite(value)
            text = "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
            written[k] = _cell(sheet, value if is_finite else text, style, horizontal="right")
            written[k].number_format = number_format
        if cell.mark:
            written[-1] = _cell(sheet, cell.mark, "mark")
        return written


def _merged_row(sheet: Any, row: int, heads: Sequence[tuple[str, int, str]]) -> list[Any]:
    """Return a row of the header, from each head's text, its span and its alignment."""
    from openpyxl.styles import PatternFill
    from openpyxl.worksheet.cell_range import CellRange

    cells: list[Any] = []
    for text, span, side in heads:
        if span > 1:
            sheet.merged_cells.add(CellRange(None, len(cells) + 1, row, len(cells) + span, row))
        cells += [_cell(sheet, text, "strong", horizontal=side, wrap_text=True)]
        cells += [_cell(sheet, "") for _ in range(span - 1)]
    for cell in cells:
        cell.fill = PatternFill("solid", fgColor="E8EEF5")
    return cells


def _header(grid: Grid, columns: Sequence[_Column]) -> Iterator[list[tuple[str, int, str]]]:
    if grid.spanners:
        runs = groupby(zip(grid.spanners, columns, strict=True), key=lambda x: x[0])
        yield [(text, sum(len(x.widths) for _, x in run), "center") for text, run in runs]
    names = []
    for column in columns:
        names += [(x, 1, "right" if column.is_numeric else "left") for x in column.names]
        if column.has_marks:
            names[-1] = (column.names[-1], 2, "center")
    yield names


def _add_tables(sheet: Any, grids: Sequence[Grid], lead: str) -> None:
    """Write tables that have the same columns under one frozen header, and then the lead."""
    first = grids[0]
    columns = [
        _Column.of(name, [cell for grid in grids for cell in grid.column(k)])
        for k, name in enumerate(first.header)
    ]
    _set_widths(sheet, [width for column in columns for width in column.widths])
    header = list(_header(first, columns))
    above = [first.caption] if len(grids) == 1 else []
    top = len(above) + len(header)
    sheet.freeze_panes = f"B{top + 1}"
    sheet.print_title_rows = f"1:{top}"
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    sheet.page_setup.orientation = "landscape"
    for caption in above:
        sheet.append([_cell(sheet, caption, "caption")])
    for row, heads in enumerate(header, len(above) + 1):
        if row == top:
            sheet.row_dimensions[row].height = 48 if first.spanners else 32
        sheet.append(_merged_row(sheet, row, heads))
    for grid in grids:
        if not above:
            sheet.append([_cell(sheet, grid.caption, "caption")])
        for line in grid.lines:
            sheet.append(_row(sheet, line, columns))
        sheet.append([_cell(sheet, grid.footnote, "muted")] if grid.footnote else [])
    for text in textwrap.wrap(lead, 100):
        sheet.append([_cell(sheet, text, "muted")])


def _row(sheet: Any, line: Line, columns: Sequence[_Column]) -> list[Any]:
    pairs = zip(columns, line.cells, strict=False)
    return [x for column, cell in pairs for x in column.cells(sheet, cell, line.style)]


def _add_text(sheet: Any, document: Document) -> None:
    _set_widths(sheet, [120])
    sheet.append([_cell(sheet, document.title, "caption")])
    for block in document.body:
        if isinstance(block, Heading):
            sheet.append([_cell(sheet, block.text, "strong")])
        elif isinstance(block, Paragraph | Bullets):
            for text in block.items if isinstance(block, Bullets) else [block.text]:
                sheet.append([_cell(sheet, text, wrap_text=True, vertical="top")])


def _raw(sheet: Any, value: Any) -> Any:
    """Return a number or a plain word as it is, and other text in a guarded cell."""
    if isinstance(value, int | float) and abs(value) < _MOST_EXACT:
        return value
    if pd.isna(value) is True:
        return None
    if isinstance(value, float) and math.isfinite(value):
        return value
    text = str(value)
    return text if text[:1].isalpha() and text.isprintable() else _cell(sheet, text)


def _add_frame(sheet: Any, frame: pd.DataFrame, bar: Progress) -> None:
    columns = {str(x): frame[x].tolist() for x in frame}
    texts = (
        [name, *(x for x in values[:200] if isinstance(x, str))] for name, values in columns.items()
    )
    _set_widths(sheet, [min(max(max(map(len, x)) + 2, 12), 50) for x in texts])
    sheet.freeze_panes = "A2"
    sheet.append([_cell(sheet, name, "strong") for name in columns])
    for row in zip(*columns.values(), strict=True):
        sheet.append([_raw(sheet, value) for value in row])
        bar.advance(len(row))


def workbook_bytes(document: Document, frames: Mapping[str, pd.DataFrame]) -> bytes:
    """Return the .xlsx file: the formatted tables, the text, and a sheet for each frame."""
    require_extra("openpyxl", "excel", "Writing a workbook")
    from openpyxl import Workbook

    for name, frame in frames.items():
        _limits.check(
            len(frame), _MOST_ROWS, f"Too many rows in {name!r} for Excel", "Save it with to_csv."
        )
    book = Workbook(write_only=True)
    grids = [x for x in document.body if isinstance(x, Grid)]
    lead = "".join(x.text for x in document.body if isinstance(x, Paragraph) and x.style == "lead")
    for _, alike in groupby(grids, lambda x: (x.header, x.spanners)):
        _add_tables(book.create_sheet("tables"), list(alike), lead)  # later sheets get a number
    _add_text(book.create_sheet("summary"), document)
    with Progress("Writing the workbook", sum(x.size for x in frames.values())) as bar:
        for name, frame in frames.items():
            _add_frame(book.create_sheet(name), frame, bar)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
