"""The totals of sampling units, and their products, as sparse matrices."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import reduce
from operator import add
from typing import TYPE_CHECKING

import numpy as np

from .._numerics.arrays import Floats, Indices
from .._numerics.views import View
from .records import Records

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def totals_by_unit(
    values: Floats, units: Indices, columns: Iterable[Indices], shape: tuple[int, int]
) -> csr_array:
    """Each unit's totals. A row's value goes to each of its columns."""
    from scipy.sparse import csr_array

    totals: csr_array = reduce(
        add, (csr_array((values, (units, at)), shape=shape) for at in columns)
    )
    return totals


def unit_products(
    values: Floats, units: Indices, columns: Iterable[Indices], factor: Floats, width: int
) -> csr_array:
    """Σ factor · z z', where z holds a unit's totals."""
    totals = totals_by_unit(values, units, columns, (len(factor), width))
    weighted = totals.copy()
    weighted.data *= np.repeat(factor, np.diff(totals.indptr))
    products: csr_array = (totals.T @ weighted).tocsr()
    return products


def view_columns(records: Records, view: View, rows: slice) -> Iterable[Indices]:
    """For each face, the place of each row in the flat view of all the groups."""
    side = math.prod(records.shape(view))
    size = side // len(view.faces(records.n_variables))
    return (
        position // size * side + face * size + position % size
        for face, position in enumerate(records.positions(view, rows))
    )


def unit_sums(
    records: Records, view: View, weights: Floats, units: Indices, count: int
) -> csr_array:
    """Each unit's sums, over the flat view of all the groups."""
    width = records.n_groups * math.prod(records.shape(view))
    return totals_by_unit(weights, units, view_columns(records, view, slice(None)), (count, width))
