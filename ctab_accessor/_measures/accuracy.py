"""How well a classifier predicts the truth, as scikit-learn defines it.

All of these need only three margins: the true classes, the predictions, and the classes of the
right predictions. So a thousand classes need no confusion matrix. In the formulas, the margins are
shaped (3, classes, tables). A label that the truth never has is no class, and is in no average.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._data.table import Table
from .._diagnostics import Reason
from .._inference import rules, tuning
from .._numerics.arrays import Floats, Mask, clipped_difference, ratio
from .._statistic import Evaluation, PseudoCounts, Statistic, View
from .._storage.rows import Rows
from .declaration import Measure, Variant


def with_hits(rows: Rows) -> Rows:
    """Add the third variable to pairs of truth and prediction: the class, if they are equal."""
    truth, predicted = rows.records.codes
    codes = np.array([truth, predicted, np.where(truth == predicted, truth, -1)], truth.dtype)
    return replace(rows, records=replace(rows.records, codes=codes))


def _mean_ratio(hits: Floats, totals: Floats, is_class: Mask) -> tuple[Floats, Floats, Floats]:
    """Return the mean over the classes of hits/totals, and its derivatives in both."""
    slope = ratio(is_class, totals * is_class.sum(axis=0))
    value = np.where(is_class.any(axis=0), (slope * hits).sum(axis=0), np.nan)
    return value, slope, -slope * ratio(hits, totals)


def accuracy(margins: Floats) -> Evaluation:
    """The proportion of right predictions."""
    truth, _, hits = margins.sum(axis=1)
    value = ratio(hits, truth, np.nan)
    slopes = np.array([-value, np.zeros_like(value), np.ones_like(value)])
    return Evaluation(value, lambda: np.broadcast_to(ratio(slopes, truth)[:, None], margins.shape))


def balanced_accuracy(margins: Floats) -> Evaluation:
    """The mean of the classes' recalls."""
    truth, _, hits = margins
    value, of_hits, of_truth = _mean_ratio(hits, truth, truth > 0)
    return Evaluation(value, lambda: np.array([of_truth, np.zeros_like(hits), of_hits]))


def macro_f1(margins: Floats) -> Evaluation:
    """The mean of the classes' F1 scores."""
    truth, predicted, hits = margins
    value, of_hits, of_both = _mean_ratio(2 * hits, truth + predicted, truth > 0)
    return Evaluation(value, lambda: np.array([of_both, of_both, 2 * of_hits]))


def mcc(margins: Floats) -> Evaluation:
    """Matthews' correlation for many classes (Gorodkin, 2004): 0 if either side is constant."""
    truth, predicted, hits = margins
    total = truth.sum(axis=0)
    right = hits.sum(axis=0)
    of_truth, of_predicted = (
        clipped_difference(total**2, (x**2).sum(axis=0)) for x in (truth, predicted)
    )
    scale = ratio(1.0, np.sqrt(of_truth * of_predicted))
    value = (right * total - (truth * predicted).sum(axis=0)) * scale

    def gradient() -> Floats:
        by_total = right * scale - value * total * (ratio(1.0, of_truth) + ratio(1.0, of_predicted))
        by_total[np.count_nonzero(truth, axis=0) == 1] = np.nan  # no sample could change it
        return np.array(
            [
                by_total - predicted * scale + ratio(value * truth, of_truth),
                ratio(value * predicted, of_predicted) - truth * scale,
                np.broadcast_to(total * scale, hits.shape),
            ]
        )

    return Evaluation(np.where(total > 0, value, np.nan), gradient)


def _pseudo_counts(shares: Floats) -> PseudoCounts:
    """Add items of every class: some predicted rightly, and as many as another class."""
    is_class = shares[:, 0] > 0
    even = ratio(is_class, is_class.sum(axis=1, keepdims=True))
    others = np.maximum(is_class.sum(axis=1) - 1, 1)

    def squares(gradient: Floats) -> Floats:
        truth, predicted, hits = gradient.swapaxes(0, 1)
        means = [(even * x).sum(axis=1) for x in (truth, predicted)]
        any_two = (even * (truth**2 + predicted**2)).sum(axis=1) + 2 * means[0] * means[1]
        same, right = (
            (even * x**2).sum(axis=1) for x in (truth + predicted, truth + predicted + hits)
        )
        return np.asarray(tuning.SUCCESSES * (right + ((others + 1) * any_two - same) / others))

    return PseudoCounts(
        2 * tuning.SUCCESSES, tuning.SUCCESSES * np.array([[2], [2], [1]]) * even[:, None], squares
    )


def _variants(table: Table, kind: str) -> list[Variant]:
    bounds = -1.0 if kind == "mcc" else 0.0, 1.0
    rule = rules.adjusted(_pseudo_counts)
    statistic = Statistic(View.MARGINS, OVERALL[kind], bounds, rule, face=0)
    return [Variant(statistic, {"measure": kind})]


OVERALL = {x.__name__: x for x in (accuracy, balanced_accuracy, macro_f1, mcc)}
ACCURACY = Measure(
    name="accuracy",
    variants=_variants,
    ordinal=False,
    undefined=Reason("there are no items."),
    no_error=Reason(
        "the truth has a single class, so it is 0 by convention.",
        "Merge groups, or use another kind.",
    ),
    needs_diagonal=True,
)
"""It takes the rows of `with_hits`, so it is not declared by name."""
