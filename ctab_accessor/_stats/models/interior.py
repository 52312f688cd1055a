"""Steps that the two interior-point solvers share. Tables are proportions here.

An empty cell is given a pseudo-count μ, the barrier, which then goes to zero. The cell keeps
mass exactly where the likelihood gains by it.
"""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array, times
from ..numerics.linalg import gram, ridge_solve
from .forms import smallest_count

LAST_BARRIER = 1e-15


def step_length(values: Array, steps: Array) -> Array:
    """The longest step up to 1 that keeps positive values positive, as a column."""
    shrink = (-steps / np.maximum(values, 1e-300)).max(axis=1, keepdims=True)
    return np.asarray(0.995 / np.maximum(shrink, 0.995))


def without_traces(means: Array, y: Array) -> Array:
    """Remove what is left of the barrier from the empty cells."""
    trace = np.minimum(3e-7, 1e-3 * smallest_count(y))
    return np.where((y == 0) & (means < trace), 0.0, means)


def restored(means: Array, rows: Array, violation: Array) -> Array:
    """The nearest table that meets the linearised constraints and has the same empty cells."""
    pull = ridge_solve(gram(rows, means), violation)
    return np.asarray(np.maximum(means * (1 - times(rows.swapaxes(-1, -2), pull)), 0))


def half_deviance(y: Array, means: Array) -> Array:
    """Σ y log(y/m), for tables with equal totals."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray((y * np.log(np.where(y > 0, y / means, 1.0))).sum(axis=1))
