"""Each kind of plot."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import _limits
from .._analysis import shares as distributions
from .._analysis.checks import checked_lams, require_shape
from .._analysis.measures import results as measures
from .._analysis.measures.intervals import Intervals
from .._analysis.models.fit import fit
from .._display import number
from .._errors import TableError, collect_warnings
from .._intake.table import Table
from .._stats.numerics.arrays import Array, Floats
from .canvas import (
    MOST_LABELS,
    Canvas,
    Drawn,
    Ticks,
    colours,
    legend_size,
    name_axes,
    plain_frame,
)
from .heatmap import Side, heatmap

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GAP = 0.015  # between the categories of an alluvial diagram
_BAR = 0.05


def _grid(table: Table, column: pd.Series[Any], *shape: int) -> Floats:
    return column.to_numpy(float).reshape(len(table.groups), *shape)


def _texts(values: Floats, style: str) -> Array:
    return np.array(["" if np.isnan(x) else format(x, style) for x in values.ravel()]).reshape(
        values.shape
    )


def _check_categories(table: Table) -> int:
    _limits.check(len(table.scale), MOST_LABELS, "Too many categories to plot", "Merge some first.")
    return len(table.scale)


def asymmetry(table: Table, ax: Any) -> Drawn:
    """Counts, coloured by how far each exceeds its mirror."""
    require_shape(table, "plot.asymmetry", square=True)
    r, frame = _check_categories(table), distributions.flows(table)
    shares, counts = _grid(table, frame["share"], r, r), _grid(table, frame["count"], r, r)
    excess = np.where(np.eye(r, dtype=bool), np.nan, 100 * (shares - shares.swapaxes(1, 2)))
    texts = np.vectorize(number, otypes=[str])(counts.round(1 if table.is_sized else 4))
    rows, columns = (Side(name, table.scale.texts) for name in table.variables)
    return heatmap(
        table.groups,
        ax,
        excess,
        texts,
        rows,
        columns,
        "Excess over mirror cell (% of all)",
        least=0.1,
    )


def cuts(table: Table, ax: Any, lam: float = 0) -> Drawn:
    """Ω_st by its two cuts."""
    if len(checked_lams(lam)) > 1:
        raise TableError("plot.cuts draws one value of lam. Pass one number.")
    r = _check_categories(table)
    frame = measures.measure(table, "collapsed_submeasures", Intervals.of(None, 0.95), lam=lam)
    values = np.full((len(table.groups), r - 2, r - 2), np.nan)
    group = np.arange(len(frame)) // (len(frame) // len(table.groups))
    values[group, frame["s"] - 1, frame["t"] - 2] = frame["estimate"]
    texts = table.scale.texts
    rows, columns = Side("First cut, after", texts[:-2]), Side("Second cut, after", texts[1:-1])
    key = f"Submeasure (λ = {frame['lam'].iloc[0]:g})"
    return heatmap(table.groups, ax, values, _texts(values, ".3f"), rows, columns, key, least=None)


def residuals(table: Table, ax: Any, model: str, scores: Any = None) -> Drawn:
    """Adjusted residuals. The first half of the variables runs down, and the rest across."""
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
    result = fit(table, model, scores)
    values = _grid(table, result.cells["residual"], len(rows.labels), len(columns.labels))
    key = f"Adjusted residual under {result.summary['model'].iloc[0]}"
    return heatmap(
        table.groups, ax, values, _texts(values.round(1) + 0.0, ".1f"), rows, columns, key, least=3
    )


def margins(table: Table, ax: Any) -> Drawn:
    """A bar for each variable in each category."""
    t, r = len(table.variables), _check_categories(table)
    with collect_warnings():  # they are of the intervals, which are not drawn
        shares = _grid(table, distributions.shares(table)["share"], t, r)
    ticks = Ticks.of(table.scale.texts, max(0.07 * t + 0.2, 3 / r), across=True)
    panel = ticks.length + max(0.9, ticks.depth * ticks.slanted), 2.6 + ticks.depth
    canvas, fills = Canvas(table.groups, ax, panel, legend_size(table.variables)), colours(t)

    from matplotlib.ticker import PercentFormatter

    for one, group in zip(canvas.axes, shares, strict=True):
        for k, fill in enumerate(fills):
            one.bar(
                np.arange(r) + 0.8 * ((k + 0.5) / t - 0.5),
                np.nan_to_num(group[k]),
                0.8 / t,
                color=fill,
            )
        ticks.on_x(one)
        one.set_ylim(0, 1.05 * float(np.nanmax(shares)))
        one.yaxis.set_major_formatter(PercentFormatter(1))
        name_axes(one, "", "Share")
        plain_frame(one)
    canvas.legend(table.variables, fills)
    return canvas.result


def _stacked(shares: Floats) -> Floats:
    """Where each category's bar starts."""
    return np.asarray(np.cumsum(shares + _GAP) - shares - _GAP)


def _alluvial(ax: Axes, steps: Floats, fills: list[Any]) -> None:
    from matplotlib.collections import PolyCollection

    x = np.linspace(0, 1, 25)
    ease = x * x * (3 - 2 * x)
    for k, table in enumerate(steps):
        i, j = np.nonzero(table)
        leave = (_stacked(table.sum(axis=1))[:, None] + np.cumsum(table, axis=1) - table)[i, j]
        arrive = (_stacked(table.sum(axis=0)) + np.cumsum(table, axis=0) - table)[i, j]
        top = leave[:, None] + (arrive - leave)[:, None] * ease
        along = k + _BAR + (1 - 2 * _BAR) * np.concatenate([x, x[::-1]])
        outline = np.hstack([top, top[:, ::-1] + table[i, j][:, None]])
        ribbons = [np.column_stack([along, y]) for y in outline]
        ax.add_collection(
            PolyCollection(ribbons, facecolors=[fills[c] for c in i], alpha=0.5, linewidths=0)
        )
    for k, margin in enumerate([*steps.sum(axis=2), steps[-1].sum(axis=0)]):
        ax.bar(np.full(len(margin), k), margin, 2 * _BAR, _stacked(margin), color=fills)


def flows(table: Table, ax: Any) -> Drawn:
    """Ribbons as wide as the share that takes each path."""
    t, r = len(table.variables), _check_categories(table)
    shares = _grid(table, distributions.flows(table)["share"], t - 1, r, r)
    ticks = Ticks.of(table.variables, max(0.9, 3.6 / t), across=True)
    panel = ticks.length + 0.3 + ticks.depth * ticks.slanted, 3.2 + ticks.depth
    canvas = Canvas(table.groups, ax, panel, legend_size(table.scale.texts))
    fills = colours(r, ordered=table.scale.is_ordered)
    for one, steps in zip(canvas.axes, shares, strict=True):
        _alluvial(one, steps, fills)
        ticks.on_x(one)
        one.set(xlim=(-0.2, t - 0.8), ylim=(1 + (r - 1) * _GAP, 0), yticks=[])
        one.spines[:].set_visible(False)
        one.tick_params(length=0)
    canvas.legend(table.scale.texts, fills)
    return canvas.result
