"""Select, widen and count the rows of a Dask DataFrame, one partition at a time."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ... import _limits
from ..._labels.axes import declared_order, sorting
from ..._labels.labels import text_of
from ..._labels.order import one_order
from ..._labels.value_labels import label_index
from ..rows.answers import Answers, check_names, read_answers
from ..rows.columns import Coded, amounts, column
from ..rows.long_data import LongLayout, LongRows
from .scheduling import computed, delayed

COUNT = "<count>"


def _count_partition(
    items: Sequence[Hashable], by: Sequence[Hashable], counts: Hashable, part: pd.DataFrame
) -> pd.DataFrame:
    """The distinct rows of one partition, with their counts."""
    keys = [column(part, name, "items").reset_index(drop=True) for name in (*items, *by)]
    for key in keys[: len(items)]:
        _limits.check_labels(key.nunique(), str(key.name))
    sizes = pd.Series(
        1.0 if counts is None else amounts(part, counts, "counts"), keys[0].index, name=COUNT
    )
    return sizes.groupby(keys, dropna=False, observed=True, sort=False).sum().reset_index()


def _widened(
    layout: LongLayout,
    waves: Sequence[Any],
    answer: Hashable,
    constant: Sequence[Hashable],
    part: pd.DataFrame,
) -> pd.DataFrame:
    return LongRows.of(part, answer, layout, waves).wide(answer, constant)


def selected(data: Any, options: Mapping[str, Sequence[Hashable]]) -> Any:
    """Only these columns of a Dask DataFrame. Its index counts as one if it has a name."""
    names = [name for given in options.values() for name in given if name is not None]
    if data.index.name in names and data.index.name not in data.columns:
        data = data.reset_index()
    for option, given in options.items():
        for name in filter(names.__contains__, given):
            column(pd.DataFrame(columns=data.columns), name, option)
    return data[list(dict.fromkeys(names))]


def subject_columns(
    data: Any, layout: LongLayout, by: Sequence[Hashable], weights: Hashable = None
) -> Any:
    """Return the id, the wave, the groupings and the weights of long data."""
    options = {"id": [layout.person], "wave": [layout.wave], "by": by, "weights": [weights]}
    return selected(data, options)


def _with_common_categories(data: Any) -> Any:
    """Give all partitions the categories that pandas would find, before a shuffle mixes them."""
    unknown = [name for name, kind in data.dtypes.items() if kind == "category"]
    if not (unknown := [name for name in unknown if not data[name].cat.known]):
        return data
    dtypes = delayed(lambda part: part.dtypes.to_dict())
    found = computed("Reading the categories", list(map(dtypes, data[unknown].to_delayed())))
    for name in unknown:
        orders = list(dict.fromkeys(tuple(x[name].categories) for x in found))
        labels = label_index(dict.fromkeys(x for order in orders for x in order))
        is_ordered = all(x[name].ordered for x in found)
        order = one_order(orders, labels) if is_ordered or len(orders) == 1 else None
        categories = labels.take(sorting(labels)) if order is None else label_index(order)
        recoded = data[name].cat.set_categories(categories, ordered=is_ordered and bool(order))
        data = data.assign(**{name: recoded})
    return data


def joined_parts(parts: Sequence[pd.DataFrame]) -> tuple[pd.DataFrame, set[str]]:
    """Concatenate small frames from partitions, and name the columns whose orders conflict."""
    filled = [part for part in parts if len(part)] or list(parts[:1])
    dtypes = {}
    has_conflicting_order = set()
    for name in filled[0].columns:
        orders = list(dict.fromkeys(tuple(declared_order(part[name]) or ()) for part in filled))
        if len(orders) > 1:
            order = one_order(orders, (label for labels in orders for label in labels))
            known = order is not None and all(orders)
            dtypes[name] = (
                pd.CategoricalDtype(label_index(order or ()), ordered=True)
                if known
                else np.dtype(object)
            )
            has_conflicting_order |= set() if known else {str(name)}
    return pd.concat(
        [part.astype(dtypes) for part in filled], ignore_index=True
    ), has_conflicting_order


def wide_partitions(
    data: Any, items: list[Any], constant: Mapping[str, Sequence[Hashable]], layout: LongLayout
) -> tuple[list[Any], list[Any], LongLayout]:
    """Partitions with a row for each respondent, their items, and the layout with its waves."""
    options = {"items": items, **constant, "id": [layout.person], "wave": [layout.wave]}
    data = selected(data, options)
    if not layout.is_long:
        return list(data.to_delayed()), items, layout
    answer = layout.answer(items)
    data = _with_common_categories(data)
    chosen = layout.chosen(lambda: data[layout.wave].drop_duplicates().compute())
    names = [name for given in constant.values() for name in given if name is not None]
    widen = delayed(partial(_widened, layout, chosen, answer, names))
    by_person = data if layout.person is None else data.shuffle(on=layout.person)
    parts = [widen(part) for part in by_person.to_delayed()]
    return parts, [text_of(label) for label in chosen], layout._replace(waves=chosen)


def count_partitions(
    data: Any, items: list[Any], by: list[Any], counts: Hashable, layout: LongLayout
) -> Answers:
    """Return the distinct rows of all partitions, with their counts."""
    parts, items, _ = wide_partitions(data, items, {"by": by, "counts": [counts]}, layout)
    check_names(items, by, 2)
    count = delayed(partial(_count_partition, items, by, counts))
    rows, has_conflicting_order = joined_parts(
        computed("Counting the partitions", list(map(count, parts)))
    )
    answers = read_answers(rows, items, by, COUNT)
    coded = [
        Coded(replace(axis, has_conflicting_order=axis.name in has_conflicting_order), codes)
        for axis, codes in answers.items
    ]
    return replace(answers, items=coded, may_hold_totals=counts is not None)
