"""The plots that are heat maps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from .. import _limits
from .._analysis import measures
from .._analysis import shares as distributions
from .._analysis.models.fit import fit
from .._analysis.models.own import UserModel
from .._analysis.requirements import require_shape
from .._data.pairs import steps_of
from .._data.source import Source, TableSource
from .._data.table import Groups, Table
from .._diagnostics import Cause, collected, withheld
from .._display import number
from .._errors import TableError
from .._labels.axes import Axis
from .._numerics.arrays import Array, Floats
from .._options import checked_lams
from .._statistic import View
from .canvas import MOST_LABELS, Drawn, check_size, grid
from .heatmap import Side, heatmap


def _texts(values: Floats, style: str) -> Array:
    return np.array(["" if np.isnan(x) else format(x, style) for x in values.ravel()]).reshape(
        values.shape
    )


def asymmetry(table: Table, ax: Any) -> Drawn:
    """How far each cell exceeds its mirror, as a colour and as a number, above its count."""
    require_shape(table, "plot.asymmetry", square=True)
    check_size(table)
    r = len(table.scale)
    frame = distributions.flows(table)
    shares = grid(table, frame["share"], r, r)
    counts = grid(table, frame["count"], r, r)
    excess = np.where(np.eye(r, dtype=bool), np.nan, 100 * (shares - shares.swapaxes(1, 2)))
    decimals = 2 if np.nan_to_num(excess).max() < 1 else 1

    def text(excess: float, count: float) -> str:
        shown = "" if np.isnan(count) else f"({number(round(count, 1 if table.is_sized else 4))})"
        signed = f"{excess:+.{decimals}f}".replace("-", "−") if round(excess, decimals) else "0"
        return shown if np.isnan(excess) else f"{signed}\n{shown}"

    rows, columns = (Side(name, table.scale.texts) for name in table.variables)
    with np.errstate(invalid="ignore"):
        texts = np.vectorize(text, otypes=[str])(excess, counts)
    key = "Excess over the mirror cell, in % of all\n(counts in brackets)"
    return heatmap(table.groups, ax, excess, texts, rows, columns, key, least=0.1)


def cuts(table: Table, ax: Any, lam: float = 0) -> Drawn:
    """Ω_st by its two cuts."""
    if len(checked_lams(lam)) > 1:
        raise TableError("plot.cuts draws one value of lam. Pass one number.")
    check_size(table)
    r = len(table.scale)
    frame = measures.measure(TableSource(table), "collapsed_submeasures", interval=None, lam=lam)
    values = np.full((len(table.groups), r - 2, r - 2), np.nan)
    group = np.arange(len(frame)) // (len(frame) // len(table.groups))
    values[group, frame["s"] - 1, frame["t"] - 2] = frame["estimate"]
    texts = table.scale.texts
    rows = Side("First cut, after", texts[:-2])
    columns = Side("Second cut, after", texts[1:-1])
    key = f"Submeasure (λ = {frame['lam'].iloc[0]:g})"
    return heatmap(table.groups, ax, values, _texts(values, ".3f"), rows, columns, key, least=None)


def residuals(table: Table, ax: Any, model: str | UserModel, scores: Any = None) -> Drawn:
    """Adjusted residuals. The first half of the variables runs down, and the rest across."""
    check_size(table)
    half = (len(table.variables) + 1) // 2
    _limits.check(
        len(table.scale) ** half, MOST_LABELS, "Too many rows to plot", "Use fit(...).cells."
    )
    rows, columns = (
        Side(
            " / ".join(names),
            [" /\n".join(x) for x in product(table.scale.texts, repeat=len(names))],
        )
        for names in (table.variables[:half], table.variables[half:])
    )
    with withheld(Cause.SPARSE_TEST):
        result = fit(table, model, scores)
    values = grid(table, result.cells["residual"], len(rows.labels), len(columns.labels))
    key = f"Adjusted residual under {result.summary['model'].iloc[0]}"
    return heatmap(
        table.groups, ax, values, _texts(values.round(1) + 0.0, ".1f"), rows, columns, key, least=3
    )


def transitions_of(tables: Sequence[Table], ax: Any) -> Drawn:
    """Row percentages, with a panel for each group and step, which may come in batches."""
    first = tables[0]
    r = len(tables[0].scale)
    outer = first.outer_groups
    steps = [tuple[str, ...]((pair.x, pair.y)) for table in tables for pair in table.pairs] or [
        first.variables
    ]
    named = Axis("step", pd.Index([f"{x} to {y}" for x, y in steps]))
    groups = Groups((*outer.axes, named)) if len(steps) > 1 else outer
    check_size(replace(first, groups=groups))
    with collected():  # they are of the intervals, which are not drawn
        found = [
            distributions.proportions(table, View.CELLS, is_modified=False).estimates.value
            for table in tables
        ]
    values = 100 * np.hstack([x.reshape(len(outer), -1) for x in found]).reshape(-1, r, r)
    rows, columns = (
        Side(x, first.scale.texts) for x in (steps[0] if len(steps) == 1 else ("From", "To"))
    )
    texts = np.where((values > 0) & (values < 0.5), "<1", _texts(values, ".0f"))
    return heatmap(groups, ax, values, texts, rows, columns, "% of the row", least=None)


def transitions(source: Source, ax: Any, *, pooled: bool = False) -> Drawn:
    """From each variable to the next, or over all the steps."""
    steps = steps_of(source.variables)
    if pooled and len(steps) > 1:
        return transitions_of([replace(source.pooled(steps), variables=("From", "To"))], ax)
    return transitions_of(list(source.pairs(steps)), ax)
