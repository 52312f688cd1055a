"""The cells of a table, as non-negative finite numbers."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._errors import TableError
from ..._labels.labels import is_number, key_of
from ..._numerics.arrays import Floats
from ..dask.arrays import evaluated

LABEL_FIXES = (
    "If the row labels are in a column, read the file with index_col=0 or call .set_index(...). "
    "For respondent rows, use .ctab.survey([...])."
)

_Namer: TypeAlias = Callable[[tuple[int, ...]], str]
_DASHES = frozenset({"-", "–", "—", "−"})


class Cells(NamedTuple):
    """The counts of a table, in a NumPy or a Dask array."""

    values: Any
    blank: Any = None
    """Which were blank, if any were."""
    has_zeros: bool = False
    """Whether some cells are an explicit 0, although others are blank."""


def is_dash(cell: Any) -> bool:
    """Whether a cell holds the dash that published tables have for zero."""
    return isinstance(cell, str) and cell.strip() in _DASHES


def _as_number(cell: Any) -> float | None:
    """A cell's number: NaN if it is blank, None if it is anything else."""
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        return float(cell)
    if is_dash(cell):
        return 0.0
    key = key_of(cell)
    if key is None:
        return np.nan
    return float(key) if is_number(key) and not str(cell).strip().isalpha() else None  # type: ignore[arg-type]


def _parsed(values: Floats, name_cell: _Namer) -> Floats:
    numbers = np.empty(values.shape)
    for at, cell in np.ndenumerate(values):
        if (number := _as_number(cell)) is None:
            shown = cell.item() if isinstance(cell, np.generic) else cell
            raise TableError(
                f"The cell at {name_cell(at)} holds {shown!r}, which is not a count. Replace it "
                f"with a number, or read the file with thousands= or header=. {LABEL_FIXES}"
            )
        numbers[at] = number
    return numbers


def as_numbers(values: Any, name_cell: _Namer) -> Cells:
    """Check the cells, and make blank ones zero. Clean cells are not copied or loaded."""
    if values.dtype.kind not in "iuf":
        values = _parsed(np.asarray(values), name_cell)
    lowest = float(evaluated(values.min(), 0))
    blank = None
    has_zeros = False
    if values.dtype.kind == "f":
        values = (
            values.astype(float, copy=False)
            if isinstance(values, np.ndarray)
            else values.astype(float)
        )
        if np.isnan(lowest):
            blank = np.isnan(values)
            has_zeros = bool(evaluated((values == 0).any()))
            values = np.where(blank, 0.0, values)
            lowest = float(values.min())
    if lowest < 0 or (values.dtype.kind == "f" and np.isinf(float(evaluated(values.max(), 1)))):
        first = int(((values < 0) | np.isinf(values)).argmax())
        at = tuple(int(k) for k in np.unravel_index(first, values.shape))
        raise TableError(
            f"The cell at {name_cell(at)} is {float(values[at]):g}. Counts cannot be negative or "
            "infinite: correct it, or make it 0."
        )
    return Cells(values, blank, has_zeros)


def _off_whole(values: Any) -> Any:
    nearest = np.rint(values)
    return (np.abs(values - nearest) > 1e-12 * nearest).any()


def is_whole(values: Any) -> bool:
    """Whether every cell is a whole number, but for floating-point error."""
    if values.dtype.kind in "iu":
        return True
    if not isinstance(values, np.ndarray):
        return not evaluated(_off_whole(values), 0)
    return not any(
        map(_off_whole, np.array_split(values, min(len(values), 1 + values.size // 2**18)))
    )


def rounding_error(values: Any) -> float:
    """Return how far rounding to a few decimals may have moved a cell: 0.5 if all are whole."""
    for decimals in range(7):
        if is_whole(values * 10**decimals):
            return 0.5 * 10.0**-decimals
    return 0.0
