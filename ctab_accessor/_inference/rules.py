"""The interval rules that a statistic can declare. docs/intervals.md describes each.

A rule has a function for each value of `interval=` that it takes. Such a function is given a
statistic's estimates in a batch of groups, with their variance by the delta method, and returns its
limits. Every rule takes "wald".
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from .._numerics.arrays import Array, Floats, Mask
from .._statistic import IntervalRule, PointEstimate, PseudoCounts
from .._variance.estimates import Estimates
from .._variance.sample import Sample
from . import tuning
from .adjusted import (
    AdjustedLimits,
    ExactLimits,
    LogExcess,
    Logit,
    ProbabilityLimits,
    TransformedLimits,
)
from .bias import JackknifeLimits, is_too_sparse_to_simulate, wald_fails
from .calibration import calibrate
from .exact import has_few_movers, sign_flip_test
from .limits import ArrangedLimits, ClippedLimits, Inference, Limits, Method, WaldLimits, either
from .resampling import Draws

AddPseudoCounts: TypeAlias = Callable[[Floats], PseudoCounts]
"""Takes a view of the proportions, and returns the pseudo-counts to add to it."""

_Refinement: TypeAlias = Callable[[Sample, PointEstimate, AdjustedLimits], Limits]


class IntervalOptions(NamedTuple):
    """What the user asked of the confidence interval."""

    name: str | None
    """The value of `interval=`. None asks for the estimates alone."""
    level: float
    draws: Draws | None = None
    """The simulation of a calibrated interval. Without one, "auto" falls back on the jackknife."""


def infer(
    sample: Sample, points: Sequence[PointEstimate], options: IntervalOptions
) -> list[Inference]:
    """Apply each statistic's rule. The details are `corrected` and `unreliable`: (groups,)."""
    if options.name is None:
        return [_estimates_alone(sample, point) for point in points]
    if options.name == "jackknife":
        return [_jackknife(sample, point) for point in points]
    joint = sample.estimate(*points)  # one pass over the rows gives every variance
    return [
        point.statistic.interval.methods[options.name](sample, point, joint.at(column), options)
        for point, column in zip(points, joint.positions.T, strict=True)
    ]


def _estimates_alone(sample: Sample, point: PointEstimate) -> Inference:
    unknown = np.full(len(point.value), np.nan)
    estimates = Estimates(point.value + point.correction, unknown, sample.domains.dof, None)
    return _inference(estimates, WaldLimits.of(estimates))


def _inference(
    estimates: Estimates,
    limits: Limits,
    unreliable: Mask | bool = False,
    corrected: Floats | float = np.nan,
) -> Inference:
    """Add where the interval is expected to cover too rarely, and any estimate without its bias."""
    shape = estimates.value.shape
    details = {"unreliable": np.full(shape, unreliable), "corrected": np.full(shape, corrected)}
    return Inference(estimates, limits, details)


def _wald(
    sample: Sample, point: PointEstimate, estimates: Estimates, options: IntervalOptions
) -> Inference:
    """Return Wald limits, which are unreliable where one is outside the statistic's range."""
    limits = WaldLimits.of(estimates)
    low, high, _ = limits.at(options.level)
    least, most = point.statistic.bounds
    return _inference(estimates, limits, (low < least) | (high > most))


def wald() -> IntervalRule:
    """Wald's interval throughout, for a statistic whose small samples nobody has studied."""
    return IntervalRule("wald", {"auto": _wald, "wald": _wald})


def _with_pseudo_counts(
    pseudo_counts: AddPseudoCounts,
    refine: _Refinement | None,
    sample: Sample,
    point: PointEstimate,
    estimates: Estimates,
    options: IntervalOptions,
) -> Inference:
    plain = AdjustedLimits.of(sample, point, estimates, pseudo_counts(point.shares))
    limits = plain if refine is None else refine(sample, point, plain)
    least, most = point.statistic.bounds
    # With missing ratings, a coefficient of agreement can fall below its usual least value.
    return _inference(estimates, ClippedLimits(limits, np.minimum(least, estimates.value), most))


def _pseudo_count_rule(
    name: str,
    pseudo_counts: AddPseudoCounts,
    refine: _Refinement | None,
    on_request: AddPseudoCounts | None = None,
) -> IntervalRule:
    """Return a rule that refines the adjusted limits, except under `interval="adjusted"`."""
    methods = {
        "auto": partial(_with_pseudo_counts, pseudo_counts, refine),
        "adjusted": partial(_with_pseudo_counts, on_request or pseudo_counts, None),
    }
    return IntervalRule(name, {**methods, "wald": _wald})


def adjusted(pseudo_counts: AddPseudoCounts) -> IntervalRule:
    """The span of the Wald intervals with and without pseudo-counts (Agresti and Min, 2005)."""
    return _pseudo_count_rule("adjusted", pseudo_counts, None)


def signed(
    pseudo_counts: AddPseudoCounts, on_request: AddPseudoCounts | None = None
) -> IntervalRule:
    """The adjusted interval, made to agree with the exact sign-flip test if few people moved.

    It is for a statistic that changes its sign when X and Y are swapped. `on_request` replaces the
    pseudo-counts under `interval="adjusted"`.
    """

    def refine(sample: Sample, point: PointEstimate, limits: AdjustedLimits) -> Limits:
        if not sample.variance.is_multinomial:
            return limits
        is_exact = has_few_movers(sample)
        return either(
            is_exact, ExactLimits(limits, sign_flip_test(sample, point, is_exact)), limits
        )

    return _pseudo_count_rule("signed", pseudo_counts, refine, on_request)


def _at_least_students(
    sample: Sample, point: PointEstimate, limits: AdjustedLimits
) -> AdjustedLimits:
    """Allow for Student's t. A design's critical value does so already."""
    return limits.at_least_students(sample.n) if sample.variance.is_multinomial else limits


def student(pseudo_counts: AddPseudoCounts) -> IntervalRule:
    """For a mean: the adjusted interval, at least as wide as Student's (1908)."""
    return _pseudo_count_rule("student", pseudo_counts, _at_least_students)


def _transformed(limits_on_scale: Callable[[AdjustedLimits], TransformedLimits]) -> _Refinement:
    def refine(sample: Sample, point: PointEstimate, limits: AdjustedLimits) -> Limits:
        return limits_on_scale(_at_least_students(sample, point, limits)).unless_near_wald()

    return refine


def fisher_z(
    pseudo_counts: AddPseudoCounts, on_request: AddPseudoCounts | None = None
) -> IntervalRule:
    """For a statistic from −1 to 1: the adjusted interval on Fisher's (1921) z."""
    limits = partial(TransformedLimits, scale=Logit(-1.0, 1.0), method=Method.FISHER_Z)
    return _pseudo_count_rule("fisher_z", pseudo_counts, _transformed(limits), on_request)


def logit(
    pseudo_counts: AddPseudoCounts, on_request: AddPseudoCounts | None = None, *, least: float
) -> IntervalRule:
    """The same for a statistic from any negative value to 1, on the logits of that range."""
    limits = partial(TransformedLimits, scale=Logit(least, 1.0), method=Method.LOGIT)
    return _pseudo_count_rule("logit", pseudo_counts, _transformed(limits), on_request)


def probability(
    pseudo_counts: AddPseudoCounts, on_request: AddPseudoCounts | None = None
) -> IntervalRule:
    """For a probability: the adjusted interval on logits, widened to hold Wald's."""
    limits = partial(ProbabilityLimits, scale=Logit(0.0, 1.0), method=Method.LOGIT)
    return _pseudo_count_rule("probability", pseudo_counts, _transformed(limits), on_request)


def waiting_time(pseudo_counts: AddPseudoCounts) -> IntervalRule:
    """For the mean 1/(1 − p) of a geometric time: the empirical logit of p (Haldane, 1956)."""
    limits = partial(TransformedLimits, scale=LogExcess(1.0), method=Method.LOGIT)
    return _pseudo_count_rule("waiting_time", pseudo_counts, _transformed(limits))


def _wald_of_departure(
    sample: Sample, point: PointEstimate, estimates: Estimates, options: IntervalOptions
) -> Inference:
    """Return Wald limits, which are unreliable where the estimate is too biased or skewed."""
    return _inference(estimates, WaldLimits.of(estimates), wald_fails(sample, point, estimates))


def _jackknife_limits(sample: Sample, point: PointEstimate) -> tuple[Estimates, JackknifeLimits]:
    bias, estimates = sample.variance.jackknife(sample, point)
    return estimates, JackknifeLimits.of(sample, point, bias, estimates)


def _jackknife(sample: Sample, point: PointEstimate) -> Inference:
    """Return limits around the bias-corrected estimate, and the jackknife's variance."""
    estimates, limits = _jackknife_limits(sample, point)
    return _inference(estimates, limits, limits.unreliable, limits.corrected)


def _calibrated(
    sample: Sample, point: PointEstimate, estimates: Estimates, options: IntervalOptions
) -> Inference:
    """Return the values that a Monte Carlo test does not reject."""
    assert options.draws is not None
    limits = calibrate(sample, point.statistic, estimates, options.level, options.draws)
    unreliable = is_too_sparse_to_simulate(sample, point, estimates) & (limits.low > 0)
    return _inference(estimates, limits, unreliable)


def _wald_where_it_holds(
    sample: Sample, point: PointEstimate, estimates: Estimates, options: IntervalOptions
) -> Inference:
    """Return Wald limits where they hold, and elsewhere calibrated ones or the jackknife's."""
    plain = _wald_of_departure(sample, point, estimates, options)
    std_error = plain.estimates.std_error
    collapses = (std_error == 0) | np.isin(plain.estimates.value, (0, 1))
    is_small = sample.n < tuning.WALD_FROM
    fails = (plain.details["unreliable"] | collapses | is_small) & np.isfinite(std_error)
    if not fails.any():
        return plain
    # Independent groups need not be recomputed for the sake of others.
    is_redone = fails if sample.variance.is_multinomial else np.ones_like(fails)
    redone = sample.of_groups(is_redone)
    point = point if redone is sample else redone.evaluate(point.statistic)
    _, jackknife = _jackknife_limits(redone, point)

    def where_wald_fails(arrays: Sequence[Array]) -> Array:
        of_wald, of_jackknife = arrays
        chosen = of_wald.copy()
        chosen[fails] = of_jackknife[fails[is_redone]]
        return chosen

    other: Limits = replace(jackknife, is_open_if_undefined=True)
    if options.draws is not None:
        own = estimates.at(np.flatnonzero(is_redone))
        calibrated = _calibrated(redone, point, own, options)
        other = either(calibrated.details["unreliable"], other, calibrated.limits)
    limits = [plain.limits, other]
    corrected = where_wald_fails([plain.details["corrected"], jackknife.corrected])
    return _inference(plain.estimates, ArrangedLimits(limits, where_wald_fails), False, corrected)


def departure() -> IntervalRule:
    """For a measure of departure, which is biased upward: Wald's interval only where it holds."""
    methods = {
        "auto": _wald_where_it_holds,
        "wald": _wald_of_departure,
        "calibrated": _calibrated,
    }
    return IntervalRule("departure", methods, has_jackknife=True)
