"""Read respondent rows: the one path from a DataFrame of answers to a `Table`."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ... import _limits
from ..._diagnostics import Cause, warn
from ..._errors import TableError, listing
from ..._labels.axes import size
from ..._labels.left_out import account_for_losses, amount, of_blanks
from ..._labels.matching import match_axes
from ..._labels.options import Choices
from ..._numerics.arrays import BLOCK, Floats, Indices, Mask
from ..._numerics.views import View
from ..._variance.counts import Counts
from ..._variance.records import Records
from ..._variance.respondents import Respondents
from ..._variance.samples import Sample
from ..counts.totals import is_total_word
from ..table import Groups, Table
from .columns import Coded, amounts, coded, column, compressed, observed
from .design import Design

NO_OBSERVATIONS = "There are no observations: every count or weight of the rows used is zero."
_SMALL_TABLE = 4096
"""Up to this many cells, counting into full tables is the quickest way to every analysis."""
_OTHER_ANSWERS = (
    " On a survey, agreement, pairwise and transitions still use their other answers, and with "
    "incomplete='mar' the measures do."
)


@dataclass(frozen=True)
class Answers:
    """Coded respondent rows."""

    items: Sequence[Coded]
    groups: Sequence[Coded]
    counts: Floats | None
    may_hold_totals: bool = False
    """Rows with a frequency column can be a stacked table, totals and all."""

    @property
    def size(self) -> float:
        """The number of respondents."""
        return float(len(self.items[0].codes) if self.counts is None else self.counts.sum())

    def distinct(self) -> Answers:
        """A row for each combination of labels, if there are not too many."""
        columns, counts = compressed([*self.items, *self.groups], self.counts)
        t = len(self.items)
        return replace(self, items=columns[:t], groups=columns[t:], counts=counts)


def check_names(items: Sequence[Hashable], by: Sequence[Hashable]) -> None:
    """Refuse too few items, or a column in two roles."""
    if len(items) < 2:
        raise TableError(
            f"At least two items are needed, and {len(items)} was given. List one column for each "
            "wave, rater or question. For long data, pass id= and wave=."
        )
    if repeated := [name for name, k in Counter(map(str, [*items, *by])).items() if k > 1]:
        raise TableError(
            f"{listing(repeated)} is named twice among the items and by=. Name it once."
        )


def code_columns(data: pd.DataFrame, names: Sequence[Hashable], option: str) -> list[Coded]:
    """Code the items, or the grouping columns."""
    columns, code = (
        [column(data, name, option) for name in names],
        partial(coded, is_item=option == "items"),
    )
    if len(data) < 4 * BLOCK or len(columns) < 2:
        return list(map(code, columns))
    # Hashing the labels is most of the work, and pandas does it without the interpreter's lock.
    with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        return list(pool.map(code, columns))


def read_answers(
    data: pd.DataFrame, items: Sequence[Hashable], by: Sequence[Hashable], counts: Hashable
) -> Answers:
    """Code the columns that a table is made from."""
    check_names(items, by)
    return Answers(
        code_columns(data, items, "items"),
        code_columns(data, by, "by"),
        None if counts is None else amounts(data, counts, "counts"),
        may_hold_totals=counts is not None,
    )


def check_answers(items: Sequence[Coded], choices: Choices) -> None:
    """Refuse columns whose labels show that they are not plain answers."""
    texts = (
        x for item in items if item.axis.holds_text for x in item.axis.labels if isinstance(x, str)
    )
    if choices.order is None and (
        found := next((x for x in texts if x.startswith('{"ImportId"')), None)
    ):
        raise TableError(
            f"One row holds {found!r}, so the two extra header rows of a Qualtrics export were "
            "read as respondents. Read the file with ct.read_responses, or with skiprows=[1, 2]."
        )
    ticked = all(np.count_nonzero(~item.axis.blank) == 1 for item in items)
    settled = choices.order is not None and choices.silences(None)
    if ticked and not settled and any(item.unlabelled().any() for item in items):
        names = [item.axis.name for item in items]
        raise TableError(
            f"{listing(names)} each hold one label or nothing, as checkboxes do, so a blank is an "
            "answer there. Turn them into True and False with .notna(), as in rows[items].notna()."
        )


def no_complete_rows(incomplete: Sequence[str]) -> TableError:
    """The error if every row lacks a label in one of these columns."""
    where = f": every row lacks one of {listing(incomplete)}" if incomplete else ""
    return TableError(f"There are no complete rows{where}. Check the filter and the columns.")


def _answered(answers: Answers, choices: Choices) -> tuple[Mask, list[str]]:
    """The rows that have every label, and a note on the others."""
    complete, incomplete = np.ones(len(answers.items[0].codes), bool), []
    for item in (*answers.items, *answers.groups):
        lacking = item.unlabelled()
        if lacking.any():
            complete &= ~lacking
            incomplete.append(item.axis.name)
    if not complete.any():
        raise no_complete_rows(incomplete)
    lost = _count(answers.counts, ~complete)
    return complete, note_of_incomplete(lost, answers.size, incomplete, choices)


def note_of_incomplete(
    lost: float, total: float, incomplete: Sequence[str], choices: Choices
) -> list[str]:
    """Warn of the rows that lack a label in these columns, and give a note on them."""
    if not lost:
        return []
    if not choices.silences(None):
        warn(Cause.INCOMPLETE_ROWS, of_blanks(lost, listing(incomplete)) + _OTHER_ANSWERS)
    where = listing(incomplete, quote=False)
    return [f"Left out {amount(lost)}, of {total:,.0f}, with a missing answer in {where}."]


def _count(counts: Floats | None, rows: Mask) -> float:
    return float(np.count_nonzero(rows) if counts is None else counts[rows].sum())


def _within(items: Sequence[Coded], masks: Sequence[Mask]) -> Mask:
    rows = np.ones(len(items[0].codes), bool)
    for item, mask in zip(items, masks, strict=True):
        if not mask.all():
            rows &= mask[item.codes]
    return rows


def _selection(rows: Mask) -> Indices | slice:
    """The same rows, in a form that indexes several times faster."""
    return slice(None) if rows.all() else np.flatnonzero(rows)


def _sample(records: Records, counts: Floats | None) -> Sample:
    sample = Respondents(records, counts, records.by_group(counts))
    cells = records.n_categories ** len(records.codes)
    if cells <= _SMALL_TABLE and cells * records.n_groups <= _limits.MAX_BATCH_CELLS // 10:
        return Counts(sample.sums(View.CELLS), sample.n)
    return sample


def read_rows(answers: Answers, choices: Choices, design: Design | None = None) -> Table:
    """Understand respondent rows."""
    t = len(answers.items)
    check_answers(answers.items, choices)
    if design is None:
        answers = answers.distinct()
    complete, notes = _answered(answers, choices)
    rows = _selection(complete)
    items, by = ([observed(x, rows) for x in part] for part in (answers.items, answers.groups))
    counts = None if answers.counts is None else answers.counts[complete]
    axes, groups = [item.axis for item in items], Groups(tuple(item.axis for item in by))
    matched = match_axes(axes, choices)
    _limits.check_batch(size(groups.axes) * t * len(matched.scale))
    positions, scale = matched.positions, matched.scale
    notes += account_for_losses(
        axes, positions, lambda masks: _count(counts, _within(items, masks))
    )
    if (
        answers.may_hold_totals
        and choices.order is None
        and (words := list(filter(is_total_word, scale.keys)))
    ):
        warn(
            Cause.LABELS,
            f"{listing(words)} was counted as a category. If those rows are totals, list it in "
            "missing=; if not, list it in categories=.",
        )
    kept = _within(items, [where >= 0 for where in positions])
    codes = np.empty((t, np.count_nonzero(kept)), np.min_scalar_type(-len(scale)))
    rows = _selection(kept)
    for row, item, where in zip(codes, items, positions, strict=True):
        row[:] = where.astype(codes.dtype).take(item.codes[rows])
    group = np.zeros(codes.shape[1], np.intp)
    for item in by:
        group = group * len(item.axis) + item.codes[rows]
    records = Records(codes, group, len(groups), len(scale))
    if design is None:
        sample = _sample(records, None if counts is None else counts[kept])
    else:
        sample = design.sample(records, np.flatnonzero(complete)[kept])
    if not sample.n.any():
        raise TableError(NO_OBSERVATIONS)
    names = tuple(axis.name for axis in axes)
    table = Table(sample, names, scale, groups, sample.n == 0, (*notes, *matched.notes))
    if design is None:
        return table
    return replace(table, design=design.text)
