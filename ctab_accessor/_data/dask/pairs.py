"""Pairs of a long battery's items. A pass merges the rows for each of many pairs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ..._diagnostics import collected
from ..._labels.options import Choices
from ..._numerics.views import View
from ..._parallel import reduced
from ..._variance.counts import Counts
from ..._variance.panel import Panel
from ..._variance.partitioned import refuse_rows
from ..rows.available import Available
from ..rows.columns import people_in
from ..rows.design_reader import read_design
from ..table import Groups, Pair, Table
from .battery import Battery, Scaled
from .coding import Coding
from .frames import COUNT
from .merging import MOST_ROWS, Merger

_AT_ONCE = 64
_X, _Y, _GROUP = "<x>", "<y>", "<group>"
_Frames = list[pd.DataFrame | None]


def _merge_each(merger: Merger, jobs: Sequence[tuple[Coding, Pair]], part: pd.DataFrame) -> _Frames:
    frames, last = [], None
    design = part[list(dict.fromkeys(merger.options.columns))]
    for coding, pair in jobs:
        if coding is not last:
            records, last = coding.records(part), coding
            codes = dict(zip(map(str, coding.items), records.codes, strict=True))
            rows = design.assign(**{_GROUP: records.group, COUNT: people_in(part, coding.counts)})
        frames.append(merger(COUNT, rows.assign(**{_X: codes[pair.x], _Y: codes[pair.y]})))
    return frames


def _merge_all(merger: Merger, parts: list[_Frames]) -> _Frames:
    return [merger.merge(own) for own in zip(*parts, strict=True)]


def _available(battery: Battery, scaled: Scaled, pair: Pair, frame: pd.DataFrame) -> Available:
    (_, matched, groups), counts = scaled, frame[COUNT].to_numpy()
    rows = np.flatnonzero(frame[_GROUP] >= 0)
    codes, group = frame[[_X, _Y]].to_numpy().T[:, rows], frame[_GROUP].to_numpy()[rows]
    panel = Panel(codes, group, len(groups), len(matched.scale))
    design = read_design(frame, battery.options, counts)
    return Available(panel, counts[rows], rows, design, pair[1:], matched.scale, groups)


def _together(tables: Sequence[Table]) -> Table:
    """Plain counts on one scale, as one batch."""
    counts = np.stack([table.sample.sums(View.CELLS) for table in tables], axis=1)
    counts, first = counts.reshape(-1, *counts.shape[2:]), tables[0]
    pairs, groups = [table.pairs[0] for table in tables], Groups(first.groups.axes[:-1])
    return Table.of_pairs(Counts(counts, counts.sum(axis=(1, 2))), pairs, first.scale, groups)


def pair_tables(
    battery: Battery,
    pairs: Sequence[Pair],
    scales: Sequence[Scaled],
    tabulate: Callable[[Available, Sequence[Pair]], Iterator[Table]],
) -> Iterator[Table]:
    """The tables that `tabulate` makes of each pair, on its scale."""
    merger = Merger([_X, _Y], [_GROUP], battery.options, Choices(None, [-1]), MOST_ROWS)
    is_plain = not battery.options.columns and all(x is scales[0] for x in scales)
    kept: list[Table] = []
    for start in range(0, len(pairs), _AT_ONCE):
        some = list(zip(scales, pairs, strict=True))[start : start + _AT_ONCE]
        task = partial(_merge_each, merger, [(scaled.coding, pair) for scaled, pair in some])
        frames = reduced("Reading the pairs", battery.parts, task, partial(_merge_all, merger))
        for (scaled, pair), frame in zip(some, frames, strict=True):
            if frame is None:
                refuse_rows()
            with collected():  # the survey gave those of its design
                available = _available(battery, scaled, pair, frame)
            if is_plain:
                kept += tabulate(available, [pair])
            else:
                yield from tabulate(available, [pair])
    if kept:
        yield _together(kept)
