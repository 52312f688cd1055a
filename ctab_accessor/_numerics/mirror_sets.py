"""Orbits of cells under permutations of the variables, such as the mirror pair (i, j), (j, i)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Floats, Indices, flat


@dataclass(frozen=True)
class Partition:
    """A partition of the flattened cells into sets."""

    set_of: Indices

    @cached_property
    def sizes(self) -> Indices:
        """The number of cells in each set."""
        return np.bincount(self.set_of)

    @cached_property
    def by_size(self) -> list[Indices]:
        """For each size that sets have, their cells: (sets, size)."""
        order = np.argsort(self.set_of, kind="stable")
        sizes = self.sizes[self.set_of[order]]
        return [order[sizes == size].reshape(-1, size) for size in np.unique(sizes)]

    @cached_property
    def couples(self) -> tuple[Indices, Indices]:
        """The first and the second cell of every set that has exactly two."""
        cells = np.flatnonzero(self.sizes[self.set_of] == 2)
        cells = cells[np.argsort(self.set_of[cells], kind="stable")]
        return cells[::2], cells[1::2]

    @cached_property
    def _members(self) -> Floats:
        """A 0/1 matrix of sets by cells, sparse unless it is small."""
        cells = len(self.set_of)
        if cells <= 128:
            return np.eye(len(self.sizes))[:, self.set_of]
        from scipy.sparse import csr_array

        return csr_array((np.ones(cells), (self.set_of, np.arange(cells))))  # type: ignore[return-value]

    def sums(self, values: Floats) -> Floats:
        """Sum the last axis within each set."""
        rows = values.reshape(-1, values.shape[-1])
        return np.asarray(rows @ self._members.T).reshape(*values.shape[:-1], len(self.sizes))

    def pooled(self, values: Floats) -> Floats:
        """Replace each cell's value by the sum over its set."""
        return self.sums(values)[..., self.set_of]


def coordinates(r: int, variables: int) -> Indices:
    """The category of each variable in each flattened cell: (variables, cells)."""
    return np.indices((r,) * variables, dtype=np.int16).reshape(variables, -1)


def mirror_sets(r: int, variables: int) -> Partition:
    """The sets of mirror cells of an r^T table."""
    canonical = np.ravel_multi_index(tuple(np.sort(coordinates(r, variables), 0)), (r,) * variables)
    first = canonical == np.arange(len(canonical))
    return Partition((np.cumsum(first) - 1)[canonical])


def symmetrised(tables: Floats) -> Floats:
    """Average each set of mirror cells, which gives the fit of the symmetry model."""
    sets = mirror_sets(tables.shape[1], tables.ndim - 1)
    return np.asarray(sets.pooled(flat(tables)) / sets.sizes[sets.set_of]).reshape(tables.shape)
