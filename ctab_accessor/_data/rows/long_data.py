"""Long data, with a row for each id and wave."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import _limits
from ..._diagnostics import Cause, warn
from ..._errors import TableError, listing
from ..._labels.labels import as_list, is_alphabetical, key_of, text_of
from ..._labels.value_labels import LabelledValue
from ..._labels.waves import has_certain_order, names_a, wave_places
from ..._numerics.arrays import Indices, Mask
from .columns import coded, column, distinct_rows, observed, refuse_rows

MOST_WAVES = 1_000
_MOST_NAMED_WAVES = 20


class LongLayout(NamedTuple):
    """The options that describe long data."""

    person: Hashable = None
    wave: Hashable = None
    waves: Any = None
    within: tuple[Hashable, ...] = ()
    """The groupings, such as a trial's parameters, in each of which an id has its own rows."""
    reweighted: Hashable = None
    """The id, if each wave has its own weight. Each row then stands alone, as without an id."""

    @property
    def why_unpaired(self) -> str:
        """Why the answers of two waves cannot be paired, with the fix. Empty if they can."""
        if self.reweighted is not None:
            return (
                "each wave has its own weight, so a pair of answers has none. Pass a single, "
                "longitudinal weight in weights="
            )
        if self.wave is not None and self.person is None:
            return (
                "wave= without id= means new people in each wave. If they are the same people, "
                "pass id="
            )
        return ""

    @property
    def is_long(self) -> bool:
        """Whether any of the options was given."""
        return any(option is not None for option in (self.person, self.wave, self.waves))

    def answer(self, items: Sequence[Hashable]) -> Hashable:
        """The one column of answers."""
        if self.wave is None or len(items) != 1:
            raise TableError(
                "Long data needs one answer column, wave= and, for a panel, id=, as in "
                "survey('answer', id='person', wave='year'). For several columns, use "
                "questionnaire."
            )
        answer: Hashable = items[0]
        return answer

    def ids(self, data: pd.DataFrame) -> pd.Series[Any]:
        """Return each row's id, or its position if each row stands alone."""
        if self.person is None:
            return pd.Series(np.arange(len(data)), data.index)
        return column(data, self.person, "id")

    def chosen(self, times: Callable[[], pd.Series[Any]]) -> list[Any]:
        """Return the waves to compare. `times` reads the wave column."""
        if not len(values := times()):
            raise TableError("There are no rows. Check the filter that made this frame.")
        if self.waves is None:
            return _waves_in(values)
        found = values.dropna().unique().tolist()
        keys = set(map(key_of, found))
        if absent := [label for label in as_list(self.waves) if key_of(label) not in keys]:
            raise TableError(
                f"waves= names {listing(absent)}, and {self.wave!r} has only {listing(found)}."
            )
        return as_list(self.waves)


def _waves_in(values: pd.Series[Any]) -> list[Any]:
    """Return the waves in order. The first is X, so an order that is not certain is warned of."""
    waves = coded(values, is_item=False)
    axis, _ = observed(waves.axis, np.isin(np.arange(len(waves.axis)), waves.codes))
    found = axis.labels
    is_stated = axis.declared is not None
    if not is_stated and found and all(isinstance(x, LabelledValue) for x in found):
        found = sorted(found, key=lambda x: x.code)
        is_stated = True
    if not any(isinstance(x, str) for x in found):
        return found
    texts = list(map(text_of, found))
    if isinstance(axis.index, pd.CategoricalIndex) and texts != sorted(texts):
        return found  # which are in an order of their own
    keys: list[Any] = list(map(key_of, found))
    is_natural = len(set(map(type, keys)) - {float}) <= 1 and not isinstance(keys[0], str)
    places = keys if is_natural else wave_places(texts)
    meant = [found[k] for k in sorted(range(len(found)), key=(places or texts).__getitem__)]
    if is_stated:
        if places is not None and meant != found and is_alphabetical(texts):
            _warn_of_order(
                f"The waves are stated in alphabetical order, {listing(found)}, and their names "
                f"suggest {listing(meant)}. The stated order was kept."
            )
        return found
    is_many = len(found) > _MOST_NAMED_WAVES and not names_a("time", axis.name)
    if places is None and not (is_many or names_a("raters", axis.name)):  # who have no order
        _warn_of_order(f"The waves were put in alphabetical order: {listing(meant)}.")
    elif places is not None and not has_certain_order(texts):
        _warn_of_order(f"The waves were put in a likely order: {listing(meant)}.")
    return meant


def _warn_of_order(finding: str) -> None:
    warn(Cause.LABELS, finding, "Pass waves=[...] to set it.")


def _repeated(person: Indices, wave_of: Indices) -> Mask:
    """Return the rows of compared waves whose id and wave come again."""
    key = pd.Index(person * (int(wave_of.max(initial=0)) + 2) + wave_of)
    return np.asarray(key.duplicated(keep="last") & (wave_of >= 0))


def _superfluous(key: Indices, is_blank: Mask) -> Mask:
    """Return the rows without an answer whose id and wave another row has too."""
    order = np.argsort(is_blank, kind="stable")
    is_repeat = np.empty(len(key), bool)
    is_repeat[order] = pd.Index(key[order]).duplicated()
    return is_repeat & is_blank


@dataclass(frozen=True)
class LongRows:
    """Long data, with the respondent and the wave of each row as integer codes."""

    data: pd.DataFrame
    wave: Hashable
    names: list[str]
    people: pd.Index[Any]
    person: Indices
    wave_of: Indices
    """−1 for a wave that is not compared."""

    @classmethod
    def of(
        cls, data: pd.DataFrame, answer: Hashable, layout: LongLayout, waves: Sequence[Any]
    ) -> LongRows:
        """Check that every row has an id and a wave, and that no two answers have the same."""
        ids = layout.ids(data)
        times = column(data, layout.wave, "wave")
        for values in (ids, times):
            fix = "Fill them in, or drop those rows."
            refuse_rows(values, values.isna().to_numpy(), "missing values", fix)
        (person, people) = ids.factorize()
        (wave_of, found) = times.factorize()
        if layout.within:
            keys = {x: column(data, x, "by").array for x in (layout.person, *layout.within)}
            person = distinct_rows(pd.DataFrame(keys), list(keys))
            people = pd.RangeIndex(person.max(initial=-1) + 1)
        names = [text_of(label) for label in waves]
        place = {key_of(label): k for k, label in enumerate(waves)}
        if len(place) < len(waves):
            raise TableError(f"The waves {listing(names)} repeat. Rename them.")
        wave_of = np.array([place.get(key_of(label), -1) for label in found], np.intp)[wave_of]
        if _repeated(person, wave_of).any():
            is_blank = coded(column(data, answer, "items"), is_item=True).unlabelled()
            wave_of[_superfluous(person * (len(waves) + 1) + wave_of, is_blank)] = -1
        problem = f"an id that repeats within one {layout.wave!r}"
        refuse_rows(
            ids,
            _repeated(person, wave_of),
            problem,
            "Keep one row an id and wave, or name in by= the column that tells them apart.",
        )
        return cls(data, layout.wave, names, pd.Index(people), person, wave_of)

    def _are_scheduled(self) -> bool:
        """Return whether most people come back after as many waves, as in a rotating panel."""
        order = np.lexsort((self.wave_of, self.person))
        gaps = np.diff(self.wave_of[order])[np.diff(self.person[order]) == 0]
        return bool(2 * np.bincount(gaps).max() > len(gaps))

    def warn_of_actual_times(self) -> None:
        """Warn of waves that are the times of the visits, of which few people share any."""
        waves = len(self.names)
        is_sparse = len(self.person) < 0.2 * waves * len(self.people) and len(self.people) < len(
            self.person
        )
        keys = [key_of(name) for name in self.names[:_MOST_NAMED_WAVES]]
        is_time = names_a("time", str(self.wave)) or any(
            isinstance(x, float | pd.Timestamp) for x in keys
        )
        if waves > 2 * _MOST_NAMED_WAVES and is_sparse and is_time and not self._are_scheduled():
            warn(
                Cause.LABELS,
                f"{self.wave!r} has {waves:,} values, which few people share, so they look like "
                "the actual times of the visits. Each was taken for a wave.",
                f"Put them in windows first, as with pd.cut(rows[{self.wave!r}], [0, 45, 135, "
                "...]), and keep one row an id and window.",
            )

    def constants(self, names: Sequence[Hashable]) -> pd.DataFrame:
        """Return a row for each id, with its one value in each column. Other rows may be blank."""
        if len(self.people) == len(self.person):
            option = "by, counts or a design option"
            return pd.DataFrame({x: column(self.data, x, option).array for x in names}, self.people)
        columns = {}
        is_chosen = self.wave_of >= 0
        is_compared = np.bincount(self.person, is_chosen, len(self.people)) > 0
        for name in names:
            values = column(self.data, name, "by, counts or a design option")
            found = coded(values, is_item=False)
            is_filled = ~found.unlabelled()
            # The compared waves speak for an id. Only where they are blank do the others.
            has_own = np.bincount(self.person, is_filled & is_chosen, len(self.people)) > 0
            speaks = is_filled & (is_chosen | ~has_own[self.person])
            source = np.empty(len(self.people), np.intp)
            for rows in (np.arange(len(values)), np.flatnonzero(speaks)):
                source[self.person[rows]] = rows
            varies = speaks & (found.codes != found.codes[source][self.person])
            problem = "values that differ within an id"
            fix = "Give each id one value."
            refuse_rows(values, varies & is_compared[self.person], problem, fix)
            columns[name] = values.array.take(source)
        return pd.DataFrame(columns, index=self.people)

    def sources(self, waves: Sequence[int]) -> Indices:
        """Return the row that holds each of these waves for each id, or −1: (waves, ids)."""
        what = f"Too many waves in {self.wave!r}"
        fix = "Check wave= and id=. agreement() takes any number."
        _limits.check(len(waves), MOST_WAVES, what, fix)
        _limits.check_batch(len(waves) * len(self.people))
        place = np.full(len(self.names) + 1, -1)
        place[list(waves)] = np.arange(len(waves))
        rows = np.flatnonzero(place[self.wave_of] >= 0)
        source = np.full((len(waves), len(self.people)), -1)
        source[place[self.wave_of[rows]], self.person[rows]] = rows
        return source

    def wide(self, answer: Hashable, constant: Sequence[Hashable]) -> pd.DataFrame:
        """A row for each id, with a column for each wave and the constant columns."""
        if clash := set(self.names) & set(map(str, constant)):
            raise TableError(
                f"The waves {listing(sorted(clash))} have a column's name. Rename them."
            )
        answers = column(self.data, answer, "items").array
        sources = self.sources(range(len(self.names)))
        waves = {
            x: answers.take(at, allow_fill=True) for x, at in zip(self.names, sources, strict=True)
        }
        rows = pd.DataFrame({x: pd.Series(y, self.people, y.dtype) for x, y in waves.items()})
        rows = pd.concat([rows, self.constants(constant)], axis=1)
        rows.attrs = self.data.attrs
        return rows


def as_wide(
    data: pd.DataFrame, items: list[Any], layout: LongLayout, constant: Sequence[Hashable]
) -> tuple[pd.DataFrame, list[Any]]:
    """Wide rows and their items, whichever shape the data has."""
    if not layout.is_long:
        return data, items
    answer = layout.answer(items)
    rows = LongRows.of(
        data, answer, layout, layout.chosen(lambda: column(data, layout.wave, "wave"))
    )
    return rows.wide(answer, constant), list(rows.names)
