"""The methods of computing a confidence interval, as objects that work on any statistic."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from .._numerics.arrays import BLOCK, Array, Floats, Indices, Mask, tree_map
from .._numerics.distributions import critical_value
from .._statistic import PointEstimate, View
from .._variance.estimates import Estimates
from .._variance.sample import Sample
from .adjusted import AdjustedLimits, Method
from .bias import BiasCorrected, is_too_sparse_to_simulate, wald_fails
from .calibration import Simulator, calibrated_limits, effective_size
from .exact import deviate_of, sign_flip_test
from .resampling import Draws

_SMALL = 100
"""In a smaller sample, a departure is too uncertain to tell whether its Wald interval holds."""


class Intervals(NamedTuple):
    """A statistic and its confidence interval, in each group."""

    estimate: Floats
    std_error: Floats
    conf_low: Floats
    conf_high: Floats
    corrected: Floats
    """The estimate without its bias, or NaN if the method does not remove that."""
    unreliable: Mask
    """Where the interval is expected to cover too rarely."""
    interval: Indices
    """The `Method` of each interval."""
    skewed: BiasCorrected | AdjustedLimits | None = None
    """What gives the limits at any other level, if they are not symmetric about the estimate."""


@dataclass(frozen=True)
class IntervalMethod(ABC):
    """A way to compute a standard error and a confidence interval."""

    level: float

    name: ClassVar[str]
    method: ClassVar[Method] = Method.WALD
    cost: ClassVar[float] = 1
    """Its working memory, in multiples of the tables' size."""

    @abstractmethod
    def __call__(self, sample: Sample, point: PointEstimate) -> tuple[Estimates, Intervals]:
        """Return the estimates with their covariance, and their intervals: (groups,)."""

    def _critical(self, sample: Sample) -> Floats:
        return critical_value(self.level, sample.domains.dof)

    def _symmetric(self, sample: Sample, estimates: Estimates) -> Intervals:
        """Return the estimate ± the critical value times the standard error."""
        value = estimates.value
        std_error = estimates.std_error
        margin = self._critical(sample) * std_error
        nowhere = np.zeros(len(value), bool)
        return Intervals(
            value,
            std_error,
            value - margin,
            value + margin,
            np.full(len(value), np.nan),
            nowhere,
            np.full(len(value), self.method, np.int8),
        )


def _estimate(sample: Sample, point: PointEstimate) -> Estimates:
    return tree_map(sample.estimate(point), np.ravel)


class NoInterval(IntervalMethod):
    """The estimate alone."""

    name = "none"

    def __call__(self, sample: Sample, point: PointEstimate) -> tuple[Estimates, Intervals]:
        """Compute no variance."""
        unknown = np.full(len(point.value), np.nan)
        estimates = Estimates(point.value + point.correction, unknown, sample.domains.dof, None)
        return estimates, self._symmetric(sample, estimates)


class Wald(IntervalMethod):
    """The symmetric interval from the delta method, as in the papers."""

    name = "wald"

    def __call__(self, sample: Sample, point: PointEstimate) -> tuple[Estimates, Intervals]:
        """Flag the interval where the estimate is too biased, or a limit is out of range."""
        estimates = _estimate(sample, point)
        found = self._symmetric(sample, estimates)
        (least, most) = point.statistic.bounds
        if point.evaluation.bias is not None:
            return estimates, found._replace(unreliable=wald_fails(sample, point, estimates))
        return estimates, found._replace(
            unreliable=(found.conf_low < least) | (found.conf_high > most)
        )


class Adjusted(IntervalMethod):
    """The Wald interval, widened by pseudo-counts so that it holds in small samples."""

    name = "adjusted"

    def _adjusted(
        self, sample: Sample, point: PointEstimate, estimates: Estimates
    ) -> AdjustedLimits:
        added = point.statistic.even_pseudo_counts or point.statistic.pseudo_counts
        assert added is not None
        return AdjustedLimits.of(sample, point, estimates, added(point.shares))

    def __call__(self, sample: Sample, point: PointEstimate) -> tuple[Estimates, Intervals]:
        """Keep the limits within the statistic's range."""
        estimates = _estimate(sample, point)
        (least, most) = point.statistic.bounds
        adjusted = self._adjusted(sample, point, estimates)
        critical = self._critical(sample)
        low, high = np.clip(adjusted.limits(critical), np.minimum(least, estimates.value), most)
        return estimates, self._symmetric(sample, estimates)._replace(
            conf_low=low, conf_high=high, interval=adjusted.methods(critical), skewed=adjusted
        )


class Jackknife(IntervalMethod):
    """For a measure of departure: an interval around the bias-corrected estimate."""

    name = "jackknife"
    method = Method.JACKKNIFE

    def __call__(self, sample: Sample, point: PointEstimate) -> tuple[Estimates, Intervals]:
        """Take the bias and the variance from the jackknife of the sample's design."""
        bias, estimates = sample.variance.jackknife(sample, point)
        corrected = BiasCorrected.of(sample, point, bias, estimates)
        low, high = corrected.interval(self._critical(sample))
        return estimates, self._symmetric(sample, estimates)._replace(
            conf_low=low,
            conf_high=high,
            corrected=corrected.value,
            unreliable=corrected.unreliable,
            skewed=corrected,
        )


@dataclass(frozen=True)
class Calibrated(IntervalMethod):
    """For a measure of departure: the values that a Monte Carlo test does not reject."""

    draws: Draws

    name = "calibrated"
    method = Method.CALIBRATED
    cost = 64

    def __call__(self, sample: Sample, point: PointEstimate) -> tuple[Estimates, Intervals]:
        """Simulate multinomial samples: under a design, of the effective sample size."""
        estimates = _estimate(sample, point)
        shares = sample.shares(View.CELLS)
        n = sample.n
        found = self._symmetric(sample, estimates)
        if sample.has_design:
            n = effective_size(sample, point.statistic, found.std_error**2, self.level)
        low, high = limits = np.full((2, len(n)), np.nan)
        is_defined = np.isfinite(found.estimate + found.std_error + n)
        usable = np.flatnonzero(is_defined & ~sample.domains.in_one_psu)
        step = max(1, min(2 * BLOCK // self.draws.number, BLOCK // (64 * shares[0].size)))
        for block in (usable[k : k + step] for k in range(0, len(usable), step)):
            sizes = np.clip(np.rint(n[block]), 1, 1e15).astype(np.int64)
            simulator = Simulator(point.statistic, sizes, self.draws, sample.start + block)
            limits[:, block] = calibrated_limits(
                simulator, shares[block], self.level, self.draws.number
            )
        unreliable = is_too_sparse_to_simulate(sample, point, estimates) & (low > 0)
        return estimates, found._replace(conf_low=low, conf_high=high, unreliable=unreliable)


class Auto(Adjusted):
    """The Wald interval where it holds, and elsewhere one that does."""

    name = "auto"

    def _adjusted(
        self, sample: Sample, point: PointEstimate, estimates: Estimates
    ) -> AdjustedLimits:
        statistic = point.statistic
        assert statistic.pseudo_counts is not None
        found = AdjustedLimits.of(sample, point, estimates, statistic.pseudo_counts(point.shares))
        if statistic.is_signed and sample.variance.is_multinomial:
            return found._replace(exact=deviate_of(sign_flip_test(sample, point)))
        is_mean = statistic.face is not None
        if (is_mean or statistic.on_logits) and sample.variance.is_multinomial:
            assert estimates.size is not None
            found = found.at_least_t(estimates.size)
        return found.on_logits(*statistic.bounds) if statistic.on_logits else found

    def __call__(self, sample: Sample, point: PointEstimate) -> tuple[Estimates, Intervals]:
        """Use pseudo-counts or, for a measure of departure, the jackknife."""
        if point.statistic.pseudo_counts is not None:
            return super().__call__(sample, point)
        estimates, wald = Wald(self.level)(sample, point)
        collapses = (wald.std_error == 0) | np.isin(wald.estimate, (0, 1))
        fails = (wald.unreliable | collapses | (sample.n < _SMALL)) & np.isfinite(wald.std_error)
        if point.evaluation.bias is None or not fails.any():
            return estimates, wald
        # Independent groups need not be recomputed for the sake of others.
        redone = fails if sample.variance.is_multinomial else np.ones_like(fails)
        part = sample.of_groups(redone)
        point = point if part is sample else part.evaluate(point.statistic)
        other = Jackknife(self.level)(part, point)[1]
        # If the estimate is undefined without one observation, it could be anything.
        is_open = ~np.isfinite(other.conf_low + other.conf_high)

        def chosen(own: Array, others: Array) -> Array:
            found = own.copy()
            found[fails] = others[fails[redone]]
            return found

        return estimates, wald._replace(
            conf_low=chosen(wald.conf_low, np.where(is_open, 0.0, other.conf_low)),
            conf_high=chosen(wald.conf_high, np.where(is_open, 1.0, other.conf_high)),
            corrected=chosen(wald.corrected, other.corrected),
            interval=chosen(wald.interval, other.interval),
            unreliable=wald.unreliable & ~fails,
        )
