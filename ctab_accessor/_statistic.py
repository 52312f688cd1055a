"""A measure is a value and an analytic gradient, on one view of the tables."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ._numerics.arrays import Floats, Indices, tables_first, tables_last
from ._numerics.views import View

_ROUNDING = 1e-14
"""A value this near a whole number is that number, so that 0 and 1 can be recognised."""


def _snapped(value: Floats) -> Floats:
    nearest = np.rint(value) + 0.0
    return np.where((value > nearest - _ROUNDING) & (value < nearest + _ROUNDING), nearest, value)


class Rest(NamedTuple):
    """What a departure's error has besides its first-order bias."""

    remainder: Floats
    """The bias that a jackknife leaves where counts are small."""
    variance: Floats
    unseen: Floats
    """The variance that half an observation more in each part would add."""


class Bias(NamedTuple):
    """How a departure errs in a simple random sample, if its parts are independent counts.

    Near zero the estimate is then about `unit` times a noncentral chi-squared variable.
    """

    leading: Floats
    """The bias, to first order."""
    unit: Floats
    rest: Callable[[], Rest]

    def through(self, linear: Callable[[Floats], Floats]) -> Bias:
        """The same for a weighted sum of measures. Only the variances' ratio stays right."""
        return Bias(
            linear(self.leading), linear(self.unit), lambda: Rest(*map(linear, self.rest()))
        )

    @classmethod
    def stacked(cls, each: Sequence[Bias]) -> Bias:
        """Those of several measures, along a new first axis."""
        return cls(
            np.array([x.leading for x in each]),
            np.array([x.unit for x in each]),
            lambda: Rest(*np.stack([x.rest() for x in each], axis=1)),
        )


class Evaluation(NamedTuple):
    """A measure's value for each table, and its gradient, which is computed on demand.

    Every measure is unchanged by the scale of its input, so the gradient has mean zero.
    """

    value: Floats
    gradient: Callable[[], Floats]
    bias: Callable[[Floats], Bias] | None = None
    """For a departure. It takes each table's sample size."""

    def biases(self, n: Floats) -> Bias:
        """The bias of a departure."""
        assert self.bias is not None
        return self.bias(n)


class Rows(Protocol):
    """Respondents, as a measure sees them when it leaves them out one at a time."""

    @property
    def codes(self) -> Indices:
        """The category of each answer: (variables, rows)."""

    @property
    def group(self) -> Indices:
        """The group of each row."""

    def positions(self, view: View, rows: slice | Indices) -> Iterator[Indices]:
        """For each face of a view, the position of each row in the flat (groups, face) array."""

    def look_up(self, view: View, values: Floats) -> Floats:
        """For each row, the sum of its entries in the faces of a view."""


class Prior(NamedTuple):
    """A few made-up observations. They steady an interval, and never enter an estimate."""

    weight: float
    """How many there are."""
    sums: Floats
    """Their view, for each group or for all."""
    squares: Callable[[Floats], Floats]
    """The sum of the squares of a gradient over them."""


@dataclass(frozen=True)
class Measure:
    """A function of one view of the tables, with its parameters bound."""

    view: View
    function: Callable[[Floats], Evaluation]
    """Its tables lie on the last axis, so that NumPy's inner loops run over them."""
    bounds: tuple[float, float] = (0.0, 1.0)
    """The least and the greatest value that it can take."""
    without_each: Callable[[Floats, Rows, Floats | None], Floats] | None = None
    """A shortcut to the value when each row in turn loses an amount, or for None one count."""
    prior: Callable[[Floats], Prior] | None = None
    """For a signed measure: from the shares, what its small-sample interval adds to them."""
    correction: Callable[[Floats, Floats, Floats], Floats] | None = None
    """From the value, the shares and n: a term of the estimate that its variance ignores."""

    def __call__(self, shares: Floats) -> Evaluation:
        """Evaluate on a batch."""
        at = self.function(tables_last(shares))
        return Evaluation(_snapped(at.value), lambda: tables_first(at.gradient()), at.bias)
