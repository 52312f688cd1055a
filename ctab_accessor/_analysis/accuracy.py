"""Classifiers against the truth: overall, and class by class."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import _tidy
from .._data.pairs import pair_batch
from .._data.source import Source
from .._data.table import Pair, Table, position_of
from .._diagnostics import Cause, deduplicated, warn
from .._errors import listing
from .._inference.adjusted import Wilson
from .._inference.intervals import IntervalMethod, Intervals
from .._measures.accuracy import ACCURACY, OVERALL, with_hits
from .._numerics.arrays import Floats, Indices, tree_concatenate
from .._options import choose_some, interval_method
from .._statistic import View
from .._storage.rows import Rows
from .._storage.stacking import Entries
from .common import wald_limits, warn_of_unusable_groups
from .compare import Comparable, comparable_measure
from .plan import plan_of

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
            f"count as wrong: {listing(counts, quote=False)}. To leave those items out, list the "
            "labels in missing=.",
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


def _by_class(
    table: Table, kind: str, classes: Indices, method: IntervalMethod
) -> tuple[Comparable, Intervals, Floats]:
    found = table.sample.means(partial(_outcomes, kind), len(table.scale)).columns(classes)
    assert found.size is not None
    n = np.where(table.is_sized, found.size, np.nan)
    wilson = Wilson(method.level)
    if kind == "f1":  # from the share of right predictions among the items that it concerns
        found = found.mapped(2 * found.value / (1 + found.value), 2 / (1 + found.value) ** 2)
    each = Comparable.of(table, found, None, {})
    variance = each.std_error**2 * (method.name != "none" or np.nan)
    low, high, names = (wilson.of_specific_agreement if kind == "f1" else wilson)(
        found.value, variance, n, found.dof
    )
    if method.name == "wald":
        low, high, name = wald_limits(table, found.value, each.std_error, method.level).values()
        names = np.full(names.shape, name)
    else:
        each = each._replace(limits=np.stack([low, high], axis=-1))
    nothing = np.full(low.shape, np.nan)
    return each, Intervals(each.value, np.sqrt(variance), low, high, nothing, nothing > 0, names), n


def _estimate(
    source: Source, method: IntervalMethod, kind: Any, truth: Any
) -> tuple[Comparable, Intervals, Floats]:
    """Return every kind side by side, in each group and for each classifier."""
    kinds = [x for x, _ in choose_some("kind", kind, dict.fromkeys(KINDS))]
    table, classes = _read(source, truth)
    parts = []
    with deduplicated():
        warn_of_unusable_groups(table, inference=method.name != "none")
        for name in kinds:
            if name in OVERALL:
                each, found = comparable_measure(table, plan_of(table, ACCURACY, kind=name), method)
                parts.append((each, found._replace(skewed=None), table.sample.n[:, None]))
            else:
                parts.append(_by_class(table, name, classes, method))
    each = parts[0][0]
    value, error, limits, intervals, n = tree_concatenate(
        [(x.value, x.std_error, x.limits, found, n) for x, found, n in parts], axis=1
    )
    category = [[-1] if name in OVERALL else list(range(len(classes))) for name in kinds]
    labels = {
        "measure": _tidy.Labels(kinds, np.arange(len(kinds)).repeat(list(map(len, category)))),
        "category": _tidy.Labels(
            [table.scale.labels[k] for k in classes], np.concatenate(category)
        ),
    }

    def covariance(groups: Indices) -> Floats:
        return tree_concatenate([x.covariance(groups) for x, *_ in parts if x.covariance], axis=1)

    shared = covariance if each.covariance else None
    family = np.arange(value.shape[1])
    return Comparable(table, value, error, limits, shared, labels, family), intervals, n


def accuracy(source: Source, method: IntervalMethod, kind: Any, truth: Any) -> pd.DataFrame:
    """Return a row for each group, classifier and kind, and for some kinds each class."""
    each, found, n = _estimate(source, method, kind, truth)
    table = each.table
    rows = n.shape[1]
    groups = table.outer_groups
    pair = np.arange(len(table.pairs)).repeat(rows)
    values = {
        k: x.reshape(len(groups), -1)
        for k, x in {**found._asdict(), "n": n}.items()
        if x is not None
    }
    values |= {
        k: x._replace(codes=np.tile(x.codes, len(table.pairs))) for k, x in each.labels.items()
    }
    values["variable"] = _tidy.Labels([x.y for x in table.pairs], pair)
    values["variables"] = _tidy.Labels([f"{x.x}, {x.y}" for x in table.pairs], pair)
    return _tidy.frame(groups, len(pair), _tidy.ACCURACY, values | {"lam": np.nan})


def comparable(
    source: Source, level: float, interval: str | None, kind: Any = None, truth: Any = None
) -> Comparable:
    """Return the classifiers' estimates. Those of a single classifier are compared by group."""
    each = _estimate(source, interval_method(interval or "auto", 0.95), kind, truth)[0]
    table = each.table
    if len(table.pairs) > 1:
        return each
    return each._replace(table=replace(table, groups=table.outer_groups, pairs=()))
