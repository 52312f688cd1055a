"""Respondent rows as integer codes, and the sums over them that never need the r^T table."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import _limits
from .._numerics.arrays import BLOCK, Floats, Indices
from .._numerics.views import View
from .._progress import pulse
from .bundles import Bundles


def summed(weights: Floats, position: Indices, size: int) -> Floats:
    """`np.bincount` for each row of weights."""
    from scipy.sparse import csc_array

    marks = np.ones(len(position)), position, np.arange(len(position) + 1)
    return np.asarray(csc_array(marks, shape=(size, len(position))) @ weights.T).T


@dataclass(frozen=True)
class Records:
    """The complete rows of a survey."""

    codes: Indices
    """The category of each answer: (variables, rows)."""
    group: Indices
    n_groups: int
    n_categories: int

    def __len__(self) -> int:
        return len(self.group)

    @property
    def n_variables(self) -> int:
        """T."""
        return len(self.codes)

    def take(self, rows: slice | Indices) -> Records:
        """Some of the rows."""
        codes = self.codes[:, rows] if isinstance(rows, slice) else self.codes.take(rows, axis=1)
        return replace(self, codes=codes, group=self.group[rows])

    def apart(self, unit: Indices, count: int) -> Records:
        """The rows with each group split by a unit, which varies more slowly than the group."""
        group = unit.astype(np.intp) * self.n_groups + self.group
        return replace(self, group=group, n_groups=count * self.n_groups)

    def shape(self, view: View) -> tuple[int, ...]:
        """The shape of one group's view, if the whole batch is within the limits."""
        shape = view.shape(self.n_variables, self.n_categories)
        if view is View.CELLS:
            _limits.check_table(math.prod(shape))
        what, fix = "Too many cells in the margins", "Use fewer variables."
        _limits.check(math.prod(shape), _limits.MAX_BATCH_CELLS, what, fix)
        _limits.check_batch(self.n_groups * math.prod(shape))
        return shape

    def positions(self, view: View, rows: slice | Indices) -> Iterator[Indices]:
        """For each face of a view, the position of each row in the flat (groups, face) array."""
        codes, r = self.codes[:, rows], self.n_categories
        stem, prefix = self.group[rows].astype(np.intp), None
        for face in view.faces(len(codes)):
            pulse()
            if face[:-1] != prefix:
                prefix, base = face[:-1], stem * r
                for variable in prefix:
                    base = (base + codes[variable]) * r
            yield base + codes[face[-1]]

    @cached_property
    def _bundled(self) -> tuple[Bundles, Records] | None:
        t, r = len(self.codes), self.n_categories
        if (bundles := Bundles.for_rows(len(self), self.n_groups, t, r)) is None:
            return None
        return bundles, Records(
            bundles.codes(self.codes), self.group, self.n_groups, bundles.categories
        )

    def _blocks(self, size: int) -> Iterator[slice]:
        step = max(BLOCK, size)
        return (slice(k, k + step) for k in range(0, len(self), step))

    def sums(self, view: View, weights: Floats | None) -> Floats:
        """A view of the weighted counts."""
        shape = self.shape(view)
        if view is View.PAIRS and self._bundled:
            return self._bundled[0].split(self._bundled[1].sums(view, weights))
        faces = len(view.faces(len(self.codes)))
        size = self.n_groups * math.prod(shape) // faces
        sums = np.zeros((faces, size))
        for rows in self._blocks(size):
            part = None if weights is None else weights[rows]
            for face, positions in zip(sums, self.positions(view, rows), strict=True):
                if size > 16 * max(BLOCK, len(self)):  # without a second array of that size
                    np.add.at(face, positions, 1.0 if part is None else part)
                else:
                    face += np.bincount(positions, part, size)
        return sums.reshape(faces, self.n_groups, -1).swapaxes(0, 1).reshape(-1, *shape)

    def many_sums(self, view: View, weights: Floats) -> Floats:
        """`sums` for each row of weights: (sets of weights, groups, ...)."""
        shape, faces = self.shape(view), len(view.faces(len(self.codes)))
        if view is View.PAIRS and self._bundled:
            return np.array([self.sums(view, row) for row in weights])
        size = self.n_groups * math.prod(shape) // faces
        sums = np.array([summed(weights, at, size) for at in self.positions(view, slice(None))])
        sums = sums.reshape(faces, len(weights), self.n_groups, -1).transpose(1, 2, 0, 3)
        return sums.reshape(len(weights), self.n_groups, *shape)

    def look_up(self, view: View, values: Floats) -> Floats:
        """The value at each row's answers: a sum of one look-up a face."""
        if view is View.PAIRS and self._bundled:
            return self._bundled[1].look_up(view, self._bundled[0].join(values))
        count = len(view.faces(len(self.codes)))
        faces = values.reshape(self.n_groups, count, -1).swapaxes(0, 1).reshape(count, -1)
        found = np.zeros(len(self))
        for rows in self._blocks(0):
            for face, positions in zip(faces, self.positions(view, rows), strict=True):
                found[rows] += face.take(positions)
        return found

    def by_group(self, values: Floats | None) -> Floats:
        """Sum a value of each row within the groups."""
        if self.n_groups == 1:
            return np.array([len(self) if values is None else values.sum()], float)
        return np.bincount(self.group, values, self.n_groups).astype(float, copy=False)
