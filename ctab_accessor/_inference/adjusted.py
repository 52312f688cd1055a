"""Small-sample confidence intervals for signed measures and for proportions.

The Wald interval fails where a few observations carry the variance, because its standard error is
too small exactly when the estimate is far out. Adding pseudo-counts mends that (Agresti and Min,
2005).
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Indices, per_table, ratio
from .._numerics.distributions import critical_value
from .._statistic import PointEstimate, PseudoCounts
from .._variance.estimates import Estimates
from .._variance.sample import Sample
from .sparseness import FEWEST

_SLACK = 0.1
"""In standard errors. A limit that the pseudo-counts would move by less stays the Wald limit."""


_FEW = 3.49
"""Counts that round to 3 or less get the modified Wilson limit."""

_USUAL = 1.96
"""The choice between two methods is made at 95%, so that the test agrees with every level."""


class Method(IntEnum):
    """How an interval was computed. A result shows the name, in lower case, under `interval`."""

    WALD = auto()
    ADJUSTED = auto()
    EXACT = auto()
    FISHER_Z = auto()
    LOGIT = auto()
    WILSON = auto()
    MODIFIED_WILSON = auto()
    JACKKNIFE = auto()
    CALIBRATED = auto()
    T = auto()
    MOVER = auto()


class AdjustedLimits(NamedTuple):
    """An estimate without and with pseudo-counts. The interval spans both Wald intervals."""

    value: Floats
    std_error: Floats
    centre: Floats
    centre_error: Floats
    exact: Floats
    """The normal deviate of an exact two-sided p-value, which then decides the test, or NaN."""
    least: Floats
    most: Floats
    """Unless NaN, the range on whose logits the adjusted interval is taken."""

    @classmethod
    def plain(
        cls, value: Floats, std_error: Floats, centre: Floats, error: Floats
    ) -> AdjustedLimits:
        """Return the limits without an exact test or logits."""
        return cls(value, std_error, centre, error, *[np.full(value.shape, np.nan)] * 3)

    @classmethod
    def of(
        cls, sample: Sample, point: PointEstimate, estimates: Estimates, pseudo: PseudoCounts
    ) -> AdjustedLimits:
        """Add the pseudo-counts to a simple random sample of the effective sample size."""
        statistic = point.statistic
        shares = point.shares
        n = estimates.size
        assert n is not None
        total = n + pseudo.total
        centre = statistic((per_table(n, shares) * shares + pseudo.sums) / per_table(total, shares))
        gradient = np.nan_to_num(centre.gradient)
        observed, _ = sample.storage.power_sums(point.view, gradient)
        squares = n * ratio(observed, sample.mass) + pseudo.squares(gradient)
        std_error = np.sqrt(np.where(np.isinf(point.value), 0.0, estimates.variance))
        error = np.sqrt(squares) / total
        return cls.plain(estimates.value, std_error, centre.value + point.correction, error)

    @classmethod
    def of_mean(
        cls,
        value: Floats,
        std_error: Floats,
        n: Floats,
        bounds: tuple[float, float],
        each: float = 1,
    ) -> AdjustedLimits:
        """Do the same for a mean of n values, with `each` pseudo-count at either bound."""
        total = n + 2 * each
        ends = np.array(bounds)
        centre = (n * value + each * ends.sum()) / total
        squares = (n * std_error) ** 2 + n * (value - centre) ** 2
        squares += each * ((ends - centre[..., None]) ** 2).sum(axis=-1)
        return cls.plain(value, std_error, centre, np.sqrt(squares) / total)

    def at_least_t(self, n: Floats) -> AdjustedLimits:
        """Make the adjusted interval as wide as Student's for a mean of n values, at least."""
        dof = np.maximum(n - 1, 1)
        student = self.std_error * np.sqrt(1 + 1 / dof) * critical_value(0.95, dof) / _USUAL
        return self._replace(centre_error=np.maximum(self.centre_error, student))

    def on_logits(self, least: float, most: float) -> AdjustedLimits:
        """Take the interval on logits, except where Wald's is within the slack of that one."""
        found = self._replace(
            least=np.full(self.value.shape, least), most=np.full(self.value.shape, most)
        )
        wald = self.value + np.array([[-_USUAL], [_USUAL]]) * self.std_error
        with np.errstate(invalid="ignore"):  # an infinite estimate is not ample
            gaps = np.abs(np.array(found.limits(np.array(_USUAL))) - wald)
        is_ample = (gaps < _SLACK * self.std_error).all(axis=0)
        as_wald = self.plain(self.value, self.std_error, self.value, self.std_error)
        return AdjustedLimits(*np.where(is_ample, as_wald, found))

    def _logit(self, value: Floats | float) -> Floats:
        room = np.where(np.isinf(self.most), 1.0, self.most - value)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.log((value - self.least) / room))

    @property
    def _logit_error(self) -> Floats:
        slope = ratio(1.0, self.centre - self.least, np.nan) + ratio(
            1.0, self.most - self.centre, np.nan
        )
        return np.asarray(self.centre_error * slope)

    def limits(self, critical: Floats) -> tuple[Floats, Floats]:
        """Return the limits at a critical value."""
        from scipy.special import expit

        plain = critical * self.std_error
        adjusted = critical * self.centre_error - _SLACK * self.std_error
        low = np.minimum(self.value - plain, self.centre - adjusted)
        high = np.maximum(self.value + plain, self.centre + adjusted)
        if (on_logits := np.isfinite(self.least)).any():
            margin = critical * self._logit_error
            is_open = np.isinf(self.most)
            logits = np.clip(self._logit(self.centre) + np.array([-margin, margin]), -500, 500)
            width = np.where(is_open, 1.0, self.most - self.least)
            ends = self.least + width * np.where(is_open, np.exp(logits), expit(logits))
            # Logits never reach 0 or 1, where a probability may lie, so Wald's limits count too.
            reach = np.where((self.least == 0) & (self.most == 1), plain, 0.0)
            low = np.where(on_logits, np.minimum(ends[0], self.value - reach), low)
            high = np.where(on_logits, np.maximum(ends[1], self.value + reach), high)
        if (is_exact := np.isfinite(self.exact) & (self.value != 0)).any():
            # The limit on the side of zero is test-based: it reaches zero at the exact deviate.
            slope = np.where(
                critical < self.exact, ratio(np.abs(self.centre), self.exact), self.centre_error
            )
            near = np.sign(self.value) * (self.exact - critical) * slope
            low = np.where(is_exact & (self.value > 0), np.minimum(near, self.value), low)
            high = np.where(is_exact & (self.value < 0), np.maximum(near, self.value), high)
        return low, high

    def statistic(self) -> Floats:
        """Return the signed critical value at which the interval reaches zero."""
        sign = np.sign(self.value)
        plain = ratio(np.abs(self.value), self.std_error, np.inf)
        adjusted = ratio(sign * self.centre + _SLACK * self.std_error, self.centre_error, np.nan)
        size = np.where(np.isfinite(self.exact), self.exact, np.minimum(plain, adjusted))
        on_logits = sign * ratio(
            self._logit(self.centre) - self._logit(0.0), self._logit_error, np.nan
        )
        return np.asarray(sign * np.maximum(np.where(self.least < 0, on_logits, size), 0) + 0.0)

    def methods(self, critical: Floats) -> Indices:
        """Return the name of the method that gives each interval."""
        plain = critical * self.std_error
        adjusted = critical * self.centre_error
        is_wider = np.abs(self.centre - self.value) + adjusted - _SLACK * self.std_error > plain
        cases = np.isfinite(self.exact), self.least == -1, np.isfinite(self.least), is_wider
        names = Method.EXACT, Method.FISHER_Z, Method.LOGIT, Method.ADJUSTED
        return np.select(cases, names, Method.WALD).astype(np.int8)


@dataclass(frozen=True)
class Wilson:
    """Wilson's (1927) interval for a proportion, at the effective sample size capped at n.

    With up to three observations its inner limit is too near, and coverage falls to 84%. The
    modified interval takes the one-sided Poisson limit there (Brown, Cai and DasGupta, 2001).
    """

    level: float
    is_modified: bool = True

    def __call__(
        self, share: Floats, variance: Floats, n: Floats, dof: Floats
    ) -> tuple[Floats, Floats, Indices]:
        """Return the limits, and the name of the method that gave each interval."""
        from scipy.special import gammaincinv

        n = np.minimum(ratio(share * (1 - share), variance, np.inf), n)
        critical = critical_value(self.level, dof)
        pseudo = ratio(critical**2, np.where(np.isnan(variance), np.nan, n), np.nan)
        centre = (share + pseudo / 2) / (1 + pseudo)
        margin = np.sqrt(pseudo * share * (1 - share) + pseudo**2 / 4) / (1 + pseudo)
        low = np.clip(centre - margin, 0, share)
        high = np.clip(centre + margin, share, 1)
        bounds = np.ones((2, *share.shape))
        for bound, count in zip(bounds, (share * n, (1 - share) * n), strict=True):
            few = self.is_modified & (count > 1e-6) & (count < _FEW)
            bound[few] = gammaincinv(count[few], 1 - self.level) / n[few]
        is_modified = (bounds[0] < low) | (1 - bounds[1] > high)
        names = np.where(is_modified, Method.MODIFIED_WILSON, Method.WILSON).astype(np.int8)
        return np.minimum(low, bounds[0]), np.maximum(high, 1 - bounds[1]), names

    def of_specific_agreement(
        self, share: Floats, variance: Floats, n: Floats, dof: Floats
    ) -> tuple[Floats, Floats, Indices]:
        """Do the same for s = 2a/(2a + b + c), as F1 is, where n = a + b + c.

        Each agreement counts twice in s. So where they are few, the limits are those of the
        binomial proportion a/n = s/(2 − s).
        """
        binomial = share / (2 - share)
        plain = self(share, variance, n, dof)
        *limits, _ = self(binomial, variance * 4 / (2 - share) ** 4, n, dof)
        few = self.is_modified & (binomial * n < FEWEST - 0.5)
        low, high = np.where(few, 2 * np.array(limits) / (1 + np.array(limits)), plain[:2])
        return low, high, np.where(few, Method.MODIFIED_WILSON, plain[2]).astype(np.int8)
