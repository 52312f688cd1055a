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
from .._progress import Progress

_MOST_ROWS = 1_048_575


def _text_cell(sheet: Any, text: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, printable(text))
    # openpyxl takes "=1+1" for a formula, and Excel would too once the cell is edited.
    cell.data_type = "s"
    cell.quotePrefix = True
    return cell


def _value(sheet: Any, value: Any) -> Any:
    """A number or a plain word as it is, which is quickest, and other text in a guarded cell."""
    if isinstance(value, int | float) and math.isfinite(value):
        return value
    if pd.isna(value) is True:
        return None
    text = str(value)
    return text if text[:1].isalpha() and text.isprintable() else _text_cell(sheet, text)


def workbook_bytes(lines: Sequence[str], frames: Mapping[str, pd.DataFrame]) -> bytes:
    """A summary sheet, and a sheet for each frame."""
    require_extra("openpyxl", "excel", "Writing a workbook")
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    for name, frame in frames.items():
        _limits.check(
            len(frame), _MOST_ROWS, f"Too many rows in {name!r} for Excel", "Save it with to_csv."
        )
    book = Workbook(write_only=True)
    summary = book.create_sheet("summary")
    summary.column_dimensions["A"].width = 120
    for line in lines:
        cell = _text_cell(summary, line)
        cell.alignment = Alignment(wrap_text=True, vertical="top")
        summary.append([cell])
    with Progress("Writing the workbook", sum(x.size for x in frames.values())) as bar:
        for name, frame in frames.items():
            sheet = book.create_sheet(name)
            columns = [frame[x].tolist() for x in frame]
            sheet.freeze_panes, header = "A2", [_text_cell(sheet, str(x)) for x in frame]
            for k, (cell, values) in enumerate(zip(header, columns, strict=True), 1):
                widest = max(len(x) for x in [cell.value, *values[:200]] if isinstance(x, str))
                sheet.column_dimensions[get_column_letter(k)].width = min(max(widest + 2, 12), 50)
                cell.font = Font(bold=True)
            sheet.append(header)
            for row in zip(*columns, strict=True):
                sheet.append([_value(sheet, value) for value in row])
                bar.advance(len(row))
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
