"""The data of a report, and the result frames and diagnostics that it gathers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from .._data.pairs import pair_batch
from .._data.source import Source
from .._data.table import Groups, Pair, Table
from .._diagnostics import Cause, Diagnostic, as_notes, collected, issue, warn
from .._errors import TableError, listing
from .._inference.resampling import Draws
from .._labels.labels import is_number, key_of, text_of
from .._labels.order import OrderSource
from .words import Row, Unit, quoted

DRAWS = Draws(999, 0, if_sparse=True)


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
        return table, Order.NONE, [note] * (len(scale) > 2)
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
    with_gaps = table.with_gaps and without_pair_axis(table.with_gaps)
    return replace(table, groups=table.outer_groups, pairs=(), with_gaps=with_gaps)


class Frames:
    """Result frames by name, each computed when it is first asked for."""

    def __init__(self) -> None:
        self._waiting: dict[str, Callable[[], pd.DataFrame]] = {}
        self._done: dict[str, pd.DataFrame | None] = {}
        self.diagnostics: dict[str, list[Diagnostic]] = {}
        """The warnings of each frame that has been asked for, or why it was skipped."""

    def add(
        self, name: str, analysis: Callable[..., pd.DataFrame], *arguments: Any, **options: Any
    ) -> None:
        """Note how to compute a frame, unless one has that name already."""
        self._waiting.setdefault(name, partial(analysis, *arguments, **options))

    def get(self, name: str) -> pd.DataFrame | None:
        """Return a frame, or None if there is none or its analysis was refused."""
        if name in self._waiting and name not in self._done:
            with collected() as self.diagnostics[name]:
                try:
                    self._done[name] = self._waiting[name]()
                except TableError as error:
                    warn(Cause.INFERENCE, f"The {name.replace('_', ' ')} was skipped. {error}")
                    self._done[name] = None
        return self._done.get(name)

    @property
    def names(self) -> list[str]:
        """The frames that can be asked for."""
        return list(self._waiting)

    def notes(self) -> list[str]:
        """Return the notes on the frames so far. The order of the categories has its own."""
        found = (x for own in self.diagnostics.values() for x in own)
        return as_notes(x for x in found if "needs ordered categories and used" not in x.finding)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds every frame, and not the means to compute it."""
        return {
            "_done": {x: self.get(x) for x in self.names},
            "_waiting": dict.fromkeys(self.names),
            "diagnostics": self.diagnostics,
        }


@dataclass
class Study:
    """A table, with the options of a report."""

    source: Source
    table: Table
    order: Order
    scores: Any
    level: float
    labels: Mapping[str, str]
    """What the reader calls each variable, grouping, group or category, by its text."""
    notes: list[str]
    frames: Frames = field(default_factory=Frames)

    @property
    def alpha(self) -> float:
        """The level of the tests."""
        return 1 - self.level

    def own(self, table: Table) -> Table:
        """Give another table of the same data the order that the report settled on."""
        same = table.scale.keys == self.table.scale.keys
        with_gaps = table.with_gaps and self.own(table.with_gaps)
        return replace(table, scale=self.table.scale, with_gaps=with_gaps) if same else table

    def joint(self) -> Table:
        """Return the table of those who gave every answer."""
        with collected():  # the notes say what the story rests on
            return self.own(self.source.table())

    def pair(self, x: str, y: str) -> Table:
        """Return the table of everyone who answered two of the variables."""
        if self.table.variables == (x, y) and not self.table.has_gaps:
            return self.table
        with collected():  # the whole table gave them already
            found = pair_batch(self.source.available(self.source.variables), [Pair(0, x, y)])
        return self.own(without_pair_axis(found))

    def name(self, variable: Any) -> str:
        """Return what the reader calls a variable or a grouping. A numbered wave is "day 3"."""
        text = text_of(variable)
        wave = self.source.naming.wave
        key = key_of(text)
        is_year = isinstance(key, int) and 1900 <= key <= 2100
        if text not in self.labels and wave and is_number(key) and not is_year:
            return f"{self.labels.get(wave, wave)} {text}"
        return self.labels.get(text, text)

    def label(self, label: Any) -> str:
        """Return what the reader calls a category or a group."""
        text = text_of(label)
        return text if text in self.table.variables else self.labels.get(text, text)

    def quoted(self, label: Any) -> str:
        """Return the same in quotation marks."""
        return quoted(self.label(label))

    def shown(self, table: Table) -> Table:
        """Return a table in the reader's names, to plot."""
        scale = replace(table.scale, labels=tuple(map(self.label, table.scale.labels)))
        axes = (
            replace(
                x,
                name=self.labels.get(x.name, x.name),
                index=pd.Index(list(map(self.label, x.labels))),
            )
            for x in table.groups.axes
        )
        variables = tuple(map(self.name, table.variables))
        return replace(table, variables=variables, scale=scale, groups=Groups(tuple(axes)))

    def unit(self, decimals: int, factor: float = 1, mark: str = "", name: str = "") -> Unit:
        """Return a way to write a quantity, with more decimals for a vast sample."""
        n = float(np.nan_to_num(self.table.sample.n).max())
        return Unit(
            decimals + (n > 5_000 * factor) + (n > 1e6 * factor), self.level, factor, mark, name
        )

    def rows(self, name: str, group: int | None = None, **where: Any) -> list[Row]:
        """Return a frame's rows, in one group or in all. A frame that was skipped has none."""
        if (frame := self.frames.get(name)) is None:
            return []
        if group is not None:
            labels = self.table.groups.columns(np.array([group]))
            for column, index in labels.items():
                if column in frame:
                    codes, distinct = frame[column].factorize(use_na_sentinel=False)
                    frame = frame[
                        np.array([text_of(x) == text_of(index[0]) for x in distinct], bool)[codes]
                    ]
        for column, value in where.items():
            frame = frame[frame[column] == value]
        return list(frame.to_dict("records"))

    def row(self, name: str, group: int | None = None, **where: Any) -> Row | None:
        """Return the first such row, unless it has no estimate."""
        rows = self.rows(name, group, **where)
        return rows[0] if rows and not np.isnan(rows[0].get("estimate", 0)) else None

    def p_value(self, name: str, group: int, **where: Any) -> float:
        """Return the p-value of the first such row, or NaN."""
        rows = self.rows(name, group, **where)
        return float(rows[0]["p_value"]) if rows else np.nan

    @cached_property
    def filled(self) -> list[int]:
        """The groups that have observations."""
        return [int(g) for g in np.flatnonzero(~self.table.empty)]
