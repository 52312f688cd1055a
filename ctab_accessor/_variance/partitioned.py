"""Samples whose rows stay in their partitions, for batteries that are too long to merge.

Such a sample holds a skeleton: a row for each group and sampling unit, with its total weight.
That gives all that the design alone decides. Whatever needs the answers is a sum over partitions.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial, reduce
from operator import add
from typing import Any, NoReturn, TypeAlias

import numpy as np

from .._errors import TableError
from .._numerics.arrays import Floats, Indices, Result, ratio
from .._numerics.views import View
from .._statistic import Evaluation, Measure
from . import pieces
from .elements import Whole
from .linearised import Linearised
from .pieces import Piece
from .records import Records
from .replicated import Replicated
from .respondents import Looked, Respondents
from .samples import Sample, Spread

_Task: TypeAlias = Callable[[Piece], tuple[Any, ...]]
Total: TypeAlias = Callable[[_Task], tuple[Any, ...]]
"""Adds up, field by field, what a task gives for each piece."""


def refuse_rows() -> NoReturn:
    """Say that an analysis cannot do with sums."""
    raise TableError(
        "This analysis needs every pattern of answers, and this Dask DataFrame has too many. "
        "Choose fewer items with dims=, use pairwise, or take a sample of the rows into pandas."
    )


@dataclass(frozen=True)
class Skeleton(Records):
    """Its codes are each row's number, and that of the first row with its group and unit."""

    items: int
    total: Total
    of_elements: bool
    """Whether each respondent is a sampling unit, so that a row holds many."""

    @property
    def n_variables(self) -> int:
        """T."""
        return self.items

    def positions(self, view: View, rows: slice | Indices) -> NoReturn:
        """It has no answers."""
        refuse_rows()

    def by_number(self, values: Any) -> Any:
        """Values of its rows, in the order of their numbers."""
        return values[np.argsort(self.codes[0])]

    def through(self, change: Callable[[Piece], Piece]) -> Skeleton:
        """The same, with every piece changed before a task gets it."""
        return replace(self, total=partial(_total_after, self.total, change))


def _total_after(total: Total, change: Callable[[Piece], Piece], task: _Task) -> tuple[Any, ...]:
    return total(partial(_after, change, task))


def _after(change: Callable[[Piece], Piece], task: _Task, piece: Piece) -> tuple[Any, ...]:
    return task(change(piece))


def _recoded(change: Callable[[Records], Records], piece: Piece) -> Piece:
    return piece._replace(records=change(piece.records))


@dataclass(frozen=True)
class Partitioned(Respondents):
    """A simple random sample, and what the designs share with it."""

    records: Skeleton

    @cached_property
    def _known(self) -> dict[View, Floats]:
        return {}

    def sums(self, view: View) -> Floats:
        """One pass for each view."""
        if view not in self._known:
            self.records.shape(view)
            (self._known[view],) = self.records.total(partial(pieces.sums, view))
        return self._known[view]

    def look(self, view: View, gradient: Floats) -> Looked:
        """A row's value is the mean over its respondents."""
        return self._looked(
            *self.records.total(partial(pieces.look, view, gradient, len(self.records)))
        )

    def _looked(self, total: Floats, squares: Floats, square: Floats, cube: Floats) -> Looked:
        records, weights = self.records, self.weights
        assert weights is not None
        own = records.codes[0]
        moments = ratio(square, self.mass, np.nan), ratio(cube, square)
        return Looked(
            ratio(total[own], weights), *moments, squares[own] if records.of_elements else None
        )

    def concordance(self) -> Floats:
        """The mean over the pieces."""
        return ratio(self.records.total(pieces.concordance)[0], self.mass[:, None])

    def respondents(self) -> NoReturn:
        """They are never collected."""
        refuse_rows()

    def recoded(self, change: Callable[[Records], Records]) -> Partitioned:
        """In each partition."""
        return replace(self, records=self.records.through(partial(_recoded, change)))

    def _people(self, view: View) -> Floats:
        found: Floats = self.records.total(partial(pieces.people, view))[0]
        return found

    def jackknife(
        self, measure: Measure, at: Evaluation, *, between: bool = False
    ) -> tuple[Floats, Spread]:
        """Without a design, from the moments of the changes that each respondent makes."""
        if self.has_design:
            return super().jackknife(measure, at, between=between)
        task, n = partial(pieces.deletions, measure, self.sums(measure.view), at.value), self.n
        mean, second, third = (ratio(x, n) for x in self.records.total(task))
        square, cube = second - mean**2, 3 * mean * second - third - 2 * mean**3
        return (n - 1) * mean, Spread(square * (n - 1), n, ratio(cube, square))

    def map(self, task: Callable[[Sample], Result], cost: float = 1) -> Result:
        """All groups at once."""
        return task(self)


@dataclass(frozen=True)
class _Linearised(Partitioned, Linearised):
    records: Skeleton
    weights: Floats

    _block = 8_000_000

    def _part_sums(self, view: View, rows: slice | Indices, part: Indices, count: int) -> Floats:
        of_row = np.full(len(self.records), -1)
        of_row[rows] = part
        task = partial(pieces.part_sums, view, self.records.by_number(of_row), count)
        found: Floats = self.records.total(task)[0]
        return found

    def _without_elements(self, whole: Whole) -> tuple[Looked, Floats]:
        *sums, bends = self.records.total(
            partial(pieces.without_elements, whole, len(self.records))
        )
        return self._looked(*sums), bends[self.records.codes[0]]

    def _share_variance(self, view: View, share: Floats) -> Floats:
        """From the covariance of the sums within each distribution."""
        r, sums = self.n_categories, self.sums(view)
        lines = share[0].size // r
        of_sums = self._covariance_of_sums(view).reshape(-1, lines, r, lines, r)
        within = np.einsum("gaiaj->gaij", of_sums).reshape(*share.shape, r)
        beside = within.sum(axis=-1)
        variance = np.einsum("...ii->...i", within) - 2 * share * beside
        variance += share**2 * beside.sum(axis=-1, keepdims=True)
        return self._of_shares(variance, share, sums)

    def _covariance_of_sums(self, view: View) -> Floats:
        side, records, stage = self._side(view), self.records, self.stages[0]
        terms = self._terms[records.of_elements :]
        units = [(records.by_number(unit), len(factor)) for unit, factor in terms]
        own = stage.factor[stage.parent[stage.unit]]
        task = partial(
            pieces.of_units, view, units, records.by_number(own) if records.of_elements else None
        )
        found = records.total(task)
        parts = [
            z.T @ z.multiply(term.factor[:, None]) for term, z in zip(terms, found, strict=False)
        ]
        products = reduce(add, [*parts, *found[len(terms) :]]).tocsr()
        edges = range(0, len(self.n) * side, side)
        return np.array([products[k : k + side, k : k + side].toarray() for k in edges])


@dataclass(frozen=True)
class _Replicated(Partitioned, Replicated):
    records: Skeleton
    weights: Floats

    def _replicate_sums(self, view: View) -> Any:
        self._check_replicates(view)
        return self.records.total(partial(pieces.replicate_sums, view))


def partitioned(sample: Respondents) -> Partitioned:
    """The sample whose skeleton this is."""
    if isinstance(sample, Partitioned):
        return sample
    kinds: dict[type, type[Partitioned]] = {Linearised: _Linearised, Replicated: _Replicated}
    kind = kinds.get(type(sample), Partitioned)
    return kind(**{field.name: getattr(sample, field.name) for field in fields(sample)})
