"""Forest plots: a line for each estimate, with its confidence interval."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import _limits
from .._analysis import measures
from .._analysis.measures import soundest_method
from .._analysis.plan import plan_of
from .._data.table import Groups, Table
from .._diagnostics import Cause, collected, withheld
from .._errors import TableError
from .._labels.labels import text_of
from .._measures.declaration import MEASURES
from .._options import interval_method
from .canvas import PLAIN, Canvas, colours, extent, label_ticks, name_axes, plain_frame, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LINES = 300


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
    """Draw a frame's estimates, or its corrected ones. An infinite limit runs off the axis."""
    labels = wrapped(labels, 40)
    width, height = extent(labels)
    one = Canvas(Groups(()), ax, (width + 5, len(labels) * (height + 0.12) + 0.9)).axes[0]
    shown = frame["estimate"]
    if "corrected" in frame:
        shown = frame["corrected"].clip(0, 1).fillna(shown)
    points = np.array([shown, frame["conf_low"], frame["conf_high"]], float)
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


def _labels(table: Table, frame: pd.DataFrame) -> list[str]:
    """Return a label for each line, from whichever columns tell the rows apart."""
    parts = [table.groups.texts(np.arange(len(frame)) // (len(frame) // len(table.groups)))]
    if frame["measure"].nunique() > 1:
        parts.append(frame["measure"].tolist())
    parts += [list(map(text_of, frame[x])) for x in ("variable", "category") if x in frame]
    if "middle" in frame:
        parts.append((frame["low"] + " | " + frame["middle"] + " | " + frame["high"]).tolist())
    if frame["lam"].nunique() > 1:
        parts.append([f"λ={lam:g}" for lam in frame["lam"]])
    rows = zip(*filter(None, parts), strict=True)
    return [", ".join(row) for row in rows] or frame["variables"].tolist()


def measure(table: Table, ax: Any, name: str, **options: Any) -> Axes:
    """A line for each group and row of a measure."""
    level = options.pop("confidence_level", 0.95)
    draws = options.pop("n_resamples", 999), options.pop("rng", None)
    method = soundest_method(name, level)
    if "interval" in options:
        method = interval_method(options.pop("interval"), level, *draws)
    with collected():
        check_lines(len(table.groups) * plan_of(table, name, **options).rows)
    with withheld(Cause.SPARSE_TEST):
        frame = measures.measure(table, name, method, **options)
    title = frame["measure"].iloc[0] if frame["measure"].nunique() == 1 else name
    if "lam" in MEASURES[name].options and frame["lam"].nunique() == 1:
        title += f" (λ = {frame['lam'].iloc[0]:g})"
    title += ", corrected for bias" * (method.name == "jackknife")
    if method.name != "none":
        kind = {"wald": "Wald ", "adjusted": "", "auto": ""}.get(method.name, f"{method.name} ")
        title += f", with {100 * method.level:g}% {kind}interval"
    down = ", ".join(table.groups.names) if len(frame) > 3 else ""
    return draw(frame, _labels(table, frame), ax, title, down)


def effects(frame: pd.DataFrame, ax: Any, level: float) -> Axes:
    """A line for each row of `treatment_effect`."""
    check_lines(len(frame))
    if frame["measure"].nunique() > 1:
        raise TableError("The kinds of effect have different scales. Pass one in kind=.")
    kind = frame["measure"].iloc[0]
    control = text_of(frame["control"].iloc[0])
    groups = list(frame.columns[: list(frame.columns).index("variable")])
    names = [*groups, *["arm"] * (frame["arm"].nunique() > 1), "variable"]
    labels = [", ".join(map(text_of, row)) for row in frame[names].itertuples(index=False)]
    title = (
        f"{kind.replace('_', ' ').capitalize()} against {control}, with {100 * level:g}% interval"
    )
    return draw(frame, labels, ax, title, null=0.5 * (kind == "win_probability"))
