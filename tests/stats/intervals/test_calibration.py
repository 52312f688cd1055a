"""Calibrated intervals and comparisons. The full study is tests/studies/coverage.py."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

import ctab_accessor as ct
from ctab_accessor import _progress
from tests.helpers import T, assert_all_printed, caught, square
from tests.studies import coverage
from tests.studies.populations import as_survey, batch, clustered_rows, draw, sparse_tables

LIMITS = ["conf_low", "conf_high"]
QUICK = {"interval": "calibrated", "n_resamples": 199, "rng": 0}


@pytest.mark.parametrize(
    ("name", "value"), [("wald_symmetry", 0), ("power_symmetry", 0.005), ("ms2_measure", 0.005)]
)
def test_it_covers_where_wald_does_not(rng, name, value):
    table, truth = coverage.population(name, value)
    method = getattr(batch(draw(rng, table, 100, 120)).ctab, name)
    with caught():
        wald, calibrated, _ = coverage.summarise(
            method(by="group"), method(by="group", **QUICK), truth
        )
    assert wald < 0.88
    assert calibrated >= 0.92


@pytest.mark.parametrize("name", coverage.MEASURES)
def test_it_agrees_with_wald_in_a_large_sample(name):
    method = getattr(batch([np.rint(200_000 * coverage.population(name, 0.2)[0])]).ctab, name)
    wald, calibrated = method(by="group"), method(by="group", interval="calibrated", rng=0)
    assert (np.abs(calibrated[LIMITS] - wald[LIMITS]).max(axis=1) < 0.3 * wald["std_error"]).all()
    assert calibrated.drop(columns=LIMITS).equals(wald.drop(columns=LIMITS))


@pytest.mark.parametrize("name", list(coverage.MEASURES)[:-1])
@pytest.mark.parametrize("lam", [-0.5, 1])
def test_it_stays_in_range_around_the_estimate_on_sparse_tables(rng, name, lam):
    tables = np.concatenate(
        [sparse_tables(rng, 3, 25), [np.ones((3, 3)), np.eye(3), 0 * np.eye(3), np.eye(3, k=1)]]
    )
    with caught():
        result = getattr(batch(tables).ctab, name)(
            *[lam] * (name != "wald_symmetry"), by="group", **QUICK
        )
    assert result["conf_low"].isna().equals(result["estimate"].isna())
    low, estimate, high = result.dropna(subset="estimate")[
        ["conf_low", "estimate", "conf_high"]
    ].T.values
    assert ((low >= 0) & (low <= estimate) & (estimate <= high) & (high <= 1) & (low < high)).all()


def test_one_pair_gives_nearly_the_exact_binomial_interval():
    row = square([[0, 80], [20, 0]]).ctab.power_symmetry(
        1, interval="calibrated", n_resamples=9999, rng=0
    )
    exact = np.array(stats.binomtest(80, 100).proportion_ci())
    assert_allclose(row[LIMITS].iloc[0], (2 * exact - 1) ** 2, atol=0.015)


def test_the_seed_reproduces_it_and_the_level_widens_it():
    def limits(**options):
        return (
            square(T)
            .ctab.collapsed_omega(interval="calibrated", **options)[LIMITS]
            .iloc[0]
            .tolist()
        )

    assert limits(rng=1) == limits(rng=np.random.default_rng(1)) != limits(rng=2)
    assert (
        limits(rng=1, confidence_level=0.8)[1]
        < limits(rng=1)[1]
        < limits(rng=1, confidence_level=0.99)[1]
    )


def test_fractions_need_a_sample_size():
    shares = square(T) / 48
    with pytest.warns(ct.TableWarning, match="n="):
        assert shares.ctab.wald_symmetry(**QUICK)[LIMITS].isna().all(axis=None)
    assert_allclose(
        shares.ctab.wald_symmetry(n=48, **QUICK)[LIMITS],
        square(T).ctab.wald_symmetry(**QUICK)[LIMITS],
    )


@pytest.mark.parametrize("name", ["wald_symmetry", "collapsed_submeasures"])
def test_copies_of_a_respondent_in_one_psu_add_no_information(rng, name):
    rows = clustered_rows(
        rng, coverage.population("wald_symmetry", 0.1)[0], strata=1, psus=600, size=1
    )
    rows = rows.assign(weight=1.0)
    plain = getattr(rows.ctab.survey(["x", "y"]), name)(**QUICK)
    copied = getattr(as_survey(pd.concat([rows] * 5)), name)(**QUICK)
    assert_allclose(
        copied[LIMITS], plain[LIMITS], atol=0.2 * np.ptp(plain[LIMITS].values, axis=1).max()
    )


def test_a_progress_bar_appears_only_when_work_is_long(capsys, monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", np.inf)
    batch([T, T]).ctab.power_symmetry([0, 1], by="group", **QUICK)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(_progress, "DELAY", 0)
    batch([T, T]).ctab.power_symmetry([0, 1], by="group", **QUICK)
    bar = capsys.readouterr().err
    assert " 50%\r" in bar
    assert bar.endswith("#] 100%\n")


def test_compare_gss_2004_with_2014():
    result = ct.datasets.load("gss_spending").ctab.compare("ms2_measure", by="year")
    assert_all_printed(
        result[["group_1", "group_2", "estimate", "std_error"]], "2004 2014 0.0404 0.0072"
    )


@pytest.mark.parametrize("name", ["cumulative_gamma", "collapsed_submeasures"])
def test_compare_every_pair_at_each_lam(rng, name):
    ctab = batch(rng.poisson(rng.gamma(3, 20, (4, 4, 4)))).ctab
    keys = ["lam", "s", "t"] if name == "collapsed_submeasures" else ["lam"]
    each = getattr(ctab, name)([0, 1], by="group").set_index([*keys, "group"])
    result = ctab.compare(name, by="group", lam=[0, 1])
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
