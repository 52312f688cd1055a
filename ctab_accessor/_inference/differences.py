"""Intervals and tests for the difference between two estimates whose own intervals are skewed.

The limits are recovered from the estimates' 95% limits (Zou and Donner, 2008). At other levels,
the distance to a limit is a quadratic in the critical value that starts as the Wald margin does.
So the test has a closed form, and it rejects exactly when the interval leaves out zero.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, ratio


class Reach(NamedTuple):
    """The distance from a difference to one of its limits: z·slope + z²·bend."""

    slope: Floats
    bend: Floats

    @classmethod
    def of(
        cls,
        std_error: Floats,
        own: Floats,
        other: Floats,
        correlation: Floats | float,
        critical: Floats | float,
    ) -> Reach:
        """From each estimate's distance to the limit that matters, at the critical value."""
        distance = np.sqrt(np.maximum(own**2 + other**2 - 2 * correlation * own * other, 0))
        slope = np.minimum(std_error, distance / critical)
        return cls(slope, (distance / critical - slope) / critical)

    def at(self, critical: Floats | float) -> Floats:
        """The distance at a critical value."""
        return np.asarray(critical * (self.slope + critical * self.bend))

    def critical(self, distance: Floats) -> Floats:
        """The critical value at which the limit is this far away."""
        root = np.sqrt(self.slope**2 + 4 * np.maximum(self.bend, 0) * distance)
        return ratio(2 * distance, self.slope + root, np.nan)
