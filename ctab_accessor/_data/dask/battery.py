"""The tables of a long battery in a Dask DataFrame, whose samples stay in their partitions."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import _limits
from ..._errors import TableError, listing
from ..._labels.left_out import account_for_losses, warn_of_blanks
from ..._labels.matching import Matched, match_axes
from ..._labels.options import Choices
from ..._numerics.arrays import Indices, Mask
from ..._parallel import reduced
from ..._variance.parts import in_parts, pooled_pairs
from ..._variance.respondents import Respondents
from ..rows.available import NO_PAIR_OF_RATINGS, on_one_scale
from ..rows.columns import Coded, coded, observed
from ..rows.design import DesignOptions
from ..rows.reader import no_complete_rows, note_of_incomplete
from ..table import Groups, Pair, Table
from .coding import Census, Coding, take_census
from .skeleton import Use, read_sample


def _complete(given: Mask) -> tuple[Mask, Mask]:
    return (complete := np.asarray(given.all(axis=0))), complete


def _rated(given: Mask) -> tuple[Mask, Mask]:
    return (ratings := given.sum(axis=0)) > 0, ratings > 1


def _paired(pairs: Sequence[tuple[int, int]], given: Mask) -> tuple[Mask, Mask]:
    return (paired := np.any([given[x] & given[y] for x, y in pairs], axis=0)), paired


class Scaled(NamedTuple):
    """Some items on one scale."""

    coding: Coding
    matched: Matched
    groups: Groups


@dataclass(frozen=True)
class Battery:
    """Some items and groupings of partitions that have a row for each respondent."""

    parts: Sequence[Any]
    items: Sequence[Hashable]
    by: Sequence[Hashable]
    counts: Hashable
    options: DesignOptions

    @cached_property
    def census(self) -> Census:
        """The labels, which are read once."""
        return take_census(self.parts, self.items, self.by, self.counts)

    def columns(self, frames: Sequence[pd.DataFrame]) -> tuple[list[Coded], Groups]:
        """The items and the groups that have these labels."""
        t = len(self.items)
        found = [coded(x.iloc[:, 0], is_item=k < t) for k, x in enumerate(frames)]
        return found[:t], Groups(tuple(observed(x, slice(None)).axis for x in found[t:]))

    def _scaled(
        self,
        items: Sequence[Hashable],
        labels: Sequence[pd.Index[Any]],
        positions: Sequence[Indices],
        matched: Matched,
        groups: Groups,
    ) -> Scaled:
        r, every = len(matched.scale), [*labels, *(axis.index for axis in groups.axes)]
        _limits.check_batch(len(groups) * len(items) * r)
        coding = Coding(
            items, self.by, [x.astype(object) for x in every], self.counts, positions, r
        )
        return Scaled(coding, matched, groups)

    def _table(self, scaled: Scaled, use: Use) -> Table:
        coding, matched, groups = scaled
        sample, design, compares = read_sample(self.parts, coding, use, self.options, len(groups))
        if not compares:
            raise TableError(NO_PAIR_OF_RATINGS)
        names, notes = tuple(map(str, self.items)), tuple(matched.notes)
        return Table(sample, names, matched.scale, groups, sample.n == 0, notes, design=design)

    def joint(self, choices: Choices) -> Table:
        """The table of the complete rows."""
        frames, _, lacks, everyone, complete, *_ = self.census
        incomplete = [str(x) for x, k in zip([*self.items, *self.by], lacks, strict=True) if k]
        if not len(frames[0]):
            raise no_complete_rows(incomplete)
        items, groups = self.columns(frames)
        notes = note_of_incomplete(everyone - complete, everyone, incomplete, choices)
        axes = [observed(item, slice(None)).axis for item in items]
        matched = match_axes(axes, choices)
        labels = [axis.index for axis in axes]
        scaled = self._scaled(self.items, labels, matched.positions, matched, groups)

        def count(masks: list[Mask]) -> float:
            return reduced("Counting", self.parts, partial(scaled.coding.within, masks), math.fsum)

        notes += account_for_losses(axes, matched.positions, count)
        table = self._table(scaled, _complete)
        return replace(table, notes=(*notes, *table.notes))

    def available(
        self, choices: Choices, names: Sequence[str] | None = None, *, tell_losses: bool
    ) -> Scaled:
        """Every answer to some of the items, in the rows that have a group."""
        _, frames, _, everyone, _, grouped, _ = self.census
        if tell_losses and grouped < everyone and not choices.silences(None):
            warn_of_blanks(everyone - grouped, listing(map(str, self.by)))
        columns, groups = self.columns(frames)
        every = {str(name): (name, x) for name, x in zip(self.items, columns, strict=True)}
        own, items = zip(*(every[name] for name in names or every), strict=True)
        positions, matched = on_one_scale(items, choices, tell=tell_losses)
        labels = [item.axis.index.take(item.codes) for item in items]
        return self._scaled(own, labels, positions, matched, groups)

    def rated(self, choices: Choices, *, tell_losses: bool) -> Table:
        """The subjects that have a rating."""
        return self._table(self.available(choices, tell_losses=tell_losses), _rated)

    def pooled(self, pairs: Sequence[Pair], choices: Choices, *, tell_losses: bool) -> Table:
        """One table of all the pairs, in which a respondent's answers stay in one unit."""
        place = {str(name): k for k, name in enumerate(self.items)}
        positions = [(place[pair.x], place[pair.y]) for pair in pairs]
        table = self._table(
            self.available(choices, tell_losses=tell_losses), partial(_paired, positions)
        )
        assert isinstance(table.sample, Respondents)
        sample = in_parts(table.sample, partial(pooled_pairs, positions))
        return Table(sample, pairs[0][1:], table.scale, table.groups, sample.mass == 0)
