"""Random numbers that do not depend on how a batch is cut into blocks or chunks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Indices


class Draws(NamedTuple):
    """How many tables to simulate for each group, and from which seed."""

    number: int
    seed: int

    def streams(self, groups: Indices) -> list[np.random.Generator]:
        """A generator for each group, by its position in the whole batch."""
        return [np.random.default_rng([self.seed, group]) for group in groups.tolist()]
