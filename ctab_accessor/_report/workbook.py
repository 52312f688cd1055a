"""The report as an Excel workbook, in which no label is a formula."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from .. import _limits
from .._display import printable
from .._errors import require_extra

_MOST_ROWS = 1_048_575


def _write(sheet: Any, row: int, column: int, value: Any) -> Any:
    cell = sheet.cell(row, column)
    if isinstance(value, int | float) and math.isfinite(value):
        cell.value = value
    elif pd.isna(value) is not True:
        cell.value = printable(str(value))
        # openpyxl takes "=1+1" for a formula, and Excel would too once the cell is edited.
        cell.data_type, cell.quotePrefix = "s", True
    return cell


def workbook_bytes(lines: Sequence[str], frames: Mapping[str, pd.DataFrame]) -> bytes:
    """A summary sheet, and a sheet for each frame."""
    require_extra("openpyxl", "excel", "Writing a workbook")
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font

    for name, frame in frames.items():
        _limits.check(
            len(frame), _MOST_ROWS, f"Too many rows in {name!r} for Excel", "Save it with to_csv."
        )
    book = Workbook()
    summary = book.worksheets[0]
    summary.title, summary.column_dimensions["A"].width = "summary", 120
    for row, line in enumerate(lines, 1):
        _write(summary, row, 1, line).alignment = Alignment(wrap_text=True, vertical="top")
    for name, frame in frames.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for column, heading in enumerate(frame.columns, 1):
            header = _write(sheet, 1, column, heading)
            header.font = Font(bold=True)
            values = frame[heading].tolist()
            widest = max(len(x) for x in [heading, *values[:200]] if isinstance(x, str))
            sheet.column_dimensions[header.column_letter].width = min(max(widest + 2, 12), 50)
            for row, value in enumerate(values, 2):
                _write(sheet, row, column, value)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
