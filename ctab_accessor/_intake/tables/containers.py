"""DataFrames, Series and DataArrays, as axes and a dense array that is read on demand."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ... import _limits
from ..._errors import TableError, listing
from ..._stats.numerics.arrays import Floats, Indices
from ..scale.axes import Axis, Roles, assign_roles, declared_order, distinct_names, sorting
from ..scale.labels import key_of, labels_of
from ..table import ORDER_ATTRIBUTE
from .cells import as_numbers


class Container(NamedTuple):
    """The axes of the user's object, which are within the limits, and how to read its cells."""

    axes: list[Axis]
    roles: Roles
    load: Callable[[], Any]


def open_container(
    data: pd.DataFrame | pd.Series[Any] | xr.DataArray, dims: Any, by: Any
) -> Container:
    """Look at the labels, and leave the cells unread."""
    if data.size == 0:
        raise TableError(
            "The table is empty: it has no cells. Check the filter that made it or, if it was read "
            "from a file, the sep= and header= it was read with."
        )
    if isinstance(data, xr.DataArray):
        return _open_array(data, dims, by)
    return _open_pandas(data, dims, by)


def _checked_roles(names: list[str], sizes: Sequence[int], dims: Any, by: Any) -> Roles:
    roles = assign_roles(names, dims, by)
    for k in roles.variables:
        _limits.check_labels(sizes[k], names[k])
    return roles


def _level_sizes(index: pd.Index[Any]) -> list[int]:
    if isinstance(index, pd.MultiIndex):
        return [len(pd.unique(np.asarray(codes))) for codes in index.codes]
    return [len(index)]


def _stored_order(coordinate: xr.DataArray) -> list[Any] | None:
    try:
        stored = json.loads(coordinate.attrs.get(ORDER_ATTRIBUTE, "null"))
    except (TypeError, ValueError):
        return None
    return stored if isinstance(stored, list) else None


def _array_axis(array: xr.DataArray, dim: Any, name: str) -> Axis:
    if dim not in array.indexes:
        return Axis(name, pd.RangeIndex(array.sizes[dim]), named=False)
    index = array.indexes[dim].to_flat_index()
    stored = _stored_order(array[dim])
    if stored:
        # The stored order stands until the user rearranges or renames the labels.
        labels, remaining = labels_of(index), iter(map(key_of, stored))
        if all(key_of(label) in remaining for label in labels):
            return Axis(name, index, labels)
    return Axis(name, index, declared_order(index), disordered=stored == [])


def _open_array(array: xr.DataArray, dims: Any, by: Any) -> Container:
    names = distinct_names(array.dims, [""] * array.ndim)
    roles = _checked_roles(names, array.shape, dims, by)
    axes = [_array_axis(array, dim, name) for dim, name in zip(array.dims, names, strict=True)]

    def name_cell(at: tuple[int, ...]) -> str:
        return ", ".join(
            f"{axis.name}={axis.labels[k]!r}" for axis, k in zip(axes, at, strict=True)
        )

    return Container(axes, roles, lambda: as_numbers(array.data, name_cell))


def _levels(
    index: pd.Index[Any], names: list[str], *, ranked: bool
) -> tuple[list[Axis], list[Indices]]:
    """The axes of an index, and the position of each of its entries on them."""
    if not isinstance(index, pd.MultiIndex):
        axis = Axis(names[0], index, declared_order(index), named=index.name is not None)
        return [axis], [np.arange(len(index))]
    axes: list[Axis] = []
    codes: list[Indices] = []
    nested, same_prefix = not ranked, np.ones(len(index) - 1, bool)
    for k, name in enumerate(names):
        at, seen = pd.factorize(np.asarray(index.codes[k]))
        # Positions mean an order only in a layout of blocks within blocks, as a table has.
        steps = np.diff(at)
        nested = nested and not (same_prefix & (steps < 0)).any()
        same_prefix &= steps == 0
        first = np.empty(len(seen), np.intp)
        first[at] = np.arange(len(index))
        labels = index.take(first).get_level_values(k)
        categorical = isinstance(labels, pd.CategoricalIndex)
        if not nested:
            order = sorting(labels)
            labels, at = labels.take(order), np.argsort(order)[at]
        axes.append(Axis(name, labels, declared_order(labels), nested or categorical))
        codes.append(at)
    return axes, codes


def _open_pandas(data: pd.DataFrame | pd.Series[Any], dims: Any, by: Any) -> Container:
    indexes = data.axes
    defaults = [
        side if index.nlevels == 1 else f"{side}_{k}"
        for side, index in zip(("row", "column"), indexes, strict=False)
        for k in range(index.nlevels)
    ]
    names = distinct_names([name for index in indexes for name in index.names], defaults)
    sizes = [length for index in indexes for length in _level_sizes(index)]
    roles = _checked_roles(names, sizes, dims, by)
    # value_counts() sorts by frequency, which is no order of the categories.
    ranked = (
        data.ndim == 1
        and data.name in ("count", "proportion")
        and bool(data.is_monotonic_decreasing)
    )
    split = indexes[0].nlevels
    sides = [
        _levels(index, part, ranked=ranked)
        for index, part in zip(indexes, (names[:split], names[split:]), strict=False)
    ]
    axes = [axis for side, _ in sides for axis in side]
    flat = len(axes) == len(indexes)
    if not flat:
        _limits.check_table(math.prod(sizes[k] for k in roles.variables))
        _limits.check_batch(math.prod(sizes))

    def name_cell(at: tuple[int, ...]) -> str:
        labels = [index[k : k + 1].tolist()[0] for index, k in zip(indexes, at, strict=True)]
        return ", ".join(
            f"{side} {x!r}" for side, x in zip(("row", "column"), labels, strict=False)
        )

    def load() -> Floats:
        values: Floats = as_numbers(data.to_numpy(), name_cell)
        if flat:
            return values
        return _scatter(values, indexes, sides).reshape([len(axis) for axis in axes])

    return Container(axes, roles, load)


def _scatter(
    values: Floats, indexes: list[pd.Index[Any]], sides: list[tuple[list[Axis], list[Indices]]]
) -> Floats:
    """Lay the entries out densely. Combinations that are absent are zero."""
    positions, sizes = [], []
    for index, (axes, codes) in zip(indexes, sides, strict=True):
        shape = [len(axis) for axis in axes]
        positions.append(np.ravel_multi_index(tuple(codes), shape))
        sizes.append(int(np.prod(shape)))
        repeated = index[pd.Index(positions[-1]).duplicated()].tolist()
        if repeated := [x for x in repeated if isinstance(x, tuple) and None not in map(key_of, x)]:
            raise TableError(
                f"The index has duplicate labels: {listing(repeated)}. Add them up first, with "
                ".groupby(level=...).sum()."
            )
    cells = np.ravel_multi_index(np.ix_(*positions), sizes)
    return np.asarray(np.bincount(cells.ravel(), values.ravel(), int(np.prod(sizes))))
