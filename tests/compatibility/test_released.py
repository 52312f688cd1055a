"""What a release offered and stored keeps working. Only additions are allowed."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ctab_accessor as ct
from tests import oracles
from tests.compatibility import results, surface
from tests.helpers import caught

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())
COUNTS = np.array([[20, 9, 2], [3, 25, 11], [1, 4, 15]])


MENDED_DEFAULTS = {
    "*interval='wald'": "*interval='auto'",
    "*interval=None": "*interval='auto'",
    "*simulate=False": "*simulate=None",
    "*exact=False": "*exact=None",
}
"""The defaults that gave wrong results in small samples. docs/upgrading.md lists them."""


def releases_with(name):
    found = [path for path in RELEASES if (path / name).exists()]
    return pytest.mark.parametrize("release", found, ids=lambda path: path.name)


every_release = releases_with("surface.jsonl")


def recorded(release, section):
    lines = (release / "surface.jsonl").read_text(encoding="utf-8").splitlines()
    return [entry[1:] for entry in map(json.loads, lines) if entry[0] == section]


@every_release
def test_names_parameters_and_defaults(release):
    today = surface.signatures()
    for owner, name, old in recorded(release, "signatures"):
        assert name in today[owner], f"{owner}.{name} is gone"
        new = today[owner][name] or []
        old = [x if x in new else MENDED_DEFAULTS.get(x, x) for x in old or []]
        positional = [p for p in old or [] if not p.startswith("*")]
        assert new[: len(positional)] == positional, f"{owner}.{name}"
        assert set(old or []) <= set(new), f"{owner}.{name}"
        assert all("=" in p for p in set(new) - set(old or [])), f"{owner}.{name} needs more"


@every_release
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
@every_release
def test_a_stored_table_keeps_its_counts_and_order(release, name, order, positions):
    table, expected = opened(release, name), COUNTS[np.ix_(positions, positions)]
    np.testing.assert_array_equal(table.ctab.table(), expected)
    row = table.ctab.cumulative_gamma(interval=None).iloc[0]
    assert row["order"] == order
    assert row["estimate"] == pytest.approx(oracles.gamma(expected, 0))


@every_release
def test_a_stored_table_keeps_its_groups(release):
    result = opened(release, "groups").ctab.kappa("linear", by="arm")
    assert result["arm"].tolist() == ["p", "q"]
    assert result["n"].tolist() == [90, 180]
    assert set(result["order"]) == {"zéro < mid < a lot"}


@every_release
def test_a_table_stored_without_an_order_still_has_none(release):
    with pytest.raises(ct.TableError, match="categories="):
        opened(release, "no_order").ctab.cumulative_gamma()


@releases_with("attributes.nc")
def test_every_stored_attribute_is_read(release):
    table = opened(release, "attributes")
    names = {
        name
        for array in (table, opened(release, "no_order"))
        for part in (array, *array.coords.values())
        for name in part.attrs
    }
    assert names >= {
        f"ctab_{x}" for x in ("order", "labels", "scores", "role", "notes", "question")
    }
    change = table.ctab.change("mean_change")
    assert change["order"].tolist() == ["never < rarely < daily"] * 2
    assert change["n"].tolist() == [24, 24]
    assert change["estimate"].tolist() == pytest.approx([8 / 3 - 30 / 8] * 2)
    report = table.ctab.report()
    assert "smoking" in report.sentences[0]
    assert "Left out 16 observations with 9, as missing= asked." in report.notes


@releases_with("caveats.nc")
def test_stored_caveats_titles_and_notes_are_read(release):
    table = opened(release, "caveats")
    assert {"ctab_wave", "ctab_titles", "ctab_notes"} <= table.attrs.keys()
    with pytest.warns(ct.LabelWarning, match="leaving room"):
        table.ctab.means()
    with pytest.warns(ct.InferenceWarning, match="share subjects"):
        table.ctab.compare("kappa")
    report = table.ctab.report()
    assert "Trust in the clinic" in report.sentences[0]
    assert set(json.loads(table.attrs["ctab_notes"])) <= set(report.notes)


CORRECTED_UNDER_A_DESIGN = {
    "fit|compare_models|decompose": "aic bic",
    "transitions|attrition|category_agreement": "conf_low conf_high interval given_x_low "
    "given_x_high given_y_low given_y_high",
    "compare.*(transitions|attrition|category_agreement)": "conf_low conf_high statistic p_value "
    "p_adjusted interval",
    "markov_test": "p_value",
}
"""The columns of some calls that docs/upgrading.md lists. Other tests hold their right values."""


def is_corrected(call, column, design):
    has_design = not {"weights", "psu"}.isdisjoint(results.DESIGNS[design])
    corrected = (x for calls, x in CORRECTED_UNDER_A_DESIGN.items() if re.match(calls, call))
    return has_design and any(column in x.split() for x in corrected)


def recorded_settings():
    """Each release's settings. Those on Dask or with many items are left to the slow tests."""
    for path in sorted(RELEASES[0].parent.glob("*/results.json.xz")):
        for setting in results.recorded(path):
            storage, design = setting.split(": ")
            marks = [] if storage in ("table", "chunked table", "rows") else [pytest.mark.slow]
            name = f"{path.parent.name}-{setting}"
            yield pytest.param(path.parent, storage, design, marks=marks, id=name)


@pytest.mark.parametrize(("release", "storage", "design"), list(recorded_settings()))
def test_results(release, storage, design):
    released = results.recorded(release / "results.json.xz")[f"{storage}: {design}"]
    with caught():
        today = results.results(storage, design, release.name)
    assert len(released) > 10
    for call, columns in released.items():
        found = results.columns_of(today[call])
        is_random = np.array(columns.get("simulated", [""])) == "True"
        for name, expected in columns.items():
            if is_corrected(call, name, design) or name in ("bias_low", "bias_high"):
                continue
            if name in ("conf_low", "conf_high", "interval") and "interval" in found:
                is_calibrated = np.array(found["interval"]) == "calibrated"
                found[name] = [
                    x if own else y
                    for x, y, own in zip(expected, found[name], is_calibrated, strict=True)
                ]
            if name == "p_value" and is_random.any():
                found[name] = np.where(is_random, expected, found[name]).tolist()
            if all(isinstance(x, float) for x in expected):
                expected = pytest.approx(expected, 1e-7, 1e-10, nan_ok=True)
            assert found[name] == expected, (call, name)
