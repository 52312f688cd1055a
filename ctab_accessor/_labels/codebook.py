"""A file's value labels, kept in its frame's attributes for when pandas drops the codes.

That happens when columns with different labels are melted, or a column is turned into text.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from .._diagnostics import Cause, warn
from .._errors import listing
from .axes import Axis
from .labels import is_number, key_of, text_of
from .value_labels import LabelledValue, relabelled, values_of

_ATTRIBUTE = "ctab_codebook"


class LabelSet(NamedTuple):
    """Labelled values, and the columns of a file that have them."""

    columns: Sequence[str]
    values: Sequence[LabelledValue]


def codebook_attributes(sets: Sequence[LabelSet]) -> dict[str, str]:
    """Return the attributes that store a file's label sets."""
    rows = [[x.columns, [[str(v), v.code, v.name] for v in x.values]] for x in sets]
    return {_ATTRIBUTE: json.dumps(rows, ensure_ascii=False)} if rows else {}


def codebook_in(attrs: Mapping[Hashable, Any]) -> list[LabelSet]:
    """Return the label sets that a frame's attributes hold."""
    try:
        rows = json.loads(attrs.get(_ATTRIBUTE, "[]"))
        return [LabelSet(names, [LabelledValue(*x) for x in values]) for names, values in rows]
    except (TypeError, ValueError):
        return []


def _with_names(axis: Axis, own: Sequence[LabelSet]) -> Axis:
    """Let options name the few labelled codes of a number, such as an age."""
    names = {x.code: x.name for found in own for x in found.values}
    if names.keys().isdisjoint(axis.keys):
        return axis

    def named(label: Any) -> Any:
        code: Any = key_of(label)
        return LabelledValue(text_of(code), code, names[code]) if code in names else label

    return relabelled(axis, named)


def with_codes(axis: Axis, codebook: Sequence[LabelSet]) -> Axis:
    """Give a column's labels back the codes that the file had, or warn that they are lost."""
    if not codebook or values_of(axis):
        return axis
    own = [x for x in codebook if axis.name in x.columns]
    keys = set(axis.keys) - {None}
    if not axis.holds_text or all(map(is_number, keys)):
        return _with_names(axis, own)
    fitting = [x for x in own or codebook if keys <= set(map(key_of, x.values))]
    candidates: dict[Any, dict[float, LabelledValue]] = defaultdict(dict)
    for value in (x for found in fitting or codebook for x in found.values):
        candidates[key_of(value)][value.code] = value
    texts = [key for key in keys if not is_number(key)]
    if all(len(candidates[key]) == 1 for key in texts):
        found = {key: next(iter(x.values())) for key, x in candidates.items() if len(x) == 1}
        return relabelled(axis, lambda label: found.get(key_of(label), label))
    is_from_file = all(candidates[key] for key in texts)
    has_own_scores = any(
        len(x.values) == len(axis.declared or ()) and value.code != k
        for x in own
        for k, value in enumerate(x.values, 1)
    )
    if is_from_file or has_own_scores:
        warn(
            Cause.LABELS,
            f"{axis.name!r} has lost the codes that the file gave its labels "
            f"({listing(axis.labels)}), so they are not its scores.",
            "To set them, pass scores={label: code, ...}.",
        )
    return axis
