"""The default scores, the order and the nets that codes, mappings and questions state."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._diagnostics import Cause, warn
from .._errors import TableError, listing
from .bands import codes_in
from .labels import LabelKey, is_number, key_of
from .options import CategoryOptions
from .order import Scale


def scored_by_names(scale: Scale, *, is_merged: bool) -> Scale:
    """Score the categories that a mapping has named.

    Names that are numbers are the scores, and give the order. Otherwise the codes stay the scores,
    unless some were merged.
    """
    names: list[Any] = [key_of(x) for x in scale.labels]
    if not all(map(is_number, names)):
        scores = np.arange(1.0, len(scale) + 1) if is_merged else scale.scores(None)
        return replace(scale, spacing=tuple(scores.tolist()))
    order = sorted(range(len(names)), key=names.__getitem__)
    return replace(
        scale,
        keys=tuple(scale.keys[k] for k in order),
        labels=tuple(scale.labels[k] for k in order),
        spacing=tuple(float(names[k]) for k in order),
    )


def scored_by_codes(scale: Scale, codes: Mapping[LabelKey, float], *, as_listed: bool) -> Scale:
    """Score labelled values by their codes. A scale that was reversed keeps their distances.

    `as_listed` says that the user listed the codes themselves, which are then never reflected.
    """
    found: list[Any] = [codes.get(key, key) for key in scale.keys]
    if codes.keys().isdisjoint(scale.keys) or not scale.is_ordered or codes_in(scale.keys) == found:
        return scale
    if lost := [x for x, code in zip(scale.labels, found, strict=True) if not is_number(code)]:
        if any(is_number(code) and code != k for k, code in enumerate(found, 1)):
            warn(
                Cause.LABELS,
                f"The code of {listing(lost)} is not known, as after pd.crosstab(margins=True), so "
                "the file's codes are not the scores.",
                "To set them, pass scores={label: code, ...}.",
            )
        return scale
    scores = np.array(found, float)
    steps = np.diff(scores)
    if steps.max() < 0 and not as_listed:
        scores = scores.max() + scores.min() - scores
    elif steps.min() < 0 < steps.max():
        return scale
    return replace(scale, spacing=tuple(scores.tolist()), has_assumed_gaps=False)


def with_default_scores(scale: Scale, scores: Any) -> Scale:
    """Make a question's scores the default ones. A mapping has been applied to the scale."""
    spacing = tuple(scale.scores(scores).tolist())
    return replace(
        scale, spacing=spacing, mapped_scores=None, has_stated_scores=True, has_assumed_gaps=False
    )


def with_nets(
    scale: Scale, options: CategoryOptions, keys_of: Callable[[list[Any]], list[LabelKey]]
) -> Scale:
    """Find the categories of each net: by the labels that results show, or else by their codes."""
    by_label = {key_of(label): k for k, label in enumerate(scale.labels)}
    by_key = {key: k for k, key in enumerate(scale.keys)}
    nets = []
    for name, labels in options.nets.items():
        if key_of(name) in by_label:
            raise TableError(f"The net {name!r} has the name of a category. Rename it.")
        found = [
            by_label.get(key_of(label), by_key.get(key))
            for label, key in zip(labels, keys_of(labels), strict=True)
        ]
        absent = [key_of(x) for x, k in zip(labels, found, strict=True) if k is None]
        # A number may be a point that nobody chose. A word is more often misspelt.
        doubtful = [x for x in absent if not (is_number(x) or options.lists_as_missing(x))]
        if doubtful or len(absent) == len(labels):
            warn(
                Cause.LABELS,
                f"The net {name!r} lists {listing(doubtful or absent)}, which is none of the "
                f"categories ({listing(scale.labels)}), and counts for nothing.",
                "Correct it or, if nobody chose it, list it in categories=.",
            )
        nets.append((name, tuple(k for k in found if k is not None)))
    return replace(scale, nets=tuple(nets))
