"""Raters, subjects, votes and answers that are sets, against literal formulas."""

from itertools import combinations

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.stats.inter_rater import fleiss_kappa

import ctab_accessor as ct

VOTES = [[3, 0, 0], [0, 3, 0], [0, 0, 3], [2, 1, 0], [0, 1, 2], [3, 0, 0]]


@pytest.fixture
def rows(rng):
    latent = rng.normal(size=(80, 1)) + 0.6 * rng.normal(size=(80, 4)) + [0, 0, 0, 0.7]
    rows = pd.DataFrame(np.digitize(latent, [-1, 0, 1]) + 1.0, columns=list("abcd"))
    return rows.mask(rng.random(rows.shape) < 0.3).rename(index="s{:02}".format)


def both_layouts(rows):
    long = rows.rename_axis("id").reset_index().melt("id", var_name="rater").dropna()
    return ct.survey(rows, list(rows)), ct.survey(
        long.sort_values("id"), "value", id="id", wave="rater"
    )


def test_each_rater_against_the_others(rows):
    for survey in both_layouts(rows):
        for row in survey.rater_agreement(weights="linear").itertuples():
            gaps = -rows.drop(columns=row.rater).sub(rows[row.rater], axis=0)
            credit, lead = (x.mean(axis=1).dropna() for x in (1 - gaps.abs() / 3, gaps))
            assert (row.estimate, row.std_error) == pytest.approx(
                (credit.mean(), credit.sem(ddof=0))
            )
            assert (row.bias, row.bias_std_error) == pytest.approx((lead.mean(), lead.sem(ddof=0)))
            assert row.n == len(lead)
            assert (row.bias_low > 0) == (row.rater == "d")
    nominal = rows.replace(dict(enumerate(["cat", "dog", "eel", "fox"], 1)))
    assert ct.survey(nominal, list(rows)).rater_agreement()["bias"].isna().all()


def test_each_subject(rows):
    for survey in both_layouts(rows):
        found = survey.subject_agreement().set_index("subject")
        assert list(found.index) == list(rows.dropna(how="all").index)
        for name, row in found.iterrows():
            own = rows.loc[name].dropna()
            pairs, modes = [a == b for a, b in combinations(own, 2)], own.mode()
            expected = modes[0] if len(modes) == 1 else np.nan, np.mean(pairs or np.nan), len(own)
            assert_allclose(row.tolist(), expected)
    with pytest.raises(ct.TableError, match="compute"):
        ct.survey(dd.from_pandas(rows, 2), list(rows)).subject_agreement()


def test_votes_equal_their_ratings(rows):
    assert ct.votes(VOTES).agreement("fleiss")["estimate"].item() == pytest.approx(
        fleiss_kappa(VOTES)
    )
    votes = ct.votes(pd.DataFrame({k: (rows == k).sum(axis=1) for k in (1.0, 2.0, 3.0, 4.0)}))
    survey, numbers = ct.survey(rows, list(rows)), ["estimate", "std_error", "conf_low", "n"]
    found = votes.agreement(weights="quadratic")
    assert_allclose(
        found[numbers], survey.agreement(found["measure"], weights="quadratic")[numbers]
    )
    assert_allclose(votes.category_agreement()[numbers], survey.category_agreement()[numbers])
    assert_frame_equal(votes.subject_agreement(), survey.subject_agreement())


def test_votes_given_as_ratings_are_told():
    with pytest.warns(ct.TableWarning, match=r"Every row adds up to 3.*ct\.votes"):
        ct.survey(pd.DataFrame(VOTES), [0, 1, 2]).agreement("fleiss")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([1, 2], "a row for each subject"),
        ([[1, 0], [0, 1]], "No subject has two votes"),
        ([[0.5, 0.5], [2, 1]], "fractions"),
        (
            pd.DataFrame({"id": ["x", "y"], "no": [1, 2], "yes": [2, 1]}),
            "'id' has values that are not",
        ),
        (pd.DataFrame({"no": [1, 2], "yes": [2, 1], "Total": 3}), "'Total' is a total"),
    ],
)
def test_bad_votes(table, message):
    with pytest.raises(ct.TableError, match=message):
        ct.votes(table)


@pytest.mark.parametrize(
    ("weights", "credits"),
    [
        (None, [1, 1, 0, 0, 0, 1]),
        ("jaccard", [1, 1, 1 / 2, 1 / 3, 0, 1]),
        ("masi", [1, 1, 1 / 3, 1 / 9, 0, 1]),
    ],
)
def test_answers_that_are_sets(weights, credits):
    first = [["a", "b"], [], ("a",), {"a", "c, d"}, [], "b"]
    second = [("b", "a", "a"), set(), ["b", "a"], np.array(["a", "b"]), ["a"], ["b"]]
    survey = ct.survey(pd.DataFrame({"x": first, "y": second}), ["x", "y"])
    assert_allclose(survey.subject_agreement(weights=weights)["estimate"], credits)
    assert survey.agreement("percent", weights=weights)["estimate"].item() == pytest.approx(
        np.mean(credits)
    )


def test_a_rater_who_labelled_only_a_part():
    rows = pd.DataFrame({"a": list("PPFFP"), "b": [*"PFPF", None], "k": [48, 2, 30, 20, 900]})
    survey = ct.survey(rows, ["a", "b"], counts="k")
    with pytest.warns(ct.TableWarning, match="min_ratings=2"):
        assert survey.agreement("cohen")["estimate"].item() == pytest.approx(-0.29, abs=0.005)
    assert survey.agreement("cohen", min_ratings=2)[["estimate", "n"]].iloc[
        0
    ].tolist() == pytest.approx([0.36, 100])
    with pytest.raises(ct.TableError, match="weights='quadratic'"):
        survey.agreement("quadratic")
