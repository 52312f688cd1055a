"""Numbers that the user gives for each cell: agreement weights, and the terms of a model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._errors import TableError, listing
from .._numerics.arrays import Array, Floats, Indices
from .labels import LabelKey, key_of
from .order import Scale


def _folded(label: Any) -> LabelKey:
    key = key_of(label)
    return key.casefold() if isinstance(key, str) else key


def positions_in(labels: pd.Index[Any], scale: Scale, what: str) -> Indices:
    """Where each category is among some labels. Others may be there too."""
    for convert in (key_of, _folded):
        place = {convert(label): k for k, label in enumerate(labels)}
        wanted = list(map(convert, scale.labels))
        if len(place) == len(labels) and all(key in place for key in wanted):
            return np.array([place[key] for key in wanted])
    raise TableError(
        f"{what} must have each of the categories ({listing(scale.labels)}) once, and its labels "
        f"are {listing(labels)}."
    )


def cell_values(
    given: Any, scale: Scale, variables: tuple[str, ...], what: str
) -> tuple[Floats, bool]:
    """Return a number for each cell, and whether it was matched to the table by its labels."""
    if isinstance(given, pd.Series) and given.index.nlevels > 1:
        given = given.to_xarray()
    indexes: list[Any] = []
    if isinstance(given, pd.DataFrame):
        turned = (given.columns.name, given.index.name) == variables
        indexes = (given := given.T if turned else given).axes
    elif isinstance(given, xr.DataArray):
        given = given.transpose(*variables) if set(given.dims) == set(variables) else given
        indexes = [given[dim].to_index() for dim in given.dims if dim in given.coords]
    values: Array
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise TableError(f"{what} must hold a number for each cell.") from error
    numbered = all(
        isinstance(x, pd.RangeIndex) and x.start == 0 and x.name is None for x in indexes
    )
    if labelled := len(indexes) == values.ndim > 0 and not numbered:
        values = values[np.ix_(*(positions_in(index, scale, what) for index in indexes))]
    shape = (len(scale),) * len(variables)
    if values.shape != shape:
        raise TableError(f"{what} has the shape {values.shape}, and the table has {shape}.")
    if not np.isfinite(values).all():
        raise TableError(f"{what} has missing or infinite values. Give every cell a number.")
    return values, labelled


def weight_matrix(given: Any, scale: Scale, variables: tuple[str, ...]) -> tuple[Floats, bool]:
    """Weights from 0 to 1 with ones on the diagonal, and whether they were matched by label."""
    weights, labelled = cell_values(given, scale, variables, "weights=")
    if not np.diagonal(weights).any():
        raise TableError(
            "weights= gives the credit for each pair of answers, so its diagonal is 1. These look "
            "like penalties: pass 1 - weights / weights.max()."
        )
    if not np.allclose(np.diagonal(weights), 1) or weights.min() < 0 or weights.max() > 1 + 1e-9:
        raise TableError("weights= must lie between 0 and 1, with ones on the diagonal.")
    if np.allclose(weights, 1):
        raise TableError("weights= gives full credit to every pair. Make some less than 1.")
    return weights, labelled
