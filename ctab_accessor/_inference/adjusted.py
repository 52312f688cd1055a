"""Confidence limits from pseudo-counts, for signed measures and for means.

The Wald interval fails where a few observations carry the variance, because its standard error is
too small exactly when the estimate is far out. Adding pseudo-counts mends that (Agresti and Min,
2005). They never enter the estimate.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, per_table, ratio
from .._numerics.distributions import critical_value
from .._statistic import PointEstimate, PseudoCounts
from .._variance.estimates import Estimates
from .._variance.sample import Sample
from . import tuning
from .exact import deviate_of
from .limits import Interval, Limits, Method, Test, WaldLimits, either


@dataclass(frozen=True)
class AdjustedLimits(Limits):
    """The span of two Wald intervals: that of the data, and that with the pseudo-counts added."""

    plain: WaldLimits
    centre: Floats
    centre_error: Floats
    """The estimate and its standard error, with the pseudo-counts."""

    @classmethod
    def of(
        cls, sample: Sample, point: PointEstimate, estimates: Estimates, pseudo: PseudoCounts
    ) -> AdjustedLimits:
        """Add the pseudo-counts to a simple random sample of the effective sample size."""
        n = estimates.size
        assert n is not None
        total = n + pseudo.total
        counts = per_table(n, point.shares) * point.shares + pseudo.sums
        centre = point.statistic(ratio(counts, per_table(total, counts)))
        gradient = np.nan_to_num(centre.gradient)
        of_data, _ = sample.storage.power_sums(point.view, gradient)
        squares = n * ratio(of_data, sample.mass) + pseudo.squares(gradient)
        std_error = np.sqrt(np.where(np.isinf(point.value), 0.0, estimates.variance))
        plain = WaldLimits(estimates.value, std_error, estimates.dof)
        return cls(plain, centre.value + point.correction, ratio(np.sqrt(squares), total, np.nan))

    @classmethod
    def of_mean(
        cls,
        plain: WaldLimits,
        n: Floats,
        bounds: tuple[Floats | float, Floats | float],
        each_end: float,
    ) -> AdjustedLimits:
        """Do the same for a mean of n values, with a pseudo-count at each end of their range."""
        total = n + 2 * each_end
        centre = (n * plain.value + each_end * (bounds[0] + bounds[1])) / total
        of_data = (n * plain.std_error) ** 2 + n * (plain.value - centre) ** 2
        of_added = each_end * ((bounds[0] - centre) ** 2 + (bounds[1] - centre) ** 2)
        return cls(plain, centre, np.sqrt(of_data + of_added) / total)

    def at_least_students(self, n: Floats) -> AdjustedLimits:
        """Make the adjusted interval at least as wide as Student's for a mean of n values."""
        dof = np.maximum(n - 1, 1)
        factor = np.sqrt(1 + 1 / dof) * critical_value(0.95, dof) / tuning.USUAL_Z
        error = np.maximum(self.centre_error, factor * self.plain.std_error)
        return replace(self, centre_error=error)

    def at(self, level: float) -> Interval:
        """Return the intervals. They are Wald's where the pseudo-counts hardly matter."""
        value = self.plain.value
        critical = critical_value(level, self.plain.dof)
        plain_margin = critical * self.plain.std_error
        margin = critical * self.centre_error - tuning.SLACK * self.plain.std_error
        is_wider = np.abs(self.centre - value) + margin > plain_margin
        return Interval.of(
            np.minimum(value - plain_margin, self.centre - margin),
            np.maximum(value + plain_margin, self.centre + margin),
            np.where(is_wider, Method.ADJUSTED, Method.WALD),
        )

    def test(self) -> Test:
        """Return the critical value at which the nearer of the two intervals reaches zero."""
        sign = np.sign(self.plain.value)
        plain = ratio(np.abs(self.plain.value), self.plain.std_error, np.inf)
        slack = tuning.SLACK * self.plain.std_error
        adjusted = ratio(sign * self.centre + slack, self.centre_error, np.nan)
        return _signed_test(self.plain, np.minimum(plain, adjusted))


def _signed_test(plain: WaldLimits, size: Floats) -> Test:
    """Return the test whose statistic has this size, if positive, and the estimate's sign."""
    return Test.of(np.sign(plain.value) * np.maximum(size, 0) + 0.0, plain.dof)


@dataclass(frozen=True)
class ExactLimits(Limits):
    """Adjusted limits, of which the one on the side of zero agrees with an exact test of zero.

    That limit is test-based (Miettinen, 1976): it reaches zero at the test's normal deviate.
    """

    adjusted: AdjustedLimits
    p_value: Floats

    def at(self, level: float) -> Interval:
        """Return the intervals."""
        low, high, _ = self.adjusted.at(level)
        value = self.adjusted.plain.value
        critical = critical_value(level, self.adjusted.plain.dof)
        deviate = deviate_of(self.p_value)
        test_based_error = ratio(np.abs(self.adjusted.centre), deviate)
        error = np.where(critical < deviate, test_based_error, self.adjusted.centre_error)
        near = np.sign(value) * (deviate - critical) * error
        return Interval.of(
            np.where(value > 0, np.minimum(near, value), low),
            np.where(value < 0, np.maximum(near, value), high),
            Method.EXACT,
        )

    def for_differences(self, level: float) -> Interval:
        """Return the adjusted limits, since a test of zero has no bearing on a difference."""
        return self.adjusted.at(level)

    def test(self) -> Test:
        """Return the exact test, with its normal deviate as the statistic."""
        return _signed_test(self.adjusted.plain, deviate_of(self.p_value))


class Logit(NamedTuple):
    """The scale log((θ − least)/(most − θ)). From −1 to 1, that is twice Fisher's z."""

    least: float
    most: float

    def of(self, value: Floats | float) -> Floats:
        """Return a value on this scale."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.log(np.divide(value - self.least, self.most - value)))

    def slope(self, value: Floats) -> Floats:
        """Return the scale's derivative."""
        return ratio(1.0, value - self.least, np.nan) + ratio(1.0, self.most - value, np.nan)

    def inverse(self, logit: Floats) -> Floats:
        """Return the value that lies at a point of this scale."""
        from scipy.special import expit

        return np.asarray(self.least + (self.most - self.least) * expit(logit))


class LogExcess(NamedTuple):
    """The scale log(θ − least), for a statistic without a greatest value."""

    least: float

    def of(self, value: Floats | float) -> Floats:
        """Return a value on this scale."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.log(value - self.least))

    def slope(self, value: Floats) -> Floats:
        """Return the scale's derivative."""
        return ratio(1.0, value - self.least, np.nan)

    def inverse(self, log: Floats) -> Floats:
        """Return the value that lies at a point of this scale."""
        return np.asarray(self.least + np.exp(np.minimum(log, 500)))


@dataclass(frozen=True)
class TransformedLimits(Limits):
    """The Wald interval with the pseudo-counts, taken on a scale where it is nearer to normal."""

    adjusted: AdjustedLimits
    scale: Logit | LogExcess
    method: Method

    @property
    def _error(self) -> Floats:
        return self.adjusted.centre_error * self.scale.slope(self.adjusted.centre)

    def _limits(self, critical: Floats | float) -> tuple[Floats, Floats]:
        centre = self.scale.of(self.adjusted.centre)
        low = self.scale.inverse(centre - critical * self._error)
        high = self.scale.inverse(centre + critical * self._error)
        value = self.adjusted.plain.value
        return np.minimum(low, value), np.maximum(high, value)

    def at(self, level: float) -> Interval:
        """Return the intervals, which always hold the estimate."""
        low, high = self._limits(critical_value(level, self.adjusted.plain.dof))
        return Interval.of(low, high, self.method)

    def test(self) -> Test:
        """Return the z test of zero on the scale."""
        distance = self.scale.of(self.adjusted.centre) - self.scale.of(0.0)
        plain = self.adjusted.plain
        return _signed_test(plain, np.sign(plain.value) * ratio(distance, self._error, np.nan))

    def unless_near_wald(self) -> Limits:
        """Return these limits, but Wald's where the two nearly coincide."""
        plain = self.adjusted.plain
        margin = tuning.USUAL_Z * plain.std_error
        low, high = self._limits(tuning.USUAL_Z)
        with np.errstate(invalid="ignore"):  # an infinite estimate is near nothing
            gap = np.maximum(abs(plain.value - margin - low), abs(plain.value + margin - high))
        return either(gap < tuning.SLACK * plain.std_error, plain, self)


class ProbabilityLimits(TransformedLimits):
    """Limits on logits, widened to Wald's: logits never reach 0 or 1, and a probability may."""

    def _limits(self, critical: Floats | float) -> tuple[Floats, Floats]:
        low, high = super()._limits(critical)
        plain = self.adjusted.plain
        margin = critical * plain.std_error
        return np.minimum(low, plain.value - margin), np.maximum(high, plain.value + margin)

    def test(self) -> Test:
        """Return the test of the adjusted limits, since zero has no logit."""
        return self.adjusted.test()
