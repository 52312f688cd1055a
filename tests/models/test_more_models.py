"""Shifts of many variables, association models, the user's own models, and layers."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import ctab_accessor as ct
from tests import oracles
from tests.helpers import T, caught, extended, panel_survey, small_counts, square
from tests.studies import stress
from tests.studies.populations import batch, draw, sparse_tables

pytestmark = small_counts
TEST = ["statistic", "pearson", "dof"]
GS_AND_ME = ct.constrained("GS_and_ME", [lambda x, y: np.sign(y - x), lambda x, y: y - x])
OWN_CS = ct.loglinear("own CS", {"log_odds": lambda x, y: x < y}, base="symmetry")
OWN_MH = ct.constrained(
    "own MH", [lambda x, y, k=k: 1.0 * (x == k) - (y == k) for k in range(1, 5)]
)


def assert_matches(fit, expected):
    assert_allclose(fit.summary[TEST].iloc[0], [expected[key] for key in TEST], rtol=2e-6)
    terms = {key: x for key, x in expected.items() if isinstance(x, dict)}
    for key, values in terms.items():
        found = fit.params[fit.params["term"].str.startswith(key)]
        for column, numbers in values.items():
            assert_allclose(found[column], np.trim_zeros(np.atleast_1d(numbers)), atol=2e-6)


@pytest.mark.parametrize(
    "name",
    ["association_hauser", "association_status", "association_sclerosis", "moments_vision",
     "moments_hauser", "shift_gss_2014"],
)  # fmt: skip
def test_the_reference_values(name):
    table, entry = extended(name)
    levels = np.array(entry.get("levels", 0))
    topo = ct.loglinear("TOPO", {f"level {k}": levels == k for k in range(1, 5)})
    for model, expected in entry["models"].items():
        assert_matches(
            table.ctab.fit({"TOPO": topo, "GS_and_ME": GS_AND_ME}.get(model, model)), expected
        )


@pytest.mark.parametrize("kind", ["plain", "diagonal"])
def test_the_reference_layers(kind):
    table, entry = extended("layers_yamaguchi")
    for model, expected in entry["layers"][kind].items():
        fit = table.ctab.fit_layers(model, by="Country", diagonal=kind == "diagonal")
        assert_matches(fit, expected)
        assert len(fit.summary) == 1
    assert fit.params["term"].tolist() == ["log_strength: UK", "log_strength: Japan"]
    assert fit.fitted.dims == ("Country", "Father", "Son")
    assert_allclose(fit.fitted.sum("Son").T, table.sum("Son"))
    assert fit.cells.groupby("Country", observed=True)["observed"].sum().sum() == table.sum()
    assert "against US" in repr(fit)


def test_the_decomposition_of_many_variables():
    table, _ = extended("shift_gss_2014")
    found = table.ctab.decompose_mh().set_index("model")
    assert found["dof"].tolist() == [6, 3, 3, 3, 3, 3, 3]
    assert found["estimate"].isna().all()
    assert found.loc["MH|ML", "statistic"] == pytest.approx(
        found.loc["MH", "statistic"] - 87.9545927
    )
    assert table.ctab.fit("ML").params["term"][0] == "delta: health"
    movers = table.copy()
    np.fill_diagonal(movers.values, 0)
    conditional = table.ctab.fit("CML")
    best = oracles.best_deviance(movers.to_numpy(), "CML", starts=1)
    assert conditional.summary["statistic"].item() == pytest.approx(best, rel=1e-5)


def test_a_variable_that_is_always_lowest_leaves_the_others_constrained():
    counts = np.zeros((4, 4, 4))
    counts[0, 1:, 1:] = [[20, 3, 1], [9, 30, 12], [8, 2, 15]]
    fit = batch([counts]).ctab.fit("ML", by="group")
    assert fit.params["estimate"].tolist() == [np.inf, np.inf]
    alone = square(counts[0, 1:, 1:]).ctab.fit("ML").summary["statistic"].item()
    assert fit.summary["statistic"].item() == pytest.approx(alone)


@pytest.mark.slow
def test_slices_of_the_stress_study(rng):
    faults = stress.examine_waves(rng, 20, 1) + stress.examine_layers(rng, 3, 2)
    assert {fault for _, fault in faults} <= {"not converged"}
    assert faults.total() <= 1


def test_the_lists_of_models():
    usual = square(T).ctab.compare_models()["model"].tolist()
    more = ["LS2", "ME2", "U", "QU", "TY", "AU", "CR"]
    assert square(T).ctab.compare_models("all")["model"].tolist() == usual + more
    table, _ = extended("shift_gss_2014")
    assert table.ctab.compare_models()["model"].tolist() == ["S", "QS", "MH", "ME", "MS2"]
    assert {"ML", "CML", "ME2"} < set(table.ctab.compare_models("all")["model"])
    parts = extended("moments_vision")[0].ctab.decompose_symmetry("LS2+ME2")
    assert parts["model"].tolist() == ["S", "LS2", "ME2", "S|LS2", "S|ME2"]


@pytest.mark.parametrize("model", ["LS2", "ME2", "U", "QU", "AU"])
def test_the_origin_and_unit_of_scores_do_not_matter(model):
    table, _ = extended("moments_hauser")
    fits = [table.ctab.fit(model, x) for x in (range(5), range(2001, 2006), np.arange(5) * 1e5)]
    assert_allclose(
        [fit.summary[TEST].iloc[0] for fit in fits[1:]], [fits[0].summary[TEST].iloc[0]] * 2
    )
    assert all(fit.params["std_error"].notna().all() for fit in fits)


def test_own_models_are_the_built_in_ones(rng):
    with caught():
        for data in (batch(sparse_tables(rng, 4, 60)).ctab, panel_survey()):
            by = {"by": "group"} if not isinstance(data, ct.Survey) else {}
            for own, name in ((OWN_CS, "CS"), (OWN_MH, "MH")):
                found, expected = (data.fit(x, **by) for x in (own, name))
                columns = ["statistic", "dof", "p_value"]
                assert_allclose(found.summary[columns], expected.summary[columns], atol=1e-6)
                assert_allclose(found.params["std_error"], expected.params["std_error"])


def test_every_form_of_a_term():
    table, _ = extended("association_hauser")
    values = np.minimum.outer(np.arange(1, 6), 2 * np.arange(1, 6))
    labels = table["Father"].to_numpy()
    frame = pd.DataFrame(values, labels, labels).iloc[::-1, [2, 0, 1, 4, 3]]
    array = xr.DataArray(values, {"Father": labels, "Son": labels}).T
    glm = sm.GLM(
        table.to_numpy().ravel(),
        np.c_[oracles.poisson_design("I", 5), values.ravel()],
        sm.families.Poisson(),
    ).fit()
    for term in (values, values.tolist(), frame, array, lambda x, y: min(x, 2 * y)):
        found = table.ctab.fit(ct.loglinear("a|b {c}", {"{t}": term})).params.iloc[0]
        assert (found["model"], found["term"]) == ("a|b {c}", "{t}")
        assert_allclose(
            [found["estimate"], found["std_error"]], [glm.params[-1], glm.bse[-1]], 1e-6
        )


def test_redundant_terms_and_contrasts():
    terms = {"same": lambda x, y: x == y, "row": lambda x, y: x / 3, "none": lambda x, y: 0.1}
    with pytest.warns(ct.TableWarning, match="'row', 'none' of 'm' cannot be estimated"):
        fit = square(T).ctab.fit(ct.loglinear("m", terms))
    plain = square(T).ctab.fit("TY")
    assert_allclose(fit.summary[TEST], plain.summary[TEST])
    assert_allclose(fit.params["estimate"], [plain.params["estimate"].item(), np.nan, np.nan])
    twice = ct.constrained("m", {"a": lambda x, y: y - x, "b": lambda x, y: (x - y) / 3})
    assert_allclose(square(T).ctab.fit(twice).summary[TEST], square(T).ctab.fit("ME").summary[TEST])


def test_a_contrast_that_symmetry_does_not_meet(rng):
    half = ct.constrained("half stay", lambda x, y: (x == y) - 0.5)
    counts = np.array([[30, 5, 0], [10, 25, 0], [0, 0, 0]])
    found = square(counts).ctab.fit(half).summary.iloc[0]
    assert found["statistic"] == pytest.approx(2 * (55 * np.log(55 / 35) + 15 * np.log(15 / 35)))
    assert found["dof"] == 1
    tables = batch(draw(rng, [[3, 2], [3, 2]], 40, 200))
    simulated = tables.ctab.fit(half, by="group", simulate=True, n_resamples=99, rng=0)
    assert 0.01 < (simulated.summary["p_value"] <= 0.1).mean() < 0.16


def test_own_models_of_three_variables():
    table = extended("shift_gss_2014")[0].sum("big_city")
    found = table.ctab.fit(ct.loglinear("m", {}))
    margins = [oracles.margin(table.to_numpy(), k) for k in range(3)]
    assert_allclose(found.fitted, np.einsum("i,j,k", *margins) / table.sum().item() ** 2)
    assert found.summary["dof"].item() == 20


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: ct.loglinear("m", {"t": np.ones((2, 2))}), "shape"),
        (lambda: ct.loglinear("m", {"t": pd.DataFrame(np.eye(3), [*"abc"], [*"abc"])}), "labels"),
        (lambda: ct.loglinear("m", {"t": lambda x: x}), "scores of 2 variables"),
        (lambda: ct.loglinear("m", {"t": lambda x, y: 1 / (x - y)}), "infinite"),
        (lambda: ct.loglinear("m", [np.eye(3)]), "must map"),
        (lambda: ct.loglinear("m", {}, "QS"), "Unknown base"),
        (lambda: ct.loglinear("", {}), "name"),
        (lambda: ct.constrained("m", []), "empty"),
        (lambda: ct.constrained("m", lambda x, y: 0), "says nothing"),
        (lambda: ct.constrained("m", lambda x, y: x == y), "impossible"),
        (lambda: ct.loglinear("S", {}), "Two models are named"),
    ],
)
def test_bad_declarations(declare, message):
    with pytest.raises(ct.TableError, match=message):
        square(T).ctab.compare_models(["S", declare()])


def test_unidiff_takes_the_better_of_two_patterns():
    same, other = np.eye(4) * 40 + 10, np.roll(np.eye(4), 2, axis=1) * 60 + 10
    tables = np.array([same, same * 0.5, other * 1.2]).round()
    with pytest.warns(ct.TableWarning, match="absent or reversed"):
        fit = batch(tables).ctab.fit_layers("unidiff", by="group")
    assert fit.summary["statistic"].item() == pytest.approx(
        oracles.unidiff_deviance(tables, 10), abs=1e-3
    )


def test_layers_skip_an_empty_group_and_refuse_a_design():
    tables = np.moveaxis(extended("layers_yamaguchi")[0].to_numpy(), 2, 0)
    with pytest.warns(ct.TableWarning, match="no observations"):
        fit = batch([0 * tables[0], *tables]).ctab.fit_layers("unidiff", by="group")
    assert_allclose(fit.params["estimate"], [0.187623106, -0.0718243962], atol=1e-6)
    with pytest.raises(ct.TableError, match="no design-based form"):
        panel_survey().fit_layers("constant", by="stratum")
    with pytest.raises(ct.TableError, match="at least two groups"):
        batch(tables[:1]).ctab.fit_layers("constant", by="group")


def three_waves(cells):
    table = np.zeros((3, 3, 3))
    for cell, count in cells.items():
        table[tuple(map(int, cell))] = count
    return table


@pytest.mark.slow
def test_a_shift_that_stalls_near_infinity_is_not_taken_for_the_fit():
    table = three_waves({"000": 27, "001": 24, "002": 58, "021": 14, "101": 1, "202": 1, "221": 3})
    found = batch([table]).ctab.fit("ML", by="group").summary["statistic"].item()
    assert found == pytest.approx(oracles.best_deviance(table, "ML", 6), abs=1e-4)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # SLSQP in SciPy 1.11
def test_shifts_that_fit_equally_well_over_a_range_are_left_open():
    table = three_waves({"012": 24, "112": 8, "121": 1, "200": 7})

    def deviance_at(shifts):
        def errors(p):
            return np.append(oracles.violations("ML", p.reshape(table.shape), shifts), p.sum() - 1)

        best = minimize(
            lambda p: oracles.deviance(table, 40 * p.reshape(table.shape)) / 40,
            (table.ravel() + 1) / 67,
            method="SLSQP",
            bounds=[(1e-12, 1)] * 27,
            constraints={"type": "eq", "fun": errors},
            options={"ftol": 1e-12, "maxiter": 500},
        )
        return 40 * best.fun

    fit = batch([table]).ctab.fit("ML", by="group")
    assert fit.params[["estimate", "std_error"]].isna().all(axis=None)
    for first in (0.95, 1.2):
        expected = deviance_at(np.array([first, first + 1.0916]))
        assert fit.summary["statistic"].item() == pytest.approx(expected, abs=1e-3)


def test_unidiff_whose_best_pattern_is_one_groups_alone():
    tables = np.array(
        [
            [[0, 4, 8, 19], [0, 0, 1, 5], [0, 0, 6, 37], [0, 0, 0, 12]],
            [[1, 0, 0, 0], [0, 0, 0, 0], [1, 0, 1, 0], [0, 0, 4, 3]],
            [[20, 14, 2, 7], [2, 1, 20, 7], [17, 25, 14, 4], [2, 2, 33, 0]],
        ]
    )
    # The third table is then fitted exactly, and the others are independent.
    independent = [np.outer(x.sum(axis=1), x.sum(axis=0)) / x.sum() for x in tables[:2]]
    with pytest.warns(ct.TableWarning, match="log_strength is infinite|cannot be trusted"):
        found = batch(tables).ctab.fit_layers("unidiff", by="group").summary["statistic"]
    assert found.item() == pytest.approx(oracles.deviance(tables[:2], np.array(independent)))


def test_unidiff_reaches_a_supremum_at_infinity():
    tables = np.array(
        [
            [[0, 45, 6, 26], [1, 6, 1, 5], [9, 14, 19, 0], [3, 0, 14, 0]],
            [[43, 0, 0, 0], [0, 0, 0, 0], [10, 0, 41, 0], [18, 0, 13, 22]],
            [[10, 15, 0, 5], [0, 12, 56, 0], [0, 0, 6, 0], [0, 13, 37, 41]],
        ]
    )
    with stress.quietly():
        fit = batch(tables).ctab.fit_layers("unidiff", by="group")
        params, gap = fit.params, fit.fitted.to_numpy() - tables
    assert fit.summary["converged"].item()
    assert fit.summary["statistic"].item() <= oracles.unidiff_deviance(tables, 3) + 1e-4
    assert_allclose([gap.sum(axis=1), gap.sum(axis=2)], 0, atol=1e-5)
    assert not np.isfinite(params[["estimate", "std_error"]]).any(axis=None)
