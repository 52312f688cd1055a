"""Classifiers against the truth: overall, and class by class."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import _tidy
from .._data.pairs import pair_batch
from .._data.source import Source
from .._data.table import Pair, Table, position_of
from .._diagnostics import Cause, deduplicated, warn
from .._errors import TableError, listing
from .._inference.families import Families
from .._inference.limits import Inference, WaldLimits, arranged
from .._inference.proportions import WilsonLimits, specific_agreement_limits
from .._inference.rules import IntervalOptions
from .._measures.accuracy import ACCURACY, OVERALL, with_hits
from .._numerics.arrays import Indices, tree_concatenate
from .._options import choose_some, interval_options
from .._statistic import View
from .._storage.rows import Rows
from .._storage.stacking import Entries
from .catalogue import estimator
from .common import description_columns, variable_labels, warn_of_unusable_groups
from .measures import result_of
from .result import Result

KINDS = (*OVERALL, "recall", "precision", "f1")


def _read(source: Source, truth: Any) -> tuple[Table, Indices]:
    """Return each classifier as a stacked pair with the truth, and the truth's classes."""
    names = list(source.variables)
    truth = names[0] if truth is None else names[position_of(truth, names, "truth=")]
    table = source.predictions(truth)
    if not table.pairs:
        pairs = [Pair(x, truth, x) for x in table.variables if x != truth]
        table = pair_batch(replace(table, has_gaps=False), pairs, jointly=True)
    table = replace(table, sample=table.sample.transform(with_hits))
    margins = table.sample.counts(View.MARGINS).reshape(-1, len(table.pairs), 3, len(table.scale))
    is_class = margins[:, :, 0].any(axis=(0, 1))
    strays = margins[:, :, 1].sum(axis=0) * ~is_class
    if strays.any():
        counts = (
            f"{x:,.0f} of {p.y}" for p, x in zip(table.pairs, strays.sum(axis=1), strict=True) if x
        )
        labels = (table.scale.texts[k] for k in np.flatnonzero(strays.any(axis=0)).tolist())
        warn(
            Cause.LABELS,
            f"Some predictions are no class of {truth!r} ({listing(labels, quote=False)}), and "
            f"count as wrong: {listing(counts, quote=False)}.",
            "To leave those items out, list the labels in missing=.",
        )
    return table, np.flatnonzero(is_class)


def _outcomes(kind: str, rows: Rows) -> Entries:
    """Return whether each item was right, under its true class, its predicted one, or both."""
    truth, predicted, _ = rows.records.codes
    origin = np.arange(len(truth))
    is_right = truth == predicted
    if kind != "f1":
        return Entries.of_values(origin, truth if kind == "recall" else predicted, 1.0 * is_right)
    wrongly = Entries.of_values(origin, predicted, np.where(is_right, np.nan, 0.0))
    return tree_concatenate([Entries.of_values(origin, truth, 1.0 * is_right), wrongly])


def _by_class(table: Table, kind: str, classes: Indices, interval: str | None) -> Inference:
    """Estimate recall, precision or F1 in each class."""
    estimates = table.sample.means(partial(_outcomes, kind), len(table.scale)).columns(classes)
    assert estimates.size is not None
    n = np.where(table.is_sized, estimates.size, np.nan)
    if kind == "f1":  # from the share of right predictions among the items that it concerns
        share = estimates.value
        estimates = estimates.mapped(2 * share / (1 + share), 2 / (1 + share) ** 2)
    has_no_error = table.without_inference[:, None] | (interval is None)
    estimates = estimates._replace(variance=np.where(has_no_error, np.nan, estimates.variance))
    if table.sample.variance.is_multinomial:
        estimates = estimates._replace(covariance=None)
    wilson = WilsonLimits(
        estimates.value, estimates.std_error**2, n, estimates.dof, is_modified=True
    )
    limits = specific_agreement_limits(wilson) if kind == "f1" else wilson
    return Inference(
        estimates, WaldLimits.of(estimates) if interval == "wald" else limits, {"n": n}
    )


def _overall(table: Table, kind: str, options: IntervalOptions) -> Inference:
    """Estimate one score over all the classes."""
    inference = result_of(table, ACCURACY, options, kind=kind).inference
    return inference._replace(details={"n": inference.details["n"]})


@estimator("accuracy", kinds={kind: {"kind": kind} for kind in KINDS}, takes_stacked_pairs=False)
def accuracy(
    source: Source,
    confidence_level: float = 0.95,
    interval: str | None = "auto",
    kind: Any = None,
    truth: Any = None,
) -> Result:
    """Return a row for each kind, and for some kinds each class. Each classifier is a pair."""
    options = interval_options(interval, confidence_level)
    kinds = [name for name, _ in choose_some("kind", kind, dict.fromkeys(KINDS))]
    if interval not in (None, "auto", "wald") and OVERALL.keys().isdisjoint(kinds):
        raise TableError(f"{listing(kinds)} has no {interval} interval. Drop interval=.")
    table, classes = _read(source, truth)
    with deduplicated():
        warn_of_unusable_groups(table, inference=interval is not None)
        parts = [
            _overall(table, x, options) if x in OVERALL else _by_class(table, x, classes, interval)
            for x in kinds
        ]
    categories = [[-1] if x in OVERALL else list(range(len(classes))) for x in kinds]
    kind_of_row = np.arange(len(kinds)).repeat(list(map(len, categories)))
    return Result(
        scope=table.scope,
        inference=arranged(parts, np.hstack),
        level=options.level,
        labels={
            "measure": _tidy.Labels(kinds, kind_of_row),
            "category": _tidy.Labels(
                [table.scale.labels[k] for k in classes], np.concatenate(categories).astype(np.intp)
            ),
        },
        columns=_tidy.ACCURACY,
        families=Families(kind_of_row),
        values={
            "variables": description_columns(table.scope)["variables"],
            "variable": variable_labels(table.scope, 1),
        },
        null=0.0,
        shows_pairs=False,
        compares_pairs=len(source.variables) > 2,
    )
