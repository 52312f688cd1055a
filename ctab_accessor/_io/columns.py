"""Work out the columns of respondent rows from their first rows, and finish the frame."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._diagnostics import Cause, warn
from .._errors import TableError
from .._labels.vocabulary import listed, plain
from .conversion import NO_NUMBER, as_numbers, inferred
from .exports import warn_of_test_responses
from .footers import TAIL_ROWS, account_for, find_footer
from .grid import Grid, Row, cell_of, tidy
from .headers import SAMPLED_ROWS, Header, find_header
from .numerals import decimal_mark, is_numeral, shown_marks

_MOST_ANSWERS = 11
"""The points of a scale from 0 to 10. More distinct values, none repeated, are taken for IDs."""


class Columns(NamedTuple):
    """What the first rows say of the columns."""

    header: Header
    sample: list[Row]
    """The first respondents."""
    marks: dict[int, str]
    """The decimal mark of each column of numbers."""

    def texts(self, k: int) -> list[str]:
        """Return the distinct texts in the sample of a column, but for missing numbers."""
        cells = dict.fromkeys(cell_of(row, k) for row in self.sample)
        return [x for x in cells if isinstance(x, str) and x not in NO_NUMBER]


def _marks(grid: Grid, found: Columns, given: str | None) -> dict[int, str]:
    def where(k: int, text: str) -> str:
        at = next(at for at, row in enumerate(found.sample) if cell_of(row, k) == text)
        return f"Cell {grid.where(found.header.start + at, k)}"

    numbers = {
        k: texts
        for k in range(len(found.header.names))
        if all(map(is_numeral, texts := found.texts(k)))
        and any(is_numeral(cell_of(row, k)) for row in found.sample)
    }
    if given:
        return dict.fromkeys(numbers, given)
    for k, texts in list(numbers.items()):
        if grid.separator == "," and (example := shown_marks(texts).get(",")):
            if all(x[1::2] == "," * (len(x) // 2) for x in texts):  # choices, such as "1,2"
                del numbers[k]
            elif "." not in example:
                warn(
                    Cause.LABELS,
                    f"{where(k, example)} holds {example!r}, whose comma was read as a decimal "
                    "mark.",
                    "Pass decimal=',' to confirm that, or decimal='.' to keep it as text.",
                )
    shown = {mark for texts in numbers.values() for mark in shown_marks(texts)}
    return {
        k: decimal_mark(x, grid.separator, partial(where, k), shown) for k, x in numbers.items()
    }


def find_columns(grid: Grid, header: Any, mark: str | None, notes: list[str]) -> Columns:
    """Find the header, and the columns of numbers with their decimal marks."""
    found = find_header(grid, header, notes)
    rows = grid.rows[found.start : SAMPLED_ROWS]
    footer = find_footer(rows[-TAIL_ROWS:], rows[:-TAIL_ROWS])
    columns = Columns(found, rows[: len(rows) - len(footer.rows)], {})
    return columns._replace(marks=_marks(grid, columns, mark))


def _without_blank_rows(
    frame: pd.DataFrame, names: Sequence[Any], *, is_plain: bool
) -> pd.DataFrame:
    """Drop blank rows, unless they can be respondents: in a plain file that has no IDs."""
    blank = np.arange(len(frame))
    for _, values in frame.items():
        blank = blank[
            (values if len(blank) == len(frame) else values.iloc[blank]).isna().to_numpy()
        ]
    if not len(blank):
        return frame
    others = frame.drop(frame.index[blank])
    may_be_ids = len(others) > _MOST_ANSWERS or plain(names[0]) in listed("id_headers")
    has_ids = may_be_ids and bool((others.nunique() == len(others)).any())
    return frame if is_plain and len(others) and not has_ids else others


def finished(
    frame: pd.DataFrame, found: Columns, notes: list[str], *, is_plain: bool
) -> pd.DataFrame:
    """Drop what is not a respondent, and give the columns their types and names.

    `is_plain` says that the file is text with one header line and no empty lines.
    """
    tail = [
        tidy(None if pd.isna(x) else x for x in row)
        for row in frame.tail(TAIL_ROWS).to_numpy(object)
    ]
    footer = find_footer(tail, found.sample[: len(frame) - len(tail)])
    length = len(frame) - len(footer.rows)
    is_plain = is_plain and not footer.rows
    frame = _without_blank_rows(frame.iloc[:length], found.header.names, is_plain=is_plain)
    if not len(frame):
        raise TableError("The file has a header and no rows. Check the export that made it.")
    names = dict(enumerate(found.header.names))
    columns = {}
    for k, values in enumerate(x for _, x in frame.reset_index(drop=True).items()):
        if names.get(k) is None and values.isna().all():
            continue
        is_as_written = is_plain and length == len(frame) and values.dtype.kind in "iuf"
        if (k in found.marks or values.dtype == object) and not is_as_written:
            values = as_numbers(values, found.marks.get(k, "."))
        columns[k] = inferred(values)
    notes += account_for(footer, columns, found.header.start + length)
    index = columns.pop(0) if found.header.export == "R" else None
    rows = pd.DataFrame(
        {names.get(k) or f"Unnamed: {k}": x for k, x in columns.items()}, copy=False
    )
    warn_of_test_responses(rows, found.header.export)
    return rows if index is None else rows.set_axis(pd.Index(index).rename(None))
