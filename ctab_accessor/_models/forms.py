"""The interface of a fitted model's form, and helpers that its solvers share.

Both interior-point solvers give an empty cell a pseudo-count μ, the barrier parameter, which then
goes to zero. The cell keeps mass exactly where the likelihood gains by it.
"""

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
    """The degrees of freedom that `dof` omits, for cells that the fit forces to zero."""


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


class ModelForm(ABC):
    """A model for one shape of table, as a design matrix or as constraints, with its solver."""

    width: int
    """The number of parameters or constraints, which sets the working memory."""

    @abstractmethod
    def solve(self, counts: Floats) -> Solution:
        """Maximise the likelihood."""

    @abstractmethod
    def residuals(self, point: Floats) -> Residuals:
        """Return the projection that maps errors in the counts to Pearson residuals, at a table."""

    def null(self, counts: Floats, fitted: Floats) -> tuple[Floats, Partition]:
        """Return the table to simulate at, and the sets of cells whose totals are fixed."""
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
    """Return the rank of some rows when they are restricted to each table's supported cells."""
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
_RESIDUE = 3e-7
"""An empty cell whose limit is 0 keeps up to about √μ. This threshold is ten times that."""


def step_length(values: Floats, steps: Floats) -> Floats:
    """The longest step up to 1 that keeps positive values positive, as a column."""
    shrink = (-steps / np.maximum(values, 1e-300)).max(axis=1, keepdims=True)
    return np.asarray(_TO_BOUNDARY / np.maximum(shrink, _TO_BOUNDARY))


def without_barrier_residue(means: Floats, y: Floats) -> Floats:
    """Set to zero the empty cells that hold only what the last barrier parameter left."""
    trace = np.minimum(_RESIDUE, 1e-3 * smallest_count(y))
    return np.where((y == 0) & (means < trace), 0.0, means)


def restored(means: Floats, rows: Floats, violation: Floats) -> Floats:
    """Return the nearest table that meets the linearised constraints, with the same empty cells."""
    pull = ridge_solve(gram(rows, means), violation)
    return np.asarray(np.maximum(means * (1 - times(rows.swapaxes(-1, -2), pull)), 0))


def half_deviance(y: Floats, means: Floats) -> Floats:
    """Return Σ y log(y/m), which is G²/2 for tables with equal totals."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray((y * np.log(np.where(y > 0, y / means, 1.0))).sum(axis=1))
