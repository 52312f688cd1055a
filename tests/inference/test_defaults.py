"""The default intervals and p-values: the usual ones where those hold, and sound ones elsewhere."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import binom, binomtest, chi2, permutation_test

import ctab_accessor as ct
from tests.helpers import M, caught, square
from tests.studies import defaults, real
from tests.studies.populations import batch, draw

LIMITS = ["conf_low", "conf_high"]
SMALL = [[6, 3, 0], [1, 5, 2], [0, 0, 4]]


@pytest.mark.parametrize(
    "name", [*defaults.DEPARTURES, "kappa", "margin_contrasts", "pair_contrasts", "change"]
)
def test_an_ample_sample_keeps_the_wald_interval(name):
    method = getattr(ct.datasets.load("mobility_japan").ctab, name)
    found = method()
    assert set(found["interval"]) == {"wald"}
    assert_allclose(found[LIMITS], method(interval="wald")[LIMITS], rtol=1e-12)


@pytest.mark.parametrize("name", defaults.DEPARTURES)
def test_a_small_sample_gets_the_calibrated_interval_in_silence(name):
    method = getattr(square(SMALL).ctab, name)
    found = method()
    with caught():
        jackknife = method(interval="jackknife")
        calibrated = method(interval="calibrated", rng=0)
    with pytest.warns(ct.TableWarning, match="Wald interval"):
        wald = method(interval="wald")
    assert_frame_equal(found[[*LIMITS, "interval"]], calibrated[[*LIMITS, "interval"]])
    assert_frame_equal(found[["corrected"]], jackknife[["corrected"]])
    assert_frame_equal(found[["estimate", "std_error"]], wald[["estimate", "std_error"]])


def test_a_large_batch_of_small_samples_gets_the_jackknife():
    method = batch([SMALL] * 51).ctab.power_symmetry
    with caught():
        jackknife = method(by="group", interval="jackknife")
    assert_frame_equal(method(by="group")[[*LIMITS, "interval"]], jackknife[[*LIMITS, "interval"]])


@pytest.mark.parametrize(
    "counts", [[[15, 0], [0, 10]], [[9, 5], [0, 6]], [[20, 12], [3, 15]], [[0, 9], [1, 0]]]
)
def test_one_quantity_has_one_interval(counts):
    table = square(counts).ctab
    shift = table.change("net_shift")[LIMITS].to_numpy()
    assert shift[0, 0] < shift[0, 1]
    assert_allclose(table.margin_contrasts()[LIMITS][1:], shift)
    assert_allclose(table.pair_contrasts()[LIMITS], shift)
    for weights in (None, "quadratic"):
        assert_allclose(
            table.kappa(weights)[LIMITS], table.agreement("cohen", weights=weights)[LIMITS]
        )


def test_five_who_all_moved_up():
    table = square([[10, 5], [0, 10]]).ctab
    change = table.change()
    assert set(change["interval"]) == {"exact"}
    assert (change["conf_low"] < 0).all()
    tests = (
        table.symmetry_test(),
        table.homogeneity_test(),
        table.margin_contrasts(),
        table.wald_symmetry(),
    )
    for found in (change, *tests):
        assert_allclose(found["p_value"], binomtest(5, 5).pvalue)
    assert all(found["simulated"].all() for found in tests)
    assert table.symmetry_test(alternative="less")["p_value"].item() == 1
    with pytest.warns(ct.TableWarning, match="cannot be trusted"):
        assert table.symmetry_test(simulate=False)["p_value"].item() == pytest.approx(chi2.sf(5, 1))


def test_the_exact_test_of_the_mean_change_is_a_permutation_test():
    steps = [1, 1, 1, 3, 2, -1, 2]
    table = square([[5, 3, 2, 1], [1, 5, 0, 0], [0, 0, 5, 0], [0, 0, 0, 5]])
    expected = permutation_test([steps], np.sum, permutation_type="samples").pvalue
    assert table.ctab.change("mean_change")["p_value"].item() == pytest.approx(expected)


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_tests_agree_with_intervals(rng, level):
    ctab = batch(draw(rng, SMALL, 24, 300)).ctab
    with caught():
        both = (
            ctab.change(by="group", confidence_level=level),
            ctab.agreement("cohen", weights="quadratic", by="group", confidence_level=level),
        )
    for found in both:
        assert (
            (found["p_value"] < 1 - level) == ((found["conf_low"] > 0) | (found["conf_high"] < 0))
        ).all()


@pytest.mark.parametrize("name", ["symmetry_test", "homogeneity_test", "decompose_mh"])
def test_a_sparse_table_is_simulated_with_a_fixed_seed(name):
    method = getattr(square(SMALL).ctab, name)
    found = method()
    assert found["simulated"].any()
    assert_frame_equal(found, method())
    asked = method(simulate=True, n_resamples=4999, rng=1)
    assert_allclose(found["p_value"], asked["p_value"], atol=0.05)
    pair = getattr(batch([100 * np.array(M), SMALL]).ctab, name)(by="group")
    assert not pair["simulated"][: len(found)].any()
    assert_allclose(pair["p_value"][len(found) :], found["p_value"])
    with pytest.warns(ct.TableWarning, match="cannot be trusted"):
        assert not getattr(batch([SMALL] * 51).ctab, name)(by="group")["simulated"].any()


def test_a_share_of_one_observation_has_the_poisson_limit():
    found = square([[1, 0], [0, 39]]).ctab.shares().iloc[0]
    assert found["conf_low"] == pytest.approx(-np.log(0.95) / 40)
    assert found["interval"] == "modified_wilson"


def test_the_quadratic_interval_is_narrower_than_the_adjusted_one():
    table = square(8 * np.eye(5) + np.eye(5, k=1) + np.eye(5, k=-1)).ctab
    auto, adjusted = (
        np.ptp(table.kappa("quadratic", interval=x)[LIMITS].to_numpy())
        for x in ("auto", "adjusted")
    )
    assert auto < 0.9 * adjusted


def test_two_nearly_equal_margins_do_not_get_the_wald_interval():
    """It would end at 0.00004, and a difference of 1 point in the margins gives 0.0001."""
    found = square([[1230, 257], [255, 258]]).ctab.ms1_measure().iloc[0]
    assert found["interval"] == "calibrated"
    assert found["conf_high"] > square([[1230, 266], [246, 258]]).ctab.ms1_measure()["estimate"][0]


@pytest.mark.parametrize("name", defaults.DEPARTURES)
def test_each_group_of_a_batch_gets_the_interval_that_it_names(name):
    table = ct.datasets.load("mobility_britain").to_numpy()
    tables = [table * 10, table // 50, table * 20, table // 70]
    found = getattr(batch(tables).ctab, name)(by="group")
    assert set(found["interval"]) == {"wald", "calibrated"}
    for (group, interval), rows in found.groupby(["group", "interval"]):
        seed = {"rng": 0} if interval == "calibrated" else {}
        with caught():
            alone = getattr(square(tables[group]).ctab, name)(interval=interval, **seed)
        place = rows.index % len(alone)
        is_seeded_alike = (place == 0) | (interval == "wald")  # rng= gives each cut its own stream
        assert_allclose(
            rows[LIMITS][is_seeded_alike], alone[LIMITS].iloc[place[is_seeded_alike]], rtol=1e-9
        )
        by_default = getattr(square(tables[group]).ctab, name)()
        assert_allclose(rows[LIMITS], by_default[LIMITS].iloc[place], rtol=1e-9)


def test_small_groups_of_equal_means_rarely_differ():
    """The exact size, over all pairs of samples of 20 fair coins. Wald's test has 8.1%."""
    tables = batch([[[20 - k, 0], [0, k]] for k in range(21)]).ctab
    found = tables.compare("means", by="group").query("variable == 'x' and p_value < 0.05")
    chances = binom.pmf(found[["group_1", "group_2"]].to_numpy(int), 20, 0.5).prod(axis=1)
    assert 0.02 < 2 * chances.sum() < 0.065


def test_a_slice_of_the_study():
    with caught():
        rows = list(
            defaults.coverage(
                real.tuning()["rare jumps"], 50, 2000, "^(change|kappa|margin|agreement, q)"
            )
        )
    assert len(rows) > 10
    assert min(row["rate"] for row in rows) >= 92
