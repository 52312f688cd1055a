"""The square tables of pairs of variables, each from everyone who answered that pair.

The functions take a table whose rows may have the code −1 for a missing answer.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np
import pandas as pd

from .. import _limits
from .._labels.axes import Axis
from .._numerics.arrays import Mask, totals, whole_if_close
from .._storage.counts import Counts
from .._storage.records import Records
from .._storage.rows import Rows
from .._variance.sample import Sample
from .table import Groups, Pair, Table

_MOST_RECORDS = 5_000_000
"""How many records one batch of stacked pairs may hold in memory."""


def steps_of(variables: Iterable[str]) -> list[Pair]:
    """Pair each variable with the next."""
    return [Pair(f"{x}, {y}", x, y) for x, y in pairwise(variables)]


def variables_of(pairs: Sequence[Pair]) -> list[str]:
    """Return the variables that are in any of the pairs."""
    return list(dict.fromkeys(name for pair in pairs for name in (pair.x, pair.y)))


def answering(rows: Rows) -> Rows:
    """Keep the records that have any answer."""
    return rows.where(rows.records.codes.max(axis=0) >= 0)


def _positions(table: Table, pairs: Sequence[Pair]) -> list[tuple[int, int]]:
    place = {name: k for k, name in enumerate(table.variables)}
    return [(place[pair.x], place[pair.y]) for pair in pairs]


def _pair_records(
    positions: Sequence[tuple[int, int]], rows: Rows, *, apart: bool, either: bool = False
) -> Rows:
    """Make a record of each pair that was answered, or with `either` of each half answered.

    With `apart`, each group is split by pair.
    """
    old = rows.records
    x, y = (old.codes[list(side)].T for side in zip(*positions, strict=True))
    origin, pair = np.nonzero((np.maximum if either else np.minimum)(x, y) >= 0)
    codes = np.array([x[origin, pair], y[origin, pair]])
    group = old.group[origin]
    count = old.n_groups
    if apart:
        group = group * len(positions) + pair
        count = count * len(positions)
    return rows.derive(Records(codes, group, count, old.n_categories), origin)


def _stacked(sample: Sample, positions: Sequence[tuple[int, int]], *, jointly: bool) -> Sample:
    groups, _, r = sample.storage.shape
    _limits.check_batch(groups * len(positions) * r * r)
    if jointly or not sample.variance.is_multinomial:
        return sample.expand(partial(_pair_records, positions, apart=True))
    # Each pair's table is multinomial, so its counts are all that its own analysis needs.
    tables = sample.storage.pair_tables(positions).reshape(-1, r, r)
    is_sized = not np.isnan(sample.n).any()
    return Sample(
        Counts(tables, whole_if_close(totals(tables)), is_sized=is_sized), sample.variance
    )


def _have_gaps(table: Table, pairs: Sequence[Pair]) -> Mask:
    """Return the pairs of which some respondent answered only one, if such answers are used."""
    if not table.has_gaps or table.imputed is not None:
        return np.full(len(pairs), table.has_gaps)
    positions = _positions(table, pairs)

    def is_half_answered(rows: Rows) -> Mask:
        is_given = (rows.records.codes >= 0) & (rows.per_record(rows.respondents.counts) > 0)
        return np.array([(is_given[x] != is_given[y]).any() for x, y in positions])

    return table.sample.storage.total(is_half_answered)


def without_pair_axis(table: Table) -> Table:
    """Return the table of a batch that holds one pair, without the axis of pairs."""
    with_gaps = table.with_gaps and without_pair_axis(table.with_gaps)
    observed = table.observed and without_pair_axis(table.observed)
    return replace(
        table, groups=table.outer_groups, pairs=(), with_gaps=with_gaps, observed=observed
    )


def pair_batch(table: Table, pairs: Sequence[Pair], *, jointly: bool = False) -> Table:
    """Return the square tables of some pairs, whose last grouping axis runs over the pairs.

    With `jointly`, the covariance between the pairs can be estimated too.
    """
    axis = Axis("pair", pd.Index([pair.name for pair in pairs], tupleize_cols=False))
    groups = Groups((*table.groups.axes, axis))
    positions = _positions(table, pairs)
    sample = _stacked(table.sample, positions, jointly=jointly)
    found = Table(
        sample,
        (pairs[0].x, pairs[0].y),
        table.scale,
        groups,
        pairs=tuple(pairs),
        why_unpaired=table.why_unpaired,
    )
    if not _have_gaps(table, pairs).any():
        return found
    either = partial(_pair_records, positions, apart=True, either=True)
    everyone = replace(found, sample=table.sample.expand(either), has_gaps=True)
    if table.imputed is not None:
        everyone = replace(everyone, sample=table.imputed.sample.expand(either), observed=everyone)
    return replace(found, with_gaps=everyone)


def stacked_pairs(table: Table, pairs: Sequence[Pair]) -> Iterator[Table]:
    """Yield the square tables of some pairs, in batches that fit in memory.

    Pairs with and without gaps are kept apart, since only the latter are multinomial.
    """
    step = len(pairs)
    if table.has_gaps or not table.sample.variance.is_multinomial:
        step = max(1, _MOST_RECORDS // max(table.sample.storage.partition_size, 1))
    for _, run in groupby(zip(_have_gaps(table, pairs), pairs, strict=True), key=itemgetter(0)):
        alike = [pair for _, pair in run]
        for start in range(0, len(alike), step):
            yield pair_batch(table, alike[start : start + step])


def pooled_pairs(table: Table, pairs: Sequence[Pair]) -> Table:
    """Return one square table that adds up those of all the pairs."""
    sample = table.sample.expand(partial(_pair_records, _positions(table, pairs), apart=False))
    return Table(sample, (pairs[0].x, pairs[0].y), table.scale, table.groups)


def _with_nonresponse(rows: Rows) -> Rows:
    """Add, for each variable, one that is 1 where it was not answered and otherwise 0."""
    codes = rows.records.codes
    both = np.concatenate([codes, (codes < 0).astype(codes.dtype)])
    return replace(rows, records=replace(rows.records, codes=both))


def loss_tables(table: Table, steps: Sequence[Pair]) -> Iterator[Table]:
    """Yield tables of each earlier answer, with those who gave no later one in column 1."""
    count = len(table.variables)
    sample = table.sample.transform(_with_nonresponse)
    names = tuple(map(str, range(2 * count)))
    numbered = replace(table, sample=sample, variables=names, has_gaps=False, imputed=None)
    positions = zip(steps, _positions(table, steps), strict=True)
    return stacked_pairs(
        numbered, [Pair(step.name, str(x), str(count + y)) for step, (x, y) in positions]
    )
