"""Orders that the words of the labels determine. The words are in vocabulary.toml."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence
from functools import cache, lru_cache
from importlib import resources
from itertools import product
from typing import Any

_Ranks = dict[str, int]


@cache
def _words() -> dict[str, Any]:
    import tomllib

    text = resources.files(__package__).joinpath("vocabulary.toml").read_text(encoding="utf-8")
    return tomllib.loads(text)


@cache
def listed(kind: str) -> frozenset[str]:
    """One of the lists of single labels."""
    return frozenset(_words()["labels"][kind])


@lru_cache(maxsize=4096)
def plain(label: Hashable) -> str:
    """A label as the vocabulary writes it."""
    text = str(label).casefold().replace("’", "'").replace("_", " ")
    return " ".join(re.sub(r"\s*/\s*", "/", text).replace(",", " ").split())


def is_non_answer(label: Hashable) -> bool:
    """Whether a label, after any code in front of it, says that there was no answer."""
    return re.sub(r"^[-(\[]*\d+[\s.:=)\]-]+", "", plain(label)).strip(" .()[]") in listed(
        "non_answers"
    )


def _ranks(points: Sequence[str]) -> _Ranks:
    return {word.strip(): k for k, point in enumerate(points) for word in point.split("|")}


def _filled(point: str, mark: str, pole: str) -> str:
    return "|".join(point.replace(mark, word) for word in pole.split("|"))


def _bipolar() -> Iterator[list[str]]:
    words = _words()["bipolar"]
    for (low, high), ladder in product(words["poles"], words["ladders"]):
        below, above = (
            [_filled(words["strengths"][step], "*", pole) for step in ladder]
            for pole in (low, high)
        )
        middle = _filled(_filled(words["middle"], "-", low), "+", high)
        yield [*below, middle, *above[::-1]]
        yield [*below, *above[::-1]]


@cache
def _scales() -> list[_Ranks]:
    words = _words()["unipolar"]
    unipolar = [
        [" ".join(point.replace("*", subject).split()) for point in scale]
        for scale in words["scales"]
        for subject in (["", *words["subjects"]] if "*" in "".join(scale) else [""])
    ]
    return [_ranks(points) for points in [*unipolar, *_bipolar()]]


@lru_cache(maxsize=256)
def scale_points(labels: tuple[Hashable, ...]) -> tuple[int, ...] | None:
    """The place of each label on a common scale, if all the scales that have them agree.

    The places are those of a scale that the labels fill without a gap, if there is one.
    """
    words = [plain(label) for label in labels]
    fits = [
        tuple(ranks[word] for word in words)
        for ranks in _scales()
        if all(x in ranks for x in words)
    ]
    fits = [places for places in fits if len(set(places)) == len(places)]
    if len({tuple(sorted(range(len(places)), key=places.__getitem__)) for places in fits}) != 1:
        return None
    return next((places for places in fits if max(places) - min(places) < len(places)), fits[0])


def wave_places(labels: Sequence[Hashable]) -> list[tuple[float, ...]] | None:
    """The place in time of each wave, if their names determine it."""
    words, names = _words()["waves"], [plain(label) for label in labels]
    for ranks in map(_ranks, words["sequences"]):
        if all(name in ranks for name in names):
            return [(ranks[name],) for name in names]
    named = {
        word: (float(part), float(rank))
        for part, key in enumerate(("first", "middle", "last"))
        for word, rank in _ranks(words[key]).items()
    }
    numbered = [name for name in names if name not in named]
    # "wave 2" and "wave 10" differ in one number only. "1 week" and "2 weeks" are alike too.
    stems = {re.sub(r"s\b", "", re.sub(r"\d+", "#", name)) for name in numbered}
    if len(stems) > 1 or any(stem.count("#") != 1 and not stem.startswith("#") for stem in stems):
        return None
    digits = {name: re.findall(r"\d+", name) for name in numbered}
    if any(len(x) > 1 and len(x[0]) != 4 for x in digits.values()):  # but a year may lead
        return None
    if numbered and any(named[name][0] == 1 for name in names if name in named):
        return None
    places = [named.get(name) or (1.0, *map(float, digits[name])) for name in names]
    return places if len(set(places)) == len(places) else None
