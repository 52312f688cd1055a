"""The exact conditional test of symmetry.

Given their totals, the mirror pairs are independent binomials with probability 1/2. The p-value is
the probability of the tables that are no more probable than the observed one. Tables are ranked by
their log ratio: the log of the most probable table's probability over their own.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Indices, Mask, flat, mirror_pairs, off_diagonal
from .._numerics.mirror_sets import coordinates, symmetrised
from .._progress import Progress
from .._statistic import PointEstimate, View
from .._variance.sample import Sample
from .hypothesis import Outcome
from .tuning import FEWEST

_MOST_STATES = 500_000
"""The most distinct log ratios to enumerate for half of the pairs, before simulating instead."""
_TRIAL_STATES = 10_000
"""The most states to try where a half has far more outcomes than `_MOST_STATES`."""
DRAWS = 99_999
_QUANTILES = 2**16


_TABLES = 1000
"""How many tables to enumerate the signs of at a time."""
_TIE = 1e-7
"""Log ratios this close are equal but for rounding."""


def binomial_tail(k: Floats, n: Floats, *, mid: bool = False) -> Floats:
    """P(K <= k) for an even split of n. The mid-p counts half of P(K = k)."""
    from scipy.special import betainc

    if mid:
        return (binomial_tail(k, n) + binomial_tail(k - 1, n)) / 2
    inner = betainc(np.maximum(n - k, 1), np.maximum(k + 1, 1), 0.5)
    return np.asarray(np.where(k >= n, 1.0, np.where(k < 0, 0.0, inner)))


def binomial_test(first: Floats, second: Floats, *, mid: bool = False) -> Floats:
    """The two-sided p-value of an even split."""
    smaller = np.minimum(first, second)
    n = first + second
    p_value = np.minimum(2 * binomial_tail(smaller, n, mid=mid), 1)
    if mid:  # an even split is its own mirror image, and is halved once
        tie = 1 - (binomial_tail(smaller, n) - binomial_tail(smaller - 1, n)) / 2
        p_value = np.where(first == second, tie, p_value)
    return np.asarray(np.where(n == 0, 1.0, p_value))


def deviate_of(p_value: Floats) -> Floats:
    """Return the positive normal deviate that has this two-sided p-value."""
    from scipy.special import ndtri

    return np.asarray(0.0 - ndtri(p_value / 2))


def has_few_movers(sample: Sample) -> Mask:
    """Return the square tables whose movers are whole in number, and few enough to enumerate."""
    moves = flat(off_diagonal(sample.sums(View.CELLS)))
    is_whole = (np.abs(moves - np.rint(moves)) < 1e-6).all(axis=1) & (sample.n > 0)
    return np.asarray(is_whole & (moves.sum(axis=1) < FEWEST - 0.5))


def sign_flip_test(sample: Sample, point: PointEstimate, is_wanted: Mask) -> Floats:
    """Return the exact two-sided p-value of a signed statistic, in some tables with few movers.

    Under symmetry each move is as likely as its reverse. The statistic rises with the sum, over
    those who moved, of its gradient at the symmetrised table. So all their signs are enumerated.
    """
    p_values = np.full(len(sample.n), np.nan)
    if not is_wanted.any():
        return p_values
    wanted = np.flatnonzero(is_wanted)
    tables = sample.sums(View.CELLS)[wanted]
    null = point.statistic(point.view.of(symmetrised(tables)))
    values = flat(point.view.to_cells(np.nan_to_num(null.gradient), 2))
    counts = np.rint(flat(off_diagonal(tables))).astype(np.intp)
    group, cell = np.divmod(np.arange(counts.size).repeat(counts.ravel()), counts.shape[1])
    moves = np.zeros((len(wanted), FEWEST - 1))
    moves[group, np.arange(len(group)) - np.searchsorted(group, group)] = values[group, cell]
    signs = 1 - 2 * coordinates(2, FEWEST - 1).astype(float)
    for k in range(0, len(wanted), _TABLES):
        sums = np.abs(moves[k : k + _TABLES] @ signs)
        slack = _TIE * sums.max(axis=1, keepdims=True)
        p_values[wanted[k : k + _TABLES]] = (sums >= sums[:, :1] - slack).mean(axis=1)
    return p_values


def _log_ratio(k: Indices, n: Indices | int) -> Floats:
    from scipy.special import gammaln

    half = n // 2
    return np.asarray(
        gammaln(k + 1) + gammaln(n - k + 1) - gammaln(half + 1) - gammaln(n - half + 1)
    )


class _Outcomes(NamedTuple):
    """Log ratios in ascending order, and their probabilities."""

    levels: Floats
    masses: Floats


@lru_cache(maxsize=1024)
def _of_pair(n: int) -> _Outcomes:
    """Return the outcomes of a pair with n observations, less those too rare to represent."""
    k = np.arange(n // 2, max(n // 2 - 20 * math.isqrt(n) - 20, -1), -1)
    levels = _log_ratio(k, n)
    masses = np.exp(-levels) * np.where(2 * k == n, 1, 2)
    return _Outcomes(levels, masses / masses.sum())


def _below(totals: Indices, bound: float) -> tuple[_Outcomes, float] | None:
    """Return the outcomes of some pairs up to a bound and the mass beyond, or None if too many."""
    sizes, repeats = np.unique(totals, return_counts=True)
    outcomes = math.prod(
        math.comb(int(n // 2 + m), int(m)) for n, m in zip(sizes, repeats, strict=True)
    )
    most = _MOST_STATES if outcomes <= 4 * _MOST_STATES else _TRIAL_STATES
    levels: Floats = np.zeros(1)
    masses: Floats = np.ones(1)
    beyond = 0.0
    for n in totals.tolist():
        pair = _of_pair(n)
        kept = np.searchsorted(pair.levels, bound - levels, side="right")
        if kept.sum() > most:
            return None
        beyond += float(masses @ np.append(np.cumsum(pair.masses[::-1])[::-1], 0)[kept])
        old = np.arange(len(levels)).repeat(kept)
        new = np.arange(len(old)) - (np.cumsum(kept) - kept)[old]
        levels = levels[old] + pair.levels[new]
        masses = masses[old] * pair.masses[new]
        order = np.argsort(levels)
        starts = np.flatnonzero(np.diff(levels[order], prepend=-1) > 1e-10)
        levels = levels[order[starts]]
        masses = np.add.reduceat(masses[order], starts)
    return _Outcomes(levels, masses), beyond


def _enumerated(totals: Indices, thresholds: Floats) -> float | None:
    """Return the mean probability of exceeding each threshold, by a meet-in-the-middle search."""
    bound = float(thresholds.max())
    left = _below(totals[::2], bound)
    right = None if left is None else _below(totals[1::2], bound)
    if left is None or right is None:
        return None
    tails = np.append(np.cumsum(right[0].masses[::-1])[::-1], 0) + right[1]
    passing = tails[np.searchsorted(right[0].levels, thresholds[:, None] - left[0].levels, "right")]
    return float(left[1] + (passing @ left[0].masses).mean())


@lru_cache(maxsize=64)
def _uniforms(pair: int) -> Indices:
    """Return fixed random draws, so that the same table always gets the same p-value."""
    return np.random.default_rng(pair).integers(_QUANTILES, size=DRAWS, dtype=np.uint16)


def _simulated(totals: Indices, thresholds: Floats, bar: Progress) -> float:
    log_ratio = np.zeros(DRAWS)
    for pair, n in enumerate(totals.tolist()):
        levels, masses = _of_pair(n)
        shares = np.diff(np.rint(np.cumsum(masses) * _QUANTILES), prepend=0).astype(np.intp)
        log_ratio += levels.repeat(shares).take(_uniforms(pair))
        bar.advance(1 / len(totals))
    bar.advance(-1)
    return float(
        (1 + np.count_nonzero(log_ratio > thresholds[:, None]) / len(thresholds)) / (1 + DRAWS)
    )


def exact_symmetry(sample: Sample, bar: Progress, *, mid: bool = False) -> tuple[Outcome, Mask]:
    """Return the test, whose statistic is twice the log ratio, and which p-values are simulated.

    The mid-p counts half of the tables that are exactly as probable as the observed one.
    """
    pairs = mirror_pairs(sample.sums(View.CELLS))
    above, below = (np.rint(x).astype(np.int64) * np.isfinite(sample.n)[:, None] for x in pairs)
    totals = above + below
    dof = np.count_nonzero(pairs[0] + pairs[1], axis=1)
    observed = _log_ratio(np.minimum(above, below), totals).sum(axis=1)
    free = totals > 1  # a pair with one observation is always 1/2
    first, second = ((x * free).sum(axis=1) * 1.0 for x in (above, below))
    p_values = binomial_test(first, second, mid=mid)
    simulated = np.zeros(len(dof), bool)
    p_values = np.where(mid & ~free.any(axis=1) & (dof > 0), 0.5, p_values)
    several = np.flatnonzero(free.sum(axis=1) > 1)
    bar.advance(len(dof) - len(several))
    # Each table has its own sample space, so these are taken in turn.
    for k in several:
        sizes = np.sort(totals[k, free[k]])[::-1]
        thresholds = observed[k] + _TIE * np.array([-1, 1][: 1 + mid])
        exact = 1.0 if thresholds.max() < 0 else _enumerated(sizes, thresholds)
        simulated[k] = exact is None
        p_values[k] = _simulated(sizes, thresholds, bar) if exact is None else min(exact, 1.0)
        bar.advance(1)
    return Outcome(2 * observed, dof, p_values), simulated
