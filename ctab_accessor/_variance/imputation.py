"""Conditional mean imputation, with the jackknife (Wolbers and others, 2022).

The completed margins are computed under the full weights and under each replicate's. They are then
stored as a few weighted records that have those margins, with replicate weights to match. So any
statistic of the margins is estimated and jackknifed as under any other replicate design.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import ClassVar, NamedTuple

import numpy as np

from .. import _limits
from .._numerics.arrays import Floats, Indices, Mask, ratio
from .._progress import Progress
from .._statistic import PointEstimate, View
from .._storage.records import summed
from .._storage.rows import Respondents, Rows, Storage
from .estimates import Estimates
from .replicates import Replicates
from .sample import Domains, Sample

_LATEST = 3
"""A wave is predicted from the first, and from so many before it."""
_RIDGE = 1e-9
"""It gives a predictor that does not vary the slope 0, without a threshold on rounding error."""
_CELLS_AT_A_TIME = 1_000_000


class Model(NamedTuple):
    """What the regressions take from each column. The waves come first, then the covariates."""

    waves: int
    scores: Floats
    """The predictors that each category of an earlier wave stands for: (categories, predictors)."""
    absorbing: Mask
    """The categories that nobody leaves. Being in one is a further predictor."""
    covariates: Sequence[Floats | int]
    """For a number, the value of each code, from 0 to 1. Otherwise the number of categories."""

    @property
    def width(self) -> int:
        """The most categories that any column has."""
        return max([len(self.scores), *(x for x in self.covariates if isinstance(x, int))])

    def marks(self, codes: Indices) -> Iterator[Floats]:
        """Yield each covariate as shares: a number v is 1 − v of its least and v of its most."""
        for column, covariate in zip(codes[self.waves :], self.covariates, strict=True):
            if isinstance(covariate, int):
                yield 1.0 * (column[:, None] == np.arange(covariate))
            else:
                yield np.nan_to_num(np.column_stack([1 - covariate[column], covariate[column]]))


def _predicted(predictors: Floats, marks: Floats, weights: Floats, missing: Mask) -> Floats:
    """Regress the marks on the predictors, and predict the missing ones: (sets, missing, marks).

    There is a regression for each set of weights. `predictors` is (sets, predictors, patterns).
    """
    known = weights * ~missing
    share = ratio(known, known.sum(axis=1, keepdims=True))[:, None]
    centred = predictors - predictors @ share.swapaxes(1, 2)
    weighted = centred * share
    products = weighted @ centred.swapaxes(1, 2) + _RIDGE * np.eye(predictors.shape[1])
    slopes = np.linalg.solve(products, weighted @ marks)
    return np.asarray(share @ marks + centred.compress(missing, axis=2).swapaxes(1, 2) @ slopes)


def _completed_shares(model: Model, codes: Indices, weights: Floats) -> Floats:
    """Return each column's distribution in one group: (sets of weights, columns, categories).

    A wave that nobody answered has zeros.
    """
    sets, patterns = weights.shape
    shares = np.zeros((sets, len(codes), model.width))
    known = [np.zeros((sets, 0, patterns))]
    for k, marks in enumerate(model.marks(codes), model.waves):
        shares[:, k, : marks.shape[1]] = weights @ marks
        mean = ratio(weights @ marks, weights @ marks.sum(axis=1, keepdims=True))
        known.append(np.where(codes[k] < 0, mean[..., None], marks.T))
    earlier: list[Floats] = []
    is_absorbed = np.zeros((sets, int(model.absorbing.any()), patterns))
    r = len(model.scores)
    for k, answers in enumerate(codes[: model.waves]):
        missing = answers < 0
        marks = 1.0 * (answers[:, None] == np.arange(r))
        predictors = np.concatenate([*known, *earlier, is_absorbed], axis=1)
        imputed = _predicted(predictors, marks, weights, missing)
        shares[:, k, :r] = weights @ marks + (weights[:, None, missing] @ imputed)[:, 0]
        scores = np.tile((marks @ model.scores).T, (sets, 1, 1))
        scores[..., missing] = (imputed @ model.scores).swapaxes(1, 2)
        earlier.append(scores)
        if len(earlier) > 1 + _LATEST:
            del earlier[1]
        is_absorbed[:] = marks @ model.absorbing
    shares = shares.clip(0)
    return ratio(shares, shares.sum(axis=2, keepdims=True))


def _completed_sums(model: Model, rows: Rows, weights: Iterator[Floats], sets: int) -> Floats:
    """Return the completed margins in each set of weights: (sets, groups, columns, width)."""
    records = rows.records
    patterns, pattern = np.unique(
        np.vstack([records.group, records.codes]), axis=1, return_inverse=True
    )
    edges = np.searchsorted(patterns[0], np.arange(records.n_groups + 1))
    shape = sets, records.n_groups, len(records.codes), model.width
    _limits.check_batch(2 * int(np.prod(shape)))
    sums = np.zeros(shape)
    step = max(1, _CELLS_AT_A_TIME // (max(len(records), 1) * 8))
    with Progress("Imputing", sets) as bar:
        for start in range(0, sets, step):
            block = np.array(list(islice(weights, step)))
            by_pattern = summed(rows.per_record(block), pattern.ravel(), patterns.shape[1])
            for g in np.flatnonzero(np.diff(edges)):
                own = by_pattern[:, edges[g] : edges[g + 1]]
                shares = _completed_shares(model, patterns[1:, edges[g] : edges[g + 1]], own)
                sums[start : start + step, g] = shares * own.sum(axis=1)[:, None, None]
            bar.advance(len(block))
    return sums


def _with_margins(sums: Floats) -> tuple[Indices, Floats]:
    """Return records that have one group's margins, and their weights in each set.

    The first records pair the columns' quantiles, and hold the full sample. The others have no
    weight there. They differ from the last one in one answer, and so can move any one margin.
    """
    is_known = sums[0].any(axis=1)
    mass = sums.sum(axis=2).max(axis=1)
    edges = sums[0].cumsum(axis=1)
    cuts = np.unique(np.append(edges, 0))
    cuts = cuts[np.diff(cuts, append=np.inf) > 1e-13 * mass[0]]
    paired = (edges[:, :, None] < (cuts[1:] + cuts[:-1]) / 2).sum(axis=1)
    column, category = np.nonzero(
        is_known[:, None] & (np.arange(sums.shape[2]) > 0) & sums.any(axis=0)
    )
    moving = np.zeros((sums.shape[1], len(column) + 1), np.intp)
    moving[column, np.arange(len(column))] = category
    # A replicate in which nobody answered a wave keeps the full sample's distribution of it.
    sums = np.where(
        sums.any(axis=2, keepdims=True), sums, sums[0] * ratio(mass, mass[0])[:, None, None]
    )
    moved = (sums - sums[0])[:, column, category]
    weights = [
        np.tile(np.diff(cuts), (len(sums), 1)),
        moved,
        (mass - mass[0] - moved.sum(axis=1))[:, None],
    ]
    return np.where(is_known[:, None], np.hstack([paired, moving]), -1), np.hstack(weights)


@dataclass(frozen=True, kw_only=True)
class Imputed(Replicates):
    """The jackknife of completed margins. A record's cluster is the group that it stands for."""

    of_groups: Domains
    """What the respondents' own design says of each group."""

    is_imputed: ClassVar[bool] = True

    def domains(self, storage: Storage) -> Domains:
        """Give each group the sampling units of the original groups that it was made from."""
        rows = storage.collect()
        members = np.zeros((storage.shape.n_groups, len(self.of_groups.dof)))
        members[rows.records.group, rows.per_record(rows.respondents.cluster)] = 1
        units = members @ np.maximum(self.of_groups.dof + 1, 0)
        in_one_psu = (members @ ~self.of_groups.in_one_psu == 0) & (storage.n > 0)
        return Domains.regular(len(units))._replace(
            dof=np.minimum(units - 1, self.dof), in_one_psu=in_one_psu
        )

    def estimate(self, sample: Sample, points: Sequence[PointEstimate]) -> Estimates:
        """Recompute the statistics in each replicate. The records say nothing of their spread."""
        found = super().estimate(sample, points)
        size = np.broadcast_to(sample.n[:, None], found.value.shape)
        return found._replace(size=size, skew=np.zeros(size.shape))

    def _ratios(self, sample: Sample, view: View, total: Callable[[Floats], Floats]) -> Estimates:
        # What rounding leaves of a share that no replicate moves is no variance.
        found = super()._ratios(sample, view, total)
        return found._replace(variance=np.where(found.variance < 1e-24, 0.0, found.variance))


def impute(sample: Sample, model: Model) -> Sample:
    """Return a sample that has the completed margins. Its joint table means nothing."""
    rows = sample.storage.collect()
    rows = rows.where(rows.records.codes[: model.waves].max(axis=0) >= 0)
    resampled = sample.variance.replicate_weights(rows)
    count = len(resampled.factors)
    every = chain([rows.respondents.weights], resampled.weights)
    sums = _completed_sums(model, rows, every, count + 1)
    filled = np.flatnonzero(rows.mass)
    codes, weights = zip(*(_with_margins(sums[:, g]) for g in filled), strict=True)
    group = filled.repeat([x.shape[1] for x in codes])
    answers = np.hstack(codes)
    for column, covariate in zip(answers[model.waves :], model.covariates, strict=True):
        if not isinstance(covariate, int) and np.isfinite(covariate).any():
            column[:] = np.array([np.nanargmin(covariate), np.nanargmax(covariate), -1])[column]
    full, *replicates = np.hstack(weights)
    respondents = Respondents(
        full * ratio(rows.n, rows.mass)[group], full, group, np.array(replicates)
    )
    records = replace(rows.records, codes=answers, group=group)

    domains = sample.variance.domains(rows)
    dof = min(sample.variance.dof, float(rows.n.sum()) - 1)
    own_dof = np.minimum(domains.dof, rows.n - 1)
    variance = Imputed(
        factors=resampled.factors,
        mse=resampled.mse,
        rounding=0.0,
        size=float(rows.n.sum()),
        dof=max(dof, 1.0),
        description=sample.variance.description,
        is_calibrated=sample.variance.is_calibrated,
        of_groups=domains._replace(dof=own_dof, in_one_psu=domains.in_one_psu | (own_dof < 1)),
    )
    return Sample(Rows.of(records, respondents), variance)
