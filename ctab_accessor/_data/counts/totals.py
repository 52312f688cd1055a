"""Recognise rows and columns of totals, by their labels and their sums."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from ..._diagnostics import Cause, warn
from ..._errors import TableError
from ..._labels.axes import Axis, AxisRoles
from ..._labels.labels import LabelKey, key_of
from ..._labels.options import CategoryOptions
from ..dask.arrays import evaluated
from .cells import rounding_error

_TOTAL = re.compile(
    r"((grand|row|column|col|sub)[ _.-]?)?(totals?|sums?)|__total__|margins?|gesamt|summe|insgesamt"
    r"|totale|totaal|totalt|suma|soma|razem|ogółem|celkem|yhteensä|i alt|toplam|итого|всего"
    r"|σύνολο|合计|总计|合計|總計|総計|計|합계|المجموع"
)
_ALL = frozenset({"all", "overall", "alle", "tous", "todos", "ensemble"})  # can be real answers


class _Fit(IntEnum):
    """How a row or a column compares with the sum of the others."""

    NO = 0
    COVERS = 1  # at least that sum everywhere, as a total is after a row was removed
    EQUAL = 2


def _word(key: LabelKey) -> str:
    return key.casefold().rstrip(":") if isinstance(key, str) else ""


def is_sure_total(key: LabelKey) -> bool:
    """Whether a label is a word for a total that is never an answer."""
    return _TOTAL.fullmatch(_word(key)) is not None


def is_total_word(key: LabelKey) -> bool:
    """Whether a label is a usual word for a total."""
    return _word(key) in _ALL or is_sure_total(key)


def _along(values: Any, axis: int, ndim: int) -> Any:
    return np.asarray(values).reshape([-1 if k == axis else 1 for k in range(ndim)])


def _margin(values: Any, axis: int) -> Any:
    return evaluated(values.sum(axis=(*range(axis), *range(axis + 1, values.ndim)), dtype=float), 1)


def _has_nan(axes: Sequence[Axis]) -> bool:
    return any(axis.index.hasnans for axis in axes)


def _compare(values: Any, axes: Sequence[Axis], axis: int, at: int, cell_error: float) -> _Fit:
    """Compare one position of an axis with the sum of the others, allowing for rounded cells."""
    line = np.take(values, [at], axis).astype(float)
    rest = values.sum(axis=axis, keepdims=True, dtype=float) - line
    spans = int(evaluated((line > 0).sum()))
    for k, other in enumerate(axes):
        if k == axis or not other.holds_text:
            continue
        filled = _margin(line, k) > 0
        blank = other.blank
        if (blank.any() and not (filled & ~blank).any()) or filled.sum() == 1 < spans:
            # pandas labels the total of a MultiIndex ("All", ""), and read_excel fills that blank
            # with the label above it. Either way the total covers the inner level too.
            line, rest = (x.sum(axis=k, keepdims=True) for x in (line, rest))
        else:
            # A spreadsheet may leave the corner empty. Where answers are missing, pandas 2 leaves
            # their totals empty and yet counts them in the corner.
            corner = np.array([is_total_word(key) for key in other.keys])
            unchecked = (corner | blank) & ~filled | corner & _has_nan(axes)
            line, rest = (x * _along(~unchecked, k, values.ndim) for x in (line, rest))
    whole = cell_error == 0.5
    rounding = cell_error * len(axes[axis])
    gap = line - rest
    noise = (0 if whole else 1e-6) * rest
    if bool((np.abs(gap) <= noise + (0 if whole else rounding)).all()):
        return _Fit.EQUAL
    near = bool((gap >= -noise - np.minimum(rounding, rest / 4)).all())
    return _Fit.COVERS if near else _Fit.NO


def _candidates(
    values: Any, axis: Axis, position: int, slack: float, *, is_variable: bool
) -> list[LabelKey]:
    """Text labels that hold about half of the table, or that are words for a total.

    There is no slack only if no label is such a word.
    """
    if not axis.holds_text or len(axis) < 2:
        return []
    if axis.declared is not None:
        return [key for key in axis.keys if is_sure_total(key)]
    margin = _margin(values, position).tolist()
    total = sum(margin)
    varied = len(margin) - margin.count(0) > 2
    if not slack and total / 2 not in margin:
        return []
    least = 0 if is_variable else total / 3  # which spares reading thousands of group labels
    keys = {
        k: axis.keys[k] if is_variable else key_of(axis.labels[k])
        for k, mass in enumerate(margin)
        if mass > least
    }
    return [
        key
        for k, key in keys.items()
        if isinstance(key, str)
        and (is_total_word(key) or (varied and abs(2 * margin[k] - total) <= slack * total))
    ]


def _is_total(
    key: LabelKey,
    fits: Sequence[_Fit],
    on: Sequence[Axis],
    options: CategoryOptions,
    *,
    has_nan: bool,
    is_group: bool,
) -> bool:
    """Decide whether a label is a total, from how it fits on each axis. Warn if that is unsure."""
    fit = min(fits)
    word = is_total_word(key)
    silenced = options.lists_as_missing(key)
    subject = f"{key!r} in {' and '.join(axis.name for axis in on)}"
    if fit is _Fit.EQUAL:
        if not (word or silenced):
            warn(
                Cause.DROPPED_DATA,
                f"{subject} equals the sum of the others and was dropped as a total.",
                "If it is a category, list it in categories=.",
            )
        return True
    covers = word and fit is _Fit.COVERS
    # pandas can count missing answers in a total and show their row, but not their column.
    if covers and (silenced or (has_nan and (_Fit.EQUAL in fits or is_group))):
        return True
    if silenced or is_group or all(axis.declared is not None for axis in on):
        return False
    fixes = (
        f"If it is a total, pass missing=[{key!r}]; if it is a category, list it in categories=."
    )
    if covers and (options.order is not None or _Fit.EQUAL in fits):
        warn(
            Cause.DROPPED_DATA,
            f"{subject} was dropped as a total, although the sums do not agree.",
            fixes,
        )
        return True
    if covers and is_sure_total(key):
        raise TableError(f"{subject} looks like a total, but the sums do not agree. {fixes}")
    if covers or (is_sure_total(key) and options.order is None):
        warn(Cause.LABELS, f"{subject} was kept, since it is not the sum of the others.", fixes)
    return False


def _places(
    values: Any, axes: Sequence[Axis], roles: AxisRoles, options: CategoryOptions
) -> list[tuple[LabelKey, tuple[int, ...]]]:
    """Return each label that could be a total, with all the axes that it is judged on."""
    places: list[tuple[LabelKey, tuple[int, ...]]] = []
    if not any(axis.holds_text for axis in axes):
        return places
    categories = {_word(key_of(label)) for label in options.order or ()}
    # In a plain crosstab of counts, a total is half of the table exactly.
    is_plain = values.dtype.kind in "iu" and len(roles.variables) == values.ndim == 2
    is_plain = (
        is_plain
        and None not in (keys := axes[0].keys + axes[1].keys)
        and not any(map(is_total_word, keys))
    )
    slack = 0.0 if is_plain else 0.02
    for k, axis in enumerate(axes):
        for key in _candidates(values, axis, k, slack, is_variable=k in roles.variables):
            if k not in roles.variables:
                places.append((key, (k,)))
            elif _word(key) not in categories:
                places.append((key, tuple(v for v in roles.variables if key in axes[v].keys)))
    return places


def drop_totals(
    values: Any, axes: Sequence[Axis], roles: AxisRoles, options: CategoryOptions
) -> tuple[Any, list[Axis], list[str]]:
    """Return the cells and the axes without their totals, and a note on each total."""
    axes = list(axes)
    notes: list[str] = []
    judged: set[tuple[LabelKey, tuple[int, ...]]] = set()
    while waiting := [
        place for place in _places(values, axes, roles, options) if place not in judged
    ]:
        # Totals of totals come last, and must go first.
        key, on = max(reversed(waiting), key=lambda place: is_total_word(place[0]))
        judged.add((key, on))
        error = rounding_error(values)
        fits = [_compare(values, axes, k, axes[k].keys.index(key), error) for k in on]
        if _is_total(
            key,
            fits,
            [axes[k] for k in on],
            options,
            has_nan=_has_nan(axes),
            is_group=on[0] in roles.groups,
        ):
            notes.append(
                f"Dropped the total {key!r} from {' and '.join(axes[k].name for k in on)}."
            )
            for k in on:
                keep = np.flatnonzero([found != key for found in axes[k].keys])
                values = np.take(values, keep, k)
                axes[k] = axes[k].take(keep)
    return values, axes, notes
