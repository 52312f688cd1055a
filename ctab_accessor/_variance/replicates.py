"""Design-based variances from replicate weights (Wolter, 2007)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import _limits
from .._numerics.arrays import (
    BLOCK,
    Floats,
    Indices,
    Mask,
    flat,
    per_table,
    ratio,
    tree_concatenate,
)
from .._numerics.linalg import row_rank, spanning_columns
from .._statistic import PointEstimate, View
from .._storage.records import summed
from .._storage.rows import Rows, Storage
from .estimates import Estimates, from_deviations
from .jackknife import CELLS_PER_PASS, jackknife_estimates, on_replicates
from .sample import (
    Domains,
    ReplicateWeights,
    Sample,
    VarianceMethod,
    denominator_sizes,
    with_moments,
)

_PRECISION = 1e-5
"""Replicates that are dependent to this precision count once, as in R's survey package. Weights
are often stored in single precision, or with a few decimals."""


def replicate_rank(replicates: Floats) -> int:
    """Return the number of linearly independent replicates."""
    return row_rank(replicates, _PRECISION)


def _blocks_of_weights(rows: Rows, some: slice = slice(None)) -> Iterator[Floats]:
    """Yield the records' weights in some replicates, a few at a time: (replicates, records)."""
    assert rows.respondents.replicates is not None
    replicates = rows.respondents.replicates[some]
    step = max(1, 16 * BLOCK // (len(rows.records) + 1))
    for start in range(0, len(replicates), step):
        yield rows.per_record(replicates[start : start + step]) * rows.multiplicity


def _totals_by(column: Indices, width: int, rows: Rows) -> Floats:
    """Return each replicate's total weight for each value of `column`: (replicates, width)."""
    return np.concatenate([summed(x, column, width) for x in _blocks_of_weights(rows)])


def _by_group(rows: Rows) -> list[Floats]:
    """Return, for each group, the replicate weights of its records: (replicates, records)."""
    assert rows.respondents.replicates is not None
    order = np.argsort(rows.records.group, kind="stable")
    edges = np.searchsorted(rows.records.group[order], np.arange(1, rows.records.n_groups))
    return [rows.respondents.replicates[:, x] for x in np.split(rows.respondent[order], edges)]


def _spanning(partitions: list[list[Floats]]) -> list[Floats]:
    """Combine the results of `_by_group`, keeping only enough columns to preserve each rank."""
    return [x[:, spanning_columns(x)] for x in map(np.hstack, zip(*partitions, strict=True))]


@dataclass(frozen=True)
class Replicates(VarianceMethod):
    """The covariance is Σ c_k (θ_k − θ)(θ_k − θ)′, with θ_k recomputed under replicate k."""

    factors: Floats
    """c_k, which depends on how the replicates were made."""
    mse: bool
    """Whether θ is the full-sample estimate, and not the mean of the replicates."""
    rounding: float
    """How far a weight may have moved when it was written with few decimals."""
    size: float
    """The number of respondents in the design."""
    dof: float
    description: str
    dof_is_given: bool = False
    """Whether the user set the degrees of freedom, which then hold for every group."""
    is_calibrated: bool = False

    def domains(self, storage: Storage) -> Domains:
        """Return for each group the rank of its replicate weights, minus 1, as its dof."""
        count = storage.shape.n_groups

        def sizes(rows: Rows) -> tuple[Floats, float]:
            members = rows.respondents.counts[np.unique(rows.respondent)].sum()
            return _totals_by(rows.records.group, count, rows), float(members)

        masses, members = storage.total(sizes)
        dof = np.full(count, self.dof)
        if not (self.dof_is_given or (count == 1 and members == self.size)):
            dof = np.minimum(
                dof, [replicate_rank(x) - 1 for x in storage.total(_by_group, _spanning)]
            )
        return Domains.regular(count)._replace(
            dof=dof,
            in_one_psu=(~self._are_reweighted(storage, masses) | (dof < 1)) & (storage.n > 0),
            misses_replicates=(masses[self.factors > 0] == 0).any(axis=0),
        )

    def _are_reweighted(self, storage: Storage, masses: Floats) -> Mask:
        """Return the groups whose weights some replicate changes by more than a common factor."""
        growth = ratio(masses, storage.mass)
        is_empty = storage.n == 0
        rounding = np.minimum(3 * self.rounding, 0.05 * ratio(storage.mass, storage.n))

        def task(rows: Rows) -> Mask:
            group = rows.records.group
            found = np.zeros(len(is_empty), bool)
            noise = rounding[group] + 1e-6 * rows.weights
            replicates = (weights for block in _blocks_of_weights(rows) for weights in block)
            for weights, factor in zip(replicates, growth, strict=True):
                found[group[np.abs(weights - rows.weights * factor[group]) > noise]] = True
                if (found | is_empty).all():
                    break
            return found

        return storage.total(task)

    def _sums(self, sample: Sample, view: View) -> Iterator[tuple[Floats, Floats]]:
        """Yield the replicates' views and total weights, a pass at a time: (replicates, groups)."""

        def sums(some: slice, rows: Rows) -> tuple[Floats, Floats]:
            records = rows.records
            blocks = _blocks_of_weights(rows, some)
            return tree_concatenate(
                [
                    (records.many_sums(view, x), summed(x, records.group, records.n_groups))
                    for x in blocks
                ]
            )

        step = max(1, CELLS_PER_PASS // sample.sums(view).size)
        for start in range(0, len(self.factors), step):
            yield sample.storage.total(partial(sums, slice(start, start + step)))

    def _deviations(self, replicated: Floats, estimate: Floats, used: Mask) -> Floats:
        """Return √c_k (θ_k − θ), with the replicates first, and 0 for those that are not `used`."""
        factors = per_table(self.factors, replicated)
        used = used & (factors > 0)
        replicated = np.where(used, replicated, 0.0)
        centre = estimate if self.mse else ratio(replicated.sum(axis=0), used.sum(axis=0), np.nan)
        return np.asarray(np.where(used, replicated - centre, 0.0) * np.sqrt(factors))

    def _recomputed(self, sample: Sample, point: PointEstimate) -> tuple[Floats, Floats]:
        """Return the scaled deviations of a statistic, and the estimate of its bias."""
        blocks = []
        used = []
        for sums, masses in self._sums(sample, point.view):
            blocks.append(on_replicates(sample, point, sums))
            used.append(masses != 0)
        (values, linear) = np.concatenate(blocks, axis=1)
        is_used = np.concatenate(used)
        with np.errstate(invalid="ignore"):  # an infinite estimate has no variance
            bias = self.factors @ np.where(is_used, values - point.value - linear, 0.0)
            deviations = self._deviations(values, point.value, is_used)
        return np.where(np.isinf(deviations), np.nan, deviations), bias

    def estimate(self, sample: Sample, points: Sequence[PointEstimate]) -> Estimates:
        """Recompute the statistics under each set of replicate weights."""
        deviations = np.stack([self._recomputed(sample, x)[0] for x in points], axis=-1)
        value = np.column_stack([x.value for x in points])
        powers = [sample.storage.power_sums(x.view, np.nan_to_num(x.gradient)) for x in points]
        found = from_deviations(value, deviations, sample.domains.dof)
        return with_moments(sample, found, *np.stack(powers, axis=-1))

    def jackknife(self, sample: Sample, point: PointEstimate) -> tuple[Floats, Estimates]:
        """Estimate the bias from the curvature over the replicates, whichever method made them."""
        deviations, bias = self._recomputed(sample, point)
        return jackknife_estimates(sample, point, bias, deviations)

    def _ratios(self, sample: Sample, view: View, total: Callable[[Floats], Floats]) -> Estimates:
        """Return the entries of a view as ratios to `total`, which sums views of one batch."""
        own = sample.sums(view)
        _limits.check_batch(len(self.factors) * own.size)
        sums = np.concatenate([x for x, _ in self._sums(sample, view)]).reshape(-1, *own.shape[1:])
        shape = (len(self.factors), len(own), -1)
        denominators = total(sums)
        used = np.broadcast_to(denominators != 0, sums.shape).reshape(shape)
        share = flat(ratio(own, total(own)))
        deviations = self._deviations(ratio(sums, denominators).reshape(shape), share, used)
        return from_deviations(share, deviations, sample.domains.dof)

    def proportions(self, sample: Sample, view: View) -> Estimates:
        """Recompute the proportions under each set of replicate weights."""
        found = self._ratios(sample, view, view.face_totals)
        return found.precomputed(found.positions)

    def conditional(self, sample: Sample, view: View) -> Estimates:
        """Recompute the conditional distributions under each set of replicate weights."""
        found = self._ratios(sample, view, lambda sums: sums.sum(axis=-1, keepdims=True))
        size = denominator_sizes(sample, view)
        value, variance = (np.where(size > 0, x, np.nan) for x in (found.value, found.variance))
        return found._replace(value=value, variance=variance, size=size)

    def totals(self, sample: Sample, view: View) -> Estimates:
        """Recompute the weighted sums under each set of replicate weights."""
        return self._ratios(sample, view, np.ones_like)

    def replicate_weights(self, rows: Rows) -> ReplicateWeights:
        """Return the design's own."""
        assert rows.respondents.replicates is not None
        return ReplicateWeights(self.factors, iter(rows.respondents.replicates), self.mse)

    def variance_terms(self, sample: Sample, width: int) -> list[tuple[Floats, Any]]:
        """Return the scaled deviations of the replicates' totals, as the one term."""
        from scipy.sparse import csc_array

        rows = sample.storage.collect()
        totals = _totals_by(rows.records.codes[0], width, rows)
        whole = np.bincount(rows.records.codes[0], rows.weights, width).astype(float)
        deviations = self._deviations(totals, whole, np.ones(totals.shape, bool))
        return [(np.ones(len(totals)), csc_array(deviations))]
