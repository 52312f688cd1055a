"""Write rows of cells in the ways that people save them."""

import csv
import io
import warnings
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import xlwt

import ctab_accessor as ct


def as_text(rows, sep=",", ending="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=sep, lineterminator=ending, quoting=quoting).writerows(rows)
    return text.getvalue()


def as_workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return io.BytesIO(content.getvalue())


def as_xls(rows):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if cell == "#REF!":
                sheet.row(i).set_cell_error(j, cell)
            elif cell is not None:
                sheet.write(i, j, cell)
    book.save(content)
    return io.BytesIO(content.getvalue())


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as package:
        for name, part in parts.items():
            package.writestr(name, part)
    return io.BytesIO(content.getvalue())


def as_ods(rows, repeated=1):
    def cell(x):
        if isinstance(x, str):
            text = f"<text:p>{escape(x)}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        value = "" if x is None else f' office:value-type="float" office:value="{x}"'
        return f"<table:table-cell{value}/>"

    start = f'<table:table-row table:number-rows-repeated="{repeated}">'
    body = "".join(f"{start}{''.join(map(cell, row or [None]))}</table:table-row>" for row in rows)
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": "<office:document-content><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def with_warnings(read, source, **options):
    """Return what was read, and the text of each warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ct.TableWarning)
        found = read(source, **options)
    return found, [str(x.message) for x in caught]


def damaged(rng, content):
    """Cut short, with bytes overwritten, or with a piece taken out."""
    content, at = bytearray(content), rng.integers(1, len(content))
    kind = rng.integers(3)
    if kind == 0:
        return bytes(content[:at])
    if kind == 1:
        for k in rng.integers(len(content), size=rng.integers(1, 20)):
            content[k] = rng.integers(256)
        return bytes(content)
    return bytes(content[:at] + content[at + rng.integers(1, 30) :])
