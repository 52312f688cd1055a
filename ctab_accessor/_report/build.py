"""Choose the kind of report that suits the data, and set up its story."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from .._analysis.attrition import dropout_notes, losses
from .._analysis.descriptives import has_only_movers, is_anyone_lost
from .._analysis.pairwise import chosen_pairs
from .._analysis.requirements import with_min_ratings
from .._data.pairs import steps_of, without_pair_axis
from .._data.source import Source, TableSource
from .._data.table import Pair, Table, position_of
from .._diagnostics import Cause, as_notes, collected, deduplicated, note
from .._errors import TableError, choose, listing
from .._labels.labels import text_of
from .._labels.waves import are_times, names_a
from .._options import checked_level
from .contents import Contents
from .report import Report
from .stories.agreement import AgreementStory
from .stories.battery import BatteryStory
from .stories.change import ChangeStory
from .stories.classifiers import ClassifierStory
from .stories.mobility import MobilityStory
from .stories.movers import MoversStory
from .stories.pairs import PairsStory
from .stories.story import Story
from .stories.trial import TrialStory
from .study import Frames, Order, Study, with_order
from .technical import add_technical

_KINDS = ("change", "agreement", "battery", "trial", "classifiers", "mobility")
_OTHERS = {
    "change": "kind='agreement' for raters, kind='mobility' for origins and destinations, or "
    "kind='battery' for items in no order",
    "battery": "kind='change' for waves in order, or kind='agreement' for raters",
    "agreement": "kind='change' for waves in order",
}


class Options(NamedTuple):
    """The options of every kind of report."""

    ordered: bool | None
    scores: Any
    level: float
    labels: Mapping[str, str]

    def study(self, source: Source, read: Callable[[], Table]) -> Study:
        """Read the story's table, and note what was dropped or assumed."""
        with deduplicated() as said:
            table = read()
        table, order, assumed = with_order(table, self.ordered, self.scores)
        notes = [*source.notes, *as_notes(said), *table.notes, *assumed]
        return Study(source, table, order, self.scores, self.level, self.labels, notes)


def _guess_kind(source: Source) -> tuple[str, bool]:
    """Return the kind of report that the names suggest, and whether they leave no doubt."""
    wave = source.naming.wave
    names = source.variables
    if names_a("raters", wave):
        return "agreement", True
    if names_a("time", wave) or are_times(names):
        return "change", True
    if source.naming.question:
        return "change" if source.has_joint else "agreement", False
    return "change" if len(names) == 2 else "battery" if source.has_joint else "agreement", False


def _add_attrition(study: Study) -> None:
    """Add the frame of who left, if anyone did, and a note if that depends on their answers."""
    steps = steps_of(study.source.variables)
    with collected():
        tables = list(study.source.losses(steps))
        if not is_anyone_lost(tables):
            return
        result = losses(tables, steps, study.level)
    study.frames.add("attrition", result.frame)
    is_mended = study.table.sample.variance.is_estimated
    study.notes += dropout_notes(result, study.alpha, study.name, is_mended=is_mended)


def _of_waves(source: Source, kind: str, options: Options, design: Mapping[str, Any]) -> Story:
    """Return the story of a panel, a trial or a battery, from everyone who answered."""
    if kind == "trial":
        source = source.grouped_by(design["arm"]).snapshot()
    source = source.with_every_answer()
    study = options.study(source, source.margins)
    if kind == "trial" and study.order is not Order.SURE and len(study.table.scale) > 2:
        if options.ordered is False:
            raise TableError(
                "A trial of more than two categories needs their order. Drop ordered=."
            )
        study = options._replace(ordered=True).study(source, source.margins)
    add_technical(study)
    if kind == "battery":
        return BatteryStory(study)
    _add_attrition(study)
    if kind == "trial":
        return TrialStory(study, **design)
    if study.table.has_gaps or not has_only_movers(study.table):
        return ChangeStory(study)
    study.notes.append(
        note(
            "The diagonal is empty, so this was taken for a table of movers, and its shares are of "
            "those who moved."
        )
    )
    return MoversStory(study)


def _of_raters(source: Source, options: Options) -> Story:
    study = options.study(source, lambda: with_min_ratings(source.ratings(), 2))
    if source.has_joint:  # its frames are shared, so the report has the raters' levels too
        complete = replace(study, table=study.joint())
        add_technical(complete)
        (ChangeStory if source.naming.question else BatteryStory)(complete)
    return AgreementStory(study)


def _whole(
    source: Source, kind: str, options: Options, design: Mapping[str, Any], truth: Any
) -> Story:
    """Return the story of all the variables."""
    if kind == "agreement":
        return _of_raters(source, options)
    if kind == "classifiers":
        names = list(source.variables)
        truth = names[0] if truth is None else names[position_of(truth, names, "truth=")]
        if options.ordered or options.scores is not None:
            raise TableError("A report of classifiers uses no order. Drop ordered= and scores=.")
        study = options._replace(ordered=False).study(source, partial(source.predictions, truth))
        study.notes[:] = [x for x in study.notes if x.cause is not Cause.ABSENT_CATEGORY]
        return ClassifierStory(study, truth)
    if kind == "mobility":
        study = options.study(source, source.steps)
        if len(source.variables) > 2:
            return MobilityStory(study)
        if not has_only_movers(study.table):
            story = MobilityStory(study)
            add_technical(study)
            return story
    return _of_waves(source, kind, options, design)


def _of_pairs(source: Source, kind: str | None, pairs: Any, options: Options) -> Story:
    """Return the story of some pairs of variables."""
    if kind not in (None, "change", "agreement"):
        raise TableError("With pairs=, kind is 'change' or 'agreement'. Drop one of the two.")

    def study_of(pair: Pair) -> Study:
        def read() -> Table:
            (table,) = source.pairs([pair], own_scales=isinstance(pairs, Mapping))
            return replace(without_pair_axis(table), with_gaps=None)

        study = options.study(source, read)
        return replace(study, source=TableSource(study.table))

    parts = {pair.name: study_of(pair) for pair in chosen_pairs(pairs, source.variables)}
    notes = [
        x if all(x in other.notes for other in parts.values()) else x.about(text_of(name))
        for name, part in parts.items()
        for x in part.notes
    ]
    if kind is None:
        notes.append(
            note("Assumed kind='change'.", "Pass kind='agreement' for pairs of raters.", "")
        )
    whole = replace(next(iter(parts.values())), notes=notes, frames=Frames())
    return PairsStory(whole, parts, of_raters=kind == "agreement")


def _stated_kind(kind: str | None, truth: Any, design: Mapping[str, Any]) -> str | None:
    """Return the kind of report that the options ask for, if they do."""
    kinds = set()
    if kind is not None:
        choose("kind", kind, dict.fromkeys(_KINDS))
        kinds.add(kind)
    if any(x is not None for x in design.values()):
        kinds.add("trial")
    if truth is not None:
        kinds.add("classifiers")
    if len(kinds) > 1:
        raise TableError(
            f"The options ask for a report of {listing(sorted(kinds))} at once. Drop some."
        )
    if kinds == {"trial"} and design["arm"] is None:
        raise TableError("The report of a trial needs arm=, the column or dimension of its arms.")
    return next(iter(kinds), None)


def build_report(
    source: Source,
    kind: str | None,
    pairs: Any,
    ordered: bool | None,
    scores: Any,
    confidence_level: float,
    labels: Mapping[Any, str] | None,
    truth: Any,
    **design: Any,
) -> Report:
    """Set up the analyses. Their warnings, and why any was skipped, become the report's notes."""
    if not isinstance(labels, Mapping | None):
        raise TableError(
            "labels= maps each name to what the reader calls it, as in {'q1': 'Trust'}."
        )
    titles = {**source.naming.titles, **{text_of(k): str(x) for k, x in (labels or {}).items()}}
    options = Options(ordered, scores, checked_level(confidence_level), titles)
    kind = _stated_kind(kind, truth, design)
    if pairs is not None:
        return Report(Contents.of(_of_pairs(source, kind, pairs, options)))
    guess, is_sure = (kind, True) if kind else _guess_kind(source)
    with deduplicated() as said:
        source = source if guess == "trial" else source.snapshot()
    story = _whole(source, guess, options, design, truth)
    story.study.notes[:0] = as_notes(said)
    if not is_sure:
        story.study.notes.append(note(f"Assumed kind={guess!r}.", f"Pass {_OTHERS[guess]}.", ""))
    return Report(Contents.of(story))
