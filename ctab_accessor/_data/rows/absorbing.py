"""Categories that nobody leaves, such as death or default."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..._diagnostics import Cause, warn
from ..._errors import TableError, listing
from ..._labels.labels import key_of, trimmed
from ..._labels.value_labels import LabelledValue, label_index
from ..._numerics.arrays import Floats, Indices
from .answers import Answers
from .columns import Coded

_BY_CHANCE = 0.001
"""If chance explains this rarely that nobody answers after a category, the category is told."""


def _names(label: Any, wanted: Sequence[Any]) -> bool:
    """Return whether a label is among some, by its text or by a file's code."""
    own = [label, label.code] if isinstance(label, LabelledValue) else [label]
    return not set(map(key_of, own)).isdisjoint(map(key_of, wanted))


def absorbing_labels(items: Sequence[Coded], wanted: Sequence[Any]) -> list[Any]:
    """Return the items' own labels for the categories that `absorbing=` names."""
    labels = {key_of(x): x for item in items for x in item.axis.labels}
    return [x for x in labels.values() if _names(x, wanted)]


def _states(item: Coded, labels: Sequence[Any]) -> Indices:
    """Return which of the absorbing labels each row has, or −1."""
    keys = [key_of(x) for x in labels]
    return np.array([*(keys.index(x) if x in keys else -1 for x in item.axis.keys), -1])[item.codes]


def carried_forward(labels: Sequence[Any], answers: Answers) -> Answers:
    """Fill in every later wave of those who reached an absorbing category."""
    reached = np.full(len(answers.items[0].codes), -1)
    items = []
    for item in answers.items:
        states = _states(item, labels)
        is_given = ~item.unlabelled()
        if (left := is_given & (reached >= 0) & (states != reached)).any():
            row = int(left.argmax())
            raise TableError(
                f"absorbing= says that nobody leaves {str(labels[reached[row]])!r}, and somebody "
                f"answered {str(item.axis.labels[item.codes[row]])!r} at {item.axis.name} after "
                "it. Correct those rows, or blank their later answers."
            )
        reached = np.maximum(reached, states)
        axis = item.axis
        if absent := [x for x in labels if key_of(x) not in axis.keys]:
            axis = replace(axis, index=label_index([*axis.labels, *absent]))
        places = np.array([*(axis.keys.index(key_of(x)) for x in labels), -1])
        items.append(Coded(axis, np.where(reached < 0, item.codes, places[reached])))
    return replace(answers, items=items)


def _going_on(answers: Answers) -> tuple[Floats, ...]:
    """For each wave but the last, count by label those who stopped and those who went on."""
    went_on = np.zeros(len(answers.respondents.counts), bool)
    counts = []
    for item, later in list(pairwise(answers.items))[::-1]:
        went_on |= ~later.unlabelled()
        cell = 2 * (item.codes.astype(np.intp) + 1) + went_on
        found = np.bincount(cell, answers.respondents.counts, 2 * len(item.axis) + 2)
        counts.append(found.reshape(-1, 2)[1:].astype(float))
    return tuple(counts[::-1])


def warn_of_last_answers(answers: Answers, missing: Sequence[Any]) -> None:
    """Warn of a category after which nobody ever answers, where the other categories go on."""
    totals: dict[Any, Floats] = defaultdict(lambda: np.zeros(2))
    chances: dict[Any, float] = defaultdict(float)
    labels = {}
    for item, counts in zip(answers.items, answers.total(_going_on), strict=False):
        counts = counts * ~item.axis.blank[:, None]
        others = counts.sum(axis=0) - counts
        stopping = (others[:, 0] + 1) / (others.sum(axis=1) + 2)
        for key, label, own, rate in zip(
            item.axis.keys, item.axis.labels, counts, stopping, strict=True
        ):
            labels[key] = label
            totals[key] += own
            chances[key] += own[0] * np.log(rate) * (rate < 0.9)
    if final := [
        trimmed(label)
        for key, label in labels.items()
        if not totals[key][1] and chances[key] < np.log(_BY_CHANCE) and not _names(label, missing)
    ]:
        finding = f"Nobody answers after {listing(final)}, so the later waves lack those people."
        advice = (
            f"If nobody can leave it, as with death, pass absorbing={final!r} to carry it forward."
        )
        warn(Cause.DROPPED_DATA, finding, advice)
