"""Match the variables' axes by label, to one set of categories."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ... import _limits
from ..._errors import TableError, listing, warn
from ..._stats.numerics.arrays import Indices
from .axes import Axis
from .category_options import Choices
from .labels import Key, Span, key_of, trimmed
from .left_out import ASKED, BLANK, UNLISTED, labels_at
from .order import Basis, Scale, infer_order

_READ_AS_NAN = frozenset({"None", "NA", "N/A", "n/a", "NULL", "null", "#N/A", "#NA"})


@dataclass(frozen=True)
class Matched:
    """The categories, and where each label of each axis goes."""

    scale: Scale
    positions: Sequence[Indices]
    notes: list[str]
    """What was assumed without a warning."""


def _case_map(sources: Sequence[Sequence[Key]], settled: set[Key]) -> dict[Key, Key]:
    """Join spellings that differ in case, unless one list of labels has two of them."""
    spellings: dict[str, dict[Key, None]] = defaultdict(dict)
    for keys in sources:
        for key in keys:
            if isinstance(key, str):
                spellings[key.casefold()][key] = None
    same: dict[Key, Key] = {}
    undeclared: list[Key] = []
    for variants in (found for found in spellings.values() if len(found) > 1):
        if all(len(variants.keys() & set(keys)) < 2 for keys in sources):
            same.update(dict.fromkeys(variants, next(iter(variants))))
        elif not variants.keys() <= settled:
            undeclared += variants
    if undeclared:
        warn(
            f"The labels {listing(undeclared)} differ only in case and were kept apart. If they "
            "are one category, clean them first; if not, list them in categories=."
        )
    return same


def _check_distinct(labels: Sequence[Any], keys: Sequence[Key], where: str) -> None:
    counts = Counter(keys)
    repeated = [x for x, key in zip(labels, keys, strict=True) if counts[key] > 1 or key is None]
    if repeated:
        raise TableError(
            f"{where} has repeated or empty labels: {listing(repeated)}. List each once."
        )


def check_duplicates(axis: Axis) -> None:
    """Refuse an axis on which the very same label stands twice."""
    if not axis.index.is_unique:
        repeated = axis.index[axis.index.duplicated()].unique()
        if labels := [label for label in repeated.tolist() if key_of(label) is not None]:
            raise TableError(
                f"{axis.name!r} has duplicate labels: {listing(labels)}. Add them "
                "up first, as with "
                ".groupby(level=0).sum(). For respondent rows, use .ctab.survey([...])."
            )


def _warn_merged_numerals(axis: Axis) -> None:
    spellings: dict[Key, set[str]] = defaultdict(set)
    for label, key in zip(axis.labels, axis.keys, strict=True):
        if isinstance(label, str) and isinstance(key, int | float):
            spellings[key].add(trimmed(label))
    if merged := [x for found in spellings.values() if len(found) > 1 for x in sorted(found)]:
        warn(
            f"In {axis.name!r}, labels that are the same number were merged: {listing(merged)}. "
            "If they are different categories, rename them."
        )


def _check_connected(axes: Sequence[Axis], kept: Sequence[set[Key]]) -> None:
    """Every variable must be linked to the others by labels that they share."""
    reached, apart = set(kept[0]), list(range(len(axes)))
    while linked := [k for k in apart if kept[k] & reached]:
        reached.update(*(kept[k] for k in linked))
        apart = [k for k in apart if k not in linked]
    if apart:
        shown = "; ".join(f"{a.name} has {listing(a.labels)}" for a in axes[:4])
        raise TableError(
            f"The variables have no common labels: {shown}. For a grouping dimension pass by=. "
            "If the labels are in a column, read the file with index_col=0. For respondent rows "
            "use .ctab.survey([...]). After pd.qcut, cut both variables with common bins. If the "
            "labels are right, list them all in categories=."
        )


def _check_bins(labels: Mapping[Key, Any]) -> None:
    spans = sorted(key for key in labels if isinstance(key, Span))
    for low, high in pairwise(spans):
        if low.right > high.left:
            raise TableError(
                f"The intervals {labels[low]} and {labels[high]} overlap, so the variables have no "
                "common categories. Cut them with common bins, not with pd.qcut on each."
            )


def check_lost_words(axes: Sequence[Axis], choices: Choices) -> None:
    """Refuse a table in which a file reader has turned a real label into NaN on one axis."""
    words = {key for axis in axes for key in axis.keys if key in _READ_AS_NAN}
    for axis in axes:
        lost = [word for word in words if word not in axis.keys and not choices.silences(word)]
        if lost and axis.index.hasnans and not choices.silences(None):
            raise TableError(
                f"{axis.name!r} has a NaN label where another axis has "
                f"{listing(sorted(map(str, lost)))}. "
                "pandas reads that word as NaN: read the file with keep_default_na=False. If it "
                "is no answer, list it in missing=; if the NaN is, pass missing=[float('nan')]."
            )


def _category_labels(sources: Sequence[tuple[Sequence[Any], Sequence[Key]]]) -> dict[Key, Any]:
    """The first spelling of each key, but a number rather than its text."""
    labels: dict[Key, Any] = {}
    for spellings, keys in sources:
        for label, key in zip(spellings, keys, strict=True):
            if key not in labels or (
                isinstance(labels[key], str) and not isinstance(label, str | bytes)
            ):
                labels[key] = trimmed(label)
    return labels


def match_axes(axes: Sequence[Axis], choices: Choices) -> Matched:
    """Find the categories and their order."""
    listed = choices.order
    spelled = [listed or [], choices.missing, list(choices.scores or ())]
    spelled += [list(axis.declared or ()) for axis in axes]
    raw = [[key_of(label) for label in labels] for labels in spelled]
    same = _case_map(raw + [axis.keys for axis in axes], {key for keys in raw for key in keys})
    wanted, missing, scored, *declared = ([same.get(key, key) for key in keys] for keys in raw)
    found = [[same.get(key, key) for key in axis.keys] for axis in axes]
    dropped = {None, *missing}

    if listed is None:
        for axis, keys in zip(axes, found, strict=True):
            if len(set(keys)) < len(keys):
                _warn_merged_numerals(axis)
        sources = [(axis.labels, keys) for axis, keys in zip(axes, found, strict=True)]
        labels = _category_labels([*zip(spelled[3:], declared, strict=True), *sources])
        _limits.check_categories(len(labels.keys() - dropped), listing(axis.name for axis in axes))
        _check_connected(axes, [{*a, *b} - dropped for a, b in zip(found, declared, strict=True)])
    else:
        _check_distinct(listed, wanted, "scores=" if choices.categories is None else "categories=")
        labels = _category_labels([(listed, wanted)])
        _limits.check_categories(len(labels), "categories=")
    labels = {key: label for key, label in labels.items() if key not in dropped}
    _check_bins(labels)
    if len(labels) < 2:
        raise TableError(
            f"A table needs at least two categories, and this one has {len(labels)} "
            f"({listing(labels.values())}). List the unused ones too in categories=."
        )
    scale = (
        infer_order(axes, labels, found, declared)
        if listed is None
        else Scale.of(labels, labels, Basis.DECLARED)
    )

    place = {key: k for k, key in enumerate(scale.keys)} | {None: BLANK}
    place |= dict.fromkeys(missing, ASKED)
    positions = [np.array([place.get(key, UNLISTED) for key in keys], np.intp) for keys in found]
    if choices.scores is not None:
        scale = scale.scored(dict(zip(scored, choices.scores.values(), strict=True)))
        if choices.categories is None and (unscored := labels_at(axes, positions, UNLISTED)):
            raise TableError(
                f"scores= has no score for {unscored}. Add it, or list it in missing=."
            )
    return Matched(scale, positions, _notes(axes, scale, positions, same))


def _notes(
    axes: Sequence[Axis], scale: Scale, positions: Sequence[Indices], same: dict[Key, Key]
) -> list[str]:
    notes = [f"Labels that differ only in case were matched: {listing(same)}."] if same else []
    for axis, where in zip(axes, positions, strict=True):
        present = set(where.tolist())
        if absent := [label for k, label in enumerate(scale.labels) if k not in present]:
            notes.append(f"{axis.name} never takes {listing(absent)}: counted as zero.")
    return notes
