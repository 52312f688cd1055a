"""Forest plots: a line for each estimate, with its confidence interval."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import _limits
from .._analysis.catalogue import TEST_OPTIONS, refuse_options, resolved
from .._data.source import Source
from .._data.table import Groups
from .._diagnostics import Cause, withheld
from .._errors import TableError, require_extra
from .._labels.labels import text_of
from .._measures.declaration import MEASURES
from .canvas import (
    PLAIN,
    Canvas,
    Drawn,
    colours,
    extent,
    label_ticks,
    name_axes,
    plain_frame,
    stacked_axes,
    wrapped,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LINES = 300

_COMPOUND = {
    "from_variable": (["to_variable"], " to "),
    "from_category": (["to_category"], " → "),
    "category_1": (["category_2"], " ⇄ "),
    "group_1": (["group_2"], " − "),
    "low": (["middle", "high"], " | "),
}
"""The columns that label a line together with others: those others, and what joins them."""


def check_lines(count: int) -> None:
    """Refuse a forest that is too long to read."""
    _limits.check(count, MOST_LINES, "Too many lines to plot", "Select some groups first.")


def draw(
    frame: pd.DataFrame,
    labels: Sequence[str],
    ax: Any,
    across: str,
    down: str = "",
    null: float = 0.0,
) -> Axes:
    """Draw a frame's estimates. An infinite limit runs off the axis."""
    labels = wrapped(labels, 40)
    width, height = extent(labels)
    one = Canvas(Groups(()), ax, (width + 5, len(labels) * (height + 0.12) + 0.9)).axes[0]
    points = frame[["estimate", "conf_low", "conf_high"]].to_numpy(float).T
    finite = np.append(points, null)
    finite = finite[np.isfinite(finite)] if np.isfinite(finite).any() else np.zeros(1)
    room = 0.08 * (np.ptp(finite) or 1)
    ends = float(finite.min() - room), float(finite.max() + room)
    y = np.arange(len(frame))
    ink = colours(1)[0]
    one.plot(points[0], y, "o", color=ink, markersize=5)
    one.hlines(y, *np.clip(points[1:], *ends), color=ink)
    one.axvline(null, color="#999999", linewidth=0.8, zorder=0)
    label_ticks(one.yaxis, labels)
    one.set(xlim=ends, ylim=(len(frame) - 0.5, -0.5))
    name_axes(one, "", down)
    one.set_xlabel(across, **PLAIN)
    plain_frame(one)
    return one


def draw_panels(panels: Mapping[str, Sequence[tuple[str, Sequence[float]]]], ax: Any) -> Drawn:
    """Draw a forest for each unit, one above another. A line is a label, an estimate and limits."""
    require_extra("matplotlib", "plot", "Plotting")
    check_lines(sum(map(len, panels.values())))
    width, height = extent(wrapped([x for lines in panels.values() for x, _ in lines], 40))
    heights = [len(lines) * (height + 0.1) + 0.25 for lines in panels.values()]
    axes = stacked_axes(ax, width + 5, heights)
    for one, (across, lines) in zip(axes, panels.items(), strict=True):
        frame = pd.DataFrame([x for _, x in lines], columns=["estimate", "conf_low", "conf_high"])
        draw(frame, [label for label, _ in lines], one, across)
    return np.array(axes, dtype=object)


def _line_labels(groups: pd.DataFrame, rows: pd.DataFrame) -> list[str]:
    """Return a label for each line: its group, and whichever other columns tell the rows apart."""
    rows = rows.astype(object)
    parts = [groups[name].astype(object) for name in groups]
    always = {"variable", "category", "term", "rater"}
    for name in rows:
        differs = rows[name].nunique(dropna=False) > 1
        if name in _COMPOUND and (differs or name != "from_variable"):
            others, separator = _COMPOUND[name]
            parts.append(rows[[name, *others]].map(text_of).agg(separator.join, axis=1))
        elif name == "lam" and differs:
            parts.append(rows[name].map("λ={:g}".format))
        elif name in always or (name in ("measure", "arm") and differs):
            parts.append(rows[name])
    if not parts:
        parts = [rows["variables"] if "variables" in rows else rows["measure"]]
    return [
        ", ".join(text_of(x) for x in row if pd.isna(x) is not True)
        for row in zip(*parts, strict=True)
    ]


def _title(
    name: str, rows: pd.DataFrame, has_one_lam: bool, interval: str | None, level: float
) -> str:
    """Return the label of the axis: what is drawn, and with which interval."""
    title = str(rows["measure"].iloc[0]) if rows["measure"].nunique() == 1 else name
    if "control" in rows:
        title = f"{title.replace('_', ' ').capitalize()} against {text_of(rows['control'].iloc[0])}"
    if "group_1" in rows:
        title = f"Difference in {title}"
    if has_one_lam:
        title += f" (λ = {rows['lam'].iloc[0]:g})"
    if interval == "jackknife":
        title += ", corrected for bias"
    if interval is None:
        return title
    kind = {"auto": "", "adjusted": "", "wald": "Wald ", "wilson": "Wilson "}.get(
        interval, f"{interval} "
    )
    return f"{title}, with {100 * level:g}% {kind}interval"


def measure(source: Source, name: Any, ax: Any, /, **options: Any) -> Axes:
    """Draw a line for each group and row of anything that estimates something."""
    refuse_options(options, TEST_OPTIONS, "a plot")
    analysis, options = resolved(name, options)
    if "arm" in options and options.get("kind") is None and analysis.name == "treatment_effect":
        options["kind"] = "mean_difference"
    interval = options.pop("interval", analysis.unbiased_interval)
    with withheld(Cause.SPARSE_TEST):
        result = analysis.with_interval(source, interval, **options).without_tests()
    check_lines(len(result.scope.groups) * result.rows)
    nulls = np.unique(np.array(result.null, float))
    groups = result.shown_groups.names
    shown = [x for x in ("measure", "lam") if x not in (*result.columns, *groups)]
    frame = replace(result, columns=[*shown, *result.columns]).frame()
    rows = frame.iloc[:, len(groups) :]
    if "control" in rows and rows["measure"].nunique() > 1:
        raise TableError("The kinds of effect have different scales. Pass one in kind=.")
    if analysis.unbiased_interval == "jackknife":
        rows = rows.assign(estimate=rows["corrected"].clip(0, 1).fillna(rows["estimate"]))
    has_one_lam = (
        analysis.name in MEASURES
        and "lam" in MEASURES[analysis.name].options
        and rows["lam"].nunique() == 1
    )
    title = _title(analysis.name, rows, has_one_lam, interval, result.level)
    down = ", ".join(groups) if len(frame) > 3 and "control" not in rows else ""
    return draw(rows, _line_labels(frame[groups], rows), ax, title, down, float(nulls[0]))
