"""Inference for a measure of departure, which is biased upward and has no variance at 0 and 1.

Near zero, an estimate of θ with bias b is about a·χ²(b/a, θ/a), a scaled noncentral chi-squared
variable. Its square root has a constant variance, and near 1 so has the arcsine of that root. The
functions here work on this angular scale.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Floats, Mask, per_table, ratio
from .._numerics.distributions import critical_value
from .._statistic import Bias, PointEstimate, View
from .._storage.rows import Rows
from .._variance.estimates import Estimates
from .._variance.sample import Sample
from . import tuning
from .limits import Interval, Limits, Method


def angle(value: Floats) -> Floats:
    """Return the arcsine square root, on which the estimate's variance is nearly constant."""
    return np.arcsin(np.sqrt(np.clip(value, 0, 1)))


def _concordance(rows: Rows) -> Floats:
    """Return the weighted number of pairs of a respondent's answers that are both in a category."""
    codes = rows.records.codes
    group = rows.records.group
    r = rows.records.n_categories
    sums = np.zeros(rows.records.n_groups * r)
    for k, answer in enumerate(codes[:-1]):
        repeats = (codes[k + 1 :] == answer).sum(axis=0, dtype=np.int16) * (answer >= 0)
        sums += np.bincount(group * r + answer.clip(0), repeats * rows.weights, len(sums))
    return sums.reshape(-1, r)


def _expected_bias(sample: Sample, point: PointEstimate, estimates: Estimates) -> Bias:
    """Return the measure's second-order bias, at the effective sample size.

    The expansion takes the counts for independent. One-way margins are not: the more a
    respondent's answers agree, the less they differ by chance.
    """
    assert estimates.size is not None
    bias = point.bias(estimates.size)
    if point.view is not View.MARGINS or sample.variance.is_imputed:
        return bias
    pairs = math.comb(sample.n_variables, 2)
    shares = point.shares.mean(axis=1)
    agreement = ratio(sample.storage.total(_concordance), pairs * sample.mass[:, None] * shares)
    independence = np.maximum(1 - ratio(agreement.sum(axis=1), (shares > 0).sum(axis=1)), 0)
    # With few respondents whose answers differ, the sample may understate how many there are.
    differing = sample.n * (1 - (agreement * shares).sum(axis=1))
    least = np.clip(1 - differing / tuning.FEWEST, 0, 1) * ratio(0.5, sample.n)
    scale = np.maximum(bias.scale * independence, least)
    return bias._replace(leading=bias.leading * independence, scale=scale)


def _angle_error(value: Floats, variance: Floats, scale: Floats) -> Floats:
    """Return the standard error of the angle. At 0 and 1, where it is 0/0, it is √scale."""
    return np.sqrt(ratio(variance / 4 + scale**2, value * (1 - value) + scale))


def _dilution(sample: Sample, point: PointEstimate, n: Floats) -> Floats:
    """Return how far the angle falls if one respondent is added whose answers have no pattern."""
    uniform = sample.n_categories ** -float(point.view.value or sample.n_variables)
    one_more = point.shares + uniform * per_table(ratio(1.0, n), point.shares)
    return np.maximum(angle(point.value) - angle(point.statistic(one_more).value), 0)


@dataclass(frozen=True)
class JackknifeLimits(Limits):
    """Limits around the estimate without its bias (Quenouille, 1956), on the angular scale."""

    corrected: Floats
    removed: Floats
    """The bias that was removed, or 0 if that is negative."""
    error_below: Floats
    error_above: Floats
    """The standard errors of the angle, towards each limit."""
    remainder: Floats
    """The bias that may be left."""
    dof: Floats
    unreliable: Mask
    is_open_if_undefined: bool = False
    """Whether to give 0 to 1, and not NaN, if the estimate is undefined without one observation."""

    @classmethod
    def of(
        cls, sample: Sample, point: PointEstimate, bias: Floats, estimates: Estimates
    ) -> JackknifeLimits:
        """Take the jackknife's estimates of the bias and the variance."""
        assert estimates.size is not None
        expected = _expected_bias(sample, point, estimates)
        higher = expected.higher_order()
        null_variance = 2 * expected.leading * expected.scale
        removed = np.maximum(bias, 0)
        error = _angle_error(
            point.value / (1 + removed), estimates.variance / (1 + removed) ** 2, expected.scale
        )
        # A sample may lack the rare kinds of respondent who would lower the estimate.
        unobserved = ratio(higher.unobserved, higher.variance + higher.unobserved + null_variance)
        error_below = np.sqrt(
            error**2 * (1 + tuning.UNOBSERVED * unobserved * point.value)
            + tuning.UNPATTERNED * _dilution(sample, point, estimates.size) ** 2
        )
        is_biased = higher.remainder**2 > tuning.MOST_REMAINDER**2 * (
            estimates.variance + null_variance
        )
        return cls(
            corrected=point.value - bias,
            removed=removed,
            error_below=error_below,
            error_above=error,
            remainder=higher.remainder,
            dof=np.where((dof := sample.dof_of(point.statistic)) < 1, np.nan, dof),
            unreliable=is_biased | (point.value == 1) | (error == 0),
        )

    def _moved(self, estimate: Floats, distance: Floats) -> Floats:
        """Return the value at an angular distance from an estimate. It may be negative."""
        moved = angle((estimate + self.removed) / (1 + self.removed)) + distance
        share = np.sin(np.clip(moved, 0, np.pi / 2)) ** 2
        return np.asarray(share * (1 + self.removed) - self.removed)

    def _interval(self, level: float, estimate_for_upper: Floats) -> Interval:
        """Return the limits, widened on the side of the bias that may be left."""
        critical = critical_value(level, self.dof)
        low = self._moved(self.corrected, -critical * self.error_below)
        high = self._moved(estimate_for_upper, critical * self.error_above)
        return Interval.of(
            low - np.maximum(self.remainder, 0),
            high - np.minimum(self.remainder, 0),
            Method.JACKKNIFE,
        )

    def at(self, level: float) -> Interval:
        """Return the limits within [0, 1]. For the upper one, a negative estimate counts as 0."""
        low, high, method = self._interval(level, np.maximum(self.corrected, 0))
        is_open = self.is_open_if_undefined & ~np.isfinite(low + high)
        return Interval(
            np.where(is_open, 0.0, np.maximum(low, 0)),
            np.where(is_open, 1.0, np.minimum(high, 1)),
            method,
        )

    def for_differences(self, level: float) -> Interval:
        """Return the limits around the corrected estimate, even if that is negative."""
        return self._interval(level, self.corrected)


def is_too_sparse_to_simulate(sample: Sample, point: PointEstimate, estimates: Estimates) -> Mask:
    """Return where so many cells are nearly empty that a simulation understates the bias."""
    bias = _expected_bias(sample, point, estimates)
    error = np.sqrt(estimates.variance + 2 * bias.leading * bias.scale)
    return np.asarray(bias.higher_order().remainder > tuning.MOST_SIMULATED_REMAINDER * error)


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
    misses = tuning.MISSES_PER_SKEW * ratio(estimates.skew**2, variance)
    for side in (-1, 1):
        truth = value + side * tuning.USUAL_Z * np.sqrt(variance)
        inside = np.maximum(truth, 0)
        # The root of a chi-squared variable has half the variance when it is central.
        share = 1 - ratio(bias.leading / 2, bias.leading + inside)
        mean = angle(inside + bias.leading - share * error**2 * (1 - 2 * inside))
        tail = ndtr(side * ratio(observed - mean, error * np.sqrt(share)))
        misses += tail * ((truth > 0) & (truth < 1))
    return misses > tuning.MOST_MISSES
