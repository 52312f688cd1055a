"""The kinds of treatment effect, and their confidence limits in small arms."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Indices, ratio
from .._numerics.distributions import critical_value
from . import ancova
from .adjusted import Logit
from .limits import Interval, Limits, Test


class Studentized(NamedTuple):
    """An effect as its interval takes it: with any pseudo-counts, and a small-sample error."""

    estimate: Floats
    """The effect without the pseudo-counts."""
    centre: Floats
    error: Floats
    dof: Floats
    method: Indices


@dataclass(frozen=True)
class StudentLimits(Limits):
    """Limits from Student's t (Welch, 1947), within ± `most`. They always hold the estimate."""

    effect: Studentized
    most: float = np.inf

    def _from_scale(self, limit: Floats) -> Floats:
        """Return a limit on the scale of the estimate."""
        return limit.clip(-self.most, self.most)

    def at(self, level: float) -> Interval:
        """Return the intervals. An estimate of 0/0 could be anything."""
        estimate, centre, error, dof, method = self.effect
        margin = critical_value(level, dof) * error
        low = np.minimum(self._from_scale(centre - margin), estimate)
        high = np.maximum(self._from_scale(centre + margin), estimate)
        is_open = np.isnan(estimate) & np.isfinite(ratio(centre, error, np.nan))
        return Interval.of(np.where(is_open, -np.inf, low), np.where(is_open, np.inf, high), method)

    def test(self) -> Test:
        """Return the t test of no effect."""
        return Test.of(ratio(self.effect.centre, self.effect.error, np.nan), self.effect.dof)


class _LogitLimits(StudentLimits):
    """The same, for an effect whose centre and error are logits."""

    def _from_scale(self, limit: Floats) -> Floats:
        return Logit(0.0, 1.0).inverse(limit)


def _within_the_scale(effect: Studentized, scores: Floats) -> Limits:
    return StudentLimits(effect, float(np.ptp(scores)))


def _unbounded(effect: Studentized, scores: Floats) -> Limits:
    return StudentLimits(effect)


def _on_logits(effect: Studentized, scores: Floats) -> Limits:
    logit = Logit(0.0, 1.0)
    centre = effect.centre.clip(1e-6, 1 - 1e-6)
    error = effect.error * logit.slope(centre)
    return _LogitLimits(effect._replace(centre=logit.of(centre), error=error))


class EffectKind(NamedTuple):
    """The declaration of one kind of treatment effect."""

    formula: ancova.Effect
    limits: Callable[[Studentized, Floats], Limits]
    """Its interval rule, which takes the effect and the scores of the categories."""
    null: float = 0.0
    """Its value if the treatment does nothing."""
    needs_two_categories: bool = False
    is_default: bool = True
    """Whether it is given without being asked for."""


KINDS = {
    "mean_difference": EffectKind(ancova.mean_difference, _within_the_scale),
    "win_probability": EffectKind(ancova.win_probability, _on_logits, null=0.5),
    "log_odds_ratio": EffectKind(ancova.log_odds_ratio, _unbounded, needs_two_categories=True),
    "log_risk_ratio": EffectKind(
        ancova.log_risk_ratio, _unbounded, needs_two_categories=True, is_default=False
    ),
}
