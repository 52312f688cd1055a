"""Open a DataFrame, Series or DataArray as axes, and a dense array that is read on demand."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ... import _limits
from ..._errors import TableError, listing
from ..._labels import stored
from ..._labels.arrow import without_arrow
from ..._labels.axes import Axis, AxisRoles, assign_roles, declared_order, distinct_names, sorting
from ..._labels.labels import as_list, key_of
from ..._numerics.arrays import Floats, Indices
from .cells import Cells, as_numbers


class Container(NamedTuple):
    """The axes of the user's object, which are within the limits, and how to read its cells."""

    axes: list[Axis]
    roles: AxisRoles
    load: Callable[[], Cells]


def open_container(
    data: pd.DataFrame | pd.Series[Any] | xr.DataArray, dims: Any, by: Any
) -> Container:
    """Read the axes and check their sizes, without reading the cells."""
    if 0 in data.shape:
        raise TableError(
            "The table is empty: it has no cells. Check the filter that made it or, if it was read "
            "from a file, the sep= and header= it was read with."
        )
    if isinstance(data, xr.DataArray):
        return _open_array(data, dims, by)
    if isinstance(data, pd.DataFrame):
        data = _without_headings(data, dims, by)
    return _open_pandas(data, dims, by)


def _checked_roles(
    names: list[str], sizes: Sequence[int], dims: Any, by: Any, groupings: Sequence[int] = ()
) -> AxisRoles:
    roles = assign_roles(names, dims, by, groupings)
    for k in roles.variables:
        _limits.check_labels(sizes[k], names[k])
    return roles


def _plain(index: pd.Index[Any]) -> pd.Index[Any]:
    """An index in a type that pandas can work on."""
    if not isinstance(index.dtype, pd.ArrowDtype):
        return index
    plain: pd.Index[Any] = pd.Index(without_arrow(pd.Series(index.array)), name=index.name)
    return plain


def _without_headings(data: pd.DataFrame, dims: Any, by: Any) -> pd.DataFrame | pd.Series[Any]:
    """Drop the unnamed levels that only say what the cells are, as `pivot_table` adds them."""
    columns = data.columns
    named = {str(name) for name in (*as_list(dims), *as_list(by))}
    if columns.nlevels == 1:
        lone = len(columns) == 1 and columns.name is None and data.index.nlevels > 1
        return data.iloc[:, 0] if lone and "column" not in named else data
    headings: list[Hashable] = [
        k
        for k, size in enumerate(_level_sizes(columns))
        if size == 1 and columns.names[k] is None and f"column_{k}" not in named
    ]
    return data.droplevel(headings, axis=1) if 0 < len(headings) < columns.nlevels else data


def _level_sizes(index: pd.Index[Any]) -> list[int]:
    if isinstance(index, pd.MultiIndex):
        return [len(pd.unique(np.asarray(codes))) for codes in index.codes]
    return [len(index)]


def _array_axis(array: xr.DataArray, dim: Hashable, name: str) -> Axis:
    # A coordinate has labels whether or not it has an index, and whatever its name.
    along = {name: x for name, x in array.coords.variables.items() if x.dims == (dim,)}
    own = [along[dim]] if dim in along else [x for x in along.values() if x.dtype.kind in "OUS"]
    if len(own) != 1:
        return Axis(name, pd.RangeIndex(array.sizes[dim]), named=False)
    index = _plain(own[0].to_index().to_flat_index())
    return stored.restored(Axis(name, index, declared_order(index)), own[0].attrs)


def _with_dimensions(array: xr.DataArray, dims: Any, by: Any) -> tuple[xr.DataArray, set[Hashable]]:
    """Unstack the levels and coordinates that `dims` and `by` name, and return the groupings."""
    variables, groups = ({str(name) for name in as_list(option)} for option in (dims, by))
    groupings: set[Hashable] = set()
    for dim in array.dims:
        index = array.indexes.get(dim)
        if isinstance(index, pd.MultiIndex) and str(dim) not in variables | groups:
            levels = set(map(str, index.names))
            if dims is None or levels & (variables | groups):
                array = array.unstack([dim], fill_value=0)
                groupings |= (
                    set(index.names) if levels & groups and array.ndim > len(levels) + 1 else set()
                )
    for name, coordinate in array.coords.variables.items():
        if str(name) in groups and name not in array.dims and coordinate.ndim == 1:
            array = array.groupby(array.coords[name]).sum()
    return array, groupings


def _open_array(array: xr.DataArray, dims: Any, by: Any) -> Container:
    array, groupings = _with_dimensions(array, dims, by)
    names = distinct_names(array.dims, [""] * array.ndim)
    coords = array.coords.variables
    known = [
        k
        for k, dim in enumerate(array.dims)
        if dim in groupings or (dim in coords and stored.is_grouping(coords[dim].attrs))
    ]
    roles = _checked_roles(names, array.shape, dims, by, known)
    axes = [_array_axis(array, dim, name) for dim, name in zip(array.dims, names, strict=True)]

    def name_cell(at: tuple[int, ...]) -> str:
        return ", ".join(
            f"{axis.name}={axis.labels[k]!r}" for axis, k in zip(axes, at, strict=True)
        )

    return Container(axes, roles, lambda: as_numbers(array.data, name_cell))


def _levels(
    index: pd.Index[Any], names: list[str], *, ranked: bool
) -> tuple[list[Axis], list[Indices]]:
    """The axes of an index and, if it has levels, the position of each entry on them."""
    if not isinstance(index, pd.MultiIndex):
        index = _plain(index)
        axis = Axis(names[0], index, declared_order(index), named=index.name is not None)
        return [axis], []
    axes: list[Axis] = []
    codes: list[Indices] = []
    nested = not ranked
    same_prefix = np.ones(len(index) - 1, bool)
    for k, name in enumerate(names):
        at, seen = pd.factorize(np.asarray(index.codes[k]))
        # Positions mean an order only in a layout of blocks within blocks, as a table has.
        steps = np.diff(at)
        nested = nested and not (same_prefix & (steps < 0)).any()
        same_prefix &= steps == 0
        first = np.empty(len(seen), np.intp)
        first[at] = np.arange(len(index))
        labels = _plain(index.take(first).get_level_values(k))
        categorical = isinstance(labels, pd.CategoricalIndex)
        if not nested:
            order = sorting(labels)
            labels = labels.take(order)
            at = np.argsort(order)[at]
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

    def load() -> Cells:
        cells = as_numbers(data.to_numpy(), name_cell)
        if flat:
            return cells
        shape = [len(axis) for axis in axes]
        blank = None if cells.blank is None else _scatter(cells.blank * 1.0, indexes, sides) > 0
        values = _scatter(cells.values, indexes, sides).reshape(shape)
        return cells._replace(values=values, blank=None if blank is None else blank.reshape(shape))

    return Container(axes, roles, load)


def _scatter(
    values: Floats, indexes: list[pd.Index[Any]], sides: list[tuple[list[Axis], list[Indices]]]
) -> Floats:
    """Lay the entries out densely. Combinations that are absent are zero."""
    positions = []
    sizes = []
    for index, (axes, codes) in zip(indexes, sides, strict=True):
        shape = [len(axis) for axis in axes]
        positions.append(
            np.ravel_multi_index(tuple(codes), shape) if codes else np.arange(len(index))
        )
        sizes.append(int(np.prod(shape)))
        repeated = index[pd.Index(positions[-1]).duplicated()].tolist()
        if repeated := [x for x in repeated if isinstance(x, tuple) and None not in map(key_of, x)]:
            raise TableError(
                f"The index has duplicate labels: {listing(repeated)}. Add them up first, with "
                ".groupby(level=...).sum()."
            )
    cells = np.ravel_multi_index(np.ix_(*positions), sizes)
    return np.asarray(np.bincount(cells.ravel(), values.ravel(), int(np.prod(sizes))))
