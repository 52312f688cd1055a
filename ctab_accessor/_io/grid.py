"""The cells of a sheet or a text file, and their names."""

from __future__ import annotations

import re
from typing import Any, NamedTuple, TypeAlias

from .._errors import TableError

Row: TypeAlias = list[Any]
"""None for a blank cell, and no blanks at the end."""


def tidy(cells: Any) -> Row:
    """A row whose texts have no spaces around them."""
    row = [(x.strip("\x00\ufeff").strip() or None) if isinstance(x, str) else x for x in cells]
    while row and row[-1] is None:
        row.pop()
    return row


def cell_of(row: Row, column: int) -> Any:
    """A cell, which is blank if the row ends before it."""
    return row[column] if 0 <= column < len(row) else None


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
        left, right = (
            sum((ord(x) - ord("A") + 1) * 26**k for k, x in enumerate(found[side][::-1]))
            for side in (1, 3)
        )
        rows = [
            tidy([None] * (left - 1) + row[left - 1 : right])
            if int(found[2]) <= k <= int(found[4])
            else []
            for k, row in enumerate(self.rows, 1)
        ]
        return self._replace(rows=rows)
