"""The sample of a long battery: a row for each group and unit, and sums over the partitions."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..._errors import TableError
from ..._labels.labels import as_list
from ..._labels.options import Choices
from ..._numerics.arrays import Floats, Indices, Mask
from ..._parallel import reduced
from ..._variance.partitioned import Partitioned, Skeleton, partitioned
from ..._variance.pieces import Piece
from ..._variance.records import Records
from ..._variance.respondents import Respondents
from ..rows.columns import amounts, people_in
from ..rows.design import Design, DesignOptions
from ..rows.design_reader import read_design
from ..rows.reader import NO_OBSERVATIONS
from ..table import Table
from .coding import Coding
from .frames import COUNT
from .merging import MOST_ROWS, Merger, units_of

_SET = "<set>"

Use: TypeAlias = Callable[[Mask], tuple[Mask, Mask]]
"""From which answers were given: the rows that are used, and those that have answers to compare.

Degrees of freedom count the units that have such rows, so the skeleton keeps the two apart.
"""


def _sets(coding: Coding, use: Use, part: pd.DataFrame) -> tuple[Records, Indices]:
    """The records, and twice the group of each, plus 1 if it has answers to compare: else −1."""
    records = coding.records(part)
    used, compared = use(records.codes >= 0)
    return records, np.where(used & (records.group >= 0), 2 * records.group + compared, -1)


def _units(coding: Coding, use: Use, merger: Merger, part: pd.DataFrame) -> pd.DataFrame | None:
    return merger(coding.counts, part.assign(**{_SET: _sets(coding, use, part)[1]}))


class _Finder(NamedTuple):
    """Numbers the distinct rows of some columns, in order of appearance, and finds them again."""

    steps: list[tuple[pd.Index[Any], pd.Index[Any]]]
    """For each column, its labels, and their combinations with the earlier columns'."""

    @classmethod
    def of(cls, columns: Sequence[Any]) -> tuple[_Finder, Indices]:
        steps, found = [], np.zeros(len(columns[0]), np.intp)
        for column in columns:
            codes, labels = pd.factorize(column)
            found, combined = pd.factorize(found * len(labels) + codes)
            steps.append((pd.Index(labels), pd.Index(combined)))
        return cls(steps), found

    def __call__(self, columns: Sequence[Any]) -> Indices:
        found = np.zeros(len(columns[0]), np.intp)
        for column, (labels, combined) in zip(columns, self.steps, strict=True):
            codes, own = pd.factorize(column)
            found = combined.get_indexer(
                pd.Index(found * len(labels) + labels.get_indexer(own)[codes])
            )
        return found


@dataclass(frozen=True)
class _Cutter:
    """Makes a partition into a piece, and runs a task on it."""

    coding: Coding
    use: Use
    options: DesignOptions
    finder: _Finder
    number: Indices
    """The first row of the skeleton with each group and unit."""
    scale: Floats
    """The weight of a respondent, where the design derives it."""

    def __call__(
        self, task: Callable[[Piece], tuple[Any, ...]], part: pd.DataFrame
    ) -> tuple[Any, ...]:
        options, (records, sets) = self.options, _sets(self.coding, self.use, part)
        weights = people = people_in(part, self.coding.counts)
        if options.weights is not None:
            weights = people * amounts(part, options.weights, "weights")
        names = as_list(options.replicate_weights)
        rows = np.flatnonzero((sets >= 0) & ((weights > 0) | bool(names)))
        keys = [sets[rows], *(part[name].to_numpy()[rows] for name in units_of(options))]
        bone = self.number[self.finder(keys)]
        replicates = np.empty((len(names), len(rows)))
        for row, name in zip(replicates, names, strict=True):
            row[:] = (amounts(part, name, "replicate_weights", signed=True) * people)[rows]
        weights = weights[rows] * self.scale[bone]
        counted, owner = people[rows] * (weights > 0), np.arange(len(rows))
        return task(Piece(records.take(rows), weights, counted, bone, replicates, owner, counted))


def _added(parts: Sequence[tuple[Any, ...]]) -> tuple[Any, ...]:
    return tuple(reduce(add, field) for field in zip(*parts, strict=True))


def _total(
    parts: Sequence[Any], cutter: _Cutter, task: Callable[[Piece], tuple[Any, ...]]
) -> tuple[Any, ...]:
    return reduced("Summing over the partitions", parts, partial(cutter, task), _added)


def _read_units(
    parts: Sequence[Any], by: list[Hashable], task: Callable[..., Any], options: DesignOptions
) -> tuple[pd.DataFrame, Design | None]:
    """A row for each unit and value of `by`, and their design. The task is given the merger."""
    merger = Merger([], by, options, Choices(None, []), MOST_ROWS, keeps_spread=False)
    frame = reduced("Reading the design", parts, partial(task, merger), merger.merge)
    if frame is None:
        raise TableError(
            f"There are over {MOST_ROWS:,} sampling units in all the groups. Use fewer groups."
        )
    return frame, read_design(frame, options, frame[COUNT].to_numpy())


def _bare_units(counts: Hashable, merger: Merger, part: pd.DataFrame) -> pd.DataFrame | None:
    return merger(counts, part)


def design_text(parts: Sequence[Any], counts: Hashable, options: DesignOptions) -> str:
    """Check the design of a survey that has no joint table, and describe it."""
    design = _read_units(parts, [], partial(_bare_units, counts), options)[1]
    return Table.design if design is None else design.text


class Sampled(NamedTuple):
    """A sample, and what its table needs to know of it."""

    sample: Partitioned
    design: str
    compares: bool
    """Whether anybody has answers to compare."""


def read_sample(
    parts: Sequence[Any], coding: Coding, use: Use, options: DesignOptions, groups: int
) -> Sampled:
    """Read the design, in one pass."""
    frame, design = _read_units(parts, [_SET], partial(_units, coding, use), options)
    counts, sets = frame[COUNT].to_numpy(), frame[_SET].to_numpy()
    weights = counts if design is None else design.weights
    rows = np.flatnonzero((sets >= 0) & ((weights > 0) | (options.replicate_weights is not None)))
    if not weights[rows].any():
        raise TableError(NO_OBSERVATIONS)
    finder, bone = _Finder.of([frame[x].to_numpy()[rows] for x in (_SET, *units_of(options))])
    first = np.unique(bone, return_index=True)[1]
    scale = weights[rows] / counts[rows] if options.weights is None else np.ones(len(rows))
    skeleton = Skeleton(
        np.array([np.arange(len(rows)), first[bone]]),
        sets[rows] // 2,
        groups,
        coding.r,
        len(coding.items),
        partial(_total, parts, _Cutter(coding, use, options, finder, first, scale)),
        of_elements=options.psu is None and options.replicate_weights is None,
    )
    compares = bool((sets[rows] % 2).any())
    if design is None:
        sample = Respondents(skeleton, counts[rows], skeleton.by_group(counts[rows]))
        return Sampled(partitioned(sample), Table.design, compares)
    return Sampled(partitioned(design.sample(skeleton, rows)), design.text, compares)
