"""The exact conditional test of symmetry.

Given their totals, the mirror pairs are independent binomials with probability 1/2. The p-value
is the probability of the tables that are no more probable than the observed one.
"""

from __future__ import annotations

import math

import numpy as np

from ..numerics.arrays import Floats, Indices, Mask, mirror_pairs
from ..numerics.views import View
from ..sampling.samples import Sample
from .outcome import Outcome

_MOST_STATES = 500_000
DRAWS = 99_999
_TIE = 1e-7


def _log_binomial(k: Indices, n: Indices | int) -> Floats:
    from scipy.special import gammaln

    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1) - n * math.log(2))


def _distribution(totals: Indices) -> tuple[Floats, Floats] | None:
    """The distinct log probabilities of some pairs, ascending, with their masses, if few."""
    levels: Floats = np.zeros(1)
    masses: Floats = np.ones(1)
    for n in totals:
        if len(levels) * (n // 2 + 1) > _MOST_STATES:
            return None
        k = np.arange(n // 2 + 1)
        log = _log_binomial(k, n)
        levels = np.add.outer(levels, log).ravel()
        masses = np.multiply.outer(masses, np.exp(log) * np.where(2 * k == n, 1, 2)).ravel()
        _, first, same = np.unique(levels.round(10), return_index=True, return_inverse=True)
        levels, masses = levels[first], np.asarray(np.bincount(same, masses))
    return levels, masses


def _enumerate(totals: Indices, threshold: float) -> float | None:
    """The exact p-value, by meeting in the middle, if both halves are small enough."""
    left = _distribution(totals[::2])
    right = None if left is None else _distribution(totals[1::2])
    if left is None or right is None:
        return None
    below = np.concatenate([[0.0], np.cumsum(right[1])])
    return float(left[1] @ below[np.searchsorted(right[0], threshold - left[0], side="right")])


def _simulate(totals: Indices, threshold: float) -> float:
    rng = np.random.default_rng(0)  # the same table always gets the same p-value
    log = np.zeros(DRAWS)
    for n in totals:
        draws = rng.binomial(n, 0.5, DRAWS)
        low = draws.min()
        log += _log_binomial(np.arange(low, draws.max() + 1), n)[draws - low]
    return float((1 + np.count_nonzero(log <= threshold)) / (1 + DRAWS))


def _p_value(smaller: Indices, totals: Indices, observed: float) -> tuple[float, bool]:
    """One table's p-value, and whether it was simulated."""
    from scipy.special import betainc

    free = np.sort(totals[totals > 1])[::-1]  # a pair with one observation is always 1/2
    if len(free) == 1:
        k = smaller.sum()
        return 2 * float(betainc(free[0] - k, k + 1, 0.5)), False
    threshold = observed + math.log(2) * np.count_nonzero(totals == 1) + _TIE
    exact = _enumerate(free, threshold)
    return (_simulate(free, threshold), True) if exact is None else (exact, False)


def exact_symmetry(sample: Sample) -> tuple[Outcome, Mask]:
    """The test, with −2 log(P(table)/P(most probable table)) as its statistic.

    The mask says which p-values were simulated.
    """
    pairs = mirror_pairs(sample.sums(View.CELLS))
    above, below = (np.rint(x).astype(np.int64) for x in pairs)
    known = np.isfinite(sample.n)[:, None]
    smaller, totals = np.minimum(above, below) * known, (above + below) * known
    observed = _log_binomial(smaller, totals).sum(axis=1)
    # Each table has its own sample space, so this is the one analysis that takes them in turn.
    p_values, simulated = zip(*map(_p_value, smaller, totals, observed), strict=True)
    statistic = 2 * (_log_binomial(totals // 2, totals).sum(axis=1) - observed)
    dof = np.count_nonzero(pairs[0] + pairs[1], axis=1)
    return Outcome(statistic, dof, np.minimum(p_values, 1.0)), np.array(simulated)
