"""What is summed over the partitions of a long battery. A bone is a row of its skeleton."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Indices, ratio
from .._numerics.views import View
from .._statistic import Measure
from .elements import Whole
from .records import Records
from .respondents import Respondents
from .units import unit_sums


class Piece(NamedTuple):
    """The rows of one partition that are used."""

    records: Records
    weights: Floats
    people: Floats
    bone: Indices
    """The row of the skeleton that each belongs to."""
    replicates: Floats
    owner: Indices
    """For each record, the row that it is a part of: ascending."""
    copies: Floats
    """How many respondents that row stands for."""


def sums(view: View, piece: Piece) -> tuple[Floats]:
    """A view of the weighted counts."""
    return (piece.records.sums(view, piece.weights),)


def people(view: View, piece: Piece) -> tuple[Floats]:
    """A view of the respondents, whatever their weights."""
    return (piece.records.sums(view, piece.people),)


def look(view: View, gradient: Floats, bones: int, piece: Piece) -> tuple[Floats, ...]:
    """The sums of a gradient that `Looked` is made of."""
    return _summed(piece.records.look_up(view, gradient), bones, piece)


def without_elements(whole: Whole, bones: int, piece: Piece) -> tuple[Floats, ...]:
    """The same for the changes that each deletion makes, and each bone's bends."""
    slopes, bends = whole.deleted(piece.records, piece.weights, piece.people)
    return *_summed(slopes, bones, piece), np.bincount(piece.bone, bends, bones).astype(float)


def _summed(values: Floats, bones: int, piece: Piece) -> tuple[Floats, ...]:
    weighted, by_group = piece.weights * values, piece.records.by_group
    return (
        np.bincount(piece.bone, weighted, bones).astype(float),
        np.bincount(piece.bone, ratio(weighted**2, piece.people), bones).astype(float),
        by_group(weighted * values),
        by_group(weighted * values**2),
    )


def concordance(piece: Piece) -> tuple[Floats]:
    """The weighted sums behind `Sample.concordance`."""
    rows = Respondents(piece.records, piece.weights, piece.records.by_group(piece.people))
    return (rows.concordance() * rows.mass[:, None],)


def deletions(measure: Measure, sums: Floats, value: Floats, piece: Piece) -> tuple[Floats, ...]:
    """The first three powers of the changes that deleting each respondent makes."""
    assert measure.without_each is not None
    records, counts = piece.records, piece.weights
    change = np.where(
        counts > 0, measure.without_each(sums, records, None) - value[records.group], 0.0
    )
    return tuple(records.by_group(counts * change**power) for power in (1, 2, 3))


def part_sums(view: View, part: Indices, count: int, piece: Piece) -> tuple[Floats]:
    """A view for each of so many parts, which are sets of bones. Part −1 is left out."""
    rows = np.flatnonzero(part[piece.bone] >= 0)
    apart = piece.records.take(rows).apart(part[piece.bone[rows]], count)
    return (apart.sums(view, piece.weights[rows]),)


def of_units(
    view: View, terms: list[tuple[Indices, int]], own: Floats | None, piece: Piece
) -> tuple[Any, ...]:
    """The totals of each term's units and, if respondents are units, the sum of their products."""
    records, found = piece.records, []
    for unit, count in terms:
        found.append(unit_sums(records, view, piece.weights, unit[piece.bone], count))
    if own is None:
        return tuple(found)
    scaled, owner = piece.weights * np.sqrt(ratio(own[piece.bone], piece.copies)), piece.owner
    starts = np.unique(np.searchsorted(owner, owner[::50_000])).tolist()
    products: Any = 0
    for start, stop in pairwise([*starts, len(owner)]):
        rows = slice(start, stop)
        units = owner[rows] - owner[start]
        each = unit_sums(records.take(rows), view, scaled[rows], units, int(units[-1]) + 1)
        products = products + each.T @ each
    return (*found, products)


def replicate_sums(view: View, piece: Piece) -> tuple[Floats]:
    """A view for each set of replicate weights."""
    return (piece.records.many_sums(view, piece.replicates),)
