"""Subjects with any number of ratings, stored so that memory grows with the ratings alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .._numerics.arrays import BLOCK, Floats, Indices, ratio
from .._progress import pulse
from .._statistic import BatchShape, View
from .records import Records
from .rows import Rows


@dataclass(frozen=True)
class Ratings(Records):
    """Records in coordinate form: a record is a subject, and only its given ratings are stored.

    `codes` is shaped (3, ratings), and holds the subject, the rater and the category of each. Only
    the views for inter-rater reliability can be computed from it.
    """

    n_raters: int
    block_size: ClassVar[int] = 32 * BLOCK
    """Blocks are large, since taking one reads all the ratings."""

    @classmethod
    def of(cls, records: Records) -> Ratings:
        """Convert records that have a variable for each rater."""
        codes = records.codes
        entries = np.empty((3, np.count_nonzero(codes >= 0)), np.int32)
        start = 0
        for rater, row in enumerate(codes):
            subjects = np.flatnonzero(row >= 0)
            part = entries[:, start : (start := start + len(subjects))]
            part[0] = subjects
            part[1] = rater
            part[2] = row.take(subjects)
        return cls(entries, records.group, records.n_groups, records.n_categories, len(codes))

    @property
    def shape(self) -> BatchShape:
        """The numbers of groups, raters and categories."""
        return BatchShape(self.n_groups, self.n_raters, self.n_categories)

    def take(self, rows: slice | Indices) -> Ratings:
        """Return some of the subjects, each at most once."""
        place = np.full(len(self), -1, np.int32)
        place[rows] = np.arange(len(place[rows]))
        subject = place[self.codes[0]]
        codes = np.array([subject, *self.codes[1:]])[:, subject >= 0]
        return replace(self, codes=codes, group=self.group[rows])

    @cached_property
    def votes(self) -> Any:
        """The count of each subject's ratings in each category. It is sparse if most are zero."""
        from scipy.sparse import coo_array

        (subject, _, category) = self.codes
        shape = (len(self), self.n_categories)
        votes = coo_array((np.ones(len(subject), np.float32), (subject, category)), shape=shape)
        is_sparse = shape[0] * shape[1] > 4 * len(subject)
        return (votes.tocsr() if is_sparse else votes.toarray(order="F")).astype(float)

    @cached_property
    def sizes(self) -> Floats:
        """The number of ratings of each subject."""
        return np.asarray(self.votes @ np.ones(self.n_categories))

    @cached_property
    def _grouped(self) -> Any:
        """`votes`, with a separate set of columns for each group."""
        from scipy.sparse import csr_array

        if self.n_groups == 1:
            return self.votes
        votes = csr_array(self.votes)
        r = self.n_categories
        columns = votes.indices + r * self.group.repeat(np.diff(votes.indptr))
        return csr_array((votes.data, columns, votes.indptr), shape=(len(self), self.n_groups * r))

    def _dense(self, rows: slice) -> Floats:
        block = self.votes[rows]
        return np.asarray(block if isinstance(block, np.ndarray) else block.toarray())

    @cached_property
    def _is_sparse(self) -> bool:
        """Whether a subject's pairs of categories are far fewer than the categories."""
        if isinstance(self.votes, np.ndarray):
            return False
        return bool(4 * np.mean(np.diff(self.votes.indptr) ** 2.0) < self.n_categories)

    def _pairs(self, rows: slice) -> tuple[Indices, Indices, Floats]:
        """List the pairs of categories of some subjects: the subject, cell and product of votes."""
        block = self.votes[rows]
        r = self.n_categories
        sizes = np.diff(block.indptr)
        subject = np.arange(len(sizes)).repeat(sizes**2)
        place = np.arange(len(subject)) - (np.cumsum(sizes**2) - sizes**2)[subject]
        first, second = block.indptr[subject] + np.divmod(place, sizes[subject])
        cell = (self.group[rows][subject] * r + block.indices[first]) * r + block.indices[second]
        return subject, cell, block.data[first] * block.data[second]

    def _per_pair(self, view: View) -> Floats:
        """Return the weight of one pair of each subject's ratings in a view."""
        return ratio(1.0, (self.sizes - 1) * (1.0 if view is View.COINCIDENCES else self.sizes))

    def _blocks_of_subjects(self) -> Iterator[slice]:
        width = min(self.n_raters**2, self.n_categories) if self._is_sparse else self.n_categories
        step = max(1, 16 * BLOCK // width)
        for start in range(0, len(self), step):
            pulse()
            yield slice(start, start + step)

    def _rater_positions(self) -> Indices:
        subject, rater, category = self.codes
        return np.asarray(
            (self.group[subject] * self.n_raters + rater) * self.n_categories + category
        )

    def sums(self, view: View, weights: Floats) -> Floats:
        """Return a view of the weighted ratings: (groups, ...)."""
        r = self.n_categories
        sums = np.zeros((self.n_groups, *self.shape.of(view)))
        paired = weights * self._per_pair(view)
        for rows in self._blocks_of_subjects():
            if self._is_sparse:
                subject, cell, counts = self._pairs(rows)
                products = np.bincount(cell, counts * paired[rows][subject], self.n_groups * r * r)
            else:
                products = self._grouped[rows].T @ (self._dense(rows) * paired[rows, None])
            sums[:, :r] += products.reshape(-1, r, r)
        # No rating is paired with itself.
        sums[:, range(r), range(r)] -= (paired @ self._grouped).reshape(-1, r)
        if view is not View.COINCIDENCES:
            sums[:, r] = (ratio(weights, self.sizes) @ self._grouped).reshape(-1, r)
        if view is View.RATERS:
            margins = np.bincount(
                self._rater_positions(), weights[self.codes[0]], sums[:, r + 1 :].size
            )
            sums[:, r + 1 :] = margins.reshape(self.n_groups, -1, r)
        return sums

    def many_sums(self, view: View, weights: Floats) -> Floats:
        """Return `sums` for each row of weights."""
        return np.array([self.sums(view, row) for row in weights])

    def look_up(self, view: View, values: Floats) -> Floats:
        """Return, for each subject, the inner product of `values` and its own part of the view."""
        r = self.n_categories
        found = np.empty(len(self))
        pairs = np.ascontiguousarray(values[:, :r]).reshape(-1, r)
        for rows in self._blocks_of_subjects():
            if self._is_sparse:
                subject, cell, counts = self._pairs(rows)
                found[rows] = np.bincount(subject, counts * pairs.take(cell), len(found[rows]))
            else:
                found[rows] = np.einsum(
                    "ki,ik->i", pairs.T @ self._grouped[rows].T, self._dense(rows)
                )
        found -= self._grouped @ values[:, range(r), range(r)].ravel()
        found *= self._per_pair(view)
        if view is not View.COINCIDENCES:
            found += ratio(self._grouped @ values[:, r].ravel(), self.sizes)
        if view is View.RATERS:
            found += np.bincount(
                self.codes[0], values[:, r + 1 :].ravel()[self._rater_positions()], len(self)
            )
        return found


def as_ratings(rows: Rows) -> Rows:
    """Take the variables for raters, and keep the subjects that have a rating."""
    if isinstance(rows.records, Ratings):
        return rows
    rows = rows.where(rows.records.codes.max(axis=0) >= 0)
    return replace(rows, records=Ratings.of(rows.records))


def rated(rows: Rows, least: int = 1) -> Rows:
    """Keep the subjects that have at least so many ratings, from rows of `Ratings`."""
    assert isinstance(rows.records, Ratings)
    return rows.where(rows.records.sizes >= least)
