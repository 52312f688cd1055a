"""The columns behind a survey, in a Dask DataFrame whose rows are never collected.

Where it can, one pass merges identical rows into a small frame in memory. A multi-item scale with
too many patterns of answers stays in its partitions. Either way the result is `Answers`, so the
rest of the library does not know which it has.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._errors import TableError, listing
from ..._labels.axes import Axis
from ..._labels.labels import as_list
from ..._labels.options import CategoryOptions
from ..._numerics.arrays import Floats, Indices, ratio
from ..._storage.rows import Respondents
from ..._variance.jackknife import FEW_ITEMS
from ..rows.answers import Answers, check_names
from ..rows.columns import Coded, amounts, coded, distinct_rows, first_rows, frequencies
from ..rows.design import Design, WeightSummary
from ..rows.design_reader import read_design
from ..rows.frames import SurveyColumns, SurveyFrame, WideFrame
from ..rows.long_data import LongLayout
from .frames import COUNT, joined_parts, subject_columns, wide_partitions
from .merging import MOST_ROWS, RowMerger, unit_columns
from .scheduling import reduced
from .storage import DaskAnswers

_MOST_PATTERNS = 20_000
"""The most merged rows to keep in memory, for more than a few items."""
_ROW = "<row>"

_Key: TypeAlias = tuple[tuple[str, ...], tuple[Hashable, ...]]


def _with_derived_items(data: Any, names: SurveyColumns) -> tuple[Any, SurveyColumns]:
    """Add the items that are recoded or renamed as columns of their own."""
    items = list(names.item_names or names.items)
    if clash := set(names.item_names) & {*names.design.columns, names.counts}:
        raise TableError(f"The waves {listing(clash)} have a column's name. Rename them.")
    if not (names.item_names or names.recode):
        return data, names
    columns = [data[name] for name in names.items]
    if names.recode is not None:
        columns = [x.map_partitions(names.recode, meta=names.recode(x._meta)) for x in columns]
    derived = data.assign(**dict(zip(items, columns, strict=True)))
    return derived, names._replace(items=items, item_names=(), recode=None)


class DaskFrame(SurveyFrame):
    """A Dask DataFrame, and what has been read from it so far."""

    is_in_memory = False

    def __init__(
        self, data: Any, names: SurveyColumns, options: CategoryOptions, *, is_estimated: bool
    ) -> None:
        if names.design.rake is not None:
            raise TableError(
                "rake= needs the rows in memory. Pass the columns that are used with .compute(), "
                "or rake replicate weights beforehand and give them in replicate_weights=."
            )
        self.given = data.copy()
        self.data, names = _with_derived_items(self.given, names)
        self.columns = list(data.columns)
        self.options = options
        self.is_estimated = is_estimated
        names = names.for_subjects(
            subject_columns(data, names.layout, names.by, names.design.weights)
        )
        self.names = names._replace(design=replace(names.design, is_merged=True))
        partitions, items, layout = self._widened(names.by)
        self.names = self.names._replace(layout=layout)
        self.items = list(map(str, items))
        self._column_of = {str(x): x for x in items}
        check_names(self.items, names.by)
        self._partitions = {tuple(names.by): partitions}
        self._merged: dict[_Key, WideFrame | None] = {}
        self._unmerged: dict[tuple[Hashable, ...], _Coder] = {}
        self.answers(self.items, names.by)

    def asking(self, names: SurveyColumns, options: CategoryOptions) -> SurveyFrame:
        """Read the partitions again for other items."""
        return DaskFrame(self.given, names, options, is_estimated=self.is_estimated)

    def weights(self) -> pd.Series[float]:
        """Refuse, since the rows are never collected."""
        raise TableError("These rows are not in memory. Their weights are the column in weights=.")

    def weight_summary(self) -> WeightSummary:
        """Describe the respondents' weights, in a pass of its own."""
        names = self.names

        def summary(part: pd.DataFrame) -> WeightSummary:
            weights = amounts(part, names.design.weights, "weights")
            return WeightSummary.of(weights, frequencies(part, names.counts))

        return reduced("Reading the weights", self._parts(names.by), summary, WeightSummary.joined)

    def _widened(self, by: Sequence[Hashable]) -> tuple[list[Any], list[Any], LongLayout]:
        names = self.names
        constant = {"by": by, "counts": [names.counts], "A design option": names.design.columns}
        return wide_partitions(self.data, names.items, constant, names.layout)

    def _parts(self, by: Sequence[Hashable]) -> list[Any]:
        """Return the partitions, with a row for each respondent and only the needed columns."""
        if tuple(by) not in self._partitions:
            self._partitions[tuple(by)] = self._widened(by)[0]
        return self._partitions[tuple(by)]

    def _merge(self, items: Sequence[str], by: Sequence[Hashable]) -> WideFrame | None:
        """Return the merged rows of some items, or None if they have too many patterns."""
        key = (tuple(items), tuple(by))
        names = self.names
        if key not in self._merged:
            columns = [self._column_of[x] for x in items]
            is_few = len(items) <= FEW_ITEMS or self.is_estimated
            most = MOST_ROWS if is_few else _MOST_PATTERNS
            merger = RowMerger(
                columns, by, names.design, self.options, most, is_estimated=self.is_estimated
            )
            merge = partial(
                reduced,
                "Reading the partitions",
                task=partial(merger, names.counts),
                merge=merger.merge,
            )
            # One partition usually shows that there are too many, which spares a pass.
            parts = self._parts(by)
            frame = merge(parts) if is_few or merge(parts[:1]) is not None else None
            merged_names = SurveyColumns(columns, list(by), COUNT, LongLayout(), names.design)
            self._merged[key] = None if frame is None else WideFrame(frame, merged_names)
        return self._merged[key]

    def as_given(self, items: Sequence[str], by: Sequence[Hashable]) -> Answers:
        """Return the answers from the merged rows of all the items or of these, if they are few."""
        given = self.names.by
        columns = [
            *given,
            *(name for name in by if name not in given and str(name) not in self.items),
        ]
        merged = self._merge(self.items, given) and self._merge(self.items, columns)
        needed = [name for name in self.items if name in items or name in set(map(str, by))]
        if merged is None and 1 < len(needed) < len(self.items):
            merged = self._merge(needed, [name for name in by if str(name) not in self.items])
        if merged is not None:
            return merged.answers(items, by)
        parts = self._parts(columns)
        if tuple(columns) not in self._unmerged:
            every = [*self._column_of.values(), *columns]
            self._unmerged[tuple(columns)] = _Coder.of(parts, every, len(self.items), self.names)
        return self._unmerged[tuple(columns)].answers(
            parts, [self._column_of[x] for x in items], by
        )


def _label_examples(part: pd.DataFrame, name: Hashable, *, is_item: bool) -> pd.DataFrame:
    """Return one row of a column for each label that it has."""
    axis, codes = coded(part[name], is_item=is_item)
    example = np.full(len(axis) + 1, -1)
    example[codes] = np.arange(len(codes))
    return part[[name]].take(example[:-1][example[:-1] >= 0])


@dataclass(frozen=True)
class _Coder:
    """The labels and the design of all the partitions, by which each one is coded alike."""

    axes: Mapping[Hashable, Axis]
    names: SurveyColumns
    design: Design | None
    units: pd.DataFrame
    """The merged rows that `design` was read from: a few for each sampling unit."""

    @classmethod
    def of(
        cls, parts: Sequence[Any], columns: Sequence[Hashable], items: int, names: SurveyColumns
    ) -> _Coder:
        """Find the labels of some columns, of which the first are items, and the design."""
        merger = RowMerger(
            [], [], names.design, CategoryOptions(None, []), MOST_ROWS, keeps_variance=False
        )

        def summary(part: pd.DataFrame) -> list[Any]:
            labels = [_label_examples(part, x, is_item=k < items) for k, x in enumerate(columns)]
            return [merger(names.counts, part), *labels]

        def combine(summaries: list[list[Any]]) -> list[Any]:
            units, *labels = zip(*summaries, strict=True)
            return [merger.merge(units), *(joined_parts(x)[0].drop_duplicates() for x in labels)]

        units, *labels = reduced("Reading the labels", parts, summary, combine)
        if units is None:
            raise TableError(
                f"There are over {MOST_ROWS:,} sampling units. Use larger units in psu=."
            )
        each = enumerate(zip(columns, labels, strict=True))
        axes = {name: coded(frame[name], is_item=k < items).axis for k, (name, frame) in each}
        return cls(axes, names, read_design(units, names.design, units[COUNT].to_numpy()), units)

    def _coded(self, part: pd.DataFrame, name: Hashable) -> Coded:
        axis = self.axes[name]
        own = coded(part[name], is_item=False)
        positions = axis.index.astype(object).get_indexer(own.axis.index.astype(object))
        return Coded(axis, own.recoded(np.append(positions, -1)))

    def _row_in_units(self, part: pd.DataFrame) -> Indices:
        """Return, for each row, a row of `units` that is in the same sampling unit."""
        columns = list(dict.fromkeys(unit_columns(self.names.design)))
        if not columns:
            return np.zeros(len(part), np.intp)
        key = distinct_rows(part, columns)
        own = part[columns].take(first_rows(key)).astype(object)
        known = self.units[columns].astype(object).assign(**{_ROW: np.arange(len(self.units))})
        return np.asarray(own.merge(known.drop_duplicates(columns), how="left")[_ROW], np.intp)[key]

    def _design_of(self, part: pd.DataFrame, counts: Floats) -> Design | None:
        if self.design is None:
            return None
        options = self.names.design
        units = self.design.respondents
        row = self._row_in_units(part)
        if options.weights is None:  # the design derived them from the sampling fractions
            weights = ratio(units.weights, units.counts)[row]
        else:
            weights = amounts(part, options.weights, "weights")
        columns = [
            amounts(part, x, "replicate_weights", signed=True)
            for x in as_list(options.replicate_weights)
        ]
        replicates = np.array(columns) * counts if columns else None
        return self.design._replace(
            respondents=Respondents(counts, weights * counts, units.cluster[row], replicates)
        )

    def answers(
        self, parts: Sequence[Any], items: Sequence[Hashable], by: Sequence[Hashable]
    ) -> DaskAnswers:
        """Return some of the columns, left in their partitions."""

        def load(part: pd.DataFrame) -> Answers:
            counts = frequencies(part, self.names.counts)
            columns = [self._coded(part, name) for name in (*items, *by)]
            return Answers(
                columns[: len(items)], columns[len(items) :], counts, self._design_of(part, counts)
            )

        empty = pd.DataFrame(
            columns=list(dict.fromkeys([*self.axes, self.names.counts, *self.names.design.columns]))
        )
        meta = load(empty)
        has_counts = self.names.counts is not None
        return DaskAnswers(
            meta.items,
            meta.groups,
            meta.counts,
            meta.design,
            has_counts,
            partitions=parts,
            load=load,
        )
