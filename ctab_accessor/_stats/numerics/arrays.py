"""Small array helpers that the statistics share."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]
"""An array of any type, for code that only moves values about."""
_TINY = np.array(np.finfo(float).tiny)


def ratio(numerator: Array | float, denominator: Array, fill: float = 0.0) -> Floats:
    """Divide, with `fill` where the denominator is zero."""
    size = denominator.size
    if denominator if size == 1 else np.count_nonzero(denominator) == size:
        return numerator / denominator
    zero = denominator == 0
    return np.where(zero, fill, numerator / (denominator + zero))[()]


def share_of(part: Array, whole: Floats) -> Floats:
    """`ratio`, in fewer steps, for a part that is zero wherever its whole is."""
    return np.divide(part, np.maximum(whole, _TINY))


def less(total: Floats, part: Array | float) -> Floats:
    """What is left of a sum without a part: nothing, if that is negative or rounding error."""
    left = total - part
    return np.asarray(left * (left > 1e-11 * total))


def any_of(mask: Array) -> bool:
    """`mask.any()`, in a quarter of the time for the few groups that most calls have."""
    return bool(mask if mask.size == 1 else np.count_nonzero(mask))


def totals(tables: Floats) -> Floats:
    """The sum of each table of a batch."""
    result: Floats = np.add.reduce(tables, tuple(range(1, tables.ndim)))
    return result


def per_table(values: Array, like: Array) -> Array:
    """Shape one value a table so that it broadcasts against the tables."""
    return values.reshape((-1,) + (1,) * (like.ndim - 1))


def flat(tables: Array) -> Array:
    """One row of cells a table."""
    return tables.reshape(len(tables), math.prod(tables.shape[1:]))


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Multiply each matrix by its vector."""
    result: Floats = (matrices @ vectors[..., None])[..., 0]
    return result


def running_sum(values: Floats, axis: int, *, reverse: bool = False) -> Floats:
    """Sums from the start to each position, or from each position to the end."""
    if reverse:
        return np.flip(running_sum(np.flip(values, axis), axis), axis)
    length = values.shape[axis]
    if values.size < 256 * length:
        return np.cumsum(values, axis)
    # np.cumsum restarts for each lane; adding whole slices is several times quicker.
    result = values.copy()
    slices = np.moveaxis(result, axis, 0)
    for k in range(1, length):
        slices[k] += slices[k - 1]
    return result


def tables_last(tables: Array) -> Array:
    """Move the tables to the last axis, so that NumPy's inner loops run over them."""
    return np.ascontiguousarray(tables.transpose(*range(1, tables.ndim), 0))


def tables_first(values: Array) -> Array:
    """Undo `tables_last`."""
    return values.transpose(-1, *range(values.ndim - 1))


@lru_cache(maxsize=8)
def pairs_of(size: int) -> tuple[Indices, Indices]:
    """The positions i < j."""
    first, second = np.triu_indices(size, 1)
    first.flags.writeable = second.flags.writeable = False
    return first, second


@lru_cache(maxsize=8)
def mirror_cells(size: int) -> Indices:
    """The flat positions of the cells (i, j) and (j, i), for i < j: (2, pairs)."""
    i, j = pairs_of(size)
    cells = np.array([i * size + j, j * size + i])
    cells.flags.writeable = False
    return cells


def mirror_pairs(tables: Array) -> tuple[Array, Array]:
    """The cells (i, j) and (j, i) for every i < j."""
    r = tables.shape[-1]
    if tables.shape == (1, r, r):  # a third of the time, for the commonest call
        above, below = tables.take(mirror_cells(r))
        return above[None], below[None]
    i, j = pairs_of(r)
    return tables[..., i, j], tables[..., j, i]


def off_diagonal(tables: Array) -> Array:
    """A copy of square tables without their diagonal."""
    result: Floats = tables * ~np.eye(tables.shape[-1], dtype=bool)
    return result
