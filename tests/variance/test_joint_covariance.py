"""Covariances between statistics, groups, waves and pairs, against literal formulas."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ctab_accessor as ct
from ctab_accessor._analysis.plan import plan_of
from ctab_accessor._data.pairs import stacked_pairs, steps_of
from ctab_accessor._data.source import Request
from ctab_accessor._statistic import View
from tests.compatibility.results import DESIGNS, REPLICATES, respondents

ITEMS = ["q0", "q1", "q2"]
ROWS = respondents(1200, 3)
every_design = pytest.mark.parametrize("design", ["simple", "weights", "clusters", "replicates"])


def source(rows, design, **request):
    survey = ct.survey(rows, ITEMS, "sex", missing=[None], **DESIGNS[design])
    return survey._source(Request(**request))


def literal(rows, design, means):
    """The joint covariance of the weighted means of some columns, each where it is not NaN."""
    values = np.column_stack(means)
    given, values = ~np.isnan(values), np.nan_to_num(values)

    def estimate(w):
        return w @ values / (w @ given)

    w = np.ones(len(rows)) if design == "simple" else rows["w"].to_numpy()
    if design == "replicates":
        each = np.array([estimate(rows[name].to_numpy()) for name in REPLICATES])
        return estimate(w), 15 * np.cov(each.T, bias=True)
    z = w[:, None] * given * (values - estimate(w)) / (w @ given)
    if design == "simple":
        return estimate(w), z.T @ z
    unit = rows["psu"].to_numpy() if design == "clusters" else np.arange(len(rows))
    covariance = 0
    for stratum in (0, 1):
        totals = [z[unit == k].sum(axis=0) for k in np.unique(unit[rows["stratum"] == stratum])]
        covariance += len(totals) * np.cov(np.transpose(totals))
    return estimate(w), covariance


def assert_joint(estimates, expected):
    assert_allclose(estimates.value.ravel(), expected[0], atol=1e-14)
    assert_allclose(
        estimates.within(estimates.positions.reshape(1, -1))[0], expected[1], atol=1e-14
    )
    assert_allclose(estimates.variance.ravel(), expected[1].diagonal(), atol=1e-14)


@every_design
def test_kinds_pairs_and_groups(design):
    """Each pair has its own respondents, and shares some with the other pair."""
    table = source(ROWS, design).available(ITEMS)
    table = replace(table, sample=table.sample.expand(lambda rows: rows))
    (table,) = stacked_pairs(table, steps_of(ITEMS))
    statistics = plan_of(table, "change", kind=["mean_change", "net_shift"]).statistics
    found = table.sample.estimate(*map(table.sample.evaluate, statistics))
    means = [
        kind(ROWS[y] - ROWS[x]).where(ROWS["sex"] == sex)
        for sex in "fm"
        for _, x, y in steps_of(ITEMS)
        for kind in (np.positive, np.sign)
    ]
    assert_joint(found, literal(ROWS, design, means))


@every_design
@pytest.mark.parametrize("kind", ["proportions", "conditional"])
def test_waves_and_their_contrasts(design, kind):
    rows = ROWS.dropna()
    found = getattr(source(rows, design).table().sample, kind)(View.MARGINS)
    in_group = {sex: np.where(rows["sex"] == sex, 1, np.nan) for sex in "fm"}
    means = [(rows[x] == k) * in_group[sex] for sex in "fm" for x in ITEMS for k in (1, 2, 3, 4)]
    assert_joint(found, literal(rows, design, means))
    scores = found.contrast(np.kron(np.eye(3), [1, 2, 3, 4]))
    changes = scores.differences(scores.positions[:, 1:], scores.positions[:, :-1])
    means = [(rows[y] - rows[x]) * in_group[sex] for sex in "fm" for _, x, y in steps_of(ITEMS)]
    assert_joint(changes, literal(rows, design, means))


@pytest.mark.parametrize("design", ["mar", "mar clusters"])
def test_a_complete_variable_has_its_plain_covariance_under_dropout(design):
    """With a monotone pattern, the first wave's distribution is that of everyone."""
    rows = ROWS.dropna(subset=ITEMS[:2]).assign(
        **{x: lambda d, x=x: np.ceil(d[x] / 2) for x in ITEMS}
    )
    found = source(rows, design).table().sample.proportions(View.MARGINS)
    means = [(rows["q0"] == 1) * np.where(rows["sex"] == sex, 1, np.nan) for sex in "fm"]
    expected = literal(rows, "simple" if design == "mar" else "clusters", means)
    assert_allclose(
        found.within(found.positions[None, :, 0])[0], expected[1], rtol=1e-6, atol=1e-14
    )
