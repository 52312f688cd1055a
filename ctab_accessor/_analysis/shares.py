"""The distribution of each variable, and the transitions from one variable to the next."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from .. import _limits, _tidy
from .._data.pairs import steps_of
from .._data.source import Source
from .._data.table import Groups, Scope, Table
from .._diagnostics import Reason
from .._errors import TableError, listing
from .._inference.families import Families
from .._inference.limits import Inference, Limits, arranged
from .._inference.proportions import WilsonLimits
from .._labels.axes import Axis
from .._measures.markov import STEPS
from .._numerics.arrays import Array, Floats, Mask, flat, pairs_of, ratio
from .._options import checked_level, interval_options, is_modified_wilson
from .._statistic import View
from .._variance.sample import Sample, denominator_sizes
from .catalogue import estimator
from .common import (
    IN_ONE_PSU,
    infer_groups,
    variable_labels,
    warn_of_nan,
    warn_of_unusable_groups,
    with_nets,
)
from .measures import result_of
from .result import Result


def conditional(
    view: View,
    sample: Sample,
    *,
    is_modified: bool,
    entries: slice = slice(None),
    limits_of: Callable[[WilsonLimits], Limits] | None = None,
) -> Inference:
    """Estimate some entries of the conditional distributions along a view's last axis.

    They have Wilson's limits, or those that `limits_of` makes of them. The details are `count` and
    `n`, the observations in each numerator and denominator.
    """
    estimates = sample.conditional(view).columns(entries)
    assert estimates.size is not None
    is_unsized = np.isnan(sample.n)[:, None]
    n = np.where(is_unsized, np.nan, estimates.size)
    estimates = estimates._replace(variance=np.where(is_unsized, np.nan, estimates.variance))
    counts = sample.counts(view)
    # Where a proportion is NaN although its denominator is not zero, so is its count.
    has_total = flat(np.broadcast_to(counts.any(axis=-1, keepdims=True), counts.shape))[:, entries]
    count = np.where(np.isnan(estimates.value) & has_total, np.nan, flat(counts)[:, entries])
    wilson = WilsonLimits(
        estimates.value,
        estimates.variance,
        n,
        estimates.dof,
        is_modified,
        sample.variance.is_calibrated,
    )
    simple = ratio(estimates.value * (1 - estimates.value), n - sample.has_design)
    effect = ratio(estimates.variance, simple, np.nan)
    if sample.variance.is_multinomial:
        effect = np.where(np.isnan(estimates.variance), np.nan, 1.0)
    return Inference(
        estimates,
        limits_of(wilson) if limits_of else wilson,
        {"count": count, "n": n, "design_effect": effect},
    )


def proportions(
    table: Table, view: View, *, is_modified: bool, entries: slice = slice(None)
) -> Inference:
    """Run `conditional` in every group, and warn of what cannot be estimated."""
    warn_of_unusable_groups(table)
    task = partial(conditional, view, is_modified=is_modified, entries=entries)
    inference = infer_groups(table, "Shares", task)
    estimates = inference.estimates
    is_usable = ~table.without_inference[:, None]
    reason = Reason("the data give it no variance.", "Merge rare categories.")
    lacks_error = np.isnan(estimates.std_error) & ~np.isnan(estimates.value)
    warn_of_nan(
        table,
        lacks_error & is_usable & (estimates.dof < 1),
        "A share has no standard error",
        IN_ONE_PSU,
    )
    lacks_error &= ~(estimates.dof < 1)
    warn_of_nan(table, lacks_error & is_usable, "A share has no standard error", reason)
    warn_of_nan(table, np.isnan(inference.details["count"]) & is_usable, "A share is NaN", reason)
    return inference


@estimator("shares", has_wald=False)
def shares(source: Source, confidence_level: float = 0.95, interval: str = "auto") -> Result:
    """Return a row for each variable and category."""
    level = checked_level(confidence_level)
    is_modified = is_modified_wilson(interval)
    table = source.margins()
    labels = table.scale.labels_and_nets
    t = len(table.variables)
    variable, category = np.indices((t, len(labels))).reshape(2, -1)
    _limits.check_rows(len(table.groups) * len(variable))
    inference = with_nets(
        table, partial(proportions, view=View.MARGINS, is_modified=is_modified), t
    )
    return Result(
        scope=table.scope,
        inference=inference,
        level=level,
        labels={
            "measure": "shares",
            "variable": variable_labels(table.scope, variable),
            "category": _tidy.Labels(labels, category),
        },
        columns=_tidy.SHARE,
        families=Families.of_distributions(len(variable), len(labels)),
        values={"share": inference.estimates.value},
    )


def joined_pairs(batches: Sequence[tuple[Scope, Inference]]) -> tuple[Scope, Inference]:
    """Join the estimates of some batches of stacked pairs, along their axis of pairs."""
    if len(batches) == 1:
        return batches[0]
    scopes, inferences = zip(*batches, strict=True)
    outer = scopes[0].outer_groups

    def by_outer_group(arrays: Sequence[Array]) -> Array:
        joined = np.hstack([x.reshape(len(outer), -1) for x in arrays])
        return joined.reshape(-1, *arrays[0].shape[1:])

    pairs = tuple(pair for scope in scopes for pair in scope.pairs)
    axis = Axis("pair", pd.Index([pair.name for pair in pairs], tupleize_cols=False))
    scope = scopes[0]._replace(
        groups=Groups((*outer.axes, axis)), pairs=pairs, n=by_outer_group([x.n for x in scopes])
    )
    return scope, arranged(inferences, by_outer_group)


def cell_labels(scope: Scope, steps: int) -> dict[str, _tidy.Labels]:
    """Return the columns that name the cells of so many square tables."""
    r = len(scope.scale)
    _, origin, destination = np.indices((steps, r, r)).reshape(3, -1)
    return {
        "from_category": _tidy.Labels(scope.scale.labels, origin),
        "to_category": _tidy.Labels(scope.scale.labels, destination),
    }


def _warn_of_empty_origins(scope: Scope, inference: Inference) -> None:
    """Name the categories that nobody started a step in, in groups where somebody made it."""
    r = len(scope.scale)
    started = inference.details["count"].reshape(-1, r, r).sum(axis=2)
    is_empty: Mask = (started == 0) & started.any(axis=1, keepdims=True)
    labels = listing(scope.scale.labels[k] for k in np.flatnonzero(is_empty.any(axis=0)))
    scope.groups.warn(
        is_empty,
        f"Nobody started in {labels}",
        "the transitions from there are NaN.",
        "If it is no category, leave it out with missing=.",
    )


def _after_steps(source: Source, steps: int, level: float, interval: str) -> Result:
    """Return the chances after so many steps of the pooled chain."""
    if interval == "wilson":
        raise TableError("Wilson's interval is for one step. Drop interval=, or steps=.")
    table = source.steps()
    result = result_of(table, STEPS, interval_options(interval, level), steps=steps)
    started = table.sample.map(partial(denominator_sizes, view=View.CELLS))
    values = {
        "from_variable": None,
        "to_variable": None,
        "count": np.nan,
        "n": np.where(table.is_of_rates, np.nan, started),
    }
    return replace(result, columns=_tidy.TRANSITION, values=values)


@estimator("transitions", has_wald=False)
def transitions(
    source: Source,
    confidence_level: float = 0.95,
    interval: str = "auto",
    *,
    pooled: bool = False,
    steps: int | None = None,
) -> Result:
    """Return a row for each step and cell, or for each cell of all the steps together."""
    level = checked_level(confidence_level)
    if len(source.variables) == 2 or not (pooled or steps):  # pooling does so itself
        source.require_pairs("transitions")
    if steps is not None and (steps is True or steps != 1):
        return _after_steps(source, steps, level, interval)
    is_modified = is_modified_wilson(interval)
    pairs = steps_of(source.variables)
    is_pooled = len(pairs) > 1 and (pooled or steps is not None)
    if is_pooled:
        tables = iter([replace(source.pooled(pairs), variables=tuple(source.variables))])
    else:
        tables = source.pairs(pairs) if len(pairs) > 1 else iter([source.only_pair()])
    batches = []
    for table in tables:
        r = len(table.scale)
        _limits.check_rows(len(table.outer_groups) * (1 if is_pooled else len(pairs)) * r * r)
        batches.append((table.scope, proportions(table, View.CELLS, is_modified=is_modified)))
    scope, inference = joined_pairs(batches)
    _warn_of_empty_origins(scope, inference)
    return Result(
        scope=scope,
        inference=inference,
        level=level,
        labels={"measure": "transitions", **cell_labels(scope, 1)},
        columns=_tidy.TRANSITION,
        families=Families.of_distributions(r * r, r),
        values={
            "from_variable": None if is_pooled else variable_labels(scope, 0),
            "to_variable": None if is_pooled else variable_labels(scope, 1),
        },
        shows_pairs=len(pairs) == 1,
    )


def _flows(sample: Sample) -> tuple[Floats, Floats]:
    """Return the proportions and the counts in the table of each variable against the next."""
    first, second = pairs_of(sample.n_variables)
    is_known = sample.variance.identified_shares(sample, View.PAIRS)
    of_pairs = np.where(is_known, sample.shares(View.PAIRS), np.nan)
    of_steps = flat(of_pairs[:, second == first + 1])
    total = np.where(np.isnan(sample.n), sample.mass, sample.n)
    return of_steps, of_steps * total[:, None]


def flows(table: Table) -> pd.DataFrame:
    """Return a row for each cell of the table of each variable against the next."""
    r = len(table.scale)
    steps = len(table.variables) - 1
    _limits.check_rows(len(table.groups) * steps * r * r)
    step = np.arange(steps).repeat(r * r)
    share, count = table.sample.map(_flows)
    values = {
        "share": share,
        "count": count,
        "from_variable": variable_labels(table.scope, step),
        "to_variable": variable_labels(table.scope, step + 1),
    }
    return _tidy.frame(
        table.groups, len(step), _tidy.FLOW, values | cell_labels(table.scope, steps)
    )
