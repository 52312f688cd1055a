"""Answers as integer codes, and sums over them that never build the full r^T table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from .._numerics.arrays import BLOCK, Floats, Indices
from .._progress import pulse
from .._statistic import BatchShape, View
from .bundles import Bundles


def summed(weights: Floats, position: Indices, size: int) -> Floats:
    """Apply `np.bincount` to each row of weights."""
    from scipy.sparse import csc_array

    marks = np.ones(len(position)), position, np.arange(len(position) + 1)
    return np.asarray(csc_array(marks, shape=(size, len(position))) @ weights.T).T


@dataclass(frozen=True)
class Records:
    """The answers to T variables, in records that each belong to one group.

    The code −1 stands for no answer. A record is left out of each face of a view that needs an
    answer that it lacks, so it has no influence on an estimate from that face.
    """

    codes: Indices
    """The category of each answer: (variables, records)."""
    group: Indices
    n_groups: int
    n_categories: int
    block_size: ClassVar[int] = BLOCK
    """How many records to take at a time, for them to stay in the processor's cache."""

    def __len__(self) -> int:
        return len(self.group)

    @property
    def shape(self) -> BatchShape:
        """The numbers of groups, variables and categories."""
        return BatchShape(self.n_groups, len(self.codes), self.n_categories)

    def take(self, rows: slice | Indices) -> Records:
        """Return some of the records."""
        codes = self.codes[:, rows] if isinstance(rows, slice) else self.codes.take(rows, axis=1)
        return replace(self, codes=codes, group=self.group[rows])

    def apart(self, unit: Indices, count: int) -> Records:
        """Return the records with each group split into `count` units, the unit varying slowest."""
        group = unit.astype(np.intp) * self.n_groups + self.group
        return replace(self, group=group, n_groups=count * self.n_groups)

    @cached_property
    def has_gaps(self) -> bool:
        """Whether some record lacks an answer."""
        return bool(self.codes.min(initial=0) < 0)

    def positions(
        self, view: View, rows: slice | Indices, faces: Sequence[tuple[int, ...]] | None = None
    ) -> Iterator[Indices]:
        """For each face of a view, yield the records' positions in a flat (groups, face) array.

        A record that lacks one of the face's answers is placed just past the end of that array.
        """
        codes = self.codes[:, rows]
        r = self.n_categories
        stem = self.group[rows].astype(np.intp, copy=False)
        prefix = None
        for face in view.faces(len(codes)) if faces is None else faces:
            pulse()
            if face[:-1] != prefix:
                prefix = face[:-1]
                base = stem * r
                for variable in prefix:
                    base = (base + codes[variable]) * r
            found = base + codes[face[-1]]
            if self.has_gaps:
                found[codes[list(face)].min(axis=0) < 0] = self.n_groups * r ** len(face)
            yield found

    @cached_property
    def _bundled(self) -> tuple[Bundles, Records] | None:
        t = len(self.codes)
        r = self.n_categories
        bundles = Bundles.for_rows(len(self), self.n_groups, t, r)
        if bundles is None or self.has_gaps:
            return None
        return bundles, Records(
            bundles.codes(self.codes), self.group, self.n_groups, bundles.categories
        )

    def _blocks(self, size: int) -> Iterator[slice]:
        step = max(BLOCK, size)
        return (slice(k, k + step) for k in range(0, len(self), step))

    def sums(self, view: View, weights: Floats) -> Floats:
        """Return a view of the weighted counts: (groups, ...)."""
        shape = self.shape.of(view)
        if view is View.PAIRS and self._bundled:
            return self._bundled[0].split(self._bundled[1].sums(view, weights))
        faces = len(view.faces(len(self.codes)))
        size = self.n_groups * math.prod(shape) // faces
        sums = np.zeros((faces, size + 1))
        for rows in self._blocks(size):
            for face, positions in zip(sums, self.positions(view, rows), strict=True):
                if size > 16 * max(BLOCK, len(self)):  # without a second array of that size
                    np.add.at(face, positions, weights[rows])
                else:
                    face += np.bincount(positions, weights[rows], size + 1)
        return sums[:, :-1].reshape(faces, self.n_groups, -1).swapaxes(0, 1).reshape(-1, *shape)

    def many_sums(self, view: View, weights: Floats) -> Floats:
        """Return `sums` for each row of weights: (sets of weights, groups, ...)."""
        shape = self.shape.of(view)
        faces = len(view.faces(len(self.codes)))
        if view is View.PAIRS and self._bundled:
            return np.array([self.sums(view, row) for row in weights])
        size = self.n_groups * math.prod(shape) // faces
        positions = self.positions(view, slice(None))
        sums = np.array([summed(weights, at, size + 1)[:, :-1] for at in positions])
        sums = sums.reshape(faces, len(weights), self.n_groups, -1).transpose(1, 2, 0, 3)
        return sums.reshape(len(weights), self.n_groups, *shape)

    def look_up(self, view: View, values: Floats) -> Floats:
        """Return, for each record, the sum over the faces of `values` at the record's answers."""
        if view is View.PAIRS and self._bundled:
            return self._bundled[1].look_up(view, self._bundled[0].join(values))
        faces = view.faces(len(self.codes))
        by_face = values.reshape(self.n_groups, len(faces), -1)
        used = {
            x: np.append(by_face[:, k], 0.0) for k, x in enumerate(faces) if by_face[:, k].any()
        }
        found = np.zeros(len(self))
        for rows in self._blocks(0):
            for face, at in zip(used.values(), self.positions(view, rows, list(used)), strict=True):
                found[rows] += face.take(at)
        return found

    def pair_tables(self, pairs: Sequence[tuple[int, int]], weights: Floats) -> Floats:
        """Count those who answered both variables of each pair: (groups, pairs, r, r)."""
        side = self.n_categories + 1  # with a first row and column for no answer
        tables = np.empty((self.n_groups, len(pairs), side - 1, side - 1))
        stem = (self.group.astype(np.intp) * side + 1) * side + 1
        first = None
        for k, (x, y) in enumerate(pairs):
            pulse()
            if x != first:
                first = x
                base = stem + self.codes[x].astype(np.intp) * side
            found = np.bincount(base + self.codes[y], weights, self.n_groups * side * side)
            tables[:, k] = found.reshape(-1, side, side)[:, 1:, 1:]
        return tables

    def by_group(self, values: Floats) -> Floats:
        """Sum a value of each record within the groups."""
        if self.n_groups == 1:
            return np.array([values.sum()], float)
        return np.bincount(self.group, values, self.n_groups).astype(float, copy=False)
