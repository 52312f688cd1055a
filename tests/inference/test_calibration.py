"""Calibrated intervals. The full study is tests/studies/calibration.py."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ctab_accessor as ct
from tests.helpers import T, caught, square
from tests.studies import calibration as study
from tests.studies.populations import as_survey, batch, clustered_rows, draw, sparse_tables

LIMITS = ["conf_low", "conf_high"]
QUICK = {"interval": "calibrated", "n_resamples": 199, "rng": 0}


@pytest.mark.parametrize(
    ("name", "value"), [("wald_symmetry", 0), ("power_symmetry", 0.005), ("ms2_measure", 0.005)]
)
def test_it_covers_where_wald_does_not(rng, name, value):
    table, truth = study.population(name, value)
    method = getattr(batch(draw(rng, table, 100, 120)).ctab, name)
    with caught():
        wald, calibrated, _ = study.summarise(
            method(by="group", interval="wald"), method(by="group", **QUICK), truth
        )
    assert wald < 0.88
    assert calibrated >= 0.92


@pytest.mark.parametrize("name", study.MEASURES)
def test_it_agrees_with_wald_in_a_large_sample(name):
    method = getattr(batch([np.rint(200_000 * study.population(name, 0.2)[0])]).ctab, name)
    wald, calibrated = method(by="group"), method(by="group", interval="calibrated", rng=0)
    assert (np.abs(calibrated[LIMITS] - wald[LIMITS]).max(axis=1) < 0.3 * wald["std_error"]).all()
    assert calibrated.drop(columns=[*LIMITS, "interval"]).equals(
        wald.drop(columns=[*LIMITS, "interval"])
    )


@pytest.mark.parametrize("name", list(study.MEASURES)[:-1])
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
        rng, study.population("wald_symmetry", 0.1)[0], strata=1, psus=600, size=1
    )
    rows = rows.assign(weight=1.0)
    plain = getattr(rows.ctab.survey(["x", "y"]), name)(**QUICK)
    copied = getattr(as_survey(pd.concat([rows] * 5)), name)(**QUICK)
    assert_allclose(
        copied[LIMITS], plain[LIMITS], atol=0.2 * np.ptp(plain[LIMITS].values, axis=1).max()
    )


def test_it_warns_where_many_counts_are_single():
    lopsided = square(np.triu(np.ones((12, 12))) + np.diag([40] * 11, 1) + np.diag([3] * 11, -1))
    with pytest.warns(ct.TableWarning, match="calibrated interval.*0 or 1.*'jackknife'"):
        lopsided.ctab.power_symmetry(**QUICK)


def test_a_group_has_the_same_limits_however_the_batch_is_cut(rng):
    tables = batch(rng.poisson(30, (9, 3, 3)))
    whole = tables.ctab.power_symmetry(by="group", **QUICK)
    for size in (1, 4):
        assert_allclose(
            tables.chunk(group=size).ctab.power_symmetry(by="group", **QUICK)[LIMITS], whole[LIMITS]
        )
