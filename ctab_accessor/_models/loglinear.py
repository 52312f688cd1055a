"""Log-linear models: log m = an effect for the cell's set + design · β.

The sets' totals are fitted exactly, so Newton's method runs on β alone.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._numerics.arrays import Floats, Indices, Mask, ratio
from .._numerics.linalg import Whitened, gram, ridge_solve, whiten
from .._numerics.mirror_sets import Partition
from .._progress import pulse
from .forms import (
    ModelForm,
    Residuals,
    Solution,
    half_deviance,
    normalised,
    orthonormal,
    smallest_count,
)

_MOST_STEPS = 200
_LONGEST_STEP = 6.0
"""In a cell's log mean. It keeps a step from overshooting into the range where exp overflows."""
_SAFE_STEP = 0.5
"""A step that moves no log mean by more always raises the likelihood, and needs no check."""
_GAIN = 1e-13
"""A gain in the log likelihood of one observation below this is rounding error: stop there."""
_SCORE = 1e-9
"""The likelihood equations, as shares, must hold to this for a fit to count as converged."""
_VANISHED = 1e-10
"""An empty cell fitted with less than this share is on its way to zero: the fit is a limit."""
_DIVERGED = 3.0
"""A scaled term that the limit does not identify went to infinity, if it got this far from 0."""
_ESTIMABLE = 1e-7
"""A term is estimable if its unit vector lies this close to the range of the information."""
_NOISE = 1e-12


class LogLinear(ModelForm):
    """A log-linear model.

    Parameters
    ----------
    sets
        The sets of cells whose totals are free.
    design
        (terms, cells).
    support
        Gives the cells that can hold mass and count in the degrees of freedom. By default they
        are those of the sets that are not empty.
    nuisance
        How many of the first terms get no estimate.
    """

    def __init__(
        self,
        sets: Partition,
        design: Floats,
        support: Callable[[Floats], Mask] | None = None,
        nuisance: int = 0,
    ) -> None:
        self.sets = sets
        self.support = support
        self.width = len(design)
        # Centred, scaled terms keep the tolerances meaningful whatever the units of the scores.
        size = np.abs(design).max(axis=1, initial=0.0)
        self.reported = slice(nuisance, None)
        design = design - sets.pooled(design) / sets.sizes[sets.set_of]
        if 0 < nuisance < len(design):  # which leaves the reported terms' estimates as they are
            first = design[:nuisance]
            rest = design[nuisance:]
            products = first @ first.T + 1e-9 * np.eye(nuisance)
            for _ in range(2):
                rest -= np.linalg.solve(products, first @ rest.T).T @ first
        self.units = np.abs(design).max(axis=1, initial=0.0)
        self.units[self.units < _NOISE * size] = 0
        self.design = ratio(design, self.units[:, None])

    def _means(self, beta: Floats, set_totals: Floats, support: Mask) -> Floats:
        kernel = np.exp(np.clip(beta @ self.design, -700, 700)) * support
        return np.asarray(kernel * ratio(set_totals, self.sets.sums(kernel))[:, self.sets.set_of])

    def _centred(self, point: Floats) -> Floats:
        """Return the design matrix, minus its weighted mean in each set of cells."""
        within = ratio(point, self.sets.pooled(point))
        return np.asarray(self.design - self.sets.pooled(self.design * within[:, None]))

    def _information(self, point: Floats) -> Floats:
        if self.sets.sizes.max() > 2:
            return gram(self._centred(point), point)
        # Two cells a set: a logistic regression, whose rows all tables share.
        first, second = self.sets.couples
        weights = ratio(point[:, first] * point[:, second], point[:, first] + point[:, second])
        return gram(self.design[:, first] - self.design[:, second], weights)

    def _whiten(self, point: Floats) -> Whitened:
        return whiten(self._information(point), scale=point.sum(axis=1))

    def _maximise(self, y: Floats, support: Mask) -> tuple[Floats, Floats, Mask]:
        """Damped Newton steps. Towards a limit, vanishing cells shrink by a factor e a step."""
        beta = np.zeros((len(y), self.width))
        set_totals = self.sets.sums(y)
        means = self._means(beta, set_totals, support)
        active = np.arange(len(y) if self.width else 0)
        for _ in range(_MOST_STEPS):
            pulse()
            if not len(active):
                break
            shares = y[active]
            current = means[active]
            score = (shares - current) @ self.design.T
            step = np.nan_to_num(ridge_solve(self._information(current), score, 1e-15))
            gain = (step * score).sum(axis=1)
            move = (np.abs(step @ self.design) * (current > _GAIN)).max(axis=1)
            step *= (_LONGEST_STEP / np.maximum(move, _LONGEST_STEP))[:, None]
            fixed = set_totals[active], support[active]
            trial = self._means(beta[active] + step, *fixed)
            risky = np.flatnonzero(move > _SAFE_STEP)
            for _ in range(40):
                risky = risky[_gain(shares[risky], trial[risky], current[risky]) < -1e-15]
                if not len(risky):
                    break
                step[risky] /= 2
                halved = beta[active[risky]] + step[risky]
                trial[risky] = self._means(halved, fixed[0][risky], fixed[1][risky])
            beta[active] += step
            means[active] = trial
            active = active[gain > _GAIN]
        residual = np.abs((y - means) @ self.design.T).max(axis=1, initial=0.0)
        return beta, means, residual < _SCORE

    def estimable(self, cells: Mask) -> tuple[Indices, Mask]:
        """The rank of the design on these cells, and which of its terms they determine."""
        rank = np.empty(len(cells), int)
        estimable = np.empty((len(cells), self.width), bool)
        complete = cells.all(axis=1)
        for rows, patterns in ((complete, cells[complete][:1]), (~complete, cells[~complete])):
            if len(patterns):
                # The centred design is accurate to rounding, so its products are to the square.
                noise = _NOISE * patterns.sum(axis=1)
                found = whiten(self._information(patterns.astype(float)), scale=noise)
                outside = np.abs(found.outside(np.eye(self.width))).max(axis=1, initial=0.0)
                rank[rows] = found.rank
                estimable[rows] = outside < _ESTIMABLE
        return rank, estimable

    def solve(self, counts: Floats) -> Solution:
        """Fit the model, or its limit where no finite β is best."""
        y, total = normalised(counts)
        support = self.support(counts) if self.support else self.sets.pooled(counts) > 0
        beta, means, converged = self._maximise(y, support)
        rank, estimable = self.estimable(support)
        beta[~estimable] = np.nan
        vanished = support & (y == 0) & (means < np.minimum(_VANISHED, 1e-3 * smallest_count(y)))
        limit = np.flatnonzero(vanished.any(axis=1))
        lost_dof = np.zeros(len(y), np.intp)
        if len(limit):
            kept = means[limit] * ~vanished[limit]
            means[limit] = kept * ratio(self.sets.pooled(y[limit]), self.sets.pooled(kept))
            # A term that the other cells leave open either ran away or has no single limit.
            ran = np.where(
                np.abs(beta[limit]) > _DIVERGED, np.copysign(np.inf, beta[limit]), np.nan
            )
            left, estimable = self.estimable(support[limit] & ~vanished[limit])
            beta[limit] = np.where(estimable, beta[limit], ran)
            lost_dof[limit] = vanished[limit].sum(axis=1) - (rank[limit] - left)
        sets = np.count_nonzero(self.sets.sums(support.astype(float)), axis=1)
        dof = support.sum(axis=1) - sets - rank - lost_dof
        estimates = ratio(beta, self.units, np.nan)[:, self.reported]
        return Solution(means * total, dof, converged, estimates, lost_dof)

    def null(self, counts: Floats, fitted: Floats) -> tuple[Floats, Partition]:
        """The sets' totals are sufficient, so conditioning on them removes their parameters.

        The other parameters are shrunk, so that tables drawn at them are on average as far from
        even as the data. At the fit itself they would be further, by the number of parameters.
        """
        even = self.sets.pooled(fitted) / self.sets.sizes[self.sets.set_of]
        distance = 2 * half_deviance(fitted, even)
        power = np.sqrt(np.maximum(1 - ratio(self.width, distance, 1.0), 0))
        kernel = ratio(fitted, even) ** power[:, None]
        return kernel * ratio(self.sets.pooled(fitted), self.sets.pooled(kernel)), self.sets

    def residuals(self, point: Floats) -> Residuals:
        """Return the projection onto the complement of the sets and the design matrix."""
        return Residuals(point, orthonormal(self._centred(point), point), self.sets)

    def influence(self, fitted: Floats) -> Floats:
        """The inverse information times the centred design."""
        root = self._whiten(fitted).white
        inverse = root.swapaxes(1, 2)[:, self.reported] @ root
        return ratio(inverse @ self._centred(fitted), self.units[self.reported, None])


def _gain(y: Floats, new: Floats, old: Floats) -> Floats:
    """The rise in the log likelihood."""
    with np.errstate(divide="ignore"):
        return np.asarray((y * np.log(np.where(y > 0, ratio(new, old), 1.0))).sum(axis=1))
