"""Read respondent rows from text or a workbook. pandas parses the text, once it is understood."""

from __future__ import annotations

import codecs
import io
import os
import warnings
from collections.abc import Sequence
from itertools import islice
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _limits
from .._errors import TableError, listing
from .._labels import stored
from .grid import Grid, Row, cell_of, tidy
from .headers import SAMPLED_ROWS, Header, find_header, footer_length
from .labelled import read_labelled
from .numerals import Doubt, decimal_mark, given_mark, is_numeral, readings
from .opening import FileSource, opened, unreadable
from .text import check_ending, check_text, decoded, marked_encoding, records, row_of, separators
from .workbook import sheet_grids

_NO_NUMBER = ("NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", ".")
"""Missing in a column of numbers. Among words, they may be answers."""
_HEAD = 2**17
_TAIL_ROWS = 30


class _Plan(NamedTuple):
    """What the first rows say of the columns."""

    header: Header
    numeric: list[bool]
    mark: str
    spelled: list[int]
    """The columns of numbers that pandas would misread."""
    padded: list[int]
    """The columns of text with spaces around it."""


def _mark(grid: Grid, columns: dict[int, list[Any]], start: int) -> str:
    """Each column that shows its decimal mark has a say. A comma separates only point decimals."""
    marks = {
        k: decimal_mark([x for x in cells if isinstance(x, str)], grid.separator)
        for k, cells in columns.items()
    }
    texts = {
        k: [x for x in cells if isinstance(x, str) and not x.isdigit()]
        for k, cells in columns.items()
    }
    shown = {
        mark
        for k, mark in marks.items()
        if isinstance(mark, str) and any("." in x or "," in x for x in texts[k])
    }
    if len(shown) == 1:
        return shown.pop()
    for k, mark in marks.items():
        usual = isinstance(mark, Doubt) and "," not in mark.text and grid.separator != ";"
        if isinstance(mark, Doubt) and not usual:
            at = next(
                at for at in range(start, len(grid.rows)) if cell_of(grid.rows[at], k) == mark.text
            )
            raise mark.error(f"Cell {grid.where(at, k)}")
    return "."


def _plan(grid: Grid, header: Any, mark: str | None, notes: list[str]) -> _Plan:
    found = find_header(grid.rows[:SAMPLED_ROWS], header, notes)
    rows = grid.rows[found.start : SAMPLED_ROWS]
    rows = rows[: len(rows) - footer_length(rows, [False] * len(found.names))]
    columns = [
        [
            x
            for x in dict.fromkeys(cell_of(row, k) for row in rows)
            if x is not None and x not in _NO_NUMBER
        ]
        for k in range(len(found.names))
    ]
    numbers = {k: cells for k, cells in enumerate(columns) if cells and all(map(is_numeral, cells))}
    # In a file of commas, "1,2" is a list of choices. Elsewhere it is a decimal.
    if grid.separator == "," and mark is None:
        numbers = {
            k: cells
            for k, cells in numbers.items()
            if not all(len(x) == 1 or x[1::2] == "," * (len(x) // 2) for x in cells)
            or all(map(str.isdigit, cells))
        }
    mark = mark or _mark(grid, numbers, found.start)
    plain = set("0123456789+-eE" + mark)
    spelled = [k for k, cells in numbers.items() if not plain.issuperset("".join(map(str, cells)))]
    return _Plan(found, [k in numbers for k in range(len(columns))], mark, spelled, [])


def _as_numbers(values: pd.Series[Any], mark: str) -> pd.Series[Any]:
    """A column as numbers if all its cells are that, and otherwise as it is."""
    if values.dtype.kind not in "iufb":
        codes, distinct = values.factorize()
        cells = [x.strip() if isinstance(x, str) else x for x in distinct]
        numbers = [
            np.nan if x in (*_NO_NUMBER, "") else readings(x).get(mark) if isinstance(x, str) else x
            for x in cells
        ]
        if not all(map(is_numeral, numbers)):
            return values
        values = pd.Series(np.append(np.array(numbers, float), np.nan)[codes], values.index)
    whole = values.dtype.kind == "f" and len(values) and (values.iloc[:100] % 1 == 0).all()
    return (
        values.astype(np.int64)
        if whole and ((values % 1 == 0) & (values.abs() < 2**53)).all()
        else values
    )


def _finished(frame: pd.DataFrame, plan: _Plan, notes: list[str]) -> pd.DataFrame:
    """Drop what is not a respondent, and give the columns their types and names."""
    tail = [
        tidy(None if pd.isna(x) else x for x in row)
        for row in frame.tail(_TAIL_ROWS).to_numpy(object)
    ]
    numeric = [*plan.numeric, *[False] * frame.shape[1]]
    if length := footer_length(tail, numeric):
        if texts := [next(x for x in row if x is not None) for row in tail[-length:] if row]:
            notes.append(f"Left out the last rows of the file, which begin {listing(texts)}.")
        frame = frame.iloc[:-length]
    blank = np.arange(len(frame))
    for _, values in frame.items():
        blank = blank[
            (values if len(blank) == len(frame) else values.iloc[blank]).isna().to_numpy()
        ]
    if len(blank):
        frame = frame.drop(frame.index[blank])
    columns = {}
    for k, values in enumerate(x for _, x in frame.reset_index(drop=True).items()):
        name = plan.header.names[k] if k < len(plan.header.names) else None
        if name is None and values.isna().all():
            continue
        if k in plan.padded:
            values = values.map(lambda x: (x.strip() or None) if isinstance(x, str) else x)
        if numeric[k] or values.dtype == object:
            values = _as_numbers(values, plan.mark)
        columns[name or f"Unnamed: {k}"] = values.infer_objects()
    if not len(frame):
        raise TableError("The file has a header and no rows. Check the export that made it.")
    return pd.DataFrame(columns, copy=False)


def _path_of(stream: IO[bytes], preamble: str, rows: int) -> str | None:
    """Given the path, and plain lines to skip, pandas reads a file on several threads."""
    is_plain = preamble.count("\n") == rows and "\r" not in preamble.replace("\r\n", "")
    name = getattr(stream, "name", None)
    return os.path.realpath(name) if is_plain and isinstance(name, str) else None


def _parse(
    stream: IO[bytes], sep: str | None, header: Any, mark: str | None, notes: list[str]
) -> pd.DataFrame:
    """Read UTF-8. The first rows are understood here, and pandas reads on from the header's end."""
    head, size = stream.read(_HEAD), _HEAD
    while len(head) == size and head.count(b"\n") + head.count(b"\r") < 100 and size < 2**26:
        head, size = head + stream.read(3 * size), 4 * size
    whole = len(head) < size
    text = codecs.getincrementaldecoder("utf-8")().decode(head, final=whole)
    check_text(text)
    skipped = len(text) - len(text := text.removeprefix("\ufeff"))
    separator = separators(text, sep)[0]
    lines = list(islice(records(text, separator, whole=whole), SAMPLED_ROWS))
    plan = _plan(
        Grid([row_of(fields) for fields, _ in lines], None, separator), header, mark, notes
    )
    body = [fields for fields, _ in lines[plan.header.start :]]
    width = max([len(plan.header.names), *map(len, body)])
    padded = {k for fields in body for k, x in enumerate(fields) if x[-1:].isspace()}

    stream.seek(max(stream.seek(0, os.SEEK_END) - 10_000, 0))
    tail = stream.read().decode(errors="replace")
    if tail[-1:] not in "\r\n" and (last := list(records(tail.splitlines()[-1], separator))):
        check_ending(
            tail if whole else tail.splitlines()[-1].replace('"', ""),
            len(last[-1][0]),
            len(plan.header.names),
        )
    preamble = text[: lines[plan.header.start - 1][1]]
    stream.seek(3 * skipped + len(preamble.encode()))
    path = _path_of(stream, preamble, plan.header.start)
    blanks: dict[Any, list[str]] = {
        k: ["", *_NO_NUMBER * (k < len(plan.numeric) and plan.numeric[k])] for k in range(width)
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # `_finished` mends the types
        warnings.simplefilter("error", pd.errors.ParserWarning)
        frame = pd.read_csv(
            path or stream,
            skiprows=plan.header.start if path else None,
            compression=None,
            sep=separator,
            header=None,
            names=range(width),
            index_col=False,
            skipinitialspace=f"{separator} " in text or "\n " in text,
            skip_blank_lines=False,
            decimal=plan.mark,
            dtype=dict.fromkeys(plan.spelled, str),
            keep_default_na=False,
            na_values=blanks,
        )
    return _finished(frame, plan._replace(padded=sorted(padded)), notes)


def _read_text(
    stream: IO[bytes],
    encoding: str | None,
    sep: str | None,
    header: Any,
    mark: str | None,
    notes: list[str],
) -> pd.DataFrame:
    marked = marked_encoding(stream.read(400))
    with unreadable("delimited text"):
        if encoding is None and marked in (None, "utf-8-sig"):
            stream.seek(0)
            try:
                return _parse(stream, sep, header, mark, notes)
            except UnicodeDecodeError:
                notes.clear()
        stream.seek(0)
        return _parse(
            io.BytesIO(decoded(stream.read(), encoding, notes).encode()), sep, header, mark, notes
        )


def _padded(rows: Sequence[Row], least: int) -> pd.DataFrame:
    width = max([least, *map(len, rows)])
    return pd.DataFrame([row + [None] * (width - len(row)) for row in rows], dtype=object)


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
    if large and sum(map(bool, sizes)) > 1:
        notes.append(
            f"The answers were read from the workbook's largest sheet, {large[0].sheet!r}."
        )
    return large[0] if large else Grid([])


def read_responses(
    source: FileSource,
    sheet: str | int | None,
    header: int | Sequence[int] | None,
    sep: str | None,
    encoding: str | None,
    marks: tuple[str | None, str | None],
) -> pd.DataFrame:
    """The rows, with notes on what was assumed in their attributes."""
    mark, notes = given_mark(*marks), list[str]()
    with opened(source, _limits.MAX_RESPONSE_BYTES) as file:
        if sheet is not None and file.format != "xlsx":
            raise TableError(
                "sheet= only applies to a workbook, and this file is not one. Drop it."
            )
        if file.format == "text":
            frame = _read_text(
                file.stream, None if file.is_decoded else encoding, sep, header, mark, notes
            )
        elif file.format == "xlsx":
            grid = _main_sheet(sheet_grids(file.stream, sheet, _limits.MAX_UNPACKED_BYTES), notes)
            plan = _plan(grid, header, mark, notes)
            frame = _finished(
                _padded(grid.rows[plan.header.start :], len(plan.header.names)), plan, notes
            )
        else:
            frame = read_labelled(file, encoding, notes)
    frame.attrs.update(stored.of_notes(notes))
    return frame
