"""Signed measures of change between two variables. A positive value means that Y is higher.

In the formulas, the tables lie on the last axis.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._data.table import Table
from .._inference.contrasts import identical_contrasts
from .._inference.intervals import Adjusted
from .._numerics.arrays import Floats, Indices, ratio, totals
from .._options import choose_some
from .._statistic import Evaluation, PseudoCounts, Statistic, View
from .declaration import Measure, Variant, declare


def _directions(r: int) -> Floats:
    """Return a matrix that is 1 above the diagonal and −1 below it."""
    return np.asarray(np.sign(np.arange(r) - np.arange(r)[:, None]), float)


def _mean(tables: Floats, values: Floats) -> Evaluation:
    """Return the mean of a value of each cell."""
    total = tables.sum(axis=(0, 1))
    value = ratio(np.tensordot(values, tables, 2), total, np.nan)
    return Evaluation(value, lambda: ratio(values[..., None] - value, total))


def net_shift(tables: Floats) -> Evaluation:
    """P(Y > X) − P(Y < X)."""
    return _mean(tables, _directions(len(tables)))


def mean_change(tables: Floats, scores: Floats) -> Evaluation:
    """The mean score of Y, less that of X."""
    return _mean(tables, scores - scores[:, None])


def share_change(tables: Floats, category: int) -> Evaluation:
    """P(Y = i) − P(X = i)."""
    return mean_change(tables, np.eye(1, len(tables), category)[0])


def relative_position(tables: Floats) -> Evaluation:
    """The net shift between independent draws from the margins: Svensson's RP."""
    total, sign = tables.sum(axis=(0, 1)), _directions(len(tables))
    x, y = (ratio(tables.sum(axis=axis), total) for axis in (1, 0))
    of_x, of_y = sign @ y, sign.T @ x
    value = np.where(total > 0, (x * of_x).sum(axis=0), np.nan)
    return Evaluation(value, lambda: ratio(of_x[:, None] + of_y - 2 * value, total))


def log_odds_ratio(tables: Floats) -> Evaluation:
    """The log of P(Y > X)/P(Y < X): infinite if all moves go one way."""
    up = _directions(len(tables)) > 0
    above, below = tables[up].sum(axis=0), tables[up.T].sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = np.log(above) - np.log(below)
    return Evaluation(value, lambda: ratio(up[..., None], above) - ratio(up.T[..., None], below))


def _added(cells: Floats) -> PseudoCounts:
    return PseudoCounts(
        float(cells.sum()), cells[None], lambda gradient: totals(cells * gradient**2)
    )


def mover_pseudo_counts(shares: Floats, each_way: float = 1.0) -> PseudoCounts:
    """Add one respondent who moves each way, as for a 2×2 table, spread evenly over the cells."""
    r = shares.shape[1]
    return _added((1 - np.eye(r)) * (2 * each_way / (r * (r - 1))))


def category_pseudo_counts(shares: Floats, category: int) -> PseudoCounts:
    """Add one respondent who moves into a category, and one who moves out of it."""
    own = np.arange(shares.shape[1]) == category
    return _added((own != own[:, None]) / (len(own) - 1))


def marginal_mean(margins: Floats, variable: int, coding: Floats) -> Evaluation:
    """The mean of one variable, whose categories have the values `coding`."""
    total = margins[variable].sum(axis=0)
    value = ratio(coding @ margins[variable], total, np.nan)

    def gradient() -> Floats:
        found = np.zeros(margins.shape)
        found[variable] = ratio(coding[:, None] - value, total)
        return found

    return Evaluation(value, gradient)


def mean_pseudo_counts(shares: Floats, variable: int, coding: Floats) -> PseudoCounts:
    """Add one respondent at the lowest value of `coding`, and one at the highest."""
    ends = np.zeros(len(coding))
    ends[[coding.argmin(), coding.argmax()]] = 1
    return PseudoCounts(2.0, ends, lambda gradient: gradient[:, variable] ** 2 @ ends)


def _change_variants(table: Table, kind: Any = None, scores: Any = None) -> list[Variant]:
    def statistic(
        formula: Callable[[Floats], Evaluation], most: float, each_way: float
    ) -> Statistic:
        pseudo_counts = partial(mover_pseudo_counts, each_way=each_way)
        return Statistic(View.CELLS, formula, (-most, most), pseudo_counts=pseudo_counts)

    values = table.scale.scores(scores)
    kinds = {
        "net_shift": statistic(net_shift, 1, 1),
        "mean_change": statistic(partial(mean_change, scores=values), float(np.ptp(values)), 1),
        "relative_position": statistic(relative_position, 1, 1),
        "log_odds_ratio": statistic(log_odds_ratio, np.inf, 0.5),
    }
    chosen = choose_some("kind", kind, kinds)
    if "mean_change" in dict(chosen):
        table.scale.scores(scores, used_by="mean_change")
    return [Variant(x, {"measure": name}) for name, x in chosen]


def _category_variants(table: Table) -> list[Variant]:
    def statistic(k: int) -> Statistic:
        pseudo_counts = partial(category_pseudo_counts, category=k)
        return Statistic(
            View.CELLS, partial(share_change, category=k), (-1, 1), pseudo_counts=pseudo_counts
        )

    return [Variant(statistic(k), {"category": x}) for k, x in enumerate(table.scale.labels)]


def _identical_categories(table: Table) -> Indices:
    pooled = table.sample.map(lambda sample: sample.sums(View.CELLS).sum(axis=0)[None])
    return np.asarray(identical_contrasts(pooled.sum(axis=0)[None])[0])


def _mean_variants(table: Table, coding: Floats, label: str) -> list[Variant]:
    def statistic(k: int) -> Statistic:
        formula = partial(marginal_mean, variable=k, coding=coding)
        pseudo_counts = partial(mean_pseudo_counts, variable=k, coding=coding)
        return Statistic(
            View.MARGINS, formula, (coding.min(), coding.max()), pseudo_counts=pseudo_counts
        )

    return [
        Variant(statistic(k), {"measure": label, "variable": x})
        for k, x in enumerate(table.variables)
    ]


declare(
    Measure(
        "change",
        _change_variants,
        Adjusted,
        "nobody changed category.",
        options=("kind", "scores"),
        columns=("statistic", "p_value", "order"),
        ordinal=True,
    )
)
declare(
    Measure(
        "margin_contrasts",
        _category_variants,
        Adjusted,
        "there are no observations.",
        columns=("category",),
        family=_identical_categories,
    )
)
MARGINAL_MEANS = Measure(
    "The level of each variable",
    _mean_variants,
    Adjusted,
    "there are no observations.",
    options=("coding", "label"),
    columns=("variable",),
    square=False,
    family=lambda table: np.arange(len(table.variables)),
)
"""For reports alone, so it is not declared."""
