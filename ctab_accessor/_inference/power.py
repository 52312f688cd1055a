"""The sample size at which a test has a given power, by formula or by enumeration."""

from __future__ import annotations

from bisect import bisect_left

import numpy as np

from .._numerics.arrays import Floats, ratio
from .exact import binomial_tail

_MOST_ENUMERATED = 100_000


def normal_size(variance: Floats, effect: Floats, alpha: float, power: float) -> Floats:
    """Return (z_α/2 + z_β)² v/θ², for an estimate of θ with the variance v/n."""
    from scipy.special import ndtri

    return ratio((ndtri(power) - ndtri(alpha / 2)) ** 2 * variance, effect**2, np.nan)


def chi2_size(noncentrality: Floats, dof: Floats, alpha: float, power: float) -> Floats:
    """Return the n at which a chi-squared test has this power, given its noncentrality over n."""
    from scipy.special import chdtri, chndtrinc

    return ratio(chndtrinc(chdtri(dof, alpha), dof, 1 - power), noncentrality, np.nan)


def mcnemar_size(up: Floats, down: Floats, alpha: float, power: float) -> Floats:
    """Return Connor's (1987) size for McNemar's test, from the proportions who move each way."""
    from scipy.special import ndtri

    movers = up + down
    squared = (up - down) ** 2
    root = ndtri(power) * np.sqrt(movers - squared) - ndtri(alpha / 2) * np.sqrt(movers)
    return ratio(root**2, squared, np.nan)


def exact_mcnemar_size(up: float, down: float, alpha: float, power: float, *, mid: bool) -> float:
    """Return the first n at which the exact or mid-p test has this power, by enumeration."""
    from scipy.stats import binom

    guess = mcnemar_size(np.array(up), np.array(down), alpha, power).item()
    if not guess < _MOST_ENUMERATED:
        return guess
    # The test rejects if, of so many movers, at most `most` went the rarer way.
    movers = np.arange(most_n := int(2 * guess) + 100) * 1.0
    most: Floats = np.asarray(binom.ppf(alpha / 2, movers, 0.5))
    most -= binomial_tail(most, movers, mid=mid) > alpha / 2
    rejects = sum(
        binom.cdf(np.nan_to_num(most, nan=-1), movers, x / (up + down)) for x in (up, down)
    )

    def suffices(n: int) -> bool:
        return bool(binom.pmf(movers, n, min(up + down, 1)) @ rejects >= power)

    return float(bisect_left(range(most_n), True, key=suffices))
