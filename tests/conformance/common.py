"""The data, designs and calls with which the conformance tests run every analysis.

A new method joins by its `@analysis` declaration. If it has a required argument that is new, add a
value to ARGUMENTS.
"""

import inspect
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from ctab_accessor._api.base import ANALYSES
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
ACROSS_GROUPS = {"compare", "equality_test", "fit_layers", "report", "treatment_effect"}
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


def _rows(rng, n, r, gaps, shared):
    latent = rng.normal(size=(n, 3)) + shared * rng.normal(size=(n, 1))
    answers = np.digitize(latent + np.array([0, 0.2, 0.4]), np.linspace(-0.5, 0.5, r - 1)) + 1.0
    rows = pd.DataFrame(answers, columns=ITEMS).mask(rng.random((n, 3)) < gaps)
    psu, w = rng.integers(16, size=n), rng.choice([0.5, 1, 1.5, 4], n)
    rows[REPLICATES] = (psu[:, None] != np.arange(16)) * w[:, None] * 16 / 15
    return rows.assign(
        psu=psu, stratum=psu % 2, home=rng.integers(2, size=n), psus=40, homes=9, w=w,
        k=rng.integers(1, 4, n), g=rng.choice(["a", "b"], n), arm=rng.choice(["p", "q"], n),
    )  # fmt: skip


@st.composite
def surveys(draw, *, gaps=True):
    """Rows of three correlated answers from 1, with a column for every design."""
    n, r = draw(st.integers(500, 900)), 4 - draw(st.integers(1, 2))
    rng, share = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.floats(0.03, 0.1))
    return _rows(rng, n, r, share * gaps, draw(st.floats(0.3, 1)))


def survey(data, design, items=ITEMS, **options):
    return ct.survey(data, items, **{"missing": [None], **DESIGNS[design], **options})


def frames_of(result):
    if isinstance(result, ct.Report):
        return list(result.frames.values())
    if isinstance(result, ct.ModelFit):
        return [result.summary, result.params, result.cells]
    return [result.to_series().reset_index() if isinstance(result, xr.DataArray) else result]


def call(subject, name, **options):
    """Run an analysis with the arguments that it requires."""
    required = {
        key: ARGUMENTS[key][name] if key == "model" else ARGUMENTS[key]
        for key, x in list(inspect.signature(ANALYSES[name].function).parameters.items())[1:]
        if (x.default is x.empty and x.kind is not x.VAR_KEYWORD and key != "by")
        or key == "half_width"
    }
    given = required | options
    first = [given.pop("analysis")] if "analysis" in given else []
    return getattr(subject, name)(*first, **given)


def outcomes(subject, skip=(), *, may_refuse=MAY_REFUSE, items=ITEMS, **options):
    """The frames of each analysis, on all the variables or else on two. None if it is refused.

    `subject_agreement` describes the rows themselves, so it has tests of its own.
    """
    found = {}
    for name in ANALYSES:
        if name in (*skip, "subject_agreement") or not hasattr(subject, name):
            continue
        found[name] = None
        for dims in (items, items[:2]):
            with suppress(ct.TableError), caught():
                found[name] = frames_of(call(subject, name, dims=dims, **options))
                break
    assert {name for name, x in found.items() if x is None} <= {*may_refuse}
    return found


def seeded_rows(n=240, r=3, gaps=0.0, seed=0):
    """Rows like those of `surveys`, for a test that needs only one set."""
    return _rows(np.random.default_rng(seed), n, r, gaps, 0.6)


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
