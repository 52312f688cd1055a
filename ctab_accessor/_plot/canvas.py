"""Figures that fit their labels, with a panel for each group. Labels are never read as math."""

from __future__ import annotations

import colorsys
import math
import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from .. import _limits
from .._data.table import Groups, Table
from .._display import printable
from .._errors import TableError, require_extra
from .._numerics.arrays import Array, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

Drawn: TypeAlias = "Axes | Array"

MOST_PANELS = 48
MOST_LABELS = 64
FONT = 9
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False, "fontsize": FONT}
LINE = 0.16
"""The height of a line of text, in inches."""
_LETTER = 0.078
# Okabe and Ito's colours, which stay distinct with every common kind of colour blindness.
_OKABE_ITO = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#F0E442",
    "#555555",
)

DETACHED = object()
"""As `ax`: draw on a figure that pyplot does not know of."""


def check_size(table: Table) -> None:
    """Refuse what cannot be drawn, before anything is computed for it."""
    require_extra("matplotlib", "plot", "Plotting")
    fix = "Select some groups first, or use plot.measure(...)."
    _limits.check(len(table.groups), MOST_PANELS, "Too many panels", fix)
    _limits.check(len(table.scale), MOST_LABELS, "Too many categories to plot", "Merge some first.")


def grid(table: Table, column: pd.Series[Any], *shape: int) -> Floats:
    """A result's column, with the groups first."""
    return column.to_numpy(float).reshape(len(table.groups), *shape)


def wrapped(texts: Sequence[str], width: int = 20) -> list[str]:
    """Long labels on several lines, about three at most. Line breaks are kept, and words whole."""
    fill = partial(textwrap.fill, break_long_words=False, break_on_hyphens=False)
    return [
        "\n".join(fill(line, max(width, len(line) // 3 + 4)) for line in text.split("\n"))
        for text in map(printable, texts)
    ]


def extent(texts: Sequence[str]) -> tuple[float, float]:
    """The width and height of the largest label, in inches."""
    lines = [line for text in texts for line in text.split("\n")]
    letters = (sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in line) for line in lines)
    return _LETTER * max(letters), LINE * max(text.count("\n") + 1 for text in texts)


@dataclass(frozen=True)
class Ticks:
    """Labels along an axis, with the room that they need in inches."""

    texts: list[str]
    slanted: bool
    pitch: float
    depth: float

    @classmethod
    def of(
        cls,
        labels: Sequence[str],
        pitch: float,
        *,
        across: bool,
        most: int = MOST_LABELS,
        letters: int = 20,
    ) -> Ticks:
        """Lay labels out at least `pitch` apart: `across` the page, or down it."""
        _limits.check(
            len(labels),
            most,
            "Too many labels to plot",
            "Merge categories, or use fewer variables.",
        )
        texts = wrapped(labels, letters)
        width, height = extent(texts)
        if not across:
            return cls(texts, False, max(pitch, height + 0.05), width)
        if width + 0.12 <= max(pitch, 4.5 / len(texts)):
            return cls(texts, False, max(pitch, width + 0.12), height)
        return cls(texts, True, max(pitch, 1.5 * height + 0.05), 0.72 * (width + height))

    @property
    def length(self) -> float:
        """The length of the axis."""
        return self.pitch * len(self.texts)

    def on_x(self, ax: Axes) -> None:
        """Put the labels at 0, 1, ... on the x axis."""
        slant: dict[str, Any] = {
            "rotation": 45,
            "ha": "right",
            "va": "center",
            "rotation_mode": "anchor",
        }
        label_ticks(ax.xaxis, self.texts, **(slant if self.slanted else {}))
        if self.slanted:
            ax.tick_params(axis="x", pad=4 + 26 * extent(self.texts)[1])

    def on_y(self, ax: Axes) -> None:
        """Put the labels at 0, 1, ... on the y axis."""
        label_ticks(ax.yaxis, self.texts)


def label_ticks(axis: Axis, texts: Sequence[str], **style: Any) -> None:
    """Put labels at 0, 1, ..., as plain text."""
    from .plain_ticks import set_labels

    set_labels(axis, texts, **PLAIN, **style)


def as_percent(axis: Axis) -> None:
    """Label shares as percentages, without a sign."""
    axis.set_major_formatter(lambda value, _: f"{round(100 * abs(value), 6):g}%")


def ink_on(fill: Any) -> str:
    """Black or white, whichever can be read on a colour."""
    from matplotlib.colors import to_rgb

    return "black" if np.dot(to_rgb(fill), [0.299, 0.587, 0.114]) > 0.55 else "white"


def name_axes(ax: Axes, x: str, y: str) -> None:
    """Name both axes."""
    across, down = wrapped([x, y], 30)
    ax.set_xlabel(across, **PLAIN)
    ax.set_ylabel(down, **PLAIN)


def plain_frame(ax: Axes) -> None:
    """Keep only the left and the bottom of the frame."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=FONT)


def colours(count: int, *, ordered: bool = False) -> list[Any]:
    """A ramp for an order, and else distinct hues: up to eight are safe for the colour-blind."""
    from matplotlib import colormaps

    if count <= len(_OKABE_ITO) and not ordered:
        return list(_OKABE_ITO[:count])
    if not ordered:  # neighbours are far apart on the wheel, and alternate in lightness
        hues = np.arange(count) * 0.382 % 1
        return [colorsys.hls_to_rgb(x, (0.36, 0.52, 0.68)[k % 3], 0.6) for k, x in enumerate(hues)]
    return list(colormaps["viridis"](np.linspace(0.05, 0.92, count)))


def _given(ax: Any, count: int) -> list[Axes]:
    from matplotlib.axes import Axes

    axes = list(np.ravel(np.asarray(ax, dtype=object)))
    if len(axes) != count or not all(isinstance(one, Axes) for one in axes):
        raise TableError(
            f"ax= must hold {count} matplotlib Axes, one for each panel. Pass that "
            "many, or leave it out."
        )
    return axes


def _figure(size: tuple[float, float], *, detached: bool) -> Figure:
    from matplotlib.figure import Figure

    if detached:
        figure = Figure(size)
    else:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size)
    figure.set_layout_engine("constrained", h_pad=0.08, w_pad=0.08)
    return figure


def stacked_axes(ax: Any, width: float, heights: Sequence[float]) -> list[Axes]:
    """Return the given axes, or new ones of these heights in inches, one above another."""
    if not (ax is None or ax is DETACHED):
        return _given(ax, len(heights))
    figure = _figure((width, sum(heights) + 0.65 * len(heights)), detached=ax is DETACHED)
    return list(figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0])


def _new(
    count: int, panel: tuple[float, float], side: tuple[float, float], *, detached: bool
) -> list[Axes]:
    columns = min(count, max(1, int(14 / panel[0]), round(math.sqrt(count * panel[1] / panel[0]))))
    rows = math.ceil(count / columns)
    columns = math.ceil(count / rows)
    size = columns * panel[0] + side[0], max(rows * panel[1], side[1])
    figure = _figure(size, detached=detached)
    grid = figure.add_gridspec(rows, columns)
    return [figure.add_subplot(grid[k]) for k in range(count)]


class Canvas:
    """A panel for each group, of a size in inches, and room at the side for a key."""

    def __init__(
        self,
        groups: Groups,
        ax: Any,
        panel: tuple[float, float],
        side: tuple[float, float] = (0, 0),
    ) -> None:
        require_extra("matplotlib", "plot", "Plotting")
        self.grouped = bool(groups.axes)
        self.is_own = ax is None or ax is DETACHED
        prefix = ", ".join(groups.names)
        titles = wrapped([f"{prefix}: {text}" for text in groups.texts(np.arange(len(groups)))], 28)
        panel = panel[0] + 0.1, panel[1] + 0.1 + (extent(titles)[1] + 0.1 if titles else 0)
        self.axes = (
            _new(len(groups), panel, side, detached=ax is DETACHED)
            if self.is_own
            else _given(ax, len(groups))
        )
        for one, title in zip(self.axes, titles, strict=False):
            one.set_title(title, **PLAIN)

    @property
    def result(self) -> Drawn:
        """The Axes, or an array of them if there are groups."""
        return np.array(self.axes, dtype=object) if self.grouped else self.axes[0]

    def legend(self, labels: Sequence[str], fills: Sequence[Any]) -> None:
        """One key to the colours, beside the panels."""
        from matplotlib.patches import Patch

        # The texts are set afterwards: matplotlib would skip a label that starts with "_".
        entries = [Patch(facecolor=fill) for fill in fills], ["label"] * len(labels)
        if self.is_own:
            legend = self.axes[0].figure.legend(*entries, loc="outside right upper", frameon=False)
        else:
            legend = self.axes[-1].legend(
                *entries, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
            )
        for text, label in zip(legend.get_texts(), wrapped(labels), strict=True):
            text.set(text=label, **PLAIN)


def legend_size(labels: Sequence[str]) -> tuple[float, float]:
    """The room that `Canvas.legend` needs."""
    width, height = extent(wrapped(labels))
    return width + 0.8, len(labels) * (height + 0.08) + 0.4
