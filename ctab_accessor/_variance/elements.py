"""Leave out one weighted respondent at a time, in a sample too large for the literal jackknife.

The others are not scaled up, so a deletion changes only the respondent's own cells. What that
leaves out is the same for a whole stratum, and the design subtracts it. The two agree to the
second order. Nothing here depends on the order of the rows, or on how they are partitioned.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import BLOCK, Floats, Indices, less, ratio
from .._progress import pulse
from .._statistic import Measure
from .records import Records

MOST_LITERAL = 20_000
"""Up to this many respondents, the jackknife under weights is the literal one."""
SHORT = 4
"""With so few items, those who gave the same answers are left out as one, at a typical weight. That
needs only the sums of their weights and of their squares, which merged rows keep."""
MOST_DELETED = 1e8
"""In a larger sample, one respondent moves a measure by little more than rounding error."""
_MOST_CELLS = 1024
"""Recomputing a larger table for each of its cells is slow, and its sums are large enough for
the second-order expansion that the jackknife approximates."""


def is_too_large(measure: Measure, records: Records) -> bool:
    """Whether recomputing the measure for each row would take too long."""
    return not measure.without_each and math.prod(records.shape(measure.view)) > _MOST_CELLS


def without_each(measure: Measure, sums: Floats, records: Records, amounts: Floats) -> Floats:
    """The measure when each row in turn loses an amount."""
    values = np.empty(len(amounts))
    step = max(8 * BLOCK, sums.size) if measure.without_each else max(1, BLOCK // sums[0].size)
    for start in range(0, len(amounts), step):
        pulse()
        rows = slice(start, start + step)
        part = records.take(rows)
        if measure.without_each:
            values[rows] = measure.without_each(sums, part, amounts[rows])
        else:
            alone = replace(part, group=np.arange(len(part)), n_groups=len(part))
            left = less(sums[part.group], alone.sums(measure.view, amounts[rows]))
            values[rows] = measure(left).value
    return values


def _alike(records: Records) -> tuple[Indices, Indices]:
    """The first row with each group and pattern of answers, and which of them each row is like."""
    shape = records.n_groups, *[records.n_categories] * records.n_variables
    if records.n_variables > SHORT or math.prod(shape) > 2**62:
        return np.arange(len(records)), np.arange(len(records))
    cell = np.ravel_multi_index((records.group, *records.codes), shape)
    _, first, kind = np.unique(cell, return_index=True, return_inverse=True)
    return first, kind


class Whole(NamedTuple):
    """A measure in the whole sample."""

    measure: Measure
    sums: Floats
    mass: Floats
    value: Floats
    gradient: Floats

    def deleted(self, records: Records, weights: Floats, people: Floats) -> tuple[Floats, Floats]:
        """For each row: what stands in for its gradient, and its changes beyond the linear ones."""
        squares, (first, kind) = ratio(weights**2, people), _alike(records)
        kinds, total = records.take(first), np.bincount(kind, weights, len(first))
        mass = self.mass[kinds.group]
        typical = ratio(np.bincount(kind, squares, len(first)), total)
        amounts = np.minimum(np.maximum(typical, mass / MOST_DELETED), total)
        values = without_each(self.measure, self.sums, kinds, amounts)
        slope = ratio(np.where(amounts > 0, self.value[kinds.group] - values, 0.0), amounts)
        bend = ratio(ratio(kinds.look_up(self.measure.view, self.gradient), mass) - slope, amounts)
        return (slope * mass)[kind], bend[kind] * squares
