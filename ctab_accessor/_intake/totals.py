"""Find the labels that are totals, and not categories."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np

from .._errors import TableError, warn
from .axes import Axis, Roles
from .cells import is_whole, rounding_error
from .choices import Choices
from .labels import Key, key_of

_TOTAL = re.compile(
    r"((grand|row|column|col|sub)[ _.-]?)?(totals?|sums?)|__total__|margins?|gesamt|summe|insgesamt"
    r"|totale|totaal|totalt|suma|soma|razem|ogółem|celkem|yhteensä|i alt|toplam|итого|всего"
    r"|σύνολο|合计|总计|合計|總計|総計|計|합계|المجموع"
)
_ALL = frozenset({"all", "overall", "alle", "tous", "todos", "ensemble"})  # can be real answers


class _Fit(IntEnum):
    """How a line compares with the sum of the others."""

    NO = 0
    COVERS = 1  # at least that sum everywhere, as a total is after a row was removed
    EQUAL = 2


def _word(key: Key) -> str:
    return key.casefold().rstrip(":") if isinstance(key, str) else ""


def _is_sure(key: Key) -> bool:
    return _TOTAL.fullmatch(_word(key)) is not None


@lru_cache(maxsize=1024)
def is_total_word(key: Key) -> bool:
    """Whether a label is a usual word for a total."""
    return _word(key) in _ALL or _is_sure(key)


def _along(values: Any, axis: int, ndim: int) -> Any:
    return np.asarray(values).reshape([-1 if k == axis else 1 for k in range(ndim)])


def _margin(values: Any, axis: int) -> Any:
    return np.asarray(
        values.sum(axis=tuple(k for k in range(values.ndim) if k != axis), dtype=float)
    )


def _compare(values: Any, axes: Sequence[Axis], axis: int, at: int) -> _Fit:
    line = np.take(values, [at], axis).astype(float)
    rest = values.sum(axis=axis, keepdims=True, dtype=float) - line
    for k, other in enumerate(axes):
        if k == axis or not other.holds_text:
            continue
        filled = _margin(line, k) > 0
        blank = other.blank
        if blank.any() and not (filled & ~blank).any():
            # pandas labels the total of a MultiIndex ("All", ""): it covers the inner level too.
            line, rest = (x.sum(axis=k, keepdims=True) for x in (line, rest))
        else:
            corner = np.array([is_total_word(key) for key in other.keys]) & ~filled
            rest = rest * _along(~(corner | (blank & ~filled)), k, values.ndim)
    whole, rounding = is_whole(values), rounding_error(values) * len(axes[axis])
    gap, noise = line - rest, (0 if whole else 1e-6) * rest
    if bool((np.abs(gap) <= noise + (0 if whole else rounding)).all()):
        return _Fit.EQUAL
    near = bool((gap >= -noise - np.minimum(rounding, rest / 4)).all())
    return _Fit.COVERS if near else _Fit.NO


def _candidates(values: Any, axis: Axis, position: int, *, least: int) -> list[Key]:
    """Text labels that are words for a total, or that hold about half of the table."""
    if not axis.holds_text or len(axis) <= least:
        return []
    if axis.declared is not None:
        return [key for key in axis.keys if _is_sure(key)]
    margin = _margin(values, position).tolist()
    total, varied = sum(margin), sum(mass > 0 for mass in margin) > 2
    return [
        key
        for key, mass in zip(axis.keys, margin, strict=True)
        if isinstance(key, str)
        and mass > 0
        and (is_total_word(key) or (varied and abs(2 * mass - total) < 0.02 * total))
    ]


def _is_total(key: Key, fit: _Fit, names: str, choices: Choices, *, has_nan: bool) -> bool:
    """Decide on one label, given its worst fit on the axes that have it."""
    settled = choices.silences(key) or choices.order is not None
    if fit is _Fit.EQUAL or (fit is _Fit.COVERS and is_total_word(key) and (has_nan or settled)):
        if not (is_total_word(key) or choices.silences(key)):
            warn(
                f"{key!r} in {names} equals the sum of the others and was dropped as a total. If "
                "it is a category, list it in categories=."
            )
        return True
    sure = _is_sure(key)
    fixes = (
        f"If it is a total, pass missing=[{key!r}]; if it is a category, list it in categories=."
    )
    if sure and fit is _Fit.COVERS:
        raise TableError(
            f"{key!r} in {names} looks like a total, but the sums do not agree. {fixes}"
        )
    if (sure and not settled) or (is_total_word(key) and fit is _Fit.COVERS):
        warn(f"{key!r} in {names} was kept, since it is not the sum of the others. {fixes}")
    return False


def drop_totals(
    values: Any, axes: Sequence[Axis], roles: Roles, choices: Choices
) -> tuple[Any, list[Axis], list[str]]:
    """The table without its totals, and a note on each."""
    axes = list(axes)
    notes: list[str] = []
    categories = {_word(key_of(label)) for label in choices.order or ()}
    judged: set[tuple[Key, int]] = set()
    while True:
        # A label is a total on all the variables that have it, or on none.
        places: dict[tuple[Key, int], list[int]] = {}
        for k, axis in enumerate(axes):
            is_variable = k in roles.variables
            for key in _candidates(values, axis, k, least=2 if is_variable else 1):
                if not is_variable:
                    places[key, k] = [k]
                elif _word(key) not in categories:
                    places[key, -1] = [v for v in roles.variables if key in axes[v].keys]
        waiting = [place for place in places if place not in judged]
        if not waiting:
            return values, axes, notes
        # Totals of totals come last, and must go first.
        place = max(reversed(waiting), key=lambda found: is_total_word(found[0]))
        judged.add(place)
        key, on = place[0], places[place]
        fit = min(_compare(values, axes, k, axes[k].keys.index(key)) for k in on)
        if fit is not _Fit.EQUAL and all(axes[k].declared is not None for k in on):
            continue
        has_nan = any(axis.index.hasnans for axis in axes)
        names = " and ".join(axes[k].name for k in on)
        if _is_total(key, fit, names, choices, has_nan=has_nan):
            notes.append(f"Dropped the total {key!r} from {names}.")
            for k in on:
                keep = np.flatnonzero([found != key for found in axes[k].keys])
                values, axes[k] = np.take(values, keep, k), axes[k].take(keep)
