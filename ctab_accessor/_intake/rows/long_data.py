"""Long data, with a row for each id and wave, as wide rows."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ... import _limits
from ..._errors import TableError, listing, warn
from ..scale.labels import as_list, key_of, text_of
from .columns import coded, column, observed, refuse_rows

_MOST_WAVES = 1_000


def _answer_column(items: Any, person: Hashable, wave: Hashable) -> Hashable:
    if person is None or wave is None or len(as_list(items)) != 1:
        raise TableError(
            "Long data needs one answer column, id= and wave=, as in "
            "tabulate('answer', id='person', wave='year')."
        )
    answer: Hashable = as_list(items)[0]
    return answer


def waves_in(values: pd.Series[Any]) -> list[Any]:
    """The waves, in order. The first is X, so a guess at the order is worth a warning."""
    axis = observed(coded(values, is_item=False), values.notna().to_numpy()).axis
    found = axis.labels
    _limits.check(
        len(found), _MOST_WAVES, f"Too many waves in {axis.name!r}", "Check wave= and id=."
    )
    is_text = all(isinstance(key, str) for key in axis.keys)
    if axis.declared is None and is_text and found == sorted(found):
        warn(
            f"The waves were put in alphabetical order: {listing(found)}. Pass "
            "waves=[...] to set it."
        )
    return found


def widened(
    data: pd.DataFrame,
    answer: Hashable,
    person: Hashable,
    wave: Hashable,
    waves: Sequence[Any],
    constant: Sequence[Hashable],
) -> pd.DataFrame:
    """A row for each id, with a column for each wave and the columns that are constant in an id."""
    ids, times = column(data, person, "id"), column(data, wave, "wave")
    for values in (ids, times):
        refuse_rows(
            values, values.isna().to_numpy(), "missing values", "Fill them in, or drop those rows."
        )
    who, people = ids.factorize()
    when, found = times.factorize()
    names = [text_of(label) for label in waves]
    place = {key_of(label): k for k, label in enumerate(waves)}
    if len(place) < len(waves) or set(names) & set(map(str, constant)):
        raise TableError(
            f"The waves {listing(names)} repeat, or have a column's name. Rename them."
        )
    _limits.check_batch(len(waves) * len(people))
    when = np.array([place.get(key_of(label), -1) for label in found], np.intp)[when]
    rows = np.flatnonzero(when >= 0)
    source = np.full((len(waves), len(people)), -1)
    source[when[rows], who[rows]] = rows
    repeated = (when >= 0) & (source[when, who] != np.arange(len(data)))
    refuse_rows(
        ids, repeated, f"an id that repeats within one {wave!r}", "Keep one row an id and wave."
    )

    answers = column(data, answer, "items").array
    wide = {name: answers.take(at, allow_fill=True) for name, at in zip(names, source, strict=True)}
    # A row of a chosen wave speaks for its id. An id with none still belongs to the design.
    spokesman = np.empty(len(people), np.intp)
    spokesman[who] = np.arange(len(data))
    spokesman[who[rows]] = rows
    columns: dict[Hashable, Any] = dict(wide.items())
    for name in constant:
        values = column(data, name, "by, counts or a design option")
        codes = values.factorize()[0]
        varies = (when >= 0) & (codes != codes[spokesman][who])
        refuse_rows(values, varies, "values that differ within an id", "Give each id one value.")
        columns[name] = values.array.take(spokesman)
    return pd.DataFrame(columns, index=people)


def as_wide(
    data: pd.DataFrame,
    items: Any,
    person: Hashable,
    wave: Hashable,
    waves: Any,
    constant: Sequence[Hashable],
) -> tuple[pd.DataFrame, list[Any]]:
    """Wide rows and their items, whichever shape the data has."""
    if person is None and wave is None and waves is None:
        return data, as_list(items)
    answer, chosen = long_layout(items, person, wave, waves, lambda: column(data, wave, "wave"))
    return widened(data, answer, person, wave, chosen, constant), [text_of(x) for x in chosen]


def long_layout(
    items: Any, person: Hashable, wave: Hashable, waves: Any, times: Callable[[], pd.Series[Any]]
) -> tuple[Hashable, list[Any]]:
    """The answer column and the waves to compare. `times` reads the wave column."""
    answer = _answer_column(items, person, wave)
    if waves is None:
        return answer, waves_in(times())
    found = times().dropna().unique().tolist()
    keys = set(map(key_of, found))
    if absent := [label for label in as_list(waves) if key_of(label) not in keys]:
        raise TableError(f"waves= names {listing(absent)}, and {wave!r} has only {listing(found)}.")
    return answer, as_list(waves)
