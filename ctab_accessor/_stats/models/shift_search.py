"""Among the local optima of a shift: the best one, and whether its shift is the only one."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Floats, Mask
from .cuts import Cuts
from .forms import normalised
from .interior import half_deviance
from .shift_solver import FEASIBLE, descend

_STARTS = 12
_FAR = 0.3
"""In G²/2n. A better optimum must lie nearer to the table than the first one, and that near, the
constraints bend too little to have two. The stress study checks this against restarting always."""
_SAME_FIT, _SAME_SHIFT = 1e-9, 1e-4
"""Where Δ is unique, two fits give it within about 1e-11 of each other."""


def best_fit(cuts: Cuts, y: Floats) -> tuple[Floats, Mask]:
    """The best local optimum, and whether it converged.

    The first start is the table itself. Where that fit is far from the table, other optima can
    exist, and fixed, scattered starts look for them.
    """
    cells = y.shape[1]
    with np.errstate(all="ignore"):
        start = normalised(np.where(y > 0, y, 0.1 / cells))[0]
        means, converged = descend(cuts, y, start, 0.1 / cells)
        doubtful = np.flatnonzero(~converged | (half_deviance(y, means) > _FAR))
        if len(doubtful):
            noise = np.exp(2 * np.random.default_rng(0).standard_normal((_STARTS, cells)))
            starts = ((y[doubtful] + 0.3 / cells)[:, None] * noise).reshape(-1, cells)
            repeated = np.repeat(y[doubtful], _STARTS, axis=0)
            others, found = descend(cuts, repeated, normalised(starts)[0], 1e-3 / cells)
            loss = np.where(found, half_deviance(repeated, others), np.inf).reshape(-1, _STARTS)
            first = np.where(converged[doubtful], half_deviance(y, means)[doubtful], np.inf)
            better = loss.min(axis=1) < first - FEASIBLE
            best = np.arange(len(doubtful)) * _STARTS + loss.argmin(axis=1)
            means[doubtful[better]], converged[doubtful[better]] = others[best[better]], True
    return means, converged


def open_shifts(cuts: Cuts, y: Floats, means: Floats) -> Mask:
    """Which links have a range of τ that all fit as well.

    With several links, mass can move among empty cells at no cost and take a margin with it. The
    barrier then picks the fit, so one that is uneven over the cells picks another.
    """
    cells, found = y.shape[1], np.zeros((len(y), len(cuts.linked)), bool)
    some = np.flatnonzero(((y == 0) & (means > 0)).sum(axis=1) > 1)
    if len(cuts.linked) > 1 and len(some):
        y, means = y[some], means[some]
        rng = np.random.default_rng(0)
        for barrier in (1e-3 / cells, 1e-6 / cells):  # the first may leave this optimum altogether
            start, tilt = (
                normalised(means + 10 * barrier)[0],
                np.exp(2 * rng.standard_normal(cells)),
            )
            with np.errstate(all="ignore"):
                other, _ = descend(cuts, y, start, barrier, tilt)
                as_good = np.abs(half_deviance(y, other) - half_deviance(y, means)) < _SAME_FIT
                gap = 2 * np.abs(np.arctanh(cuts.tau(other)) - np.arctanh(cuts.tau(means)))
            found[some] |= as_good[:, None] & (gap > _SAME_SHIFT)
    return found
