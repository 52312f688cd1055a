"""Fit UNIDIFF: log m_g = group g's own margins + φ_g ψ, with strengths φ >= 0.

At fixed strengths the model is log-linear, so the likelihood is profiled over everything else, and
Newton's method runs on log φ (variable projection: Golub and Pereyra, 1973). Only ψ is shared, so
the Hessian is block-diagonal with a border, and a step takes time in proportion to the groups.

With empty cells the supremum can lie at infinity. A part of ψ then grows without end and empties
some cells of the strongest groups, while the others' strengths shrink to match. In log φ that path
is straight. It is followed to a ratio of 10⁸, where rounding error sets in.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Indices, Mask, ratio, times
from .._progress import pulse
from .forms import ModelForm, Residuals, Solution, half_deviance, normalised, smallest_count
from .layers import Layers
from .loglinear import LogLinear

_MOST_STEPS = 100
_MOST_STARTS = 8
_LONGEST_STEP = 4.0
"""In a log mean, or a log strength."""
_GAIN = 1e-10
"""The search ends when a step gains less than this in the log likelihood of one observation."""
_ROUNDING = 1e-14
_SHORTFALL = 0.01
"""A fit has converged if G² can fall by no more than this."""
_MARGINS = 2e-8
"""And if its margins, as proportions, are this close to the table's."""
_LOG_EMPTY = -80.0
_LOG_WEAKEST = -18.4
_LOG_GAP = 7.0
"""Between neighbouring log strengths, a wider gap is on its way to infinity."""
_CLOSE = 0.3
"""In log strengths. A start that comes this close to a maximum would end there."""
_VANISHED = 1e-9


class _Fit(NamedTuple):
    """The best fit at some strengths."""

    log_strengths: Floats
    log_means: Floats
    """(groups, cells)."""
    loss: float
    shortfall: float = np.inf
    """How much more the loss could fall, by Newton's estimate."""


def _distance(log_strengths: Floats, fit: _Fit) -> float:
    return float(np.ptp(log_strengths - fit.log_strengths))


class _Profile:
    """The profile likelihood of the log strengths, for proportions shaped (groups, cells)."""

    def __init__(self, layers: Layers, y: Floats) -> None:
        r = layers.r
        self.y = y
        self.support = layers.support(y.reshape(1, -1)).reshape(y.shape)
        row, column = np.indices((r, r)).reshape(2, -1, 1) == np.arange(r)
        diagonal = [row & column] if layers.diagonal else []
        self.own = np.hstack([row, column[:, 1:], *diagonal]) * 1.0
        self.pattern = layers.pattern[:, : r * r].T
        tables = y.reshape(-1, r, r)
        independent = tables.sum(axis=2)[..., None] * tables.sum(axis=1)[:, None]
        independent /= tables.sum(axis=(1, 2), keepdims=True)
        self.independent = np.log(np.where(self.support, independent.reshape(y.shape), 1))

    def means(self, log_means: Floats) -> Floats:
        return np.exp(np.clip(log_means, _LOG_EMPTY, 1)) * self.support

    def _loss(self, log_means: Floats) -> float:
        return float((self.means(log_means) - self.y * log_means).sum())

    def factors(self, weights: Floats, strengths: Floats, *more: Floats) -> tuple[Floats, Floats]:
        """Return R of each group's QR decomposition of √weights × [own, φ × pattern, more].

        The first array has the rows of its own terms. The second has the rest, in which those
        terms are eliminated. Normal equations would square a condition number of 10⁸.
        """
        (groups, cells) = weights.shape
        own = self.own.shape[1]
        columns = [
            np.broadcast_to(self.own, (groups, cells, own)),
            strengths[:, None, None] * self.pattern,
            *(x[..., None] for x in more),
        ]
        design = np.concatenate(columns, axis=2) * np.sqrt(weights)[..., None]
        width = design.shape[2]
        # Where ψ takes a long step for a weak group, a strong one's margins must be free to follow.
        slack = np.sqrt((strengths.min() + _ROUNDING) / (strengths + _ROUNDING)).clip(1e-3)
        ridge = 1e-8 * slack[:, None, None] * np.eye(own, width)
        upper = np.asarray(np.linalg.qr(np.concatenate([design, ridge], axis=1), mode="r"))
        return upper[:, :own], upper[:, own:, own:]

    def _border(self, rest: Floats, strengths: Floats) -> Floats:
        """Return R of all the groups' rows together, with a ridge for what none determines."""
        ridge = (
            1e-7 * np.eye(self.pattern.shape[1], rest.shape[2]) * np.maximum(strengths.min(), 1e-7)
        )
        return np.asarray(np.linalg.qr(np.vstack([*rest, ridge]), mode="r"))

    def at(self, log_strengths: Floats, log_means: Floats) -> _Fit:
        """Maximise over the margins and ψ by Newton's method, from log means that suit φ."""
        strengths = np.exp(log_strengths)
        own = self.own.shape[1]
        shared = self.pattern.shape[1]
        loss = self._loss(log_means)
        for _ in range(_MOST_STEPS):
            pulse()
            means = self.means(log_means)
            top, rest = self.factors(means, strengths, ratio(self.y - means, means))
            border = self._border(rest, strengths)
            psi = np.linalg.solve(border[:shared, :shared], border[:shared, -1])
            left = top[..., -1] - top[..., own:-1] @ psi
            margins = np.linalg.solve(top[..., :own], left[..., None])[..., 0]
            step = (margins @ self.own.T + strengths[:, None] * (self.pattern @ psi)) * self.support
            # An empty cell may move freely until it has mass again.
            room = _LONGEST_STEP + np.maximum(np.log(_VANISHED) - log_means, 0)
            step /= max((np.where(self.y > 0, np.abs(step), step) / room).max(), 1)
            for _ in range(30):
                if (after := self._loss(log_means + step)) <= loss + _ROUNDING:
                    break
                step /= 2
            gain = loss - after
            log_means = log_means + step
            loss = after
            if gain < _GAIN:
                break
        return _Fit(log_strengths, log_means, loss)

    def _derivatives(self, fit: _Fit) -> tuple[Floats, Floats]:
        """Return the score and the observed information of the profile likelihood."""
        means = self.means(fit.log_means)
        strengths = np.exp(fit.log_strengths)
        shared = self.pattern.shape[1]
        # But for the margins, the derivative of the log means in log φ is the log means themselves.
        slope = np.maximum(fit.log_means, _LOG_EMPTY)
        _, rest = self.factors(means, strengths, slope, ratio(self.y - means, means))
        slope = rest[..., -2]
        residual = rest[..., -1]
        crossed = times(rest[..., :shared].swapaxes(1, 2), slope - residual)
        root = np.linalg.solve(self._border(rest, strengths)[:shared, :shared].T, crossed.T)
        information = np.diag((slope * (slope - residual)).sum(axis=1)) - root.T @ root
        return (slope * residual).sum(axis=1), information

    def _moved(self, fit: _Fit, step: Floats) -> _Fit:
        """Change the log strengths, keeping the largest at 0, and fit the rest again."""
        target = fit.log_strengths + step
        target = np.maximum(target - target.max(), _LOG_WEAKEST)
        # ψ is rescaled so that no group's association grows, which could overflow.
        change = target - fit.log_strengths
        association = (fit.log_means - self.independent) * np.exp(change - change.max())[:, None]
        return self.at(target, self.independent + association)

    def climb(self, log_strengths: Floats, known: _Fit | None = None) -> _Fit:
        """Maximise from some log strengths, or stop on coming close to a `known` maximum."""
        fit = self.at(log_strengths, self.independent)
        for _ in range(_MOST_STEPS):
            (score, information) = self._derivatives(fit)
            now = fit.log_strengths
            is_held = (now < _LOG_WEAKEST + 1e-6) & (score < 0)
            free = ~is_held & (np.arange(len(now)) != now.argmax())
            # With its eigenvalues made positive, the information always gives a way up.
            values, vectors = np.linalg.eigh(information[np.ix_(free, free)])
            lengths = score[free] @ vectors / np.maximum(np.abs(values), 10 * _ROUNDING)
            step = np.zeros(len(now))
            step[free] = vectors @ np.clip(lengths, -_LONGEST_STEP, _LONGEST_STEP)
            if known and known.loss <= fit.loss and _distance(now + step, known) < _CLOSE:
                return known
            shortfall = float(step @ score - score[is_held].sum())
            fit = fit._replace(shortfall=shortfall)
            for length in 0.5 ** np.arange(8):
                if (trial := self._moved(fit, length * step)).loss < fit.loss + _ROUNDING:
                    break
            else:
                break
            gain = fit.loss - trial.loss
            fit = trial._replace(shortfall=shortfall)
            if gain < 10 * _GAIN:
                break
        return fit


def _best_fit(layers: Layers, profile: _Profile) -> _Fit:
    """The likelihood is not concave. Other optima fit one group's pattern at the others' cost."""
    y = profile.y
    best = profile.climb(np.zeros(layers.count))
    largest = np.argsort(-y.sum(axis=1), kind="stable")[:_MOST_STARTS]
    alone = np.arange(layers.count) == largest[:, None]
    starts = list(np.where(alone, 1.0, 0.1))
    if not y.all():  # with empty cells, also where one group has next to no pattern
        starts += list(np.where(alone, 0.02, 1.0))
        # If it has all of it, that group is fitted exactly and the others are independent.
        each = half_deviance(y, profile.means(profile.independent))
        least = half_deviance(y, profile.means(best.log_means)).sum()
        starts += list(np.where(alone, 1.0, 1e-4)[each.sum() - each[largest] < least])
    for start in starts:
        other = profile.climb(np.log(start / start.max()), best)
        best = other if other.loss < best.loss - 10 * _GAIN else best
    return best


def _tiers(log_strengths: Floats) -> Indices:
    """Number the sets of groups whose strengths have finite ratios, from 0 for the strongest."""
    order = np.argsort(-log_strengths, kind="stable")
    gaps = -np.diff(log_strengths[order], prepend=0.0) > _LOG_GAP
    return np.cumsum(gaps, dtype=np.intp)[np.argsort(order)]


def _tangent(layers: Layers, profile: _Profile, fit: _Fit, cells: Mask) -> LogLinear:
    """Return the log-linear model that is tangent at a fit, whose last terms are log(φ/φ₁).

    A weaker tier has the directions of ψ that leave the stronger ones' `cells` as they are.
    """
    tiers = _tiers(fit.log_strengths)
    terms = []
    basis = np.eye(len(layers.pattern))
    for tier in range(tiers.max() + 1):
        own = np.exp(fit.log_strengths - fit.log_strengths[tiers == tier].max()) * (tiers == tier)
        terms.append(basis @ layers.pattern * own[layers.layer])
        rest = profile.factors(1.0 * cells, 1.0 * (tiers <= tier))[1]
        values, vectors = np.linalg.eigh(np.einsum("gki,gkj->ij", rest, rest))
        basis = vectors[:, values < 1e-9].T
    slopes = layers.in_layer * (fit.log_means * cells).ravel()
    return layers.form(*terms, slopes[1:], reported=layers.count - 1)


class Unidiff(ModelForm):
    """UNIDIFF, fitted to one flat table when it is made. Its estimates are log(φ/φ₁)."""

    def __init__(self, layers: Layers, counts: Floats) -> None:
        y, total = normalised(counts)
        profile = _Profile(layers, y.reshape(layers.count, -1))
        fit = _best_fit(layers, profile)
        means = profile.means(fit.log_means).reshape(1, -1)
        tiers = _tiers(fit.log_strengths)
        means[(y == 0) & (means < np.minimum(_VANISHED, 1e-3 * smallest_count(y)))] = 0
        # On the way to an infinite strength, cells empty only as fast as it grows.
        cells = means > 1e-3 * smallest_count(y) * tiers.any()
        self._tangent = _tangent(layers, profile, fit, cells.reshape(layers.count, -1))
        self.width = self._tangent.width
        rank, estimable = self._tangent.estimable(cells)
        estimates = fit.log_strengths[1:] - fit.log_strengths[0]
        estimates[~estimable[0, 1 - layers.count :]] = np.nan
        apart = tiers[0] - tiers[1:]
        estimates = np.where(apart, np.copysign(np.inf, apart), estimates)
        dof = cells.sum(axis=1) - np.count_nonzero(layers.sets.sums(y)) - rank
        scores = (means - y).reshape(layers.count, -1) @ profile.own
        is_converged = 2 * total[0] * fit.shortfall < _SHORTFALL
        is_converged &= np.abs(scores).max() < _MARGINS
        self._solution = Solution(means * total, dof, is_converged, estimates[None])

    def solve(self, counts: Floats) -> Solution:
        """The fit to the table that it was made for."""
        return self._solution

    def residuals(self, point: Floats) -> Residuals:
        """Return the residuals' projection of the log-linear model that is tangent at the fit."""
        return self._tangent.residuals(point)

    def influence(self, fitted: Floats) -> Floats:
        """Return the derivatives of the estimates, from the expected information."""
        return self._tangent.influence(fitted)
