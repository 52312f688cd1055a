"""A survey whose rows are in a Dask DataFrame, and are never collected.

Its partitions are merged to a small frame, which is a survey like any other. A battery with too
many patterns for that has a joint table that stays in partitions, and merges each pair on request.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from ..._diagnostics import Diagnostic, as_notes, collected, deduplicated, issue
from ..._errors import TableError, choose
from ..._labels.options import Choices
from ..._parallel import reduced
from ..._variance.elements import SHORT
from ..._variance.partitioned import refuse_rows
from ..rows.available import Available
from ..rows.columns import column_names
from ..rows.design import DesignOptions
from ..rows.long_data import Layout
from ..rows.reader import check_answers
from ..rows.survey import (
    Surveyed,
    SurveyRows,
    chosen_items,
    description,
    in_several_scales,
    share_a_label,
    unit_of,
    warning_once,
)
from ..source import Request, Source
from ..table import Pair, Table
from .battery import Battery
from .frames import COUNT, wide_partitions
from .merging import MOST_ROWS, Merger
from .pairs import pair_tables
from .skeleton import design_text

_MOST_PATTERNS = 20_000
"""The merged rows of more than a few items."""


class DaskSurvey:
    """The arguments of `survey`, and what has been read with them."""

    def __init__(
        self,
        data: Any,
        items: Any,
        by: Any,
        counts: Hashable,
        choices: Choices,
        layout: Layout,
        options: DesignOptions,
        incomplete: str,
    ) -> None:
        self.uses_partial = choose("incomplete", incomplete, {"drop": False, "mar": True})
        self.data, self.counts, self.choices = data.copy(), counts, choices
        self.options, self.incomplete = replace(options, is_merged=True), incomplete
        self.columns, self.by = (column_names(data.columns, given) for given in (items, by))
        self.question = str(layout.answer(self.columns)) if layout.is_long else ""
        self.layout, self.said, self.unit = layout, list[Diagnostic](), unit_of(counts, layout)
        self._parts: dict[tuple[Hashable, ...], list[Any]] = {}
        self._merged: dict[tuple[tuple[Hashable, ...], ...], SurveyRows | None] = {}
        self.parts(self.by)
        self._batteries: dict[tuple[tuple[Hashable, ...], ...], Battery] = {}
        with deduplicated() as self.said:
            self.whole = self.merged(self.items, self.by)
            self.table = self._joint_table() if self.whole is None else self.whole.table
            if self.whole is None:
                self.design = (
                    self.table.design
                    if self.table
                    else design_text(self.parts(self.by), counts, self.options)
                )

    def parts(self, by: Sequence[Hashable]) -> list[Any]:
        """The partitions, with a row for each respondent and only the columns that are needed."""
        if tuple(by) not in self._parts:
            constant = {"by": by, "counts": [self.counts], "A design option": self.options.columns}
            self._parts[tuple(by)], names, self.layout = wide_partitions(
                self.data, self.columns, constant, self.layout
            )
            self.names = {str(name): name for name in names}
            self.items = list(map(str, names))
        return self._parts[tuple(by)]

    def merger(self, items: Sequence[str], by: Sequence[Hashable]) -> Merger:
        """What merges the rows for some items."""
        most = MOST_ROWS if len(items) <= SHORT or self.uses_partial else _MOST_PATTERNS
        return Merger(
            [self.names[x] for x in items],
            by,
            self.options,
            self.choices,
            most,
            is_estimated=self.uses_partial,
        )

    def survey(self, frame: pd.DataFrame, items: Sequence[str]) -> SurveyRows:
        """The survey of a merged frame. It repeats no warning of the whole."""
        names = [self.names[x] for x in items]
        by = [name for name in self.by if name in frame]
        with collected() as messages:
            found = SurveyRows(
                frame,
                names,
                by,
                COUNT,
                self.choices,
                Layout(),
                self.options,
                self.incomplete,
                self.question,
            )
        found.unit = self.unit
        for message in messages if list(items) == self.items else ():
            if message not in self.said:
                issue(message)
        return found

    def merged(self, items: Sequence[str], by: Sequence[Hashable]) -> SurveyRows | None:
        """The survey of some items, unless they have too many patterns."""
        key = tuple(items), tuple(by)
        if key not in self._merged:
            merger, parts = self.merger(items, by), self.parts(by)
            task = partial(merger, self.counts)
            frame = reduced("Reading the partitions", parts, task, merger.merge)
            self._merged[key] = None if frame is None else self.survey(frame, items)
        return self._merged[key]

    def battery(self, items: Sequence[str], by: Sequence[Hashable]) -> Battery:
        """Some items, left in their partitions."""
        if self.uses_partial:
            refuse_rows()
        key, names = (tuple(items), tuple(by)), [self.names[x] for x in items]
        if key not in self._batteries:
            self._batteries[key] = Battery(self.parts(by), names, by, self.counts, self.options)
        return self._batteries[key]

    def _joint_table(self) -> Table | None:
        """The table of all the items. A survey without one can still serve pairs and raters."""
        battery = self.battery(self.items, self.by)
        items = battery.columns(battery.census.of_grouped)[0]
        check_answers(items, self.choices)
        if self.choices.order is None and in_several_scales(items):
            return None
        try:
            with deduplicated() as said:
                table = battery.joint(self.choices)
        except TableError:
            if len(items) == 2 or not (battery.census.paired and share_a_label(items)):
                raise
            return None
        return replace(table, question=self.question).after(as_notes(said))

    def source(self, request: Request) -> Source:
        """The survey, with the options of one call."""
        by = self.by if request.by is None else column_names(self.data.columns, request.by)
        more = [name for name in by if name not in self.by and str(name) not in self.items]
        if self.whole is not None and (whole := self.merged(self.items, [*self.by, *more])):
            return Surveyed(whole, request)
        if request.n is not None:
            raise TableError("A survey knows its sample size from its rows. Drop n=.")
        return _Unmerged(self, request, by)

    def describe(self) -> str:
        """As for any survey."""
        if self.whole is not None:
            return self.whole.describe()
        everyone = self.battery(self.items, self.by).census.everyone
        return description(self.items, self.design, self.table, everyone, self.unit)


class _Unmerged(Source):
    """A survey with too many patterns of all its items."""

    def __init__(self, survey: DaskSurvey, request: Request, by: list[Hashable]) -> None:
        self.survey, self.request, self.by = survey, request._replace(dims=None, by=by), by
        self.dims, self.said = request.dims, dict.fromkeys(survey.said)
        asked = Choices.of(request.categories, request.missing, request.scores)
        self.choices = asked.after(survey.choices)
        self.is_as_given = by == survey.by and self.choices == survey.choices

    @cached_property
    def variables(self) -> Sequence[str]:
        """The variables that are compared, in order."""
        return chosen_items(self.survey.items, self.dims, self.by)

    def _merged(self, items: Sequence[str]) -> Source | None:
        is_all = len(items) == len(self.survey.items)
        found = None if is_all else self.survey.merged(items, self.by)
        if found is not None:
            found.said = tuple(self.survey.said)
        return None if found is None else Surveyed(found, self.request._replace(dims=items))

    @property
    def _battery(self) -> Battery:
        return self.survey.battery(self.variables, self.by)

    @property
    def _tells_losses(self) -> bool:
        """What the survey has said it left out is not told again."""
        return self.survey.table is None or not self.is_as_given

    @property
    def has_joint(self) -> bool:
        """Some items of a survey without a joint table may have one."""
        return self.survey.table is not None or self.dims is not None

    @cached_property
    def _table(self) -> Table:
        if self.dims is None and self.is_as_given and self.survey.table:
            return self.survey.table
        if merged := self._merged(self.variables):
            return merged.table()
        table, said = warning_once(partial(self._battery.joint, self.choices), self.said)
        return replace(table, question=self.survey.question).after(as_notes(said))

    def table(self) -> Table:
        """The joint table of all the variables."""
        return self._table

    @cached_property
    def _ratings(self) -> Table:
        if merged := self._merged(self.variables):
            return merged.ratings()
        read = partial(self._battery.rated, self.choices, tell_losses=self._tells_losses)
        table = warning_once(read, self.said)[0]
        said = self.said
        return replace(table, question=self.survey.question).after(as_notes(said))

    def ratings(self) -> Table:
        """The variables as raters. A subject that lacks some ratings still counts."""
        return self._ratings

    def _of_pairs(
        self,
        pairs: Sequence[Pair],
        tabulate: Callable[[Available, Sequence[Pair]], Iterator[Table]],
        *,
        own_scales: bool = False,
    ) -> Iterator[Table]:
        battery, names = self._battery, list(dict.fromkeys(x for pair in pairs for x in pair[1:]))
        read = partial(battery.available, self.choices, tell_losses=self._tells_losses)
        sets = [pair[1:] for pair in pairs] if own_scales else [names]
        scales = [warning_once(partial(read, x), self.said)[0] for x in sets]
        return pair_tables(battery, pairs, scales if own_scales else scales * len(pairs), tabulate)

    def pairs(self, pairs: Sequence[Pair], *, own_scales: bool = False) -> Iterator[Table]:
        """Each pair has all who answered it."""
        return self._of_pairs(pairs, Available.pairs, own_scales=own_scales)

    def losses(self, steps: Sequence[Pair]) -> Iterator[Table]:
        """Each earlier answer, against whether the later one is missing."""
        return self._of_pairs(steps, Available.losses)

    def pooled(self, pairs: Sequence[Pair]) -> Table:
        """The sum of those tables."""
        if merged := self._merged(self.variables):
            return merged.pooled(pairs)
        read = partial(self._battery.pooled, pairs, self.choices, tell_losses=self._tells_losses)
        return warning_once(read, self.said)[0]
