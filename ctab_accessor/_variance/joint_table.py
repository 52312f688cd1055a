"""The maximum likelihood estimate of a joint table, from answers that are missing at random.

A pattern of answers is compatible with some cells, which its row of the incidence matrix A marks.
So the patterns have the probabilities q = A p, and with w their observed proportions the observed
information is A′ diag(w/q²) A (Little and Rubin, 2019, chapter 13). That is also the sum of the
squared scores, so one sandwich formula serves every design.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Indices, ratio
from .._numerics.linalg import pivoted_factor
from .._numerics.mixture import information, maximise

_DENSE = 200_000
"""Up to this many entries, the incidence matrix is held dense."""
_FEW = 0.0333
"""Cells estimated at zero matter if more than this share of the respondents could be in them."""
_FLAT = 1e-7
"""A function is identified if no more than this share of its gradient is in the null space."""


class Sensitivity(NamedTuple):
    """How some linear functions of the table depend on the data."""

    influence: Floats
    """The influence value of a respondent with each pattern: (patterns, functions)."""
    ambiguity: Floats
    """How far each function can move among the tables that fit the data equally well."""
    unobserved: Floats
    """The variance that the influence values miss, because some cells are estimated at zero."""


def _incidence(codes: Indices, r: int) -> tuple[Any, Indices]:
    """Return the incidence matrix on the cells that some pattern allows, and those cells."""
    from scipy.sparse import csr_array

    pattern = np.arange(codes.shape[1])
    cell = np.zeros(codes.shape[1], np.intp)
    for answers in codes:
        lacking = answers[pattern] < 0
        copies = np.where(lacking, r, 1)
        guess = np.arange(copies.sum()) - (copies.cumsum() - copies).repeat(copies)
        pattern = pattern.repeat(copies)
        cell = cell.repeat(copies) * r + np.maximum(answers[pattern], 0) + guess
    cells, column = np.unique(cell, return_inverse=True)
    incidence = csr_array((np.ones(len(cell)), (pattern, column)))
    return incidence.toarray() if codes.shape[1] * len(cells) <= _DENSE else incidence, cells


class JointTable:
    """The fit to one group's distinct patterns: (variables, patterns), with −1 for no answer."""

    def __init__(self, codes: Indices, weights: Floats, counts: Floats, r: int) -> None:
        self.incidence, self.cells = _incidence(codes, r)
        self.weights = weights / weights.sum()
        self.counts = counts
        self.answered = (codes >= 0).T @ (1 << np.arange(len(codes)))
        self.partial = float(counts[(codes < 0).any(axis=0)].sum())
        self.shares, self.converged = maximise(self.incidence, self.weights)
        self.q = self.incidence @ self.shares
        self.support = np.flatnonzero(self.shares)
        self.zeros = np.flatnonzero(self.shares == 0)

    @cached_property
    def _factor(self) -> tuple[Floats, Indices, Floats, Floats]:
        """The pivoted Cholesky factor of the scaled information.

        Returns the factor of a nonsingular submatrix, that submatrix's cells and their scale, and
        an orthonormal basis of the null space.
        """
        from scipy.linalg import solve_triangular

        matrix = information(self.incidence[:, self.support], self.weights / self.q**2)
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
        """Whether the maximum of the likelihood is unique."""
        return not self._factor[3].size

    @property
    def zeros_matter(self) -> bool:
        """Whether more than a few respondents could be in the cells that are estimated at zero."""
        exposed = self.incidence @ (self.shares == 0).astype(float) > 0
        return bool(self.weights[exposed].sum() > _FEW)

    @cached_property
    def _unobserved_shares(self) -> Floats:
        """For each pattern, the share of the sample that may be in cells estimated at zero.

        A pattern is spread over its cells as its m donors are: those who match it and answered
        something that it lacks. About 1/(m + 1) of it may be in cells that the donors happened to
        miss.
        """
        from scipy.sparse import csr_array

        kinds, kind = np.unique(self.answered, return_inverse=True)
        spread = csr_array((self.counts / self.q, (kind, np.arange(len(kind))))) @ self.incidence
        donors = (kinds & ~kinds[:, None] > 0).astype(float) @ spread * self.shares
        pattern, cell = self.incidence.nonzero()
        found = np.bincount(pattern, donors[kind[pattern], cell], len(kind))
        return np.asarray(self.weights / (found + 1))

    def _unobserved(self, gradients: Floats) -> Floats:
        if not len(self.zeros):
            return np.zeros(gradients.shape[1])
        incidence = self.incidence[:, self.zeros]
        at_zero = gradients[self.zeros]
        mean = self.incidence @ (self.shares[:, None] * gradients) / self.q[:, None]
        count = (incidence @ np.ones(len(self.zeros)))[:, None]
        squares = ratio(
            incidence @ at_zero**2 - 2 * mean * (incidence @ at_zero) + count * mean**2, count
        )
        return np.asarray(self._unobserved_shares**2 @ squares)

    def sensitivity(self, gradients: Floats) -> Sensitivity:
        """Return the sensitivity of the functions with these gradients: (cells, functions)."""
        from scipy.linalg import cho_solve

        upper, regular, scale, null = self._factor
        gradients = gradients - self.shares @ gradients
        p = self.shares[self.support, None]
        inside = gradients[self.support]
        outside = null @ (null.T @ (np.sqrt(p) * inside)) / np.sqrt(p)
        free = np.abs(outside) * (np.abs(outside) > _FLAT * np.abs(inside).max(axis=0))
        solved = scale * cho_solve((upper, False), scale * (inside - outside)[regular])
        influence = self.incidence[:, self.support[regular]] @ solved / self.q[:, None]
        ambiguity = (p * (free > 0)).sum(axis=0) * free.max(axis=0) + (
            0 if self.converged else np.inf
        )
        return Sensitivity(influence, ambiguity, self._unobserved(gradients))
