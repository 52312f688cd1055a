"""Differences in a measure between groups."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import _limits, _tidy
from ..._data.table import Groups, Table
from ..._errors import TableError
from ..._inference.bias import Corrected
from ..._inference.differences import Reach
from ..._numerics.arrays import Floats, Indices, flat, ratio
from ..._numerics.distributions import Dof, adjust, critical_value, z_tail
from ..._progress import Progress
from ..checks import checked_adjustment
from ..finishing import described
from .catalogue import declaration_of
from .declaration import Declaration
from .estimation import Estimates
from .intervals import Intervals
from .plan import plan
from .results import estimate

_BLOCK = 2**16


class _Differences(NamedTuple):
    """(rows of a group, pairs of groups)."""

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
    """The positions i < j, in half the memory that `np.triu_indices` would give them."""
    index = np.arange(count, dtype=np.int32)
    return [index.repeat(index[::-1]), np.concatenate([index[k + 1 :] for k in range(count)])]


def _pair_dof(table: Table, variances: Floats, i: Indices, j: Indices) -> Dof:
    """Satterthwaite's degrees of freedom for a difference, but no more than the whole design's."""
    dof = table.sample.design_dof
    if isinstance(dof, float):
        return dof
    noise = ratio(variances**2, dof, np.nan)
    joint = ratio((variances[:, i] + variances[:, j]) ** 2, noise[:, i] + noise[:, j], np.inf)
    return np.minimum(joint, table.sample.whole_dof)


def _differences(
    table: Table, each: Estimates, i: Indices, j: Indices, level: float
) -> _Differences:
    value = (each.corrected if isinstance(each.skewed, Corrected) else each.estimate).T
    value, errors = np.where(np.isfinite(value), value, np.nan), each.std_error.T
    dof = _pair_dof(table, errors**2, i, j)
    shared = 0.0 if each.covariance is None else each.covariance[i, :, j].T
    difference, critical = value[:, i] - value[:, j], critical_value(level, dof)
    std_error = np.sqrt(np.maximum(errors[:, i] ** 2 + errors[:, j] ** 2 - 2 * shared, 0))
    if each.skewed is None:
        statistic = ratio(difference, std_error, np.nan)
        low, high = difference - critical * std_error, difference + critical * std_error
    else:
        usual = critical_value(0.95, dof)
        own = critical_value(0.95, table.sample.design_dof, each.estimate)
        below, above = (np.abs(x - value.T).T / np.transpose(own) for x in each.skewed.limits(own))
        correlation = 0.0 if each.covariance is None else ratio(shared, errors[:, i] * errors[:, j])
        down = Reach.of(std_error, usual * below[:, i], usual * above[:, j], correlation, usual)
        up = Reach.of(std_error, usual * above[:, i], usual * below[:, j], correlation, usual)
        size = np.abs(difference)
        statistic = np.where(difference > 0, down.critical(size), -up.critical(size)) + 0.0
        low, high = difference - down.at(critical), difference + up.at(critical)
    return _Differences(difference, std_error, low, high, statistic, z_tail(statistic, dof))


def compare(
    table: Table,
    name: str | Declaration,
    p_adjust: str | None,
    confidence_level: float,
    interval: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """A row for each pair of groups. The declaration says which rows are a family of tests."""
    declared = declaration_of(name)
    declared.check_options(options)
    if interval not in (None, "wald", "jackknife"):
        raise TableError(f"compare takes interval='jackknife' or 'wald': got {interval!r}.")
    adjustment = checked_adjustment(p_adjust)
    level, groups = confidence_level, table.groups
    how = Intervals.of(interval, level) if interval else Intervals.soundest(name, level)
    inner = Groups(groups.axes[-1:] if table.pairs else ())
    outer = Groups(groups.axes[:-1]) if table.pairs else groups
    if len(outer) < 2:
        raise TableError(
            "compare needs at least two groups, and there is one. Name a grouping dimension in "
            "by=. To compare two tables, join them: pd.concat({'a': a, 'b': b}, names=['table'])."
        )
    chosen = plan(table, name, **options)
    pairs = len(outer) * (len(outer) - 1) // 2
    _limits.check_rows(len(inner) * pairs * chosen.rows)
    each = estimate(table, chosen, how, compared=True)[0]
    why = "all moves go one way, so its differences are NaN. Compare another kind."
    infinite = np.isinf(each.estimate)
    groups.warn(infinite, f"{chosen.named(infinite)} is infinite", why)
    sides = _sides(len(outer))
    found = _Differences(*np.empty((len(_Differences._fields), len(inner), chosen.rows, pairs)))
    with Progress("Comparing", pairs) as bar:
        for part in (slice(k, k + _BLOCK) for k in range(0, pairs, _BLOCK)):
            # In a batch of pairs of variables, the groups are compared within each pair.
            i, j = ((k[part] * len(inner) + np.arange(len(inner))[:, None]).ravel() for k in sides)
            for whole, own in zip(found, _differences(table, each, i, j, how.level), strict=True):
                whole[..., part] = own.reshape(chosen.rows, len(inner), -1).swapaxes(0, 1)
            bar.advance(len(sides[0][part]))
    values: dict[str, Any] = {key: _tidy.Own(column) for key, column in found._asdict().items()}
    if declared.family is None:
        values["p_adjusted"] = _tidy.Own(adjust(found.p_value, adjustment))
    else:
        twin = (declared.family(table)[:, None] * pairs + np.arange(pairs)).reshape(1, -1)
        values["p_adjusted"] = adjust(flat(found.p_value), adjustment, twin.repeat(len(inner), 0))
    values["corrected"] = flat(found.estimate) if how.kind == "jackknife" else np.nan
    values |= {key: _repeated(value, pairs) for key, value in chosen.columns.items()}
    labels = outer.axes[0].index if len(outer.axes) == 1 else outer.texts(np.arange(len(outer)))
    values["group_1"], values["group_2"] = (
        _tidy.Labels(labels, k if chosen.rows == 1 else np.tile(k, chosen.rows)) for k in sides
    )
    values["variables"] = described(replace(table, groups=inner))["variables"]
    more = [x for x in chosen.columns if x not in ("measure", "lam", "order")]
    names = (*_tidy.COMPARISON, "variables", "order", *more, "corrected")
    return _tidy.frame(inner, pairs * chosen.rows, names, values)
