"""Tests of marginal homogeneity for any number of variables, from the two-way margins alone."""

from __future__ import annotations

import numpy as np

from ... import _limits
from ..numerics.arrays import (
    Floats,
    flat,
    off_diagonal,
    pairs_of,
    ratio,
    times,
)
from ..numerics.linalg import whiten
from ..numerics.views import View
from ..sampling.samples import Sample
from .outcome import Outcome, chi2_test
from .wald import contrast_covariance, design_wald, wald_from_score


def _margins(pairs: Floats, variables: int) -> Floats:
    """The one-way margins, from the pairs (0, 1), (0, 2), ..."""
    first = pairs[:, :1].sum(axis=3)
    return np.concatenate([first, pairs[:, : variables - 1].sum(axis=2)], axis=1)


def _exchangeable(sample: Sample) -> tuple[Floats, Floats]:
    """The centred margins, and their covariance (but for a factor) if answers are exchangeable."""
    pairs = sample.sums(View.PAIRS)
    moves = off_diagonal(pairs.sum(axis=1))
    laplacian = -(moves + moves.swapaxes(1, 2))
    index = np.arange(sample.n_categories)
    laplacian[:, index, index] = -laplacian.sum(axis=2)
    # For two variables the diagonal cancels, and leaving it out avoids rounding error.
    margins = _margins(moves[:, None] if sample.n_variables == 2 else pairs, sample.n_variables)
    return margins - margins.mean(axis=1, keepdims=True), laplacian


def stuart_maxwell(sample: Sample) -> Outcome:
    """The score test of Stuart (1955) and Maxwell (1970), or of Madansky (1963) for T > 2."""
    deviations, laplacian = _exchangeable(sample)
    t = sample.n_variables
    white, rank, _ = whiten(laplacian[:, :-1, :-1], deviations[:, :, :-1].swapaxes(1, 2))
    return chi2_test(t * (t - 1) * (white**2).sum(axis=(1, 2)), (t - 1) * rank)


def _second_moments(sample: Sample) -> tuple[Floats, Floats]:
    """The flat one-way margins, and the products of their indicators, as shares."""
    t, r = sample.n_variables, sample.n_categories
    fix = "Use the default method, or fewer variables."
    _limits.check(t * r, _limits.MAX_COVARIANCE_SIDE, "Too many marginal shares", fix)
    pairs = sample.shares(View.PAIRS)
    margins = flat(_margins(pairs, t))
    moments: Floats = np.zeros((len(pairs), t, t, r, r))
    first, second = pairs_of(t)
    moments[:, first, second], moments[:, second, first] = pairs, pairs.swapaxes(2, 3)
    moments = moments.swapaxes(2, 3).reshape(-1, t * r, t * r)
    moments[:, np.arange(t * r), np.arange(t * r)] = margins
    return margins, moments


def _wald(sample: Sample, coding: Floats) -> Outcome:
    """Test that every variable has the first one's mean of each row of `coding`."""
    t, size = sample.n_variables, len(coding)
    margins, moments = _second_moments(sample)
    code = np.kron(np.eye(t), coding)
    plus, minus = np.arange(size, t * size), np.tile(np.arange(size), t - 1)
    means, moments = times(code, margins), code @ moments @ code.T
    contrasts = means[:, plus] - means[:, minus]
    scale = np.einsum("gii->gi", moments).max(axis=1)
    white, dof, _ = whiten(contrast_covariance(moments, plus, minus), contrasts[..., None], scale)
    if sample.has_design:
        source = code @ sample.covariance(View.MARGINS) @ code.T
        return design_wald(contrasts, contrast_covariance(source, plus, minus), source, dof, sample)
    return chi2_test(wald_from_score(sample.n * (white**2).sum(axis=(1, 2)), sample.n), dof)


def bhapkar(sample: Sample) -> Outcome:
    """Bhapkar's (1966) Wald test."""
    return _wald(sample, np.eye(sample.n_categories)[:-1])


def trend(sample: Sample, scores: Floats) -> Outcome:
    """The test of equal mean scores: a score test, or a Wald test under a design."""
    scores = (scores - scores.min()) / np.ptp(scores)
    if sample.has_design:
        return _wald(sample, scores[None])
    deviations, laplacian = _exchangeable(sample)
    spread = -(laplacian * (scores[:, None] - scores) ** 2).sum(axis=(1, 2)) / 2
    t = sample.n_variables
    statistic = ratio(t * (t - 1) * ((deviations @ scores) ** 2).sum(axis=1), spread)
    return chi2_test(statistic, (t - 1) * (spread > 0))
