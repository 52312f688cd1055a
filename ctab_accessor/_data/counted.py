"""A DataFrame, Series or DataArray of counts, as a source of tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import _limits
from .._labels import stored
from .._labels.options import Choices
from .._numerics.arrays import Array, Floats
from .._numerics.views import View
from .._variance.counts import Counts
from .._variance.panel import Panel
from .._variance.samples import Sample
from .counts.containers import open_container
from .counts.reader import read_table
from .rows.available import Available
from .source import Request, Source
from .table import Pair, Table


def _margins(positions: Sequence[tuple[int, int]], sample: Sample) -> Floats:
    tables: Array = sample.sums(View.CELLS)
    axes = list(range(tables.ndim))
    return np.stack([np.einsum(tables, axes, [0, x + 1, y + 1]) for x, y in positions], axis=1)


def pairs_of_table(table: Table, pairs: Sequence[Pair]) -> Table:
    """The two-way margins of a table of counts."""
    r, place = len(table.scale), {name: k for k, name in enumerate(table.variables)}
    _limits.check_batch(len(table.groups) * len(pairs) * r * r)
    tables = table.sample.map(partial(_margins, [(place[p.x], place[p.y]) for p in pairs]))
    sample = Counts(tables.reshape(-1, r, r), table.sample.n.repeat(len(pairs)))
    return Table.of_pairs(sample, pairs, table.scale, table.groups)


class Counted(Source):
    """A table of counts, read on first use."""

    def __init__(
        self, data: pd.DataFrame | pd.Series[Any] | xr.DataArray, request: Request
    ) -> None:
        self.data, self.request = data, request

    def _read(self, dims: Any, by: Any) -> Table:
        _, _, categories, missing, n, scores = self.request
        return read_table(self.data, dims, by, Choices.of(categories, missing, scores), n)

    @cached_property
    def _names(self) -> tuple[list[str], list[str]]:
        axes, roles, _ = open_container(self.data, *self.request[:2])
        return [axes[k].name for k in roles.variables], [axes[k].name for k in roles.groups]

    @property
    def variables(self) -> Sequence[str]:
        """The variables that are compared, in order."""
        return self._names[0]

    def table(self) -> Table:
        """The joint table of all the variables."""
        if not hasattr(self, "_table"):
            self._table = self._read(*self.request[:2])
        return self._table

    @property
    def earlier(self) -> Sequence[str]:
        """The notes that the object carries."""
        return stored.notes_in(self.data.attrs)

    def held(self) -> Source:
        """The counts are copied, or loaded if they are chunked."""
        table = self.table()
        assert isinstance(table.sample, Counts)
        _limits.check_batch(table.sample.tables.size)
        self._table = replace(table, sample=Counts(np.array(table.sample.tables), table.sample.n))
        return self

    def pairs(self, pairs: Sequence[Pair], *, own_scales: bool = False) -> Iterator[Table]:
        """The two-way margins."""
        if not own_scales or len(self.variables) == 2:
            yield pairs_of_table(self.table(), pairs)
            return
        for pair in pairs:
            yield pairs_of_table(self._read(pair[1:], self._names[1]), [pair])

    def pooled(self, pairs: Sequence[Pair]) -> Table:
        """Each occupied cell is a row of so many respondents."""
        table = self.table()
        assert isinstance(table.sample, Counts)
        rows = table.sample.respondents()
        panel = Panel(rows.records.codes, rows.records.group, len(table.groups), len(table.scale))
        every = np.arange(len(rows.records))
        available = Available(
            panel, rows.weights, every, None, table.variables, table.scale, table.groups
        )
        pooled = available.pooled(pairs)
        return replace(pooled, sample=replace(pooled.sample, n=pooled.sample.n + 0 * rows.n))  # type: ignore[type-var]
