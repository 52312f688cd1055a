"""Choose the kind of report that suits the data, and set up its story."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from .._analysis.descriptives import has_only_movers
from .._analysis.requirements import with_min_ratings
from .._data.source import Source
from .._data.table import position_of
from .._diagnostics import Cause, as_notes, deduplicated, note
from .._errors import TableError, choose, listing
from .._labels.waves import are_times, names_a
from .dropout import allowing_for_dropout
from .questions import story_of_pairs
from .report import Report
from .stories.agreement import AgreementStory
from .stories.battery import BatteryStory
from .stories.change import ChangeStory
from .stories.classifiers import ClassifierStory
from .stories.diagnostic import DiagnosticStory, true_classes
from .stories.item import ItemStory
from .stories.mobility import MobilityStory
from .stories.movers import MoversStory
from .stories.story import Story
from .stories.trial import TrialStory
from .study import Options, Order
from .technical import add_technical

_KINDS = ("change", "agreement", "battery", "trial", "classifiers", "mobility")
_OTHERS = {
    "change": "kind='agreement' for raters, kind='mobility' for origins and destinations, or "
    "kind='battery' for items in no order",
    "battery": "kind='change' for waves in order, or kind='agreement' for raters",
    "agreement": "kind='change' for waves in order",
}


def _guess_kind(source: Source) -> tuple[str, bool]:
    """Return the kind of report that the names suggest, and whether they leave no doubt."""
    wave = source.naming.wave
    names = source.variables
    if source.why_unpaired:
        return "change", True
    if names_a("raters", wave):
        return "agreement", True
    if names_a("time", wave) or are_times(names):
        return "change", True
    if source.naming.question:
        return "change" if source.has_joint else "agreement", False
    return "change" if len(names) == 2 else "battery" if source.has_joint else "agreement", False


def _of_waves(source: Source, kind: str, options: Options, design: Mapping[str, Any]) -> Story:
    """Return the story of a panel, a trial or a battery, from everyone who answered."""
    if kind == "trial":
        source = source.grouped_by(design["arm"]).snapshot()
    source = source.with_every_answer()
    study = options.study(source, source.margins)
    if (
        kind == "trial"
        and study.order is not Order.SURE
        and len(study.table.scale) > 2
        and study.category is None
    ):
        if options.ordered is False:
            raise TableError(
                "A trial of more than two categories needs their order. Drop ordered=."
            )
        study = options._replace(ordered=True).study(source, source.margins)
    add_technical(study)
    if len(source.variables) == 1 and kind != "trial":
        return ItemStory(study)
    if kind == "battery":
        return BatteryStory(study)
    if kind == "trial":
        return allowing_for_dropout(partial(TrialStory, **design), study)
    if study.table.has_gaps or not has_only_movers(study.table):
        return allowing_for_dropout(ChangeStory, study)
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
        story: Story = ClassifierStory(study, truth)
        classes = true_classes(study, truth)
        if len(classes) == 2 and study.category in (None, *classes):
            return DiagnosticStory(study, truth, classes)
        if study.category is not None:
            raise TableError(
                "category= names the positive class of a truth that has two classes. Merge the "
                "others with a mapping in categories=, or drop it."
            )
        return story
    if kind == "mobility":
        study = options.study(source, source.steps if len(source.variables) > 2 else source.table)
        if len(source.variables) > 2:
            return MobilityStory(study)
        if not has_only_movers(study.table):
            story = MobilityStory(study)
            add_technical(study)
            return story
    return _of_waves(source, kind, options, design)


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


def _refuse_category(kind: str, category: Any) -> None:
    if category is not None:
        raise TableError(f"A report of {kind} speaks of every category. Drop category=.")


def build_report(
    source: Source,
    kind: str | None,
    pairs: Any,
    ordered: bool | None,
    scores: Any,
    confidence_level: float,
    labels: Mapping[Any, str] | None,
    truth: Any,
    category: Any,
    **design: Any,
) -> Report:
    """Set up the analyses. Their warnings, and why any was skipped, become the report's notes."""
    options = Options.of(source.naming.titles, labels, ordered, scores, confidence_level, category)
    kind = _stated_kind(kind, truth, design)
    if kind in ("agreement", "mobility"):
        _refuse_category(kind, category)
    if pairs is not None:
        return Report(story_of_pairs(source, kind, pairs, options).contents())
    guess, is_sure = (kind, True) if kind else _guess_kind(source)
    if guess == "agreement":
        _refuse_category(guess, category)
    with deduplicated() as said:
        source = source if guess == "trial" else source.snapshot()
    story = _whole(source, guess, options, design, truth)
    story.study.notes[:0] = as_notes(said)
    if not is_sure:
        story.study.notes.append(note(f"Assumed kind={guess!r}.", f"Pass {_OTHERS[guess]}.", ""))
    return Report(story.contents())
