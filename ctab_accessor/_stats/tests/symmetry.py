"""Tests of symmetry in square tables."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Floats, Indices, flat, mirror_pairs, pairs_of, ratio
from ..numerics.views import View
from ..sampling.samples import Sample
from .outcome import Outcome, chi2_test
from .wald import contrast_covariance, design_wald, wald_from_score


def _bowker(sample: Sample) -> tuple[Floats, Indices]:
    above, below = mirror_pairs(sample.sums(View.CELLS))
    discordant = above + below
    terms = (above - below) ** 2 / np.where(discordant > 0, discordant, 1.0)
    return terms.sum(axis=1), np.count_nonzero(discordant, axis=1)


def bowker(sample: Sample) -> Outcome:
    """Bowker's (1948) test. An empty mirror pair adds no degree of freedom."""
    return chi2_test(*_bowker(sample))


def power_divergence(sample: Sample, lam: float) -> Outcome:
    """The Cressie–Read statistic: G² at λ = 0 and Bowker's at λ = 1."""
    parts = np.array(mirror_pairs(sample.sums(View.CELLS)))
    discordant = parts.sum(axis=0)
    log = np.log(np.where(parts > 0, ratio(2 * parts, discordant), 1.0))
    with np.errstate(over="ignore"):
        terms = log if abs(lam) < 1e-100 else np.expm1(lam * log) / lam
    statistic = 2 / (lam + 1) * (parts * terms).sum(axis=(0, 2))
    return chi2_test(np.maximum(statistic, 0), np.count_nonzero(discordant, axis=1))


def mirror_positions(r: int) -> tuple[Indices, Indices]:
    """The flat positions of the cells (i, j) and (j, i), for i < j."""
    i, j = pairs_of(r)
    return i * r + j, j * r + i


def wald(sample: Sample) -> Outcome:
    """The Wald test of p_ij = p_ji."""
    score, dof = _bowker(sample)
    if not sample.has_design:
        return chi2_test(wald_from_score(score, sample.n), dof)
    above, below = mirror_positions(sample.n_categories)
    shares, covariance = flat(sample.shares(View.CELLS)), sample.covariance(View.CELLS)
    of_contrasts = contrast_covariance(covariance, above, below)
    return design_wald(shares[:, above] - shares[:, below], of_contrasts, covariance, dof, sample)
