"""A path, an open file or pasted text, as a stream of bytes of a known format."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple, TypeAlias

from .. import _limits
from .._errors import TableError

FileSource: TypeAlias = "str | os.PathLike[str] | IO[Any]"
Format: TypeAlias = Literal["text", "xlsx", "spss", "stata"]

_OTHERS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as a plain .xlsx",
    b"\x1f\x8b": "compressed with gzip. Unpack it, or pass gzip.open(path)",
    b"PAR1": "a Parquet file. Read it with pd.read_parquet",
    b"%PDF": "a PDF. Copy the table into a spreadsheet",
}


class Opened(NamedTuple):
    """A stream at its start, which can be read again."""

    stream: IO[bytes]
    format: Format
    is_decoded: bool
    """Whether it was given as text, so that it is UTF-8 whatever `encoding=` says."""


def _format(head: bytes) -> Format:
    for mark, what in _OTHERS.items():
        if head.startswith(mark):
            raise TableError(f"The file is {what}.")
    if not head:
        raise TableError("The file is empty. Check the export that made it.")
    if head.startswith(b"PK\x03\x04"):
        return "xlsx"
    if head.startswith((b"$FL2", b"$FL3")):
        return "spss"
    old_stata = 104 <= head[0] <= 115 and head[1:3] in (b"\x01\x01", b"\x02\x01")
    return "stata" if old_stata or head.startswith(b"<stata_dta>") else "text"


def _content(file: IO[Any], most: int) -> str | bytes:
    """What is left of an open file, read in blocks so that an endless one is refused."""
    blocks, size = [], 0
    try:
        while size <= most and (block := file.read(2**24)):
            blocks.append(block)
            size += len(block)
    except UnicodeError as error:
        raise TableError("The file was opened with the wrong encoding. Pass its path.") from error
    return "".join(blocks) if blocks and isinstance(blocks[0], str) else b"".join(blocks)


@contextmanager
def opened(source: FileSource, most: int) -> Iterator[Opened]:
    """Open a source of at most so many bytes. A string of several lines is the text itself."""
    stream: IO[bytes]
    is_pasted = isinstance(source, str) and ("\n" in source or "\r" in source)
    content: str | bytes | None = None
    if isinstance(source, str | os.PathLike) and not is_pasted:
        stream = Path(source).expanduser().open("rb")
        if not stream.seekable():
            with stream:
                content = _content(stream, most)
    elif isinstance(source, str | bytes):
        content = source
    elif hasattr(source, "read"):
        content = _content(source, most)  # type: ignore[arg-type]
    else:
        raise TableError(
            f"Pass a path, an open file or pasted text, not a {type(source).__name__}."
        )
    if content is not None:
        stream = io.BytesIO(
            content.encode(errors="replace") if isinstance(content, str) else content
        )
    with stream:
        fix = "For respondent rows, use ct.read_responses, or Dask for more than memory holds."
        _limits.check(stream.seek(0, os.SEEK_END), most, "Too many bytes in the file", fix)
        stream.seek(0)
        kind = _format(stream.read(16))
        stream.seek(0)
        yield Opened(stream, kind, isinstance(content, str))


@contextmanager
def unreadable(what: str) -> Iterator[None]:
    """A library that is given a damaged file can fail in any way. Make that one error."""
    try:
        yield
    except (TableError, ImportError):
        raise
    except Exception as error:
        raise TableError(
            f"The file cannot be read as {what} ({type(error).__name__}: "
            f"{str(error).strip()[:200]}). It may be cut short or damaged: save or export it again."
        ) from error
