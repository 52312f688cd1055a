"""The estimates of a measure in samples from given tables."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._progress import pulse
from ..measures.evaluation import Measure
from ..numerics.arrays import Floats, Indices, tables_first
from ..numerics.draws import Draws
from ..numerics.random_counts import Hypercube, multinomial
from ..sampling.samples import BLOCK

_POISSON = 40
"""From this n the counts are Poisson, which adds the share 1/n to a measure's variance."""


def _few_at_a_time(groups: Indices, size: int) -> Iterator[Indices]:
    return (groups[first : first + size] for first in range(0, len(groups), size))


class Simulator:
    """Samples of each group's size. A group's draws depend only on the seed and its position."""

    def __init__(self, measure: Measure, n: Indices, draws: Draws, positions: Indices) -> None:
        self.measure, self.n = measure, n
        self.streams, self.shared = draws.streams(positions), draws.shared()

    def _counts(self, cells: Floats, draws: int) -> Iterator[tuple[Indices, Floats]]:
        """A few groups at a time, and their counts: (cells, groups, points, draws)."""
        together, large = max(1, BLOCK // (cells[0].size * draws)), self.n >= _POISSON
        cube = Hypercube(self.shared, cells.shape[2], draws)
        for some in _few_at_a_time(np.flatnonzero(large), together):
            means = cells[some].transpose(2, 0, 1) * self.n[some, None]
            yield some, cube.counts(means, [self.streams[k] for k in some])
        for some in _few_at_a_time(np.flatnonzero(~large), together):
            each = [multinomial(self.streams[k], self.n[k], cells[k].T, draws) for k in some]
            yield some, np.stack(each, axis=1, dtype=float)

    def estimates(self, tables: Floats, draws: int) -> Floats:
        """From shares shaped (groups, points, r, ..., r): (groups, points, draws)."""
        cells = tables.reshape(*tables.shape[:2], -1)
        step, found = max(1, 16 * BLOCK // cells[0].size), np.empty((*tables.shape[:2], draws))
        for done in range(0, draws, step):
            for some, counts in self._counts(cells, min(step, draws - done)):
                pulse()
                drawn = tables_first(counts.reshape(*tables.shape[2:], -1))
                values = self.measure(self.measure.view.of(drawn)).value
                found[some, :, done : done + step] = values.reshape(counts.shape[1:])
        return found
