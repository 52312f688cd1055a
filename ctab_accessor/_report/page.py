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

from .._diagnostics import collected
from .._display import frame_html, without_math
from .._errors import TableError
from .._plot.canvas import DETACHED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .contents import Contents
    from .stories.story import Plot

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 84rem; margin: 2rem auto; padding: 0 1.5rem; }
h1 { font-size: 1.6rem; overflow-wrap: anywhere; }
h2 { font-size: 1.2rem; margin: 2rem 0 .5rem; border-bottom: 1px solid #ccc; }
h3, summary, figcaption { font-size: 1rem; font-weight: 600; margin: 1.2rem 0 .2rem; }
p, li { max-width: 52rem; overflow-wrap: anywhere; }
.opening { display: flex; flex-wrap: wrap; gap: 0 3rem; }
.opening main { flex: 3 1 34rem; } .opening main p:first-child { font-size: 1.15rem; }
aside { flex: 2 1 20rem; font-size: .9rem; color: #444; }
aside h2 { font-size: 1rem; margin-top: 1.2rem; } aside ul { padding-left: 1.1rem; }
.figures { display: flex; flex-wrap: wrap; gap: 0 2.5rem; }
figure { margin: 0; max-width: 100%; } img { max-width: 100%; height: auto; }
.meaning { margin: 0 0 .4rem; font-size: .85rem; color: #555; }
summary { cursor: pointer; } .wide { overflow-x: auto; }
table { border-collapse: collapse; font-size: .85rem; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .55rem; border-bottom: 1px solid #ddd; vertical-align: top; }
.number { text-align: right; white-space: nowrap; } .text { text-align: left; }
@media print {
  body { font-size: 10pt; margin: 0; padding: 0; max-width: none; }
  .opening { display: block; } .wide { overflow: visible; } details:not([open]) { display: none; }
  figure, tr, section { break-inside: avoid; } h2, h3 { break-after: avoid; }
  table { font-size: 7.5pt; } th, td { padding: .1rem .3rem; } img { max-height: 22cm; }
}
"""
_MOST_OPEN_ROWS = 40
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
    return f"{heading}<ul>{''.join(f'<li>{escape(x)}</li>' for x in notes)}</ul>" * bool(notes)


def _tables(contents: Contents, title: str, names: Sequence[str], rows: int, most_open: int) -> str:
    parts = []
    for (heading, meaning), frame in contents.sections(names):
        body = f'<p class="meaning">{meaning}</p><div class="wide">{frame_html(frame, rows)}</div>'
        parts.append(
            f"<section><h3>{heading}</h3>{body}</section>"
            if len(frame) <= most_open
            else f"<details><summary>{heading}</summary>{body}</details>"
        )
    return "\n".join([title, *parts]) * bool(parts)


def fragment(contents: Contents, figures: Sequence[str], rows: int) -> str:
    """The report's body."""
    text = "".join(f"<p>{escape(x)}</p>" for x in contents.sentences)
    notes = _notes("<h2>Notes</h2>", contents.plain_notes)
    parts = [
        f"<h1>{escape(contents.title)}</h1>",
        f'<div class="opening"><main>{text}</main><aside>{notes}</aside></div>',
        f'<div class="figures">{"".join(figures)}</div>',
        _tables(contents, "<h2>The numbers</h2>", contents.leading, rows, _MOST_OPEN_ROWS),
        _tables(contents, "<h2>Technical details</h2>", contents.technical, rows, _MOST_OPEN_ROWS),
        _notes("<h3>Technical notes</h3>", contents.technical_notes),
        _tables(contents, "<br>", contents.details, rows, 0),
    ]
    return without_math("\n".join(parts))


def document(contents: Contents) -> str:
    """The whole page."""
    figures = []
    if find_spec("matplotlib"):
        from matplotlib import rc_context

        with _DRAWING, rc_context({"text.usetex": False, "svg.hashsalt": "ctab"}):
            figures = list(_figures(contents.plots))
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(contents.title)}</title><style>{_STYLE}</style></head><body>\n"
        f"{fragment(contents, figures, rows=2000)}\n</body></html>\n"
    )
