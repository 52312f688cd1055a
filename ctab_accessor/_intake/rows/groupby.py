"""The rows and grouping columns of a pandas groupby."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ..._errors import TableError
from ..scale.labels import as_list


def grouped_rows(grouped: Any, by: Any) -> tuple[pd.DataFrame, list[Any]]:
    """The frame, and the names of the keys followed by those in `by`."""
    data = grouped.obj
    if grouped.keys is None:
        keys = [data.index.names[k] if isinstance(k, int) else k for k in as_list(grouped.level)]
    else:
        keys = grouped.keys if isinstance(grouped.keys, list) else [grouped.keys]
    names = []
    for key in keys:
        if isinstance(key, pd.Series) and key.name is not None:
            if key.name in data.columns and not key.equals(data[key.name]):
                key = key.rename(f"{key.name}_group")
            data = data.copy(deep=False)
            data[key.name], key = key, key.name
        if not isinstance(key, str | int | tuple):
            raise TableError(
                "groupby(...).ctab needs keys that are column names or named Series. Put the "
                "grouping in a column first."
            )
        names.append(key)
    return data, names + as_list(by)
