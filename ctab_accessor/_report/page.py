"""The report as HTML. Every label is escaped, and the page loads nothing from elsewhere."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from html import escape
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._display import frame_html, without_math
from .._errors import TableError, collect_warnings, listing
from .._intake.table import Table
from .._plot import charts, forest
from .._plot.canvas import DETACHED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADINGS = {
    "asymmetry": "How far from symmetric",
    "symmetry_test": "Test of symmetry",
    "marginal_change": "How far apart the margins are",
    "homogeneity_test": "Test of equal margins",
    "decomposition": "Which part fails",
    "comparison": "Differences between groups",
    "margins": "Which categories gained or lost",
    "pairs": "Which mirror pairs differ",
    "cuts": "Where on the scale",
    "agreement": "Agreement",
    "shares": "Shares",
    "flows": "Counts",
}
DETAILS = frozenset({"margins", "pairs", "cuts", "agreement", "shares", "flows"})
"""The frames that a first reading can do without."""
_MOST_PLOTTED_GROUPS = 12

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 66rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.5rem; }
h2, summary { font-size: 1.1rem; font-weight: bold; margin: 1.6rem 0 .4rem; }
h1, p, li { max-width: 50rem; overflow-wrap: anywhere; }
summary { cursor: pointer; }
.wide { overflow-x: auto; }
table { border-collapse: collapse; font-size: .85rem; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .55rem; border-bottom: 1px solid #ddd; vertical-align: top; }
.number { text-align: right; white-space: nowrap; } .text { text-align: left; }
img { max-width: 100%; height: auto; }
"""


def title(table: Table) -> str:
    """The report's title."""
    return f"Report on {listing(table.variables, quote=False)}"


def sections(frames: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each frame's name and heading, and the columns that the sentences do not already give."""
    for name, heading in _HEADINGS.items():
        if name in frames:
            frame = frames[name].drop(
                columns=["variables", "order", "from_variable", "to_variable"], errors="ignore"
            )
            yield name, heading, frame.dropna(axis="columns", how="all")


def _figures(table: Table, frames: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    square = len(table.variables) == 2
    plots: dict[str, Callable[[Table, Any], Any]] = {}
    if len(table.groups) <= _MOST_PLOTTED_GROUPS:
        if square:
            plots["Who moved where"] = charts.asymmetry
        plots |= {"The margins": charts.margins, "The flows": charts.flows}
    if "asymmetry" in frames and len(table.groups) > 1:
        plots["Asymmetry by group"] = partial(
            forest.measure, name="wald_symmetry" if square else "ms2_measure"
        )
    for heading, plot in plots.items():
        try:
            with collect_warnings():  # the notes hold them already
                figure = np.ravel(plot(table, DETACHED))[0].figure
        except TableError as error:
            yield f"<h2>{heading}</h2><p>Not drawn. {escape(str(error))}</p>"
        else:
            source = f"data:image/svg+xml;base64,{_svg(figure)}"
            yield f'<h2>{heading}</h2><img alt="{heading}" src="{source}">'


def _svg(figure: Figure) -> str:
    from matplotlib import rc_context

    content = io.StringIO()
    # The browser sets the text, so it can show scripts that matplotlib's font lacks.
    with rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(
            content, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    return base64.b64encode(content.getvalue().encode(errors="replace")).decode()


def fragment(
    table: Table,
    frames: Mapping[str, pd.DataFrame],
    sentences: Sequence[str],
    notes: Sequence[str],
    figures: Sequence[str],
    rows: int,
) -> str:
    """The report's body."""
    parts = [f"<h1>{escape(title(table))}</h1>", *(f"<p>{escape(text)}</p>" for text in sentences)]
    if notes:
        parts.append(
            "<h2>Notes</h2><ul>" + "".join(f"<li>{escape(x)}</li>" for x in notes) + "</ul>"
        )
    parts += figures
    for name, heading, frame in sections(frames):
        body = f'<div class="wide">{frame_html(frame, rows)}</div>'
        parts.append(
            f"<details><summary>{heading}</summary>{body}</details>"
            if name in DETAILS
            else f"<h2>{heading}</h2>{body}"
        )
    return without_math("\n".join(parts))


def document(
    table: Table, frames: Mapping[str, pd.DataFrame], sentences: Sequence[str], notes: Sequence[str]
) -> str:
    """The whole page."""
    figures = []
    if find_spec("matplotlib"):
        from matplotlib import rc_context

        with rc_context({"text.usetex": False}):
            figures = list(_figures(table, frames))
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title(table))}</title><style>{_STYLE}</style></head><body>\n"
        f"{fragment(table, frames, sentences, notes, figures, rows=2000)}\n</body></html>\n"
    )
