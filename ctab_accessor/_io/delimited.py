"""Respondent rows in delimited text, which pandas reads once the first rows are understood."""

from __future__ import annotations

import codecs
import io
import os
import re
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import IO, Any

import pandas as pd

from .._diagnostics import Cause, warn
from .._errors import TableError
from .columns import Columns, find_columns, finished
from .conversion import NO_NUMBER, rounded_columns
from .grid import Grid
from .headers import SAMPLED_ROWS
from .numerals import shown_marks
from .opening import unreadable
from .text import check_ending, check_text, decoded, grid_of, marked_encoding, records, separators

_HEAD = 2**17
_EMPTY_LINE = re.compile(r"\n[ ]*\r?\n|\r\r")


def _head(stream: IO[bytes]) -> tuple[str, bool]:
    """Return the first hundred lines or more, and whether they are the whole file."""
    head = stream.read(_HEAD)
    size = _HEAD
    while len(head) == size and head.count(b"\n") + head.count(b"\r") < 100 and size < 2**26:
        head = head + stream.read(3 * size)
        size = 4 * size
    is_whole = len(head) < size
    return codecs.getincrementaldecoder("utf-8")().decode(head, final=is_whole), is_whole


def _too_long(line: int, fields: int, width: int) -> tuple[str, str]:
    """Return the finding and the advice for a line with more fields than the header."""
    return (
        f"Line {line} has {fields} fields, and the header has {width}.",
        "If an answer holds the "
        "separator, the rest of that row has shifted: put the answer in quotation marks.",
    )


def _checked_width(grid: Grid, found: Columns, line_of: Callable[[int], int]) -> int:
    """Refuse a row with more fields than the header, and return the header's number."""
    start = found.header.start
    width = max(grid.widths[k] for k in found.header.rows) + (found.header.export == "R")
    rows = [k for k, row in enumerate(found.sample, start) if row]
    long = [k for k in rows if grid.widths[k] > width]
    for k in long:
        if len(grid.rows[k]) > width:
            raise TableError(" ".join(_too_long(line_of(k), grid.widths[k], width)))
    if len({grid.widths[k] for k in rows if grid.widths[k] >= width}) > 1:  # the extra are empty
        k = max(long, key=grid.widths.__getitem__)
        warn(Cause.LABELS, *_too_long(line_of(k), grid.widths[k], width))
    return width


def _parse(stream: IO[bytes], offset: int, skipped: int | None, **options: Any) -> pd.DataFrame:
    """Read on from the header. With a path and lines to skip, pandas uses several threads."""
    stream.seek(offset)
    name = getattr(stream, "name", None)
    path = os.path.realpath(name) if skipped is not None and isinstance(name, str) else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # `finished` mends the types
        warnings.simplefilter("error", pd.errors.ParserWarning)
        frame: pd.DataFrame = pd.read_csv(
            path or stream,
            skiprows=skipped if path else None,
            compression=None,
            header=None,
            index_col=False,
            keep_default_na=False,
            **options,
        )
    return frame


def _refuse_long_line(stream: IO[bytes], separator: str, width: int) -> None:
    """Name the first line with too many fields, if that is why pandas failed."""
    stream.seek(0)
    text = stream.read().decode()
    for fields, end in records(text, separator):
        if len(fields) > width:
            raise TableError(" ".join(_too_long(len(text[:end].splitlines()), len(fields), width)))


def _read_utf8(
    stream: IO[bytes], sep: str | None, header: Any, mark: str | None, notes: list[str]
) -> pd.DataFrame:
    text, is_whole = _head(stream)
    check_text(text)
    offset = 3 * (len(text) - len(text := text.removeprefix("\ufeff")))
    separator = separators(text, sep)[0]
    lines = list(islice(records(text, separator, whole=is_whole), SAMPLED_ROWS))
    grid = grid_of([fields for fields, _ in lines], separator)
    found = find_columns(grid, header, mark, notes)
    start = found.header.start
    width = _checked_width(grid, found, lambda k: len(text[: lines[k][1]].splitlines()))
    stream.seek(max(stream.seek(0, os.SEEK_END) - 10_000, 0))
    tail = stream.read().decode(errors="replace")
    check_ending(tail, separator, len(found.header.names))

    preamble = text[: lines[start - 1][1]]
    width = max([width, *grid.widths[start:]])
    is_plain = not any(_EMPTY_LINE.search(x.rstrip()) for x in (text, tail))
    decimal = Counter(x for k, x in found.marks.items() if shown_marks(found.texts(k))).most_common(
        1
    )
    usual = decimal[0][0] if decimal else "."
    spelled = [  # the numbers that pandas would misread
        k
        for k, own in found.marks.items()
        if not set("0123456789+-eE" + own * (own == usual)).issuperset("".join(found.texts(k)))
    ]
    has_lines = preamble.count("\n") == start and "\r" not in preamble.replace("\r\n", "")
    parse = partial(
        _parse,
        stream,
        offset + len(preamble.encode()),
        start if has_lines else None,
        sep=separator,
        names=range(width),
        skipinitialspace=f"{separator} " in text or "\n " in text,
        skip_blank_lines=is_plain,
        decimal=usual,
        na_values={k: ["", *NO_NUMBER * (k in found.marks)] for k in range(width)},
    )
    try:
        frame = parse(dtype=dict.fromkeys(spelled, str))
    except (pd.errors.ParserError, pd.errors.ParserWarning):
        _refuse_long_line(stream, separator, width)
        raise
    if rounded := rounded_columns(frame):
        frame = parse(dtype=dict.fromkeys([*spelled, *rounded], str))
    for k in {k for fields, _ in lines[start:] for k, x in enumerate(fields) if x[-1:].isspace()}:
        frame[k] = frame[k].map(lambda x: (x.strip() or None) if isinstance(x, str) else x)
    return finished(frame, found, notes, is_plain=is_plain and start == 1)


def read_delimited(
    stream: IO[bytes],
    encoding: str | None,
    sep: str | None,
    header: Any,
    mark: str | None,
    notes: list[str],
) -> pd.DataFrame:
    """Read UTF-8 as it lies in the file, and any other encoding after converting it."""
    marked = marked_encoding(stream.read(400))
    with unreadable("delimited text"):
        if encoding is None and marked in (None, "utf-8-sig"):
            stream.seek(0)
            try:
                return _read_utf8(stream, sep, header, mark, notes)
            except UnicodeDecodeError:
                notes.clear()
        stream.seek(0)
        converted = io.BytesIO(decoded(stream.read(), encoding).encode())
        return _read_utf8(converted, sep, header, mark, notes)
