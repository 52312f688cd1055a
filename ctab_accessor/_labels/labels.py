"""When two labels mean the same category.

Each label has a key. Labels with equal keys are one category, whatever a round trip through a
file has done to their type, spacing or Unicode form. A missing answer has the key None.
"""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .vocabulary import listed

LabelKey: TypeAlias = Hashable

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]\d+)?"
_NUMERAL = re.compile(_NUMBER, re.ASCII)
_INTERVAL = re.compile(rf"([(\[])({_NUMBER}|-inf), ?({_NUMBER}|inf)([)\]])", re.ASCII)
_NO_ANSWER = re.compile(r"|nan|NaN|NaT|<NA>|Unnamed: \d+(_level_\d+)?|\.[a-z]")
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_BOOLEANS = {"true": 1, "false": 0}
_CLOSED = {"(]": "right", "[)": "left", "[]": "both", "()": "neither"}


class Span(NamedTuple):
    """The key of an interval."""

    left: Any
    right: Any
    closed: str


def _number(value: float) -> float:
    # Fifteen digits survive any file, and make 0.1 + 0.2 the same label as 0.3.
    return int(value) if value.is_integer() else float(f"{value:.15g}")


def _is_no_answer(text: str) -> bool:
    if text[:1] in ("(", ".") and text.casefold() in listed("blank"):
        return True
    return _NO_ANSWER.fullmatch(text) is not None


def is_stata_missing(label: object) -> bool:
    """Whether this is what `read_stata(convert_missing=True)` gives for a missing value."""
    return type(label).__name__ == "StataMissingValue"


def _text_key(label: str) -> LabelKey:
    text = " ".join(unicodedata.normalize("NFKC", label).translate(_INVISIBLE).split())
    if _is_no_answer(text):
        return None
    if _DATE.fullmatch(text) and (date := pd.to_datetime(text, errors="coerce")) is not pd.NaT:
        return date
    if _NUMERAL.fullmatch(text) and len(text) < 100:
        return int(text) if text.lstrip("+-").isdigit() else _number(float(text))
    if interval := _INTERVAL.fullmatch(text):
        opening, left, right, closing = interval.groups()
        return Span(float(left), float(right), _CLOSED[opening + closing])
    return _BOOLEANS.get(text.lower(), text)


def key_of(label: Any) -> LabelKey:
    """The key of a label."""
    if isinstance(label, str):
        return _text_key(str(label))
    if type(label) is int:
        return label
    if isinstance(label, int | np.integer | np.bool_) and not isinstance(label, np.timedelta64):
        return int(label)
    if isinstance(label, bytes):
        return _text_key(label.decode(errors="backslashreplace"))
    if isinstance(label, pd.Interval):
        return Span(label.left, label.right, label.closed)
    if pd.isna(label) is True or is_stata_missing(label):
        return None
    if isinstance(label, dt.date | np.datetime64):
        return pd.Timestamp(label)
    if isinstance(label, np.timedelta64):
        return pd.Timedelta(label)
    if isinstance(label, Real | Decimal):
        return _number(float(str(label) if isinstance(label, np.floating) else label))
    return label if isinstance(label, Hashable) else str(label)


def is_blank(label: Any) -> bool:
    """Return whether a label stands for no answer. For most text this is faster than `key_of`."""
    if isinstance(label, str) and label.isascii():
        return _is_no_answer(label.strip())
    return key_of(label) is None


def labels_of(index: pd.Index[Any]) -> list[Any]:
    """The labels of an index as Python values. A float32 keeps the digits that it shows."""
    if index.dtype.kind == "f" and getattr(index.dtype, "itemsize", 8) < 8:
        return [float(str(x)) for x in index.to_numpy(np.float32, na_value=np.nan)]
    return index.tolist()


def is_number(key: LabelKey) -> bool:
    """Whether a key is a number."""
    return isinstance(key, int | float)


def trimmed(label: Any) -> Any:
    """Return a label as results show it: a Python value, without spaces around it."""
    if isinstance(label, bytes):
        label = label.decode(errors="backslashreplace")
    if isinstance(label, np.datetime64):
        return pd.Timestamp(label)
    if isinstance(label, str):
        return str(label).translate(_INVISIBLE).strip()
    return label.item() if isinstance(label, np.number | np.bool_) else label


def text_of(label: Any) -> str:
    """A label as text. Codes that pandas made floats of are written 1, not 1.0."""
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label)


def as_list(value: Any) -> list[Any]:
    """An option that takes one value or several, as a list."""
    if value is None:
        return []
    if isinstance(value, pd.CategoricalDtype):
        value = value.categories
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return [value]
    if hasattr(value, "values") and not isinstance(value, Mapping | pd.Index | pd.Series):
        value = value.values
    return [value.item()] if getattr(value, "ndim", 1) == 0 else list(value)


def is_alphabetical(texts: Sequence[str]) -> bool:
    """Return whether sorting could have put texts in this order."""
    return list(texts) in (sorted(texts), sorted(texts, key=str.casefold))
