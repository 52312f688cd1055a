"""Model fits, against Poisson GLMs, a general optimiser and closed forms."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import ctab_accessor as ct
from ctab_accessor._models import shift_solver
from tests import oracles
from tests.helpers import LEVELS, T, caught, small_counts, square
from tests.studies import stress
from tests.studies.populations import batch, sparse_tables

pytestmark = small_counts

UPWARD = [[10, 4, 0, 0], [0, 12, 3, 0], [0, 0, 9, 5], [0, 0, 0, 7]]
SQUARE_MODELS = ["I", "QI", "S", "QS", "CS", "GS", "LDPS", "DPS", "MH", "ME", "ML", "CML"]


@pytest.mark.parametrize("model", stress.LOG_LINEAR)
def test_log_linear_models_match_poisson_glms(rng, model):
    tables = rng.poisson(rng.gamma(5, 5, (4, 5, 5)))
    fit = batch(tables).ctab.fit(model, by="group")
    for k, table in enumerate(tables):
        peer = sm.GLM(table.ravel(), oracles.poisson_design(model, 5), sm.families.Poisson()).fit(
            tol=1e-13
        )
        expected = [
            peer.deviance,
            peer.pearson_chi2,
            peer.df_resid,
            peer.deviance - 2 * peer.df_resid,
            peer.deviance - peer.df_resid * np.log(table.sum()),
        ]
        assert_allclose(
            fit.summary.loc[k, ["statistic", "pearson", "dof", "aic", "bic"]].astype(float),
            expected,
        )
        assert_allclose(fit.fitted[k].values.ravel(), peer.mu)
        params = fit.params[fit.params["group"] == k]
        own = slice(len(peer.params) - len(params), None)
        assert_allclose(
            params[["estimate", "std_error", "p_value"]].T,
            [peer.params[own], peer.bse[own], peer.pvalues[own]],
            rtol=1e-6,
            atol=1e-10,
        )
        free = np.maximum(1 - peer.get_hat_matrix_diag(), 1e-6)
        assert_allclose(
            fit.cells["residual"][25 * k : 25 * k + 25], peer.resid_pearson / free**0.5, atol=1e-6
        )


@pytest.mark.parametrize("model", stress.MARGINAL)
def test_adjusted_residuals_have_unit_variance(rng, model):
    model = stress.OWN.get(model, model)
    population = ct.datasets.load("mobility_britain").ctab.fit(model).fitted.values
    tables = rng.multinomial(100_000, population.ravel() / 3500, 1500).reshape(-1, 5, 5)
    spread = (
        batch(tables)
        .ctab.fit(model, by="group")
        .cells.groupby(["x", "y"])["residual"]
        .std()
        .unstack()
    )
    assert_allclose(spread, 1 - np.eye(5) * (model != "ML"), atol=0.07)


def test_the_fit_can_put_mass_in_an_empty_cell():
    fitted = square(UPWARD).ctab.fit("MH").fitted.values
    assert fitted[3, 0] == pytest.approx(3)
    assert np.count_nonzero(fitted) == np.count_nonzero(UPWARD) + 1


@pytest.mark.slow
@pytest.mark.parametrize("r", [3, 5])
def test_a_slice_of_the_stress_study(rng, r):
    assert stress.examine(sparse_tables(rng, r, 40), rivals=2, starts=2) == {}


@pytest.mark.parametrize(
    "counts",
    [
        [[116, 36, 0], [0, 0, 0], [1, 0, 0]],  # a shift that is large, but finite
        [[64, 84, 0], [2, 0, 0], [1, 0, 36]],
        [[0, 2, 0, 0, 4], [0, 0, 0, 0, 0], [0, 0, 0, 0, 0], [0, 5, 2, 0, 0], [0, 2, 0, 0, 2]],
    ],
)
@pytest.mark.slow
def test_degenerate_fits_converge(counts):
    assert stress.examine(np.array([counts]), rivals=1, starts=2) == {}


@pytest.mark.parametrize("model", SQUARE_MODELS)
def test_a_batch_equals_its_slices(rng, model):
    tables = sparse_tables(rng, 4, 8)
    with caught():
        whole = batch(tables).ctab.fit(model, by="group").summary
        slices = pd.concat([square(x).ctab.fit(model).summary for x in tables])
    assert_allclose(
        whole[["statistic", "dof", "p_value"]], slices[["statistic", "dof", "p_value"]], atol=1e-8
    )


@pytest.mark.parametrize("model", SQUARE_MODELS)
@pytest.mark.parametrize("unused", [0, 2, 4])
def test_an_unused_category_gets_no_mass_and_no_dof(model, unused):
    counts = np.array(UPWARD) + np.eye(4, k=-1, dtype=int)
    table = square(counts, np.delete(np.arange(5), unused))
    plain, padded = table.ctab.fit(model), table.ctab.fit(model, categories=range(5))
    assert padded.fitted[unused].sum() == padded.fitted[:, unused].sum() == 0
    if (model, unused) != ("DPS", 2):  # there it changes the distances
        assert_allclose(
            padded.summary[["statistic", "dof"]], plain.summary[["statistic", "dof"]], atol=1e-8
        )


@pytest.mark.parametrize("model", ["CS", "LDPS", "QS", "ML", "CML"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_maximum_at_infinity(model, sign):
    counts = np.array(
        [[0, 4, 3], [0, 0, 5], [0, 0, 0]]
        if model in ("CS", "LDPS", "QS")
        else [[2, 4, 0], [0, 3, 0], [0, 0, 0]]
    )
    if model == "ML":
        counts = np.array([[2, 4, 3], [0, 0, 0], [0, 0, 0]])
    fit = square(counts if sign > 0 else counts.T).ctab.fit(model)
    assert fit.summary[["statistic", "converged"]].iloc[0].tolist() == [0, True]
    assert (fit.params["estimate"] == sign * np.inf).all()
    assert fit.params["std_error"].isna().all()


def test_a_limit_leaves_the_other_parameters_finite():
    params = square([[5, 6, 3], [2, 5, 4], [0, 0, 5]], LEVELS).ctab.fit("QS").params
    assert params["term"].tolist() == ["y: mid vs low", "y: high vs low"]
    assert_allclose(params["estimate"], [np.log(3), np.inf])
    assert_allclose(params["std_error"], [(1 / 6 + 1 / 2) ** 0.5, np.nan])


def test_a_fit_that_did_not_converge_is_no_result(monkeypatch):
    monkeypatch.setattr(shift_solver, "_MOST_STEPS", 1)
    with pytest.warns(ct.TableWarning, match=r"ML, CML, MH\|ML, MH\|CML did not converge"):
        result = square(UPWARD).ctab.decompose_mh().set_index("model")
    assert result.index[result["converged"]].tolist() == ["MH", "ME", "MH|ME"]
    assert (
        result.loc[~result["converged"], ["statistic", "p_value", "estimate"]].isna().all(axis=None)
    )
    with pytest.warns(ct.TableWarning, match="did not converge"):
        assert square(UPWARD).ctab.fit("ML").fitted.isnull().all()


def test_scores(rng):
    table = square(T, LEVELS)
    fitted = table.ctab.fit("ME", scores=[1, 2, 5]).fitted.values
    assert oracles.violations("ME", fitted, scores=[1, 2, 5]) == pytest.approx(0, abs=1e-10)
    expected = table.ctab.decompose_mh([1, 2, 5])["statistic"]
    for scores in ([-10, -20, -50], [1e9 + 1, 1e9 + 2, 1e9 + 5], {"high": 5, "low": 1, "mid": 2}):
        assert_allclose(table.ctab.decompose_mh(scores)["statistic"], expected)
    slope = table.ctab.fit("LDPS").params["estimate"].item()
    assert table.ctab.fit("LDPS", [1e6, 2e6, 3e6]).params["estimate"].item() == pytest.approx(
        slope / 1e6
    )


def test_reversing_the_order_turns_the_shift_round():
    up, down = (square(T).ctab.decompose_mh(categories=order) for order in ([1, 2, 3], [3, 2, 1]))
    assert_allclose(down[["statistic", "estimate"]], up[["statistic", "estimate"]] * [1, -1])


@pytest.mark.parametrize("scale", [1, 10**4, 10**8])
def test_g2_grows_in_proportion_to_the_counts(scale):
    counts = np.array(UPWARD) + np.eye(4, k=-2, dtype=int)
    small, large = (square(counts * k).ctab.compare_models() for k in (1, scale))
    assert_allclose(large["statistic"] / scale, small["statistic"], atol=1e-8)


@pytest.mark.parametrize("into", ["QS+MH", "CS+GS", "LDPS+ME"])
def test_decompose_symmetry(into):
    vision, (a, b) = ct.datasets.load("vision"), into.split("+")
    result = vision.ctab.decompose_symmetry(into)
    assert result["model"].tolist() == ["S", a, b, f"S|{a}", f"S|{b}"]
    alone = vision.ctab.compare_models(["S", a, b])[["statistic", "dof"]].to_numpy()
    assert_allclose(
        result[["statistic", "dof"]], [*alone, alone[0] - alone[1], alone[0] - alone[2]]
    )
    assert alone[0, 1] == alone[1, 1] + alone[2, 1]
    if into == "CS+GS":  # this partition is exact
        assert alone[0, 0] == pytest.approx(alone[1, 0] + alone[2, 0])


def test_multiway_fits_meet_their_definitions(rng):
    ctab = batch(rng.poisson(1.2, (1, 3, 3, 3, 3))).ctab
    fits = {model: ctab.fit(model, by="group").fitted.values[0] for model in ("S", "ME", "MS2")}
    assert_allclose(fits["S"], fits["S"].transpose(2, 0, 3, 1))
    assert np.ptp([oracles.margin(fits["ME"], k) @ [1, 2, 3] for k in range(4)]) < 1e-8
    pairs = np.array([oracles.margin(fits["MS2"], *face) for face in combinations(range(4), 2)])
    assert_allclose(pairs, np.broadcast_to(pairs[0].T, pairs.shape), atol=1e-8)


@pytest.mark.parametrize(("shape", "dof"), [((30, 30), 29), ((5,) * 6, 20)])
def test_large_tables_fit_mh(rng, shape, dof):
    fit = batch(rng.poisson(0.5, (1, *shape))).ctab.fit("MH", by="group")
    assert fit.summary[["dof", "converged"]].iloc[0].tolist() == [dof, True]
    assert (
        np.ptp([oracles.margin(fit.fitted.values[0], k) for k in range(len(shape))], axis=0).max()
        < 1e-8
    )


def test_default_models_are_those_that_apply():
    assert square(T).ctab.compare_models()["model"].tolist() == SQUARE_MODELS
    assert square(T, list("abc")).ctab.compare_models()["model"].tolist() == [
        "I",
        "QI",
        "S",
        "QS",
        "MH",
    ]
    gss = ct.datasets.load("gss_spending").sel(year=2004)
    assert gss.ctab.compare_models()["model"].tolist() == ["S", "QS", "MH", "ME", "MS2"]


def test_a_fit_prints_pickles_and_outlives_its_table():
    table = square(np.array(T, float), ["<b>", "mid", "high"])
    fit = table.ctab.fit("Quasi-symmetry")
    table.iloc[0, 0] = 99
    assert pickle.loads(pickle.dumps(fit)).cells["observed"].tolist() == np.ravel(T).tolist()
    assert "QS (quasi symmetry) for x, y" in repr(fit)
    assert "y: mid vs <b>" in repr(fit)
    assert "y: mid vs &lt;b&gt;" in fit._repr_html_()
