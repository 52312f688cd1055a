"""What users of SciPy and xarray expect: typed warnings, static types, a repr and Notes."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ctab_accessor as ct
from ctab_accessor._api.base import ANALYSES
from ctab_accessor._models import unidiff

VISION = ct.datasets.load("vision")
ROWS = pd.DataFrame({"a": [1, 2, 1, 2] * 10, "b": [1, 2, 2, None] * 10})
SCRIPT = """
from typing import assert_type
import pandas as pd
import xarray as xr
import ctab_accessor as ct

def analyse(rows: pd.DataFrame, counts: xr.DataArray, series: "pd.Series[int]") -> None:
    table = ct.accessor(pd.crosstab(rows["a"], rows["b"]))
    assert_type(table.change("net_shift", interval="wald"), pd.DataFrame)
    assert_type(table.pairwise("kappa", "baseline", p_adjust=None), pd.DataFrame)
    assert_type(ct.accessor(counts).fit("ML"), ct.ModelFit)
    assert_type(ct.accessor(series).report(), ct.Report)
    assert_type(ct.accessor(rows).survey(["a", "b"], incomplete="mar"), ct.Survey)
    assert_type(ct.accessor(rows.groupby("g")).tabulate(["a", "b"]), xr.DataArray)
    with ct.set_options(progress=False):
        table.symmetry_test("exact")
    table.symmetry_test("exakt")  # wrong
    table.change(interval="bootstrap")  # wrong
    table.margin_contrasts(p_adjust="sidak")  # wrong
    table.kapa()  # wrong
    ct.accessor(counts).survey(["a", "b"])  # wrong
"""


@pytest.mark.parametrize(
    ("category", "call"),
    [
        (ct.DroppedDataWarning, lambda: ROWS.ctab.tabulate(["a", "b"])),
        (ct.DroppedDataWarning, lambda: VISION.ctab.table(categories=["best", "second"])),
        (ct.LabelWarning, lambda: pd.crosstab(list("abcabc"), list("abccab")).ctab.change()),
        (ct.InferenceWarning, lambda: ct.table(np.eye(3) * 50).ctab.power_symmetry()),
        (
            ct.InferenceWarning,
            lambda: ct.table(1 - np.tri(6) + np.eye(6)).ctab.symmetry_test("lr", simulate=False),
        ),
        (ct.ConvergenceWarning, lambda: unconverged()),
    ],
)
def test_a_warning_has_the_class_of_its_cause(category, call):
    with pytest.warns(ct.TableWarning) as found:
        call()
    assert {x.category for x in found} == {category}


def unconverged():
    spending = ct.datasets.load("gss_spending")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(unidiff, "_SHORTFALL", -1)
        spending.ctab.fit_layers("unidiff", by="year", dims=spending.dims[1:3])


def test_mypy_checks_a_users_script(tmp_path, monkeypatch):
    mypy = pytest.importorskip("mypy.api")
    (script := tmp_path / "script.py").write_text(SCRIPT)
    monkeypatch.chdir(Path(__file__).parents[2])  # where the source is, and mypy's cache
    found = mypy.run([str(script)])[0]
    wrong = {k for k, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r":(\d+): error", found))) == wrong, found


@pytest.mark.parametrize("data", [VISION, VISION.to_series(), ROWS, ROWS.groupby("a")])
def test_the_typed_accessor_lists_its_methods(data):
    accessor = ct.accessor(data)
    assert type(accessor) is type(data.ctab)
    listed = re.findall(r"\w+", " ".join(x[34:] for x in repr(accessor).splitlines()[1:]))
    assert sorted(listed) == [x for x in dir(accessor) if x[0] != "_"]


def test_other_objects_have_no_accessor():
    with pytest.raises(ct.TableError, match=r"got ndarray\. Use ct.table"):
        ct.accessor(np.eye(2))


@pytest.mark.parametrize("name", sorted(ANALYSES.keys() - {"table", "report"}))
def test_a_docstring_has_notes_and_references(name):
    assert re.search(
        r"Notes\n-+\n.*References\n-+\n- .*\(\d{4}\)", ANALYSES[name].function.__doc__, re.S
    )
