"""The constraints of a marginal cumulative logit model, one for each cut between categories."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._numerics.arrays import Floats, Indices, ratio
from .._numerics.mirror_sets import coordinates


class Cuts:
    """The cumulative margins of an r^T table, with or without the cells where all answers agree.

    `anchors` names for each variable the one that it is a shift of, which may be itself. Each
    such link has a τ, and a constraint at every cut between its anchor X and its variable Y.
    `ranges` has the lowest and the highest category that each variable may take.
    """

    def __init__(
        self, r: int, anchors: Sequence[int], *, conditional: bool, ranges: Indices | None = None
    ) -> None:
        codes = coordinates(r, len(anchors))
        cut = np.arange(r - 1)
        kept = (codes != codes[0]).any(axis=0) | (not conditional)
        if ranges is not None:
            kept &= ((ranges[0, :, None] <= codes) & (codes <= ranges[1, :, None])).all(axis=0)
        self.cells = np.flatnonzero(kept)
        below = codes[:, None, self.cells] <= cut[:, None]
        self.marks = below.reshape(len(anchors) * (r - 1), len(self.cells)).astype(float)
        self.features = np.concatenate([self.marks, np.ones_like(self.marks[:1])])
        self.linked = np.flatnonzero(np.arange(len(anchors)) != anchors)
        self.link = np.arange(len(self.linked)).repeat(r - 1)
        self.first, self.second = (
            (variables[:, None] * (r - 1) + cut).ravel()
            for variables in (np.array(anchors)[self.linked], self.linked)
        )
        self.anchored = np.setdiff1d(np.arange(len(self.marks)), self.second)
        self.of_anchor = (self.anchored[:, None] == self.first).astype(float)
        self.of_link = np.eye(len(self.linked))[:, self.link]

    def margins(self, shares: Floats) -> tuple[Floats, Floats]:
        """Return the cumulative probabilities X and Y of each constraint."""
        every = shares @ self.marks.T
        return every[:, self.first], every[:, self.second]

    def tau(self, shares: Floats) -> Floats:
        """Return the τ that makes the constraints of each link sum to zero."""
        x, y = self.margins(shares)
        return ratio((x - y) @ self.of_link.T, (x + y - 2 * x * y) @ self.of_link.T)

    def violation(self, shares: Floats, tau: Floats) -> Floats:
        """Return the value of each constraint, which is zero at a fit."""
        x, y = self.margins(shares)
        return np.asarray(x - y - tau[:, self.link] * (x + y - 2 * x * y))

    def linearise(self, shares: Floats, tau: Floats) -> tuple[Floats, Floats, Floats]:
        """The constraints, their centred Jacobian in the shares, and minus their slope in τ."""
        (x, y) = self.margins(shares)
        own = tau[:, self.link]
        of_x = 1 - own * (1 - 2 * y)
        of_y = -1 - own * (1 - 2 * x)
        in_x = self.marks[self.first]
        in_y = self.marks[self.second]
        rows = of_x[..., None] * (in_x - x[..., None]) + of_y[..., None] * (in_y - y[..., None])
        return self.violation(shares, tau), rows, x + y - 2 * x * y
