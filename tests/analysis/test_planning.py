"""Sample sizes, against published formulas and simulation."""

import numpy as np
import pytest
from scipy.stats import binom

import ctab_accessor as ct
from tests.helpers import panel_rows, panel_survey, reference
from tests.studies.populations import batch, draw

SIZES = reference("studies")["sample_size"]


def required(table, *arguments, **options):
    return ct.table(table).ctab.sample_size(*arguments, **options)["n_required"].item()


@pytest.mark.parametrize("case", SIZES["mcnemar"])
def test_mcnemar(case):
    table = [[1 - case["p10"] - case["p01"], case["p10"]], [case["p01"], 0]]
    assert required(table, "symmetry_test") == required(table, "homogeneity_test") == case["n"]
    assert required(table, "symmetry_test", method="exact") == case["n_exact_test"]


@pytest.mark.parametrize("case", SIZES["square"])
def test_chi_squared_tests(case):
    assert required(case["table"], "symmetry_test") == case["bowker"]["n"]
    assert required(case["table"], "homogeneity_test") == case["stuart_maxwell"]["n"]


@pytest.mark.parametrize("case", SIZES["kappa"])
def test_half_widths(case):
    options = {"weights": case["weights"], "half_width": case["half_width"]}
    assert required(case["table"], "kappa", **options) == case["n"]
    assert (
        required(np.divide(case["table"], np.sum(case["table"])), "kappa", **options) == case["n"]
    )


def test_a_small_study_gets_the_size_that_its_own_test_needs(rng):
    table = [[0.25, 0.45], [0.05, 0.25]]
    n = int(required(table, "net_shift"))
    assert n > 17  # which the formula gives
    found = batch(draw(rng, table, n, 4000)).ctab.change("net_shift", by="group")
    assert (found["p_value"] < 0.05).mean() > 0.77


@pytest.mark.parametrize("power", [0.8, 0.9])
@pytest.mark.parametrize(("alternative", "fewest"), [({}, 6), ({"alternative": "greater"}, 5)])
def test_moves_that_all_go_one_way(power, alternative, fewest):
    """The exact test, which so sparse a table gets, needs so many movers to reject."""
    n = required([[0.7, 0.1], [0, 0.2]], "symmetry_test", power=power, **alternative)
    assert binom.sf(fewest - 1, n, 0.1) == pytest.approx(power, abs=0.03)


def test_a_trial_needs_the_textbook_size():
    guess = ct.table([np.full((2, 2), 0.125), [[0.1, 0.15], [0.1, 0.15]]], dims=["arm", "a", "b"])
    found = guess.ctab.sample_size("mean_difference", arm="arm", baseline="a", power=[0.8, 0.9])
    assert found["power"].tolist() == [0.8, 0.9] * 2
    assert found["n_required"][0] == np.ceil(2 * 7.848879 * (0.25 + 0.24) / 0.01)


def test_the_design_effect_carries_over():
    survey = panel_survey()
    size = survey.sample_size("net_shift", half_width=0.02)["n_required"].item()
    assert size == np.ceil(
        len(panel_rows().dropna(subset=["wave1", "wave2"], how="all"))
        * (1.959964 * survey.change("net_shift")["std_error"].item() / 0.02) ** 2
    )


@pytest.mark.parametrize(
    ("analysis", "options", "message"),
    [
        ("symmetry_test", {}, "shows no effect"),
        ("net_shift", {}, "shows no effect"),
        ("symmetry_test", {"half_width": 0.1}, "has no interval"),
        ("kappa", {"power": 80}, "between 0 and 1"),
        ("kappa", {"power": 0.8, "half_width": 0.1}, "not both"),
        ("kapa", {}, "Did you mean 'kappa'"),
        ("treatment_effect", {}, "'arm'"),
    ],
)
def test_bad_input(analysis, options, message):
    with pytest.raises(ct.TableError, match=message):
        required([[30, 10], [10, 30]], analysis, **options)


def test_a_table_gets_the_same_size_alone_and_in_a_batch(rng):
    tables = draw(rng, np.array([[30, 25, 2], [1, 25, 20], [1, 2, 12]]), 100, 32)
    together = batch(tables).ctab.sample_size("net_shift", by="group")["n_required"]
    assert together[:6].tolist() == [required(x, "net_shift") for x in tables[:6]]


def test_a_batch_that_is_too_long_to_simulate_says_so(rng):
    tables = batch(draw(rng, np.array([[30, 25], [5, 25]]), 200, 301))
    with pytest.warns(ct.InferenceWarning, match="formula alone, since 301 are too many"):
        tables.ctab.sample_size("net_shift", by="group")
