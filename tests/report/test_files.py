"""Where a report can be written."""

import io
import os
import threading

import matplotlib
import openpyxl
import pytest

import ctab_accessor as ct


@pytest.fixture(scope="module")
def report():
    return ct.datasets.load("danish_polls_2_3").ctab.report()


def test_a_read_only_file_is_refused(report, tmp_path):
    path = tmp_path / "report.xlsx"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match=r"read-only.*report\.xlsx"):
        report.to_excel(path)
    assert path.read_text() == "old"
    with pytest.raises(FileNotFoundError, match=r"absent.report\.xlsx"):
        report.to_excel(tmp_path / "absent" / "report.xlsx")


def test_a_hard_link_is_kept(report, tmp_path):
    (tmp_path / "a.xlsx").write_text("old")
    os.link(tmp_path / "a.xlsx", tmp_path / "b.xlsx")
    report.to_excel(tmp_path / "a.xlsx")
    assert (tmp_path / "b.xlsx").samefile(tmp_path / "a.xlsx")
    assert "summary" in openpyxl.load_workbook(tmp_path / "b.xlsx")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_a_pipe_is_written_through(report, tmp_path):
    pipe, received = tmp_path / "pipe", []
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: received.append(pipe.read_bytes()), daemon=True)
    reader.start()
    report.to_excel(pipe)
    reader.join(20)
    assert pipe.is_fifo()
    assert received[0].startswith(b"PK")


def test_open_files_are_written_even_with_tex_switched_on(report):
    text, content, book = io.StringIO(), io.BytesIO(), io.BytesIO()
    with matplotlib.rc_context({"text.usetex": True}):
        report.to_html(text)
    report.to_html(content)
    report.to_excel(book)
    assert text.getvalue().count("<img") == content.getvalue().count(b"<img") > 0
    assert "summary" in openpyxl.load_workbook(book)
    with pytest.raises(ct.TableError, match="binary"):
        report.to_excel(io.StringIO())
