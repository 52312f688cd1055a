"""Tail areas, quantiles and adjusted p-values.

SciPy is imported on first use, which keeps `import ctab_accessor` quick.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from .arrays import Array, Floats, Indices, per_table, ratio

Dof: TypeAlias = "Floats | float"
"""The design's degrees of freedom in each group, or infinity for a simple random sample."""
Adjustment: TypeAlias = Callable[[Floats, Floats], Floats]
"""From p-values and the number of tests in each family, a new array."""
_LONG = 1000


def _aligned(design_dof: Floats, like: Floats | None) -> Floats:
    """Each group's degrees of freedom, against values that have the groups first."""
    usable = np.where(design_dof > 0, design_dof, np.nan)
    return usable if like is None or usable.ndim > 1 else per_table(usable, like)


def critical_value(confidence_level: float, design_dof: Dof, like: Floats | None = None) -> Dof:
    """The two-sided quantile of the normal distribution, or of t under a design."""
    from scipy import special

    tail = (1 - confidence_level) / 2
    if isinstance(design_dof, float):
        return -float(special.ndtri(tail))
    return np.asarray(-special.stdtrit(_aligned(design_dof, like), tail))


def chi2_tail(statistic: Floats, dof: Array) -> Floats:
    """The chi-squared p-value. On no degrees of freedom it is 1 for a statistic of 0."""
    from scipy import special

    untestable = np.where(statistic == 0, 1.0, np.nan)
    return np.where(dof > 0, special.chdtrc(np.maximum(dof, 1), statistic), untestable)


def f_tail(statistic: Floats, numerator: Array, denominator: Floats) -> Floats:
    """The p-value on the F distribution."""
    from scipy import special

    return np.asarray(special.fdtrc(numerator, denominator, statistic))


def wald_tail(statistic: Floats, dof: Array, design_dof: Dof) -> Floats:
    """The p-value of W on q constraints: under a design, (d − q + 1)W/(dq) on F(q, d − q + 1)."""
    if isinstance(design_dof, float):
        return chi2_tail(statistic, dof)
    q, design_dof = np.maximum(dof, 1), _aligned(design_dof, statistic)
    left = np.where(design_dof - q + 1 > 0, design_dof - q + 1, np.nan)
    return f_tail(left * statistic / (design_dof * q), q, left)


def z_tail(statistic: Floats, design_dof: Dof) -> Floats:
    """The two-sided p-value of z, or of t under a design."""
    from scipy import special

    lower = -np.abs(statistic)
    if isinstance(design_dof, float):
        return np.asarray(2 * special.ndtr(lower))
    return np.asarray(2 * special.stdtr(_aligned(design_dof, statistic), lower))


def z_test(estimate: Floats, std_error: Floats, design_dof: Dof) -> tuple[Floats, Floats]:
    """The signed statistic of a zero value, and its two-sided p-value."""
    statistic = ratio(estimate, std_error, np.nan)
    return statistic, z_tail(statistic, design_dof)


def _in_order(step: Adjustment, p_values: Floats, tests: Floats) -> Floats:
    """Adjust the p-values in ascending order, and put them back."""
    order = np.argsort(p_values, axis=-1)
    adjusted = np.take_along_axis(p_values, order, axis=-1)
    np.put_along_axis(adjusted, order, step(adjusted, tests), axis=-1)
    return adjusted


def _step_down(ascending: Floats, tests: Floats) -> Floats:
    return np.maximum.accumulate((tests - np.arange(ascending.shape[-1])) * ascending, axis=-1)


def _step_up(ascending: Floats, tests: Floats) -> Floats:
    scaled = tests * ascending / np.arange(1, ascending.shape[-1] + 1)
    return np.fmin.accumulate(scaled[..., ::-1], axis=-1)[..., ::-1]


def _holm(p_values: Floats, tests: Floats) -> Floats:
    """If most of m p-values are over 2/m, those reach 1, so a long family sorts the rest."""
    if p_values.shape[-1] < _LONG:
        return _in_order(_step_down, p_values, tests)
    adjusted = p_values * tests
    for family in np.ndindex(p_values.shape[:-1]):
        small = np.flatnonzero(adjusted[family] < 2)
        some = small if 2 * len(small) <= tests[family].item() else slice(None)
        adjusted[family][some] = _in_order(_step_down, p_values[family][some], tests[family])
    return adjusted


_benjamini_hochberg = partial(_in_order, _step_up)
ADJUSTMENTS: dict[str, Adjustment] = {
    "holm": _holm,
    "bonferroni": lambda p_values, tests: tests * p_values,
    "bh": _benjamini_hochberg,
    "fdr_bh": _benjamini_hochberg,
    "benjamini_hochberg": _benjamini_hochberg,
    "none": lambda p_values, tests: p_values.copy(),
}


def adjust(p_values: Floats, adjustment: Adjustment, twin: Indices | None = None) -> Floats:
    """Adjust each family of p-values, along the last axis. A NaN is not counted as a test.

    `twin` gives the position of the first test that is the same as each. Those count once.
    """
    if twin is not None:
        distinct = np.where(twin == np.arange(twin.shape[-1]), p_values, np.nan)
        return np.take_along_axis(adjust(distinct, adjustment), twin, axis=-1)
    adjusted = adjustment(p_values, np.isfinite(p_values).sum(axis=-1, keepdims=True))
    return np.minimum(adjusted, 1.0, out=adjusted)
