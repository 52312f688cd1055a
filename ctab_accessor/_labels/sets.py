"""Answers that are sets of labels, as in multi-label annotation.

A set is written as text, such as "{a, b}", with its members sorted. So it is a label like any
other, in results and in saved tables. A set of one label is that label.
"""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import TableError
from .._numerics.arrays import Floats, ratio
from .labels import LabelKey, key_of, text_of, trimmed

_PLAIN = re.compile(r'[^,{}"]+')
_MEMBER = re.compile(r'"(?:[^"\\]|\\.)*"|[^,{}" ][^,{}"]*')
COLLECTIONS = list, tuple, set, frozenset, np.ndarray


def as_label(answer: Any) -> Any:
    """Return the label of a list, tuple, set or array. Any other answer stays as it is."""
    if not isinstance(answer, COLLECTIONS):
        return answer
    members = {text_of(trimmed(x)) for x in answer}
    if len(members) == 1:
        return next(iter(members))
    texts = (
        x if _PLAIN.fullmatch(x) else json.dumps(x, ensure_ascii=False) for x in sorted(members)
    )
    return f"{{{', '.join(texts)}}}"


def is_set(label: Any) -> bool:
    """Return whether a label is the text of a set."""
    return isinstance(label, str) and label.startswith("{") and label.endswith("}")


def _members(label: Any) -> set[LabelKey]:
    label = as_label(label)
    if not is_set(label):
        return {key_of(label)}
    return {key_of(json.loads(x) if x[0] == '"' else x) for x in _MEMBER.findall(label)}


def overlap_weights(labels: Sequence[Any], name: str) -> Floats:
    """Return Jaccard's |A ∩ B|/|A ∪ B| for every two labels, or MASI (Passonneau, 2006).

    MASI multiplies it by 1 for equal sets, 2/3 if one holds the other, and otherwise 1/3.
    """
    sets = list(map(_members, labels))
    if not any(is_set(as_label(x)) for x in labels) and any(
        "," in text_of(x) or ";" in text_of(x) for x in labels
    ):
        raise TableError(
            f"weights={name!r} needs lists, tuples or sets in the cells, and these hold text. "
            "Split it first, as with .str.split(', ')."
        )
    members = list(set().union(*sets))
    marks = np.array([[x in own for x in members] for own in sets], float)
    shared = marks @ marks.T
    sizes = marks.sum(axis=1)
    jaccard = ratio(shared, sizes[:, None] + sizes - shared, 1.0)
    is_nested = shared == np.minimum.outer(sizes, sizes)
    return jaccard if name == "jaccard" else jaccard * (1 + is_nested + (jaccard == 1)) / 3
