"""Variances under simple random sampling, where each table is multinomial."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._numerics.arrays import (
    Floats,
    Indices,
    clipped_difference,
    flat,
    ratio,
    side_by_side,
    tree_map,
)
from .._statistic import PointEstimate, View
from .._storage.rows import Rows, Storage
from .estimates import Estimates
from .jackknife import MOST_DELETED, is_too_slow, jackknife_weights, leave_one_out
from .linearization import Linearization
from .sample import Domains, ReplicateWeights, Sample, VarianceMethod
from .stages import Stage


@dataclass(frozen=True)
class Multinomial(VarianceMethod):
    """Independent respondents with one record each, so that the groups are independent too."""

    dof: float = math.inf
    description: str = "simple random sample"

    is_multinomial: ClassVar[bool] = True

    def domains(self, storage: Storage) -> Domains:
        """Return infinite degrees of freedom for every group."""
        return Domains.regular(storage.shape.n_groups)

    def by_respondent(self) -> Linearization:
        """Return the design with one stratum in which each respondent is a PSU."""
        first = np.zeros(1, np.intp)
        one = np.ones(1)
        stage = Stage(first, first, one, one, centred=np.zeros(1, bool), of_respondents=True)
        return Linearization((stage,), self.dof, self.description)

    def estimate(self, sample: Sample, points: Sequence[PointEstimate]) -> Estimates:
        """Apply the delta method: the variance is Σ p g²/n, since the gradient g has mean zero."""
        n = sample.n

        def of_one(point: PointEstimate) -> Estimates:
            squares, cubes = sample.storage.power_sums(point.view, point.gradient)
            variance = ratio(squares, sample.mass * n, np.nan)
            skew = ratio(cubes, squares * n)
            return Estimates(point.value, variance, sample.domains.dof, None, n, skew)

        statistics = [x.statistic for x in points]  # whose gradients may be too many to keep

        def covariance(blocks: Indices) -> Floats:
            again = [sample.evaluate(x) for x in statistics]
            return self.by_respondent().estimate(sample, again).within(blocks)

        found = side_by_side([of_one(x) for x in points])
        # Statistics of the same respondents are correlated.
        return found if len(points) == 1 else found._replace(covariance=covariance)

    def proportions(self, sample: Sample, view: View) -> Estimates:
        """Return the proportions of a view, whose faces share their respondents."""
        return self.by_respondent().proportions(sample, view)

    def totals(self, sample: Sample, view: View) -> Estimates:
        """Return the counts, with a Poisson variance, since no population's size is known."""
        return self.by_respondent().totals(sample, view)

    def replicate_weights(self, rows: Rows) -> ReplicateWeights:
        """Return the weights of the jackknife of respondents."""
        n = rows.respondents.counts.sum(keepdims=True)
        first = np.zeros(1, np.intp)
        stage = Stage(first, first, n, ratio(n, n - 1), np.ones(1, bool), of_respondents=True)
        return jackknife_weights([stage], rows)

    def conditional(self, sample: Sample, view: View) -> Estimates:
        """Return binomial proportions, with the variance p(1 − p)/n."""
        counts = sample.counts(view)
        total = np.broadcast_to(counts.sum(axis=-1, keepdims=True), counts.shape)
        share = flat(ratio(counts, total, np.nan))
        size = np.where(np.isnan(sample.n)[:, None], np.nan, flat(total))

        def covariance(blocks: Indices) -> Floats:
            return self.by_respondent().conditional(sample, view).within(blocks)

        variance = ratio(share * (1 - share), size, np.nan)
        return Estimates(share, variance, np.full(share.shape, np.inf), covariance, size)

    def jackknife(self, sample: Sample, point: PointEstimate) -> tuple[Floats, Estimates]:
        """Apply the delete-one jackknife, with one deletion for each record, whatever its count.

        With d the change in the estimate when a respondent is deleted, the bias is (n − 1) times
        the mean of d, and the variance (n − 1) times its variance (Efron and Tibshirani, 1993). A
        record that holds less than one respondent loses what it holds, and in a vast sample it
        loses more than one. The changes are then scaled to those of one respondent.
        """
        statistic = point.statistic
        n = sample.n
        mass = sample.mass
        if is_too_slow(statistic, sample.storage.shape):
            return point.bias(n).leading, tree_map(sample.estimate(point), np.ravel)
        sums = sample.sums(point.view)
        least = np.maximum(mass / MOST_DELETED, 1)

        def power_sums(rows: Rows) -> tuple[Floats, ...]:
            records = rows.records
            group = rows.records.group
            counts = rows.weights
            amounts = np.minimum(counts, least[group])
            by_one = (least == 1).all() and np.isin(amounts, (0, 1)).all()
            values = leave_one_out(statistic, sums, records, None if by_one else amounts)
            change = ratio(np.where(counts > 0, values - point.value[group], 0.0), amounts)
            curvature = change
            if not by_one:  # the linear changes no longer cancel, so they are taken out
                linear = ratio(records.look_up(point.view, point.gradient), n[group] - amounts)
                curvature = ratio(change + linear, amounts)
            first_powers = (records.by_group(counts * x) for x in (curvature, change))
            return *first_powers, *rows.powers_of(change)

        curvature, mean, second, third = (ratio(x, n) for x in sample.storage.total(power_sums))
        variance = clipped_difference(second, mean**2)
        skew = ratio(3 * mean * second - third - 2 * mean**3, variance)
        found = Estimates(point.value, (n - 1) * variance, sample.domains.dof, None, n, skew)
        return (n - 1) * curvature, found
