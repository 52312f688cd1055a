"""What an analysis can ask of the user's data, whichever container holds it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from .._labels.axes import Axis
from .table import Groups, Pair, Table


class Request(NamedTuple):
    """The options that every analysis takes."""

    dims: Any = None
    by: Any = None
    categories: Any = None
    missing: Any = None
    n: Any = None
    scores: Any = None


class Source(ABC):
    """A table or a survey, with the options of one call."""

    @property
    @abstractmethod
    def variables(self) -> Sequence[str]:
        """The variables that are compared, in order."""

    @abstractmethod
    def table(self) -> Table:
        """The joint table of all the variables."""

    @property
    def has_joint(self) -> bool:
        """Whether there is such a table. Without it, there may still be pairs and ratings."""
        return True

    @property
    def earlier(self) -> Sequence[str]:
        """What was dropped or assumed before any variables were chosen."""
        return ()

    def losses(self, steps: Sequence[Pair]) -> Iterator[Table]:
        """Each earlier answer, against whether the later one is missing. A table has none."""
        return iter(())

    def held(self) -> Source:
        """The same, in memory that the user cannot change, for many analyses."""
        return self

    def ratings(self) -> Table:
        """The variables as raters. A subject that lacks some ratings still counts."""
        return self.table()

    @abstractmethod
    def pairs(self, pairs: Sequence[Pair], *, own_scales: bool = False) -> Iterator[Table]:
        """The tables of some pairs, in a few batches. Each pair has all who answered it."""

    @abstractmethod
    def pooled(self, pairs: Sequence[Pair]) -> Table:
        """The sum of those tables, as a sample that knows which counts are one person's."""


class Ready(Source):
    """The square tables of some pairs, which have been read already."""

    def __init__(self, table: Table) -> None:
        self._table = table

    @property
    def variables(self) -> Sequence[str]:
        """Those of the first pair."""
        return self._table.variables

    def table(self) -> Table:
        """The tables."""
        return self._table

    def pairs(self, pairs: Sequence[Pair], *, own_scales: bool = False) -> Iterator[Table]:
        """Each table is its own only pair."""
        table = self._table
        only = Axis("step", pd.RangeIndex(1))
        yield replace(
            table, groups=Groups((*table.groups.axes, only)), pairs=table.pairs or tuple(pairs)
        )

    def pooled(self, pairs: Sequence[Pair]) -> Table:
        """The tables."""
        return self._table
