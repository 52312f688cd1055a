"""A report's result frames, with their diagnostics and a record of the rows that it quotes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from .._analysis.result import Result
from .._data.table import Groups
from .._diagnostics import Cause, Diagnostic, as_notes, collected, issue, note, warn
from .._errors import TableError

Row: TypeAlias = Mapping[Any, Any]
"""A row of a frame, by its columns. Under `FRAME` it has the frame's name."""
FRAME = object()

_BACKGROUND = frozenset(
    {"decomposition", "reasons", "symmetry_test", "homogeneity_test", "markov_test"}
    | {"pairs", "routes", "spread", "steps"}
)
"""The frames that a story looks into, and may find nothing to tell of."""


class Quote(NamedTuple):
    """A row that the text or a table shows."""

    row: Row
    test: str | None = None
    """The column of the p-value that the text gives or judges it by, if it does."""


def renamed(grouping: str) -> str:
    return f"{grouping}_group"


def _frame_of(result: Result) -> pd.DataFrame:
    """Return a result's frame. A grouping with the name of one of its columns is renamed there."""
    axes = list(result.scope.groups.axes)
    for k, axis in enumerate(axes):
        if axis.name in result.columns:
            axes[k] = replace(axis, name=renamed(axis.name))
            finding = (
                f"The grouping {axis.name!r} has the name of a result column, so some frames call "
                f"it {axes[k].name!r}."
            )
            issue(note(finding, reworded=""))
    return replace(result, scope=result.scope._replace(groups=Groups(tuple(axes)))).frame()


class Frames:
    """Result frames by name, each computed when it is first asked for."""

    def __init__(self) -> None:
        self._waiting: dict[str, Callable[[], Result | pd.DataFrame]] = {}
        self._done: dict[str, pd.DataFrame | None] = {}
        self.diagnostics: dict[str, list[Diagnostic]] = {}
        """The warnings of each frame that has been asked for, or why it was skipped."""
        self.quotes: list[Quote] = []

    def add(
        self,
        name: str,
        analysis: Callable[..., Result | pd.DataFrame],
        /,
        *arguments: Any,
        **options: Any,
    ) -> None:
        """Note how to compute a frame, unless one has that name already."""
        self._waiting.setdefault(name, partial(analysis, *arguments, **options))

    def put(
        self, name: str, analysis: Callable[..., pd.DataFrame], /, *arguments: Any, **options: Any
    ) -> None:
        """Do the same, in place of any frame of that name."""
        self._waiting[name] = partial(analysis, *arguments, **options)

    def get(self, name: str) -> pd.DataFrame | None:
        """Return a frame, or None if there is none or its analysis was refused."""
        if name in self._waiting and name not in self._done:
            with collected() as self.diagnostics[name]:
                self._done[name] = self._computed(name)
        return self._done.get(name)

    def required(self, name: str) -> pd.DataFrame:
        """Return a frame, and issue its diagnostics."""
        frame = self.get(name)
        if frame is None:
            raise TableError(self.diagnostics[name][-1].advice)
        for diagnostic in self.diagnostics[name]:
            issue(diagnostic)
        return frame

    def _computed(self, name: str) -> pd.DataFrame | None:
        try:
            result = self._waiting[name]()
            return _frame_of(result) if isinstance(result, Result) else result
        except TableError as error:
            warn(Cause.INFERENCE, f"The {name.replace('_', ' ')} was skipped.", str(error))
            return None

    @property
    def names(self) -> list[str]:
        """The frames that can be asked for."""
        return list(self._waiting)

    def quoted(self, name: str) -> list[Row]:
        """Return the rows of a frame that have been quoted."""
        return [row for row, _ in self.quotes if row[FRAME] == name]

    def _is_of_the_text(self, name: str, diagnostic: Diagnostic) -> bool:
        """Return whether a frame's diagnostic bears on what is shown of it, or on its absence."""
        if not (rows := self.quoted(name)):
            return name not in _BACKGROUND
        kinds = {row.get("measure") for row in rows}
        return not diagnostic.measures or not kinds.isdisjoint(diagnostic.measures)

    def notes(self, *, of_the_text: bool = False) -> list[Diagnostic]:
        """Return the notes on the frames so far. The text itself tells of order and imputation."""
        return as_notes(
            x
            for name, of_frame in self.diagnostics.items()
            for x in of_frame
            if x.cause not in (Cause.ALPHABETICAL_ORDER, Cause.UNIMPUTED)
            and (not of_the_text or self._is_of_the_text(name, x))
        )

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds every frame, and not the means to compute it."""
        return {
            "_done": {x: self.get(x) for x in self.names},
            "_waiting": dict.fromkeys(self.names),
            "diagnostics": self.diagnostics,
            "quotes": [],
        }
