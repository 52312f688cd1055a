"""Count the rows of a Dask DataFrame, one partition at a time."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import pandas as pd

from ... import _limits
from ..scale.labels import as_list, text_of
from .columns import amounts, column
from .long_data import Layout, LongRows
from .reader import check_names

COUNT = "<count>"


def _count_partition(
    widen: Callable[[pd.DataFrame], pd.DataFrame] | None,
    items: Sequence[Hashable],
    by: Sequence[Hashable],
    counts: Hashable,
    part: pd.DataFrame,
) -> pd.DataFrame:
    """The distinct rows of one partition, with their counts."""
    part = widen(part) if widen else part
    keys = [column(part, name, "items").reset_index(drop=True) for name in (*items, *by)]
    for key in keys[: len(items)]:
        _limits.check_labels(key.nunique(), str(key.name))
    sizes = pd.Series(
        1.0 if counts is None else amounts(part, counts, "counts"), keys[0].index, name=COUNT
    )
    return sizes.groupby(keys, dropna=False, observed=True, sort=False).sum().reset_index()


def _widened(
    layout: Layout,
    waves: Sequence[Any],
    answer: Hashable,
    constant: Sequence[Hashable],
    part: pd.DataFrame,
) -> pd.DataFrame:
    return LongRows.of(part, layout, waves).wide(answer, constant)


def count_partitions(
    data: Any, items: Any, by: Any, counts: Hashable, layout: Layout
) -> tuple[pd.DataFrame, list[Any]]:
    """A small pandas frame of distinct rows with a `COUNT` column, and its items."""
    import dask

    constant = as_list(by) + as_list(counts)
    needed = {
        "items": as_list(items),
        "by": as_list(by),
        "counts": as_list(counts),
        "id": as_list(layout.person),
        "wave": as_list(layout.wave),
    }
    for option, names in needed.items():
        for name in names:
            column(pd.DataFrame(columns=data.columns), name, option)
    data = data[list(dict.fromkeys(name for names in needed.values() for name in names))]
    widen, items = None, as_list(items)
    if layout.is_long:
        answer = layout.answer(items)
        chosen = layout.chosen(lambda: data[layout.wave].drop_duplicates().compute())
        widen = partial(_widened, layout, chosen, answer, constant)
        data, items = data.shuffle(on=layout.person), [text_of(label) for label in chosen]
    check_names(items, as_list(by))
    count = dask.delayed(partial(_count_partition, widen, items, as_list(by), counts))  # type: ignore[attr-defined]
    parts = dask.compute(*map(count, data.to_delayed()))  # type: ignore[attr-defined,no-untyped-call]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True), items
