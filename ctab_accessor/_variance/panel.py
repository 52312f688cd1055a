"""Respondent rows with missing answers, and the complete rows of each pair of variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Floats, Indices
from .._progress import pulse
from .records import Records

Pair = tuple[int, int]


@dataclass(frozen=True)
class Panel:
    """Like `Records`, with the code −1 for no answer."""

    codes: Indices
    group: Indices
    n_groups: int
    n_categories: int

    def pair_tables(self, pairs: Sequence[Pair], counts: Floats | None) -> Floats:
        """The table of everyone who answered each pair: (groups, pairs, r, r)."""
        side = self.n_categories + 1
        tables = np.empty((self.n_groups, len(pairs), side - 1, side - 1))
        stem, first = (self.group.astype(np.intp) * side + 1) * side + 1, None
        for k, (x, y) in enumerate(pairs):
            pulse()
            if x != first:
                first, base = x, stem + self.codes[x].astype(np.intp) * side
            found = np.bincount(base + self.codes[y], counts, self.n_groups * side * side)
            tables[:, k] = found.reshape(-1, side, side)[:, 1:, 1:]
        return tables

    def stacked(self, pairs: Sequence[Pair]) -> tuple[Records, Indices]:
        """A record for each row and pair that it answered, and the row of each.

        Every group is split by pair.
        """
        x, y = (self.codes[list(side)] for side in zip(*pairs, strict=True))
        pair, row = np.nonzero((x >= 0) & (y >= 0))
        codes, group = np.array([x[pair, row], y[pair, row]]), self.group[row] * len(pairs) + pair
        return Records(codes, group, self.n_groups * len(pairs), self.n_categories), row
