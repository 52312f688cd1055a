"""Ribbons from each variable to the next."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._analysis import shares as distributions
from .._data.table import Table
from .._numerics.arrays import Floats
from .canvas import FONT, PLAIN, Canvas, Drawn, Ticks, check_size, colours, extent, grid, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GAP = 0.015
_BAR = 0.05


def _stacked(shares: Floats) -> Floats:
    """Where each category's bar starts."""
    return np.asarray(np.cumsum(shares + _GAP) - shares - _GAP)


def _ribbons(ax: Axes, k: int, table: Floats, fills: list[Any]) -> None:
    from matplotlib.collections import PolyCollection

    x = np.linspace(0, 1, 25)
    i, j = np.nonzero(table)
    leave = (_stacked(table.sum(axis=1))[:, None] + np.cumsum(table, axis=1) - table)[i, j]
    arrive = (_stacked(table.sum(axis=0)) + np.cumsum(table, axis=0) - table)[i, j]
    top = leave[:, None] + (arrive - leave)[:, None] * x * x * (3 - 2 * x)
    along = k + _BAR + (1 - 2 * _BAR) * np.concatenate([x, x[::-1]])
    outline = np.hstack([top, top[:, ::-1] + table[i, j][:, None]])
    ribbons = [np.column_stack([along, y]) for y in outline]
    ax.add_collection(
        PolyCollection(ribbons, facecolors=[fills[c] for c in i], alpha=0.5, linewidths=0)
    )


def _apart(places: Floats, pitch: float, end: float) -> Floats:
    """The places, pushed apart so that their labels do not overlap."""
    room = pitch * np.arange(len(places))
    pushed = np.maximum.accumulate(np.maximum(places - room, pitch / 2))
    return np.asarray(np.minimum(pushed, end - pitch / 2 - room[-1]) + room)


def _label_nodes(
    ax: Axes, margins: list[Floats], texts: list[str], pitch: float, end: float
) -> None:
    """Names and shares beside the outer nodes, and shares on the inner ones."""
    last = len(margins) - 1
    for k, margin in enumerate(margins):
        used = np.flatnonzero(margin)
        middle = _stacked(margin) + margin / 2
        if k in (0, last) and len(used):
            x, side = (last + 1.5 * _BAR, "left") if k else (-1.5 * _BAR, "right")
            for c, y in zip(used, _apart(middle[used], pitch, end), strict=True):
                ax.text(x, y, f"{texts[c]} ({margin[c]:.0%})", ha=side, va="center", **PLAIN)
        else:
            box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
            for c in np.flatnonzero(margin > 0.05):
                style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": FONT - 1}
                ax.text(k, middle[c], f"{margin[c]:.0%}", bbox=box, **style)


def flows(table: Table, ax: Any, *, ordered: bool | None = None) -> Drawn:
    """Ribbons as wide as the share that takes each path."""
    check_size(table)
    t = len(table.variables)
    r = len(table.scale)
    texts = wrapped(table.scale.texts)
    ticks = Ticks.of(table.variables, max(0.9, 4.4 / t), across=True)
    shares = np.nan_to_num(grid(table, distributions.flows(table)["share"], t - 1, r, r))
    width, line = extent([f"{text} (100%)" for text in texts])
    height = max(3.0, r * (line + 0.06))
    end = 1 + (r - 1) * _GAP
    side = width / ticks.pitch + 0.1
    canvas = Canvas(
        table.groups, ax, ((t - 1 + 2 * side) * ticks.pitch + 0.2, height + 0.3 + ticks.depth)
    )
    fills = colours(r, ordered=r > 2 and (table.scale.is_a_scale if ordered is None else ordered))
    for one, steps in zip(canvas.axes, shares, strict=True):
        margins = [*steps.sum(axis=2), steps[-1].sum(axis=0)]
        for k, step in enumerate(steps):
            _ribbons(one, k, step, fills)
        for k, margin in enumerate(margins):
            one.bar(np.full(r, k), margin, 2 * _BAR, _stacked(margin), color=fills)
        _label_nodes(one, margins, texts, end * (line + 0.02) / height, end)
        ticks.on_x(one)
        one.set(xlim=(-side, t - 1 + side), ylim=(end, 0), yticks=[])
        one.spines[:].set_visible(False)
        one.tick_params(length=0)
    return canvas.result
