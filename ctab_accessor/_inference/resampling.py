"""Monte Carlo p-values. Each group has its own random stream, however the batch is split."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._errors import TableError
from .._numerics.arrays import BLOCK, Floats, Indices, Mask, ratio
from .._numerics.mirror_sets import Partition
from .._progress import Progress
from .._variance.sample import Sample
from .hypothesis import Outcome

_TIE = 1e-7
"""Statistics this close count as equal. It is far above the solvers' accuracy."""


class Draws(NamedTuple):
    """How many tables to simulate for each group, and from which seed."""

    number: int
    seed: int
    if_sparse: bool = False
    """Whether to simulate only where a chi-squared p-value cannot be trusted."""

    def streams(self, groups: Indices) -> list[np.random.Generator]:
        """A generator for each group, by its position in the whole batch.

        Unless the user asked for the simulation, all are alike, so a table has one p-value.
        """
        positions = groups * (not self.if_sparse)
        return [np.random.default_rng([self.seed, k]) for k in positions.tolist()]


def whole_counts(counts: Floats) -> Floats:
    """Return the counts rounded, or refuse them if they are not whole numbers."""
    rounded = np.rint(counts)
    if (np.abs(counts - rounded) > 1e-6).any():
        raise TableError(
            "An exact or simulated test needs whole counts, and with this n= the cells are not "
            "whole. Use the counts themselves, or a chi-squared test."
        )
    return rounded


def _p_value(observed: Floats, simulated: Floats) -> Floats:
    """Return (1 + draws at least as extreme)/(1 + draws), among the draws that are not NaN."""
    extreme = simulated >= (observed - _TIE * np.maximum(np.abs(observed), 1))[:, None]
    p_value = (1 + extreme.sum(axis=1)) / (1 + (~np.isnan(simulated)).sum(axis=1))
    return np.where(np.isnan(observed), np.nan, p_value)


def _redrawn(rng: np.random.Generator, point: Floats, sets: Partition, draws: int) -> Floats:
    """Draw tables that keep the total of `point` in each set of cells, and have its mean."""
    tables = np.zeros((draws, len(point)))
    for cells in sets.by_size:
        cells = cells[point[cells].any(axis=1)]
        total = point[cells].sum(axis=1)
        sizes = np.rint(total).astype(np.int64)
        shares = ratio(point[cells], total[:, None])
        if cells.shape[1] == 2:  # several times quicker than the multinomial
            first = rng.binomial(sizes, shares[:, 0], (draws, len(cells)))
            tables[:, cells[:, 0]] = first
            tables[:, cells[:, 1]] = sizes - first
        elif len(cells):
            tables[:, cells] = rng.multinomial(sizes, shares, (draws, len(cells)))
    return tables


class Resampler(NamedTuple):
    """Simulates a statistic under a null hypothesis, and reports its progress."""

    draws: Draws
    bar: Progress

    def _chunks(self, size: int) -> Iterator[int]:
        step = max(1, 2 * BLOCK // size)
        return (min(step, self.draws.number - k) for k in range(0, self.draws.number, step))

    def wanted(self, unreliable: Mask) -> Mask:
        """Return the groups to simulate, given those whose chi-squared p-values are unreliable."""
        return unreliable | (not self.draws.if_sparse)

    def retest(
        self, sample: Sample, outcome: Outcome, simulate: Callable[[Sample], Floats]
    ) -> Outcome:
        """Replace the p-values of a chi-squared test with those that `simulate` gives."""
        assert outcome.sparseness is not None
        wanted = self.wanted(outcome.sparseness.unreliable)
        p_value = outcome.p_value.copy()
        if wanted.any():
            p_value[wanted] = simulate(sample.of_groups(wanted))
        p_value[np.isnan(outcome.statistic) & self.draws.if_sparse] = np.nan
        return outcome._replace(p_value=p_value, sparseness=None, simulated=wanted)

    def within_sets(
        self,
        sample: Sample,
        point: Floats,
        sets: Partition,
        observed: Floats,
        statistic: Callable[[Floats], Floats],
        cost: float = 1,
    ) -> Floats:
        """Return parametric bootstrap p-values, conditional on the totals of some sets of cells."""
        p_values = np.full(len(point), np.nan)
        size = int(cost * point.shape[1])
        usable = np.flatnonzero(~np.isnan(observed + sample.n) & (sample.n > 0))
        step = max(1, 2 * BLOCK // (size * self.draws.number))
        for block in (usable[k : k + step] for k in range(0, len(usable), step)):
            streams = self.draws.streams(sample.start + block)
            simulated = []
            for count in self._chunks(size):
                drawn = [
                    _redrawn(g, x, sets, count) for g, x in zip(streams, point[block], strict=True)
                ]
                simulated.append(statistic(np.concatenate(drawn)).reshape(len(block), count))
                self.bar.advance(len(block) * count)
            p_values[block] = _p_value(observed[block], np.concatenate(simulated, axis=1))
        self.bar.advance((len(point) - len(usable)) * self.draws.number)
        return p_values

    def shuffles(
        self, sample: Sample, groups: Indices, statistic: Callable[[Indices], Floats]
    ) -> Floats:
        """Return permutation p-values, from putting each respondent's answers in a random order.

        The statistic takes the codes of those whose answers differ: (draws, respondents,
        variables).
        """
        rows = sample.storage.collect()
        p_values = np.empty(len(groups))
        codes = rows.records.codes
        group = rows.records.group
        counts = whole_counts(rows.weights)
        counts = counts.astype(np.int64) * (codes != codes[0]).any(axis=0)
        for k, rng in enumerate(self.draws.streams(sample.start + groups)):
            answers = codes.T.repeat(counts * (group == groups[k]), axis=0)
            simulated = [
                statistic(rng.permuted(np.broadcast_to(answers, (count, *answers.shape)), axis=2))
                for count in self._chunks(max(answers.size * sample.n_categories // 8, 1))
            ]
            p_values[k] = _p_value(statistic(answers[None]), np.concatenate(simulated)[None])[0]
        return p_values

    def signs(self, sample: Sample, score: Callable[[Floats], Floats]) -> Floats:
        """Return p-values of a score of the margins, from giving each respondent a random sign."""
        from scipy.sparse import csr_array

        rows = sample.storage.collect()
        groups = len(sample.n)
        codes = rows.records.codes
        group = rows.records.group
        shape = (sample.n_variables, sample.n_categories)
        counts = whole_counts(rows.weights * np.isfinite(sample.n)[group]).astype(np.int64)
        movers = np.flatnonzero((codes != codes[0]).any(axis=0))
        movers = movers[np.argsort(group[movers], kind="stable")]
        answers = (codes[:, movers] + shape[1] * np.arange(shape[0])[:, None]).T
        marks = csr_array(
            (np.ones(answers.size), answers.ravel(), np.arange(0, answers.size + 1, shape[0])),
            shape=(len(movers), shape[0] * shape[1]),
        )
        edges = np.searchsorted(group[movers], np.arange(groups + 1))
        each = [(counts[movers[a:b]], marks[a:b]) for a, b in pairwise(edges)]
        streams = self.draws.streams(sample.start + np.arange(groups))
        simulated = []
        for count in self._chunks(max(groups * marks.shape[1] // 16, int(np.diff(edges).max()), 1)):
            flipped = [
                (2 * rng.binomial(n, 0.5, (count, len(n))) - n) @ indicators
                for rng, (n, indicators) in zip(streams, each, strict=True)
            ]
            simulated.append(score(np.reshape(flipped, (groups, count, *shape))))
            self.bar.advance(groups * count)
        observed = score(
            np.reshape([n @ indicators for n, indicators in each], (groups, 1, *shape))
        )[:, 0]
        return _p_value(observed, np.concatenate(simulated, axis=1))
