"""Estimates with standard errors and intervals, written once for every measure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._inference import bias, calibration
from ..._inference.adjusted import Adjusted, adjusted
from ..._inference.bias import Corrected
from ..._inference.calibration import Simulator
from ..._numerics.arrays import BLOCK, Floats, Mask, as_column, changed, joined
from ..._numerics.distributions import critical_value
from ..._numerics.views import View
from ..._progress import Progress
from ..._statistic import Evaluation, Measure
from ..._variance.ratings import as_ratings
from ..._variance.samples import Sample, Spread
from .declaration import Declaration, Kind
from .intervals import Intervals

_NO_VARIANCE = 1e-28
"""The square of a gradient that is only rounding error."""


def _std_error(value: Floats, variance: Floats) -> Floats:
    return np.sqrt(
        np.where(np.isfinite(value), np.where(variance < _NO_VARIANCE, 0.0, variance), np.nan)
    )


class Estimates(NamedTuple):
    """A measure in each group."""

    estimate: Floats
    std_error: Floats
    conf_low: Floats
    conf_high: Floats
    corrected: Floats
    doubtful: Mask
    """Where the interval cannot be trusted."""
    covariance: Floats | None = None
    """Under a design, with every other group."""
    skewed: Corrected | Adjusted | None = None
    """What gives the limits at any level, if they are not symmetric."""


@dataclass(frozen=True)
class Estimation:
    """A task that estimates measures: one column of results for each, and for each pair of cuts."""

    declared: Declaration
    measures: Sequence[Measure]
    how: Intervals
    bar: Progress
    between: bool = False
    """Whether the groups are to be compared."""

    def _calibrated(self, sample: Sample, measure: Measure, found: Estimates) -> Estimates:
        shares, n, level, draws = (
            sample.shares(View.CELLS),
            sample.n,
            self.how.level,
            self.how.draws,
        )
        assert draws is not None
        if sample.has_design:
            n = calibration.effective_size(sample, measure, found.std_error**2, level)
        limits = np.full((2, len(n)), np.nan)
        known = np.isfinite(found.estimate + found.std_error + n)
        usable = np.flatnonzero(known & ~sample.in_one_psu)
        sizes = np.clip(np.rint(n[usable]), 1, 1e15).astype(np.int64)
        step = max(1, min(2 * BLOCK // draws.number, BLOCK // (64 * shares[0].size)))
        for k in range(0, len(usable), step):
            block = usable[k : k + step]
            simulator = Simulator(measure, sizes[k : k + step], draws, sample.start + block)
            limits[:, block] = calibration.calibrated_limits(
                simulator, shares[block], level, draws.number
            )
            self.bar.advance(len(block))
        self.bar.advance(len(n) - len(usable))
        return found._replace(conf_low=limits[0], conf_high=limits[1])

    def _symmetric(self, sample: Sample, at: Evaluation, spread: Spread) -> Estimates:
        std_error = _std_error(at.value, spread.variance)
        margin = critical_value(self.how.level, sample.design_dof) * std_error
        unknown, sound = margin * np.nan, np.zeros(len(margin), bool)
        limits = at.value - margin, at.value + margin
        return Estimates(at.value, std_error, *limits, unknown, sound, spread.covariance)

    def _jackknife(self, sample: Sample, measure: Measure, at: Evaluation) -> Estimates:
        corrected, spread = bias.jackknife(sample, measure, at, between=self.between)
        found = self._symmetric(sample, at, spread)
        low, high = corrected.interval(critical_value(self.how.level, sample.design_dof))
        return found._replace(
            conf_low=low,
            conf_high=high,
            corrected=corrected.value,
            doubtful=corrected.doubtful,
            skewed=corrected,
        )

    def _estimate(self, sample: Sample, measure: Measure, shares: Floats) -> Estimates:
        at = measure(shares)
        if (determined := sample.determines(measure, at)) is not True:
            at = at._replace(value=np.where(determined, at.value, np.nan))
        shift = measure.correction(at.value, shares, sample.n) if measure.correction else 0.0
        shown = at._replace(value=at.value + shift) if measure.correction else at
        if self.how.kind is None:
            unknown = np.full(len(at.value), np.nan)
            return self._symmetric(sample, shown, Spread(unknown, sample.n, unknown))
        if self.how.kind == "jackknife":
            return self._jackknife(sample, measure, at)
        spread = sample.spread(measure, at, between=self.between)
        found = self._symmetric(sample, shown, spread)
        if self.how.kind == "adjusted":
            steadied = adjusted(sample, measure, shares, at, spread)
            steadied = steadied._replace(value=shown.value, centre=steadied.centre + shift)
            limits = steadied.limits(critical_value(self.how.level, sample.design_dof))
            low, high = np.clip(
                limits, np.minimum(measure.bounds[0], shown.value), measure.bounds[1]
            )
            return found._replace(conf_low=low, conf_high=high, skewed=steadied)
        if self.how.kind == "calibrated":
            found = self._calibrated(sample, measure, found)
            sparse = bias.is_sparse(sample, measure, at, spread)
            return found._replace(doubtful=sparse & (found.conf_low > 0))
        if self.declared.kind is Kind.DEPARTURE:
            return found._replace(doubtful=bias.wald_fails(sample, measure, at, spread))
        least, most = measure.bounds
        return found._replace(doubtful=(found.conf_low < least) | (found.conf_high > most))

    def __call__(self, sample: Sample) -> Estimates:
        """Results shaped (groups, measures × cuts, ...)."""
        groups = len(sample.n)

        def by_group(values: Floats) -> Floats:
            return values.reshape(groups, -1, *values.shape[1:])

        by_measure: list[list[Estimates]] = [[] for _ in self.measures]
        for part in sample.collapsed() if self.declared.collapsed else [sample]:
            part = as_ratings(part) if self.measures[0].view.is_of_ratings else part
            shares = {
                view: part.shares(view) for view in {measure.view for measure in self.measures}
            }
            for results, measure in zip(by_measure, self.measures, strict=True):
                found = self._estimate(part, measure, shares[measure.view])
                results.append(changed(found, as_column if len(part.n) == groups else by_group))
                if self.how.kind != "calibrated":  # which counts its tables as it goes
                    self.bar.advance(len(part.n))
        return joined([found for results in by_measure for found in results], axis=1)
