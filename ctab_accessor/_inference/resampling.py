"""Simulated p-values. Each group has its own stream, and the simulated tables are one batch."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._errors import TableError
from .._numerics.arrays import BLOCK, Floats, Indices, ratio
from .._numerics.mirror_sets import Partition
from .._progress import Progress
from .._variance.counts import Counts
from .._variance.respondents import Respondents
from .._variance.samples import Sample

_TIE = 1e-7
"""Statistics this near are equal: far above the solvers' accuracy."""


class Draws(NamedTuple):
    """How many tables to simulate for each group, and from which seed."""

    number: int
    seed: int

    def streams(self, groups: Indices) -> list[np.random.Generator]:
        """A generator for each group, by its position in the whole batch."""
        return [np.random.default_rng([self.seed, group]) for group in groups.tolist()]


def whole(counts: Floats) -> Floats:
    """The counts, which must be whole numbers."""
    rounded = np.rint(counts)
    if (np.abs(counts - rounded) > 1e-6).any():
        raise TableError(
            "An exact or simulated test needs whole counts, and with this n= the cells are not "
            "whole. Use the counts themselves, or a chi-squared test."
        )
    return rounded


def _p_value(observed: Floats, simulated: Floats) -> Floats:
    """The data count as one of the draws. A draw without a statistic does not count."""
    extreme = simulated >= (observed - _TIE * np.maximum(np.abs(observed), 1))[:, None]
    p_value = (1 + extreme.sum(axis=1)) / (1 + (~np.isnan(simulated)).sum(axis=1))
    return np.where(np.isnan(observed), np.nan, p_value)


def _redrawn(rng: np.random.Generator, point: Floats, sets: Partition, draws: int) -> Floats:
    """Tables with the totals that `point` has in each set, shared out in its proportions."""
    tables = np.zeros((draws, len(point)))
    for cells in sets.by_size:
        cells = cells[point[cells].any(axis=1)]
        total = point[cells].sum(axis=1)
        sizes, shares = np.rint(total).astype(np.int64), ratio(point[cells], total[:, None])
        if cells.shape[1] == 2:  # several times quicker than the multinomial
            first = rng.binomial(sizes, shares[:, 0], (draws, len(cells)))
            tables[:, cells[:, 0]], tables[:, cells[:, 1]] = first, sizes - first
        elif len(cells):
            tables[:, cells] = rng.multinomial(sizes, shares, (draws, len(cells)))
    return tables


class Resampler(NamedTuple):
    """Draws tables under a model, and reports its progress."""

    draws: Draws
    bar: Progress

    def _chunks(self, size: int) -> Iterator[int]:
        step = max(1, 2 * BLOCK // size)
        return (min(step, self.draws.number - k) for k in range(0, self.draws.number, step))

    def within_sets(
        self,
        sample: Sample,
        point: Floats,
        sets: Partition,
        observed: Floats,
        statistic: Callable[[Floats], Floats],
        cost: float = 1,
    ) -> Floats:
        """Compare a statistic of flat tables with those of tables drawn at `point`."""
        p_values, size = np.full(len(point), np.nan), int(cost * point.shape[1])
        usable = np.flatnonzero(~np.isnan(observed + sample.n) & (sample.n > 0))
        step = max(1, 2 * BLOCK // (size * self.draws.number))
        for block in (usable[k : k + step] for k in range(0, len(usable), step)):
            streams, found = self.draws.streams(sample.start + block), []
            for count in self._chunks(size):
                drawn = [
                    _redrawn(g, x, sets, count) for g, x in zip(streams, point[block], strict=True)
                ]
                found.append(statistic(np.concatenate(drawn)).reshape(len(block), count))
                self.bar.advance(len(block) * count)
            p_values[block] = _p_value(observed[block], np.concatenate(found, axis=1))
        self.bar.advance((len(point) - len(usable)) * self.draws.number)
        return p_values

    def shuffles(
        self, sample: Sample, groups: Indices, statistic: Callable[[Indices], Floats]
    ) -> Floats:
        """Compare a statistic with those where each respondent's answers are in a random order.

        It takes the codes of those who changed: (draws, respondents, variables).
        """
        assert isinstance(sample, Counts | Respondents)
        rows, p_values = sample.respondents(), np.empty(len(groups))
        codes, group = rows.records.codes, rows.records.group
        counts = np.ones(len(group)) if rows.weights is None else whole(rows.weights)
        counts = counts.astype(np.int64) * (codes != codes[0]).any(axis=0)
        for k, rng in enumerate(self.draws.streams(sample.start + groups)):
            own = codes.T.repeat(counts * (group == groups[k]), axis=0)
            found = [
                statistic(rng.permuted(np.broadcast_to(own, (count, *own.shape)), axis=2))
                for count in self._chunks(max(own.size * sample.n_categories // 8, 1))
            ]
            p_values[k] = _p_value(statistic(own[None]), np.concatenate(found)[None])[0]
        return p_values

    def signs(self, sample: Sample, score: Callable[[Floats], Floats]) -> Floats:
        """Compare a score of the margins with those where each respondent has a random sign."""
        from scipy.sparse import csr_array

        assert isinstance(sample, Counts | Respondents)
        rows, groups = sample.respondents(), len(sample.n)
        codes, group, shape = (
            rows.records.codes,
            rows.records.group,
            (sample.n_variables, sample.n_categories),
        )
        weights = np.ones(len(group)) if rows.weights is None else rows.weights
        counts = whole(weights * np.isfinite(sample.n)[group]).astype(np.int64)
        movers = np.flatnonzero((codes != codes[0]).any(axis=0))
        movers = movers[np.argsort(group[movers], kind="stable")]
        answers = (codes[:, movers] + shape[1] * np.arange(shape[0])[:, None]).T
        marks = csr_array(
            (np.ones(answers.size), answers.ravel(), np.arange(0, answers.size + 1, shape[0])),
            shape=(len(movers), shape[0] * shape[1]),
        )
        edges = np.searchsorted(group[movers], np.arange(groups + 1))
        each = [(counts[movers[a:b]], marks[a:b]) for a, b in pairwise(edges)]
        streams, found = self.draws.streams(sample.start + np.arange(groups)), []
        for count in self._chunks(max(groups * marks.shape[1] // 16, int(np.diff(edges).max()), 1)):
            flipped = [
                (2 * rng.binomial(n, 0.5, (count, len(n))) - n) @ own
                for rng, (n, own) in zip(streams, each, strict=True)
            ]
            found.append(score(np.reshape(flipped, (groups, count, *shape))))
            self.bar.advance(groups * count)
        observed = score(np.reshape([n @ own for n, own in each], (groups, 1, *shape)))[:, 0]
        return _p_value(observed, np.concatenate(found, axis=1))
