"""Tables of votes: a row for each subject, with the number of raters who chose each category."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import _limits
from .._diagnostics import Cause, warn
from .._errors import TableError
from .._labels.axes import Axis, declared_order
from .._labels.left_out import account_for_losses
from .._labels.matching import check_duplicates, match_axes
from .._labels.options import CategoryOptions
from .._numerics.arrays import Floats
from .._statistic import View
from .._storage.ratings import Ratings, rated
from .._storage.rows import Respondents, Rows
from .._variance.multinomial import Multinomial
from .._variance.sample import Sample
from .counts.totals import is_total_word
from .rows.columns import amounts, refuse_rows
from .rows.foreign import as_pandas, names_of
from .source import Source
from .table import Groups, Table


class VoteSource(Source):
    """The votes as ratings, whose raters are only numbered within each subject."""

    def __init__(self, frame: pd.DataFrame, options: CategoryOptions) -> None:
        axis = Axis("category", frame.columns, declared_order(frame.columns))
        check_duplicates(axis)
        votes = np.array([_whole(frame.iloc[:, [k]]) for k in range(len(axis))]).T
        matched = match_axes([axis], options)
        (category,) = matched.positions
        for k, key in enumerate(axis.keys):
            if (
                options.order is None
                and is_total_word(key)
                and (2 * votes[:, k] == votes.sum(axis=1)).all()
            ):
                raise TableError(f"The column {axis.labels[k]!r} is a total. Drop it.")
        account_for_losses([axis], [category], lambda masks: votes[:, masks[0]].sum())
        votes = np.rint(votes * (category >= 0)).astype(np.intp)
        sizes = votes.sum(axis=1)
        if sizes.max(initial=0) < 2:
            raise TableError("No subject has two votes, so there is no agreement to measure.")
        _limits.check(
            int(sizes.sum()), _limits.MAX_RESULT_ROWS, "Too many votes", "Is one column an ID?"
        )
        subject, column = np.divmod(np.arange(votes.size).repeat(votes.ravel()), len(axis))
        rater = np.arange(len(subject)) - (np.cumsum(sizes) - sizes)[subject]
        codes = np.array([subject, rater, category[column]])
        group = np.zeros(len(frame), np.intp)
        # With two raters, `category_agreement` would take the first vote for X and the other for Y.
        ratings = Ratings(codes, group, 1, len(matched.scale), max(3, int(sizes.max())))
        rows = rated(Rows.of(ratings, Respondents.unweighted(np.ones(len(frame)))))
        names = tuple(f"vote {k + 1}" for k in range(2))
        self._table = Table(Sample(rows, Multinomial()), names, matched.scale, Groups(()))
        self._index = frame.index

    @property
    def variables(self) -> Sequence[str]:
        """Two votes on one subject, which is what agreement compares."""
        return self._table.variables

    def table(self) -> Table:
        """Return the ratings."""
        return self._table

    def subjects(self) -> tuple[Table, pd.Index[Any]]:
        """Return the ratings, and the frame's index."""
        return self._table, self._index


def as_votes(data: Any) -> pd.DataFrame:
    """Return a copy of any frame or two-dimensional array, as a pandas frame."""
    if hasattr(data, "columns"):
        frame = as_pandas(data, names_of(data))
    elif isinstance(data, Sequence) and len({np.shape(row) for row in data}) > 1:
        raise TableError(
            "The rows of votes differ in length. Give each subject a count for every category, "
            "with 0 for those that nobody chose."
        )
    elif np.ndim(data) == 2:
        frame = data.to_pandas() if hasattr(data, "coords") else pd.DataFrame(data)
    else:
        raise TableError("votes needs a row for each subject, and a column for each category.")
    return frame.copy()


def _whole(column: pd.DataFrame) -> Floats:
    found = amounts(column, column.columns[0], "votes")
    refuse_rows(column.iloc[:, 0], found % 1 != 0, "fractions", "Give the numbers of votes.")
    return found


def _sums(numbers: Floats, rows: Rows) -> Floats:
    """Return Σ 1, Σ s and Σ s² over the subjects, where s is the sum of a subject's labels."""
    assert isinstance(rows.records, Ratings)
    sums = rows.records.votes @ numbers
    counts = rows.counts
    return np.array([counts.sum(), counts @ sums, counts @ sums**2])


def check_ratings(table: Table) -> None:
    """Refuse ratings without a pair. Warn of counts from 0 with one sum in every row, as votes."""
    sample = table.sample
    sample.read_ahead(View.SUBJECTS)
    if not sample.sums(View.SUBJECTS)[:, :-1].sum() > 0:
        raise TableError("No subject has two ratings, so there is no agreement to measure.")
    keys = table.scale.keys
    are_counts = 0 in keys and all(isinstance(x, int) and x >= 0 for x in keys) and keys != (0, 1)
    if not are_counts:
        return
    numbers = np.array(keys, float)
    n, total, squares = sample.storage.total(partial(_sums, numbers))
    if n >= 3 and n * squares == total**2 and total >= n * numbers.max():
        warn(
            Cause.LABELS,
            f"Every row adds up to {total / n:g}, as in a table of votes with a column for each "
            "category, but the columns were taken for raters.",
            "For votes, use ct.votes(frame).",
        )
