"""Small array helpers that the statistics share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]
"""An array of any type, for code that only moves values about."""


BLOCK = 2**16
"""How many numbers to work on at a time: few enough for the processor's cache."""


def ratio(numerator: Array | float, denominator: Array, fill: float = 0.0) -> Floats:
    """Divide, with `fill` where the denominator is zero."""
    zero = denominator == 0
    if not zero.any():
        return numerator / denominator
    return np.where(zero, fill, numerator / (denominator + zero))


def less(total: Floats, part: Array | float) -> Floats:
    """What is left of a sum without a part: nothing, if that is negative or rounding error."""
    left = total - part
    return np.asarray(left * (left > 1e-11 * total))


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


def pairs_of(size: int) -> tuple[Indices, Indices]:
    """Return the positions i and j of every pair i < j."""
    first, second = np.nonzero(np.arange(size)[:, None] < np.arange(size))
    return first, second


def mirror_cells(size: int) -> Indices:
    """Return the flat positions of the cells (i, j) and (j, i), for i < j: (2, pairs)."""
    i, j = pairs_of(size)
    return np.array([i * size + j, j * size + i])


def mirror_pairs(tables: Array) -> tuple[Array, Array]:
    """Return the cells (i, j) and (j, i) of square tables, for every i < j."""
    i, j = pairs_of(tables.shape[-1])
    return tables[..., i, j], tables[..., j, i]


def off_diagonal(tables: Array) -> Array:
    """A copy of square tables without their diagonal."""
    result: Floats = tables * ~np.eye(tables.shape[-1], dtype=bool)
    return result


Result = TypeVar("Result")
as_column: Callable[[Array], Array] = itemgetter((slice(None), None))


def _like(model: tuple[Any, ...], fields: Iterable[Any]) -> Any:
    return tuple.__new__(type(model), fields)


def joined(parts: Sequence[Result], axis: int = 0) -> Result:
    """Join results of one kind: along the groups by default."""
    first = parts[0]
    if len(parts) == 1 or first is None:
        return first
    if isinstance(first, tuple):
        fields = zip(*cast("Sequence[tuple[Any, ...]]", parts), strict=True)
        return cast("Result", _like(first, (joined(field, axis) for field in fields)))
    return cast("Result", np.concatenate(cast("Sequence[Array]", parts), axis))


def changed(result: Result, change: Callable[[Array], Array]) -> Result:
    """The same kind of result, with a function applied to each array."""
    if isinstance(result, tuple):
        fields = [change(x) if isinstance(x, np.ndarray) else changed(x, change) for x in result]
        return cast("Result", _like(result, fields))
    return result if result is None else cast("Result", change(cast("Array", result)))


def side_by_side(results: Sequence[Result]) -> Result:
    """Results with one value a group, as one with a column for each."""
    return joined([changed(result, as_column) for result in results], axis=1)
