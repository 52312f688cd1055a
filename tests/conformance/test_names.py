"""No name of a column or a group changes a result."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ctab_accessor as ct
from ctab_accessor._api.base import ANALYSES
from tests.conformance.common import ITEMS, call, outcomes, seeded_rows, survey
from tests.helpers import caught

ROWS = seeded_rows(160, gaps=0.05).drop(columns="arm").assign(treated=np.arange(160) % 2)
ROWS.loc[ROWS["x"].eq(1) & (ROWS.index % 4 > 0), "y"] = np.nan  # dropout depends on the answer

QUICK = ["group", "name", "interval", "power", "self", "measure"]
SLOW = [
    "estimate",
    "n",
    "order",
    "weights",
    "dof",
    "lam",
    "pair",
    "step",
    "variable",
    "variables",
    "category",
    "count",
    "p_value",
    "p_adjusted",
    "simulated",
    "corrected",
    "alpha",
    "n_required",
    "aic",
    "test",
    "model",
    "term",
    "s",
    "low",
    "group_1",
    "arm",
    "control",
    "label",
    "subject",
    "rater",
    "share",
    "statistic",
]
every_name = pytest.mark.parametrize(
    "name", [*QUICK, *(pytest.param(x, marks=pytest.mark.slow) for x in SLOW)]
)

MORE = [
    ("subject_agreement", {}),
    ("treatment_effect", {"arm": "treated"}),
    ("compare", {"measure": "treatment_effect", "arm": "treated"}),
    ("sample_size", {"analysis": "means", "half_width": None}),
    ("pairwise", {"method": "accuracy"}),
]
REPORTS = [
    *({"kind": x} for x in ("change", "agreement", "battery", "classifiers", "mobility")),
    {"arm": "treated", "baseline": "x"},
    {"pairs": "consecutive"},
]


def attempt(subject, name, **options):
    """The result, or None if the grouping's name is refused with the usual error."""
    try:
        with caught():
            return call(subject, name, **options)
    except ct.TableError as error:
        if "has the name of a result column" not in str(error):
            raise
        return None


def assert_same_numbers(found, expected):
    assert_allclose(*(x.select_dtypes("number").to_numpy(float) for x in (found, expected)))


@every_name
def test_a_groupings_name_changes_no_frame(name):
    plain = survey(ROWS, "available")
    renamed = survey(ROWS.rename(columns={"g": name}), "available")
    skip = (
        "report",
        "table",
        "fit",
        "fit_layers",
        "treatment_effect",
        "ms2_measure",
        "markov_test",
    )
    calls = [(x, {"dims": ITEMS[:2]}) for x in ANALYSES if x not in skip]
    for method, options in calls + MORE:
        if (found := attempt(renamed, method, by=name, **options)) is not None:
            expected = attempt(plain, method, by="g", **options)
            assert_same_numbers(found, expected)
            assert "g" not in expected or found[name].tolist() == expected["g"].tolist(), method


@every_name
def test_a_groupings_name_changes_no_sentence(name):
    renamed = survey(ROWS.rename(columns={"g": name}), "available")
    for options in REPORTS:
        if (found := attempt(renamed, "report", by=name, **options)) is not None:
            expected = attempt(survey(ROWS, "available"), "report", by="g", **options)
            assert found.sentences == [re.sub(r"\bg\b", name, x) for x in expected.sentences]
            assert found.to_text(technical=True)


@pytest.mark.parametrize(
    "names",
    [
        ["score(pre)", "score(mid)", "score(post)"],
        ["t=0", "t=1", "t=2"],
        ["If a, b", "Use. It", "n"],
    ],
)
def test_the_variables_names_change_nothing(names):
    def restored(text):
        for new, old in zip(names, ["xx", "yy", "zz"], strict=True):
            text = re.sub(rf"(?<!\w){re.escape(new)}(?!\w)", old, text) if new != "n" else text
        return text

    subject = survey(ROWS.rename(columns=dict(zip(ITEMS, names, strict=True))), "available", names)
    plain = survey(ROWS.rename(columns={x: 2 * x for x in ITEMS}), "available", ["xx", "yy", "zz"])
    skip = {"report", "fit", "fit_layers"}
    found = outcomes(subject, skip, items=names, by="g")
    for name, expected in outcomes(plain, skip, items=["xx", "yy", "zz"], by="g").items():
        for a, b in zip(found[name] or (), expected or (), strict=True):
            assert_same_numbers(a, b)
    page = subject.report("change", dims=names[:2]).to_markdown().replace("\\", "")
    assert "Dropout depends on the earlier answer" in page
    assert restored(page) == plain.report("change", dims=["xx", "yy"]).to_markdown().replace(
        "\\", ""
    )
