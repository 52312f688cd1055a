"""Write rows of cells in the ways that people save them."""

import csv
import io

import openpyxl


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
