"""What the dictionary of an SPSS system file holds, and pyreadstat does not return."""

from __future__ import annotations

import mmap
import struct
from pathlib import Path
from typing import Any

_LAYOUT_CODE = 64
_WEIGHT_INDEX = 76
_FIRST_VARIABLE = 176
"""Offsets in the file, in bytes."""


def _short_name(content: mmap.mmap, index: int, endian: str) -> bytes:
    """Return the name in a variable record, counted from 1."""
    record = struct.Struct(f"{endian}8xii8x8s")
    at = _FIRST_VARIABLE
    name = b""
    for _ in range(index):
        has_label, missing_values, name = record.unpack_from(content, at)
        at += record.size
        if has_label:  # which has its length in front, and is padded to four bytes
            (length,) = struct.unpack_from(f"{endian}i", content, at)
            at += 4 + 4 * -(-length // 4)
        at += 8 * abs(missing_values)
    return name.rstrip()


def weight_variable(path: Path, about: Any) -> str | None:
    """Return the variable that `WEIGHT BY` named when the file was saved, if any."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        endian = "<" if content[_LAYOUT_CODE] else ">"
        (index,) = struct.unpack_from(f"{endian}i", content, _WEIGHT_INDEX)
        if index <= 0:
            return None
        short = _short_name(content, index, endian)
        # A later record lists the full names, as SHORT=Full.
        at = content.find(short + b"=")
        full = content[at + len(short) + 1 : at + len(short) + 65] if at >= 0 else short
    text = full.decode(about.file_encoding or "utf-8", "replace").casefold()
    names: list[str] = [x for x in about.column_names if text.startswith(x.casefold())]
    return max(names, key=len, default=short.decode("ascii", "replace"))
