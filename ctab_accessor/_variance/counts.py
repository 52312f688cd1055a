"""The plainest sample: multinomial tables of counts."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._measures.collapse import collapsed_tables
from .._numerics.arrays import BLOCK, Floats, Result, joined, ratio, totals
from .._numerics.views import View
from .._parallel import computed, delayed
from .._statistic import Evaluation, Measure
from .records import Records
from .respondents import Respondents
from .samples import Sample, Spread


class Counts(Sample):
    """Dense tables of independent observations, in a NumPy array or a Dask array."""

    def __init__(self, tables: Any, n: Floats, start: int = 0) -> None:
        self.tables, self.n, self.start = tables, n, start
        self.n_variables, self.n_categories = tables.ndim - 1, tables.shape[1]

    def sums(self, view: View) -> Floats:
        """A view of the counts."""
        return view.of(np.asarray(self.tables, dtype=float))

    @cached_property
    def mass(self) -> Floats:
        """The sum of each table."""
        return totals(self.sums(View.CELLS))

    def spread(self, measure: Measure, at: Evaluation, *, between: bool = False) -> Spread:
        """Σ p g²/n, since the gradient g has mean zero."""
        gradient = measure.view.to_cells(at.gradient(), self.n_variables)
        squares = self.sums(View.CELLS) * gradient**2
        total = totals(squares)
        skew = ratio(totals(squares * gradient), total * self.n)
        return Spread(ratio(total, self.mass * self.n, np.nan), self.n, skew)

    def mean_square(self, view: View, gradient: Floats) -> Floats:
        """Σ p g²."""
        return totals(self.shares(View.CELLS) * view.to_cells(gradient, self.n_variables) ** 2)

    def respondents(self) -> Respondents:
        """The same sample, as a row for each occupied cell."""
        tables = self.sums(View.CELLS)
        group, *codes = cells = np.nonzero(tables)
        records = Records(np.array(codes), group, len(tables), self.n_categories)
        return Respondents(records, tables[cells], self.n)

    def jackknife(
        self, measure: Measure, at: Evaluation, *, between: bool = False
    ) -> tuple[Floats, Spread]:
        """One deletion for each occupied cell."""
        return self.respondents().jackknife(measure, at)

    def concordance(self) -> Floats:
        """The mean diagonal of the two-way margins."""
        return np.asarray(np.einsum("gfii->gfi", self.shares(View.PAIRS)).mean(axis=1))

    def collapsed(self) -> Iterator[Sample]:
        """All collapsed tables, as one batch."""
        tables = collapsed_tables(self.sums(View.CELLS))
        cuts = tables.shape[1]
        yield Counts(tables.reshape(-1, 3, 3), np.repeat(self.n, cuts), self.start * cuts)

    def map(self, task: Callable[[Sample], Result], cost: float = 1) -> Result:
        """Run a task block by block, so that memory stays bounded."""
        if not isinstance(self.tables, np.ndarray):
            return self._map_chunks(task, cost)
        step = max(1, int(BLOCK / (cost * self.tables[0].size)))
        blocks = (slice(k, k + step) for k in range(0, len(self.n), step))
        return joined([task(self._block(block)) for block in blocks])

    def _block(self, block: slice) -> Counts:
        # With the groups adjacent in memory, sums over the short axes are several times quicker.
        tables = np.asarray(self.tables[block], dtype=float, order="F")
        return Counts(tables, self.n[block], self.start + block.start)

    def _map_chunks(self, task: Callable[[Sample], Result], cost: float) -> Result:
        tables = self.tables.rechunk(dict.fromkeys(range(1, self.tables.ndim), -1))
        edges = np.cumsum([0, *tables.chunks[0]]).tolist()
        run = delayed(partial(_map_chunk, task, cost))
        chunks = zip(tables.to_delayed().ravel(), edges[:-1], edges[1:], strict=True)
        jobs = [run(chunk, self.n[a:b], a) for chunk, a, b in chunks if b > a]
        parts: list[Result] = computed("Reading the chunks", jobs)
        return joined(parts)

    def frozen(self) -> Sample:
        """A copy: the tables may be a view of the user's array."""
        return Counts(self.tables.copy(), self.n, self.start)


def _map_chunk(
    task: Callable[[Sample], Result], cost: float, tables: Floats, n: Floats, start: int
) -> Result:
    return Counts(tables, n, start).map(task, cost)
