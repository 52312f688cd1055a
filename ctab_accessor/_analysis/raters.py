"""Which rater is out of line, and which subject is in dispute."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .. import _tidy
from .._data.source import Source
from .._data.table import Groups, Table
from .._errors import TableError, listing
from .._inference.adjusted import AdjustedLimits
from .._labels.labels import text_of
from .._measures.agreement import AgreementWeights, agreement_weights
from .._numerics.arrays import Floats, Indices, ratio, tree_concatenate
from .._numerics.distributions import critical_value
from .._options import checked_level
from .._storage.ratings import Ratings, as_ratings, rated
from .._storage.rows import Rows
from .._storage.stacking import Entries
from .common import variable_labels, warn_of_movers, warn_of_unusable_groups

_ADDED_AGREEMENT = 2.0
_ADDED_BIAS = 0.5
"""The pseudo-counts at each end of the range, for the intervals of a rater's two means."""


def with_min_ratings(table: Table, min_ratings: int) -> Table:
    """Leave out the subjects that have fewer ratings. They stay in the design."""
    if not isinstance(min_ratings, Integral) or isinstance(min_ratings, bool) or min_ratings < 1:
        raise TableError(f"min_ratings must be a whole number of at least 1: got {min_ratings!r}.")
    if min_ratings == 1:
        return table
    sample = table.sample.transform(lambda rows: rated(as_ratings(rows), min_ratings))
    if not sample.mass.any():
        raise TableError(f"No subject has {min_ratings} ratings. Lower min_ratings=.")
    return replace(table, sample=sample)


def _symmetric_weights(table: Table, method: str, weights: Any, scores: Any) -> AgreementWeights:
    found = agreement_weights(table, method, weights, scores)
    assert found.matrix is not None
    if not np.allclose(found.matrix, found.matrix.T):
        raise TableError("weights= must be symmetric, since the raters have no order.")
    return found


def _credit(ratings: Ratings, matrix: Floats) -> Floats:
    """Return the mean weight between each rating and its subject's others: NaN if it has none."""
    from scipy.sparse import csr_array

    subject, _, category = ratings.codes
    votes = csr_array(ratings.votes)[subject].tocoo()
    total = np.bincount(
        votes.row, votes.data * matrix[category[votes.row], votes.col], len(subject)
    )
    return ratio(total - 1, ratings.sizes[subject] - 1, np.nan).clip(0, 1)


def _of_raters(matrix: Floats, scores: Floats, rows: Rows) -> Entries:
    """Return each rater's credits and then their leads over the others, each from 0 to 1."""
    ratings = rows.records
    assert isinstance(ratings, Ratings)
    subject, rater, category = ratings.codes
    own = scores[category]
    others = ratings.sizes[subject] - 1
    lead = own - ratio((ratings.votes @ scores)[subject] - own, others, np.nan)
    scaled = ((1 + lead / np.ptp(scores)) / 2).clip(0, 1)
    credits = Entries.of_values(subject, rater, _credit(ratings, matrix))
    return tree_concatenate([credits, Entries.of_values(subject, ratings.n_raters + rater, scaled)])


def rater_agreement(
    table: Table, weights: Any, scores: Any, confidence_level: float
) -> pd.DataFrame:
    """Return a row for each rater."""
    level = checked_level(confidence_level)
    count = len(table.variables)
    is_scored = isinstance(weights, str) and weights in ("linear", "quadratic")
    matrix, name, order = _symmetric_weights(
        table, "rater_agreement", weights, scores if is_scored else None
    )
    assert matrix is not None
    is_ordinal = is_scored or scores is not None or table.scale.is_a_scale
    order = order or (table.scale.order("rater_agreement") if is_ordinal else None)
    values = table.scale.scores(scores, "rater_agreement" if is_ordinal and not is_scored else None)
    warn_of_movers(table, "rater_agreement")
    warn_of_unusable_groups(table)
    found = table.sample.transform(as_ratings).means(partial(_of_raters, matrix, values), 2 * count)
    assert found.size is not None
    n = np.where(table.is_sized, found.size[:, :count], np.nan)
    error = np.where(table.without_inference[:, None], np.nan, found.std_error)
    critical = critical_value(level, table.sample.domains.dof, n)

    def columns(part: slice, added: float) -> tuple[Floats, Indices]:
        value = found.value[:, part]
        std_error = error[:, part]
        limits = AdjustedLimits.of_mean(value, std_error, n, (0, 1), added)
        return np.array(
            [value, std_error, *np.clip(limits.limits(critical), 0, 1)]
        ), limits.methods(critical)

    agreement, method = columns(slice(count), _ADDED_AGREEMENT)
    bias = (
        2 * columns(slice(count, None), _ADDED_BIAS)[0] - np.array([1, 0, 1, 1])[:, None, None]
    ) * np.ptp(values)
    alone = (n == 0) & ~table.empty[:, None]
    names = listing(x for x, own in zip(table.variables, alone.T, strict=True) if own.any())
    table.groups.warn(
        alone, f"The agreement of {names} is NaN", "nobody else rated their subjects."
    )
    numbers = zip(
        _tidy.RATER[1:], [*agreement, *(bias if is_ordinal else bias * np.nan)], strict=False
    )
    labels = {"rater": variable_labels(table, np.arange(count)), "weights": name, "order": order}
    return _tidy.frame(
        table.groups, count, _tidy.RATER, dict(numbers) | labels | {"n": n, "interval": method}
    )


def subject_agreement(source: Source, weights: Any, scores: Any) -> pd.DataFrame:
    """Return a row for each subject that has a rating, group by group."""
    from scipy.sparse import coo_array

    table, ids = source.subjects()
    matrix = _symmetric_weights(table, "subject_agreement", weights, scores).matrix
    rows = table.sample.storage.collect()
    ratings = rows.records
    assert isinstance(ratings, Ratings)
    assert matrix is not None
    votes = coo_array(ratings.votes)
    count = len(ratings)
    most = np.zeros(count)
    label = np.full(count, -1)
    np.maximum.at(most, votes.row, votes.data)
    is_top = votes.data == most[votes.row]
    label[votes.row[is_top]] = votes.col[is_top]
    label[np.bincount(votes.row, is_top, count) > 1] = -1
    estimate = np.bincount(ratings.codes[0], _credit(ratings, matrix), count) / ratings.sizes
    order = np.argsort(ratings.group, kind="stable")
    names = [", ".join(map(text_of, x)) for x in ids] if isinstance(ids, pd.MultiIndex) else ids
    values = {
        "subject": _tidy.Labels(names, rows.respondent[order]),
        "label": _tidy.Labels(table.scale.labels, label[order]),
        "estimate": estimate[order],
        "n": ratings.sizes[order],
    }
    groups = {
        k: _tidy.Labels(x, np.arange(count))
        for k, x in table.groups.columns(ratings.group[order]).items()
    }
    return _tidy.frame(Groups(()), count, (*groups, *_tidy.SUBJECT), groups | values)
