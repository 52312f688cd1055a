"""Models that are linear constraints on the cells: A m = 0.

The problem is convex. Its optimum has m·s = y in every cell, with s = 1 + A'λ >= 0, and a
primal-dual interior-point method finds it with one small system of constraints a step
(Nocedal and Wright, 2006, Numerical Optimization, chapter 19).
"""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Floats, Indices, Mask, ratio
from .._numerics.linalg import gram, ridge_solve
from .._numerics.mirror_sets import Partition, coordinates, mirror_sets
from .._progress import pulse
from .forms import (
    LAST_BARRIER,
    ModelForm,
    Residuals,
    Solution,
    half_deviance,
    normalised,
    orthonormal,
    rank_on,
    restored,
    step_length,
    used_categories,
    without_barrier_residue,
)

_MOST_STEPS = 200
_DAMPING = 1e-5
"""Bounds the weight m/s of a cell whose s goes to zero, as where an empty cell takes mass."""
_TOLERANCE = 1e-13
"""A change in the log likelihood of one observation below this is rounding error."""
_FEASIBLE = 1e-11
"""How nearly a converged fit meets its constraints, as shares."""
_DUAL_FEASIBLE = 1e-9
"""How far below zero a slack may be, for the multipliers still to bound the likelihood."""
_GAP = 1e-10
"""How far a converged fit may be from that bound: G² is right to 2n times this."""


def independent(rows: Floats) -> Floats:
    """Return orthonormal rows with the same span."""
    rows = ratio(rows, np.linalg.norm(rows, axis=1, keepdims=True))
    _, sizes, basis = np.linalg.svd(rows, full_matrices=False)
    return np.asarray(np.where(np.abs(basis) > 1e-14, basis, 0.0)[sizes > 1e-10])


def is_attainable(rows: Floats) -> bool:
    """Whether some table with mass in every cell meets the constraints."""
    from scipy.optimize import linprog

    if np.abs(rows.sum(axis=1)).max() < 1e-9:
        return True
    found = linprog(np.zeros(rows.shape[1]), A_eq=rows, b_eq=np.zeros(len(rows)), bounds=(1, 1e8))
    return bool(found.success)


class Linear(ModelForm):
    """A model given by constraints (rows, cells).

    If every symmetric table meets them, a category that nobody chose is left out of the fit.
    """

    def __init__(self, constraints: Floats, r: int, variables: int) -> None:
        self.rows = constraints / np.abs(constraints).max(axis=1, keepdims=True)
        self.r = r
        self.variables = variables
        self.width = len(constraints)
        self.sets = mirror_sets(r, variables)
        self.of_symmetry = bool(np.abs(self.sets.sums(self.rows)).max() < 1e-9)

    def dof(self, counts: Floats) -> Indices:
        """The rank of the constraints on the sets of mirror cells that are not empty."""
        return rank_on(self.rows, self.sets.pooled(counts) > 0)

    def _maximise(self, y: Floats, allowed: Mask) -> tuple[Floats, Floats]:
        """Return the fitted proportions and the Lagrange multipliers of the constraints."""
        empty = allowed & (y == 0)
        barrier = 0.1 / np.maximum(allowed.sum(axis=1, keepdims=True), 1)
        means = y + barrier * empty
        slack = np.ones_like(y)
        multipliers = np.zeros((len(y), self.width))
        active = np.arange(len(y))
        for _ in range(_MOST_STEPS):
            pulse()
            m = means[active]
            s = slack[active]
            mu = barrier[active]
            price = 1 + multipliers[active] @ self.rows * allowed[active]
            scale = 1 / (s + _DAMPING * m)
            drift = (y[active] + mu * empty[active] - m * price) * scale
            change = np.nan_to_num(
                ridge_solve(gram(self.rows, m * scale), (m + drift) @ self.rows.T)
            )
            dprice = change @ self.rows * allowed[active]
            dm = drift - m * scale * dprice
            ds = price + dprice + _DAMPING * dm - s
            primal = step_length(m, dm)
            dual = step_length(s, ds)
            means[active] = m + primal * dm
            slack[active] = s + dual * ds
            multipliers[active] += dual * change
            shrink = np.clip(1 - np.minimum(primal, dual), 0.02, 0.9)
            barrier[active] = np.maximum(mu * shrink, LAST_BARRIER)
            settled = (mu[:, 0] <= LAST_BARRIER) | ~empty[active].any(axis=1)
            change_in_fit = (np.abs(dm * ds) + np.abs(dm) * 1e-7).sum(axis=1)
            done = settled & (change_in_fit < _TOLERANCE) & (np.minimum(primal, dual)[:, 0] == 1)
            active = active[~done]
            if not len(active):
                break
        return means, multipliers

    def solve(self, counts: Floats) -> Solution:
        """Fit the model. A fit has converged if it is feasible and the duality gap is closed."""
        y, total = normalised(counts)
        used = used_categories(counts, self.r, self.variables)
        allowed = np.asarray(used[:, coordinates(self.r, self.variables)].all(axis=1))
        allowed |= used.any(axis=1, keepdims=True) & (not self.of_symmetry)
        means, multipliers = self._maximise(y, allowed)
        means = without_barrier_residue(means, y)
        means = normalised(restored(means, self.rows, means @ self.rows.T))[0]
        slack = np.where(allowed, 1 + multipliers @ self.rows, 1.0)
        bound = (y * np.log(np.maximum(slack, 1e-300))).sum(axis=1)
        converged = (
            (np.abs(means @ self.rows.T).max(axis=1) < _FEASIBLE)
            & (slack.min(axis=1) > -_DUAL_FEASIBLE)
            & (half_deviance(y, means) - bound < _GAP)
        )
        dof = self.dof(counts) if self.of_symmetry else rank_on(self.rows, means > 0)
        return Solution(means * total, dof, converged, np.zeros((len(y), 0)))

    def null(self, counts: Floats, fitted: Floats) -> tuple[Floats, Partition]:
        """Permute each respondent's answers: exact under symmetry, and asymptotic without it."""
        if not self.of_symmetry:
            return super().null(counts, fitted)
        return self.sets.pooled(counts) / self.sets.sizes[self.sets.set_of], self.sets

    def residuals(self, point: Floats) -> Residuals:
        """The span of the constraints, centred so that the total stays fixed."""
        mean = normalised(point)[0] @ self.rows.T
        return Residuals(point, orthonormal(self.rows - mean[..., None], point))
