"""Samples whose rows stay in their partitions, for batteries that are too long to merge.

Such a sample holds a skeleton: a row for each group and sampling unit, with its total weight.
That gives all that the design alone decides. Whatever needs the answers is a sum over partitions.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property, partial, reduce
from operator import add
from typing import Any, NamedTuple, NoReturn, TypeAlias

import numpy as np

from ..._errors import TableError
from ..measures.evaluation import Evaluation, Measure
from ..numerics.arrays import Floats, Indices, ratio
from ..numerics.results import Result
from ..numerics.views import View
from .linearised import Linearised, unit_sums
from .records import Records
from .replicated import Replicated
from .respondents import Looked, Respondents
from .samples import Sample, Shares, Spread


class Piece(NamedTuple):
    """The complete rows of one partition."""

    records: Records
    weights: Floats
    people: Floats
    bone: Indices
    """The row of the skeleton that each belongs to."""
    replicates: Floats


Total: TypeAlias = Callable[[Callable[[Piece], tuple[Any, ...]]], tuple[Any, ...]]
"""Adds up, field by field, what a task gives for each piece."""


def refuse_rows() -> NoReturn:
    """Say that an analysis cannot do with sums."""
    raise TableError(
        "This analysis needs every pattern of answers, and this Dask DataFrame has too many. "
        "Choose fewer items with dims=, use pairwise, or take a sample of the rows into pandas."
    )


@dataclass(frozen=True)
class Skeleton(Records):
    """Its one row of codes numbers its rows."""

    items: int
    total: Total
    of_elements: bool
    """Whether each respondent is a sampling unit, so that a row holds many."""

    @property
    def n_variables(self) -> int:
        """T."""
        return self.items

    def positions(self, view: View, rows: slice) -> NoReturn:
        """It has no answers."""
        refuse_rows()

    def by_number(self, values: Any) -> Any:
        """Values of its rows, in the order of their numbers."""
        return values[np.argsort(self.codes[0])]


def _sums(view: View, piece: Piece) -> tuple[Floats]:
    return (piece.records.sums(view, piece.weights),)


def _look(view: View, gradient: Floats, bones: int, piece: Piece) -> tuple[Floats, ...]:
    values = piece.records.look_up(view, gradient)
    weighted, by_group = piece.weights * values, piece.records.by_group
    return (
        np.bincount(piece.bone, weighted, bones).astype(float),
        np.bincount(piece.bone, ratio(weighted**2, piece.people), bones).astype(float),
        by_group(weighted * values),
        by_group(weighted * values**2),
    )


def _concordance(piece: Piece) -> tuple[Floats]:
    rows = Respondents(piece.records, piece.weights, piece.records.by_group(piece.people))
    return (rows.concordance() * rows.mass[:, None],)


def _deletions(measure: Measure, sums: Floats, value: Floats, piece: Piece) -> tuple[Floats, ...]:
    assert measure.without_each is not None
    records, counts = piece.records, piece.weights
    change = np.where(counts > 0, measure.without_each(sums, records) - value[records.group], 0.0)
    return tuple(records.by_group(counts * change**power) for power in (1, 2, 3))


def _part_sums(view: View, part: Indices, count: int, piece: Piece) -> tuple[Floats]:
    rows = np.flatnonzero(part[piece.bone] >= 0)
    apart = piece.records.take(rows).apart(part[piece.bone[rows]], count)
    return (apart.sums(view, piece.weights[rows]),)


def _dealt_sums(view: View, count: int, piece: Piece) -> tuple[Floats]:
    """The sums of so many hands, to which the respondents of each stratum are dealt in turn."""
    copies = np.minimum(piece.people, count).astype(np.intp)
    order = np.argsort(piece.bone, kind="stable")
    rows = order.repeat(copies[order])
    hands = piece.records.take(rows).apart(np.arange(len(rows)) % count, count)
    return (hands.sums(view, piece.weights[rows] / copies[rows]),)


def _unit_sums(
    view: View, terms: list[tuple[Indices, int]], own: Floats | None, piece: Piece
) -> tuple[Any, ...]:
    """The totals of each term's units and, if respondents are units, the sum of their products."""
    records, found = piece.records, []
    for unit, count in terms:
        found.append(unit_sums(records, view, piece.weights, unit[piece.bone], count))
    if own is None:
        return tuple(found)
    scaled = piece.weights * np.sqrt(ratio(own[piece.bone], piece.people))
    products: Any = 0
    for start in range(0, len(scaled), 50_000):
        rows = slice(start, start + 50_000)
        count = len(scaled[rows])
        each = unit_sums(records.take(rows), view, scaled[rows], np.arange(count), count)
        products = products + each.T @ each
    return (*found, products)


def _replicate_sums(view: View, piece: Piece) -> tuple[Floats]:
    return (piece.records.many_sums(view, piece.replicates),)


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
            (self._known[view],) = self.records.total(partial(_sums, view))
        return self._known[view]

    def look(self, view: View, gradient: Floats) -> Looked:
        """A row's value is the mean over its respondents."""
        records, weights = self.records, self.weights
        assert weights is not None
        total, squares, square, cube = records.total(partial(_look, view, gradient, len(records)))
        own = records.codes[0]
        moments = ratio(square, self.mass, np.nan), ratio(cube, square)
        return Looked(
            ratio(total[own], weights), *moments, squares[own] if records.of_elements else None
        )

    def concordance(self) -> Floats:
        """The mean over the pieces."""
        return ratio(self.records.total(_concordance)[0], self.mass[:, None])

    def respondents(self) -> NoReturn:
        """They are never collected."""
        refuse_rows()

    def conditional(self, view: View) -> Shares:
        """Of the margins. Under a design, the variances are the covariance's diagonal."""
        found = Sample.conditional(self, view)
        if self.is_multinomial:
            return found
        variance = np.einsum("gii->gi", self.covariance(view)).reshape(found.variance.shape)
        return found._replace(variance=np.maximum(variance, 0) + 0 * found.estimate)

    def jackknife(
        self, measure: Measure, at: Evaluation, *, between: bool = False
    ) -> tuple[Floats, Spread]:
        """Without a design, from the moments of the changes that each respondent makes."""
        if self.has_design:
            return super().jackknife(measure, at, between=between)
        task, n = partial(_deletions, measure, self.sums(measure.view), at.value), self.n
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
        task = partial(_part_sums, view, self.records.by_number(of_row), count)
        found: Floats = self.records.total(task)[0]
        return found

    def jackknife(
        self, measure: Measure, at: Evaluation, *, between: bool = False
    ) -> tuple[Floats, Spread]:
        """Where respondents are the units, groups of them are deleted (Kott, 2001)."""
        if not self.records.of_elements:
            return Linearised.jackknife(self, measure, at, between=between)
        whole, stage = self.sums(measure.view), self.stages[0]
        count = int(np.clip(self._block // whole.size, 20, 200))
        own = self.records.total(partial(_dealt_sums, measure.view, count))[0]
        left = np.maximum(whole - own.reshape(count, *whole.shape), 0) * count / (count - 1)
        values, linear = self._replicated(measure, np.nan_to_num(at.gradient()), left)
        factor = ratio(self._weighted(stage.factor[stage.parent[stage.unit]]), self.mass)
        bias = factor * (count - 1) * (values - at.value - linear).mean(axis=0)
        spread = self.spread(measure, at, between=between)
        return bias, spread._replace(size=self._size_with_bias(at, bias))

    def _covariance_of_sums(self, view: View) -> Floats:
        side, records, stage = self._side(view), self.records, self.stages[0]
        terms = self._terms[records.of_elements :]
        units = [(records.by_number(unit), len(factor)) for unit, factor in terms]
        own = stage.factor[stage.parent[stage.unit]]
        task = partial(
            _unit_sums, view, units, records.by_number(own) if records.of_elements else None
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
        return self.records.total(partial(_replicate_sums, view))


def partitioned(sample: Respondents) -> Partitioned:
    """The sample whose skeleton this is."""
    kinds: dict[type, type[Partitioned]] = {Linearised: _Linearised, Replicated: _Replicated}
    kind = kinds.get(type(sample), Partitioned)
    return kind(**{field.name: getattr(sample, field.name) for field in fields(sample)})
