"""The interface of every storage, and its plainest implementation: rows in memory.

Whatever needs individual answers is written once, as a task on `Rows` whose results add up.
`Storage.total` runs the task on the rows in memory, on the occupied cells of dense tables, or on
each partition of a Dask DataFrame.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from .._numerics.arrays import (
    Array,
    Floats,
    Indices,
    Mask,
    Tree,
    flat,
    pairs_of,
    totals,
    tree_sum,
    whole_if_close,
)
from .._statistic import BatchShape, View
from .records import Records

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Storage(ABC):
    """A batch of weighted tables, one for each group."""

    can_be_collected: ClassVar[bool] = True

    @property
    @abstractmethod
    def shape(self) -> BatchShape:
        """The numbers of groups, variables and categories."""

    @property
    @abstractmethod
    def mass(self) -> Floats:
        """The total weight of each group."""

    @property
    @abstractmethod
    def n(self) -> Floats:
        """The number of observations in each group, or NaN where it is unknown."""

    @property
    def is_empty(self) -> Mask:
        """Which groups have no observations."""
        return np.asarray(self.mass == 0)

    @abstractmethod
    def sums(self, view: View) -> Floats:
        """Return a view of the weighted counts: (groups, ...). It must not be modified."""

    def read_ahead(self, view: View) -> None:  # noqa: B027
        """Be told that the sums of a view will be wanted, in case a pass is costly."""

    @abstractmethod
    def collect(self) -> Rows:
        """Return all the rows at once, for what cannot be written as a sum."""

    @property
    def partition_size(self) -> int:
        """About how many records a task of `total` is given."""
        return len(self.collect().records)

    def total(
        self, task: Callable[[Rows], Tree], combine: Callable[[list[Tree]], Tree] = tree_sum
    ) -> Tree:
        """Run a task on each partition of the rows, and combine the results, by default adding."""
        return task(self.collect())

    def transform(self, change: Callable[[Rows], Rows]) -> Storage:
        """Return the storage in which `change` is applied to each partition of the rows."""
        return change(self.collect())

    def map(self, task: Callable[[Storage, int], Tree], cost: float) -> Tree:
        """Run a task on blocks of groups, and join the results.

        The task takes a block and the position of its first group. `cost` is its working memory,
        in multiples of the tables' size.
        """
        return task(self, 0)

    def power_sums(self, view: View, gradient: Floats) -> tuple[Floats, Floats]:
        """Return Σ w g² and Σ w g³ in each group, where g is the gradient at a record's answers."""
        if not view.depends_on_one_face(gradient):
            return self.total(lambda rows: rows.powers_of(rows.records.look_up(view, gradient)))
        sums = self.sums(view)  # the records of one cell of that face have the same gradient
        gradient = np.where(sums == 0, 0.0, gradient)
        squares = sums * gradient**2
        return totals(squares), totals(squares * gradient)

    def pair_tables(self, pairs: Sequence[tuple[int, int]]) -> Floats:
        """Return the two-way table of each pair of variables: (groups, pairs, r, r)."""
        return self.total(lambda rows: rows.records.pair_tables(pairs, rows.weights))

    def collapsed(self) -> Iterator[Storage]:
        """Yield the 3×3 tables that each pair of cuts makes of square tables.

        A yielded storage may hold several pairs of cuts, as consecutive groups.
        """
        for s, t in zip(*pairs_of(self.shape.n_categories - 1), strict=True):
            yield self.transform(partial(_collapse, s, t))

    def copy(self) -> Storage:
        """Return a storage that shares no memory with the user's object."""
        return self


class Calibration(NamedTuple):
    """What a linearised variance needs of raked weights. `_variance/residuals.py` has the formula.

    x marks a respondent's raking categories, d is their weight before raking, and w that after.
    """

    weighted: csr_array
    """X = wx: (respondents, categories)."""
    regressors: csr_array
    """xd/w, which turns totals of wu into those of dxu."""
    inverse: Floats
    """A generalised inverse of Σ dxx′."""
    by_cluster: Floats
    by_respondent: csr_array
    """What the totals z of the clusters and of the respondents are multiplied by, for V(X, z)."""
    covariance: Floats
    """V(X, X)."""


@dataclass(frozen=True)
class Respondents:
    """Everyone who was sampled, whatever they answered. An entry may stand for identical people."""

    counts: Floats
    """How many people each entry stands for."""
    weights: Floats
    """Their total sampling weight."""
    cluster: Indices
    """The smallest unit of the design that holds several respondents: a PSU, say, or a stratum."""
    replicates: Floats | None = None
    """The replicate weights: (replicates, entries)."""
    calibration: Calibration | None = None

    @classmethod
    def unweighted(cls, counts: Floats) -> Respondents:
        """Return the respondents of a simple random sample."""
        return cls(counts, counts, np.zeros(len(counts), np.int8))


@dataclass(frozen=True)
class Rows(Storage):
    """Records in memory, each with the respondent that it came from.

    A respondent has no record if their answers were left out, and has several if pairs of
    variables were stacked or pooled. Either way they stay one unit of the design.
    """

    records: Records
    respondents: Respondents
    respondent: Indices
    """The entry in `respondents` of each record, in ascending order."""
    multiplicity: Floats | float = 1.0
    """How many times a record counts in the weighted sums."""
    fraction: Floats | float = 1.0
    """How much of its respondent a record counts for in `n`."""
    _sums: dict[View, Floats] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def of(cls, records: Records, respondents: Respondents) -> Rows:
        """Return the rows in which each respondent has one record."""
        return cls(records, respondents, np.arange(len(records)))

    @property
    def shape(self) -> BatchShape:
        """The numbers of groups, variables and categories."""
        return self.records.shape

    @cached_property
    def _is_one_to_one(self) -> bool:
        who = self.respondent
        return len(who) == len(self.respondents.counts) and bool((who[1:] > who[:-1]).all())

    def per_record(self, values: Array) -> Array:
        """Repeat values of the respondents, which lie on the last axis, for their records."""
        return values if self._is_one_to_one else values.take(self.respondent, axis=-1)

    @cached_property
    def weights(self) -> Floats:
        """The weight of each record."""
        return self.per_record(self.respondents.weights) * self.multiplicity

    @property
    def counts(self) -> Floats:
        """How many observations each record adds to `n`. One with a weight of zero adds none."""
        return self.per_record(self.respondents.counts) * self.fraction * (self.weights > 0)

    @cached_property
    def mass(self) -> Floats:
        """The total weight of each group."""
        return self.records.by_group(self.weights)

    @cached_property
    def n(self) -> Floats:
        """The number of observations in each group."""
        return whole_if_close(self.records.by_group(self.counts))

    def sums(self, view: View) -> Floats:
        """Return a view of the weighted counts. Each view takes one pass over the records."""
        if view not in self._sums:
            self._sums[view] = self.records.sums(view, self.weights)
        return self._sums[view]

    def collect(self) -> Rows:
        """Return these rows."""
        return self

    def face_sizes(self, view: View) -> Floats:
        """Count the observations that have all the answers of each face: (groups, faces)."""
        faces = view.faces(self.shape.n_variables)
        if not self.records.has_gaps:
            return self.n[:, None].repeat(len(faces), axis=1)
        return flat(view.face_totals(self.records.sums(view, self.counts)))

    def powers_of(self, values: Floats) -> tuple[Floats, Floats]:
        """Return Σ w v² and Σ w v³ in each group, for a value v of each record."""
        squares = self.weights * values * values
        return self.records.by_group(squares), self.records.by_group(squares * values)

    def derive(
        self,
        records: Records,
        origin: Indices | slice,
        multiplicity: Floats | float = 1.0,
        fraction: Floats | float = 1.0,
    ) -> Rows:
        """Return new records of the same respondents. `origin` is the old record behind each."""
        old_multiplicity, old_fraction = (
            x if isinstance(x, float) else x[origin] for x in (self.multiplicity, self.fraction)
        )
        return Rows(
            records,
            self.respondents,
            self.respondent[origin],
            old_multiplicity * multiplicity,
            old_fraction * fraction,
        )

    def where(self, kept: Mask) -> Rows:
        """Return some of the records. All the respondents stay in the design."""
        if kept.all():
            return self
        origin = np.flatnonzero(kept)
        return self.derive(self.records.take(origin), origin)

    def blocks(self, size: int) -> Iterator[Rows]:
        """Yield about so many records at a time, never splitting those of one respondent."""
        if len(self.records) <= size:
            yield self
            return
        starts = np.unique(np.searchsorted(self.respondent, self.respondent[size::size]))
        for start, stop in pairwise([0, *starts.tolist(), len(self.records)]):
            yield self.derive(self.records.take(slice(start, stop)), slice(start, stop))


def _collapse(s: int, t: int, rows: Rows) -> Rows:
    codes = (rows.records.codes > s).astype(np.int8) + (rows.records.codes > t)
    return replace(rows, records=replace(rows.records, codes=codes, n_categories=3))
