"""Log-linear models that add terms to independence or symmetry, and the terms of some of them."""

from __future__ import annotations

from functools import partial, reduce

import numpy as np

from .._numerics.arrays import Array, Floats, Indices, Mask, flat
from .._numerics.mirror_sets import Partition, mirror_sets
from .._statistic import View
from .declaration import Layout
from .forms import ModelForm
from .loglinear import LogLinear


def effects(layout: Layout, cells: Indices) -> Floats:
    """Return dummy variables for the main effects, omitting each reference category."""
    return np.asarray(cells[:, None] == layout.others[:, None], float).reshape(-1, cells.shape[1])


def margins_used(counts: Floats, r: int, variables: int = 2) -> Mask:
    """Return the cells that lie in no empty one-way margin."""
    used = View.MARGINS.of(counts.reshape(-1, *(r,) * variables)).swapaxes(0, 1) > 0
    return np.asarray(reduce(lambda cells, more: flat(cells[:, :, None] & more[:, None]), used))


def on_independence(layout: Layout, terms: Array, unreported: Array | None = None) -> ModelForm:
    """Return independence plus some terms. The main effects and `unreported` get no estimate."""
    cells = layout.cells(layout.r * layout.variables + len(terms))
    nuisance = effects(layout, cells[1:])
    nuisance = nuisance if unreported is None else np.concatenate([nuisance, unreported])
    support = partial(margins_used, r=layout.r, variables=layout.variables)
    design = np.concatenate([nuisance, terms])
    return LogLinear(Partition(cells[0].astype(np.intp)), design, support, len(nuisance))


def on_symmetry(layout: Layout, terms: Array) -> ModelForm:
    """Return symmetry plus some terms."""
    layout.check(len(terms))
    return LogLinear(mirror_sets(layout.r, layout.variables), terms.astype(float))


def diagonal_cells(layout: Layout) -> Mask:
    """An indicator for each cell on the diagonal."""
    return np.asarray((layout.cells(3 * layout.r)[:, None] == np.arange(layout.r)[:, None]).all(0))


def products(layout: Layout) -> Floats:
    """Return the linear-by-linear term. Centring the scores changes only the main effects."""
    return np.asarray((layout.scores - layout.scores.mean())[layout.cells(1)].prod(axis=0))[None]


def on_diagonal(layout: Layout) -> Mask:
    """Return one indicator for the whole diagonal."""
    i, j = layout.cells(1)
    return np.asarray(i == j)[None]


def crossings(layout: Layout) -> Mask:
    """Return, for each cut, an indicator of the cells whose answers lie on both sides of it."""
    i, j = layout.cells(3 * layout.r)[:, None] <= np.arange(layout.r - 1)[:, None]
    return np.asarray(i != j)
