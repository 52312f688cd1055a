"""Specific agreement: the chance that a second rater chooses a category, given that one did."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from .. import _tidy
from .._data.source import Source
from .._data.table import Table
from .._inference.families import Families
from .._inference.limits import Inference
from .._inference.proportions import specific_agreement_limits
from .._numerics.arrays import Floats, ratio
from .._options import checked_level, is_modified_wilson
from .._statistic import View
from .._storage.ratings import Ratings, as_ratings
from .._storage.records import Records
from .._storage.rows import Rows
from .._variance.sample import Sample
from .catalogue import estimator
from .common import (
    description_columns,
    infer_groups,
    warn_of_movers,
    warn_of_unusable_groups,
)
from .result import Result
from .shares import conditional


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


def _specific_agreement(
    sample: Sample, *, is_modified: bool, given: int | None = None
) -> Inference:
    """Estimate the agreement on each category: with `given`, of that rater's choices of it."""
    pairs = sample.transform(as_ratings).expand(partial(_partners, given))
    return conditional(
        View.CELLS,
        pairs,
        is_modified=is_modified,
        entries=slice(None, None, sample.n_categories),
        limits_of=specific_agreement_limits if given is None else None,
    )


def _given_each_rater(table: Table, level: float, *, is_modified: bool) -> dict[str, Any]:
    """Return the agreement given each of two raters' choice. With more raters, it is NaN."""
    columns: dict[str, Any] = {}
    for rater, name in enumerate(("given_x", "given_y")):
        values: Iterable[Floats | float] = [np.nan] * 3
        if table.sample.n_variables == 2:
            task = partial(_specific_agreement, is_modified=is_modified, given=rater)
            estimates, limits, _ = infer_groups(table, "category_agreement", task)
            low, high, _ = limits.at(level)
            values = estimates.value, low, high
        columns |= zip((name, f"{name}_low", f"{name}_high"), values, strict=True)
    return columns


@estimator("category_agreement", has_wald=False)
def category_agreement(
    source: Source, confidence_level: float = 0.95, interval: str = "auto"
) -> Result:
    """Return a row for each category."""
    level = checked_level(confidence_level)
    is_modified = is_modified_wilson(interval)
    table = source.ratings()
    warn_of_movers(table, "category_agreement")
    warn_of_unusable_groups(table)
    task = partial(_specific_agreement, is_modified=is_modified)
    inference = infer_groups(table, "category_agreement", task)
    is_unpaired = np.isnan(inference.estimates.value).all(axis=1) & ~table.empty
    table.groups.warn(is_unpaired, "category_agreement is NaN", "no subject has two ratings.")
    dof = np.broadcast_to(table.sample.domains.dof[:, None], inference.estimates.value.shape)
    return Result(
        scope=table.scope,
        inference=inference._replace(estimates=inference.estimates._replace(dof=dof)),
        level=level,
        labels={"measure": "category_agreement", "category": _tidy.each(table.scale.labels)},
        columns=_tidy.CATEGORY_AGREEMENT,
        families=Families.one(len(table.scale)),
        values={
            **description_columns(table.scope),
            "n": inference.details["n"].round(6),
            **_given_each_rater(table, level, is_modified=is_modified),
        },
    )
