"""A path, an open file or pasted text, as a stream of bytes of a known format."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple, TypeAlias

from .. import _limits
from .._errors import TableError

FileSource: TypeAlias = "str | os.PathLike[str] | IO[Any]"
Format: TypeAlias = Literal[
    "text", "workbook", "sav", "por", "dta", "sas7bdat", "xport", "parquet", "jsonl"
]

_FORMATS: dict[Format, bytes] = {
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "sav": rb"\$FL[23]",
    "por": rb".{450,480}SPSSPORT",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "parquet": rb"PAR1[^,;\t|\w]",
    "jsonl": rb'(\xef\xbb\xbf)?\s*\{ *"[^"\n]*" *:',
}
"""The signature at the start of each kind of file that is read."""
_OTHERS = {
    rb"\x1f\x8b": "compressed with gzip, or from R. Unpack it, or save it as CSV",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "compressed. Unpack it",
    rb"\x00{12}\xc2\xea\x81\x63": "a SAS format catalogue. Pass it as catalog=, with its data",
    rb"\*\*COMPRESSED\*\*": "from SAS's PROC CPORT. Save it as sas7bdat or xpt",
    rb"RD[XA]\d\n|X\n\x00\x00\x00": "from R. Save it with write.csv",
    rb"ARROW1\x00|FEA1[^,;\t|\w]": "a Feather file. Read it with pd.read_feather",
    rb"\x89HDF|CDF[\x01\x02\x05]": "in netCDF or HDF5. Open it with xr.open_dataarray",
    rb"SQLite format 3": "an SQLite database. Read it with pd.read_sql",
    rb"\x80[\x02-\x05]": "a pickle. If you trust it, read it with pd.read_pickle",
    rb"\x93NUMPY": "a NumPy array. Pass np.load(path) to ct.table",
    rb'(\xef\xbb\xbf)?\s*(\[\s*[\[{]|\{\s*\n\s*")': "JSON. Read it with pd.read_json",
    rb"(?i:(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table))": "HTML or XML. Try pd.read_html",
    rb"%PDF": "a PDF. Copy the table into a spreadsheet",
    rb"\{\\rtf": "an RTF document. Copy the table into a spreadsheet",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image. Type the table into a spreadsheet",
}


class Opened(NamedTuple):
    """A stream at its start, which can be read again."""

    stream: IO[bytes]
    format: Format
    is_decoded: bool
    """Whether it was given as text, so that it is UTF-8 whatever `encoding=` says."""


def _format(head: bytes) -> Format:
    if not head:
        raise TableError("The file is empty. Check the export that made it.")
    for name, signature in _FORMATS.items():
        if re.match(signature, head, re.DOTALL):
            return name
    for signature, what in _OTHERS.items():
        if re.match(signature, head):
            raise TableError(f"The file is {what}.")
    return "text"


def _content(file: IO[Any], most: int) -> str | bytes:
    """What is left of an open file, read in blocks so that an endless one is refused."""
    blocks = []
    size = 0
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
        kind = _format(stream.read(512))
        stream.seek(0)
        yield Opened(stream, kind, isinstance(content, str))


@contextmanager
def unreadable(what: str) -> Iterator[None]:
    """A library that is given a damaged file can fail in any way. Make that one error."""
    try:
        yield
    except (TableError, ImportError):
        raise
    except BaseException as error:
        if not (isinstance(error, Exception) or type(error).__name__ == "PanicException"):
            raise  # an interrupt. A panic of Rust code is no Exception either.
        raise TableError(
            f"The file cannot be read as {what} ({type(error).__name__}: "
            f"{str(error).strip()[:200]}). It may be cut short or damaged: save or export it again."
        ) from error
