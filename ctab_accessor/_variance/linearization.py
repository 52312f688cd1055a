"""Design-based variances from weights, strata and clusters, by Taylor linearisation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._numerics.arrays import Floats, Indices, Mask, flat, ratio
from .._statistic import PointEstimate, View
from .._storage.records import Records, summed
from .._storage.rows import Rows, Storage
from .estimates import Estimates, distinct_columns
from .jackknife import jackknife_weights, stratified_jackknife, unit_sums
from .quadratic_forms import (
    Contributions,
    QuadraticForm,
    Totals,
    block_products,
    join_columns,
    residual_squares,
    squares,
    sum_columns,
    sum_rows,
)
from .sample import Domains, ReplicateWeights, Sample, VarianceMethod, denominator_sizes
from .stages import (
    Stage,
    UnitTotals,
    cluster_totals,
    design_variance,
    linearize,
    respondent_totals,
    total_in_blocks,
    unit_totals,
)

_CANCELLED = 1e-13
"""A variance below this share of p²/n is what rounding leaves of terms that cancel."""


@dataclass(frozen=True)
class Linearization(VarianceMethod):
    """A design of one or more stages. `stages.py` has the formula."""

    stages: tuple[Stage, ...]
    dof: float
    description: str
    averaged: Mask | None = None
    """The strata that have a single PSU, if each is to add the mean variance of the others."""
    dof_is_given: bool = False
    """Whether the user set the degrees of freedom, which then hold for every group."""
    is_calibrated: bool = False
    is_for_contrasts: bool = False

    def for_contrasts(self) -> Linearization:
        """Return the design in which a PSU counts, though its stratum's others lack the group."""
        return replace(self, is_for_contrasts=True)

    def domains(self, storage: Storage) -> Domains:
        """Count the PSUs and strata that have members of each group. The difference is its dof."""
        first = self.stages[0]
        count = storage.shape.n_groups
        if math.isinf(self.dof):
            return Domains.regular(count)

        def members(rows: Rows) -> tuple[Totals, Floats | None]:
            added = Contributions([rows.weights], [rows.records.group], count)
            by_cluster = cluster_totals(self.stages, rows, added)
            if not first.of_respondents:
                return by_cluster, None
            who, weights = respondent_totals(rows, added)
            return by_cluster, rows.respondents.counts[who] @ (weights > 0)

        weights, respondents = storage.total(members)
        in_psu = sum_rows(weights, first.unit, len(first.parent)) > 0
        psus = in_psu.sum(axis=0) if respondents is None else respondents
        in_stratum = sum_rows(weights, first.stratum, len(first.factor)) > 0
        strata = in_stratum.sum(axis=0)
        own = psus - strata
        if self.is_for_contrasts:  # as with pairs of clusters, one of which is in each arm
            own = np.where(own < strata / 2, psus - 1, own)
        dof = np.full(count, self.dof) if self.dof_is_given else np.minimum(own, self.dof)
        in_one_psu = (psus == 1) | (storage.n > 0) & (dof < 1)
        found = Domains.regular(count)._replace(dof=dof, in_one_psu=in_one_psu)
        if self.averaged is None:
            return found
        return found._replace(
            scale=ratio(strata, np.where(self.averaged, 0.0, 1.0) @ in_stratum, 1.0)
        )

    def estimate(self, sample: Sample, points: Sequence[PointEstimate]) -> Estimates:
        """Return the covariance of the statistics' influence values between sampling units."""
        finite = [(x.view, np.nan_to_num(x.gradient, posinf=0, neginf=0)) for x in points]

        def gradient(k: int, rows: Rows) -> tuple[Floats, None]:
            return rows.records.look_up(*finite[k]), None

        value = np.column_stack([x.value for x in points])
        return linearize(self.stages, sample, value, gradient)[0]

    def jackknife(self, sample: Sample, point: PointEstimate) -> tuple[Floats, Estimates]:
        """Apply the stratified delete-one-PSU jackknife."""
        return stratified_jackknife(self.stages, sample, point)

    def proportions(self, sample: Sample, view: View) -> Estimates:
        """Return ratios of weighted totals to the total of their face."""
        sums = sample.sums(view)
        totals = view.face_totals(sums)
        share = flat(ratio(sums, totals))
        run = sums.size // totals.size
        covariance = partial(self._ratio_covariance, sample, view, share, run)
        positions = np.arange(share.size).reshape(share.shape)
        within = covariance(positions)
        dof = np.broadcast_to(sample.domains.dof[:, None], share.shape)
        found = Estimates(share, np.einsum("gii->gi", within), dof, covariance)
        return found.precomputed(positions, within)

    def conditional(self, sample: Sample, view: View) -> Estimates:
        """Return ratios p = z/d of weighted totals, whose variance is Σ f (z − p d)²/d²."""
        r = sample.n_categories
        sums = sample.sums(view)
        total = np.broadcast_to(sums.sum(axis=-1, keepdims=True), sums.shape)
        share = flat(ratio(sums, total, np.nan))
        p = np.nan_to_num(share).ravel()

        variance = self._of_sums(sample, view, partial(residual_squares, p, r)).reshape(share.shape)
        variance = ratio(variance, flat(total) ** 2, np.nan)
        noise = _CANCELLED * share**2 / np.nan_to_num(sample.n).max(initial=1)
        return Estimates(
            share,
            np.where(variance <= noise, 0.0, variance),
            np.broadcast_to(sample.domains.dof[:, None], share.shape),
            partial(self._ratio_covariance, sample, view, p, r),
            denominator_sizes(sample, view),
        )

    def totals(self, sample: Sample, view: View) -> Estimates:
        """Return the weighted sums, whose influence values are indicators."""
        value = flat(sample.sums(view))
        variance = self._of_sums(sample, view, squares).reshape(value.shape)
        noise = _CANCELLED * value**2 / sample.n.max(initial=1)

        def covariance(blocks: Indices) -> Floats:
            return self._of_sums(sample, view, partial(block_products, blocks))

        dof = np.broadcast_to(sample.domains.dof[:, None], value.shape)
        return Estimates(value, np.where(variance <= noise, 0.0, variance), dof, covariance)

    def _of_sums(self, sample: Sample, view: View, form: QuadraticForm) -> Floats:
        """Apply a quadratic form to the sampling units' weighted sums of a view."""
        scale = np.sqrt(sample.domains.scale)

        def of_block(rows: Rows) -> UnitTotals:
            weights = rows.weights * scale.take(rows.records.group)
            added = _view_contributions(rows.records, view, weights)
            return unit_totals(self.stages, form, rows, added)

        faces = len(view.faces(sample.n_variables))
        totals = total_in_blocks(self.stages, sample, of_block, faces, sample.sums(view).size)
        return np.asarray(design_variance(self.stages, form, totals))

    def _ratio_covariance(
        self, sample: Sample, view: View, share: Floats, run: int, blocks: Indices
    ) -> Floats:
        """Return the covariance of the ratios p = z/d, within blocks.

        The numerators z are the entries of the view. Each `run` consecutive entries add up to their
        denominator d. The linearised ratio is (z − p d)/d.
        """
        denominators, which = distinct_columns(blocks // run)
        columns = np.hstack([blocks, share.size + denominators])
        m = blocks.shape[1]

        def products(factor: Floats, totals: Totals) -> Floats:
            return block_products(columns, factor, join_columns(totals, sum_columns(totals, run)))

        found = self._of_sums(sample, view, products)
        p = share.take(blocks)
        found[:, :m] -= p[:, :, None] * found[:, m + which]
        of_residuals = found[:, :m, :m] - p[:, None] * found[:, :m, m + which]
        slope = ratio(1.0, sample.sums(view).reshape(-1, run).sum(axis=1))[blocks // run]
        return np.asarray(slope[:, :, None] * of_residuals * slope[:, None])

    def replicate_weights(self, rows: Rows) -> ReplicateWeights:
        """Return the weights of the stratified jackknife."""
        return jackknife_weights(self.stages, rows)

    def psu_sums(self, sample: Sample, view: View, most: int) -> Floats | None:
        """Return each PSU's view, if they are few, and drawn with replacement from one stratum."""
        first, *later = self.stages
        count = len(first.parent)
        is_plain = len(first.factor) == 1 and first.factor[0] > 1 and not later
        if first.of_respondents or self.is_calibrated or not is_plain or count > most:
            return None
        return unit_sums(sample.storage, view, first.unit, slice(0, count))

    def psus_by_stratum(self, storage: Storage) -> Floats | None:
        """Count the PSUs that have members of each group, if there are strata: (strata, groups)."""
        first = self.stages[0]
        if len(first.factor) == 1:
            return None

        def counts(rows: Rows) -> Floats:
            unit = first.unit[rows.per_record(rows.respondents.cluster)]
            return rows.records.apart(unit, len(first.parent)).by_group(rows.counts)

        found = storage.total(counts).reshape(len(first.parent), -1)
        found = found if first.of_respondents else 1.0 * (found > 0)
        return summed(found.T, first.parent, len(first.factor)).T

    def variance_terms(self, sample: Sample, width: int) -> list[tuple[Floats, Any]]:
        """Return the factors and the unit totals of each term of the variance."""
        from scipy.sparse import csc_array

        rows = sample.storage.collect()
        weights = rows.weights * np.sqrt(sample.domains.scale)[rows.records.group]

        def listed(factor: Floats, totals: Totals) -> list[tuple[Floats, Any]]:
            return [(factor, csc_array(totals))]

        added = Contributions([weights], [rows.records.codes[0]], width)
        totals = unit_totals(self.stages, listed, rows, added)
        return list(design_variance(self.stages, listed, totals))


def _view_contributions(records: Records, view: View, weights: Floats) -> Contributions:
    """Return what the records add to the flattened views of all the groups: a weight to a face."""
    side = math.prod(records.shape.of(view))
    faces = len(view.faces(len(records.codes)))
    size = side // faces
    to_group = records.group.astype(np.intp) * (side - size)
    values = []
    columns = []
    for face, position in enumerate(records.positions(view, slice(None))):
        value = weights
        if records.has_gaps:  # a record that lacks one of the face's answers adds nothing
            is_answered = position < records.n_groups * size
            value = weights * is_answered
            position = np.where(is_answered, position, -to_group)
        position += to_group
        position += face * size
        values.append(value)
        columns.append(position)
    return Contributions(values, columns, records.n_groups * side)
