"""One joint table, estimated from patterns of answers that are missing at random.

A pattern k fits some cells, which row k of A marks, and has the probability q = A p. The observed
information is A' diag(w/q²) A. It is also the sum of the squared scores, so the sandwich estimate
of a simple random sample is its inverse, and one formula serves every design.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Indices, ratio
from .._numerics.linalg import pivoted_factor
from .._numerics.mixture import information, maximise

_DENSE = 200_000
_FEW = 0.0333
_FLAT = 1e-7
"""A gradient with no more than this share outside the information's range is identified."""


class Response(NamedTuple):
    """How some linear functions of the table depend on the data."""

    influence: Floats
    """Of a respondent with each pattern: (patterns, functions)."""
    reach: Floats
    """How far each may lie from its value at another table that fits equally well."""
    unseen: Floats
    """The variance that is hidden because cells are estimated at zero."""


def _marks(codes: Indices, r: int) -> tuple[Any, Indices]:
    """A, on the cells that fit some pattern, and those cells."""
    from scipy.sparse import csr_array

    pattern, cell = np.arange(codes.shape[1]), np.zeros(codes.shape[1], np.intp)
    for answers in codes:
        lacking = answers[pattern] < 0
        copies = np.where(lacking, r, 1)
        guess = np.arange(copies.sum()) - (copies.cumsum() - copies).repeat(copies)
        pattern = pattern.repeat(copies)
        cell = cell.repeat(copies) * r + np.maximum(answers[pattern], 0) + guess
    cells, column = np.unique(cell, return_inverse=True)
    marks = csr_array((np.ones(len(cell)), (pattern, column)))
    return marks.toarray() if codes.shape[1] * len(cells) <= _DENSE else marks, cells


class Completion:
    """The fit to distinct patterns, (variables, patterns) with −1 for no answer."""

    def __init__(self, codes: Indices, weights: Floats, people: Floats, r: int) -> None:
        self.marks, self.cells = _marks(codes, r)
        self.weights, self.people = weights / weights.sum(), people
        self.answered = (codes >= 0).T @ (1 << np.arange(len(codes)))
        self.partial = float(people[(codes < 0).any(axis=0)].sum())
        self.shares, self.converged = maximise(self.marks, self.weights)
        self.q = self.marks @ self.shares
        self.support, self.zeros = np.flatnonzero(self.shares), np.flatnonzero(self.shares == 0)

    @cached_property
    def _factor(self) -> tuple[Floats, Indices, Floats, Floats]:
        """A regular part of the scaled information: its factor, cells and scale, and the rest."""
        from scipy.linalg import solve_triangular

        matrix = information(self.marks[:, self.support], self.weights / self.q**2)
        scale = matrix.diagonal() ** -0.5
        upper, order = pivoted_factor(scale[:, None] * matrix * scale)
        rank = len(upper)
        null = np.zeros((len(order), len(order) - rank))
        null[order[:rank]] = -solve_triangular(upper[:, :rank], upper[:, rank:])
        null[order[rank:], np.arange(null.shape[1])] = 1
        null *= (scale / np.sqrt(self.shares[self.support]))[:, None]
        basis = np.linalg.qr(null)[0] if null.size else null
        return upper[:, :rank], order[:rank], scale[order[:rank], None], basis

    @property
    def is_identified(self) -> bool:
        """Whether this is the only table that fits so well."""
        return not self._factor[3].size

    @property
    def zeros_matter(self) -> bool:
        """Whether more than a few respondents could be in the cells that are estimated at zero."""
        exposed = self.marks @ (self.shares == 0).astype(float) > 0
        return bool(self.weights[exposed].sum() > _FEW)

    @cached_property
    def _unseen_shares(self) -> Floats:
        """The share of all who may be in cells estimated at zero, for each pattern.

        A pattern is spread over its cells as its m donors are: those who fit it and answered
        something that it lacks. About 1/(m + 1) of it may be in cells that they happened to miss.
        """
        from scipy.sparse import csr_array

        kinds, kind = np.unique(self.answered, return_inverse=True)
        spread = csr_array((self.people / self.q, (kind, np.arange(len(kind))))) @ self.marks
        donors = (kinds & ~kinds[:, None] > 0).astype(float) @ spread * self.shares
        pattern, cell = self.marks.nonzero()
        found = np.bincount(pattern, donors[kind[pattern], cell], len(kind))
        return np.asarray(self.weights / (found + 1))

    def _unseen(self, gradients: Floats) -> Floats:
        if not len(self.zeros):
            return np.zeros(gradients.shape[1])
        marks, at_zero = self.marks[:, self.zeros], gradients[self.zeros]
        mean = self.marks @ (self.shares[:, None] * gradients) / self.q[:, None]
        count = (marks @ np.ones(len(self.zeros)))[:, None]
        squares = ratio(marks @ at_zero**2 - 2 * mean * (marks @ at_zero) + count * mean**2, count)
        return np.asarray(self._unseen_shares**2 @ squares)

    def respond(self, gradients: Floats) -> Response:
        """For gradients shaped (cells, functions)."""
        from scipy.linalg import cho_solve

        upper, regular, scale, null = self._factor
        gradients = gradients - self.shares @ gradients
        p, inside = self.shares[self.support, None], gradients[self.support]
        outside = null @ (null.T @ (np.sqrt(p) * inside)) / np.sqrt(p)
        free = np.abs(outside) * (np.abs(outside) > _FLAT * np.abs(inside).max(axis=0))
        solved = scale * cho_solve((upper, False), scale * (inside - outside)[regular])
        influence = self.marks[:, self.support[regular]] @ solved / self.q[:, None]
        reach = (p * (free > 0)).sum(axis=0) * free.max(axis=0) + (0 if self.converged else np.inf)
        return Response(influence, reach, self._unseen(gradients))
