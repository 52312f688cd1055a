"""Design-based variances from strata and clusters, by Taylor linearisation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from .._numerics.arrays import BLOCK, Floats, Indices, Mask, flat, per_table, ratio
from .._numerics.views import View
from .._statistic import Evaluation, Measure
from .designs import Weighted
from .elements import MOST_LITERAL, Whole, is_too_large
from .respondents import Looked
from .samples import Spread
from .stages import Deletions, Stage, Term, deletions
from .units import totals_by_unit, unit_products, view_columns

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_JACKKNIFE_WORK = 40_000_000
"""The cells that a jackknife recomputes, over all replicates, before it merges units."""
_CANCELLED = 1e-13
"""A sum that a deletion lowers to this share of itself is rounding error: nothing is left."""


@dataclass(frozen=True)
class Linearised(Weighted):
    """Weighted respondents in the stages of a design, sorted by their units."""

    stages: tuple[Stage, ...]
    averaged: Mask | None = None
    """The strata with a single PSU, if they are to add the mean variance of the others."""

    _block: ClassVar[int] = 8 * BLOCK
    """The sums that a jackknife makes at a time."""

    def of_rows(self, rows: Indices) -> Self:
        """With their units."""
        return replace(self, stages=tuple(stage.of_rows(rows) for stage in self.stages))

    @cached_property
    def _terms(self) -> list[Term]:
        return [term for stage in self.stages for term in stage.terms()]

    def _occupied(self, term: Term) -> Floats:
        """The sum of `factor` over the units that have members of each group."""
        units, factor, group = self._within_groups(term, slice(None))
        weighted = np.bincount(units, self.weights, len(factor)) > 0
        return np.asarray(np.bincount(group, factor * weighted, len(self.n)))

    @cached_property
    def _psus(self) -> Floats:
        return self._occupied(Term(self.stages[0].unit, self.stages[0].copies))

    def _strata(self, which: Mask | float = 1.0) -> Floats:
        return self._occupied(
            Term(self._terms[1].unit, which * np.ones(len(self.stages[0].factor)))
        )

    def _domain_dof(self) -> Floats:
        return self._psus - self._strata()

    @cached_property
    def in_one_psu(self) -> Mask:
        """The groups whose weight is all in one PSU, or in one of each stratum."""
        return np.asarray((self._psus == 1) | (self.n > 0) & (self.design_dof < 1))

    @cached_property
    def _inflation(self) -> Floats:
        """A stratum whose variance is the mean of the others' scales up that of its groups."""
        if self.averaged is None:
            return np.ones(len(self.n))
        return ratio(self._strata(), self._strata(~self.averaged), 1.0)

    def _within_groups(self, term: Term, rows: slice) -> tuple[Indices, Floats, Indices]:
        """Split units by group: the new unit of each row, and each one's factor and group."""
        groups = len(self.n)
        if groups == 1 and len(term.unit):  # the units are sorted already
            first, last = term.unit[rows][[0, -1]]
            factor = term.factor[first : last + 1]
            return term.unit[rows] - first, factor, np.zeros(len(factor), np.intp)
        keys = term.unit[rows].astype(np.int64) * groups + self.records.group[rows]
        distinct, units = np.unique(keys, return_inverse=True)
        return units, term.factor[distinct // groups], distinct % groups

    def spread(self, measure: Measure, at: Evaluation, *, between: bool = False) -> Spread:
        """The between-PSU variance of the respondents' influence, within strata."""
        return self._spread_of(self.look(measure.view, np.nan_to_num(at.gradient())), between)

    def _spread_of(self, looked: Looked, between: bool) -> Spread:
        influence = ratio(self.weights * looked.values, self.mass[self.records.group])
        within: Floats = np.zeros(len(self.n))
        covariance = None
        if looked.scatter is not None:
            stage = self.stages[0]
            left = looked.scatter - ratio((self.weights * looked.values) ** 2, self.people)
            within = ratio(
                self.records.by_group(stage.factor[stage.parent[stage.unit]] * left), self.mass**2
            )
        variance = within.copy()
        for term in self._terms:
            units, factor, group = self._within_groups(term, slice(None))
            variance += np.bincount(group, factor * np.bincount(units, influence) ** 2, len(self.n))
        if between:  # groups that share PSUs or strata are correlated
            parts = (
                unit_products(influence, unit, [self.records.group], factor, len(self.n))
                for unit, factor in self._terms
            )
            covariance = (reduce(add, parts).toarray() + np.diag(within)) * np.sqrt(
                np.outer(*[self._inflation] * 2)
            )
        return self._spread(looked, np.maximum(variance, 0) * self._inflation, covariance)

    def unit_totals(self, column: Indices, width: int) -> list[tuple[Floats, csc_array]]:
        """Factors f and totals Z by column: a total of values v has the variance Σ f (Z v)²."""
        weights = self.weights * np.sqrt(self._inflation)[self.records.group]
        return [
            (factor, totals_by_unit(weights, unit, [column], (len(factor), width)).tocsc())
            for unit, factor in self._terms
        ]

    def _part_sums(self, view: View, rows: slice | Indices, part: Indices, count: int) -> Floats:
        return self.records.take(rows).apart(part, count).sums(view, self.weights[rows])

    def _deleted(self, measure: Measure, at: Evaluation, plan: Deletions) -> tuple[Floats, Floats]:
        """The measure in each replicate, and its linear change."""
        view, gradient = measure.view, np.nan_to_num(at.gradient())
        whole = self.sums(view)

        def sums(rows: slice | Indices, unit: Indices, count: int) -> Floats:
            return self._part_sums(view, rows, unit, count).reshape(count, *whole.shape)

        parents = sums(slice(None), plan.parent[plan.of_row], int(plan.parent[-1]) + 1)
        order = np.argsort(plan.of_row, kind="stable")
        edges = np.searchsorted(plan.of_row[order], np.arange(len(plan.parent) + 1))
        step, results = max(1, self._block // whole.size), []
        for start in range(0, len(plan.parent), step):
            stop = min(start + step, len(plan.parent))
            rows, part = order[edges[start] : edges[stop]], slice(start, stop)
            own = sums(rows, plan.of_row[rows] - start, stop - start)
            own *= per_table(plan.share[part], own)
            left = (
                whole - own + per_table(plan.growth[part], own) * (parents[plan.parent[part]] - own)
            )
            results.append(self._replicated(measure, gradient, left * (left > _CANCELLED * whole)))
        values, linear = np.concatenate(results, axis=1)
        return values, linear

    def _without_elements(self, whole: Whole) -> tuple[Looked, Floats]:
        slopes, bends = whole.deleted(self.records, self.weights, self.people)
        return Looked(slopes, *self._moments(slopes)), bends

    def _stratum_bends(self, whole: Whole) -> Floats:
        """Σ c_h n_h times the change beyond the linear one, without a stratum's mean member."""
        stage, bends = self.stages[0], np.zeros(len(self.n))
        stratum, sizes = stage.parent[stage.unit], stage.sizes
        # A vast stratum loses more than that member, or rounding would hide the change.
        parts, step = np.clip(sizes, 2, 1e4), max(1, self._block // whole.sums.size)
        factor = ratio(stage.factor * stage.centred * parts**2, sizes)
        for start in range(0, len(sizes), step):
            some = slice(start, start + step)
            rows = np.flatnonzero((stratum >= start) & (stratum < some.stop))
            own = self._part_sums(whole.measure.view, rows, stratum[rows] - start, len(sizes[some]))
            own = own.reshape(-1, *whole.sums.shape)
            left = whole.sums - own / per_table(parts[some], own)
            values, linear = self._replicated(whole.measure, whole.gradient, left)
            bends += factor[some] @ (values - whole.value - linear)
        return bends

    def _by_element(self, measure: Measure, at: Evaluation, between: bool) -> tuple[Floats, Spread]:
        """The jackknife of many weighted respondents."""
        if is_too_large(measure, self.records):
            spread = self.spread(measure, at, between=between)
            return at.biases(spread.size).leading, spread
        stage, gradient = self.stages[0], np.nan_to_num(at.gradient())
        whole = Whole(measure, self.sums(measure.view), self.mass, at.value, gradient)
        looked, bends = self._without_elements(whole)
        bends = self.records.by_group(stage.factor[stage.parent[stage.unit]] * bends)
        bias = (bends - self._stratum_bends(whole)) * self._inflation
        return bias, self._spread_of(looked, between)._replace(size=self._size_with_bias(at, bias))

    def jackknife(
        self, measure: Measure, at: Evaluation, *, between: bool = False
    ) -> tuple[Floats, Spread]:
        """Leave out one unit at a time, and scale up the others of its parent."""
        most = max(
            200, _JACKKNIFE_WORK // (len(self.n) * int(np.prod(self.records.shape(measure.view))))
        )
        if self.stages[0].of_elements and self.stages[0].copies.sum() > min(most, MOST_LITERAL):
            return self._by_element(measure, at, between)
        bias, deviations = np.zeros(len(self.n)), []
        for stage in self.stages:
            plan = deletions(stage, most)
            values, linear = self._deleted(measure, at, plan)
            factor = plan.factor[:, None] * self._inflation
            change = np.where(factor > 0, values - at.value, 0.0)
            bias += (factor * (change - linear)).sum(axis=0)
            _, starts, parent = np.unique(plan.parent, return_index=True, return_inverse=True)
            means = ratio(np.add.reduceat(factor * change, starts), np.add.reduceat(factor, starts))
            centred = change - means[parent] * (plan.growth > 0)[:, None]
            deviations.append(np.sqrt(factor) * centred)
        return self._from_replicates(measure, at, bias, np.concatenate(deviations), between=between)

    def _share_variance(self, view: View, share: Floats) -> Floats:
        """Σ f (z − p d)², over the units' totals z of a cell and d of its row of cells."""
        r, faces = self.n_categories, len(view.faces(self.n_variables))
        p = share.reshape(len(self.n), faces, -1).swapaxes(0, 1).reshape(faces, -1)
        variance: Floats = np.zeros_like(p)
        for term in self._terms:
            positions = self.records.positions(view, slice(None))
            for own, out, position in zip(p, variance, positions, strict=True):
                z, d = (
                    totals_by_unit(self.weights, term.unit, [at], (len(term.factor), width))
                    for at, width in ((position, len(own)), (position // r, len(own) // r))
                )
                cell = z.tocoo()
                beside = np.ravel(d[cell.row, cell.col // r]) if cell.nnz else cell.data
                crossed = (
                    term.factor[cell.row] * cell.data * (cell.data - 2 * own[cell.col] * beside)
                )
                out += np.bincount(cell.col, crossed, len(own))
                out += own**2 * np.repeat(term.factor @ d.multiply(d), r)
        variance = variance.reshape(faces, len(self.n), -1).swapaxes(0, 1).reshape(share.shape)
        return self._of_shares(variance, share, self.sums(view))

    def _of_shares(self, variance: Floats, share: Floats, sums: Floats) -> Floats:
        """The variances of shares, from those of their numerators' residuals."""
        variance = variance * per_table(self._inflation, variance)
        variance = ratio(variance, sums.sum(axis=-1, keepdims=True) ** 2)
        return np.asarray(variance * (variance > _CANCELLED * share**2 / self.n.max(initial=1)))

    def _add_products(self, out: Floats, view: View, term: Term, rows: slice) -> None:
        """Add the products of the weighted counts of a block of whole units."""
        side = out.shape[-1]
        units, factor, _ = self._within_groups(term, rows)
        columns = view_columns(self.records, view, rows)
        products = unit_products(
            self.weights[rows], units, columns, factor, len(out) * side
        ).tocoo()
        out.reshape(-1, side)[products.row, products.col % side] += products.data

    def _covariance_of_sums(self, view: View) -> Floats:
        side = self._side(view)
        of_sums = np.zeros((len(self.n), side, side))
        for term in self._terms:
            starts = np.unique(np.searchsorted(term.unit, term.unit[::BLOCK])).tolist()
            for start, stop in zip(starts, [*starts[1:], len(term.unit)], strict=False):
                self._add_products(of_sums, view, term, slice(start, stop))
        return of_sums

    def covariance(self, view: View) -> Floats:
        """The covariance of the weighted counts, linearised to that of the shares."""
        of_sums = self._covariance_of_sums(view)
        # Every face sums to the total weight, so the Jacobian is (I − p 1'/faces)/mass.
        shares = flat(self.shares(view)) / len(view.faces(self.n_variables))
        of_sums -= shares[:, :, None] * of_sums.sum(axis=1, keepdims=True)
        of_sums -= of_sums.sum(axis=2, keepdims=True) * shares[:, None, :]
        return of_sums * per_table(ratio(self._inflation, self.mass**2), of_sums)
