"""The axes of a table, and which of them are variables and which are groups."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import TableError, did_you_mean, listing
from .._numerics.arrays import Indices, Mask
from .labels import LabelKey, as_list, is_blank, key_of, labels_of


@dataclass(frozen=True)
class Axis:
    """One dimension, as the user's object has it."""

    name: str
    index: pd.Index[Any]
    declared: Sequence[Any] | None = None
    """The order that an ordered categorical, or an array from this library, declares."""
    is_confirmed: bool = False
    """Whether that order was stored with an array, and was in no doubt then."""
    has_positions: bool = True
    """Whether the labels' positions can mean an order, as in a table and not in respondent rows."""
    has_conflicting_order: bool = False
    """Whether an earlier step found that the labels have no consistent order."""
    named: bool = True
    stored: Sequence[Any] = ()
    """An order stored in the array's attributes, if labels were added since it was stored."""
    spacing: Mapping[str, float] | None = None
    """The default scores stored in the array's attributes, by the text of each label."""
    has_assumed_gaps: bool = False
    """Whether those scores were inferred from a common scale."""
    numbers: Sequence[Any] | None = None
    """For an axis of a bare array that has the categories' labels for its length alone: the
    positions that label it as a grouping."""
    shares_subjects: bool = False
    """For a grouping: whether the same subjects are counted in several of its groups."""
    keeps_blank: bool = False
    keeps_unused: bool = False
    """For a groupby key: whether a blank label, and a label without rows, make a group."""

    def __len__(self) -> int:
        return len(self.index)

    def take(self, positions: Indices) -> Axis:
        """The axis with only these labels."""
        gone = set(self.keys) - {self.keys[k] for k in positions}
        declared = self.declared and [x for x in self.declared if key_of(x) not in gone]
        return replace(self, index=self.index.take(positions), declared=declared)

    def as_grouping(self) -> Axis:
        """Return the axis with the labels that it has as a grouping."""
        if self.numbers is None:
            return self
        return replace(self, index=pd.Index(self.numbers), declared=None, numbers=None)

    @cached_property
    def labels(self) -> list[Any]:
        """The labels, as Python values."""
        return labels_of(self.index)

    @cached_property
    def keys(self) -> list[LabelKey]:
        """The key of each label."""
        return list(map(key_of, self.labels))

    @property
    def holds_text(self) -> bool:
        """Whether the labels can be text. If not, a long axis need not be read label by label."""
        return self.index.dtype.kind not in "biufmM"

    @property
    def is_default(self) -> bool:
        """Whether the labels are the 0, 1, ... that pandas gives an axis without labels."""
        index = self.index
        return (
            not self.named
            and isinstance(index, pd.RangeIndex)
            and (index.start, index.step) == (0, 1)
        )

    @cached_property
    def blank(self) -> Mask:
        """Which labels stand for no answer."""
        if self.keeps_blank:
            return np.zeros(len(self), bool)
        if self.holds_text:
            return np.array([is_blank(label) for label in self.labels], bool)
        return np.asarray(self.index.isna())


def declared_order(values: pd.Index[Any] | pd.Series[Any]) -> list[Any] | None:
    """The categories of an ordered categorical."""
    dtype = values.dtype
    if isinstance(dtype, pd.CategoricalDtype) and dtype.ordered:
        return labels_of(dtype.categories)
    return None


def sorting(labels: pd.Index[Any]) -> Indices:
    """Return the positions that sort the labels, or their own order if they cannot be compared."""
    try:
        return labels.argsort()
    except TypeError:
        return np.arange(len(labels))


def distinct_names(names: Sequence[Hashable], defaults: Sequence[str]) -> list[str]:
    """Return unique names as text, with defaults for missing ones and a number on repeats."""
    texts = [d if name is None else str(name) for name, d in zip(names, defaults, strict=True)]
    while len(set(texts)) < len(texts):
        texts = [
            f"{text}_{texts[: k + 1].count(text)}" if texts.count(text) > 1 else text
            for k, text in enumerate(texts)
        ]
    return texts


class AxisRoles(NamedTuple):
    """The positions of the axes that are compared, that group, and that are summed out."""

    variables: list[int]
    groups: list[int]
    summed: list[int]


def _positions(option: str, wanted: Any, names: Sequence[str]) -> list[int]:
    chosen = [
        str(name)
        for name in (
            [wanted] if isinstance(wanted, tuple) and str(wanted) in names else as_list(wanted)
        )
    ]
    if unknown := [name for name in chosen if name not in names]:
        raise TableError(
            f"{option}= names {listing(unknown)}, which is not a dimension or index level of this "
            f"table. It has {listing(names)}."
            + (
                did_you_mean(unknown[0], names)
                or " For columns of respondent rows, use .ctab.survey([...], by=...)."
            )
        )
    if len(set(chosen)) < len(chosen):
        raise TableError(f"{option}= names a dimension twice: {listing(chosen)}. Name each once.")
    return [names.index(name) for name in chosen]


def assign_roles(
    names: Sequence[str], dims: Any, by: Any, groupings: Collection[int] = ()
) -> AxisRoles:
    """Apply `dims=` and `by=`. Known `groupings` are variables only if `dims=` says so."""
    variables = _positions("dims", dims, names)
    groups = _positions("by", by, names)
    if both := [names[k] for k in variables if k in groups]:
        raise TableError(f"{listing(both)} is in both dims= and by=. Keep it in one of them.")
    rest = [k for k in range(len(names)) if k not in variables and k not in groups]
    if dims is None:
        variables = [k for k in rest if k not in groupings]
        rest = [k for k in rest if k in groupings]
    if by is None:
        groups = rest
        rest = []
    if len(variables) < 2:
        raise TableError(
            f"A table needs at least two variables, and this one has {len(variables)} "
            f"({listing(names[k] for k in variables)}). Cross two with pd.crosstab(a, b), or "
            "check dims= and by=."
        )
    return AxisRoles(variables, groups, rest)


def size(axes: Sequence[Axis]) -> int:
    """The number of combinations of these axes' labels."""
    return math.prod(map(len, axes))
