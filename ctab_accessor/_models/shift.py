"""Marginal cumulative logit models: every margin is the first one, shifted on the logit scale.

With X and Y two cumulative probabilities at a cut and τ = tanh(Δ/2), the model
logit X − logit Y = Δ is the polynomial constraint X − Y = τ (X + Y − 2XY). That form also holds
at the limits: where a cut has no mass on one side, and where Δ is infinite.
"""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Floats, Mask, ratio
from .._numerics.linalg import gram, whiten
from .._numerics.mirror_sets import coordinates
from .cuts import Cuts
from .forms import (
    ModelForm,
    Residuals,
    Solution,
    half_deviance,
    normalised,
    orthonormal,
    used_categories,
)
from .linear import Linear
from .shift_solver import FEASIBLE, descend


class Shift(ModelForm):
    """A shift of the margins of the whole table, or of those whose answers are not all equal."""

    def __init__(self, homogeneity: Linear, *, conditional: bool) -> None:
        self.homogeneity = homogeneity
        self.conditional = conditional
        self.r = homogeneity.r
        self.t = homogeneity.variables
        self.width = self.t * self.r
        self.cuts = Cuts(self.r, [0] * self.t, conditional=conditional)

    def solve(self, counts: Floats) -> Solution:
        """Fit each table on the categories that it uses."""
        fitted = counts.copy()
        delta = np.full((len(counts), self.t - 1), np.nan)
        converged = np.ones(len(counts), bool)
        used = used_categories(counts, self.r, self.t)
        sizes = used.sum(axis=1)
        for size in np.unique(sizes[sizes > 1]):
            tables = np.flatnonzero(sizes == size)
            cuts = Cuts(int(size), [0] * self.t, conditional=self.conditional)
            kept = np.nonzero(used[tables])[1].reshape(-1, size)
            codes = coordinates(size, self.t)[:, cuts.cells]
            places = np.ravel_multi_index([kept[:, x] for x in codes], (self.r,) * self.t)
            cells = tables[:, None], places
            y, total = normalised(counts[cells])
            means, delta[tables], converged[tables] = self._fit(cuts, y)
            fitted[cells] = means * total
        dof = np.maximum(self.homogeneity.dof(counts) - (self.t - 1), 0)
        return Solution(fitted, dof, converged, delta)

    def _fit(self, cuts: Cuts, y: Floats) -> tuple[Floats, Floats, Mask]:
        """The fit, Δ and convergence.

        Variables whose answers do not overlap are an infinite shift apart, which meets the
        constraints between them. Only the others are linked for the solver, and the fit keeps
        them within their range.
        """
        below, above = (
            (y @ x.T).reshape(len(y), self.t, -1) > 0 for x in (cuts.marks, 1 - cuts.marks)
        )
        rises = below @ above.swapaxes(1, 2)
        for _ in range(self.t - 2):
            rises |= rises @ rises
        anchors = (rises & rises.swapaxes(1, 2) | np.eye(self.t, dtype=bool)).argmax(axis=2)
        delta = np.where(rises[:, 0], np.inf, np.where(rises[:, :, 0], -np.inf, np.nan))
        means = y.copy()
        converged = np.ones(len(y), bool)
        r = below.shape[2] + 1
        together = anchors[:, :, None] == anchors[:, None]
        lowest = np.where(together, (~below).sum(axis=2)[:, None], r).min(axis=2)
        highest = np.where(together, above.sum(axis=2)[:, None], 0).max(axis=2)
        is_whole = ~anchors.any(axis=1)
        lowest[is_whole] = 0
        highest[is_whole] = r - 1
        kinds = np.stack([anchors, lowest, highest], axis=1)
        for kind in np.unique(kinds, axis=0):
            own = kind[0]
            links = Cuts(r, own, conditional=self.conditional, ranges=kind[1:])
            if len(links.linked):
                tables = np.flatnonzero((kinds == kind).all(axis=(1, 2)))
                cells = np.ix_(tables, np.searchsorted(cuts.cells, links.cells))
                means[cells], converged[tables] = best_fit(links, y[cells])
                first = own[links.linked] == 0
                with np.errstate(divide="ignore", invalid="ignore"):
                    found = 2 * np.arctanh(links.tau(means[cells]))
                found[unidentified_shifts(links, y[cells], means[cells])] = np.nan
                delta[np.ix_(tables, links.linked[first])] = found[:, first]
        return means, delta[:, 1:], converged

    def _linearise(self, point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The constraints' Jacobian in the shares, their slopes in τ, τ, and the total."""
        shares, total = normalised(point[:, self.cuts.cells])
        tau = self.cuts.tau(shares)
        rows = np.zeros((len(point), len(self.cuts.link), point.shape[1]))
        _, rows[:, :, self.cuts.cells], spread = self.cuts.linearise(shares, tau)
        slopes = np.where(spread > 1e-14, spread, 0.0)[..., None] * self.cuts.of_link.T
        return rows, slopes, tau, total

    def _scoring(self, rows: Floats, slopes: Floats, point: Floats) -> Floats:
        """The weights of the constraints in the estimate of τ, from the Fisher information."""
        root = whiten(gram(rows, point)).white
        white = (root @ slopes).swapaxes(1, 2)
        inverse = whiten(white @ white.swapaxes(1, 2)).white
        return np.asarray(inverse.swapaxes(1, 2) @ inverse @ white @ root)

    def residuals(self, point: Floats) -> Residuals:
        """The span of the constraints, less the directions that τ absorbs."""
        rows, slopes, _, _ = self._linearise(point)
        left = rows - slopes @ (self._scoring(rows, slopes, point) @ rows)
        left[np.abs(left) < 1e-10] = 0
        return Residuals(point, orthonormal(left, point))

    def influence(self, fitted: Floats) -> Floats:
        """The derivative of Δ = 2 artanh τ."""
        rows, slopes, tau, total = self._linearise(fitted)
        of_tau = self._scoring(rows, slopes, fitted) @ rows
        return ratio(2 * of_tau, (total * (1 - tau**2))[..., None])


_STARTS = 12
_FAR = 0.3
"""In G²/2n. A better optimum must lie nearer to the table than the first one, and that near, the
constraints bend too little to have two. The stress study checks this against restarting always."""
_SAME_FIT = 1e-9
_SAME_SHIFT = 1e-4
"""Where Δ is unique, two fits give it within about 1e-11 of each other."""


def best_fit(cuts: Cuts, y: Floats) -> tuple[Floats, Mask]:
    """Return the best of the local optima, and whether it converged.

    The first start is the table itself. Where that fit is far from the table, other optima can
    exist, and a fixed set of random starts looks for them.
    """
    cells = y.shape[1]
    with np.errstate(all="ignore"):
        start = normalised(np.where(y > 0, y, 0.1 / cells))[0]
        means, converged = descend(cuts, y, start, 0.1 / cells)
        restarted = np.flatnonzero(~converged | (half_deviance(y, means) > _FAR))
        if len(restarted):
            noise = np.exp(2 * np.random.default_rng(0).standard_normal((_STARTS, cells)))
            starts = ((y[restarted] + 0.3 / cells)[:, None] * noise).reshape(-1, cells)
            repeated = np.repeat(y[restarted], _STARTS, axis=0)
            others, found = descend(cuts, repeated, normalised(starts)[0], 1e-3 / cells)
            loss = np.where(found, half_deviance(repeated, others), np.inf).reshape(-1, _STARTS)
            first = np.where(converged[restarted], half_deviance(y, means)[restarted], np.inf)
            better = loss.min(axis=1) < first - FEASIBLE
            best = np.arange(len(restarted)) * _STARTS + loss.argmin(axis=1)
            means[restarted[better]] = others[best[better]]
            converged[restarted[better]] = True
    return means, converged


def unidentified_shifts(cuts: Cuts, y: Floats, means: Floats) -> Mask:
    """Return which shifts are not identified, because a range of τ fits equally well.

    With several shifts, mass can move among empty cells at no cost and take a margin with it. The
    barrier then decides the fit, so refitting with an uneven barrier shows whether it is unique.
    """
    cells = y.shape[1]
    found = np.zeros((len(y), len(cuts.linked)), bool)
    some = np.flatnonzero(((y == 0) & (means > 0)).sum(axis=1) > 1)
    if len(cuts.linked) > 1 and len(some):
        y = y[some]
        means = means[some]
        rng = np.random.default_rng(0)
        for barrier in (1e-3 / cells, 1e-6 / cells):  # the first may leave this optimum altogether
            start = normalised(means + 10 * barrier)[0]
            tilt = np.exp(2 * rng.standard_normal(cells))
            with np.errstate(all="ignore"):
                other, _ = descend(cuts, y, start, barrier, tilt)
                as_good = np.abs(half_deviance(y, other) - half_deviance(y, means)) < _SAME_FIT
                gap = 2 * np.abs(np.arctanh(cuts.tau(other)) - np.arctanh(cuts.tau(means)))
            found[some] |= as_good[:, None] & (gap > _SAME_SHIFT)
    return found
