"""Read coded answers as a `Table`: match their labels, and account for the rows left out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ... import _limits
from ..._diagnostics import Cause, warn
from ..._errors import TableError, listing
from ..._labels.left_out import (
    UNLISTED,
    account_for_losses,
    amount,
    labels_at,
    of_blanks,
    warn_of_blanks,
)
from ..._labels.matching import Matched, match_axes
from ..._labels.options import CategoryOptions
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
_OTHER_ANSWERS = (
    " On a survey, agreement, pairwise and transitions still use their other answers, and with "
    "incomplete='mar' the measures do."
)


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
            own = lookup.take(column.codes)
            group = np.where((group < 0) | (own < 0), -1, group * size + own)
        return group

    def rows(self, answers: Answers, *, complete: bool) -> Rows:
        """Return the rows that have a group and, if they must be `complete`, every answer."""
        group = self.group_of(answers)
        codes = np.empty((len(self.items), len(group)), np.min_scalar_type(-self.n_categories - 1))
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
    seen: tuple[Mask, ...]
    """For each column, the labels that occur in the rows that are kept."""


def _census(answers: Answers, *, complete: bool) -> _Census:
    """Count the rows. Those are kept that have a group and, if `complete`, every answer."""
    columns, kept = (
        [*answers.items, *answers.groups],
        np.ones(len(answers.respondents.counts), bool),
    )
    is_lacking = np.zeros(len(columns), bool)
    for k in range(0 if complete else len(answers.items), len(columns)):
        lacking = columns[k].unlabelled()
        is_lacking[k] = lacking.any()
        kept &= ~lacking
    rows = slice(None) if kept.all() else kept
    return _Census(
        answers.count(), answers.count(kept), is_lacking, tuple(x.seen(rows) for x in columns)
    )


def _groups(answers: Answers, census: _Census) -> tuple[Groups, list[Indices]]:
    """Return the groups that the kept rows have, and the lookup of each grouping column."""
    axes, lookups = [], []
    for column, seen in zip(answers.groups, census.seen[len(answers.items) :], strict=True):
        axis, positions = observed(column.axis, seen)
        axes.append(axis)
        lookups.append(_lookup(column, positions, np.arange(len(positions))))
    return Groups(tuple(axes)), lookups


def _incomplete_rows(answers: Answers, census: _Census, options: CategoryOptions) -> list[str]:
    """Refuse data without a complete row. Otherwise warn of the others, and return a note."""
    columns = zip([*answers.items, *answers.groups], census.is_lacking, strict=True)
    names, lost = (
        [x.axis.name for x, is_lacking in columns if is_lacking],
        census.everyone - census.kept,
    )
    if not census.seen[0].any():
        where = f": every row lacks one of {listing(names)}" if names else ""
        raise TableError(f"There are no complete rows{where}. Check the filter and the columns.")
    if not lost:
        return []
    if not options.lists_as_missing(None):
        warn(Cause.INCOMPLETE_ROWS, of_blanks(lost, listing(names)) + _OTHER_ANSWERS)
    where = listing(names, quote=False)
    return [
        f"Left out {amount(lost)}, of {census.everyone:,.0f}, with a missing answer in {where}."
    ]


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
    items, census = answers.items, answers.total(partial(_census, complete=True))
    notes = _incomplete_rows(answers, census, options)
    axes, positions = zip(
        *(observed(x.axis, seen) for x, seen in zip(items, census.seen, strict=False)), strict=True
    )
    matched, (groups, groupings) = match_axes(axes, options), _groups(answers, census)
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
            f"{listing(words)} was counted as a category. If those rows are totals, list it in "
            "missing=; if not, list it in categories=.",
        )
    sample = _stored(answers.sample(partial(coding(matched.positions).rows, complete=True)))
    if not sample.n.any():
        raise TableError(
            "There are no observations: every count or weight of the rows used is zero."
        )
    names = tuple(axis.name for axis in axes)
    table = Table(sample, names, scale, groups, (*notes, *matched.notes))
    table.warn_of_one_sided(matched.one_sided)
    return table


def available_groups(
    answers: Answers, options: CategoryOptions, *, tell: bool
) -> tuple[_Census, Groups, list[Indices]]:
    """Count the rows that have a group, and find the groups. With `tell`, warn of the others."""
    census = answers.total(partial(_census, complete=False))
    if tell and census.is_lacking.any() and not options.lists_as_missing(None):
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
        warn(
            Cause.DROPPED_DATA,
            f"Left out answers with labels that are not in categories=: {unlisted}. Add them, or "
            "list them in missing= to leave them out without this warning.",
        )
    lookups: list[Indices] = [np.full(len(item.axis) + 1, -1) for item in items]
    for (k, (_, positions)), categories in zip(answered.items(), matched.positions, strict=True):
        lookups[k] = _lookup(items[k], positions, categories)
    return lookups, matched


def read_available(answers: Answers, options: CategoryOptions, *, tell: bool) -> Table:
    """Return every row that has a group, with the code −1 for each answer that it lacks.

    Such a table has no views. It is for making pairs, ratings, or an estimate of the joint table.
    With `tell`, what is left out gets a warning.
    """
    answers = answers.merged()
    census, groups, groupings = available_groups(answers, options, tell=tell)
    lookups, matched = common_scale(answers.items, census.seen, options, tell=tell)
    coding = Coding(lookups, groupings, groups, len(matched.scale))
    names = tuple(item.axis.name for item in answers.items)
    sample = answers.sample(partial(coding.rows, complete=False))
    return Table(sample, names, matched.scale, groups, tuple(matched.notes))
