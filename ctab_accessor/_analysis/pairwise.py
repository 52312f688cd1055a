"""A two-variable method on many pairs of variables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .. import _limits, _tidy
from .._data.pairs import steps_of
from .._data.rows.columns import distinct_rows
from .._data.source import Source
from .._data.table import Pair, Table
from .._diagnostics import deduplicated
from .._errors import TableError, choose, listing
from .._labels.labels import as_list, text_of
from .._numerics.arrays import Floats, Indices
from .._numerics.multiplicity import Adjustment, adjust
from .._options import checked_adjustment
from .._progress import Progress

_ROW_KINDS = ("measure", "model", "lam", "group_1", "group_2")
"""Rows that differ in one of these columns belong to different families of tests."""
_MOST_PAIRS = 1_000_000


def _named(pairs: Iterable[Sequence[str]]) -> list[Pair]:
    return [Pair(f"{x}, {y}", x, y) for x, y in pairs]


def _all(names: Sequence[str]) -> list[Pair]:
    _limits.check(
        len(names) * (len(names) - 1) // 2, _MOST_PAIRS, "Too many pairs", "List some in pairs=."
    )
    return _named(combinations(names, 2))


_SCHEMES: dict[str, Callable[[Sequence[str]], list[Pair]]] = {
    "all": _all,
    "consecutive": steps_of,
    "baseline": lambda names: _named((names[0], later) for later in names[1:]),
}


def _checked_pair(pair: Any, variables: Sequence[str]) -> list[str]:
    names = [str(x) if str(x) in variables else text_of(x) for x in as_list(pair)]
    if len(names) != 2 or names[0] == names[1] or isinstance(pair, set | frozenset):
        raise TableError(
            f"Each of pairs= must list two different variables, as in [('a', 'b')]: got {pair!r}."
        )
    if unknown := [name for name in names if name not in variables]:
        raise TableError(
            f"pairs= names {listing(unknown)}, and the variables are {listing(variables)}."
        )
    return names


def chosen_pairs(pairs: Any, variables: Sequence[str]) -> list[Pair]:
    """The pairs that an option describes."""
    if isinstance(pairs, str):
        return choose("pairs", pairs, _SCHEMES)(variables)
    if isinstance(pairs, Mapping):
        found = [Pair(name, *_checked_pair(pair, variables)) for name, pair in pairs.items()]
    else:
        found = list(dict.fromkeys(_named(_checked_pair(x, variables) for x in as_list(pairs))))
    if not found:
        raise TableError("pairs= is empty. List some pairs, or pass 'all'.")
    return found


def _adjusted(p_values: Floats, family: Indices, test: Indices, adjustment: Adjustment) -> Floats:
    """Adjust p-values within families. Rows with the same `test` are one test."""
    _, first, same = np.unique(test, return_index=True, return_inverse=True)
    family = family[first]
    place = pd.Series(family).groupby(family).cumcount().to_numpy()
    grid = np.full((family.max() + 1, place.max() + 1), np.nan)
    grid[family, place] = p_values[first]
    return adjust(grid, adjustment)[family, place][same]


def _adjust_across(
    frame: pd.DataFrame, groups: Sequence[str], same_as: Indices, adjustment: Adjustment
) -> Floats:
    """Return p-values adjusted across the pairs. Pairs with the same `same_as` are one test."""
    family = distinct_rows(frame, [*groups, *(name for name in _ROW_KINDS if name in frame)])
    own = distinct_rows(frame, [*groups, "pair"])
    p_values = frame["p_value"].to_numpy()
    row = pd.Series(own).groupby(own).cumcount().to_numpy()
    tested = np.ones(len(frame), bool)
    if "p_adjusted" in frame and "measure" not in frame:
        # Contrasts are one family over cells and pairs, without those that nobody informs.
        tested = ((frame["std_error"] != 0) | (frame["estimate"] != 0)).to_numpy()
        if "category" in frame:
            first = np.flatnonzero(tested)
            row = np.where(
                tested & (np.bincount(own[first], minlength=len(own))[own] == 2), -1, row
            )
    test = distinct_rows(pd.DataFrame({"a": family, "b": same_as, "c": row}), ["a", "b", "c"])
    return np.where(
        tested, _adjusted(np.where(tested, p_values, np.nan), family, test, adjustment), p_values
    )


def pairwise(
    source: Source,
    run: Callable[[Table], pd.DataFrame],
    pairs: Any,
    p_adjust: str | None,
    *,
    directed: bool = False,
) -> pd.DataFrame:
    """Run a method on each batch of pairs, and join the frames by group and then by pair.

    A test of (a, b) is the test of (b, a) too, unless it is `directed`.
    """
    adjustment = checked_adjustment(p_adjust)
    chosen = chosen_pairs(pairs, source.variables)
    frames: list[pd.DataFrame] = []
    with deduplicated(), Progress("Pairs", len(chosen)) as bar:
        for table in source.pairs(chosen, own_scales=isinstance(pairs, Mapping)):
            frames.append(run(table))
            bar.advance(len(table.pairs))
    frame = frames[0] if len(frames) == 1 else _tidy.stacked(frames)
    groups = list(frame.columns[: list(frame.columns).index("pair")])
    if len(frames) > 1:
        frame = frame.take(np.argsort(distinct_rows(frame, groups), kind="stable")).reset_index(
            drop=True
        )
    if "p_value" in frame:
        same = pd.factorize(
            pd.Series([(p.x, p.y) if directed else frozenset((p.x, p.y)) for p in chosen])
        )[0]
        frame["p_adjusted"] = _adjust_across(
            frame, groups, same[distinct_rows(frame, ["pair"])], adjustment
        )
    return frame
