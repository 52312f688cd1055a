"""Dense tables of counts."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._numerics.arrays import BLOCK, Array, Floats, Tree, totals, tree_concatenate
from .._numerics.cuts import collapsed_tables
from .._statistic import BatchShape, View
from .records import Records
from .rows import Respondents, Rows, Storage


class Counts(Storage):
    """An array shaped (groups, r, ..., r), and the sum of each table.

    `is_sized` says whether the cells count observations, and are not proportions or weighted sums.
    """

    def __init__(self, tables: Any, mass: Floats, *, is_sized: bool = True) -> None:
        self.tables = tables
        self._mass = mass
        self.is_sized = is_sized

    @property
    def shape(self) -> BatchShape:
        """The numbers of groups, variables and categories."""
        return BatchShape(len(self._mass), self.tables.ndim - 1, self.tables.shape[1])

    @property
    def mass(self) -> Floats:
        """The sum of each table."""
        return self._mass

    @property
    def n(self) -> Floats:
        """The sum of each table if its cells count observations, and otherwise NaN."""
        return self._mass if self.is_sized else np.full(len(self._mass), np.nan)

    def sums(self, view: View) -> Floats:
        """Return a view of the counts."""
        return view.of(np.asarray(self.tables, dtype=float))

    def collect(self) -> Rows:
        """Return a record for each occupied cell."""
        tables = self.sums(View.CELLS)
        group, *codes = cells = np.nonzero(tables)
        records = Records(np.array(codes), group, len(tables), self.shape.n_categories)
        weights = tables[cells]
        counts = weights if self.is_sized else np.full(len(weights), np.nan)
        return Rows.of(records, replace(Respondents.unweighted(weights), counts=counts))

    def map(self, task: Callable[[Storage, int], Tree], cost: float) -> Tree:
        """Run a task on blocks of groups that are small enough for the processor's cache."""
        step = max(1, int(BLOCK / (cost * self.tables[0].size)))
        results = []
        for start in range(0, len(self._mass), step):
            # With the groups adjacent in memory, sums over the short axes are several times faster.
            tables = np.asarray(self.tables[start : start + step], dtype=float, order="F")
            results.append(
                task(
                    Counts(tables, self._mass[start : start + step], is_sized=self.is_sized), start
                )
            )
        return tree_concatenate(results)

    def power_sums(self, view: View, gradient: Floats) -> tuple[Floats, Floats]:
        """Return Σ w g² and Σ w g³ over the cells of each table."""
        in_cells = view.to_cells(gradient, self.shape.n_variables)
        squares = self.sums(View.CELLS) * in_cells**2
        return totals(squares), totals(squares * in_cells)

    def pair_tables(self, pairs: Sequence[tuple[int, int]]) -> Floats:
        """Return the two-way margins of some pairs of variables: (groups, pairs, r, r)."""

        def margins(block: Storage, start: int) -> Floats:
            tables: Array = block.sums(View.CELLS)
            axes = list(range(tables.ndim))
            return np.stack([np.einsum(tables, axes, [0, x + 1, y + 1]) for x, y in pairs], axis=1)

        return self.map(margins, 1)

    def collapsed(self) -> Iterator[Storage]:
        """Yield all the collapsed 3×3 tables as one batch, with each group's tables together."""
        tables = collapsed_tables(self.sums(View.CELLS))
        yield Counts(
            tables.reshape(-1, 3, 3), self._mass.repeat(tables.shape[1]), is_sized=self.is_sized
        )

    def copy(self) -> Storage:
        """Return a copy, since the tables may be a view of the user's array."""
        return type(self)(self.tables.copy(), self._mass, is_sized=self.is_sized)
