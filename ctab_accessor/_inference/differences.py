"""Confidence limits for the difference between two estimates whose own intervals are skewed.

This is the method of variance estimates recovery, or MOVER (Zou and Donner, 2008), applied to the
estimates' 95% limits. At other levels, the distance to a limit is taken to be quadratic in the
critical value. So the test has a closed form, and rejects exactly when the interval excludes zero.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Indices, ratio
from .._numerics.distributions import critical_value, wald_tail
from .._numerics.linalg import whiten
from .._variance.estimates import Estimates
from . import tuning
from .hypothesis import Outcome
from .limits import Interval, Limits, Method, Test, WaldLimits


def satterthwaite(estimates: Estimates, first: Indices, second: Indices, most: float) -> Floats:
    """Return the degrees of freedom of some differences, at most those of the whole design."""
    if math.isinf(most):
        return np.broadcast_to(most, first.shape)
    total = estimates.variance.take(first) + estimates.variance.take(second)
    noise = ratio(estimates.variance**2, estimates.dof, np.nan)
    return np.minimum(ratio(total**2, noise.take(first) + noise.take(second), np.inf), most)


class _Distance(NamedTuple):
    """The distance from a difference to one of its limits: z·linear + z²·quadratic."""

    linear: Floats
    quadratic: Floats

    @classmethod
    def of(cls, plain: WaldLimits, first: Floats, second: Floats, correlation: Floats) -> _Distance:
        """Combine the two estimates' errors, each on the side that moves this limit."""
        error = np.sqrt(np.maximum(first**2 + second**2 - 2 * correlation * first * second, 0))
        linear = np.minimum(plain.std_error, error)
        return cls(linear, (error - linear) / critical_value(0.95, plain.dof))

    def at(self, critical: Floats) -> Floats:
        """Return the distance at a critical value."""
        return np.asarray(critical * (self.linear + critical * self.quadratic))

    def critical(self, distance: Floats) -> Floats:
        """Return the critical value at which the limit is this far away."""
        root = np.sqrt(self.linear**2 + 4 * np.maximum(self.quadratic, 0) * distance)
        return ratio(2 * distance, self.linear + root, np.nan)


@dataclass(frozen=True)
class MoverLimits(Limits):
    """The limits of differences, from the limits of their two sides."""

    plain: WaldLimits
    below: _Distance
    above: _Distance
    is_corrected: bool
    """Whether the two sides are the jackknife's corrected estimates, which names the method."""

    @classmethod
    def of(
        cls,
        plain: WaldLimits,
        estimates: Estimates,
        limits: Limits,
        sides: tuple[Indices, Indices],
        *,
        shared_n: Floats | None,
        is_corrected: bool,
    ) -> MoverLimits:
        """Return the limits of the estimates at the first positions minus those at the second.

        `plain` has those differences. If both sides come from the same subjects, `shared_n` is
        their number for each group.
        """
        first, second = sides
        low, high, _ = limits.for_differences(0.95)
        usual = critical_value(0.95, estimates.dof)
        down = np.abs(estimates.value - low) / usual
        up = np.abs(high - estimates.value) / usual
        variances = estimates.variance.take(first), estimates.variance.take(second)
        covariance = (variances[0] + variances[1] - plain.std_error**2) / 2
        correlation = ratio(covariance, np.sqrt(variances[0] * variances[1]))
        if shared_n is not None:  # the sample may lack the few subjects on whom the two would part
            n = shared_n[:, None]
            narrowness = ratio(estimates.std_error, (down + up) / 2)
            factor = np.minimum(n / (n + tuning.DISCORDANT_SUBJECTS), narrowness)
            correlation = correlation * np.sqrt(factor.take(first) * factor.take(second))
        below = _Distance.of(plain, down.take(first), up.take(second), correlation)
        above = _Distance.of(plain, up.take(first), down.take(second), correlation)
        return cls(plain, below, above, is_corrected)

    def at(self, level: float) -> Interval:
        """Return the intervals. They are called Wald's where both sides have Wald's."""
        critical = critical_value(level, self.plain.dof)
        down = self.below.at(critical)
        up = self.above.at(critical)
        margin = critical * self.plain.std_error
        is_wald = np.abs(down - margin) + np.abs(up - margin) <= 1e-9 * (down + up)
        method = (
            Method.JACKKNIFE if self.is_corrected else np.where(is_wald, Method.WALD, Method.MOVER)
        )
        return Interval.of(self.plain.value - down, self.plain.value + up, method)

    def test(self) -> Test:
        """Return the critical value at which the limit on the side of zero reaches it."""
        value = self.plain.value
        size = np.abs(value)
        statistic = np.where(value > 0, self.below.critical(size), -self.above.critical(size))
        has_width = sum(self.below) + sum(self.above) > 0
        statistic[(value == 0) & has_width] = 0
        return Test.of(statistic + 0.0, self.plain.dof)


def equality(estimates: Estimates, limits: Limits, blocks: Indices, most_dof: float) -> Outcome:
    """Test that the estimates within each block are equal. One without an error is left out.

    As in a difference, each estimate's error is recovered from its 95% limit: that on the side of
    the common value. Where the limits are Wald's, this is Wald's test.
    """
    low, high, _ = limits.for_differences(0.95)
    usual = critical_value(0.95, estimates.dof)
    value = estimates.value.take(blocks)
    down, up = ((np.abs(x - estimates.value) / usual).take(blocks) for x in (low, high))
    is_used = np.isfinite(value + down + up)
    value, down, up = (np.where(is_used, x, 0.0) for x in (value, down, up))
    weight = ratio(1.0, (down + up) ** 2)
    common = ratio((weight * value).sum(axis=1), weight.sum(axis=1))[:, None]
    error = np.where(value > common, down, up)

    covariance = np.nan_to_num(estimates.within(blocks))
    scale = ratio(1.0, np.sqrt(np.einsum("gii->gi", covariance).clip(0)))
    identity = np.eye(blocks.shape[1])
    correlation = np.where(identity, 1.0, scale[:, :, None] * covariance * scale[:, None])
    contrast = (identity - identity[is_used.argmax(axis=1), None]) * is_used[..., None]
    spread = contrast * error[:, None]
    white, dof, _ = whiten(
        spread @ correlation @ spread.swapaxes(1, 2),
        contrast @ value[..., None],
        100 * (error**2).max(axis=1),
    )
    statistic = np.where(dof > 0, (white**2).sum(axis=(1, 2)), np.nan)
    design_dof = np.minimum(np.where(is_used, estimates.dof.take(blocks), 0).sum(axis=1), most_dof)
    return Outcome(statistic, dof, np.where(dof > 0, wald_tail(statistic, dof, design_dof), np.nan))
