"""Chi-squared tests of symmetry in square tables."""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Floats, Indices, mirror_cells, mirror_pairs, ratio, totals
from .._statistic import View
from .._variance.sample import Sample
from .hypothesis import Outcome, chi2_test, wald_from_score, wald_test
from .sparseness import Moments, Sparseness, judge_sparseness, pair_moments
from .tuning import FEWEST

_AMPLE = 10
"""With so many observations in every mirror pair, Bowker's statistic is chi-squared."""


def divergence(tables: Floats, lam: float = 1.0) -> Floats:
    """Return the Cressie–Read statistic for symmetry: G² at λ = 0, and Bowker's at λ = 1."""
    return _divergence(*mirror_pairs(tables), lam)


def _divergence(above: Floats, below: Floats, lam: float) -> Floats:
    total = above + below
    if lam == 1:
        return totals(ratio((above - below) ** 2, total))
    parts = np.array([above, below])
    if lam <= -1:
        return _reversed_divergence(parts, lam)
    log = np.log(np.where(parts > 0, ratio(2 * parts, total), 1.0))
    with np.errstate(over="ignore"):
        terms = log if abs(lam) < 1e-100 else np.expm1(lam * log) / lam
    return np.asarray(np.maximum(2 / (lam + 1) * (parts * terms).sum(axis=(0, 2)), 0))


def _reversed_divergence(parts: Floats, lam: float) -> Floats:
    """For λ ≤ −1, that of degree −1 − λ of the fitted counts from the observed: infinite at a 0."""
    fitted = np.broadcast_to(parts.mean(axis=0), parts.shape)
    with np.errstate(over="ignore"):
        log = np.log(np.where(fitted > 0, ratio(fitted, parts, np.inf), 1.0))
        terms = log if lam == -1 else np.expm1((-1 - lam) * log) / (-1 - lam)
    return np.asarray(np.maximum(-2 / lam * (fitted * terms).sum(axis=(0, 2)), 0))


def _score_test(
    tables: Floats, lam: float, n: Floats | None = None
) -> tuple[Floats, Indices, Sparseness]:
    """Return the statistic, its degrees of freedom, and where the table is too sparse for it.

    An empty mirror pair adds no degree of freedom. The null moments are conditional on the pairs'
    totals. With `n`, the sparseness is judged for the Wald test.
    """
    above, below = mirror_pairs(tables)
    total = above + below
    filled = total > 0
    statistic = _divergence(above, below, lam)
    dof = filled.sum(axis=1)
    if lam <= -1:  # an empty cell makes the statistic infinite, so it has no moments
        is_sparse = (filled & ((total < 4 * _AMPLE) | (above * below == 0))).any(axis=1)
        return statistic, dof, Sparseness(is_sparse, is_sparse)
    is_large = n is None or (n > 100 * dof).all()
    if lam == 1 and is_large and not (filled & (total < _AMPLE)).any():
        return statistic, dof, Sparseness(*np.zeros((2, len(dof)), bool))
    if lam == 1:  # a pair of m observations adds the variance 2(1 − 1/m)
        null = Moments(dof.astype(float), 2 * totals(1 - 1 / np.maximum(total, 1.0)))
    else:
        null = Moments(*((x * filled).sum(axis=1) for x in pair_moments(total, lam)))
    return statistic, dof, judge_sparseness(statistic, dof, null, totals(total) < FEWEST, n)


def power_divergence_test(sample: Sample, lam: float) -> Outcome:
    """Run the test of Cressie and Read (1984), which at λ = 1 is Bowker's (1948)."""
    return chi2_test(*_score_test(sample.sums(View.CELLS), lam))


def wald_symmetry_test(sample: Sample) -> Outcome:
    """Run the Wald test of p_ij = p_ji."""
    if sample.variance.is_multinomial:  # where it has a closed form
        score, dof, sparseness = _score_test(sample.sums(View.CELLS), 1.0, sample.n)
        return chi2_test(wald_from_score(score, sample.n), dof, sparseness)
    _, dof, sparseness = _score_test(sample.counts(), 1.0)
    above, below = mirror_cells(sample.n_categories)
    test = wald_test(sample.proportions(View.CELLS), above, below, dof)
    return test._replace(sparseness=sparseness)
