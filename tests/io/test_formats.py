"""The formats that libraries read, and those that are refused by name."""

import bz2
import io
import json
import lzma
import struct
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from tests.io.saving import as_ods, as_text, as_workbook, zipped
from tests.io.test_crosstabs import rewritten

ROWS = pd.DataFrame({"X": [1.0, 2.0, 2.0], "Y": ["No", "Yes", "No"]})
WRITERS = {
    "por": pyreadstat.write_por,
    "xpt": pyreadstat.write_xport,
    "parquet": pd.DataFrame.to_parquet,
    "jsonl": lambda rows, path: rows.to_json(path, orient="records", lines=True),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_format_is_known_by_its_content(kind, tmp_path):
    WRITERS[kind](ROWS, str(tmp_path / "rows"))
    assert_frame_equal(ct.read_responses(tmp_path / "rows"), ROWS)
    with pytest.raises(ct.TableError, match="read_responses"):
        ct.read_crosstab(tmp_path / "rows")


def unpacked(name, path):
    """Copy out a file of made-up data, which ReadStat or pyxlsbwriter wrote."""
    path.write_bytes(lzma.decompress((Path(__file__).parent / "files" / f"{name}.xz").read_bytes()))
    return path


def test_sas_takes_its_labels_from_the_catalogue(tmp_path):
    path = unpacked("rows.sas7bdat", tmp_path / "rows.sas7bdat")
    assert ct.read_responses(path)["X"].tolist() == [1, 2, 2]
    given = ct.read_responses(path, catalog=unpacked("formats.sas7bcat", tmp_path / "elsewhere"))
    unpacked("formats.sas7bcat", tmp_path / "formats.sas7bcat")
    for found in (given, ct.read_responses(path)):
        assert found["X"].tolist() == ["small", "big", "big"]
        assert found["X"].min() == "small"


def test_a_binary_workbook(tmp_path):
    found = ct.read_crosstab(unpacked("table.xlsb", tmp_path / "table.xlsb"))
    assert found.to_dict("list") == {"a": [1, 3], "b": [2, 40]}


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (bz2.compress(b"a,b\n1,2\n"), "compressed"),
        (b'[{"a": 1, "b": 2}]', "JSON"),
        (b'{"a": {"0": 1}, "b": {"0": 2}}', "JSON"),
        (b'{"a": 1, "b": 2}\n{"a": 1, ', "Line 2"),
        (b"<html><table><tr><td>a, b", "HTML"),
        (b"ARROW1\x00\x00", "Feather"),
        (b"SQLite format 3\x00", "SQLite"),
        (zipped({"word/document.xml": "<a/>"}).read(), "document"),
    ],
    ids=range(8),
)
def test_any_other_format_is_named(content, name):
    with pytest.raises(ct.TableError, match=name):
        ct.read_responses(io.BytesIO(content))


@pytest.mark.parametrize("last", [7, None])
def test_large_ids_are_kept_apart(last):
    ids = [2**53, 2**53 + 1, 2**53 + 2, last]
    rows = [["id", "x"], *([k, "a"] for k in ids)]
    frame = pd.DataFrame({"id": pd.array(ids), "x": "a"})
    cells = "".join(
        f'<row r="{k}"><c r="A{k}"><v>{x}</v></c></row>' for k, x in enumerate(ids[:3], 5)
    )
    for source in (
        as_text(rows),
        as_workbook(t=[[x and str(x) for x in row] for row in rows]),
        io.BytesIO(frame.to_parquet()),
        "\n".join(json.dumps({"id": k, "x": "a"}) for k in ids),
    ):
        assert ct.read_responses(source)["id"].tolist()[:3] == ids[:3]
    content = rewritten(lambda xml: xml.replace(b"</sheetData>", f"{cells}</sheetData>".encode()))
    assert ct.read_responses(io.BytesIO(content))["x"].tolist()[-3:] == ids[:3]


def test_the_limits_hold_in_every_format():
    records = b"\x00\x04" + struct.pack("<I", 10**6) + b"\x02\x04" + struct.pack("<I", 16_000)
    binary = zipped({"xl/workbook.bin": b"", "xl/worksheets/sheet1.bin": records})
    for source in (as_ods([[1] * 50], repeated=10**6), binary):
        with pytest.raises(ct.TableError, match="Too many cells"):
            ct.read_responses(source)
