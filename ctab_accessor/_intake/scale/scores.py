"""Validation of scores."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._errors import TableError, listing
from ..._stats.numerics.arrays import Floats
from .labels import as_list


def numeric_scores(scores: Any) -> Floats:
    """Scores as finite numbers."""
    try:
        values = np.array(as_list(scores), dtype=float)
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim != 1 or not np.isfinite(values).all() or isinstance(scores, set | frozenset):
        raise TableError(
            "scores= must be a list of finite numbers, or a mapping from label to "
            f"number: got {scores!r}."
        )
    return values


def checked_scores(scores: Any, labels: Sequence[Any]) -> Floats:
    """One score a category, monotone and not all equal."""
    values = numeric_scores(scores)
    if len(values) != len(labels):
        raise TableError(
            f"scores= has {len(values)} values for {len(labels)} categories ({listing(labels)}). "
            "Give one for each, in that order."
        )
    steps = np.diff(values)
    if not steps.any():
        raise TableError("The scores are all equal. At least two categories must differ in score.")
    if steps.min() < 0 < steps.max():
        raise TableError(
            f"The scores {listing(values.tolist())} are not monotone in the order "
            f"{listing(labels)}. "
            "Reorder with categories=, or pass only a mapping from label to score."
        )
    return values
