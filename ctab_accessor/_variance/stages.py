"""The stages of a survey design, and the one routine that turns values into a variance.

As in R's survey package (Lumley, 2010), every estimate is reduced to influence values, one for each
record. With z_hi their total in unit i of stratum h, a stage adds

    Σ_h c_h (Σ_i z_hi z_hi′ − (Σ_i z_hi)(Σ_i z_hi)′ / n_h)

to the covariance. A unit without records has z = 0, and counts only through c_h and n_h.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from .._numerics.arrays import Floats, Indices, Mask, Tree, ratio, tree_sum
from .._storage.rows import Rows
from .estimates import Estimates, block_products
from .sample import Sample, with_moments

if TYPE_CHECKING:
    from scipy.sparse import csr_array

QuadraticForm: TypeAlias = "Callable[[Floats, csr_array], Any]"
"""Computes the wanted part of Σ f z z′, from each unit's factor f and its row z of totals."""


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

    clusters: csr_array
    """The totals of each cluster, which may span partitions: (clusters, columns)."""
    respondents: Any
    """The term of the respondents, if they are sampling units. Each is in one partition."""
    regression: Floats | None
    """Under raking, B and M of `residuals.py`: (2, raking categories, columns)."""


def respondent_totals(
    rows: Rows, values: Floats, columns: Indices, width: int
) -> tuple[Indices, csr_array]:
    """Return the respondents that have records, and a row of totals for each.

    `values` and `columns` are shaped (k, records): each record adds k values, to those columns.
    """
    from scipy.sparse import csr_array

    starts = np.flatnonzero(np.diff(rows.respondent, prepend=-1))
    edges = len(values) * np.append(starts, len(rows.respondent))
    totals = csr_array((values.T.flatten(), columns.T.flatten(), edges), shape=(len(starts), width))
    totals.sum_duplicates()
    return rows.respondent[starts], totals


def sum_rows(totals: csr_array, unit: Indices, count: int) -> csr_array:
    """Add up the rows of a sparse matrix within each of `count` units."""
    from scipy.sparse import csc_array

    membership = csc_array((np.ones(len(unit)), unit, np.arange(len(unit) + 1)), (count, len(unit)))
    summed: csr_array = membership.tocsr() @ totals
    return summed


def unit_totals(
    stages: Sequence[Stage],
    form: QuadraticForm,
    rows: Rows,
    values: Floats,
    columns: Indices,
    width: int,
) -> UnitTotals:
    """Reduce the values of one partition's records, laid out as for `respondent_totals`."""
    who, totals = respondent_totals(rows, values, columns, width)
    last = stages[-1]
    cluster = rows.respondents.cluster[who]
    own = None
    if last.of_respondents:  # an entry of m identical respondents adds m (z/m)(z/m)′
        own = form(ratio(last.factor[last.stratum][cluster], rows.respondents.counts[who]), totals)
    clusters = sum_rows(totals, cluster, len(last.unit))
    if (raking := rows.respondents.calibration) is None:
        return UnitTotals(clusters, own, None)
    slopes = raking.inverse @ (raking.regressors[who].T @ totals).toarray()
    crossed = (clusters.T @ raking.by_cluster).T + (raking.by_respondent[who].T @ totals).toarray()
    return UnitTotals(clusters, own, np.array([slopes, raking.covariance @ slopes / 2 - crossed]))


def _of_raking(form: QuadraticForm, slopes: Floats, other: Floats) -> Any:
    """Return M′B + B′M, as a difference of squares. Scaling the two alike keeps its precision."""
    from scipy.sparse import csr_array

    sizes = [np.sqrt(np.abs(x).max(axis=1, keepdims=True)) for x in (slopes, other)]
    slopes = slopes * ratio(sizes[1], sizes[0])
    other = other * ratio(sizes[0], sizes[1])
    factor = np.repeat([0.5, -0.5], len(slopes))
    return form(factor, csr_array(np.concatenate([other + slopes, other - slopes])))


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
    gradients: Callable[[Rows], tuple[Floats, Tree]],
) -> tuple[Estimates, Tree]:
    """Return estimates with the design's covariance, by Taylor linearisation.

    `value` is shaped (groups, K). `gradients` returns the K gradients at each record's answers,
    (K, records), and any sums of its own, whose total is the second result. A record's influence
    value is its gradient times its share of the group's weight.
    """
    count = value.shape[1]
    scale = ratio(np.sqrt(sample.domains.scale), sample.mass)

    def reduce_rows(form: QuadraticForm, rows: Rows) -> tuple[UnitTotals, Floats, Tree]:
        (at_records, sums) = gradients(rows)
        group = rows.records.group
        influence = at_records * (rows.weights * scale[group])
        columns = group * count + np.arange(count)[:, None]
        powers = np.stack([rows.powers_of(x) for x in at_records], axis=-1)
        return unit_totals(stages, form, rows, influence, columns, value.size), powers, sums

    def covariance(blocks: Indices) -> Floats:
        form = partial(block_products, blocks)
        totals = sample.storage.total(partial(reduce_rows, form))[0]
        return np.asarray(design_variance(stages, form, totals))

    totals, powers, sums = sample.storage.total(partial(reduce_rows, squares))
    variance = np.maximum(design_variance(stages, squares, totals), 0).reshape(value.shape)
    dof = np.broadcast_to(sample.domains.dof[:, None], value.shape)
    return with_moments(sample, Estimates(value, variance, dof, covariance), *powers), sums


def squares(factor: Floats, totals: csr_array) -> Floats:
    """Return the diagonal of Σ f z z′."""
    return np.asarray(factor @ totals.power(2))
