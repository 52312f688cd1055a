"""Estimate any declared measure: evaluate it, apply its interval rule, and diagnose it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from .. import _limits, _tidy
from .._data.source import Source
from .._data.table import Table
from .._diagnostics import Reason
from .._errors import TableError
from .._inference import rules
from .._inference.limits import Inference, arranged
from .._inference.resampling import Draws
from .._inference.rules import IntervalOptions
from .._measures.declaration import Measure, measure_named
from .._numerics.arrays import BLOCK, Array, Floats, Mask
from .._options import interval_options, simulation
from .._statistic import Statistic, View
from .._storage.ratings import as_ratings
from .._variance.sample import Sample
from .common import (
    IN_ONE_PSU,
    can_be_simulated,
    description_columns,
    infer_groups,
    unexplained,
    warn_of_movers,
    warn_of_nan,
    warn_of_unusable_groups,
)
from .plan import Plan, plan_of
from .requirements import require_counts, with_min_ratings
from .result import Result, measures_in
from .tests import wald_test_of

_UNRELIABLE = {
    "calibrated": Reason(
        "many counts are 0 or 1, so its lower limit may be too high.", "Use interval='jackknife'."
    ),
    "jackknife": Reason(
        "the counts are too small for it to remove the bias.",
        "Merge rare categories or, at an estimate of 1, use interval='calibrated'.",
    ),
}
_COST_OF_SIMULATING = 64
_COST_OF_COLLAPSING = 4
"""The working memory that each takes, in multiples of the tables' size."""
_STATISTICS_AT_A_TIME = 64
_GRADIENTS_AT_A_TIME = 2**23
"""How many statistics share a pass over the rows, and how many entries their gradients may have."""


def _side_by_side(groups: int, arrays: Sequence[Array]) -> Array:
    """Give each group a row. An array has one value for each group, or for each of its cuts."""
    return np.concatenate([x.reshape(groups, -1) for x in arrays], axis=1)


def _runs(statistics: Sequence[Statistic], sample: Sample) -> Iterator[list[Statistic]]:
    """Yield the statistics in order, as many at a time as can be estimated in one pass."""
    shape = sample.storage.shape
    # Multinomial variances share no pass, so their gradients may as well stay in the cache.
    most = BLOCK if sample.variance.is_multinomial else _GRADIENTS_AT_A_TIME
    for _, run in groupby(statistics, lambda x: x.view.is_of_ratings or x.view):
        own = list(run)
        cells = shape.n_groups * max(math.prod(shape.of(x.view)) for x in own)
        step = int(np.clip(most // cells, 1, _STATISTICS_AT_A_TIME))
        for start in range(0, len(own), step):
            yield own[start : start + step]


def _infer_together(
    measure: Measure,
    options: IntervalOptions,
    has_gaps: bool,
    sample: Sample,
    statistics: Sequence[Statistic],
) -> list[Inference]:
    """Estimate some statistics, and add the details `n` and `design_effect`."""
    points = [sample.evaluate(x) for x in statistics]
    inferences = rules.infer(sample, points, options)
    more = {"n": sample.observations(statistics).T if has_gaps else [sample.n] * len(points)}
    if measure.has_design_effect:
        variance = np.column_stack([x.estimates.variance for x in inferences])
        more["design_effect"] = sample.design_effects(points, variance).T
    return [
        x._replace(details={**x.details, **{name: values[k] for name, values in more.items()}})
        for k, x in enumerate(inferences)
    ]


def _infer(
    plan: Plan, options: IntervalOptions, has_gaps: bool, observed: Sample | None, sample: Sample
) -> Inference:
    """Estimate each statistic of a plan in some groups.

    If the margins were imputed, a statistic that needs more takes the `observed` answers.
    """
    measure = plan.measure
    by_part = []
    for part in sample.collapsed() if measure.collapsed else [sample]:
        part = part.transform(as_ratings) if measure.reads == "ratings" else part
        inferences = []
        for run in _runs(plan.statistics, part):
            own = part if observed is None or run[0].view is View.MARGINS else observed
            inferences += _infer_together(measure, options, has_gaps, own, run)
        by_part.append(inferences)
    parts = [x for of_statistic in zip(*by_part, strict=True) for x in of_statistic]
    joined = arranged(parts, partial(_side_by_side, len(sample.n)))
    if measure.caveat is None:
        return joined
    applies = measure.caveat.applies(sample, plan.statistics)[:, None].repeat(plan.rows, axis=1)
    return joined._replace(details={**joined.details, "caveat": applies})


def _check_interval(table: Table, plan: Plan, interval: str | None) -> None:
    """Refuse an interval that does not suit the measure or the table."""
    name = plan.measure.name
    if interval is not None and not all(x.interval.takes(interval) for x in plan.statistics):
        if interval in _UNRELIABLE:
            raise TableError(
                f"{interval.capitalize()} intervals are for measures of departure. Drop interval= "
                f"for {name}."
            )
        raise TableError(f"{name} has no {interval} interval. Drop interval=.")
    if interval == "calibrated":
        require_counts(table, "A calibrated interval", "Use interval='jackknife'.")
        _limits.check(
            9 if plan.measure.collapsed else len(table.scale) ** len(table.variables),
            _limits.MAX_SIMULATED_CELLS,
            "A calibrated interval simulates the full table, which has too many cells",
            "Use interval='jackknife', which needs no full table.",
        )


def _warn_of_rows(table: Table, plan: Plan, flagged: Mask, what: str, reason: Reason) -> None:
    """Warn of NaN in some rows, by the names of their kinds."""
    if flagged.any():
        names = measures_in(plan.columns, flagged)
        warn_of_nan(table, flagged, f"{', '.join(names)} {what}", reason, names)


def _warn_of_estimates(table: Table, plan: Plan, inference: Inference) -> None:
    """Say why estimates are NaN, and give the measure's caveat."""
    measure = plan.measure
    is_nan = np.isnan(inference.estimates.value)
    flagged = is_nan & ~table.empty[:, None]
    if measure.undefined is not None and flagged.any():
        if table.has_gaps:
            is_unpaired = flagged & (inference.details["n"] == 0)
            _warn_of_rows(table, plan, is_unpaired, "is NaN", Reason("nobody answered both."))
            is_answered = (table.sample.sums(View.MARGINS).sum(axis=2) > 0).all(axis=1)
            flagged &= ~is_unpaired & is_answered[:, None]
        reason = measure.undefined
        if not isinstance(reason, Reason):
            reason = reason(table, np.asarray(flagged.any(axis=1)))
        _warn_of_rows(table, plan, flagged, "is NaN", reason)
    if measure.caveat:
        finding = f"{measure.name} {measure.caveat.finding}"
        table.groups.warn(inference.details["caveat"] & ~is_nan, finding, *measure.caveat.reason)


def _warn_of_wald(table: Table, plan: Plan, inference: Inference) -> None:
    """Warn where the Wald interval has no width, or is expected to cover too rarely."""
    value: Floats = inference.estimates.value
    std_error = inference.estimates.std_error
    if plan.measure.is_departure:
        at_bound = (value == 0) | (value == 1)
        if_collapsed = "Use interval='calibrated'."
        if_unreliable = Reason(
            "the estimate's bias is large beside its error, or it rests on too few counts.",
            "Use interval='jackknife', which also gives a corrected estimate.",
        )
    else:
        at_bound = np.isfinite(value) & (value == [x.bounds[1] for x in plan.statistics])
        if_collapsed = "" if plan.statistics[0].interval.name == "wald" else "Use interval='auto'."
        if_unreliable = Reason(
            "it reaches past the values that the measure can take.", if_collapsed
        )
    subject = f"The Wald interval of {plan.measure.name}"
    collapses = at_bound & table.is_sized | (std_error == 0)
    why = "its standard error is 0, as at an estimate of exactly 0 or 1."
    table.groups.warn(collapses, f"{subject} collapses", why, if_collapsed)
    is_unreliable = inference.details["unreliable"] & np.isfinite(std_error) & ~collapses
    table.groups.warn(is_unreliable, f"{subject} cannot be trusted", *if_unreliable)


def _warn_of_intervals(
    table: Table, plan: Plan, options: IntervalOptions, inference: Inference
) -> None:
    """Say why a standard error or an interval is missing, or cannot be trusted."""
    name = plan.measure.name
    estimates = inference.estimates
    has_error = np.isfinite(estimates.std_error)
    reason = plan.measure.no_error
    if options.name == "jackknife":
        reason = Reason(
            "it is undefined once one observation or PSU is left out.", "Merge small groups."
        )
    lacks_error = unexplained(table, estimates.std_error) & np.isfinite(estimates.value)
    is_lonely = estimates.dof < 1
    _warn_of_rows(table, plan, lacks_error & is_lonely, "has no standard error", IN_ONE_PSU)
    _warn_of_rows(table, plan, lacks_error & ~is_lonely, "has no standard error", reason)
    if "wald" in (options.name, plan.statistics[0].interval.name):
        _warn_of_wald(table, plan, inference)
    if options.name == "calibrated":
        lacks_limits = np.isnan(inference.limits.at(options.level).conf_low) & has_error
        why = "the design gives it no variance."
        table.groups.warn(lacks_limits, f"{name} has no calibrated interval", why)
    if options.name in _UNRELIABLE:
        finding = f"The {options.name} interval of {name} cannot be trusted"
        is_unreliable = inference.details["unreliable"] & has_error
        table.groups.warn(is_unreliable, finding, *_UNRELIABLE[options.name])


def _calibrates(table: Table, plan: Plan, draws: Draws | None) -> bool:
    """Return whether a departure's default interval may be simulated, as a p-value would be."""
    if draws is None or not plan.measure.is_departure:
        return False
    cells = 9 if plan.measure.collapsed else len(table.scale) ** min(len(table.variables), 20)
    is_small = cells <= _limits.MAX_SIMULATED_CELLS
    return is_small and can_be_simulated(table, 2.5 * plan.rows * cells * draws.number)


def _estimate(table: Table, plan: Plan, options: IntervalOptions) -> Inference:
    """Estimate a measure in every group, and warn of what cannot be estimated."""
    measure = plan.measure
    _check_interval(table, plan, options.name)
    if measure.needs_diagonal:
        warn_of_movers(table, measure.name)
    warn_of_unusable_groups(table, inference=options.name is not None)
    if options.name == "auto" and not _calibrates(table, plan, options.draws):
        options = options._replace(draws=None)
    cost = 1 if options.draws is None else _COST_OF_SIMULATING
    if measure.collapsed:
        cost *= _COST_OF_COLLAPSING
    observed = None if table.observed is None else table.observed.sample
    inference = infer_groups(
        table,
        measure.name,
        partial(_infer, plan, options, table.has_gaps, observed),
        cost,
    )
    _warn_of_estimates(table, plan, inference)
    if options.name is not None:
        _warn_of_intervals(table, plan, options, inference)
    corrected = np.where(table.without_inference[:, None], np.nan, inference.details["corrected"])
    kept = {x: inference.details[x] for x in ("n", "design_effect") if x in inference.details}
    return inference._replace(details={**kept, "corrected": corrected})


def result_of(
    table: Table,
    name: str | Measure,
    options: IntervalOptions,
    draws: Draws | None = None,
    **own_options: Any,
) -> Result:
    """Estimate a measure from its table. `draws` are for the test of symmetry, if it has that."""
    plan = plan_of(table, name, **own_options)
    measure = plan.measure
    inference = _estimate(table, plan, options)
    columns = measure.layout or (*_tidy.MEASURE, *measure.columns, "corrected", "interval")
    if measure.has_design_effect:
        columns = (*columns, *_tidy.DESIGN_EFFECT)

    def tests() -> Mapping[str, Any]:
        if measure.has_symmetry_test:
            return wald_test_of(table, draws)
        return inference.limits.test()._asdict() if "p_value" in columns else {}

    return Result(
        scope=table.scope,
        inference=inference,
        level=options.level,
        labels=plan.columns,
        columns=(*columns, "simulated") if measure.has_symmetry_test else columns,
        families=measure.families(plan.rows, len(table.scale)),
        values={"variables": description_columns(table.scope)["variables"]},
        tests=tests,
        null=measure.null,
    )


def measure_result(
    measure: Measure,
    source: Source,
    /,
    confidence_level: float = 0.95,
    interval: str | None = "auto",
    **options: Any,
) -> Result:
    """Read a measure's table and estimate it, with the options of its public method."""
    n_resamples = options.pop("n_resamples", 999) if measure.is_departure else 999
    rng = options.pop("rng", None) if measure.is_departure else None
    intervals = interval_options(interval, confidence_level, n_resamples, rng)
    draws = None
    if measure.has_symmetry_test:
        simulate = options.pop("simulate", None)
        as_published = simulate is None and interval == "wald"
        draws = simulation(False if as_published else simulate, n_resamples, rng)
    table: Table = getattr(source, measure.reads)()
    if measure.reads == "ratings":
        table = with_min_ratings(table, options.pop("min_ratings", 1))
    return result_of(table, measure, intervals, draws, **options)


def measure(source: Source, name: str | Measure, /, **options: Any) -> pd.DataFrame:
    """Return the frame of a measure."""
    return measure_result(measure_named(name), source, **options).frame()
