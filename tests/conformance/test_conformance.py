"""What every declared analysis must satisfy, in every container, storage and design.

A new method joins by its `@analysis` declaration. If it has a required argument that is new, add a
value to ARGUMENTS.
"""

import copy
import inspect
from unittest import mock

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from ctab_accessor._api.base import ANALYSES
from ctab_accessor._data.dask import merging
from ctab_accessor._data.dask.survey import DaskFrame
from ctab_accessor._variance import jackknife
from tests.compatibility import results
from tests.compatibility.results import REPLICATES
from tests.helpers import caught

ITEMS = ["x", "y", "z"]
ARGUMENTS = {
    "func": lambda p: {"trace": np.trace(p).sum(), "first": np.log(p[0].sum())},
    "measure": "ms1_measure",
    "method": "change",
    "arm": "g",
    "analysis": "kappa",
    "half_width": 0.05,
    "model": {"fit": "QS", "fit_layers": "constant"},
}
ACROSS_GROUPS = {"compare", "fit_layers", "report", "treatment_effect"}
MAY_REFUSE = {
    *("collapsed_omega", "collapsed_submeasures"),  # two categories
    *("fit", "fit_layers", "compare_models", "decompose_mh", "decompose_symmetry"),  # a design
    "markov_test",  # an estimated table
}
DESIGNS = results.DESIGNS | {
    "available replicates": {"incomplete": "available", **results.DESIGNS["replicates"]},
}


def each_of(designs):
    """Run a test under each design. All but one are left to the slow tests."""
    marked = [pytest.param(x, marks=[pytest.mark.slow] * (x != "clusters")) for x in designs]
    return pytest.mark.parametrize("design", marked)


every_design = each_of(DESIGNS)


def examples(count):
    """Seeded, and without shrinking, since one example runs every analysis."""
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )


@st.composite
def surveys(draw, *, gaps=True):
    """Rows of three correlated answers from 1, with a column for every design."""
    n, r = draw(st.integers(500, 900)), 4 - draw(st.integers(1, 2))
    rng, share = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.floats(0.03, 0.1))
    latent = rng.normal(size=(n, 3)) + draw(st.floats(0.3, 1)) * rng.normal(size=(n, 1))
    answers = np.digitize(latent + np.array([0, 0.2, 0.4]), np.linspace(-0.5, 0.5, r - 1)) + 1.0
    rows = pd.DataFrame(answers, columns=ITEMS).mask(rng.random((n, 3)) < share * gaps)
    psu, w = rng.integers(16, size=n), rng.choice([0.5, 1, 1.5, 4], n)
    rows[REPLICATES] = (psu[:, None] != np.arange(16)) * w[:, None] * 16 / 15
    return rows.assign(
        psu=psu, stratum=psu % 2, home=rng.integers(2, size=n), psus=40, homes=9, w=w,
        k=rng.integers(1, 4, n), g=rng.choice(["a", "b"], n),
    )  # fmt: skip


def survey(data, design, items=ITEMS, **options):
    return ct.survey(data, items, **{"missing": [None], **DESIGNS[design], **options})


def frames_of(result):
    if isinstance(result, ct.Report):
        return list(result.frames.values())
    if isinstance(result, ct.ModelFit):
        return [result.summary, result.params, result.cells]
    return [result.to_series().reset_index() if isinstance(result, xr.DataArray) else result]


def outcomes(subject, skip=(), **options):
    """The frames of each analysis, on all the variables or else on two. None if it is refused.

    `subject_agreement` describes the rows themselves, so it has tests of its own.
    """
    found = {}
    for name, declared in ANALYSES.items():
        if name in (*skip, "subject_agreement") or not hasattr(subject, name):
            continue
        required = {
            key: ARGUMENTS[key][name] if key == "model" else ARGUMENTS[key]
            for key, x in list(inspect.signature(declared.function).parameters.items())[1:]
            if (x.default is x.empty and x.kind is not x.VAR_KEYWORD and key != "by")
            or key == "half_width"
        }
        found[name], first = None, [required.pop("analysis")] if "analysis" in required else []
        for dims in (ITEMS, ITEMS[:2]):
            try:
                with caught():
                    result = getattr(subject, name)(*first, **required, dims=dims, **options)
                    found[name] = frames_of(result)
                break
            except ct.TableError:
                continue
    assert {name for name, x in found.items() if x is None} <= MAY_REFUSE
    return found


def assert_same(found, expected, change=lambda frame, other: frame):
    for name in found.keys() & expected.keys():
        assert (found[name] is None) == (expected[name] is None), name
        for a, b in zip(found[name] or (), expected[name] or (), strict=True):
            a, b = change(a, b), change(b, a)
            assert_frame_equal(a, b, check_dtype=False, rtol=1e-6, atol=1e-8, obj=name)


def numbers(frame, other):
    """The columns that are numbers in both frames."""
    shared = frame.select_dtypes("number").columns.intersection(
        other.select_dtypes("number").columns
    )
    return frame[shared].reset_index(drop=True)


def test_every_public_method_is_declared():
    public = {name for name in dir(ct.Survey) if not name.startswith("_")}
    assert public - {"plot"} == ANALYSES.keys()


@every_design
@examples(2)
@given(surveys())
def test_a_batch_equals_its_slices(design, rows):
    """Under a design, a slice is a domain: the other respondents stay, without their answers."""
    whole = outcomes(survey(rows, design), ACROSS_GROUPS, by="g")
    alone = rows.assign(**rows[ITEMS].where(rows["g"] == "b"))
    part = {name: x and [f[f["g"] == "b"] for f in x] for name, x in whole.items()}
    found = outcomes(survey(alone, design), ACROSS_GROUPS)
    assert_same(found, part, numbers)


@each_of(x for x in DESIGNS if x != "counts")
@examples(2)
@given(surveys())
def test_rows_equal_their_counts(design, rows):
    repeated = rows.loc[rows.index.repeat(rows["k"])]
    assert_same(
        outcomes(survey(rows, design, counts="k"), by="g"),
        outcomes(survey(repeated, design), by="g"),
    )


def _long(rows):
    long = rows.reset_index().melt(["index", "g"], ITEMS, "wave")
    return ct.survey(long, "value", id="index", wave="wave", waves=ITEMS)


def _array(rows):
    return ct.tabulate(rows, ITEMS, "g")


CONTAINERS = {
    "crosstab": lambda rows: pd.crosstab([rows.g, rows.x], [rows.y, rows.z]).ctab,
    "value_counts": lambda rows: rows.value_counts(["g", *ITEMS]).ctab,
    "sizes": lambda rows: rows.groupby(["z", "g", "y", "x"]).size().ctab,
    "shuffled array": lambda rows: (
        _array(rows)
        .transpose("z", "x", "g", "y")
        .roll(y=1, roll_coords=True)
        .assign_coords(wave=3)
        .ctab
    ),
    "chunked array": lambda rows: _array(rows).chunk(g=1).ctab,
    "polars": lambda rows: ct.survey(pl.from_pandas(rows), ITEMS),
    "arrow": lambda rows: ct.survey(pa.Table.from_pandas(rows), ITEMS),
    "groupby": lambda rows: rows.groupby("g").ctab.survey(ITEMS),
    "index level": lambda rows: rows.set_index("g").groupby(level=0).ctab.survey(ITEMS),
    "long": _long,
}


@pytest.mark.slow
@examples(2)
@given(surveys(gaps=False))
def test_every_container_gives_the_same_results(rows):
    skip = {"report"}  # which tells long data from wide
    expected = outcomes(ct.survey(rows, ITEMS), skip, by="g")
    with dask.config.set(scheduler="synchronous"):
        for container in CONTAINERS.values():
            assert_same(outcomes(container(rows), skip, by="g"), expected)


@every_design
@examples(2)
@given(surveys())
def test_merged_dask_rows_equal_pandas(design, rows):
    with dask.config.set(scheduler="synchronous"):
        found = outcomes(survey(dd.from_pandas(rows, 3), design, by="g"), by="g")
    assert_same(found, outcomes(survey(rows, design), by="g"))


@pytest.mark.slow
@pytest.mark.parametrize("design", [x for x in DESIGNS if "mar" not in x])
@examples(1)
@given(surveys())
def test_partitioned_dask_rows_equal_pandas(design, rows):
    """As if there were too many patterns to merge, and too many respondents to delete in turn."""
    with (
        dask.config.set(scheduler="synchronous"),
        mock.patch.object(DaskFrame, "_merge", return_value=None),
        mock.patch.object(jackknife, "MOST_LITERAL", 0),
        mock.patch.object(merging, "MOST_LITERAL", 0),
    ):
        found = outcomes(survey(dd.from_pandas(rows, 2), design, by="g"), {"report"}, by="g")
        assert_same(found, outcomes(survey(rows, design), {"report"}, by="g"))


@every_design
@examples(2)
@given(surveys(), st.permutations(["b", "ä", "C c"]))
def test_relabelling_and_reordering_the_rows_change_nothing(design, rows, words):
    words = words[: rows["x"].nunique()]
    worded = rows.assign(**rows[ITEMS].replace(dict(enumerate(words, 1))))[::-1]
    found = outcomes(survey(worded, design, categories=words), by="g")
    assert_same(found, outcomes(survey(rows, design), by="g"), numbers)


@every_design
@examples(1)
@given(surveys())
def test_the_rows_are_untouched(design, rows):
    before = copy.deepcopy(rows)
    outcomes(survey(rows, design), by="g")
    assert_frame_equal(rows, before, check_exact=True)
    assert rows.attrs == before.attrs


@examples(1)
@given(surveys(gaps=False))
def test_the_counts_are_untouched(rows):
    array = _array(rows).astype(float)
    before = array.copy(deep=True)
    array.values.flags.writeable = False
    outcomes(array.ctab, by="g")
    xr.testing.assert_identical(array, before)
    frame = pd.crosstab([rows.g, rows.x], [rows.y, rows.z], margins=True)
    before = frame.copy()
    outcomes(frame.ctab, by="g")
    assert_frame_equal(frame, before, check_exact=True)
