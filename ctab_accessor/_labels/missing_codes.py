"""Warn of labels that were read as categories, and are probably something else.

They may be missing-value codes, summary rows, or one answer under two spellings. Listing them in
`categories=` silences the warning.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from itertools import pairwise
from typing import Any

import numpy as np

from .._diagnostics import Cause, warn
from .._errors import listing
from .._numerics.arrays import Floats
from .axes import Axis
from .bands import band_order, codes_in
from .labels import LabelKey, is_number, key_of
from .sets import is_set
from .vocabulary import is_no_data, known_scale, listed, plain

_MARKUP = re.compile(r"\.$|\*\*|</?[a-z]+>|&nbsp;|\x00|\x1b\[[\d;]*m")
_FREQUENT_COUNT = 10
_FREQUENT_SHARE = 0.05
"""Chance puts ten answers all in one of two variables about once in 500 times."""
_MISSING_CODE = re.compile(r"9*[789]|9+[56]|(\d)\1+")


def is_missing_word(key: LabelKey) -> bool:
    """Return whether a label, such as R's "NA", often stands for no answer at all."""
    return isinstance(key, str) and (plain(key) in listed("maybe_missing") or is_no_data(key))


def _far(run: Sequence[float], codes: Sequence[float]) -> bool:
    """Return whether some codes lie as far outside a run of values as missing-value codes do."""
    step = max(b - a for a, b in pairwise(run))
    gap = codes[0] - run[-1] if codes[0] > run[-1] else run[0] - codes[-1]
    if gap >= max(10, 5 * (run[-1] - run[0])) and step == 1 and len(run) > len(codes) + 1:
        return True
    if codes[-1] < 0 <= run[0]:
        return gap > 2 * step or (step == 1 < gap and run[-1] >= 2 - codes[0])
    usual = all(_MISSING_CODE.fullmatch(str(abs(code))) for code in codes)
    return usual and (gap > 2 * step or (step == 1 < gap and list(codes) == [7, 9]))


def outlying_codes(keys: Sequence[LabelKey]) -> list[Any]:
    """Return the whole numbers that look like missing-value codes, such as 9 beside 1 to 5."""
    values: list[Any] = sorted(key for key in keys if is_number(key))
    if len(values) < 3 or values[-1] - values[0] < len(values):
        return []
    for outside in range(min(len(values) - 2, 8), 0, -1):
        for low in range(outside + 1):
            high = len(values) - (outside - low)
            ends = [end for end in (values[:low], values[high:]) if end]
            whole = all(isinstance(code, int) for end in ends for code in end)
            if whole and all(_far(values[low:high], end) for end in ends):
                return [code for end in ends for code in end]
    return []


def exclusive_pairs(
    found: Sequence[Sequence[LabelKey]], undeclared: Sequence[LabelKey]
) -> list[tuple[LabelKey, LabelKey]]:
    """Pair labels that no variable has both of, each with the most similar such label."""
    sets = [set(keys) for keys in found]
    partial = [key for key in undeclared if not all(key in own for own in sets)]
    has = np.array([[key in own for key in partial] for own in sets], np.float32)
    apart = (has.T @ has == 0) & np.outer(has.any(axis=0), has.any(axis=0))
    first = has.argmax(axis=0) if len(partial) else has
    candidates = [(i, j) for i, j in np.argwhere(apart)[:400].tolist() if first[i] < first[j]]

    def likeness(pair: tuple[int, int]) -> float:
        a, b = (partial[k] for k in pair)
        places = [list(found[first[k]]).index(partial[k]) for k in pair]
        return SequenceMatcher(None, plain(a), plain(b)).ratio() + 0.3 * (places[0] == places[1])

    pairs = []
    used = set[int]()
    for pair in sorted(candidates, key=likeness, reverse=True):
        if used.isdisjoint(pair):
            used.update(pair)
            pairs.append((partial[pair[0]], partial[pair[1]]))
    return pairs


def is_short_scale(keys: Sequence[Any]) -> bool:
    """Return whether labels are whole numbers that fit on a scale as long as one from 0 to 10."""
    return bool(keys) and all(isinstance(x, int) for x in keys) and max(keys) - min(keys) <= 10


def _is_one_scale(keys: Sequence[Any]) -> bool:
    """Return whether labels are a run of numbers, or the points of one scale."""
    if all(map(is_number, keys)):
        return len({round(b - a, 9) for a, b in pairwise(sorted(keys))}) == 1
    return bool(known_scale(tuple(keys)) or codes_in(keys))


def _warn_of_tick_boxes(texts: Sequence[str]) -> None:
    """Warn of answers that each list the options that were ticked."""
    fix = "To get a result for each option, use questionnaire with ct.Question(..., multiple={!r})."
    for separator in ";|,":
        lists = {text: [x.strip() for x in text.split(separator)] for text in texts}
        uses = Counter(option for options in lists.values() for option in set(options))
        by_choices = defaultdict(list)
        for text, options in lists.items():
            if len(options) > 1:
                by_choices[frozenset(options)].append(text)
        if same := next((x for x in by_choices.values() if len(x) > 1), None):
            warn(
                Cause.LABELS,
                f"{listing(same)} list one set of choices, and were counted as different "
                "categories.",
                f"{fix.format(separator)} If they are rankings, list them all in categories=.",
            )
            return
        # "Yes, often" is no list: its parts never stand alone, nor change their places.
        firsts = {options[0] for options in lists.values()}
        if combined := [
            text
            for (text,) in by_choices.values()
            if all(uses[x] > 1 for x in lists[text]) and not firsts.isdisjoint(lists[text][1:])
        ]:
            warn(
                Cause.LABELS,
                f"Answers such as {combined[0]!r} list several options, and each combination was "
                "counted as a category of its own.",
                f"{fix.format(separator)} If that is meant, list them all in categories=.",
            )
            return


def warn_of_one_sided(
    labels: Sequence[Any], variables: Sequence[str], counts: Floats, candidates: Sequence[int]
) -> None:
    """Warn of frequent labels that some variable never has. `counts` is (variables, labels)."""
    least = np.maximum(_FREQUENT_COUNT, _FREQUENT_SHARE * counts.sum(axis=1)).round(6)
    for k in candidates:
        column = counts[:, k].round(6)
        if column.min() == 0 and (column >= least).any():
            has, lacks = (variables[int(at)] for at in (column.argmax(), column.argmin()))
            warn(
                Cause.LABELS,
                f"{labels[k]!r} is frequent in {has} and never occurs in {lacks}. It was counted "
                "as a category.",
                f"If it stands for no answer, pass missing={[labels[k]]!r}. If not, list them all "
                "in categories=.",
            )


def warn_of_odd_labels(
    axes: Sequence[Axis],
    found: Sequence[Sequence[LabelKey]],
    labels: Mapping[LabelKey, Any],
    declared: set[LabelKey],
    codes: Mapping[LabelKey, float],
) -> list[LabelKey]:
    """Warn of the labels that were not declared and do not look like categories.

    `codes` are those of labelled values. Return the other unordered labels that some variable
    lacks, which only the counts can judge.
    """
    if any(map(is_set, labels)):  # of which most are rare, so that each rater has some alone
        return []
    undeclared = [key for key in labels if key not in declared]
    unlabelled = {key for keys in found for key in keys if codes.get(key) == key}
    strays = [
        key
        for key in outlying_codes([key_of(codes.get(key, key)) for key in labels])
        if key in unlabelled or key in undeclared
    ]
    words = [key for key in undeclared if is_missing_word(key)]
    texts = {key for key in labels if isinstance(key, str)}
    lines = [
        key
        for key in undeclared
        if plain(key) in listed("summaries") and sum(key in keys for keys in found) == 1
    ]
    if marked_up := [
        x
        for x in undeclared
        if x in texts and (bare := _MARKUP.sub("", str(x))) != x and bare in texts
    ]:
        warn(
            Cause.LABELS,
            f"{listing(marked_up)} differs from another label only by a full stop or by markup, "
            "and was counted apart.",
            "If they are one answer, rename it. If not, list them all in categories=.",
        )
    for keys, why in (
        (lines, "looks like a summary of the table"),
        (strays, "lies far outside the other codes, as a code for a missing answer does"),
        (words, "often stands for a missing answer"),
    ):
        if shown := [labels[key] for key in keys]:
            warn(
                Cause.LABELS,
                f"{listing(shown)} {why}, and was counted as a category.",
                f"To leave it out, pass missing={shown!r}. If it is a category, list them all in "
                "categories=.",
            )
    _warn_of_tick_boxes([key for key in undeclared if isinstance(key, str)])
    suspects = {*strays, *words, *lines, *marked_up}
    if (
        all(keys == found[0] for keys in found)
        or (all(key in codes or is_number(key) for key in labels) and codes)
        or _is_one_scale([key for key in labels if key not in suspects])
    ):
        return []
    shared = set(labels).intersection(*found)
    if not shared and is_short_scale(list(labels)):  # along which everybody moved
        return []
    others = [key for key in undeclared if key not in suspects and key not in shared]
    if pairs := exclusive_pairs(found, others):

        def owner(key: LabelKey) -> str:
            return next(axis.name for axis, keys in zip(axes, found, strict=True) if key in keys)

        shown = [f"{labels[a]!r} in {owner(a)} and {labels[b]!r} in {owner(b)}" for a, b in pairs]
        warn(
            Cause.LABELS,
            "Each variable has a label that the other lacks, and they were counted as different "
            f"categories: {'; '.join(shown[:6])}.",
            "If they are one answer, rename one of them, or give both one name in a mapping as "
            "categories=. If one is no answer, list it in missing=. If they are different answers, "
            "list them all in categories=.",
        )
    paired = {key for pair in pairs for key in pair}
    is_ordered = band_order(list(labels)) is not None
    return [key for key in others if isinstance(key, str) and not (key in paired or is_ordered)]
