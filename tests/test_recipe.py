"""The recipe of docs/contributing.md, followed in a copy of the package."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from ctab_accessor._diagnostics import Reason
from ctab_accessor._inference import rules
from ctab_accessor._measures.declaration import MEASURES, Measure, declare
from ctab_accessor._statistic import Statistic, View

ROOT = Path(__file__).parents[1]

CHECKS = """
import doctest
import numpy as np, pandas as pd, pytest
import ctab_accessor as ct

counts = np.array([[20, 9, 3], [3, 25, 11], [12, 4, 15]])
table = ct.table(counts).ctab
row = table.large_shift().iloc[0]
assert row["estimate"] == pytest.approx((3 - 12) / 102)
assert row["std_error"] == pytest.approx(np.sqrt((15 / 102 - (9 / 102) ** 2) / 102))
assert row["conf_low"] < row["estimate"] < row["conf_high"] < 0 < row["p_value"] < 0.05
assert table.large_shift(interval="wald")["conf_low"].item() < 0  # and gives no warning
with pytest.warns(ct.LabelWarning, match="alphabetical order: a < b < c"):
    pd.DataFrame(counts, list("abc"), list("abc")).ctab.large_shift()

groups = ct.table([counts, counts.T], dims=["g", "x", "y"]).ctab
assert groups.compare("large_shift", by="g")["estimate"].item() == pytest.approx(-18 / 102)
assert table.pairwise("large_shift")["p_adjusted"].item() == row["p_value"]
assert table.sample_size("large_shift", half_width=0.05)["n_required"].item() == 215
assert "large_shift" in table.plot.measure("large_shift").get_xlabel()
assert "large_shift" in repr(table)
runner = doctest.DocTestRunner()
assert runner.run(*doctest.DocTestFinder().find(table.large_shift, "recipe", False, {})) == (0, 2)
"""


@pytest.fixture
def followed(tmp_path):
    """A folder with the project, to which the recipe's two blocks of code have been added."""
    for part in ("ctab_accessor", "tests", "docs", "examples"):
        skipped = shutil.ignore_patterns("__pycache__", "_build")
        shutil.copytree(ROOT / part, tmp_path / part, ignore=skipped)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    page = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    recipe = page[page.index("## Add a measure") : page.index("## Add a model")]
    module, method = map(textwrap.dedent, re.findall(r"```python\n(.*?) *```", recipe, re.S))
    package = tmp_path / "ctab_accessor"
    (package / "_measures" / "large_shift.py").write_text(module, encoding="utf-8")
    with (package / "_api" / "change.py").open("a", encoding="utf-8") as file:
        file.write("\n" + textwrap.indent(method, "    "))
    return tmp_path


def run_in(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(folder), "MPLBACKEND": "Agg"}
    command = [sys.executable, *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def test_the_new_measure_works_everywhere(followed):
    run_in(followed, "-W", "error::UserWarning", "-c", CHECKS)


@pytest.mark.slow
def test_the_suite_takes_the_new_measure_in(followed):
    chosen = "large_shift or (test_api or test_conventions or test_layers or declared) and not mypy"
    folders = "tests/api", "tests/conformance", "tests/test_layers.py"
    output = run_in(followed, "-m", "pytest", "-v", "-k", chosen, *folders)
    assert output.count("large_shift") > 10


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"ordinal": True}, 'must include "order"'),
        ({"reads": "rows"}, "reads must be one of"),
        ({"undefined": "it is so."}, "must be a Reason"),
        ({"kinds": {"big": {"size": 2}}}, "does not take"),
    ],
)
def test_a_declaration_is_checked(fields, message):
    sound = {"name": "new", "variants": lambda table: [], "ordinal": False, "undefined": Reason("")}
    Measure(**sound)
    with pytest.raises((TypeError, ValueError), match=message):
        Measure(**sound | fields)


def test_what_would_mislead_has_no_default():
    with pytest.raises(TypeError, match="ordinal"):
        Measure(name="new", variants=lambda table: [], undefined=None)
    with pytest.raises(TypeError, match="'bounds' and 'interval'"):
        Statistic(View.CELLS, len)
    with pytest.raises(TypeError, match="must be a rule"):
        Statistic(View.CELLS, len, (0, 1), rules.wald)
    with pytest.raises(ValueError, match="least value and the greatest"):
        Statistic(View.CELLS, len, (1, -1), rules.wald())
    with pytest.raises(ValueError, match="declared already"):
        declare(MEASURES["kappa"])
