"""The report's sentences, frames and files."""

import base64
import io
import os
import pickle
import re
import sys
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from ctab_accessor._report import technical
from tests.helpers import LEVELS, T, caught, crosstab, respondents, square
from tests.studies.populations import batch, sparse_tables

AWKWARD = ["<script>", "=1+1", "$10k-$20k"]


def told(report):
    return " ".join(report.sentences)


def awkward_report():
    table = square(5 * np.array(T), AWKWARD).rename_axis(index="<i>", columns="=A1")
    return pd.concat({"<b>": table, "#N/A 日本\x01": table + 1}, names=["=g"]).ctab.report(by="=g")


def test_the_frames_are_those_of_the_methods():
    vision = ct.datasets.load("vision").ctab
    report = vision.report()
    assert_frame_equal(report["decomposition"], vision.decompose_mh())
    assert_frame_equal(report["marginal_change"], vision.collapsed_omega(1, interval="jackknife"))
    assert_frame_equal(report["change"], vision.change())
    assert_frame_equal(report["transitions"], vision.transitions())
    assert "Technical" not in repr(report)
    text = report.to_text(technical=True)
    assert text.index("moved up") < text.index("Notes") < text.index("Technical") < text.index("Ψ")


def test_an_alphabetical_table_is_nominal_and_its_losses_are_listed():
    rows = pd.concat(
        [respondents(), pd.DataFrame({"x": ["dk", "?"], "y": ["low"] * 2})], ignore_index=True
    )
    with pytest.warns(ct.TableWarning, match="not in categories="):
        declared = crosstab(rows).ctab.report(categories=LEVELS, missing="dk")
    assert "not in categories=: '?'" in declared.notes[0]
    report = crosstab(rows, margins=True).ctab.report(missing="dk")
    assert "cuts" not in report.frames
    assert "towards" not in told(report)
    for note in (
        "Dropped the total 'All'",
        "Left out 1 observation with 'dk'",
        "y never takes '?'",
        "only alphabetical",
    ):
        assert note in " ".join(report.notes)


def test_the_user_can_say_whether_there_is_an_order():
    assert (
        square(T).ctab.report(ordered=False)["marginal_change"]["measure"].item() == "ms1_measure"
    )
    with pytest.warns(ct.TableWarning, match="alphabetical"):
        report = square(T, list("abc")).ctab.report(ordered=True)
    assert report["marginal_change"]["order"].item() == "a < b < c"
    assert sum("alphabetical" in note for note in report.notes) == 1
    with pytest.raises(ct.TableError, match="one order"):
        crosstab().loc[LEVELS].ctab.report(ordered=True)


def test_a_battery_with_groups():
    report = ct.datasets.load("gss_spending").ctab.report(by="year")
    assert report["comparison"]["estimate"].item() == pytest.approx(0.0405, abs=5e-5)
    with pytest.raises(KeyError, match="asymmetry"):
        report["cuts"]


def test_a_survey_report_uses_the_design_and_says_what_it_skipped():
    rows = respondents(T, [1, 2, 3]).assign(psu=lambda x: x.index % 3)
    rows.loc[0, "x"] = np.nan
    survey = rows.ctab.survey(["x", "y"], psu="psu", missing=[None])
    report = survey.report()
    assert "3 PSUs" in report.methods
    available = rows.ctab.survey(["x", "y"], psu="psu", incomplete="available")
    with caught():
        assert_frame_equal(report["homogeneity_test"], available.homogeneity_test())
    assert "47 at x and 48 at y" in told(report)
    assert any("symmetry test was skipped" in note for note in report.notes)


def test_degenerate_tables_never_put_nan_in_a_sentence(rng):
    tables = [
        *sparse_tables(rng, 3, 6),
        np.eye(3),
        np.eye(3, k=1),
        np.array(T) / 48,
        np.ones((2, 2)),
    ]
    reports = [square(x).ctab.report() for x in tables]
    reports.append(batch([*tables[:8], *tables[:2], 0 * np.eye(3)]).ctab.report(by="group"))
    assert not any("nan" in told(report) for report in reports)


def test_the_page_is_self_contained_and_labels_are_text(tmp_path):
    report, figures = awkward_report(), plt.get_fignums()
    report.to_html(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in (page, report._repr_html_()):
        assert not re.search("<script|<i>|<b>|http", text)
        assert "&lt;script&gt;" in text
    images = re.findall(r'src="data:image/svg\+xml;base64,(.*?)"', page)
    assert len(images) == page.count("src=") >= 3
    words = set(ElementTree.fromstring(base64.b64decode(images[-1])).itertext())
    assert words >= set(AWKWARD)
    assert plt.get_fignums() == figures


def test_the_page_without_matplotlib(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    square(T).ctab.report().to_html(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<table" in page
    assert "<img" not in page


def test_the_workbook_holds_every_frame_and_no_formula(tmp_path):
    report = awkward_report()
    report.to_excel(tmp_path / "report.xlsx")
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert book.sheetnames == ["tables", "summary", *report.frames]
    assert not any(cell.data_type in "fe" for sheet in book for row in sheet for cell in row)
    margins = pd.read_excel(tmp_path / "report.xlsx", "margins", engine="openpyxl")
    assert margins["category"].tolist() == AWKWARD * 2
    np.testing.assert_allclose(margins["std_error"], report["margins"]["std_error"], rtol=1e-14)


def test_the_workbook_without_openpyxl(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"\[excel\]"):
        square(T).ctab.report().to_excel(tmp_path / "report.xlsx")


@pytest.mark.parametrize("method", ["to_html", "to_excel", "to_docx", "to_latex"])
def test_a_failed_export_leaves_the_file_as_it_was(tmp_path, monkeypatch, method):
    def full_disk(_):
        raise OSError("No space left on device")

    path = tmp_path / "report"
    path.write_text("earlier work")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        getattr(square(T).ctab.report(), method)(path)
    assert [item.read_text() for item in tmp_path.iterdir()] == ["earlier work"]


@pytest.mark.parametrize("name", ["variable", "category", "measure"])
def test_a_grouping_with_a_columns_name_only_skips_some_frames(name):
    tables = pd.concat(dict.fromkeys("ab", square(9 * np.array(T))), names=[name])
    report = tables.ctab.report(by=name)
    assert "flows" in report.frames
    assert any("name of a result column" in note for note in report.notes)


def test_a_label_is_never_taken_for_a_warning():
    table = square(50 * np.array(T), ["can be trusted", "cannot be trusted", "depends"])
    with caught():
        report = table.ctab.report(ordered=True)
    assert not report.frames["decomposition"]["simulated"].any()


def test_markdown_keeps_labels_as_text(tmp_path):
    report = awkward_report()
    text = report.to_markdown(tmp_path / "report.md", technical=True)
    assert (tmp_path / "report.md").read_text(encoding="utf-8") == text
    assert r"\<script\>" in text
    assert not re.search(r"(?<!\\)[<$]", text)
    assert text.index("## Methods") < text.index("## Technical details")
    assert "Technical" not in report.to_markdown()


def test_advice_is_for_the_analyst_alone():
    report, page = square(T, ["Robbery", "Assault", "Fraud"]).ctab.report(), io.StringIO()
    report.to_html(page)
    assert "Pass kind=" in repr(report).replace("\n  ", " ")
    for text in (re.sub("<.*?>", "", page.getvalue()), report.to_markdown(technical=True)):
        assert "Assumed that the categories are in order" in text
        assert not re.search(r"\b(kind|ordered)=", text)
    assert page.getvalue().partition("<details>")[0].count("<img") == 1
    assert page.getvalue().partition("<details>")[0].count("<table") == 1


def test_technical_frames_wait_until_they_are_asked_for(monkeypatch):
    calls = []
    monkeypatch.setattr(technical, "symmetry_test", lambda *_, **__: calls.append(1) or "frame")
    report = square(10 * np.array(T)).ctab.report(ordered=True)
    repr(report)
    assert not calls
    assert report["symmetry_test"] == report["symmetry_test"] == "frame"
    assert calls == [1]


def test_a_pickled_report_has_every_frame():
    report = square(T).ctab.report()
    copy = pickle.loads(pickle.dumps(report))
    assert repr(copy) == repr(report)
    assert_frame_equal(copy["decomposition"], report["decomposition"])
