"""The options that say what the categories are."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..._errors import TableError
from .labels import Key, as_list, key_of
from .scores import numeric_scores


@dataclass(frozen=True)
class Choices:
    """What the user said of the categories."""

    categories: list[Any] | None
    missing: list[Any]
    scores: dict[Any, float] | None = None
    names: list[Any] | None = None
    """What to call each of the categories. Those with one name are merged."""

    @classmethod
    def of(cls, categories: Any, missing: Any, scores: Any = None) -> Choices:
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

    def after(self, earlier: Choices) -> Choices:
        """These options, given on top of earlier ones. `missing=` adds, and the others replace."""
        base = earlier if self.categories is None else self
        return replace(base, missing=earlier.missing + self.missing, scores=self.scores)

    @property
    def order(self) -> list[Any] | None:
        """The categories, in order, if the user gave them."""
        if self.categories is None and self.scores is not None:
            return sorted(self.scores, key=self.scores.__getitem__)
        return self.categories

    def silences(self, key: Key) -> bool:
        """Whether `missing=` lists this key."""
        return any(key_of(label) == key for label in self.missing)
