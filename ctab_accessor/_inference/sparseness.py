"""Whether a table is too sparse for a chi-squared p-value.

The statistic's mean and variance under the model are worked out from the counts. A scaled
chi-squared distribution with those moments then shows how often a 5% test would really reject.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, Floats, Mask, ratio
from . import tuning

_FIVE_PERCENT = 1.645
_TEN_PERCENT = 1.282
_GRID = np.geomspace(1e-4, 40, 60)


class Moments(NamedTuple):
    """The mean and the variance of a test statistic under its null hypothesis."""

    mean: Floats
    variance: Floats


class Sparseness(NamedTuple):
    """Where small counts make a chi-squared p-value wrong."""

    unreliable: Mask
    """A nominal 5% test would reject too often or too rarely."""
    misleading: Mask
    """The p-value is below 0.05, and should be above 0.10."""


def normal_score(statistic: Floats, mean: Array, variance: Array) -> Floats:
    """The normal deviate of a scaled chi-squared variable (Wilson and Hilferty, 1931)."""
    spread = np.maximum(ratio(variance, 9 * mean**2), 1e-12)
    score: Floats = (np.cbrt(ratio(statistic, mean)) - 1 + spread) / np.sqrt(spread)
    return score


def judge_sparseness(
    statistic: Floats, dof: Array, null: Moments, too_few: Mask, n: Floats | None = None
) -> Sparseness:
    """Judge whether a chi-squared p-value holds, from the statistic's moments under the null.

    `too_few` marks the tables that are too sparse whatever their moments. With `n`, the test is
    the Wald test X²/(1 − X²/n), and the other arguments describe the score statistic X².
    """
    spread = 2 / (9 * np.maximum(dof, 1))
    critical = dof * (1 - spread + _FIVE_PERCENT * np.sqrt(spread)) ** 3
    reported = statistic
    if n is not None:
        critical = critical / (1 + ratio(critical, n))
        reported = statistic / np.maximum(1 - ratio(statistic, n), 1e-12)
    size = normal_score(critical, *null)
    actual = normal_score(statistic, *null)
    nominal = (np.cbrt(ratio(reported, dof)) - 1 + spread) / np.sqrt(spread)
    unreliable = ((size < tuning.TOO_OFTEN) | (size > tuning.TOO_RARELY) | too_few) & (dof > 0)
    unreliable &= np.minimum(nominal, actual) < tuning.DECISIVE
    return Sparseness(unreliable, unreliable & (nominal > _FIVE_PERCENT) & (actual < _TEN_PERCENT))


def _divergence(counts: Floats, mean: Floats, lam: float) -> Floats:
    """The Cressie–Read term of a cell, which is 0 at its mean."""
    log = np.log(np.where(counts > 0, counts / mean, 1.0))
    with np.errstate(over="ignore"):
        power = log if abs(lam) < 1e-100 else np.expm1(lam * log) / lam
    return np.asarray(2 / (lam + 1) * (counts * np.minimum(power, 1e100) - counts + mean))


def _moments(log_mass: Floats, values: Floats) -> Floats:
    mass = np.exp(log_mass)
    mean = (mass * values).sum(axis=1)
    return np.array([mean, (mass * values**2).sum(axis=1) - mean**2])


@cache
def _pair_curves(lam: float) -> Floats:
    """Tabulate the exact mean and variance for binomial totals from 1 to 60."""
    from scipy.special import gammaln

    total = np.arange(1.0, 61)[:, None]
    first = np.minimum(np.arange(61.0), total)
    log_mass = gammaln(total + 1) - gammaln(first + 1) - gammaln(total - first + 1)
    log_mass = np.where(np.arange(61) <= total, log_mass - total * np.log(2), -np.inf)
    values = _divergence(first, total / 2, lam) + _divergence(total - first, total / 2, lam)
    return _moments(log_mass, values)


@cache
def _cell_curves() -> Floats:
    """Tabulate the exact mean and variance of a Poisson count's term of G², over `_GRID`."""
    from scipy.special import gammaln

    counts = np.arange(120.0)
    mean = _GRID[:, None]
    return _moments(
        counts * np.log(mean) - mean - gammaln(counts + 1), _divergence(counts, mean, 0)
    )


def pair_moments(totals: Floats, lam: float) -> Moments:
    """Return the exact moments of the power divergence of a binomial(n, 1/2) split, for each n."""
    curves = _pair_curves(lam)
    at = np.arange(1.0, 61)
    return Moments(*(np.interp(totals, at, x, right=k + 1) for k, x in enumerate(curves)))


def deviance_moments(fitted: Floats, residual_variance: Floats, *, log_linear: bool) -> Moments:
    """The moments of G², from each cell's fitted count and its share of the degrees of freedom.

    A cell with all of a degree of freedom behaves as a Poisson count, and one with half or less
    as a side of a binomial split. The blend has the exact Bartlett factor for a uniform
    multinomial.
    """
    share = np.clip(residual_variance, 0, 1)
    # A constraint pools its cells, and so rests on more observations than one of them has.
    behind = ratio(fitted, np.maximum(share, 0.5) if log_linear else share)
    alone = np.maximum(2 * share - 1, 0)
    split = pair_moments(behind, 0.0)
    poisson = (np.interp(fitted, _GRID, x, right=k + 1) for k, x in enumerate(_cell_curves()))
    blends = (alone * a + (1 - alone) * b for a, b in zip(poisson, split, strict=True))
    return Moments(*((share * x).sum(axis=1) for x in blends))
