"""Rows that stay in the partitions of a Dask DataFrame."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NoReturn

import numpy as np
import pandas as pd

from ..._errors import TableError
from ..._numerics.arrays import Floats, Tree, tree_sum, whole_if_close
from ..._statistic import BatchShape, View
from ..._storage.rows import Rows, Storage
from ..._variance.sample import Sample
from ..rows.answers import Answers
from .scheduling import reduced


def _sums_of(rows: Rows, view: View | None) -> Any:
    """Return a partition's sums of a view or, for None, its groups' sizes."""
    return (rows.mass, rows.n, len(rows.records)) if view is None else rows.sums(view)


@dataclass(frozen=True)
class DaskRows(Storage):
    """Partitions, and the function that makes `Rows` of each. Every total is one pass over them."""

    partitions: Sequence[Any]
    load: Callable[[pd.DataFrame], Rows]
    meta: Rows
    """What `load` makes of no rows, which gives the shape without a pass."""
    _sums: dict[View | None, Any] = field(default_factory=dict, init=False, compare=False)
    """The sums of each view that was read, and under None the groups' sizes."""
    _wanted: set[View | None] = field(default_factory=lambda: {None}, init=False, compare=False)
    """Those that the next pass takes, beside its own task."""
    can_be_collected: ClassVar[bool] = False

    @property
    def shape(self) -> BatchShape:
        """The numbers of groups, variables and categories."""
        return self.meta.shape

    def _read(self, view: View | None) -> Any:
        if view not in self._sums:
            self._wanted.add(view)
            self.total(lambda rows: None)
        return self._sums[view]

    @property
    def _sizes(self) -> tuple[Floats, Floats, int]:
        mass, n, records = self._read(None)
        return mass, n, records

    @property
    def mass(self) -> Floats:
        """The total weight of each group."""
        return self._sizes[0]

    @property
    def n(self) -> Floats:
        """The number of observations in each group."""
        return whole_if_close(self._sizes[1])

    @property
    def partition_size(self) -> int:
        """The mean number of records in a partition."""
        return self._sizes[2] // len(self.partitions)

    def read_ahead(self, view: View) -> None:
        """Take the sums of a view in the next pass, whatever that is for."""
        self.shape.of(view)  # which refuses one that is too large
        self._wanted.add(view)

    def sums(self, view: View) -> Floats:
        """Return a view of the weighted counts. Each view takes at most one pass."""
        self.read_ahead(view)
        return np.asarray(self._read(view))

    def collect(self) -> NoReturn:
        """Refuse, since the rows may not fit in memory."""
        raise TableError(
            "This analysis needs every pattern of answers, and this Dask DataFrame has too many. "
            "Choose fewer items with dims=, use pairwise, or take a sample of the rows into pandas."
        )

    def total(
        self, task: Callable[[Rows], Tree], combine: Callable[[list[Tree]], Tree] = tree_sum
    ) -> Tree:
        """Run a task on each partition, on the workers, and combine the results."""
        load = self.load
        views = list(self._wanted - set(self._sums))

        def of_partition(part: pd.DataFrame) -> tuple[Tree, tuple[Any, ...]]:
            rows = load(part)
            return combine([task(rows)]), tuple(_sums_of(rows, view) for view in views)

        def joined(parts: list[tuple[Tree, tuple[Any, ...]]]) -> tuple[Tree, tuple[Any, ...]]:
            return combine([own for own, _ in parts]), tree_sum([sums for _, sums in parts])

        result, sums = reduced("Summing over the partitions", self.partitions, of_partition, joined)
        self._sums.update(zip(views, sums, strict=True))
        return result

    def transform(self, change: Callable[[Rows], Rows]) -> Storage:
        """Apply a change to each partition, whenever it is loaded."""
        load = self.load
        meta = change(self.meta)
        if meta is self.meta:
            return self
        return DaskRows(self.partitions, lambda part: change(load(part)), meta)


@dataclass(frozen=True, kw_only=True)
class DaskAnswers(Answers):
    """Answers in partitions. Its own columns have the labels of all partitions, and no codes."""

    partitions: Sequence[Any]
    load: Callable[[pd.DataFrame], Answers]

    def total(self, task: Callable[[Answers], Tree]) -> Tree:
        """Run a task on each partition, on the workers, and add up the results."""
        load = self.load
        return reduced(
            "Counting the rows", self.partitions, lambda part: task(load(part)), tree_sum
        )

    def sample(self, build: Callable[[Answers], Rows]) -> Sample:
        """Return a sample whose rows stay in the partitions."""
        load = self.load
        return Sample(
            DaskRows(self.partitions, lambda part: build(load(part)), build(self)), self.variance
        )

    def merged(self) -> Answers:
        """Return these answers, which have too many patterns to merge."""
        return self

    def changed(self, change: Callable[[Answers], Answers]) -> Answers:
        """Apply the same change to every partition."""
        load = self.load
        own = change(self)
        assert isinstance(own, DaskAnswers)
        return replace(own, load=lambda part: change(load(part)))
