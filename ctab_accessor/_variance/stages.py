"""The stages of a survey design: units that are drawn within parents."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Indices, Mask, ratio


class Term(NamedTuple):
    """One term of a variance: Σ factor · (the total of a unit)²."""

    unit: Indices
    """The unit of each row, in ascending order."""
    factor: Floats
    """The factor of each unit."""


@dataclass(frozen=True)
class Stage:
    """Units within parents, such as PSUs within strata.

    The variance of a total is Σ_h c_h (Σ_i z_hi² − (Σ_i z_hi)²/n_h). Rows that are left out or in
    another group have z = 0, and count only through c_h and n_h.
    """

    unit: Indices
    """The unit of each row."""
    parent: Indices
    """The parent of each unit, in ascending order."""
    copies: Floats
    """How many identical units each one stands for."""
    factor: Floats
    """c_h, for each parent."""
    centred: Mask
    """Whether a parent's units are measured from their own mean, and not from zero."""
    of_elements: bool = False
    """Whether the units are respondents."""

    @property
    def sizes(self) -> Floats:
        """n_h."""
        return np.asarray(np.bincount(self.parent, self.copies, len(self.factor)))

    def of_rows(self, rows: Indices) -> Stage:
        """The same stage, for some of the rows."""
        return replace(self, unit=self.unit[rows])

    def terms(self) -> tuple[Term, Term]:
        """The term of the units, and the negative one of their parents."""
        centring = ratio(self.factor * self.centred, self.sizes)
        return (
            Term(self.unit, ratio(self.factor[self.parent], self.copies)),
            Term(self.parent[self.unit], -centring),
        )


class Deletions(NamedTuple):
    """The replicates of a jackknife: each leaves out a part of a parent and scales up the rest."""

    of_row: Indices
    parent: Indices
    share: Floats
    """The share of its rows' weight that a replicate leaves out."""
    growth: Floats
    """By how much the rest of the parent grows."""
    factor: Floats


def _scrambled(count: int) -> Indices:
    """A fixed hash of 0, 1, ..., so that the order of the rows does not balance the parts."""
    x = np.arange(1, count + 1, dtype=np.uint64)
    for _ in range(2):
        x *= np.uint64(0x9E3779B97F4A7C15)
        x ^= x >> np.uint64(29)
    return (x >> np.uint64(1)).astype(np.int64)


def deletions(stage: Stage, most: int) -> Deletions:
    """One replicate a unit. Past about `most`, large parents have their units merged into parts."""
    sizes, units = stage.sizes, len(stage.parent)
    parts, first = max(16, most // len(sizes)), np.searchsorted(stage.parent, stage.parent)
    merged = (sizes > 2 * parts) & (units > most) & (stage.copies <= 1).all()
    key = np.where(merged[stage.parent], first + _scrambled(units) % parts, np.arange(units))
    _, example, part = np.unique(key, return_index=True, return_inverse=True)
    parent, copies = stage.parent[example], np.bincount(part, stage.copies) * 1.0
    left_out = np.where(merged[parent], copies, 1.0)
    repeats, n = copies / left_out, sizes[parent]
    count = np.bincount(parent, repeats, len(sizes))[parent]
    factor = stage.factor[parent] * repeats * ratio((n - 1) * (n - left_out), n * left_out * count)
    centred = stage.centred[parent]
    return Deletions(
        part[stage.unit],
        parent,
        ratio(1.0, repeats),
        ratio(left_out, n - left_out) * centred,
        np.where(centred, factor, stage.factor[parent]),
    )
