"""Tests of symmetry in square tables."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Indices, flat, mirror_cells, mirror_pairs, ratio, totals
from .._numerics.views import View
from .._variance.samples import Sample
from .hypothesis import (
    Outcome,
    chi2_test,
    contrast_covariance,
    design_wald,
    score_doubt,
    wald_from_score,
)
from .sparseness import Doubt, Moments, pair_moments

_AMPLE = 10
"""With so many in every mirror pair, Bowker's statistic is chi-squared."""


def _is_large(n: Floats | None, dof: Indices) -> bool:
    """Whether the Wald statistic is as good as Bowker's."""
    return n is None or not np.any(~(n > 100 * dof))


def divergence(tables: Floats, lam: float = 1.0) -> Floats:
    """The Cressie–Read statistic: G² at λ = 0 and Bowker's at λ = 1."""
    return _Pairs.of(tables).divergence(lam)


class _Pairs(NamedTuple):
    """The mirror pairs: (groups, pairs)."""

    above: Floats
    below: Floats
    total: Floats

    @classmethod
    def of(cls, tables: Floats) -> _Pairs:
        above, below = mirror_pairs(tables)
        return cls(above, below, above + below)

    def divergence(self, lam: float) -> Floats:
        if lam == 1:
            gap = self.above - self.below
            return totals(ratio(gap * gap, self.total))
        parts = np.array(self[:2])
        log = np.log(np.where(parts > 0, ratio(2 * parts, self.total), 1.0))
        with np.errstate(over="ignore"):
            terms = log if abs(lam) < 1e-100 else np.expm1(lam * log) / lam
        return np.asarray(np.maximum(2 / (lam + 1) * (parts * terms).sum(axis=(0, 2)), 0))

    def test(self, lam: float, n: Floats | None = None) -> tuple[Floats, Indices, Doubt]:
        """An empty pair adds no degree of freedom. The moments are those given the totals."""
        filled = self.total > 0
        statistic, dof = self.divergence(lam), filled.sum(axis=1)
        if lam == 1 and _is_large(n, dof) and not np.any(filled & (self.total < _AMPLE)):
            sound = np.zeros(len(dof), bool)
            return statistic, dof, Doubt(sound, sound)
        if lam == 1:
            half = self.total.shape[1] - totals(np.reciprocal(np.maximum(self.total, 1.0)))
            null = Moments(dof.astype(float), half + half)
        else:
            null = Moments(*((x * filled).sum(axis=1) for x in pair_moments(self.total, lam)))
        return statistic, dof, score_doubt(statistic, dof, null, totals(self.total), n)


def power_divergence(sample: Sample, lam: float) -> Outcome:
    """The test of Cressie and Read (1984): at λ = 1 it is Bowker's (1948)."""
    return chi2_test(*_Pairs.of(sample.sums(View.CELLS)).test(lam))


def wald(sample: Sample) -> Outcome:
    """The Wald test of p_ij = p_ji."""
    if sample.is_multinomial:
        score, dof, judged = _Pairs.of(sample.sums(View.CELLS)).test(1.0, sample.n)
        return chi2_test(wald_from_score(score, sample.n), dof, judged)
    _, dof, judged = _Pairs.of(sample.counts()).test(1.0)
    above, below = mirror_cells(sample.n_categories)
    shares, covariance = flat(sample.shares(View.CELLS)), sample.covariance(View.CELLS)
    of_contrasts = contrast_covariance(covariance, above, below)
    found = design_wald(shares[:, above] - shares[:, below], of_contrasts, covariance, dof, sample)
    return found._replace(doubt=judged)
