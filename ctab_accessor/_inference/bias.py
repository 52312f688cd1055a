"""Inference for a measure of departure, which is biased upward and has no variance at 0 and 1.

Near zero, an estimate of θ with bias b is about a·χ²(b/a, θ/a), a scaled noncentral chi-squared
variable. Its square root has a constant variance, and near 1 so has the arcsine of that root. The
functions here work on this angular scale. Their constants were set by simulation, and the coverage
study checks them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Mask, per_table, ratio
from .._statistic import Bias, PointEstimate, View
from .._storage.rows import Rows
from .._variance.estimates import Estimates
from .._variance.sample import Sample
from .sparseness import FEWEST

_CRITICAL = 1.96
"""The Wald interval is judged at 95%, whatever its level."""
_MOST_MISSES = 0.073
_MISSES_PER_SKEW = 0.5
"""What the squared skewness of the estimate adds to the Wald interval's rate of misses."""
_UNOBSERVED = 8.0
"""How much the variance of empty or rare cells, which the sample understates, lowers a limit."""
_UNPATTERNED = 2.0
"""How many respondents with random answers the lower limit allows for, as in the rule of three."""
_MOST_REMAINDER = 2.5
"""In standard errors. With more bias left, the corrected estimate says little."""
_SIMULATED_REMAINDER = 0.5


def angle(value: Floats) -> Floats:
    """Return the arcsine square root, on which the estimate's variance is nearly constant."""
    return np.arcsin(np.sqrt(np.clip(value, 0, 1)))


def _concordance(rows: Rows) -> Floats:
    """Return the weighted number of pairs of a respondent's answers that are both in a category."""
    codes = rows.records.codes
    group = rows.records.group
    r = rows.records.n_categories
    sums = np.zeros(rows.records.n_groups * r)
    for k, own in enumerate(codes[:-1]):
        repeats = (codes[k + 1 :] == own).sum(axis=0, dtype=np.int16) * (own >= 0)
        sums += np.bincount(group * r + own.clip(0), repeats * rows.weights, len(sums))
    return sums.reshape(-1, r)


def _expected_bias(sample: Sample, point: PointEstimate, estimates: Estimates) -> Bias:
    """Return the measure's second-order bias, at the effective sample size.

    The expansion takes the counts for independent. One-way margins are not: the more a
    respondent's answers agree, the less they differ by chance.
    """
    assert estimates.size is not None
    bias = point.bias(estimates.size)
    if point.view is not View.MARGINS:
        return bias
    pairs = math.comb(sample.n_variables, 2)
    shares = point.shares.mean(axis=1)
    agreement = ratio(sample.storage.total(_concordance), pairs * sample.mass[:, None] * shares)
    independence = np.maximum(1 - ratio(agreement.sum(axis=1), (shares > 0).sum(axis=1)), 0)
    # With few respondents whose answers differ, the sample may understate how many there are.
    differing = sample.n * (1 - (agreement * shares).sum(axis=1))
    least = np.clip(1 - differing / FEWEST, 0, 1) * ratio(0.5, sample.n)
    scale = np.maximum(bias.scale * independence, least)
    return bias._replace(leading=bias.leading * independence, scale=scale)


def _angle_error(value: Floats, variance: Floats, scale: Floats) -> Floats:
    """Return the standard error of the angle. At 0 and 1, where it is 0/0, it is √scale."""
    return np.sqrt(ratio(variance / 4 + scale**2, value * (1 - value) + scale))


class BiasCorrected(NamedTuple):
    """A jackknife estimate, with what its confidence limits need at any level."""

    value: Floats
    bias: Floats
    """The bias that was removed, or 0 if that is negative."""
    below: Floats
    above: Floats
    """The standard errors of the angle, towards each limit."""
    remainder: Floats
    """The bias that may be left."""
    unreliable: Mask

    @classmethod
    def of(
        cls, sample: Sample, point: PointEstimate, bias: Floats, estimates: Estimates
    ) -> BiasCorrected:
        """Remove the jackknife's estimate of the bias."""
        assert estimates.size is not None
        expected = _expected_bias(sample, point, estimates)
        removed = np.maximum(bias, 0)
        error = _angle_error(
            point.value / (1 + removed), estimates.variance / (1 + removed) ** 2, expected.scale
        )
        null_variance = 2 * expected.leading * expected.scale
        higher = expected.higher_order()
        unobserved = ratio(higher.unobserved, higher.variance + higher.unobserved + null_variance)
        # A sample may hold none of a rare kind of respondent, whose answers have no pattern at all.
        uniform = sample.n_categories ** -float(point.view.value or sample.n_variables)
        one_more = point.shares + uniform * per_table(ratio(1.0, estimates.size), point.shares)
        dilution = np.maximum(angle(point.value) - angle(point.statistic(one_more).value), 0)
        below = np.sqrt(
            error**2 * (1 + _UNOBSERVED * unobserved * point.value) + _UNPATTERNED * dilution**2
        )
        unreliable = higher.remainder**2 > _MOST_REMAINDER**2 * (estimates.variance + null_variance)
        unreliable |= (point.value == 1) | (error == 0)
        return cls(point.value - bias, removed, below, error, higher.remainder, unreliable)

    def limits(self, critical: Floats) -> tuple[Floats, Floats]:
        """Return the limits at a critical value, widened on the side of the remaining bias."""
        centre = angle((self.value + self.bias) / (1 + self.bias))
        low, high = (
            np.sin(np.clip(x, 0, np.pi / 2)) ** 2 * (1 + self.bias) - self.bias
            for x in (centre - critical * self.below, centre + critical * self.above)
        )
        return low - np.maximum(self.remainder, 0), high - np.minimum(self.remainder, 0)

    def interval(self, critical: Floats) -> tuple[Floats, Floats]:
        """Return the limits within [0, 1]. For the upper one, a negative estimate counts as 0."""
        _, high = self._replace(value=np.maximum(self.value, 0)).limits(critical)
        low, _ = self.limits(critical)
        return np.maximum(low, 0), np.minimum(high, 1)


def is_too_sparse_to_simulate(sample: Sample, point: PointEstimate, estimates: Estimates) -> Mask:
    """Return where so many cells are nearly empty that a simulation understates the bias."""
    bias = _expected_bias(sample, point, estimates)
    error = np.sqrt(estimates.variance + 2 * bias.leading * bias.scale)
    return np.asarray(bias.higher_order().remainder > _SIMULATED_REMAINDER * error)


def wald_fails(sample: Sample, point: PointEstimate, estimates: Estimates) -> Mask:
    """Return where the 95% Wald interval would miss the true value too often.

    The rate of misses is taken as the sum of the estimate's two tail probabilities, were the true
    value at either limit. It would be 5% if the estimate were unbiased and normal.
    """
    from scipy.special import ndtr

    assert estimates.skew is not None
    value = point.value
    variance = estimates.variance
    bias = _expected_bias(sample, point, estimates)
    scale = bias.scale
    if point.view is View.MARGINS:  # a margin sums to 1, so r − 1 categories carry all the bias
        used = (point.shares.sum(axis=1) > 0).sum(axis=1)
        scale = scale * ratio(used, used - 1.0, 1.0)
    error = _angle_error(value, variance, scale)
    observed = angle(value)
    misses = _MISSES_PER_SKEW * ratio(estimates.skew**2, variance)
    for side in (-1, 1):
        truth = value + side * _CRITICAL * np.sqrt(variance)
        inside = np.maximum(truth, 0)
        # The root of a chi-squared variable has half the variance when it is central.
        share = 1 - ratio(bias.leading / 2, bias.leading + inside)
        mean = angle(inside + bias.leading - share * error**2 * (1 - 2 * inside))
        tail = ndtr(side * ratio(observed - mean, error * np.sqrt(share)))
        misses += tail * ((truth > 0) & (truth < 1))
    return misses > _MOST_MISSES
