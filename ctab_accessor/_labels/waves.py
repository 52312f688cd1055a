"""The order in time of waves that are named in words, such as "6 weeks" and "Q1 2024"."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any

import pandas as pd

from .._diagnostics import Cause, warn
from .labels import is_number, key_of
from .vocabulary import plain, ranks_of, section

_Place = tuple[float, ...]
_UNEQUAL = 1.2
"""One interval may be this many times another and count as equal, as two months do."""
_DURATION = re.compile(
    r"(?P<amount>\d+(?:\.\d+)?)[ -]?(?P<unit>[^\W\d]+)(?: follow[ -]?up)?"
    r"|(?P<name>[^\W\d]+) ?(?P<number>(?<= )-\d+|\d+(?:\.\d+)?)"
)
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_COUNTS_BACK = re.compile(r"\b(before|prior|ago|pre)\b")


_KINDS = {
    "raters": "rater|coder|judge|annotator|observer|worker|reviewer|labell?er|reader|grader",
    "time": r"year|yr|date|visit|wave|time|month|week|day|period|quarter|round|baseline|follow"
    r"|(?<![a-z])age(?![a-z])",
    "items": "item|question|variable",
}


def _duration(name: str) -> _Place | None:
    """Return the days in "6 weeks" or "Month 3"."""
    if (found := _DURATION.fullmatch(name)) is None:
        return None
    for units, days in section("waves")["days"].items():
        if (found["unit"] or found["name"]) in units.split("|"):
            return (days * float(found["amount"] or found["number"]),)
    return None


def _date(name: str) -> _Place | None:
    """Return the year and the month in which "Nov 2023" or "Q4 2023" begins."""
    if (year := _YEAR.search(name)) is None:
        return None
    rest = _YEAR.sub("", name, count=1).strip(" -/.")
    if quarter := re.fullmatch(r"q([1-4])", rest):
        return int(year[0]), 3 * (int(quarter[1]) - 1)
    month = ranks_of(section("waves")["months"]).get(rest)
    return None if month is None else (int(year[0]), month)


def _numbered(names: Sequence[str]) -> list[_Place] | None:
    """Place names that are all durations, all dates, or alike but for their numbers."""
    for read in (_duration, _date):
        if len(places := list(filter(None, map(read, names)))) == len(names):
            return places
    stems = {re.sub(r"s\b", "", re.sub(r"\d+", "#", name)) for name in names}
    if len(stems) > 1 or any(stem.count("#") != 1 and not stem.startswith("#") for stem in stems):
        return None
    digits = [re.findall(r"\d+", name) for name in names]
    if _COUNTS_BACK.search(names[0]) or any(len(x) > 1 and len(x[0]) != 4 for x in digits):
        return None  # of several numbers, only a year may lead
    return [tuple(map(float, x)) for x in digits]


def wave_places(labels: Sequence[Hashable]) -> list[_Place] | None:
    """Return a key that sorts each wave into its place in time, if the names determine it."""
    words = section("waves")
    names = [plain(label) for label in labels]
    for ranks in map(ranks_of, words["sequences"]):
        if all(name in ranks for name in names):
            return [(ranks[name],) for name in names]
    named: dict[str, _Place] = {
        word: (part, rank)
        for part, key in enumerate(("first", "middle", "last"))
        for word, rank in ranks_of(words[key]).items()
    }
    others = [name for name in names if name not in named]
    numbered = _numbered(others)
    if numbered is None or (others and any(named[x][0] == 1 for x in names if x in named)):
        return None
    # A negative day lies before the baseline.
    named |= {x: (1 if at[0] >= 0 else -1, *at) for x, at in zip(others, numbered, strict=True)}
    places = [named[name] for name in names]
    return places if len(set(places)) == len(places) else None


def _times(names: Sequence[str]) -> list[float] | None:
    """Return the time of each wave on one scale, if their names give it."""
    keys: list[Any] = list(map(key_of, names))
    if all(map(is_number, keys)):
        return keys
    if all(isinstance(key, pd.Timestamp) for key in keys):
        return [key.timestamp() for key in keys]
    words = [plain(name) for name in names]
    if words[0] in ranks_of(section("waves")["first"]) and all(map(_duration, words[1:])):
        words[0] = "0 days"
    places = _numbered(words)
    if places is None or (len(places[0]) > 1 and not all(map(_date, words))):
        return None
    return [place[0] + sum(place[1:]) / 12 for place in places]


def warn_of_unequal_intervals(names: Sequence[str]) -> None:
    """Warn a method that takes all steps to be alike, if the waves' names say otherwise."""
    times = _times(names) or [0.0, 1.0]
    gaps = [abs(later - earlier) for earlier, later in pairwise(times)]
    if max(gaps) > _UNEQUAL * min(gaps):
        short, long = (
            " to ".join(names[k : k + 2]) for k in map(gaps.index, (min(gaps), max(gaps)))
        )
        warn(
            Cause.INFERENCE,
            f"The waves are at unequal intervals, such as {short} and {long}, and their steps were "
            "taken to be alike.",
            "Choose equally spaced waves with dims=.",
        )


def names_a(kind: str, name: str) -> bool:
    """Return whether a column's name speaks of "raters", "time" or "items"."""
    return re.search(_KINDS[kind], name, re.IGNORECASE) is not None


def are_times(names: Sequence[str]) -> bool:
    """Return whether these can only be the names of waves: years, dates, or words of time."""
    keys = list(map(key_of, names))
    if all(isinstance(x, pd.Timestamp) or (isinstance(x, int) and 1900 <= x <= 2100) for x in keys):
        return True
    is_timed = any(
        names_a("time", x) or _YEAR.search(x) or x.casefold() in ("pre", "post") for x in names
    )
    return is_timed and wave_places([x.replace("_", " ") for x in names]) is not None
