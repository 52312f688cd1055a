"""Tests of single differences between two proportions of a square table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import (
    Floats,
    Indices,
    Mask,
    clipped_difference,
    mirror_cells,
    mirror_pairs,
    off_diagonal,
    ratio,
    totals,
)
from .._numerics.distributions import wald_tail
from .._statistic import View
from .._variance.sample import Sample


class Contrasts(NamedTuple):
    """Differences, with the two counts or proportions behind each: (groups, contrasts)."""

    first: Floats
    second: Floats
    estimate: Floats
    std_error: Floats
    statistic: Floats
    p_value: Floats
    tested: Mask
    """Whether any respondent is in the cells that are compared."""
    same_as: Indices
    """The first contrast that is the identical test, which is usually the contrast itself."""
    gains: Floats
    losses: Floats
    """The two counts that are compared."""


def _contrast(
    sample: Sample,
    gain: Floats,
    loss: Floats,
    view: View,
    positions: Indices,
    shown: Sequence[Floats],
) -> Contrasts:
    """Test the difference between the proportions of two disjoint sets of cells.

    The test is McNemar's under simple random sampling. Otherwise it is the Wald test of the same
    difference, written as that between two entries of a view, which `positions` lists.
    """
    estimate: Floats = gain - loss
    discordant = gain + loss
    n = sample.n[:, None]
    variance: Floats
    statistic: Floats
    if sample.variance.is_multinomial:
        variance = ratio(np.maximum(discordant - estimate**2, 0), n, np.nan)
        statistic = n * ratio(estimate**2, discordant)
    else:
        entries = sample.proportions(view)
        first, second = (entries.positions[:, side] for side in positions)
        difference = entries.differences(first, second)
        estimate = difference.value
        noise = 1e-12 * (entries.variance.take(first) + entries.variance.take(second))
        variance = np.where(
            (difference.variance <= noise) | (discordant == 0), 0.0, difference.variance
        )
        statistic = np.where(discordant > 0, ratio(estimate**2, variance, np.nan), 0.0)
        shown = [np.where(np.isnan(estimate), np.nan, x) for x in shown]
    return Contrasts(
        first=shown[0],
        second=shown[1],
        estimate=estimate,
        std_error=np.sqrt(variance),
        statistic=statistic,
        p_value=wald_tail(statistic, np.ones(statistic.shape), sample.domains.dof),
        tested=discordant > 0,
        same_as=np.broadcast_to(np.arange(estimate.shape[1]), estimate.shape),
        gains=gain * n,
        losses=loss * n,
    )


def pair_contrasts(sample: Sample) -> Contrasts:
    """p_ij − p_ji for every i < j."""
    above, below = mirror_pairs(sample.shares(View.CELLS))
    positions = mirror_cells(sample.n_categories)
    counts = mirror_pairs(sample.counts())
    return _contrast(sample, above, below, View.CELLS, positions, counts)


def margin_contrasts(sample: Sample) -> Contrasts:
    """P(Y = i) − P(X = i) for every category. Each margin may have its own respondents."""
    shares = sample.shares(View.CELLS)
    margins = sample.shares(View.MARGINS)
    moves = off_diagonal(shares)
    index = np.arange(sample.n_categories)
    unpaired = clipped_difference(margins, View.MARGINS.of(shares))
    gain = moves.sum(axis=1) + unpaired[:, 1]
    loss = moves.sum(axis=2) + unpaired[:, 0]
    x, y = ratio(margins, View.MARGINS.face_totals(margins), np.nan).swapaxes(0, 1)
    found = _contrast(
        sample, gain, loss, View.MARGINS, np.array([len(index) + index, index]), (x, y)
    )
    is_paired = (totals(unpaired) == 0)[:, None] | (len(index) == 2)
    return found._replace(
        estimate=np.where(np.isnan(x + y), np.nan, found.estimate),
        p_value=np.where(np.isnan(x + y), np.nan, found.p_value),
        same_as=np.where(is_paired, identical_contrasts(shares), index),
    )


def identical_contrasts(tables: Floats) -> Indices:
    """For each category, return the first one whose marginal contrast is the identical test.

    Two categories that exchange respondents only with each other have one test between them.
    """
    moves = off_diagonal(tables)
    index = np.arange(tables.shape[1])
    linked = moves + moves.swapaxes(1, 2) > 0
    partner = np.where(linked.sum(axis=2) == 1, linked.argmax(axis=2), index)
    mutual = np.take_along_axis(partner, partner, axis=1) == index
    return np.where(mutual, np.minimum(partner, index), index)
