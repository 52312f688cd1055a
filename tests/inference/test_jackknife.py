"""Bias correction against the literal jackknife, and the Wald interval's warning."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ctab_accessor as ct
from ctab_accessor._analysis.plan import plan_of
from ctab_accessor._measures import leave_one_out
from ctab_accessor._statistic import View
from ctab_accessor._storage.records import Records
from ctab_accessor._variance import jackknife
from tests import oracles
from tests.helpers import T, caught, respondents, small_counts, square
from tests.studies import coverage, items
from tests.studies.populations import as_survey, batch, clustered_rows, sparse_tables

NUMBERS = ["corrected", "std_error"]
CASES = [
    *(("power_symmetry", [x], (4, 4), lambda p, x=x: oracles.phi(p, x)) for x in (-0.5, 0, 2)),
    *(
        ("ms1_measure", [x], shape, lambda p, x=x: oracles.ms1(p, x))
        for x in (-0.5, 0, 2)
        for shape in ((4, 4), (2, 2, 2), (4, 4, 4))
    ),
    ("wald_symmetry", [], (4, 4), oracles.psi),
    ("collapsed_omega", [1], (4, 4), lambda p: oracles.omega(p, 1)),
    ("collapsed_submeasures", [0], (4, 4), lambda p: oracles.omega_st(p, 1, 2, 0)),
    ("cumulative_gamma", [0], (4, 4), lambda p: oracles.gamma(p, 0)),
    *(("ms2_measure", [], shape, oracles.ms2) for shape in ((2,) * 4, (3,) * 3, (4,) * 3)),
]


def literal(function, table):
    n, values = table.sum(), []
    for cell in zip(*np.nonzero(table), strict=True):
        less = table.astype(float)
        less[cell] -= 1
        values += [function(less)] * table[cell]
    return n * function(table) - (n - 1) * np.mean(values), np.sqrt((n - 1) * np.var(values))


def table_of(rows, weights, r=3):
    table = np.zeros((r,) * rows.filter(list("xyz")).shape[1])
    np.add.at(table, tuple(rows.filter(list("xyz")).to_numpy().T - 1), weights)
    return table


@small_counts
@pytest.mark.parametrize(("name", "arguments", "shape", "function"), CASES)
def test_it_is_the_delete_one_jackknife(rng, name, arguments, shape, function):
    tables = rng.poisson(2.5, (2, *shape))
    method = getattr(batch(tables).ctab, name)
    result = method(*arguments, by="group", interval="jackknife")
    first = result.groupby("group").head(1)
    assert_allclose(first[NUMBERS], [literal(function, x) for x in tables], rtol=1e-8, atol=1e-11)
    with caught():
        plain = method(*arguments, by="group", interval="wald")
    assert plain["estimate"].equals(result["estimate"])
    assert plain["corrected"].isna().all()


@small_counts
@pytest.mark.parametrize("name", ["ms1_measure", "ms2_measure"])
def test_rows_need_no_full_table(rng, name):
    rows = pd.DataFrame(rng.integers(3, size=(40, 30))).add_prefix("q")
    truth, codes = items.TRUTHS[name][1], rows.to_numpy()

    def value(codes):
        return truth(items.two_way_margins(codes)[:, :3, :3])

    values = [value(np.delete(codes, k, axis=0)) for k in range(40)]
    result = getattr(rows.ctab.survey(list(rows)), name)(interval="jackknife")
    expected = [40 * value(codes) - 39 * np.mean(values), np.sqrt(39 * np.var(values))]
    assert_allclose(result[NUMBERS].iloc[0], expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "shape", "function"),
    [("wald_symmetry", (3, 3), oracles.psi), ("ms2_measure", (3,) * 3, oracles.ms2)],
)
def test_under_a_design_it_deletes_a_psu_at_a_time(rng, name, shape, function):
    rows = clustered_rows(rng, rng.gamma(2, size=shape), strata=5, size=30)
    rows["inside"] = (rows.psu > 1) & (rng.random(len(rows)) < 0.8)
    replicates = {
        f"r{k}": rows.weight * (rows.psu != k) * np.where(rows.stratum == k // 4, 4 / 3, 1)
        for k in range(20)
    }
    whole = function(table_of(rows, rows.weight * rows.inside))
    values = np.reshape(
        [function(table_of(rows, w * rows.inside)) for w in replicates.values()], (5, 4)
    )
    expected = [whole - 0.75 * (values - whole).sum(), np.sqrt(3 * values.var(axis=1).sum())]
    result = getattr(as_survey(rows), name)(by="inside", interval="jackknife")
    assert_allclose(result[NUMBERS].iloc[1], expected, rtol=1e-8)

    survey = rows.assign(**replicates).ctab.survey(
        list("xyz")[: len(shape)], weights="weight", replicate_weights=list(replicates),
        replicate_method="jackknife", replicate_scale=0.75,
    )  # fmt: skip
    result = getattr(survey, name)(by="inside", interval="jackknife")
    assert_allclose(result[NUMBERS].iloc[1], [expected[0], np.sqrt(15 * values.var())], rtol=1e-8)


def test_equal_weights_and_counts_give_the_simple_jackknife():
    rows, expected = respondents().assign(w=2.0), literal(oracles.psi, np.array(T))
    counted = rows.value_counts().reset_index()
    for data, counts in ((rows, None), (counted, "count")):
        survey = data.ctab.survey(["x", "y"], weights="w", counts=counts)
        assert_allclose(survey.wald_symmetry(interval="jackknife")[NUMBERS].iloc[0], expected)


def test_merging_many_psus_keeps_the_correction(rng, monkeypatch):
    rows = clustered_rows(rng, np.ones((5,) * 3), strata=1, psus=3000, size=1).sort_values(
        ["x", "y"]
    )
    survey = rows.ctab.survey(list("xyz"), weights="weight", psu="psu")
    exact = survey.ms2_measure(interval="jackknife").iloc[0]
    monkeypatch.setattr(jackknife, "_MOST_WORK", 0)
    merged = survey.ms2_measure(interval="jackknife").iloc[0]
    assert 0 < abs(merged.corrected - exact.corrected) < 0.05 * (exact.estimate - exact.corrected)
    assert merged.std_error == pytest.approx(exact.std_error, rel=0.15)


@pytest.mark.parametrize(
    ("name", "arguments", "shape", "function"), [x for x in CASES if "sub" not in x[0]]
)
def test_a_weighted_respondent_is_left_out_in_closed_form(rng, name, arguments, shape, function):
    rows = rng.integers(shape[0], size=(25, len(shape)))
    codes, weights = rows.T, rng.lognormal(size=len(rows)) * 1e-4
    records = Records(codes, np.zeros(len(rows), int), 1, shape[0])

    def table(kept):
        found = np.zeros(shape)
        np.add.at(found, tuple(codes), weights * kept)
        return found

    (measure,) = plan_of(
        batch([table(1)]).ctab._read(None, "group", None, None, None),
        name,
        **dict(zip(["lam"], arguments, strict=False)),
    ).statistics
    found = jackknife.leave_one_out(measure, records.sums(measure.view, weights), records, weights)
    assert_allclose(found, [function(table(kept)) for kept in 1 - np.eye(len(rows))], rtol=1e-9)


def test_light_and_heavy_respondents_of_a_long_battery(rng):
    codes, weights = rng.integers(3, size=(6, 9000)), rng.lognormal(0, 1, 9000)
    weights[:6] = 1e-3, 0.1, 1, 3, 30, 1000
    records = Records(codes, np.zeros(9000, int), 1, 3)
    sums = records.sums(View.PAIRS, weights)
    whole, found = (
        oracles.ms2_from_pairs(sums[0] / weights.sum()),
        leave_one_out.ms2(sums, records, weights),
    )
    for k in range(6):
        left = records.sums(View.PAIRS, weights * (np.arange(9000) != k))[0]
        left /= left[0].sum()
        assert found[k] - whole == pytest.approx(oracles.ms2_from_pairs(left) - whole, 1e-5, 1e-14)


@small_counts
@pytest.mark.parametrize("strata", [1, 6, 600])
@pytest.mark.parametrize(
    ("name", "items"),
    [("collapsed_omega", 2), ("wald_symmetry", 2), ("ms1_measure", 6), ("ms2_measure", 6)],
)
def test_many_weighted_respondents_give_the_literal_result(rng, monkeypatch, name, items, strata):
    latent = rng.normal(size=(1800, items)) + rng.normal(size=(1800, 1)) + np.arange(items) / 5
    rows = pd.DataFrame(np.digitize(latent, [-0.7, 0.2, 1])).add_prefix("q")
    rows = rows.sort_values(["q0", "q1"]).assign(
        stratum=np.arange(1800) * strata // 1800,
        w=rng.lognormal(0, 0.5, 1800),
        g=rng.integers(2, size=1800),
        f=0.3,
    )
    survey = ct.survey(rows, list(rows)[:items], "g", weights="w", strata="stratum", fpc="f")
    exact = getattr(survey, name)(interval="jackknife")
    monkeypatch.setattr(jackknife, "MOST_LITERAL", 0)
    found = getattr(survey, name)(interval="jackknife")
    assert (found["corrected"] != exact["corrected"]).all()
    assert_allclose(*(x["estimate"] - x["corrected"] for x in (found, exact)), rtol=0.05)
    assert_allclose(found["std_error"], exact["std_error"], rtol=0.02)


@pytest.mark.parametrize("scale", [1e4, 1e13])
def test_in_a_large_sample_it_is_the_wald_interval(scale):
    table = ct.datasets.load("mobility_japan") * scale
    wald, corrected = (table.ctab.wald_symmetry(interval=x).iloc[0] for x in ("wald", "jackknife"))
    for column in ("conf_low", "conf_high", "std_error"):
        assert abs(corrected[column] - wald[column]) < 0.01 * wald.std_error


@pytest.mark.parametrize("scale", [1e3, 1e9, 1e13])
def test_so_it_is_under_weights(rng, scale):
    rows = respondents().assign(k=scale, w=rng.lognormal(size=48), h=[0, 1] * 24)
    survey = ct.survey(rows, ["x", "y"], counts="k", weights="w", strata="h")
    wald, corrected = (survey.power_symmetry(interval=x).iloc[0] for x in ("wald", "jackknife"))
    for column in ("conf_low", "conf_high", "std_error"):
        assert abs(corrected[column] - wald[column]) < 0.05 * wald.std_error


def test_a_large_table_gets_the_expansion(rng):
    table = rng.poisson(3, (33, 33))
    row = square(table).ctab.cumulative_gamma(interval="jackknife").iloc[0]
    corrected, std_error = literal(lambda p: oracles.gamma(p, 0), table)
    assert row.estimate - row.corrected == pytest.approx(row.estimate - corrected, rel=0.03)
    assert row.std_error == pytest.approx(std_error, rel=0.03)


@pytest.mark.parametrize("name", list(items.TRUTHS)[:-1])
def test_limits_stay_in_range_or_a_warning_says_why_not(rng, name):
    tables = np.concatenate(
        [sparse_tables(rng, 4, 200), [np.ones((4, 4)), np.eye(4), 0 * np.eye(4)]]
    )
    with caught():
        result = getattr(batch(tables).ctab, name)(by="group", interval="jackknife")
    known = result.dropna(subset="corrected")
    assert len(known) > 120
    assert ((known.conf_low >= 0) & (known.conf_high <= 1)).all()
    assert known.corrected.clip(0, 1).between(known.conf_low - 1e-12, known.conf_high + 1e-12).all()
    with pytest.warns(ct.TableWarning, match="once one observation or PSU is left out"):
        square([[5, 1], [0, 5]]).ctab.power_symmetry(interval="jackknife")


def test_shuffled_items_are_told_and_mended(rng):
    population = coverage.population("ms2_measure", 25, 0)[0]
    survey = population.samples(rng, np.array([300]))
    with pytest.warns(ct.TableWarning, match="bias is large.*interval='jackknife'"):
        assert survey.ms2_measure(interval="wald")["conf_low"].item() > 0.005
    row = survey.ms2_measure(interval="jackknife").iloc[0]
    assert row.conf_low == 0
    assert abs(row.corrected) < row.conf_high < 0.002
    with pytest.raises(ct.TableError, match="interval='jackknife'"):
        survey.ms2_measure(interval="calibrated")


@pytest.mark.parametrize(
    "setting",
    [
        ("ms2_measure", 4, 0.02, 1000),
        ("power_symmetry", 2, 0.2, 300),
        ("collapsed_omega", 2, 0.004, 1000),
    ],
)
def test_a_slice_of_the_coverage_study(setting):
    found = coverage.coverage(*setting, 300)
    assert found["wald silent"] <= 8
    assert found["jackknife misses"] <= 8
    assert found["jackknife warns"] == 0


@pytest.mark.parametrize("dataset", ["vision", "mobility_japan"])
@pytest.mark.parametrize("lam", [-0.5, 0, 1, 2])
def test_the_papers_analyses_are_sound(dataset, lam):
    ctab = ct.datasets.load(dataset).ctab
    with caught() as warned:
        for name in ("power_symmetry", "collapsed_omega", "collapsed_submeasures", "ms1_measure"):
            getattr(ctab, name)(lam)
        for name in ("wald_symmetry", "compare_models", "decompose_mh", "decompose_symmetry"):
            getattr(ctab, name)()
    assert not warned
