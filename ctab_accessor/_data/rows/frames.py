"""The columns behind a survey, in wide or long layout, coded once for all its analyses."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._diagnostics import Diagnostic
from ..._errors import TableError
from ..._labels import stored
from ..._labels.labels import as_list
from ..._labels.missing_codes import exclusive_pairs
from ..._labels.options import CategoryOptions
from ..._labels.stored import Naming
from ..._numerics.arrays import Floats, ratio
from ..._storage.ratings import Ratings, as_ratings, rated
from ..._storage.rows import Rows
from ..._variance.sample import Sample
from ..table import Table
from .absorbing import absorbing_labels, carried_forward
from .answers import Answers, check_answers, check_names, code_columns
from .columns import Coded, column, first_rows, frequencies, refuse_rows
from .design import DesignOptions, WeightSummary
from .design_reader import read_design
from .foreign import as_pandas, names_of
from .long_data import LongLayout, LongRows
from .reader import Coding, available_groups, common_scale, read_available
from .subjects import has_weights_by_wave, linked


class SurveyColumns(NamedTuple):
    """The arguments of `survey` that name columns."""

    items: list[Any]
    by: list[Any]
    counts: Hashable
    layout: LongLayout
    design: DesignOptions
    absorbing: Sequence[Any] = ()
    """The categories that nobody leaves."""
    item_names: Sequence[str] = ()
    """What to call the items of wide data, if not as their columns."""
    recode: Callable[[pd.Series[Any]], pd.Series[Any]] | None = None
    """Makes the answers from each item's column, as for one option of a tick-box question."""

    def for_subjects(self, data: Any) -> SurveyColumns:
        """Check the ids of long data. A subject whose rows are kept apart becomes a cluster."""
        layout = linked(data, self.layout, self.by)
        design = self.design
        is_reweighted = has_weights_by_wave(data, layout, design.weights)
        if (layout.within or is_reweighted) and not design.given("psu", "replicate_weights"):
            design = replace(design, psu=layout.person)
        if is_reweighted:
            layout = layout._replace(person=None, within=(), reweighted=layout.person)
        if layout.why_unpaired and design.rake is not None:
            design = replace(design, raked_within=layout.wave)
        return self._replace(layout=layout, design=design)

    def coded_items(self, frame: pd.DataFrame) -> list[Coded]:
        """Code the items' columns, so that a later change to the user's frame cannot reach them."""
        if self.recode is not None:
            frame = pd.DataFrame(
                {x: self.recode(column(frame, x, "items")).array for x in self.items}
            )
        return _copied(code_columns(frame, self.items, "items"))

    def naming(self, data: Any) -> Naming:
        """Return the names of long data's columns, and the frame's variable labels."""
        titles = Naming.stored_in(data.attrs).titles if isinstance(data, pd.DataFrame) else {}
        if not self.layout.is_long:
            return Naming(titles=titles)
        return Naming(str(self.layout.answer(self.items)), str(self.layout.wave), titles)


def _as_raters(table: Table) -> Table:
    return replace(table, sample=table.sample.transform(as_ratings))


class SurveyFrame(ABC):
    """Respondent rows, from which the answers to any of the items can be taken."""

    items: list[str]
    """The names of the items. For long data they are the waves."""
    columns: list[Hashable]
    """All the columns of the user's frame."""
    notes: Sequence[Diagnostic] = ()
    """What was dropped or assumed when the frame was read from its file."""
    names: SurveyColumns
    is_in_memory = True

    @abstractmethod
    def asking(self, names: SurveyColumns, options: CategoryOptions) -> SurveyFrame:
        """Return the same respondents and design, with other items."""

    @abstractmethod
    def as_given(self, items: Sequence[str], by: Sequence[Hashable]) -> Answers:
        """Return some items and grouping columns, with a row for each respondent."""

    def answers(self, items: Sequence[str], by: Sequence[Hashable]) -> Answers:
        """Return the same, with any absorbing categories carried forward."""
        if not self.names.absorbing:
            return self.as_given(items, by)
        every = self.as_given(self.items, by)
        carry = partial(carried_forward, absorbing_labels(every.items, self.names.absorbing))
        kept = [self.items.index(name) for name in items]
        return every.changed(carry).changed(lambda x: replace(x, items=[x.items[k] for k in kept]))

    @abstractmethod
    def weights(self) -> pd.Series[float]:
        """Return the final weight of each row of the user's frame."""

    @abstractmethod
    def weight_summary(self) -> WeightSummary:
        """Describe the respondents' final weights."""

    def population(self, items: Sequence[str]) -> Floats:
        """Return the total weight of everyone who could have answered each item, or NaN."""
        total = self.answers(items[:1], []).total(lambda part: part.respondents.weights.sum())
        return np.full(len(items), np.nan if self.names.layout.why_unpaired else total)

    def suits_joint_table(self, by: Sequence[Hashable], options: CategoryOptions) -> bool:
        """Check the answers, and return whether they belong in one table of all the items."""
        answers = self.answers(self.items, by)
        check_answers(answers, options)
        return options.order is not None or not _in_several_scales(answers.items)

    def has_a_pair(self, by: Sequence[Hashable]) -> bool:
        """Return whether some items have a label in common, and somebody answered two items."""
        answers = self.answers(self.items, by)
        keys = [key for item in answers.items for key in set(item.axis.keys) - {None}]
        return len(set(keys)) < len(keys) and bool(answers.total(_answered_twice))

    def ratings(
        self, raters: Sequence[str], by: Sequence[Hashable], options: CategoryOptions, *, tell: bool
    ) -> Table:
        """Return the subjects that have a rating. With `tell`, warn of what is left out."""
        return _as_raters(read_available(self.answers(raters, by).merged(), options, tell=tell))

    def subjects(
        self, raters: Sequence[str], by: Sequence[Hashable], options: CategoryOptions
    ) -> tuple[Table, pd.Index[Any]]:
        """Do the same with a respondent for each subject, and return their labels too."""
        raise TableError(
            "subject_agreement has a row for each subject, and these rows are not in memory. Pass "
            "a pandas DataFrame, as .compute() gives."
        )


def _in_several_scales(items: Sequence[Coded]) -> bool:
    """Return whether the items come in sets, each with labels that the others lack."""
    scales = Counter(frozenset(item.axis.keys) - {None} for item in items)
    found = [list(keys) for keys in scales]
    return min(scales.values()) > 1 and bool(exclusive_pairs(found, list(set().union(*scales))))


def _answered_twice(answers: Answers) -> int:
    answered = sum((~item.unlabelled()).astype(np.int32) for item in answers.items)
    return int(np.count_nonzero(np.greater(answered, 1)))


def _copied(columns: Sequence[Coded]) -> list[Coded]:
    """Copy the codes, so that a later change to the user's frame cannot reach them."""
    return [Coded(x.axis, x.codes.copy()) for x in columns]


class _InMemory(SurveyFrame):
    """What both layouts share. A column that `by=` names later is coded when it is asked for."""

    def __init__(self, data: Any, names: SurveyColumns) -> None:
        self.data = data.copy(deep=False) if isinstance(data, pd.DataFrame) else data
        self.columns = names_of(data)
        frame = self._with_columns(names, *names.by, names.counts, *names.design.columns)
        self.notes = stored.notes_in(frame.attrs)
        self.names = names = names.for_subjects(frame)
        self._read_items(frame, names)
        rows = self._per_respondent(
            frame, [x for x in (*names.by, names.counts, *names.design.columns) if x is not None]
        )
        self.groupings = dict(
            zip(names.by, _copied(code_columns(rows, names.by, "by")), strict=True)
        )
        self.counts = None if names.counts is None else frequencies(rows, names.counts)
        self.design = read_design(rows, names.design, self.counts)

    def _with_columns(self, names: SurveyColumns, *more: Hashable) -> pd.DataFrame:
        """Return a pandas frame that has the items, the columns of long data, and some more."""
        layout = names.layout
        ids = (layout.person, layout.reweighted)
        return as_pandas(self.data, [*names.items, *ids, layout.wave, *more])

    def asking(self, names: SurveyColumns, options: CategoryOptions) -> SurveyFrame:
        """Return the same respondents and design, with other items."""
        other = copy(self)
        other.names = names
        other._read_items(
            self._with_columns(names, *names.layout.within, names.design.weights), names
        )
        return other

    def _own_weights(self) -> Floats:
        """Return the weight of one respondent of each entry."""
        respondents = self.answers(self.items[:1], []).respondents
        return ratio(respondents.weights, respondents.counts)

    def weight_summary(self) -> WeightSummary:
        """Describe the respondents' final weights."""
        return WeightSummary.of(self._own_weights(), self.counts)

    @abstractmethod
    def _read_items(self, frame: pd.DataFrame, names: SurveyColumns) -> None:
        """Name and code the items."""

    @abstractmethod
    def _per_respondent(self, frame: pd.DataFrame, names: Sequence[Hashable]) -> pd.DataFrame:
        """Return a frame that has these columns, with a row for each respondent."""

    def _with_groups(
        self, items: Sequence[Coded], by: Sequence[Hashable], known: Mapping[Any, Coded]
    ) -> Answers:
        if more := [name for name in by if name not in known]:
            rows = self._per_respondent(
                self._with_columns(self.names._replace(items=[]), *more), more
            )
            known = {**known, **dict(zip(more, code_columns(rows, more, "by"), strict=True))}
        return Answers(
            items, [known[name] for name in by], self.counts, self.design, self.counts is not None
        )


class WideFrame(_InMemory):
    """A row for each respondent, and a column for each item."""

    def _read_items(self, frame: pd.DataFrame, names: SurveyColumns) -> None:
        self.items = list(map(str, names.item_names or names.items))
        self.index = frame.index
        check_names(self.items, names.by)
        self.coded = {
            name: Coded(replace(axis, name=name), codes)
            for name, (axis, codes) in zip(self.items, names.coded_items(frame), strict=True)
        }

    def _per_respondent(self, frame: pd.DataFrame, names: Sequence[Hashable]) -> pd.DataFrame:
        return frame

    def weights(self) -> pd.Series[float]:
        """Return the final weight of each row."""
        return pd.Series(self._own_weights(), self.index, name="weight")

    def as_given(self, items: Sequence[str], by: Sequence[Hashable]) -> Answers:
        """Return some items and grouping columns. An item can be a grouping too."""
        return self._with_groups(
            [self.coded[name] for name in items], by, {**self.coded, **self.groupings}
        )

    def subjects(
        self, raters: Sequence[str], by: Sequence[Hashable], options: CategoryOptions
    ) -> tuple[Table, pd.Index[Any]]:
        """Return the ratings of each row, and the frame's index."""
        return _as_raters(read_available(self.answers(raters, by), options, tell=False)), self.index


class LongFrame(_InMemory):
    """A row for each respondent and wave, or for each subject and rater."""

    def _read_items(self, frame: pd.DataFrame, names: SurveyColumns) -> None:
        layout = names.layout
        answer = names.layout.answer(names.items)
        self.long = LongRows.of(
            frame, answer, layout, layout.chosen(lambda: column(frame, layout.wave, "wave"))
        )
        self.items = self.long.names
        self.ids = pd.Index(layout.ids(frame))[first_rows(self.long.person)]
        check_names(self.items, names.by)
        (self.answer,) = names.coded_items(frame)
        if layout.waves is None:
            self.long.warn_of_actual_times()
        if layout.reweighted is not None:
            weights = column(frame, names.design.weights, "weights")
            is_used = (self.long.wave_of >= 0) & ~self.answer.unlabelled()
            fix = "Give each answer its wave's weight, or 0."
            refuse_rows(weights, weights.isna().to_numpy() & is_used, "missing values", fix)

    def _per_respondent(self, frame: pd.DataFrame, names: Sequence[Hashable]) -> pd.DataFrame:
        rows = replace(self.long, data=frame).constants(names)
        if (subject := self.names.layout.reweighted) is None:
            return rows
        # A row without a weight has no answer. Other columns may be filled in on one row of an id.
        design = self.names.design
        rows = rows.fillna(dict.fromkeys([design.weights, *as_list(design.replicate_weights)], 0))
        ids = column(frame, subject, "id").to_numpy()
        return rows.where(rows.notna(), rows.groupby(ids).transform("first"))

    def as_given(self, items: Sequence[str], by: Sequence[Hashable]) -> Answers:
        """Return some waves and grouping columns, with a row for each respondent."""
        place = {name: k for k, name in enumerate(self.items)}
        codes = np.append(self.answer.codes, np.int8(-1))
        sources = zip(items, self.long.sources([place[name] for name in items]), strict=True)
        waves = [Coded(replace(self.answer.axis, name=name), codes[rows]) for name, rows in sources]
        return self._with_groups(waves, by, self.groupings)

    def weights(self) -> pd.Series[float]:
        """Return the final weight of each row, which is that of its respondent."""
        return pd.Series(self._own_weights()[self.long.person], self.long.data.index, name="weight")

    def population(self, items: Sequence[str]) -> Floats:
        """Return the total weight of everyone or, without pairs, of each wave's own rows."""
        if not self.names.layout.why_unpaired:
            return super().population(items)
        weights = self.answers(items[:1], []).respondents.weights
        return np.array([weights[self.long.wave_of == self.items.index(x)].sum() for x in items])

    def suits_joint_table(self, by: Sequence[Hashable], options: CategoryOptions) -> bool:
        """Return False for sparse annotations, which are not laid out by rater unless asked."""
        is_sparse = 10 * len(self.long.person) < len(self.items) * len(self.long.people)
        return not (is_sparse and self.has_a_pair(by))

    def has_a_pair(self, by: Sequence[Hashable]) -> bool:
        """Return whether somebody answered at two waves."""
        given = (self.long.wave_of >= 0) & ~self.answer.unlabelled()
        return bool(np.bincount(self.long.person[given], minlength=1).max() > 1)

    def ratings(
        self, raters: Sequence[str], by: Sequence[Hashable], options: CategoryOptions, *, tell: bool
    ) -> Table:
        """Take each row for a rating, without laying them out by rater and subject."""
        long = self.long
        place = {name: k for k, name in enumerate(raters)}
        # A subject's row needs no answer here, so an item that nobody answered stands in.
        blank = Coded(self.answer.axis, np.full(len(long.people), -1, np.int8))
        subjects = self._with_groups([blank], by, self.groupings)
        _, groups, groupings = available_groups(subjects, options)
        group = Coding([], groupings, groups, 0).group_of(subjects)
        rater = np.array([*(place.get(name, -1) for name in long.names), -1])[long.wave_of]
        used = (rater >= 0) & (group[long.person] >= 0)
        (lookup,), matched = common_scale(
            [self.answer], [self.answer.seen(used)], options, tell=tell
        )
        entries = np.array([long.person, rater, lookup.take(self.answer.codes)])
        ratings = Ratings(
            entries[:, used & (entries[2] >= 0)],
            group,
            len(groups),
            len(matched.scale),
            len(raters),
        )
        sample = Sample(rated(Rows.of(ratings, subjects.respondents)), subjects.variance)
        return Table(sample, tuple(raters), matched.scale, groups, tuple(matched.notes))

    def subjects(
        self, raters: Sequence[str], by: Sequence[Hashable], options: CategoryOptions
    ) -> tuple[Table, pd.Index[Any]]:
        """Return the ratings, and the ids."""
        return self.ratings(raters, by, options, tell=False), self.ids


def in_memory(data: Any, names: SurveyColumns) -> SurveyFrame:
    """Read a pandas frame, a Polars frame or an Arrow table, in either layout."""
    return (LongFrame if names.layout.is_long else WideFrame)(data, names)


class QueryFrame(SurveyFrame):
    """A query, whose rows may come in another order each time that it runs.

    For a new grouping it is run again for all the columns, so that two runs are never joined.
    """

    def __init__(self, query: Any, names: SurveyColumns) -> None:
        self.query = query
        self.columns = names_of(query)
        first = in_memory(query, names)
        self.names = first.names
        self.items = first.items
        self._runs: dict[tuple[Hashable, ...], SurveyFrame] = {(): first}

    def asking(self, names: SurveyColumns, options: CategoryOptions) -> SurveyFrame:
        """Run the query again for other items."""
        return QueryFrame(self.query, names)

    def weights(self) -> pd.Series[float]:
        """Refuse, since a query's rows have no fixed order."""
        raise TableError("The rows of a query have no fixed order. Pass it with .collect().")

    def weight_summary(self) -> WeightSummary:
        """Describe the respondents' final weights."""
        return self._run([]).weight_summary()

    def _run(self, by: Sequence[Hashable]) -> SurveyFrame:
        more = tuple(x for x in by if x not in self.names.by and str(x) not in self.items)
        if more not in self._runs:
            names = self.names._replace(by=[*self.names.by, *more])
            self._runs[more] = in_memory(self.query, names)
        return self._runs[more]

    def as_given(self, items: Sequence[str], by: Sequence[Hashable]) -> Answers:
        """Return some items and grouping columns, from one run."""
        return self._run(by).as_given(items, by)

    def suits_joint_table(self, by: Sequence[Hashable], options: CategoryOptions) -> bool:
        """Return whether the answers belong in one table of all the items."""
        return self._run(by).suits_joint_table(by, options)

    def has_a_pair(self, by: Sequence[Hashable]) -> bool:
        """Return whether somebody answered two items."""
        return self._run(by).has_a_pair(by)

    def ratings(
        self, raters: Sequence[str], by: Sequence[Hashable], options: CategoryOptions, *, tell: bool
    ) -> Table:
        """Return the subjects that have a rating, from one run."""
        return self._run(by).ratings(raters, by, options, tell=tell)

    def subjects(
        self, raters: Sequence[str], by: Sequence[Hashable], options: CategoryOptions
    ) -> tuple[Table, pd.Index[Any]]:
        """Return each subject's ratings and label, from one run."""
        return self._run(by).subjects(raters, by, options)
