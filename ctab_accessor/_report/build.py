"""Choose the kind of report that suits a table, and run its analyses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._analysis.attrition import dropout_notes, losses
from .._analysis.pairwise import chosen_pairs
from .._data.pairs import steps_of
from .._data.source import Source, TableSource
from .._data.table import Pair, Table
from .._diagnostics import Diagnostic, as_notes, collected, deduplicated
from .._errors import TableError, choose
from .._inference.adjusted import Wilson
from .._options import checked_level
from .._statistic import View
from .contents import Contents
from .report import Report
from .stories.agreement import AgreementStory
from .stories.battery import BatteryStory
from .stories.change import ChangeStory
from .stories.movers import MoversStory
from .stories.pairs import PairsStory
from .stories.story import Story
from .study import Study, with_order, without_pair_axis
from .technical import add_technical

_STORIES: dict[str, type[Story]] = {x.kind: x for x in (ChangeStory, AgreementStory, BatteryStory)}
_OTHERS = {
    "change": "kind='agreement' for raters, or kind='battery' for items in no order",
    "battery": "kind='change' for waves in order, or kind='agreement' for raters",
    "agreement": "kind='change' for waves in order",
}


def _study(
    source: Source,
    table: Table,
    said: list[Diagnostic],
    ordered: bool | None,
    scores: Any,
    level: float,
) -> Study:
    table, order, assumed = with_order(table, ordered, scores)
    design = [f"Design: {table.sample.variance.description}."] * table.sample.has_design
    return Study(
        source, table, order, scores, level, [*as_notes(said), *table.notes, *assumed, *design]
    )


def _only_movers(table: Table) -> bool:
    """Whether the diagonal is blank, or is zero in a table too large for that to be chance."""
    if table.movers or len(table.variables) > 2 or len(table.scale) < 3:
        return table.movers
    counts = table.sample.sums(View.CELLS).sum(axis=0)
    return not np.trace(counts) and not counts.sum() < 10 * len(counts) * table.is_sized


def _add_attrition(study: Study) -> None:
    steps = steps_of(study.source.variables)
    with collected():
        tables = list(study.source.losses(steps))
    if any(table.sample.sums(View.CELLS)[..., 1].any() for table in tables):
        study.add("attrition", partial(losses, tables, steps, Wilson(study.level)))
    if (frame := study.frames.get("attrition")) is not None:
        study.notes += dropout_notes(
            frame, study.alpha, is_mended=study.table.sample.variance.is_estimated
        )


def _whole(source: Source, kind: str | None, *options: Any) -> Story:
    """The story of all the variables."""
    with deduplicated() as said:
        source = source.snapshot()
        if source.has_joint:
            table = source.table()
        elif kind == "change":
            ends = Pair(0, source.variables[0], source.variables[-1])
            table = without_pair_axis(next(source.pairs([ends])))
        else:
            table = source.table() if kind == "battery" else source.ratings()
    study = _study(source, table, said, *options)
    if kind is None:
        is_change = len(table.variables) == 2 or bool(table.question)
        kind = "agreement" if not source.has_joint else "change" if is_change else "battery"
        study.notes.append(f"Assumed kind={kind!r}. Pass {_OTHERS[kind]}.")
    if source.has_joint or kind == "change":
        add_technical(study)
    if kind != "change":
        return _STORIES[kind](study)
    _add_attrition(study)
    if not _only_movers(table):
        return ChangeStory(study)
    study.notes.append(
        "The diagonal is empty, so this was taken for a table of movers. Its shares are of those "
        "who moved, and the frames that need those who stayed say nothing here: "
        f"{', '.join(MoversStory.unsuited[:3])}."
    )
    return MoversStory(study)


def _of_pairs(source: Source, kind: str | None, pairs: Any, *options: Any) -> Story:
    """The story of some pairs of variables."""
    if kind == "battery":
        raise TableError("With pairs=, kind is 'change' or 'agreement'. Drop one of the two.")
    parts = {}
    for pair in chosen_pairs(pairs, source.variables):
        with deduplicated() as said:
            table = without_pair_axis(
                next(source.pairs([pair], own_scales=isinstance(pairs, Mapping)))
            )
        parts[pair.name] = _study(TableSource(table), table, said, *options)
    first = next(iter(parts.values()))
    notes = list(source.notes)
    for name, part in parts.items():
        shared = all(x.notes == part.notes for x in parts.values())
        notes += [x if shared else f"{name}: {x}" for x in part.notes]
    notes += ["Assumed kind='change'. Pass kind='agreement' for pairs of raters."] * (kind is None)
    whole = replace(first, notes=notes, frames={}, diagnostics={})
    return PairsStory(whole, parts, of_raters=kind == "agreement")


def build_report(
    source: Source,
    kind: str | None,
    pairs: Any,
    ordered: bool | None,
    scores: Any,
    confidence_level: float,
) -> Report:
    """Run the analyses. Their warnings, and why any was skipped, become the report's notes."""
    options = ordered, scores, checked_level(confidence_level)
    if kind is not None:
        choose("kind", kind, _STORIES)
    story = (
        _whole(source, kind, *options)
        if pairs is None
        else _of_pairs(source, kind, pairs, *options)
    )
    with collected():
        story.analyse()
    return Report(Contents.of(story))
