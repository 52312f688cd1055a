"""Estimates with their joint covariance, and the linear operations on them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from .. import _limits
from .._numerics.arrays import Array, Floats, Indices, flat, per_table, tree_map

Covariance: TypeAlias = Callable[[Indices], Floats]
"""Computes parts of a covariance matrix on request, since the whole may be far too large.

It takes blocks of estimates, as positions in the flattened values shaped (blocks, m), and returns
the covariance matrix within each block: (blocks, m, m).
"""

Arrangement: TypeAlias = Callable[[Sequence[Array]], Array]
"""Makes one array from several by moving their values about, as `np.hstack` does."""

NO_VARIANCE = 1e-28
"""A smaller variance is the square of a gradient that is only rounding error."""


class Estimates(NamedTuple):
    """Estimates in a batch of groups. Each array is shaped (groups,) or (groups, estimates).

    Where pairs of variables are stacked, each pair in each group counts as a group here, so
    `covariance` also reaches between waves and between pairs.
    """

    value: Floats
    variance: Floats
    dof: Floats
    """The design's degrees of freedom for each estimate: infinite for a simple random sample."""
    covariance: Covariance | None
    """None if the estimates are independent of each other."""
    size: Floats | None = None
    """The sample size for small-sample intervals: for a statistic, the effective sample size."""
    skew: Floats | None = None
    """For a statistic, its third cumulant over its variance, to first order."""

    @property
    def std_error(self) -> Floats:
        """The standard errors: NaN where the estimate is not finite."""
        variance = np.where(self.variance < NO_VARIANCE, 0.0, self.variance)
        return np.sqrt(np.where(np.isfinite(self.value), variance, np.nan))

    @property
    def positions(self) -> Indices:
        """The position of each estimate in the flattened values: (groups, estimates)."""
        return np.arange(self.value.size).reshape(len(self.value), -1)

    def within_groups(self) -> Floats:
        """Return the covariance matrix of each group's K estimates: (groups, K, K)."""
        return self.within(self.positions)

    def within(self, blocks: Indices) -> Floats:
        """Return the covariance matrix of each block of estimates: (blocks, m, m)."""
        if self.covariance is not None:
            return self.covariance(blocks)
        is_same = blocks[:, :, None] == blocks[:, None]
        return np.where(is_same, self.variance.take(blocks)[:, None], 0.0)

    def precomputed(self, blocks: Indices, matrices: Floats | None = None) -> Estimates:
        """Compute the covariance within some disjoint blocks now, to spare later passes."""
        if self.covariance is None and matrices is None:
            return self
        known = self.within(blocks) if matrices is None else matrices
        block, place = np.full((2, self.value.size), -1)
        block[blocks], place[blocks] = np.indices(blocks.shape)

        def covariance(wanted: Indices) -> Floats:
            own = block[wanted]
            at = place[wanted]
            if (own < 0).any() or (own != own[:, :1]).any():
                return self.within(wanted)
            return np.asarray(known[own[:, :1, None], at[:, :, None], at[:, None]])

        return self._replace(covariance=covariance)

    def columns(self, some: slice | Indices) -> Estimates:
        """Return some of each group's estimates."""
        return self.at(self.positions[:, some])

    def at(self, positions: Indices) -> Estimates:
        """Return the estimates at some positions, in the shape of those."""
        found = tree_map(self, partial(np.take, indices=positions))
        return found._replace(covariance=lambda blocks: self.within(positions.take(blocks)))

    def mapped(self, value: Floats, slope: Floats | float) -> Estimates:
        """Return a function of each estimate, given its value and its derivative there."""
        slopes = np.broadcast_to(slope, value.shape)

        def covariance(blocks: Indices) -> Floats:
            own = slopes.take(blocks)
            return np.asarray(own[:, :, None] * self.within(blocks) * own[:, None])

        return self._replace(value=value, variance=self.variance * slopes**2, covariance=covariance)

    def differences(self, first: Indices, second: Indices) -> Estimates:
        """Return the estimates at the positions `first` minus those at `second`."""
        variance = self.variance.take(first) + self.variance.take(second)
        if self.covariance is not None:
            shared = self.covariance(np.column_stack([first.ravel(), second.ravel()]))[:, 0, 1]
            variance = np.maximum(variance - 2 * shared.reshape(first.shape), 0)

        def covariance(blocks: Indices) -> Floats:
            both = self.within(np.hstack([first.take(blocks), second.take(blocks)]))
            rows = np.subtract(*np.split(both, 2, axis=1))
            return np.asarray(np.subtract(*np.split(rows, 2, axis=2)))

        value = self.value.take(first) - self.value.take(second)
        dof = np.minimum(self.dof.take(first), self.dof.take(second))
        return Estimates(value, variance, dof, covariance)

    def linearized(self, value: Floats, inputs: Indices, jacobian: Floats) -> Estimates:
        """Return functions of some of these estimates, with their covariance by the delta method.

        Each row of `value`, (sets, K), depends on the estimates at one row of `inputs`, (sets, m).
        `jacobian` holds the derivatives: (sets, K, m).
        """

        def covariance(blocks: Indices) -> Floats:
            own, row = np.divmod(blocks, value.shape[1])
            sets, which = distinct_columns(own)
            slopes = np.zeros((*blocks.shape, sets.shape[1], inputs.shape[1]))
            slopes[:, np.arange(blocks.shape[1]), which] = jacobian[own, row]
            slopes = slopes.reshape(*blocks.shape, -1)
            # Blocks that all draw on the same sets share one covariance matrix of the inputs.
            needed = flat(inputs[sets[:1] if (sets == sets[:1]).all() else sets])
            what = "Too many covariances between the estimates that are compared"
            fix = "Compare fewer groups at a time."
            _limits.check(needed.size * needed.shape[1], _limits.MAX_BATCH_CELLS, what, fix)
            of_inputs = self.within(needed)
            return np.asarray(slopes @ of_inputs @ slopes.swapaxes(1, 2))

        within = jacobian @ self.within(inputs) @ jacobian.swapaxes(1, 2)
        dof = np.broadcast_to(self.dof.take(inputs).min(axis=1, keepdims=True), value.shape)
        found = Estimates(value, np.einsum("gii->gi", within), dof, covariance)
        return found.precomputed(found.positions, within)

    def contrast(self, matrix: Floats) -> Estimates:
        """Return linear combinations of each group's estimates, one for each row of `matrix`."""
        jacobian = np.broadcast_to(matrix, (len(self.value), *matrix.shape))
        return self.linearized(self.value @ matrix.T, self.positions, jacobian)


def arranged_estimates(parts: Sequence[Estimates], arrange: Arrangement) -> Estimates:
    """Join estimates that were made apart. A block of the covariance must lie within one part."""

    def covariance(blocks: Indices) -> Floats:
        shapes = [part.value.shape for part in parts]
        part_of = arrange([np.full(shape, k) for k, shape in enumerate(shapes)]).take(blocks)
        place = arrange([x.positions.reshape(x.value.shape) for x in parts]).take(blocks)
        assert (part_of == part_of[:, :1]).all()
        matrices = np.empty((*blocks.shape, blocks.shape[1]))
        for k in np.unique(part_of):
            is_its = part_of[:, 0] == k
            matrices[is_its] = parts[k].within(place[is_its])
        return matrices

    are_independent = all(part.covariance is None for part in parts)
    return Estimates(
        arrange([part.value for part in parts]),
        arrange([part.variance for part in parts]),
        arrange([part.dof for part in parts]),
        None if are_independent else covariance,
    )


def distinct_columns(matrix: Indices) -> tuple[Indices, Indices]:
    """Return D and `which` such that D[:, which] is the matrix, with repeats removed from D."""
    _, first, which = np.unique(matrix[0], return_index=True, return_inverse=True)
    if np.array_equal(matrix[:, first[which]], matrix):
        return matrix[:, first], which
    return matrix, np.arange(matrix.shape[1])


def from_deviations(value: Floats, deviations: Floats, dof: Floats) -> Estimates:
    """Return estimates whose covariance is Σ d d′, over deviations d shaped (replicates, ...)."""
    by_estimate = flat(deviations).T

    def covariance(blocks: Indices) -> Floats:
        return np.asarray(by_estimate[blocks] @ by_estimate[blocks].swapaxes(1, 2))

    dof = np.broadcast_to(per_table(dof, value), value.shape)
    return Estimates(value, (deviations**2).sum(axis=0), dof, covariance)
