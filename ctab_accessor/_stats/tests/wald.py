"""Wald statistics for differences between shares."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Floats, Indices, ratio
from ..numerics.linalg import whiten
from ..numerics.tails import wald_tail
from ..sampling.samples import Sample
from .outcome import Outcome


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
