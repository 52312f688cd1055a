"""Specific agreement: the chance that a second rater chooses a category, given that one did."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from .. import _tidy
from .._data.table import Table
from .._inference.adjusted import Wilson
from .._numerics.arrays import ratio
from .._statistic import View
from .._storage.ratings import Ratings, as_ratings
from .._storage.records import Records
from .._storage.rows import Rows
from .._variance.estimates import Estimates
from .._variance.sample import Sample
from .common import description_columns, masked, warn_of_movers, warn_of_unusable_groups
from .shares import Proportions, estimate_conditional


def _partners(given: int | None, rows: Rows) -> Rows:
    """Make records of the pairs of a subject's ratings: a category, and 0 if the other matches it.

    With `given`, the first of each pair is that rater's rating.
    """
    from scipy.sparse import coo_array

    ratings = rows.records
    assert isinstance(ratings, Ratings)
    votes = coo_array(ratings.votes)
    subject = votes.row
    category = votes.col
    count = votes.data
    firsts = count
    if given is not None:
        theirs = np.full(len(ratings), -1)
        rated, rater, answer = ratings.codes
        theirs[rated[rater == given]] = answer[rater == given]
        firsts = (theirs[subject] == category).astype(float)
    pairs = (firsts * np.array([count - 1, ratings.sizes[subject] - count])).T
    entry, outcome = np.nonzero(pairs)
    fraction = ratio(pairs, pairs.sum(axis=1, keepdims=True))[entry, outcome]
    codes = np.array([category[entry], outcome])
    group = ratings.group[subject[entry]]
    records = Records(codes, group, ratings.n_groups, ratings.n_categories)
    return rows.derive(records, subject[entry], pairs[entry, outcome], fraction)


def specific_agreement(
    method: Wilson, sample: Sample, given: int | None = None
) -> tuple[Estimates, Proportions]:
    """Estimate the agreement on each category: with `given`, of that rater's choices of it."""
    pairs = sample.transform(as_ratings).expand(partial(_partners, given))
    matched = slice(None, None, sample.n_categories)
    limits = method.of_specific_agreement if given is None else method
    return estimate_conditional(View.CELLS, limits, pairs, matched)


def _agreements(method: Wilson, sample: Sample) -> tuple[Proportions, ...]:
    subjects = sample.transform(as_ratings)
    raters = [None, 0, 1] if sample.n_variables == 2 else [None]
    return tuple(specific_agreement(method, subjects, x)[1] for x in raters)


def category_agreement(table: Table, method: Wilson) -> pd.DataFrame:
    """A row for each category."""
    task = partial(_agreements, method)
    warn_of_movers(table, "category_agreement")
    warn_of_unusable_groups(table)
    found, *given = (masked(table, x, keep=("n",)) for x in table.sample.map(task))
    unpaired = np.isnan(found.estimate).all(axis=1) & ~table.empty
    table.groups.warn(unpaired, "category_agreement is NaN", "no subject has two ratings.")
    values = (
        description_columns(table) | found._asdict() | {"category": _tidy.each(table.scale.labels)}
    )
    values["n"] = found.n.round(6)
    for k, side in enumerate(("given_x", "given_y")):
        for suffix, field in (("", "estimate"), ("_low", "conf_low"), ("_high", "conf_high")):
            values[side + suffix] = getattr(given[k], field) if given else np.nan
    return _tidy.frame(table.groups, len(table.scale), _tidy.CATEGORY_AGREEMENT, values)
