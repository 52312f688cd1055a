"""Differences between two shares of a square table, one at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import (
    Floats,
    Indices,
    Mask,
    flat,
    mirror_cells,
    mirror_pairs,
    off_diagonal,
    per_table,
    ratio,
)
from .._numerics.distributions import wald_tail
from .._numerics.views import View
from .._variance.samples import Sample


class Contrasts(NamedTuple):
    """Differences, and the two amounts that each is shown with: (groups, contrasts)."""

    first: Floats
    second: Floats
    estimate: Floats
    std_error: Floats
    statistic: Floats
    p_value: Floats
    tested: Mask
    """Whether anybody informs the contrast."""
    twin: Indices
    """The first contrast that is the same test, which is usually the contrast itself."""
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
    """Compare two disjoint shares, whose difference is that between `positions` of the view.

    The test is McNemar's, or a Wald test under a design.
    """
    estimate, discordant = gain - loss, gain + loss
    variance: Floats
    statistic: Floats
    if not sample.is_multinomial:
        (plus, minus), covariance = positions, sample.covariance(view)
        separate = covariance[:, plus, plus] + covariance[:, minus, minus]
        variance = separate - 2 * covariance[:, plus, minus]
        variance = np.where((variance <= 1e-12 * separate) | (discordant == 0), 0.0, variance)
        statistic = np.where(discordant > 0, ratio(estimate**2, variance, np.nan), 0.0)
    else:
        n = per_table(sample.n, estimate)
        variance = ratio(np.maximum(discordant - estimate**2, 0), n, np.nan)
        statistic = n * ratio(estimate**2, discordant)
    p_value = wald_tail(statistic, np.ones(statistic.shape), sample.design_dof)
    size = per_table(sample.n, estimate)
    own = np.broadcast_to(np.arange(estimate.shape[1]), estimate.shape)
    if (known := sample.known(view)) is not True:
        both = flat(np.asarray(known))[:, positions].all(axis=1)
        estimate, *shown = (np.where(both, x, np.nan) for x in (estimate, *shown))
    return Contrasts(
        shown[0],
        shown[1],
        estimate,
        np.sqrt(variance),
        statistic,
        p_value,
        discordant > 0,
        own,
        gain * size,
        loss * size,
    )


def pair_contrasts(sample: Sample) -> Contrasts:
    """p_ij − p_ji for every i < j."""
    above, below = mirror_pairs(sample.shares(View.CELLS))
    positions, counts = mirror_cells(sample.n_categories), mirror_pairs(sample.counts())
    return _contrast(sample, above, below, View.CELLS, positions, counts)


def margin_contrasts(sample: Sample) -> Contrasts:
    """P(Y = i) − P(X = i) for every category."""
    shares = sample.shares(View.CELLS)
    moves, index = off_diagonal(shares), np.arange(sample.n_categories)
    positions = np.array([len(index) + index, index])
    margins = shares.sum(axis=2), shares.sum(axis=1)
    found = _contrast(
        sample, moves.sum(axis=1), moves.sum(axis=2), View.MARGINS, positions, margins
    )
    return found._replace(twin=twin_categories(shares))


def twin_categories(tables: Floats) -> Indices:
    """Two categories that trade only with each other have one test between them: the first's."""
    moves, index = off_diagonal(tables), np.arange(tables.shape[1])
    linked = moves + moves.swapaxes(1, 2) > 0
    partner = np.where(linked.sum(axis=2) == 1, linked.argmax(axis=2), index)
    mutual = np.take_along_axis(partner, partner, axis=1) == index
    return np.where(mutual, np.minimum(partner, index), index)
