"""A survey whose rows are in a Dask DataFrame, and are never collected.

Its partitions are merged to a small frame, which is a survey like any other. A battery with too
many patterns for that has a joint table that stays in partitions, and merges each pair on request.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from ...._errors import (
    Noted,
    TableError,
    choose,
    collect_warnings,
    repeated_warnings,
    warn,
    warning_once,
)
from ...._parallel import reduced
from ...._stats.sampling.elements import SHORT
from ...._stats.sampling.partitioned import refuse_rows
from ...scale.category_options import Choices
from ...source import Request, Source
from ...table import Pair, Table
from ..columns import column_names
from ..design import DesignOptions
from ..long_data import Layout
from ..reader import check_answers
from ..survey import Surveyed, SurveyRows, chosen_items, description, in_several_scales, unit_of
from .battery import Battery
from .frames import COUNT, joined_parts, wide_partitions
from .merging import Merger
from .skeleton import design_text

_MOST_ROWS, _MOST_PATTERNS = 2_000_000, 20_000
"""The merged rows of a few items, and of more."""
_PAIRS_AT_ONCE = 64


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
        self.layout, self.said, self.unit = layout, list[str](), unit_of(counts, layout)
        self._parts: dict[tuple[Hashable, ...], list[Any]] = {}
        self._merged: dict[tuple[tuple[Hashable, ...], ...], SurveyRows | None] = {}
        self.parts(self.by)
        self._batteries: dict[tuple[tuple[Hashable, ...], ...], Battery] = {}
        self.table: Table | None = None
        with repeated_warnings() as self.said:
            self.whole = self.merged(self.items, self.by)
            if self.whole is None:
                self.table = self._joint_table()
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
        most = _MOST_ROWS if len(items) <= SHORT or self.uses_partial else _MOST_PATTERNS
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
        with collect_warnings() as messages:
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
                warn(message)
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
        items, (complete, _, paired, _) = (
            battery.columns(battery.census.of_grouped)[0],
            battery.census.people,
        )
        check_answers(items, self.choices)
        if (paired and not complete) or (self.choices.order is None and in_several_scales(items)):
            return None
        table, said = warning_once(partial(battery.joint, self.choices), {})
        return replace(table, warned=tuple(said), question=self.question)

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
        everyone = self.battery(self.items, self.by).census.people[-1]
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
            found.said = ()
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
        return replace(table, warned=tuple(said), question=self.survey.question)

    def table(self) -> Table:
        """The joint table of all the variables."""
        return self._table

    @cached_property
    def _ratings(self) -> Table:
        if merged := self._merged(self.variables):
            return merged.ratings()
        read = partial(self._battery.rated, self.choices, tell_losses=self._tells_losses)
        table = warning_once(read, self.said)[0]
        said = tuple(x for x in self.said if not isinstance(x, Noted))
        return replace(table, warned=said, question=self.survey.question)

    def ratings(self) -> Table:
        """The variables as raters. A subject that lacks some ratings still counts."""
        return self._ratings

    def _each(self, pairs: Sequence[Pair], *, own_scales: bool) -> Iterator[tuple[Pair, Source]]:
        """A survey for each pair. Unless they have their own scales, each has every label."""
        survey, frames = self.survey, []
        for start in range(0, len(pairs), _PAIRS_AT_ONCE):
            mergers = [
                survey.merger(pair[1:], self.by) for pair in pairs[start : start + _PAIRS_AT_ONCE]
            ]
            task, merge = partial(_merge_each, mergers, survey.counts), partial(_merge_all, mergers)
            frames += reduced("Reading the pairs", survey.parts(self.by), task, merge)
        if any(frame is None for frame in frames):
            refuse_rows()
        columns = [
            frame[[survey.names[name]]].drop_duplicates().set_axis(["label"], axis=1)
            for pair, frame in zip(pairs, frames, strict=True)
            for name in pair[1:]
        ]
        labels = joined_parts(columns)[0]["label"].drop_duplicates().array
        for pair, frame in zip(pairs, frames, strict=True):
            if not own_scales:  # rows that stand for nobody
                nobody = frame.take([0] * len(labels))
                nobody[COUNT] = 0.0
                for name in pair[1:]:
                    nobody[survey.names[name]] = labels
                frame = joined_parts([frame, nobody])[0]
            yield pair, Surveyed(survey.survey(frame, pair[1:]), self.request)

    def pairs(self, pairs: Sequence[Pair], *, own_scales: bool = False) -> Iterator[Table]:
        """One at a time."""
        for pair, source in self._each(pairs, own_scales=own_scales):
            yield from source.pairs([pair])

    def losses(self, steps: Sequence[Pair]) -> Iterator[Table]:
        """One at a time."""
        for step, source in self._each(steps, own_scales=False):
            yield from source.losses([step])

    def pooled(self, pairs: Sequence[Pair]) -> Table:
        """The sum of those tables."""
        if merged := self._merged(self.variables):
            return merged.pooled(pairs)
        read = partial(self._battery.pooled, pairs, self.choices, tell_losses=self._tells_losses)
        return warning_once(read, self.said)[0]


def _merge_each(mergers: Sequence[Merger], counts: Hashable, part: pd.DataFrame) -> list[Any]:
    return [merger(counts, part) for merger in mergers]


def _merge_all(mergers: Sequence[Merger], parts: list[list[Any]]) -> list[Any]:
    return [
        merger.merge(own) for merger, own in zip(mergers, zip(*parts, strict=True), strict=True)
    ]
