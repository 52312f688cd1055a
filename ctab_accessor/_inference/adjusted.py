"""Small-sample confidence intervals for signed measures and for proportions.

The Wald interval fails where a few observations carry the variance, because its standard error is
too small exactly when the estimate is far out. Adding pseudo-counts mends that (Agresti and Min,
2005).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, per_table, ratio
from .._statistic import PointEstimate
from .._variance.estimates import Estimates
from .._variance.sample import Sample

_SLACK = 0.1
"""In standard errors. A limit that the pseudo-counts would move by less stays the Wald limit."""


class AdjustedLimits(NamedTuple):
    """An estimate without and with pseudo-counts. The interval spans both Wald intervals."""

    value: Floats
    std_error: Floats
    centre: Floats
    centre_error: Floats

    @classmethod
    def of(cls, sample: Sample, point: PointEstimate, estimates: Estimates) -> AdjustedLimits:
        """Add the pseudo-counts to a simple random sample of the effective sample size."""
        statistic, shares, n = point.statistic, point.shares, estimates.size
        assert statistic.pseudo_counts is not None
        assert n is not None
        pseudo = statistic.pseudo_counts(shares)
        total = n + pseudo.total
        centre = statistic((per_table(n, shares) * shares + pseudo.sums) / per_table(total, shares))
        gradient = np.nan_to_num(centre.gradient)
        observed, _ = sample.storage.power_sums(point.view, gradient)
        squares = n * ratio(observed, sample.mass) + pseudo.squares(gradient)
        std_error = np.sqrt(np.where(np.isinf(point.value), 0.0, estimates.variance))
        return cls(
            estimates.value, std_error, centre.value + point.correction, np.sqrt(squares) / total
        )

    def limits(self, critical: Floats) -> tuple[Floats, Floats]:
        """Return the limits at a critical value."""
        plain = critical * self.std_error
        adjusted = critical * self.centre_error - _SLACK * self.std_error
        return (
            np.minimum(self.value - plain, self.centre - adjusted),
            np.maximum(self.value + plain, self.centre + adjusted),
        )

    def statistic(self) -> Floats:
        """Return the signed critical value at which the interval reaches zero."""
        sign = np.sign(self.value)
        plain = ratio(np.abs(self.value), self.std_error, np.inf)
        adjusted = ratio(sign * self.centre + _SLACK * self.std_error, self.centre_error, np.nan)
        return np.asarray(sign * np.maximum(np.minimum(plain, adjusted), 0) + 0.0)


def wilson_limits(
    share: Floats, variance: Floats, n: Floats, critical: Floats
) -> tuple[Floats, Floats]:
    """Return Wilson's (1927) limits at the effective sample size, which is capped at n."""
    n = np.minimum(ratio(share * (1 - share), variance, np.inf), n)
    pseudo = ratio(critical**2, np.where(np.isnan(variance), np.nan, n), np.nan)
    centre = (share + pseudo / 2) / (1 + pseudo)
    margin = np.sqrt(pseudo * share * (1 - share) + pseudo**2 / 4) / (1 + pseudo)
    return np.clip(centre - margin, 0, share), np.clip(centre + margin, share, 1)
