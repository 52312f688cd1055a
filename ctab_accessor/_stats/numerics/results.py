"""Results are named tuples of arrays, each with the groups on its first axis.

A field may be None, or another result. These functions work on every array of one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter
from typing import Any, TypeVar, cast

import numpy as np

from .arrays import Array

Result = TypeVar("Result")
as_column: Callable[[Array], Array] = itemgetter((slice(None), None))


def _like(model: tuple[Any, ...], fields: Iterable[Any]) -> Any:
    return tuple.__new__(type(model), fields)


def joined(parts: Sequence[Result], axis: int = 0) -> Result:
    """Join results of one kind: along the groups by default."""
    first = parts[0]
    if len(parts) == 1 or first is None:
        return first
    if isinstance(first, tuple):
        fields = zip(*cast("Sequence[tuple[Any, ...]]", parts), strict=True)
        return cast("Result", _like(first, (joined(field, axis) for field in fields)))
    return cast("Result", np.concatenate(cast("Sequence[Array]", parts), axis))


def changed(result: Result, change: Callable[[Array], Array]) -> Result:
    """The same kind of result, with a function applied to each array."""
    if isinstance(result, tuple):
        fields = [change(x) if isinstance(x, np.ndarray) else changed(x, change) for x in result]
        return cast("Result", _like(result, fields))
    return result if result is None else cast("Result", change(cast("Array", result)))


def side_by_side(results: Sequence[Result]) -> Result:
    """Results with one value a group, as one with a column for each."""
    return joined([changed(result, as_column) for result in results], axis=1)
