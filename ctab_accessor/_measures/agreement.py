"""Cohen's kappa, and coefficients of inter-rater reliability for any number of raters.

In the formulas, the tables lie on the last axis.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._data.table import Table
from .._diagnostics import Reason
from .._errors import TableError, choose
from .._inference import rules, tuning
from .._labels.cell_values import weight_matrix
from .._labels.labels import as_list
from .._labels.sets import overlap_weights
from .._numerics.arrays import Floats, Mask, ratio
from .._numerics.mirror_sets import symmetrised
from .._options import choose_some
from .._statistic import Evaluation, IntervalRule, PseudoCounts, Statistic, View
from .._storage.ratings import as_ratings, rated
from .._variance.sample import Sample
from .declaration import Caveat, Measure, Variant, declare

_CERTAIN = 1e-12
"""Chance agreement this near 1 is perfect, but for rounding."""


_CLEAR = 0.05
"""A coefficient that moves by more than this, and by two standard errors, is clearly another."""


def kappa(tables: Floats, penalty: Floats) -> Evaluation:
    """Cohen's (1968) kappa, for a matrix of disagreement weights."""
    rows = tables.sum(axis=1)
    columns = tables.sum(axis=0)
    total = rows.sum(axis=0)
    by_row = penalty @ columns
    by_column = penalty.T @ rows
    observed = np.tensordot(penalty, tables, 2)
    inverse_chance = ratio(1.0, (rows * by_row).sum(axis=0), np.nan)
    disagreement = total * observed * inverse_chance

    def gradient() -> Floats:
        of_chance = by_row[:, None] + by_column
        of_observed = observed + total * penalty[..., None]
        return np.asarray((disagreement * of_chance - of_observed) * inverse_chance)

    return Evaluation(1 - disagreement, gradient)


class Chance(NamedTuple):
    """The table of agreement by chance, and the gradient of its weighted sum p_e."""

    table: Floats
    of_shares: Floats
    of_raters: Floats | float = 0.0


ChanceModel: TypeAlias = Callable[[Floats, Floats, Floats], Chance]
"""Takes the agreement weights, the categories' proportions and the raters' margins."""


def no_chance(weights: Floats, shares: Floats, raters: Floats) -> Chance:
    """Percent agreement."""
    return Chance(np.zeros((1, 1, 1)), np.zeros_like(shares))


def uniform_chance(weights: Floats, shares: Floats, raters: Floats) -> Chance:
    """Brennan and Prediger (1981)."""
    return Chance(np.full((1, 1, 1), len(shares) ** -2.0), np.zeros_like(shares))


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
    margins = ratio(raters, rated)
    count = np.count_nonzero(rated, axis=0)
    others = ratio(margins.sum(axis=0) - margins, count * (count - 1.0))
    slope = 2 * np.einsum("kl...,gl...->gk...", weights, others)
    of_raters = ratio(slope - (slope * margins).sum(axis=1, keepdims=True), rated)
    return Chance(np.einsum("gkb,glb->klb", margins, others), np.zeros_like(shares), of_raters)


def _ordinal_weights(shares: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Return Krippendorff's ordinal weights, and the chain rule from them to the proportions."""
    ranks = np.cumsum(shares, axis=0) - shares / 2
    span = ranks[-1] - ranks[0]
    distance = ratio(ranks[:, None] - ranks, span)

    def to_shares(gradient: Floats) -> Floats:
        pull = ratio(-2 * distance * gradient, span)
        of_ranks = pull.sum(axis=1) - pull.sum(axis=0)
        stretch = (pull * distance).sum(axis=(0, 1))
        of_ranks[-1] -= stretch
        of_ranks[0] += stretch
        return np.asarray(np.cumsum(of_ranks[::-1], axis=0)[::-1] - of_ranks / 2)

    return 1 - distance**2, to_shares


def chance_corrected(sums: Floats, chance: ChanceModel, weights: Floats | None) -> Evaluation:
    """(p_a − p_e)/(1 − p_e), from a view of ratings. `weights` of None are the ordinal ones."""
    r = sums.shape[1]
    pairs = sums[:r]
    counted = sums[r] if len(sums) > r else sums[:r].sum(axis=1)
    paired = pairs.sum(axis=(0, 1))
    total = counted.sum(axis=0)
    pairs = ratio(pairs, paired, np.nan)
    shares = ratio(counted, total)
    w, to_shares = _ordinal_weights(shares) if weights is None else (weights[..., None], None)
    expected = chance(w, shares, sums[r + 1 :])
    observed = (w * pairs).sum(axis=(0, 1))
    room = 1 - (w * expected.table).sum(axis=(0, 1))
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
            cells[r] = of_counted
            cells[r + 1 :] = -lack * expected.of_raters
        else:
            cells += of_counted[:, None]
        return cells / room

    return Evaluation(1 - lack, gradient)


def alpha_correction(value: Floats, shares: Floats, n: Floats) -> Floats:
    """Return (1 − α)/V, which Krippendorff's alpha adds for its V pairable ratings."""
    return np.asarray((1 - value) * np.nan_to_num(ratio(1.0, n * shares.sum(axis=(1, 2)))))


def _subjects(r: int, each: float) -> Floats:
    """Return a table of so many subjects whose raters agree, and as many whose raters split."""
    return np.where(np.eye(r, dtype=bool), each / r, each / (r * (r - 1)))


def subject_pseudo_counts(view: View, each: float, shares: Floats) -> PseudoCounts:
    """Add subjects whose raters agree and subjects whose raters split, spread evenly."""
    r = shares.shape[2]
    cells = _subjects(r, each)
    # They have as many ratings as the others, from the same raters.
    size = (
        shares.sum(axis=(1, 2), keepdims=True)
        if view is View.COINCIDENCES
        else np.ones((len(shares), 1, 1))
    )
    rated = shares[:, r:].sum(axis=2, keepdims=True)

    def squares(gradient: Floats) -> Floats:
        of_cells = size * gradient[:, :r] + (rated * gradient[:, r:]).sum(axis=1)[..., None]
        return np.asarray(
            (cells * ((of_cells + of_cells.swapaxes(1, 2)) / 2) ** 2).sum(axis=(1, 2))
        )

    sums = np.concatenate([size * cells, rated * cells.sum(axis=1)], axis=1)
    return PseudoCounts(2 * each, sums, squares)


def _table_pseudo_counts(each: float, shares: Floats) -> PseudoCounts:
    """Add the same subjects to a square table. As there, it is left open who gave which rating."""
    added = PseudoCounts.in_cells(_subjects(shares.shape[1], each), View.CELLS, shares)
    return added._replace(squares=lambda gradient: added.squares(symmetrised(gradient)))


_POWERS = {"linear": 1, "quadratic": 2}


_OVERLAPS = ("jaccard", "masi")
COEFFICIENTS = {
    "percent": (no_chance, View.SUBJECTS),
    "cohen": (rater_chance, View.RATERS),
    "fleiss": (pooled_chance, View.SUBJECTS),
    "gwet": (gwet_chance, View.SUBJECTS),
    "brennan_prediger": (uniform_chance, View.SUBJECTS),
    "krippendorff": (pooled_chance, View.COINCIDENCES),
}


class AgreementWeights(NamedTuple):
    """The credit for each pair of categories, and what a result says of it."""

    matrix: Floats | None
    """None for the ordinal weights, which depend on the data."""
    name: str | None = None
    order: str | None = None


def agreement_weights(
    table: Table, method: str, weights: Any, scores: Any, *, ordinal: bool = False
) -> AgreementWeights:
    """Check the options `weights` and `scores`. `ordinal` allows weights from the data."""
    powers = _POWERS | dict.fromkeys(("ordinal", *_OVERLAPS) if ordinal else _OVERLAPS, 0)
    power = choose("weights", weights, powers) if isinstance(weights, str) else 0
    if scores is not None and not power:
        raise TableError(f"scores= only applies to {method} with weights='linear' or 'quadratic'.")
    if weights is None:
        return AgreementWeights(np.eye(len(table.scale)))
    if not isinstance(weights, str):
        matrix, labelled = weight_matrix(weights, table.scale, table.variables[:2])
        order = None if labelled else table.scale.order("A matrix of weights without labels")
        return AgreementWeights(matrix, "matrix", order)
    if weights in _OVERLAPS:
        return AgreementWeights(overlap_weights(table.scale.labels, weights), weights)
    call = f"{method}(weights={weights!r})"
    order = table.scale.order(call)
    values = table.scale.scores(scores, call if power else None)
    distance = np.abs(values[:, None] - values) / np.ptp(values)
    return AgreementWeights(1 - distance**power if power else None, weights, order)


def _interval_rule(
    pseudo_counts: Callable[[float, Floats], PseudoCounts], weights: AgreementWeights, least: float
) -> IntervalRule:
    """Return the rule of a coefficient. Quadratic weights make it skewed, like a correlation."""
    usual = partial(pseudo_counts, tuning.AGREEING_SUBJECTS)
    fewer = partial(pseudo_counts, tuning.AGREEING_SUBJECTS_QUADRATIC)
    if weights.name != "quadratic":
        return rules.adjusted(usual)
    if least == 0:
        return rules.probability(fewer, on_request=usual)
    if least == -1:
        return rules.fisher_z(fewer, on_request=usual)
    return rules.logit(fewer, on_request=usual, least=least)


def kappa_variants(table: Table, weights: Any = None, scores: Any = None) -> list[Variant]:
    """Check the options of `kappa`, and return its one row."""
    given = agreement_weights(table, "kappa", weights, scores)
    assert given.matrix is not None
    least = _least(rater_chance, given, len(table.scale))
    statistic = Statistic(
        View.CELLS,
        partial(kappa, penalty=1 - given.matrix),
        (least, 1.0),
        _interval_rule(_table_pseudo_counts, given, least),
    )
    name = f"kappa_{given.name}" if given.name else "kappa"
    return [Variant(statistic, {"measure": name, "order": given.order})]


def _least(chance: ChanceModel, weights: AgreementWeights, r: int) -> float:
    """Return the least value that a coefficient takes when no rating is missing."""
    if chance is no_chance:
        return 0.0
    if chance in (gwet_chance, uniform_chance) and weights.matrix is not None:
        most = weights.matrix.sum() / r**2
        return float((weights.matrix.min() - most) / (1 - most))
    return -np.inf if weights.name == "matrix" else -1.0


def _rests_on_single_ratings(sample: Sample, statistics: Sequence[Statistic]) -> Mask:
    """Return where leaving out the subjects with one rating would move a coefficient clearly."""
    everyone = sample.transform(as_ratings)
    paired = everyone.transform(partial(rated, least=2))
    is_moved = np.zeros(len(sample.n), bool)
    for statistic in statistics:
        if statistic.view is not View.COINCIDENCES and (paired.n < everyone.n).any():
            point = paired.evaluate(statistic)
            gap = np.abs(everyone.evaluate(statistic).value - point.value)
            if (gap > _CLEAR).any():
                is_moved |= gap > np.fmax(2 * paired.estimate(point).std_error[:, 0], _CLEAR)
    return is_moved


_SINGLE_RATINGS = Caveat(
    _rests_on_single_ratings,
    "would be clearly different without the subjects that have one rating",
    Reason("they enter chance agreement alone, and are unlike the others.", "Pass min_ratings=2."),
)


def agreement_variants(
    table: Table, coefficient: Any = None, weights: Any = None, scores: Any = None
) -> list[Variant]:
    """Check the options of `agreement`, and return a row for each coefficient."""
    for name in (*_POWERS, "ordinal", *_OVERLAPS):
        if name in map(str, as_list(coefficient)):
            raise TableError(f"{name!r} is no coefficient. Pass weights={name!r}.")
    chosen = choose_some("coefficient", coefficient, COEFFICIENTS)
    given = agreement_weights(table, "agreement", weights, scores, ordinal=True)
    if given.matrix is not None and not np.allclose(given.matrix, given.matrix.T):
        raise TableError(
            "weights= must be symmetric, since the raters have no order. kappa takes any."
        )

    def statistic(chance: ChanceModel, view: View) -> Statistic:
        least = _least(chance, given, len(table.scale))
        return Statistic(
            view,
            partial(chance_corrected, chance=chance, weights=given.matrix),
            (least, 1.0),
            _interval_rule(partial(subject_pseudo_counts, view), given, least),
            correction=alpha_correction if view is View.COINCIDENCES else None,
        )

    labels = {"weights": given.name, "order": given.order}
    return [Variant(statistic(*x), {"measure": name, **labels}) for name, x in chosen]


declare(
    Measure(
        name="kappa",
        variants=kappa_variants,
        ordinal=False,
        undefined=Reason("everybody is in one category, so chance agreement is perfect."),
        columns=("order",),
        needs_diagonal=True,
        kinds={f"kappa_{name}": {"weights": name} for name in (*_POWERS, *_OVERLAPS)}
        | {"kappa_matrix": {}},
    )
)
declare(
    Measure(
        name="agreement",
        variants=agreement_variants,
        ordinal=False,
        undefined=Reason(
            "no subject has two ratings, or all ratings are in one category, so that chance "
            "agreement is perfect."
        ),
        caveat=_SINGLE_RATINGS,
        columns=("statistic", "p_value", "weights", "order"),
        square=False,
        needs_diagonal=True,
        reads="ratings",
        kinds={name: {"coefficient": name} for name in COEFFICIENTS},
    )
)
