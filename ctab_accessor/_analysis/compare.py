"""Differences in a measure between groups: a linear contrast of its estimates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _limits, _tidy
from .._data.table import Groups, Table
from .._errors import TableError
from .._inference.bias import BiasCorrected
from .._inference.differences import MoverDistance
from .._measures.declaration import Measure, measure_named
from .._numerics.arrays import BLOCK, Floats, Indices, flat, ratio
from .._numerics.distributions import critical_value, z_tail
from .._numerics.multiplicity import adjust
from .._options import checked_adjustment, interval_method
from .._progress import Progress
from .._variance.estimates import Estimates
from .common import description_columns
from .measures import Findings, estimate, soundest_method
from .plan import plan_of


class _Differences(NamedTuple):
    """The numbers of a comparison's frame."""

    estimate: Floats
    std_error: Floats
    conf_low: Floats
    conf_high: Floats
    statistic: Floats
    p_value: Floats


def _repeated(value: Any, pairs: int) -> Any:
    """Repeat the labels of a group's rows for every pair of groups."""
    if isinstance(value, _tidy.Labels):
        return _tidy.Labels(value.distinct, _repeated(value.codes, pairs))
    return np.repeat(value, pairs) if isinstance(value, np.ndarray) and value.size > 1 else value


def _sides(count: int) -> list[Indices]:
    """Return the positions i < j, in half the memory that `np.triu_indices` would take."""
    index = np.arange(count, dtype=np.int32)
    return [index.repeat(index[::-1]), np.concatenate([index[k + 1 :] for k in range(count)])]


def _joint_estimates(table: Table, found: Findings, compared: Indices) -> Estimates:
    """Return the estimates to compare, with the covariance of each row across the groups.

    They are the bias-corrected ones, where the interval method gives those.
    """
    intervals = found.intervals
    value = (
        intervals.corrected if isinstance(intervals.skewed, BiasCorrected) else intervals.estimate
    )
    dof = np.repeat(table.sample.domains.dof[:, None], value.shape[1], axis=1)
    estimates = Estimates(
        np.where(np.isfinite(value), value, np.nan), intervals.std_error**2, dof, None
    )
    if found.covariance is None:
        return estimates
    size = compared.shape[1]
    blocks = estimates.positions[compared].swapaxes(1, 2).reshape(-1, size)
    return estimates.precomputed(
        blocks, found.covariance[compared].swapaxes(1, 2).reshape(-1, size, size)
    )


def _satterthwaite(
    estimates: Estimates, first: Indices, second: Indices, most: float
) -> Floats | float:
    """Return Satterthwaite's degrees of freedom for differences, at most the whole design's."""
    if math.isinf(most):
        return most
    v, noise = estimates.variance, ratio(estimates.variance**2, estimates.dof, np.nan)
    joint = ratio(
        (v.take(first) + v.take(second)) ** 2, noise.take(first) + noise.take(second), np.inf
    )
    return np.minimum(joint, most)


def _differences(
    table: Table,
    estimates: Estimates,
    errors: Floats | None,
    first: Indices,
    second: Indices,
    level: float,
) -> _Differences:
    """Return intervals and tests for the estimates at `first` minus those at `second`.

    For skewed intervals, `errors` has the distance from each estimate to its lower and its upper
    95% limit, over the critical value.
    """
    found = estimates.differences(first, second)
    value, std_error = found.value, np.sqrt(found.variance)
    dof = _satterthwaite(estimates, first, second, table.sample.variance.dof)
    critical = critical_value(level, dof)
    if errors is None:
        statistic = ratio(value, std_error, np.nan)
        low, high = value - critical * std_error, value + critical * std_error
    else:
        own, other, usual = (
            estimates.variance.take(first),
            estimates.variance.take(second),
            critical_value(0.95, dof),
        )
        correlation = ratio((own + other - found.variance) / 2, np.sqrt(own * other))
        down, up = (
            MoverDistance.of(
                std_error, usual * a.take(first), usual * b.take(second), correlation, usual
            )
            for a, b in (errors, errors[::-1])
        )
        size = np.abs(value)
        statistic = np.where(value > 0, down.critical(size), -up.critical(size)) + 0.0
        low, high = value - down.at(critical), value + up.at(critical)
    return _Differences(value, std_error, low, high, statistic, z_tail(statistic, dof))


def _all_differences(
    table: Table, found: Findings, compared: Indices, sides: Sequence[Indices], level: float
) -> _Differences:
    """Compare the groups in each row of `compared`: (those rows, rows of a group, pairs)."""
    estimates, errors = _joint_estimates(table, found, compared), None
    if (skewed := found.intervals.skewed) is not None:
        critical = critical_value(0.95, estimates.dof)
        errors = np.abs(np.array(skewed.limits(critical)) - estimates.value) / critical
    positions, pairs = estimates.positions[compared].swapaxes(1, 2), len(sides[0])
    columns = np.empty((len(_Differences._fields), *positions.shape[:2], pairs))
    with Progress("Comparing", pairs) as bar:
        for part in (slice(k, k + BLOCK) for k in range(0, pairs, BLOCK)):
            first, second = (positions.take(side[part], axis=2) for side in sides)
            differences = _differences(table, estimates, errors, first, second, level)
            for column, values in zip(columns, differences, strict=True):
                column[..., part] = values
            bar.advance(first.shape[2])
    return _Differences(*columns)


def compare(
    table: Table,
    name: str | Measure,
    p_adjust: str | None,
    confidence_level: float,
    interval: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return a row for each pair of groups. Stacked pairs of variables are each compared apart."""
    measure = measure_named(name)
    measure.check_options(options)
    if interval not in (None, "wald", "jackknife"):
        raise TableError(f"compare takes interval='jackknife' or 'wald': got {interval!r}.")
    adjustment = checked_adjustment(p_adjust)
    method = (
        interval_method(interval, confidence_level)
        if interval
        else soundest_method(measure, confidence_level)
    )
    inner, outer = Groups(table.groups.axes[-1:] if table.pairs else ()), table.outer_groups
    if len(outer) < 2:
        raise TableError(
            "compare needs at least two groups, and there is one. Name a grouping dimension in "
            "by=. To compare two tables, join them: pd.concat({'a': a, 'b': b}, names=['table'])."
        )
    outer.warn_if_dependent("compare")
    plan, pairs = plan_of(table, measure, **options), math.comb(len(outer), 2)
    _limits.check_rows(len(inner) * pairs * plan.rows)

    compared, sides = np.arange(len(table.groups)).reshape(len(outer), -1).T, _sides(len(outer))
    each = estimate(table, plan, method, compared)
    infinite = np.isinf(each.intervals.estimate)
    why = "all moves go one way, so its differences are NaN. Compare another kind."
    table.groups.warn(infinite, f"{plan.named(infinite)} is infinite", why)
    found = _all_differences(table, each, compared, sides, method.level)

    values: dict[str, Any] = {key: _tidy.Owned(column) for key, column in found._asdict().items()}
    if measure.family is None:
        values["p_adjusted"] = _tidy.Owned(adjust(found.p_value, adjustment))
    else:
        same_as = (measure.family(table)[:, None] * pairs + np.arange(pairs)).reshape(1, -1)
        values["p_adjusted"] = adjust(
            flat(found.p_value), adjustment, same_as.repeat(len(inner), 0)
        )
    values["corrected"] = flat(found.estimate) if method.name == "jackknife" else np.nan
    values |= {key: _repeated(value, pairs) for key, value in plan.columns.items()}
    labels = outer.axes[0].index if len(outer.axes) == 1 else outer.texts(np.arange(len(outer)))
    values["group_1"], values["group_2"] = (
        _tidy.Labels(labels, k if plan.rows == 1 else np.tile(k, plan.rows)) for k in sides
    )
    values["variables"] = description_columns(replace(table, groups=inner))["variables"]
    more = [x for x in plan.columns if x not in ("measure", "lam", "order")]
    names = (*_tidy.COMPARISON, "variables", "order", *more, "corrected")
    return _tidy.frame(inner, pairs * plan.rows, names, values)
