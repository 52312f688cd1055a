"""Confidence limits for the difference between two estimates whose own intervals are skewed.

This is the method of variance estimates recovery, or MOVER (Zou and Donner, 2008), applied to the
estimates' 95% limits. At other levels, the distance to a limit is taken to be quadratic in the
critical value. So the test has a closed form, and rejects exactly when the interval excludes zero.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, ratio


class MoverDistance(NamedTuple):
    """The distance from a difference to one of its limits: z·linear + z²·quadratic."""

    linear: Floats
    quadratic: Floats

    @classmethod
    def of(
        cls,
        std_error: Floats,
        own: Floats,
        other: Floats,
        correlation: Floats | float,
        critical: Floats,
    ) -> MoverDistance:
        """Combine each estimate's distance to its relevant limit, at one critical value."""
        distance = np.sqrt(np.maximum(own**2 + other**2 - 2 * correlation * own * other, 0))
        linear = np.minimum(std_error, distance / critical)
        return cls(linear, (distance / critical - linear) / critical)

    def at(self, critical: Floats) -> Floats:
        """Return the distance at a critical value."""
        return np.asarray(critical * (self.linear + critical * self.quadratic))

    def critical(self, distance: Floats) -> Floats:
        """Return the critical value at which the limit is this far away."""
        root = np.sqrt(self.linear**2 + 4 * np.maximum(self.quadratic, 0) * distance)
        return ratio(2 * distance, self.linear + root, np.nan)
