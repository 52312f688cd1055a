"""The data of a report, and the result frames and diagnostics that it gathers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._analysis.compare import compare
from .._analysis.measures import result_of
from .._analysis.result import Result
from .._data.pairs import pair_batch, without_pair_axis
from .._data.source import Source, TableSource
from .._data.table import Groups, Pair, Table, position_of
from .._diagnostics import Diagnostic, as_notes, collected, deduplicated, issue, note
from .._errors import TableError, listing
from .._inference.resampling import Draws
from .._inference.rules import IntervalOptions
from .._labels.labels import is_number, key_of, text_of
from .._labels.order import OrderSource, Scale
from .._measures.declaration import Measure
from .._options import checked_level
from .frames import FRAME, Frames, Quote, Row, renamed
from .words import Unit, p_is, quoted

DRAWS = Draws(999, 0, if_sparse=True)


class Order(Enum):
    """Whether the categories are a scale."""

    NONE = auto()
    ASSUMED = auto()
    """They are in the order that the table gave, and nothing shows that to be a scale."""
    SURE = auto()


def _unsure_order(scale: Scale) -> tuple[Order, Diagnostic]:
    """Return how to take categories that nothing shows to be a scale, and a note on that."""
    if scale.is_ordered:
        return Order.ASSUMED, note(
            f"Assumed that the categories are in order as listed ({listing(scale.texts)}).",
            "If they are a scale, pass ordered=True, and if not, ordered=False.",
        )
    why = scale.conflict or "their order is only alphabetical"
    finding = f"The categories were treated as unordered, since {why}."
    return Order.NONE, note(finding, "Pass categories=[...] to set an order.")


def with_order(
    table: Table, ordered: bool | None, scores: Any
) -> tuple[Table, Order, list[Diagnostic]]:
    """Decide once whether the categories are ordered, and say what was assumed."""
    scale = table.scale
    if scores is not None:
        if ordered is False:
            raise TableError("scores= needs ordered categories. Drop it, or ordered=False.")
        scale.scores(scores)
    if ordered is False:
        return table, Order.NONE, []
    if ordered is None and scores is None and not scale.is_a_scale:
        order, assumed = _unsure_order(scale)
        return table, order, [assumed] if len(scale) > 2 else []
    if scale.is_ordered:
        return table, Order.SURE, []
    with collected() as diagnostics:
        scale.order("report")
    issue(diagnostics[0])
    return replace(table, scale=replace(scale, basis=OrderSource.DECLARED)), Order.SURE, diagnostics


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
    notes: list[Diagnostic]
    nets: Mapping[str, tuple[int, ...]]
    """The question's nets, which `table` is without."""
    category: int | None
    """The position of the answer that the text is to speak of, if the user chose one."""
    frames: Frames = field(default_factory=Frames)

    @property
    def alpha(self) -> float:
        """The level of the tests."""
        return 1 - self.level

    def measure(
        self, table: Table, name: str | Measure, interval: str | None = "auto", **options: Any
    ) -> Result:
        """Estimate a measure at the report's level."""
        return result_of(table, name, IntervalOptions(interval, self.level), DRAWS, **options)

    def comparison(self, table: Table, name: str | Measure, **options: Any) -> Result:
        """Compare a table's groups in something, at the report's level."""
        return compare(TableSource(table), name, self.level, **options)

    def in_its_order(self, table: Table) -> Table:
        """Give another table of the same data the order that the report settled on."""
        same = table.scale.keys == self.table.scale.keys
        with_gaps = table.with_gaps and self.in_its_order(table.with_gaps)
        return replace(table, scale=self.table.scale, with_gaps=with_gaps) if same else table

    def joint(self) -> Table:
        """Return the table of those who gave every answer."""
        with collected():  # the notes say what the story rests on
            return self.in_its_order(self.source.table())

    def pair(self, x: str, y: str) -> Table:
        """Return the table of everyone who answered two of the variables."""
        if self.table.variables == (x, y) and not self.table.has_gaps:
            return self.table
        with collected():  # the whole table gave them already
            pair = pair_batch(self.source.available(self.source.variables), [Pair(0, x, y)])
        return self.in_its_order(without_pair_axis(pair))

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
        decimals += (n > 5_000 * factor) + (n > 1e6 * factor)
        return Unit(decimals, self.level, self.frames.quotes.append, factor, mark, name)

    def quote(self, row: Row, test: str | None = None) -> None:
        """Record that the text rests on a row, and perhaps on its p-value in the column `test`."""
        self.frames.quotes.append(Quote(row, test))

    def p_is(self, row: Row, test: str = "p_value") -> str:
        """Write a row's p-value."""
        self.quote(row, test)
        return p_is(row, test)

    def clear(self, rows: Sequence[Row], test: str = "p_adjusted") -> list[Row] | None:
        """Return the rows whose test rejects, for the text to tell. None if no row has a test."""
        if not (tested := [row for row in rows if not np.isnan(row[test])]):
            return None
        self.frames.quotes += [Quote(row, test) for row in tested]
        return [row for row in tested if row[test] < self.alpha]

    def group_columns(self, frame: pd.DataFrame) -> list[str]:
        """Return a frame's columns of the groupings. A comparison of the groups has none."""
        leading = zip(self.table.groups.names, frame.columns, strict=False)
        return [column for name, column in leading if column in (name, renamed(name))]

    def _of_group(self, frame: pd.DataFrame, group: int) -> pd.DataFrame:
        """Return a frame's rows of one group."""
        labels = self.table.groups.columns(np.array([group])).values()
        for column, (label,) in zip(self.group_columns(frame), labels, strict=False):
            codes, distinct = frame[column].factorize(use_na_sentinel=False)
            is_its = np.array([text_of(x) == text_of(label) for x in distinct], bool)
            frame = frame[is_its[codes]]
        return frame

    def rows(self, name: str, group: int | None = None, /, **where: Any) -> list[Row]:
        """Return a frame's rows, in one group or in all. A frame that was skipped has none."""
        if (frame := self.frames.get(name)) is None:
            return []
        if group is not None:
            frame = self._of_group(frame, group)
        for column, value in where.items():
            frame = frame[frame[column] == value]
        return [{**row, FRAME: name} for row in frame.to_dict("records")]

    def row(self, name: str, group: int | None = None, /, **where: Any) -> Row | None:
        """Return the first such row, unless it has no estimate."""
        rows = self.rows(name, group, **where)
        return rows[0] if rows and not np.isnan(rows[0].get("estimate", 0)) else None

    def rejected(self, name: str, group: int, **where: Any) -> Row | None:
        """Return the first row of a frame of tests if its test rejects, and otherwise None."""
        rows = self.rows(name, group, **where)
        return rows[0] if rows and rows[0]["p_value"] < self.alpha else None

    @cached_property
    def filled(self) -> list[int]:
        """The groups that have observations."""
        return [int(g) for g in np.flatnonzero(~self.table.empty)]


class Options(NamedTuple):
    """The options of every kind of report."""

    ordered: bool | None
    scores: Any
    level: float
    labels: Mapping[str, str]
    category: Any = None

    @classmethod
    def of(
        cls,
        titles: Mapping[str, str],
        labels: Any,
        ordered: bool | None,
        scores: Any,
        level: float,
        category: Any = None,
    ) -> Options:
        """Check the options. `labels` go before the `titles` that a file gave its columns."""
        if not isinstance(labels, Mapping | None):
            raise TableError(
                "labels= maps each name to what the reader calls it, as in {'q1': 'Trust'}."
            )
        given = {text_of(name): str(label) for name, label in (labels or {}).items()}
        return cls(ordered, scores, checked_level(level), {**titles, **given}, category)

    def study(self, source: Source, read: Callable[[], Table]) -> Study:
        """Read the story's table, and note what was dropped or assumed."""
        with deduplicated() as said:
            table = read()
        table, order, assumed = with_order(table, self.ordered, self.scores)
        notes = [*source.notes, *as_notes(said), *table.notes, *assumed]
        nets = dict(table.scale.nets)
        chosen = None
        if self.category is not None:
            chosen = position_of(self.category, table.scale.texts, "category=")
            notes = [x for x in notes if x not in assumed]  # since one share needs no order
        return Study(
            source,
            table.without_nets(),
            order,
            self.scores,
            self.level,
            self.labels,
            notes,
            nets,
            chosen,
        )
