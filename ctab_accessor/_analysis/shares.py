"""The distribution of each variable, and the transitions from one variable to the next."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import _limits, _tidy
from .._data.pairs import steps_of
from .._data.source import Source
from .._data.table import Groups, Pair, Table
from .._inference.adjusted import Wilson
from .._numerics.arrays import Floats, Indices, flat, pairs_of, tree_concatenate, tree_map
from .._statistic import View
from .._variance.estimates import Estimates
from .._variance.sample import Sample
from .common import map_groups, masked, variable_labels, warn_of_nan, warn_of_unusable_groups


class Proportions(NamedTuple):
    """Proportions with their confidence intervals: (groups, proportions)."""

    count: Floats  # type: ignore[assignment]
    estimate: Floats
    std_error: Floats
    conf_low: Floats
    conf_high: Floats
    interval: Indices
    n: Floats


def estimate_conditional(
    view: View,
    method: Callable[..., tuple[Floats, Floats, Indices]],
    sample: Sample,
    some: slice = slice(None),
) -> tuple[Estimates, Proportions]:
    """Return some entries of the conditional distributions along a view's last axis."""
    found = sample.conditional(view).columns(some)
    counts = sample.counts(view)
    assert found.size is not None
    is_unsized = np.isnan(sample.n)[:, None]
    variance, n = (np.where(is_unsized, np.nan, x) for x in (found.variance, found.size))
    # Where a proportion is NaN although its denominator is not zero, so is its count.
    has_total = flat(np.broadcast_to(counts.any(axis=-1, keepdims=True), counts.shape))[:, some]
    count = np.where(np.isnan(found.value) & has_total, np.nan, flat(counts)[:, some])
    limits = method(found.value, variance, n, found.dof)
    return found, Proportions(count, found.value, np.sqrt(variance), *limits, n)


def conditional(view: View, method: Wilson, sample: Sample) -> Proportions:
    """Return those distributions without their covariance."""
    return estimate_conditional(view, method, sample)[1]


def proportions(table: Table, view: View, method: Wilson) -> Proportions:
    """Run `conditional` in every group, and warn of what cannot be estimated."""
    task = partial(conditional, view, method)
    warn_of_unusable_groups(table)
    found = masked(table, map_groups(table, "Shares", task), keep=("count", "n"))
    lacking = np.isnan(found.std_error) & ~np.isnan(found.estimate)
    why = "the data give it no variance. Merge rare categories."
    usable = ~table.without_inference[:, None]
    warn_of_nan(table, lacking & usable, "A share has no standard error", why)
    warn_of_nan(table, np.isnan(found.count) & usable, "A share is NaN", why)
    return found


def shares(table: Table, method: Wilson) -> pd.DataFrame:
    """A row for each variable and category."""
    variable, category = np.indices((len(table.variables), len(table.scale))).reshape(2, -1)
    _limits.check_rows(len(table.groups) * len(variable))
    found = proportions(table, View.MARGINS, method)
    values = found._asdict() | {
        "variable": variable_labels(table, variable),
        "category": _tidy.Labels(table.scale.labels, category),
        "share": found.estimate,
    }
    return _tidy.frame(table.groups, len(variable), _tidy.SHARE, values)


def cell_labels(table: Table, steps: int) -> dict[str, _tidy.Labels]:
    """Return the columns that name the cells of so many square tables."""
    r = len(table.scale)
    _, source, target = np.indices((steps, r, r)).reshape(3, -1)
    return {
        "from_category": _tidy.Labels(table.scale.labels, source),
        "to_category": _tidy.Labels(table.scale.labels, target),
    }


def _by_group(groups: int, values: Floats) -> Floats:
    return values.reshape(groups, -1)


def transitions(source: Source, method: Wilson, *, pooled: bool = False) -> pd.DataFrame:
    """A row for each step and cell, or for each cell of all the steps together."""
    steps = steps_of(source.variables)
    pooled = pooled and len(steps) > 1
    parts: list[Proportions] = []
    names: list[Pair] = []
    for table in [source.pooled(steps)] if pooled else source.pairs(steps):
        groups = table.groups if pooled else Groups(table.groups.axes[:-1])
        r = len(table.scale)
        _limits.check_rows(len(groups) * (1 if pooled else len(steps)) * r * r)
        by_group = partial(_by_group, len(groups))
        parts.append(tree_map(proportions(table, View.CELLS, method), by_group))
        names += table.pairs
    found = tree_concatenate(parts, axis=1)
    rows = found.n.shape[1]
    values = found._asdict() | cell_labels(table, rows // r**2)
    step = np.arange(found.n.size).reshape(found.n.shape) // r**2 % max(len(names), 1)
    values["from_variable"] = None if pooled else _tidy.Labels([pair.x for pair in names], step)
    values["to_variable"] = None if pooled else _tidy.Labels([pair.y for pair in names], step)
    return _tidy.frame(groups, rows, _tidy.TRANSITION, values)


def _flows(sample: Sample) -> tuple[Floats, Floats]:
    first, second = pairs_of(sample.n_variables)
    shares = np.where(
        sample.variance.identified_shares(sample, View.PAIRS), sample.shares(View.PAIRS), np.nan
    )
    shares = flat(shares[:, second == first + 1])
    total = np.where(np.isnan(sample.n), sample.mass, sample.n)
    return shares, shares * total[:, None]


def flows(table: Table) -> pd.DataFrame:
    """A row for each cell of the table of each variable against the next."""
    r = len(table.scale)
    steps = len(table.variables) - 1
    _limits.check_rows(len(table.groups) * steps * r * r)
    step = np.arange(steps).repeat(r * r)
    (share, count) = table.sample.map(_flows)
    values = {
        "share": share,
        "count": count,
        "from_variable": variable_labels(table, step),
        "to_variable": variable_labels(table, step + 1),
    }
    return _tidy.frame(table.groups, len(step), _tidy.FLOW, values | cell_labels(table, steps))
