"""Totals of sampling units, as the rows z of a matrix, and parts of Σ f z z′ over them.

The matrix is sparse where there are more totals than values to add up, as when the units are
respondents, or each holds few of many groups.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from .._numerics.arrays import BLOCK, Floats, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Totals: TypeAlias = "Floats | csr_array"
_Matrix = TypeVar("_Matrix", bound=Totals)

QuadraticForm: TypeAlias = "Callable[[Floats, Totals], Any]"
"""Computes the wanted part of Σ f z z′, from each unit's factor f and its row z of totals."""


class Contributions(NamedTuple):
    """What records add to the columns of a matrix. Each adds one value from every array."""

    values: Sequence[Floats]
    columns: Sequence[Indices]
    width: int

    def by_unit(self, unit: Indices, count: int) -> Totals:
        """Add them up within so many units, given the unit of each record: (units, width)."""
        from scipy.sparse import csr_array

        shape = count, self.width
        if count * self.width > len(unit) * len(self.values):
            places = np.tile(unit, len(self.values)), np.concatenate(self.columns)
            return csr_array((np.concatenate(self.values), places), shape=shape)
        totals = np.zeros(count * self.width)
        start = unit.astype(np.intp, copy=False) * self.width
        for values, columns in zip(self.values, self.columns, strict=True):
            np.add.at(totals, start + columns, values)
        return totals.reshape(shape)


def sum_rows(totals: _Matrix, unit: Indices, count: int) -> _Matrix:
    """Add up the rows within each of `count` units."""
    from scipy.sparse import csr_array

    members = np.argsort(unit, kind="stable")
    edges = np.append(0, np.bincount(unit, minlength=count).cumsum())
    membership = csr_array((np.ones(len(unit)), members, edges), (count, len(unit)))
    return cast("_Matrix", membership @ totals)


def sum_columns(totals: Totals, run: int) -> Totals:
    """Add up each `run` consecutive columns."""
    from scipy.sparse import csr_array

    width = totals.shape[1]
    marks = np.ones(width), np.arange(width) // run, np.arange(width + 1)
    summed: Totals = totals @ csr_array(marks, (width, width // run))
    return summed


def join_columns(left: Totals, right: Totals) -> Totals:
    """Join the columns of two matrices."""
    from scipy.sparse import csr_array, hstack

    if isinstance(left, np.ndarray) and isinstance(right, np.ndarray):
        return np.hstack([left, right])
    return csr_array(hstack([csr_array(left), csr_array(right)], format="csr"))


def squares(factor: Floats, totals: Totals) -> Floats:
    """Return the diagonal of Σ f z z′."""
    return np.asarray(factor @ (totals * totals))


def residual_squares(shares: Floats, run: int, factor: Floats, totals: Totals) -> Floats:
    """Return Σ f (z − p d)², for each column's share p, and the sum d of its run of columns."""
    sums = sum_columns(totals, run)
    if isinstance(totals, np.ndarray):
        return squares(factor, totals - shares * np.asarray(sums).repeat(run, axis=1))
    # Expanding the square keeps to the entries that are not zero.
    z = totals.tocoo()
    d = np.ravel(sums[z.row, z.col // run]) if z.nnz else z.data
    crossed = factor[z.row] * z.data * (z.data - 2 * shares[z.col] * d)
    of_sums = shares**2 * squares(factor, sums).repeat(run)
    return np.asarray(np.bincount(z.col, crossed, len(shares)) + of_sums)


def block_products(blocks: Indices, factor: Floats, totals: Totals) -> Floats:
    """Return Σ f z z′ over the rows z of `totals`, within each block of columns: (blocks, m, m)."""
    from scipy.sparse import csr_array

    count, m = blocks.shape
    if not isinstance(totals, np.ndarray) and len(factor) <= m:  # the result is the larger
        totals = totals[:, blocks.ravel()].toarray()
        blocks = np.arange(blocks.size).reshape(blocks.shape)
    if isinstance(totals, np.ndarray):
        step = max(1, 8 * BLOCK // max(m * len(factor), 1))
        parts = (totals.T[blocks[k : k + step]] for k in range(0, max(count, 1), step))
        return np.concatenate([(x * factor) @ x.swapaxes(1, 2) for x in parts])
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
