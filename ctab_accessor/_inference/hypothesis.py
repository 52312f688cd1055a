"""The result of a hypothesis test, and the Wald test of several contrasts."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Indices, Mask, ratio
from .._numerics.distributions import chi2_tail, wald_tail
from .._numerics.linalg import whiten
from .._variance.estimates import Estimates
from .sparseness import Sparseness


class Outcome(NamedTuple):
    """A test in each group."""

    statistic: Floats
    dof: Indices
    p_value: Floats
    sparseness: Sparseness | None = None
    """Where a chi-squared p-value does not hold. None for an exact or simulated one."""
    simulated: Mask | None = None

    def columns(self) -> dict[str, Any]:
        """Return the fields by name, as a result shows them."""
        return self._asdict() | {"simulated": False if self.simulated is None else self.simulated}


def chi2_test(statistic: Floats, dof: Indices, sparseness: Sparseness | None) -> Outcome:
    """Return the outcome of a chi-squared test."""
    return Outcome(statistic, dof, chi2_tail(statistic, dof), sparseness)


def wald_from_score(score: Floats, n: Floats) -> Floats:
    """Return the multinomial Wald statistic X²/(1 − X²/n), from the score statistic X².

    It is NaN where the contrasts do not vary between respondents (Ireland, Ku and Kullback, 1969).
    """
    left = 1 - ratio(score, n)
    return score / np.where(left > 1e-9, left, np.nan)


def wald_test(estimates: Estimates, first: Indices, second: Indices, dof: Indices) -> Outcome:
    """Test that each group's estimates in the columns `first` equal those in `second`.

    The statistic is d′ V⁻ d, for the differences d and a generalised inverse of their covariance V.
    It is NaN where the rank of V is below `dof`, as in a group that lies in a few PSUs.
    """
    differences = estimates.differences(
        estimates.positions[:, first], estimates.positions[:, second]
    )
    covariance = np.nan_to_num(differences.within_groups())
    scale = 100 * np.nan_to_num(estimates.variance).max(axis=1)
    white, rank, _ = whiten(covariance, differences.value[..., None], scale)
    statistic = np.where(rank >= dof, (white**2).sum(axis=(1, 2)), np.nan)
    statistic = np.where(dof > 0, statistic, 0.0)
    return Outcome(statistic, dof, wald_tail(statistic, dof, differences.dof.min(axis=1)))
