"""The columns of respondent rows as codes of their own labels, before any labels are matched."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ..._errors import TableError, listing
from ..._labels.codebook import codebook_in, with_codes
from ..._labels.options import CategoryOptions
from ..._numerics.arrays import BLOCK, Floats, Mask, Tree
from ..._storage.rows import Respondents, Rows
from ..._variance.multinomial import Multinomial
from ..._variance.sample import Sample, VarianceMethod
from .columns import Coded, amounts, coded, column, compressed
from .design import Design


@dataclass(frozen=True)
class Answers:
    """Coded items and grouping columns, with the design of their rows.

    A reader takes the labels from `items` and `groups`. It reaches the codes only through `total`
    and `sample`, so that it also works on rows that are in partitions.
    """

    items: Sequence[Coded]
    groups: Sequence[Coded]
    counts: Floats | None
    design: Design | None = None
    may_hold_totals: bool = False
    """Whether the rows have a frequency column, and so can be a stacked table with its totals."""

    @property
    def variance(self) -> VarianceMethod:
        """The variance method of the design."""
        return Multinomial() if self.design is None else self.design.variance

    @cached_property
    def respondents(self) -> Respondents:
        """The counts, weights and clusters of the rows."""
        if self.design is not None:
            return self.design.respondents
        rows = len([*self.items, *self.groups][0].codes)
        return Respondents.unweighted(np.ones(rows) if self.counts is None else self.counts)

    def total(self, task: Callable[[Answers], Tree]) -> Tree:
        """Run a task on each partition of the rows, and add up the results."""
        return task(self)

    def sample(self, build: Callable[[Answers], Rows]) -> Sample:
        """Return the sample whose storage `build` makes from each partition."""
        return Sample(build(self), self.variance)

    def count(self, rows: Mask | None = None) -> float:
        """Return the number of respondents in some of the rows, or in all."""
        rows = np.ones(len(self.respondents.counts), bool) if rows is None else rows
        return float(np.count_nonzero(rows) if self.counts is None else self.counts[rows].sum())

    def merged(self) -> Answers:
        """Merge identical rows into one with their count, unless they have a design."""
        if self.design is not None:
            return self
        columns, counts = compressed([*self.items, *self.groups], self.counts)
        t = len(self.items)
        return replace(self, items=columns[:t], groups=columns[t:], counts=counts)

    def changed(self, change: Callable[[Answers], Answers]) -> Answers:
        """Return the answers with a change applied to each partition of the rows."""
        return change(self)

    def regrouped(self, groupings: int) -> Answers:
        """Keep so many grouping columns, and put the others after the items."""
        return self.changed(
            lambda part: replace(
                part, items=[*part.items, *part.groups[groupings:]], groups=part.groups[:groupings]
            )
        )


def check_names(items: Sequence[Hashable], by: Sequence[Hashable], least: int = 1) -> None:
    """Refuse too few items, or a column in two roles."""
    if len(items) < least:
        needed = "one item is" if least == 1 else "two items are"
        raise TableError(
            f"At least {needed} needed, and {len(items)} was given. List one column for each "
            "wave, rater or question. For long data, pass id= and wave=."
        )
    if repeated := [name for name, k in Counter(map(str, [*items, *by])).items() if k > 1]:
        raise TableError(
            f"{listing(repeated)} is named twice among the items and by=. Name it once."
        )


def code_columns(data: pd.DataFrame, names: Sequence[Hashable], option: str) -> list[Coded]:
    """Code the items, or the grouping columns."""
    columns = [column(data, name, option) for name in names]
    code = partial(coded, is_item=option == "items")
    if len(data) < 4 * BLOCK or len(columns) < 2:
        found = list(map(code, columns))
    else:
        # Hashing the labels is most of the work, and pandas does it without the interpreter's lock.
        with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
            found = list(pool.map(code, columns))
    codebook = codebook_in(data.attrs) if option == "items" else []
    return [Coded(with_codes(axis, codebook), codes) for axis, codes in found]


def read_answers(
    data: pd.DataFrame, items: Sequence[Hashable], by: Sequence[Hashable], counts: Hashable
) -> Answers:
    """Code the columns that a table is made from."""
    check_names(items, by, 2)
    return Answers(
        code_columns(data, items, "items"),
        code_columns(data, by, "by"),
        None if counts is None else amounts(data, counts, "counts"),
        may_hold_totals=counts is not None,
    )


def _unanswered(answers: Answers) -> int:
    return sum(int(np.count_nonzero(item.unlabelled())) for item in answers.items)


def check_answers(answers: Answers, options: CategoryOptions) -> None:
    """Refuse columns whose labels show that they are not plain answers."""
    items = answers.items
    texts = (
        x for item in items if item.axis.holds_text for x in item.axis.labels if isinstance(x, str)
    )
    if options.order is None and (
        found := next((x for x in texts if x.startswith('{"ImportId"')), None)
    ):
        raise TableError(
            f"One row holds {found!r}, so the two extra header rows of a Qualtrics export were "
            "read as respondents. Read the file with ct.read_responses, or with skiprows=[1, 2]."
        )
    ticked = len(items) > 1 and all(np.count_nonzero(~item.axis.blank) == 1 for item in items)
    settled = options.order is not None and options.lists_as_missing(None)
    if ticked and not settled and answers.total(_unanswered):
        names = [item.axis.name for item in items]
        raise TableError(
            f"{listing(names)} each hold one label or nothing, as checkboxes do, so a blank is an "
            "answer there. Turn them into True and False with .notna(), as in rows[items].notna()."
        )
