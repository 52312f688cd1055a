"""Give a column of cells its type, and lose no digit of an ID."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .numerals import is_numeral, readings

NO_NUMBER = ("NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", ".")
"""Missing in a column of numbers. Among words, they may be answers."""
_EXACT = 2**53
"""Above this, a float cannot tell neighbouring whole numbers apart."""


def rounded_columns(frame: pd.DataFrame) -> list[Any]:
    """Return the columns of floats that are so large that they may have been different IDs."""
    return [
        name
        for name, x in frame.items()
        if x.dtype.kind == "f" and _EXACT <= max(x.max(), -x.min()) < np.inf
    ]


def as_numbers(values: pd.Series[Any], mark: str = ".") -> pd.Series[Any]:
    """Return a column as numbers if all its cells are that, and otherwise as it is."""
    if values.dtype.kind not in "iufb":
        codes, distinct = values.factorize()
        cells = [x.strip() if isinstance(x, str) else x for x in distinct]
        numbers: list[Any] = [
            np.nan if x in (*NO_NUMBER, "") else readings(x).get(mark) if isinstance(x, str) else x
            for x in cells
        ]
        if not all(map(is_numeral, numbers)):
            return values
        if any(isinstance(x, int) and abs(x) >= _EXACT for x in numbers):
            exact = np.array([*numbers, np.nan], object)[codes]
            return pd.Series(exact, values.index, object)
        values = pd.Series(np.append(np.array(numbers, float), np.nan)[codes], values.index)
    whole = values.dtype.kind == "f" and len(values) and (values.iloc[:100] % 1 == 0).all()
    is_exact = whole and ((values % 1 == 0) & (values.abs() < _EXACT)).all()
    return values.astype(np.int64) if is_exact else values


def inferred(values: pd.Series[Any]) -> pd.Series[Any]:
    """Give a column of objects its natural type. Large whole numbers beside blanks stay exact."""
    typed = values.infer_objects()
    if values.dtype == object and rounded_columns(typed.to_frame()):
        return pd.Series(pd.array([None if pd.isna(x) else x for x in values]), values.index)
    return typed
