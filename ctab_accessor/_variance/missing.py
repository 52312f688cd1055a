"""Variances of a table that was estimated from answers that are missing at random.

The storage holds the fitted cells as if they were respondents. A statistic's gradient in those
cells is carried back to an influence value for each pattern of answers. The design that the real
respondents came from then gives the covariance.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd

from .. import _limits
from .._errors import TableError
from .._numerics.arrays import BLOCK, Floats, Indices, Mask, flat, ratio, tree_map, tree_sum
from .._numerics.linalg import pivoted_factor
from .._progress import Progress
from .._statistic import PointEstimate, View
from .._storage.records import Records
from .._storage.rows import Respondents, Rows, Storage
from .estimates import Estimates
from .joint_table import JointTable, Sensitivity
from .quadratic_forms import block_products
from .sample import (
    Domains,
    Sample,
    VarianceMethod,
    check_covariance_size,
    denominator_sizes,
    size_for_bias,
    with_moments,
)

_MOST_AMBIGUITY = 0.5
"""In standard errors. A smaller ambiguity widens the error. A larger one makes the value NaN."""
_MOST_UNOBSERVED = 0.5
"""If cells estimated at zero hide more than this share of a variance, the variance is NaN."""
_NOISE = 1e-20

_Gradients: TypeAlias = Callable[[int, Indices, Callable[[Any], Any]], Floats]
"""Returns K gradients in the fitted cells, (cells, K), from a group, its records, and a function
that adds up values of those records by cell."""


def fit_incomplete(sample: Sample) -> tuple[Sample, Mask]:
    """Estimate each group's joint table, from rows that have the code −1 for a missing answer.

    The second result is `MissingAtRandom.flaws`.
    """
    rows = sample.storage.collect()
    rows = rows.where((rows.records.codes >= 0).any(axis=0) & (rows.weights > 0))
    if not len(rows.records):
        raise TableError("There are no observations: every count or weight is zero.")
    groups, t, r = rows.shape
    shape = (groups,) + (r + 1,) * t
    keys = np.ravel_multi_index((rows.records.group, *(rows.records.codes + 1)), shape)
    pattern, distinct = pd.factorize(keys, sort=True)
    group, *shifted = np.unravel_index(distinct, shape)
    codes = np.array(shifted) - 1
    edges = np.searchsorted(group, np.arange(groups + 1))
    weights, counts = (np.bincount(pattern, x).astype(float) for x in (rows.weights, rows.counts))
    _limits.check_batch(int(np.minimum(r * np.diff(edges), r**t).sum()) * r**t)

    fits = {}
    with Progress("Estimating the joint table", groups) as bar:
        for g in np.unique(group).tolist():
            own = slice(edges[g], edges[g + 1])
            fits[g] = JointTable(codes[:, own], weights[own], counts[own], r)
            bar.advance(1)

    numbered = Records(np.arange(len(group))[None], group, groups, len(group))
    if sample.has_design:
        by_pattern = replace(rows, records=numbered.take(pattern))
    else:
        by_pattern = Rows.of(numbered, Respondents.unweighted(counts))
    patterns = Sample(by_pattern, sample.variance.by_respondent())
    method = MissingAtRandom(
        patterns,
        edges,
        fits,
        patterns.variance.dof,
        patterns.variance.description,
        patterns.variance.is_calibrated,
    )

    cell_group = np.repeat(list(fits), [len(fit.cells) for fit in fits.values()])
    cells = np.unravel_index(np.concatenate([fit.cells for fit in fits.values()]), (r,) * t)
    fitted = np.concatenate([fit.shares for fit in fits.values()]) * patterns.n[cell_group]
    records = Records(np.array(cells), cell_group, groups, r)
    return Sample(Rows.of(records, Respondents.unweighted(fitted)), method), method.flaws()


@dataclass(frozen=True)
class MissingAtRandom(VarianceMethod):
    """The fit of each group, and the sample of the patterns that it was made from.

    Once pairs of variables are stacked, several consecutive groups of a sample share one fit.
    """

    patterns: Sample
    """The respondents, with one variable that numbers their patterns, group after group."""
    edges: Indices
    """Where each group's patterns start."""
    fits: Mapping[int, JointTable]
    dof: float
    description: str

    is_calibrated: bool = False

    is_estimated: ClassVar[bool] = True

    @property
    def partial_respondents(self) -> float:
        """How many of the respondents who were used lack some answer."""
        return sum(fit.partial for fit in self.fits.values())

    @cached_property
    def _terms(self) -> list[tuple[Floats, Any]]:
        return self.patterns.variance.variance_terms(self.patterns, int(self.edges[-1]))

    def _fit_of(self, count: int) -> Indices:
        """Return the fit behind each of so many groups."""
        return np.arange(count) // (count // len(self.patterns.n))

    def flaws(self) -> Mask:
        """Return the fits that did not converge, are not identified, or depend on zero cells."""
        found = np.zeros((3, len(self.patterns.n)), bool)
        for g, fit in self.fits.items():
            flaws = [not fit.is_identified, fit.zeros_matter] if fit.converged else [False] * 2
            found[:, g] = not fit.converged, *flaws
        return found

    def domains(self, storage: Storage) -> Domains:
        """Return what the respondents' design says, and which fits have a flaw or a zero cell."""
        is_weak = np.asarray(self.flaws().any(axis=0))
        is_weak[[g for g, fit in self.fits.items() if len(fit.zeros)]] = True
        found = self.patterns.domains._replace(weakly_identified=is_weak)
        return tree_map(found, lambda values: values[self._fit_of(storage.shape.n_groups)])

    def for_contrasts(self) -> MissingAtRandom:
        """Return the same, with the design beneath it ready for contrasts."""
        patterns = replace(self.patterns, variance=self.patterns.variance.for_contrasts())
        return replace(self, patterns=patterns)

    def merged_domains(self, storage: Storage, size: int) -> Domains:
        """Return what the design says of the respondents of consecutive groups' fits together."""
        return self.patterns.variance.merged_domains(self.patterns.storage, size)

    def _sensitivities(
        self, sample: Sample, gradients: _Gradients
    ) -> Iterator[tuple[int, slice, Sensitivity]]:
        """Yield each group that has weight, its patterns, and the sensitivity of its statistics.

        The influence values are divided by the weight of the group's respondents.
        """
        rows = sample.storage.collect()
        fit_of = self._fit_of(len(sample.n))
        first_cells = np.cumsum([0, *(len(fit.cells) for fit in self.fits.values())])
        first_cell = dict(zip(self.fits, first_cells, strict=False))
        order = np.argsort(rows.records.group, kind="stable")
        edges = np.searchsorted(rows.records.group[order], np.arange(len(sample.n) + 1))
        multiplicity = np.broadcast_to(rows.multiplicity, len(order))
        for g in np.flatnonzero(sample.mass).tolist():
            k = int(fit_of[g])
            records = order[edges[g] : edges[g + 1]]
            fit = self.fits[k]
            cell = rows.respondent[records] - first_cell[k]
            by_cell = partial(
                _by_cell, cell, multiplicity[records] * self.patterns.n[k], len(fit.cells)
            )
            found = fit.sensitivity(gradients(g, records, by_cell))
            own = slice(self.edges[k], self.edges[k + 1])
            yield g, own, found._replace(influence=found.influence / self.patterns.mass[k])

    def _products(self, own: slice, influence: Floats, *, diagonal: bool) -> Floats:
        """Return the design's covariance, or its diagonal, for some patterns' influence values."""
        found = []
        for factor, all_totals in self._terms:
            totals = all_totals[:, own]
            weighted = totals.multiply(factor[:, None])
            if totals.shape[0] > totals.shape[1]:
                left = influence
                right = (totals.T @ weighted) @ influence
            else:
                left = totals @ influence
                right = weighted @ influence
            found.append((left * right).sum(axis=0) if diagonal else left.T @ right)
        return np.asarray(sum(found))

    def _estimates(self, sample: Sample, value: Floats, gradients: _Gradients) -> Estimates:
        """Return estimates that are NaN where the data do not determine them: (groups, K)."""
        from scipy.sparse import csr_array

        value, variance = value.copy(), np.full(value.shape, np.nan)
        for g, own, (influence, ambiguity, unobserved) in self._sensitivities(sample, gradients):
            plain = np.maximum(self._products(own, influence, diagonal=True), 0)
            is_known = ambiguity**2 <= _MOST_AMBIGUITY**2 * plain
            is_sound = is_known & (unobserved <= _MOST_UNOBSERVED * plain + _NOISE)
            value[g, ~is_known] = np.nan
            variance[g] = np.where(is_sound, plain + ambiguity**2, np.nan)

        def covariance(blocks: Indices) -> Floats:
            parts = []
            for g, own, found in self._sensitivities(sample, gradients):
                pattern, k = np.indices(found.influence.shape).reshape(2, -1)
                parts.append((found.influence.ravel(), own.start + pattern, g * value.shape[1] + k))
            data, patterns, columns = map(np.concatenate, zip(*parts, strict=True))
            influence: Any = csr_array(
                (data, (patterns, columns)), shape=(self.edges[-1], value.size)
            )
            products = [block_products(blocks, f, (z @ influence).tocsr()) for f, z in self._terms]
            return _with_diagonal(tree_sum(products), variance.take(blocks))

        dof = np.broadcast_to(sample.domains.dof[:, None], value.shape)
        return Estimates(value, variance, dof, covariance)

    def estimate(self, sample: Sample, points: Sequence[PointEstimate]) -> Estimates:
        """Return statistics with the covariance of the patterns' influence values."""
        rows = sample.storage.collect()
        finite = (np.nan_to_num(x.gradient, posinf=0, neginf=0) for x in points)
        at_records = np.array(
            [rows.records.look_up(x.view, g) for x, g in zip(points, finite, strict=True)]
        )

        def gradients(g: int, records: Indices, by_cell: Callable[[Any], Any]) -> Floats:
            return np.asarray(by_cell(at_records.T[records]) / sample.mass[g])

        found = self._estimates(sample, np.column_stack([x.value for x in points]), gradients)
        return with_moments(sample, found, *np.stack([rows.powers_of(x) for x in at_records], -1))

    def identified(self, sample: Sample, point: PointEstimate) -> Mask:
        """Return where every table that fits as well gives nearly this value."""
        if not sample.domains.weakly_identified.any():
            return super().identified(sample, point)
        return ~np.isnan(self.estimate(sample, [point]).value[:, 0])

    def _of_shares(self, sample: Sample, view: View) -> _Gradients:
        """Return the gradients of a view's sums, over the weight of the group."""
        from scipy.sparse import csr_array

        records = sample.storage.collect().records
        side = math.prod(sample.storage.shape.of(view))
        positions = np.array(list(records.positions(view, slice(None))))
        size = side // len(positions)
        columns = (np.arange(len(positions))[:, None] * size + positions % size).T.ravel()
        edges = np.arange(0, len(columns) + 1, len(positions))
        indicators = csr_array((np.ones(len(columns)), columns, edges), shape=(len(records), side))
        return lambda g, own, by_cell: by_cell(indicators[own]).toarray() / sample.mass[g]

    def identified_shares(self, sample: Sample, view: View) -> Mask | bool:
        """Return where every table that fits as well gives nearly these proportions."""
        if not sample.domains.weakly_identified.any():
            return True
        shares = sample.shares(view)
        found = self._estimates(sample, flat(shares), self._of_shares(sample, view))
        return ~np.isnan(found.value).reshape(shares.shape)

    def totals(self, sample: Sample, view: View) -> Estimates:
        """Return the proportions times the total weight of those who gave any answer."""
        from scipy.sparse import csr_array

        fit_of = self._fit_of(len(sample.n))
        mass = self.patterns.mass[fit_of]
        shares = self.proportions(sample, view)
        parts = []
        for g, own, found in self._sensitivities(sample, self._of_shares(sample, view)):
            influence = mass[g] * found.influence + np.nan_to_num(shares.value[g])
            pattern, k = np.indices(influence.shape).reshape(2, -1)
            parts.append((influence.ravel(), own.start + pattern, shares.positions[g, k]))
        data, patterns, columns = map(np.concatenate, zip(*parts, strict=True))
        every: Any = csr_array((data, (patterns, columns)), (self.edges[-1], shares.value.size))

        def covariance(blocks: Indices) -> Floats:
            return tree_sum(
                [block_products(blocks, f, (z @ every).tocsr()) for f, z in self._terms]
            )

        variance = covariance(shares.positions.reshape(-1, 1)).reshape(shares.value.shape)
        variance = np.where(np.isnan(shares.variance), np.nan, variance.clip(0))
        return Estimates(mass[:, None] * shares.value, variance, shares.dof, covariance)

    def _within_groups(self, sample: Sample, view: View) -> Floats:
        """Return the covariance of each group's proportions, with no allowance for ambiguity."""
        side = math.prod(sample.storage.shape.of(view))
        found = np.zeros((len(sample.n), side, side))
        for g, own, each in self._sensitivities(sample, self._of_shares(sample, view)):
            found[g] = self._products(own, each.influence, diagonal=False)
        return found

    def proportions(self, sample: Sample, view: View) -> Estimates:
        """Return the fitted proportions. One that has no variance has a row of NaN covariances."""
        shares = flat(sample.shares(view))
        found = self._estimates(sample, shares, self._of_shares(sample, view))
        found = found._replace(variance=np.where(shares > 0, found.variance, 0.0))
        within = _with_diagonal(self._within_groups(sample, view), found.variance)
        return found.precomputed(found.positions, within)

    def conditional(self, sample: Sample, view: View) -> Estimates:
        """Return the fitted conditional distributions. Their `size` is an expected count."""
        r = sample.n_categories
        shares = sample.shares(view)
        of_shares = self._of_shares(sample, view)
        total = flat(np.broadcast_to(shares.sum(axis=-1, keepdims=True), shares.shape))
        share = ratio(flat(shares), total)

        def gradients(g: int, records: Indices, by_cell: Callable[[Any], Any]) -> Floats:
            numerator = of_shares(g, records, by_cell)
            denominator = numerator.reshape(len(numerator), -1, r).sum(axis=2).repeat(r, axis=1)
            return ratio(numerator - share[g] * denominator, total[g])

        found = self._estimates(sample, np.where(total > 0, share, np.nan), gradients)
        variance = np.where(total > 0, found.variance, np.nan)
        return found._replace(variance=variance, size=denominator_sizes(sample, view))

    def jackknife(self, sample: Sample, point: PointEstimate) -> tuple[Floats, Estimates]:
        """Estimate the bias without refitting, as tr(H V)/2 for the Hessian H and covariance V.

        That is the sum of second differences of the statistic, over one standard error in each
        direction of a Cholesky factor of the covariance.
        """
        check_covariance_size(sample.storage.shape, point.view)
        shares = point.shares
        bias = np.zeros(len(sample.n))
        for g, covariance in enumerate(self._within_groups(sample, point.view)):
            upper, order = pivoted_factor(covariance)
            steps = upper[:, np.argsort(order)].reshape(-1, *shares.shape[1:])
            block = max(1, BLOCK // shares[g].size)
            for k in range(0, len(steps), block):
                both = np.concatenate([steps[k : k + block], -steps[k : k + block]])
                moved = point.statistic(np.maximum(shares[g] + both, 0))
                bias[g] += (moved.value - point.value[g]).sum() / 2
        found = tree_map(self.estimate(sample, [point]), np.ravel)
        return bias, found._replace(size=size_for_bias(sample, point, bias))


def _by_cell(cell: Indices, amounts: Floats, count: int, values: Any) -> Any:
    """Add up the rows of a dense or sparse matrix by cell, each times its amount."""
    from scipy.sparse import csr_array

    return csr_array((amounts, (cell, np.arange(len(cell)))), shape=(count, len(cell))) @ values


def _with_diagonal(matrices: Floats, variance: Floats) -> Floats:
    """Put variances on the diagonals. A NaN among them fills its row and its column."""
    index = np.arange(variance.shape[1])
    is_unknown = np.isnan(variance)
    matrices[:, index, index] = variance
    return np.where(is_unknown[:, :, None] | is_unknown[:, None], np.nan, matrices)
