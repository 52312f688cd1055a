"""A bare array of counts, with labels."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ... import _limits
from ..._errors import TableError, listing
from ..._labels import stored
from ..._labels.axes import Axis
from ..._labels.labels import as_list, trimmed
from ..._labels.matching import match_axes
from ..._labels.options import CategoryOptions
from ..._labels.waves import wave_places
from ..table import storable
from .cells import as_numbers


def _counts(array: Any) -> Any:
    if isinstance(array, pd.DataFrame | pd.Series | xr.DataArray):
        raise TableError("This table has labels already, which would be lost. Use its own .ctab.")
    try:
        values = (
            np.ma.filled(array.astype(float), np.nan)
            if isinstance(array, np.ma.MaskedArray)
            else np.array(array)
        )
    except ValueError as error:
        raise TableError(
            "The rows have different lengths. Give each a count for every category."
        ) from error
    if values.ndim < 2 or not values.size or values.shape[-1] != values.shape[-2]:
        raise TableError(
            "The last two axes must have one entry for each category, and the shape is "
            f"{values.shape}. Pad a category that one variable never took with zeros. For answers, "
            "use ct.tabulate."
        )
    cells = as_numbers(values, lambda at: f"position {list(at)}")
    return cells.values if cells.blank is None else np.where(cells.blank, np.nan, cells.values)


def labelled_array(array: Any, categories: Any, dims: Any) -> xr.DataArray:
    """The variables are the last axes that have one length. Any before them are groups."""
    values = _counts(array)
    r = values.shape[-1]
    _limits.check_categories(r, "the array")
    groups = max((k + 1 for k, size in enumerate(values.shape) if size != r), default=0)
    count = values.ndim - groups
    names = [f"group_{k + 1}" if groups > 1 else "group" for k in range(groups)]
    names += ["row", "column"] if count == 2 else [f"x{k + 1}" for k in range(count)]
    names = names if dims is None else as_list(dims)
    if len(set(names)) != values.ndim or len(names) != values.ndim:
        raise TableError(
            f"dims= must give {values.ndim} different names, one an axis: got {listing(names)}."
        )
    options = CategoryOptions.of(range(1, r + 1) if categories is None else categories, None)
    scale = match_axes([], options).scale
    if len(scale) != r or len(options.names or scale.labels) != r:
        raise TableError(f"categories= has {len(scale)} labels, and the array has {r} categories.")
    labels = storable(
        pd.Index([trimmed(x) for x in options.names or scale.labels], tupleize_cols=False)
    )
    are_waves = wave_places(names[groups:]) is not None
    coords: dict[Any, Any] = {}
    for name, size in zip(names[:groups], values.shape, strict=False):
        coords[name] = (
            name,
            np.arange(size),
            stored.of_grouping(Axis(str(name), pd.RangeIndex(size))),
        )
    for name in names[groups:]:
        may_be_grouping = name in names[:-2] and not are_waves
        coords[name] = (name, labels, stored.of_scale(scale, may_be_grouping=may_be_grouping))
    return xr.DataArray(values, coords, names, "count")
