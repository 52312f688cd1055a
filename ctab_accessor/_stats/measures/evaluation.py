"""A measure is a value and an analytic gradient, on one view of the tables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, tables_first, tables_last
from ..numerics.views import View

_ROUNDING = 1e-14
"""A value this near a whole number is that number, so that 0 and 1 can be recognised."""


class Evaluation(NamedTuple):
    """A measure's value for each table, and its gradient, which is computed on demand.

    Every measure is unchanged by the scale of its input, so the gradient has mean zero.
    """

    value: Floats
    gradient: Callable[[], Floats]


@dataclass(frozen=True)
class Measure:
    """A function of one view of the tables, with its parameters bound."""

    view: View
    function: Callable[[Floats], Evaluation]
    """Its tables lie on the last axis, so that NumPy's inner loops run over them."""
    bounds: tuple[float, float] = (0.0, 1.0)
    """The least and the greatest value that it can take."""

    def __call__(self, shares: Floats) -> Evaluation:
        """Evaluate on a batch."""
        at = self.function(tables_last(shares))
        nearest = np.rint(at.value) + 0.0
        value = np.where(np.abs(at.value - nearest) < _ROUNDING, nearest, at.value)
        return at._replace(value=value, gradient=lambda: tables_first(at.gradient()))
