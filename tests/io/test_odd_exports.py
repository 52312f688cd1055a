"""Files that real programs write, in forms that are rare."""

import io
import zipfile

import pytest

import ctab_accessor as ct

QUALTRICS = """Status,Q1,Q1,Q2
Response Type,How good?,How fast?,Why?
"{""ImportId"":""status""}","{""ImportId"":""a""}","{""ImportId"":""b""}","{""ImportId"":""c""}"
IP Address,1,2,3
Survey Preview Spam,1,2,3
"""


def test_qualtrics_with_a_repeated_code_and_previewed_spam():
    with pytest.warns(ct.TableWarning) as told:
        rows = ct.read_responses(io.StringIO(QUALTRICS))
    assert list(rows) == ["Status", "Q1", "Q1.1", "Q2"]
    messages = " ".join(str(x.message) for x in told)
    assert "the code 'Q1'" in messages
    assert "'Survey Preview Spam'" in messages


def with_page_number(name, content):
    setup = b'<pageSetup firstPageNumber="4294967295"/></worksheet>'
    return name, content.replace(b"</worksheet>", setup)


def with_backslashes(name, content):
    return name.replace("/", "\\"), content


def at_the_root(name, content):
    return name.removeprefix("xl/"), content.replace(b'"/xl/', b'"/').replace(b'"xl/', b'"')


@pytest.mark.parametrize("alter", [with_page_number, with_backslashes, at_the_root])
def test_a_workbook_that_calamine_reads_is_read(alter):
    calamine = pytest.importorskip("python_calamine")
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["a", "b"], [1, 2], [3, 4]):
        book.active.append(row)
    usual = io.BytesIO()
    book.save(usual)
    odd = io.BytesIO()
    with zipfile.ZipFile(usual) as source, zipfile.ZipFile(odd, "w") as target:
        for name in source.namelist():
            target.writestr(*alter(name, source.read(name)))
    try:
        calamine.CalamineWorkbook.from_filelike(io.BytesIO(odd.getvalue())).get_sheet_by_index(0)
    except calamine.CalamineError:
        pytest.skip("This release of calamine does not read it.")
    assert ct.read_responses(io.BytesIO(odd.getvalue())).to_numpy().tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            ",A,,B,,C,\n,Estimate,MOE,Estimate,MOE,Estimate,MOE\nA,10,2,5,1,3,1\nB,4,1,12,3,6,2\n"
            ",A,,B,,C,\n,Estimate,MOE,Estimate,MOE,Estimate,MOE\nC,1,1,2,1,9,3\n",
            "margins of error",
        ),
        (",A,B,C,D\nA,9,1,2,3\nB,1,9,2,3\n\n,A,B,C,D\nC,1,2,9,3\nD,1,2,3,9\n", "comes again"),
    ],
)
def test_no_range_is_advised_that_would_read_a_part_of_the_table(text, cause):
    with pytest.raises(ct.TableError, match=cause) as error:
        ct.read_crosstab(io.StringIO(text))
    assert "cells=" not in str(error.value)
