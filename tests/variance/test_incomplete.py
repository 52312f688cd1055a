"""incomplete="mar" and attrition."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import ctab_accessor as ct
from ctab_accessor._numerics import mixture
from tests.helpers import caught, panel_survey, reference, small_counts
from tests.studies.dropout import run


def rows_of(entry):
    index = pd.MultiIndex.from_product(entry["labels"].values(), names=entry["dims"])
    return pd.DataFrame({"k": np.ravel(entry["counts"])}, index).reset_index()


def survey_of(name, **options):
    entry = reference_entry(name)
    return ct.survey(
        rows_of(entry), entry["dims"], counts="k", missing="missing", incomplete="mar", **options
    )


def reference_entry(name):
    return reference("extended")[name]


def patterns(counts, **options):
    """A survey from {"12": 30, "1.": 5}, where a dot is no answer."""
    rows = pd.DataFrame([[np.nan if x == "." else int(x) for x in key] for key in counts])
    rows.columns = items = list("abcdef"[: rows.shape[1]])
    return ct.survey(rows.assign(k=counts.values()), items, counts="k", incomplete="mar", **options)


def em(codes, weights, r):
    """The literal algorithm."""
    cells = np.array(list(itertools.product(range(r), repeat=codes.shape[1])))
    fits = ((codes[:, None] == cells) | np.isnan(codes)[:, None]).all(axis=2)
    p = np.full(len(cells), 1 / len(cells))
    for _ in range(600):
        p = p * ((weights / (fits @ p)) @ fits) / weights.sum()
    return p.reshape((r,) * codes.shape[1])


def with_gaps(rng, n=900, r=3):
    latent = rng.normal(size=(n, 1)) * 0.6 + rng.normal(size=(n, 3)) + np.array([0, 0.2, 0.4])
    rows = pd.DataFrame(
        np.digitize(latent, np.linspace(-0.4, 0.6, r - 1)) * 1.0, columns=list("abc")
    )
    rows = rows.mask(rng.random((n, 3)) < [0.1, 0.2, 0.3]).dropna(how="all")
    n = len(rows)
    return rows.assign(w=rng.uniform(0.5, 2, n), psu=np.arange(n) % 12, arm=rng.integers(2, size=n))


@pytest.mark.parametrize("name", ["mar_muscatine", "mar_housing"])
def test_the_reference_values(name):
    survey, entry = survey_of(name), reference_entry(name)
    expected, table = entry["mar"], survey.table()
    assert_allclose(table / table.sum(), expected["joint"], atol=2e-7)
    assert_allclose(survey.shares()["share"], np.ravel(expected["margins"]), atol=2e-7)
    changes = survey.pairwise("margin_contrasts", pairs="baseline")
    for column, values in expected["margin_change"].items():
        assert_allclose(changes[column], values, atol=2e-7)
    test = survey.homogeneity_test().iloc[0]
    assert (test["test"], test["dof"]) == ("bhapkar", expected["dof"])
    assert test["statistic"] == pytest.approx(expected["bhapkar"], rel=1e-5)
    assert test["p_value"] == pytest.approx(stats.chi2.sf(expected["bhapkar"], 2), rel=1e-4)


def test_the_repr_states_the_assumption_and_counts():
    text = repr(survey_of("mar_housing"))
    assert "337 used, 25 left out; 288 complete and 49 partial" in text
    assert "missing at random" in text


METHODS = [
    "change",
    "shares",
    "transitions",
    "wald_symmetry",
    "pair_contrasts",
    "margin_contrasts",
    "kappa",
    "agreement",
    "category_agreement",
    "collapsed_omega",
    "ms1_measure",
]


@small_counts
@pytest.mark.parametrize("design", [{}, {"weights": "w", "psu": "psu"}])
def test_with_nothing_missing_the_results_are_the_defaults(rng, design):
    rows = with_gaps(rng)
    rows = rows[(rows["arm"] == 1) | rows.notna().all(axis=1)]
    plain = ct.survey(rows.dropna(), ["a", "b"], **design)
    same = ct.survey(rows.dropna(), ["a", "b"], incomplete="mar", **design)
    mixed = ct.survey(rows, ["a", "b"], by="arm", incomplete="mar", **design)
    complete = ct.survey(rows, ["a", "b"], by="arm", missing=[None], **design)
    for method in METHODS:
        assert_frame_equal(getattr(same, method)(), getattr(plain, method)())
        # The first arm has no gaps, and goes through the estimator all the same.
        found, expected = (getattr(x, method)().query("arm == 0") for x in (mixed, complete))
        columns = ["estimate", "std_error"]
        assert_allclose(found[columns], expected[columns], atol=1e-8)


@small_counts
def test_a_design_gives_the_sandwich_of_the_literal_estimator(rng):
    rows = with_gaps(rng)
    codes, weights = rows[["a", "b", "c"]].to_numpy(), rows["w"].to_numpy()

    def mean_changes(w):
        tables = [em(codes[k], w[k], 3).sum(axis=1) for k in (rows["arm"] == 0, rows["arm"] == 1)]
        return np.array([(p.sum(axis=0) - p.sum(axis=1)) @ np.arange(3) for p in tables])

    steps = [1e-5 * weights * (rows["psu"].to_numpy() == k) for k in range(12)]
    z = np.array([mean_changes(weights + d) - mean_changes(weights - d) for d in steps]) / 2e-5
    with caught():
        survey = ct.survey(rows, list("abc"), "arm", weights="w", psu="psu", incomplete="mar")
        found = survey.change("mean_change", dims=["a", "c"])
        gap = survey.compare("change", dims=["a", "c"], kind="mean_change")
    assert_allclose(found["estimate"], mean_changes(weights), atol=1e-6)
    assert_allclose(found["std_error"], np.sqrt(12 / 11 * (z**2).sum(axis=0)), rtol=1e-3)
    assert_allclose(
        gap["std_error"], np.sqrt(12 / 11 * ((z[:, 0] - z[:, 1]) ** 2).sum()), rtol=1e-3
    )


def test_replicates_agree_with_linearisation(rng):
    rows = with_gaps(rng)
    names = [f"r{k}" for k in range(12)]
    rows[names] = (rows[["psu"]].to_numpy() != np.arange(12)) * rows[["w"]].to_numpy() * 12 / 11
    options = {"weights": "w", "incomplete": "mar"}
    linear = ct.survey(rows, ["a", "b"], psu="psu", **options)
    replicated = ct.survey(
        rows, ["a", "b"], replicate_weights=names, replicate_method="jackknife", **options
    )
    for method in ("change", "transitions", "homogeneity_test"):
        assert_frame_equal(getattr(replicated, method)(), getattr(linear, method)(), rtol=1e-7)


def test_dropout_has_the_factored_estimate_and_the_completers_transitions():
    survey = patterns({"11": 30, "12": 10, "21": 8, "22": 12, "1.": 10, "2.": 30})
    assert_allclose(survey.table(), [[37.5, 12.5], [20, 30]])
    found = survey.transitions()
    assert_allclose(found["std_error"][::2], np.sqrt([0.75 * 0.25 / 40, 0.4 * 0.6 / 20]))


def test_what_the_data_cannot_identify_is_nan():
    with pytest.warns(ct.TableWarning, match="do not identify|Nobody answers after 3"):
        survey = patterns({"11": 30, "12": 10, "21": 8, "22": 12, "3.": 20, "13": 4, "23": 5})
    with pytest.warns(ct.TableWarning, match="leave it open"):
        shares, change, test = survey.shares(), survey.change(), survey.homogeneity_test()
    assert_allclose(shares["share"][:3], np.array([44, 25, 20]) / 89)
    assert shares["share"][3:].isna().all()
    assert change[["estimate", "conf_low", "p_value"]].isna().all(axis=None)
    assert test["p_value"].isna().all()
    assert_allclose(survey.table(), [[30, 10, 4], [8, 12, 5], [np.nan] * 3])


def test_margins_are_known_without_any_pair():
    with pytest.warns(ct.TableWarning, match="do not identify"):
        survey = patterns({"1.": 30, "2.": 70, ".1": 45, ".2": 55})
    found = survey.margin_contrasts().iloc[0]
    assert found["estimate"] == pytest.approx(0.15)
    assert found["std_error"] == pytest.approx(np.sqrt((0.21 + 0.2475) / 100))
    with pytest.warns(ct.TableWarning, match="kappa is NaN"):
        assert survey.kappa()["estimate"].isna().all()


def test_cells_at_zero_give_no_false_precision():
    with pytest.warns(ct.TableWarning, match="estimated at zero"):
        survey = patterns({"11": 60, "12": 40, "22": 2, "2.": 98})
    with pytest.warns(ct.TableWarning, match="no standard error"):
        shares = survey.shares()
    assert_allclose(shares["share"], [0.5, 0.5, 0.3, 0.7])
    assert shares["std_error"].isna().tolist() == [False, False, True, True]
    with pytest.warns(ct.TableWarning, match="estimated at zero"):
        harmless = patterns({"11": 60, "12": 40, "22": 90, "2.": 10})
    assert harmless.shares()["std_error"].notna().all()


def test_a_fit_that_stops_early_is_nan(monkeypatch):
    monkeypatch.setattr(mixture, "_SCREENING_STEPS", 1)
    monkeypatch.setattr(mixture, "_MOST_STEPS", 0)
    with pytest.warns(ct.TableWarning, match="did not converge"):
        survey = survey_of("mar_housing")
    with caught():
        assert survey.change()["estimate"].isna().all()
    assert survey.table().isnull().all()


def test_sparse_fits_are_as_likely_as_ems(rng):
    for _ in range(60):
        r, t, n = rng.integers(2, 5), rng.integers(2, 4), rng.integers(5, 60)
        cells = np.array(list(itertools.product(range(r), repeat=t)))
        codes = np.where(rng.random((n, t)) < 0.35, np.nan, rng.integers(r, size=(n, t)))
        fits = ((codes[:, None] == cells) | np.isnan(codes)[:, None]).all(axis=2) * 1.0
        used = fits.any(axis=0)
        p, converged = mixture.maximise(fits[:, used], np.full(n, 1 / n))
        assert converged
        assert p.sum() == pytest.approx(1)
        rival = np.log(fits @ em(codes, np.ones(n), r).ravel()).sum()
        assert np.log(fits[:, used] @ p).sum() > rival - 1e-7


@pytest.mark.parametrize(
    "call",
    [
        lambda x: x.fit("S"),
        lambda x: x.decompose_mh(),
        lambda x: x.compare_models(),
        lambda x: x.symmetry_test("exact"),
        lambda x: x.symmetry_test("bowker"),
        lambda x: x.symmetry_test("lr"),
        lambda x: x.homogeneity_test("stuart_maxwell"),
        lambda x: x.homogeneity_test(simulate=True),
        lambda x: x.pair_contrasts(exact=True),
        lambda x: x.power_symmetry(interval="calibrated"),
    ],
)
def test_methods_that_need_counts_refuse(call):
    with pytest.raises(ct.TableError, match="incomplete='mar' the table is an estimate"):
        call(survey_of("mar_housing"))


def test_the_limit_and_the_option(rng):
    rows = pd.DataFrame(rng.integers(5, size=(50, 6))).mask(rng.random((50, 6)) < 0.1)
    with pytest.raises(ct.TableError, match="15,625, and the limit is 4,096"):
        ct.survey(rows, range(6), incomplete="mar")
    with pytest.raises(ct.TableError, match="'drop', 'available', 'impute', 'mar'"):
        ct.survey(rows, [0, 1], incomplete="carry")


def test_the_jackknife_removes_the_bias_under_symmetry(rng):
    rows = pd.DataFrame(rng.integers(3, size=(60_000, 2)), columns=["a", "b"], dtype=float)
    rows = rows.assign(b=rows["b"].mask(rng.random(60_000) < 0.4), g=np.arange(60_000) % 200)
    with caught():
        found = ct.survey(rows, ["a", "b"], "g", incomplete="mar").power_symmetry(
            interval="jackknife"
        )
    assert abs(found["corrected"].mean()) < 0.2 * found["estimate"].mean()
    assert (found["conf_low"] > 0).mean() < 0.06


@pytest.mark.parametrize("clustered", [False, True])
def test_dropout_biases_complete_cases_and_not_the_estimate(clustered):
    found = run(samples=600, clustered=clustered)
    assert abs(found["drop"].bias) > 2 * found["drop"].spread
    assert abs(found["mar"].bias) < 0.12 * found["mar"].spread
    assert 0.93 <= found["mar"].coverage <= 0.97


def test_attrition_matches_r():
    expected = reference("change")["attrition"]
    with caught():
        found = panel_survey().attrition()
    assert_allclose(found["estimate"], expected["estimate"])
    assert_allclose(found["std_error"], expected["std_error"])
    assert found["p_value"].min() > 0.05


def test_attrition_by_step_and_group():
    entry = reference_entry("mar_muscatine")
    rows, counts = rows_of(entry), np.array(entry["counts"])
    rows = pd.concat([rows.assign(g="x"), rows.assign(g="y", k=rows["k"] * 2)])
    found = ct.survey(rows, entry["dims"], counts="k", missing="missing").attrition(by="g")
    for step, table in enumerate([counts.sum(axis=2)[:2], counts.sum(axis=0)[:2]]):
        own, lost = (
            found.iloc[2 * step : 2 * step + 2],
            np.c_[table[:, :2].sum(axis=1), table[:, 2]],
        )
        assert_allclose(own[["count", "n"]], np.c_[table[:, 2], table.sum(axis=1)])
        test = stats.chi2_contingency(lost, correction=False, lambda_="log-likelihood")
        assert_allclose(own["p_value"], test.pvalue)
    assert_allclose(found["statistic"][4:], 2 * found["statistic"][:4])


def test_attrition_with_few_or_no_losses():
    rows = pd.DataFrame({"a": [1, 1, 2, 2] * 3, "b": [1, 2, 2, 1] * 3}, dtype=float)
    found = ct.survey(rows, ["a", "b"]).attrition()
    assert (found["estimate"] == 0).all()
    assert (found["p_value"] == 1).all()
    rows.loc[[0, 1], "b"] = np.nan
    found = ct.survey(rows, ["a", "b"], missing=[None]).attrition()
    assert found["simulated"].all()
    assert found["p_value"].min() > 0.1
