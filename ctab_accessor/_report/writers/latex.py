"""A document as LaTeX, with tables in booktabs and longtable. Every label is escaped."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator

from ..._display import printable
from ..document import Block, Bullets, Cell, Document, Figure, Grid, Heading, Line, Paragraph

_UPRIGHT = 104
_SIDEWAYS = 158
"""How many characters of a table fit across the page."""

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi "
    "chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_MATH = {"−": "-", "≤": r"\leq", "≥": r"\geq", "∞": r"\infty", "▲": r"\uparrow", "▼": r"\downarrow"}
_MATH |= {
    unicodedata.lookup(
        f"greek {'capital' if x.istitle() else 'small'} letter {x.replace('ambda', 'amda')}"
    ): f"\\{x}"
    for x in _GREEK.split()
}
_ESCAPES = str.maketrans(
    {x: f"\\{x}" for x in "&%$#_{}"}
    | {x: f"{{{x}}}" for x in "[]*"}  # which a line break or an item would take for its option
    | {x: f"{x}{{}}" for x in "-'`"}  # which would form ligatures
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\textquotedbl{}"}
    | {x: f"\\ensuremath{{{command}}}" for x, command in _MATH.items()}
)
_STYLES = {"plain": "", "strong": r"\bfseries ", "muted": r"\itshape ", "subheading": ""}


def _escaped(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", printable(text)).split()).translate(_ESCAPES)


def _cell(cell: Cell | str) -> str:
    if isinstance(cell, str):
        return _escaped(cell)
    mark = cell.mark and rf"\par{{\scriptsize {_escaped(cell.mark)}}}"
    return _escaped(cell.text) + mark


def _row(line: Line, width: int) -> str:
    if line.style == "subheading":
        text = rf"\bfseries {_cell(line.cells[0])}"
        return rf"\addlinespace\multicolumn{{{width}}}{{@{{}}l}}{{{text}}} \\*"
    return " & ".join(_STYLES[line.style] + _cell(x) for x in line.cells) + r" \\"


def _head(grid: Grid) -> Iterator[str]:
    yield r"\toprule"
    cells = []
    rules = []
    start = 0
    for text, count in grid.spans:
        width = sum(grid.widths[start : start + count]) - 2
        column = rf">{{\centering\arraybackslash}}p{{{width / 2}em}}"
        cells.append(rf"\multicolumn{{{count}}}{{{column if text else 'l'}}}{{{_escaped(text)}}}")
        if text:
            rules.append(rf"\cmidrule(lr){{{start + 1}-{start + count}}}")
        start += count
    if cells:
        yield " & ".join(cells) + r" \\" + "".join(rules)
    yield " & ".join(map(_escaped, grid.header)) + r" \\"
    yield r"\midrule\endhead"


def _table(grid: Grid) -> str:
    columns = "".join(
        rf">{{\ragged{'left' if is_numeric else 'right'}\arraybackslash}}p{{{(width - 1) / 2}em}}"
        for width, is_numeric in zip(grid.widths, grid.is_numeric, strict=True)
    )
    width = len(grid.header)
    lines = [
        rf"{{\small\setlength{{\tabcolsep}}{{0.25em}}\begin{{longtable}}[l]{{@{{}}{columns}@{{}}}}"
    ]
    if grid.caption:
        caption = rf"\parbox{{\textwidth}}{{\bfseries {_escaped(grid.caption)}}}"
        lines.append(rf"\multicolumn{{{width}}}{{@{{}}l}}{{\rlap{{{caption}}}}} \\ \addlinespace")
    lines += [*_head(grid), *(_row(line, width) for line in grid.lines)]
    return "\n".join([*lines, r"\bottomrule", rf"\end{{longtable}}{_escaped(grid.footnote)}}}"])


def _block(block: Block, page_width: int) -> str:
    match block:
        case Heading(text, level):
            return f"\\{'section' if level == 1 else 'subsection'}*{{{_escaped(text)}}}"
        case Paragraph(text, style):
            return rf"{{\small {_escaped(text)}\par}}" if style == "small" else _escaped(text)
        case Bullets(items):
            lines = (rf"\item {_escaped(x)}" for x in items)
            return "\n".join([r"\begin{itemize}\small", *lines, r"\end{itemize}"])
        case Grid():
            return "\n\n".join(map(_table, block.panels(page_width)))
        case Figure():
            return ""


def _preamble(body: str, *, is_sideways: bool) -> Iterator[str]:
    yield r"\documentclass[a4paper]{article}"
    yield rf"\usepackage[{'landscape,' if is_sideways else ''}margin=2cm]{{geometry}}"
    yield r"\usepackage{array,booktabs,longtable,iftex,parskip}"
    yield r"\ifPDFTeX"
    yield r"\usepackage[T1]{fontenc}\usepackage{lmodern}"
    yield "% pdfLaTeX prints the code of a character that it lacks. LuaLaTeX takes any font."
    for x in sorted(x for x in set(body) if not x.isascii()):
        declaration = rf"\DeclareUnicodeCharacter{{{ord(x):04X}}}{{{{[U+{ord(x):04X}]}}}}"
        yield rf"\ifcsname u8:\detokenize{{{x}}}\endcsname\else{declaration}\fi"
    yield r"\else\usepackage{fontspec}\fi"


def latex(document: Document, *, standalone: bool) -> str:
    """Return the source without the figures: a whole file, or only what goes inside one."""
    page_width = document.page_width(_UPRIGHT, _SIDEWAYS) if standalone else _UPRIGHT
    blocks = [Heading(document.title), *document.blocks]
    body = "\n\n".join(filter(None, (_block(x, page_width) for x in blocks)))
    if not standalone:
        return body + "\n"
    preamble = _preamble(body, is_sideways=page_width == _SIDEWAYS)
    return "\n".join([*preamble, r"\begin{document}", body, r"\end{document}", ""])
