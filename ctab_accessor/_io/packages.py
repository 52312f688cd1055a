"""Look inside a workbook for what calamine would not survive, or would not show.

calamine lays a sheet out densely, so the size is checked first. It reads an error value or a
formula that was never computed as a blank, and every number as a float.
"""

from __future__ import annotations

import html
import posixpath
import re
import zipfile
from collections.abc import Iterator, Mapping
from typing import IO, Any
from xml.etree import ElementTree

from .. import _limits
from .._diagnostics import Cause, warn
from .._errors import TableError
from .grid import column_number

_MOST_ROWS = 1_048_576
_MOST_COMPRESSION = 100
_ANY_COMPRESSION = 10_000_000
"""Real sheets pack about tenfold. Past so many bytes, a far higher ratio is no real sheet."""
_FIX = "Copy the table into a new workbook, or save it as CSV."
_XLSX_CELL = re.compile(rb"<(?:\w+:)?c( [^>]*?)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_XLSX_SUSPECTS = (rb"""t=["']e["']""", rb"f>\s*(?:<(?:\w+:)?v ?/>|<v></v>|</)", rb"v>-?\d{16,}<")
"""Errors, formulas without a value, and long IDs. Apart, each is found by its literal prefix."""
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\x00.{6}[\x00-\x2b]\x01|\x06\x00..{7}\x02\x00[\x00-\x2b]\x00{3}\xff\xff",
    re.DOTALL,
)
"""A BOOLERR record that holds an error, or a FORMULA record whose result is one."""


def check_size(sheet: str, rows: int, columns: int) -> None:
    """Refuse a sheet that would not fit in memory."""
    _limits.check(rows, _MOST_ROWS, f"Too many rows in sheet {sheet!r}", _FIX)
    _limits.check(
        rows * columns, _limits.MAX_SHEET_CELLS, f"Too many cells in sheet {sheet!r}", _FIX
    )


def _xlsx_size(xml: bytes) -> tuple[int, int]:
    """Return the rows and columns that a sheet claims, names or lists, whichever are more."""
    claimed = re.findall(rb'dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)', xml[:5000])
    letters = {*re.findall(rb"""r=(?<=\sr=)["']([A-Za-z]+)\d""", xml), *(x for x, _ in claimed)}
    numbers = {
        *re.findall(rb"""r=(?<=\sr=)["'][A-Za-z]*(\d{1,12})""", xml),
        *(x for _, x in claimed),
    }
    rows = max([xml.count(b"row>") - xml.count(b"<row>"), *map(int, numbers)])
    columns = max((column_number(x.decode().upper()) for x in letters), default=1)
    unnamed = (rb"<c(?! r=)(?![^>]*\sr=)[ />]", rb":c(?![^>]*\sr=)[ />]")
    if any(re.search(x, xml) for x in unnamed):  # cells without names follow each other
        columns += max(len(re.findall(rb"[<:]c[ />]", row)) for row in xml.split(b"row>"))
    return rows, columns


def _xlsx_unread(xml: bytes) -> Iterator[tuple[int, int, Any]]:
    """Yield the row, the column and the content of each cell that calamine would misread."""
    is_suspect = any(re.search(x, xml) for x in _XLSX_SUSPECTS)
    for cell in _XLSX_CELL.finditer(xml) if is_suspect else ():
        attributes, content = (part.decode() for part in cell.groups())
        name = re.search(r"""\br=["']([A-Z]+)(\d+)""", attributes)
        kind = "".join(re.findall(r"""\bt=["'](\w+)""", attributes))
        value, formula = (re.search(rf"<(?:\w+:)?{x}\b[^>]*>([^<]*)", content) for x in "vf")
        text = value[1] if value else ""
        found = list[Any]()
        if kind == "e":
            found.append(text)
        elif kind in ("", "n") and formula and not text:
            found.append(f"={html.unescape(formula[1])}")
        elif kind in ("", "n") and re.fullmatch(r"-?\d{16,40}", text):
            found.append(int(text))
        if name and found:
            yield int(name[2]) - 1, column_number(name[1]) - 1, found[0]


def _normalised(name: str) -> str:
    """Return a part's name as calamine compares it: in lower case, with forward slashes."""
    return posixpath.normpath(name.replace("\\", "/").lower()).lstrip("/")


def _xlsx_parts(package: zipfile.ZipFile, paths: Mapping[str, str], book: str) -> dict[str, str]:
    """Return the name of each sheet's part. `paths` has the name for each normalised one."""
    folder, name = posixpath.split(book)
    links = package.read(paths[posixpath.join(folder, "_rels", f"{name}.rels")])
    targets = {
        x.get("Id"): _normalised(posixpath.join(folder, x.get("Target", "").replace("\\", "/")))
        for x in ElementTree.fromstring(links)
    }
    return {
        sheet.get("name", ""): paths.get(targets[link], targets[link])
        for sheet in ElementTree.fromstring(package.read(paths[book])).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _scan_xlsb(name: str, content: bytes) -> bool:
    """Check the size of a binary sheet, and return whether it holds an error value."""
    at = 0
    rows = 0
    columns = 0
    has_errors = False

    def varint() -> int:
        nonlocal at
        value = 0
        for shift in (0, 7, 14, 21):
            value = value | (content[at] & 127) << shift
            at = at + 1
            if content[at - 1] < 128:
                break
        return value

    while at < len(content):
        kind = varint()
        size = varint()
        position = int.from_bytes(content[at : at + 4], "little") + 1
        at = at + size
        if kind == 0:  # a row
            rows = max(rows, position)
        elif 2 <= kind <= 11:  # a cell with a value
            columns = max(columns, position)
            has_errors = has_errors or kind in (3, 11)
    check_size(name, rows, columns)
    return has_errors


def _scan_ods(xml: bytes) -> bool:
    """Check the sizes of all sheets, and return whether any holds an error value."""
    row = column = width = 0
    name = ""
    for found in re.finditer(rb"<table:(?:covered-)?table(-row|-cell)?([\s/][^>]*)?>", xml):
        tag = found[1]
        attributes = found[2] or b""
        repeated = re.search(rb"""-repeated=["'](\d{1,12})""", attributes)
        count = int(repeated[1]) if repeated else 1
        if tag is None:
            row = width = 0
            name = b"".join(re.findall(rb'table:name="([^"]*)', attributes)).decode()
        elif tag == b"-row":
            row = row + count
            column = 0
        else:
            column += count
            if b"office:" in attributes:
                width = max(width, column)
                check_size(name, row, width)
    return b'value-type="error"' in xml


class Package:
    """A workbook whose sheets are safe to load."""

    def __init__(self, stream: IO[bytes], most: int) -> None:
        self._parts: dict[str, str] = {}
        is_zipped = stream.read(2) == b"PK"
        if is_zipped:
            self._zip = zipfile.ZipFile(stream)
        if self._scan_zip(most) if is_zipped else self._scan_xls(stream.read()):
            warn(
                Cause.DROPPED_DATA,
                "The workbook holds error values such as #REF!, which are read as blanks from this "
                "format.",
                "Correct them, or save it as xlsx to have them named.",
            )
        stream.seek(0)

    @staticmethod
    def _scan_xls(content: bytes) -> bool:
        if not any(name.encode("utf-16-le") in content for name in ("Workbook", "Book")):
            raise TableError(
                "The file is an Office document, or a workbook with a password. Save the table "
                "as a plain xlsx."
            )
        return _XLS_ERROR.search(content) is not None

    def _scan_zip(self, most: int) -> bool:
        parts = self._zip.infolist()
        names = self._zip.namelist()
        most = min(
            most, max(_ANY_COMPRESSION, _MOST_COMPRESSION * sum(x.compress_size for x in parts))
        )
        unpacked = sum(x.file_size for x in parts)
        _limits.check(unpacked, most, "The workbook unpacks to too many bytes", _FIX)
        paths = {_normalised(name): name for name in names}
        if books := [x for x in ("xl/workbook.xml", "workbook.xml") if x in paths]:
            self._parts = _xlsx_parts(self._zip, paths, books[0])
            return False
        if "xl/workbook.bin" in paths:
            sheets = [paths[x] for x in paths if re.fullmatch(r"xl/\w+sheets/[^/]+\.bin", x)]
            return sum(_scan_xlsb(x, self._zip.read(x)) for x in sheets) > 0
        if "content.xml" in names and b"spreadsheet" in self._zip.read("mimetype"):
            return _scan_ods(self._zip.read("content.xml"))
        raise TableError(
            "The file is a zip archive or a document, and not an xlsx workbook. Unpack it, or "
            "save the table as xlsx."
        )

    def inspect(self, sheet: str) -> list[tuple[int, int, Any]]:
        """Check the size of an xlsx sheet, and return the cells that calamine would misread."""
        if sheet not in self._parts:
            return []
        xml = self._zip.read(self._parts[sheet])
        check_size(sheet, *_xlsx_size(xml))
        return list(_xlsx_unread(xml))
