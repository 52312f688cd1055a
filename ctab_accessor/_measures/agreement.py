"""The measures of agreement. Their tables lie on the last axis."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .._numerics.arrays import Floats, ratio
from .._numerics.views import View
from .._statistic import Evaluation, Prior

_CERTAIN = 1e-12
"""Chance agreement this near 1 is perfect, but for rounding."""
_AGREEING, _DISAGREEING = 1.5, 1.5
"""The made-up subjects that steady an interval."""


def kappa(tables: Floats, penalty: Floats) -> Evaluation:
    """Cohen's (1968) kappa, for a matrix of disagreement weights."""
    rows, columns = tables.sum(axis=1), tables.sum(axis=0)
    total = rows.sum(axis=0)
    by_row, by_column = penalty @ columns, penalty.T @ rows
    observed = np.tensordot(penalty, tables, 2)
    inverse_chance = ratio(1.0, (rows * by_row).sum(axis=0), np.nan)
    disagreement = total * observed * inverse_chance

    def gradient() -> Floats:
        of_chance = by_row[:, None] + by_column
        of_observed = observed + total * penalty[..., None]
        return np.asarray((disagreement * of_chance - of_observed) * inverse_chance)

    return Evaluation(1 - disagreement, gradient)


class Chance(NamedTuple):
    """The table that chance would give, and the gradient of its weighted sum."""

    table: Floats
    of_shares: Floats
    of_raters: Floats | float = 0.0


ChanceModel: TypeAlias = Callable[[Floats, Floats, Floats], Chance]
"""From the agreement weights, the categories' shares and the raters' margins."""


def no_chance(weights: Floats, shares: Floats, raters: Floats) -> Chance:
    """Percent agreement."""
    return Chance(np.zeros((1, 1, 1)), 0 * shares)


def uniform_chance(weights: Floats, shares: Floats, raters: Floats) -> Chance:
    """Brennan and Prediger (1981)."""
    return Chance(np.full((1, 1, 1), len(shares) ** -2.0), 0 * shares)


def pooled_chance(weights: Floats, shares: Floats, raters: Floats) -> Chance:
    """Scott (1955), Fleiss (1971) and Krippendorff."""
    return Chance(shares[:, None] * shares, 2 * (weights * shares).sum(axis=1))


def gwet_chance(weights: Floats, shares: Floats, raters: Floats) -> Chance:
    """Gwet's (2008) AC1 and AC2."""
    pairs = len(shares) * (len(shares) - 1)
    spread = (shares * (1 - shares)).sum(axis=0) / pairs
    return Chance(spread[None, None], weights.sum(axis=(0, 1)) * (1 - 2 * shares) / pairs)


def rater_chance(weights: Floats, shares: Floats, raters: Floats) -> Chance:
    """Cohen (1960) and Conger (1980): the mean over pairs of raters, each with their own margin."""
    rated = raters.sum(axis=1, keepdims=True)
    own, count = ratio(raters, rated), np.count_nonzero(rated, axis=0)
    others = ratio(own.sum(axis=0) - own, count * (count - 1.0))
    slope = 2 * np.einsum("kl...,gl...->gk...", weights, others)
    of_raters = ratio(slope - (slope * own).sum(axis=1, keepdims=True), rated)
    return Chance(np.einsum("gkb,glb->klb", own, others), 0 * shares, of_raters)


def _ordinal_weights(shares: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Weights that are quadratic in the midranks, and how a gradient in them reaches the shares."""
    ranks = np.cumsum(shares, axis=0) - shares / 2
    span = ranks[-1] - ranks[0]
    distance = ratio(ranks[:, None] - ranks, span)

    def to_shares(gradient: Floats) -> Floats:
        pull = ratio(-2 * distance * gradient, span)
        of_ranks, stretch = pull.sum(axis=1) - pull.sum(axis=0), (pull * distance).sum(axis=(0, 1))
        of_ranks[-1] -= stretch
        of_ranks[0] += stretch
        return np.asarray(np.cumsum(of_ranks[::-1], axis=0)[::-1] - of_ranks / 2)

    return 1 - distance**2, to_shares


def coefficient(sums: Floats, chance: ChanceModel, weights: Floats | None) -> Evaluation:
    """(p_a − p_e)/(1 − p_e), on a view of ratings. Without weights they are the ordinal ones."""
    r = sums.shape[1]
    pairs, counted = sums[:r], sums[r] if len(sums) > r else sums[:r].sum(axis=1)
    paired, total = pairs.sum(axis=(0, 1)), counted.sum(axis=0)
    pairs, shares = ratio(pairs, paired, np.nan), ratio(counted, total)
    w, to_shares = _ordinal_weights(shares) if weights is None else (weights[..., None], None)
    expected = chance(w, shares, sums[r + 1 :])
    observed, room = (w * pairs).sum(axis=(0, 1)), 1 - (w * expected.table).sum(axis=(0, 1))
    room = np.where(room > _CERTAIN, room, np.nan)
    lack = (1 - observed) / room

    def gradient() -> Floats:
        of_shares = -lack * expected.of_shares
        if to_shares is not None:
            of_shares = of_shares + to_shares(pairs - lack * expected.table)
        of_counted = ratio(of_shares - (of_shares * shares).sum(axis=0), total)
        cells = np.empty_like(sums)
        cells[:r] = ratio(w - observed, paired)
        if len(sums) > r:
            cells[r], cells[r + 1 :] = of_counted, -lack * expected.of_raters
        else:
            cells += of_counted[:, None]
        return cells / room

    return Evaluation(1 - lack, gradient)


def alpha_correction(value: Floats, shares: Floats, n: Floats) -> Floats:
    """What Krippendorff's alpha adds for the number V of ratings that have a partner."""
    return np.asarray((1 - value) * np.nan_to_num(ratio(1.0, n * shares.sum(axis=(1, 2)))))


def subjects_prior(shares: Floats, view: View) -> Prior:
    """Subjects whose raters agree, and others whose raters split, spread evenly."""
    r = shares.shape[2]
    cells = np.where(np.eye(r, dtype=bool), _AGREEING / r, _DISAGREEING / (r * (r - 1)))
    # They have as many ratings as the others, from the same raters.
    size = (
        shares.sum(axis=(1, 2), keepdims=True)
        if view is View.VALUES
        else np.ones((len(shares), 1, 1))
    )
    rated = shares[:, r:].sum(axis=2, keepdims=True)

    def squares(gradient: Floats) -> Floats:
        own = size * gradient[:, :r] + (rated * gradient[:, r:]).sum(axis=1)[..., None]
        return np.asarray((cells * ((own + own.swapaxes(1, 2)) / 2) ** 2).sum(axis=(1, 2)))

    sums = np.concatenate([size * cells, rated * cells.sum(axis=1)], axis=1)
    return Prior(_AGREEING + _DISAGREEING, sums, squares)
