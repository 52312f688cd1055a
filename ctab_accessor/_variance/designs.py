"""What the samples of all survey designs share."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from .. import _limits
from .._numerics.arrays import Floats, Indices, Result, flat, joined, ratio
from .._numerics.views import View
from .._statistic import Evaluation, Measure
from .respondents import Looked, Respondents
from .samples import Sample, Shares, Spread

_COVARIANCES = 2**24


@dataclass(frozen=True)
class Weighted(Respondents):
    """Respondents with sampling weights."""

    weights: Floats
    people: Floats
    """How many respondents each row stands for, if they have any weight."""
    whole_dof: float = field()
    dof_is_given: bool
    """Whether every group has the whole design's degrees of freedom, as the user asked."""

    @abstractmethod
    def _domain_dof(self) -> Floats:
        """The degrees of freedom of the part of the design that has members of each group."""

    @cached_property
    def design_dof(self) -> Floats | float:
        """The degrees of freedom of each group's variances."""
        if not self.has_design:
            return math.inf
        if self.dof_is_given:
            return np.full(len(self.n), self.whole_dof)
        return np.minimum(self._domain_dof(), self.whole_dof)

    @abstractmethod
    def of_rows(self, rows: Indices) -> Self:
        """The design of some ascending rows. The records and the weights are still to be set."""

    def _of_groups(self, groups: range) -> Self:
        rows = np.flatnonzero(
            (self.records.group >= groups.start) & (self.records.group < groups.stop)
        )
        records = self.records.take(rows)
        return replace(
            self.of_rows(rows),
            records=replace(records, group=records.group - groups.start, n_groups=len(groups)),
            weights=self.weights[rows],
            people=self.people[rows],
            n=self.n[groups],
            start=groups.start,
        )

    def map(self, task: Callable[[Sample], Result], cost: float = 1) -> Result:
        """A few groups at a time, if their covariance matrices would not fit together."""
        side = self.n_categories ** min(self.n_variables, 13)
        side = side if side <= _limits.MAX_COVARIANCE_SIDE else self.n_categories * self.n_variables
        step, every = max(1, _COVARIANCES // side**2), range(len(self.n))
        if len(every) <= step or side > _limits.MAX_COVARIANCE_SIDE:
            return task(self)
        return joined([task(self._of_groups(every[k : k + step])) for k in every[::step]])

    def _side(self, view: View) -> int:
        """The side of one group's covariance matrix, if the batch is within the limits."""
        side = math.prod(self.records.shape(view))
        _limits.check(
            side,
            _limits.MAX_COVARIANCE_SIDE,
            "Too many cells for a design-based covariance matrix",
            "Merge categories or use fewer variables. power_symmetry needs no such matrix.",
        )
        what, fix = "Too many covariances over all groups", "Use fewer groups, or merge categories."
        _limits.check(4 * len(self.n) * side**2, _limits.MAX_BATCH_CELLS, what, fix)
        return side

    @abstractmethod
    def _share_variance(self, view: View, share: Floats) -> Floats:
        """The variance of each share of `conditional`."""

    def _people(self, view: View) -> Floats:
        return self.records.sums(view, self.people)

    def conditional(self, view: View) -> Shares:
        """Ratios of weighted totals. `n` counts respondents, whatever their weights."""
        count, share, *_ = super().conditional(view)
        n = self._people(view).sum(axis=-1, keepdims=True) + 0 * count
        return Shares(count, share, self._share_variance(view, np.nan_to_num(share)) + 0 * share, n)

    def _spread(self, looked: Looked, variance: Floats, covariance: Floats | None) -> Spread:
        _, square, cube, _ = looked
        size = ratio(square, variance)
        size = np.where(size > 0, size, self.n)
        return Spread(variance, size, ratio(cube, size), covariance)

    def _replicated(
        self, measure: Measure, gradient: Floats, sums: Floats
    ) -> tuple[Floats, Floats]:
        """A measure on replicates of the sums, and its linear change: both (replicates, groups)."""
        with np.errstate(invalid="ignore"):  # negative weights can leave a measure undefined
            values = measure(sums.reshape(-1, *sums.shape[2:])).value.reshape(sums.shape[:2])
        products = np.einsum("rgc,gc->rg", sums.reshape(*values.shape, -1), flat(gradient))
        return values, ratio(products, self.mass)

    def _size_with_bias(self, at: Evaluation, bias: Floats) -> Floats:
        """The size of a simple random sample in which a departure has this bias."""
        share = ratio(at.biases(self.n).leading, np.maximum(bias, 0), 1.0)
        return np.asarray(self.n * np.clip(share, 0.01, 1))

    def _from_replicates(
        self, measure: Measure, at: Evaluation, bias: Floats, deviations: Floats, *, between: bool
    ) -> tuple[Floats, Spread]:
        """The jackknife's result."""
        size = self._size_with_bias(at, bias)
        looked = self.look(measure.view, np.nan_to_num(at.gradient()))
        covariance = deviations.T @ deviations if between else None
        return bias, self._spread(looked, (deviations**2).sum(axis=0), covariance)._replace(
            size=size
        )
