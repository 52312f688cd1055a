"""Tables of counts in a Dask array, checked in one pass and analysed in another.

The checks of a table ask for small reductions, one after another. A dry run records them, assuming
that each has the value that a plain table of counts gives, and one pass then computes them all. If
a real value leads to a further reduction, the table is not plain. It is then persisted on the
workers and checked step by step. Without a cluster, which can spill to disk, a large array is
persisted in temporary files.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from ..._diagnostics import collected, issue
from ..._errors import TableError
from ..._numerics.arrays import Floats, Tree, tree_concatenate
from ..._storage.counts import Counts
from ..._storage.rows import Storage
from .scheduling import cluster, computed, delayed, persisted_on_disk

_Read = TypeVar("_Read")
_MOST_KEPT_BYTES = 2**30


class _NotPlainError(Exception):
    """The checks asked for a reduction that the dry run did not record."""


@dataclass
class _Reductions:
    pending: dict[str, Any] = field(default_factory=dict)
    values: dict[str, Any] | None = None


_reductions: ContextVar[_Reductions | None] = ContextVar("script", default=None)


def evaluated(reduction: Any, usual: float | None = None) -> Any:
    """Return the value of a reduction of the cells. The dry run gets `usual` in its place."""
    if not hasattr(reduction, "dask"):
        return reduction
    reductions = _reductions.get()
    if reductions is None:
        return np.asarray(reduction)
    if reductions.values is None and usual is not None:
        reductions.pending[reduction.name] = reduction
        return np.full(reduction.shape, usual, reduction.dtype)
    if reductions.values is None or reduction.name not in reductions.values:
        raise _NotPlainError
    return reductions.values[reduction.name]


def read_once(array: xr.DataArray, read: Callable[[xr.DataArray], _Read]) -> _Read:
    """Run `read` on a chunked array, with as few passes over it as possible."""
    token = _reductions.set(reductions := _Reductions())
    try:
        with suppress(_NotPlainError):
            with collected(), suppress(TableError):
                read(array)
            values = computed("Checking the table", list(reductions.pending.values()))
            reductions.values = dict(zip(reductions.pending, values, strict=True))
            with collected() as diagnostics:
                found = read(array)
            for diagnostic in diagnostics:
                issue(diagnostic)
            return found
    finally:
        _reductions.reset(token)
    fits = array.nbytes <= _MOST_KEPT_BYTES or cluster() is not None
    return read(array.persist() if fits else array.copy(data=persisted_on_disk(array.data)))


class ChunkedCounts(Counts):
    """Dense counts in a Dask array, which is analysed chunk by chunk."""

    def map(self, task: Callable[[Storage, int], Tree], cost: float) -> Tree:
        """Run a task on each chunk of groups, on the workers."""
        tables = self.tables.rechunk(dict.fromkeys(range(1, self.tables.ndim), -1))
        is_sized = self.is_sized

        def on_chunk(chunk: Floats, mass: Floats, offset: int) -> Tree:
            counts = Counts(chunk, mass, is_sized=is_sized)
            return counts.map(lambda block, start: task(block, offset + start), cost)

        run = delayed(on_chunk)
        edges = np.cumsum([0, *tables.chunks[0]]).tolist()
        chunks = zip(tables.to_delayed().ravel(), pairwise(edges), strict=True)
        jobs = [run(chunk, self.mass[a:b], a) for chunk, (a, b) in chunks if b > a]
        results: list[Tree] = computed("Reading the chunks", jobs)
        return tree_concatenate(results)


def counts_storage(tables: Any, mass: Floats, *, is_sized: bool) -> Counts:
    """Return the storage for a NumPy or a Dask array of counts."""
    return (Counts if isinstance(tables, np.ndarray) else ChunkedCounts)(
        tables, mass, is_sized=is_sized
    )
