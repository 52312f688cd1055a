"""Cells that list the options that a respondent ticked."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._diagnostics import Cause, warn
from ..._errors import TableError, listing
from ..._labels.labels import LabelKey, as_list, key_of, text_of, trimmed
from ..._labels.sets import COLLECTIONS

_NO_OR_YES = pd.CategoricalDtype(["No", "Yes"], ordered=True)


def _key(option: Any) -> LabelKey:
    key = key_of(option)
    return key.casefold() if isinstance(key, str) else key


def _hashable(cell: Any) -> Any:
    return tuple(cell) if isinstance(cell, COLLECTIONS) else cell


class TickBoxes(NamedTuple):
    """How the cells of a tick-box question are read."""

    separator: str | bool
    """True if the cells are lists."""
    missing: Sequence[Any]
    """The options, such as "Don't know", that make the whole cell no answer."""

    def ticked(self, cell: Hashable) -> list[Any] | None:
        """Return the options in a cell, or None if it is no answer."""
        if isinstance(cell, tuple):
            options = list(cell)
        elif not isinstance(cell, str) and key_of(cell) is None:
            return None
        elif isinstance(self.separator, str):
            options = text_of(cell).split(self.separator)
        else:
            options = [cell]
        options = [x for x in options if key_of(x) is not None]
        return options if set(map(_key, self.missing)).isdisjoint(map(_key, options)) else None

    def options(self, cells: Iterable[Any], question: Hashable, listed: Any) -> list[str]:
        """Return the options: those that were listed, or else all that were ticked, sorted."""
        distinct = dict.fromkeys(map(_hashable, cells))
        if self.separator is True and not any(isinstance(x, tuple) for x in distinct):
            raise TableError(
                f"multiple=True takes lists in the cells, and {question!r} has none. For text, "
                "pass its separator, as in multiple=';'."
            )
        found: dict[Any, str] = {}
        for cell in distinct:
            for option in self.ticked(cell) or ():
                found.setdefault(_key(option), text_of(trimmed(option)))
        if listed is None:
            if not found:
                raise TableError(f"Nobody ticked anything in {question!r}. Check its columns.")
            return [found[key] for key in sorted(found, key=lambda x: (str(type(x)), x))]
        if others := [x for key, x in found.items() if key not in map(_key, as_list(listed))]:
            warn(
                Cause.DROPPED_DATA,
                f"{question!r} has options that are not in its categories=: {listing(others)}.",
                "They get no result. Add them, or drop categories=.",
            )
        return [text_of(x) for x in as_list(listed)]

    def answers(self, options: Sequence[Any], cells: pd.Series[Any]) -> pd.Series[Any]:
        """Return whether each cell ticks any of some options."""
        wanted = set(map(_key, options))
        codes, distinct = pd.Series([*map(_hashable, cells.tolist())], dtype=object).factorize()
        ticked = map(self.ticked, distinct)
        answers = [-1 if x is None else int(not wanted.isdisjoint(map(_key, x))) for x in ticked]
        found = pd.Categorical.from_codes(np.array([*answers, -1])[codes], dtype=_NO_OR_YES)
        return pd.Series(found, cells.index, name=cells.name)
