"""Forms that are given by values in the cells: the user's own, and the models of association."""

from __future__ import annotations

from functools import partial, reduce

import numpy as np

from .._numerics.arrays import Array, Floats, Indices, Mask, flat
from .._numerics.mirror_sets import Partition, mirror_sets
from .._statistic import View
from .declaration import Layout
from .forms import Form
from .loglinear import LogLinear


def effects(layout: Layout, cells: Indices) -> Floats:
    """An indicator for each variable and category but the reference."""
    return np.asarray(cells[:, None] == layout.others[:, None], float).reshape(-1, cells.shape[1])


def margins_used(counts: Floats, r: int, variables: int = 2) -> Mask:
    """The cells in which every variable has a category that somebody chose for it."""
    used = View.MARGINS.of(counts.reshape(-1, *(r,) * variables)).swapaxes(0, 1) > 0
    return np.asarray(reduce(lambda cells, more: flat(cells[:, :, None] & more[:, None]), used))


def on_independence(layout: Layout, terms: Array, unreported: Array | None = None) -> Form:
    """Independence and some terms. The margins' effects, like `unreported`, get no estimate."""
    cells = layout.cells(layout.r * layout.variables + len(terms))
    hidden = effects(layout, cells[1:])
    hidden = hidden if unreported is None else np.concatenate([hidden, unreported])
    support = partial(margins_used, r=layout.r, variables=layout.variables)
    design = np.concatenate([hidden, terms])
    return LogLinear(Partition(cells[0].astype(np.intp)), design, support, len(hidden))


def on_symmetry(layout: Layout, terms: Array) -> Form:
    """Symmetry and some terms."""
    layout.check(len(terms))
    return LogLinear(mirror_sets(layout.r, layout.variables), terms.astype(float))


def stayers(layout: Layout) -> Mask:
    """An indicator for each cell on the diagonal."""
    return np.asarray((layout.cells(3 * layout.r)[:, None] == np.arange(layout.r)[:, None]).all(0))


def products(layout: Layout) -> Floats:
    """The product of the scores. Centring them changes only the margins' effects."""
    return np.asarray((layout.scores - layout.scores.mean())[layout.cells(1)].prod(axis=0))[None]


def agreeing(layout: Layout) -> Mask:
    """The diagonal."""
    i, j = layout.cells(1)
    return np.asarray(i == j)[None]


def crossings(layout: Layout) -> Mask:
    """For each cut, the cells whose answers lie on different sides of it."""
    i, j = layout.cells(3 * layout.r)[:, None] <= np.arange(layout.r - 1)[:, None]
    return np.asarray(i != j)
