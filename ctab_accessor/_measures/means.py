"""Each variable's mean score and spread. The margins are shaped (variables, categories, tables)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import _tidy
from .._data.table import Table
from .._inference import rules, tuning
from .._inference.families import Families
from .._numerics.arrays import Floats, ratio
from .._statistic import Evaluation, PseudoCounts, Statistic, View
from .declaration import Measure, Variant, declare, each_row_apart


def marginal_mean(margins: Floats, variable: int, coding: Floats) -> Evaluation:
    """The mean of one variable, whose categories have the values `coding`."""
    total = margins[variable].sum(axis=0)
    value = ratio(coding @ margins[variable], total, np.nan)

    def gradient() -> Floats:
        slopes = np.zeros(margins.shape)
        slopes[variable] = ratio(coding[:, None] - value, total)
        return slopes

    return Evaluation(value, gradient)


def marginal_variance(margins: Floats, variable: int, coding: Floats) -> Evaluation:
    """The variance of one variable."""
    mean = marginal_mean(margins, variable, coding)
    square = marginal_mean(margins, variable, coding**2)
    return Evaluation(
        square.value - mean.value**2, lambda: square.gradient() - 2 * mean.value * mean.gradient()
    )


def average_mean(margins: Floats, coding: Floats, of: list[int]) -> Evaluation:
    """The mean of some variables' means."""
    total = margins[of].sum(axis=1, keepdims=True)
    means = ratio((coding[:, None] * margins[of]).sum(axis=1, keepdims=True), total, np.nan)

    def gradient() -> Floats:
        slopes = np.zeros(margins.shape)
        slopes[of] = ratio(coding[:, None] - means, len(of) * total)
        return slopes

    return Evaluation(means.mean(axis=(0, 1)), gradient)


def _at_the_ends(coding: Floats, shares: Floats) -> PseudoCounts:
    """Add respondents who always give the answer of the lowest value, and of the highest."""
    ends = np.zeros(len(coding))
    ends[[coding.argmin(), coding.argmax()]] = tuning.MEAN_EACH_END
    return PseudoCounts(ends.sum(), ends, lambda gradient: gradient.sum(axis=1) ** 2 @ ends)


def _for_each_variable(
    table: Table, name: str, statistic: Callable[[int], Statistic]
) -> list[Variant]:
    return [
        Variant(statistic(k), {"measure": name, "variable": variable})
        for k, variable in enumerate(table.variables)
    ]


def _coded_variants(table: Table, coding: Floats, label: str) -> list[Variant]:
    bounds = float(coding.min()), float(coding.max())
    rule = rules.student(partial(_at_the_ends, coding))

    def statistic(k: int) -> Statistic:
        formula = partial(marginal_mean, variable=k, coding=coding)
        return Statistic(View.MARGINS, formula, bounds, rule, face=k)

    return _for_each_variable(table, label, statistic)


def _score_variants(table: Table, scores: Any = None) -> list[Variant]:
    return _coded_variants(table, table.scale.scores(scores, "means"), "mean")


def _average_variants(
    table: Table, coding: Floats, label: str, of: list[int] | None = None
) -> list[Variant]:
    statistic = Statistic(
        View.MARGINS,
        partial(average_mean, coding=coding, of=of or list(range(len(table.variables)))),
        (float(coding.min()), float(coding.max())),
        rules.adjusted(partial(_at_the_ends, coding)),
    )
    return [Variant(statistic, {"measure": label})]


def _variance_variants(table: Table, coding: Floats) -> list[Variant]:
    def statistic(k: int) -> Statistic:
        formula = partial(marginal_variance, variable=k, coding=coding)
        return Statistic(View.MARGINS, formula, (-np.inf, np.inf), rules.wald(), face=k)

    return _for_each_variable(table, "variance", statistic)


MEANS = Measure(
    name="means",
    variants=_score_variants,
    ordinal=True,
    undefined=None,
    columns=("variable", "order"),
    layout=_tidy.MEAN,
    square=False,
    min_variables=1,
    has_design_effect=True,
    families=lambda rows, categories: Families.one(rows),
    reads="margins",
    kinds={"mean": {}},
)
declare(MEANS)

CODED_MEANS = replace(
    MEANS,
    variants=_coded_variants,
    ordinal=False,
    columns=("variable",),
    layout=(),
    has_design_effect=False,
)
"""Each variable's mean of any coding of the categories, such as the indicator of one."""

AVERAGE_MEAN = replace(CODED_MEANS, variants=_average_variants, columns=(), families=each_row_apart)
"""The average of those over the variables."""

VARIANCES = replace(CODED_MEANS, name="variances", variants=_variance_variants)
"""Each variable's variance, of any coding."""
