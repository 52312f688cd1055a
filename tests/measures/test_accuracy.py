"""Classifiers, against scikit-learn and the reference values."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t
from sklearn import metrics

import ctab_accessor as ct
from tests.helpers import M, T, caught, pattern_rows, reference, square
from tests.studies.populations import batch

DIGITS = reference("studies")["classifiers"]
MODELS = DIGITS["columns"][1:4]


def digits(**options):
    return ct.survey(pattern_rows(DIGITS), [*MODELS, "truth"], counts="count", **options)


def assert_reference(found, owners):
    assert len(found) == 3 * 16
    for owner, row in zip(owners, found.itertuples(), strict=True):
        key = row.measure if pd.isna(row.category) else f"{row.measure}_{row.category:.0f}"
        expected = DIGITS["values"][owner][key]
        assert row.estimate == pytest.approx(expected["estimate"], abs=1e-9)
        assert row.std_error == pytest.approx(expected["se"], abs=1e-7)


def test_reference_values():
    found = digits().accuracy(truth="truth")
    assert_reference(found, found["variable"])
    gaps = digits().compare("accuracy", truth="truth")
    assert_reference(gaps, gaps["group_1"] + "-" + gaps["group_2"])
    first = gaps[:3].sort_values("p_value")
    assert_allclose(first["p_adjusted"], np.maximum.accumulate(first["p_value"] * [3, 2, 1]))


@pytest.mark.parametrize("failure", ["parse error", None])
def test_a_failure_is_wrong_and_is_no_class(rng, failure):
    truth = rng.choice(list("abcd"), 300)
    guess = np.where(rng.random(300) < 0.7, truth, rng.choice(list("abc"), 300)).astype(object)
    guess[:7], w = failure, rng.uniform(1, 4, 300)
    with caught():
        survey = ct.survey(
            pd.DataFrame({"y": truth, "model": guess, "w": w}), ["y", "model"], weights="w"
        )
    with pytest.warns(ct.TableWarning, match="no class of 'y'.*count as wrong"):
        found = survey.accuracy()
    guess, each = guess.astype(str), {"labels": list("abcd"), "average": None, "sample_weight": w}
    precision, recall, f1, _ = metrics.precision_recall_fscore_support(truth, guess, **each)
    overall = metrics.accuracy_score(truth, guess, sample_weight=w), recall.mean(), f1.mean()
    mcc = metrics.matthews_corrcoef(truth, guess, sample_weight=w)
    assert_allclose(found["estimate"], [*overall, mcc, *recall, *precision, *f1])
    assert found["n"][0] == 300
    assert survey.accuracy("accuracy", missing=[failure])["n"].item() == 293


def test_a_table_takes_its_rows_for_the_truth():
    found = square(T).ctab.accuracy(["recall", "precision", "f1"])
    each = square(T).ctab.category_agreement()
    assert_allclose(
        found["estimate"], each[["given_x", "given_y", "estimate"]].T.to_numpy().ravel()
    )
    assert_allclose(
        found["conf_low"], each[["given_x_low", "given_y_low", "conf_low"]].T.to_numpy().ravel()
    )
    gap = batch([T, M]).ctab.compare("accuracy", kind="accuracy", by="group")
    assert gap["estimate"].item() == pytest.approx(31 / 48 - 60 / 90)


def test_items_that_share_a_source():
    rows = pattern_rows(DIGITS)
    rows = rows.loc[rows.index.repeat(rows["count"])].assign(source=np.arange(400) // 10)
    gap = ct.survey(rows, ["truth", *MODELS[:2]], psu="source").compare("accuracy", kind="accuracy")
    lead = 1.0 * (rows["logistic"] == rows["truth"]) - (rows["bayes"] == rows["truth"])
    assert gap["std_error"].item() == pytest.approx(lead.groupby(rows["source"]).mean().sem())


def test_classifiers_that_never_differ_may_yet_differ():
    rows = pd.DataFrame({"y": [0, 1] * 25, "a": [0, 1, 1, 0, 0] * 10})
    gap = ct.survey(rows.assign(b=rows["a"]), ["y", "a", "b"]).compare("accuracy", kind="accuracy")
    assert gap["p_value"].item() == 1
    assert gap["conf_high"].item() > 0.03


@pytest.mark.filterwarnings("ignore:The Wald interval of accuracy")
def test_the_degrees_of_freedom_are_of_all_items_and_not_of_the_right_ones():
    """The classifier is right in three of twelve sources."""
    source = np.arange(12).repeat(400)
    truth = np.arange(len(source)) % 2
    rows = pd.DataFrame({"truth": truth, "x": np.where(source < 3, truth, 1 - truth), "by": source})
    row = ct.survey(rows, ["truth", "x"], psu="by").accuracy("accuracy", interval="wald").iloc[0]
    assert row["conf_high"] - row["estimate"] == pytest.approx(t.isf(0.025, 11) * row["std_error"])
