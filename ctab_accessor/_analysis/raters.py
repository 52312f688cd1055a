"""Which rater is out of line, and which subject is in dispute."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import _tidy
from .._data.source import Source
from .._data.table import Groups, Table
from .._errors import TableError, listing
from .._inference import tuning
from .._inference.adjusted import AdjustedLimits
from .._inference.families import Families
from .._inference.limits import ClippedLimits, Inference, WaldLimits
from .._labels.labels import text_of
from .._measures.agreement import AgreementWeights, agreement_weights
from .._numerics.arrays import Floats, Indices, ratio, tree_concatenate
from .._options import checked_level
from .._storage.ratings import Ratings, as_ratings
from .._storage.rows import Rows
from .._storage.stacking import Entries
from .._variance.estimates import Estimates
from .catalogue import estimator
from .common import variable_labels, warn_of_movers, warn_of_unusable_groups
from .result import Result

_BY_DISTANCE = ("linear", "quadratic")


def _symmetric_weights(table: Table, method: str, weights: Any, scores: Any) -> AgreementWeights:
    given = agreement_weights(table, method, weights, scores)
    assert given.matrix is not None
    if not np.allclose(given.matrix, given.matrix.T):
        raise TableError("weights= must be symmetric, since the raters have no order.")
    return given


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
    score = scores[category]
    others = ratings.sizes[subject] - 1
    lead = score - ratio((ratings.votes @ scores)[subject] - score, others, np.nan)
    scaled = ((1 + lead / np.ptp(scores)) / 2).clip(0, 1)
    credits = Entries.of_values(subject, rater, _credit(ratings, matrix))
    return tree_concatenate([credits, Entries.of_values(subject, ratings.n_raters + rater, scaled)])


def _mean_inference(
    means: Estimates, n: Floats, each_end: float, reach: Floats | float = 0.5
) -> Inference:
    """Return means of n values from 0 to 1, with their adjusted limits."""
    limits = AdjustedLimits.of_mean(WaldLimits.of(means), n, (0.5 - reach, 0.5 + reach), each_end)
    return Inference(means, ClippedLimits(limits, 0, 1), {"n": n})


def _bias_columns(leads: Inference, span: float, level: float) -> dict[str, Floats]:
    """Return each rater's mean lead over the others in scores, from that on a scale of 0 to 1."""
    low, high, _ = leads.limits.at(level)
    return {
        "bias": (2 * leads.estimates.value - 1) * span,
        "bias_std_error": 2 * leads.estimates.std_error * span,
        "bias_low": (2 * low - 1) * span,
        "bias_high": (2 * high - 1) * span,
    }


def _bias_scores(table: Table, scores: Any, given: AgreementWeights) -> tuple[Floats, str | None]:
    """Return the scores that measure a rater's bias, and their order: None if there is no scale."""
    if given.name in _BY_DISTANCE:  # which has checked the order and the scores already
        return table.scale.scores(scores), given.order
    if scores is None and not table.scale.is_a_scale:
        return table.scale.scores(None), None
    order = given.order or table.scale.order("rater_agreement")
    return table.scale.scores(scores, "rater_agreement"), order


def _warn_of_lone_raters(table: Table, n: Floats) -> None:
    is_alone = (n == 0) & ~table.empty[:, None]
    names = listing(table.variables[k] for k in np.flatnonzero(is_alone.any(axis=0)))
    table.groups.warn(
        is_alone, f"The agreement of {names} is NaN", "nobody else rated their subjects."
    )


@estimator("rater_agreement", has_wald=False)
def rater_agreement(
    source: Source, confidence_level: float = 0.95, weights: Any = None, scores: Any = None
) -> Result:
    """Return a row for each rater."""
    level = checked_level(confidence_level)
    table = source.ratings()
    raters = len(table.variables)
    is_by_distance = isinstance(weights, str) and weights in _BY_DISTANCE
    given = _symmetric_weights(
        table, "rater_agreement", weights, scores if is_by_distance else None
    )
    assert given.matrix is not None
    values, order = _bias_scores(table, scores, given)
    warn_of_movers(table, "rater_agreement")
    warn_of_unusable_groups(table)

    entries = partial(_of_raters, given.matrix, values)
    means = table.sample.transform(as_ratings).means(entries, 2 * raters)
    assert means.size is not None
    n = np.where(table.is_sized, means.size[:, :raters], np.nan)
    means = means._replace(
        variance=np.where(table.without_inference[:, None], np.nan, means.variance)
    )
    _warn_of_lone_raters(table, n)
    # One other rater may be a whole scale away. The mean of many is near its middle.
    ratings = np.maximum(np.nan_to_num(ratio(n.sum(axis=1), table.sample.n))[:, None], 2)
    reach = ratings / (ratings - 1) / 4
    leads = _mean_inference(
        means.columns(slice(raters, None)), n, tuning.RATER_BIAS_EACH_END, reach
    )
    span = np.nan if order is None else float(np.ptp(values))
    return Result(
        scope=table.scope,
        inference=_mean_inference(means.columns(slice(raters)), n, tuning.SUCCESSES),
        level=level,
        labels={
            "measure": "rater_agreement",
            "rater": variable_labels(table.scope, np.arange(raters)),
            "weights": given.name,
            "order": order or given.order,
        },
        columns=_tidy.RATER,
        families=Families.one(raters),
        values=_bias_columns(leads, span, level),
    )


def _majority(ratings: Ratings) -> Indices:
    """Return each subject's commonest category, or −1 on a tie."""
    from scipy.sparse import coo_array

    votes = coo_array(ratings.votes)
    most = np.zeros(len(ratings))
    np.maximum.at(most, votes.row, votes.data)
    is_top = votes.data == most[votes.row]
    category = np.full(len(ratings), -1)
    category[votes.row[is_top]] = votes.col[is_top]
    category[np.bincount(votes.row, is_top, len(ratings)) > 1] = -1
    return category


def subject_agreement(source: Source, weights: Any, scores: Any) -> pd.DataFrame:
    """Return a row for each subject that has a rating, group by group."""
    table, ids = source.subjects()
    matrix = _symmetric_weights(table, "subject_agreement", weights, scores).matrix
    rows = table.sample.storage.collect()
    ratings = rows.records
    assert isinstance(ratings, Ratings)
    assert matrix is not None
    agreement = (
        np.bincount(ratings.codes[0], _credit(ratings, matrix), len(ratings)) / ratings.sizes
    )
    order = np.argsort(ratings.group, kind="stable")
    names = [", ".join(map(text_of, x)) for x in ids] if isinstance(ids, pd.MultiIndex) else ids
    groups = table.groups.columns(ratings.group[order])
    values = {
        "subject": _tidy.Labels(names, rows.respondent[order]),
        "label": _tidy.Labels(table.scale.labels, _majority(ratings)[order]),
        "estimate": agreement[order],
        "n": ratings.sizes[order],
    } | {name: _tidy.Labels(labels, np.arange(len(order))) for name, labels in groups.items()}
    return _tidy.frame(Groups(()), len(order), (*groups, *_tidy.SUBJECT), values)
