"""Differences between groups. The full study is tests/studies/coverage.py."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

import ctab_accessor as ct
from tests.helpers import T, assert_all_printed, caught, small_counts, square
from tests.studies import coverage
from tests.studies.populations import as_survey, batch, clustered_rows


def test_compare_gss_2004_with_2014():
    result = ct.datasets.load("gss_spending").ctab.compare(
        "ms2_measure", by="year", interval="wald"
    )
    assert_all_printed(
        result[["group_1", "group_2", "estimate", "std_error"]], "2004 2014 0.0404 0.0072"
    )


@small_counts
@pytest.mark.parametrize("name", ["cumulative_gamma", "collapsed_submeasures"])
def test_compare_every_pair_at_each_lam(rng, name):
    ctab = batch(rng.poisson(rng.gamma(3, 20, (4, 4, 4)))).ctab
    keys = ["lam", "s", "t"] if name == "collapsed_submeasures" else ["lam"]
    each = getattr(ctab, name)([0, 1], by="group").set_index([*keys, "group"])
    result = ctab.compare(name, by="group", lam=[0, 1], interval="wald")
    assert len(result) == len(each) * 6 / 4
    a, b = (
        each.loc[list(result[[*keys, k]].itertuples(index=False))] for k in ("group_1", "group_2")
    )
    difference, error = (
        a.estimate.values - b.estimate.values,
        np.hypot(a.std_error.values, b.std_error.values),
    )
    expected = [
        difference,
        difference - stats.norm.ppf(0.975) * error,
        2 * stats.norm.sf(abs(difference / error)),
    ]
    assert_allclose(result[["estimate", "conf_low", "p_value"]].T, expected)
    for _, family in result.groupby(keys):
        assert_allclose(family["p_adjusted"], multipletests(family["p_value"], method="holm")[1])


def test_compare_with_two_grouping_levels_and_an_empty_group():
    tables = {
        ("a", 1): square(T),
        ("a", 2): square(T).T.rename_axis(index="x", columns="y"),
        ("b", 1): square(T) + 1,
    }
    with pytest.warns(ct.TableWarning, match="no observations for g, h = 'b, 2'"):
        result = pd.concat(tables, names=["g", "h"]).ctab.compare(
            "kappa", by=["g", "h"], p_adjust="bonferroni"
        )
    assert result.loc[1, ["group_1", "group_2"]].tolist() == ["a, 1", "b, 1"]
    assert_allclose(result["p_adjusted"], np.minimum(3 * result["p_value"], 1))


def test_the_default_compares_corrected_estimates():
    gss = ct.datasets.load("gss_spending").ctab
    each = gss.ms2_measure(by="year", interval="jackknife")
    row = gss.compare("ms2_measure", by="year").iloc[0]
    assert row.estimate == row.corrected == pytest.approx(-each.corrected.diff().iloc[1])
    assert row.std_error == pytest.approx(np.hypot(*each.std_error))
    assert row.statistic == pytest.approx(row.estimate / row.std_error, rel=0.05)


@pytest.mark.parametrize("level", [0.8, 0.95, 0.999])
def test_the_test_rejects_exactly_when_the_interval_leaves_out_zero(rng, level):
    tables = rng.poisson(rng.gamma(3, 1, (40, 4, 4)) * rng.choice([5, 50], (40, 1, 1)))
    result = batch(tables).ctab.compare("collapsed_omega", by="group", confidence_level=level)
    rejected = result.p_value < 1 - level
    assert 0.05 < rejected.mean() < 0.95
    assert rejected.equals(result.conf_low * result.conf_high > 0)


@pytest.mark.parametrize(("name", "t", "n"), [("ms2_measure", 4, 300), ("power_symmetry", 2, 200)])
def test_groups_of_unequal_size_from_one_population_do_not_differ(name, t, n):
    with caught():
        assert coverage.false_differences(name, t, 0.02, n, 200)["rejects"] <= 7.5


def test_a_group_and_its_copy_in_the_same_psus_have_no_variance_between_them(rng):
    rows = clustered_rows(rng, [[4, 3, 1], [1, 4, 3], [1, 1, 4]])
    both = pd.concat([rows.assign(g="a"), rows.assign(g="b")])
    row = as_survey(both).compare("power_symmetry", by="g").iloc[0]
    assert_allclose([row.estimate, row.std_error], 0, atol=1e-7)
