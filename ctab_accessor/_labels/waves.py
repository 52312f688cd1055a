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
    r"(?P<amount>\d+(?:\.\d+)?)[ -]?(?P<unit>[^\W\d]+)(?: follow[ -]?up| fu)?"
    r"|(?P<name>[^\W\d]+) ?(?P<number>(?<= )-\d+|\d+(?:\.\d+)?)"
)
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_FOLLOW_UP = re.compile(r"follow[ -]?up|\bfu(?![a-z])")
_POST = (2, 0)
"""The place of the wave that ends a treatment."""
_DAYS_IN_A_MONTH = 28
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
    if (dates := _calendar_dates(names)) is not None:
        return dates
    stems = {re.sub(r"s\b", "", re.sub(r"\d+", "#", name)) for name in names}
    if len(stems) > 1 or any(stem.count("#") != 1 and not stem.startswith("#") for stem in stems):
        return None
    digits = [re.findall(r"\d+", name) for name in names]
    if _COUNTS_BACK.search(names[0]) or any(len(x) > 1 and len(x[0]) != 4 for x in digits):
        return None  # of several numbers, only a year may lead
    return [tuple(map(float, x)) for x in digits]


def _calendar_dates(names: Sequence[str]) -> list[_Place] | None:
    """Place dates such as 31/01/2024, if day first and month first do not give two orders."""
    found = [re.fullmatch(r"(\d\d?)[/.-](\d\d?)[/.-](\d{4}|\d\d)", name) for name in names]
    parts = [tuple(map(int, x.groups())) for x in found if x]
    readings: list[list[_Place]] = [
        [(x[2], x[month], x[1 - month]) for x in parts]
        for month in (0, 1)
        if all(1 <= x[month] <= 12 for x in parts)
    ]
    orders = {tuple(sorted(range(len(x)), key=x.__getitem__)) for x in readings}
    return readings[0] if len(parts) == len(names) and len(orders) == 1 else None


def _bare(label: Hashable) -> str:
    """Return a wave's name without REDCap's arm, and "Pre-survey" as "pre"."""
    name = re.sub(r" arm \d+$", "", plain(label))
    return re.sub(rf"(?<=[^\W\d])[ -]?(?:{section('waves')['nouns']})$", "", name)


def _named_places() -> dict[str, _Place]:
    """Return the place of each word for a wave: its part of the study, and its rank in that."""
    return {
        word: (part, rank)
        for part, key in enumerate(("first", "middle", "last"))
        for word, rank in ranks_of(section("waves")[key]).items()
    }


def _ends_treatment(name: str) -> bool:
    """Return whether a wave is called "post", or the like."""
    return _named_places().get(name) == _POST and name not in section("waves")["final"]


def _is_follow_up(name: str, names: Sequence[str]) -> bool:
    """Return whether a numbered wave comes after the last one of the treatment."""
    if _FOLLOW_UP.search(name):
        return any(_named_places().get(x) == _POST for x in names)
    is_long_after = name[:1].isdigit() and (_duration(name) or (0,)) >= (_DAYS_IN_A_MONTH,)
    return is_long_after and any(map(_ends_treatment, names))


def wave_places(labels: Sequence[Hashable]) -> list[_Place] | None:
    """Return a key that sorts each wave into its place in time, if the names suggest one."""
    names = [_bare(label) for label in labels]
    for ranks in map(ranks_of, section("waves")["sequences"]):
        if all(name in ranks for name in names):
            return [(ranks[name],) for name in names]
    named = _named_places()
    later = [x for x in names if x not in named and _is_follow_up(x, names)]
    during = [x for x in names if x not in named and x not in later]
    if during and any(named[x][0] == 1 for x in names if x in named):
        return None
    for others, part in ((during, (1,)), (later, _POST)):
        if (numbered := _numbered(others)) is None:
            return None
        for name, at in zip(others, numbered, strict=True):
            named[name] = (*part, *at) if at[0] >= 0 else (-1, *at)  # a day before the baseline
    places = [named[name] for name in names]
    return places if len(set(places)) == len(places) else None


def has_certain_order(labels: Sequence[Hashable]) -> bool:
    """Return whether `wave_places` is beyond doubt. "Week 4" may be before or after "post"."""
    names = [_bare(label) for label in labels]
    numbered = [x for x in names if x not in _named_places() and not _is_follow_up(x, names)]
    return not (numbered and any(map(_ends_treatment, names)))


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
