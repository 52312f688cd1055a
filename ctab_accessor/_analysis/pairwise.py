"""A two-variable method on many pairs of variables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _limits, _tidy
from .._data.pairs import steps_of
from .._data.rows.columns import distinct_rows
from .._data.source import Source, TableSource
from .._data.table import Groups, Pair
from .._diagnostics import deduplicated
from .._errors import TableError, choose, listing
from .._inference.families import Families
from .._labels.labels import as_list, text_of
from .._numerics.arrays import Floats, Indices, Mask
from .._numerics.multiplicity import ADJUSTMENTS, Adjustment
from .._options import checked_adjustment
from .._progress import Progress
from .result import Result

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
    if len(variables) < 2:
        raise TableError(f"There are no pairs of the one item {listing(variables)}. List more.")
    if isinstance(pairs, str):
        return choose("pairs", pairs, _SCHEMES)(variables)
    if isinstance(pairs, Mapping):
        chosen = [Pair(name, *_checked_pair(pair, variables)) for name, pair in pairs.items()]
    else:
        chosen = list(dict.fromkeys(_named(_checked_pair(x, variables) for x in as_list(pairs))))
    if not chosen:
        raise TableError("pairs= is empty. List some pairs, or pass 'all'.")
    return chosen


class Tested(NamedTuple):
    """A result's frame, with what is known of its rows as tests."""

    frame: pd.DataFrame
    groups: Groups
    """The groups that have columns in the frame."""
    same_as: Indices
    """For each row, the first row that is the identical test."""
    is_test: Mask

    @classmethod
    def of(cls, result: Result | pd.DataFrame, groups: Groups | None = None) -> Tested:
        """Take a result, or the frame of some tests in these groups, each with its own row."""
        if isinstance(result, pd.DataFrame):
            assert groups is not None
            return cls(result, groups, np.arange(len(result)), np.ones(len(result), bool))
        families = result.families
        row = np.arange(len(result.scope.groups) * result.rows).reshape(-1, result.rows)
        same_as = row if families.same_as is None else row[:, :1] + families.same_as
        is_test = np.full(row.shape, True if families.is_test is None else families.is_test)
        return cls(result.frame(None), result.shown_groups, same_as.ravel(), is_test.ravel())

    def named(self, column: str, label: Any) -> Tested:
        """Return the same with a column after the groups that says whose rows they are."""
        return self._replace(
            frame=_tidy.with_column(self.frame, len(self.groups.axes), column, label)
        )


def adjusted_across(
    frame: pd.DataFrame, groups: Sequence[str], test: Indices, is_test: Mask, adjustment: Adjustment
) -> Floats:
    """Adjust a frame's p-values across its pairs or questions, within each group and kind of row.

    Rows of a family that have the same number in `test` count once.
    """
    family = distinct_rows(frame, [*groups, *(name for name in _ROW_KINDS if name in frame)])
    _, first, same = np.unique(
        family * (test.max() + 1) + test, return_index=True, return_inverse=True
    )
    families = Families(family, first[same][None], is_test[None])
    return families.adjusted(frame["p_value"].to_numpy(float)[None], adjustment).ravel()


def stacked_by(
    frames: Mapping[Any, pd.DataFrame], column: str, groups: Sequence[str], *, adjusts: bool
) -> pd.DataFrame:
    """Stack frames that have the same columns, with their keys in a column after the groups.

    With `adjusts`, add Holm's adjustment of the p-values across the frames.
    """
    frame = _tidy.stacked(
        [_tidy.with_column(x, len(groups), column, key) for key, x in frames.items()]
    )
    if adjusts:
        _tidy.check_names([*groups, "p_adjusted"])
        every = np.arange(len(frame))
        adjusted = adjusted_across(frame, groups, every, every >= 0, ADJUSTMENTS["holm"])
        frame = _tidy.with_p_adjusted(frame, adjusted)
    return frame


def as_one_family(frame: pd.DataFrame) -> pd.DataFrame:
    """Return some rows of a result, with Holm's adjustment of their p-values across them all."""
    p_values = frame["p_value"].to_numpy()[None]
    adjusted = Families.one(len(frame)).adjusted(p_values, ADJUSTMENTS["holm"])
    return frame.assign(p_adjusted=adjusted[0]).reset_index(drop=True)


def _test_numbers(
    parts: Sequence[Tested], frame: pd.DataFrame, groups: Sequence[str], pair_of: Indices
) -> Indices:
    """Number the tests of the stacked frames by their pair, and by their place among its rows."""
    block = distinct_rows(frame, [*groups, "pair"])
    place = pd.Series(block).groupby(block).cumcount().to_numpy()
    rows_back = np.concatenate([np.arange(len(x.same_as)) - x.same_as for x in parts])
    return np.asarray(
        pair_of[distinct_rows(frame, ["pair"])] * (place.max() + 1) + place - rows_back
    )


def on_stacked_pairs(
    run: Callable[[Source], Result | pd.DataFrame],
    source: Source,
    pairs: Sequence[Pair],
    own_scales: bool,
) -> Iterator[Tested]:
    """Run an analysis of square tables on the pairs, a batch at a time."""
    with Progress("Pairs", len(pairs)) as bar:
        for table in source.pairs(pairs, own_scales=own_scales):
            tested = Tested.of(run(TableSource(table)), table.groups)
            yield tested._replace(groups=Groups(tested.groups.axes[:-1]))
            bar.advance(len(table.pairs))


def on_each_pair(
    run: Callable[[Source], Result | pd.DataFrame],
    source: Source,
    pairs: Sequence[Pair],
    own_scales: bool,
) -> Iterator[Tested]:
    """Run an analysis that needs more than a square table, as a trial does, on each pair."""
    with Progress("Pairs", len(pairs)) as bar:
        for name, x, y in pairs:
            yield Tested.of(run(source.with_variables([x, y]))).named("pair", name)
            bar.advance(1)


def pairwise(
    source: Source,
    run: Callable[[Source], Result | pd.DataFrame],
    pairs: Any,
    p_adjust: str | None,
    *,
    is_stacked: bool = True,
    is_directed: bool = False,
) -> pd.DataFrame:
    """Run an analysis on some pairs, and join the frames by group and then by pair.

    A test of (a, b) is the test of (b, a) too, unless it `is_directed`.
    """
    adjustment = checked_adjustment(p_adjust)
    chosen = chosen_pairs(pairs, source.variables)
    over_pairs = on_stacked_pairs if is_stacked else on_each_pair
    with deduplicated():
        parts = list(over_pairs(run, source, chosen, isinstance(pairs, Mapping)))
    groups = parts[0].groups.names
    frame = parts[0].frame if len(parts) == 1 else _tidy.stacked([x.frame for x in parts])
    if "p_value" in frame.columns[len(groups) :]:
        _tidy.check_names([*groups, "p_adjusted"])
        variables = [(x, y) if is_directed else frozenset((x, y)) for _, x, y in chosen]
        test = _test_numbers(parts, frame, groups, pd.factorize(pd.Series(variables))[0])
        is_test = np.concatenate([x.is_test for x in parts])
        adjusted = adjusted_across(frame, groups, test, is_test, adjustment)
        frame = _tidy.with_p_adjusted(frame, adjusted)
    if len(parts) == 1:
        return frame
    return frame.take(np.argsort(distinct_rows(frame, groups), kind="stable")).reset_index(
        drop=True
    )
