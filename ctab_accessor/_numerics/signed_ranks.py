"""The sizes of the changes in score that a square table holds, in order."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Indices


class SignedRanks(NamedTuple):
    """Those who moved, by the size of their change: (sizes, tables)."""

    movers: Floats
    net: Floats
    """Those who moved up, less those who moved down."""
    size: Indices
    sign: Floats
    """The size and the direction of each flattened cell's change."""

    @classmethod
    def of(cls, cells: Floats, scores: Floats) -> SignedRanks:
        """Take flattened cells, with the tables on the last axis."""
        change = np.round((scores - scores[:, None]).ravel() / np.ptp(scores), 10)
        sizes, size = np.unique(np.abs(change), return_inverse=True)
        sign = np.sign(change)
        movers, net = np.zeros((2, len(sizes), cells.shape[1]))
        np.add.at(movers, size, cells * np.abs(sign)[:, None])
        np.add.at(net, size, cells * sign[:, None])
        return cls(movers, net, size, sign)

    @property
    def position(self) -> Floats:
        """The movers whose change is smaller, and half of those whose change is as large."""
        return np.asarray(self.movers.cumsum(axis=0) - self.movers / 2)
