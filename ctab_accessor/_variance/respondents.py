"""A sample of independent respondents, held as rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, pairs_of, ratio
from .._numerics.views import View
from .._statistic import Evaluation, Measure
from .elements import MOST_DELETED, is_too_large, without_each
from .records import Records
from .samples import Sample, Spread


class Looked(NamedTuple):
    """A gradient, as the rows see it."""

    values: Floats
    square: Floats
    """The mean square in each group."""
    cube: Floats
    """The mean cube over that."""
    scatter: Floats | None = None
    """If a row holds respondents who differ: the sum of their squared weighted values."""


@dataclass(frozen=True)
class Respondents(Sample):
    """Independent respondents. `weights` says how many each row stands for."""

    records: Records
    weights: Floats | None
    n: Floats
    start: int = field(default=0, kw_only=True)

    @property
    def n_variables(self) -> int:  # type: ignore[override]
        """T."""
        return self.records.n_variables

    @property
    def n_categories(self) -> int:  # type: ignore[override]
        """The number of categories, r."""
        return self.records.n_categories

    def sums(self, view: View) -> Floats:
        """A view of the weighted counts."""
        return self.records.sums(view, self.weights)

    @cached_property
    def mass(self) -> Floats:
        """The total weight of each group."""
        return self.records.by_group(self.weights)

    def _weighted(self, values: Floats) -> Floats:
        """The weighted sum of a value of each row, within the groups."""
        return self.records.by_group(values if self.weights is None else values * self.weights)

    def _moments(self, values: Floats) -> tuple[Floats, Floats]:
        """The mean square of a centred value of each row, and the mean cube over that."""
        squares = values * values
        total = self._weighted(squares)
        return ratio(total, self.mass, np.nan), ratio(self._weighted(squares * values), total)

    def look(self, view: View, gradient: Floats) -> Looked:
        """A gradient at each row."""
        values = self.records.look_up(view, gradient)
        return Looked(values, *self._moments(values))

    def spread(self, measure: Measure, at: Evaluation, *, between: bool = False) -> Spread:
        """Σ p g²/n, summed over the rows."""
        _, square, cube, _ = self.look(measure.view, at.gradient())
        return Spread(ratio(square, self.n, np.nan), self.n, ratio(cube, self.n))

    def mean_square(self, view: View, gradient: Floats) -> Floats:
        """Σ p g², summed over the rows."""
        return self.look(view, gradient).square

    def respondents(self) -> Respondents:
        """The sample itself."""
        return self

    def recoded(self, change: Callable[[Records], Records]) -> Respondents:
        """The same respondents, with other records."""
        records = change(self.records)
        return self if records is self.records else replace(self, records=records)

    def concordance(self) -> Floats:
        """From each row's count of later answers that repeat an answer."""
        codes, r, t = self.records.codes, self.n_categories, self.n_variables
        sums = np.zeros(len(self.n) * r)
        for k, own in enumerate(codes[:-1]):
            repeats = (codes[k + 1 :] == own).sum(axis=0, dtype=np.int16)
            weighted = repeats if self.weights is None else repeats * self.weights
            sums += np.bincount(self.records.group * r + own, weighted, len(sums))
        return ratio(sums.reshape(-1, r), self.mass[:, None] * (t * (t - 1) / 2))

    def jackknife(
        self, measure: Measure, at: Evaluation, *, between: bool = False
    ) -> tuple[Floats, Spread]:
        """The delete-one jackknife, with one deletion for each row, whatever its count.

        A row loses less than 1 if it holds less, and more in a vast sample. The changes are then
        scaled to those of one respondent.
        """
        records, sums, n = self.records, self.sums(measure.view), self.n
        counts = np.ones(len(records)) if self.weights is None else self.weights
        amounts = np.minimum(counts, np.maximum(self.mass / MOST_DELETED, 1)[records.group])
        ones = np.isin(amounts, (0, 1)).all()
        if measure.without_each and ones:
            values = measure.without_each(sums, records, None)
        elif is_too_large(measure, records):
            return at.biases(n).leading, self.spread(measure, at)
        else:
            values = without_each(measure, sums, records, amounts)
        slope = ratio(np.where(counts > 0, values - at.value[records.group], 0.0), amounts)
        mean = ratio(self._weighted(slope), n)
        square, cube = self._moments(mean[records.group] - slope)
        spread = Spread(square * (n - 1), n, cube)
        if ones:
            return (n - 1) * mean, spread
        linear = ratio(records.look_up(measure.view, at.gradient()), (n[records.group] - amounts))
        bias = self._weighted(ratio(slope + linear, amounts)) * ratio(n - 1, n)
        return bias, spread

    def collapsed(self) -> Iterator[Sample]:
        """The same respondents with their answers merged, for one pair of cuts at a time."""
        codes = self.records.codes
        for s, t in zip(*pairs_of(self.n_categories - 1), strict=True):
            merged = (codes > s).astype(np.int8) + (codes > t)
            yield replace(self, records=replace(self.records, codes=merged, n_categories=3))
