"""Models in which one margin is the other, shifted on the cumulative logit scale.

With X and Y the two cumulative probabilities at a cut and τ = tanh(Δ/2), the model
logit X − logit Y = Δ is the polynomial constraint X − Y = τ (X + Y − 2XY). That form also holds
at the limits: where a cut has no mass on one side, and where Δ is infinite.
"""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Floats, Mask, ratio, times
from ..numerics.linalg import gram, whiten
from ..numerics.mirror_sets import coordinates
from .forms import Form, Residuals, Solution, normalised, orthonormal, used_categories
from .linear import Linear
from .shift_solver import Cuts, best_fit


class Shift(Form):
    """A shift of the margins of the whole table, or of its cells off the diagonal."""

    def __init__(self, homogeneity: Linear, *, conditional: bool) -> None:
        self.homogeneity, self.conditional = homogeneity, conditional
        self.r, self.width = homogeneity.r, 2 * homogeneity.r
        self.cuts = Cuts(self.r, conditional=conditional)

    def solve(self, counts: Floats) -> Solution:
        """Fit each table on the categories that it uses."""
        fitted, delta = counts.copy(), np.full(len(counts), np.nan)
        converged = np.ones(len(counts), bool)
        used = used_categories(counts, self.r, 2)
        sizes = used.sum(axis=1)
        for size in np.unique(sizes[sizes > 1]):
            tables = np.flatnonzero(sizes == size)
            cuts = Cuts(int(size), conditional=self.conditional)
            kept = np.nonzero(used[tables])[1].reshape(-1, size)
            row, column = coordinates(size, 2)[:, cuts.cells]
            cells = tables[:, None], kept[:, row] * self.r + kept[:, column]
            y, total = normalised(counts[cells])
            means, delta[tables], converged[tables] = _fit(cuts, y)
            fitted[cells] = means * total
        dof = np.maximum(self.homogeneity.dof(counts) - 1, 0)
        return Solution(fitted, dof, converged, delta[:, None])

    def _linearise(self, point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The constraints' Jacobian in the shares, its slope in τ, τ, and the total."""
        shares, total = normalised(point[:, self.cuts.cells])
        tau = self.cuts.tau(shares)
        rows = np.zeros((len(point), self.r - 1, point.shape[1]))
        _, rows[:, :, self.cuts.cells], spread = self.cuts.linearise(shares, tau)
        return rows, np.where(spread > 1e-14, spread, 0.0), tau, total

    def _scoring(self, rows: Floats, spread: Floats, point: Floats) -> Floats:
        """The weights of the constraints in the estimate of τ, from the Fisher information."""
        root = whiten(gram(rows, point)).white
        white = times(root, spread)
        return ratio(times(root.swapaxes(1, 2), white), (white**2).sum(axis=1, keepdims=True))

    def residuals(self, point: Floats) -> Residuals:
        """The span of the constraints, less the direction that τ absorbs."""
        rows, spread, _, _ = self._linearise(point)
        absorbed = self._scoring(rows, spread, point)[:, None] @ rows
        left = rows - spread[..., None] * absorbed
        left[np.abs(left) < 1e-10] = 0
        return Residuals(point, orthonormal(left, point))

    def influence(self, fitted: Floats) -> Floats:
        """The derivative of Δ = 2 artanh τ."""
        rows, spread, tau, total = self._linearise(fitted)
        of_tau = self._scoring(rows, spread, fitted)[:, None] @ rows
        return ratio(2 * of_tau, (total * (1 - tau**2))[..., None])


def _fit(cuts: Cuts, y: Floats) -> tuple[Floats, Floats, Mask]:
    """The fit, Δ and convergence. A table that is its own fit at a limit needs no solver."""
    below, above = cuts.marks @ y.T, (1 - cuts.marks) @ y.T
    (x_low, y_low), (x_high, y_high) = np.split(below > 0, 2), np.split(above > 0, 2)
    rises, falls = (x_low & y_high).any(axis=0), (y_low & x_high).any(axis=0)
    means, converged = y.copy(), np.ones(len(y), bool)
    delta = np.where(rises, np.inf, np.where(falls, -np.inf, np.nan))
    inner = rises & falls
    if inner.any():
        means[inner], converged[inner] = best_fit(cuts, y[inner])
        with np.errstate(divide="ignore", invalid="ignore"):
            delta[inner] = 2 * np.arctanh(cuts.tau(means[inner])[:, 0])
    return means, delta, converged
