"""Merge the rows of a survey that no estimate or variance can tell apart.

Rows with the same answers, groups and sampling unit become one, with their count and their mean
weight. Merged frames can be merged again, so a unit may span partitions.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._labels.labels import as_list
from ..._labels.options import CategoryOptions
from ..._numerics.arrays import Floats, Indices, Mask, ratio
from ..._numerics.linalg import spanning_columns
from ..._storage.records import summed
from ..._variance.jackknife import FEW_ITEMS, MOST_LITERAL
from ..rows.columns import amounts, coded, distinct_rows, first_rows, frequencies
from ..rows.design import DesignOptions, per_stage
from .frames import COUNT, joined_parts

MOST_ROWS = 2_000_000


def unit_columns(options: DesignOptions) -> list[Hashable]:
    """Return the columns that say where in the design a row is."""
    return [name for x in (options.strata, options.psu, options.fpc) for name in per_stage(x)]


@dataclass(frozen=True)
class RowMerger:
    """Merges the rows of a frame. It returns None where more than `most` rows would be left."""

    items: Sequence[Hashable]
    by: Sequence[Hashable]
    options: DesignOptions
    category_options: CategoryOptions
    most: int
    keeps_variance: bool = True
    """Whether the variance of the weights is preserved, if each respondent is a sampling unit."""
    is_estimated: bool = False
    """Whether the table will be fitted to incomplete answers. If not, the jackknife of more than
    a few items needs every single weight.
    """

    @property
    def _keys(self) -> list[Hashable]:
        return list(dict.fromkeys([*self.items, *self.by, *unit_columns(self.options)]))

    @property
    def _weights(self) -> list[Hashable]:
        given = self.options.weights
        return [] if given is None else [given, *as_list(self.options.replicate_weights)]

    def _spanning_rows(self, part: pd.DataFrame, weights: Floats, among: Mask) -> Indices:
        """Return rows that preserve the replicates' rank, which gives the degrees of freedom.

        They do so for those who gave any one answer, in each group and pattern of gaps.
        """
        items = [coded(part[name], is_item=True) for name in self.items]
        pattern = distinct_rows(part, self.by)
        for axis, codes in items:
            left_out = [x is None or self.category_options.lists_as_missing(x) for x in axis.keys]
            pattern = pd.factorize(2 * pattern + np.array([*left_out, True])[codes])[0]
        rows = np.flatnonzero(among)
        by_answer: list[Indices] = [pattern * (len(axis) + 1) + codes for axis, codes in items]
        found = []
        for kinds in by_answer or [pattern]:
            key = pd.factorize(kinds[rows])[0]
            sets = np.split(rows[np.argsort(key, kind="stable")], np.bincount(key).cumsum()[:-1])
            found += [x[spanning_columns(weights[1:, x])] for x in sets]
        return np.unique(np.concatenate(found))

    def _merge_keys(
        self, part: pd.DataFrame, weights: Floats, frequency: Floats
    ) -> tuple[Indices, bool]:
        """Give rows to merge the same key, and say whether that loses their weights' variance."""
        key = distinct_rows(part, self._keys)
        if not len(weights):
            return key, False
        key = 2 * key + (weights[0] > 0)
        if len(weights) > 1:
            own = self._spanning_rows(part, weights, frequency > 0)
            key[own] = -1 - np.arange(len(own))
        elif self.options.psu is None and self.keeps_variance:
            value, values = pd.factorize(weights[0])
            if len(values) <= MOST_LITERAL:
                apart, keys = pd.factorize(key * len(values) + value)
                if len(keys) <= MOST_LITERAL:
                    return apart, False
            return pd.factorize(key)[0], True
        return pd.factorize(key)[0], False

    def __call__(self, counts: Hashable, part: pd.DataFrame) -> pd.DataFrame | None:
        """Merge the rows of one frame."""
        if (
            len(part) > 4 * self.most
            and distinct_rows(part.iloc[: 4 * self.most], self._keys).max() > self.most
        ):
            return None
        frequency = frequencies(part, counts)
        weights = np.empty((len(self._weights), len(part)))
        for k, name in enumerate(self._weights):
            weights[k] = amounts(part, name, "replicate_weights" if k else "weights", signed=k > 0)
        if not len(part):
            return part[[*self._keys, *self._weights]].assign(**{COUNT: frequency})
        key, loses_variance = self._merge_keys(part, weights, frequency)
        first = first_rows(key)
        if len(first) > self.most or (
            loses_variance and len(self.items) > FEW_ITEMS and not self.is_estimated
        ):
            return None
        count: Floats = np.bincount(key, frequency).astype(float)
        # Measured from each kind's first row, equal weights stay exactly as they are.
        start = weights[:, first]
        for row, origin in zip(weights, start, strict=True):
            row -= origin[key]
        shift = (
            ratio(summed(weights * frequency, key, len(first)), count) if len(weights) else start
        )
        means: Floats = start + shift
        if loses_variance:
            sum_of_squares = np.bincount(key, frequency * (weights[0] - shift[0, key]) ** 2).astype(
                float
            )
            first, count, means = _with_same_variance(first, count, means[0], sum_of_squares)
        merged = part[self._keys].take(first)
        numbers = pd.DataFrame(np.vstack([means, count]).T, merged.index, [*self._weights, COUNT])
        return pd.concat([merged, numbers], axis=1)

    def merge(self, parts: Sequence[pd.DataFrame | None]) -> pd.DataFrame | None:
        """Merge merged frames."""
        frames = [part for part in parts if part is not None]
        return self(COUNT, joined_parts(frames)[0]) if len(frames) == len(parts) else None


def _with_same_variance(
    first: Indices, count: Floats, mean: Floats, sum_of_squares: Floats
) -> tuple[Indices, Floats, Floats]:
    """Split each merged row in two, so that the sums of the weights and their squares are right."""
    split = (count > 1) & (sum_of_squares > 0)
    step = np.sqrt(ratio(sum_of_squares * split, count * (count - 1)))
    heavy = (mean + step * (count - 1))[split]
    light = np.maximum(mean - step, 1e-12 * mean)
    return (
        np.append(first, first[split]),
        np.append(count - split, np.ones(len(heavy))),
        np.append(light, heavy)[None],
    )
