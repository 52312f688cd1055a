"""Typed records of what an analysis dropped, assumed or could not estimate.

A diagnostic is made where the problem is found. It is normally issued at once as a `TableWarning`.
A report collects the diagnostics instead, and shows them as notes: to the analyst with their
advice, and to the reader without it. They stay records until then, and nothing parses their text.
"""

from __future__ import annotations

import contextlib
import functools
import inspect
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, NamedTuple

from ._errors import ConvergenceWarning, DroppedDataWarning, InferenceWarning, LabelWarning

_INTERNAL = os.path.dirname(__file__) + os.sep, contextlib.__file__, functools.__file__
"""The files that a warning never points at: this package's, and those of its decorators."""

_MOST_FINDINGS = 5
USE_IMPUTATION = "For shares, means, their change and treatment effects, use incomplete='impute'."


class Cause(Enum):
    """The code of a diagnostic: the kind of thing that it reports. Stored tables hold its name."""

    NOTE = auto()
    """What was done or assumed, and needs no warning."""
    ABSENT_CATEGORY = auto()
    """A note that some variable never takes a category."""
    UNANSWERED = auto()
    """A note on the rows that lack an answer."""
    LEFT_OUT = auto()
    """A note on the answers that `missing=` lists."""
    DROPPED_DATA = auto()
    UNLISTED_LABELS = auto()
    """Answers were left out since `categories=` does not list them."""
    POOLED_GROUPS = auto()
    """`by=` replaced a survey's own grouping."""
    INCOMPLETE_ROWS = auto()
    """Rows that lack an answer were dropped. The table has a note of its own on them."""
    UNIMPUTED = auto()
    """A result needs pairs of answers, and so leaves out those whom imputation takes in."""
    SKIPPED = auto()
    """An analysis could not take some questions."""
    LABELS = auto()
    """The meaning or the order of some labels or cells had to be assumed."""
    ALPHABETICAL_ORDER = auto()
    INFERENCE = auto()
    SPARSE_TEST = auto()
    """A chi-squared p-value is unreliable, and an exact or simulated one would not be."""
    CONVERGENCE = auto()


_CATEGORIES = {
    Cause.DROPPED_DATA: DroppedDataWarning,
    Cause.UNLISTED_LABELS: DroppedDataWarning,
    Cause.POOLED_GROUPS: DroppedDataWarning,
    Cause.INCOMPLETE_ROWS: DroppedDataWarning,
    Cause.UNIMPUTED: DroppedDataWarning,
    Cause.SKIPPED: DroppedDataWarning,
    Cause.LABELS: LabelWarning,
    Cause.ALPHABETICAL_ORDER: LabelWarning,
    Cause.INFERENCE: InferenceWarning,
    Cause.SPARSE_TEST: InferenceWarning,
    Cause.CONVERGENCE: ConvergenceWarning,
}


class Reason(NamedTuple):
    """Why something happened, to follow a colon, and what the analyst can do about it."""

    why: str
    advice: str = ""


@dataclass(frozen=True)
class Diagnostic:
    """What happened, and what the analyst can do about it."""

    cause: Cause
    finding: str
    advice: str = ""
    """What to type next. A report's reader does not see it."""
    reworded: str | None = None
    """The finding for that reader, if it names an option. Empty if it does not concern them."""
    groups: Sequence[int] = field(default=(), compare=False)
    """The positions of the affected groups."""
    measures: Sequence[str] = field(default=(), compare=False)
    """The kinds of a measure that it concerns, if not the whole result."""

    @property
    def message(self) -> str:
        """The text for the analyst."""
        return f"{self.finding} {self.advice}".strip()

    @property
    def for_reader(self) -> str:
        """The text for the reader of a report, which may be empty."""
        return self.finding if self.reworded is None else self.reworded

    def about(self, subject: str) -> Diagnostic:
        """Return the diagnostic with its subject in front, such as the name of a question."""
        reworded = self.reworded and f"{subject}: {self.reworded}"
        return replace(self, finding=f"{subject}: {self.finding}", reworded=reworded)


def note(finding: str, advice: str = "", reworded: str | None = None) -> Diagnostic:
    """Return a record of something that needs no warning."""
    return Diagnostic(Cause.NOTE, finding, advice, reworded)


_collected: ContextVar[list[Diagnostic] | None] = ContextVar("collected", default=None)


def issue(diagnostic: Diagnostic) -> None:
    """Warn at the caller's line, or hand the diagnostic to an enclosing `collected` block."""
    if (gathered := _collected.get()) is not None:
        gathered.append(diagnostic)
        return
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_INTERNAL):
        frame = frame.f_back
        level = level + 1
    warnings.warn(diagnostic.message, _CATEGORIES[diagnostic.cause], stacklevel=level)


def warn(cause: Cause, finding: str, advice: str = "", reworded: str | None = None) -> None:
    """Issue a diagnostic that concerns no group in particular."""
    issue(Diagnostic(cause, finding, advice, reworded))


@contextmanager
def collected() -> Iterator[list[Diagnostic]]:
    """Gather this thread's diagnostics in a list, and issue none of them."""
    gathered: list[Diagnostic] = []
    token = _collected.set(gathered)
    try:
        yield gathered
    finally:
        _collected.reset(token)


@contextmanager
def deduplicated(issued: dict[Diagnostic, None] | None = None) -> Iterator[list[Diagnostic]]:
    """Gather diagnostics. On leaving, issue those that are not in `issued`, and add them to it."""
    issued = {} if issued is None else issued
    with collected() as gathered:
        yield gathered
    for diagnostic in gathered:
        if diagnostic not in issued:
            issued[diagnostic] = None
            issue(diagnostic)


@contextmanager
def withheld(*causes: Cause) -> Iterator[None]:
    """Issue no diagnostics of these causes, for a caller who shows nothing that they concern."""
    with collected() as gathered:
        yield
    for diagnostic in gathered:
        if diagnostic.cause not in causes:
            issue(diagnostic)


def as_notes(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Return the distinct diagnostics, without those that a table has a note of its own on."""
    return list(dict.fromkeys(x for x in diagnostics if x.cause is not Cause.INCOMPLETE_ROWS))


def merged(by_subject: Mapping[Any, Iterable[Diagnostic]]) -> list[Diagnostic]:
    """Return one diagnostic for each cause and advice, which names all the subjects that have it.

    The subjects are such as the questions of a questionnaire.
    """
    kinds: dict[tuple[Cause, str], dict[Diagnostic, dict[str, None]]] = defaultdict(dict)
    for subject, diagnostics in by_subject.items():
        for found in diagnostics:
            kinds[found.cause, found.advice].setdefault(found, {})[str(subject)] = None
    summaries = []
    for (cause, advice), alike in kinds.items():
        is_cut = bool(advice) or cause is not Cause.NOTE  # plain notes may have nothing in common
        finding = by_subjects({x.finding: names for x, names in alike.items()}, is_cut=is_cut)
        reworded = by_subjects({x.for_reader: names for x, names in alike.items()}, is_cut=is_cut)
        summaries.append(Diagnostic(cause, finding, advice, reworded))
    return summaries


def shared_first(by_subject: Mapping[Any, Sequence[Diagnostic]]) -> list[Diagnostic]:
    """Return the diagnostics that every subject has as they are, and then the others merged."""
    every = list(by_subject.values())
    shared = [x for x in every[0] if all(x in other for other in every)]
    return shared + merged(
        {k: [x for x in own if x not in shared] for k, own in by_subject.items()}
    )


def by_subjects(findings: Mapping[str, Iterable[str]], *, is_cut: bool) -> str:
    """Write each finding after its subjects. With `is_cut`, the later ones are only named."""
    texts = [(", ".join(names), finding) for finding, names in findings.items() if finding]
    shown = texts[:_MOST_FINDINGS] if is_cut else texts
    sentences = [f"{names}: {finding}" for names, finding in shown]
    if others := ", ".join(names for names, _ in texts[len(shown) :]):
        sentences.append(f"Likewise for {others}.")
    return " ".join(sentences)


def issue_merged(by_subject: Mapping[Any, Iterable[Diagnostic]]) -> None:
    """Issue the diagnostics of several subjects, with those of one kind as one."""
    for diagnostic in merged(by_subject):
        issue(diagnostic)
