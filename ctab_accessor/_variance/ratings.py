"""Subjects with any number of ratings. Memory grows with the ratings alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._numerics.arrays import BLOCK, Floats, Indices, ratio
from .._numerics.views import View
from .._progress import pulse
from .counts import Counts
from .records import Records
from .respondents import Respondents
from .samples import Sample


@dataclass(frozen=True)
class Ratings(Records):
    """Records whose rows are subjects. `codes` holds a subject, a rater and a category a rating.

    They give the views of ratings, and no others.
    """

    n_raters: int

    @classmethod
    def of(cls, codes: Indices, group: Indices, n_groups: int, r: int) -> Ratings:
        """From a row for each rater, with −1 for no rating."""
        rated = [np.flatnonzero(row >= 0) for row in codes]
        entries, start = np.empty((3, sum(map(len, rated))), np.int32), 0
        for rater, (row, subjects) in enumerate(zip(codes, rated, strict=True)):
            part = entries[:, start : (start := start + len(subjects))]
            part[0], part[1], part[2] = subjects, rater, row.take(subjects)
        return cls(entries, group, n_groups, r, len(codes))

    @property
    def n_variables(self) -> int:
        """The number of raters."""
        return self.n_raters

    def take(self, rows: slice | Indices) -> Ratings:
        """Some of the subjects, each at most once."""
        place = np.full(len(self), -1, np.int32)
        place[rows] = np.arange(len(place[rows]))
        subject = place[self.codes[0]]
        codes = np.array([subject, *self.codes[1:]])[:, subject >= 0]
        return replace(self, codes=codes, group=self.group[rows])

    @cached_property
    def tally(self) -> Any:
        """How many ratings each subject has in each category: sparse, if most are none."""
        from scipy.sparse import csr_array

        (subject, _, category), shape = self.codes, (len(self), self.n_categories)
        if shape[0] * shape[1] > 4 * len(subject):
            return csr_array((np.ones(len(subject)), (subject, category)), shape=shape)
        cells = subject.astype(np.intp)
        cells *= shape[1]
        cells += category
        return np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape).astype(float)

    @cached_property
    def sizes(self) -> Floats:
        """How many ratings each subject has."""
        return np.asarray(self.tally @ np.ones(self.n_categories))

    @cached_property
    def _grouped(self) -> Any:
        """The tally, with a set of columns for each group."""
        from scipy.sparse import csr_array

        if self.n_groups == 1:
            return self.tally
        tally, r = csr_array(self.tally), self.n_categories
        columns = tally.indices + r * self.group.repeat(np.diff(tally.indptr))
        return csr_array((tally.data, columns, tally.indptr), shape=(len(self), self.n_groups * r))

    def _dense(self, rows: slice) -> Floats:
        block = self.tally[rows]
        return np.asarray(block if isinstance(block, np.ndarray) else block.toarray())

    @cached_property
    def _is_scattered(self) -> bool:
        """Whether a subject has far fewer pairs of categories than there are categories."""
        if isinstance(self.tally, np.ndarray):
            return False
        return bool(4 * np.mean(np.diff(self.tally.indptr) ** 2.0) < self.n_categories)

    def _pairs(self, rows: slice) -> tuple[Indices, Indices, Floats]:
        """Each subject's pairs of categories: the subject, the cell and the counts' product."""
        block, r = self.tally[rows], self.n_categories
        sizes = np.diff(block.indptr)
        subject = np.arange(len(sizes)).repeat(sizes**2)
        place = np.arange(len(subject)) - (np.cumsum(sizes**2) - sizes**2)[subject]
        first, second = block.indptr[subject] + np.divmod(place, sizes[subject])
        cell = (self.group[rows][subject] * r + block.indices[first]) * r + block.indices[second]
        return subject, cell, block.data[first] * block.data[second]

    def _per_pair(self, view: View) -> Floats:
        return ratio(1.0, (self.sizes - 1) * (1.0 if view is View.VALUES else self.sizes))

    def _blocks_of_subjects(self) -> Iterator[slice]:
        width = (
            min(self.n_raters**2, self.n_categories) if self._is_scattered else self.n_categories
        )
        step = max(1, 16 * BLOCK // width)
        for start in range(0, len(self), step):
            pulse()
            yield slice(start, start + step)

    def _rater_positions(self) -> Indices:
        subject, rater, category = self.codes
        return np.asarray(
            (self.group[subject] * self.n_raters + rater) * self.n_categories + category
        )

    def sums(self, view: View, weights: Floats | None) -> Floats:
        """A view of ratings."""
        r, sums = self.n_categories, np.zeros((self.n_groups, *self.shape(view)))
        each = np.ones(len(self)) if weights is None else weights
        paired = each * self._per_pair(view)
        for rows in self._blocks_of_subjects():
            if self._is_scattered:
                subject, cell, counts = self._pairs(rows)
                products = np.bincount(cell, counts * paired[rows][subject], self.n_groups * r * r)
            else:
                products = self._grouped[rows].T @ (self._dense(rows) * paired[rows, None])
            sums[:, :r] += products.reshape(-1, r, r)
        # No rating is paired with itself.
        sums[:, range(r), range(r)] -= (paired @ self._grouped).reshape(-1, r)
        if view is not View.VALUES:
            sums[:, r] = (ratio(each, self.sizes) @ self._grouped).reshape(-1, r)
        if view is View.RATERS:
            margins = np.bincount(
                self._rater_positions(), each[self.codes[0]], sums[:, r + 1 :].size
            )
            sums[:, r + 1 :] = margins.reshape(self.n_groups, -1, r)
        return sums

    def many_sums(self, view: View, weights: Floats) -> Floats:
        """`sums` for each row of weights."""
        return np.array([self.sums(view, row) for row in weights])

    def look_up(self, view: View, values: Floats) -> Floats:
        """Each subject's part of a view, times the values."""
        r, found = self.n_categories, np.empty(len(self))
        pairs = np.ascontiguousarray(values[:, :r]).reshape(-1, r)
        for rows in self._blocks_of_subjects():
            if self._is_scattered:
                subject, cell, counts = self._pairs(rows)
                found[rows] = np.bincount(subject, counts * pairs.take(cell), len(found[rows]))
            else:
                found[rows] = np.einsum("ik,ik->i", self._grouped[rows] @ pairs, self._dense(rows))
        found -= self._grouped @ values[:, range(r), range(r)].ravel()
        found *= self._per_pair(view)
        if view is not View.VALUES:
            found += ratio(self._grouped @ values[:, r].ravel(), self.sizes)
        if view is View.RATERS:
            found += np.bincount(
                self.codes[0], values[:, r + 1 :].ravel()[self._rater_positions()], len(self)
            )
        return found


def _rated(records: Records) -> Records:
    if isinstance(records, Ratings):
        return records
    return Ratings.of(records.codes, records.group, records.n_groups, records.n_categories)


def as_ratings(sample: Sample) -> Respondents:
    """The same sample, with its variables taken for raters."""
    assert isinstance(sample, Counts | Respondents)
    return (sample.respondents() if isinstance(sample, Counts) else sample).recoded(_rated)
