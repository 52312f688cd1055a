"""Markov chains, against giddy, R and numerical derivatives."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ctab_accessor as ct
from tests.helpers import LEVELS, T, caught, pattern_rows, reference, square

CHAINS = reference("studies")["markov"]
WAVES = CHAINS["males"]["columns"][:-1]
NAMES = {"eigenvalue": "second_eigenvalue_index", "bartholomew": "bartholomew_stationary"}


def males(**options):
    return ct.survey(pattern_rows(CHAINS["males"]), WAVES, counts="count", **options)


@pytest.mark.parametrize(("name", "error"), [("glass", "se"), ("males", "se_by_subject")])
def test_reference_values(name, error):
    chain = males() if name == "males" else square(CHAINS[name]["table"]).ctab
    found = {NAMES.get(x, x): chain.mobility(x) for x in ("shorrocks", *NAMES)}
    found |= {x: chain.steady_state(x) for x in ("stationary", "sojourn")}
    found |= {f"P^{k}".removesuffix("^1"): chain.transitions(steps=k) for k in (1, 2, 5)}
    for key, frame in found.items():
        expected = CHAINS[name]["values"][key]
        assert_allclose(frame["estimate"], np.ravel(expected["estimate"]), atol=1e-9, err_msg=key)
        assert_allclose(frame["std_error"], np.ravel(expected[error]), atol=1e-6, err_msg=key)


def test_the_proportions_that_move():
    found = square(T).ctab.mobility(["immobility", "upward", "downward"])
    assert_allclose(found["estimate"], np.array([31, 12, 5]) / 48)
    assert square(T, list("abc")).ctab.mobility()["measure"].tolist() == [
        "shorrocks",
        "eigenvalue",
        "immobility",
    ]
    with pytest.warns(ct.TableWarning, match="alphabetical"):
        square(T, list("abc")).ctab.mobility("upward")


def test_a_complex_eigenvalue():
    def index(p):
        return 1 - np.sort(np.abs(np.linalg.eigvals(p / p.sum(axis=1, keepdims=True))))[-2]

    cycle, numbers = (
        square([[200, 700, 100], [150, 250, 600], [500, 100, 400]]).ctab,
        ["estimate", "std_error"],
    )
    assert_allclose(
        cycle.mobility("eigenvalue")[numbers], cycle.estimate(index)[numbers], rtol=1e-6
    )


def test_the_tests():
    found = males().markov_test()
    expected = [CHAINS["males"][x] for x in ("time_homogeneity", "first_against_second_order")]
    assert_allclose(
        found[["statistic", "dof", "p_value"]],
        [[x["pearson"], x["df"], x["p_pearson"]] for x in expected],
        atol=1e-9,
    )
    assert males().markov_test("stationarity", simulate=True, rng=0)[
        "p_value"
    ].item() == pytest.approx(found["p_value"][0], abs=0.05)


def test_copies_within_a_cluster_add_no_evidence():
    rows = pattern_rows(CHAINS["males"])
    rows = rows.loc[rows.index.repeat(rows["count"])].assign(psu=range(545), k=4)
    found = ct.survey(rows, WAVES, counts="k", psu="psu").markov_test("stationarity")
    once = ct.survey(rows, WAVES, psu="psu").markov_test("stationarity")
    assert_allclose(found[["statistic", "p_value"]], once[["statistic", "p_value"]])
    assert once["p_value"].item() == pytest.approx(
        CHAINS["males"]["time_homogeneity"]["p_pearson"], abs=0.1
    )


def test_an_absorbing_state_is_ordinary():
    chain = square([[80, 15, 5], [10, 70, 20], [0, 0, 30]]).ctab
    assert_allclose(chain.steady_state()["estimate"], [0, 0, 1, 5, 10 / 3, np.inf])
    assert chain.transitions(steps=2)["estimate"][2] == pytest.approx(
        0.8 * 0.05 + 0.15 * 0.2 + 0.05
    )
    assert chain.mobility("bartholomew")["estimate"].item() == 0


def test_states_that_leave_the_chain_undefined_are_named():
    with pytest.warns(
        ct.TableWarning, match="stationary, sojourn is NaN: nobody started in 'high'"
    ):
        found = square([[8, 1, 1], [1, 7, 2], [0, 0, 0]], LEVELS).ctab.steady_state()
    assert found["estimate"].notna().tolist() == [False] * 3 + [True, True, False]
    with pytest.warns(ct.TableWarning, match="states 'low', 'high' lie in separate sets"):
        square([[9, 0, 0], [1, 7, 2], [0, 0, 9]], LEVELS).ctab.steady_state("stationary")


def test_an_unused_category_is_no_state():
    found, expected = (square(T).ctab.mobility(categories=x) for x in ([1, 2, 3, 4], None))
    assert_allclose(found[["estimate", "std_error"]], expected[["estimate", "std_error"]])


@pytest.mark.parametrize(
    ("waves", "told"),
    [
        ([1980, 1981, 1983, 1984], True),
        (["baseline", "6 weeks", "12 weeks", "6 months"], True),
        (["2020-01-01", "2020-02-01", "2020-03-01", "2020-04-01"], False),
        (["Q3 2020", "Q4 2020", "Q1 2021", "Q2 2021"], False),
    ],
)
def test_unequal_intervals_are_told(waves, told):
    rows = pattern_rows(CHAINS["males"]).rename(columns=dict(zip(WAVES, waves, strict=True)))
    with caught() as texts:
        ct.survey(rows, waves, counts="count").mobility()
    assert ["unequal intervals" in x for x in texts] == [True] * told


def test_an_unbalanced_panel_in_compare(rng):
    rows = pd.DataFrame(rng.integers(3, size=(400, 4)), columns=WAVES).mask(
        rng.random((400, 4)) < 0.3
    )
    survey = ct.survey(rows.assign(g=np.arange(400) % 2), WAVES, by="g")
    each = survey.mobility("shorrocks")
    assert each["n"].sum() == rows.diff(axis=1).count().sum()
    assert survey.compare("shorrocks")["std_error"].item() == pytest.approx(
        np.hypot(*each["std_error"])
    )
    assert len(survey.compare("transitions", steps=2)) == 9
