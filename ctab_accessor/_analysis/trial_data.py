"""Read a trial: each arm's proportions at the visits and in the covariates."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _limits
from .._data.rows.incomplete import scaled_values
from .._data.source import Source
from .._data.table import Groups, Table
from .._diagnostics import Cause, warn
from .._errors import TableError, did_you_mean, listing
from .._inference import ancova
from .._labels.axes import Axis, size
from .._labels.labels import as_list, is_number, text_of
from .._labels.vocabulary import plain
from .._numerics.arrays import Floats, Indices, Mask, flat, ratio, tree_concatenate, whole_if_close
from .._statistic import View
from .._storage.rows import Rows
from .._storage.stacking import Entries
from .._variance.estimates import Estimates
from .common import warn_of_unusable_groups

AVERAGE = "average"
"""The `variable` of the row that averages the visits."""
ATTENDED = 0.1
"""A visit or a wave that a smaller share attended does not speak for the whole."""
IMBALANCE = 0.001
"""A p-value for the arms' balance below this is more than randomisation explains."""
_MOST_JACKKNIFED = 400
_CONTROL = re.compile(r"\b(placebo|control|sham|usual care|tau|wait ?-?list)\b")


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
    if (values := scaled_values(axis)) is None:
        _warn_if_numbers(axis)
    return values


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
    within: list[str]
    strata: Floats
    """The columns that randomisation was stratified by, and how many strata each trial has."""
    clusters: Floats | None
    """In a simple sample of few clusters, their sums: (clusters, groups, items, width)."""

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


def _sizes(table: Table, visits: Sequence[str]) -> Floats:
    """Count each group's subjects at each visit, and last at any."""
    positions = list(map(table.variables.index, visits))

    def count(rows: Rows) -> Floats:
        given = rows.records.codes[positions] >= 0
        return np.column_stack(
            [rows.records.by_group(rows.counts * x) for x in (*given, given.any(axis=0))]
        )

    return whole_if_close(table.sample.storage.total(count))


def _averaged(trial_table: Table, attended: Floats, visits: Sequence[str]) -> Mask:
    """Return the visits that a tenth of both arms attended, and warn of the others."""
    is_attended = np.asarray((attended[..., :-1] >= ATTENDED * attended[..., -1:]).all(axis=1))
    is_attended |= ~is_attended.any(axis=1, keepdims=True)
    if names := [x for x, own in zip(visits, is_attended.T, strict=True) if not own.all()]:
        subgroups = Groups(trial_table.groups.axes[:-1])
        subgroups.warn(
            ~is_attended.reshape(len(subgroups), -1),
            f"The average leaves out {listing(names)}",
            "under a tenth of an arm attended.",
            "To leave such a visit out altogether, pass dims=.",
            cause=Cause.DROPPED_DATA,
        )
    return np.asarray(is_attended)


def attended_visits(table: Table, visits: Sequence[str]) -> list[str]:
    """Return the visits that a tenth of every group attended, or all if there are none."""
    sizes = _sizes(table.as_given, visits)
    is_attended = np.asarray((sizes[:, :-1] >= ATTENDED * sizes[:, -1:]).all(axis=0))
    return [x for x, own in zip(visits, is_attended, strict=True) if own] or list(visits)


def _without_strata(table: Table, count: int) -> Table:
    """Merge the groups over so many groupings, which stand just before the arms."""
    *outer, arms = table.groups.axes
    strata = size(outer[len(outer) - count :])

    def merge(rows: Rows) -> Rows:
        stratum, arm = np.divmod(rows.records.group, len(arms))
        group = stratum // strata * len(arms) + arm
        return replace(
            rows, records=replace(rows.records, group=group, n_groups=len(table.groups) // strata)
        )

    observed = table.observed and _without_strata(table.observed, count)
    groups = Groups((*outer[: len(outer) - count], arms))
    return replace(table, sample=table.sample.transform(merge), groups=groups, observed=observed)


def _over_strata(shares: Estimates, inputs: Indices) -> tuple[Estimates, Floats]:
    """Average each arm's proportions over the strata, with weights n_T n_C/(n_T + n_C).

    `inputs` is shaped (trials, strata, 2, items, width). Also count the strata that have both arms.
    """
    assert shares.size is not None
    trials, strata = inputs.shape[:2]
    _limits.check(
        inputs[0].size, 2 * _limits.MAX_COVARIANCE_SIDE, "Too many strata in within=", "Merge some."
    )
    n = shares.size.take(inputs)
    weights = ratio(n.prod(axis=2, keepdims=True), n.sum(axis=2, keepdims=True)).repeat(2, axis=2)
    weights = ratio(weights, weights.sum(axis=1, keepdims=True), np.nan).reshape(trials, strata, -1)
    value = (weights * np.nan_to_num(shares.value.take(inputs)).reshape(weights.shape)).sum(axis=1)
    jacobian = np.einsum("gsi,ij->gisj", np.nan_to_num(weights), np.eye(value.shape[1]))
    known = shares._replace(covariance=lambda blocks: np.nan_to_num(shares.within(blocks)))
    found = known.linearized(value, flat(inputs), jacobian.reshape(*value.shape, -1))
    return found, (weights > 0).any(axis=2).sum(axis=1).clip(1).astype(float)


def _warn_of_control(arms: Axis) -> None:
    """Warn if the first arm is the control by default, and another is named like one."""
    first, *others = (_CONTROL.search(plain(x)) is not None for x in arms.labels)
    if any(others) and not first:
        likely = arms.labels[1 + others.index(True)]
        warn(
            Cause.LABELS,
            f"The first arm, {text_of(arms.labels[0])!r}, was taken for the control, and not "
            f"{text_of(likely)!r}.",
            f"Pass control={text_of(likely)!r}, or name the first to confirm it.",
        )


def _warn_of_allocation(table: Table) -> None:
    """Warn if the design's strata allocate their units to the arms in different proportions."""
    from scipy.stats import chi2_contingency

    sample = table.as_given.sample
    if (counts := sample.variance.psus_by_stratum(sample.storage)) is None:
        return
    counts = counts.reshape(len(counts), -1, len(table.groups.axes[-1])).sum(axis=1)
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    if chi2_contingency(counts, correction=False).pvalue < IMBALANCE:
        warn(
            Cause.INFERENCE,
            "The arms have different shares of the design's strata, so the effect is confounded "
            "with them: strata= bears on the errors alone.",
            "If randomisation was stratified, name the strata in within=.",
        )


def _read(
    source: Source, arm: Hashable, baseline: Any, covariates: Any, within: Sequence[Hashable]
) -> tuple[Table, list[str], list[str]]:
    """Return the table, grouped last by the strata and the arms, its visits and its baseline."""
    for name in (*within, arm):
        source = source.grouped_by(name)
    visits, before = visits_after(source.variables, baseline)
    table = source.for_contrasts().with_covariates([*visits, *before], covariates)
    if within and table.sample.variance.is_estimated:
        raise TableError("within= needs counted or imputed answers. Use incomplete='impute'.")
    if str(arm) in map(str, within):
        raise TableError(f"{arm!r} is in both arm= and within=. Keep it in one of them.")
    return table, visits, before


def read_trial(
    source: Source,
    arm: Hashable,
    control: Any,
    baseline: Any,
    covariates: Any,
    within: Any,
    scores: Any,
) -> Trial:
    """Estimate the proportions of the visits, the baseline and the covariates in every arm."""
    within = list(dict.fromkeys(as_list(within)))
    by_stratum, visits, before = _read(source, arm, baseline, covariates, within)
    table = _without_strata(by_stratum, len(within)) if within else by_stratum
    _check(table, visits)
    if control is None:
        _warn_of_control(table.groups.axes[-1])
    if not within:
        _warn_of_allocation(table)
    numbers = list(map(_scaled, table.covariates))
    levels = [
        len(axis) if x is None else 2 for axis, x in zip(table.covariates, numbers, strict=True)
    ]
    items = [table.variables.index(x) for x in (*visits, *before)]
    width = max([len(table.scale), *levels])
    side = 2 * (len(items) + len(levels)) * width
    what = "Too many categories of visits and covariates"
    _limits.check(side, _limits.MAX_COVARIANCE_SIDE, what, "Merge some, or use fewer.")
    _limits.check_batch(len(by_stratum.groups) * side**2)

    stacked = by_stratum.sample.expand(partial(_stack, items, numbers, width))
    shares = stacked.conditional(View.CELLS)
    groups = _against_control(table.groups, control)
    strata: Floats = np.ones(len(groups))
    clusters = None
    if within:
        subgroup, own = np.divmod(groups, len(table.groups.axes[-1]))
        shape = (
            len(table.groups) // len(table.groups.axes[-1]),
            -1,
            len(table.groups.axes[-1]),
            side // 2 // width,
            width,
        )
        inputs = shares.positions.reshape(shape)[subgroup, :, own].swapaxes(1, 2)
        shares, strata = _over_strata(shares, inputs)
        inputs = shares.positions.reshape(len(groups), 2, -1, width)
    else:
        inputs = shares.positions.reshape(len(table.groups), -1, width)[groups]
        clusters = stacked.variance.psu_sums(stacked, View.CELLS, _MOST_JACKKNIFED)
    n = _sizes(table, visits)
    attended = n if table.observed is None else _sizes(table.observed, visits)
    replace(table, variables=tuple(visits)).warn_of_unanswered(attended[:, :-1])
    values = table.scale.scores(scores, "treatment_effect")
    arms = ancova.Arms(
        shares=shares.value.take(inputs),
        covariance=np.nan_to_num(shares.within(flat(inputs))),
        sizes=attended[groups][..., :-1],
        scores=values,
        codings=_covariate_codings(values if before else None, levels, len(items), width),
        averaged=_averaged(table, attended[groups], visits),
    )
    if clusters is not None:
        clusters = clusters.reshape(len(clusters), len(table.groups), -1, width)
    adjusted_for = [*before, *(axis.name for axis in table.covariates)]
    return Trial(
        table,
        shares,
        inputs,
        arms,
        groups,
        n[groups],
        visits,
        adjusted_for,
        list(map(str, within)),
        strata,
        clusters,
    )
