"""Differences between two proportions of a square table, each with McNemar's (1947) test."""

from __future__ import annotations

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
from .._statistic import View
from .._variance.estimates import Estimates
from .._variance.sample import Sample
from . import tuning
from .adjusted import AdjustedLimits, ExactLimits
from .exact import binomial_test
from .limits import ClippedLimits, Inference, Limits, WaldLimits, either


def _differences(
    sample: Sample, gain: Floats, loss: Floats, view: View, positions: Indices
) -> Estimates:
    """Estimate the differences between the proportions of two disjoint sets of cells.

    Under a design, they are written as differences of the entries of a view, which `positions`
    lists: (2, contrasts).
    """
    if sample.variance.is_multinomial:
        variance = ratio(np.maximum(gain + loss - (gain - loss) ** 2, 0), sample.n[:, None], np.nan)
        return Estimates(gain - loss, variance, np.full(gain.shape, np.inf), None)
    entries = sample.proportions(view)
    first, second = (entries.positions[:, side] for side in positions)
    differences = entries.differences(first, second)
    noise = 1e-12 * (entries.variance.take(first) + entries.variance.take(second))
    is_constant = (differences.variance <= noise) | (gain + loss == 0)
    return differences._replace(variance=np.where(is_constant, 0.0, differences.variance))


class Contrasts(NamedTuple):
    """Differences between two proportions, with what is behind each: (groups, contrasts)."""

    estimates: Estimates
    gain: Floats
    loss: Floats
    """The proportions of respondents who add 1 to a difference, and who add −1."""
    shown: dict[str, Floats]
    """The columns that show its two sides."""
    same_as: Indices
    """The first contrast that is the identical test, which is usually the contrast itself."""


def pair_contrasts(sample: Sample) -> Contrasts:
    """p_ij − p_ji for every i < j."""
    above, below = mirror_pairs(sample.shares(View.CELLS))
    estimates = _differences(sample, above, below, View.CELLS, mirror_cells(sample.n_categories))
    shown = dict(zip(("count_1", "count_2"), mirror_pairs(sample.counts()), strict=True))
    same_as = np.broadcast_to(np.arange(above.shape[1]), above.shape)
    return Contrasts(estimates, above, below, shown, same_as)


def margin_contrasts(sample: Sample) -> Contrasts:
    """P(Y = i) − P(X = i) for every category. Each margin may have its own respondents."""
    r = sample.n_categories
    shares = sample.shares(View.CELLS)
    margins = sample.shares(View.MARGINS)
    moves = off_diagonal(shares)
    if sample.variance.is_imputed:  # whose joint table means nothing
        moves = off_diagonal(margins[:, 0, :, None] * margins[:, 1, None])
    unpaired = clipped_difference(margins, View.MARGINS.of(shares))
    gain = moves.sum(axis=1) + unpaired[:, 1]
    loss = moves.sum(axis=2) + unpaired[:, 0]
    category = np.arange(r)
    estimates = _differences(sample, gain, loss, View.MARGINS, np.array([r + category, category]))
    x, y = ratio(margins, View.MARGINS.face_totals(margins), np.nan).swapaxes(0, 1)
    estimates = estimates._replace(value=np.where(np.isnan(x + y), np.nan, estimates.value))
    same_as = np.where((totals(unpaired) == 0)[:, None], _identical_contrasts(moves), category)
    if r == 2:  # the two shares add up to 1, whoever answered
        same_as[:] = 0
    return Contrasts(estimates, gain, loss, {"share_1": x, "share_2": y}, same_as)


def _identical_contrasts(moves: Floats) -> Indices:
    """For each category, return the first one whose marginal contrast is the identical test.

    Two categories that exchange respondents only with each other have one test between them.
    """
    category = np.arange(moves.shape[1])
    linked = moves + moves.swapaxes(1, 2) > 0
    partner = np.where(linked.sum(axis=2) == 1, linked.argmax(axis=2), category)
    is_mutual = np.take_along_axis(partner, partner, axis=1) == category
    return np.where(is_mutual, np.minimum(partner, category), category)


def _statistic(sample: Sample, contrasts: Contrasts) -> Floats:
    """Return McNemar's statistic or, under a design, Wald's."""
    squared = contrasts.estimates.value**2
    discordant = contrasts.gain + contrasts.loss
    if sample.variance.is_multinomial:
        return sample.n[:, None] * ratio(squared, discordant)
    return np.where(discordant > 0, ratio(squared, contrasts.estimates.variance, np.nan), 0.0)


def _adjusted_limits(sample: Sample, contrasts: Contrasts, *, has_gaps: bool) -> AdjustedLimits:
    """Return the limits of a net shift, which is a mean of the values −1, 0 and 1."""
    plain = WaldLimits.of(contrasts.estimates)
    spread = clipped_difference(contrasts.gain + contrasts.loss, plain.value**2)
    effective = ratio(spread, plain.std_error**2)
    n = np.where((effective > 0) & (not has_gaps), effective, sample.n[:, None])
    return AdjustedLimits.of_mean(plain, n, (-1, 1), tuning.MOVERS_EACH_WAY)


def infer_contrasts(
    sample: Sample, contrasts: Contrasts, interval: str, *, has_gaps: bool
) -> Inference:
    """Return the contrasts with their limits, and in the details what their tests need.

    `binomial` is the exact p-value where few people inform a contrast. `is_exact` says where that
    applies as it stands, since they are whole respondents of a simple random sample.
    """
    estimates = contrasts.estimates
    counts = np.nan_to_num(np.array([contrasts.gain, contrasts.loss]) * sample.n[:, None])
    is_few: Mask = (counts.sum(axis=0) < tuning.FEWEST - 0.5) & (sample.n > 0)[:, None]
    binomial = np.full(is_few.shape, np.nan)
    binomial[is_few] = binomial_test(*np.rint(counts[:, is_few]))
    is_whole = (np.abs(counts - np.rint(counts)) < 1e-6).all(axis=0)
    is_exact = is_few & is_whole & sample.variance.is_multinomial

    limits: Limits = WaldLimits.of(estimates)
    if interval != "wald":
        adjusted = _adjusted_limits(sample, contrasts, has_gaps=has_gaps)
        exact = either(is_exact & (interval == "auto"), ExactLimits(adjusted, binomial), adjusted)
        limits = ClippedLimits(exact, -1, 1)
    # Where an estimated table leaves a difference open, it leaves its two sides open too.
    is_undefined = np.isnan(estimates.value) & sample.variance.is_estimated
    details = {
        **{name: np.where(is_undefined, np.nan, x) for name, x in contrasts.shown.items()},
        "statistic": np.where(np.isnan(estimates.value), np.nan, _statistic(sample, contrasts)),
        "gains": counts[0],
        "losses": counts[1],
        "binomial": binomial,
        "is_exact": is_exact,
        "is_test": contrasts.gain + contrasts.loss > 0,
        "same_as": contrasts.same_as,
    }
    return Inference(estimates, limits, details)
