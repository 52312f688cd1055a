"""Annotated heat maps on one colour scale."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._data.table import Groups
from .._numerics.arrays import Array, Floats
from .canvas import FONT, Canvas, Drawn, Ticks, extent, name_axes

_MOST_ANNOTATED = 900


class Side(NamedTuple):
    """The name and the labels of a heat map's rows or columns."""

    name: str
    labels: Sequence[str]


def heatmap(
    groups: Groups,
    ax: Any,
    values: Floats,
    texts: Array,
    rows: Side,
    columns: Side,
    key: str,
    *,
    least: float | None,
) -> Drawn:
    """Draw (groups, rows, columns) of values. The scale diverges from 0 by at least `least`.

    With `least` None it runs upward from 0. NaN is grey.
    """
    annotated = values[0].size <= _MOST_ANNOTATED
    pitch = max(0.5, extent(texts.ravel().tolist())[0] + 0.1) if annotated else 0.2
    across = Ticks.of(columns.labels, max(pitch, 2.4 / len(columns.labels)), across=True)
    down = Ticks.of(
        rows.labels,
        max(0.22 + extent(texts.ravel().tolist())[1] if annotated else 0.2, 2.2 / len(rows.labels)),
        across=False,
    )
    panel = (
        across.length + max(down.depth, across.depth * across.slanted) + 0.7,
        down.length + across.depth + 0.7,
    )
    canvas = Canvas(groups, ax, panel, side=(1.1, 0))

    from matplotlib import colormaps

    top = max(float(np.nan_to_num(np.abs(values)).max()), least or 1e-9)
    colours = colormaps["Blues" if least is None else "PuOr_r"].with_extremes(bad="#eeeeee")
    for one, numbers, words in zip(canvas.axes, values, texts, strict=True):
        image = one.imshow(
            numbers,
            colours,
            vmin=0 if least is None else -top,
            vmax=top,
            aspect="auto",
            interpolation="none",
        )
        across.on_x(one)
        down.on_y(one)
        name_axes(one, columns.name, rows.name)
        one.tick_params(length=0)
        one.grid(visible=False)
        one.spines[:].set_color("#bbbbbb")
        for i, j in np.argwhere(words != "") if annotated else ():
            ink = "white" if abs(numbers[i, j]) > 0.65 * top else "black"
            one.text(j, i, words[i, j], ha="center", va="center", color=ink, fontsize=FONT)
    height = canvas.axes[0].figure.bbox.height / canvas.axes[0].figure.dpi
    bar = canvas.axes[0].figure.colorbar(
        image, ax=canvas.axes, shrink=min(1, 4 / height), pad=0.02, fraction=0.05
    )
    bar.set_label(key, fontsize=FONT)
    bar.ax.tick_params(labelsize=FONT)
    return canvas.result
