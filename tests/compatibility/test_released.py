"""What a release offered and stored keeps working. Only additions are allowed."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ctab_accessor as ct
from tests import oracles
from tests.compatibility import surface
from tests.helpers import caught

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())
COUNTS = np.array([[20, 9, 2], [3, 25, 11], [1, 4, 15]])
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def recorded(release, section):
    lines = (release / "surface.jsonl").read_text(encoding="utf-8").splitlines()
    return [entry[1:] for entry in map(json.loads, lines) if entry[0] == section]


def test_names_parameters_and_defaults(release):
    today = surface.signatures()
    for owner, name, old in recorded(release, "signatures"):
        assert name in today[owner], f"{owner}.{name} is gone"
        new = today[owner][name] or []
        positional = [p for p in old or [] if not p.startswith("*")]
        assert new[: len(positional)] == positional, f"{owner}.{name}"
        assert set(old or []) <= set(new), f"{owner}.{name}"
        assert all("=" in p for p in set(new) - set(old or [])), f"{owner}.{name} needs more"


def test_result_columns_keep_their_places(release):
    released = dict(recorded(release, "columns"))
    with caught():
        today = surface.frames([x for x in released if " " not in x and x != "ms2_measure"])
    for name, columns in released.items():
        assert today[name][: len(columns)] == columns, name


def opened(release, name):
    return xr.load_dataarray(release / f"{name}.nc", engine="scipy")


@pytest.mark.parametrize(
    ("name", "order", "positions"),
    [("text", "zéro < mid < a lot", [0, 1, 2]), ("codes", "3 < 1 < 2", [2, 0, 1])],
)
def test_a_stored_table_keeps_its_counts_and_order(release, name, order, positions):
    table, expected = opened(release, name), COUNTS[np.ix_(positions, positions)]
    np.testing.assert_array_equal(table.ctab.table(), expected)
    row = table.ctab.cumulative_gamma(interval=None).iloc[0]
    assert row["order"] == order
    assert row["estimate"] == pytest.approx(oracles.gamma(expected, 0))


def test_a_stored_table_keeps_its_groups(release):
    result = opened(release, "groups").ctab.kappa("linear", by="arm")
    assert result["arm"].tolist() == ["p", "q"]
    assert result["n"].tolist() == [90, 180]
    assert set(result["order"]) == {"zéro < mid < a lot"}


def test_a_table_stored_without_an_order_still_has_none(release):
    with pytest.raises(ct.TableError, match="categories="):
        opened(release, "no_order").ctab.cumulative_gamma()
