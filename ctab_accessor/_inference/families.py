"""Families of tests, within which p-values are adjusted for multiple comparisons."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Floats, Indices, Mask
from .._numerics.multiplicity import Adjustment, adjust


@dataclass(frozen=True)
class Families:
    """Which rows of a group are tested together. No family reaches between groups."""

    family: Indices
    """The family of each row, numbered from 0: (rows,)."""
    same_as: Indices | None = None
    """If some rows are the identical test, the first such row for each: (groups or 1, rows).
    The share of "yes" and that of "no" are one test, and count once."""
    is_test: Mask | None = None
    """If some rows are no test, since nobody informs them, the others: (groups, rows)."""
    holds_for_differences: bool = True
    """Whether all this holds when groups are compared. If not, each row is then a family."""

    @classmethod
    def one(
        cls, rows: int, same_as: Indices | None = None, is_test: Mask | None = None
    ) -> Families:
        """Return one family of all the rows."""
        return cls(np.zeros(rows, np.intp), same_as, is_test)

    @classmethod
    def of_distributions(cls, rows: int, categories: int) -> Families:
        """Return one family of distributions' shares. Two shares that add up to 1 are one test."""
        row = np.arange(rows)
        return cls.one(rows, (row - row % 2)[None] if categories == 2 else None)

    @classmethod
    def apart(cls, rows: int) -> Families:
        """Return a family for each row."""
        return cls(np.arange(rows))

    def of_differences(self, comparisons: int) -> Families:
        """Return the families of a contrast, in which each row becomes so many consecutive rows."""
        rows = len(self.family)
        if not self.holds_for_differences:
            return Families(np.arange(rows).repeat(comparisons))
        if self.same_as is None:
            return Families(self.family.repeat(comparisons))
        # Two differences are one test if their rows are so in every group that informs them.
        first = self.same_as.min(axis=0)
        holds = self.same_as == first
        if self.is_test is not None:
            holds |= ~self.is_test & ~self.is_test[:, first]
        first = np.where(holds.all(axis=0), first, np.arange(rows))
        same_as = first[:, None] * comparisons + np.arange(comparisons)
        return Families(self.family.repeat(comparisons), same_as.reshape(1, -1))

    def adjusted(self, p_values: Floats, adjustment: Adjustment) -> Floats:
        """Adjust p-values, shaped (groups, rows). A row that is no test keeps its own."""
        is_test = True if self.is_test is None else self.is_test
        distinct = np.where(is_test, p_values, np.nan)
        if self.same_as is None:
            adjusted = self._within_families(distinct, adjustment)
        else:
            is_first = self.same_as == np.arange(len(self.family))
            adjusted = self._within_families(np.where(is_first, distinct, np.nan), adjustment)
            adjusted = np.take_along_axis(adjusted, self.same_as, axis=1)
        return np.where(is_test, adjusted, p_values)

    def _within_families(self, p_values: Floats, adjustment: Adjustment) -> Floats:
        """Lay each family out as a row, padded with NaN, and adjust along the rows."""
        sizes = np.bincount(self.family)
        padding = sizes.max() - sizes
        order = np.argsort(self.family, kind="stable")
        place = np.empty_like(order)
        place[order] = np.arange(len(order)) + (padding.cumsum() - padding).repeat(sizes)
        grid = np.full((len(p_values), len(sizes) * sizes.max()), np.nan)
        grid[:, place] = p_values
        adjusted = adjust(grid.reshape(len(grid), len(sizes), -1), adjustment)
        return adjusted.reshape(grid.shape)[:, place]
