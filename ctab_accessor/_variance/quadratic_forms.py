"""Totals of sampling units, as the rows z of a sparse matrix, and parts of Σ f z z′ over them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from .._numerics.arrays import Floats, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array

QuadraticForm: TypeAlias = "Callable[[Floats, csr_array], Any]"
"""Computes the wanted part of Σ f z z′, from each unit's factor f and its row z of totals."""


class Contributions(NamedTuple):
    """What records add to the columns of a matrix. Each adds one value from every array."""

    values: Sequence[Floats]
    columns: Sequence[Indices]
    width: int

    def by_unit(self, unit: Indices, count: int) -> csr_array:
        """Add them up within so many units, given the unit of each record: (units, width)."""
        from scipy.sparse import csr_array

        shape = count, self.width
        if count * self.width > len(unit) * len(self.values):  # most totals are zero
            places = np.tile(unit, len(self.values)), np.concatenate(self.columns)
            return csr_array((np.concatenate(self.values), places), shape=shape)
        totals = np.zeros(count * self.width)
        start = unit.astype(np.intp, copy=False) * self.width
        for values, columns in zip(self.values, self.columns, strict=True):
            np.add.at(totals, start + columns, values)
        return csr_array(totals.reshape(shape))


def sum_rows(totals: csr_array, unit: Indices, count: int) -> csr_array:
    """Add up the rows of a sparse matrix within each of `count` units."""
    from scipy.sparse import csc_array

    membership = csc_array((np.ones(len(unit)), unit, np.arange(len(unit) + 1)), (count, len(unit)))
    summed: csr_array = membership.tocsr() @ totals
    return summed


def sum_columns(totals: csr_array, run: int) -> csr_array:
    """Add up each `run` consecutive columns of a sparse matrix."""
    from scipy.sparse import csr_array

    shape = totals.shape[0], totals.shape[1] // run
    found = csr_array((totals.data, totals.indices // run, totals.indptr), shape=shape, copy=True)
    found.sum_duplicates()
    return found


def squares(factor: Floats, totals: csr_array) -> Floats:
    """Return the diagonal of Σ f z z′."""
    return np.asarray(factor @ totals.power(2))


def block_products(blocks: Indices, factor: Floats, totals: csr_array) -> Floats:
    """Return Σ f z z′ over the rows z of `totals`, within each block of columns: (blocks, m, m)."""
    from scipy.sparse import csr_array

    count, m = blocks.shape
    entries = totals[:, blocks.ravel()].sorted_indices().tocoo()
    # With a separate row for each unit and block, the product is block-diagonal.
    key = entries.row.astype(np.int64) * count + entries.col // m
    starts = np.flatnonzero(np.diff(key, prepend=-1))
    layout = (entries.col, np.append(starts, len(key)))
    shape = (len(starts), count * m)
    plain = csr_array((entries.data, *layout), shape=shape)
    weighted = csr_array((entries.data * factor[entries.row], *layout), shape=shape)
    products = (plain.T @ weighted).tocoo()
    found = np.zeros((count * m, m))
    found[products.row, products.col % m] = products.data
    return found.reshape(count, m, m)
