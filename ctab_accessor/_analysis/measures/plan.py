"""A measure, bound to a table and its options."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import _limits, _tidy
from ..._data.table import Table
from ..._numerics.arrays import Mask, pairs_of
from ..._statistic import Measure
from ..checks import require_shape
from .catalogue import declaration_of
from .declaration import Declaration


class Plan(NamedTuple):
    """What to estimate in each group."""

    declared: Declaration
    measures: list[Measure]
    rows: int
    columns: dict[str, Any]
    """What labels each row of a group."""

    def named(self, flagged: Mask) -> str:
        """The name of the measure, or of those of its kinds that are flagged in some group."""
        names = self.columns["measure"]
        if not isinstance(names, _tidy.Labels):
            return self.declared.name
        return ", ".join(
            str(names.distinct[k]) for k in np.flatnonzero(flagged.any(axis=0)).tolist()
        )


def _merged(texts: Sequence[str]) -> str:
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


def plan(table: Table, name: str | Declaration, **options: Any) -> Plan:
    """Check that a measure applies, and bind its options."""
    declared = declaration_of(name)
    name = declared.name
    declared.check_options(options)
    require_shape(
        table,
        name,
        square=declared.square,
        variables=declared.variables,
        categories=declared.categories,
    )
    variants, r = declared.variants(table, **options), len(table.scale)
    order = table.scale.order(name) if declared.ordinal else None
    labels = [{"measure": name, "lam": np.nan, "order": order, **x.labels} for x in variants]
    cuts = (r - 1) * (r - 2) // 2 if declared.collapsed else 1
    _limits.check_rows(len(table.groups) * len(variants) * cuts)
    columns = {key: _label_column(key, [row[key] for row in labels], cuts) for key in labels[0]}
    if declared.collapsed:
        columns |= _cut_columns(table, len(variants))
    return Plan(declared, [x.measure for x in variants], len(variants) * cuts, columns)
