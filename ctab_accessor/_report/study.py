"""The data of a report, and the result frames and diagnostics that it gathers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._data.counts.cells import is_whole
from .._data.source import Source
from .._data.table import Groups, Pair, Table
from .._diagnostics import Cause, Diagnostic, as_notes, collected, issue, warn
from .._errors import TableError, listing
from .._inference.resampling import Draws
from .._labels.order import OrderSource
from .._numerics.arrays import off_diagonal
from .._statistic import View
from .words import Row

DRAWS = Draws(9999, 0)
_FEW_MOVERS = 100
"""With fewer people who changed, p-values are exact or simulated even where no test warns."""
_MOST_SIMULATED_GROUPS = 50


class Order(Enum):
    """Whether the categories are a scale."""

    NONE = auto()
    ASSUMED = auto()
    """They are in the order that the table gave, and nothing shows that to be a scale."""
    SURE = auto()


def with_order(table: Table, ordered: bool | None, scores: Any) -> tuple[Table, Order, list[str]]:
    """Decide once whether the categories are ordered, and say what was assumed."""
    scale = table.scale
    if scores is not None:
        if ordered is False:
            raise TableError("scores= needs ordered categories. Drop it, or ordered=False.")
        scale.scores(scores)
    if ordered is False:
        return table, Order.NONE, []
    if ordered is None and scores is None and not scale.is_a_scale:
        if scale.is_ordered:
            note = (
                f"Assumed that the categories are in order as listed ({listing(scale.texts)}). If "
                "they are a scale, pass ordered=True, and if not, ordered=False."
            )
            return table, Order.ASSUMED, [note] * (len(scale) > 2)
        note = (
            "The categories were treated as unordered, since "
            f"{scale.conflict or 'their order is only alphabetical'}. Pass categories=[...] to set "
            "an order."
        )
        return table, Order.NONE, [note]
    if scale.is_ordered:
        return table, Order.SURE, []
    with collected() as diagnostics:
        scale.order("report")
    issue(diagnostics[0])
    return (
        replace(table, scale=replace(scale, basis=OrderSource.DECLARED)),
        Order.SURE,
        as_notes(diagnostics),
    )


def without_pair_axis(table: Table) -> Table:
    """Return the table of a batch that holds one pair, without the axis of pairs."""
    return replace(table, groups=Groups(table.groups.axes[:-1]), pairs=())


@dataclass
class Study:
    """A table, with the options of a report."""

    source: Source
    table: Table
    order: Order
    scores: Any
    level: float
    notes: list[str]
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    diagnostics: dict[str, list[Diagnostic]] = field(default_factory=dict)
    """The warnings of each frame, or why it was skipped."""

    @property
    def alpha(self) -> float:
        """The level of the tests."""
        return 1 - self.level

    def pair(self, x: str, y: str) -> Table:
        """The table of everyone who answered two of the variables."""
        if self.table.variables == (x, y):
            return self.table
        with collected():  # the whole table gave them already
            (found,) = self.source.pairs([Pair(0, x, y)])
        same = found.scale.keys == self.table.scale.keys
        return replace(without_pair_axis(found), scale=self.table.scale if same else found.scale)

    def _can_simulate(self, table: Table) -> bool:
        sample = table.sample
        if not (sample.variance.is_multinomial and table.is_sized):
            return False
        return len(table.groups) <= _MOST_SIMULATED_GROUPS and is_whole(sample.sums(View.MARGINS))

    def is_small(self, table: Table) -> bool:
        """Return whether so few respondents changed that p-values should be exact or simulated."""
        if not self._can_simulate(table):
            return False
        movers = off_diagonal(table.sample.sums(View.PAIRS)).sum(axis=(2, 3)).max(axis=1)
        return bool((movers[~table.empty] < _FEW_MOVERS).any())

    def add(
        self,
        name: str,
        analysis: Callable[[], pd.DataFrame],
        if_small: Callable[[], pd.DataFrame] | None = None,
        table: Table | None = None,
    ) -> None:
        """Run an analysis and keep its frame. `if_small` is its exact or simulated form."""
        table = table or self.table
        if if_small and self.is_small(table) and self._try(name, if_small):
            return
        self._try(name, analysis)
        unreliable = any(x.cause is Cause.SPARSE_TEST for x in self.diagnostics[name])
        if unreliable and if_small and self._can_simulate(table) and not self._try(name, if_small):
            self._try(name, analysis)

    def _try(self, name: str, analysis: Callable[[], pd.DataFrame]) -> bool:
        with collected() as self.diagnostics[name]:
            try:
                self.frames[name] = analysis()
            except TableError as error:
                warn(Cause.INFERENCE, f"The {name.replace('_', ' ')} was skipped. {error}")
                return False
        return True

    def rows(self, name: str, group: int | None = None, **where: Any) -> list[Row]:
        """A frame's rows, in one group or in all. A frame that was skipped has none."""
        if name not in self.frames:
            return []
        frame = self.frames[name]
        if group is not None:
            size = len(frame) // len(self.table.groups)
            frame = frame.iloc[group * size : (group + 1) * size]
        for column, value in where.items():
            frame = frame[frame[column] == value]
        return list(frame.to_dict("records"))

    def row(self, name: str, group: int, **where: Any) -> Row | None:
        """The first such row, unless it has no estimate."""
        rows = self.rows(name, group, **where)
        return rows[0] if rows and not np.isnan(rows[0].get("estimate", 0)) else None

    def p_value(self, name: str, group: int, **where: Any) -> float:
        """The p-value of the first such row, or NaN."""
        rows = self.rows(name, group, **where)
        return float(rows[0]["p_value"]) if rows else np.nan

    @cached_property
    def filled(self) -> list[int]:
        """The groups that have observations."""
        return [int(g) for g in np.flatnonzero(~self.table.empty)]

    def remarks(self, shown: list[str]) -> list[str]:
        """Return the notes on the diagnostics of some frames."""
        return as_notes(x for name in shown for x in self.diagnostics.get(name, ()))
