"""Codes with names, as SPSS, Stata and SAS have them. The code identifies, orders and scores.

A labelled value is text, so that it can be compared and shown as its label. It carries its code
wherever pandas keeps the value itself: in a categorical, and in a column of objects.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from .._diagnostics import Cause, warn
from .._errors import listing
from .axes import Axis
from .labels import LabelKey, is_number, key_of, text_of
from .options import CategoryOptions


class LabelledValue(str):
    """The text that stands for a code. `name` is the file's label, which codes may share."""

    __slots__ = ("code", "name")
    code: float
    name: str

    def __new__(cls, text: str, code: float, name: str) -> LabelledValue:
        """Make a value. One that has no label has the name ""."""
        value = super().__new__(cls, text)
        value.code = code
        value.name = name
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return LabelledValue, (str(self), self.code, self.name)


def labelled_values(codes: Sequence[Any], labels: Mapping[Any, str]) -> list[Any]:
    """Return a distinct text for each code: its label, with the code if the label is not enough."""
    names = [str(labels.get(code, "")).strip() for code in codes]
    keys = [key_of(name or code) for code, name in zip(codes, names, strict=True)]
    uses = Counter(keys)
    values: list[Any] = []
    for code, name, key in zip(codes, names, keys, strict=True):
        is_ambiguous = name and (uses[key] > 1 or key is None)
        text = f"{name} ({text_of(code)})" if is_ambiguous else name or text_of(code)
        values.append(text if isinstance(code, str) else LabelledValue(text, code, name))
    return values


def label_index(labels: Iterable[Any]) -> pd.Index[Any]:
    """Return an index of labels. Left to itself, pandas makes plain text of labelled values."""
    labels = list(labels)
    has_codes = any(isinstance(x, LabelledValue) for x in labels)
    return pd.Index(labels, dtype=object if has_codes else None, tupleize_cols=False)


def relabelled(axis: Axis, rename: Any) -> Axis:
    """Return an axis with a function applied to each of its labels."""
    declared = axis.declared and [rename(x) for x in axis.declared]
    return replace(axis, index=label_index(map(rename, axis.labels)), declared=declared)


def values_of(axis: Axis) -> list[LabelledValue]:
    """Return the labelled values of an axis, those that it only declares included."""
    labels = [*(axis.declared or ()), *axis.labels] if axis.holds_text else []
    return [x for x in labels if isinstance(x, LabelledValue)]


def codes_by_key(axes: Sequence[Axis]) -> dict[LabelKey, float]:
    """Return the code of each labelled value: the first variable's, if they differ."""
    return {key_of(x): x.code for axis in reversed(axes) for x in values_of(axis)}


def _is_recoded(axes: Sequence[Axis]) -> bool:
    """Return whether a label has different codes in two variables, and warn if so."""
    codes: dict[str, dict[float, str]] = defaultdict(dict)
    for axis in axes:
        for value in values_of(axis):
            codes[value].setdefault(value.code, axis.name)
    for text, owners in codes.items():
        if len(owners) > 1:
            shown = " and ".join(f"{text_of(code)} in {name}" for code, name in owners.items())
            warn(
                Cause.LABELS,
                f"The label {str(text)!r} has the code {shown}. The answers were matched by their "
                "labels, and scored by the codes that come first.",
                "To set the scores, pass categories={label: score, ...}.",
            )
            return True
    return False


def _first_of_each_code(axes: Sequence[Axis]) -> dict[Any, LabelledValue]:
    """Return the value that stands for each code, and warn of a code that has two labels."""
    values = [x for axis in axes for x in values_of(axis)]
    first: dict[Any, LabelledValue] = {}
    for value in sorted(values, key=lambda x: not x.name):
        first.setdefault(value.code, value)
    reworded = {
        f"{text_of(x.code)} is {first[x.code].name!r} and {x.name!r}": None
        for x in values
        if x.name and x.name.casefold() != first[x.code].name.casefold()
    }
    if reworded:
        warn(
            Cause.LABELS,
            "The variables give one code different labels, and were matched by the codes: "
            f"{listing(reworded, quote=False)}.",
            "If they are different answers, recode one of them.",
        )
    if len(set(map(key_of, first.values()))) < len(first):
        names = {code: x.name for code, x in first.items()}
        return dict(zip(first, labelled_values(list(first), names), strict=True))
    return first


def matched_by_code(
    axes: Sequence[Axis], options: CategoryOptions
) -> tuple[Sequence[Axis], CategoryOptions]:
    """Give each code one label in all the variables, and in the options that name it.

    An option may name a value by its text, by a label that it shares, or else by its code.
    """
    values = [x for axis in axes for x in values_of(axis)]
    if not values:
        return axes, options
    first = {} if _is_recoded(axes) else _first_of_each_code(axes)
    by_text = {key_of(x): first.get(x.code, x) for x in values}
    named = {key_of(x) for x in (*(options.order or ()), *options.missing)} - {None}
    shared = {key_of(x.name) for x in values} - by_text.keys()
    is_a_number = all(x == text_of(x.code) for x in values)

    def on_axis(label: Any) -> Any:
        key = key_of(label)
        if isinstance(label, LabelledValue):
            value = first.get(label.code, label)
        elif isinstance(label, str) and key in by_text:
            value = by_text[key]
        elif (value := first.get(key, label)) is label:
            return label
        if key_of(value.name) in shared & named:
            return LabelledValue(value.name, value.code, value.name)
        return value.code if is_a_number else value

    def in_option(label: Any) -> Any:
        key = key_of(label)
        if key in by_text:
            return label if key_of(by_text[key]) == key else on_axis(by_text[key])
        return on_axis(label) if is_number(key) else label

    return [relabelled(axis, on_axis) for axis in axes], options.relabelled(in_option)
