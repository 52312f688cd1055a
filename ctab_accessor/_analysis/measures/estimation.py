"""Estimates with standard errors and intervals, written once for every measure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ... import _limits
from ..._errors import TableError, choose
from ..._progress import Progress
from ..._stats.intervals import calibration
from ..._stats.measures.evaluation import Measure
from ..._stats.numerics.arrays import Floats
from ..._stats.numerics.results import changed, joined
from ..._stats.numerics.views import View
from ..._stats.sampling.samples import BLOCK, Sample
from ..checks import checked_level

_NO_VARIANCE = 1e-28
"""The square of a gradient that is only rounding error."""


@dataclass(frozen=True)
class Intervals:
    """How to compute intervals."""

    kind: str | None
    level: float
    draws: int = 0
    seed: int = 0

    @classmethod
    def of(
        cls, interval: str | None, confidence_level: float, n_resamples: int = 999, rng: Any = None
    ) -> Intervals:
        """Check the options."""
        level = checked_level(confidence_level)
        if interval is None or not choose(
            "interval", interval, {"wald": False, "calibrated": True}
        ):
            return cls(interval, level)
        least = round(4 / (1 - level)) - 1
        if not isinstance(n_resamples, Integral) or not least <= n_resamples <= 1_000_000:
            raise TableError(
                f"At this confidence level, n_resamples must be a whole number from {least:,} to "
                f"1,000,000: got {n_resamples!r}."
            )
        try:
            seed = int(np.random.default_rng(rng).integers(2**63))
        except (TypeError, ValueError) as error:
            raise TableError(
                f"rng must be a seed or a numpy.random.Generator: got {rng!r}."
            ) from error
        return cls(interval, level, int(n_resamples), seed)


class Estimates(NamedTuple):
    """A measure in each group."""

    estimate: Floats
    std_error: Floats
    conf_low: Floats
    conf_high: Floats
    difference_variance: Floats | None
    """Under a design, the variance of the difference from every other group."""


def check_simulable(cells: int) -> None:
    """Refuse a calibrated interval for a table that is too large to simulate."""
    what = "A calibrated interval simulates the full table, which has too many cells"
    _limits.check(
        cells, _limits.MAX_SIMULATED_CELLS, what, "Use interval='wald', or fewer variables."
    )


def _calibrated(
    sample: Sample, measure: Measure, at: Estimates, how: Intervals, bar: Progress
) -> Estimates:
    shares, n = sample.shares(View.CELLS), sample.n
    if sample.has_design:
        n = calibration.effective_size(sample, measure, at.std_error**2, how.level)
    limits = np.full((2, len(n)), np.nan)
    usable = np.flatnonzero(np.isfinite(at.estimate + at.std_error + n) & ~sample.in_one_psu)
    sizes = np.clip(np.rint(n[usable]), 1, 1e15).astype(np.int64)
    step = max(1, min(2 * BLOCK // (calibration.GRID * how.draws), BLOCK // (16 * shares[0].size)))
    for k in range(0, len(usable), step):
        block = usable[k : k + step]
        rng = np.random.default_rng([how.seed, sample.start + int(block[0])])
        limits[:, block] = calibration.calibrated_limits(
            measure, shares[block], sizes[k : k + step], how.level, how.draws, rng
        )
        bar.advance(len(block))
    bar.advance(len(n) - len(usable))
    return at._replace(conf_low=limits[0], conf_high=limits[1])


@dataclass(frozen=True)
class Estimation:
    """A task that estimates measures: one column of results for each, and for each pair of cuts."""

    measures: Sequence[Measure]
    how: Intervals
    bar: Progress
    collapsed: bool = False
    differences: bool = False
    """Whether to add the design-based variance of the difference from every other group."""

    def _estimate(self, sample: Sample, measure: Measure, shares: Floats) -> Estimates:
        at = measure(shares)
        std_error = unknown = np.full(len(at.value), np.nan)
        if self.how.kind is not None:
            variance = sample.variance(measure, at) + 0 * at.value
            std_error = np.sqrt(np.where(variance < _NO_VARIANCE, 0.0, variance))
        differences = sample.difference_variance(measure, at) if self.differences else None
        found = Estimates(at.value, std_error, unknown, unknown, differences)
        if self.how.kind == "calibrated":
            return _calibrated(sample, measure, found, self.how, self.bar)
        return found

    def __call__(self, sample: Sample) -> Estimates:
        """Results shaped (groups, measures × cuts, ...)."""
        groups = len(sample.n)
        by_measure: list[list[Estimates]] = [[] for _ in self.measures]
        for part in sample.collapsed() if self.collapsed else [sample]:
            shares = part.shares(self.measures[0].view)
            for results, measure in zip(by_measure, self.measures, strict=True):
                found = self._estimate(part, measure, shares)
                results.append(changed(found, lambda x: x.reshape(groups, -1, *x.shape[1:])))
        return joined([found for results in by_measure for found in results], axis=1)
