"""Design-based variances: Taylor linearisation and replicate weights."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import TYPE_CHECKING

import numpy as np

from ... import _limits
from ..measures.evaluation import Evaluation, Measure
from ..numerics.arrays import Floats, Indices, Mask, flat, ratio
from ..numerics.views import View
from .records import Respondents
from .samples import BLOCK

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class Stage:
    """One term of a variance: Σ factor · (the total of a unit)², over units such as PSUs."""

    unit: Indices
    """The unit of each row, in ascending order."""
    factor: Floats
    """The factor of each unit."""


def _side(sample: Respondents, view: View) -> int:
    """The side of one group's covariance matrix, if the batch is within the limits."""
    side = math.prod(sample.records.shape(view))
    _limits.check(
        side,
        _limits.MAX_COVARIANCE_SIDE,
        "Too many cells for a design-based covariance matrix",
        "Merge categories or use fewer variables. power_symmetry needs no such matrix.",
    )
    _limits.check_batch(4 * len(sample.n) * side**2)
    return side


def _of_differences(covariance: Floats) -> Floats:
    variance = np.diagonal(covariance)
    return np.asarray(np.maximum(variance[:, None] + variance - 2 * covariance, 0))


def _products(
    values: Floats, units: Indices, columns: Iterable[Indices], factor: Floats, width: int
) -> csr_array:
    """Σ factor · z z', where z holds a unit's totals. A row's value goes to each of its columns."""
    from scipy.sparse import csr_array

    parts = (csr_array((values, (units, at)), shape=(len(factor), width)) for at in columns)
    totals = reduce(add, parts)
    weighted = totals.copy()
    weighted.data *= np.repeat(factor, np.diff(totals.indptr))
    return csr_array(totals.T @ weighted)


@dataclass(frozen=True)
class Linearised(Respondents):
    """Weighted respondents in PSUs and strata.

    The variance of a total is Σ_h c_h (Σ_i z_hi² − (Σ_i z_hi)²/n_h): one stage for the PSUs and
    one, with negative factors, for the strata. Rows that are left out or in another group have
    z = 0, and count only through c_h and n_h.
    """

    weights: Floats
    stages: tuple[Stage, Stage]
    copies: Floats
    """How many PSUs each row's unit stands for."""
    design_dof: float

    @cached_property
    def in_one_psu(self) -> Mask:
        """The groups whose weight is all in one PSU."""
        units, _, group = self._within_groups(self.stages[0], slice(None))
        copies = np.zeros(len(group))
        copies[units] = self.copies
        weighted = np.bincount(units, self.weights) > 0
        return np.asarray(np.bincount(group, copies * weighted, len(self.n)) == 1)

    def _influence(self, measure: Measure, at: Evaluation) -> Floats:
        gradient = np.nan_to_num(self.records.look_up(measure.view, at.gradient()))
        return ratio(self.weights * gradient, self.mass[self.records.group])

    def _within_groups(self, stage: Stage, rows: slice) -> tuple[Indices, Floats, Indices]:
        """Split units by group: the new unit of each row, and each one's factor and group."""
        groups = len(self.n)
        if groups == 1:  # the units are sorted already
            first, last = stage.unit[rows][[0, -1]]
            factor = stage.factor[first : last + 1]
            return stage.unit[rows] - first, factor, np.zeros(len(factor), np.intp)
        keys = stage.unit[rows].astype(np.int64) * groups + self.records.group[rows]
        distinct, units = np.unique(keys, return_inverse=True)
        return units, stage.factor[distinct // groups], distinct % groups

    def variance(self, measure: Measure, at: Evaluation) -> Floats:
        """The between-PSU variance of the respondents' influence, within strata."""
        influence = self._influence(measure, at)
        terms = []
        for stage in self.stages:
            units, factor, group = self._within_groups(stage, slice(None))
            terms.append(
                np.bincount(group, factor * np.bincount(units, influence) ** 2, len(self.n))
            )
        return np.asarray(np.maximum(terms[0] + terms[1], 0), dtype=float)

    def difference_variance(self, measure: Measure, at: Evaluation) -> Floats:
        """Groups that share PSUs or strata are correlated."""
        influence, group = self._influence(measure, at), self.records.group
        psus, strata = (
            _products(influence, s.unit, [group], s.factor, len(self.n)) for s in self.stages
        )
        return _of_differences((psus + strata).toarray())

    def _add_products(self, out: Floats, view: View, stage: Stage, rows: slice) -> None:
        """Add the products of the weighted counts of a block of whole units."""
        side = out.shape[-1]
        faces = len(view.faces(self.n_variables))
        size = side // faces
        units, factor, _ = self._within_groups(stage, rows)
        columns = (
            position // size * side + face * size + position % size
            for face, position in enumerate(self.records.positions(view, rows))
        )
        products = _products(self.weights[rows], units, columns, factor, len(out) * side).tocoo()
        out.reshape(-1, side)[products.row, products.col % side] += products.data

    def covariance(self, view: View) -> Floats:
        """The covariance of the weighted counts, linearised to that of the shares."""
        side = _side(self, view)
        of_sums = np.zeros((len(self.n), side, side))
        for stage in self.stages:
            starts = np.unique(np.searchsorted(stage.unit, stage.unit[::BLOCK])).tolist()
            for start, stop in zip(starts, [*starts[1:], len(stage.unit)], strict=False):
                self._add_products(of_sums, view, stage, slice(start, stop))
        # Every face sums to the total weight, so the Jacobian is (I − p 1'/faces)/mass.
        shares = flat(self.shares(view)) / len(view.faces(self.n_variables))
        of_sums -= shares[:, :, None] * of_sums.sum(axis=1, keepdims=True)
        of_sums -= of_sums.sum(axis=2, keepdims=True) * shares[:, None, :]
        return ratio(of_sums, self.mass[:, None, None] ** 2)


@dataclass(frozen=True)
class Replicated(Respondents):
    """Weighted respondents, with sets of replicate weights."""

    weights: Floats
    replicates: Floats
    """The full weights of each replicate: (replicates, rows)."""
    factors: Floats
    mse: bool
    """Whether deviations are taken from the estimate, and not from the replicates' mean."""
    design_dof: float

    @cached_property
    def in_one_psu(self) -> Mask:
        """The groups whose weights every replicate merely rescales."""
        group, varied = self.records.group, np.zeros(len(self.n))
        for weights in self.replicates:
            rescaled = self.weights * ratio(self.records.by_group(weights), self.mass)[group]
            varied += self.records.by_group(np.abs(weights - rescaled))
        return np.asarray(varied < 1e-6 * len(self.factors) * self.mass)

    def _replicate_shares(self, view: View) -> Iterator[Floats]:
        """Each replicate's shares: NaN for a group that it leaves empty."""
        for weights in self.replicates:
            replicate = Respondents(self.records, weights, self.n)
            shares = replicate.shares(view)
            shares[replicate.mass == 0] = np.nan
            yield shares

    def _deviations(self, replicated: Floats, estimate: Floats) -> Floats:
        """Scaled deviations, with the replicates last. One undefined replicate makes them NaN."""
        centre = estimate if self.mse else replicated[self.factors > 0].mean(axis=0)
        return np.asarray(np.moveaxis(replicated - centre, 0, -1) * np.sqrt(self.factors))

    def _of_measure(self, measure: Measure, at: Evaluation) -> Floats:
        values = [measure(shares).value for shares in self._replicate_shares(measure.view)]
        return self._deviations(np.array(values), at.value)

    def variance(self, measure: Measure, at: Evaluation) -> Floats:
        """The spread of the measure, recomputed on each replicate."""
        return np.asarray((self._of_measure(measure, at) ** 2).sum(axis=-1))

    def difference_variance(self, measure: Measure, at: Evaluation) -> Floats:
        """The spread of the differences over the replicates."""
        deviations = self._of_measure(measure, at)
        return _of_differences(deviations @ deviations.T)

    def covariance(self, view: View) -> Floats:
        """The spread of the shares over the replicates."""
        _limits.check_batch(len(self.factors) * len(self.n) * _side(self, view))
        replicated = np.array([flat(shares) for shares in self._replicate_shares(view)])
        deviations = self._deviations(replicated, flat(self.shares(view)))
        return np.asarray(deviations @ deviations.swapaxes(1, 2))
