"""The signed measures of change, and their differences between groups."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests

import ctab_accessor as ct
from tests.helpers import T, caught, extended, panel_survey, reference, square
from tests.studies.populations import batch, draw, sparse_tables

NUMBERS = ["estimate", "std_error"]
R = reference("change")
ARMS = batch([[[40, 25], [5, 30]], [[40, 5], [25, 30]]])


@pytest.mark.parametrize("name", ["change_vision", "change_sclerosis"])
def test_reference_values(name):
    table, entry = extended(name)
    result = table.ctab.change().set_index("measure")
    expected = pd.DataFrame(entry["change"]).T
    assert list(result.index) == list(expected.index)
    assert_allclose(result[NUMBERS], expected, rtol=1e-7)


def test_design_based_errors_are_those_of_r():
    survey = panel_survey()
    assert_allclose(survey.change()[NUMBERS], list(R["change"].values()), rtol=1e-8)
    expected = R["north_minus_south"]
    means = survey.compare("change", kind="mean_change", by="region")
    assert_allclose(means[NUMBERS].iloc[0], expected["mean_change"], rtol=1e-8)
    margins = survey.compare("margin_contrasts", by="region").set_index("category")
    assert_allclose(margins.loc[2, NUMBERS].astype(float), expected["category_2"], rtol=1e-8)


def test_arms_that_move_apart_differ():
    row = ARMS.ctab.compare("change", kind="net_shift", by="group").iloc[0]
    assert_allclose([row.estimate, row.std_error], [0.4, np.sqrt(2 * 0.26 / 100)])
    assert row.p_value < 1e-6
    margins = ARMS.ctab.compare("margin_contrasts", by="group")
    assert_allclose(margins["estimate"], [-0.4, 0.4])
    assert_allclose(margins["p_adjusted"], row.p_value)  # the two rows are one test


def test_the_categories_are_one_family_of_tests(rng):
    tables = batch(rng.poisson(rng.gamma(3, 9, (3, 4, 4)))).ctab
    result = tables.compare("margin_contrasts", by="group")
    each = tables.margin_contrasts(by="group").set_index(["category", "group"])["estimate"]
    expected = [
        each[c, a] - each[c, b] for c, a, b in result[["category", "group_1", "group_2"]].values
    ]
    assert_allclose(result["estimate"], expected, atol=1e-15)
    assert_allclose(result["p_adjusted"], multipletests(result["p_value"], method="holm")[1])


def test_swapping_the_variables_or_the_order_turns_the_sign():
    result = square(T).ctab.change()
    for other in (
        square(T).ctab.change(dims=["y", "x"]),
        square(T).ctab.change(scores={3: 1, 2: 2, 1: 3}),
    ):
        assert_allclose(
            other[["estimate", "conf_high", "statistic"]],
            -result[["estimate", "conf_low", "statistic"]],
        )
    assert square(T).ctab.change("mean_change", scores=[0, 1, 10])[
        "estimate"
    ].item() == pytest.approx((4 + 27) / 48)


@pytest.mark.parametrize(
    "population",
    [
        [[40, 25], [5, 30]],
        [[45, 5], [5, 45]],
        [[60, 8], [1, 31]],
        [[2, 90], [3, 5]],
        ct.datasets.load("mobility_japan").values,
        ct.datasets.load("mobility_britain").values,
        ct.latent_normal([0, 0.3], 0.95, [-0.8, -0.2, 0.2, 0.8]).values,
        ct.latent_normal([-1, 1], 0.5, [-0.8, -0.2, 0.2, 0.8]).values,
    ],
)
def test_intervals_cover_at_thirty_observations(rng, population):
    with caught():
        truth = batch([population]).ctab.change(by="group")["estimate"]
        result = batch(draw(rng, population, 30, 3000)).ctab.change(by="group")
    result["truth"] = np.tile(truth, 3000).round(12)
    result = result.dropna(subset="estimate")
    covered = result.truth.between(result.conf_low, result.conf_high).groupby(result.measure).mean()
    assert covered.min() >= 0.92


def test_intervals_stay_in_range_and_agree_with_the_test(rng):
    with caught():
        result = batch(sparse_tables(rng, 4, 500)).ctab.change(by="group").dropna(subset="estimate")
    most = result.measure.map({"mean_change": 3, "log_odds_ratio": np.inf}).fillna(1)
    assert ((-most <= result.conf_low) & (result.conf_high <= most)).all()
    assert result.estimate.between(result.conf_low, result.conf_high).all()
    assert (result.p_value < 0.05).equals((result.conf_low > 0) | (result.conf_high < 0))


def test_four_movers_are_no_evidence():
    result = square([[30, 4], [0, 20]]).ctab.change().set_index("measure")
    assert (result["p_value"] > 0.05).all()
    assert result.loc["log_odds_ratio", ["estimate", "conf_high"]].tolist() == [np.inf, np.inf]
    with pytest.warns(ct.TableWarning, match="log_odds_ratio is NaN: nobody changed"):
        still = square(9 * np.eye(2)).ctab.change()
    assert still["p_value"].tolist()[:3] == [1, 1, 1]


def test_a_large_sample_gets_the_wald_interval():
    result = ct.datasets.load("vision").ctab.change()
    assert_allclose(result["statistic"], result["estimate"] / result["std_error"])
    assert_allclose(result["conf_high"] - result["estimate"], 1.959964 * result["std_error"])
