"""What a test gives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Indices, ratio
from .._numerics.distributions import chi2_tail, wald_tail
from .._numerics.linalg import whiten
from .._variance.samples import Sample
from .sparseness import FEWEST, Doubt, Moments, doubt


class Outcome(NamedTuple):
    """A test in each group."""

    statistic: Floats
    dof: Indices
    p_value: Floats
    doubt: Doubt | None = None
    """Where the p-value rests on an approximation that fails."""


def score_doubt(
    score: Floats, dof: Indices, null: Moments, movers: Floats, n: Floats | None = None
) -> Doubt:
    """Judge a score test or, with n, the Wald test that is made from it."""
    return doubt(score, dof, null, movers < FEWEST, n)


def chi2_test(statistic: Floats, dof: Indices, judged: Doubt | None) -> Outcome:
    """The outcome of a chi-squared test."""
    return Outcome(statistic, dof, chi2_tail(statistic, dof), judged)


def wald_from_score(score: Floats, n: Floats) -> Floats:
    """W = X²/(1 − X²/n), where X² uses uncentred moments. NaN if the contrasts do not vary."""
    left = 1 - ratio(score, n)
    return score / np.where(left > 1e-9, left, np.nan)


def contrast_covariance(covariance: Floats, plus: Indices, minus: Indices) -> Floats:
    """The covariance of the differences x[plus] − x[minus]."""
    rows = covariance[:, plus] - covariance[:, minus]
    return np.asarray(rows[:, :, plus] - rows[:, :, minus])


def design_wald(
    contrasts: Floats, covariance: Floats, source: Floats, dof: Indices, sample: Sample
) -> Outcome:
    """Test that contrasts are zero. `source` is the covariance that theirs was made from.

    The statistic is NaN where the design gives fewer independent deviations than the `dof`
    constraints need, as in a group that lies in a few PSUs.
    """
    scale = 100 * np.nan_to_num(np.einsum("gii->gi", source)).max(axis=1)
    white, rank, _ = whiten(np.nan_to_num(covariance), contrasts[..., None], scale)
    statistic = np.where(rank >= dof, (white**2).sum(axis=(1, 2)), np.nan)
    statistic = np.where(dof > 0, statistic, 0.0)
    p_value = wald_tail(statistic, dof, sample.design_dof)
    return Outcome(statistic, dof, p_value)
