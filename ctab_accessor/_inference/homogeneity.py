"""Tests of marginal homogeneity for any number of variables, from the two-way margins alone.

Each statistic is a quadratic form in the one-way margins. Its matrix does not change when a
respondent's deviations from their own mean answer change sign, so most can be simulated by random
signs.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .. import _limits
from .._numerics.arrays import (
    Array,
    Floats,
    Indices,
    flat,
    off_diagonal,
    pairs_of,
    per_table,
    ratio,
)
from .._numerics.linalg import whiten
from .._statistic import View
from .._variance.sample import Sample
from .hypothesis import Outcome, chi2_test, wald_from_score, wald_test
from .sparseness import Moments, Sparseness, judge_sparseness
from .tuning import FEWEST


class MarginTest(NamedTuple):
    """A test's outcome, and what is needed to simulate its p-value."""

    outcome: Outcome
    score: Callable[[Floats], Floats]
    """Computes the score statistic of other marginal counts, shaped (groups, draws, T, r)."""
    of_rows: Callable[[Indices], Floats] | None = None
    """Computes it from respondents' codes, if small samples need the covariance estimated anew."""


class _Margins:
    """The one-way and two-way margins of a sample, as counts that add up to n."""

    def __init__(self, sample: Sample) -> None:
        self.t = sample.n_variables
        self.r = sample.n_categories
        self.n = sample.n
        self.pairs = sample.sums(View.PAIRS)
        if not sample.variance.is_multinomial:
            self.pairs = self.pairs * per_table(ratio(sample.n, sample.mass), self.pairs)
        if self.t == 2:  # the diagonal cancels, and leaving it out avoids rounding error
            self.pairs = off_diagonal(self.pairs)
        first = self.pairs[:, :1].sum(axis=3)
        self.counts = np.concatenate([first, self.pairs[:, : self.t - 1].sum(axis=2)], axis=1)

    @cached_property
    def laplacian(self) -> Floats:
        """The Laplacian of the moves, which is proportional to the margins' null covariance."""
        moves = off_diagonal(self.pairs.sum(axis=1))
        laplacian = -(moves + moves.swapaxes(1, 2))
        index = np.arange(self.r)
        laplacian[:, index, index] = -laplacian.sum(axis=2)
        return laplacian

    def products(self, coding: Floats) -> Floats:
        """Return the cross-products of every two variables' k codes: (groups, T·k, T·k)."""
        t = self.t
        k = len(coding)
        products = np.zeros((len(self.pairs), t, t, k, k))
        (first, second) = pairs_of(t)
        coded = coding @ self.pairs @ coding.T
        products[:, first, second] = coded
        products[:, second, first] = coded.swapaxes(2, 3)
        products[:, range(t), range(t)] = (coding * self.counts[:, :, None]) @ coding.T
        return products.swapaxes(2, 3).reshape(-1, t * k, t * k)

    def sparseness(
        self, score: Floats, dof: Indices, codes: int, squares: Array, n: Floats | None = None
    ) -> Sparseness:
        """Judge the chi-squared approximation to a score statistic.

        With z a respondent's standardised contrasts and M = Σ z z′, its variance over random signs
        is 2(tr M² − Σ |z|⁴). `squares` is tr M², and the fourth powers are approximated from the
        number of respondents who moved.
        """
        movers = off_diagonal(self.pairs).sum(axis=(2, 3)).max(axis=1)
        fourth = ratio(dof**2, movers if self.t == 2 else self.n)
        if codes > 1:  # a category that few enter or leave takes few values
            mixed = np.einsum("gii->gi", self.laplacian) / (self.t - 1)
            rarity = ratio(ratio(1.0, mixed).sum(axis=1), (mixed > 0).sum(axis=1))
            fourth = np.maximum(fourth, dof * rarity)
        null = Moments(dof * 1.0, 2 * np.maximum(squares - fourth, 0))
        return judge_sparseness(score, dof, null, movers < FEWEST, n)


def _score_test(sample: Sample, coding: Floats) -> MarginTest:
    """Test equal means of each row of `coding`, with the covariance of exchangeable answers."""
    margins = _Margins(sample)
    t = sample.n_variables
    k = len(coding)
    if k == 1:  # from the differences, which cannot cancel
        spread = -(margins.laplacian * (coding.T - coding) ** 2).sum(axis=(1, 2)) / 2
        root, rank, _ = whiten(spread[:, None, None])
    else:
        root, rank, _ = whiten(margins.laplacian[:, :-1, :-1])
    root = root * np.sqrt(t * (t - 1))

    def score(counts: Floats) -> Floats:
        coded = (counts - counts.mean(axis=2, keepdims=True)).reshape(-1, margins.r) @ coding.T
        white = coded.reshape(len(root), -1, k) @ root.swapaxes(1, 2)
        return np.asarray((white.reshape(*counts.shape[:2], -1) ** 2).sum(axis=2))

    statistic = score(margins.counts[:, None])[:, 0]
    dof = (t - 1) * rank
    squares: Array = dof
    if t > 2 and t * k <= _limits.MAX_COVARIANCE_SIDE:  # unequal correlations spread M
        blocks = margins.products(coding).reshape(-1, t, k, t, k).swapaxes(2, 3)
        blocks = blocks - blocks.mean(axis=1, keepdims=True)
        blocks = blocks - blocks.mean(axis=2, keepdims=True)
        each = root[:, None, None]
        squares = (flat(each @ blocks @ each.swapaxes(3, 4)) ** 2).sum(axis=1)
    return MarginTest(
        chi2_test(statistic, dof, margins.sparseness(statistic, dof, k, squares)), score
    )


def _wald_test(sample: Sample, coding: Floats) -> MarginTest:
    """Test that every variable has the first one's mean of each row of `coding`."""
    t = sample.n_variables
    k = len(coding)
    fix = "Use the default method, or fewer variables."
    _limits.check(
        t * sample.n_categories, _limits.MAX_COVARIANCE_SIDE, "Too many marginal shares", fix
    )
    margins = _Margins(sample)
    plus = np.arange(k, t * k)
    minus = np.tile(np.arange(k), t - 1)
    products = margins.products(coding)
    scale = np.einsum("gii->gi", products).max(axis=1)
    of_rows = products[:, plus] - products[:, minus]
    root, dof, _ = whiten(of_rows[:, :, plus] - of_rows[:, :, minus], scale=scale)

    def contrasts(counts: Floats) -> Floats:
        coded = (counts @ coding.T).reshape(*counts.shape[:2], -1)
        return np.asarray(coded[..., plus] - coded[..., minus])

    def score(counts: Floats) -> Floats:
        return np.asarray(((contrasts(counts) @ root.swapaxes(1, 2)) ** 2).sum(axis=2))

    observed = margins.counts[:, None]
    statistic = score(observed)[:, 0]
    if sample.variance.is_multinomial:
        sparseness = margins.sparseness(statistic, dof, k, dof, sample.n)
        return MarginTest(chi2_test(wald_from_score(statistic, sample.n), dof, sparseness), score)
    means = sample.proportions(View.MARGINS).contrast(np.kron(np.eye(t), coding))
    test = wald_test(means, plus, minus, dof)
    return MarginTest(test._replace(sparseness=margins.sparseness(statistic, dof, k, dof)), score)


def stuart_maxwell(sample: Sample) -> MarginTest:
    """The score test of Stuart (1955) and Maxwell (1970), or of Madansky (1963) for T > 2."""
    return _score_test(sample, np.eye(sample.n_categories)[:-1])


def bhapkar(sample: Sample) -> MarginTest:
    """Bhapkar's (1966) Wald test. For two variables, a random sign is already a permutation."""
    test = _wald_test(sample, np.eye(sample.n_categories)[:-1])
    r = sample.n_categories
    return test._replace(of_rows=partial(_bhapkar_of_rows, r)) if sample.n_variables > 2 else test


def _bhapkar_of_rows(r: int, codes: Indices) -> Floats:
    """Return the score that Bhapkar's statistic rises with, from codes: (samples, people, T)."""
    marks = np.eye(r)[:, :-1][codes]
    contrasts = (marks[:, :, 1:] - marks[:, :, :1]).reshape(*codes.shape[:2], -1)
    products = contrasts.swapaxes(1, 2) @ contrasts
    sums = contrasts.sum(axis=1)[..., None]
    return np.asarray((whiten(products, sums).white ** 2).sum(axis=(1, 2)))


def trend(sample: Sample, scores: Floats) -> MarginTest:
    """The test of equal mean scores: a score test, or a Wald test under a design."""
    coding = ((scores - scores.min()) / np.ptp(scores))[None]
    return (_score_test if sample.variance.is_multinomial else _wald_test)(sample, coding)


def of_available(sample: Sample, scores: Floats | None) -> Outcome:
    """The Wald test of equal margins or mean scores, where each has its own respondents."""
    t = sample.n_variables
    r = sample.n_categories
    sums = sample.sums(View.MARGINS)
    coding = np.eye(r)[:-1] if scores is None else ((scores - scores.min()) / np.ptp(scores))[None]
    k = len(coding)
    used = np.count_nonzero(sums.sum(axis=1), axis=1)
    means = sample.proportions(View.MARGINS).contrast(np.kron(np.eye(t), coding))
    dof = (t - 1) * np.clip(used - 1, 0, k)
    test = wald_test(means, np.arange(k, t * k), np.tile(np.arange(k), t - 1), dof)
    is_answered = (sums.sum(axis=2) > 0).all(axis=1)
    statistic, p_value = (np.where(is_answered, x, np.nan) for x in (test.statistic, test.p_value))
    # As in Hotelling's test, a covariance from few respondents inflates the statistic.
    fewest = np.maximum(sample.counts(View.MARGINS).sum(axis=2).min(axis=1), 1)
    score = statistic / (1 + ratio(statistic, sample.n))
    null = Moments(dof * (1 + (k + 1) / fewest), 2.0 * dof * (1 + (k + 1) / fewest) ** 2)
    return Outcome(
        statistic, dof, p_value, judge_sparseness(score, dof, null, fewest < FEWEST, sample.n)
    )
