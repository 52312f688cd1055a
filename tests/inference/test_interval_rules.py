"""Each interval rule against its literal form, so that every tuned constant is held by a test."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import special, stats

import ctab_accessor as ct
from ctab_accessor._analysis.plan import plan_of
from ctab_accessor._inference import calibration, tuning
from ctab_accessor._inference.resampling import Draws
from ctab_accessor._inference.sparseness import Moments, judge_sparseness
from tests import interval_oracles as rule
from tests import oracles
from tests.helpers import caught, respondents, square, warned_groups

SMALL = np.array([[9, 5, 1], [2, 7, 4], [0, 1, 6]])
CLOSE = np.array([[14, 1, 0], [1, 9, 2], [0, 0, 8]])
SCORES, OFF = np.arange(1.0, 4), 1 - np.eye(3)
RISE, CORNERS = SCORES - SCORES[:, None], np.array([[0, 0, 1], [0, 0, 0], [1, 0, 0]])
LIMITS = ["conf_low", "conf_high"]
levels = pytest.mark.parametrize("level", [0.95, 0.8])


def assert_limits(frame, expected, bounds=(-np.inf, np.inf)):
    assert_allclose(frame[LIMITS], np.clip(np.atleast_2d(expected), *bounds), atol=1e-7)


def batch(tables):
    labels = np.arange(np.shape(tables)[1])
    return xr.DataArray(np.array(tables), {"x": labels, "y": labels}, ["g", "x", "y"]).ctab


def mean_of(values):
    return lambda table: (table * values).sum() / table.sum()


def relative_position(table):
    return table.sum(axis=1) @ np.sign(RISE) @ table.sum(axis=0) / table.sum() ** 2


def log_odds_ratio(table):
    return math.log(table[RISE > 0].sum() / table[RISE < 0].sum())


CHANGES = {
    "net_shift": (mean_of(np.sign(RISE)), OFF / 3, OFF / 3),
    "mean_change": (mean_of(RISE), OFF / 6 + CORNERS / 2, OFF / 3),
    "relative_position": (relative_position, OFF / 6 + CORNERS / 2, OFF / 3),
    "log_odds_ratio": (log_odds_ratio, OFF / 6, OFF / 6),
}


@levels
@pytest.mark.parametrize("kind", CHANGES)
def test_change_adds_movers(kind, level):
    function, by_default, evenly = CHANGES[kind]
    for interval, added in (("auto", by_default), ("adjusted", evenly)):
        found = square(SMALL).ctab.change(kind, confidence_level=level, interval=interval)
        assert_limits(found, rule.adjusted(rule.with_pseudo_counts(function, SMALL, added), level))


@levels
@pytest.mark.parametrize("ups", [3, 7, 8])
def test_under_ten_movers_the_limit_towards_zero_is_exact(ups, level):
    table = np.array([[9, ups, 1], [1, 7, 0], [0, 0, 6]])
    function, added, _ = CHANGES["mean_change"]
    x = rule.with_pseudo_counts(function, table, added)
    found = square(table).ctab.change("mean_change", confidence_level=level)
    if ups + 2 < 10:
        p_value = rule.sign_flip_p_value(table, RISE)
        assert found["p_value"].item() == pytest.approx(p_value)
    assert_limits(found, rule.exact(x, p_value, level) if ups + 2 < 10 else rule.adjusted(x, level))


@levels
def test_a_contrast_is_a_net_shift_with_mcnemars_test(level):
    table = np.array([[9, 8, 1], [1, 7, 4], [0, 0, 6]])
    found = square(table).ctab.margin_contrasts(confidence_level=level)
    expected = []
    for k in range(3):
        gains, losses = table[:, k].sum() - table[k, k], table[k].sum() - table[k, k]
        values = [1] * gains + [-1] * losses + [0] * (table.sum() - gains - losses)
        x, p_value = rule.of_values(values, (-1, 1), 1), stats.binomtest(gains, gains + losses)
        is_few = gains + losses < 10
        expected.append(rule.exact(x, p_value.pvalue, level) if is_few else rule.adjusted(x, level))
    assert found["interval"].tolist().count("exact") == 1
    assert_limits(found, expected)


@levels
@pytest.mark.parametrize("counts", [[1, 2, 9], [4, 1, 4], [0, 6, 0]])
def test_a_mean_adds_one_at_each_end_and_allows_for_students_t(counts, level):
    x = rule.with_pseudo_counts(
        mean_of(SCORES), np.array(counts), np.array([1, 0, 1]), student=True
    )
    found = square(np.diag(counts)).ctab.means(confidence_level=level)[:1]
    assert_limits(found, rule.adjusted(x, level), (1, 3))


def kappa_of(penalty, *, pooled=False):
    def kappa(table):
        p = (table + table.T) / 2 / table.sum() if pooled else table / table.sum()
        return 1 - (p * penalty).sum() / (p.sum(axis=1) @ penalty @ p.sum(axis=0))

    return kappa


def subjects(each):
    return each * (np.eye(3) / 3 + OFF / 6)


@levels
@pytest.mark.parametrize("table", [SMALL, CLOSE])
def test_agreement_adds_subjects_who_agree_and_who_split(table, level):
    for pooled, found in [
        (False, square(table).ctab.kappa(confidence_level=level)),
        (False, square(table).ctab.agreement("cohen", confidence_level=level)),
        (True, square(table).ctab.agreement("fleiss", confidence_level=level)),
    ]:
        function = kappa_of(OFF, pooled=pooled)
        x = rule.with_pseudo_counts(function, table, subjects(1.5), of_raters=True)
        assert_limits(found, rule.adjusted(x, level), (-1, 1))


@levels
@pytest.mark.parametrize(("table", "name"), [(CLOSE, "fisher_z"), (300 * SMALL, "wald")])
def test_quadratic_agreement_is_on_fishers_z(table, name, level):
    x = rule.with_pseudo_counts(
        kappa_of(RISE**2), table, subjects(0.6), student=True, of_raters=True
    )
    found = square(table).ctab.kappa("quadratic", confidence_level=level)
    assert found["interval"].item() == name
    assert_limits(found, rule.on_a_link(x, np.arctanh, np.tanh, level))


@levels
def test_accuracy_adds_two_right_and_two_wrong(level):
    def balanced(table):
        return np.mean(np.diag(table) / table.sum(axis=1))

    for kind, function in {"accuracy": mean_of(np.eye(3)), "balanced_accuracy": balanced}.items():
        found = square(CLOSE).ctab.accuracy(kind, confidence_level=level)
        x = rule.with_pseudo_counts(function, CLOSE, subjects(2))
        assert_limits(found, rule.adjusted(x, level), (0, 1))


def chances(table):
    return table / table.sum(axis=1, keepdims=True)


MOBILITY = {
    "shorrocks": (lambda x: (3 - np.trace(chances(x))) / 2, 1.5 * (0.4 * np.eye(3) + 0.6 / 3)),
    "eigenvalue": (lambda x: 1 - sorted(abs(np.linalg.eigvals(chances(x))))[1], 0.5 + 0 * OFF),
    "immobility": (mean_of(np.eye(3)), subjects(2)),
}


@levels
@pytest.mark.parametrize("kind", MOBILITY)
def test_mobility_adds_to_each_row(kind, level):
    x = rule.with_pseudo_counts(MOBILITY[kind][0], CLOSE, MOBILITY[kind][1])
    found = square(CLOSE).ctab.mobility(kind, confidence_level=level)
    assert_limits(found, rule.adjusted(x, level), (0, 1))


@levels
@pytest.mark.parametrize("steps", [2, 500])
def test_a_chance_in_a_chain_is_on_logits(steps, level):
    def chance(table):
        return np.linalg.matrix_power(chances(table), steps)[0, 0]

    x = rule.with_pseudo_counts(chance, SMALL, np.full((3, 3), 1 / 3), student=True)
    expected = rule.on_a_link(x, special.logit, special.expit, level, spans_wald=True)
    chain = square(SMALL).ctab
    assert_limits(chain.transitions(steps=steps, confidence_level=level)[:1], expected, (0, 1))
    if steps == 500:
        found = chain.steady_state("stationary", confidence_level=level)
        assert_limits(found[:1], expected, (0, 1))


@levels
def test_a_sojourn_is_on_the_log_odds_of_staying(level):
    added = np.array([[0, 0, 0], [0.5, 0.5, 0], [0, 0, 0]])
    x = rule.with_pseudo_counts(lambda x: 1 / (1 - chances(x)[1, 1]), SMALL, added, student=True)
    found = square(SMALL).ctab.steady_state("sojourn", confidence_level=level)[1:2]
    assert_limits(found, rule.on_a_link(x, lambda x: np.log(x - 1), lambda x: 1 + np.exp(x), level))


@pytest.mark.parametrize("level", [0.95, 0.8, 0.99])
def test_a_share_has_the_modified_wilson_interval(level):
    counts = [0, 1, 2, 3, 4, 5, 385]
    found = square(np.diag(counts)).ctab.shares(confidence_level=level)[:7]
    assert_limits(found, [rule.wilson(x, 400, level) for x in counts])


@pytest.mark.parametrize("agreed", [2, 9, 10])
def test_few_agreements_on_a_category_are_a_binomial_count(agreed):
    found = square([[agreed, 4], [3, 30]]).ctab.category_agreement()[:1]
    limits = np.array(rule.wilson(agreed, agreed + 7, 0.95))
    assert np.allclose(found[LIMITS], 2 * limits / (1 + limits)) == (agreed < 10)


@levels
def test_a_raters_agreement_and_bias_are_means(level):
    rows = respondents(CLOSE, [1, 2, 3])
    found = rows.ctab.survey(["x", "y"]).rater_agreement(confidence_level=level)[:1]
    agreement = rule.of_values(1.0 * (rows.x == rows.y), (0, 1), 2)
    assert_limits(found, rule.adjusted(agreement, level), (0, 1))
    bias = rule.of_values(rows.x - rows.y, (-2, 2), 0.5)
    assert_allclose(found[["bias_low", "bias_high"]], [rule.adjusted(bias, level)])


@levels
@pytest.mark.parametrize("treated", [[0, 1, 11], [1, 1, 10], [3, 4, 5]])
def test_a_treatment_effect_has_welchs_interval(treated, level):
    controls = [5, 6, 4]
    arms = batch([np.diag(controls), np.diag(treated)])
    found = arms.treatment_effect(
        "mean_difference", arm="g", dims=["x", "y"], confidence_level=level
    )
    assert_limits(found[:1], rule.welch(treated, controls, level))


def test_independent_groups_combine_their_own_limits():
    found = batch([np.diag([2, 18]), np.diag([9, 6])]).compare("shares", by="g")
    first, second = ((x / n, *rule.wilson(x, n, 0.95)) for x, n in [(2, 20), (9, 15)])
    assert_limits(found[:1], rule.mover(first, second))


def test_paired_estimates_have_their_correlation_weakened():
    right = np.array([(1, 1)] * 14 + [(1, 0)] * 5 + [(0, 1)] * 1 + [(0, 0)] * 12)
    truth = np.arange(32) % 2
    rows = pd.DataFrame(
        {"truth": truth, "a": truth ^ 1 - right[:, 0], "b": truth ^ 1 - right[:, 1]}
    )
    each = [rule.of_values(x, (0, 1), 2) for x in right.T]
    limits = [rule.adjusted(x, 0.95) for x in each]
    factors = [
        min(32 / (32 + 2), 2 * rule.z_of(0.95) * x.std_error / (high - low))
        for x, (low, high) in zip(each, limits, strict=True)
    ]
    correlation = np.corrcoef(right.T)[0, 1] * math.sqrt(factors[0] * factors[1])
    triples = [(x.value, *own) for x, own in zip(each, limits, strict=True)]
    found = rows.ctab.survey(list(rows)).compare("accuracy", kind="accuracy")
    assert_limits(found, rule.mover(*triples, correlation))


def asymmetric_tables(count, r, sizes):
    """Seeded tables with at least two moves each way, from nearly symmetric to far from it."""
    rng, tables = np.random.default_rng(r), []
    while len(tables) < count:
        p = rng.gamma(2, size=(r, r)) * np.where(np.tri(r, k=-1), rng.uniform(0.1, 0.8), 1)
        table = rng.multinomial(rng.integers(*sizes), p.ravel() / p.sum()).reshape(r, r)
        if min(np.tril(table, -1).sum(), np.triu(table, 1).sum()) > 1 and (table != table.T).any():
            tables.append(table)
    return tables


departures = pytest.mark.parametrize("name", rule.DEPARTURES)


@departures
@pytest.mark.parametrize(("lam", "level"), [(0, 0.95), (1, 0.8)])
def test_the_jackknife_interval(name, lam, level):
    tables = asymmetric_tables(12, 4, (25, 200))
    expected = np.array([rule.jackknife(name, x, lam, level)[:3] for x in tables])
    with caught():
        method = getattr(batch(tables), name)
        found = method(lam, by="g", interval="jackknife", confidence_level=level)
    assert (expected[:, 1] > 0).sum() > 1
    assert_allclose(found[["corrected", *LIMITS]], expected, atol=1e-9)


@departures
def test_a_departure_keeps_walds_interval_where_that_holds(name):
    tables = asymmetric_tables(120, 2, (60, 500)), asymmetric_tables(60, 3, (60, 900))
    for some in tables:
        expected = [rule.wald_holds(name, x, 0) for x in some]
        found = getattr(batch(some), name)(by="g")["interval"] == "wald"
        assert 0 < sum(expected) < len(some)
        assert found.tolist() == expected


def test_a_departure_needs_a_hundred_observations_for_walds_interval():
    tables = [[[n - 98, 84], [14, 0]] for n in (99, 100)]
    assert batch(tables).power_symmetry(1, by="g")["interval"].tolist() == ["calibrated", "wald"]


def test_the_jackknife_warns_where_much_bias_is_left():
    tables = asymmetric_tables(14, 11, (25, 110))
    expected = [rule.jackknife("power_symmetry", x, 0, 0.95)[3] for x in tables]
    with warned_groups(len(tables)) as warned:
        batch(tables).power_symmetry(by="g", interval="jackknife")
    assert 0 < sum(expected) < len(tables)
    assert warned.tolist() == expected


def test_the_calibrated_interval_warns_where_much_bias_is_left():
    tables, expected = asymmetric_tables(30, 5, (40, 150)), []
    with warned_groups(len(tables)) as warned:
        found = batch(tables).power_symmetry(by="g", interval="calibrated", n_resamples=99, rng=0)
    for table, low in zip(tables, found["conf_low"], strict=True):
        terms = rule.expansion("power_symmetry", table, 0)
        variance = oracles.delta_method(lambda p: oracles.phi(p, 0), table) ** 2
        expected.append(low > 0 and terms.remainder > 0.5 * (variance + terms.null_variance) ** 0.5)
    assert 0 < sum(expected) < (found["conf_low"] > 0).sum()
    assert warned.tolist() == expected


def test_the_calibrated_lower_limit_inverts_the_test():
    """In a 2×2 table Φ at λ = 1 is the squared excess among movers, so the tail is a finite sum."""
    table, n = np.array([[20, 30], [6, 24]]), 80
    found = square(table).ctab.power_symmetry(1, interval="calibrated", n_resamples=40_000, rng=0)
    up, tail = (1 + math.sqrt(found["conf_low"].item())) / 2, 0
    for movers in range(1, n + 1):
        ups = np.arange(movers + 1)
        is_extreme = (2 * ups / movers - 1) ** 2 >= found["estimate"].item() - 1e-12
        tail += stats.binom.pmf(movers, n, 36 / n) * stats.binom.pmf(ups, movers, up) @ is_extreme
    assert tail == pytest.approx(0.025, abs=0.003)


def test_a_p_value_is_simulated_where_chi_squared_fails():
    for r, sizes in ((3, (12, 60)), (5, (20, 120))):
        tables = asymmetric_tables(150, r, sizes)
        with warned_groups(len(tables)) as warned:
            batch(tables).symmetry_test(by="g", simulate=False)
        assert 0 < warned.sum() < len(tables)
        assert warned.tolist() == [not rule.bowker_holds(x) for x in tables]


def test_rows_are_read_as_their_table():
    """So the rules above hold for a survey too."""
    found = ct.survey(respondents(SMALL, [1, 2, 3]), ["x", "y"]).change()
    assert_allclose(found[LIMITS], square(SMALL).ctab.change()[LIMITS])


def test_a_simulated_table_is_smoothed_by_half_an_observation():
    table = np.array([[6.0, 3], [0, 1]])
    statistic = plan_of(square(table).ctab._read(*[None] * 5), "power_symmetry").statistics[0]
    simulator = calibration._Simulator(statistic, np.array([10]), Draws(99, 0), np.array([0]))
    margin = (table.sum(axis=0) + table.sum(axis=1)) / 20
    expected = (table + 0.5 * np.outer(margin, margin)) / 10.5
    assert_allclose(calibration._Path(simulator, table[None] / 10).data[0], expected)


def test_the_manual_gives_every_tuned_constant():
    page = (Path(__file__).parents[2] / "docs" / "intervals.md").read_text(encoding="utf-8")
    given = {
        name: float(x.replace("−", "-"))
        for name, x in re.findall(r"`([A-Z_]+)` = (−?[\d.]*\d)", page)
    }
    assert given == {name: x for name, x in vars(tuning).items() if name.isupper()}


@pytest.mark.parametrize(
    ("size", "is_trusted"), [(0.015, False), (0.03, True), (0.06, True), (0.08, False)]
)
def test_a_chi_squared_test_is_trusted_if_it_rejects_2_to_7_percent(size, is_trusted):
    factor = stats.chi2.isf(0.05, 10) / stats.chi2.isf(size, 10)  # on a chi-squared variable
    null = Moments(np.array([10 * factor]), np.array([20 * factor**2]))
    judged = judge_sparseness(np.array([12.0]), np.array([10]), null, np.array([False]))
    assert judged.unreliable.item() is not is_trusted
