"""What this library's arrays remember, in attributes that netCDF can hold. Users store them.

On a variable's coordinate, each as JSON:

- ``ctab_order``: the labels in order as text, or [] if there was no one order.
- ``ctab_labels``: with [], the labels as they stood, so that a rearrangement can be seen.
- ``ctab_scores``: the default scores, where they are neither the labels nor 1, ..., r.

A grouping's coordinate has ``ctab_role``. The array or frame itself may have ``ctab_notes``, a list
of texts, and ``ctab_diagnostics``, the records behind them.
Either kind of coordinate may have ``ctab_caveats``, a list of what later analyses must warn of.
An array that was counted from long data has the name of the answers in ``ctab_question``, and that
of the waves in ``ctab_wave``. ``ctab_titles`` lists pairs of a column and its variable label.
"""

from __future__ import annotations

import json
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from .._diagnostics import Cause, Diagnostic
from .axes import Axis
from .labels import is_number, key_of, text_of
from .migration import migrated_note
from .order import OrderSource, Scale

_Attributes = Mapping[Hashable, Any]
_GROUP = "group"
_GROUP_WITH_BLANK = "group, blank included"
_ASSUMED_GAPS = "assumed gaps"
_SHARED_SUBJECTS = "shared subjects"
_DOUBTFUL_ORDER = "doubtful order"
_MAY_BE_GROUPING = "may be a grouping"


def _written(**lists: Sequence[Any]) -> dict[str, str]:
    return {f"ctab_{name}": json.dumps(list(x), ensure_ascii=False) for name, x in lists.items()}


def _read(attrs: _Attributes, name: str) -> list[Any] | None:
    try:
        stored = json.loads(attrs.get(f"ctab_{name}", "null"))
    except (TypeError, ValueError):
        return None
    return stored if isinstance(stored, list) else None


def of_order(texts: Sequence[str]) -> dict[str, str]:
    """The attributes that store an order."""
    return _written(order=texts)


def of_scale(scale: Scale, *, may_be_grouping: bool = False) -> dict[str, str]:
    """The attributes of a variable."""
    if scale.basis is OrderSource.ALPHABETICAL:
        return {}
    if not scale.is_ordered:
        return _written(order=[], labels=scale.texts)
    scores = _written(scores=scale.spacing) if scale.spacing else {}
    holds = {
        _ASSUMED_GAPS: scale.has_assumed_gaps,
        _DOUBTFUL_ORDER: bool(scale.conflict),
        _MAY_BE_GROUPING: may_be_grouping,
    }
    caveats = [caveat for caveat in holds if holds[caveat]]
    return of_order(scale.texts) | scores | (_written(caveats=caveats) if caveats else {})


def of_grouping(axis: Axis) -> dict[str, str]:
    """The attributes of a grouping."""
    caveats = _written(caveats=[_SHARED_SUBJECTS]) if axis.shares_subjects else {}
    return {"ctab_role": _GROUP_WITH_BLANK if axis.keeps_blank else _GROUP} | caveats


def is_grouping(attrs: _Attributes) -> bool:
    """Whether a coordinate is that of a grouping."""
    return "ctab_role" in attrs


def of_notes(notes: Sequence[Diagnostic]) -> dict[str, str]:
    """The attributes that store what was dropped or assumed."""
    if not notes:
        return {}
    records = [
        {"code": x.cause.name, "finding": x.finding, "advice": x.advice, "reworded": x.reworded}
        for x in notes
    ]
    return _written(notes=[x.message for x in notes], diagnostics=records)


def _diagnostic(record: Any) -> Diagnostic | None:
    """Return a stored record, or None if it is not one."""
    try:
        return Diagnostic(
            Cause[record["code"]], record["finding"], record["advice"], record["reworded"]
        )
    except (KeyError, TypeError):
        return None


def notes_in(attrs: _Attributes) -> list[Diagnostic]:
    """What was dropped or assumed when the object was made."""
    if not attrs:
        return []
    records = filter(None, map(_diagnostic, _read(attrs, "diagnostics") or ()))
    by_text = {record.message: record for record in records}
    texts = map(str, _read(attrs, "notes") or ())
    return [by_text.get(text) or migrated_note(text) for text in texts]


class Naming(NamedTuple):
    """What a report calls the data."""

    question: str = ""
    wave: str = ""
    """For long data, the names of the columns of answers and of waves."""
    titles: Mapping[str, str] = {}
    """The variable labels that a file gave its columns."""

    @classmethod
    def stored_in(cls, attrs: _Attributes) -> Naming:
        """Read the attributes of a frame or an array."""
        pairs = (x for x in _read(attrs, "titles") or () if isinstance(x, list) and len(x) == 2)
        question, wave = (str(attrs.get(f"ctab_{x}", "")) for x in ("question", "wave"))
        return cls(question, wave, {str(name): str(title) for name, title in pairs})

    def attributes(self) -> dict[str, str]:
        """Return the attributes that store it."""
        names = {"ctab_question": self.question, "ctab_wave": self.wave}
        titles = _written(titles=list(self.titles.items())) if self.titles else {}
        return {key: name for key, name in names.items() if name} | titles


def _places(axis: Axis, stored: Sequence[Any]) -> list[int | None]:
    by_text = {str(text): k for k, text in enumerate(stored)}
    by_key = {key_of(text): k for k, text in enumerate(stored)}
    return [
        by_text.get(text_of(x), by_key.get(key))
        for x, key in zip(axis.labels, axis.keys, strict=True)
    ]


def restored(axis: Axis, attrs: _Attributes) -> Axis:
    """Return an axis with the order and the scores that its coordinate's attributes hold.

    The stored order stands when labels are selected or sorted, since xarray sorts them as it
    aligns. Any other arrangement of text, its reverse included, is the user's own, and replaces it.
    """
    caveats = _read(attrs, "caveats") or ()
    if is_grouping(attrs):
        keeps_blank = attrs["ctab_role"] == _GROUP_WITH_BLANK
        return replace(axis, keeps_blank=keeps_blank, shares_subjects=_SHARED_SUBJECTS in caveats)
    order = _read(attrs, "order")
    if order is None:
        return axis
    stood = order or _read(attrs, "labels")
    if stood is None:
        return replace(axis, has_conflicting_order=True)
    if order and len(scores := _read(attrs, "scores") or ()) == len(order):
        spacing = dict(zip(map(str, order), scores, strict=True))
        axis = replace(axis, spacing=spacing, has_assumed_gaps=_ASSUMED_GAPS in caveats)
    places = _places(axis, stood)
    if _MAY_BE_GROUPING in caveats and None not in places:
        axis = replace(axis, numbers=places)
    known = [place for place in places if place is not None]
    ascending = axis.index.is_monotonic_increasing
    descending = axis.index.is_monotonic_decreasing
    is_sorted = ascending or (descending and known != sorted(known)[::-1])
    has_meaning = axis.holds_text and not (is_sorted or all(map(is_number, axis.keys)))
    if has_meaning and known != sorted(known):
        return axis
    if not order:
        return replace(axis, has_conflicting_order=len(known) > 1)
    if len(known) < len(places):
        return replace(axis, stored=list(map(str, order)))
    declared = [
        label for _, label in sorted(zip(known, axis.labels, strict=True), key=lambda x: x[0])
    ]
    return replace(axis, declared=declared, is_confirmed=_DOUBTFUL_ORDER not in caveats)
