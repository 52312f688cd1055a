"""Models of association across groups, whose square tables lie end to end in one flat table.

Every group has its own row and column effects. The association is absent, the same ψ in all, or φ ψ
with a strength φ for each group: UNIDIFF (Erikson and Goldthorpe, 1992; Xie, 1992).
"""

from __future__ import annotations

from functools import partial

import numpy as np

from .._numerics.arrays import Floats, Mask, ratio
from .._numerics.mirror_sets import Partition
from .._progress import pulse
from .association import margins_used
from .forms import ModelForm, Residuals, Solution, half_deviance, normalised, smallest_count
from .loglinear import LogLinear

_MOST_STEPS = 150
_MOST_STARTS = 8
_LONGEST_STEP = 4.0
_GAIN = 1e-13
_SCORE = 1e-8
_VANISHED = 1e-9
_NO_STRENGTH = 1e-7
"""A group this much weaker than the strongest has no association: its strength is at a limit."""


def _support(counts: Floats, r: int) -> Mask:
    return margins_used(counts.reshape(-1, r * r), r).reshape(len(counts), -1)


class Layers:
    """The terms of so many r×r tables. With `diagonal`, each diagonal cell is fitted exactly."""

    def __init__(self, count: int, r: int, *, diagonal: bool) -> None:
        self.layer, row, column = np.indices((count, r, r)).reshape(3, -1)
        own = (row == column) & diagonal
        self.sets = Partition(np.where(own, count * r, 0) + self.layer * r + row)
        self.in_layer = (self.layer == np.arange(count)[:, None]) & ~own
        columns = self.in_layer[:, None] & (column == np.arange(1, r)[:, None])
        self.margins = columns.reshape(-1, len(row)).astype(float)
        corner = np.flatnonzero(((row > 0) & (column > 0))[: r * r])
        self.pattern = ((row * r + column == corner[:, None]) & ~own).astype(float)
        self.support = partial(_support, r=r)

    def form(self, *terms: Floats, reported: int = 0) -> LogLinear:
        """The margins and some terms, of which the last few are reported."""
        design = np.concatenate([self.margins, *terms])
        return LogLinear(self.sets, design, self.support, len(design) - reported)


class _Ascent:
    """Newton's method on the column effects, ψ and φ >= 0, in that order in one vector."""

    def __init__(self, layers: Layers, y: Floats) -> None:
        self.layers, self.y, self.support = layers, y, layers.support(y[None])[0]
        self.edges = np.cumsum([len(layers.margins), len(layers.pattern)])
        self.totals = layers.sets.sums(y)

    def means(self, x: Floats) -> Floats:
        (alpha, psi, phi), at = np.split(x, self.edges), self.layers
        log = alpha @ at.margins + phi[at.layer] * (psi @ at.pattern)
        kernel = np.exp(np.clip(log, -300, 300)) * self.support
        return np.asarray(kernel * ratio(self.totals, at.sets.sums(kernel))[at.sets.set_of])

    def _step(self, x: Floats, means: Floats, *, fixed: bool) -> tuple[Floats, Floats, Floats]:
        """The step, the score, and the change in the log means."""
        from scipy.linalg import cho_factor, cho_solve

        (_, psi, phi), at, (a, b) = np.split(x, self.edges), self.layers, self.edges
        slopes = np.concatenate(
            [at.margins, at.pattern * phi[at.layer], at.in_layer * (psi @ at.pattern)]
        )
        score, weighted = slopes @ (self.y - means), slopes * means
        free = np.ones(len(x), bool)
        free[b:] = ((phi > 0) | (score[b:] > 0)) & (not fixed)
        free[b + phi.argmax()] = False  # the scale of φ is arbitrary
        by_set = at.sets.sums(weighted)
        expected = weighted @ slopes.T - ratio(by_set, self.totals) @ by_set.T
        expected.flat[:: len(x) + 1] += 1e-11 * (weighted * slopes).sum(axis=1) + 1e-15
        observed = expected.copy()
        observed[a:b, b:] -= at.pattern * (self.y - means) @ at.in_layer.T
        step, part = np.zeros(len(x)), np.ix_(free, free)
        try:
            factor = cho_factor(observed[part], check_finite=False)  # reads the upper triangle
        except np.linalg.LinAlgError:
            factor = cho_factor(expected[part], check_finite=False)
        step[free] = cho_solve(factor, score[free], check_finite=False)
        return step, score * free, step @ slopes

    def climb(self, strengths: Floats) -> tuple[float, Floats, bool]:
        """Maximise from some strengths. Return the deviance, the parameters, and convergence."""
        x, b = np.concatenate([np.zeros(self.edges[1]), strengths]), self.edges[1]
        means = self.means(x)
        loss = float(half_deviance(self.y[None], means[None])[0])
        for k in range(_MOST_STEPS):
            pulse()
            step, score, change = self._step(x, means, fixed=k < 3)
            gain = step @ score
            step *= _LONGEST_STEP / max(np.abs(change[means > _GAIN]).max(), _LONGEST_STEP)
            for _ in range(40):
                trial = np.append((x + step)[:b], np.maximum((x + step)[b:], 0))
                means = self.means(trial)
                after = float(half_deviance(self.y[None], means[None])[0])
                if after <= loss + 1e-15:
                    break
                step /= 2
            x, loss = trial, after
            if k >= 3 and gain < _GAIN:
                return loss, x, bool(np.abs(score).max() < _SCORE)
        return loss, x, False


class Unidiff(ModelForm):
    """UNIDIFF, fitted to one flat table when it is made. Its estimates are log(φ/φ₁)."""

    def __init__(self, layers: Layers, counts: Floats) -> None:
        y, total = normalised(counts)
        ascent, count = _Ascent(layers, y[0]), len(layers.in_layer)
        # The likelihood is not concave. Other optima fit one group's pattern at the others' cost.
        largest = np.argsort(-np.bincount(layers.layer, y[0]), kind="stable")[:_MOST_STARTS]
        best = ascent.climb(np.ones(count))
        alone = np.arange(count) == largest[:, None]
        starts = list(np.where(alone, 1.0, 0.1))
        if not y.all():  # with empty cells, also where one group has next to no pattern
            starts += list(np.where(alone, 0.02, 1.0))
            # If it has all of it, that group is fitted exactly and the others are independent.
            independent = layers.form().solve(y).fitted.reshape(count, -1)
            each = half_deviance(y.reshape(count, -1), independent)
            starts += list(1.0 * alone[each.sum() - each[largest] < best[0]])
        for start in starts:
            other = ascent.climb(start)
            best = other if other[0] < best[0] - (1e-10 if best[2] else -1e-10) else best
        _, psi, phi = np.split(best[1], ascent.edges)
        phi = np.where(phi > _NO_STRENGTH * phi.max(), phi, 0.0)
        means = ascent.means(best[1])[None]
        vanished = (y == 0) & (means < np.minimum(_VANISHED, 1e-3 * smallest_count(y)))
        means[vanished] = 0
        slopes = layers.in_layer * (psi @ layers.pattern)
        slopes[phi > 0] *= phi[phi > 0, None]
        self._tangent = layers.form(
            layers.pattern * phi[layers.layer], slopes[1:], reported=count - 1
        )
        self.width = self._tangent.width
        rank, estimable = self._tangent.estimable(means > 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            strengths = np.log(phi[1:] / phi[0])
        strengths[np.isfinite(strengths) & ~estimable[0, -len(strengths) :]] = np.nan
        dof = (means > 0).sum(axis=1) - np.count_nonzero(ascent.totals) - rank
        self._solution = Solution(means * total, dof, np.array([best[2]]), strengths[None])

    def solve(self, counts: Floats) -> Solution:
        """The fit to the table that it was made for."""
        return self._solution

    def residuals(self, point: Floats) -> Residuals:
        """Return the residuals' projection of the log-linear model that is tangent at the fit."""
        return self._tangent.residuals(point)

    def influence(self, fitted: Floats) -> Floats:
        """Return the derivatives of the estimates, from the expected information."""
        return self._tangent.influence(fitted)
