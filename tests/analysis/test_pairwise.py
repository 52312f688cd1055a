"""A method on many pairs equals the method on each."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.stats.contingency_tables import SquareTable, mcnemar
from statsmodels.stats.multitest import multipletests

import ctab_accessor as ct
from ctab_accessor._data import pairs as stacking
from tests.helpers import small_counts

ITEMS = list("abcd")
DESIGN = {"weights": "w", "psu": "psu"}


@pytest.fixture
def rows(rng):
    latent = rng.standard_normal((900, 1)) + rng.standard_normal((900, 4)) + [0, 0.1, 0.2, 0.3]
    answers = pd.DataFrame(np.digitize(latent, [-0.6, 0.6]), columns=ITEMS)
    answers = answers.mask(rng.random(answers.shape) < 0.1)
    return answers.assign(
        g=rng.choice(["p", "q"], 900), w=rng.uniform(1, 3, 900), psu=np.arange(900) % 45
    )


@pytest.mark.parametrize(("ours", "theirs"), [("holm", "holm"), ("bh", "fdr_bh")])
def test_it_equals_statsmodels_on_each_pair(rows, ours, theirs):
    result = rows.ctab.survey(ITEMS, missing=np.nan).pairwise(
        "homogeneity_test", p_adjust=ours, by="g"
    )
    assert list(result.columns[:3]) == ["g", "pair", "test"]
    for g, part in result.groupby("g"):
        own = rows[rows.g == g]
        tables = [pd.crosstab(own[x], own[y]).to_numpy(float) for x, y in combinations(ITEMS, 2)]
        p = [SquareTable(x.copy(), shift_zeros=False).homogeneity().pvalue for x in tables]
        expected = [p, multipletests(p, method=theirs)[1], [x.sum() for x in tables]]
        assert_allclose(part[["p_value", "p_adjusted", "n"]].T, expected)
        assert (
            part["pair"].tolist()
            == part["variables"].tolist()
            == [", ".join(x) for x in combinations(ITEMS, 2)]
        )


def test_the_post_hoc_test_after_cochrans_q(rows):
    binary = rows[ITEMS].dropna() > 0
    table = binary.ctab.tabulate(ITEMS).ctab
    p = [mcnemar(pd.crosstab(binary.a, binary[y]).values).pvalue for y in "bcd"]
    expected = multipletests(p, method="holm")[1]
    assert_allclose(
        table.pairwise("symmetry_test", "baseline", test="exact")["p_adjusted"], expected
    )
    contrasts = table.pairwise("margin_contrasts", "baseline", exact=True)
    assert_allclose(contrasts["p_adjusted"], expected.repeat(2))
    twice = table.pairwise("symmetry_test", [("a", "d"), ("d", "a")])
    assert_allclose(twice["p_adjusted"], twice["p_value"])


@small_counts
@pytest.mark.parametrize("design", [{}, DESIGN])
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("change", {}),
        ("wald_symmetry", {"interval": "jackknife"}),
        ("collapsed_submeasures", {"lam": [0, 1]}),
        ("pair_contrasts", {}),
        ("decompose_mh", {}),
        ("transitions", {}),
        ("shares", {}),
        ("compare", {"measure": "change"}),
    ],
)
def test_each_pair_is_the_method_on_that_pair(rows, design, method, options, monkeypatch):
    monkeypatch.setattr(stacking, "_MOST_RECORDS", 900 * 2)  # two pairs a batch
    survey = rows.ctab.survey(ITEMS, by="g", missing=np.nan, **design)
    result = survey.pairwise(method, "consecutive", **options)
    assert method == "compare" or result["g"].is_monotonic_increasing
    for pair, part in result.groupby("pair"):
        expected = getattr(survey, method)(dims=pair.split(", "), **options)
        columns = expected.columns.drop("p_adjusted", errors="ignore")
        assert_frame_equal(part[columns].reset_index(drop=True), expected[columns], rtol=1e-6)


def test_kinds_are_adjusted_apart_and_contrasts_together(rows):
    survey = rows.ctab.survey(ITEMS, missing=np.nan)
    families = [part for _, part in survey.pairwise("change").groupby("measure")]
    for family in [*families, survey.pairwise("margin_contrasts")]:
        assert_allclose(family["p_adjusted"], multipletests(family["p_value"], method="holm")[1])


def test_named_pairs_have_scales_of_their_own(rows):
    rows = rows.assign(**{x: rows[x].map({0: "no", 1: "no", 2: "yes"}) for x in "cd"})
    survey = rows.ctab.survey(ITEMS, missing=np.nan)
    result = survey.pairwise("margin_contrasts", {"trust": ("a", "b"), "voted": ("c", "d")})
    assert result["pair"].tolist() == ["trust"] * 3 + ["voted"] * 2
    assert result["category"].tolist() == ["0", "1", "2", "no", "yes"]
    assert_allclose(result["estimate"][3:], survey.margin_contrasts(dims=["c", "d"])["estimate"])
    assert "no joint table" in repr(survey)
    with pytest.raises(ct.TableError, match="no common labels"):
        survey.homogeneity_test()


def test_pairs_need_no_complete_row(rows):
    rows = rows.assign(a=rows.a.where(rows.g == "p"), d=rows.d.where(rows.g == "q"))
    with pytest.warns(ct.TableWarning, match="no observations for pair = 'a, d'"):
        result = rows.ctab.survey(ITEMS).pairwise("change", kind="net_shift")
    assert result["estimate"].isna().tolist() == [False, False, True, False, False, False]
