"""An argument is used or refused, and never ignored."""

import inspect

import numpy as np
import pandas as pd
import pytest

import ctab_accessor as ct
from ctab_accessor._analysis.catalogue import estimators
from ctab_accessor._api.base import ANALYSES
from tests.conformance.common import ITEMS, call, frames_of, seeded_rows, survey
from tests.conformance.test_routes import OPTIONS
from tests.helpers import caught

ROWS = seeded_rows(90, gaps=0.06).assign(age=np.arange(90) % 7)
SPARSE = ROWS[:30].assign(x=[1] * 22 + [2] * 6 + [3] * 2, y=[1] * 20 + [2] * 7 + [3] * 3)
"""Rows in which no two kinds of interval are the same."""

OTHER_VALUES = {
    "alpha": [0.01],
    "alternative": ["less"],
    "baseline": ["x"],
    "by": ["home"],
    "categories": [[1, 2]],
    "category": [2],
    "coefficient": ["gwet"],
    "confidence_level": [0.5],
    "control": ["b"],
    "correction": [True],
    "covariates": ["age"],
    "diagonal": [True],
    "dims": [["z", "y"]],
    "exact": [True],
    "half_width": [0.2],
    "interval": ["wald", "wilson", "jackknife", "calibrated", None, "nonsense"],
    "into": ["CS+GS"],
    "kind": ["nonsense"],
    "labels": [{"x": "Before"}],
    "lam": [2],
    "method": ["lr"],
    "min_ratings": [3],
    "missing": [[2], {"x": [2]}, {"x": 2}],
    "models": [["S"]],
    "n": [1000],
    "n_resamples": [150],
    "ordered": [False],
    "p_adjust": [None],
    "pairs": [[("y", "x")]],
    "pooled": [True],
    "power": [0.9],
    "reference": ["a"],
    "rng": [7],
    "scores": [[1, 2, 9]],
    "simulate": [True],
    "steps": [2],
    "truth": ["y"],
    "weights": ["quadratic"],
    "within": ["home"],
    "arm": ["arm"],
}
"""Values that must change a result or be refused. A new argument needs one here."""

SETTINGS = {
    ("compare", "p_adjust"): {"measure": "shares"},
    ("compare", "interval"): {"measure": "kappa"},
    ("equality_test", "interval"): {"measure": "kappa"},
    ("fit_layers", "confidence_level"): {"model": "unidiff"},
    ("wald_symmetry", "simulate"): {"interval": "wald"},
    ("fit", "scores"): {"model": "LDPS"},
    ("decompose_symmetry", "scores"): {"into": "LDPS+ME"},
    ("report", "arm"): {"by": None},
}
"""Other arguments, without which one cannot show its effect."""


def outcome(subject, name, options):
    """A text of all that a call gives, or None if it is refused."""
    try:
        with caught():
            result = call(subject, name, **options)
            text = result.sentences if name == "report" else ""
            return str(text) + "".join(x.to_csv() for x in frames_of(result))
    except ct.TableError:
        return None


def optional_arguments():
    for name, declared in ANALYSES.items():
        for key, x in inspect.signature(declared.function).parameters.items():
            if x.default is not x.empty:
                is_slow = name in ("report", "compare_models") or name.startswith("decompose")
                yield pytest.param(name, key, marks=[pytest.mark.slow] if is_slow else [])


@pytest.mark.parametrize(("name", "key"), list(optional_arguments()))
def test_an_argument_is_used_or_refused(name, key):
    subject = survey(SPARSE if key == "interval" else ROWS, "simple")
    takes = inspect.signature(ANALYSES[name].function).parameters
    is_square = name not in ("ms2_measure", "markov_test", "transitions", "pairwise", "agreement")
    base = {"by": "g", "dims": ITEMS[:2] if is_square else ITEMS}
    if "simulate" in takes and name != "wald_symmetry":
        base |= {"simulate": False}
    if key in ("rng", "n_resamples"):
        base |= {"interval": "calibrated"} if "interval" in takes else {"simulate": True}
        base |= {"rng": 0, "n_resamples": 399}
    base |= SETTINGS.get((name, key), {})
    usual = outcome(subject, name, base)
    assert usual is not None
    for value in OTHER_VALUES[key]:
        is_default = (name, value) in [
            ("compare", None),
            ("equality_test", None),
            ("estimate", "wald"),
        ]
        assert is_default or outcome(subject, name, base | {key: value}) != usual, value


@pytest.mark.parametrize("name", sorted(estimators().keys() - {"compare", "ms2_measure"}))
@pytest.mark.parametrize(
    "option",
    [{"interval": "jackknife"}, {"simulate": True}, {"rng": 1}, {"exact": True}, {"typo": 1}],
)
def test_compare_refuses_what_it_would_not_use(name, option):
    subject = survey(ROWS, "simple")
    given = {"measure": name, "dims": ITEMS[:2], "by": "g", **OPTIONS.get(name, {})}
    is_default = option.get("interval") == estimators()[name].unbiased_interval
    assert (outcome(subject, "compare", given | option) is None) != is_default


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda x: x.compare("net_shift", kind="mean_change", by="g"), "sets kind= already"),
        (lambda x: x.transitions(steps=2, interval="wilson"), "Wilson's interval is for one step"),
        (lambda x: x.accuracy("recall", interval="adjusted"), "has no adjusted interval"),
        (lambda x: x.sample_size("kappa", confidence_level=0.9), "does not apply to sample_size"),
        (lambda x: x.report("classifiers", scores=[1, 2, 3]), "uses no order"),
        (lambda x: ct.survey(ROWS, ITEMS, missing={"x": [9]}), "every variable"),
        (lambda x: ROWS.ctab.tabulate(ITEMS, missing={"x": 9}), "every variable"),
        (lambda x: pd.crosstab(ROWS.x, ROWS.y).ctab.kappa(missing={"x": 9}), "every variable"),
    ],
)
def test_a_refusal_names_the_argument(run, message):
    with pytest.raises(ct.TableError, match=message):
        run(survey(ROWS, "simple", ITEMS[:2]))


def test_a_mapping_of_codes_to_their_meanings_lists_the_codes():
    table = pd.crosstab(ROWS.x, ROWS.y).ctab
    assert table.table(missing={3: "refused"}).equals(table.table(missing=3))
