"""Confidence limits for a proportion."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._numerics.arrays import Floats, ratio
from .._numerics.distributions import critical_value
from . import tuning
from .limits import Interval, Limits, Method, either


@dataclass(frozen=True)
class WilsonLimits(Limits):
    """Wilson's (1927) interval, at the effective sample size capped at n.

    With up to three observations its inner limit is too near, and coverage falls to 84%. The
    modified interval takes the one-sided Poisson limit there (Brown, Cai and DasGupta, 2001).
    """

    share: Floats
    variance: Floats
    n: Floats
    dof: Floats
    is_modified: bool
    is_calibrated: bool = False
    """Whether the weights were raked, so that the effective sample size may exceed n."""

    @property
    def effective_size(self) -> Floats:
        """The size of a simple random sample with this variance, but usually at most n."""
        size = ratio(self.share * (1 - self.share), self.variance, np.inf)
        is_common = np.minimum(self.share, 1 - self.share) * self.n >= tuning.FEWEST
        return np.where(self.is_calibrated & is_common, size, np.minimum(size, self.n))

    def _poisson_limit(self, share: Floats, n: Floats, level: float) -> Floats:
        """Return the one-sided lower limit of a share with few observations, and elsewhere 1."""
        from scipy.special import gammaincinv

        count = share * n
        is_few = self.is_modified & (count > 1e-6) & (count < tuning.POISSON_BELOW)
        limit = np.ones(share.shape)
        limit[is_few] = gammaincinv(count[is_few], 1 - level) / n[is_few]
        return limit

    def at(self, level: float) -> Interval:
        """Return the intervals."""
        share = self.share
        n = self.effective_size
        weight = ratio(critical_value(level, self.dof) ** 2, n, np.nan)
        centre = (share + weight / 2) / (1 + weight)
        margin = np.sqrt(weight * share * (1 - share) + weight**2 / 4) / (1 + weight)
        low = np.clip(centre - margin, 0, share)
        high = np.clip(centre + margin, share, 1)
        poisson_low = self._poisson_limit(share, n, level)
        poisson_high = 1 - self._poisson_limit(1 - share, n, level)
        is_moved = (poisson_low < low) | (poisson_high > high)
        return Interval.of(
            np.minimum(low, poisson_low),
            np.maximum(high, poisson_high),
            np.where(is_moved, Method.MODIFIED_WILSON, Method.WILSON),
        )


@dataclass(frozen=True)
class TotalLimits(Limits):
    """The score interval of a total, taken for a multiple of a Poisson count.

    It is to a count what Wilson's is to a proportion: near Wald's if many are counted, and never
    negative.
    """

    total: Floats
    variance: Floats
    dof: Floats
    mean_weight: Floats
    """The multiple, where nobody was counted."""

    def at(self, level: float) -> Interval:
        """Return the intervals."""
        critical = critical_value(level, self.dof)
        multiple = np.where(self.total > 0, ratio(self.variance, self.total), self.mean_weight)
        shift = critical**2 * multiple / 2
        margin = np.sqrt(critical**2 * self.variance + shift**2)
        centre = self.total + shift
        return Interval.of(np.clip(centre - margin, 0, self.total), centre + margin, Method.SCORE)


@dataclass(frozen=True)
class _DiceLimits(Limits):
    """The limits of s = 2J/(1 + J), from those of the binomial proportion J."""

    of_binomial: WilsonLimits

    def at(self, level: float) -> Interval:
        low, high, _ = self.of_binomial.at(level)
        return Interval.of(2 * low / (1 + low), 2 * high / (1 + high), Method.MODIFIED_WILSON)


def specific_agreement_limits(wilson: WilsonLimits) -> Limits:
    """Return limits for a share s = 2a/(2a + b + c), as F1 is, whose n is a + b + c.

    Each agreement counts twice in s. So where they are few, the limits are those of the binomial
    proportion a/n = s/(2 − s).
    """
    binomial = replace(
        wilson,
        share=wilson.share / (2 - wilson.share),
        variance=wilson.variance * 4 / (2 - wilson.share) ** 4,
    )
    is_few = wilson.is_modified & (binomial.share * wilson.n < tuning.FEWEST - 0.5)
    return either(is_few, _DiceLimits(binomial), wilson)
