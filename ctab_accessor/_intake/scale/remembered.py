"""Matching the labels is a third of the time of one crosstab, and the same labels come again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from ..._errors import collect_warnings, warn
from .axes import Axis
from .category_options import Choices
from .matching import Matched, match_axes

_MOST_LABELS = 64
_NO_CHOICES = Choices(None, [])


@dataclass(frozen=True)
class _Labels:
    """Axes that are equal if everything that matching reads of them is."""

    key: tuple[Any, ...]
    axes: Sequence[Axis] = field(compare=False)


@lru_cache(maxsize=32)
def _matched(labels: _Labels) -> tuple[Matched, list[str]]:
    with collect_warnings() as messages:
        return match_axes(labels.axes, _NO_CHOICES), messages


def _key(axis: Axis) -> tuple[Any, ...] | None:
    """Only texts and integers are safe: 1, 1.0 and True are equal, and are not one label."""
    if len(axis) > _MOST_LABELS or axis.stored or axis.spacing:
        return None
    labels, declared = tuple(axis.labels), None if axis.declared is None else tuple(axis.declared)
    if not set(map(type, labels + (declared or ()))) <= {str, int}:
        return None
    flags = axis.sequenced, axis.disordered, axis.is_default, axis.named, axis.holds_text
    return axis.name, labels, declared, flags, axis.keeps_blank, type(axis.index)


def match_again(axes: Sequence[Axis], choices: Choices) -> Matched:
    """`match_axes`, with the same warnings, from memory if these labels were seen lately."""
    keys = tuple(map(_key, axes))
    if choices != _NO_CHOICES or None in keys:
        return match_axes(axes, choices)
    matched, messages = _matched(_Labels(keys, axes))
    for message in messages:
        warn(message)
    return matched
