"""A document as HTML. Every label is escaped, and the page loads nothing from elsewhere."""

from __future__ import annotations

import base64
import html
from collections.abc import Iterator, Sequence
from itertools import groupby

from ..._display import printable, without_math
from ..._errors import TableError
from ..document import (
    APPENDIX,
    Block,
    Bullets,
    Cell,
    Document,
    Figure,
    Grid,
    Heading,
    Line,
    Paragraph,
)
from .pictures import can_draw, picture

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 82rem; margin: 1.2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.45rem; line-height: 1.25; margin: 0; }
h2 { font-size: 1.15rem; margin: 1.6rem 0 .3rem; } h3 { margin: 1.2rem 0 .2rem; }
h3, summary, figcaption { font-size: 1rem; font-weight: 600; }
p, li { max-width: 52rem; } .lead { font-size: 1.1rem; }
.small { font-size: .9rem; color: #444; margin: .3rem 0; } ul { padding-left: 1.1rem; }
.beside { display: flex; flex-wrap: wrap; gap: 0 2.5rem; align-items: flex-start; }
figure { margin: 1rem 0; max-width: 100%; } img { max-width: 100%; height: auto; }
summary { cursor: pointer; margin: 1.4rem 0 .4rem; } .wide { overflow-x: auto; }
table { border-collapse: collapse; font-size: .88rem; font-variant-numeric: tabular-nums;
        min-width: min(22rem, 100%); line-height: 1.3; }
th, td { padding: .25rem .5rem; border-bottom: 1px solid #ddd; text-align: left; }
td { vertical-align: top; } th { vertical-align: bottom; }
thead tr:last-child th { border-bottom-color: #444; }
.number { text-align: right; } td.number, td span { white-space: nowrap; }
td.number:has(span) { white-space: normal; }
tr > :first-child:not(.spanner) { position: sticky; left: 0; background: #fff; padding-left: 0;
                                  min-width: 6rem; }
.spanner { text-align: center; border-bottom: 0; } .spanner div { border-bottom: 1px solid #888; }
td small { display: block; font-weight: 600; color: #0b57a4; white-space: normal; }
.strong td, .subheading td { font-weight: 600; } .muted td { color: #555; font-size: .8rem; }
.subheading td { padding-top: .7rem; }
@media (max-width: 30rem) {
  h1 { font-size: 1.2rem; } .lead { font-size: 1rem; }
  table { font-size: .78rem; } th, td { padding: .2rem .3rem; }
}
@media print {
  body { font-size: 10pt; margin: 0; padding: 0; max-width: none; }
  .wide { overflow: visible; } details:not([open]) { display: none; }
  figure, tr { break-inside: avoid; } h2, h3 { break-after: avoid; }
  table { font-size: 7.5pt; } th, td { padding: .1rem .3rem; } img { max-height: 22cm; }
}
"""


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _cell(cell: Cell | str) -> str:
    if isinstance(cell, str):
        return f"<td>{_escaped(cell)}</td>"
    value, bracket, rest = _escaped(cell.text).partition(" (")
    details = f" <span>({rest}</span>" if bracket else ""  # which is never broken between lines
    mark = cell.mark and f" <small>{_escaped(cell.mark)}</small>"
    return f'<td class="number">{value}{details}{mark}</td>'


def _row(line: Line, width: int) -> str:
    rest = f'<td colspan="{width - 1}"></td>' if line.style == "subheading" else ""
    style = "" if line.style == "plain" else f' class="{line.style}"'
    return f"<tr{style}>{''.join(map(_cell, line.cells))}{rest}</tr>"


def _head(grid: Grid) -> Iterator[str]:
    if grid.spanners:
        yield "".join(
            f'<th class="spanner" colspan="{count}">{text and f"<div>{_escaped(text)}</div>"}</th>'
            for text, count in grid.spans
        )
    yield "".join(
        f'<th class="{"number" if is_numeric else "text"}">{_escaped(name)}</th>'
        for name, is_numeric in zip(grid.header, grid.is_numeric, strict=True)
    )


def _captioned(caption: str, content: str) -> str:
    return (
        f"<figure>{caption and f'<figcaption>{_escaped(caption)}</figcaption>'}{content}</figure>"
    )


def _table(grid: Grid) -> str:
    head = "".join(f"<tr>{x}</tr>" for x in _head(grid))
    body = "\n".join(_row(line, len(grid.header)) for line in grid.lines)
    table = f'<div class="wide"><table><thead>{head}</thead><tbody>\n{body}</tbody></table></div>'
    footnote = grid.footnote and _block(Paragraph(grid.footnote, "small"))
    return _captioned(grid.caption, table + footnote)


def _image(figure: Figure) -> str:
    try:
        svg = base64.b64encode(picture(figure, "svg")).decode()
    except TableError as error:
        return f"<p>Not drawn. {_escaped(str(error))}</p>"
    return f'<img alt="{_escaped(figure.caption)}" src="data:image/svg+xml;base64,{svg}">'


def _block(block: Block) -> str:
    match block:
        case Heading(text, level):
            return f"<h{level + 1}>{_escaped(text)}</h{level + 1}>"
        case Paragraph(text, style):
            return f'<p class="{style}">{_escaped(text)}</p>'
        case Bullets(items):
            return f'<ul class="small">{"".join(f"<li>{_escaped(x)}</li>" for x in items)}</ul>'
        case Grid():
            return _table(block)
        case Figure(caption):
            return _captioned(caption, _image(block)) if can_draw() else ""


def _blocks(blocks: Sequence[Block]) -> str:
    """Write some blocks. A figure shares its line with what is shown next, if there is room."""
    parts = []
    for _, group in groupby(blocks, lambda x: isinstance(x, Figure | Grid)):
        run = list(group)
        content = "\n".join(map(_block, run))
        parts.append(
            f'<div class="beside">{content}</div>' if isinstance(run[0], Figure) else content
        )
    return "\n".join(parts)


def fragment(document: Document) -> str:
    """Return the title and the body without its figures, for a notebook."""
    blocks = _blocks([x for x in document.body if not isinstance(x, Figure)])
    return without_math(f"<h1>{_escaped(document.title)}</h1>{blocks}")


def page(document: Document, *, is_open: bool) -> str:
    """Return the whole page, whose appendix is folded unless it `is_open`."""
    title = _escaped(document.title)
    body = f"<h1>{title}</h1>{_blocks(document.body)}"
    if document.appendix:
        details = "<details open>" if is_open else "<details>"
        body += f"{details}<summary>{APPENDIX}</summary>{_blocks(document.appendix)}</details>"
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title><style>{_STYLE}</style></head><body>\n"
        f"{without_math(body)}\n</body></html>\n"
    )
