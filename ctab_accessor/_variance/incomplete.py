"""A sample with missing answers, as the tables that were estimated from it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from .. import _limits
from .._numerics.arrays import BLOCK, Floats, Indices, Mask, Result, flat, ratio
from .._numerics.linalg import pivoted_factor
from .._numerics.views import View
from .._progress import Progress
from .._statistic import Evaluation, Measure
from .completion import Completion, Response
from .designs import Weighted
from .linearised import Linearised
from .records import Records
from .replicated import Replicated
from .respondents import Looked
from .samples import Sample, Shares, Spread

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_MOST_REACH = 0.5
"""In standard errors. What the data leave less open than this widens the error. More is NaN."""
_MOST_UNSEEN = 0.5
"""If zero cells hide more than this share of a variance, the variance is NaN."""
_NOISE = 1e-20


@dataclass(frozen=True)
class Patterns:
    """The respondents by their pattern of answers, and each group's fit."""

    people: Linearised | Replicated
    """Its one variable numbers the patterns, group after group."""
    edges: Indices
    fits: dict[int, Completion]

    @cached_property
    def _terms(self) -> list[tuple[Floats, csc_array]]:
        return self.people.unit_totals(self.people.records.codes[0], int(self.edges[-1]))

    def covariance(self, group: int, influence: Floats, *, diagonal: bool) -> Floats:
        """Of the means of some values of a group's patterns, which are zero in the sample."""
        values, found = influence / self.people.mass[group], []
        for factor, totals in self._terms:
            own = totals[:, self.edges[group] : self.edges[group + 1]]
            weighted = own.multiply(factor[:, None])
            if own.shape[0] > own.shape[1]:
                left, right = values, (own.T @ weighted) @ values
            else:
                left, right = own @ values, weighted @ values
            found.append((left * right).sum(axis=0) if diagonal else left.T @ right)
        return np.asarray(sum(found))

    def between(self, influences: dict[int, tuple[int, Floats]], count: int) -> Floats:
        """The same for one value each of many results, which are given with their groups."""
        from scipy.sparse import csc_array

        parts = [
            (x / self.people.mass[g], self.edges[g] + np.arange(len(x)), np.full(len(x), k))
            for k, (g, x) in influences.items()
        ]
        data, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        values = csc_array((data, (rows, columns)), shape=(self.edges[-1], count))
        sums = [(factor, totals @ values) for factor, totals in self._terms]
        return np.asarray(sum((z.T @ z.multiply(f[:, None])).toarray() for f, z in sums))


def _judged(variance: Floats, response: Response) -> tuple[Floats, Mask]:
    """The variances that can be given, and which values the data determine."""
    variance = np.maximum(variance, 0)
    known = response.reach**2 <= _MOST_REACH**2 * variance
    sound = known & (response.unseen <= _MOST_UNSEEN * variance + _NOISE)
    return np.where(sound, variance + response.reach**2, np.nan), known


@dataclass(frozen=True)
class Incomplete(Weighted):
    """Its rows are fitted cells, or parts of them. Its groups may split those of the fits."""

    patterns: Patterns
    cell: Indices
    """Which of its fit's cells each row is."""
    amounts: Floats
    """A row's weight, over the share of its cell."""

    is_estimated: ClassVar[bool] = True

    @classmethod
    def of(cls, people: Linearised | Replicated, answers: Records) -> Incomplete:
        """Fit each group. `answers` holds the patterns, sorted by group, with −1 for no answer."""
        pattern, (t, r) = people.records.codes[0], (answers.n_variables, answers.n_categories)
        weights, counts = (
            np.bincount(pattern, x, len(answers)).astype(float)
            for x in (people.weights, people.people)
        )
        edges, fits = np.searchsorted(answers.group, np.arange(answers.n_groups + 1)), {}
        _limits.check_batch(int(np.minimum(r * np.diff(edges), r**t).sum()) * r**t)
        with Progress("Estimating the joint table", answers.n_groups) as bar:
            for g in np.unique(answers.group).tolist():
                own = slice(edges[g], edges[g + 1])
                fits[g] = Completion(answers.codes[:, own], weights[own], counts[own], r)
                bar.advance(1)
        parts = [(x.cells, x.shares, np.arange(len(x.cells))) for x in fits.values()]
        cells, shares, cell = map(np.concatenate, zip(*parts, strict=True))
        group = np.repeat(list(fits), [len(x.cells) for x in fits.values()])
        records = replace(answers, codes=np.array(np.unravel_index(cells, (r,) * t)), group=group)
        n, patterns = people.n, Patterns(people, edges, fits)
        fitted = shares * n[group]
        return cls(records, fitted, n, fitted, people.whole_dof, False, patterns, cell, n[group])

    def of_rows(self, rows: Indices) -> Self:
        """With their cells."""
        return replace(self, cell=self.cell[rows], amounts=self.amounts[rows])

    def map(self, task: Callable[[Sample], Result], cost: float = 1) -> Result:
        """All groups at once."""
        return task(self)

    def parts(
        self,
        records: Records,
        rows: Indices,
        amounts: Floats | float = 1.0,
        people: Floats | float = 1.0,
    ) -> Incomplete:
        """Records that are each a part of one of the rows."""
        counted = self.people[rows] * people
        return replace(
            self.of_rows(rows),
            records=records,
            weights=self.weights[rows] * amounts,
            n=records.by_group(counted).round(6),
            people=counted,
            amounts=self.amounts[rows] * amounts,
        )

    @property
    def partial(self) -> float:
        """How many respondents lack some answer."""
        return sum(fit.partial for fit in self.patterns.fits.values())

    @cached_property
    def _owner(self) -> Indices:
        """The fit behind each group."""
        return np.arange(len(self.n)) // (len(self.n) // len(self.patterns.people.n))

    def _domain_dof(self) -> Floats:
        return np.asarray(self.patterns.people.design_dof)[self._owner]

    @property
    def in_one_psu(self) -> Mask:
        """As for the respondents."""
        return self.patterns.people.in_one_psu[self._owner] & self.has_design

    @property
    def misses_replicates(self) -> Mask:
        """As for the respondents."""
        return self.patterns.people.misses_replicates[self._owner]

    def flaws(self) -> Mask:
        """Three masks: the fits that did not converge, are not identified, or lean on zeros."""
        found = np.zeros((3, len(self.patterns.people.n)), bool)
        for g, fit in self.patterns.fits.items():
            flaws = [not fit.is_identified, fit.zeros_matter] if fit.converged else [False] * 2
            found[:, g] = not fit.converged, *flaws
        return found[:, self._owner]

    @cached_property
    def is_frail(self) -> Mask:
        """The groups whose fit has a flaw, or any zero."""
        zeros = [g for g, fit in self.patterns.fits.items() if len(fit.zeros)]
        return np.asarray(self.flaws().any(axis=0) | np.isin(self._owner, zeros))

    def _each(self) -> Iterator[tuple[int, int, Completion, Indices]]:
        """Each group that has weight, with its owner, its fit and its rows."""
        order = np.argsort(self.records.group, kind="stable")
        edges = np.searchsorted(self.records.group[order], np.arange(len(self.n) + 1))
        for g in np.flatnonzero(self.mass).tolist():
            owner = int(self._owner[g])
            yield g, owner, self.patterns.fits[owner], order[edges[g] : edges[g + 1]]

    def _of_measure(
        self, gradient: Floats, *, between: bool = False
    ) -> tuple[Floats, Mask, Floats | None]:
        """The variance, whether the value is determined, and the covariance between groups."""
        variance, known = np.full(len(self.n), np.nan), np.ones(len(self.n), bool)
        influences = {}
        for g, owner, fit, rows in self._each():
            values = gradient[rows] * self.amounts[rows] / self.mass[g]
            by_cell = np.bincount(self.cell[rows], values, len(fit.cells)).astype(float)
            response = fit.respond(by_cell[:, None])
            own = self.patterns.covariance(owner, response.influence, diagonal=True)
            (variance[g],), (known[g],) = _judged(own, response)
            influences[g] = owner, response.influence[:, 0]
        shared = between and self.has_design
        return variance, known, self.patterns.between(influences, len(self.n)) if shared else None

    def _gradient(self, measure: Measure, at: Evaluation) -> Floats:
        return self.records.look_up(measure.view, np.nan_to_num(at.gradient(), posinf=0, neginf=0))

    def spread(self, measure: Measure, at: Evaluation, *, between: bool = False) -> Spread:
        """From the influence of each pattern."""
        gradient = self._gradient(measure, at)
        variance, _, covariance = self._of_measure(gradient, between=between)
        return self._spread(Looked(gradient, *self._moments(gradient)), variance, covariance)

    def determines(self, measure: Measure, at: Evaluation) -> Mask | bool:
        """Whether every table that fits as well gives nearly this value."""
        return not self.is_frail.any() or self._of_measure(self._gradient(measure, at))[1]

    def _of_shares(
        self, view: View, *, conditional: bool = False, diagonal: bool = True
    ) -> tuple[Floats, Floats, Mask]:
        """The shares' covariance or its diagonal, the variances that can be given, and `known`."""
        side, r = math.prod(self.records.shape(view)), self.n_categories
        size, groups = side // len(view.faces(self.n_variables)), len(self.n)
        columns = [
            face * size + position % size
            for face, position in enumerate(self.records.positions(view, slice(None)))
        ]
        covariance = np.zeros((groups, side) if diagonal else (groups, side, side))
        variance, known = np.full((groups, side), np.nan), np.ones((groups, side), bool)
        for g, owner, fit, rows in self._each():
            marks: Floats = np.zeros((len(fit.cells), side))
            for column in columns:
                np.add.at(marks, (self.cell[rows], column[rows]), self.amounts[rows])
            if conditional:
                totals = marks.reshape(len(marks), -1, r).sum(axis=2).repeat(r, axis=1)
                mass = fit.shares @ totals
                marks = ratio(marks - ratio(fit.shares @ marks, mass) * totals, mass)
            response = fit.respond(marks if conditional else marks / self.mass[g])
            covariance[g] = own = self.patterns.covariance(
                owner, response.influence, diagonal=diagonal
            )
            variance[g], known[g] = _judged(own if diagonal else own.diagonal(), response)
        return covariance, variance, known

    def known(self, view: View) -> Mask | bool:
        """Which shares of a view the data determine."""
        if not self.is_frail.any():
            return True
        return self._of_shares(view)[2].reshape(len(self.n), *self.records.shape(view))

    def _share_variance(self, view: View, share: Floats) -> Floats:
        return self._of_shares(view, conditional=True)[1].reshape(share.shape)

    def conditional(self, view: View) -> Shares:
        """`count` and `n` are expected numbers of respondents."""
        found = super().conditional(view)
        if not self.is_frail.any():
            return found
        known = self._of_shares(view, conditional=True)[2].reshape(found.estimate.shape)
        count, estimate = (np.where(known, x, np.nan) for x in found[:2])
        return found._replace(count=count, estimate=estimate)

    def covariance(self, view: View) -> Floats:
        """A share that is not zero, and has no variance that can be given, has a row of NaN."""
        side = self._side(view)
        covariance, variance, _ = self._of_shares(view, diagonal=False)
        covariance[:, range(side), range(side)] = variance = np.where(
            flat(self.sums(view)) > 0, variance, 0.0
        )
        return np.asarray(covariance + 0 * variance[:, None] + 0 * variance[:, :, None])

    def jackknife(
        self, measure: Measure, at: Evaluation, *, between: bool = False
    ) -> tuple[Floats, Spread]:
        """The bias is the measure's curvature over a standard error in each direction."""
        self._side(measure.view)
        shares, bias = self.shares(measure.view), np.zeros(len(self.n))
        for g, covariance in enumerate(self._of_shares(measure.view, diagonal=False)[0]):
            upper, order = pivoted_factor(covariance)
            steps = upper[:, np.argsort(order)].reshape(-1, *shares.shape[1:])
            block = max(1, BLOCK // shares[g].size)
            for k in range(0, len(steps), block):
                both = np.concatenate([steps[k : k + block], -steps[k : k + block]])
                bias[g] += (measure(np.maximum(shares[g] + both, 0)).value - at.value[g]).sum() / 2
        spread = self.spread(measure, at, between=between)
        return bias, spread._replace(size=self._size_with_bias(at, bias))
