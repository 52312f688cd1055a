"""The stages of a survey design, and the one routine that turns values into a variance.

As in R's survey package (Lumley, 2010), every estimate is reduced to influence values, one for each
record. With z_hi their total in unit i of stratum h, a stage adds

    Σ_h c_h (Σ_i z_hi z_hi′ − (Σ_i z_hi)(Σ_i z_hi)′ / n_h)

to the covariance. A unit without records has z = 0, and counts only through c_h and n_h.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._numerics.arrays import BLOCK, Floats, Indices, Mask, Tree, ratio, tree_sum
from .._storage.rows import Rows
from .estimates import Estimates
from .quadratic_forms import Contributions, QuadraticForm, Totals, block_products, squares, sum_rows
from .sample import Sample, with_moments

if TYPE_CHECKING:
    from scipy.sparse import csr_array


_VALUES_AT_A_TIME = 32 * BLOCK


@dataclass(frozen=True)
class Stage:
    """Sampling units that are drawn within parents, such as PSUs within strata.

    If the units are respondents, who may be too many to list, each listed unit stands for all
    the respondents of one parent.
    """

    unit: Indices
    """The unit that holds each cluster, as `Respondents.cluster` numbers them."""
    parent: Indices
    """The parent of each unit, in ascending order."""
    copies: Floats
    """How many sampled units each listed one stands for."""
    factor: Floats
    """c_h for each parent: n_h/(n_h − 1), times any finite population correction."""
    centred: Mask
    """Whether a parent's units are measured from their own mean, and not from zero."""
    of_respondents: bool = False

    @property
    def sizes(self) -> Floats:
        """n_h: the number of sampled units in each parent."""
        return np.asarray(np.bincount(self.parent, self.copies, len(self.factor)))

    @property
    def stratum(self) -> Indices:
        """The parent that holds each cluster."""
        return self.parent[self.unit]


class UnitTotals(NamedTuple):
    """What one partition of the rows contributes to a variance. Those of all partitions add up."""

    clusters: Totals
    """The totals of each cluster, which may span partitions: (clusters, columns)."""
    respondents: Any
    """The term of the respondents, if they are sampling units. Each is in one partition."""
    regression: Floats | None
    """Under raking, B and M of `residuals.py`: (2, raking categories, columns)."""


def cluster_totals(stages: Sequence[Stage], rows: Rows, added: Contributions) -> Totals:
    """Add up what the records contribute within each cluster."""
    return added.by_unit(rows.per_record(rows.respondents.cluster), len(stages[-1].unit))


def respondent_totals(rows: Rows, added: Contributions) -> tuple[Indices, csr_array]:
    """Return the respondents that have records, and a row of totals for each."""
    from scipy.sparse import csr_array

    starts = np.flatnonzero(np.diff(rows.respondent, prepend=-1))
    edges = len(added.values) * np.append(starts, len(rows.respondent))
    entries = np.column_stack(added.values).ravel(), np.column_stack(added.columns).ravel(), edges
    totals = csr_array(entries, shape=(len(starts), added.width))
    totals.sum_duplicates()
    return rows.respondent[starts], totals


def unit_totals(
    stages: Sequence[Stage], form: QuadraticForm, rows: Rows, added: Contributions
) -> UnitTotals:
    """Reduce what some records contribute to what the variance needs of it."""
    last = stages[-1]
    raking = rows.respondents.calibration
    clusters = cluster_totals(stages, rows, added)
    if not last.of_respondents and raking is None:
        return UnitTotals(clusters, None, None)
    who, totals = respondent_totals(rows, added)
    own = None
    if last.of_respondents:  # an entry of m identical respondents adds m (z/m)(z/m)′
        factor = last.factor[last.stratum][rows.respondents.cluster[who]]
        own = form(ratio(factor, rows.respondents.counts[who]), totals)
    if raking is None:
        return UnitTotals(clusters, own, None)
    slopes = raking.inverse @ (raking.regressors[who].T @ totals).toarray()
    crossed = (clusters.T @ raking.by_cluster).T + (raking.by_respondent[who].T @ totals).toarray()
    return UnitTotals(clusters, own, np.array([slopes, raking.covariance @ slopes / 2 - crossed]))


def total_in_blocks(
    stages: Sequence[Stage],
    sample: Sample,
    task: Callable[[Rows], Tree],
    per_record: int,
    per_cluster: int,
) -> Tree:
    """Add up a task's results in one pass. It holds so many values for each record and cluster.

    A block fits the processor's cache, unless it takes more records to outnumber the totals.
    """
    totals = len(stages[-1].unit) * per_cluster

    def of_partition(rows: Rows) -> Tree:
        values = min(max(rows.records.block_size * per_record, 2 * totals), _VALUES_AT_A_TIME)
        results = map(task, rows.blocks(max(1, values // per_record)))
        return reduce(lambda total, more: tree_sum([total, more]), results)

    return sample.storage.total(of_partition)


def _of_raking(form: QuadraticForm, slopes: Floats, other: Floats) -> Any:
    """Return M′B + B′M, as a difference of squares. Scaling the two alike keeps its precision."""
    sizes = [np.sqrt(np.abs(x).max(axis=1, keepdims=True)) for x in (slopes, other)]
    slopes = slopes * ratio(sizes[1], sizes[0])
    other = other * ratio(sizes[0], sizes[1])
    factor = np.repeat([0.5, -0.5], len(slopes))
    return form(factor, np.concatenate([other + slopes, other - slopes]))


def design_variance(stages: Sequence[Stage], form: QuadraticForm, totals: UnitTotals) -> Any:
    """Add up the terms of every stage, given the totals over all partitions."""
    terms = [] if totals.respondents is None else [totals.respondents]
    for stage in stages:
        if not stage.of_respondents:
            of_units = sum_rows(totals.clusters, stage.unit, len(stage.parent))
            terms.append(form(stage.factor[stage.parent], of_units))
        of_parents = sum_rows(totals.clusters, stage.stratum, len(stage.factor))
        terms.append(form(-ratio(stage.factor * stage.centred, stage.sizes), of_parents))
    if totals.regression is not None:
        terms.append(_of_raking(form, *totals.regression))
    return tree_sum(terms)


def linearize(
    stages: Sequence[Stage],
    sample: Sample,
    value: Floats,
    gradient: Callable[[int, Rows], tuple[Floats, Tree]],
) -> tuple[Estimates, tuple[Tree, ...]]:
    """Return estimates with the design's covariance, by Taylor linearisation, in one pass.

    `value` is shaped (groups, K). `gradient` returns the k-th gradient at each record's answers,
    and any sums of its own, whose K totals are the second result. A record's influence value is its
    gradient times its share of the group's weight.
    """
    count = value.shape[1]
    scale = ratio(np.sqrt(sample.domains.scale), sample.mass)

    def reduce_rows(
        form: QuadraticForm, wanted: Sequence[int], rows: Rows
    ) -> tuple[UnitTotals, Floats, tuple[Tree, ...]]:
        gradients, sums = zip(*(gradient(k, rows) for k in wanted), strict=True)
        group = rows.records.group.astype(np.intp, copy=False)
        share = rows.weights * scale.take(group)
        first = group * count
        added = Contributions(
            [x * share for x in gradients], [first + k for k in wanted], value.size
        )
        powers = np.stack([rows.powers_of(x) for x in gradients], axis=-1)
        return unit_totals(stages, form, rows, added), powers, sums

    def in_one_pass(
        form: QuadraticForm, wanted: Sequence[int]
    ) -> tuple[UnitTotals, Floats, tuple[Tree, ...]]:
        task = partial(reduce_rows, form, wanted)
        return total_in_blocks(stages, sample, task, len(wanted), value.size)

    totals, powers, sums = in_one_pass(squares, range(count))

    def covariance(blocks: Indices) -> Floats:
        form = partial(block_products, blocks)
        if totals.respondents is None:
            return np.asarray(design_variance(stages, form, totals))
        # The respondents' own totals are too many to keep, so their term takes another pass.
        wanted = np.unique(blocks % count).tolist()
        again, _, _ = in_one_pass(form, wanted)
        return np.asarray(design_variance(stages, form, again))

    variance = np.maximum(design_variance(stages, squares, totals), 0).reshape(value.shape)
    dof = np.broadcast_to(sample.domains.dof[:, None], value.shape)
    return with_moments(sample, Estimates(value, variance, dof, covariance), *powers), sums
