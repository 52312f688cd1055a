"""Every format shows the same document, and keeps its labels as text."""

import io
import re
import shutil
import subprocess
import sys

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import ctab_accessor as ct
from ctab_accessor._report.document import Cell, Grid, Line
from tests.helpers import T, square

LABELS = ["=1+1", r"50% & $\input{x}_#^~", "[a] <b> -- 日本 Ψ\x01"]


@pytest.fixture(scope="module")
def banner():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({x: rng.choice(LABELS, 400) for x in ("=a", "b_1", "g%")})
    rows["wide"] = np.arange(400) % 30
    return ct.survey(rows, ["=a", "b_1"], categories=LABELS).banner(["g%", "wide"])


def word_file(report, **options):
    content = io.BytesIO()
    report.to_docx(content, **options)
    return docx.Document(content)


def cells_of(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def test_word_has_the_text_the_table_and_one_picture():
    report = ct.datasets.load("vision").ctab.report()
    report.sentences.append("Checked on Monday.")
    file = word_file(report)
    assert {*report.sentences, report.methods} <= {x.text for x in file.paragraphs}
    (table,) = file.tables
    assert cells_of(table)[1] == ["best", "26.4%", "25.5%", "−0.9 (−1.7 to −0.2)"]
    assert len(file.inline_shapes) == 1
    assert "kind=" not in " ".join(x.text for x in file.paragraphs)
    assert len(word_file(report, technical=True).tables) == 1 + len(report.frames)


def test_word_splits_a_wide_table_and_repeats_the_total(banner):
    file = word_file(banner)
    tables = list(map(cells_of, file.tables))
    assert len(tables) > 1
    assert file.sections[0].page_width > file.sections[0].page_height
    assert all(x[1][1] == "Total" for x in tables)
    assert sum(len(x[1]) - 2 for x in tables) == 33
    assert [row[0] for row in tables[0][4:6]] == LABELS[:2]


def test_word_without_python_docx(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(ImportError, match=r"pip install python-docx.*\[word\]"):
        square(T).ctab.report().to_docx(tmp_path / "report.docx")
    assert not list(tmp_path.iterdir())


def test_latex_escapes_every_label(banner, tmp_path):
    text = banner.to_latex(tmp_path / "banner.tex")
    assert (tmp_path / "banner.tex").read_text(encoding="utf-8") == text
    assert r"50\% \& \$\textbackslash{}input\{x\}\_\#\textasciicircum{}\textasciitilde{}" in text
    assert r"\input" not in text
    assert r"\ensuremath{\Psi}" in text
    part = banner.to_latex(standalone=False)
    assert r"\begin{longtable}" in part
    assert r"\documentclass" not in part


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no LaTeX")
def test_latex_compiles(banner, tmp_path):
    for report in (banner, ct.datasets.load("vision").ctab.report()):
        report.to_latex(tmp_path / "report.tex", technical=True)
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
        assert run.returncode == 0, run.stdout[-2000:]


def test_no_label_of_a_banner_is_a_formula_or_markup(banner):
    content, page = io.BytesIO(), io.StringIO()
    banner.to_excel(content)
    book = openpyxl.load_workbook(content)
    assert not any(cell.data_type in "fe" for sheet in book for row in sheet for cell in row)
    assert set(LABELS[:2]) <= {row[0].value for row in book["tables"]}
    banner.to_html(page)
    assert "<b>" not in page.getvalue()
    assert not re.search(r"(?<!\\)[<$]", banner.to_markdown())


def test_an_estimate_and_its_limits_are_numbers_in_the_workbook():
    report, content = ct.datasets.load("vision").ctab.report(), io.BytesIO()
    report.to_excel(content)
    _, header, best, *_ = openpyxl.load_workbook(content)["tables"].values
    assert header[3:] == ("Change (95% CI)", "Lower limit", "Upper limit")
    row = report["share_changes"].iloc[0]
    expected = [row["share_1"], row["share_2"], *(100 * row[["estimate", "conf_low", "conf_high"]])]
    assert best[1:] == pytest.approx(expected)


def test_long_ids_stay_apart_in_the_workbook():
    ids = 10**18 + np.arange(60)
    rows = pd.DataFrame(np.random.default_rng(0).integers(3, size=(60, 3)), ids, list("abc"))
    content = io.BytesIO()
    ct.survey(rows, list("abc")).report("agreement").to_excel(content)
    _, *subjects = openpyxl.load_workbook(content)["subject_agreement"].values
    assert [row[0] for row in subjects] == list(map(str, ids))


@pytest.mark.parametrize("page_width", [10, 30, 45, 200])
def test_panels_hold_each_column_once_and_split_a_spanner_only_if_they_must(page_width):
    header = ["", *map(str, range(9))]
    line = Line(["row", *(Cell("123") for _ in range(9))])
    grid = Grid("caption", header, [line], ["", *"aaabbbbcc"], footnote="note")
    panels = grid.panels(page_width)
    assert [x for panel in panels for x in panel.header[1:]] == header[1:]
    assert all(sum(x.widths) <= max(page_width, 11) for x in panels)
    assert [x.footnote for x in panels if x.footnote] == [panels[-1].footnote]
    assert sum("b" in x.spanners for x in panels) == (4 if page_width == 10 else 1)
