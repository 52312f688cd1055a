"""Long formulas in one number a group.

NumPy's arithmetic on a scalar is ten times quicker than on an array of one number, and for one
small table these formulas would otherwise take longer than the statistics themselves.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from .arrays import Array, Floats, Mask

_Formula = TypeVar("_Formula", bound=Callable[..., Any])


def elementwise(formula: _Formula) -> _Formula:
    """Run a formula on scalars if there is one group. It gives an array, or a tuple of them."""

    @wraps(formula)
    def run(*columns: Array) -> Any:
        if columns[0].shape != (1,):
            return formula(*columns)
        found = formula(*[x[0] for x in columns])
        return tuple([x[None] for x in found]) if isinstance(found, tuple) else found[None]

    return cast("_Formula", run)


def at_least(values: Array, floor: float) -> Floats:
    """`np.maximum`, which is slow on a scalar. A NaN stays."""
    if values.ndim:
        return np.maximum(values, floor)
    return cast("Floats", np.float64(floor) if values < floor else values)


def at_most(values: Array, ceiling: float) -> Floats:
    """`np.minimum`, likewise."""
    if values.ndim:
        return np.minimum(values, ceiling)
    return cast("Floats", np.float64(ceiling) if values > ceiling else values)


def where(condition: Mask, yes: Floats | float, no: Floats | float) -> Floats:
    """`np.where`, likewise."""
    if condition.ndim:
        return np.where(condition, yes, no)
    return cast("Floats", np.float64(yes if condition else no))
