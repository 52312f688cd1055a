"""Read a trial: each arm's proportions at the visits and in the covariates."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _limits
from .._data.source import Source
from .._data.table import Groups, Table
from .._diagnostics import Cause, warn
from .._errors import TableError, did_you_mean, listing
from .._inference import ancova
from .._labels.axes import Axis
from .._labels.labels import is_number, text_of
from .._numerics.arrays import Floats, Indices, flat, tree_concatenate, whole_if_close
from .._statistic import View
from .._storage.rows import Rows
from .._storage.stacking import Entries
from .._variance.estimates import Estimates
from .common import warn_of_unusable_groups

AVERAGE = "average"
"""The `variable` of the row that averages the visits."""


def visits_after(variables: Sequence[str], baseline: Any) -> tuple[list[str], list[str]]:
    """Split the variables into the visits and the baseline, if there is one."""
    if baseline is None:
        return list(variables), []
    name = str(baseline) if str(baseline) in variables else text_of(baseline)
    if name not in variables:
        raise TableError(
            f"baseline= is {baseline!r}, and the variables are {listing(variables)}."
            f"{did_you_mean(name, variables)} For a column on another scale, use covariates=."
        )
    at = list(variables).index(name)
    earlier = list(variables[:at])
    later = list(variables[at + 1 :])
    if earlier and later:
        warn(
            Cause.DROPPED_DATA,
            f"Left out {listing(earlier)}, which stands before the baseline {name!r}.",
            "To choose the visits, list the baseline first in dims=.",
        )
    return later or earlier, [name]


def _warn_if_numbers(axis: Axis) -> None:
    """Warn of a covariate that looks numeric, but that stray text or its type makes categorical."""
    texts = [x for x, key in zip(axis.labels, axis.keys, strict=True) if not is_number(key)]
    numbers = list(filter(is_number, axis.keys))
    is_measured = bool(texts) or any(np.array(numbers, float) % 1)  # whole ones may be codes
    is_declared = isinstance(axis.index, pd.CategoricalIndex)
    if is_measured and not is_declared and len(numbers) > max(10, len(texts)):
        warn(
            Cause.LABELS,
            f"The covariate {axis.name!r} was taken as {len(axis):,} categories, since it holds "
            f"text, such as {listing(texts or axis.labels[:1])}.",
            "Convert it with pd.to_numeric, or make it a categorical.",
        )


def _scaled(axis: Axis) -> Floats | None:
    """Return a numeric covariate's values, scaled to run from 0 to 1, and last a NaN."""
    if axis.index.dtype.kind not in "biuf":
        _warn_if_numbers(axis)
        return None
    values = axis.index.to_numpy(float, na_value=np.nan)
    if np.isinf(values).any():
        raise TableError(f"The covariate {axis.name!r} has infinite values. Correct them.")
    low = np.nanmin(values, initial=np.inf)
    high = np.nanmax(values, initial=-np.inf)
    return np.append((values - low) / (high - low or 1.0), np.nan)


def _stack(items: Sequence[int], numbers: Sequence[Floats | None], width: int, rows: Rows) -> Rows:
    """Make each chosen item, and then each covariate, a group of its own."""
    codes = rows.records.codes
    entries = [Entries.of_codes(codes[list(items)])]
    first = len(codes) - len(numbers)
    for k, (column, values) in enumerate(zip(codes[first:], numbers, strict=True), len(items)):
        entries.append(
            Entries.of_codes(column[None], k)
            if values is None
            else Entries.of_values(np.arange(len(column)), k, values[column])
        )
    return tree_concatenate(entries).stacked(rows, len(items) + len(numbers), width)


def _followed_up(visits: Sequence[int], rows: Rows) -> Floats:
    return rows.records.by_group(rows.counts * (rows.records.codes[list(visits)] >= 0).any(axis=0))


class Trial(NamedTuple):
    """Each arm against the control, in each subgroup. Such a comparison is one trial of `arms`."""

    table: Table
    """Its groups are the subgroups, and last the arms."""
    shares: Estimates
    inputs: Indices
    """The positions in `shares` of each trial's proportions."""
    arms: ancova.Arms
    groups: Indices
    """The table's group for each arm of each trial: (trials, 2)."""
    n: Floats
    """The subjects in each arm, at each visit and at any: (trials, 2, visits + 1)."""
    visits: list[str]
    adjusted_for: list[str]

    @property
    def arm_axis(self) -> Axis:
        """The arms."""
        return self.table.groups.axes[-1]

    @property
    def subgroups(self) -> Groups:
        """The groups, without regard to arms."""
        return Groups(self.table.groups.axes[:-1])


def _check(table: Table, visits: Sequence[str]) -> None:
    """Refuse a table that is no trial, and warn of arms that cannot be compared."""
    arms = table.groups.axes[-1]
    if len(arms) < 2:
        raise TableError(
            f"arm= needs at least two arms, and {arms.name!r} has {listing(arms.labels)}."
        )
    if AVERAGE in visits:
        raise TableError(f"A variable is named {AVERAGE!r}, as a row of the result is. Rename it.")
    table.groups.warn_if_dependent("treatment_effect")
    warn_of_unusable_groups(table)


def _against_control(groups: Groups, control: Any) -> Indices:
    """Return the group of each other arm, beside that of its subgroup's control: (trials, 2)."""
    arms = groups.axes[-1]
    position = 0 if control is None else Groups((arms,)).position(control, "control=")
    grid = np.arange(len(groups)).reshape(-1, len(arms))
    treated = np.delete(grid, position, axis=1)
    return np.stack(np.broadcast_arrays(treated, grid[:, [position]]), -1).reshape(-1, 2)


def _covariate_codings(
    baseline_scores: Floats | None, levels: Sequence[int], items: int, width: int
) -> Floats:
    """Return each covariate's value in each category of each stacked item, as `Arms.codings`.

    The baseline is the last of the `items`, and counts by its score. A column with so many `levels`
    counts by an indicator of each but the first.
    """
    codings = [(k, x) for k, count in enumerate(levels, items) for x in np.eye(width)[1:count]]
    if baseline_scores is not None:
        scaled = (baseline_scores - baseline_scores.min()) / np.ptp(baseline_scores)
        codings.insert(0, (items - 1, np.pad(scaled, (0, width - len(scaled)))))
    matrix = np.zeros((len(codings), items + len(levels), width))
    for row, (item, coding) in zip(matrix, codings, strict=True):
        row[item] = coding
    return matrix


def _sizes(table: Table, shares: Estimates, visits: Sequence[str], width: int) -> Floats:
    """Count each group's subjects at each visit, and last at any. Warn of a visit without any."""
    assert shares.size is not None
    at_visits = shares.size.reshape(len(table.groups), -1, width)[:, : len(visits), 0]
    replace(table, variables=tuple(visits)).warn_of_unanswered(at_visits)
    positions = list(map(table.variables.index, visits))
    at_any = table.sample.storage.total(partial(_followed_up, positions))
    return whole_if_close(np.column_stack([at_visits, at_any]))


def read_trial(
    source: Source, arm: Hashable, control: Any, baseline: Any, covariates: Any, scores: Any
) -> Trial:
    """Estimate the proportions of the visits, the baseline and the covariates in every arm."""
    source = source.grouped_by(arm).for_contrasts()
    visits, before = visits_after(source.variables, baseline)
    table = source.with_covariates([*visits, *before], covariates)
    _check(table, visits)
    numbers = list(map(_scaled, table.covariates))
    levels = [
        len(axis) if x is None else 2 for axis, x in zip(table.covariates, numbers, strict=True)
    ]
    items = [table.variables.index(x) for x in (*visits, *before)]
    width = max([len(table.scale), *levels])
    side = 2 * (len(items) + len(levels)) * width
    what = "Too many categories of visits and covariates"
    _limits.check(side, _limits.MAX_COVARIANCE_SIDE, what, "Merge some, or use fewer.")
    _limits.check_batch(len(table.groups) * side**2)

    shares = table.sample.expand(partial(_stack, items, numbers, width)).conditional(View.CELLS)
    values = table.scale.scores(scores, "treatment_effect")
    groups = _against_control(table.groups, control)
    inputs = shares.positions.reshape(len(table.groups), -1, width)[groups]
    n = _sizes(table, shares, visits, width)[groups]
    arms = ancova.Arms(
        shares=shares.value.take(inputs),
        covariance=np.nan_to_num(shares.within(flat(inputs))),
        sizes=n[..., :-1],
        scores=values,
        codings=_covariate_codings(values if before else None, levels, len(items), width),
    )
    adjusted_for = [*before, *(axis.name for axis in table.covariates)]
    return Trial(table, shares, inputs, arms, groups, n, visits, adjusted_for)
