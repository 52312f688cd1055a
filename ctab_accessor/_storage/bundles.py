"""Count the two-way margins of many items, several items at a time.

Three items of five categories form one compound item, a bundle, of 125. One pass over the records
for a pair of bundles then replaces nine passes for pairs of items, whose margins follow by summing.
"""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Floats, Indices, pairs_of
from .._numerics.mirror_sets import coordinates

_MOST_CELLS = 2**15
"""The limit for the table of two bundles, over all groups, which must stay in the CPU's cache."""
_MOST_IN_ALL = 4e7
"""The limit for the cells in the tables of all pairs of bundles."""


class Bundles:
    """T items of r categories, `size` to a bundle. The last is padded with constant items."""

    def __init__(self, t: int, r: int, size: int) -> None:
        self.t = t
        self.r = r
        self.size = size
        self.count = -(-t // size)
        self.categories = r**size
        marks = coordinates(r, size)[:, None] == np.arange(r)[:, None]
        self._marks = marks.reshape(size * r, -1).astype(float)

    @classmethod
    def for_rows(cls, rows: int, groups: int, t: int, r: int) -> Bundles | None:
        """Return the largest bundles that save time on so many records, or None."""
        for size in range(min(t - 1, 7), 1, -1):
            cells = groups * r ** (2 * size)
            if cells <= min(_MOST_CELLS, rows // 4) and (t / size) ** 2 * cells < _MOST_IN_ALL:
                return cls(t, r, size)
        return None

    def codes(self, codes: Indices) -> Indices:
        """Return each record's compound category in each bundle: (bundles, records)."""
        bundled = np.zeros((self.count, codes.shape[1]), np.uint8)
        for k in range(self.count * self.size):
            own = bundled[k // self.size]
            own *= self.r
            if k < self.t:
                own += codes[k].astype(np.uint8)
        return bundled

    def _by_item(self, blocks: Floats) -> Floats:
        """View (groups, bundle, item, category, bundle, item, category) by pairs of items."""
        items = self.count * self.size
        return blocks.reshape(len(blocks), items, self.r, items, self.r).swapaxes(2, 3)

    def _blocks(self, groups: int) -> Floats:
        return np.zeros((groups, *(self.count, self.size * self.r) * 2))

    def split(self, sums: Floats) -> Floats:
        """Return the items' two-way margins, given those of the bundles."""
        marks = self._marks
        blocks = self._blocks(len(sums))
        first, second = pairs_of(self.count)
        blocks.swapaxes(2, 3)[:, first, second] = marks @ sums @ marks.T
        margins = np.concatenate(
            [sums[:, :1].sum(axis=3), sums[:, : self.count - 1].sum(axis=2)], 1
        )
        each = np.arange(self.count)
        blocks.swapaxes(2, 3)[:, each, each] = (marks * margins[:, :, None]) @ marks.T
        return self._by_item(blocks)[:, *pairs_of(self.t)]

    def join(self, values: Floats) -> Floats:
        """Apply the transpose of `split`, so that a look-up by bundles equals one by items."""
        marks = self._marks
        blocks = self._blocks(len(values))
        self._by_item(blocks)[:, *pairs_of(self.t)] = values
        between = blocks.swapaxes(2, 3)
        each = np.arange(self.count)
        joined: Floats = marks.T @ between[:, *pairs_of(self.count)] @ marks
        within = ((between[:, each, each] @ marks) * marks).sum(axis=2)
        joined[:, 0] += within[:, 0, :, None]
        joined[:, : self.count - 1] += within[:, 1:, None]
        return joined
