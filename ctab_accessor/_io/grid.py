"""The cells of a sheet or a text file, and their names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from .._errors import TableError

Row: TypeAlias = list[Any]
"""None for a blank cell, and no blanks at the end."""
_REMARK = re.compile(
    r"(sources?|notes?|base|quelle|fuente|exported|generated)\b|[*†]+\s*\w|```", re.IGNORECASE
)


def tidy(cells: Any) -> Row:
    """A row whose texts have no spaces around them."""
    row = [(x.strip("\x00\ufeff").strip() or None) if isinstance(x, str) else x for x in cells]
    while row and row[-1] is None:
        row.pop()
    return row


def cell_of(row: Row, column: int) -> Any:
    """A cell, which is blank if the row ends before it."""
    return row[column] if 0 <= column < len(row) else None


def filled(row: Row) -> list[Any]:
    """Return the cells of a row that are not blank."""
    return [cell for cell in row if cell is not None]


def first_wide_row(rows: Sequence[Row]) -> int | None:
    """Return the position of the first row that has two cells or more, as a title has not."""
    return next((k for k, row in enumerate(rows) if len(filled(row)) > 1), None)


def is_sentence(cell: Any) -> bool:
    """Return whether a cell holds prose, and not a name or a label."""
    return isinstance(cell, str) and len(cell.split()) > 3 and (cell[-1] in ".!:" or len(cell) > 40)


def is_remark(cell: Any) -> bool:
    """Return whether a cell begins as the notes under a table do."""
    return isinstance(cell, str) and _REMARK.match(cell) is not None


def column_number(letters: str) -> int:
    """Return the position of a spreadsheet's column, counted from 1."""
    return sum((ord(x) - ord("A") + 1) * 26**k for k, x in enumerate(letters[::-1]))


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def cell_name(row: int, column: int) -> str:
    """A cell as a spreadsheet names it."""
    return f"{_letters(column)}{row + 1}"


class Grid(NamedTuple):
    """Rows of cells."""

    rows: list[Row]
    sheet: str | None = None
    separator: str | None = None
    widths: Sequence[int] = ()
    """In delimited text, the number of fields of each row, with the empty ones."""
    decimal: str | None = None
    """The decimal mark, if the layout determines it."""

    def where(self, row: int, column: int) -> str:
        """A cell's name, with its sheet."""
        return cell_name(row, column) + (f" of sheet {self.sheet!r}" if self.sheet else "")

    def within(self, cells: str) -> Grid:
        """The same grid, blank outside a range such as "B3:F8"."""
        found = re.fullmatch(
            r"([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})", str(cells).upper().replace("$", "")
        )
        if found is None:
            raise TableError(
                f"cells= takes a range with its labels, such as 'B3:F8': got {cells!r}."
            )
        left = column_number(found[1])
        right = column_number(found[3])
        rows = [
            tidy([None] * (left - 1) + row[left - 1 : right])
            if int(found[2]) <= k <= int(found[4])
            else []
            for k, row in enumerate(self.rows, 1)
        ]
        return self._replace(rows=rows, widths=())
