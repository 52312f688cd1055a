"""The public surface: names, result columns, errors and warnings."""

import inspect
import io
import pickle
import pydoc
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import multivariate_normal

import ctab_accessor as ct
from ctab_accessor._api.base import ANALYSES
from tests.helpers import LEVELS, T, caught, small_counts, square
from tests.studies.populations import batch

pytestmark = small_counts

INTERVAL = "estimate std_error conf_low conf_high"
MEASURE = f"measure variables lam {INTERVAL} n"
MODEL = "model variables statistic pearson dof p_value aic bic converged n"
TESTED = f"{INTERVAL} statistic p_value p_adjusted"
CONTRAST = f"{TESTED} variables n interval simulated"
STEP = "from_variable to_variable from_category to_category"
GIVEN = "given_x given_x_low given_x_high given_y given_y_low given_y_high"
EFFECT = "design_effect n_effective"
COLUMNS = {
    "ms1_measure": f"{MEASURE} corrected interval",
    "wald_symmetry": f"{MEASURE} statistic dof p_value corrected interval simulated",
    "power_symmetry": f"{MEASURE} corrected interval",
    "collapsed_omega": f"{MEASURE} order corrected interval",
    "collapsed_submeasures": f"{MEASURE} s t low middle high order corrected interval",
    "cumulative_gamma": f"{MEASURE} order corrected interval",
    "kappa": f"{MEASURE} order corrected interval",
    "change": f"{MEASURE} statistic p_value order corrected interval {EFFECT}",
    "agreement": f"{MEASURE} statistic p_value weights order corrected interval",
    "category_agreement": f"category {INTERVAL} {GIVEN} variables n interval",
    "shares": f"variable category share count {INTERVAL} n interval {EFFECT}",
    "means": f"variable {INTERVAL} n order interval {EFFECT}",
    "transitions": f"{STEP} count {INTERVAL} n interval {EFFECT}",
    "symmetry_test": "test variables statistic dof p_value n lam simulated order",
    "homogeneity_test": "test variables statistic dof p_value n order simulated",
    "pair_contrasts": f"category_1 category_2 count_1 count_2 {CONTRAST}",
    "margin_contrasts": f"category share_1 share_2 {CONTRAST}",
    "compare_models": f"{MODEL} order simulated",
    "decompose_mh": f"{MODEL} {INTERVAL} order simulated interval",
    "decompose_symmetry": f"{MODEL} order simulated",
}
METHODS = ANALYSES.keys() - {"attrition", "subject_agreement", "totals"} | {"plot"}


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_the_public_names():
    assert public(ct) == set(ct.__all__)
    assert public(ct.datasets) == {"load", "names"}
    assert (
        public(pd.Series([1]).ctab)
        == public(xr.DataArray([1]).ctab)
        == public(ct.Survey) - {"attrition", "banner", "subject_agreement", "totals", "weights"}
        == METHODS
    )
    assert public(pd.DataFrame().ctab) == METHODS | {"tabulate", "survey", "questionnaire"}
    assert public(pd.DataFrame({"a": [1]}).groupby("a").ctab) == {
        "tabulate",
        "survey",
        "questionnaire",
    }
    assert "ctab" in dir(pd.DataFrame({"a": ["text"]}))


@pytest.mark.parametrize(
    "name", sorted(METHODS - {"plot"} | {"tabulate", "survey", "questionnaire"})
)
def test_help_describes_every_argument(name):
    method = getattr(square(T).ctab, name)
    text = pydoc.render_doc(method)
    headings = " ".join(
        line.split(" : ")[0] for line in text.splitlines() if " : " in line or "**" in line
    )
    assert all(argument in headings for argument in inspect.signature(method).parameters)
    assert "Examples" in text
    assert "$" not in text


@pytest.mark.parametrize("name", COLUMNS)
def test_results_are_plain_tidy_frames(name):
    one = getattr(square(T, LEVELS).ctab, name)()
    with caught():
        many = getattr(batch([T, np.zeros((3, 3)), np.eye(3)]).ctab, name)(by="group")
    assert list(one.columns) == COLUMNS[name].split()
    assert list(many.columns) == ["group", *one.columns]
    assert (
        many.select_dtypes("number")
        .dtypes.filter(one.select_dtypes("number").columns)
        .equals(one.select_dtypes("number").dtypes)
    )
    for result in (one, many):
        assert type(result) is pd.DataFrame
        assert result.index.equals(pd.RangeIndex(len(result)))
        assert not result.attrs
        pd.testing.assert_frame_equal(pd.read_parquet(io.BytesIO(result.to_parquet())), result)
        assert pd.read_csv(io.StringIO(pd.concat([result] * 2).to_csv(index=False))).shape == (
            2 * len(result),
            result.shape[1],
        )
        result.to_excel(io.BytesIO())


def test_the_frames_of_a_fit_and_a_comparison():
    fit = square(T).ctab.fit("MH")
    assert list(fit.summary.columns) == [*MODEL.split(), "order", "simulated"]
    assert list(fit.params.columns) == f"model term {INTERVAL} statistic p_value interval".split()
    assert list(fit.cells.columns) == ["x", "y", "observed", "expected", "residual"]
    compared = batch([T, T]).ctab.compare("kappa", by="group")
    assert (
        list(compared.columns)
        == f"measure lam group_1 group_2 {TESTED} variables order corrected interval".split()
    )


def test_labels_of_mixed_types_can_be_saved():
    tables = pd.concat({1: square(T, [1, 2, "dk"]), "other": square(T, [1, 2, "dk"])}, names=["g"])
    result = pd.read_parquet(io.BytesIO(tables.ctab.margin_contrasts(by="g").to_parquet()))
    assert result[["g", "category"]].iloc[2].tolist() == ["1", "dk"]


def test_editing_a_result_leaves_the_next_one_alone():
    first, expected = (square(T).ctab.kappa() for _ in range(2))
    expected = pickle.loads(pickle.dumps(expected))
    first.loc[0, ["measure", "estimate"]] = "edited", 2.0
    first.columns.name = "edited"
    pd.testing.assert_frame_equal(square(T).ctab.kappa(), expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: x.power_symmetry(-1), "above -1"),
        (lambda x: x.collapsed_omega([0, np.nan]), "above -1"),
        (lambda x: x.ms1_measure("1"), "above -1"),
        (lambda x: x.ms2_measure(), "at least 3 variables"),
        (lambda x: x.collapsed_omega(missing=3), "at least 3 categories"),
        (lambda x: x.kappa(missing=[2, 3]), "at least two categories"),
        (lambda x: x.kappa(by="x"), "at least two variables"),
        (lambda x: x.kappa(by="region"), "'region'.*It has 'x', 'y'"),
        (lambda x: x.kappa(dims=["x", "x"]), "twice"),
        (lambda x: x.kappa(dims=["x", "y"], by="x"), "both dims= and by="),
        (lambda x: x.kappa(categories=[1, 2, "2"]), "repeated"),
        (lambda x: x.kappa(categories={1, 2, 3}), "Pass a list"),
        (lambda x: x.kappa("cubic"), "'linear', 'quadratic'"),
        (lambda x: x.kappa(scores=[1, 2, 4]), "only applies"),
        (lambda x: x.kappa(interval="calibrated"), "measures of departure"),
        (lambda x: x.kappa(confidence_level=95), "between 0 and 1"),
        (lambda x: x.kappa(n=0), "at least 1"),
        (lambda x: x.kappa(n={"a": 3}), "no groups"),
        (lambda x: x.wald_symmetry(interval="bootstrap"), "'wald', 'calibrated'"),
        (lambda x: x.wald_symmetry(interval="calibrated", n_resamples=10), "from 79"),
        (lambda x: x.wald_symmetry(interval="calibrated", rng="one"), "seed"),
        (lambda x: x.decompose_mh([1, 3, 2]), "not monotone"),
        (lambda x: x.decompose_mh([2, 2, 2]), "all equal"),
        (lambda x: x.decompose_mh([1, 2]), "2 values for 3 categories"),
        (lambda x: x.decompose_mh([1, 2, np.inf]), "finite"),
        (lambda x: x.decompose_symmetry("QS+ME"), r"'QS\+MH', 'CS\+GS'"),
        (lambda x: x.fit("QQ"), r"QS \(quasi_symmetry\)"),
        (lambda x: x.fit("MS2"), "at least 3 variables"),
        (lambda x: x.compare_models([]), "empty"),
        (lambda x: x.symmetry_test("mcnamara"), "'bowker', 'lr'"),
        (lambda x: x.symmetry_test(correction=True), "two categories"),
        (lambda x: x.symmetry_test(alternative="up"), "'greater', 'less'"),
        (lambda x: x.change("shift"), "'net_shift', 'mean_change'"),
        (lambda x: x.change([]), "empty"),
        (lambda x: x.pairwise("report"), "Unknown method 'report'.*'change'"),
        (lambda x: x.pairwise("change", "some"), "'consecutive', 'baseline'"),
        (lambda x: x.pairwise("change", [("x", "q")]), "names 'q'.*'x', 'y'"),
        (lambda x: x.pairwise("change", ["x", "y"]), "two different variables"),
        (lambda x: x.pairwise("change", lam=1), "do not fit change.*'lam'"),
        (lambda x: x.symmetry_test(lam=1), "method='power'"),
        (lambda x: x.symmetry_test("exact", n=50), "whole counts"),
        (lambda x: x.homogeneity_test(scores=[1, 2, 3]), "method='trend'"),
        (lambda x: x.pair_contrasts("sidak"), "'holm', 'bonferroni'"),
        (lambda x: x.compare("kappa"), "at least two groups"),
        (lambda x: x.compare("omega"), "'collapsed_omega'"),
        (lambda x: x.compare("wald_symmetry", lam=1), "'lam' does not apply"),
    ],
)
def test_bad_input_names_the_cause(call, message):
    with pytest.raises(ct.TableError, match=message):
        call(square(T).ctab)


@pytest.mark.parametrize("name", ["wald_symmetry", "symmetry_test", "pair_contrasts", "change"])
def test_square_methods_refuse_more_variables(name):
    with pytest.raises(ct.TableError, match=r"square table.*pairwise.*dims="):
        getattr(ct.datasets.load("gss_spending").ctab, name)(by="year")


def test_a_group_with_the_name_of_a_result_column():
    with pytest.raises(ct.TableError, match="'n' has the name of a result column"):
        batch([T, T]).rename(group="n").ctab.kappa(by="n")


def test_warnings_point_at_the_caller():
    with pytest.warns(ct.TableWarning) as record:
        square(9 * np.array(T), list("abc")).ctab.decompose_mh()
    assert [item.filename for item in record] == [__file__]
    assert issubclass(ct.TableError, ValueError)


def test_import_loads_nothing_optional():
    code = "import sys, ctab_accessor; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"scipy.stats", "scipy.special", "matplotlib", "openpyxl"} & set(
        loaded.stdout.split()
    )


def test_latent_normal_matches_scipy():
    corr, means = [[1, 0.5, -0.3], [0.5, 1, 0.2], [-0.3, 0.2, 1]], [0, 0.3, -0.5]
    table = ct.latent_normal(means, corr, [-0.5, 1])
    expected = multivariate_normal(means, corr, seed=0).cdf(
        [1, -0.5, 1], lower_limit=[-0.5, -9, -0.5]
    )
    assert table.sel(x1=2, x2=1, x3=2).item() == pytest.approx(expected, abs=2e-5)
    orthant = ct.latent_normal([0, 0], 0.99, 0)[0, 0].item()
    assert orthant == pytest.approx(1 / 4 + np.arcsin(0.99) / (2 * np.pi), abs=1e-10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0], 0, [0]), "at least two"),
        (([0, 0], 1, [0]), "positive definite"),
        (([0, 0], np.eye(3), [0]), "2 × 2"),
        (([0, 0], 0, [1, 0]), "ascending"),
        (([0, np.nan], 0, [0]), "finite"),
        (([0] * 12, 0, [0]), "limit"),
    ],
)
def test_latent_normal_refuses(arguments, message):
    with pytest.raises(ct.TableError, match=message):
        ct.latent_normal(*arguments)


def test_an_unknown_dataset_lists_the_names():
    with pytest.raises(ct.TableError, match="'vision'"):
        ct.datasets.load("sight")
