"""The rows and the keys of a pandas groupby, as pandas itself resolved them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .columns import GroupKey, column, column_names


def _values(grouping: Any, rows: pd.Index[Any]) -> pd.Series[Any]:
    # pandas has no public way to one key's value in each row. This one is the same in 2 and 3.
    codes, labels = grouping._codes_and_uniques
    vector = getattr(grouping.grouping_vector, "array", grouping.grouping_vector)
    if isinstance(vector, pd.Categorical):  # pandas may have dropped or reordered its categories
        original = getattr(grouping._orig_grouper, "dtype", None)
        return (
            pd.Series(vector, rows).cat.set_categories(original.categories)
            if isinstance(original, pd.CategoricalDtype)
            else pd.Series(vector, rows)
        )
    return pd.Series(pd.Index(labels).array.take(np.asarray(codes, np.intp), allow_fill=True), rows)


def _is_its_column(data: pd.DataFrame, name: Any, values: pd.Series[Any]) -> bool:
    own = column(data, name, "by").astype(object).to_numpy()
    theirs = values.astype(object).to_numpy()
    known = ~pd.isna(own)
    return bool((known == ~pd.isna(theirs)).all() and (own[known] == theirs[known]).all())


def grouped_rows(grouped: Any, by: Any) -> tuple[pd.DataFrame, list[Any]]:
    """The frame with a column for each key, and those keys followed by the names in `by`."""
    original = grouped.obj
    data, keys, taken = original.copy(deep=False), [], set[str]()
    if isinstance(data.columns, pd.MultiIndex):
        data.columns = data.columns.to_flat_index()
    for grouping in grouped._grouper.groupings:
        values, own = _values(grouping, data.index), grouping.name
        name = stem = "group" if own is None else str(own)
        if own in list(original.columns) and not _is_its_column(original, own, values):
            name = stem = f"{own}_group"
        for count in range(2, len(taken) + 2):
            name = f"{stem}_{count}" if name in taken else name
        taken.add(name)
        keys.append(GroupKey(name, not grouped.dropna, not grouped.observed))
        data[keys[-1]] = values.array
    return data, keys + column_names(original.columns, by)
