"""The report as HTML. Every label is escaped, and the page loads nothing from elsewhere."""

from __future__ import annotations

import base64
import io
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._diagnostics import collected
from .._display import frame_html, printable, without_math
from .._errors import TableError
from .._plot.canvas import DETACHED
from .contents import for_reader
from .stories.story import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .contents import Contents
    from .stories.story import Plot

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 72rem; margin: 1.2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.45rem; line-height: 1.25; margin: 0; }
h2 { font-size: 1.15rem; margin: 1.6rem 0 .3rem; }
h3, summary, figcaption, caption { font-size: 1rem; font-weight: 600; text-align: left; }
p, li { max-width: 52rem; } .finding { font-size: 1.1rem; }
.first { display: flex; flex-wrap: wrap; gap: 1rem 2.5rem; align-items: flex-start; }
.small { font-size: .9rem; color: #444; } .small ul { padding-left: 1.1rem; }
figure { margin: 0; max-width: 100%; } img { max-width: 100%; height: auto; }
.meaning { margin: 0 0 .4rem; font-size: .85rem; color: #555; } h3 { margin: 1.2rem 0 .2rem; }
summary { cursor: pointer; margin: 1.4rem 0 .4rem; } .wide { overflow-x: auto; max-width: 100%; }
table { border-collapse: collapse; font-size: .85rem; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .55rem; border-bottom: 1px solid #ddd; vertical-align: top; }
.number { text-align: right; white-space: nowrap; } .text { text-align: left; }
.summary { font-size: .92rem; } .summary td, .summary th { text-align: right; }
.summary tr > :first-child { text-align: left; padding-left: 0; }
.summary span { white-space: nowrap; } .summary { min-width: min(22rem, 100%); }
@media (max-width: 30rem) {
  h1 { font-size: 1.2rem; } .finding { font-size: 1rem; }
  .summary { font-size: .78rem; } th, td { padding: .2rem .3rem; }
}
@media print {
  body { font-size: 10pt; margin: 0; padding: 0; max-width: none; }
  .wide { overflow: visible; } details:not([open]) { display: none; }
  figure, tr, section { break-inside: avoid; } h2, h3 { break-after: avoid; }
  table { font-size: 7.5pt; } th, td { padding: .1rem .3rem; } img { max-height: 22cm; }
}
"""
_DRAWING = threading.Lock()
"""`rcParams` and the warning filters are global. Two threads would restore each other's."""


def _figures(plots: Mapping[str, Plot]) -> Iterator[str]:
    for heading, plot in plots.items():
        try:
            with collected():  # the notes hold them already
                figure = np.ravel(plot(DETACHED))[0].figure
        except TableError as error:
            body = f"<p>Not drawn. {escape(str(error))}</p>"
        else:
            body = f'<img alt="{escape(heading)}" src="data:image/svg+xml;base64,{_svg(figure)}">'
        yield f"<figure><figcaption>{escape(heading)}</figcaption>{body}</figure>"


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


def _notes(heading: str, notes: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(x)}</li>" for x in notes)
    return f"{heading}<ul>{items}</ul>" if items else ""


def _summary(summary: Summary) -> str:
    def cell(text: str) -> str:  # a line may break before an interval, and not within it
        value, bracket, rest = escape(printable(text)).partition(" (")
        return (
            f"{value} <span>({rest}</span>"
            if bracket and len(rest) < 24
            else escape(printable(text))
        )

    head = "".join(f"<th>{cell(x)}</th>" for x in summary.header)
    body = "".join(
        f"<tr>{''.join(f'<td>{cell(x)}</td>' for x in row)}</tr>" for row in summary.rows
    )
    table = f"<caption>{escape(summary.caption)}</caption><tr>{head}</tr>{body}"
    return f'<div class="wide"><table class="summary">{table}</table></div>' if summary.rows else ""


def fragment(
    contents: Contents, notes: Sequence[str], figure: str = "", technical: str = ""
) -> str:
    """Return the report's body: first the finding, one picture and one table."""
    first, *rest = list(map(escape, contents.sentences)) or [""]
    parts = [
        f'<h1>{escape(contents.title)}</h1><p class="finding">{first}</p>',
        f'<div class="first">{figure}{_summary(contents.summary)}</div>',
        *(f"<p>{x}</p>" for x in rest),
        f'<div class="small">{_notes("<h2>Notes</h2>", notes)}',
        f"<h2>Methods</h2><p>{escape(contents.methods)}</p></div>",
        technical,
    ]
    return without_math("\n".join(parts))


def document(contents: Contents, frames: Mapping[str, pd.DataFrame], *, is_open: bool) -> str:
    """Return the whole page, whose technical section is folded unless it `is_open`."""
    figures = []
    if find_spec("matplotlib"):
        from matplotlib import rc_context

        with _DRAWING, rc_context({"text.usetex": False, "svg.hashsalt": "ctab"}):
            figures = list(_figures(contents.plots))
    tables = [
        f'<section><h3>{escape(heading)}</h3><p class="meaning">{meaning}</p>'
        f'<div class="wide">{frame_html(frame, 2000)}</div></section>'
        for (heading, meaning), frame in contents.sections(frames)
    ]
    notes = for_reader(contents.technical_notes())
    inside = "\n".join([*figures[1:], *tables, _notes("<h3>Technical notes</h3>", notes)])
    technical = (
        f"<details{' open' if is_open else ''}><summary>Technical "
        f"details</summary>{inside}</details>"
    )
    body = fragment(contents, for_reader(contents.notes), "".join(figures[:1]), technical)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(contents.title)}</title><style>{_STYLE}</style></head><body>\n"
        f"{body}\n</body></html>\n"
    )
