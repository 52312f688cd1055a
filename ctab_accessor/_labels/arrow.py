"""Arrow columns that pandas holds, but cannot compute on."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import pandas as pd

from .._diagnostics import Cause, warn
from .order import one_order


def _cast(array: Any, kind: Any) -> Any:
    import pyarrow as pa

    try:
        return array.cast(kind)
    except pa.ArrowNotImplementedError:  # views, before pyarrow 18
        return pa.array(array.to_pylist(), kind)


def _order_of(array: Any, name: Hashable) -> list[Any] | None:
    """Return the one order that fits the dictionary of every chunk. Warn if there is none."""
    orders = list(
        dict.fromkeys(
            tuple(k for k in x.dictionary.to_pylist() if k is not None) for x in array.chunks
        )
    )
    order = one_order(orders, (label for labels in orders for label in labels))
    if order is None:
        shown = "; ".join(" < ".join(map(str, labels)) for labels in orders[:4])
        warn(
            Cause.LABELS,
            f"The chunks of column {name!r} do not determine one order ({shown}), so it was read "
            "as unordered.",
            "Give every chunk the same dictionary.",
        )
    return order


def without_arrow(values: pd.Series[Any]) -> pd.Series[Any]:
    """Convert Arrow dictionaries and string views, which pandas cannot compute on."""
    if not isinstance(values.dtype, pd.ArrowDtype):
        return values
    import pyarrow as pa

    kind = values.dtype.pyarrow_dtype
    array = values.array.__arrow_array__()
    coded = pa.types.is_dictionary(kind)
    inner = kind.value_type if coded else kind
    inner = pa.large_string() if str(inner) == "string_view" else inner
    plain: Any
    if coded:  # unless it is ordered, a dictionary is in order of appearance
        chunks = [_cast(x.dictionary, inner).take(x.indices) for x in array.chunks]
        plain = pd.arrays.ArrowExtensionArray(pa.chunked_array(chunks, inner))
        if kind.ordered and (order := _order_of(array, values.name)) is not None:
            codes = pd.Index(order).get_indexer(pd.Index(plain))
            plain = pd.Categorical.from_codes(codes, pd.Index(order), ordered=True)
    elif inner != kind:
        plain = pd.arrays.ArrowExtensionArray(_cast(array, inner))
    else:
        return values
    return pd.Series(plain, values.index, name=values.name)
