"""Signed measures of change between two variables. A positive value means that Y is higher.

In the formulas, the tables lie on the last axis.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._data.table import Table
from .._inference.contrasts import identical_contrasts
from .._numerics.arrays import Floats, Indices, ratio
from .._options import choose_some
from .._statistic import Evaluation, PseudoCounts, Statistic, View
from .declaration import MEASURES, Measure, Variant, declare

_KINDS = ("net_shift", "mean_change", "relative_position", "log_odds_ratio")


_FAR = 0.5
"""The part of a pseudo-count of a change in level that goes from one end to the other."""


def _directions(r: int) -> Floats:
    """Return a matrix that is 1 above the diagonal and −1 below it."""
    return np.asarray(np.sign(np.arange(r) - np.arange(r)[:, None]), float)


def cell_mean(tables: Floats, values: Floats) -> Evaluation:
    """The mean of a value of each cell."""
    total = tables.sum(axis=(0, 1))
    value = ratio(np.tensordot(values, tables, 2), total, np.nan)
    return Evaluation(value, lambda: ratio(values[..., None] - value, total))


def net_shift(tables: Floats) -> Evaluation:
    """P(Y > X) − P(Y < X)."""
    return cell_mean(tables, _directions(len(tables)))


def mean_change(margins: Floats, scores: Floats) -> Evaluation:
    """The mean score of Y, less that of X. Each margin may have its own respondents."""
    x, y = (marginal_mean(margins, k, scores - scores.min()) for k in (0, 1))
    return Evaluation(y.value - x.value, lambda: y.gradient() - x.gradient())


def relative_position(margins: Floats) -> Evaluation:
    """The net shift between independent draws from the margins: Svensson's RP."""
    total = margins.sum(axis=1, keepdims=True)
    sign = _directions(margins.shape[1])
    x, y = ratio(margins, total, np.nan)
    results = np.array([sign @ y, sign.T @ x])
    value = (x * results[0]).sum(axis=0)
    return Evaluation(value, lambda: ratio(results - value, total))


def log_odds_ratio(tables: Floats) -> Evaluation:
    """The log of P(Y > X)/P(Y < X): infinite if all moves go one way."""
    up = _directions(len(tables)) > 0
    above = tables[up].sum(axis=0)
    below = tables[up.T].sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = np.log(above) - np.log(below)
    return Evaluation(value, lambda: ratio(up[..., None], above) - ratio(up.T[..., None], below))


def _movers(r: int, each_way: float = 1.0) -> Floats:
    """Return so many respondents who move each way, spread evenly over the cells."""
    return (1 - np.eye(r)) * (2 * each_way / (r * (r - 1)))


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
        view: View, formula: Callable[[Floats], Evaluation], most: float, each_way: float = 1.0
    ) -> Statistic:
        pseudo_counts = partial(PseudoCounts.in_cells, _movers(len(values), each_way), view)
        return Statistic(view, formula, (-most, most), pseudo_counts=pseudo_counts, is_signed=True)

    values = table.scale.scores(scores)
    mean = statistic(View.MARGINS, partial(mean_change, scores=values), float(np.ptp(values)))
    position = statistic(View.MARGINS, relative_position, 1)
    # A sample may hold none of the few who jump across the scale, and yet they carry the mean.
    jumps = _movers(len(values), 1 - _FAR)
    jumps[[0, -1], [-1, 0]] += _FAR
    added = partial(PseudoCounts.in_cells, jumps, View.MARGINS)
    statistics = (
        statistic(View.CELLS, net_shift, 1),
        replace(mean, pseudo_counts=added, even_pseudo_counts=mean.pseudo_counts),
        replace(position, pseudo_counts=added, even_pseudo_counts=position.pseudo_counts),
        statistic(View.CELLS, log_odds_ratio, np.inf, 0.5),
    )
    chosen = choose_some("kind", kind, dict(zip(_KINDS, statistics, strict=True)))
    if "mean_change" in dict(chosen):
        table.scale.scores(scores, used_by="mean_change")
    return [Variant(x, {"measure": name}) for name, x in chosen]


def _category_pseudo_counts(own: Floats, shares: Floats) -> PseudoCounts:
    """Add one respondent who moves into a category, and one who moves out of it."""
    return PseudoCounts.in_cells((own != own[:, None]) / (len(own) - 1), View.MARGINS, shares)


def _category_variants(table: Table) -> list[Variant]:
    def statistic(own: Floats) -> Statistic:
        formula = partial(mean_change, scores=own)
        added = partial(_category_pseudo_counts, own)
        return Statistic(View.MARGINS, formula, (-1, 1), pseudo_counts=added, is_signed=True)

    each = zip(np.eye(len(table.scale)), table.scale.labels, strict=True)
    return [Variant(statistic(own), {"category": label}) for own, label in each]


def _mean_variants(table: Table, coding: Floats, label: str) -> list[Variant]:
    def statistic(k: int) -> Statistic:
        formula = partial(marginal_mean, variable=k, coding=coding)
        added = partial(mean_pseudo_counts, variable=k, coding=coding)
        bounds = float(coding.min()), float(coding.max())
        return Statistic(View.MARGINS, formula, bounds, pseudo_counts=added, face=k)

    return [
        Variant(statistic(k), {"measure": label, "variable": x})
        for k, x in enumerate(table.variables)
    ]


def _score_variants(table: Table, scores: Any = None) -> list[Variant]:
    return _mean_variants(table, table.scale.scores(scores, "means"), "mean")


def _average(margins: Floats, coding: Floats) -> Evaluation:
    """The mean of the variables' means."""
    total = margins.sum(axis=1, keepdims=True)
    means = ratio((coding[:, None] * margins).sum(axis=1, keepdims=True), total, np.nan)
    return Evaluation(
        means.mean(axis=(0, 1)), lambda: ratio(coding[:, None] - means, len(margins) * total)
    )


def _average_variants(table: Table, coding: Floats, label: str) -> list[Variant]:
    def pseudo_counts(shares: Floats) -> PseudoCounts:
        ends = mean_pseudo_counts(shares, 0, coding).sums
        return PseudoCounts(2.0, ends, lambda gradient: gradient.sum(axis=1) ** 2 @ ends)

    formula = partial(_average, coding=coding)
    bounds = float(coding.min()), float(coding.max())
    return [
        Variant(
            Statistic(View.MARGINS, formula, bounds, pseudo_counts=pseudo_counts),
            {"measure": label},
        )
    ]


def _identical_categories(table: Table) -> Indices:
    pooled = table.sample.map(lambda sample: sample.sums(View.CELLS).sum(axis=0)[None])
    return np.asarray(identical_contrasts(pooled.sum(axis=0)[None])[0])


declare(
    Measure(
        "change",
        _change_variants,
        "nobody changed category.",
        options=("kind", "scores"),
        columns=("statistic", "p_value", "order"),
        ordinal=True,
        reads="margins",
        kinds={name: {"kind": name} for name in _KINDS},
    )
)
declare(
    Measure(
        "margin_contrasts",
        _category_variants,
        "there are no observations.",
        columns=("category",),
        family=_identical_categories,
        reads="margins",
    )
)


declare(
    Measure(
        "means",
        _score_variants,
        "",
        options=("scores",),
        columns=("variable", "order"),
        square=False,
        ordinal=True,
        family=lambda table: np.arange(len(table.variables)),
        reads="margins",
        kinds={"mean": {}},
    )
)
MARGINAL_MEANS = replace(
    MEASURES["means"],
    variants=_mean_variants,
    options=("coding", "label"),
    ordinal=False,
    columns=("variable",),
)
"""The mean of any coding of the categories, such as the indicator of one."""


AVERAGE_MEAN = replace(MARGINAL_MEANS, variants=_average_variants, columns=(), family=None)
"""Its average over the variables."""
