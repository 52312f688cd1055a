"""Samples whose rows are parts of another sample's respondents, and vary as those do."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from .._numerics.arrays import Floats, Indices, ratio
from .incomplete import Incomplete
from .linearised import Linearised
from .partitioned import Partitioned, partitioned
from .pieces import Piece
from .records import Records
from .replicated import Replicated
from .respondents import Respondents
from .stages import Stage


def as_design(sample: Respondents) -> Linearised | Replicated:
    """A simple random sample is the design in which each respondent is a PSU."""
    if isinstance(sample, Linearised | Replicated):
        return sample
    rows = np.arange(len(sample.records))
    counts = np.ones(len(rows)) if sample.weights is None else sample.weights
    stage = Stage(rows, np.zeros_like(rows), counts, np.ones(1), np.zeros(1, bool))
    return Linearised(sample.records, counts, sample.n, counts, np.inf, False, (stage,))


class Parts(NamedTuple):
    """Records with these codes, each of one of some rows, which are ascending.

    A record has `amounts` times its row's weight, and stands for `people` times its respondents.
    """

    codes: Indices
    rows: Indices
    amounts: Floats | float = 1.0
    people: Floats | float = 1.0

    def records(self, old: Records) -> Records:
        """In the groups of their rows."""
        return Records(self.codes, old.group[self.rows], old.n_groups, old.n_categories)


Split: TypeAlias = Callable[[Records], Parts]


def _of_design(sample: Respondents, records: Records, parts: Parts) -> Linearised | Replicated:
    whole, (_, rows, amounts, people) = as_design(sample), parts
    counted = whole.people[rows] * people
    n = records.by_group(counted) + 0 * sample.n
    found = replace(
        whole.of_rows(rows),
        records=records,
        weights=whole.weights[rows] * amounts,
        n=n,
        people=counted,
    )
    if isinstance(found, Replicated):
        return replace(found, replicates=found.replicates * amounts)
    return found


def _split_piece(split: Split, piece: Piece) -> Piece:
    _, rows, amounts, people = parts = split(piece.records)
    return Piece(
        parts.records(piece.records),
        piece.weights[rows] * amounts,
        piece.people[rows] * people,
        piece.bone[rows],
        piece.replicates[:, rows] * amounts,
        piece.owner[rows],
        piece.copies[rows],
    )


def _growth(split: Split, bones: int, piece: Piece) -> tuple[Floats, ...]:
    """The weight and the respondents of each bone: after the split, and before."""
    return tuple(
        np.array([np.bincount(x.bone, values, bones) for values in (x.weights, x.people)], float)
        for x in (_split_piece(split, piece), piece)
    )


def _in_partitions(sample: Partitioned, split: Split) -> Partitioned:
    """Each row of the skeleton grows as its respondents do on average."""
    skeleton = sample.records
    growth = ratio(*skeleton.total(partial(_growth, split, len(skeleton))))
    parts = Parts(skeleton.codes, np.arange(len(skeleton)), *growth[:, skeleton.codes[1]])
    records = replace(skeleton.through(partial(_split_piece, split)), items=2)
    return partitioned(_of_design(sample, records, parts))


def in_parts(sample: Respondents, split: Split) -> Respondents:
    """The sample of the parts, of two variables, that each respondent is split into."""
    if isinstance(sample, Partitioned):
        return _in_partitions(sample, split)
    parts = split(sample.records)
    records = parts.records(sample.records)
    if isinstance(sample, Incomplete):
        return sample.parts(records, *parts[1:])
    return _of_design(sample, records, parts)


def pooled_pairs(pairs: Sequence[tuple[int, int]], records: Records) -> Parts:
    """Each pair of answers that was given. A missing answer has the code −1."""
    x, y = (records.codes[list(side)].T for side in zip(*pairs, strict=True))
    both = (x >= 0) & (y >= 0)
    return Parts(np.array([x[both], y[both]]), np.nonzero(both)[0])
