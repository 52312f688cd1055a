"""What the statistics ask of a sample, and the plainest sample: multinomial tables of counts."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..measures.collapse import collapsed_tables
from ..measures.evaluation import Evaluation, Measure
from ..numerics.arrays import Floats, Mask, per_table, ratio, totals
from ..numerics.results import Result, joined
from ..numerics.views import View

BLOCK = 2**16
"""Numbers in one block of work: small enough for the processor's cache."""


class Sample(ABC):
    """A batch of r^T tables, with the way that they were sampled."""

    n: Floats
    """The observations in each group: NaN where the number is unknown."""
    n_variables: int
    n_categories: int
    start: int = 0
    """The position of the first group in the whole batch, if this is a block of it."""
    design_dof: float = math.inf

    @property
    def has_design(self) -> bool:
        """Whether variances come from a survey design, not from the multinomial."""
        return math.isfinite(self.design_dof)

    @property
    def in_one_psu(self) -> Mask:
        """The groups that lie in a single PSU, so that the design shows none of their variance."""
        return np.zeros(len(self.n), bool)

    @abstractmethod
    def sums(self, view: View) -> Floats:
        """A view of the (weighted) counts."""

    @property
    @abstractmethod
    def mass(self) -> Floats:
        """The total (weighted) count of each group."""

    @abstractmethod
    def variance(self, measure: Measure, at: Evaluation) -> Floats:
        """The variance of a measure, given its evaluation at this sample's shares."""

    @abstractmethod
    def collapsed(self) -> Iterator[Sample]:
        """The collapsed 3×3 tables: samples whose results, joined, run over the pairs of cuts."""

    def covariance(self, view: View) -> Floats:
        """The design-based covariance of the flattened shares in each group."""
        raise TypeError("Only a survey design has a design-based covariance.")

    def difference_variance(self, measure: Measure, at: Evaluation) -> Floats:
        """The variance of the difference between every two groups, under a design."""
        raise TypeError("Without a survey design the groups are independent.")

    def shares(self, view: View) -> Floats:
        """A view of the proportions. An empty group has zeros."""
        sums, mass = self.sums(view), self.mass
        return np.asarray(sums / per_table(np.where(mass > 0, mass, 1.0), sums))

    def counts(self) -> Floats:
        """The dense tables, scaled to the number of observations where that is known."""
        sums = self.sums(View.CELLS)
        return np.asarray(sums * per_table(np.nan_to_num(ratio(self.n, self.mass), nan=1.0), sums))

    def map(self, task: Callable[[Sample], Result], cost: float = 1) -> Result:
        """Run a task on the whole batch. `cost` is its working memory, in tables."""
        return task(self)

    def frozen(self) -> Sample:
        """A sample that shares no memory with the user's object."""
        return self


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

    def variance(self, measure: Measure, at: Evaluation) -> Floats:
        """Σ p g²/n, since the gradient g has mean zero."""
        gradient = measure.view.to_cells(at.gradient(), self.n_variables)
        return ratio(totals(self.sums(View.CELLS) * gradient**2), self.mass * self.n, np.nan)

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
        import dask

        tables = self.tables.rechunk(dict.fromkeys(range(1, self.tables.ndim), -1))
        edges = np.cumsum([0, *tables.chunks[0]]).tolist()
        run = dask.delayed(partial(_map_chunk, task, cost), pure=False)  # type: ignore[attr-defined]
        chunks = zip(tables.to_delayed().ravel(), edges[:-1], edges[1:], strict=True)
        jobs = [run(chunk, self.n[a:b], a) for chunk, a, b in chunks if b > a]
        parts: list[Result] = list(dask.compute(*jobs))  # type: ignore[attr-defined,no-untyped-call]
        return joined(parts)

    def frozen(self) -> Sample:
        """A copy: the tables may be a view of the user's array."""
        return Counts(self.tables.copy(), self.n, self.start)


def _map_chunk(
    task: Callable[[Sample], Result], cost: float, tables: Floats, n: Floats, start: int
) -> Result:
    return Counts(tables, n, start).map(task, cost)
