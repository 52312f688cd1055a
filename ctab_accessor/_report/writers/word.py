"""A document for Word, through python-docx. Its look is in named styles, which can be edited."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

from ..._display import printable
from ..._errors import TableError, require_extra
from ..._progress import Progress
from ..document import Block, Bullets, Cell, Document, Figure, Grid, Heading, Paragraph
from .pictures import can_draw, picture

_UPRIGHT = 105
_SIDEWAYS = 160
"""How many characters of a table fit across an A4 page."""
_POINTS_PER_CHARACTER = 4.55

_TABLE_STYLE = """
<w:style xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"
         w:type="table" w:customStyle="1" w:styleId="Results">
  <w:name w:val="Results"/>
  <w:pPr><w:spacing w:before="20" w:after="20" w:line="240" w:lineRule="auto"/></w:pPr>
  <w:rPr><w:sz w:val="17"/></w:rPr>
  <w:tblPr>
    <w:tblBorders>
      <w:top w:val="single" w:sz="8" w:color="444444"/>
      <w:bottom w:val="single" w:sz="8" w:color="444444"/>
      <w:insideH w:val="single" w:sz="4" w:color="DDDDDD"/>
    </w:tblBorders>
    <w:tblCellMar><w:left w:w="50" w:type="dxa"/><w:right w:w="50" w:type="dxa"/></w:tblCellMar>
  </w:tblPr>
</w:style>
"""


def _blank_file(*, is_sideways: bool) -> Any:
    """Return an empty A4 document with the styles that are used."""
    import docx
    from docx.enum.section import WD_ORIENT
    from docx.enum.style import WD_STYLE_TYPE
    from docx.oxml import parse_xml
    from docx.shared import Cm, Pt

    file = docx.Document()
    file.core_properties.author = file.core_properties.comments = ""
    (page,) = file.sections
    page.orientation = WD_ORIENT.LANDSCAPE if is_sideways else WD_ORIENT.PORTRAIT
    page.page_width, page.page_height = sorted([Cm(21), Cm(29.7)], reverse=is_sideways)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2)
    styles: Any = file.styles
    styles.element.append(parse_xml(_TABLE_STYLE))
    styles["Normal"].font.name = "Calibri"
    styles["Title"].font.size = Pt(18)
    styles["Caption"].font.size = Pt(10)
    styles["Caption"].paragraph_format.keep_with_next = True
    styles["Caption"].paragraph_format.space_after = Pt(4)
    styles.add_style("Note", WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    styles["Note"].font.size = styles["List Bullet"].font.size = Pt(9.5)
    return file


def _fill(target: Any, cell: Cell | str, style: str, alignment: int, *, keeps_next: bool) -> None:
    """Write one cell of a table."""
    from docx.shared import Pt, RGBColor

    (paragraph,) = target.paragraphs
    paragraph.alignment = alignment
    if keeps_next:
        paragraph.paragraph_format.keep_with_next = True
    run = paragraph.add_run(printable(cell if isinstance(cell, str) else cell.text))
    if style == "muted":
        run.italic = True
    elif style != "plain":
        run.bold = True
    if isinstance(cell, Cell) and cell.mark:
        font = paragraph.add_run(f"\n{cell.mark}").font
        font.size = Pt(7)
        font.color.rgb = RGBColor(0x0B, 0x57, 0xA4)


def _new_row(table: Any, *, is_header: bool) -> Sequence[Any]:
    """Add a row that stays on one page, and return its cells. A header repeats on each page."""
    from docx.oxml import OxmlElement

    row = table.add_row()
    properties = row._tr.get_or_add_trPr()
    properties.append(OxmlElement("w:cantSplit"))
    if is_header:
        properties.append(OxmlElement("w:tblHeader"))
    cells: Sequence[Any] = row.cells
    return cells


def _add_table(file: Any, grid: Grid) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH as ALIGN
    from docx.shared import Pt

    if grid.caption:
        file.add_paragraph(printable(grid.caption), "Caption")
    table = file.add_table(0, len(grid.header), "Results")
    table.autofit = False
    for column, width in zip(table.columns, grid.widths, strict=True):
        column.width = Pt(width * _POINTS_PER_CHARACTER)
    cells = _new_row(table, is_header=True) if grid.spanners else []
    for text, count in grid.spans:
        _fill(cells[0].merge(cells[count - 1]), text, "strong", ALIGN.CENTER, keeps_next=True)
        cells = cells[count:]
    alignments = [ALIGN.RIGHT if x else ALIGN.LEFT for x in grid.is_numeric]
    cells = _new_row(table, is_header=True)
    for target, name, alignment in zip(cells, grid.header, alignments, strict=True):
        _fill(target, name, "strong", alignment, keeps_next=True)
    for line in grid.lines:
        cells = _new_row(table, is_header=False)
        if line.style == "subheading":
            cells = [cells[0].merge(cells[-1])]
        keeps_next = line.style in ("subheading", "muted")
        for target, cell, alignment in zip(cells, line.cells, alignments, strict=False):
            _fill(target, cell, line.style, alignment, keeps_next=keeps_next)
    file.add_paragraph(printable(grid.footnote), "Note")


def _add_figure(file: Any, figure: Figure) -> None:
    from docx.shared import Cm

    file.add_paragraph(printable(figure.caption), "Caption")
    try:
        shape = file.add_picture(io.BytesIO(picture(figure, "png")))
    except TableError as error:
        file.add_paragraph(printable(f"Not drawn. {error}"), "Note")
        return
    (page,) = file.sections
    room = (page.page_width - Cm(4)) / shape.width, (page.page_height - Cm(6)) / shape.height
    shape.width, shape.height = (int(x * min(1, *room)) for x in (shape.width, shape.height))


def _add(file: Any, block: Block, page_width: int) -> None:
    match block:
        case Heading(text, level):
            file.add_heading(printable(text), level)
        case Paragraph(text, style):
            file.add_paragraph(printable(text), "Note" if style == "small" else "Normal")
        case Bullets(items):
            for text in items:
                file.add_paragraph(printable(text), "List Bullet")
        case Grid():
            for panel in block.panels(page_width):
                _add_table(file, panel)
        case Figure() if can_draw():
            _add_figure(file, block)


def docx_bytes(document: Document) -> bytes:
    """Return the .docx file. Its pages lie sideways if a table needs that."""
    require_extra("docx", "word", "Writing a Word document", package="python-docx")
    page_width = document.page_width(_UPRIGHT, _SIDEWAYS)
    file = _blank_file(is_sideways=page_width == _SIDEWAYS)
    file.add_heading(printable(document.title), 0)
    with Progress("Writing the document", len(document.blocks)) as bar:
        for block in document.blocks:
            _add(file, block, page_width)
            bar.advance(1)
    content = io.BytesIO()
    file.save(content)
    return content.getvalue()
