"""Estimate any measure: evaluate it, compute its interval, diagnose it, and build the frame."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _limits, _tidy
from .._data.source import Source
from .._data.table import Table
from .._errors import TableError
from .._inference.adjusted import AdjustedLimits
from .._inference.intervals import Auto, IntervalMethod, Intervals, Jackknife
from .._inference.resampling import Draws
from .._measures.declaration import Measure, measure_named
from .._numerics.arrays import Array, Floats, Mask, ratio, tree_concatenate, tree_map
from .._numerics.distributions import z_tail
from .._options import checked_level
from .._progress import Progress
from .._statistic import View
from .._storage.ratings import as_ratings
from .._variance.estimates import Estimates
from .._variance.sample import Sample
from .common import (
    description_columns,
    masked,
    unexplained,
    warn_of_movers,
    warn_of_nan,
    warn_of_unusable_groups,
)
from .plan import Plan, plan_of
from .requirements import require_counts
from .tests import wald_test_of

_UNRELIABLE = {
    "calibrated": "many counts are 0 or 1, so its lower limit may be too high. Use "
    "interval='jackknife'.",
    "jackknife": "the counts are too small for it to remove the bias. Merge rare categories or, at "
    "an estimate of 1, use interval='calibrated'.",
}


class Findings(NamedTuple):
    """A measure in each group. The arrays are shaped (groups, rows of a group, ...)."""

    intervals: Intervals
    n: Floats
    caveat: Mask | None = None


def _by_group(groups: int, values: Array) -> Array:
    return values.reshape(groups, -1, *values.shape[1:])


def _estimate_block(
    plan: Plan,
    method: IntervalMethod,
    has_gaps: bool,
    kept: list[Estimates] | None,
    bar: Progress,
    sample: Sample,
) -> Findings:
    """Estimate each statistic of a plan in one block of groups, and add them to `kept`."""
    measure = plan.measure
    columns: list[list[tuple[Findings, Estimates | None]]] = [[] for _ in plan.statistics]
    for part in sample.collapsed() if measure.collapsed else [sample]:
        part = part.transform(as_ratings) if measure.reads == "ratings" else part
        for column, statistic in zip(columns, plan.statistics, strict=True):
            estimates, intervals = method(part, part.evaluate(statistic))
            n = part.observations(statistic) if has_gaps else part.n
            found = tree_map(Findings(intervals, n), partial(_by_group, len(sample.n)))
            column.append((found, None if kept is None else estimates))
            bar.advance(len(part.n))
    rows = [row for column in columns for row in column]
    if kept is not None:
        kept += [estimates for _, estimates in rows if estimates is not None]
    return tree_concatenate([found for found, _ in rows], axis=1)._replace(
        caveat=measure.caveat.applies(sample, plan.statistics) if measure.caveat else None,
    )


def _check_method(table: Table, plan: Plan, method: IntervalMethod) -> None:
    """Refuse an interval that does not suit the measure or the table."""
    measure = plan.measure
    if method.name == "adjusted" and plan.statistics[0].pseudo_counts is None:
        raise TableError(f"{measure.name} has no adjusted interval. Drop interval=.")
    if method.name in _UNRELIABLE and not measure.is_departure:
        raise TableError(
            f"{method.name.capitalize()} intervals are for measures of departure. Drop interval= "
            f"for {measure.name}."
        )
    if method.name == "calibrated":
        require_counts(table, "A calibrated interval", "Use interval='jackknife'.")
        _limits.check(
            9 if measure.collapsed else len(table.scale) ** len(table.variables),
            _limits.MAX_SIMULATED_CELLS,
            "A calibrated interval simulates the full table, which has too many cells",
            "Use interval='jackknife', which needs no full table.",
        )


def _warn_of_estimates(table: Table, plan: Plan, found: Findings) -> None:
    measure = plan.measure
    undefined = np.isnan(found.intervals.estimate)
    flagged = undefined & ~table.empty[:, None] & bool(measure.undefined)
    if table.has_gaps:
        unpaired = flagged & (found.n == 0)
        table.groups.warn(unpaired, f"{plan.named(unpaired)} is NaN", "nobody answered both.")
        flagged &= (
            ~unpaired & (table.sample.sums(View.MARGINS).sum(axis=2) > 0).all(axis=1)[:, None]
        )
    if flagged.any():
        why = measure.undefined
        why = why if isinstance(why, str) else why(table, flagged.sum(axis=1) > 0)
        warn_of_nan(table, flagged, f"{plan.named(flagged)} is NaN", why)
    if measure.caveat and found.caveat is not None:
        finding = f"{measure.name} {measure.caveat.finding}"
        table.groups.warn(found.caveat & ~undefined.all(axis=1), finding, measure.caveat.advice)


def _warn_of_wald(table: Table, plan: Plan, found: Intervals) -> None:
    measure = plan.measure
    value = found.estimate
    subject = f"The Wald interval of {plan.measure.name}"
    if measure.is_departure:
        at_bound = (value == 0) | (value == 1)
        fix = " Use interval='calibrated'."
        advice = (
            "the estimate's bias is large beside its error, or it rests on too few counts. Use "
            "interval='jackknife', which also gives a corrected estimate."
        )
    else:
        at_bound = np.isfinite(value) & (value == [x.bounds[1] for x in plan.statistics])
        fix = " Use interval='auto'." * (plan.statistics[0].pseudo_counts is not None)
        advice = f"it reaches past the values that the measure can take.{fix}"
    collapses = at_bound & table.is_sized | (found.std_error == 0)
    why = f"its standard error is 0, as at an estimate of exactly 0 or 1.{fix}"
    table.groups.warn(collapses, f"{subject} collapses", why)
    unreliable = found.unreliable & np.isfinite(found.std_error) & ~collapses
    table.groups.warn(unreliable, f"{subject} cannot be trusted", advice)


def _warn_of_intervals(table: Table, plan: Plan, method: str, found: Intervals) -> None:
    name = plan.measure.name
    has_error = np.isfinite(found.std_error)
    why = (
        "it is undefined once one observation or PSU is left out. Merge small groups."
        if method == "jackknife"
        else plan.measure.no_error
    )
    lacking = unexplained(table, found.std_error) & np.isfinite(found.estimate)
    warn_of_nan(table, lacking, f"{name} has no standard error", why)
    has_choice = plan.measure.is_departure or plan.statistics[0].pseudo_counts is not None
    if method == "wald" or (method == "auto" and not has_choice):
        _warn_of_wald(table, plan, found)
    if method == "calibrated":
        lacking = unexplained(table, found.conf_low) & has_error
        why = "the design gives it no variance."
        table.groups.warn(lacking, f"{name} has no calibrated interval", why)
    if method in _UNRELIABLE:
        finding = f"The {method} interval of {name} cannot be trusted"
        table.groups.warn(found.unreliable & has_error, finding, _UNRELIABLE[method])


def estimate(
    table: Table, plan: Plan, method: IntervalMethod, kept: list[Estimates] | None = None
) -> Findings:
    """Estimate a measure in every group, and warn of what cannot be estimated.

    If the groups share sampling units, `kept` gets each row's estimates with their covariance.
    """
    measure = plan.measure
    sample = table.sample
    has_interval = method.name != "none"
    _check_method(table, plan, method)
    if measure.needs_diagonal:
        warn_of_movers(table, measure.name)
    warn_of_unusable_groups(table, inference=has_interval)
    with Progress(measure.name, len(table.groups) * plan.rows) as bar:
        task = partial(_estimate_block, plan, method, table.has_gaps)
        if kept is None or sample.variance.is_multinomial:
            cost = method.cost * (4 if measure.collapsed else 1)
            found = sample.map(partial(task, None, bar), cost)
        else:  # groups that share sampling units cannot be taken in blocks
            found = task(kept, bar, sample)
    found = found._replace(intervals=masked(table, found.intervals))
    _warn_of_estimates(table, plan, found)
    if has_interval:
        _warn_of_intervals(table, plan, method.name, found.intervals)
    return found


def soundest_method(name: str | Measure, confidence_level: float) -> IntervalMethod:
    """Return the method for comparisons and plots, in which every departure loses its bias."""
    return (Jackknife if measure_named(name).is_departure else Auto)(
        checked_level(confidence_level)
    )


def table_for(source: Source, name: str | Measure) -> Table:
    """Return the table that a measure is estimated from."""
    table: Table = getattr(source, measure_named(name).reads)()
    return table


def measure(
    table: Table,
    name: str | Measure,
    method: IntervalMethod,
    draws: Draws | None = None,
    more: Sequence[str] = (),
    **options: Any,
) -> pd.DataFrame:
    """Return the result frame of a measure, with any `more` columns last.

    `draws` are for the test that it may include.
    """
    plan = plan_of(table, name, **options)
    found = estimate(table, plan, method)
    intervals = found.intervals
    statistic = ratio(found.intervals.estimate, found.intervals.std_error, np.nan)
    values = intervals._asdict() | plan.columns | description_columns(table) | {"n": found.n}
    columns = (*_tidy.MEASURE, *plan.measure.columns, "corrected", "interval", *more)
    if plan.measure.has_test:
        values = values | wald_test_of(table, draws)
        columns = (*columns, "simulated")
    elif "p_value" in columns:
        if isinstance(intervals.skewed, AdjustedLimits):
            statistic = np.where(np.isnan(intervals.conf_low), np.nan, intervals.skewed.statistic())
        values |= {"statistic": statistic, "p_value": z_tail(statistic, table.sample.domains.dof)}
    return _tidy.frame(table.groups, plan.rows, columns, values)


def means(table: Table, method: IntervalMethod, scores: Any) -> pd.DataFrame:
    """Return each variable's mean score, in the columns of `shares`."""
    plan = plan_of(table, "means", scores=scores)
    found = estimate(table, plan, method)
    values = found.intervals._asdict() | plan.columns | {"n": found.n}
    return _tidy.frame(table.groups, plan.rows, _tidy.MEAN, values)
