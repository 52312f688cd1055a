"""The forms of McNemar's test, against SciPy and statsmodels."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.contingency_tables import mcnemar

import ctab_accessor as ct
from tests.helpers import T, panel_survey, small_counts, square
from tests.studies.populations import batch

MOVES = [(11, 3), (3, 11), (4, 0), (0, 1), (7, 7), (300, 340)]
TABLES = batch([[[30, up], [down, 20]] for up, down in MOVES]).ctab


def p_values(*arguments, **options):
    return TABLES.symmetry_test(*arguments, by="group", **options)["p_value"]


@small_counts
@pytest.mark.parametrize("correction", [False, True])
def test_the_chi_squared_forms(correction):
    expected = [
        mcnemar([[30, a], [b, 20]], exact=False, correction=correction and a != b).pvalue
        for a, b in MOVES
    ]
    assert_allclose(p_values("mcnemar", correction=correction, simulate=False), expected)
    z = np.array([(a - b - correction) / np.sqrt(a + b) for a, b in MOVES])
    assert_allclose(
        p_values(correction=correction, alternative="greater", simulate=False), stats.norm.sf(z)
    )


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_the_exact_forms(alternative):
    exact = np.array([stats.binomtest(a, a + b, alternative=alternative).pvalue for a, b in MOVES])
    ties = [
        stats.binom.pmf(a, a + b, 0.5) * (1 + (alternative == "two-sided" and a != b))
        for a, b in MOVES
    ]
    assert_allclose(p_values("exact", alternative=alternative), exact)
    assert_allclose(p_values("midp", alternative=alternative), exact - np.array(ties) / 2)


def test_the_mid_p_of_a_larger_table():
    masses = np.array(
        [stats.binom.pmf(k, [8, 2, 7], 0.5).prod() for k in product(range(9), range(3), range(8))]
    )
    observed = stats.binom.pmf([6, 1, 5], [8, 2, 7], 0.5).prod()
    tied = np.isclose(masses, observed)
    expected = masses[(masses < observed) & ~tied].sum() + masses[tied].sum() / 2
    assert square(T).ctab.symmetry_test("midp")["p_value"].item() == pytest.approx(expected)


def test_exact_contrasts():
    table = square([[30, 4, 9], [0, 20, 2], [8, 2, 5]]).ctab
    with pytest.warns(ct.TableWarning, match="a contrast cannot be trusted.*exact=True"):
        table.pair_contrasts(exact=False)
    result = table.pair_contrasts(exact=True)
    assert_allclose(
        result["p_value"], [stats.binomtest(a, a + b).pvalue for a, b in ((4, 0), (9, 8), (2, 2))]
    )
    assert result["p_adjusted"][0] == pytest.approx(3 * 0.125)
    with pytest.raises(ct.TableError, match="exact=True assumes simple random"):
        panel_survey().pair_contrasts(exact=True)


def test_one_side_under_a_design():
    survey = panel_survey(missing=[np.nan, 3, 4])
    sides = [survey.symmetry_test(alternative=x)["p_value"].item() for x in ("less", "greater")]
    assert sum(sides) == pytest.approx(1)
    assert 2 * min(sides) == pytest.approx(survey.symmetry_test()["p_value"].item())
    assert (sides[1] < 0.5) == (survey.change("net_shift")["estimate"].item() > 0)
