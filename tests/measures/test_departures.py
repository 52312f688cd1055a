"""Seeded properties of the measures, and their edge cases."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.inter_rater import cohens_kappa

import ctab_accessor as ct
from tests import oracles
from tests.helpers import T, caught, small_counts, square
from tests.studies.populations import batch

pytestmark = small_counts

LAMS = [-0.9, -0.5, 0, 0.3, 1, 2.5]
CASES = [
    *(
        (name, {"lam": lam}, 2, lambda p, f=f, lam=lam: f(p, lam))
        for name, f in [
            ("power_symmetry", oracles.phi),
            ("collapsed_omega", oracles.omega),
            ("cumulative_gamma", oracles.gamma),
        ]
        for lam in LAMS
    ),
    *(
        ("ms1_measure", {"lam": lam}, t, lambda p, lam=lam: oracles.ms1(p, lam))
        for lam in (-0.5, 0, 1)
        for t in (2, 3)
    ),
    ("wald_symmetry", {}, 2, oracles.psi),
    ("ms2_measure", {}, 3, oracles.ms2),
    ("ms2_measure", {}, 4, oracles.ms2),
]
NOMINAL = {"power_symmetry": 2, "wald_symmetry": 2, "ms1_measure": 3, "ms2_measure": 3}
ORDINAL = {"collapsed_omega": 2, "cumulative_gamma": 2}
NUMBERS = ["estimate", "std_error"]


def measured(tables, name, **options):
    return getattr(batch(tables).ctab, name)(by="group", **options)


@pytest.mark.parametrize(("name", "options", "variables", "literal"), CASES)
@pytest.mark.parametrize("mean", [1.5, 30])
def test_values_and_gradients_match_the_definitions(rng, name, options, variables, literal, mean):
    tables = rng.poisson(mean, (2,) + (5 if variables == 2 else 3,) * variables)
    expected = [[literal(x), oracles.delta_method(literal, x)] for x in tables]
    assert_allclose(measured(tables, name, **options)[NUMBERS], expected, rtol=1e-6)


@pytest.mark.parametrize("r", [3, 7, 8])
def test_omega_of_short_and_of_long_scales_matches_the_definition(rng, r):
    table, literal = rng.poisson(4, (r, r)), lambda p: oracles.omega(p, 0)
    expected = [[literal(table), oracles.delta_method(literal, table)]]
    assert_allclose(measured([table], "collapsed_omega")[NUMBERS], expected, rtol=1e-6)


@pytest.mark.parametrize("lam", [-0.5, 0, 2])
def test_submeasures_match_the_definition(rng, lam):
    table = rng.poisson(3, (5, 5))
    for row in square(table).ctab.collapsed_submeasures(lam).itertuples():

        def literal(p, row=row):
            return oracles.omega_st(p, row.s, row.t, lam)

        assert_allclose(
            [row.estimate, row.std_error],
            [literal(table), oracles.delta_method(literal, table)],
            rtol=1e-6,
        )
        assert f"{row.low}, {row.middle}, {row.high}" == "1, 2, 3, 4, 5"
        assert row.low.count(",") + 1 == row.s


@pytest.mark.parametrize(("name", "variables"), (NOMINAL | ORDINAL).items())
def test_range_and_batch_equals_slices(rng, name, variables):
    tables = rng.poisson(rng.gamma(0.4, 3, (300,) + (4,) * variables))
    with caught():
        whole = measured(tables, name)
        slices = pd.concat([measured([x], name) for x in tables[:20]])
    assert whole["estimate"].dropna().between(0, 1).all()
    assert whole["estimate"].notna().mean() > 0.9
    assert_allclose(whole[NUMBERS][:20], slices[NUMBERS], rtol=1e-10, atol=1e-14)


@pytest.mark.parametrize(("name", "variables"), (NOMINAL | ORDINAL).items())
def test_relabelling_changes_only_ordinal_measures_and_reversal_none(rng, name, variables):
    table = rng.poisson(9, (5,) * variables)
    orders = [range(5), range(4, -1, -1), [2, 0, 4, 1, 3]]
    tables = [table[np.ix_(*[list(order)] * variables)] for order in orders]
    same, reversed_, shuffled = measured(tables, name)[NUMBERS].to_numpy()
    assert_allclose(reversed_, same)
    assert np.allclose(shuffled, same) == (name in NOMINAL)


def test_zero_exactly_when_the_model_holds():
    cycle = np.array([[5, 4, 1], [1, 5, 4], [4, 1, 5]])  # equal margins, but not symmetric
    latin = np.fromfunction(lambda i, j, k: 1 + ((i + 2 * j + k) % 3 == 0), (3, 3, 3), dtype=int)
    holds = {
        "ms1_measure": cycle,
        "collapsed_omega": cycle,
        "cumulative_gamma": cycle,
        "power_symmetry": cycle + cycle.T,
        "wald_symmetry": cycle + cycle.T,
        "ms2_measure": latin,  # uniform two-way margins, but not symmetric
    }
    for name, table in holds.items():
        nudged = table.copy()
        nudged.flat[1] += 1
        zero, positive = measured([table, nudged], name, interval=None)["estimate"]
        assert zero == 0 < positive, name
    assert measured([cycle], "wald_symmetry")["estimate"].item() > 0
    assert measured([cycle[..., None] * np.ones(3)], "ms2_measure")["estimate"].item() > 0


def test_lam_is_continuous_at_zero_and_safe_when_large():
    result = square(T).ctab.power_symmetry([0, 1e-12, -1e-12, 5e-324])
    assert_allclose(result[NUMBERS], result[NUMBERS].iloc[[0] * 4], rtol=1e-11)
    # Only a pair with an empty cell is uneven in the limit.
    assert square([[1, 3, 2], [0, 1, 2], [1, 2, 1]]).ctab.power_symmetry(5000)[
        "estimate"
    ].item() == pytest.approx(0.3)


@pytest.mark.parametrize("weights", [None, "linear", "quadratic"])
def test_kappa_matches_statsmodels(rng, weights):
    tables = rng.poisson(4, (10, 4, 4)) + 5 * np.eye(4)
    scores = None if weights is None else np.array([0.0, 1, 3, 7])
    peers = [cohens_kappa(x, scores, wt=weights) for x in tables]
    result = measured(tables, "kappa", weights=weights, scores=scores)
    assert_allclose(result[NUMBERS], [[x.kappa, x.std_kappa] for x in peers])


@pytest.mark.parametrize("name", ["power_symmetry", "wald_symmetry", *ORDINAL])
def test_nothing_off_the_diagonal(name):
    with pytest.warns(ct.TableWarning, match=f"{name} is NaN"):
        result = getattr(square(np.diag([3, 4, 5])).ctab, name)()
    assert result[NUMBERS].isna().all(axis=None)


def test_movers_have_no_psi_but_a_wald_test():
    with pytest.warns(ct.TableWarning, match="use power_symmetry"):
        row = square([[0, 9], [1, 0]]).ctab.wald_symmetry().iloc[0]
    assert np.isnan(row["estimate"])
    assert row["statistic"] == pytest.approx(6.4 / (1 - 0.64))


def test_an_undefined_submeasure_is_left_out_of_omega():
    counts = np.array([[5, 0, 0, 0], [0, 5, 0, 0], [0, 0, 5, 4], [0, 0, 1, 5]])
    with pytest.warns(ct.TableWarning, match="collapsed table has nothing off"):
        assert square(counts).ctab.collapsed_submeasures()["estimate"].isna().tolist() == [
            True,
            False,
            False,
        ]
    with pytest.warns(ct.TableWarning, match="omits some pairs of cuts"):
        row = square(counts).ctab.collapsed_omega()
    expected = [
        oracles.omega(counts, 0),
        oracles.delta_method(lambda p: oracles.omega(p, 0), counts),
    ]
    assert_allclose(row[NUMBERS].iloc[0], expected, rtol=1e-6)


@pytest.mark.parametrize(("counts", "value"), [([[5, 3], [3, 5]], 0), ([[5, 3], [0, 5]], 1)])
def test_a_collapsed_interval_points_to_the_calibrated_one(counts, value):
    with pytest.warns(ct.TableWarning, match="calibrated"):
        row = square(counts).ctab.wald_symmetry(interval="wald")
    assert row[["estimate", "conf_low", "conf_high"]].iloc[0].tolist() == [value] * 3


def test_an_unused_category_keeps_its_place():
    padded = np.insert(np.insert(T, 1, 0, axis=0), 1, 0, axis=1)
    result = square(T, [1, 3, 4]).ctab.collapsed_omega(categories=[1, 2, 3, 4])
    assert result["estimate"].item() == pytest.approx(oracles.omega(padded, 0))


def test_degenerate_groups_keep_their_rows_and_spare_the_others():
    with caught() as warnings:
        result = measured([T, np.zeros((3, 3)), np.eye(3), np.eye(3)], "power_symmetry")
    assert result["estimate"].isna().tolist() == [False, True, True, True]
    assert result["estimate"][0] == pytest.approx(oracles.phi(np.array(T), 0))
    assert [text.split(":")[0] for text in warnings] == [
        "There are no observations for group = '1'",
        "power_symmetry is NaN for group = '2', '3'",
    ]


def test_blocks_of_a_large_batch_line_up(rng):
    tables = rng.poisson(9, (9000, 4, 4)) + np.eye(4, k=1, dtype=int) * 30
    result = measured(tables, "cumulative_gamma", lam=[0, 1]).set_index(["group", "lam"])
    for k in (0, 4095, 4096, 8999):
        assert result.loc[(k, 1), "estimate"] == pytest.approx(oracles.gamma(tables[k], 1))


def test_confidence_level():
    row = square(T).ctab.wald_symmetry(confidence_level=0.9, interval="wald").iloc[0]
    assert row["conf_high"] - row["estimate"] == pytest.approx(1.6448536 * row["std_error"])
