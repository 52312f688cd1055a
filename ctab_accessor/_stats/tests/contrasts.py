"""Differences between two shares of a square table, one at a time."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array, Columns, mirror_pairs, off_diagonal, per_table, ratio
from ..numerics.tails import wald_tail
from ..numerics.views import View
from ..sampling.samples import Sample
from .symmetry import mirror_positions


def _contrast(
    sample: Sample, gain: Array, loss: Array, view: View, positions: tuple[Array, Array]
) -> Columns:
    """Compare two disjoint shares, whose difference is that between `positions` of the view.

    The test is McNemar's, or a Wald test under a design.
    """
    estimate, discordant = gain - loss, gain + loss
    if sample.has_design:
        (plus, minus), covariance = positions, sample.covariance(view)
        separate = covariance[:, plus, plus] + covariance[:, minus, minus]
        variance = separate - 2 * covariance[:, plus, minus]
        variance = np.where((variance <= 1e-12 * separate) | (discordant == 0), 0.0, variance)
        statistic = np.where(discordant > 0, ratio(estimate**2, variance, np.nan), 0.0)
    else:
        n = per_table(sample.n, estimate)
        variance = ratio(np.maximum(discordant - estimate**2, 0), n, np.nan)
        statistic = n * ratio(estimate**2, discordant)
    return {
        "estimate": estimate,
        "std_error": np.sqrt(variance),
        "statistic": statistic,
        "p_value": wald_tail(statistic, np.ones(statistic.shape), sample.design_dof),
        "tested": discordant > 0,
    }


def pair_contrasts(sample: Sample) -> Columns:
    """p_ij − p_ji for every i < j."""
    above, below = mirror_pairs(sample.shares(View.CELLS))
    first, second = mirror_pairs(sample.counts())
    contrast = _contrast(sample, above, below, View.CELLS, mirror_positions(sample.n_categories))
    return {"count_1": first, "count_2": second, **contrast}


def margin_contrasts(sample: Sample) -> Columns:
    """P(Y = i) − P(X = i) for every category."""
    shares = sample.shares(View.CELLS)
    moves, index = off_diagonal(shares), np.arange(sample.n_categories)
    positions = len(index) + index, index
    contrast = _contrast(sample, moves.sum(axis=1), moves.sum(axis=2), View.MARGINS, positions)
    return {"share_1": shares.sum(axis=2), "share_2": shares.sum(axis=1), **contrast}
