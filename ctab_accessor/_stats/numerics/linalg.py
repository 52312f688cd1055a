"""Batched linear algebra for positive semi-definite matrices of any rank."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Array

_DEPENDENT = 1e-10  # a pivot that shrank by this much belongs to a dependent row
_ROUNDING = 1e-14


class Whitened(NamedTuple):
    """Right-hand sides B, transformed by the triangular factor of a matrix M."""

    white: Array
    """W, with W'W = B' M⁻ B for a generalised inverse M⁻."""
    outside: Array
    """The products of B with the null vectors of M: zero where B is in the range of M."""
    rank: Array


def whiten(matrices: Array, right: Array | None = None, scale: Array | None = None) -> Whitened:
    """Eliminate as Cholesky's method does, passing over dependent rows.

    LAPACK's batched routines either stop at the first singular matrix or, as `eigh`, cost
    several times as much on small ones. `right` is the identity by default. `scale` is the size
    of the numbers whose differences the matrices hold, below which a pivot is rounding error.
    """
    count, size = matrices.shape[:2]
    right = np.eye(size)[None] if right is None else right
    work = np.empty((size, size + right.shape[2], count))
    work[:, :size] = matrices.transpose(1, 2, 0)
    work[:, size:] = right.transpose(1, 2, 0)
    diagonal = work[np.arange(size), np.arange(size)]
    scale = diagonal.max(axis=0, initial=0.0) if scale is None else scale
    floor = np.maximum(_DEPENDENT * diagonal, _ROUNDING * scale)
    weights = np.empty((size, 1, count))
    for j in range(size):
        weights[j] = np.where(work[j, j] > floor[j], work[j, j], np.inf) ** -0.5
        row = work[j, j + 1 :] * weights[j]
        work[j + 1 :, j + 1 :] -= row[: size - j - 1, None] * row
    reduced, dependent = work[:, size:], weights == 0
    return Whitened(
        (reduced * weights).transpose(2, 0, 1),
        (reduced * dependent).transpose(2, 0, 1),
        size - dependent.sum(axis=(0, 1)),
    )


def gram(rows: Array, weights: Array) -> Array:
    """A diag(w) A' for each table's weights. The rows A are shared, or one set a table."""
    size, cells = rows.shape[-2:]
    if rows.ndim == 2 and len(weights) > size and size * size * cells <= 2**20:
        # One large product is far quicker than many small ones.
        products = (rows[:, None] * rows).reshape(size * size, cells)
        result: Array = (weights @ products.T).reshape(len(weights), size, size)
    else:
        result = (rows * weights[:, None]) @ rows.swapaxes(-1, -2)
    return result


def ridge_solve(matrices: Array, vectors: Array, floor: float = 0.0) -> Array:
    """Solve consistent systems that may be singular, by a ridge at the level of rounding."""
    index = np.arange(matrices.shape[-1])
    diagonal = matrices[:, index, index]
    ridged = matrices.copy()
    ridged[:, index, index] = np.where(diagonal > 0, diagonal * (1 + 1e-13) + floor, 1.0)
    return solve(ridged, vectors)


def solve(matrices: Array, vectors: Array) -> Array:
    """Solve each system, with NaN for one that is singular or not finite."""
    try:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    except np.linalg.LinAlgError:
        with np.errstate(all="ignore"):
            regular = np.isfinite(np.linalg.slogdet(matrices)[1])
        result = np.full(vectors.shape, np.nan)
        result[regular] = np.linalg.solve(matrices[regular], vectors[regular, :, None])[..., 0]
        return result
