"""Differences between the estimates of groups, or of pairs of variables."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _limits, _tidy
from .._data.pairs import variables_of
from .._data.table import Groups, Table
from .._errors import TableError
from .._inference.adjusted import AdjustedLimits, Method
from .._inference.bias import BiasCorrected
from .._inference.differences import MoverDistance
from .._inference.intervals import IntervalMethod, Intervals
from .._numerics.arrays import BLOCK, Array, Floats, Indices, flat, ratio
from .._numerics.distributions import critical_value, z_tail
from .._numerics.multiplicity import adjust
from .._options import checked_adjustment
from .._progress import Progress
from .._variance.estimates import Estimates
from .common import description_columns
from .measures import estimate
from .plan import Plan

_DISCORDANT = 2.0
"""The pseudo-count of subjects that weakens the correlation of two estimates from one sample."""


class Comparable(NamedTuple):
    """Anything that has estimates and errors. The arrays are shaped (groups, rows of a group)."""

    table: Table
    """The groups, and their design."""
    value: Floats
    std_error: Floats
    limits: Floats | None
    """The lower and the upper 95% limits, on a last axis, unless they are Wald's."""
    covariance: Callable[[Indices], Floats] | None
    """Does what `Estimates.across` does. None if the groups are independent."""
    labels: Mapping[str, Any]
    """The columns that label the rows."""
    family: Indices | None = None
    """If the rows of each kind are one family of tests: the first identical test for each row."""
    is_corrected: bool = False

    @classmethod
    def of(
        cls, table: Table, estimates: Estimates, limits: Floats | None, labels: Mapping[str, Any]
    ) -> Comparable:
        """Take estimates whose rows are one family of tests."""
        value = np.where(table.empty[:, None], np.nan, estimates.value)
        error = np.where(table.without_inference[:, None], np.nan, estimates.std_error)
        across = None if table.sample.variance.is_multinomial else estimates.across
        return cls(table, value, error, limits, across, labels, np.arange(value.shape[1]))

    def estimates(self, compared: Indices) -> Estimates:
        """Return the estimates, with each row's covariance between the compared groups."""
        dof = np.repeat(self.table.sample.domains.dof[:, None], self.value.shape[1], axis=1)
        value = np.where(np.isfinite(self.value), self.value, np.nan)
        found = Estimates(value, self.std_error**2, dof, None)
        size = compared.shape[1]
        if self.covariance is None:
            return found
        blocks = found.positions[compared].swapaxes(1, 2).reshape(-1, size)
        return found.precomputed(blocks, self.covariance(compared).reshape(-1, size, size))


def comparable_measure(
    table: Table, plan: Plan, method: IntervalMethod
) -> tuple[Comparable, Intervals]:
    """Estimate a measure: for comparisons without its bias, where the method removes that."""
    kept: list[Estimates] = []
    found = estimate(table, plan, method, kept).intervals
    infinite = np.isinf(found.estimate)
    why = "its differences are NaN. Compare another kind."
    table.groups.warn(infinite, f"{plan.named(infinite)} is infinite", why)
    limits = None
    is_corrected = isinstance(found.skewed, BiasCorrected)
    if found.skewed is not None:
        critical = critical_value(0.95, table.sample.domains.dof, found.estimate)
        skewed = found.skewed
        if isinstance(skewed, AdjustedLimits):  # an exact test of zero has no bearing here
            skewed = skewed._replace(exact=np.full(skewed.exact.shape, np.nan))
        limits = np.stack(skewed.limits(critical), axis=-1)

    def covariance(groups: Indices) -> Floats:
        return np.stack([row.within(groups) for row in kept], axis=1)

    each = Comparable(
        table,
        found.corrected if is_corrected else found.estimate,
        found.std_error,
        limits,
        covariance if kept else None,
        plan.columns,
        plan.measure.family(table) if plan.measure.family else None,
        is_corrected,
    )
    return each, found


class _Differences(NamedTuple):
    """The numbers of a comparison's frame."""

    estimate: Floats
    std_error: Floats
    conf_low: Floats
    conf_high: Floats
    statistic: Floats
    p_value: Floats
    interval: Array


def _repeated(value: Any, pairs: int, groups: Indices) -> Any:
    """Repeat the labels of a group's rows for every pair. They may differ between `groups`."""
    if isinstance(value, _tidy.Labels):
        return _tidy.Labels(value.distinct, _repeated(value.codes, pairs, groups))
    if not isinstance(value, np.ndarray) or value.size == 1:
        return value
    return np.repeat(value[groups] if value.ndim > 1 else value, pairs, axis=-1)


def _sides(groups: Groups, reference: Any) -> list[Indices]:
    """Return the positions of every two groups, or of each other group and the reference."""
    index = np.arange(len(groups), dtype=np.int32)
    if reference is None:  # in half the memory that `np.triu_indices` would take
        return [index.repeat(index[::-1]), np.concatenate([index[k + 1 :] for k in index])]
    own = groups.position(reference, "reference=")
    return [np.delete(index, own), np.full(len(index) - 1, own)]


def _satterthwaite(
    estimates: Estimates, first: Indices, second: Indices, most: float
) -> Floats | float:
    """Return Satterthwaite's degrees of freedom for differences, at most the whole design's."""
    if math.isinf(most):
        return most
    v = estimates.variance
    noise = ratio(estimates.variance**2, estimates.dof, np.nan)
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
    shrinkage: Floats | None,
) -> _Differences:
    """Return intervals and tests for the estimates at `first` minus those at `second`.

    For skewed intervals, `errors` has the distance from each estimate to its lower and its upper
    95% limit, over the critical value. `shrinkage` is a factor on each estimate's correlations.
    """
    found = estimates.differences(first, second)
    value = found.value
    std_error = np.sqrt(found.variance)
    dof = _satterthwaite(estimates, first, second, table.sample.variance.dof)
    critical = critical_value(level, dof)
    if errors is None:
        statistic = ratio(value, std_error, np.nan)
        low = value - critical * std_error
        high = value + critical * std_error
    else:
        own = estimates.variance.take(first)
        other = estimates.variance.take(second)
        usual = critical_value(0.95, dof)
        correlation = ratio((own + other - found.variance) / 2, np.sqrt(own * other))
        if shrinkage is not None:
            correlation = correlation * np.sqrt(shrinkage.take(first) * shrinkage.take(second))
        down, up = (
            MoverDistance.of(
                std_error, usual * a.take(first), usual * b.take(second), correlation, usual
            )
            for a, b in (errors, errors[::-1])
        )
        size = np.abs(value)
        statistic = np.where(value > 0, down.critical(size), -up.critical(size)) + 0.0
        low = value - down.at(critical)
        high = value + up.at(critical)
        statistic[(value == 0) & (low < high)] = 0
    excess = np.abs(value - low - critical * std_error) + np.abs(
        high - value - critical * std_error
    )
    method = np.where(excess <= 1e-9 * (high - low), Method.WALD, Method.MOVER)
    return _Differences(value, std_error, low, high, statistic, z_tail(statistic, dof), method)


def _all_differences(
    each: Comparable, compared: Indices, sides: Sequence[Indices], level: float, *, paired: bool
) -> _Differences:
    """Compare the groups in each row of `compared`: (those rows, rows of a group, pairs)."""
    estimates = each.estimates(compared)
    errors = None
    shrinkage = None
    if each.limits is not None:
        errors = np.abs(np.moveaxis(each.limits, -1, 0) - estimates.value)
        errors /= critical_value(0.95, estimates.dof)
        if paired:  # the sample may lack the few subjects on whom two estimates would part
            n = each.table.sample.n[:, None]
            widening = np.minimum(ratio(each.std_error, errors.mean(axis=0)), 1)
            shrinkage = np.minimum(n / (n + _DISCORDANT), widening)
    positions = estimates.positions[compared].swapaxes(1, 2)
    pairs = len(sides[0])
    columns = np.empty((len(_Differences._fields), *positions.shape[:2], pairs))
    with Progress("Comparing", pairs) as bar:
        for part in (slice(k, k + BLOCK) for k in range(0, pairs, BLOCK)):
            first, second = (positions.take(side[part], axis=2) for side in sides)
            found = _differences(each.table, estimates, errors, first, second, level, shrinkage)
            for column, values in zip(columns, found, strict=True):
                column[..., part] = values
            bar.advance(first.shape[2])
    return _Differences(*columns)


def differences(
    each: Comparable,
    p_adjust: str | None,
    level: float,
    reference: Any = None,
    *,
    of_pairs: bool = False,
) -> pd.DataFrame:
    """Return a row for every two groups, within each stacked pair of variables.

    With `of_pairs`, return one for every two pairs, within each group.
    """
    table = each.table
    adjustment = checked_adjustment(p_adjust)
    rows = each.value.shape[1]
    kept = Groups(table.groups.axes[-1:] if table.pairs else ())
    between = table.outer_groups
    compared = np.arange(len(table.groups)).reshape(len(between), -1).T
    variables = description_columns(replace(table, groups=kept))["variables"]
    if of_pairs:
        kept, between, compared = between, kept, compared.T
        variables = ", ".join(variables_of(table.pairs))
    if len(between) < 2:
        raise TableError(
            "compare needs at least two groups, and there is one. Name a grouping dimension in "
            "by=, or several pairs= of variables. To compare two tables, join them: "
            "pd.concat({'a': a, 'b': b}, names=['table'])."
        )
    between.warn_if_dependent("compare")
    pairs = math.comb(len(between), 2) if reference is None else len(between) - 1
    _limits.check_rows(len(kept) * pairs * rows)
    sides = _sides(between, reference)
    found = _all_differences(each, compared, sides, level, paired=of_pairs)
    values: dict[str, Any] = {key: _tidy.Owned(column) for key, column in found._asdict().items()}
    if each.family is None:
        values["p_adjusted"] = _tidy.Owned(adjust(found.p_value, adjustment))
    else:
        kind = np.broadcast_to(getattr(each.labels["measure"], "codes", 0), rows).repeat(pairs)
        same_as = (
            (each.family[:, None] * pairs + np.arange(pairs)).reshape(1, -1).repeat(len(kept), 0)
        )
        values["p_adjusted"] = np.full(same_as.shape, np.nan)
        for own in kind == np.unique(kind)[:, None]:
            p_values = np.where(own, flat(found.p_value), np.nan)
            values["p_adjusted"][:, own] = adjust(p_values, adjustment, same_as)[:, own]
    labels = {"lam": np.nan, "order": None, **each.labels}
    values |= {key: _repeated(value, pairs, compared[:, 0]) for key, value in labels.items()}
    values["corrected"] = flat(found.estimate) if each.is_corrected else np.nan
    values["variables"] = variables
    values["interval"] = (
        Method.JACKKNIFE if each.is_corrected else flat(found.interval).astype(np.int8)
    )
    names = (
        between.axes[0].index if len(between.axes) == 1 else between.texts(np.arange(len(between)))
    )
    values["group_1"], values["group_2"] = (
        _tidy.Labels(names, k if rows == 1 else np.tile(k, rows)) for k in sides
    )
    more = [x for x in labels if x not in ("measure", "lam", "order")]
    columns = (*_tidy.COMPARISON, "variables", "order", *more, "corrected", "interval")
    return _tidy.frame(kept, pairs * rows, columns, values)
