"""The coded rows behind a `Survey`, from which each analysis reads its tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..._diagnostics import Diagnostic, as_notes, deduplicated
from ..._errors import TableError, choose, did_you_mean, listing
from ..._labels import stored
from ..._labels.labels import as_list
from ..._labels.missing_codes import never_together
from ..._labels.options import Choices
from ..._variance.incomplete import Incomplete
from ..source import Request, Source
from ..table import Pair, Table
from .available import Available, read_annotations, read_available
from .columns import Coded, column, column_names, people_in
from .design import DesignOptions
from .design_reader import read_design
from .foreign import as_pandas, names_of
from .incomplete import ASSUMPTION, estimated, margin_of, pairs_in, respondents
from .long_data import Layout, LongRows
from .reader import Answers, check_answers, check_names, code_columns, read_rows

_Found = TypeVar("_Found")


def _copied(columns: Sequence[Coded]) -> list[Coded]:
    """With codes that a later change to the user's frame cannot reach."""
    return [Coded(x.axis, x.codes.copy()) for x in columns]


def unit_of(counts: Hashable, layout: Layout) -> str:
    """What a survey says that it has so many of."""
    return "rows" if counts is None and not layout.is_long else "people"


def in_several_scales(items: Sequence[Coded]) -> bool:
    """Whether the items come in sets, each with labels that the others lack."""
    scales = Counter(frozenset(item.axis.keys) - {None} for item in items)
    found = [list(keys) for keys in scales]
    return min(scales.values()) > 1 and bool(never_together(found, list(set().union(*scales))))


def share_a_label(items: Sequence[Coded]) -> bool:
    """Whether some two of the items do."""
    keys = [key for item in items for key in set(item.axis.keys) - {None}]
    return len(set(keys)) < len(keys)


class SurveyRows:
    """Items, groups and a design. Other columns are read only if `by=` asks for them later."""

    def __init__(
        self,
        data: Any,
        items: Any,
        by: Any,
        counts: Hashable,
        choices: Choices,
        layout: Layout,
        options: DesignOptions,
        incomplete: str = "drop",
        question: str = "",
    ) -> None:
        self.uses_partial = choose("incomplete", incomplete, {"drop": False, "mar": True})
        names, self.by = (column_names(names_of(data), given) for given in (items, by))
        self.data = data.copy(deep=False) if isinstance(data, pd.DataFrame) else data
        data = as_pandas(self.data, [*names, *self.by, counts, *layout[:2], *options.columns])
        self.choices, self.long = choices, None
        self.said: tuple[Diagnostic, ...] = ()
        self.earlier, self.question = stored.notes_in(data.attrs), question
        if layout.is_long:
            names = [layout.answer(names)]
            self.question = str(names[0])
            self.long = LongRows.of(
                data, layout, layout.chosen(lambda: column(data, layout.wave, "wave"))
            )
        self.items = list(map(str, names)) if self.long is None else self.long.names
        check_names(self.items, self.by)
        self.coded = _copied(code_columns(data, names, "items"))
        if self.long is not None:
            data = self.long.constants(
                [*self.by, *[counts] * (counts is not None), *options.columns]
            )
        self.rows, self.unit = len(data), unit_of(counts, layout)
        self.groups = dict(zip(self.by, _copied(code_columns(data, self.by, "by")), strict=True))
        self.counts = None if counts is None else people_in(data, counts)
        with deduplicated() as messages:
            self.design = read_design(data, options, self.counts)
        self.earlier += as_notes(messages)
        self.table = self._joint_table()

    def _joint_table(self) -> Table | None:
        """The table of all the items. A survey without one can still serve pairs and raters."""
        if self.long is None:
            check_answers(self.coded, self.choices)
        if self.uses_partial:
            with deduplicated() as messages:
                table = self.read(self.items, self.by, self.choices)
            self.said = tuple(messages)
            return table.after((*self.earlier, *as_notes(messages)))
        if (
            self.long is not None
            and 10 * len(self.long.who) < len(self.items) * self.rows
            and self._has_a_pair()
        ):
            return None  # annotations, which are never laid out by rater and subject unasked
        if self.choices.order is None and in_several_scales(self.coded):
            return None
        try:
            with deduplicated() as messages:
                table = self.read(self.items, self.by, self.choices)
        except TableError:
            if len(self.items) == 2 or not self._has_a_pair():
                raise
            return None
        self.said = tuple(messages)
        return table.after((*self.earlier, *as_notes(messages)))

    def _has_a_pair(self) -> bool:
        """Whether somebody answered two items that have a label in common."""
        if self.long is not None:
            given = (self.long.when >= 0) & ~self.coded[0].unlabelled()
            return bool(np.bincount(self.long.who[given], minlength=1).max() > 1)
        answered = sum((~item.unlabelled()).astype(np.int32) for item in self.coded)
        return share_a_label(self.coded) and bool(np.max(answered, initial=0) > 1)

    def grouping(self, by: Sequence[Hashable]) -> list[Coded]:
        """Some columns, coded with a row for each respondent."""
        known = self.groups
        if self.long is None:
            known = dict(zip(self.items, self.coded, strict=True)) | known
        more = [name for name in by if name not in known]
        rows = as_pandas(self.data, more) if more else pd.DataFrame()
        if self.long is not None:
            rows = replace(self.long, data=rows).constants(more)
        known = known | dict(zip(more, code_columns(rows, more, "by"), strict=True))
        return [known[name] for name in by]

    def answers(self, items: Sequence[str], by: Sequence[Hashable]) -> Answers:
        """Some of the items, with a row for each respondent."""
        place = {name: k for k, name in enumerate(self.items)}
        if self.long is None:
            columns = [self.coded[place[name]] for name in items]
        else:
            axis, codes = self.coded[0].axis, np.append(self.coded[0].codes, np.int8(-1))
            sources = self.long.sources([place[name] for name in items])
            columns = [
                Coded(replace(axis, name=name), codes[at])
                for name, at in zip(items, sources, strict=True)
            ]
        return Answers(columns, self.grouping(by), self.counts, self.counts is not None)

    def read(self, items: Sequence[str], by: Sequence[Hashable], choices: Choices) -> Table:
        """The joint table of some items. If it is estimated, all the items inform it."""
        if self.uses_partial:
            everything = [name for name in self.items if name not in set(map(str, by))]
            answers = self.answers(everything, by)
            available = read_available(answers, choices, self.design, tell_losses=True)
            if respondents(available)[1]:
                return replace(margin_of(estimated(available), items), question=self.question)
            choices = Choices.of(None, [np.nan], None).after(choices)
        table = read_rows(self.answers(items, by), choices, self.design)
        return replace(table, question=self.question)

    def source(self, request: Request) -> Source:
        """The survey, with the options of one call."""
        return Surveyed(self, request)

    def describe(self) -> str:
        """The items, the design, and how many rows were used."""
        total = self.rows if self.counts is None else self.counts.sum()
        design = self.design.text if self.design else "simple random sample"
        text = description(self.items, design, self.table, total, self.unit)
        if not self.uses_partial or self.table is None:
            return text
        sample = self.table.sample
        partial = sample.partial if isinstance(sample, Incomplete) else 0
        counts = f"{sample.n.sum() - partial:,.0f} complete and {partial:,.0f} partial"
        return f"{text}; {counts}\n  assumes:    {ASSUMPTION}"


def description(
    items: Sequence[str], design: str, table: Table | None, total: float, unit: str
) -> str:
    """A survey, for its repr."""
    lines = {"design": design}
    if table is None:
        lines[unit] = f"{total:,.0f}, with no joint table: use pairwise or agreement"
    else:
        lines = {"categories": listing(table.scale.texts, quote=False)} | lines
        if table.groups.axes:
            lines["groups"] = f"{len(table.groups):,}, by {', '.join(table.groups.names)}"
        used = table.sample.n.sum()
        lines[unit] = f"{used:,.0f} used, {total - used:,.0f} left out"
    body = "".join(f"\n  {name + ':':<11} {text}" for name, text in lines.items())
    return f"Survey of {listing(items, quote=False)}{body}"


def chosen_items(items: Sequence[str], dims: Any, by: Sequence[Hashable]) -> list[str]:
    """The items that `dims=` names, or else those that are not groupings."""
    if dims is None:
        wanted = [name for name in items if name not in set(map(str, by))]
    elif unknown := sorted(set(wanted := list(map(str, as_list(dims)))) - set(items)):
        raise TableError(
            f"dims= names {listing(unknown)}, and this survey's items are {listing(items)}."
            + did_you_mean(unknown[0], items)
        )
    check_names(wanted, by)
    return wanted


class Surveyed(Source):
    """A survey, with the options of one call. Warnings that it gave already are not repeated."""

    def __init__(self, survey: SurveyRows, request: Request) -> None:
        if request.n is not None:
            raise TableError("A survey knows its sample size from its rows. Drop n=.")
        asked = Choices.of(request.categories, request.missing, request.scores)
        self.is_whole = request.dims is None and request.by is None and asked == Choices(None, [])
        self.survey, self.dims = survey, request.dims
        self.by = (
            survey.by if request.by is None else column_names(names_of(survey.data), request.by)
        )
        self.choices = asked.after(survey.choices)
        self.said = dict.fromkeys(survey.said)

    @cached_property
    def variables(self) -> Sequence[str]:
        """The variables that are compared, in order."""
        return chosen_items(self.survey.items, self.dims, self.by)

    def table(self) -> Table:
        """The joint table of all the variables."""
        survey = self.survey
        if self.is_whole and survey.table is not None:
            return survey.table
        table, messages = warning_once(
            partial(survey.read, self.variables, self.by, self.choices), self.said
        )
        return table.after((*survey.earlier, *as_notes(messages)))

    @property
    def has_joint(self) -> bool:
        """Some items of a survey without a joint table may have one."""
        return self.survey.table is not None or self.dims is not None

    @property
    def earlier(self) -> Sequence[str]:
        """From the file and the design."""
        return self.survey.earlier

    def losses(self, steps: Sequence[Pair]) -> Iterator[Table]:
        """Each earlier answer, against whether the later one is missing."""
        return self.available(self._involved(steps)).losses(steps)

    @property
    def _tells_losses(self) -> bool:
        """What the survey has said it left out is not told again."""
        survey = self.survey
        return survey.table is None or (self.choices, self.by) != (survey.choices, survey.by)

    def available(self, items: Sequence[str]) -> Available:
        """Every answer to some items."""
        answers, design = self.survey.answers(items, self.by), self.survey.design
        read = partial(
            read_available, answers, self.choices, design, tell_losses=self._tells_losses
        )
        return warning_once(read, self.said)[0]

    def ratings(self) -> Table:
        """The variables as raters. A subject that lacks some ratings still counts."""
        survey = self.survey
        if survey.uses_partial:
            return self.table()
        if survey.long is None:
            table = self.available(self.variables).rated()
        else:
            answers = Answers(survey.coded, survey.grouping(self.by), survey.counts)
            arguments = survey.long, answers, self.variables, self.choices, survey.design
            read = partial(read_annotations, *arguments, tell_losses=self._tells_losses)
            table = warning_once(read, self.said)[0]
        said = self.said
        return replace(table, question=survey.question).after((*survey.earlier, *as_notes(said)))

    def _involved(self, pairs: Sequence[Pair]) -> list[str]:
        return list(dict.fromkeys(name for pair in pairs for name in pair[1:]))

    def pairs(self, pairs: Sequence[Pair], *, own_scales: bool = False) -> Iterator[Table]:
        """The tables of some pairs, in a few batches. Each pair has all who answered it."""
        if self.survey.uses_partial and (table := self.table()).sample.is_estimated:
            yield pairs_in(table, pairs, apart=True)
            return
        for batch in [[pair] for pair in pairs] if own_scales else [pairs]:
            yield from self.available(self._involved(batch)).pairs(batch)

    def pooled(self, pairs: Sequence[Pair]) -> Table:
        """The sum of those tables."""
        if self.survey.uses_partial and (table := self.table()).sample.is_estimated:
            return pairs_in(table, pairs, apart=False)
        return self.available(self._involved(pairs)).pooled(pairs)


def warning_once(
    read: Callable[[], _Found], said: dict[Diagnostic, None]
) -> tuple[_Found, list[Diagnostic]]:
    """Read something, and issue those of its diagnostics that are new to `said`."""
    with deduplicated(set(said)) as diagnostics:
        found = read()
    said.update(dict.fromkeys(diagnostics))
    return found, diagnostics
