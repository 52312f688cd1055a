"""What a test gives."""

from __future__ import annotations

from typing import NamedTuple

from ..numerics.arrays import Floats, Indices
from ..numerics.tails import chi2_tail


class Outcome(NamedTuple):
    """A test in each group."""

    statistic: Floats
    dof: Indices
    p_value: Floats


def chi2_test(statistic: Floats, dof: Indices) -> Outcome:
    """The outcome of a chi-squared test."""
    return Outcome(statistic, dof, chi2_tail(statistic, dof))
