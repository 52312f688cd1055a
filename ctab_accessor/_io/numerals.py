"""Numbers as people write them, with a point or a comma for decimals."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from .._errors import TableError


def _pattern(decimal: str) -> re.Pattern[str]:
    other = "," if decimal == "." else r"\."
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{other}\d{{3}})+|(?:[ '’]\d{{3}})+)"
    if decimal == ".":  # lakhs and crores
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"
    fraction = re.escape(decimal) + r"\d+"
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d+)(?:{fraction})?|{fraction})(?:[eE][+-]?\d{{1,3}})?", re.ASCII
    )


_PATTERNS = {decimal: _pattern(decimal) for decimal in ".,"}


@lru_cache(maxsize=2**16)
def readings(text: str) -> dict[str, float]:
    """A text's value with each decimal mark that makes it a number."""
    if text.isascii() and text.isdigit():
        return dict.fromkeys(".,", float(text))
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return {
        mark: float(re.sub(rf"[^\d{re.escape(mark)}eE+-]", "", text).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def is_numeral(cell: Any) -> bool:
    """Whether a cell is a number, or can be read as one."""
    if isinstance(cell, str):
        return bool(readings(cell))
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def given_mark(decimal: str | None, thousands: str | None) -> str | None:
    """The decimal mark that the options set, if they set one."""
    if (
        decimal not in (None, ".", ",")
        or thousands not in (None, ".", ",", " ", "'")
        or (decimal and decimal == thousands)
    ):
        raise TableError(
            "decimal= is '.' or ',', and thousands= is the other, a space or an apostrophe."
        )
    return decimal or {",": ".", ".": ","}.get(thousands or "")


class Doubt(NamedTuple):
    """A text whose reading the others do not settle."""

    text: str
    problem: str

    def error(self, where: str) -> TableError:
        """The error that names the cell and the argument."""
        return TableError(
            f"{where} holds {self.text!r}, {self.problem}. Pass decimal='.' or decimal=','."
        )


def decimal_mark(texts: Iterable[str], separator: str | None) -> str | Doubt:
    """The decimal mark of some numerals.

    A numeral such as 1,234 can be read both ways. It is thousands if the others are plain whole
    numbers below 1,000, and either its mark is the one that groups thousands in files with this
    separator, or it ends in a zero that a decimal would not keep.
    """
    found = {text: readings(text) for text in texts}
    only = {next(iter(values)): text for text, values in found.items() if len(values) == 1}
    if len(only) > 1:
        return Doubt(only[","], f"with another decimal mark than {only['.']!r}")
    if only:
        return next(iter(only))
    twofold = [text for text, values in found.items() if len(set(values.values())) > 1]
    if not twofold:
        return "."
    marks = {"." if "." in text else "," for text in twofold}
    whole = [values["."] for text, values in found.items() if values and text not in twofold]
    usual = marks == ({"."} if separator == ";" else {","})
    if (
        len(marks) == 1
        and whole
        and max(whole) < 1000
        and (usual or any(x.endswith("0") for x in twofold))
    ):
        return "," if "." in marks else "."
    values = sorted(found[twofold[0]].values())
    return Doubt(twofold[0], f"which can be read as {values[0]:g} or as {values[1]:.0f}")
