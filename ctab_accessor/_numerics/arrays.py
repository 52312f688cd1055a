"""Array helpers. In a batch, the first axis runs over the groups' tables.

A tree is an array, or a (named) tuple of trees, whose arrays all have that first axis.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import add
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


def clipped_difference(total: Floats, part: Array | float) -> Floats:
    """Subtract a part from a sum. Return 0 if what is left is negative or rounding error."""
    left = total - part
    return np.asarray(left * (left > 1e-11 * total))


def renumbered(keys: Indices) -> tuple[Indices, Indices]:
    """Number whole keys, none negative, in ascending order. Return the distinct keys too."""
    size = int(keys.max()) + 1
    if size > 4 * len(keys):  # too many for a lookup table
        distinct, numbers = np.unique(keys, return_inverse=True)
        return numbers, distinct
    occurs = np.zeros(size, bool)
    occurs[keys] = True
    return (occurs.cumsum() - 1).take(keys), np.flatnonzero(occurs)


def totals(tables: Floats) -> Floats:
    """Return the sum of each table of a batch."""
    result: Floats = np.add.reduce(tables, tuple(range(1, tables.ndim)))
    return result


def per_table(values: Array, like: Array) -> Array:
    """Shape one value a table so that it broadcasts against the tables."""
    return values.reshape((-1,) + (1,) * (like.ndim - 1))


def flat(tables: Array) -> Array:
    """Reshape a batch to one row of cells for each table."""
    return tables.reshape(len(tables), math.prod(tables.shape[1:]))


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Multiply each matrix by its vector."""
    result: Floats = (matrices @ vectors[..., None])[..., 0]
    return result


def running_sum(values: Floats, axis: int, *, reverse: bool = False) -> Floats:
    """Return cumulative sums along an axis: from its start or, with `reverse`, from its end."""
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
    """Return a copy of square tables with zeros on the diagonal."""
    result: Floats = tables * ~np.eye(tables.shape[-1], dtype=bool)
    return result


Tree = TypeVar("Tree")


def whole_if_close(values: Floats) -> Floats:
    """Round the values that differ from a whole number by rounding error alone."""
    nearest = np.rint(values)
    return np.where(np.abs(values - nearest) <= 1e-11 * nearest, nearest, values)


def tree_combine(combine: Callable[[Sequence[Any]], Any], trees: Sequence[Tree]) -> Tree:
    """Combine the corresponding leaves of some trees that have one structure."""
    first = trees[0]
    if isinstance(first, tuple):
        fields = zip(*cast("Sequence[tuple[Any, ...]]", trees), strict=True)
        return tuple.__new__(type(first), [tree_combine(combine, field) for field in fields])
    return first if first is None else cast("Tree", combine(trees))


def tree_concatenate(trees: Sequence[Tree], axis: int = 0) -> Tree:
    """Concatenate the corresponding arrays or lists of some trees: by default along the groups."""

    def concatenate(leaves: Sequence[Any]) -> Any:
        if isinstance(leaves[0], list):
            return [item for leaf in leaves for item in leaf]
        return np.concatenate(leaves, axis)

    return trees[0] if len(trees) == 1 else tree_combine(concatenate, trees)


def tree_sum(trees: Sequence[Tree]) -> Tree:
    """Add up the corresponding arrays of some trees."""
    return tree_combine(partial(reduce, add), trees)


def tree_map(tree: Tree, function: Callable[[Array], Array]) -> Tree:
    """Apply a function to each array of a tree, and leave its other fields as they are."""

    def on_leaf(leaves: Sequence[Any]) -> Any:
        (leaf,) = leaves
        return function(leaf) if isinstance(leaf, np.ndarray) else leaf

    return tree_combine(on_leaf, [tree])


def side_by_side(trees: Sequence[Tree]) -> Tree:
    """Join trees that have one value a group into one that has a column for each."""
    return tree_concatenate([tree_map(tree, lambda x: x[:, None]) for tree in trees], axis=1)
