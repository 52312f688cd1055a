"""The summaries of a table that a statistic can depend on: its cells, or only its margins.

Each is a linear map from the cells, and most are made of *faces*: the marginal tables of sets of
variables. A statistic that needs only margins never makes a caller build the r^T table.
"""

from __future__ import annotations

import math
from enum import Enum
from itertools import combinations

import numpy as np

from .arrays import Array, Floats


class View(Enum):
    """Which marginal tables a statistic reads."""

    CELLS = 0
    """The table itself: (groups, r, ..., r)."""
    MARGINS = 1
    """The one-way margins: (groups, T, r)."""
    PAIRS = 2
    """The two-way margins, for s < t: (groups, T(T − 1)/2, r, r)."""
    VALUES = 3
    """Of ratings: the pairs of a subject's ratings, weighted so that each rating counts once."""
    SUBJECTS = 4
    """Of ratings: those pairs, so that each subject counts once, and a row of the mean shares."""
    RATERS = 5
    """Of ratings: the same, and then a row for each rater's margin."""

    @property
    def is_of_ratings(self) -> bool:
        """Whether it is defined for subjects that lack some ratings. Such a view has no faces."""
        return self.value > 2

    def faces(self, variables: int) -> list[tuple[int, ...]]:
        """The variables of each marginal table."""
        return list(combinations(range(variables), self.value or variables))

    def shape(self, variables: int, categories: int) -> tuple[int, ...]:
        """The shape of one table's view."""
        if self is View.CELLS:
            return (categories,) * variables
        if self.is_of_ratings:
            more = {View.VALUES: 0, View.SUBJECTS: 1, View.RATERS: 1 + variables}[self]
            return categories + more, categories
        return (math.comb(variables, self.value), *[categories] * self.value)

    def of(self, tables: Array) -> Floats:
        """The view of dense tables."""
        if self is View.CELLS:
            return tables
        if self is View.PAIRS and tables.ndim == 3:
            return tables[:, None]
        axes = list(range(tables.ndim))
        faces = self.faces(tables.ndim - 1)
        return np.stack([np.einsum(tables, axes, [0, *(v + 1 for v in f)]) for f in faces], axis=1)

    def to_cells(self, gradient: Floats, variables: int) -> Floats:
        """Turn a gradient in this view into the gradient in the cells."""
        if self is View.CELLS:
            return gradient
        r = gradient.shape[-1]
        cells = np.zeros((len(gradient),) + (r,) * variables)
        for k, face in enumerate(self.faces(variables)):
            cells += gradient[:, k].reshape(-1, *(r if v in face else 1 for v in range(variables)))
        return cells
