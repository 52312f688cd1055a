"""Typed records of what an analysis dropped, assumed or could not estimate.

A diagnostic is made where the problem is found. It is normally issued at once as a `TableWarning`.
A report collects the diagnostics instead, and shows them as notes.
"""

from __future__ import annotations

import contextlib
import functools
import inspect
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import Enum, auto

from ._errors import ConvergenceWarning, DroppedDataWarning, InferenceWarning, LabelWarning

_INTERNAL = os.path.dirname(__file__) + os.sep, contextlib.__file__, functools.__file__
"""The files that a warning never points at: this package's, and those of its decorators."""


class Cause(Enum):
    """The kind of problem that a diagnostic reports."""

    DROPPED_DATA = auto()
    INCOMPLETE_ROWS = auto()
    """Rows that lack an answer were dropped. The table has a note of its own on them."""
    LABELS = auto()
    """The meaning or the order of some labels or cells had to be assumed."""
    INFERENCE = auto()
    SPARSE_TEST = auto()
    """A chi-squared p-value is unreliable, and an exact or simulated one would not be."""
    CONVERGENCE = auto()


_CATEGORIES = {
    Cause.DROPPED_DATA: DroppedDataWarning,
    Cause.INCOMPLETE_ROWS: DroppedDataWarning,
    Cause.LABELS: LabelWarning,
    Cause.INFERENCE: InferenceWarning,
    Cause.SPARSE_TEST: InferenceWarning,
    Cause.CONVERGENCE: ConvergenceWarning,
}


@dataclass(frozen=True)
class Diagnostic:
    """What happened, to which groups, and what the user can do about it."""

    cause: Cause
    finding: str
    where: str = ""
    """The affected groups in words, such as " for year = 2004, 2014"."""
    advice: str = ""
    groups: Sequence[int] = field(default=(), compare=False)
    """The positions of the affected groups."""

    @property
    def message(self) -> str:
        """The text of the warning."""
        return f"{self.finding}{self.where}: {self.advice}" if self.advice else self.finding

    @property
    def note(self) -> str | None:
        """The text for a report or a stored table, or None if the table says it already."""
        if self.cause is Cause.INCOMPLETE_ROWS:
            return None
        if self.cause is Cause.SPARSE_TEST:  # `report` itself has no simulate=
            return self.message.replace("Pass simulate", "Run that with simulate")
        return self.message


_collected: ContextVar[list[Diagnostic] | None] = ContextVar("collected", default=None)


def issue(diagnostic: Diagnostic) -> None:
    """Warn at the caller's line, or hand the diagnostic to an enclosing `collected` block."""
    if (found := _collected.get()) is not None:
        found.append(diagnostic)
        return
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_INTERNAL):
        frame = frame.f_back
        level = level + 1
    warnings.warn(diagnostic.message, _CATEGORIES[diagnostic.cause], stacklevel=level)


def warn(cause: Cause, message: str) -> None:
    """Issue a diagnostic that concerns no group in particular."""
    issue(Diagnostic(cause, message))


@contextmanager
def collected() -> Iterator[list[Diagnostic]]:
    """Gather this thread's diagnostics in a list, and issue none of them."""
    found: list[Diagnostic] = []
    token = _collected.set(found)
    try:
        yield found
    finally:
        _collected.reset(token)


@contextmanager
def deduplicated(issued: dict[Diagnostic, None] | None = None) -> Iterator[list[Diagnostic]]:
    """Gather diagnostics. On leaving, issue those that are not in `issued`, and add them to it."""
    issued = {} if issued is None else issued
    with collected() as found:
        yield found
    for diagnostic in found:
        if diagnostic not in issued:
            issued[diagnostic] = None
            issue(diagnostic)


@contextmanager
def withheld(*causes: Cause) -> Iterator[None]:
    """Issue no diagnostics of these causes, for a caller who shows nothing that they concern."""
    with collected() as found:
        yield
    for diagnostic in found:
        if diagnostic.cause not in causes:
            issue(diagnostic)


def as_notes(diagnostics: Iterable[Diagnostic]) -> list[str]:
    """Return the distinct notes of some diagnostics."""
    return list(dict.fromkeys(note for x in diagnostics if (note := x.note) is not None))
