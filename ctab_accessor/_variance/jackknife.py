"""Jackknife estimates of bias and variance, which recompute a statistic without one unit.

The bias is Σ c (θ* − θ − linear change), over the replicates θ* with their factors c. Subtracting
the linear change keeps the sum stable where the replicates do not balance exactly.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import (
    BLOCK,
    Array,
    Floats,
    Indices,
    clipped_difference,
    flat,
    per_table,
    ratio,
    tree_map,
)
from .._progress import pulse
from .._statistic import BatchShape, PointEstimate, Statistic, View
from .._storage.records import Records
from .._storage.rows import Rows, Storage
from .estimates import Estimates, from_deviations
from .quadratic_forms import sum_rows
from .sample import ReplicateWeights, Sample, size_for_bias
from .stages import Stage, linearize

MOST_LITERAL = 20_000
"""Up to this many weighted respondents, each one gets a replicate of their own."""
FEW_ITEMS = 4
"""With so few items, respondents who gave the same answers are deleted as one, at a typical weight.
That needs only the sums of their weights and of the squares, which merging rows preserves."""
MOST_DELETED = 1e8
"""In a larger sample, deleting one respondent changes a statistic by little more than rounding."""
_MOST_CELLS = 1024
"""Recomputing a larger table once for each of its cells takes too long. Its sums are large enough
for the second-order expansion that the jackknife approximates."""
_MOST_WORK = 40_000_000
"""How many cells to recompute over all replicates, before sampling units are deleted in groups."""
_CANCELLED = 1e-13
"""A sum that a deletion lowers to this share of itself is rounding error, and is set to zero."""
MOST_REFITS = 500
_GROUPS = 200
"""A whole estimation is redone for up to so many units. More are deleted in so many groups."""
CELLS_PER_PASS = 8_000_000
"""How many sums of replicates to take from the storage in one pass."""


def is_too_slow(statistic: Statistic, shape: BatchShape) -> bool:
    """Return whether recomputing the statistic once for each record would take too long."""
    return not statistic.leave_one_out and math.prod(shape.of(statistic.view)) > _MOST_CELLS


def leave_one_out(
    statistic: Statistic, sums: Floats, records: Records, amounts: Floats | None
) -> Floats:
    """Return the statistic when each record in turn loses an amount of weight: for None, 1."""
    values = np.empty(len(records))
    closed_form = statistic.leave_one_out
    if closed_form and amounts is None:
        return closed_form(sums, records, None)
    amounts = np.ones(len(records)) if amounts is None else amounts
    step = max(8 * BLOCK, sums.size) if closed_form else max(1, BLOCK // sums[0].size)
    for start in range(0, len(records), step):
        pulse()
        block = slice(start, start + step)
        part = records.take(block)
        if closed_form:
            values[block] = closed_form(sums, part, amounts[block])
        else:
            alone = replace(part, group=np.arange(len(part)), n_groups=len(part))
            lost = alone.sums(statistic.view, amounts[block])
            values[block] = statistic(clipped_difference(sums[part.group], lost)).value
    return values


def on_replicates(sample: Sample, point: PointEstimate, sums: Floats) -> Floats:
    """Return a statistic in each replicate, and its linear change: (2, replicates, groups).

    `sums` holds the replicates' views, shaped (replicates, groups, ...).
    """
    step = max(1, 8 * BLOCK // sums[0].size)
    values = np.empty(sums.shape[:2])
    for start in range(0, len(sums), step):
        pulse()
        block = sums[start : start + step]
        with np.errstate(invalid="ignore"):  # negative weights can leave a statistic undefined
            found = point.statistic(block.reshape(-1, *sums.shape[2:])).value
        values[start : start + step] = found.reshape(block.shape[:2])
    gradient = flat(np.nan_to_num(point.gradient))
    products = np.einsum("rgc,gc->rg", sums.reshape(*values.shape, -1), gradient)
    return np.array([values, ratio(products, sample.mass)])


def jackknife_estimates(
    sample: Sample, point: PointEstimate, bias: Floats, deviations: Floats
) -> tuple[Floats, Estimates]:
    """Return the bias, and estimates from the scaled deviations of the replicates."""
    found = from_deviations(point.value, deviations, sample.domains.dof)
    return bias, found._replace(size=size_for_bias(sample, point, bias))


def stratified_jackknife(
    stages: Sequence[Stage], sample: Sample, point: PointEstimate
) -> tuple[Floats, Estimates]:
    """Delete one unit at a time, and scale up the others in its stratum (Rust and Rao, 1996)."""
    most = max(200, _MOST_WORK // point.shares.size)
    if stages[0].of_respondents and stages[0].copies.sum() > min(most, MOST_LITERAL):
        return _of_many_respondents(stages, sample, point)
    bias = np.zeros(len(sample.n))
    deviations = []
    for stage in stages:
        storage = sample.storage
        if stage.of_respondents:
            stage, storage = _with_listed_respondents(stage, storage.collect())
        plan = _Deletions.of(stage, most)
        values, linear = _replicates(sample, storage, point, plan)
        factor = plan.factor[:, None] * sample.domains.scale
        change = np.where(factor > 0, values - point.value, 0.0)
        bias += (factor * (change - linear)).sum(axis=0)
        _, starts, parent = np.unique(plan.parent, return_index=True, return_inverse=True)
        means = ratio(np.add.reduceat(factor * change, starts), np.add.reduceat(factor, starts))
        deviations.append(np.sqrt(factor) * (change - means[parent] * (plan.growth > 0)[:, None]))
    return jackknife_estimates(sample, point, bias, np.concatenate(deviations))


def jackknife_weights(stages: Sequence[Stage], rows: Rows) -> ReplicateWeights:
    """Return the respondents' weights in each replicate of the stratified jackknife.

    Raked weights are brought back to their targets, by one linear step.
    """
    plans = []
    for stage in stages:
        cluster = rows.respondents.cluster
        if stage.of_respondents:
            stage, listed = _with_listed_respondents(stage, rows)
            cluster = listed.respondents.cluster
        plan = _Deletions.of(stage, MOST_REFITS if len(stage.parent) <= MOST_REFITS else _GROUPS)
        plans.append((plan, plan.of_cluster[cluster]))
    weights = rows.respondents.weights
    raking = rows.respondents.calibration

    def replicates() -> Iterator[Floats]:
        for plan, part in plans:
            parent = plan.parent[part]
            for k in np.flatnonzero(plan.factor):
                factor = (1 + plan.growth[k] * (parent == plan.parent[k])) * (
                    1 - plan.share[k] * (part == k)
                )
                if raking is not None:
                    factor -= raking.regressors @ (
                        raking.inverse @ ((factor - 1) @ raking.weighted)
                    )
                yield weights * factor

    factors = np.concatenate([plan.factor[plan.factor != 0] for plan, _ in plans])
    return ReplicateWeights(factors, replicates())


def _with_listed_respondents(stage: Stage, rows: Rows) -> tuple[Stage, Rows]:
    """Make each respondent a cluster and a listed unit, so that each can be deleted."""
    stratum = stage.stratum[rows.respondents.cluster]
    order = np.argsort(stratum, kind="stable")
    listed = Stage(
        np.argsort(order),
        stratum[order],
        rows.respondents.counts[order],
        stage.factor,
        stage.centred,
    )
    return listed, replace(
        rows, respondents=replace(rows.respondents, cluster=np.arange(len(order)))
    )


def _scrambled(count: int) -> Indices:
    """Return a fixed hash of 0, 1, ..., so that the rows' order does not balance the groups."""
    x = np.arange(1, count + 1, dtype=np.uint64)
    for _ in range(2):
        x *= np.uint64(0x9E3779B97F4A7C15)
        x ^= x >> np.uint64(29)
    return (x >> np.uint64(1)).astype(np.int64)


class _Deletions(NamedTuple):
    """The replicates of one stage. Each deletes a part of a parent, and scales up the rest."""

    of_cluster: Indices
    """The replicate that deletes each cluster."""
    parent: Indices
    share: Floats
    """The share of its clusters' weight that a replicate deletes, if units are identical."""
    growth: Floats
    """The relative increase in the weights of the rest of the parent."""
    factor: Floats

    @classmethod
    def of(cls, stage: Stage, most: int) -> _Deletions:
        """Plan a replicate for each unit or, past about `most`, a delete-a-group jackknife."""
        sizes = stage.sizes
        units = len(stage.parent)
        parts = max(16, most // len(sizes))
        first = np.searchsorted(stage.parent, stage.parent)
        grouped = (sizes > 2 * parts) & (units > most) & (stage.copies <= 1).all()
        key = np.where(grouped[stage.parent], first + _scrambled(units) % parts, np.arange(units))
        _, example, part = np.unique(key, return_index=True, return_inverse=True)
        parent = stage.parent[example]
        copies = np.bincount(part, stage.copies).astype(float)
        deleted = np.where(grouped[parent], copies, 1.0)
        repeats = copies / deleted
        n = sizes[parent]
        count = np.bincount(parent, repeats, len(sizes))[parent]
        factor = (
            stage.factor[parent] * repeats * ratio((n - 1) * (n - deleted), n * deleted * count)
        )
        centred = stage.centred[parent]
        return cls(
            part[stage.unit],
            parent,
            ratio(1.0, repeats),
            ratio(deleted, n - deleted) * centred,
            np.where(centred, factor, stage.factor[parent]),
        )


def unit_sums(storage: Storage, view: View, of_cluster: Indices, units: slice) -> Floats:
    """Return a view for each of some consecutive units: (units, groups, ...).

    Under raking, these are residuals.
    """
    count = units.stop - units.start

    def sums(rows: Rows) -> Floats:
        unit = of_cluster[rows.per_record(rows.respondents.cluster)] - units.start
        kept = np.flatnonzero((unit >= 0) & (unit < count))
        found = rows.records.take(kept).apart(unit[kept], count).sums(view, rows.weights[kept])
        if rows.respondents.calibration is None:
            return found
        return found - _explained(rows, view, of_cluster, units).reshape(found.shape)

    return storage.total(sums).reshape(count, storage.shape.n_groups, *storage.shape.of(view))


def _explained(rows: Rows, view: View, of_cluster: Indices, units: slice) -> Floats:
    """Return the part of some units' views that raking would restore, were the units deleted."""
    raking = rows.respondents.calibration
    assert raking is not None
    regressors = raking.regressors[rows.respondent].tocsc()
    products = []
    for start, stop in pairwise(regressors.indptr):
        own = regressors.indices[start:stop]
        weights = rows.weights[own] * regressors.data[start:stop]
        products.append(rows.records.take(own).sums(view, weights).ravel())
    unit = of_cluster[rows.respondents.cluster]
    marks = sum_rows(raking.weighted, unit, max(int(unit.max()) + 1, units.stop))[units]
    return np.asarray(marks @ (raking.inverse @ np.array(products)))


def _passes(count: int, cells: int) -> Iterator[slice]:
    step = max(1, CELLS_PER_PASS // cells)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def _replicates(sample: Sample, storage: Storage, point: PointEstimate, plan: _Deletions) -> Floats:
    """Return `on_replicates` for every replicate of a plan."""
    whole = sample.sums(point.view)
    results = []
    every_parent = slice(0, int(plan.parent[-1]) + 1)
    parents = unit_sums(storage, point.view, plan.parent[plan.of_cluster], every_parent)
    for some in _passes(len(plan.parent), whole.size):
        deleted = unit_sums(storage, point.view, plan.of_cluster, some)
        deleted *= per_table(plan.share[some], deleted)
        left = parents[plan.parent[some]] - deleted
        left *= per_table(plan.growth[some], left)
        left += whole - deleted
        left[left <= _CANCELLED * whole] = 0
        results.append(on_replicates(sample, point, left))
    return np.concatenate(results, axis=1)


def _of_many_respondents(
    stages: Sequence[Stage], sample: Sample, point: PointEstimate
) -> tuple[Floats, Estimates]:
    """Approximate the jackknife of many weighted respondents, to the second order.

    A deletion does not scale up the others, so it changes only the respondent's own cells. What
    that omits is the same throughout a stratum, and is subtracted as `_stratum_bias`. The variance
    is the linearised one, with the finite differences in place of the gradient.
    """
    if is_too_slow(point.statistic, sample.storage.shape):
        found = tree_map(sample.estimate(point), np.ravel)
        assert found.size is not None
        return point.bias(found.size).leading, found
    deletion = _deletion_effects(sample, point)
    factor = stages[0].factor[stages[0].stratum]

    def finite_differences(_: int, rows: Rows) -> tuple[Floats, Floats]:
        slope, curvature = deletion(rows)
        of_records = factor[rows.per_record(rows.respondents.cluster)]
        return slope, rows.records.by_group(of_records * curvature * _weight_squares(rows))

    found, (own,) = linearize(stages, sample, point.value[:, None], finite_differences)
    bias = (own - _stratum_bias(stages[0], sample, point)) * sample.domains.scale
    return bias, tree_map(found, np.ravel)._replace(size=size_for_bias(sample, point, bias))


def _weight_squares(rows: Rows) -> Floats:
    """Return the sum of the squared weights of the respondents in each record."""
    return ratio(rows.weights**2, rows.counts)


def _deletion_effects(sample: Sample, point: PointEstimate) -> Callable[[Rows], Floats]:
    """Return a function that gives each record's slope and curvature: (2, records).

    Deleting the weight a changes the statistic by −slope·a/mass. Beyond the linear change, that is
    curvature·a².
    """
    sums = sample.sums(point.view)
    mass = sample.mass
    gradient = np.nan_to_num(point.gradient)

    def effects(records: Records, weights: Floats, squares: Floats) -> Floats:
        of_group = mass[records.group]
        amounts = np.minimum(np.maximum(ratio(squares, weights), of_group / MOST_DELETED), weights)
        values = leave_one_out(point.statistic, sums, records, amounts)
        slope = ratio(np.where(amounts > 0, point.value[records.group] - values, 0.0), amounts)
        linear = ratio(records.look_up(point.view, gradient), of_group)
        return np.array([slope * of_group, ratio(linear - slope, amounts)])

    groups, t, r = sample.storage.shape
    shape = groups, *[r + 1] * t  # with the code −1 for no answer
    if t > FEW_ITEMS or math.prod(shape) > 2**62:
        return lambda rows: effects(rows.records, rows.weights, _weight_squares(rows))

    def cells_of(rows: Rows) -> Indices:
        return np.asarray(
            np.ravel_multi_index((rows.records.group, *rows.records.codes + 1), shape)
        )

    def by_cell(parts: Sequence[tuple[Array, ...]]) -> tuple[Array, ...]:
        cells, *values = map(np.concatenate, zip(*parts, strict=True))
        cells, cell = np.unique(cells, return_inverse=True)
        return cells, *(np.bincount(cell, x, len(cells)) for x in values)

    cells, weights, squares = sample.storage.total(
        lambda rows: by_cell([(cells_of(rows), rows.weights, _weight_squares(rows))]), by_cell
    )
    group, *codes = np.unravel_index(cells, shape)
    of_cells = effects(Records(np.array(codes) - 1, group, groups, r), weights, squares)
    return lambda rows: of_cells[:, np.searchsorted(cells, cells_of(rows))]


def _stratum_bias(stage: Stage, sample: Sample, point: PointEstimate) -> Floats:
    """Return the stratum term of the jackknife bias estimate: Σ_h c_h n_h Q_h.

    Q_h is the change in the statistic, beyond the linear one, when the mean respondent of stratum
    h is deleted. `stages.py` defines c_h and n_h.
    """
    whole = sample.sums(point.view)
    sizes = stage.sizes
    bias = np.zeros(len(sample.n))
    # A vast stratum loses more than that respondent, or rounding would hide the change.
    divisor = np.clip(sizes, 2, 1e4)
    factor = ratio(stage.factor * stage.centred * divisor**2, sizes)
    for some in _passes(len(sizes), whole.size):
        strata = unit_sums(sample.storage, point.view, stage.stratum, some)
        values, linear = on_replicates(
            sample, point, whole - strata / per_table(divisor[some], strata)
        )
        bias += factor[some] @ (values - point.value - linear)
    return bias
