"""Read coded answers as a `Table`: match their labels, and account for the rows left out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ... import _limits
from ..._diagnostics import Cause, Diagnostic, issue, warn
from ..._errors import TableError, listing
from ..._labels.left_out import (
    UNLISTED,
    account_for_losses,
    amount,
    labels_at,
    of_blanks,
    warn_of_blanks,
    warn_of_unlisted,
)
from ..._labels.matching import Matched, match_axes
from ..._labels.options import CategoryOptions
from ..._labels.order import OrderSource, Scale
from ..._numerics.arrays import Indices, Mask
from ..._statistic import View
from ..._storage.counts import Counts
from ..._storage.records import Records
from ..._storage.rows import Rows
from ..._variance.sample import Sample
from ..counts.totals import is_total_word
from ..table import Groups, Table
from .answers import Answers, check_answers
from .columns import Coded, observed

_SMALL_TABLE = 4096
"""Up to this many cells, a simple random sample is stored as its full tables."""


_MANY_LOST = 0.1
"""Past this share of incomplete rows, the warning says how few are left."""


class Coding(NamedTuple):
    """How labels become categories and groups.

    Each lookup has an entry for each label of a column, and a last one for no label. The entry −1
    leaves the label out.
    """

    items: Sequence[Indices]
    groupings: Sequence[Indices]
    groups: Groups
    n_categories: int

    def group_of(self, answers: Answers) -> Indices:
        """Return the group of each row, or −1 if it has none."""
        group = np.zeros(len(answers.respondents.counts), np.intp)
        for column, lookup, size in zip(
            answers.groups, self.groupings, self.groups.shape, strict=True
        ):
            own = column.recoded(lookup)
            lacks = (group < 0) | (own < 0)
            group *= size
            group += own
            group[lacks] = -1
        return group

    def rows(self, answers: Answers, *, complete: bool) -> Rows:
        """Return the rows that have a group and, if they must be `complete`, every answer."""
        group = self.group_of(answers)
        most = max(self.n_categories, *map(len, self.items))
        codes = np.empty((len(self.items), len(group)), np.min_scalar_type(-most - 1))
        for row, item, lookup in zip(codes, answers.items, self.items, strict=True):
            row[:] = item.recoded(lookup)
        rows = Rows.of(
            Records(codes, group, len(self.groups), self.n_categories), answers.respondents
        )
        return rows.where((group >= 0) & (codes.min(axis=0) >= 0 if complete else True))


def _lookup(column: Coded, positions: Indices, values: Indices) -> Indices:
    """Return a lookup that has these values at some labels' positions, and −1 elsewhere."""
    lookup = np.full(len(column.axis) + 1, -1)
    lookup[positions] = np.maximum(values, -1)
    lookup[:-1][column.axis.blank] = -1
    return lookup


class _Census(NamedTuple):
    """Counts of the rows, which add up over partitions. Masks add up as "or"."""

    everyone: float
    kept: float
    is_lacking: Mask
    """For each column, whether some row has no label in it."""
    is_answered: Mask
    """For each column, whether some row has a label in it."""
    seen: tuple[Mask, ...]
    """For each item, the labels of the rows that are kept. For each grouping, those of the rows
    that have a group."""


def _census(answers: Answers, *, complete: bool) -> _Census:
    """Count the rows. Those are kept that have a group and, if `complete`, every answer."""
    columns = [*answers.items, *answers.groups]
    kept = np.ones(len(answers.respondents.counts), bool)
    is_lacking, is_answered = np.zeros((2, len(columns)), bool)
    has_group = kept.copy()
    for k in range(0 if complete else len(answers.items), len(columns)):
        lacking = columns[k].unlabelled()
        is_lacking[k] = lacking.any()
        is_answered[k] = not lacking.all()
        kept &= ~lacking
        if k >= len(answers.items):
            has_group &= ~lacking
    return _Census(
        answers.count(),
        answers.count(kept),
        is_lacking,
        is_answered,
        (*(x.seen(kept) for x in answers.items), *(x.seen(has_group) for x in answers.groups)),
    )


def _groups(answers: Answers, census: _Census) -> tuple[Groups, list[Indices]]:
    """Return the groups that have rows, and the lookup of each grouping column."""
    axes = []
    lookups = []
    for column, seen in zip(answers.groups, census.seen[len(answers.items) :], strict=True):
        axis, positions = observed(column.axis, seen)
        axes.append(axis)
        lookups.append(_lookup(column, positions, np.arange(len(positions))))
    return Groups(tuple(axes)), lookups


def _incomplete_rows(
    answers: Answers, census: _Census, options: CategoryOptions
) -> tuple[list[Diagnostic], Diagnostic | None]:
    """Refuse data without a complete row. Otherwise return a note and a warning on the others."""
    columns = np.array([x.axis.name for x in (*answers.items, *answers.groups)], object)
    names = columns[census.is_lacking]
    lost = census.everyone - census.kept
    if not census.seen[0].any():
        where = f": every row lacks one of {listing(names)}" if len(names) else ""
        fix = "Check the filter and the columns."
        if len(silent := columns[census.is_lacking & ~census.is_answered]):
            where = f": nobody answered {listing(silent)}"
            fix = "Leave it out."
        elif len(names):
            fix = "survey(..., incomplete='available') gives each variable its own respondents."
        raise TableError(f"There are no complete rows{where}. {fix}")
    if not lost:
        return [], None
    where = listing(names, quote=False)
    left_out = Diagnostic(
        Cause.UNANSWERED,
        f"Left out {amount(lost)}, of {census.everyone:,.0f}, with a missing answer in {where}.",
    )
    if options.lists_as_missing(None):
        return [left_out], None
    remaining = ""
    if (share := lost / census.everyone) > _MANY_LOST:
        remaining = (
            f"That is {min(share, 0.99):.0%} of {census.everyone:,.0f}, and the "
            f"{census.kept:,.0f} who remain may not be typical."
        )
    return [left_out], of_blanks(Cause.INCOMPLETE_ROWS, lost, listing(names), remaining)


def warn_of_incomplete(table: Table, *, of_margins: bool) -> None:
    """Warn of the rows that a table left out, with the options that would use them."""
    if table.incomplete_rows is None:
        return
    fixes = []
    if len(table.variables) == 1:
        issue(table.incomplete_rows)
        return
    if of_margins:
        fixes.append(
            "survey(..., incomplete='available') uses every answer for shares, means and change, "
            "and 'impute' allows for dropout."
        )
    elif len(table.variables) > 2:
        fixes.append("Fewer variables in dims= keep more rows.")
    if len(table.scale) ** len(table.variables) <= _limits.MAX_INCOMPLETE_CELLS:
        fixes.append(
            "For measures and Wald tests, survey(..., incomplete='mar') allows for dropout."
        )
    fixes.append("To leave them out without this warning, pass missing=[float('nan')].")
    issue(replace(table.incomplete_rows, advice=" ".join(fixes)))


def _stored(sample: Sample) -> Sample:
    """Replace the rows of a simple random sample by its tables, if those are small."""
    groups, t, r = sample.storage.shape
    is_small = r**t <= _SMALL_TABLE and r**t * groups <= _limits.MAX_BATCH_CELLS // 10
    if not (sample.variance.is_multinomial and is_small):
        return sample
    return replace(sample, storage=Counts(sample.sums(View.CELLS), sample.mass))


def read_complete(answers: Answers, options: CategoryOptions) -> Table:
    """Return the joint table of the rows that have every answer."""
    check_answers(answers, options)
    answers = answers.merged()
    items = answers.items
    census = answers.total(partial(_census, complete=True))
    notes, incomplete = _incomplete_rows(answers, census, options)
    axes, positions = zip(
        *(observed(x.axis, seen) for x, seen in zip(items, census.seen, strict=False)), strict=True
    )
    matched = match_axes(axes, options)
    (groups, groupings) = _groups(answers, census)
    scale = matched.scale
    _limits.check_batch(len(groups) * len(items) * len(scale))

    def coding(categories: Sequence[Indices]) -> Coding:
        return Coding(
            list(map(_lookup, items, positions, categories)), groupings, groups, len(scale)
        )

    def count_within(masks: Sequence[Mask]) -> float:
        within = coding([np.where(mask, 0, -1) for mask in masks])
        return answers.total(
            lambda part: float(
                part.respondents.counts[within.rows(part, complete=True).respondent].sum()
            )
        )

    notes += account_for_losses(axes, matched.positions, count_within)
    if (
        answers.may_hold_totals
        and options.order is None
        and (words := list(filter(is_total_word, scale.keys)))
    ):
        warn(
            Cause.LABELS,
            f"{listing(words)} was counted as a category.",
            "If those rows are totals, list it in missing=; if not, list it in categories=.",
        )
    sample = _stored(answers.sample(partial(coding(matched.positions).rows, complete=True)))
    if not sample.n.any():
        raise TableError(
            "There are no observations: every count or weight of the rows used is zero."
        )
    names = tuple(axis.name for axis in axes)
    table = Table(
        sample, names, scale, groups, (*notes, *matched.notes), incomplete_rows=incomplete
    )
    table.warn_of_one_sided(matched.one_sided)
    return table


def available_groups(
    answers: Answers, options: CategoryOptions
) -> tuple[_Census, Groups, list[Indices]]:
    """Count the rows that have a group, and find the groups. Warn of the other rows."""
    census = answers.total(partial(_census, complete=False))
    if census.is_lacking.any() and not options.lists_as_missing(None):
        warn_of_blanks(census.everyone - census.kept, listing(x.axis.name for x in answers.groups))
    groups, groupings = _groups(answers, census)
    _limits.check_batch(4 * len(groups))
    return census, groups, groupings


def common_scale(
    items: Sequence[Coded], seen: Sequence[Mask], options: CategoryOptions, *, tell: bool
) -> tuple[list[Indices], Matched]:
    """Match the labels that were seen, and return each item's lookup with the match.

    An item that nobody answered has no say in the scale.
    """
    answered = {k: observed(item.axis, seen[k]) for k, item in enumerate(items) if seen[k].any()}
    if not answered:
        raise TableError("There are no answers. Check the filter and the columns.")
    axes = [axis for axis, _ in answered.values()]
    matched = match_axes(axes, options)
    if tell and (unlisted := labels_at(axes, matched.positions, UNLISTED)):
        warn_of_unlisted("answers", unlisted)
    lookups: list[Indices] = [np.full(len(item.axis) + 1, -1) for item in items]
    for (k, (_, positions)), categories in zip(answered.items(), matched.positions, strict=True):
        lookups[k] = _lookup(items[k], positions, categories)
    return lookups, matched


def _on_common_scores(
    items: Sequence[Coded], lookups: list[Indices], scales: Mapping[int, Scale]
) -> Scale:
    """Recode items that have different scales by their default scores, and return that scale."""
    if len({scale.keys for scale in scales.values()}) == 1:
        return next(iter(scales.values()))
    scores = sorted({x for scale in scales.values() for x in scale.scores(None).tolist()})
    for k, scale in scales.items():
        lookups[k] = np.append(np.searchsorted(scores, scale.scores(None)), -1)[lookups[k]]
    guessed = listing(items[k].axis.name for k, scale in scales.items() if not scale.is_ordered)
    conflict = f"the labels of {guessed} were scored in alphabetical order" if guessed else ""
    is_pooled = any(scale.keys != tuple(scale.scores(None)) for scale in scales.values())
    return Scale(tuple(scores), tuple(scores), OrderSource.NATURAL, conflict, is_pooled=is_pooled)


def read_available(
    answers: Answers,
    options: CategoryOptions,
    *,
    tell: bool,
    sets: Sequence[Sequence[int]] = (),
) -> Table:
    """Return every row that has a group, with the code −1 for each answer that it lacks.

    With `tell`, labels that are left out get a warning. `sets` lists the items that share a scale,
    by default all. An item that is in no set is a covariate, which keeps its own labels.
    """
    notes = []
    scales = {}
    items = answers.items
    (census, groups, groupings) = available_groups(answers, options)
    every = [np.arange(len(item.axis)) for item in items]
    lookups = list(map(_lookup, items, every, every))
    for some in sets or [range(len(items))]:
        seen = [census.seen[k] for k in some]
        found, matched = common_scale([items[k] for k in some], seen, options, tell=tell)
        notes += matched.notes
        for k, lookup in zip(some, found, strict=True):
            lookups[k] = lookup
            scales[k] = matched.scale
    scale = _on_common_scores(items, lookups, scales)
    coding = Coding(lookups, groupings, groups, len(scale))
    return Table(
        answers.sample(partial(coding.rows, complete=False)),
        tuple(item.axis.name for item in items[: len(scales)]),
        scale,
        groups,
        tuple(notes),
        covariates=tuple(item.axis for item in items[len(scales) :]),
    )


def read_predictions(answers: Answers, options: CategoryOptions, *, tell: bool) -> Table:
    """Return the rows, with the first item as the truth, whose labels are the categories.

    Any other prediction, a blank too, is put in one further category, unless `missing=` lists it.
    """
    items = answers.items
    (census, groups, groupings) = available_groups(answers, options)
    if options.order is None and census.seen[0].sum() > 1:
        _, matched = common_scale(items[:1], census.seen, options, tell=tell)
        options = replace(options, categories=list(matched.scale.labels))
    lookups, matched = common_scale(items, census.seen, options, tell=False)
    scale = matched.scale
    strays = dict[Any, Any]()
    for item, seen, lookup in list(zip(items, census.seen, lookups, strict=False))[1:]:
        is_stray = (lookup < 0) & ~np.array(
            [options.lists_as_missing(x) for x in (*item.axis.keys, None)]
        )
        lookup[is_stray] = len(scale)
        strays |= dict.fromkeys(item.axis.labels[k] for k in np.flatnonzero(is_stray[:-1] & seen))
    label = f"{listing(strays)} or blank" if strays else "blank"
    scale = Scale((*scale.keys, None), (*scale.labels, label), scale.basis)
    sample = answers.sample(
        partial(Coding(lookups, groupings, groups, len(scale)).rows, complete=False)
    )
    lost = sample.storage.total(lambda rows: rows.counts[rows.records.codes[0] < 0].sum())
    if lost and not options.missing:
        warn_of_blanks(lost, repr(items[0].axis.name))
    return Table(sample, tuple(item.axis.name for item in items), scale, groups)
