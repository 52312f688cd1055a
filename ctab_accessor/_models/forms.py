"""What every form of model provides, whatever its solver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Indices, Mask, ratio, times
from .._numerics.linalg import gram, ridge_solve, whiten
from .._numerics.mirror_sets import Partition
from .._statistic import View


class Solution(NamedTuple):
    """Maximum likelihood fits. Counts and fits are flat: (groups, cells)."""

    fitted: Floats
    dof: Indices
    converged: Mask
    estimates: Floats
    """(groups, terms): infinite at a limit, NaN where the data say nothing."""
    lost_dof: Indices | int = 0
    """Left out of `dof` with the cells that the fit forces to zero."""


class Residuals(NamedTuple):
    """The projection P with (y − m)/√m ≈ P (y − μ)/√m, without its cells-by-cells matrix.

    P is U'U for an orthonormal basis U. With `sets`, U and the sets span the model instead,
    and P projects on what is left.
    """

    point: Floats
    basis: Floats
    sets: Partition | None = None

    def diagonal(self) -> Floats:
        """The variance of each Pearson residual."""
        spanned: Floats = (self.basis**2).sum(axis=1)
        if self.sets is None:
            return spanned
        return np.asarray(
            (self.point > 0) - ratio(self.point, self.sets.pooled(self.point)) - spanned
        )

    def matrix(self) -> Floats:
        """P itself, which only a design-based fit needs."""
        spanned: Floats = self.basis.swapaxes(1, 2) @ self.basis
        if self.sets is None:
            return spanned
        root = np.sqrt(ratio(self.point, self.sets.pooled(self.point)))
        within = (self.sets.set_of[:, None] == self.sets.set_of) * root[:, None] * root[..., None]
        return np.asarray(np.eye(root.shape[1]) * (root > 0)[:, None] - within - spanned)


class Form(ABC):
    """A model, laid out for one shape of table."""

    width: int
    """The number of parameters or constraints, which sets the working memory."""

    @abstractmethod
    def solve(self, counts: Floats) -> Solution:
        """Maximise the likelihood."""

    @abstractmethod
    def residuals(self, point: Floats) -> Residuals:
        """Linearise the residuals at a table."""

    def null(self, counts: Floats, fitted: Floats) -> tuple[Floats, Partition]:
        """A table to simulate the model at, and the sets of cells whose totals stay as they are."""
        return fitted, Partition(np.zeros(fitted.shape[1], np.intp))

    def influence(self, fitted: Floats) -> Floats:
        """The derivative of each estimate in the counts: (groups, terms, cells)."""
        return np.zeros((len(fitted), 0, fitted.shape[1]))


def orthonormal(rows: Floats, point: Floats) -> Floats:
    """An orthonormal basis of the rows times √point, padded with rows of zeros."""
    root = whiten(gram(rows, point), scale=point.sum(axis=1)).white
    return np.asarray(root @ rows * np.sqrt(point)[:, None])


def used_categories(counts: Floats, r: int, variables: int) -> Mask:
    """Whether anybody chose each category: (groups, r)."""
    return np.asarray(View.MARGINS.of(counts.reshape(-1, *(r,) * variables)).sum(axis=1) > 0)


def smallest_count(shares: Floats) -> Floats:
    """The smallest positive cell of each table, as a column: the scale of one observation."""
    return np.asarray(np.where(shares > 0, shares, 1.0).min(axis=1, keepdims=True))


def normalised(counts: Floats) -> tuple[Floats, Floats]:
    """The proportions, and the totals as a column."""
    total = counts.sum(axis=1, keepdims=True)
    return counts / np.where(total > 0, total, 1.0), total


def rank_on(rows: Floats, support: Mask) -> Indices:
    """The rank of shared rows on each table's cells. Tables with every cell share one rank."""
    partial = ~support.all(axis=1)
    patterns = np.concatenate([support[partial], np.ones_like(support[: int(not partial.all())])])
    ranks = whiten(gram(rows, patterns.astype(float)), np.zeros((1, len(rows), 0))).rank
    result = np.full(len(support), ranks[-1])
    result[partial] = ranks[: partial.sum()]
    return result


LAST_BARRIER = 1e-15
"""The barrier's last value, at which it moves the likelihood by rounding error only."""
_TO_BOUNDARY = 0.995
"""The share of the way to zero that one step may take a positive value."""
_TRACE = 3e-7
"""An empty cell that would be 0 keeps up to about √μ from the barrier. This is ten times that."""


def step_length(values: Floats, steps: Floats) -> Floats:
    """The longest step up to 1 that keeps positive values positive, as a column."""
    shrink = (-steps / np.maximum(values, 1e-300)).max(axis=1, keepdims=True)
    return np.asarray(_TO_BOUNDARY / np.maximum(shrink, _TO_BOUNDARY))


def without_traces(means: Floats, y: Floats) -> Floats:
    """Remove what is left of the barrier from the empty cells."""
    trace = np.minimum(_TRACE, 1e-3 * smallest_count(y))
    return np.where((y == 0) & (means < trace), 0.0, means)


def restored(means: Floats, rows: Floats, violation: Floats) -> Floats:
    """The nearest table that meets the linearised constraints and has the same empty cells."""
    pull = ridge_solve(gram(rows, means), violation)
    return np.asarray(np.maximum(means * (1 - times(rows.swapaxes(-1, -2), pull)), 0))


def half_deviance(y: Floats, means: Floats) -> Floats:
    """Σ y log(y/m), for tables with equal totals."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray((y * np.log(np.where(y > 0, y / means, 1.0))).sum(axis=1))
