"""Diagnostics reach the page as records: the analyst gets their advice, and the reader does not."""

import ast
import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ctab_accessor as ct
from tests.helpers import LEVELS, caught, respondents

REPORT = Path(__file__).parents[2] / "ctab_accessor" / "_report"


def table_with_notes(names=("score(pre)", "t=1")):
    rows = respondents(9 * np.array([[10, 6, 1], [2, 12, 5], [1, 2, 9]])).astype(object)
    rows.loc[rows.x.eq("low") & (rows.index % 2 == 0), "y"] = None
    rows.loc[:3, "x"] = ["dk", "dk", "?", "?"]
    with caught():
        return rows.set_axis(names, axis=1).ctab.tabulate(names, categories=LEVELS, missing="dk")


def readers_notes(report):
    return re.findall(r"^- (.*)", report.to_markdown().replace("\\", ""), re.M)


def saved(table):
    return xr.load_dataarray(io.BytesIO(bytes(table.to_netcdf(engine="scipy"))), engine="scipy")


@pytest.mark.parametrize("version", [3, 4])
def test_a_stored_tables_notes_reach_the_reader_without_their_advice(version):
    table = table_with_notes()
    if version == 3:
        del table.attrs["ctab_diagnostics"]
    report = saved(table).ctab.report("change")
    assert set(json.loads(table.attrs["ctab_notes"])) <= set(report.notes)
    assert any(x.endswith("survey(..., incomplete='impute') allows for it.") for x in report.notes)
    notes = readers_notes(report)
    (dropout,) = (x for x in notes if x.startswith("Dropout depends"))
    assert re.search(r"at score\(pre\) gave no answer at t=1, .* may be biased\.$", dropout)
    assert any(
        re.fullmatch(r"Left out \d observations? with other labels: '\?'\.", x) for x in notes
    )
    assert not re.search(r"missing=|categories=|Pass |survey\(", " ".join(notes))


def test_a_note_that_the_user_adds_is_shown_whole():
    report = table_with_notes().ctab.report("change")
    report.notes.append("If in doubt, see f(x) at n=3.")
    assert readers_notes(report)[-1] == "If in doubt, see f(x) at n=3."


def test_a_note_that_was_edited_in_the_file_is_the_one_that_is_shown():
    table = table_with_notes()
    table.attrs["ctab_notes"] = json.dumps(["Wave two was by telephone."])
    assert readers_notes(table.ctab.report("change")) == ["Wave two was by telephone."]


def test_a_pairs_notes_carry_its_name():
    rows = pd.concat(
        [respondents(labels=list("abc")), respondents(labels=[1, 2, 3]).add_prefix("b")], axis=1
    )
    report = ct.survey(rows, list(rows)).report(
        "change", pairs={"q": ("x", "y"), "r": ("bx", "by")}
    )
    assert any(x.startswith("q: The categories were treated") for x in readers_notes(report))


def test_the_report_computes_nothing():
    """It takes no sums from a sample, adjusts no p-value, and knows no distribution."""
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in REPORT.rglob("*.py")]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    calls = {ast.unparse(x.func) for x in nodes if isinstance(x, ast.Call)}
    imported = {alias.name for x in nodes if isinstance(x, ast.ImportFrom) for alias in x.names}
    assert "study.rows" in calls
    assert not [x for x in calls if re.search(r"\.sample\.(sums|shares|counts|storage)", x)]
    assert not imported & {"View", "adjust", "Families", "critical_value", "z_tail", "ratio"}
