"""Every cell is read, or told of. A ` / ` in a text stands for a line break."""

import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from tests.io.saving import as_text, as_workbook, as_xls

NINE = [["name", "before", "after"], ["Ann", "Poor", "Poor"]]
NINE += [[f"p{k}", "Good", "Fair" if k % 2 else "Good"] for k in range(8)]
TWO = [[20, 5], [10, 30]]


def lines(text):
    return text.replace(" / ", "\n") + "\n"


@pytest.mark.parametrize(
    "text",
    [
        as_text(NINE),
        as_text(NINE).replace("Poor", "Zog"),
        as_text([*NINE, ["Zed", None, None]]),
        lines("Name:,Before:,After: / Ann,Agree,Neutral / Bob,Agree,Agree"),
        lines("id,a, / x,odd,rare / y,no,no / z,no,yes").replace("odd", "no"),
        lines("a,b,w / x,y,1.250 / x,x,1 / y,y,2.125"),
        lines("a,b / 1,2 / , / 2,2 / 3,"),
        lines("a,b / refused,refused / " + " / ".join(["1,2", "2,2"] * 10)),
        lines("a,b / 1 - Low,5 - High / " + " / ".join(["3,2", "2,2"] * 10)),
        lines("a,b / 1,2 / 2,2 / refused,"),
        lines(",a,b / 0,x,y / 1,y,y"),
        lines("a,b / -,- / +,- / +,+"),
        'a,b,why\nx,y,short\ny,y,"two,\nlines"',
        'a,why,b\nx,short,y\ny,"two\nlines, really",x',
    ],
)
def test_a_plain_file_is_read_as_pandas_reads_it(text):
    assert_frame_equal(ct.read_responses(text), pd.read_csv(io.StringIO(text)))


def test_survey_monkey():
    rows = ct.read_responses(
        lines(
            "Respondent ID,Before?,After?,Which?, / ,Response,Response,Phone,Laptop / "
            "1,No,No,Phone, / 2,No,Yes,,Laptop"
        )
    )
    assert list(rows) == ["Respondent ID", "Before?", "After?", "Which?: Phone", "Which?: Laptop"]
    assert rows["After?"].tolist() == ["No", "Yes"]


@pytest.mark.parametrize("sep", [" ", "\t", ","])
@pytest.mark.parametrize("quote", ['"', ""])
def test_rs_short_header(sep, quote):
    text = lines("'a'_'b' / '1'_'No'_'Yes' / '2'_'Yes'_'Yes' / '3'_'No'_'No'")
    text = text.replace("_", sep).replace("'", quote)
    assert_frame_equal(ct.read_responses(text), pd.read_csv(io.StringIO(text), sep=sep))
    text = lines("'No'_'Yes' / 'No'_20_5 / 'Yes'_10_30").replace("_", sep).replace("'", quote)
    assert ct.read_crosstab(text).to_numpy().tolist() == TWO


def test_markdown_rows():
    rows = ct.read_responses(lines("| a | b | / |-|-| / | No | Yes | / | No | No |"))
    assert rows.to_dict("list") == {"a": ["No", "No"], "b": ["Yes", "No"]}


@pytest.mark.parametrize("before", [1, 5000])
def test_a_line_with_too_many_fields_is_named(before):
    text = "id,comment,before,after\n" + "1,ok,Agree,Agree\n" * before
    with pytest.raises(ct.TableError, match=f"Line {before + 2} has 5 fields"):
        ct.read_responses(text + "2,fine, thanks,Agree,Neutral\n")


def test_a_shifted_row_that_ends_in_a_blank_is_told():
    with pytest.warns(ct.TableWarning, match="Line 3 has 5 fields"):
        ct.read_responses(lines("id,comment,a,b / 1,ok,No,No / 2,fine, thanks,No,"))


def test_prose_around_a_sheet_of_rows():
    said = "These answers were collected in the spring."
    above, below = (
        [[said, None, said], [None, said], []],
        [[], [said.upper(), None, said.upper()], [None, said.title()]],
    )
    expected = pd.DataFrame(NINE[1:], columns=NINE[0])
    assert_frame_equal(ct.read_responses(as_workbook(t=above + NINE + below)), expected)
    with pytest.warns(ct.TableWarning, match="Row 3 was taken for the header"):
        assert_frame_equal(ct.read_responses(as_workbook(t=[[said] * 3, [], *NINE])), expected)


def test_prose_that_touches_a_narrow_table():
    said, rows = "Some words about the survey.", [[None, *row[1:]] for row in NINE]
    expected = pd.DataFrame(NINE[1:], columns=NINE[0])[["before", "after"]]
    beside = [[said, None, said], *rows, [said.upper()]]
    assert_frame_equal(ct.read_responses(as_workbook(t=beside)), expected)
    with pytest.warns(ct.TableWarning, match="Row 2 was taken for the header"):
        assert_frame_equal(ct.read_responses(as_workbook(t=[[None, said, said], *rows])), expected)


@pytest.mark.parametrize("status", [("IP Address", "Survey Preview", "Spam"), (0, 1, 8)])
def test_qualtrics_previews_are_told(status):
    rows = [["Status", "Q1"], ["Response Type", "Why?"], ['{"ImportId":"x"}'] * 2]
    with pytest.warns(ct.TableWarning, match="Status of 2 of the rows"):
        assert len(ct.read_responses(as_text(rows + [[x, "No"] for x in status]))) == 3


def test_a_smaller_sheet_with_the_same_header_is_told():
    with pytest.warns(ct.TableWarning, match="same header"):
        ct.read_responses(as_workbook(a=NINE + NINE[2:] * 5, b=NINE[:3]))


def test_decimal_marks():
    table = ct.read_crosstab(lines("before,No,Yes / No,12.250,0 / Yes,4.375,20.113"))
    assert table.to_numpy().tolist() == [[12.25, 0], [4.375, 20.113]]
    text = lines("a;w / x;1.250 / y;1 / x;2.125")
    with pytest.warns(ct.TableWarning, match="Cell B2.*read as 1250"):
        ct.read_responses(text)
    with pytest.warns(ct.TableWarning, match=r"Cell B2.*read as 1\.25"):
        ct.read_responses(text.replace(";", "\t"))
    with pytest.warns(ct.TableWarning, match="Cell B2.*read as 1250"):
        ct.read_crosstab(lines("x;a;b / a;1.250;3 / b;4;5"))
    with pytest.warns(ct.TableWarning, match="Cell A2"):  # which must not sway the weights
        assert ct.read_responses(lines('a,w / "10,12",1.250 / 3,1'))["w"].tolist() == [1.25, 1]


def test_a_code_page_is_told_with_a_sample():
    content = lines("前,后 / 同意,不同意 / 同意,同意").encode("gbk")
    with pytest.warns(ct.TableWarning, match="guessed to be .*, which gives '.+'"):
        ct.read_responses(io.BytesIO(content))
    assert list(ct.read_responses(io.BytesIO(content), encoding="gbk")) == ["前", "后"]


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        (",Low,Mid / Low,20,5 / Mid,8,30 / High,<5,<5", "B4"),
        (",Low,Mid / Low,20,5 / Mid,8,30 /  / High,*,*", "B5"),
        (",Low,Mid / High,withheld,withheld / Low,20,5 / Mid,8,30", "B2"),
        (",Low,Mid,High / Low,20,5,suppressed / Mid,8,30,suppressed", "D2"),
    ],
)
def test_a_suppressed_row_or_column_is_named(text, cell):
    with pytest.raises(ct.TableError, match=f"Cell {cell} holds"):
        ct.read_crosstab(lines(text))


def test_what_lies_around_a_table():
    table = ",Low,Mid / Low,20,5 / Mid,8,30"
    assert ct.read_crosstab(lines(table + " /  / High,,4")).loc["High"].tolist() == [0, 4]
    for below, cell in ((" /  / Chi-square,12.3", "B5"), (" / Top,withheld,lost", "B4")):
        with pytest.warns(ct.TableWarning, match=f"Cell {cell} was left out"):
            assert ct.read_crosstab(lines(table + below)).shape == (2, 2)
    remarks = ",Low,Mid,{} / Low,20,5,checked / Mid,8,30,revised"
    assert ct.read_crosstab(lines(remarks.format("Notes"))).shape == (2, 2)
    with pytest.warns(ct.TableWarning, match="column 'High' under D1"):
        ct.read_crosstab(lines(remarks.format("High")))
    with pytest.raises(ct.TableError, match="have no label"):
        ct.read_crosstab(lines(",a,b / a,20,5 / ,80,20 / b,10,30 / ,25,75"))


@pytest.mark.parametrize("share", ["0.8,0.2,1", "80.0%,20.0%,100.0%"])
def test_spss(share):
    text = (
        f"before * after Crosstabulation / ,,,after,,Total / ,,,No,Yes / before,No,Count,20,5,25 / "
        f",,Expected Count,11.5,13.5,25.0 / ,,% within before,{share} / ,Yes,Count,10,30,40 / "
        f",,Expected Count,18.5,21.5,40.0 / ,,% within before,{share} / Total,,Count,30,35,65 / "
        f",,Expected Count,30.0,35.0,65.0 / ,,% within before,{share}"
    )
    table = ct.read_crosstab(lines(text))
    assert table.to_numpy().tolist() == TWO
    assert (table.index.name, table.columns.name) == ("before", "after")


@pytest.mark.parametrize(
    "text",
    [
        ",No,Yes / No,20 (80%),5 (20%) / Yes,10 (25.0),30 (75.0)",
        ",No,Yes / No,80% (20),20% (5) / Yes,25% (10),75% (30)",
        "| |No|Yes| / |-|-|-| / |No|20|5| / |Yes|10|30|",
        "| x | No | Yes | / |:--|--:|:-:| / | No | 20 | 5 | / | Yes | 10 | 30 |",
        "x,No,Yes / -,-,- / No,20,5 / Yes,10,30",
        "x,No,Yes / ,--,--- / No,20,5 / Yes,10,30",
        ",,E1,E2 / Code,Origin,No,Yes / E1,No,20,5 / E2,Yes,10,30",
        ",,No,Yes / Code,Origin,E1,E2 / E1,No,20,5 / E2,Yes,10,30",
        ",No,,Yes, / ,Count,Row N %,Count,Row N % / No,20,80%,5,20% / Yes,10,25%,30,75%",
    ],
)
def test_the_counts_alone(text):
    table = ct.read_crosstab(lines(text))
    assert table.to_numpy().tolist() == TWO
    assert list(table.index) == list(table.columns)


def test_subtotals_of_a_pivot_table():
    text = (
        "sex,before,No,Yes,Grand Total / Men,No,20,5,25 / ,Yes,10,30,40 / Men Total,,30,35,65 / "
        "Women,No,1,2,3 / ,Yes,3,4,7 / Women Total,,4,6,10 / Grand Total,,34,41,75"
    )
    assert ct.read_crosstab(lines(text)).to_numpy().tolist() == [*TWO, [1, 2], [3, 4]]
    with pytest.raises(ct.TableError, match="'Men Total' is not the sum"):
        ct.read_crosstab(lines(text.replace("30,35,65", "31,35,66")))


@pytest.mark.parametrize("size", [8, 3000])
def test_rows_are_sent_to_the_right_call(size, rng):
    codes = pd.DataFrame(rng.integers(1, 4, (size, 3)), columns=["q1", "q2", "q3"])
    named = codes.set_axis([f"p{k}" for k in range(size)]).rename_axis("name")
    for rows in (codes.rename_axis("id"), named, named.replace({1: "No", 2: "Yes"})):
        with pytest.raises(ct.TableError, match=r"for each respondent\. Use ct\.read_responses"):
            ct.read_crosstab(rows.to_csv())
    cells = pd.DataFrame({"before": [1, 1, 2, 2], "after": [1, 2, 1, 2], "Freq": [20, 5, 10, 30]})
    for text in (cells.to_csv(index=False), cells[["Freq", "before", "after"]].to_csv()):
        with pytest.raises(ct.TableError, match=r"tabulate.*\['before', 'after'\], counts='Freq'"):
            ct.read_crosstab(text)


def test_a_pivot_table_is_found_beside_its_rows():
    pivot = [[None, "No", "Yes"], ["No", *TWO[0]], ["Yes", *TWO[1]]]
    assert ct.read_crosstab(as_workbook(rows=NINE, pivot=pivot)).to_numpy().tolist() == TWO


def test_an_error_value_is_never_a_silent_zero():
    with pytest.warns(ct.TableWarning, match="error values"):
        ct.read_crosstab(as_xls([[None, "a", "b"], ["a", 1, "#REF!"], ["b", 3, 4]]))


def test_a_large_table_with_thousands_separators(rng):
    counts, labels = rng.integers(1000, 10**6, (60, 60)), [f"c{k}" for k in range(60)]
    rows = [[x, *(f"{y:,}" for y in row)] for x, row in zip(labels, counts, strict=True)]
    np.testing.assert_array_equal(ct.read_crosstab(as_text([["x", *labels], *rows])), counts)
