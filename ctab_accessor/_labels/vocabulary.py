"""Look labels up in vocabulary.toml: words for no answer, and common rating scales."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from importlib import resources
from itertools import product
from typing import Any, NamedTuple

import numpy as np

_Ranks = dict[str, int]


@cache
def section(name: str) -> Any:
    """Return one table of vocabulary.toml."""
    import tomllib

    text = resources.files(__package__).joinpath("vocabulary.toml").read_text(encoding="utf-8")
    return tomllib.loads(text)[name]


@cache
def listed(kind: str) -> frozenset[str]:
    """One of the lists of single labels."""
    return frozenset(map(str.casefold, section("labels")[kind]))


@lru_cache(maxsize=4096)
def plain(label: Hashable) -> str:
    """A label as the vocabulary writes it."""
    text = str(label).casefold().replace("’", "'").replace("_", " ")
    return " ".join(re.sub(r"\s*/\s*", "/", text).replace(",", " ").split())


def _without_code(label: Hashable) -> str:
    return re.sub(r"^[-(\[]*\d+[\s.:=)\]-]+", "", plain(label)).strip(" .()[]<>*")


def is_non_answer(label: Hashable) -> bool:
    """Return whether a label, after any code in front of it, is an answer such as "Don't know"."""
    return _without_code(label) in listed("non_answers")


def is_no_data(label: Hashable) -> bool:
    """Return whether a label, after any code in front of it, says that nothing was recorded."""
    return _without_code(label) in listed("no_data")


def affirmative(labels: Sequence[Hashable]) -> int:
    """Return which of two answers people would ask about, such as "Yes". By default the second."""

    def rank(label: Hashable) -> int:
        word = _without_code(label)
        is_negative = word in listed("negative") or word.startswith(("not ", "no ", "non-"))
        return -1 if is_negative else int(word in listed("affirmative"))

    first, second = labels
    return 0 if rank(first) > rank(second) else 1


def ranks_of(points: Sequence[str]) -> _Ranks:
    """Map every spelling of each point to the point's position."""
    return {plain(word): k for k, point in enumerate(points) for word in point.split("|")}


def _filled(point: str, mark: str, pole: str) -> str:
    return "|".join(point.replace(mark, word) for word in pole.split("|"))


def _bipolar() -> Iterator[list[str]]:
    words = section("bipolar")
    for (low, high), ladder in product(words["poles"], words["ladders"]):
        below, above = (
            [_filled(words["strengths"][step], "*", pole) for step in ladder]
            for pole in (low, high)
        )
        middle = _filled(_filled(words["middle"], "-", low), "+", high)
        yield [*below, middle, *above[::-1]]
        yield [*below, *above[::-1]]


class KnownScale(NamedTuple):
    """Where some labels lie on a common rating scale."""

    points: tuple[int, ...]
    has_gaps: bool
    """Whether the scale has one usual form, of which the labels skip some points."""


def _with_subject(scale: Sequence[str], subject: str) -> _Ranks:
    """Spell a scale's points both with its subject and without."""
    return ranks_of([f"{x.replace('*', subject)}|{x.replace('*', '')}" for x in scale])


@lru_cache(maxsize=64)
def _scales(subjects: tuple[str, ...]) -> list[tuple[_Ranks, bool]]:
    """Return the ranks of the words of every scale, and whether it has one usual form."""
    found = [
        (_with_subject(scale, subject), kind == "standard")
        for kind in ("standard", "varying")
        for scale in section("scales")[kind]
        for subject in (subjects if "*" in "".join(scale) else [""])
    ]
    return found + [(ranks_of(points), True) for points in _bipolar()]


def _fits(words: Sequence[str], subjects: Iterable[str]) -> list[KnownScale]:
    fits = []
    for ranks, is_standard in _scales(tuple(subjects)):
        if all(x in ranks for x in words) and len({ranks[x] for x in words}) == len(words):
            points = tuple(ranks[word] for word in words)
            fits.append(KnownScale(points, is_standard))
    return fits


@lru_cache(maxsize=256)
def known_scale(labels: tuple[Hashable, ...]) -> KnownScale | None:
    """Place labels on a common scale, if all the scales that have them agree on their order."""
    words = [plain(label) for label in labels]
    if max(map(len, words), default=0) < 3:  # A, B and C are not credit ratings
        return None
    fits = _fits(words, section("scales")["subjects"])
    if not fits and 2 < len(words) < 8:
        fits = _fits(words, sorted({x.split()[-1] for x in words if " " in x}))
    if len({tuple(np.argsort(fit.points)) for fit in fits}) != 1:
        return None
    for points, _ in fits:
        if max(points) - min(points) < len(points):
            return KnownScale(points, has_gaps=False)
    return next((fit for fit in fits if fit.has_gaps), fits[0])


def is_answer_word(label: Hashable) -> bool:
    """Return whether a label is a point of some common scale, or a usual word for no answer."""
    word = plain(label)
    scales = _scales(tuple(section("scales")["subjects"]))
    is_point = len(word) > 1 and any(word in ranks for ranks, _ in scales)
    return is_point or is_non_answer(label) or is_no_data(label) or word in listed("maybe_missing")
