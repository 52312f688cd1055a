"""A document as plain text, for a terminal."""

from __future__ import annotations

import textwrap
from dataclasses import replace
from functools import partial

from ..document import Block, Bullets, Cell, Document, Figure, Grid, Heading, Line, Paragraph

_WIDTH = 88
_TABLE_WIDTH = 124
_fill = partial(textwrap.fill, width=_WIDTH, break_long_words=False, break_on_hyphens=False)


def _text(cell: Cell | str) -> str:
    return cell.text if isinstance(cell, Cell) else cell


def _with_padded_marks(grid: Grid) -> Grid:
    """Put each mark in its cell's text, so that the figures of a column stay aligned."""
    room = [
        max((len(x.mark) + 1 for x in grid.column(k) if isinstance(x, Cell) and x.mark), default=0)
        for k in range(len(grid.header))
    ]

    def padded(cell: Cell | str, width: int) -> Cell | str:
        return Cell(str(cell).ljust(len(cell.text) + width)) if isinstance(cell, Cell) else cell

    return replace(
        grid, lines=[Line(list(map(padded, x.cells, room)), x.style) for x in grid.lines]
    )


def _table(grid: Grid) -> str:
    grid = _with_padded_marks(grid)
    widths = [max(map(len, [x, *map(_text, grid.column(k))])) for k, x in enumerate(grid.header)]
    aligns = [str.rjust if x else str.ljust for x in grid.is_numeric]

    def row(cells: list[str]) -> str:
        return "  ".join(f(x, n) for f, x, n in zip(aligns, cells, widths, strict=False)).rstrip()

    spanners = []
    start = 0
    for text, count in grid.spans:
        width = sum(widths[start : start + count]) + 2 * (count - 1)
        widths[start] += max(len(text) - width, 0)
        spanners.append(text.center(width, "-" if text else " "))
        start += count
    lines = [row(list(map(_text, line.cells))) for line in grid.lines]
    head = [_fill(grid.caption), "  ".join(spanners), row(list(grid.header))]
    return "\n".join(filter(None, [*head, *lines, grid.footnote]))


def _block(block: Block) -> str:
    match block:
        case Heading(text):
            return f"{text}\n"
        case Paragraph(text):
            return f"{_fill(text)}\n\n"
        case Bullets(items):
            lines = (_fill(x, initial_indent="- ", subsequent_indent="  ") for x in items)
            return "\n".join(lines) + "\n\n"
        case Grid():
            return "".join(f"{_table(x)}\n\n" for x in block.panels(_TABLE_WIDTH))
        case Figure():
            return ""


def plain_text(document: Document) -> str:
    """Return the text, without the figures."""
    return f"{document.title}\n\n{''.join(map(_block, document.blocks))}".rstrip()
