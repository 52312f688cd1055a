"""Respondent rows in text, workbooks, SPSS and Stata."""

import io
from contextlib import suppress

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from tests.helpers import M, respondents
from tests.io.saving import as_ods, as_text, as_workbook, as_xls, damaged, with_warnings

CLEAN = respondents(M, ["None", "Très peu", "NA"]).assign(
    score=np.arange(90) % 5, weight=np.arange(90) * 25.25 + 0.5, day="31.01.2024"
)
NAMES, BODY = list(CLEAN), CLEAN.to_numpy().tolist()
QUALTRICS = [["Before?", "After?", "Score,\nin all", "Weight", "Day"], ['{"ImportId":"Q"}'] * 5]
LAYOUTS = {
    "plain": [NAMES, *BODY],
    "title": [["Panel study"], [], NAMES, *BODY],
    "details": [["Exported:", "2024-01-31"], ["By", "me"], [], NAMES, *BODY],
    "offset": [[], *([None, *row] for row in [NAMES, *BODY])],
    "spaces": [[f" {x} " for x in NAMES], *([f"{row[0]} ", *row[1:]] for row in BODY)],
    "qualtrics": [NAMES, *QUALTRICS, *BODY],
    "units": [NAMES, [None, None, "points", "people"], *BODY],
    "groups": [["Answers", None, "Design"], NAMES, *BODY],
    "gaps": [NAMES, *BODY[:3], [], *BODY[3:], [None] * 5, []],
    "footer": [NAMES, *BODY, ["Total", None, 180, 101171.25], [], ["Source: a survey"]],
}


def german(rows):
    swap = {ord(","): ".", ord("."): ","}
    return [
        [f"{x:,.2f}".translate(swap) if isinstance(x, float) else x for x in row] for row in rows
    ]


SAVERS = {
    "csv": lambda rows: as_text(rows).encode(),
    "marked": lambda rows: as_text(rows, ending="\r\n", quoting=1).encode("utf-8-sig"),
    "unicode text": lambda rows: as_text(rows, "\t", "\r\n").encode("utf-16"),
    "german": lambda rows: ("sep=;\n" + as_text(german(rows), ";")).encode("cp1252"),
    "xlsx": lambda rows: as_workbook(notes=[["Read me"]], rows=rows).read(),
    "xls": lambda rows: as_xls(rows).read(),
    "ods": lambda rows: as_ods(rows).read(),
    "xlsx of text": lambda rows: as_workbook(rows=german(rows)).read(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("saver", SAVERS)
def test_every_way_of_saving_gives_the_same_rows(layout, saver):
    found, told = with_warnings(ct.read_responses, io.BytesIO(SAVERS[saver](LAYOUTS[layout])))
    assert_frame_equal(found, CLEAN)
    guesses = ["code page"] * (saver == "german") + ["second row"] * (layout == "units")
    assert len(told) == len(guesses)
    assert all(guess in message for guess, message in zip(guesses, told, strict=True))


def test_a_long_file_with_late_surprises():
    rows = [
        NAMES,
        *([f"a{k}", "b", k, 1.5, "c"] for k in range(9000)),
        ["é", "b", "NA", 2, "c"],
        ["Total", None, 5],
    ]
    found, told = with_warnings(ct.read_responses, io.BytesIO(as_text(rows).encode("cp1252")))
    assert "cp1252, which gives 'é'" in told[0]
    assert "Left out row 9003" in told[1]
    assert found.shape == (9001, 5)
    assert found.iloc[-1, 0] == "é"
    assert found["score"].sum() == sum(range(9000))


def test_nothing_that_could_be_a_respondent_is_dropped():
    for text in (
        "a,b\nrare,odd\nyes,no\nno,no\n",
        "1980,1981\n0,1\n1,1\n1,\n",
        "a,b\nyes,no\nno,no\nyes,\n",
    ):
        assert_frame_equal(ct.read_responses(text), pd.read_csv(io.StringIO(text)))
    assert ct.read_responses('a,b\n"1,2",1\n3,2\n')["a"].tolist() == ["1,2", "3"]


def test_the_header_can_be_given_and_what_was_skipped_is_noted():
    text = as_text(LAYOUTS["qualtrics"])
    assert_frame_equal(ct.read_responses(text, header=[0, 1, 2]), CLEAN)
    report = ct.read_responses(text).ctab.survey(["x", "y"], missing="NA").report()
    assert any("Rows 1 to 3 of the file" in note for note in report.notes)


def test_numbers_that_can_be_read_two_ways():
    text = "a;w\nx;1.234\ny;2.345\n"
    with pytest.raises(ct.TableError, match=r"Cell B2.*decimal="):
        ct.read_responses(text)
    assert ct.read_responses(text, thousands=".")["w"].tolist() == [1234, 2345]
    assert ct.read_responses(text.replace(";", ","))["w"].tolist() == [1.234, 2.345]


def test_two_sheets_of_rows():
    with pytest.raises(ct.TableError, match="sheet='a'"):
        ct.read_responses(as_workbook(a=LAYOUTS["plain"], b=LAYOUTS["plain"]))


CODED = pd.DataFrame(
    {
        "x": [1, 2, 3, 9, 2.0],
        "y": [3, 3, 1, 1, np.nan],
        "ends": [1, 2, 5, 4, 1.0],
        "age": [20, 31, 99, 45, 67.0],
    }
)
WORDS = {1: "sand", 2: "clay", 3: "rock", 9: "refused"}
LABELS = {"x": WORDS, "y": WORDS, "ends": {1: "Left", 5: "Right"}, "age": {99: "refused"}}


def test_spss(tmp_path):
    missing = {"x": [9], "y": [9], "age": [{"lo": 98, "hi": 99}]}
    pyreadstat.write_sav(
        CODED, tmp_path / "rows.sav", variable_value_labels=LABELS, missing_ranges=missing
    )
    rows = ct.read_responses(io.BytesIO((tmp_path / "rows.sav").read_bytes()))
    assert (
        rows.x.dtype == rows.y.dtype == pd.CategoricalDtype(["sand", "clay", "rock"], ordered=True)
    )
    assert rows.x.cat.codes.tolist() == [0, 1, 2, -1, 1]
    assert rows.ends.cat.categories.tolist() == ["Left", "2", "3", "4", "Right"]
    np.testing.assert_array_equal(rows.age, [20, 31, np.nan, 45, 67])


@pytest.mark.parametrize("version", [114, 118])
def test_stata(tmp_path, version):
    CODED.to_stata(tmp_path / "rows.dta", write_index=False, value_labels=LABELS, version=version)
    rows = ct.read_responses(tmp_path / "rows.dta")
    assert rows.x.tolist() == ["sand", "clay", "rock", "refused", "clay"]
    assert rows.y.cat.codes.tolist() == [2, 2, 0, 0, -1]
    assert rows.ends.cat.categories.tolist() == ["Left", "2", "3", "4", "Right"]
    assert rows.age.tolist() == CODED.age.tolist()


def test_statas_own_missing_codes(tmp_path):
    rows = pd.DataFrame({"x": [1, 2, "a"], "y": [2, 2, 1]}).astype({"x": object})
    labels = {"x": {1: "no", 2: "yes", "a": "refused"}}
    pyreadstat.write_dta(
        rows, tmp_path / "rows.dta", variable_value_labels=labels, missing_user_values={"x": ["a"]}
    )
    found = ct.read_responses(tmp_path / "rows.dta").x
    assert (found.cat.categories.tolist(), found.cat.codes.tolist()) == (["no", "yes"], [0, 1, -1])


def test_damaged_files_raise_only_table_errors(rng, tmp_path):
    pyreadstat.write_sav(CODED, tmp_path / "rows.sav", variable_value_labels=LABELS)
    pyreadstat.write_dta(CODED, tmp_path / "rows.dta", variable_value_labels=LABELS)
    for name in ("rows.sav", "rows.dta"):
        content = (tmp_path / name).read_bytes()
        with pytest.raises(ct.TableError, match="cut short"):
            ct.read_responses(io.BytesIO(content[: len(content) // 2]))
        for _ in range(100):
            with suppress(ct.TableError):
                ct.read_responses(io.BytesIO(damaged(rng, content)))
