"""The joint table of a long battery in a Dask DataFrame, as a sample that stays in partitions."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from ... import _limits
from ..._errors import TableError, listing
from ..._parallel import reduced
from ..._stats.numerics.arrays import Floats, Indices, Mask
from ..._stats.sampling.partitioned import Piece, Skeleton, partitioned
from ..._stats.sampling.records import Records
from ..._stats.sampling.respondents import Respondents
from ..scale.category_options import Choices
from ..scale.labels import as_list
from ..scale.left_out import account_for_losses
from ..scale.matching import match_axes
from ..table import Groups, Table
from .columns import Coded, amounts, coded, observed
from .dask_partitions import COUNT, joined_parts
from .design import DesignOptions
from .design_reader import read_design
from .merging import Merger, people_in, units_of
from .reader import check_answers, note_of_incomplete

_GROUP = "<group>"
_MOST_UNITS = 2_000_000


def _added(parts: Sequence[tuple[Any, ...]]) -> tuple[Any, ...]:
    return tuple(reduce(lambda a, b: a + b, field) for field in zip(*parts, strict=True))


def _survey_labels(
    names: Sequence[Hashable], counts: Hashable, part: pd.DataFrame
) -> tuple[list[pd.DataFrame], Floats]:
    """Each column's labels in complete rows, and who is complete, in all, and lacks each."""
    columns = [coded(part[name], is_item=False) for name in names]
    lacking = [x.unlabelled() for x in columns]
    complete, people = ~np.any(lacking, axis=0), people_in(part, counts)
    rows, found = np.flatnonzero(complete), []
    for name, (axis, codes) in zip(names, columns, strict=True):
        example = np.full(len(axis), -1)
        example[codes[rows]] = rows
        found.append(part[[name]].take(example[example >= 0]))
    return found, np.array([people[complete].sum(), people.sum(), *map(np.any, lacking)])


def _merge_labels(
    parts: Sequence[tuple[list[pd.DataFrame], Floats]],
) -> tuple[list[pd.DataFrame], Floats]:
    frames, amounts = zip(*parts, strict=True)
    joined = [joined_parts(own)[0].drop_duplicates() for own in zip(*frames, strict=True)]
    return joined, np.sum(amounts, axis=0)


@dataclass(frozen=True)
class _Coding:
    """How to turn a partition into codes."""

    items: Sequence[Hashable]
    by: Sequence[Hashable]
    labels: Sequence[pd.Index[Any]]
    """Those of the items, and then of the groupings."""
    counts: Hashable
    positions: Sequence[Indices]
    r: int

    def found(self, part: pd.DataFrame) -> list[Indices]:
        """Each answer's place among its column's labels, or −1."""
        found = []
        for name, labels in zip([*self.items, *self.by], self.labels, strict=True):
            axis, codes = coded(part[name], is_item=False)
            places = np.append(labels.get_indexer(axis.index.astype(object)), -1)
            found.append(places.astype(np.min_scalar_type(-len(labels) - 1)).take(codes))
        return found

    def within(self, masks: Sequence[Mask], part: pd.DataFrame) -> tuple[float]:
        """The complete respondents whose labels are all within the masks."""
        every = [*masks, *(np.ones(len(x), bool) for x in self.labels[len(masks) :])]
        inside = [
            np.append(mask, False)[x] for mask, x in zip(every, self.found(part), strict=True)
        ]
        return (float(people_in(part, self.counts)[np.all(inside, axis=0)].sum()),)

    def records(self, part: pd.DataFrame) -> Records:
        """Every row. One that is not used has the group −1."""
        found, t = self.found(part), len(self.items)
        kind = np.min_scalar_type(-self.r)
        codes = np.array(
            [
                np.append(to, -1).astype(kind).take(x)
                for to, x in zip(self.positions, found, strict=False)
            ]
        )
        group, used, groups = np.zeros(len(part), np.intp), (codes >= 0).all(axis=0), 1
        for labels, own in zip(self.labels[t:], found[t:], strict=True):
            group, used, groups = group * len(labels) + own, used & (own >= 0), groups * len(labels)
        return Records(codes, np.where(used, group, -1), groups, self.r)

    def merged(self, merger: Merger, part: pd.DataFrame) -> pd.DataFrame | None:
        """A row for each group and sampling unit."""
        return merger(self.counts, part.assign(**{_GROUP: self.records(part).group}))


@dataclass(frozen=True)
class _Cutter:
    """Makes a partition into a piece, and runs a task on it."""

    coding: _Coding
    options: DesignOptions
    bones: pd.MultiIndex
    """The distinct groups and units of the skeleton."""
    number: Indices
    scale: Floats
    """The weight of a respondent, where the design derives it."""

    def __call__(
        self, task: Callable[[Piece], tuple[Any, ...]], part: pd.DataFrame
    ) -> tuple[Any, ...]:
        options, records = self.options, self.coding.records(part)
        people = people_in(part, self.coding.counts)
        weights = (
            people
            if options.weights is None
            else people * amounts(part, options.weights, "weights")
        )
        names = as_list(options.replicate_weights)
        rows = np.flatnonzero((records.group >= 0) & ((weights > 0) | bool(names)))
        keys = [records.group[rows], *(part[name].to_numpy()[rows] for name in units_of(options))]
        bone = self.number[self.bones.get_indexer(pd.MultiIndex.from_arrays(keys))]
        replicates = np.empty((len(names), len(rows)))
        for row, name in zip(replicates, names, strict=True):
            row[:] = (amounts(part, name, "replicate_weights", signed=True) * people)[rows]
        weights = weights[rows] * self.scale[bone]
        return task(Piece(records.take(rows), weights, people[rows], bone, replicates))


def _total(
    parts: Sequence[Any], cutter: _Cutter, task: Callable[[Piece], tuple[Any, ...]]
) -> tuple[Any, ...]:
    return reduced("Summing over the partitions", parts, partial(cutter, task), _added)


def _sample(
    parts: Sequence[Any], coding: _Coding, options: DesignOptions, groups: int
) -> tuple[Respondents, str | None]:
    """The sample, and its design's description."""
    merger = Merger([], [_GROUP], options, Choices(None, []), _MOST_UNITS, keeps_spread=False)
    frame = reduced("Reading the design", parts, partial(coding.merged, merger), merger.merge)
    if frame is None:
        raise TableError(
            f"There are over {_MOST_UNITS:,} sampling units in all the groups. Use fewer groups."
        )
    counts, group = frame[COUNT].to_numpy(), frame[_GROUP].to_numpy()
    design = read_design(frame, options, counts)
    weights = counts if design is None else design.weights
    rows = np.flatnonzero((group >= 0) & ((weights > 0) | (options.replicate_weights is not None)))
    if not weights[rows].any():
        raise TableError(
            "There are no observations: every count or weight of the rows used is zero."
        )
    bones = pd.MultiIndex.from_arrays(
        [frame[name].to_numpy()[rows] for name in (_GROUP, *units_of(options))]
    )
    first = np.flatnonzero(~bones.duplicated())
    scale = weights[rows] / counts[rows] if options.weights is None else np.ones(len(rows))
    total = partial(_total, parts, _Cutter(coding, options, bones[first], first, scale))
    of_elements = options.psu is None and options.replicate_weights is None
    numbers = np.arange(len(rows))[None]
    skeleton = Skeleton(
        numbers, group[rows], groups, coding.r, len(coding.items), total, of_elements
    )
    if design is None:
        return partitioned(
            Respondents(skeleton, counts[rows], skeleton.by_group(counts[rows]))
        ), None
    return partitioned(design.sample(skeleton, rows)), design.text


def read_battery(
    parts: Sequence[Any],
    items: Sequence[Hashable],
    by: Sequence[Hashable],
    counts: Hashable,
    choices: Choices,
    options: DesignOptions,
) -> tuple[Table, float]:
    """The table of the complete rows of some partitions, and how many respondents they hold."""
    names, t = [*items, *by], len(items)
    task = partial(_survey_labels, names, counts)
    frames, (complete, everyone, *lacking) = reduced(
        "Reading the labels", parts, task, _merge_labels
    )
    incomplete = [str(name) for name, lacks in zip(names, lacking, strict=True) if lacks]
    if not len(frames[0]):
        raise TableError(
            f"There are no complete rows: every row lacks one of {listing(incomplete)}."
        )
    columns: list[Coded] = [
        observed(coded(frame[name], is_item=k < t), slice(None))
        for k, (name, frame) in enumerate(zip(names, frames, strict=True))
    ]
    check_answers(columns[:t], choices)
    notes = note_of_incomplete(everyone - complete, everyone, incomplete, choices)
    axes, groups = [x.axis for x in columns[:t]], Groups(tuple(x.axis for x in columns[t:]))
    matched = match_axes(axes, choices)
    _limits.check_batch(len(groups) * t * len(matched.scale))
    labels = [x.axis.index.astype(object) for x in columns]
    coding = _Coding(items, by, labels, counts, matched.positions, len(matched.scale))

    def count(masks: list[Mask]) -> float:
        return float(reduced("Counting", parts, partial(coding.within, masks), _added)[0])

    notes += account_for_losses(axes, matched.positions, count)
    sample, design = _sample(parts, coding, options, len(groups))
    variables = tuple(axis.name for axis in axes)
    table = Table(sample, variables, matched.scale, groups, sample.n == 0, (*notes, *matched.notes))
    return table if design is None else replace(table, design=design), float(everyone)
