"""Calibrated confidence intervals for a measure of departure, by inverting a Monte Carlo test.

A path of tables runs from the symmetrised table, where every such measure is 0, through the lightly
smoothed data, and on along the measure's gradient. A value is in the interval if the observed
estimate is not extreme among samples from the path's table with that value. A few draws along the
path locate the two limits roughly, and the remaining draws are spent there.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._numerics.arrays import BLOCK, Floats, Indices, flat, per_table, ratio, totals
from .._numerics.distributions import critical_value
from .._numerics.mirror_sets import symmetrised
from .._progress import pulse
from .._statistic import Statistic, View
from .._variance.estimates import Estimates
from .._variance.sample import Sample
from . import tuning
from .bias import angle
from .limits import Interval, Limits, Method
from .resampling import Draws

_GRID = 8
"""How many points of the path are simulated, to locate the limits."""
_PILOT = 24
_PROFILE = 40
"""The draws at each point of the pilot, which places the grid, and at each point of the grid."""
_FIRST_ROUND = 0.25
"""The share of a limit's draws that refine its position, before the others are drawn there."""
_TIE = 1e-12
"""Estimates this near are equal but for rounding."""
_KNOTS = np.concatenate([np.linspace(0, 1, 17), 1 + np.geomspace(1e-4, 30, 40)])


class _Simulator:
    """Draws multinomial samples of each group's size, and estimates a measure in them.

    A group's draws depend only on the seed and on its position in the batch.
    """

    def __init__(self, statistic: Statistic, n: Indices, draws: Draws, positions: Indices) -> None:
        self.statistic = statistic
        self.n = n
        self.streams = draws.streams(positions)

    def estimates(self, tables: Floats, draws: int) -> Floats:
        """From proportions shaped (groups, points, r, ..., r), return (groups, points, draws)."""
        groups, points, *shape = tables.shape
        cells = tables.reshape(groups, points, 1, -1)
        simulated = np.empty((groups, points, draws))
        step = max(1, 16 * BLOCK // cells[0].size)
        for rng, n, chances, estimates in zip(self.streams, self.n, cells, simulated, strict=True):
            for start in range(0, draws, step):
                pulse()
                counts = rng.multinomial(n, chances, (points, min(step, draws - start)))
                samples = counts.reshape(points, -1, *shape) / n
                estimates[:, start : start + step] = _values(self.statistic, samples, 2)
        return simulated


def _values(statistic: Statistic, tables: Floats, lead: int) -> Floats:
    """Return the statistic of tables whose first `lead` axes are batch axes."""
    batch = tables.reshape(-1, *tables.shape[lead:])
    return statistic(statistic.view.of(batch)).value.reshape(tables.shape[:lead])


def _interpolate(x: Floats, known_x: Floats, known_y: Floats) -> Floats:
    """`np.interp` for each row. Where `known_x` ties, the first of them is used."""
    right = np.clip((known_x[:, None] < x[..., None]).sum(axis=-1), 1, known_x.shape[1] - 1)
    x0, x1, y0, y1 = (
        np.take_along_axis(known, at, axis=1)
        for known in (known_x, known_y)
        for at in (right - 1, right)
    )
    return np.asarray(y0 + np.clip(ratio(x - x0, x1 - x0), 0, 1) * (y1 - y0))


class _Path:
    """Tables along which a measure grows: symmetric at 0, the smoothed data at 1."""

    def __init__(self, simulator: _Simulator, shares: Floats) -> None:
        statistic = simulator.statistic
        n = simulator.n
        self.simulator = simulator
        self.statistic = statistic
        self.n = n
        variables = shares.ndim - 1
        margin = View.MARGINS.of(shares).mean(axis=1)
        unrelated = margin
        for _ in range(variables - 1):
            unrelated = np.einsum("g...,gi->g...i", unrelated, margin)
        weight = per_table(tuning.SMOOTHING / (n + tuning.SMOOTHING), shares)
        self.data = (1 - weight) * shares + weight * unrelated
        self.null = symmetrised(self.data)
        # The gradient vanishes at an estimate of 0. A faint tilt then gives it a direction.
        tilt = np.exp(1e-4 * np.random.default_rng(0).standard_normal(shares.shape[1:]))
        at = statistic(statistic.view.of(self.data * tilt))
        gradient = np.nan_to_num(statistic.view.to_cells(at.gradient, variables)) * (self.data > 0)
        self.direction = ratio(gradient, per_table(totals(self.data * gradient**2) ** 0.5, shares))
        self.knots = np.broadcast_to(_KNOTS, (len(n), len(_KNOTS)))
        self.angles = np.fmax.accumulate(angle(_values(statistic, self.at(self.knots), 2)), axis=1)

    def at(self, t: Floats) -> Floats:
        """The tables at the positions t: (groups, points, r, ..., r)."""
        along = t.reshape(t.shape + (1,) * (self.data.ndim - 1))
        null = self.null[:, None]
        kernel = ratio(self.data, self.null)[:, None] ** np.minimum(along, 1)
        pooled = symmetrised(kernel.reshape(-1, *null.shape[2:])).reshape(kernel.shape)
        tilt = np.exp(np.minimum(np.maximum(along - 1, 0) * self.direction[:, None], 50))
        tilted = null * ratio(kernel, pooled) * tilt
        return np.asarray(tilted / tilted.sum(axis=tuple(range(2, tilted.ndim)), keepdims=True))

    def simulate(self, angles: Floats, draws: int) -> tuple[Floats, Floats]:
        """Return the true angles near these, and the estimates there: (groups, points, draws)."""
        tables = self.at(_interpolate(angles, self.angles, self.knots))
        return angle(_values(self.statistic, tables, 2)), self.simulator.estimates(tables, draws)


def _quantile(estimates: Floats, level: float) -> Floats:
    """Return the angle at rank level·(B + 1) among the B estimates that are defined."""
    ordered = np.sort(estimates, axis=-1)
    last = np.maximum(np.isfinite(estimates).sum(axis=-1, keepdims=True) - 1, 0)
    rank = np.clip(np.rint(level * (last + 2)).astype(int) - 1, 0, last)
    return angle(np.take_along_axis(ordered, rank, axis=-1)[..., 0])


def _grid(path: _Path, observed: Floats, width: float) -> Floats:
    """Return zero, and angles that span the interval according to a pilot simulation."""
    truth, pilot = path.simulate(observed[:, None] * np.array([0, 0.5, 1]), _PILOT)
    low, middle, high = (_quantile(pilot, level) for level in (0.16, 0.5, 0.84))
    spread = np.fmax((high - low) / 2, 0.3 / np.sqrt(path.n)[:, None])
    unbiased = _interpolate(observed[:, None], np.fmax.accumulate(middle, axis=1), truth)[:, 0]
    start = np.maximum(np.nan_to_num(unbiased) - width * spread.max(axis=1), 0)
    stop = np.minimum(
        np.fmax(observed, middle[:, 0]) + width * spread.max(axis=1), path.angles[:, -1]
    )
    grid = np.linspace(start, stop, _GRID, axis=1)
    grid[:, 0] = 0
    return grid


class _Profile:
    """The normal deviate of the observed estimate as a function of the true angle."""

    def __init__(self, truth: Floats, estimates: Floats, observed: Floats, floor: Floats) -> None:
        angles = angle(np.nan_to_num(estimates))
        defined = np.isfinite(estimates)
        count = np.maximum(defined.sum(axis=2), 1)
        mean = angles.sum(axis=2) / count
        variance = (defined * (angles - mean[..., None]) ** 2).sum(axis=2) / count
        # The spread changes slowly, and pooling it keeps its noise out of the slope.
        spread = np.sqrt((variance + variance.mean(axis=1, keepdims=True)) / 2)
        deviates = (mean - angle(observed)[:, None]) / np.maximum(spread, floor[:, None])
        self.truth = truth
        self.deviates = np.maximum.accumulate(deviates, axis=1)
        # Past the last point, the curve is continued with its mean slope over the upper half.
        run, rise = (x[:, -1] - x[:, _GRID // 2] for x in (truth, self.deviates))
        self.beyond = ratio(run, rise, np.pi)

    def at(self, angles: Floats) -> Floats:
        """Return the deviate at a true angle."""
        return _interpolate(angles[:, None], self.truth, self.deviates)[:, 0] + ratio(
            np.maximum(angles - self.truth[:, -1], 0), self.beyond
        )

    def where(self, deviate: Floats) -> Floats:
        """Return the true angle at which the deviate has this value."""
        inside = _interpolate(deviate[:, None], self.deviates, self.truth)[:, 0]
        past = self.beyond * np.maximum(deviate - self.deviates[:, -1], 0)
        return np.asarray(np.minimum(inside + past, np.pi / 2))


def _inverted_test(
    simulator: _Simulator, shares: Floats, confidence_level: float, draws: int
) -> tuple[Floats, Floats]:
    """Return the confidence limits of each table. The statistic must be defined in all of them."""
    from scipy.special import ndtri

    estimate = _values(simulator.statistic, shares, 1)
    n = simulator.n
    z = float(ndtri((1 + confidence_level) / 2))
    path = _Path(simulator, shares)
    grid = _grid(path, angle(estimate), z + 2.5)
    truth, estimates = path.simulate(grid, _PROFILE)
    # An estimate that is small even for a true 0 would leave almost nothing. It counts as typical.
    typical = np.fmax(estimate, np.sin(_quantile(estimates[:, 0], 0.5)) ** 2)
    profiles = [_Profile(truth, estimates, x, 0.1 / np.sqrt(n)) for x in (estimate, typical)]
    thresholds = np.column_stack([estimate - _TIE, typical + _TIE])[..., None]

    # Counting the draws beyond the estimate shows by how much each profile is off at its limit.
    targets = np.array([-z, z])
    offsets = np.zeros((len(n), 2))
    done = 0
    for number in (first := round(_FIRST_ROUND * draws), draws - first):
        angles = np.column_stack(
            [x.where(t) for x, t in zip(profiles, (targets - offsets).T, strict=True)]
        )
        truth, estimates = path.simulate(angles, number)
        beyond = (estimates > thresholds).sum(axis=2)
        defined = np.isfinite(estimates).sum(axis=2)
        expected = np.column_stack([x.at(t) for x, t in zip(profiles, truth.T, strict=True)])
        done += number
        offsets += number / done * (ndtri((beyond + 0.5) / (defined + 1)) - expected - offsets)
    low, high = (
        np.sin(x.where(t)) ** 2 for x, t in zip(profiles, (targets - offsets).T, strict=True)
    )
    return np.minimum(low, estimate), np.maximum(high, estimate)


def _effective_size(sample: Sample, statistic: Statistic, variance: Floats, level: float) -> Floats:
    """The size of a simple random sample that is as informative as a design.

    The design effect is the larger of two: that of the estimate's variance, and that of its
    bias at zero, which is the mean effect on the contrasts that the measure responds to. The
    factor (z/t)² allows for the design's few degrees of freedom.
    """
    shares = sample.shares(View.CELLS)
    variables = sample.n_variables
    gradient = statistic.view.to_cells(statistic(sample.shares(statistic.view)).gradient, variables)
    by_variance = ratio(totals(shares * gradient**2), variance, np.nan)

    by_bias = sample.map(partial(_size_with_this_bias, statistic))
    allowance = (critical_value(level, np.inf) / critical_value(level, sample.domains.dof)) ** 2
    return np.asarray(np.fmin(by_variance, by_bias) * allowance)


def _size_with_this_bias(statistic: Statistic, sample: Sample) -> Floats:
    """Return the n at which a simple random sample's bias at zero equals the design's."""
    shares = sample.shares(View.CELLS)
    p = flat(shares)
    multinomial = np.eye(p.shape[1]) * p[:, None] - p[:, None] * p[..., None]
    covariance = sample.proportions(View.CELLS).within_groups()
    curvature = _curvature(statistic, symmetrised(shares))
    return ratio(totals(curvature * multinomial), totals(curvature * covariance), np.nan)


def _curvature(statistic: Statistic, tables: Floats) -> Floats:
    """Return the Hessian in the cells, from finite differences of the analytic gradient."""
    cells = flat(tables)
    side = cells.shape[1]
    steps = 1e-6 * cells[..., None]
    moved = (cells[:, None] + steps * np.eye(side)).reshape(-1, *tables.shape[1:])
    gradient = statistic.view.to_cells(
        statistic(statistic.view.of(moved)).gradient, tables.ndim - 1
    )
    return ratio(gradient.reshape(-1, side, side), steps)


@dataclass(frozen=True)
class CalibratedLimits(Limits):
    """Limits from a simulation, which was run for one level."""

    level: float
    low: Floats
    high: Floats

    def at(self, level: float) -> Interval:
        """Return the intervals."""
        assert level == self.level
        return Interval.of(self.low, self.high, Method.CALIBRATED)


def calibrate(
    sample: Sample, statistic: Statistic, estimates: Estimates, level: float, draws: Draws
) -> CalibratedLimits:
    """Simulate multinomial samples: under a design, of the effective sample size."""
    shares = sample.shares(View.CELLS)
    n = sample.n
    if sample.has_design:
        n = _effective_size(sample, statistic, estimates.std_error**2, level)
    is_defined = np.isfinite(estimates.value + estimates.std_error + n)
    usable = np.flatnonzero(is_defined & ~sample.domains.in_one_psu)
    low, high = np.full((2, len(n)), np.nan)
    step = max(1, min(2 * BLOCK // draws.number, BLOCK // (64 * shares[0].size)))
    for start in range(0, len(usable), step):
        block = usable[start : start + step]
        sizes = np.clip(np.rint(n[block]), 1, 1e15).astype(np.int64)
        simulator = _Simulator(statistic, sizes, draws, sample.start + block)
        low[block], high[block] = _inverted_test(simulator, shares[block], level, draws.number)
    return CalibratedLimits(level, low, high)
