"""Treatment effects: each arm of a trial against the control, at each visit and on average."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _limits, _tidy
from .._data.source import Source
from .._data.table import Groups, Table
from .._diagnostics import Cause, warn
from .._errors import TableError, choose, did_you_mean, listing
from .._inference import ancova
from .._inference.adjusted import Method
from .._labels.axes import Axis
from .._labels.labels import is_number, text_of
from .._numerics.arrays import Floats, Indices, Mask, flat, ratio, tree_concatenate, whole_if_close
from .._numerics.distributions import critical_value, wald_tail, z_tail
from .._numerics.multiplicity import adjust
from .._options import checked_adjustment, checked_level, choose_some
from .._statistic import View
from .._storage.rows import Rows
from .._storage.stacking import Entries
from .._variance.estimates import Estimates
from .common import warn_of_unusable_groups
from .compare import Comparable

KINDS: dict[str, ancova.Effect] = {
    "mean_difference": ancova.mean_difference,
    "win_probability": ancova.win_probability,
    "log_odds_ratio": ancova.log_odds_ratio,
}
AVERAGE = "average"
_IMBALANCE = 0.001
"""A p-value for the covariates' balance below this shows arms that were not randomised."""


def visits_after(variables: Sequence[str], baseline: Any) -> tuple[list[str], list[str]]:
    """Split the variables into the visits and the baseline, if there is one."""
    if baseline is None:
        return list(variables), []
    if (
        name := str(baseline) if str(baseline) in variables else text_of(baseline)
    ) not in variables:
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
            f"Left out {listing(earlier)}, which stands before the baseline {name!r}. To choose "
            "the visits, list the baseline first in dims=.",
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
            f"text, such as {listing(texts or axis.labels[:1])}. Convert it with pd.to_numeric, or "
            "make it a categorical.",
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
    for k, (own, values) in enumerate(zip(codes[first:], numbers, strict=True), len(items)):
        entries.append(
            Entries.of_codes(own[None], k)
            if values is None
            else Entries.of_values(np.arange(len(own)), k, values[own])
        )
    return tree_concatenate(entries).stacked(rows, len(items) + len(numbers), width)


def _followed_up(visits: Sequence[int], rows: Rows) -> Floats:
    return rows.records.by_group(rows.counts * (rows.records.codes[list(visits)] >= 0).any(axis=0))


class _Trial(NamedTuple):
    """Each arm against the control, in each subgroup. Such a comparison is one trial of `arms`."""

    table: Table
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


def _read(
    source: Source, arm: Hashable, control: Any, baseline: Any, covariates: Any, scores: Any
) -> _Trial:
    source = source.grouped_by(arm)
    visits, first = visits_after(source.variables, baseline)
    table = source.with_covariates([*visits, *first], covariates)
    axis = table.groups.axes[-1]
    r = len(table.scale)
    if len(axis) < 2:
        raise TableError(
            f"arm= needs at least two arms, and {axis.name!r} has {listing(axis.labels)}."
        )
    if AVERAGE in visits:
        raise TableError(f"A variable is named {AVERAGE!r}, as a row of the result is. Rename it.")
    table.groups.warn_if_dependent("treatment_effect")
    warn_of_unusable_groups(table)

    numbers = list(map(_scaled, table.covariates))
    levels = [
        len(x) if own is None else 2 for x, own in zip(table.covariates, numbers, strict=True)
    ]
    items = [table.variables.index(x) for x in (*visits, *first)]
    width = max([r, *levels])
    count = len(items) + len(levels)
    what = "Too many categories of visits and covariates"
    fix = "Merge some, or use fewer."
    _limits.check(2 * count * width, _limits.MAX_COVARIANCE_SIDE, what, fix)
    _limits.check_batch(len(table.groups) * (2 * count * width) ** 2)
    shares = table.sample.expand(partial(_stack, items, numbers, width)).conditional(View.CELLS)

    values = table.scale.scores(scores, "treatment_effect")
    codings = [
        (len(visits), np.pad((values - values.min()) / np.ptp(values), (0, width - r)))
    ] * len(first)
    codings += [(k, x) for k, m in enumerate(levels, len(items)) for x in np.eye(width)[1:m]]
    design = np.zeros((len(codings), count, width))
    for row, (variable, coding) in zip(design, codings, strict=True):
        row[variable] = coding

    own = 0 if control is None else Groups((axis,)).position(control, "control=")
    grid = np.arange(len(table.groups)).reshape(-1, len(axis))
    groups = np.stack(
        np.broadcast_arrays(np.delete(grid, own, axis=1), grid[:, [own]]), -1
    ).reshape(-1, 2)
    inputs = shares.positions.reshape(len(table.groups), count, width)[groups]
    assert shares.size is not None
    sizes = shares.size.reshape(-1, count, width)[:, : len(visits), 0]
    replace(table, variables=tuple(visits)).warn_of_unanswered(sizes)
    anywhere = table.sample.storage.total(partial(_followed_up, items[: len(visits)]))
    n = whole_if_close(np.column_stack([sizes, anywhere]))[groups]
    covariance = np.nan_to_num(shares.within(flat(inputs)))
    arms = ancova.Arms(shares.value.take(inputs), covariance, n[..., :-1], values, design)
    names = [*first, *(x.name for x in table.covariates)]
    return _Trial(table, shares, inputs, arms, groups, n, visits, names)


class _Rows(NamedTuple):
    """The numbers of the result: (trials, rows)."""

    estimate: Floats
    std_error: Floats
    conf_low: Floats
    conf_high: Floats
    statistic: Floats
    p_value: Floats
    interval: Indices
    jacobian: Floats


def _infer(trial: _Trial, kind: str, level: float, *, is_wald: bool) -> _Rows:
    """Estimate one kind of effect, with an interval and a test that agree."""
    from scipy.special import expit, logit

    table = trial.table
    arms = trial.arms
    is_win = kind == "win_probability"
    found = arms.effects(KINDS[kind])
    dof = table.sample.domains.dof[trial.groups]
    variance = np.einsum(
        "gki,gij,gkj->gk", found.jacobian, arms.covariance, found.jacobian, optimize=True
    )
    is_unknown = np.isnan(flat(trial.shares.variance.take(trial.inputs)))[:, None] & (
        found.jacobian != 0
    )
    is_unusable = table.without_inference[trial.groups].max(axis=1)[:, None] | is_unknown.any(
        axis=2
    )
    is_unusable |= np.isnan(arms.sizes.sum(axis=(1, 2)))[:, None]
    std_error = np.sqrt(
        np.where(
            variance < 1e-14 * np.ptp(arms.scores) ** 2 / trial.n.sum(axis=1).clip(1), 0, variance
        )
    )
    std_error = np.where(is_unusable | ~np.isfinite(found.value), np.nan, std_error)
    centre = found.value
    error = std_error
    dof_of_t = dof.min(axis=1, keepdims=True)
    method = np.full(centre.shape, Method.WALD if is_wald else Method.T)
    if not is_wald:
        is_sparse = arms.is_sparse()
        method[np.column_stack([is_sparse, is_sparse.any(axis=1)])] = Method.ADJUSTED
        smooth = arms.smoothed()
        shrunk = smooth.effects(KINDS[kind])
        units = np.minimum(trial.n, dof[..., None] + 1)
        error, dof_of_t = smooth.small_sample_error(shrunk, units, table.sample.variance.dof)
        centre = shrunk.value
        error = np.where(is_unusable, np.nan, error)
    if on_logits := is_win and not is_wald:
        share = centre.clip(1e-6, 1 - 1e-6)
        centre = logit(share)
        error = error / (share * (1 - share))
    margin = critical_value(level, dof_of_t) * error
    limits = np.array([centre - margin, centre + margin])
    low, high = expit(limits) if on_logits else limits
    if not is_wald and kind == "mean_difference":
        low, high = np.clip([low, high], -np.ptp(arms.scores), np.ptp(arms.scores))
    statistic = ratio(centre - 0.5 * (is_win and is_wald), error, np.nan)
    low = np.minimum(low, found.value)
    high = np.maximum(high, found.value)
    if not is_wald:  # an estimate of 0/0 still has an interval
        is_open = np.isnan(found.value) & np.isfinite(statistic)
        low = np.where(is_open, -np.inf, low)
        high = np.where(is_open, np.inf, high)
    return _Rows(
        found.value,
        std_error,
        low,
        high,
        statistic,
        z_tail(statistic, dof_of_t),
        method,
        found.jacobian,
    )


def _warn_of_trial(trial: _Trial, found: _Rows, *, is_wald: bool) -> None:
    table = trial.table

    def warn_where(flagged: Mask, finding: str, advice: str) -> None:
        by_group = flagged.reshape(len(table.groups) // len(table.groups.axes[-1]), -1)
        Groups(table.groups.axes[:-1]).warn(by_group, finding, advice)

    is_usable = ~table.without_inference[trial.groups].max(axis=1) & (trial.n.min(axis=(1, 2)) > 0)
    if is_wald:
        advice = "an arm has too few answers that differ. Drop interval=."
        warn_where(
            trial.arms.is_sparse() & is_usable[:, None],
            "The Wald interval cannot be trusted",
            advice,
        )
    else:
        advice = "an arm has too few subjects or clusters. Merge groups, or use fewer covariates."
        warn_where(
            np.isnan(found.p_value) & is_usable[:, None], "A treatment effect has no test", advice
        )
    balance = trial.arms.effects(ancova.mean_difference)
    dof = np.minimum(trial.n[..., -1].min(axis=1), table.sample.variance.dof)
    p_value = wald_tail(balance.imbalance, balance.covariates, dof)
    warn_where(
        is_usable & ((p_value < _IMBALANCE) | np.isinf(balance.imbalance)),
        f"The arms differ in {', '.join(trial.adjusted_for)} by far more than chance",
        "the adjustment assumes that they were randomised, and that these were measured before "
        "treatment. For other groups, use compare('change').",
    )


def _estimate(
    source: Source,
    level: float,
    interval: str | None,
    kind: Any,
    arm: Hashable,
    control: Any,
    baseline: Any,
    covariates: Any,
    scores: Any,
) -> tuple[_Trial, _Rows, dict[str, Any]]:
    """Return the numbers and the labels of each subgroup's rows: by arm, kind and visit."""
    trial = _read(source, arm, control, baseline, covariates, scores)
    is_wald = interval == "wald"
    table = trial.table
    axis = trial.table.groups.axes[-1]
    is_binary = len(table.scale) == 2
    kinds = [
        x for x, _ in choose_some("kind", kind, KINDS) if kind or is_binary or x != "log_odds_ratio"
    ]
    if "log_odds_ratio" in kinds and not is_binary:
        raise TableError(
            f"log_odds_ratio needs two categories, and there are {len(table.scale)}. Use "
            "win_probability, or merge them with a mapping in categories=."
        )
    order = table.scale.order("treatment_effect")
    found = tree_concatenate([_infer(trial, x, level, is_wald=is_wald) for x in kinds], axis=1)
    _warn_of_trial(trial, found, is_wald=is_wald)
    other, which, visit = np.indices((len(axis) - 1, len(kinds), len(trial.visits) + 1)).reshape(
        3, -1
    )
    labels = {
        "variable": _tidy.Labels([*trial.visits, AVERAGE], visit),
        "measure": _tidy.Labels(kinds, which),
        "arm": _tidy.Labels(axis.index, trial.groups[other, 0]),
        "control": _tidy.Labels(axis.index, int(trial.groups[0, 1])),
        "order": order,
    }
    return trial, found, labels


def treatment_effect(
    source: Source, p_adjust: str | None, level: float, interval: str, **options: Any
) -> pd.DataFrame:
    """Return a row for each subgroup, arm, kind and visit, and one for the visits' average."""
    adjustment = checked_adjustment(p_adjust)
    level = checked_level(level)
    choose("interval", interval, dict.fromkeys(("auto", "wald")))
    trial, found, labels = _estimate(source, level, interval, **options)
    groups = Groups(trial.table.groups.axes[:-1])
    kinds = len(labels["measure"].distinct)
    shape = len(groups), -1, kinds, len(trial.visits) + 1
    p_values = found.p_value.reshape(shape).swapaxes(1, 2)
    adjusted = []
    for family in (p_values[..., :-1], p_values[..., -1:]):  # the visits, and the averages
        adjusted.append(
            adjust(family.reshape(*family.shape[:2], -1), adjustment).reshape(family.shape)
        )
    n = (
        np.tile(trial.n.sum(axis=1), kinds)
        if trial.table.is_sized
        else np.full(found.estimate.shape, np.nan)
    )
    numbers = found._asdict() | {
        "p_adjusted": np.concatenate(adjusted, axis=3).swapaxes(1, 2),
        "n": n,
    }
    values = {key: x.reshape(len(groups), -1) for key, x in numbers.items()} | labels
    values["adjusted_for"] = ", ".join(trial.adjusted_for) or None
    return _tidy.frame(groups, len(labels["variable"].codes), _tidy.TREATMENT, values)


def comparable(
    source: Source,
    level: float,
    interval: str | None,
    *,
    arm: Hashable,
    kind: Any = None,
    control: Any = None,
    baseline: Any = None,
    covariates: Any = None,
    scores: Any = None,
) -> Comparable:
    """Return each subgroup's effects, whose differences are interactions with the treatment."""
    trial, found, labels = _estimate(
        source, 0.95, interval, kind, arm, control, baseline, covariates, scores
    )
    arms = len(trial.table.groups.axes[-1])

    def merge_arms(rows: Rows) -> Rows:
        records = rows.records
        records = replace(records, group=records.group // arms, n_groups=records.n_groups // arms)
        return replace(rows, records=records)

    groups = Groups(trial.table.groups.axes[:-1])
    table = replace(trial.table, sample=trial.table.sample.transform(merge_arms), groups=groups)
    known = trial.shares._replace(
        covariance=lambda blocks: np.nan_to_num(trial.shares.within(blocks))
    )
    effects = known.linearized(found.estimate, flat(trial.inputs), found.jacobian)
    effects = effects._replace(variance=found.std_error**2).at(
        effects.positions.reshape(len(groups), -1)
    )
    limits = np.stack([found.conf_low, found.conf_high], axis=-1).reshape(len(groups), -1, 2)
    return Comparable.of(table, effects, limits, labels)._replace(family=None)
