"""The data behind a `Survey`, from which each analysis reads its tables."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._diagnostics import Cause, Diagnostic, as_notes, collected, deduplicated, issue, note, warn
from .._errors import TableError, choose, did_you_mean, listing
from .._labels import stored
from .._labels.labels import as_list
from .._labels.options import CategoryOptions, check_missing
from .._labels.stored import Naming
from .._numerics.arrays import Floats
from .._statistic import View
from .._variance.jackknife import MOST_REFITS
from .pairs import answering, loss_tables, pair_batch, variables_of
from .rows.absorbing import absorbing_labels, warn_of_last_answers
from .rows.answers import Answers, check_names, read_answers
from .rows.columns import Coded, column_names, unknown_column
from .rows.foreign import as_pandas, is_dask, is_query
from .rows.frames import QueryFrame, SurveyColumns, SurveyFrame, in_memory
from .rows.incomplete import ASSUMPTION, completeness, estimate_joint, imputed
from .rows.long_data import MOST_WAVES, as_wide
from .rows.reader import read_available, read_complete, read_predictions, warn_of_incomplete
from .rows.subjects import linked
from .source import Request, Source
from .table import Pair, Table, refuse_unpaired
from .votes import check_ratings

_ONE_ITEM = (
    "there is one item. List a column for each wave, rater or question, or for long data pass id= "
    "and wave="
)


def open_frame(
    data: Any, names: SurveyColumns, options: CategoryOptions, incomplete: str
) -> SurveyFrame:
    """Read the design and the items of any kind of frame."""
    choose("incomplete", incomplete, dict.fromkeys(("drop", "available", "impute", "mar")))
    if is_dask(data):
        if incomplete == "impute":
            raise TableError(
                "incomplete='impute' needs the rows in memory. Pass the columns that are used with "
                ".compute(), or use 'mar' or 'available'."
            )
        from .dask.survey import DaskFrame

        return DaskFrame(data, names, options, is_estimated=incomplete == "mar")
    return (QueryFrame if is_query(data) else in_memory)(data, names)


class SurveyData:
    """Respondent rows, the options that were given with them, and their joint table if any."""

    def __init__(
        self,
        read_frame: Callable[[], SurveyFrame],
        options: CategoryOptions,
        incomplete: str,
        naming: Naming,
    ) -> None:
        self.issued: dict[Diagnostic, None] = {}
        with deduplicated(self.issued) as of_frame:
            self.frame = read_frame()
        names = self.frame.names
        self.why_unpaired = names.layout.why_unpaired
        self.is_estimated = incomplete == "mar"
        self.imputes = incomplete == "impute"
        self.keeps_gaps = incomplete in ("available", "impute") or bool(self.why_unpaired)
        if self.is_estimated or self.imputes:
            refuse_unpaired(self.why_unpaired, f"incomplete={incomplete!r}")
        if names.absorbing:
            refuse_unpaired(self.why_unpaired, "absorbing=")
        self.by = names.by
        self.options = options
        self.naming = naming
        self.unit = "rows" if names.counts is None and names.layout.person is None else "people"
        self.notes = [*self.frame.notes, *as_notes(of_frame)]
        self.table = self._joint_table()
        with deduplicated(self.issued) as of_last_answers:
            self._check_last_answers()
        self.notes += of_last_answers

    def _check_last_answers(self) -> None:
        """Warn of a category that seems absorbing and was not declared so, or the reverse."""
        frame = self.frame
        wanted = frame.names.absorbing
        if wanted and not absorbing_labels(frame.as_given(frame.items, []).items, wanted):
            finding = f"Nobody answered {listing(wanted)}, so absorbing= changed nothing."
            warn(Cause.LABELS, finding, "Check its spelling.", "")
        is_complete = self.table is not None and not self.table.notes
        has_rows = self.table is not None or self.keeps_gaps
        if (
            has_rows
            and not (is_complete or self.why_unpaired)
            and 1 < len(frame.items) <= MOST_WAVES
        ):
            warn_of_last_answers(frame.answers(frame.items, []), self.options.missing)

    def _joint_table(self) -> Table | None:
        """Return the table of all the items. A survey without one still has pairs and ratings."""
        frame = self.frame
        if self.why_unpaired and len(frame.items) > 1:
            self._check_answers()
            return None
        if not (frame.suits_joint_table(self.by, self.options) or self.is_estimated):
            return None
        try:
            return self.read(frame.items, self.by, self.options, self.issued)
        except TableError:
            if self.keeps_gaps:
                self._check_answers()
            elif self.is_estimated or len(frame.items) <= 2 or not frame.has_a_pair(self.by):
                raise
            return None

    def _check_answers(self) -> None:
        """Check that there are some answers on one scale, though no row may be complete."""
        with deduplicated(self.issued):
            answers = self.frame.answers(self.frame.items, self.by).merged()
            read_available(answers, self.options, tell=True)

    def read(
        self,
        items: Sequence[str],
        by: Sequence[Hashable],
        options: CategoryOptions,
        issued: dict[Diagnostic, None],
    ) -> Table:
        """Return the joint table of some items, and issue the diagnostics that are new."""
        with deduplicated(issued) as diagnostics:
            table = self._estimated(items, by, options) if self.is_estimated else None
            if table is None:
                if self.is_estimated:  # those who gave no answer at all need no warning
                    options = options.without_blanks()
                table = read_complete(self.frame.answers(items, by), options)
        return replace(table, naming=self.naming).after([*self.notes, *as_notes(diagnostics)])

    def _estimated(
        self, items: Sequence[str], by: Sequence[Hashable], options: CategoryOptions
    ) -> Table | None:
        """Estimate the table from all the items, or return None if nobody answered only some."""
        everything = [name for name in self.frame.items if name not in set(map(str, by))]
        available = read_available(self.frame.answers(everything, by).merged(), options, tell=True)
        _, partly, _ = completeness(available)
        return estimate_joint(available, items) if partly else None

    def describe(self) -> str:
        """Describe the items, the design, and how many rows were used."""
        table = self.table
        answers = self.frame.answers(self.frame.items[:1], [])
        lines = {"design": answers.variance.description}
        if self.frame.names.design.given("weights", "rake"):
            lines["weights"] = str(self.frame.weight_summary())
        total = answers.total(Answers.count)
        if table is not None:
            lines = {"categories": listing(table.scale.texts, quote=False)} | lines
            if table.groups.axes:
                lines["groups"] = f"{len(table.groups):,}, by {', '.join(table.groups.names)}"
            used = table.sample.n.sum()
            lines[self.unit] = f"{used:,.0f} used, {total - used:,.0f} left out"
            if self.is_estimated:
                partly = table.sample.variance.partial_respondents
                lines[self.unit] += f"; {used - partly:,.0f} complete and {partly:,.0f} partial"
                lines["assumes"] = ASSUMPTION
        if self.why_unpaired:
            lines[self.unit] = f"{total:,.0f}, each used at its own wave"
        elif self.imputes:
            lines[self.unit] = f"{total:,.0f}, with missing answers imputed for the margins"
            lines["assumes"] = ASSUMPTION
        elif self.keeps_gaps:
            lines[self.unit] = f"{total:,.0f}, each used wherever it has an answer"
            lines["assumes"] = "answers are missing completely at random"
        elif table is None:
            lines[self.unit] = f"{total:,.0f}, with no joint table: use pairwise or agreement"
        body = "".join(f"\n  {name + ':':<11} {text}" for name, text in lines.items())
        return f"Survey of {listing(self.frame.items, quote=False)}{body}"


def _chosen_items(items: Sequence[str], dims: Any, by: Sequence[Hashable]) -> list[str]:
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


class SurveySource(Source):
    """A survey, with the options of one call. It repeats no warning that the survey has given."""

    def __init__(self, survey: SurveyData, request: Request) -> None:
        if request.n is not None:
            raise TableError("A survey knows its sample size from its rows. Drop n=.")
        check_missing(request.missing, survey.frame.items)
        self.request = request
        asked = CategoryOptions.of(request.categories, request.missing, request.scores)
        self.survey = survey
        self.dims = request.dims
        self.issued = dict(survey.issued)
        self.by = (
            survey.by if request.by is None else column_names(survey.frame.columns, request.by)
        )
        if not request.is_for_contrasts:  # which repeats an earlier request
            self._warn_of_pooled_groups()
        self.options = asked.after(survey.options)
        self.is_as_given = survey.table is not None and (self.options, self.by) == (
            survey.options,
            survey.by,
        )
        """Whether the survey has already said what these options leave out."""

    def _warn_of_pooled_groups(self) -> None:
        """Warn if `by=` replaces the survey's own groupings. `by=[]` plainly asks for that."""
        asked = list(map(str, self.by))
        if asked and (pooled := [str(x) for x in self.survey.by if str(x) not in asked]):
            with deduplicated(self.issued):
                warn(
                    Cause.POOLED_GROUPS,
                    f"by= replaces the survey's grouping, so the groups of {listing(pooled)} were "
                    "pooled.",
                    f"To keep them apart, pass both: by={[*pooled, *asked]!r}. To pool them "
                    "without this warning, make the survey without groups.",
                )

    @cached_property
    def variables(self) -> Sequence[str]:
        """The variables that are compared, in order."""
        return _chosen_items(self.survey.frame.items, self.dims, self.by)

    def for_contrasts(self) -> Source:
        """Return the same survey, for a caller who shows only differences between its groups."""
        return SurveySource(self.survey, self.request._replace(is_for_contrasts=True))

    def _as_asked(self, table: Table) -> Table:
        return table.for_contrasts() if self.request.is_for_contrasts else table

    def _read(self, options: CategoryOptions) -> Table:
        return self._as_asked(self.survey.read(self.variables, self.by, options, self.issued))

    @cached_property
    def _table(self) -> Table:
        if self.survey.table is not None and self.is_as_given and self.dims is None:
            return self._as_asked(self.survey.table)
        return self._read(self.options)

    def population(self) -> Floats:
        """Return the total weight of everyone who could have answered each variable, or NaN."""
        return self.survey.frame.population(self.variables)

    def _complete(self, *, of_margins: bool) -> Table:
        table = self._table
        if not (self.survey.keeps_gaps and len(self.variables) <= 2):
            with deduplicated(self.issued):
                warn_of_incomplete(table, of_margins=of_margins)
        return table

    def table(self) -> Table:
        """Return the joint table of all the variables, and warn of the rows that it lacks."""
        self.require_pairs()
        return self._complete(of_margins=False)

    @cached_property
    def is_imputed(self) -> bool:
        """Whether it imputes, and somebody answered only some of the items."""
        return self.survey.imputes and bool(completeness(self._observed(self._all_items))[1])

    @property
    def _all_items(self) -> list[str]:
        return [name for name in self.survey.frame.items if name not in set(map(str, self.by))]

    def _imputed(
        self,
        variables: Sequence[str],
        covariates: Sequence[Hashable] = (),
        items: Sequence[str] | None = None,
    ) -> Table:
        """Return the completed margins of some variables. By default all the items inform them."""
        items = items or self._all_items
        available = self._observed(items, [range(len(items))], covariates)
        wanted = self.survey.frame.names.absorbing
        labels = (
            absorbing_labels(self.survey.frame.as_given(items, []).items, wanted) if wanted else []
        )
        with deduplicated(self.issued):
            return imputed(available, variables, labels)

    def with_imputation(self) -> Source | None:
        """Return the survey with `incomplete="impute"`, unless it allows for dropout or cannot."""
        if self.survey.is_estimated or self.survey.imputes or self.why_unpaired:
            return None
        if not self.survey.frame.is_in_memory:
            return None
        survey = copy(self.survey)
        survey.imputes = survey.keeps_gaps = True
        return SurveySource(survey, self.request)

    @property
    def why_unpaired(self) -> str:
        """If no two answers belong together, the reason and the fix."""
        return _ONE_ITEM if len(self.variables) == 1 else self.survey.why_unpaired

    def margins(self) -> Table:
        """Return the joint table or, with `incomplete="available"`, everyone who gave an answer."""
        if not self.survey.keeps_gaps:
            return self._complete(of_margins=True)
        if self.is_imputed:
            table = self._imputed(self.variables)
            table.warn_of_unanswered(table.sample.sums(View.MARGINS).sum(axis=2))
            return table.after(self.survey.notes)
        table = self._observed(self.variables)
        if not completeness(table)[1]:  # nobody answered only some
            return self._read(self.options.without_blanks())
        table = replace(table, sample=table.sample.expand(answering))
        table.warn_of_unanswered(table.sample.sums(View.MARGINS).sum(axis=2))
        return table.after(self.survey.notes)

    def grouped_by(self, name: Hashable) -> Source:
        """Return the same survey, with this column as the last grouping."""
        if self.by and str(self.by[-1]) == str(name):
            return self
        by = [x for x in self.by if str(x) != str(name)]
        return SurveySource(self.survey, self.request._replace(by=[*by, name]))

    def with_variables(self, variables: Sequence[str]) -> Source:
        """Return the same survey, with only these items."""
        return SurveySource(self.survey, self.request._replace(dims=variables))

    @property
    def has_joint(self) -> bool:
        """Whether there is a joint table. Some items may have one, even if all do not."""
        return not self.why_unpaired and (self.survey.table is not None or self.dims is not None)

    @property
    def has_subjects(self) -> bool:
        """Whether the rows are in memory, and stand for one subject each."""
        return getattr(self.survey.frame, "counts", True) is None

    @property
    def notes(self) -> Sequence[Diagnostic]:
        """What was dropped or assumed in reading the file and the design."""
        return self.survey.notes

    @property
    def naming(self) -> Naming:
        """The names of the survey's columns."""
        return self.survey.naming

    def with_every_answer(self) -> Source:
        """Return the survey without empty waves, and with "available" in place of "drop"."""
        if self.survey.is_estimated:
            return self
        survey = copy(self.survey)
        survey.keeps_gaps = True
        is_answered = self._observed(self.variables).sample.sums(View.MARGINS).any(axis=(0, 2))
        if is_answered.all() or is_answered.sum() < 2:
            return SurveySource(survey, self.request)
        names = np.array(self.variables, object)
        survey.notes = [*survey.notes, note(f"Nobody answered {listing(names[~is_answered])}.")]
        return SurveySource(survey, self.request._replace(dims=list(names[is_answered])))

    def _observed(
        self,
        variables: Sequence[str],
        sets: Sequence[Sequence[int]] = (),
        covariates: Sequence[Hashable] = (),
    ) -> Table:
        with collected() as diagnostics:
            answers = self.survey.frame.answers(variables, [*self.by, *covariates])
            answers = answers.regrouped(len(self.by))
            merged = answers.merged()
            # The jackknife of an imputation deletes each distinct row, or groups of single rows.
            is_many = self.survey.imputes and len(merged.respondents.counts) > MOST_REFITS
            table = read_available(
                answers if is_many else merged, self.options, tell=True, sets=sets
            )
        with deduplicated(self.issued):
            for diagnostic in diagnostics:
                if not (self.is_as_given and diagnostic.cause is Cause.UNLISTED_LABELS):
                    issue(diagnostic)
        return replace(
            self._as_asked(table).after(as_notes(diagnostics)),
            has_gaps=self.survey.keeps_gaps,
            why_unpaired=self.survey.why_unpaired,
        )

    def with_covariates(self, variables: Sequence[str], covariates: Any) -> Table:
        """Return every answer to some variables, and the codes of further columns."""
        if not (names := column_names(self.survey.frame.columns, covariates)):
            return self._imputed(variables) if self.is_imputed else self.available(variables)
        if unknown := [x for x in names if x not in self.survey.frame.columns]:
            raise unknown_column(unknown[0], self.survey.frame.columns, "covariates=")
        if used := set(map(str, names)) & {*variables, *map(str, self.by)}:
            raise TableError(
                f"{listing(sorted(used))} is compared or makes groups, so it is no covariate. "
                "For an item that was measured before treatment, use baseline=."
            )
        if self.survey.is_estimated and self._table.sample.variance.is_estimated:
            raise TableError(
                "incomplete='mar' estimates the table without the columns in covariates=. Put them "
                "in by=, or adjust for them with incomplete='impute'."
            )
        if self.is_imputed:
            return self._imputed(variables, names)
        return self._observed(variables, [range(len(variables))], names)

    def joint_pairs(self, pairs: Sequence[Pair], *, own_scales: bool = False) -> Table:
        """Return the pairs as one batch. Scales that differ are matched by their scores."""
        if self.survey.is_estimated or self.survey.imputes or not own_scales:
            return super().joint_pairs(pairs)
        names = variables_of(pairs)
        sets = [[names.index(pair.x), names.index(pair.y)] for pair in pairs]
        return pair_batch(self._observed(names, sets), pairs, jointly=True)

    def available(self, variables: Sequence[str], *, own_scale: bool = False) -> Table:
        """Return the estimated joint table if there is one, and otherwise the answers as given."""
        if self.survey.is_estimated and self._table.sample.variance.is_estimated:
            return self._table
        if self.survey.imputes and (own_scale or self.is_imputed):
            table = self._imputed(variables, items=variables if own_scale else None)
            return replace(table.as_given, imputed=table)
        return self._observed(variables)

    def losses(self, steps: Sequence[Pair]) -> Iterator[Table]:
        """Yield tables of each earlier answer against the later one's absence."""
        refuse_unpaired(self.why_unpaired)
        return loss_tables(self._observed(variables_of(steps)), steps)

    def ratings(self) -> Table:
        """Return the variables as raters. A subject that lacks some ratings still counts."""
        refuse_unpaired(self.why_unpaired)
        survey = self.survey
        if survey.is_estimated:
            return self._table
        with deduplicated(self.issued):
            table = survey.frame.ratings(
                self.variables, self.by, self.options, tell=not self.is_as_given
            )
        check_ratings(table)
        return self._as_asked(table).after([*survey.notes, *as_notes(self.issued)])

    def subjects(self) -> tuple[Table, pd.Index[Any]]:
        """Return each subject's own ratings, and the subjects' labels."""
        refuse_unpaired(self.why_unpaired)
        with deduplicated(self.issued):
            return self.survey.frame.subjects(self.variables, self.by, self.options)

    def predictions(self, truth: str) -> Table:
        """Return the items. A blank prediction is wrong, unless `incomplete=` says otherwise."""
        refuse_unpaired(self.why_unpaired)
        if self.survey.is_estimated:
            return self._table
        options = self.options.without_blanks() if self.survey.keeps_gaps else self.options
        with deduplicated(self.issued):
            answers = self.survey.frame.answers(
                [truth, *(x for x in self.variables if x != truth)], self.by
            )
            table = read_predictions(answers.merged(), options, tell=not self.is_as_given)
        return self._as_asked(table)


def counted_answers(data: Any, names: SurveyColumns) -> tuple[Answers, list[Diagnostic]]:
    """Return the distinct rows of any frame with their counts, and the notes that it carries."""
    items, by, counts, layout, *_ = names
    refuse_unpaired(layout.why_unpaired, "A table")
    if is_dask(data):
        from .dask.frames import count_partitions, subject_columns

        layout = linked(subject_columns(data, layout, by), layout, by)
        answers = count_partitions(data, items, by, counts, layout)
        notes = []
    else:
        data = as_pandas(data, [*items, *by, counts, layout.person, layout.wave])
        layout = linked(data, layout, by)
        rows, items = as_wide(data, items, layout, by if counts is None else [*by, counts])
        answers = read_answers(rows, items, by, counts)
        notes = stored.notes_in(data.attrs)
    groups = [
        Coded(replace(axis, shares_subjects=True) if name in layout.within else axis, codes)
        for name, (axis, codes) in zip(by, answers.groups, strict=True)
    ]
    return replace(answers, groups=groups).merged(), notes
