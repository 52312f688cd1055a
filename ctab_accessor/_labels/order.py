"""The order of the categories, and how much it can be trusted."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._diagnostics import Cause, warn
from .._errors import TableError, listing
from .._numerics.arrays import Floats
from .axes import Axis
from .bands import band_order, codes_in
from .labels import LabelKey, Span, is_alphabetical, is_number, key_of, text_of
from .missing_codes import is_missing_word, outlying_codes
from .options import checked_scores
from .vocabulary import is_non_answer, known_scale, listed

_USUAL_TOP = 7
"""A labelled code up to this one is a point of the scale, whichever others are absent."""
_SORTABLE = (int | float, Span, dt.datetime, dt.date, dt.timedelta, pd.Period)


class OrderSource(Enum):
    """Where the order of the categories came from."""

    DECLARED = auto()
    NATURAL = auto()
    WORDED = auto()
    """By the meaning of the labels: a common scale, or numbered labels and bands."""
    GIVEN = auto()
    ALPHABETICAL = auto()
    UNKNOWN = auto()


class Indicator(NamedTuple):
    """In place of scores: 1 for the category at this position, and 0 for the others."""

    category: int


@dataclass(frozen=True)
class Scale:
    """The categories that the variables share."""

    keys: tuple[LabelKey, ...]
    labels: tuple[Any, ...]
    basis: OrderSource
    conflict: str = ""
    """Why the order is unknown or uncertain, for a message."""
    spacing: tuple[float, ...] | None = None
    """The default scores, if they are neither the labels nor 1, ..., r."""
    mapped_scores: tuple[float, ...] | None = None
    has_assumed_gaps: bool = False
    """Whether `spacing` leaves room for points of a common scale that the data lack."""
    has_stated_scores: bool = False
    """Whether the user gave `spacing`."""
    nets: tuple[tuple[str, tuple[int, ...]], ...] = ()
    """The name of each net, and the positions of the categories that it adds up."""
    is_pooled: bool = False
    """Whether it joins different scales by their scores, so that its labels are nobody's own."""

    def __len__(self) -> int:
        return len(self.keys)

    @classmethod
    def of(
        cls,
        keys: Iterable[LabelKey],
        labels: Mapping[LabelKey, Any],
        basis: OrderSource,
        conflict: str = "",
    ) -> Scale:
        """The scale with these keys, in this order."""
        keys = tuple(keys)
        return cls(keys, tuple(labels[key] for key in keys), basis, conflict)

    @property
    def is_ordered(self) -> bool:
        """Whether the order is known, and is not merely alphabetical."""
        return self.basis not in (OrderSource.ALPHABETICAL, OrderSource.UNKNOWN)

    @property
    def is_a_scale(self) -> bool:
        """Whether the categories are certainly ordinal, by their type or by their meaning."""
        ends = (self.texts[k].casefold() for k in (0, -1))
        if len(self) > 2 and (self.non_answers or not listed("residual").isdisjoint(ends)):
            return False
        if self.basis is OrderSource.GIVEN:
            order = worded_order(self.keys)
            return order is not None and sorted(order) in (order, order[::-1])
        return self.is_ordered

    @property
    def texts(self) -> list[str]:
        """The labels as text."""
        return [text_of(label) for label in self.labels]

    @property
    def labels_and_nets(self) -> list[Any]:
        """The labels, and then the names of the nets."""
        return [*self.labels, *(name for name, _ in self.nets)]

    @property
    def non_answers(self) -> list[Any]:
        """The labels such as "Don't know" that stand at either end."""
        ends = (takewhile(is_non_answer, side) for side in (self.labels, self.labels[::-1]))
        return list(dict.fromkeys(label for end in ends for label in end))

    def _suggestion(self) -> str:
        """Return arguments for the user to edit: the likeliest order, and what is missing."""
        left_out = [label for label in self.labels if is_non_answer(label)]
        answers = [label for label in self.labels if label not in left_out]
        answers = [answers[k] for k in worded_order(answers) or range(len(answers))]
        shown = repr(answers) if len(answers) <= 60 else "[...]"
        return f"categories={shown}, missing={left_out!r}" if left_out else f"categories={shown}"

    def order(self, method: str) -> str:
        """Return the order as text, for a method that needs one. Warn if it is only a guess."""
        if self.basis is OrderSource.UNKNOWN:
            raise TableError(
                f"{method} needs ordered categories, and {self.conflict}. Pass categories=[...] "
                "to set the order."
            )
        texts = self.texts
        text = " < ".join(texts if len(texts) <= 60 else [*texts[:5], "…", *texts[-5:]])
        if self.basis is OrderSource.ALPHABETICAL:
            warn(
                Cause.ALPHABETICAL_ORDER,
                f"{method} needs ordered categories and used the alphabetical order: {text}.",
                f"To set the order, edit and pass {self._suggestion()}.",
            )
        elif self.conflict:
            warn(
                Cause.LABELS,
                f"{method} used the order {text}, but {self.conflict}.",
                "Pass categories=[...] to set it.",
            )
        elif not (self.mapped_scores or self.has_stated_scores) and (ends := self.non_answers):
            warn(
                Cause.LABELS,
                f"{method} ranked {listing(ends)} as an end of the scale ({text}).",
                f"To leave such answers out, pass missing={ends!r}.",
            )
        return text

    def scored(self, scores: Mapping[LabelKey, float]) -> Scale:
        """The same scale, with the scores of a mapping."""
        if absent := [
            x for key, x in zip(self.keys, self.labels, strict=True) if key not in scores
        ]:
            raise TableError(
                f"scores= has no score for {listing(absent)}. Give every category one."
            )
        return replace(self, mapped_scores=tuple(scores[key] for key in self.keys))

    def scores(self, given: Any, used_by: str | None = None) -> Floats:
        """Return the given scores, or else the numbers in the labels, or else 1, ..., r.

        `used_by` names a method whose result depends on them, and which warns of assumed gaps.
        """
        if isinstance(given, Indicator):
            return np.where(np.arange(len(self)) == given.category, 1.0, 0.0)
        if given is not None:
            return checked_scores(self.mapped_scores or given, self.labels)
        equal = np.arange(1.0, len(self) + 1)
        values = np.array(self.spacing or codes_in(self.keys) or equal, dtype=float)
        if used_by and self.has_assumed_gaps:
            warn(
                Cause.LABELS,
                f"{used_by} scored {' < '.join(self.texts)} as {', '.join(map(text_of, values))}, "
                "leaving room for the points of the usual scale that nobody chose.",
                f"Pass scores={list(map(int, values))} to confirm that, or "
                f"scores={list(map(int, equal))} if those points were not offered.",
            )
        elif used_by and self.spacing and not self.has_stated_scores:
            self._warn_of_odd_codes(used_by, values)
        is_monotone = abs(np.sign(np.diff(values)).sum()) == len(self) - 1
        return values if self.spacing or (np.isfinite(values).all() and is_monotone) else equal

    def _warn_of_odd_codes(self, method: str, codes: Floats) -> None:
        """Warn of codes that make doubtful scores: far outside the rest, or unlike their labels."""
        keys = [key_of(label) for label in self.labels]
        outlying = outlying_codes([key_of(code) for code in codes])
        far = {
            label: text_of(code)
            for label, key, code in zip(self.labels, keys, codes.tolist(), strict=True)
            if code in outlying
            and not (0 <= code <= _USUAL_TOP or is_number(key) or label in self.non_answers)
        }
        if far:
            warn(
                Cause.LABELS,
                f"{method} scored {listing(far)} as {', '.join(far.values())}, far outside the "
                "other codes.",
                f"To leave it out, pass missing={list(far)!r}. To keep it, pass scores=.",
            )
        elif (numbers := codes_in(keys)) and numbers != codes.tolist():
            shown = [key_of(x) for x in numbers]
            warn(
                Cause.LABELS,
                f"{method} scored {listing(self.labels)} by their codes, "
                f"{listing(map(text_of, codes), quote=False)}, which differ from the numbers in "
                "the labels.",
                f"To use those, pass scores={shown}.",
            )


def one_order(
    sequences: Sequence[Sequence[LabelKey]], keys: Iterable[LabelKey]
) -> list[LabelKey] | None:
    """Return the topological order that fits every sequence, if there is exactly one."""
    sorter: TopologicalSorter[LabelKey] = TopologicalSorter(dict.fromkeys(keys, ()))
    for sequence in sequences:
        for earlier, later in pairwise(sequence):
            sorter.add(later, earlier)
    try:
        sorter.prepare()
    except CycleError:
        return None
    order: list[LabelKey] = []
    while len(ready := sorter.get_ready()) == 1:
        order += ready
        sorter.done(*ready)
    return None if ready else order


def _alphabetical(key: LabelKey) -> tuple[bool, Any]:
    return (False, key) if is_number(key) else (True, str(key))


def _is_sorted(axis: Axis, keys: Sequence[LabelKey], labels: Mapping[LabelKey, Any]) -> bool:
    """Whether an axis is in an order that sorting could have made, before or after cleaning."""
    raw = [str(label) for label, key in zip(axis.labels, keys, strict=True) if key in labels]
    kept = [key for key in keys if key in labels]
    sortings: list[list[Any]] = [raw, [x.casefold() for x in raw], [*map(_alphabetical, kept)]]
    return any(values == sorted(values) for values in sortings)


def _agreed(
    sequences: Sequence[tuple[str, Sequence[LabelKey]]],
    labels: Mapping[LabelKey, Any],
    basis: OrderSource,
) -> Scale:
    """Return the order that the named sequences determine, or a scale that says why not."""
    kept = [[key for key in dict.fromkeys(keys) if key in labels] for _, keys in sequences]
    if all(keys == kept[0] for keys in kept) and len(kept[0]) == len(labels):
        return Scale.of(kept[0], labels, basis)
    if order := one_order(kept, labels):
        return Scale.of(order, labels, basis)
    shown = "; ".join(
        f"{name} has {listing(labels[key] for key in keys)}"
        for (name, _), keys in zip(sequences, kept, strict=True)
    )
    return Scale.of(
        labels, labels, OrderSource.UNKNOWN, f"the axes do not determine one order ({shown})"
    )


def worded_order(labels: Sequence[LabelKey]) -> list[int] | None:
    """Return the positions that sort labels by their meaning, if that is certain."""
    known = known_scale(tuple(labels))
    if points := known.points if known else codes_in(labels):
        return sorted(range(len(points)), key=points.__getitem__)
    return band_order(labels)


def _spaced(scale: Scale) -> Scale:
    """Score a scale that has one usual form by its points, if some between them are absent."""
    known = known_scale(scale.keys) if scale.is_ordered else None
    if known is None or not known.has_gaps:
        return scale
    steps = set(np.diff(known.points).tolist())
    if len(steps) == 1 or min(steps) < 0 < max(steps):
        return scale
    spacing = tuple(1.0 + abs(point - known.points[0]) for point in known.points)
    return replace(scale, spacing=spacing, has_assumed_gaps=True)


def _with_stored_scores(scale: Scale, axes: Sequence[Axis]) -> Scale:
    """Apply the scores stored with the labels. A reversed scale keeps their distances."""
    axis = next((x for x in axes if x.spacing and x.spacing.keys() >= set(scale.texts)), None)
    if axis is None or axis.spacing is None or not scale.is_ordered:
        return scale
    scores = np.array([axis.spacing[text] for text in scale.texts], float)
    stored = [text for text in axis.spacing if text in scale.texts]
    if scale.texts == stored[::-1]:
        scores = scores.max() + scores.min() - scores
    elif scale.texts != stored:
        if len(set(np.diff(sorted(scores)))) == 1:
            return scale
        shown = ", ".join(f"{text} = {axis.spacing[text]:g}" for text in stored)
        return replace(scale, conflict=f"the stored scores ({shown}) do not fit it")
    return replace(scale, spacing=tuple(scores.tolist()), has_assumed_gaps=axis.has_assumed_gaps)


def _inferred(
    axes: Sequence[Axis], labels: Mapping[LabelKey, Any], found: Sequence[Sequence[LabelKey]]
) -> Scale:
    if any(axis.has_conflicting_order for axis in axes):
        why = "the table that this came from had no one order"
        return Scale.of(labels, labels, OrderSource.UNKNOWN, why)
    if any(all(isinstance(key, kind) for key in labels) for kind in _SORTABLE):
        return Scale.of(sorted(labels), labels, OrderSource.NATURAL)  # type: ignore[type-var]
    given = [(axis, keys) for axis, keys in zip(axes, found, strict=True) if axis.has_positions]
    if not all(_is_sorted(axis, keys, labels) for axis, keys in given):
        return _spaced(
            _agreed([(axis.name, keys) for axis, keys in given], labels, OrderSource.GIVEN)
        )
    keys = sorted(labels, key=_alphabetical)
    strays = [key for key in keys if is_missing_word(key)]  # which have their own warning
    answers = [key for key in keys if key not in strays]
    if len(answers) > 1 and (order := worded_order(answers)) is not None:
        return _spaced(
            Scale.of([*(answers[k] for k in order), *strays], labels, OrderSource.WORDED)
        )
    return Scale.of(keys, labels, OrderSource.ALPHABETICAL)


def _against_stored(scale: Scale, axes: Sequence[Axis]) -> Scale:
    """Mark an order as uncertain if it contradicts the one stored with the labels."""
    for stored in (axis.stored for axis in axes if axis.stored):
        places = [scale.texts.index(text) for text in stored if text in scale.texts]
        if places != sorted(places) and scale.is_ordered:
            return replace(scale, conflict=f"the table was stored with {' < '.join(stored)}")
    return scale


def _against_meaning(scale: Scale, axes: Sequence[Axis]) -> Scale:
    """Mark a declared order as uncertain if it is alphabetical, and the words say otherwise."""
    if not scale.is_ordered or all(axis.is_confirmed for axis in axes):
        return scale
    answers = [x for x in scale.texts if not (is_non_answer(x) or is_missing_word(x))]
    order = worded_order([key_of(x) for x in answers]) if is_alphabetical(scale.texts) else None
    if order is None or order == sorted(order):
        return scale
    meant = " < ".join(answers[k] for k in order)
    return replace(scale, conflict=f"that is alphabetical, and the labels suggest {meant}")


def infer_order(
    axes: Sequence[Axis],
    labels: Mapping[LabelKey, Any],
    found: Sequence[Sequence[LabelKey]],
    declared: Sequence[Sequence[LabelKey]],
    codes: Mapping[LabelKey, float],
) -> Scale:
    """Apply the first rule that fits: declared, codes, natural, as given, meaning, alphabet."""
    named = [(axis.name, keys) for axis, keys in zip(axes, declared, strict=True) if keys]
    points: dict[LabelKey, Any] = {key: codes.get(key, key) for key in labels}
    if codes and all(map(is_number, points.values())):
        by_code = sorted(labels, key=points.__getitem__)
        if all(one_order([by_code, [x for x in keys if x in labels]], labels) for _, keys in named):
            named = [("the codes", by_code)]
    if named:
        scale = _agreed(named, labels, OrderSource.DECLARED)
        return _with_stored_scores(_against_meaning(scale, axes), axes)
    return _against_stored(_with_stored_scores(_inferred(axes, labels, found), axes), axes)
