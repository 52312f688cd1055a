"""The options `categories`, `missing` and `scores`, validated."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import TableError, listing
from .._numerics.arrays import Floats
from .labels import LabelKey, as_list, key_of


@dataclass(frozen=True)
class CategoryOptions:
    """The user's `categories`, `missing` and `scores`, in a normal form."""

    categories: list[Any] | None
    missing: list[Any]
    scores: dict[Any, float] | None = None
    names: list[Any] | None = None
    """What to call each of the categories. Those with one name are merged."""
    default_scores: list[float] | dict[Any, float] | None = None
    """A question's own scores, for the calls that give none."""
    nets: Mapping[str, list[Any]] = field(default_factory=dict)
    """The labels within each net."""

    @classmethod
    def of(cls, categories: Any, missing: Any, scores: Any = None) -> CategoryOptions:
        """Normalise the options. Only scores in a mapping bear on the categories."""
        if isinstance(categories, set | frozenset):
            raise TableError("categories= sets the order, and a set has none. Pass a list.")
        found = cls(None if categories is None else as_list(categories), as_list(missing))
        if isinstance(categories, Mapping):
            names = [code if key_of(name) is None else name for code, name in categories.items()]
            found = replace(found, names=names)
        if not isinstance(scores, Mapping | pd.Series):
            return found
        labels, values = zip(*scores.items(), strict=True) if len(scores) else ((), ())
        return replace(found, scores=dict(zip(labels, numeric_scores(values), strict=True)))

    def after(self, earlier: CategoryOptions) -> CategoryOptions:
        """Return these options on top of a survey's: `missing` adds, and the others replace."""
        base = earlier if self.categories is None else self
        return replace(
            base, missing=earlier.missing + self.missing, scores=self.scores, nets=earlier.nets
        )

    def relabelled(self, rename: Callable[[Any], Any]) -> CategoryOptions:
        """Return these options, with a function applied to each label that they name."""
        return replace(
            self,
            categories=self.categories and [rename(x) for x in self.categories],
            missing=[rename(x) for x in self.missing],
            nets={name: [rename(x) for x in labels] for name, labels in self.nets.items()},
            scores=self.scores and {rename(x): score for x, score in self.scores.items()},
        )

    def without_blanks(self) -> CategoryOptions:
        """Return these options, with blank answers left out in silence."""
        return replace(self, missing=[*self.missing, np.nan])

    @property
    def order(self) -> list[Any] | None:
        """The categories, in order, if the user gave them."""
        if self.categories is None and self.scores is not None:
            return sorted(self.scores, key=self.scores.__getitem__)
        return self.categories

    def lists_as_missing(self, key: LabelKey) -> bool:
        """Whether `missing=` lists this key."""
        return any(key_of(label) == key for label in self.missing)


def check_missing(missing: Any, variables: Iterable[Hashable]) -> None:
    """Refuse a mapping in `missing=` that gives each variable its own. Any other lists its keys."""
    if not isinstance(missing, Mapping):
        return
    names_variables = not {*map(str, missing)}.isdisjoint(map(str, variables))
    if names_variables or any(as_list(x) != [x] for x in missing.values() if x is not None):
        raise TableError(
            "missing= lists labels to leave out of every variable, and got the mapping "
            f"{missing!r}. Pass one list, such as missing=[9], or give each question its own "
            "with questionnaire and ct.Question."
        )


def numeric_scores(scores: Any) -> Floats:
    """Scores as finite numbers."""
    try:
        values = np.array(as_list(scores), dtype=float)
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim != 1 or not np.isfinite(values).all() or isinstance(scores, set | frozenset):
        raise TableError(
            "scores= must be a list of finite numbers, or a mapping from label to "
            f"number: got {scores!r}."
        )
    return values


def checked_scores(scores: Any, labels: Sequence[Any]) -> Floats:
    """One score a category, monotone and not all equal."""
    values = numeric_scores(scores)
    if len(values) != len(labels):
        raise TableError(
            f"scores= has {len(values)} values for {len(labels)} categories ({listing(labels)}). "
            "Give one for each, in that order."
        )
    steps = np.diff(values)
    if not steps.any():
        raise TableError("The scores are all equal. At least two categories must differ in score.")
    if steps.min() < 0 < steps.max():
        raise TableError(
            f"The scores {listing(values.tolist())} are not monotone in the order "
            f"{listing(labels)}. "
            "Reorder with categories=, or pass only a mapping from label to score."
        )
    return values
