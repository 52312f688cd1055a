"""The labels of all the partitions, and how to turn one partition into codes."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._numerics.arrays import Indices, Mask
from ..._parallel import reduced
from ..._variance.records import Records
from ..rows.columns import Coded, coded, people_in
from .frames import joined_parts


class Census(NamedTuple):
    """What one pass finds of some items and groupings. The labels are a row with each."""

    of_complete: list[pd.DataFrame]
    """Each column's labels, in the complete rows."""
    of_grouped: list[pd.DataFrame]
    """The same, in all the rows that have a group."""
    lacks: Mask
    """Whether some row lacks a label, for each column."""
    everyone: float
    complete: float
    grouped: float
    paired: float
    """How many respondents have a group and two answers."""


def _examples(part: pd.DataFrame, name: Hashable, column: Coded, among: Mask) -> pd.DataFrame:
    rows, example = np.flatnonzero(among), np.full(len(column.axis), -1)
    example[column.codes[rows]] = rows
    return part[[name]].take(example[example >= 0])


def _census(names: Sequence[Hashable], t: int, counts: Hashable, part: pd.DataFrame) -> Census:
    columns = [coded(part[name], is_item=False) for name in names]
    given, people = ~np.array([x.unlabelled() for x in columns]), people_in(part, counts)
    complete, grouped = (np.asarray(x.all(axis=0)) for x in (given, given[t:]))
    found = [_examples(part, *x, complete) for x in zip(names, columns, strict=True)]
    each = zip(names, columns, given & grouped, strict=True)
    paired = grouped & (given[:t].sum(axis=0) > 1)
    return Census(
        found,
        found if complete.all() else [_examples(part, *x) for x in each],
        np.asarray(~given.all(axis=1)),
        *(people[rows].sum() for rows in (slice(None), complete, grouped, paired)),
    )


def _joined(parts: Sequence[list[pd.DataFrame]]) -> list[pd.DataFrame]:
    return [joined_parts(own)[0].drop_duplicates() for own in zip(*parts, strict=True)]


def _merged(parts: Sequence[Census]) -> Census:
    complete, grouped, lacks, *people = zip(*parts, strict=True)
    return Census(_joined(complete), _joined(grouped), np.any(lacks, 0), *map(sum, people))


def take_census(
    parts: Sequence[Any], items: Sequence[Hashable], by: Sequence[Hashable], counts: Hashable
) -> Census:
    """Read the labels."""
    task = partial(_census, [*items, *by], len(items), counts)
    return reduced("Reading the labels", parts, task, _merged)


@dataclass(frozen=True)
class Coding:
    """How to turn a partition into codes."""

    items: Sequence[Hashable]
    by: Sequence[Hashable]
    labels: Sequence[pd.Index[Any]]
    """Those of the items, and then of the groupings."""
    counts: Hashable
    positions: Sequence[Indices]
    r: int

    def _found(self, part: pd.DataFrame, places: Sequence[Indices]) -> list[Indices]:
        """For each answer, the entry of its label in `places`, or else −1."""
        found = []
        for name, labels, to in zip([*self.items, *self.by], self.labels, places, strict=True):
            axis, codes = coded(part[name], is_item=False)
            own = np.append(to, -1)[np.append(labels.get_indexer(axis.index.astype(object)), -1)]
            found.append(own.astype(np.min_scalar_type(-int(own.max()) - 2)).take(codes))
        return found

    @property
    def _of_groups(self) -> list[Indices]:
        return [np.arange(len(labels)) for labels in self.labels[len(self.items) :]]

    def within(self, masks: Sequence[Mask], part: pd.DataFrame) -> float:
        """The complete respondents whose labels are all within the masks."""
        found = self._found(part, [*(mask - 1 for mask in masks), *self._of_groups])
        return float(people_in(part, self.counts)[np.all([x >= 0 for x in found], axis=0)].sum())

    def records(self, part: pd.DataFrame) -> Records:
        """Every row, with −1 for an answer or a group that it lacks."""
        t, places = len(self.items), [np.maximum(x, -1) for x in self.positions]
        found = self._found(part, [*places, *self._of_groups])
        group, known, groups = np.zeros(len(part), np.intp), np.ones(len(part), bool), 1
        for labels, own in zip(self.labels[t:], found[t:], strict=True):
            group, known, groups = (
                group * len(labels) + own,
                known & (own >= 0),
                groups * len(labels),
            )
        codes = np.array(found[:t], np.min_scalar_type(-self.r - 1))
        return Records(codes, np.where(known, group, -1), groups, self.r)
