"""Sums across the cuts of an ordered square table, with their adjoints, in O(r²).

Two cuts s < t collapse the table to 3×3. Sums are only ever added, never subtracted, so that an
empty block is exactly zero. Except where a function says otherwise, the tables lie on the last
axis.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from .._numerics.arrays import Floats, Mask, pairs_of, running_sum, tables_last

_FEW = 7
"""With so few categories, one product of matrices is quicker than the running sums."""


def _upper(r: int) -> Mask:
    """Return a mask of the cells above the diagonal."""
    return (np.arange(r)[:, None] < np.arange(r))[..., None]


def upward_blocks(tables: Floats) -> Floats:
    """The blocks 12, 13 and 23 for each pair of cuts: (r, r, ...) to (3, cuts, ...)."""
    r = len(tables)
    s, t = pairs_of(r - 1)
    from_low = running_sum(tables, 0) * _upper(r)  # [s, j]: rows up to s, in a column j > s
    to_high = running_sum(tables, 1, reverse=True) * _upper(r)  # [i, j]: row i < j, from j on
    return np.stack(
        [
            running_sum(from_low, 1)[s, t],
            running_sum(from_low, 1, reverse=True)[s, t + 1],
            running_sum(to_high, 0, reverse=True)[s + 1, t + 1],
        ]
    )


def upward_gradient(blocks: Floats, r: int) -> Floats:
    """Apply the adjoint of `upward_blocks`: each cell gets the sum over the blocks that hold it."""
    s, t = pairs_of(r - 1)
    spread = np.zeros((3, r, r, blocks.shape[-1]))
    spread[0, s, t], spread[1, s, t + 1], spread[2, s + 1, t + 1] = blocks
    from_low = (running_sum(spread[0], 1, reverse=True) + running_sum(spread[1], 1)) * _upper(r)
    to_high = running_sum(spread[2], 0) * _upper(r)
    return np.asarray(running_sum(from_low, 0, reverse=True) + running_sum(to_high, 1))


def _by_running_sums(tables: Floats) -> Floats:
    g12, g13, g23 = upward_blocks(tables)
    g21, g31, g32 = upward_blocks(tables.swapaxes(0, 1))
    return np.array([[g12 + g13, g21 + g23, g31 + g32], [g21 + g31, g12 + g32, g13 + g23]])


@cache
def _membership(r: int) -> Floats:
    """Return the matrix of `flows`, which is a linear map."""
    return _by_running_sums(np.eye(r * r).reshape(r, r, -1)).reshape(-1, r * r)


def flows(tables: Floats) -> Floats:
    """Return the off-diagonal row and column sums of each collapsed table: (2, 3, cuts, ...)."""
    r = len(tables)
    if r > _FEW:
        return _by_running_sums(tables)
    return (_membership(r) @ tables.reshape(r * r, -1)).reshape(2, 3, -1, tables.shape[-1])


def flows_gradient(of_flows: Floats, r: int) -> Floats:
    """The adjoint of `flows`."""
    if r <= _FEW:
        return (_membership(r).T @ of_flows.reshape(-1, of_flows.shape[-1])).reshape(r, r, -1)
    (leave, arrive) = of_flows
    (i, j) = pairs_of(3)
    up, down = (upward_gradient(leave[a] + arrive[b], r) for a, b in ((i, j), (j, i)))
    return np.asarray(up + down.swapaxes(0, 1))


def crossing(tables: Floats) -> Floats:
    """The mass that moves upward across each cut: (r, r, ...) to (r − 1, ...)."""
    return np.asarray((running_sum(tables, 0) * _upper(len(tables))).sum(axis=1)[:-1])


def crossing_gradient(cuts: Floats) -> Floats:
    """The adjoint of `crossing`."""
    padded = np.concatenate([cuts, np.zeros_like(cuts[:1])])
    return running_sum(padded[:, None] * _upper(len(padded)), 0, reverse=True)


def collapsed_tables(tables: Floats) -> Floats:
    """Every collapsed table: (groups, r, r) to (groups, cuts, 3, 3).

    Ω_st does not depend on how the mass on the diagonal is split, so the middle cell holds it all.
    """
    last = tables_last(tables)
    up = upward_blocks(last)
    down = upward_blocks(last.swapaxes(0, 1))
    result = np.zeros((3, 3, *up.shape[1:]))
    i, j = pairs_of(3)
    result[i, j] = up
    result[j, i] = down
    result[1, 1] = np.maximum(last.sum(axis=(0, 1)) - result.sum(axis=(0, 1)), 0)
    return result.transpose(3, 2, 0, 1)


def has_uncrossed_cuts(tables: Floats) -> Mask:
    """Return whether some collapsed table is diagonal, because nobody crosses two of the cuts."""
    last = tables_last(tables)
    return np.asarray((crossing(last + last.swapaxes(0, 1)) == 0).sum(axis=0) > 1)
