"""The distribution of each variable: side by side, stacked, or over the waves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._analysis.measures import measure
from .._analysis.shares import shares
from .._data.source import TableSource
from .._data.table import Groups, Table, position_of
from .._diagnostics import collected
from .._numerics.arrays import Floats
from .canvas import (
    FONT,
    Canvas,
    Drawn,
    Ticks,
    as_percent,
    check_size,
    colours,
    grid,
    ink_on,
    legend_size,
    name_axes,
    plain_frame,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_LABELLED = 0.07


def _shares(table: Table) -> Floats:
    check_size(table)
    with collected():  # they are of the intervals, which are not drawn
        return grid(
            table,
            shares(TableSource(table.without_nets())).frame()["share"],
            len(table.variables),
            len(table.scale),
        )


def margins(table: Table, ax: Any) -> Drawn:
    """A bar for each variable in each category."""
    t = len(table.variables)
    r = len(table.scale)
    found = _shares(table)
    ticks = Ticks.of(table.scale.texts, max(0.07 * t + 0.2, 3 / r), across=True)
    panel = ticks.length + max(0.9, ticks.depth * ticks.slanted), 2.6 + ticks.depth
    canvas = Canvas(table.groups, ax, panel, legend_size(table.variables))
    fills = colours(t)
    for one, group in zip(canvas.axes, found, strict=True):
        for k, fill in enumerate(fills):
            places = np.arange(r) + 0.8 * ((k + 0.5) / t - 0.5)
            one.bar(places, np.nan_to_num(group[k]), 0.8 / t, color=fill)
        ticks.on_x(one)
        one.set_ylim(0, 1.05 * float(np.nanmax(found)))
        as_percent(one.yaxis)
        name_axes(one, "", "Share")
        plain_frame(one)
    canvas.legend(table.variables, fills)
    return canvas.result


def _diverging(r: int) -> list[Any]:
    from matplotlib import colormaps

    places = np.linspace(0.2, 0.8, r) if r > 2 else np.array([0.28, 0.72])
    return ["#d4d4d4" if 2 * k == r - 1 else colormaps["PuOr"](x) for k, x in enumerate(places)]


def _stack(ax: Axes, widths: Floats, starts: Floats, fills: list[Any]) -> None:
    for width, start, fill in zip(widths.T, starts.T, fills, strict=True):
        ax.barh(range(len(width)), width, 0.78, start, color=fill, edgecolor="white", linewidth=0.5)
        for y in np.flatnonzero(width >= _LEAST_LABELLED).tolist():
            text = f"{100 * width[y]:.0f}"
            x = start[y] + width[y] / 2
            ax.text(x, y, text, ha="center", va="center", color=ink_on(fill), fontsize=FONT - 1)


def bars(table: Table, ax: Any, *, ordered: bool, sort: bool = False) -> Drawn:
    """A stacked bar for each variable. On a scale, the bars are centred on its middle."""
    r = len(table.scale)
    found = np.nan_to_num(_shares(table))
    below = found @ np.clip(r / 2 - np.arange(r), 0, 1) * ordered
    means = np.tensordot(table.sample.mass, found, 1) @ table.scale.scores(None)
    rows = np.argsort(-(means / table.sample.mass.sum()).round(12) * sort, kind="stable")
    ticks = Ticks.of([table.variables[k] for k in rows], 0.27, across=False, most=300, letters=36)
    panel = ticks.depth + (6.2 if len(found) == 1 else 4.6), ticks.length + 0.8
    canvas = Canvas(table.groups, ax, panel, legend_size(table.scale.texts))
    fills = _diverging(r) if ordered else colours(r)
    starts = found.cumsum(axis=2) - found - below[..., None]
    for one, widths, start in zip(canvas.axes, found, starts, strict=True):
        _stack(one, widths[rows], start[rows], fills)
        ticks.on_y(one)
        reach = -below.max() - 0.02 * ordered, (found.sum(axis=2) - below).max() + 0.02 * ordered
        one.set(xlim=reach, ylim=(len(rows) - 0.4, -0.6))
        if ordered:
            one.axvline(0, color="#555555", linewidth=0.8, zorder=0)
        as_percent(one.xaxis)
        name_axes(one, "Share of answers", "")
        plain_frame(one)
    canvas.legend(table.scale.texts, fills)
    return canvas.result


def likert(table: Table, ax: Any, *, sort: bool = False) -> Drawn:
    """Diverging bars, which need an order."""
    check_size(table)
    table.scale.order("plot.likert")
    return bars(table, ax, ordered=True, sort=sort)


def trend(table: Table, ax: Any, level: float = 0.95, *, ordered: bool | None = None) -> Drawn:
    """A line for each category, in a band of its intervals."""
    check_size(table)
    t = len(table.variables)
    r = len(table.scale)
    frame = shares(TableSource(table.without_nets()), level).frame()
    share, low, high = (grid(table, frame[x], t, r) for x in ("share", "conf_low", "conf_high"))
    ticks = Ticks.of(table.variables, max(0.3, 4 / t), across=True)
    panel = ticks.length + max(0.9, ticks.depth * ticks.slanted), 2.8 + ticks.depth
    canvas = Canvas(table.groups, ax, panel, legend_size(table.scale.texts))
    fills = colours(r, ordered=r > 2 and (table.scale.is_a_scale if ordered is None else ordered))
    for g, one in enumerate(canvas.axes):
        for k, fill in enumerate(fills):
            one.fill_between(
                range(t), low[g, :, k], high[g, :, k], color=fill, alpha=0.18, linewidth=0
            )
            one.plot(share[g, :, k], "o-", color=fill, markersize=4)
        ticks.on_x(one)
        one.set(xlim=(-0.3, t - 0.7), ylim=(0, 1.05 * np.nanmax([share, high], initial=0.01)))
        as_percent(one.yaxis)
        name_axes(one, "", f"Share, with {100 * level:g}% interval" if table.is_sized else "Share")
        plain_frame(one)
    canvas.legend(table.scale.texts, fills)
    return canvas.result


def group_trends(
    table: Table, ax: Any, level: float, scores: Any = None, category: Any = None
) -> Axes:
    """A line for each group on one pair of axes: its mean score, or its share of one category."""
    check_size(table)
    t = len(table.variables)
    count = len(table.groups)
    if category is None:
        frame = measure(TableSource(table), "means", confidence_level=level, scores=scores)
        name = "Mean score"
    else:
        k = position_of(category, table.scale.texts, "category=")
        frame = shares(TableSource(table.without_nets()), level).frame()[k :: len(table.scale)]
        name = f"Share of {table.scale.texts[k]}"
    value, low, high = (grid(table, frame[x], t) for x in ("estimate", "conf_low", "conf_high"))
    ticks = Ticks.of(table.variables, max(0.3, 4 / t), across=True)
    names = table.groups.texts(np.arange(count))
    panel = ticks.length + max(0.9, ticks.depth * ticks.slanted), 2.8 + ticks.depth
    canvas = Canvas(Groups(()), ax, panel, legend_size(names) if names else (0, 0))
    fills = colours(count)
    (one,) = canvas.axes
    for g, fill in enumerate(fills):  # a little apart, so that no interval hides another
        places = np.arange(t) + min(0.06, 0.4 / count) * (g - (count - 1) / 2)
        one.vlines(places, low[g], high[g], color=fill, linewidth=1)
        one.plot(places, value[g], "o-", color=fill, markersize=4)
    ticks.on_x(one)
    one.set_xlim(-0.3, t - 0.7)
    if category is not None:
        one.set_ylim(bottom=0)
        as_percent(one.yaxis)
    name_axes(one, "", f"{name}, with {100 * level:g}% interval" if table.is_sized else name)
    plain_frame(one)
    if names:
        canvas.legend(names, fills)
    return one
