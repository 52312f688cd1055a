"""Crosstabs in text and workbooks."""

import io
import re
import sys
import tracemalloc
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from tests.helpers import LEVELS, M, crosstab, respondents, square
from tests.io.saving import as_text, as_workbook, damaged, with_warnings

ROWS = [["x", *LEVELS], *([label, *row] for label, row in zip(LEVELS, M, strict=True))]
LABELS = {
    "utf-8": ["None", "NA", "Très, bien", 'a "b"', "日本", "x;y"],
    "utf-8-sig": [1, 2, 3, 4, 5, 10],
    "utf-16": ["да", "нет", "может быть", "0-4", "5+", "N/A"],
    "utf-16-le": [0, 1, 2, 3, 4, 5],
    "cp1252": ["Größer", "Très bien", "Não", "€5", "Señor", "oui"],
    "cp1251": ["Полностью согласен", "Скорее согласен", "Не согласен", "Не знаю", "да", "нет"],
    "cp932": ["そう思う", "どちらともいえない", "そう思わない", "わからない", "はい", "いいえ"],
}


def same(found, expected):
    assert_frame_equal(found, expected, check_names=False)


def written(rng, counts, labels, sep):
    """The rows of a table in a random layout and number format."""
    grouping, point = (
        rng.choice([".", " ", "\u00a0", ""] if sep == ";" else [",", "'", ""]),
        "," if sep == ";" else ".",
    )
    zero = rng.choice(["0", "-", ""])

    def cell(x):
        text = f"{x:,}" if counts.dtype.kind == "i" else f"{x:,.2f}"
        return text.translate({ord(","): grouping, ord("."): point}) if x else zero

    rows = [
        ["before", *labels],
        *([x, *map(cell, row)] for x, row in zip(labels, counts, strict=True)),
    ]
    if counts.dtype.kind == "i" and rng.random() < 0.5:
        totals = np.column_stack([counts, counts.sum(axis=1)])
        rows = [
            [*row, x] for row, x in zip(rows, ["Total", *map(cell, totals[:, -1])], strict=True)
        ]
        rows.append(["Total", *map(cell, totals.sum(axis=0))])
    rows[:0] = [[None, "after"]] * rng.integers(2)
    if rng.random() < 0.3:
        rows.insert(rng.integers(2, len(rows)), [])
    rows = [[None] * int(shift) + row for shift in [rng.integers(3)] for row in rows]
    title = [["Table 3. Opinion, before and after"], ["Exported:", "2024", "by hand"], []]
    footer = [[], ["Source: a survey, 2024"], ["Base", 1200]]
    return title * rng.integers(2) + rows + footer * rng.integers(2)


@pytest.mark.parametrize("seed", range(200))
def test_a_table_reads_back_however_it_was_saved(seed):
    rng = np.random.default_rng(seed)
    r, encoding, sep = rng.integers(2, 7), rng.choice(list(LABELS)), rng.choice(list(",;\t|"))
    counts = np.rint(10 ** rng.uniform(-0.7, rng.choice([1, 5]), (r, r))).astype(np.int64) + np.eye(
        r, dtype=np.int64
    )
    counts[0, 1] = 7
    counts = counts if rng.random() < 0.7 else counts * 1.25
    labels = LABELS[encoding][:r]
    if rng.random() < 0.25:
        source = as_workbook(notes=[["Read me"]], table=written(rng, counts, labels, ","))
    else:
        ending, quoting = rng.choice(["\n", "\r\n", "\r"]), int(rng.integers(2))
        text = f"sep={sep}{ending}" * rng.integers(2) + as_text(
            written(rng, counts, labels, sep), sep, ending, quoting
        )
        source = io.BytesIO(text.encode(encoding))
    found, told = with_warnings(ct.read_crosstab, source)
    same(found, square(counts, labels))
    assert all("code page" in x or "can be read as" in x for x in told)
    assert found.index.name == "before"


@pytest.mark.parametrize("margins", [False, True])
def test_what_pandas_writes(margins, tmp_path):
    rows = respondents(np.arange(1, 19).reshape(3, 3, 2)).replace({"z": {"low": "a", "mid": "b"}})
    for table in (
        crosstab(rows, margins=margins),
        pd.crosstab([rows.z, rows.x], rows.y, margins=margins),
        pd.crosstab(rows.x, [rows.z, rows.y], margins=margins),
    ):
        table.to_csv(tmp_path / "t.csv")
        table.to_excel(tmp_path / "t.xlsx")
        by = "z" if table.size > 16 else None
        for name in ("t.csv", "t.xlsx"):
            assert (
                ct.read_crosstab(tmp_path / name).ctab.table(by=by).values.tolist()
                == table.ctab.table(by=by).values.tolist()
            )


def test_an_excel_pivot_table():
    rows = [[], [], ["Count of id", "Column Labels"], ["Row Labels", "no", "yes", "Grand Total"]]
    rows += [["no", 30, None, 30], ["yes", 3, 20, 23], ["Grand Total", 33, 20, 53]]
    found = ct.read_crosstab(as_workbook(pivot=rows))
    assert_frame_equal(found, pd.DataFrame([[30, 0], [3, 20]], ["no", "yes"], ["no", "yes"]))
    assert any("Grand Total" in note for note in found.ctab.report().notes)


def test_names_beside_and_above_the_labels():
    rows = [[None, None, "after", None, "Total"], [None, None, "no", "yes"]]
    rows += [["before", "no", 30, 11, 41], [None, "yes", 3, 20, 23], ["Total", None, 33, 31, 64]]
    expected = square([[30, 11], [3, 20]], ["no", "yes"]).rename_axis(
        index="before", columns="after"
    )
    assert_frame_equal(ct.read_crosstab(as_workbook(output=rows)), expected)


def test_pasted_text_open_files_and_labels_on_the_right():
    text = as_text(ROWS, "\t")
    for source in (
        text,
        io.StringIO(text),
        io.BytesIO(text.encode()),
        as_text([row[::-1] for row in ROWS]),
    ):
        same(ct.read_crosstab(source)[LEVELS], square(M, LEVELS))


@pytest.mark.parametrize("cell", ["<5", "n/a", "#REF!", "12%", "-3", "4*"])
def test_a_cell_that_is_no_count_is_named(cell):
    rows = [[], *ROWS[:2], ["mid", 3, 25, cell], ROWS[3]]
    for source in (as_text(rows), as_workbook(data=rows)):
        with pytest.raises(ct.TableError, match=f"Cell D4.*{re.escape(cell)}.*replace="):
            ct.read_crosstab(source)
    same(ct.read_crosstab(as_text(rows), replace={cell: 11}), square(M, LEVELS))


def test_blanks_that_may_hide_counts_stay_blank():
    with pytest.warns(ct.TableWarning, match="suppressed"):
        ct.read_crosstab("x,a,b,c\na,9,,4\nb,0,8,1\nc,3,3,3\n").ctab.table()
    with pytest.warns(ct.TableWarning, match="movers"):
        ct.read_crosstab("x,a,b,c\na,,20,40\nb,50,,10\nc,30,30,\n").ctab.kappa()


@pytest.mark.parametrize(
    "text",
    [
        "x\ta\tb\na\t1.234\t5\nb\t7\t9\n",
        "x;a;b\na;1,234;5\nb;7;9\n",
        "x;a;b\na;1.234;5.678\nb;7.111;9.222\n",
    ],
)
def test_a_number_that_can_be_read_two_ways(text):
    with pytest.raises(ct.TableError, match=r"Cell B2.*1\.234 or as 1234.*decimal="):
        ct.read_crosstab(text)
    assert {ct.read_crosstab(text, decimal=mark).iloc[0, 0] for mark in ".,"} == {1.234, 1234}


def test_two_tables_must_be_chosen_from():
    numbered = [["x", 1, 2, 3], *([k + 1, *row] for k, row in enumerate(M))]
    for rows, expected in ((ROWS, square(M, LEVELS)), (numbered, square(M))):
        for both, cells in (
            ([*rows, [], *rows], "A6:D9"),
            ([*rows, *rows], "A5:D8"),
            ([[*x, None, *x] for x in rows], "F1:I4"),
        ):
            with pytest.raises(ct.TableError, match="cells="):
                ct.read_crosstab(as_text(both))
            same(ct.read_crosstab(as_text(both), cells=cells), expected)
    with pytest.raises(ct.TableError, match=r"several tables.*sheet='men'"):
        ct.read_crosstab(as_workbook(men=ROWS, women=ROWS))
    same(ct.read_crosstab(as_workbook(men=[], women=ROWS), sheet=1), square(M, LEVELS))


def test_a_heading_inside_a_table_does_not_cut_it_short():
    with pytest.raises(ct.TableError, match="more counts below"):
        ct.read_crosstab(as_text([*ROWS[:3], ["Upper part"], ROWS[3]]))


def test_a_formula_without_a_value_is_not_zero():
    same(
        ct.read_crosstab(as_workbook(t=[*ROWS, ["Total", *["=SUM(B2:B4)"] * 3]])), square(M, LEVELS)
    )
    with pytest.raises(ct.TableError, match=r"Cell C4.*never computed"):
        ct.read_crosstab(as_workbook(t=[*ROWS[:3], ["high", 1, "=2+2", 15]]))


def test_a_file_that_stops_within_a_row():
    with pytest.raises(ct.TableError, match="cut off"):
        ct.read_crosstab(as_text(ROWS)[:-4])


def test_damaged_files_raise_only_table_errors(rng):
    originals = [as_text(ROWS).encode(x) for x in ("utf-8", "utf-16")] + [
        as_workbook(t=ROWS).read()
    ]
    refused = 0
    for content in originals * 150:
        broken = damaged(rng, content)
        with suppress(ct.TableError):
            with_warnings(ct.read_responses, io.BytesIO(broken))
        try:
            with_warnings(ct.read_crosstab, io.BytesIO(broken))
        except ct.TableError:
            refused += 1
    assert refused > 300


def rewritten(change):
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(as_workbook(t=ROWS)) as old,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "worksheets" in name else old.read(name))
    return packed.getvalue()


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: xml.replace(b"A1:D4", b"A1:XFD1048576"),
        lambda xml: xml.replace(
            b"</sheetData>", b'<row r="9000"><c r="XFD9000"><v>1</v></c></row></sheetData>'
        ),
        lambda xml: xml.replace(
            b"</sheetData>", b"<row><c><v>1</v></c></row>" * 2_000_000 + b"</sheetData>"
        ),
    ],
)
@pytest.mark.parametrize("read", [ct.read_crosstab, ct.read_responses])
def test_a_small_workbook_with_a_huge_sheet_is_refused(change, read):
    content = rewritten(change)
    tracemalloc.start()
    with pytest.raises(ct.TableError, match="limit"):
        read(io.BytesIO(content))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


def test_only_other_formats_need_the_extra(monkeypatch):
    workbook = as_workbook(t=ROWS)
    for module in ("python_calamine", "charset_normalizer", "pyreadstat"):
        monkeypatch.setitem(sys.modules, module, None)
    same(ct.read_crosstab(io.BytesIO(as_text(ROWS).encode())), square(M, LEVELS))
    with pytest.raises(ImportError, match=r"\.\[files\]"):
        ct.read_crosstab(workbook)
