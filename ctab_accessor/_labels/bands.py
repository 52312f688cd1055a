"""Numbers within labels: codes such as "1 - Not at all", and bands such as "$10k-$20k"."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

from .labels import LabelKey
from .vocabulary import listed

_CURRENCY = r"[$€£¥₹]"
_DIGITS = r"\d{1,3}(?:[, ]\d{3})+(?!\d)|\d+(?:\.\d+)?"
_AMOUNT = rf"{_CURRENCY}?\s?({_DIGITS})(k\b|m\b)?\s?(?:%|{_CURRENCY})?"
_BAND = re.compile(
    r"(?:(?P<under>under|below|less than|fewer than|up to|younger than|at most|<=?|≤)"
    r"|(?P<over>over|above|more than|greater than|older than|at least|>=?|≥))?"
    rf"\s*[(\[]?(?P<minus>-(?=\d))?{_AMOUNT}"
    rf"(?:\s*(?:[-–—]|to|through)\s*(?:under |less than |<\s?)?{_AMOUNT})?(?P<rest>.*)"
)
_OR_MORE = re.compile(r"^\+|\+$|\b(or|and|&) (more|over|above|older|up|higher|longer)\b|^plus\b")
_OR_LESS = re.compile(r"\b(or|and|&) (less|fewer|under|below|younger|lower)\b")
_CODED = re.compile(
    r"[(\[]?(?P<code>[+-]?\d{1,3})(?:\s*[-–—=:.)\]]\s*|\s+\(?)(?P<words>[^\W\d].*)"
    r"|(?P<name>[^\W\d]\D*?)\s*[(\[](?P<suffix>[+-]?\d{1,3})[)\]]"
)
_ROMAN = ("0", "i", "ii", "iii", "iv", "v", "vi")
_MULTIPLES = {None: 1.0, "k": 1e3, "m": 1e6}


class _Band(NamedTuple):
    low: float
    high: float
    units: frozenset[str]


def _band(label: Hashable) -> _Band | None:
    text = str(label).casefold().strip()
    found = _BAND.fullmatch(text)
    if found is None or re.match(r"[.,:/]\d|\s?-\s?\d", rest := found["rest"]):
        return None
    first, first_multiple, second, second_multiple = found.group(4, 5, 6, 7)
    if "m" in (first_multiple, second_multiple) and not re.search(_CURRENCY, text):
        return None  # metres or months
    low, high = (float(re.sub("[, ]", "", x or first)) for x in (first, second))
    shared = second_multiple if first_multiple is None and low < high else first_multiple
    low *= _MULTIPLES[shared] * (-1 if found["minus"] else 1)
    high = high * _MULTIPLES[second_multiple] if second else low
    if found["under"] or _OR_LESS.search(rest):
        low = -math.inf
    elif found["over"] or _OR_MORE.search(rest.strip()):
        high = math.inf
    words = {word.removesuffix("s") for word in re.findall(r"[^\W\d]+", rest)}
    return _Band(low, high, frozenset(words & listed("units"))) if low <= high else None


def band_order(labels: Sequence[Hashable]) -> list[int] | None:
    """The positions that sort the labels, if all are in one unit and no two overlap."""
    bands = [band for band in map(_band, labels) if band is not None]
    if len(bands) < len(labels) or len({band.units for band in bands if band.units}) > 1:
        return None
    order = sorted(range(len(bands)), key=lambda k: bands[k][:2])
    apart = all(a.high <= b.low and a[:2] != b[:2] for a, b in pairwise(bands[k] for k in order))
    return order if apart else None


def _grade(text: str) -> tuple[float, str] | None:
    """Return the number in "Grade 3" or "Stage IV"."""
    word, _, number = text.partition(" ")
    if word not in listed("grades") or not (number.isdecimal() or number in _ROMAN):
        return None
    return (_ROMAN.index(number) if number in _ROMAN else int(number)), text


def _code(key: LabelKey) -> tuple[float, str] | None:
    """Return the number in a label, and the words that go with it."""
    if isinstance(key, int | float):
        return key, str(key)
    text = str(key).casefold()
    if (found := _CODED.fullmatch(text)) is None:
        return _grade(text)
    words = found["words"] or found["name"]
    is_band = _OR_MORE.search(words) or _OR_LESS.search(words) or re.match(r"to \d", words)
    stem = words.split()[0].removesuffix("s")
    if is_band or stem in listed("units"):
        return None
    return int(found["code"] or found["suffix"]), words.removesuffix("s")


def codes_in(keys: Sequence[LabelKey]) -> list[float] | None:
    """Return the number that each label is or carries, if all have one of their own.

    "1 visit" and "2 visits" count something, and so do not carry codes.
    """
    found = list(takewhile(bool, map(_code, keys)))
    codes = [x[0] for x in found if x]
    is_distinct = len(set(codes)) == len({x[1] for x in found if x}) == len(keys)
    return codes if is_distinct else None
