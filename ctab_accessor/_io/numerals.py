"""Numbers as people write them, with a point or a comma for decimals."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

from .._diagnostics import Cause, warn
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


_FIX = "Pass decimal='.' or decimal=','."
_PATTERNS = {decimal: _pattern(decimal) for decimal in ".,"}
_NUMERAL = re.compile("|".join(x.pattern for x in _PATTERNS.values()), re.ASCII)
_GROUPING = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def _normalized(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-")


def readings(text: str) -> dict[str, float]:
    """A text's value with each decimal mark that makes it a number."""
    if text.isascii() and text.isdigit():
        return dict.fromkeys(".,", int(text) if len(text) < 40 else float(text))
    text = _normalized(text)
    return {
        mark: float(text.translate(_GROUPING[mark]))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def is_numeral(cell: Any) -> bool:
    """Whether a cell is a number, or can be read as one."""
    if isinstance(cell, str):
        return _NUMERAL.fullmatch(_normalized(cell)) is not None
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


def shown_marks(texts: Iterable[str]) -> dict[str, str]:
    """Return the decimal marks that some numeral can only be read with, each with an example."""
    return {next(iter(found)): text for text in texts if len(found := readings(text)) == 1}


def decimal_mark(
    texts: Sequence[str],
    separator: str | None,
    where: Callable[[str], str],
    elsewhere: Collection[str] | None = None,
) -> str:
    """Return the decimal mark of some numerals. Warn if it is a guess, and refuse a toss-up.

    `where` names the cell of a text. For a column of respondent rows, `elsewhere` has the marks
    that the other columns show. It is None for the counts of a crosstab.
    """
    shown = shown_marks(texts)
    if len(shown) > 1:
        raise TableError(
            f"{where(shown[','])} holds {shown[',']!r}, with another decimal mark than "
            f"{shown['.']!r}. {_FIX}"
        )
    twofold = [text for text in texts if len(set(readings(text).values())) > 1]
    if shown or not twofold:
        return next(iter(shown), ".")
    used = {"." if "." in text else "," for text in twofold}
    mark, is_certain = _likeliest_mark(texts, twofold, used, separator, elsewhere)
    if is_certain and mark:
        return mark
    values = readings(twofold[0])
    doubt = (
        f"{where(twofold[0])} holds {twofold[0]!r}, which can be read as "
        f"{min(values.values()):g} or as {max(values.values()):.0f}."
    )
    if mark is None:
        raise TableError(f"{doubt} {_FIX}")
    warn(Cause.LABELS, f"{doubt} It was read as {values[mark]:g}.", _FIX)
    return mark


def _likeliest_mark(
    texts: Sequence[str],
    twofold: Sequence[str],
    used: set[str],
    separator: str | None,
    elsewhere: Collection[str] | None,
) -> tuple[str | None, bool]:
    """Judge numerals such as 1,234: return the decimal mark if any, and whether it is certain.

    They are likely thousands beside plain whole numbers below 1,000, if their mark is the one
    that groups thousands in such files, or if they end in a zero that a decimal would not keep.
    """
    if separator == "," and (elsewhere is None or "." in used):
        return ".", True
    if elsewhere is not None and len(elsewhere) == 1:
        (mark,) = elsewhere
        return mark, mark == "." or separator == ";" or "." not in used
    whole = [found["."] for found in map(readings, texts) if len(set(found.values())) == 1]
    is_usual = used == ({"."} if separator == ";" else {","})
    are_thousands = (
        len(used) == 1
        and max(whole, default=1000) < 1000
        and (is_usual or any(text.endswith("0") for text in twofold))
    )
    if elsewhere is not None and used == {"."} and separator != ";":  # as pandas reads them
        return ".", not are_thousands
    return ("," if "." in used else ".") if are_thousands else None, False
