"""Confidence limits at any level, and the estimates that carry them.

Each method of computing an interval is a subclass of `Limits`. It holds what the method needs, so
one object gives the interval at any level, the test that agrees with it, and what a difference of
two estimates is built from.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, Floats, Indices, Mask, Tree, ratio, tree_combine
from .._numerics.distributions import critical_value, z_tail
from .._variance.estimates import Arrangement, Estimates, arranged_estimates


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
    SCORE = auto()


class Interval(NamedTuple):
    """Confidence intervals at one level, by the names of a result's columns."""

    conf_low: Floats
    conf_high: Floats
    interval: Indices
    """The `Method` of each."""

    @classmethod
    def of(cls, low: Floats, high: Floats, method: Method | Indices) -> Interval:
        """Return intervals that have one method, or each their own."""
        return cls(low, high, np.full(low.shape, method, np.int8))


class Test(NamedTuple):
    """Two-sided tests of single estimates, by the names of a result's columns."""

    statistic: Floats
    p_value: Floats

    @classmethod
    def of(cls, statistic: Floats, dof: Floats) -> Test:
        """Refer a signed statistic to Student's t, which is normal on infinite `dof`."""
        return cls(statistic, z_tail(statistic, dof))


class Limits(ABC):
    """The confidence limits of some estimates. Every array broadcasts to their shape."""

    @abstractmethod
    def at(self, level: float) -> Interval:
        """Return the intervals that a result shows."""

    def for_differences(self, level: float) -> Interval:
        """Return the limits that measure an estimate's own uncertainty.

        They are not cut off at the statistic's range, and are not moved to agree with a test.
        """
        return self.at(level)

    def test(self) -> Test:
        """Return the test that rejects the null value exactly when the interval leaves it out."""
        raise NotImplementedError

    @property
    def is_wald(self) -> bool:
        """Whether every interval is the estimate ± a multiple of its standard error."""
        return False


@dataclass(frozen=True)
class WaldLimits(Limits):
    """The estimate ± the critical value times the standard error."""

    value: Floats
    std_error: Floats
    dof: Floats
    null: float = 0.0

    @classmethod
    def of(cls, estimates: Estimates) -> WaldLimits:
        """Return the Wald limits of some estimates."""
        return cls(estimates.value, estimates.std_error, estimates.dof)

    def at(self, level: float) -> Interval:
        """Return the symmetric intervals."""
        margin = critical_value(level, self.dof) * self.std_error
        return Interval.of(self.value - margin, self.value + margin, Method.WALD)

    def test(self) -> Test:
        """Return the z test, or the t test under a design."""
        return Test.of(ratio(self.value - self.null, self.std_error, np.nan), self.dof)

    @property
    def is_wald(self) -> bool:
        """True."""
        return True


@dataclass(frozen=True)
class ClippedLimits(Limits):
    """Other limits, cut off at the values that the statistic can take."""

    unclipped: Limits
    least: Floats | float
    most: Floats | float

    def at(self, level: float) -> Interval:
        """Return the intervals within the range."""
        low, high, method = self.unclipped.at(level)
        return Interval(low.clip(self.least, self.most), high.clip(self.least, self.most), method)

    def for_differences(self, level: float) -> Interval:
        """Return the limits before they are cut off."""
        return self.unclipped.for_differences(level)

    def test(self) -> Test:
        """Return the test, which the range does not change."""
        return self.unclipped.test()


@dataclass(frozen=True)
class ArrangedLimits(Limits):
    """The limits of several parts, whose arrays are joined, reshaped or chosen from."""

    parts: Sequence[Limits]
    arrange: Arrangement

    def _arranged(self, ask: Callable[[Limits], Tree]) -> Tree:
        return tree_combine(self.arrange, [ask(part) for part in self.parts])

    def at(self, level: float) -> Interval:
        """Return the parts' intervals."""
        return self._arranged(lambda part: part.at(level))

    def for_differences(self, level: float) -> Interval:
        """Return the parts' limits for differences."""
        return self._arranged(lambda part: part.for_differences(level))

    def test(self) -> Test:
        """Return the parts' tests."""
        return self._arranged(lambda part: part.test())

    @property
    def is_wald(self) -> bool:
        """Whether all the parts have Wald limits."""
        return all(part.is_wald for part in self.parts)


def either(condition: Mask, chosen: Limits, otherwise: Limits) -> Limits:
    """Return the limits that are `chosen` where a condition holds, and the others elsewhere."""
    if not condition.any():
        return otherwise
    return ArrangedLimits([chosen, otherwise], lambda both: np.where(condition, *both))


def without(limits: Limits, is_lacking: Mask) -> Limits:
    """Return limits that are NaN, and have no test, for some estimates."""

    def blank(arrays: Sequence[Array]) -> Array:
        (values,) = arrays
        return np.where(is_lacking, np.nan, values) if values.dtype.kind == "f" else values

    return ArrangedLimits([limits], blank) if is_lacking.any() else limits


class Inference(NamedTuple):
    """Estimates with their confidence limits, before they have labels."""

    estimates: Estimates
    limits: Limits
    details: Mapping[str, Array]
    """Further values of each estimate, such as its count, in the estimates' shape."""


def arranged(parts: Sequence[Inference], arrange: Arrangement) -> Inference:
    """Join or reshape some parts. `arrange` makes one array from the same array of each part."""
    return Inference(
        arranged_estimates([part.estimates for part in parts], arrange),
        ArrangedLimits([part.limits for part in parts], arrange),
        {name: arrange([part.details[name] for part in parts]) for name in parts[0].details},
    )
