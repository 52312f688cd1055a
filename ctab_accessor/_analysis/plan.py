"""Bind a measure to a table and its options, which fixes the rows of its result."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _limits, _tidy
from .._data.table import Table, refuse_unpaired, warn_of_unimputed
from .._measures.declaration import Measure, measure_named
from .._numerics.arrays import pairs_of
from .._statistic import Statistic, View
from .common import variable_labels
from .requirements import require_shape


class Plan(NamedTuple):
    """The statistics to estimate in each group, and the rows that they give."""

    measure: Measure
    statistics: list[Statistic]
    rows: int
    """How many rows each group gets: one for each statistic, times any pairs of cuts."""
    columns: dict[str, Any]
    """The columns that label those rows."""


def _merged(texts: Sequence[str]) -> str:
    """Return the label of some merged categories."""
    return ", ".join(texts if len(texts) <= 12 else [texts[0], "…", texts[-1]])


def _cut_columns(table: Table, lams: int) -> dict[str, Any]:
    texts = table.scale.texts
    s, t = (cut + 1 for cut in pairs_of(len(texts) - 1))
    middles = [_merged(texts[a:b]) for a, b in zip(s.tolist(), t.tolist(), strict=True)]
    return {
        "s": np.tile(s, lams),
        "t": np.tile(t, lams),
        "low": _tidy.Labels([_merged(texts[:k]) for k in range(len(texts))], np.tile(s, lams)),
        "middle": _tidy.Labels(middles, np.tile(np.arange(len(s)), lams)),
        "high": _tidy.Labels([_merged(texts[k:]) for k in range(len(texts))], np.tile(t, lams)),
    }


def _label_column(name: str, values: list[Any], repeats: int) -> Any:
    if name == "lam":
        return np.array(values).repeat(repeats)
    if isinstance(values[0], str | None) and len(set(values)) == 1:
        return values[0]
    return _tidy.Labels(values, np.arange(len(values)).repeat(repeats))


def plan_of(table: Table, name: str | Measure, **options: Any) -> Plan:
    """Check that a measure applies, and bind its options."""
    measure = measure_named(name)
    name = measure.name
    measure.check_options(options)
    require_shape(
        table,
        name,
        square=measure.square,
        variables=measure.min_variables,
        categories=measure.min_categories,
    )
    variants = measure.variants(table, **options)
    for variant in variants:
        if variant.statistic.view is not View.MARGINS:
            refuse_unpaired(table.why_unpaired, variant.labels.get("measure", name))
    of_pairs = [
        x.labels.get("measure", name) for x in variants if x.statistic.view is not View.MARGINS
    ]
    if of_pairs and table.observed is not None:
        warn_of_unimputed(" or ".join(dict.fromkeys(of_pairs)))
    r = len(table.scale)
    order = table.scale.order(name) if measure.ordinal else None
    labels = [{"measure": name, "lam": np.nan, "order": order, **x.labels} for x in variants]
    cuts = (r - 1) * (r - 2) // 2 if measure.collapsed else 1
    _limits.check_rows(len(table.groups) * len(variants) * cuts)
    columns = {key: _label_column(key, [row[key] for row in labels], cuts) for key in labels[0]}
    if table.pairs and "variable" in columns:
        columns["variable"] = variable_labels(table.scope, np.arange(2))
    if measure.collapsed:
        columns |= _cut_columns(table, len(variants))
    return Plan(measure, [x.statistic for x in variants], len(variants) * cuts, columns)
