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
from ..._labels.options import Choices
from ..._numerics.arrays import Floats, Indices, Mask, ratio
from ..._numerics.linalg import spanning_columns
from ..._variance.elements import MOST_LITERAL, SHORT
from ..._variance.records import summed
from ..rows.columns import amounts, coded, people_in, row_kinds
from ..rows.design import DesignOptions, per_stage
from .frames import COUNT, joined_parts

MOST_ROWS = 2_000_000


def units_of(options: DesignOptions) -> list[Hashable]:
    """The columns that say where in the design a row is."""
    return [name for x in (options.strata, options.psu, options.fpc) for name in per_stage(x)]


def _first_rows(kind: Indices) -> Indices:
    first = np.empty(kind.max(initial=-1) + 1, np.intp)
    first[kind[::-1]] = np.arange(len(kind))[::-1]
    return first


@dataclass(frozen=True)
class Merger:
    """Merges rows by some columns. It gives None where more than `most` rows would be left."""

    items: Sequence[Hashable]
    by: Sequence[Hashable]
    options: DesignOptions
    choices: Choices
    most: int
    keeps_spread: bool = True
    """Whether the spread of the weights is kept, where each respondent is a sampling unit."""
    is_estimated: bool = False
    """Whether the table will be fitted to the patterns. If not, the jackknife of more than a few
    items needs every weight."""

    @property
    def _keys(self) -> list[Hashable]:
        return list(dict.fromkeys([*self.items, *self.by, *units_of(self.options)]))

    @property
    def _weights(self) -> list[Hashable]:
        given = self.options.weights
        return [] if given is None else [given, *as_list(self.options.replicate_weights)]

    def _witnesses(self, part: pd.DataFrame, weights: Floats, among: Mask) -> Indices:
        """Rows that keep the replicates' rank, in each group and pattern of missing answers."""
        kind = row_kinds(part, self.by)
        for name in self.items:
            axis, codes = coded(part[name], is_item=True)
            left_out = [x is None or self.choices.silences(x) for x in axis.keys]
            kind = pd.factorize(2 * kind + np.array([*left_out, True])[codes])[0]
        rows = np.flatnonzero(among)
        kind = kind[rows]
        sets = np.split(rows[np.argsort(kind, kind="stable")], np.bincount(kind).cumsum()[:-1])
        return np.concatenate([x[spanning_columns(weights[1:, x])] for x in sets])

    def _kinds(self, part: pd.DataFrame, weights: Floats, people: Floats) -> tuple[Indices, bool]:
        """Which rows are merged, and whether that hides a spread of weights that matters."""
        kind = row_kinds(part, self._keys)
        if not len(weights):
            return kind, False
        kind = 2 * kind + (weights[0] > 0)
        if len(weights) > 1:
            own = self._witnesses(part, weights, people > 0)
            kind[own] = -1 - np.arange(len(own))
        elif self.options.psu is None and self.keeps_spread:
            value, values = pd.factorize(weights[0])
            if len(values) <= MOST_LITERAL:
                apart, kinds = pd.factorize(kind * len(values) + value)
                if len(kinds) <= MOST_LITERAL:
                    return apart, False
            return pd.factorize(kind)[0], True
        return pd.factorize(kind)[0], False

    def __call__(self, counts: Hashable, part: pd.DataFrame) -> pd.DataFrame | None:
        """Merge the rows of one frame."""
        if (
            len(part) > 4 * self.most
            and row_kinds(part.iloc[: 4 * self.most], self._keys).max() > self.most
        ):
            return None
        people, weights = people_in(part, counts), np.empty((len(self._weights), len(part)))
        for k, name in enumerate(self._weights):
            weights[k] = amounts(part, name, "replicate_weights" if k else "weights", signed=k > 0)
        if not len(part):
            return part[[*self._keys, *self._weights]].assign(**{COUNT: people})
        kind, hides_spread = self._kinds(part, weights, people)
        first = _first_rows(kind)
        if len(first) > self.most or (
            hides_spread and len(self.items) > SHORT and not self.is_estimated
        ):
            return None
        count: Floats = np.bincount(kind, people).astype(float)
        # Measured from each kind's first row, equal weights stay exactly as they are.
        start = weights[:, first]
        for row, origin in zip(weights, start, strict=True):
            row -= origin[kind]
        shift = ratio(summed(weights * people, kind, len(first)), count) if len(weights) else start
        means: Floats = start + shift
        if hides_spread:
            scatter = np.bincount(kind, people * (weights[0] - shift[0, kind]) ** 2).astype(float)
            first, count, means = _with_spread(first, count, means[0], scatter)
        merged = part[self._keys].take(first)
        numbers = pd.DataFrame(np.vstack([means, count]).T, merged.index, [*self._weights, COUNT])
        return pd.concat([merged, numbers], axis=1)

    def merge(self, parts: Sequence[pd.DataFrame | None]) -> pd.DataFrame | None:
        """Merge merged frames."""
        frames = [part for part in parts if part is not None]
        return self(COUNT, joined_parts(frames)[0]) if len(frames) == len(parts) else None


def _with_spread(
    first: Indices, count: Floats, mean: Floats, scatter: Floats
) -> tuple[Indices, Floats, Floats]:
    """A heavy respondent and the light rest, who have the sums of w and of w² of all."""
    split = (count > 1) & (scatter > 0)
    step = np.sqrt(ratio(scatter * split, count * (count - 1)))
    heavy = (mean + step * (count - 1))[split]
    light = np.maximum(mean - step, 1e-12 * mean)
    return (
        np.append(first, first[split]),
        np.append(count - split, np.ones(len(heavy))),
        np.append(light, heavy)[None],
    )
