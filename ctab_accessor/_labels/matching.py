"""Match the variables' axes by label, to one set of categories."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from .. import _limits
from .._diagnostics import Cause, Diagnostic, note, warn
from .._errors import TableError, listing
from .._numerics.arrays import Indices
from .axes import Axis
from .labels import LabelKey, Span, is_number, key_of, text_of, trimmed
from .left_out import ASKED, BLANK, UNLISTED, labels_at
from .mismatch import check_connected
from .missing_codes import warn_of_odd_labels
from .options import CategoryOptions
from .order import OrderSource, Scale, infer_order
from .scoring import scored_by_codes, scored_by_names, with_default_scores, with_nets
from .value_labels import codes_by_key, matched_by_code

_READ_AS_NAN = frozenset({"None", "NA", "N/A", "n/a", "NULL", "null", "#N/A", "#NA"})


@dataclass(frozen=True)
class Matched:
    """The shared scale, and the category of each label of each axis: negative if it is left out."""

    scale: Scale
    positions: Sequence[Indices]
    notes: list[Diagnostic]
    """What was assumed without a warning."""
    one_sided: Sequence[int] = ()
    """The unordered categories that some variable lacks, and that nothing has accounted for."""

    @cached_property
    def leaves_out(self) -> bool:
        """Whether some label is not a category."""
        return not self.is_identity and any(where.min() < 0 for where in self.positions)

    @cached_property
    def is_identity(self) -> bool:
        """Whether every axis has the categories already, in their order."""
        return all(where.tolist() == list(range(len(self.scale))) for where in self.positions)


def _case_map(
    sources: Sequence[Sequence[LabelKey]], settled: set[LabelKey]
) -> dict[LabelKey, LabelKey]:
    """Map spellings that differ in case to one key, unless a single list has two of them."""
    spellings: dict[str, dict[LabelKey, None]] = defaultdict(dict)
    for keys in sources:
        for key in keys:
            if isinstance(key, str):
                spellings[key.casefold()][key] = None
    same: dict[LabelKey, LabelKey] = {}
    undeclared: list[LabelKey] = []
    for variants in (found for found in spellings.values() if len(found) > 1):
        if all(len(variants.keys() & set(keys)) < 2 for keys in sources):
            same.update(dict.fromkeys(variants, next(iter(variants))))
        elif not variants.keys() <= settled:
            undeclared += variants
    if undeclared:
        warn(
            Cause.LABELS,
            f"The labels {listing(undeclared)} differ only in case and were kept apart.",
            "If they are one category, clean them first; if not, list them in categories=.",
        )
    return same


def _check_distinct(labels: Sequence[Any], keys: Sequence[LabelKey], where: str) -> None:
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
    spellings: dict[LabelKey, set[str]] = defaultdict(set)
    for label, key in zip(axis.labels, axis.keys, strict=True):
        if isinstance(label, str) and isinstance(key, int | float):
            spellings[key].add(trimmed(label))
    if merged := [x for found in spellings.values() if len(found) > 1 for x in sorted(found)]:
        warn(
            Cause.LABELS,
            f"In {axis.name!r}, labels that are the same number were merged: {listing(merged)}.",
            "If they are different categories, rename them.",
        )


def _check_bins(labels: Mapping[LabelKey, Any]) -> None:
    spans = sorted(key for key in labels if isinstance(key, Span))
    for low, high in pairwise(spans):
        if low.right > high.left:
            raise TableError(
                f"The intervals {labels[low]} and {labels[high]} overlap, so the variables have no "
                "common categories. Cut them with common bins, not with pd.qcut on each."
            )


def check_lost_words(axes: Sequence[Axis], options: CategoryOptions) -> None:
    """Refuse a table in which a file reader turned a real label, such as "None", into NaN."""
    words = {key for axis in axes for key in axis.keys if key in _READ_AS_NAN}
    for axis in axes:
        lost = [
            word for word in words if word not in axis.keys and not options.lists_as_missing(word)
        ]
        if lost and axis.index.hasnans and not options.lists_as_missing(None):
            raise TableError(
                f"{axis.name!r} has a NaN label where another axis has "
                f"{listing(sorted(map(str, lost)))}. "
                "pandas reads that word as NaN: read the file with keep_default_na=False. If it "
                "is no answer, list it in missing=; if the NaN is, pass missing=[float('nan')]."
            )


def _category_labels(
    sources: Sequence[tuple[Sequence[Any], Sequence[LabelKey]]],
) -> dict[LabelKey, Any]:
    """Return the label to show for each key: its first spelling, but a number before its text."""
    labels: dict[LabelKey, Any] = {}
    for spellings, keys in sources:
        for label, key in zip(spellings, keys, strict=True):
            if key not in labels or (
                isinstance(labels[key], str) and not isinstance(label, str | bytes)
            ):
                labels[key] = trimmed(label)
    return labels


class _Keys:
    """Turns labels into keys, allowing for the case, names and merges of one call's options."""

    def __init__(self, axes: Sequence[Axis], options: CategoryOptions) -> None:
        lists = [options.order or [], *(axis.declared or () for axis in axes)]
        # Texts such as "011" and "11" are one number, unless both are declared.
        spellings = Counter(
            (k, key_of(text))
            for k, labels in enumerate(lists)
            for text in {trimmed(x) for x in labels if isinstance(x, str)}
        )
        self.literal = {
            key for (_, key), count in spellings.items() if count > 1 and is_number(key)
        }
        self.same: dict[LabelKey, LabelKey] = {}
        self.merged: dict[LabelKey, LabelKey] = {}
        raw = [
            self(x) for x in (*lists, options.missing, options.scores or (), options.names or ())
        ]
        self.same = _case_map(
            raw + [self.of(axis) for axis in axes], {key for keys in raw for key in keys}
        )
        if options.names is not None:
            # A category has the key of its first code, and goes by its name too.
            codes = self(lists[0])
            names = self(options.names)
            first = dict(zip(reversed(names), reversed(codes), strict=True))
            self.merged = first | {code: first[x] for code, x in zip(codes, names, strict=True)}

    def _translated(self, labels: Iterable[Any], keys: list[LabelKey]) -> list[LabelKey]:
        if self.literal:
            pairs = zip(labels, keys, strict=True)
            keys = [text_of(trimmed(x)) if key in self.literal else key for x, key in pairs]
        for table in (self.same, self.merged):
            keys = [table.get(key, key) for key in keys] if table else keys
        return keys

    def __call__(self, labels: Collection[Any]) -> list[LabelKey]:
        return self._translated(labels, [key_of(label) for label in labels])

    def of(self, axis: Axis) -> list[LabelKey]:
        return self._translated(axis.labels, axis.keys)


def match_axes(axes: Sequence[Axis], options: CategoryOptions) -> Matched:
    """Find the categories and their order."""
    defaults = options.default_scores if options.scores is None else None
    if isinstance(defaults, dict):
        options = replace(options, scores=defaults)
    lists_numbers = bool(options.order) and all(is_number(key_of(x)) for x in options.order or ())
    axes, options = matched_by_code(axes, options)
    listed = options.order
    keys_of = _Keys(axes, options)
    codes = codes_by_key(axes)
    codes = dict(zip(keys_of(list(codes)), codes.values(), strict=True))
    missing = keys_of(options.missing)
    found = [keys_of.of(axis) for axis in axes]
    orders = [axis.declared or () for axis in axes]
    declared = [keys_of(order) for order in orders]
    dropped = {None, *missing}

    if listed is None:
        for axis, keys in zip(axes, found, strict=True):
            if len(set(keys)) < len(keys) and not keys_of.literal:
                _warn_merged_numerals(axis)
        sources = [(axis.labels, keys) for axis, keys in zip(axes, found, strict=True)]
        labels = _category_labels([*zip(orders, declared, strict=True), *sources])
        _limits.check_categories(len(labels.keys() - dropped), listing(axis.name for axis in axes))
        kept = [{*a, *b} - dropped for a, b in zip(found, declared, strict=True)]
        check_connected(axes, kept, codes)
    else:
        if options.names is None:
            where = "scores=" if options.categories is None else "categories="
            _check_distinct(listed, keys_of(listed), where)
        labels = _category_labels([(options.names or listed, keys_of(listed))])
        _limits.check_categories(len(labels), "categories=")
    labels = {key: label for key, label in labels.items() if key not in dropped}
    _check_bins(labels)
    if len(labels) < 2:
        raise TableError(
            f"A table needs at least two categories, and this one has {len(labels)} "
            f"({listing(labels.values())}). List the unused ones too in categories=."
        )
    unexplained: list[LabelKey] = []
    if listed is None:
        unexplained = warn_of_odd_labels(
            axes, found, labels, {x for keys in declared for x in keys}, codes
        )
        scale = infer_order(axes, labels, found, declared, codes)
    else:
        scale = Scale.of(labels, labels, OrderSource.DECLARED)
    if options.scores is None and not (lists_numbers and all(map(is_number, scale.keys))):
        scale = scored_by_codes(scale, codes, as_listed=lists_numbers)
    if options.names is not None:
        is_merged = len(set(map(key_of, options.names))) < len(options.names)
        scale = scored_by_names(scale, is_merged=is_merged)

    place = {key: k for k, key in enumerate(scale.keys)} | {None: BLANK}
    place |= dict.fromkeys(missing, ASKED)
    positions = [np.array([place.get(key, UNLISTED) for key in keys], np.intp) for keys in found]
    if options.scores is not None:
        scale = scale.scored(
            dict(zip(keys_of(options.scores), options.scores.values(), strict=True))
        )
        if options.categories is None and (unscored := labels_at(axes, positions, UNLISTED)):
            raise TableError(
                f"scores= has no score for {unscored}. Add it, or list it in missing=."
            )
    if defaults is not None:
        scale = with_default_scores(scale, defaults)
    if options.nets:
        scale = with_nets(scale, options, keys_of)
    notes = _notes(axes, scale, positions, keys_of.same)
    return Matched(scale, positions, notes, [place[key] for key in unexplained])


def _notes(
    axes: Sequence[Axis], scale: Scale, positions: Sequence[Indices], same: dict[LabelKey, LabelKey]
) -> list[Diagnostic]:
    """Return notes on what matching the labels assumed."""
    notes = (
        [note(f"Labels that differ only in case were matched: {listing(same)}.")] if same else []
    )
    for axis, where in zip(axes, positions, strict=True):
        present = set(where.tolist())
        if absent := [label for k, label in enumerate(scale.labels) if k not in present]:
            finding = f"{axis.name} never takes {listing(absent)}: counted as zero."
            notes.append(Diagnostic(Cause.ABSENT_CATEGORY, finding, reworded=""))
    if scale.basis is OrderSource.WORDED:
        order = " < ".join(scale.texts)
        notes.append(note(f"The order was taken from the meaning of the labels: {order}."))
    if scale.has_assumed_gaps and scale.basis is not OrderSource.DECLARED:
        scores = ", ".join(map(text_of, scale.scores(None)))
        notes.append(
            note(f"Some points of the usual scale are absent, so the default scores are {scores}.")
        )
    return notes
