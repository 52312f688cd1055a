"""Distributions: of each variable, and of where those in a category went."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import _limits, _tidy
from .._data.source import Source
from .._data.table import Groups, Pair, Table
from .._inference.adjusted import wilson_limits
from .._numerics.arrays import Floats, changed, flat, joined, pairs_of, per_table
from .._numerics.distributions import critical_value
from .._numerics.views import View
from .._variance.samples import Sample
from .checks import checked_level
from .finishing import blanked, mapped, variable_labels, warn_if_unusable, warn_of_nan


class Proportions(NamedTuple):
    """Shares with their intervals."""

    count: Floats  # type: ignore[assignment]
    estimate: Floats
    std_error: Floats
    conf_low: Floats
    conf_high: Floats
    n: Floats


def conditional(view: View, level: float, sample: Sample) -> Proportions:
    """The shares along the last axis of a view, with Wilson's limits."""
    count, share, variance, n = changed(sample.conditional(view), flat)
    variance = variance + 0 * per_table(sample.n, variance)
    limits = wilson_limits(share, variance, n, critical_value(level, sample.design_dof, share))
    return Proportions(count, share, np.sqrt(variance), *limits, n + 0 * sample.n[:, None])


def proportions(table: Table, view: View, confidence_level: float) -> Proportions:
    """The distributions along the last axis of a view, flat within each group."""
    task = partial(conditional, view, checked_level(confidence_level))
    warn_if_unusable(table)
    found = blanked(table, mapped(table, "Shares", task), keep=("count", "n"))
    lacking = np.isnan(found.std_error) & ~np.isnan(found.estimate)
    why = "the data give it no variance. Merge rare categories."
    usable = ~table.without_inference[:, None]
    warn_of_nan(table, lacking & usable, "A share has no standard error", why)
    warn_of_nan(table, np.isnan(found.count) & usable, "A share is NaN", why)
    return found


def shares(table: Table, confidence_level: float = 0.95) -> pd.DataFrame:
    """A row for each variable and category."""
    variable, category = np.indices((len(table.variables), len(table.scale))).reshape(2, -1)
    _limits.check_rows(len(table.groups) * len(variable))
    found = proportions(table, View.MARGINS, confidence_level)
    values = found._asdict() | {
        "variable": variable_labels(table, variable),
        "category": _tidy.Labels(table.scale.labels, category),
        "share": found.estimate,
    }
    return _tidy.frame(table.groups, len(variable), _tidy.SHARE, values)


def steps_of(variables: Iterable[str]) -> list[Pair]:
    """Each variable with the next."""
    return [Pair(f"{x}, {y}", x, y) for x, y in pairwise(variables)]


def _cell_labels(table: Table, steps: int) -> dict[str, _tidy.Labels]:
    r = len(table.scale)
    _, source, target = np.indices((steps, r, r)).reshape(3, -1)
    return {
        "from_category": _tidy.Labels(table.scale.labels, source),
        "to_category": _tidy.Labels(table.scale.labels, target),
    }


def _by_group(groups: int, values: Floats) -> Floats:
    return values.reshape(groups, -1)


def transitions(
    source: Source, confidence_level: float = 0.95, *, pooled: bool = False
) -> pd.DataFrame:
    """A row for each step and cell, or for each cell of all the steps together."""
    steps = steps_of(source.variables)
    pooled = pooled and len(steps) > 1
    parts: list[Proportions] = []
    names: list[Pair] = []
    for table in [source.pooled(steps)] if pooled else source.pairs(steps):
        groups, r = table.groups if pooled else Groups(table.groups.axes[:-1]), len(table.scale)
        _limits.check_rows(len(groups) * (1 if pooled else len(steps)) * r * r)
        by_group = partial(_by_group, len(groups))
        parts.append(changed(proportions(table, View.CELLS, confidence_level), by_group))
        names += table.pairs
    found = joined(parts, axis=1)
    rows = found.n.shape[1]
    values = found._asdict() | _cell_labels(table, rows // r**2)
    step = np.arange(found.n.size).reshape(found.n.shape) // r**2 % max(len(names), 1)
    values["from_variable"] = None if pooled else _tidy.Labels([pair.x for pair in names], step)
    values["to_variable"] = None if pooled else _tidy.Labels([pair.y for pair in names], step)
    return _tidy.frame(groups, rows, _tidy.TRANSITION, values)


def _flows(sample: Sample) -> tuple[Floats, Floats]:
    first, second = pairs_of(sample.n_variables)
    shares = np.where(sample.known(View.PAIRS), sample.shares(View.PAIRS), np.nan)
    shares = flat(shares[:, second == first + 1])
    total = np.where(np.isnan(sample.n), sample.mass, sample.n)
    return shares, shares * total[:, None]


def flows(table: Table) -> pd.DataFrame:
    """A row for each cell of the table of each variable against the next."""
    r, steps = len(table.scale), len(table.variables) - 1
    _limits.check_rows(len(table.groups) * steps * r * r)
    step, (share, count) = np.arange(steps).repeat(r * r), table.sample.map(_flows)
    values = {
        "share": share,
        "count": count,
        "from_variable": variable_labels(table, step),
        "to_variable": variable_labels(table, step + 1),
    }
    return _tidy.frame(table.groups, len(step), _tidy.FLOW, values | _cell_labels(table, steps))
