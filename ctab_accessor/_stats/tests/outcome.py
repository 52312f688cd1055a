"""What a test gives."""

from __future__ import annotations

from typing import NamedTuple

from ..numerics.arrays import Floats, Indices
from ..numerics.sparseness import FEWEST, Doubt, Moments, doubt
from ..numerics.tails import chi2_tail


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
