"""The rank tests of Wilcoxon (1945) and Friedman (1937), with midranks for ties."""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Floats, Indices, flat, ratio
from .._numerics.signed_ranks import SignedRanks
from .._statistic import View
from .._storage.rows import Rows
from .._variance.sample import Sample
from .hypothesis import Outcome, chi2_test
from .sparseness import Moments, judge_sparseness
from .tuning import FEWEST


def _midranks(cells: Floats, scores: Floats) -> tuple[Floats, Floats, Floats]:
    """Return for each size of change its midrank, its movers and its net moves up."""
    ranked = SignedRanks.of(flat(cells).T, scores)
    return ranked.position + 0.5, ranked.movers, ranked.net


def wilcoxon_statistic(cells: Floats, scores: Floats) -> Floats:
    """Return z² of each table. Those who stayed are dropped."""
    ranks, movers, net = _midranks(cells, scores)
    return ratio((ranks * net).sum(axis=0) ** 2, (ranks**2 * movers).sum(axis=0))


def wilcoxon(sample: Sample, scores: Floats) -> Outcome:
    """The signed-rank test, without a correction for continuity."""
    cells = sample.sums(View.CELLS)
    ranks, movers, _ = _midranks(cells, scores)
    second, fourth = ((ranks**k * movers).sum(axis=0) for k in (2, 4))
    return _judged(
        wilcoxon_statistic(cells, scores), 1, movers.sum(axis=0), ratio(fourth, second**2)
    )


def _centred_ranks(answers: Indices) -> Floats:
    """Rank each respondent's answers, which lie on the last axis, about their mean rank."""
    ranks = np.zeros(answers.shape)
    for k in range(answers.shape[-1]):
        ranks += np.sign(answers - answers[..., k, None]) / 2
    return ranks


def friedman_statistic(answers: Indices) -> Floats:
    """Return the statistic of each set of answers, shaped (sets, respondents, variables)."""
    ranks = _centred_ranks(answers)
    between = (ranks.sum(axis=1) ** 2).sum(axis=1)
    return ratio((answers.shape[2] - 1) * between, (ranks**2).sum(axis=(1, 2)))


def friedman(sample: Sample) -> Outcome:
    """The test that no variable ranks higher within respondents than another."""

    def sums(rows: Rows) -> Floats:
        ranks = _centred_ranks(rows.records.codes.T)
        spread = (ranks**2).sum(axis=1)
        values = (spread > 0, spread, spread**2, *ranks.T)
        return np.array([rows.records.by_group(rows.weights * x) for x in values])

    movers, spread, squares, *rank_sums = sample.storage.total(sums)
    dof = sample.n_variables - 1
    statistic = dof * ratio((np.array(rank_sums) ** 2).sum(axis=0), spread)
    return _judged(statistic, dof, movers, ratio(squares, spread**2))


def _judged(statistic: Floats, dof: int, movers: Floats, concentration: Floats) -> Outcome:
    """Return a chi-squared test, whose null variance falls as few respondents carry it."""
    each = np.where(movers > 0, dof, 0)
    null = Moments(1.0 * each, 2 * each * (1 - concentration))
    return chi2_test(statistic, each, judge_sparseness(statistic, each, null, movers < 2 * FEWEST))
