"""Intervals for a departure, which is biased upward and whose variance vanishes at 0 and 1.

Near zero, an estimate with bias b is about a·χ²(b/a, θ/a). Its square root has a constant
variance, and so has the arcsine of that near 1. The functions here work on that scale. Their
constants were set by simulation, and the coverage study checks them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Mask, per_table, ratio
from .._numerics.views import View
from .._statistic import Bias, Evaluation, Measure
from .._variance.samples import Sample, Spread

_CRITICAL = 1.96
"""The Wald interval is judged at 95%, whatever its level."""
_MOST_MISSES = 0.073
_MISSES_PER_SKEW = 0.5
"""What a squared skewness of the estimate adds to the Wald interval's misses."""
_UNSEEN = 8.0
"""How much the variance of empty or rare parts, which the sample understates, lowers a limit."""
_STRAYS = 2.0
"""With this many, a limit allows for the three that a sample of none leaves possible."""
_MOST_REMAINDER = 2.5
"""In standard errors. Beyond it, a corrected estimate says little."""
_SIMULATED_REMAINDER = 0.5


def angle(value: Floats) -> Floats:
    """The arcsine square root, on which the estimate's spread is nearly constant."""
    return np.arcsin(np.sqrt(np.minimum(np.maximum(value, 0), 1)))


def _errors(sample: Sample, measure: Measure, at: Evaluation, spread: Spread) -> Bias:
    """The measure's own account of its bias. Margins vary less the more the answers agree."""
    model = at.biases(spread.size)
    if measure.view is not View.MARGINS:
        return model
    shares = sample.shares(View.MARGINS).mean(axis=1)
    noise = 1 - ratio(ratio(sample.concordance(), shares).sum(axis=1), (shares > 0).sum(axis=1))
    noise = np.maximum(noise, 0)
    return model._replace(leading=model.leading * noise, unit=model.unit * noise)


def _angle_error(value: Floats, variance: Floats, unit: Floats) -> Floats:
    """The standard error of the angle. At the ends, where the ratio is 0/0, it is the model's."""
    return np.sqrt(ratio(variance / 4 + unit**2, value * (1 - value) + unit))


class Corrected(NamedTuple):
    """A jackknife estimate, and what its limits at any level need."""

    value: Floats
    bias: Floats
    """The bias that was removed, or 0 if that is negative."""
    below: Floats
    above: Floats
    """The standard errors of the angle, towards each limit."""
    remainder: Floats
    """The bias that may be left."""
    doubtful: Mask

    def limits(self, critical: Floats | float) -> tuple[Floats, Floats]:
        """The limits at so many standard errors, widened on the side of the remainder."""
        centre = angle((self.value + self.bias) / (1 + self.bias))
        low, high = (
            np.sin(np.clip(x, 0, np.pi / 2)) ** 2 * (1 + self.bias) - self.bias
            for x in (centre - critical * self.below, centre + critical * self.above)
        )
        return low - np.maximum(self.remainder, 0), high - np.minimum(self.remainder, 0)

    def interval(self, critical: Floats | float) -> tuple[Floats, Floats]:
        """The limits within [0, 1]. For the upper one, an estimate below 0 counts as 0."""
        high = self._replace(value=np.maximum(self.value, 0)).limits(critical)[1]
        return np.maximum(self.limits(critical)[0], 0), np.minimum(high, 1)


def jackknife(
    sample: Sample, measure: Measure, at: Evaluation, *, between: bool
) -> tuple[Corrected, Spread]:
    """Remove a departure's bias."""
    bias, spread = sample.jackknife(measure, at, between=between)
    model, removed = _errors(sample, measure, at, spread), np.maximum(bias, 0)
    scale, at_zero = 1 + removed, 2 * model.leading * model.unit
    error = _angle_error(at.value / scale, spread.variance / scale**2, model.unit)
    rest = model.rest()
    unseen = ratio(rest.unseen, rest.variance + rest.unseen + at_zero)
    # A sample may hold none of a rare kind of respondent, whose answers have no pattern at all.
    shares = sample.shares(measure.view)
    aimless = sample.n_categories ** -float(measure.view.value or sample.n_variables)
    with_one = measure(shares + aimless * per_table(ratio(1.0, spread.size), shares)).value
    stray = np.maximum(angle(at.value) - angle(with_one), 0)
    below = np.sqrt(error**2 * (1 + _UNSEEN * unseen * at.value) + _STRAYS * stray**2)
    doubtful = rest.remainder**2 > _MOST_REMAINDER**2 * (spread.variance + at_zero)
    doubtful |= (at.value == 1) | (error == 0)
    return Corrected(at.value - bias, removed, below, error, rest.remainder, doubtful), spread


def is_sparse(sample: Sample, measure: Measure, at: Evaluation, spread: Spread) -> Mask:
    """Where so many parts are near empty that a simulation from the table understates the bias."""
    model = _errors(sample, measure, at, spread)
    error = np.sqrt(spread.variance + 2 * model.leading * model.unit)
    return np.asarray(model.rest().remainder > _SIMULATED_REMAINDER * error)


def _misses(value: Floats, variance: Floats, skew: Floats, bias: Floats, unit: Floats) -> Floats:
    """The estimate's two tail areas, if the truth lay at the Wald limits.

    They would add up to 5% if the estimate were unbiased and normal.
    """
    from scipy.special import ndtr

    error, observed = _angle_error(value, variance, unit), angle(value)
    misses = _MISSES_PER_SKEW * ratio(skew**2, variance)
    for side in (-1, 1):
        truth = value + side * _CRITICAL * np.sqrt(variance)
        inside = np.maximum(truth, 0)
        # The root of a chi-squared variable has half the variance when it is central.
        share = 1 - ratio(bias / 2, bias + inside)
        mean = angle(inside + bias - share * error**2 * (1 - 2 * inside))
        tail = ndtr(side * ratio(observed - mean, error * np.sqrt(share)))
        misses += tail * ((truth > 0) & (truth < 1))
    return misses


def wald_fails(sample: Sample, measure: Measure, at: Evaluation, spread: Spread) -> Mask:
    """Where the Wald interval would miss too often."""
    bias, unit, _ = _errors(sample, measure, at, spread)
    return _misses(at.value, spread.variance, spread.skew, bias, unit) > _MOST_MISSES
