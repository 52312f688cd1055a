"""Models of association across groups, whose square tables lie end to end in one flat table.

Every group has its own row and column effects. The association is absent, the same ψ in all, or φ ψ
with a strength φ for each group: UNIDIFF (Erikson and Goldthorpe, 1992; Xie, 1992), which
`unidiff.py` fits.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from .._numerics.arrays import Floats, Mask
from .._numerics.mirror_sets import Partition
from .association import margins_used
from .loglinear import LogLinear


def _support(counts: Floats, r: int) -> Mask:
    return margins_used(counts.reshape(-1, r * r), r).reshape(len(counts), -1)


class Layers:
    """The terms of so many r×r tables. With `diagonal`, each diagonal cell is fitted exactly."""

    def __init__(self, count: int, r: int, *, diagonal: bool) -> None:
        self.count = count
        self.r = r
        self.diagonal = diagonal
        self.layer, row, column = np.indices((count, r, r)).reshape(3, -1)
        own = (row == column) & diagonal
        self.sets = Partition(np.where(own, count * r, 0) + self.layer * r + row)
        self.in_layer = (self.layer == np.arange(count)[:, None]) & ~own
        columns = self.in_layer[:, None] & (column == np.arange(1, r)[:, None])
        self.margins = columns.reshape(-1, len(row)).astype(float)
        corner = np.flatnonzero(((row > 0) & (column > 0))[: r * r])
        self.pattern = ((row * r + column == corner[:, None]) & ~own).astype(float)
        self.support = partial(_support, r=r)

    def form(self, *terms: Floats, reported: int = 0) -> LogLinear:
        """The margins and some terms, of which the last few are reported."""
        design = np.concatenate([self.margins, *terms])
        return LogLinear(self.sets, design, self.support, len(design) - reported)
