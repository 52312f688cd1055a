"""Counts for simulated tables, several times quicker than NumPy's general samplers give them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .arrays import Array, Floats, Indices

_SMALL = 10
"""From this mean, the Cornish–Fisher expansion is within 0.001 of the distribution function."""
_VALUES = np.arange(29.0)
"""A count with a smaller mean is beyond these once in a million draws."""


def multinomial(rng: np.random.Generator, n: int, shares: Floats, draws: int) -> Indices:
    """Samples of under 128, from shares shaped (cells, tables), with the draws on one more axis.

    Each observation is a uniform number, and falls in the first cell whose running share is more.
    """
    running = shares.cumsum(axis=0)
    edges = (running / running[-1]).astype(np.float32)[..., None]
    chance = rng.random((n, 1, shares.shape[1], draws), np.float32)
    counts: Indices = (chance < edges).view(np.int8).sum(axis=0, dtype=np.int8)
    counts[1:] -= counts[:-1].copy()
    return counts


def _from_any_start(rows: Array) -> Array:
    """A view of every rotation of each row: (rows, starts, length)."""
    return sliding_window_view(np.concatenate([rows, rows[:, :-1]], axis=1), rows.shape[1], axis=1)


def _ascending(means: Floats, jitter: Floats, draws: int) -> Floats:
    """The quantiles at evenly spaced levels, for small means: (means, draws)."""
    steps = means / np.maximum(_VALUES, 1)[:, None]
    steps[0] = np.exp(-means)
    below = steps.cumprod(axis=0).cumsum(axis=0)
    reached = (below * (draws / below[-1]) + (0.0005 + 0.999 * jitter)).astype(np.intp)
    return np.tile(_VALUES, len(means)).repeat(np.diff(reached, axis=0, prepend=0).T.ravel())


class Hypercube:
    """Poisson counts, as a Latin hypercube (McKay, Beckman and Conover, 1979).

    A cell's draws are one from each of so many equally likely slices of its distribution, in a
    random order. Shuffling would take most of the time. So the orders are made once, one for each
    cell, and every table starts each of them at a random place.
    """

    def __init__(self, rng: np.random.Generator, cells: int, draws: int) -> None:
        from scipy.special import ndtri

        shape = cells, draws
        ranks = rng.permuted(np.broadcast_to(np.arange(draws), shape), axis=1)
        levels = np.clip((ranks + rng.random(shape)) / draws, 1e-9, 1 - 1e-9)
        self.ranks, self.scores = _from_any_start(ranks), _from_any_start(ndtri(levels))

    def counts(self, means: Floats, streams: Sequence[np.random.Generator]) -> Floats:
        """From means shaped (cells, groups, tables), counts with the draws on one more axis."""
        (cells, _, draws), tables = self.ranks.shape, means.shape[2]
        chance = np.stack([rng.random((2 * cells + 1, tables)) for rng in streams], axis=1)
        order: Indices = (
            (chance[-1] * cells).astype(np.intp) + np.arange(cells)[:, None, None]
        ) % cells
        start, jitter = (chance[:cells] * draws).astype(np.intp), chance[cells:-1]
        counts, small = np.empty((*means.shape, draws)), means < _SMALL

        at = self.ranks[order[small], start[small]]
        at += np.arange(len(at))[:, None] * draws
        counts[small] = _ascending(means[small], jitter[small], draws).take(at)

        mean, z = means[~small, None], self.scores[order[~small], start[~small]]
        root = np.sqrt(mean)
        found = z * (-1 / (72 * root))
        for term in (1 / 6, root - 1 / (36 * root)):  # Horner's rule
            found += term
            found *= z
        found += mean - 1 / 6
        counts[~small] = np.maximum(np.rint(found, out=found), 0, out=found)
        return counts
