"""Check a chunked array in one reading.

The checks ask for small reductions, one after another. A rehearsal notes what they ask if every
answer is that of a plain table of counts, and one pass then finds all those answers. If an answer
leads to another question, the table is not plain. It is then kept by the workers, and is checked
step by step. A cluster spills to disk what it cannot hold. Without one, a large array is not kept.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from ..._diagnostics import collected, issue
from ..._errors import TableError
from ..._parallel import cluster, computed

_Read = TypeVar("_Read")
_MOST_KEPT_BYTES = 2**30


class _NotPlainError(Exception):
    """The checks asked something that the rehearsal did not."""


@dataclass
class _Script:
    questions: dict[str, Any] = field(default_factory=dict)
    answers: dict[str, Any] | None = None


_script: ContextVar[_Script | None] = ContextVar("script", default=None)


def now(reduction: Any, usual: float | None = None) -> Any:
    """The value of a reduction of the cells. `usual` stands for that of a plain table."""
    if not hasattr(reduction, "dask"):
        return reduction
    script = _script.get()
    if script is None:
        return np.asarray(reduction)
    if script.answers is None and usual is not None:
        script.questions[reduction.name] = reduction
        return np.full(reduction.shape, usual, reduction.dtype)
    if script.answers is None or reduction.name not in script.answers:
        raise _NotPlainError
    return script.answers[reduction.name]


def read_once(array: xr.DataArray, read: Callable[[xr.DataArray], _Read]) -> _Read:
    """Run the checks of a chunked array."""
    token = _script.set(script := _Script())
    try:
        with suppress(_NotPlainError):
            with collected(), suppress(TableError):
                read(array)
            answers = computed("Checking the table", list(script.questions.values()))
            script.answers = dict(zip(script.questions, answers, strict=True))
            with collected() as diagnostics:
                found = read(array)
            for diagnostic in diagnostics:
                issue(diagnostic)
            return found
    finally:
        _script.reset(token)
    is_kept = array.nbytes <= _MOST_KEPT_BYTES or cluster() is not None
    return read(array.persist() if is_kept else array)
