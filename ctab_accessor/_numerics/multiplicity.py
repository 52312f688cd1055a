"""Adjustments of p-values for multiple comparisons."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from .arrays import Floats

Adjustment: TypeAlias = Callable[[Floats, Floats], Floats]
"""Takes p-values and the number of tests in each family, and returns adjusted ones."""


def _in_order(step: Adjustment, p_values: Floats, tests: Floats) -> Floats:
    """Apply a stepwise method to the sorted p-values, and restore their order."""
    order = np.argsort(p_values, axis=-1)
    adjusted = np.take_along_axis(p_values, order, axis=-1)
    np.put_along_axis(adjusted, order, step(adjusted, tests), axis=-1)
    return adjusted


def _step_down(ascending: Floats, tests: Floats) -> Floats:
    """Holm (1979)."""
    return np.maximum.accumulate((tests - np.arange(ascending.shape[-1])) * ascending, axis=-1)


def _step_up(ascending: Floats, tests: Floats) -> Floats:
    """Benjamini and Hochberg (1995)."""
    scaled = tests * ascending / np.arange(1, ascending.shape[-1] + 1)
    return np.fmin.accumulate(scaled[..., ::-1], axis=-1)[..., ::-1]


_holm = partial(_in_order, _step_down)
_benjamini_hochberg = partial(_in_order, _step_up)


ADJUSTMENTS: dict[str, Adjustment] = {
    "holm": _holm,
    "bonferroni": lambda p_values, tests: tests * p_values,
    "bh": _benjamini_hochberg,
    "fdr_bh": _benjamini_hochberg,
    "benjamini_hochberg": _benjamini_hochberg,
    "none": lambda p_values, tests: p_values.copy(),
}


def adjust(p_values: Floats, adjustment: Adjustment) -> Floats:
    """Adjust each family of p-values, which lies along the last axis. A NaN is not a test."""
    adjusted = adjustment(p_values, np.isfinite(p_values).sum(axis=-1, keepdims=True))
    return np.minimum(adjusted, 1.0, out=adjusted)


def bonferroni_level(level: float, intervals: int) -> float:
    """Return the level at which so many intervals all hold together, at least at `level`."""
    return 1 - (1 - level) / intervals
