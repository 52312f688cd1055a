"""A document as Markdown."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import zip_longest

from ..._display import printable
from ..document import Block, Bullets, Document, Figure, Grid, Heading, Line, Paragraph

_MARKUP = re.compile(r"([\\`*_\[\]<>|$~&#!])")


def _escaped(text: object) -> str:
    """Keep a label from being read as Markdown or HTML."""
    return _MARKUP.sub(r"\\\1", " ".join(printable(str(text)).split()))


def _pipes(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _row(line: Line, width: int) -> str:
    cells = list(map(_escaped, line.cells))
    if line.style in ("strong", "subheading") and cells[0]:
        cells[0] = f"**{cells[0]}**"
    return _pipes(cells + [""] * (width - len(cells)))


def _table(grid: Grid) -> str:
    """Markdown has no spanners, so each is put before the names of its columns."""
    header = [": ".join(filter(None, x)) for x in zip_longest(grid.spanners, grid.header)]
    rows = [
        _pipes(map(_escaped, header)),
        _pipes("---:" if x else "---" for x in grid.is_numeric),
        *(_row(line, len(header)) for line in grid.lines),
    ]
    caption = grid.caption and f"**{_escaped(grid.caption)}**"
    return "\n\n".join(filter(None, [caption, "\n".join(rows), _escaped(grid.footnote)]))


def _block(block: Block) -> str:
    match block:
        case Heading(text, level):
            return f"{'#' * (level + 1)} {_escaped(text)}"
        case Paragraph(text):
            return _escaped(text)
        case Bullets(items):
            return "\n".join(f"- {_escaped(x)}" for x in items)
        case Grid():
            return _table(block)
        case Figure():
            return ""


def markdown(document: Document) -> str:
    """Return the text, without the figures."""
    blocks = [f"# {_escaped(document.title)}", *map(_block, document.blocks)]
    return "\n\n".join(filter(None, blocks)) + "\n"
