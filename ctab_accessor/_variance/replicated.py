"""Design-based variances from replicate weights."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from .. import _limits
from .._numerics.arrays import BLOCK, Floats, Indices, Mask, flat, per_table, ratio
from .._numerics.linalg import row_rank
from .._numerics.views import View
from .._statistic import Evaluation, Measure
from .designs import Weighted
from .records import summed
from .samples import Spread

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_PRECISION = 1e-5
"""Replicates that are dependent to this precision count once, as in R's survey package. Weights
are often stored in single precision, or with a few decimals."""


def replicate_rank(replicates: Floats) -> int:
    """The number of independent replicates."""
    return row_rank(replicates, _PRECISION)


@dataclass(frozen=True)
class Replicated(Weighted):
    """Weighted respondents, with sets of replicate weights."""

    replicates: Floats
    """The full weights of each replicate: (replicates, rows)."""
    factors: Floats
    mse: bool
    """Whether deviations are taken from the estimate, and not from the replicates' mean."""
    rounding: float
    """How far writing the weights with few decimals may have moved one."""

    def of_rows(self, rows: Indices) -> Self:
        """With their replicate weights."""
        return replace(self, replicates=self.replicates[:, rows])

    def _check_replicates(self, view: View) -> None:
        _limits.check_batch(len(self.factors) * len(self.n) * math.prod(self.records.shape(view)))

    @cached_property
    def _masses(self) -> Floats:
        """The total weight of each group in each replicate."""
        return np.concatenate([summed(x, self.records.group, len(self.n)) for x in self._blocks()])

    def _blocks(self, size: int = 0) -> Iterator[Floats]:
        step = max(1, 16 * BLOCK // max(size, len(self.weights), 1))
        return (self.replicates[k : k + step] for k in range(0, len(self.replicates), step))

    def _domain_dof(self) -> Floats:
        order = np.argsort(self.records.group, kind="stable")
        edges = np.searchsorted(self.records.group[order], np.arange(1, len(self.n)))
        if not len(edges):
            return np.array([replicate_rank(self.replicates) - 1.0])
        return np.array(
            [replicate_rank(self.replicates[:, x]) - 1.0 for x in np.split(order, edges)]
        )

    @cached_property
    def in_one_psu(self) -> Mask:
        """The groups whose weights every replicate merely rescales, but for their rounding."""
        group, varied = self.records.group, np.zeros(len(self.n), bool)
        rounding = np.minimum(3 * self.rounding, 0.05 * ratio(self.mass, self.n))
        noise = rounding[group] + 1e-6 * self.weights
        for weights, mass in zip(self.replicates, self._masses, strict=True):
            rescaled = self.weights * ratio(mass, self.mass)[group]
            varied[group[np.abs(weights - rescaled) > noise]] = True
            if (varied | (self.n == 0)).all():
                break
        return np.asarray((~varied | (self.design_dof < 1)) & (self.n > 0))

    @property
    def misses_replicates(self) -> Mask:
        """The groups that some replicate leaves empty."""
        return np.asarray((self._masses[self.factors > 0] == 0).any(axis=0))

    def _replicate_sums(self, view: View) -> Iterator[Floats]:
        """Blocks of the replicates' sums: (replicates, groups, ...)."""
        size = len(self.n) * math.prod(self.records.shape(view))
        return (self.records.many_sums(view, weights) for weights in self._blocks(size))

    def _deviations(self, replicated: Floats, estimate: Floats, used: Mask) -> Floats:
        """Scaled deviations, with the replicates last. Those not `used` add nothing."""
        used = used & (per_table(self.factors, replicated) > 0)
        replicated = np.where(used, replicated, 0.0)
        centre = estimate if self.mse else ratio(replicated.sum(axis=0), used.sum(axis=0), np.nan)
        deviations = np.where(used, replicated - centre, 0.0)
        return np.asarray(np.moveaxis(deviations, 0, -1) * np.sqrt(self.factors))

    def unit_totals(self, column: Indices, width: int) -> list[tuple[Floats, csc_array]]:
        """Factors f and totals Z by column: a total of values v has the variance Σ f (Z v)²."""
        from scipy.sparse import csc_array

        totals = np.concatenate([summed(x, column, width) for x in self._blocks()])
        whole = np.bincount(column, self.weights, width).astype(float)
        deviations = self._deviations(totals, whole, np.ones(totals.shape, bool))
        return [(np.ones(len(totals)), csc_array(deviations.T))]

    def _of_measure(self, measure: Measure, at: Evaluation) -> tuple[Floats, Floats]:
        gradient = np.nan_to_num(at.gradient())
        blocks = [
            self._replicated(measure, gradient, x) for x in self._replicate_sums(measure.view)
        ]
        values, linear = np.concatenate(blocks, axis=1)
        return values, linear

    def spread(self, measure: Measure, at: Evaluation, *, between: bool = False) -> Spread:
        """The spread of the measure, recomputed on each replicate."""
        deviations = self._deviations(self._of_measure(measure, at)[0], at.value, self._masses != 0)
        looked = self.look(measure.view, np.nan_to_num(at.gradient()))
        covariance = deviations @ deviations.T if between else None
        return self._spread(looked, (deviations**2).sum(axis=-1), covariance)

    def jackknife(
        self, measure: Measure, at: Evaluation, *, between: bool = False
    ) -> tuple[Floats, Spread]:
        """The replicates' curvature, whichever method made them, estimates the bias."""
        values, linear = self._of_measure(measure, at)
        bias = self.factors @ np.where(self._masses != 0, values - at.value - linear, 0.0)
        return self._from_replicates(
            measure,
            at,
            bias,
            self._deviations(values, at.value, self._masses != 0).T,
            between=between,
        )

    def _share_variance(self, view: View, share: Floats) -> Floats:
        self._check_replicates(view)
        sums = np.concatenate(list(self._replicate_sums(view)))
        totals = sums.sum(axis=-1, keepdims=True)
        return np.asarray(
            (self._deviations(ratio(sums, totals), share, totals != 0) ** 2).sum(axis=-1)
        )

    def covariance(self, view: View) -> Floats:
        """The spread of the shares over the replicates."""
        self._side(view)
        self._check_replicates(view)
        sums = np.concatenate(list(self._replicate_sums(view))).reshape(
            len(self.factors), len(self.n), -1
        )
        mass = sums.sum(axis=2, keepdims=True) / len(view.faces(self.n_variables))
        deviations = self._deviations(ratio(sums, mass), flat(self.shares(view)), mass != 0)
        return np.asarray(deviations @ deviations.swapaxes(1, 2))
