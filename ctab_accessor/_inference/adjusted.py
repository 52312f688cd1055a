"""Intervals for signed measures and for shares that hold in small samples.

The Wald interval fails where few observations carry the variance: its error is too small exactly
when the estimate is far out. A few made-up observations mend that.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, per_table, ratio
from .._statistic import Evaluation, Measure
from .._variance.samples import Sample, Spread

_SLACK = 0.1
"""In standard errors. A limit that the adjustment would move by less stays the Wald limit."""


class Adjusted(NamedTuple):
    """An estimate without and with the prior. The interval spans both of their intervals."""

    value: Floats
    std_error: Floats
    centre: Floats
    centre_error: Floats

    def limits(self, critical: Floats | float) -> tuple[Floats, Floats]:
        """The limits at so many standard errors."""
        plain, reach = critical * self.std_error, critical * self.centre_error
        reach = reach - _SLACK * self.std_error
        return (
            np.minimum(self.value - plain, self.centre - reach),
            np.maximum(self.value + plain, self.centre + reach),
        )

    def statistic(self) -> Floats:
        """The z at which the interval reaches zero."""
        sign = np.sign(self.value)
        plain = ratio(np.abs(self.value), self.std_error, np.inf)
        steadied = ratio(sign * self.centre + _SLACK * self.std_error, self.centre_error, np.nan)
        return np.asarray(sign * np.maximum(np.minimum(plain, steadied), 0) + 0.0)


def adjusted(
    sample: Sample, measure: Measure, shares: Floats, at: Evaluation, spread: Spread
) -> Adjusted:
    """Add the prior to a simple random sample that is as informative as this one."""
    assert measure.prior is not None
    prior, n = measure.prior(shares), spread.size
    total = n + prior.weight
    steadied = measure((per_table(n, shares) * shares + prior.sums) / per_table(total, shares))
    gradient = np.nan_to_num(steadied.gradient())
    squares = n * sample.mean_square(measure.view, gradient) + prior.squares(gradient)
    std_error = np.sqrt(np.where(np.isinf(at.value), 0.0, spread.variance))
    return Adjusted(at.value, std_error, steadied.value, np.sqrt(squares) / total)


def wilson_limits(
    share: Floats, variance: Floats, n: Floats, critical: Floats | float
) -> tuple[Floats, Floats]:
    """Wilson's (1927) interval, at the sample size that has this variance, but no more than n."""
    n = np.minimum(ratio(share * (1 - share), variance, np.inf), n) + 0 * variance
    added = ratio(critical**2, n, np.nan)
    centre = (share + added / 2) / (1 + added)
    reach = np.sqrt(added * share * (1 - share) + added**2 / 4) / (1 + added)
    return np.clip(centre - reach, 0, share), np.clip(centre + reach, share, 1)
