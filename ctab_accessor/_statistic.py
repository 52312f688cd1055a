"""What a statistic is: a function of one view of the table, with its gradient.

A statistic knows nothing of how the data are stored or were sampled.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from . import _limits
from ._numerics.arrays import Array, Floats, tables_first, tables_last, totals

_ROUNDING = 1e-14
"""A value this close to a whole number is set to it, so that 0 and 1 can be recognised."""


class View(Enum):
    """A linear summary of a table: its cells, or some of its marginal tables.

    Each marginal table is called a face. A statistic of the margins never makes the storage build
    the full r^T table. The last three views are for inter-rater reliability: they are defined for
    subjects that lack some ratings, and have no faces.
    """

    CELLS = 0
    """The full table: (groups, r, ..., r)."""
    MARGINS = 1
    """The one-way margins: (groups, T, r)."""
    PAIRS = 2
    """The two-way margins, for s < t: (groups, T(T − 1)/2, r, r)."""
    COINCIDENCES = 3
    """Krippendorff's coincidence matrix, in which each rating counts once: (groups, r, r)."""
    SUBJECTS = 4
    """The pairs of ratings with each subject counting once, and a row of mean proportions."""
    RATERS = 5
    """The rows of `SUBJECTS`, and then a row for each rater's marginal counts."""

    @property
    def is_of_ratings(self) -> bool:
        """Whether this is one of the views for inter-rater reliability."""
        return self.value > 2

    def faces(self, variables: int) -> list[tuple[int, ...]]:
        """Return the variables of each marginal table."""
        return list(combinations(range(variables), self.value or variables))

    def shape(self, variables: int, categories: int) -> tuple[int, ...]:
        """Return the shape of one table's view."""
        if self is View.CELLS:
            return (categories,) * variables
        if self.is_of_ratings:
            more = {View.COINCIDENCES: 0, View.SUBJECTS: 1, View.RATERS: 1 + variables}[self]
            return categories + more, categories
        return (math.comb(variables, self.value), *[categories] * self.value)

    def of(self, tables: Array) -> Floats:
        """Return this view of dense tables, shaped (groups, r, ..., r)."""
        if self is View.CELLS:
            return tables
        if self is View.PAIRS and tables.ndim == 3:
            return tables[:, None]
        axes = list(range(tables.ndim))
        faces = self.faces(tables.ndim - 1)
        return np.stack([np.einsum(tables, axes, [0, *(v + 1 for v in f)]) for f in faces], axis=1)

    def face_totals(self, sums: Floats) -> Floats:
        """Return the total of each face of a batch of views, shaped to broadcast against them."""
        first = 1 if self is View.CELLS else 2
        return np.asarray(sums.sum(axis=tuple(range(first, sums.ndim)), keepdims=True))

    def depends_on_one_face(self, gradient: Floats) -> bool:
        """Return whether a batch of gradients is zero in all the faces but one."""
        if self.is_of_ratings or self is View.CELLS:
            return self is View.CELLS
        return bool(gradient.any(axis=(0, *range(2, gradient.ndim))).sum() <= 1)

    def to_cells(self, gradient: Floats, variables: int) -> Floats:
        """Apply the chain rule: from a gradient in this view to the gradient in the cells."""
        if self is View.CELLS:
            return gradient
        r = gradient.shape[-1]
        cells = np.zeros((len(gradient),) + (r,) * variables)
        for k, face in enumerate(self.faces(variables)):
            cells += gradient[:, k].reshape(-1, *(r if v in face else 1 for v in range(variables)))
        return cells


class BatchShape(NamedTuple):
    """The size of a batch of tables: one table of T variables and r categories for each group."""

    n_groups: int
    n_variables: int
    n_categories: int

    def of(self, view: View) -> tuple[int, ...]:
        """Return the shape of one group's view, after checking that the batch fits in memory."""
        shape = view.shape(self.n_variables, self.n_categories)
        if view is View.CELLS:
            _limits.check_table(math.prod(shape))
        what = "Too many cells in the margins"
        fix = "Use fewer variables."
        _limits.check(math.prod(shape), _limits.MAX_BATCH_CELLS, what, fix)
        _limits.check_batch(self.n_groups * math.prod(shape))
        return shape


class HigherOrder(NamedTuple):
    """Terms in the error of a measure of departure that matter only where counts are small."""

    remainder: Floats
    """The bias that the jackknife does not remove."""
    variance: Floats
    unobserved: Floats
    """The variance that a pseudo-count of 1/2 in every cell would add."""


class Bias(NamedTuple):
    """The bias of a measure of departure under multinomial sampling, by a second-order expansion.

    Near zero, the estimate is about `scale` times a noncentral chi-squared variable on
    `leading / scale` degrees of freedom.
    """

    leading: Floats
    """The term of order 1/n."""
    scale: Floats
    higher_order: Callable[[], HigherOrder]

    def through(self, linear: Callable[[Floats], Floats]) -> Bias:
        """Return the bias of a linear function of the measure.

        The two variances in `higher_order` are then right only up to a common factor.
        """
        return Bias(
            linear(self.leading),
            linear(self.scale),
            lambda: HigherOrder(*map(linear, self.higher_order())),
        )

    @classmethod
    def stacked(cls, each: Sequence[Bias]) -> Bias:
        """Stack the biases of several measures along a new first axis."""
        return cls(
            np.array([x.leading for x in each]),
            np.array([x.scale for x in each]),
            lambda: HigherOrder(*np.stack([x.higher_order() for x in each], axis=1)),
        )


class Evaluation(NamedTuple):
    """What a statistic's formula returns. The tables lie on the last axis of its arrays."""

    value: Floats
    gradient: Callable[[], Floats]
    """Computes the derivative with respect to each entry of the view."""
    bias: Callable[[Floats], Bias] | None = None
    """For a measure of departure: computes its bias from each table's sample size."""


class PseudoCounts(NamedTuple):
    """Observations added for a small-sample interval (Agresti and Min, 2005), never an estimate."""

    total: Floats | float
    sums: Floats
    """Their view of the table, for each group or for all."""
    squares: Callable[[Floats], Floats]
    """Sums the squares of a gradient over them."""

    @classmethod
    def in_cells(cls, cells: Floats, view: View, shares: Floats) -> PseudoCounts:
        """Add the same table to every group, whatever its `shares`."""

        def squares(gradient: Floats) -> Floats:
            return totals(cells * view.to_cells(gradient, cells.ndim) ** 2)

        return cls(float(cells.sum()), view.of(cells[None]), squares)


class IntervalRule(NamedTuple):
    """How a statistic's confidence interval is computed. `_inference/rules.py` makes these."""

    name: str
    methods: Mapping[str, Callable[..., Any]]
    """The function behind each value of `interval=` that starts from the delta method."""
    has_jackknife: bool = False

    def takes(self, interval: str) -> bool:
        """Return whether the statistic has this value of `interval=`."""
        return self.has_jackknife if interval == "jackknife" else interval in self.methods


@dataclass(frozen=True)
class Statistic:
    """A function of one view of the table, with its options bound."""

    view: View
    formula: Callable[[Floats], Evaluation]
    """Takes the views with the tables on the last axis, where NumPy's inner loops run over them.
    It must not depend on their scale, so its gradient has mean zero."""
    bounds: tuple[float, float]
    """The least and the greatest value that it can take."""
    interval: IntervalRule
    leave_one_out: Callable[..., Floats] | None = None
    """A closed form for the jackknife. See `_measures/leave_one_out.py`."""
    correction: Callable[[Floats, Floats, Floats], Floats] | None = None
    """A finite-sample term that the variance ignores, from the value, the proportions and n."""
    face: int | None = None
    """The face of the view that holds everyone who informs it, if one does. Otherwise it needs
    the respondents of every face."""

    def __post_init__(self) -> None:
        least, most = self.bounds
        if not least <= most:
            raise ValueError(f"bounds must be the least value and the greatest: got {self.bounds}.")
        if not isinstance(self.interval, IntervalRule):
            raise TypeError("interval must be a rule, as `rules.wald()` returns one.")

    def __call__(self, shares: Floats) -> PointEstimate:
        """Evaluate the statistic on a batch of views, shaped (groups, ...)."""
        evaluation = self.formula(tables_last(shares))
        nearest = np.rint(evaluation.value) + 0.0  # which turns −0 into 0
        is_whole = (nearest - _ROUNDING < evaluation.value) & (
            evaluation.value < nearest + _ROUNDING
        )
        return PointEstimate(
            self, shares, np.where(is_whole, nearest, evaluation.value), evaluation
        )


@dataclass(frozen=True)
class PointEstimate:
    """A statistic, evaluated in each group. The groups lie on the first axis of its arrays."""

    statistic: Statistic
    shares: Floats
    value: Floats
    evaluation: Evaluation
    correction: Floats | float = 0.0
    """What `Statistic.correction` adds to `value` in a result."""

    @property
    def view(self) -> View:
        """The view that `shares` and `gradient` are in."""
        return self.statistic.view

    @cached_property
    def gradient(self) -> Floats:
        """The derivative of the value with respect to each of `shares`."""
        return tables_first(self.evaluation.gradient())

    def bias(self, n: Floats) -> Bias:
        """Return the bias of a measure of departure, in samples of these sizes."""
        assert self.evaluation.bias is not None
        return self.evaluation.bias(n)
