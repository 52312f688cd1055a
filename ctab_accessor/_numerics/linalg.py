"""Batched linear algebra for positive semi-definite matrices of any rank."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._progress import pulse
from .arrays import Floats, Indices, ratio

_DEPENDENT = 1e-13
"""Times the size: the rounding error of a pivot, relative to its row's diagonal entry."""
_DEPENDENT_IN_LAPACK = 1e-10
"""The same, relative to the largest diagonal entry, for the sizes that LAPACK is used on."""
_ROUNDING = 1e-14
"""The rounding error of an entry, relative to the numbers that it is a difference of."""
_RIDGE = 1e-13
"""Keeps a singular system solvable, and moves a regular one's solution by rounding error only."""


class Whitened(NamedTuple):
    """Right-hand sides B, transformed by a factor L of a matrix M = L'L."""

    white: Floats
    """W, with W'W = B' M⁻ B for a generalised inverse M⁻."""
    rank: Indices
    factor: Floats
    """L, with a row of zeros for each dimension that M lacks."""

    def outside(self, right: Floats) -> Floats:
        """Return the part of B outside the range of M: a column of zeros where B lies within it."""
        return np.asarray(right - self.factor.swapaxes(1, 2) @ self.white)


def whiten(matrices: Floats, right: Floats | None = None, scale: Floats | None = None) -> Whitened:
    """Cholesky's method with diagonal pivoting (Higham, 1990), which reveals the rank.

    Each step takes the pivot that stands highest above its own rounding error, and the steps end
    when none does. Without pivoting, a small early pivot magnifies the error of the later ones.
    LAPACK's `pstrf` has no batched form, and `eigh` costs several times as much on small matrices.

    `right` is the identity by default. `scale` is the size of the numbers whose differences the
    matrices hold. By default the entries are taken to be accurate relative to their own rows.
    """
    count, size = matrices.shape[:2]
    right = np.eye(size)[None] if right is None else right
    whole = np.concatenate([matrices, np.broadcast_to(right, (count, *right.shape[1:]))], axis=2)
    left = np.einsum("gii->gi", matrices).copy()
    floor = _DEPENDENT * max(size, 10) * left
    if scale is not None:
        floor = np.maximum(floor, _ROUNDING * scale[:, None])
    # Pivots that tie are taken in order, whatever the last digits of their rounding.
    merit = ratio(np.linspace(1, 0.99, size), np.maximum(floor, 0))
    rows = np.zeros(whole.shape)
    rank = np.zeros(count, np.intp)
    each = np.arange(count)
    for step in range(size):
        pulse()
        best = (left * merit).argmax(axis=1)
        pivot = left[each, best]
        usable = (pivot > floor[each, best]) & (pivot > 0)
        if not usable.any():
            break
        row = whole[each, best]
        if step:
            row -= (rows[each, :step, best][:, None] @ rows[:, :step])[:, 0]
        row *= (np.where(usable, pivot, np.inf) ** -0.5)[:, None]
        rows[:, step] = row
        left -= row[:, :size] ** 2
        left[each, best] = 0
        rank += usable
    return Whitened(rows[:, :, size:], rank, rows[:, :, :size])


def pivoted_factor(matrix: Floats) -> tuple[Floats, Indices]:
    """Factor one large matrix by LAPACK: U, of as many rows as its rank, and the pivots' order."""
    from scipy.linalg import get_lapack_funcs

    factorise: Any = get_lapack_funcs("pstrf", (matrix,))
    upper, order, rank, _ = factorise(matrix, tol=_DEPENDENT_IN_LAPACK * matrix.diagonal().max())
    return np.triu(upper[:rank]), order - 1


def _distinct_columns(matrix: Floats) -> Floats:
    """Return one column for each direction that the columns have, scaled to a maximum of 1."""
    step = max(1, 2**20 // len(matrix))
    probe = np.cos(np.arange(len(matrix)) ** 2.0)
    blocks = [matrix[:, k : k + step] for k in range(0, matrix.shape[1], step)]
    sizes = np.concatenate([np.abs(block).max(axis=0) for block in blocks])
    marks = ratio(probe @ matrix, sizes, np.nan).round(11)
    kept = np.unique(marks, return_index=True)[1]
    kept = kept[sizes[kept] > 0]
    return np.asarray(matrix[:, kept] / sizes[kept])


def spanning_columns(matrix: Floats) -> Indices:
    """Return a few columns of a wide matrix that span all of them, by pivoted QR of samples."""
    from scipy.linalg import qr

    sizes = np.linalg.norm(matrix, axis=0)
    left = np.flatnonzero(sizes)
    chosen = np.zeros(0, np.intp)
    while len(left):
        tried = np.append(chosen, left[:: max(1, len(left) // (8 * len(matrix)))])
        basis, upper, order = qr(matrix[:, tried] / sizes[tried], mode="economic", pivoting=True)
        rank = np.count_nonzero(np.abs(np.diagonal(upper)) > 1e-9)
        chosen = tried[order[:rank]]
        basis = basis[:, :rank]
        if rank == len(matrix):
            break
        blocks = np.array_split(left, 1 + len(left) // 2**15)
        inside = np.concatenate([np.linalg.norm(basis.T @ matrix[:, x], axis=0) for x in blocks])
        left = left[inside < (1 - 1e-12) * sizes[left]]
    return chosen


def _has_full_rank(scaled: Floats, tolerance: float) -> bool:
    """Prove full rank by a Cholesky factor of the shifted Gram matrix, which is faster than SVD."""
    products = scaled @ scaled.T if len(scaled) <= scaled.shape[1] else scaled.T @ scaled
    try:
        np.linalg.cholesky(products - 100 * tolerance**2 * np.eye(len(products)))
    except np.linalg.LinAlgError:
        return False
    return True


def row_rank(matrix: Floats, tolerance: float) -> int:
    """The rank of one matrix, from the singular values of the matrix itself.

    Columns and rows are scaled to one size, which leaves the rank as it is and makes `tolerance`
    a relative precision of the entries.
    """
    if not matrix.any():
        return 0
    if len(matrix) > 200 and matrix.shape[1] > 3 * len(matrix):
        # Some of the columns, with rows scaled down at least as much, often prove full rank.
        unit = ratio(1.0, np.maximum(matrix.max(axis=0), -matrix.min(axis=0)))
        norms = np.sqrt(np.einsum("ij,ij,j->i", matrix, matrix, unit**2))[:, None]
        some = _distinct_columns(matrix[:, :: 2 * matrix.shape[1] // (3 * len(matrix))])
        if some.shape[1] >= len(matrix) and _has_full_rank(ratio(some, norms), tolerance):
            return len(matrix)
    scaled = _distinct_columns(matrix)
    scaled = ratio(scaled, np.linalg.norm(scaled, axis=1, keepdims=True))
    if min(scaled.shape) > 200 and _has_full_rank(scaled, tolerance):
        return int(min(scaled.shape))
    return int(np.count_nonzero(np.linalg.svd(scaled.T, compute_uv=False) > tolerance))


def gram(rows: Floats, weights: Floats) -> Floats:
    """Return A diag(w) A′ for each table's weights w. A is shared, or one for each table."""
    size, cells = rows.shape[-2:]
    if rows.ndim == 2 and len(weights) > size and size * size * cells <= 2**20:
        # One large product is far quicker than many small ones.
        products = (rows[:, None] * rows).reshape(size * size, cells)
        result: Floats = (weights @ products.T).reshape(len(weights), size, size)
    else:
        result = (rows * weights[:, None]) @ rows.swapaxes(-1, -2)
    return result


def ridge_solve(matrices: Floats, vectors: Floats, floor: float = 0.0) -> Floats:
    """Solve consistent systems that may be singular, with a ridge at the level of rounding."""
    index = np.arange(matrices.shape[-1])
    diagonal = matrices[:, index, index]
    ridged = matrices.copy()
    ridged[:, index, index] = np.where(diagonal > 0, diagonal * (1 + _RIDGE) + floor, 1.0)
    return solve(ridged, vectors)


def solve(matrices: Floats, vectors: Floats) -> Floats:
    """Solve each system, with NaN for one that is singular or not finite."""
    try:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    except np.linalg.LinAlgError:
        with np.errstate(all="ignore"):
            regular = np.isfinite(np.linalg.slogdet(matrices)[1])
        result = np.full(vectors.shape, np.nan)
        result[regular] = np.linalg.solve(matrices[regular], vectors[regular, :, None])[..., 0]
        return result
