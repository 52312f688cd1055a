"""Population totals: of each category, and of the gross flows from one wave to the next."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from .. import _limits, _tidy
from .._data.pairs import steps_of
from .._data.source import Source
from .._data.table import Table
from .._diagnostics import Cause, warn
from .._errors import choose, listing
from .._inference.families import Families
from .._inference.limits import Inference, Limits, WaldLimits
from .._inference.proportions import TotalLimits
from .._numerics.arrays import Floats, flat, ratio
from .._options import checked_level
from .._statistic import View
from .._variance.sample import Sample
from .catalogue import estimator
from .common import (
    IN_ONE_PSU,
    infer_groups,
    unexplained,
    variable_labels,
    warn_of_nan,
    warn_of_unusable_groups,
    with_nets,
)
from .result import Result
from .shares import cell_labels, joined_pairs

_NORMALISED = 1.5
"""Weights whose mean is below this were scaled to the sample, and not to a population."""


def _infer(view: View, is_wald: bool, sample: Sample) -> Inference:
    estimates = sample.totals(view)
    counts = sample.storage.total(lambda rows: rows.records.sums(view, rows.counts))
    limits: Limits = WaldLimits.of(estimates)
    if not is_wald:
        mean_weight = ratio(np.nansum(estimates.value, axis=1), flat(counts).sum(axis=1))[:, None]
        limits = TotalLimits(estimates.value, estimates.variance, estimates.dof, mean_weight)
    return Inference(estimates, limits, {"n": flat(counts)})


def _totals(view: View, is_wald: bool, table: Table) -> Inference:
    """Estimate the totals of a view in every group."""
    _limits.check_rows(table.sample.sums(view).size)
    warn_of_unusable_groups(table)
    inference = infer_groups(table, "Totals", partial(_infer, view, is_wald))
    lacks_error = unexplained(table, inference.estimates.std_error)
    warn_of_nan(
        table,
        lacks_error & (inference.estimates.dof < 1),
        "A total has no standard error",
        IN_ONE_PSU,
    )
    return inference


def _warn_if_too_low(names: Sequence[str], counted: Floats, population: Floats, n: float) -> None:
    """Warn of totals that lack those who were left out, or that are not of a population."""
    lacking = 1 - counted / population
    shown = [
        f"{100 * x:.2g}% for {name}" for name, x in zip(names, lacking, strict=True) if x > 1e-9
    ]
    if shown:
        warn(
            Cause.DROPPED_DATA,
            "The totals are too low, since those who were left out are in none of them: by "
            f"{listing(shown, quote=False)}.",
            "Use weights that allow for them, or incomplete='impute' for categories and 'mar' for "
            "flows.",
        )
    if counted.max() < _NORMALISED * n:
        warn(
            Cause.INFERENCE,
            f"The weights add up to {counted.max():,.0f}, about the size of the sample, so the "
            "totals are probably not those of a population.",
            "Pass weights that add up to its size, or totals in rake=.",
        )


def _of_categories(source: Source, level: float, is_wald: bool) -> Result:
    table = source.margins()
    t = len(table.variables)
    labels = table.scale.labels_and_nets
    inference = with_nets(table, partial(_totals, View.MARGINS, is_wald), t)
    value, n = (
        np.nansum(x.reshape(-1, t, len(labels))[..., : len(table.scale)], axis=(0, 2))
        for x in (inference.estimates.value, inference.details["n"])
    )
    _warn_if_too_low(table.variables, value, source.population(), n.min())
    variable, category = np.indices((t, len(labels))).reshape(2, -1)
    return Result(
        scope=table.scope,
        inference=inference,
        level=level,
        labels={
            "measure": "totals",
            "variable": variable_labels(table.scope, variable),
            "category": _tidy.Labels(labels, category),
        },
        columns=_tidy.CATEGORY_TOTAL,
        families=Families.one(len(variable)),
    )


def _of_flows(source: Source, level: float, is_wald: bool) -> Result:
    source.require_pairs("totals('flows')")
    steps = steps_of(source.variables)
    tables = source.pairs(steps) if len(steps) > 1 else [source.only_pair()]
    scope, inference = joined_pairs([(x.scope, _totals(View.CELLS, is_wald, x)) for x in tables])
    cells = len(scope.scale) ** 2
    value, n = (
        np.nansum(x.reshape(-1, len(steps), cells), axis=(0, 2))
        for x in (inference.estimates.value, inference.details["n"])
    )
    _warn_if_too_low([f"{x} to {y}" for _, x, y in steps], value, source.population()[1:], n.min())
    return Result(
        scope=scope,
        inference=inference,
        level=level,
        labels={"measure": "totals", **cell_labels(scope, 1)},
        columns=_tidy.FLOW_TOTAL,
        families=Families.one(cells),
        values={
            "from_variable": variable_labels(scope, 0),
            "to_variable": variable_labels(scope, 1),
        },
        shows_pairs=len(steps) == 1,
    )


@estimator("totals", takes_stacked_pairs=False, can_be_simulated=False)
def totals(
    source: Source, confidence_level: float = 0.95, interval: str = "auto", kind: str = "categories"
) -> Result:
    """Return a row for each variable and category, or for each step and cell."""
    estimate = choose("kind", kind, {"categories": _of_categories, "flows": _of_flows})
    is_wald = choose("interval", interval, {"auto": False, "wald": True})
    return estimate(source, checked_level(confidence_level), is_wald)
