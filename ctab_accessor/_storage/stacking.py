"""Stack several items of each record as separate groups, so that one call estimates them all.

The mean of a value v from 0 to 1 is a proportion: that of a record which counts as v in category 1
and as 1 − v in category 0. So every variance method can estimate any bounded mean.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Indices, tree_map
from .records import Records
from .rows import Rows


class Entries(NamedTuple):
    """Answers to some items. The arrays have one element for each answer."""

    origin: Indices
    """The record that gave it."""
    item: Indices
    category: Indices
    share: Floats
    """How much of the record is in that category."""

    @classmethod
    def of_codes(cls, codes: Indices, first: int = 0) -> Entries:
        """Take codes shaped (items, records), without those of −1. Items count from `first`."""
        item, origin = np.nonzero(codes >= 0)
        return cls(origin, first + item, codes[item, origin], np.ones(len(item)))

    @classmethod
    def of_values(cls, origin: Indices, item: Indices | int, values: Floats) -> Entries:
        """Take values from 0 to 1, without those of NaN. Their mean is the share of category 1."""
        shares = np.array([1 - values, values])
        category, at = np.nonzero(shares > 0)
        return cls(
            origin[at], np.broadcast_to(item, len(origin))[at], category, shares[category, at]
        )

    def stacked(self, rows: Rows, n_items: int, n_categories: int) -> Rows:
        """Return records of one variable, in which each group is split by item."""
        origin, item, category, share = tree_map(
            self, partial(np.take, indices=np.argsort(self.origin, kind="stable"))
        )
        group = rows.records.group[origin].astype(np.intp) * n_items + item
        records = Records(category[None], group, rows.records.n_groups * n_items, n_categories)
        return rows.derive(records, origin, share, share)
