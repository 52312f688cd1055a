"""Steps that the two interior-point solvers share. Tables are proportions here.

An empty cell is given a pseudo-count μ, the barrier, which then goes to zero. The cell keeps
mass exactly where the likelihood gains by it.
"""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Floats, times
from ..numerics.linalg import gram, ridge_solve
from .forms import smallest_count

LAST_BARRIER = 1e-15
"""The barrier's last value, at which it moves the likelihood by rounding error only."""
_TO_BOUNDARY = 0.995
"""The share of the way to zero that one step may take a positive value."""
_TRACE = 3e-7
"""An empty cell that would be 0 keeps up to about √μ from the barrier. This is ten times that."""


def step_length(values: Floats, steps: Floats) -> Floats:
    """The longest step up to 1 that keeps positive values positive, as a column."""
    shrink = (-steps / np.maximum(values, 1e-300)).max(axis=1, keepdims=True)
    return np.asarray(_TO_BOUNDARY / np.maximum(shrink, _TO_BOUNDARY))


def without_traces(means: Floats, y: Floats) -> Floats:
    """Remove what is left of the barrier from the empty cells."""
    trace = np.minimum(_TRACE, 1e-3 * smallest_count(y))
    return np.where((y == 0) & (means < trace), 0.0, means)


def restored(means: Floats, rows: Floats, violation: Floats) -> Floats:
    """The nearest table that meets the linearised constraints and has the same empty cells."""
    pull = ridge_solve(gram(rows, means), violation)
    return np.asarray(np.maximum(means * (1 - times(rows.swapaxes(-1, -2), pull)), 0))


def half_deviance(y: Floats, means: Floats) -> Floats:
    """Σ y log(y/m), for tables with equal totals."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray((y * np.log(np.where(y > 0, y / means, 1.0))).sum(axis=1))
