"""Set up the report of many questions: those of a questionnaire, or named pairs of items."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from .._analysis.contrasts import margin_contrasts
from .._analysis.pairwise import chosen_pairs, stacked_by
from .._analysis.questionnaire import by_question, on_each_question
from .._analysis.result import Result
from .._analysis.shares import shares
from .._data.pairs import without_pair_axis
from .._data.questions import Asked, QuestionnaireData
from .._data.source import Request, Source, TableSource
from .._data.survey import SurveySource
from .._data.table import Pair, Table
from .._diagnostics import (
    Cause,
    as_notes,
    deduplicated,
    issue,
    note,
    shared_first,
)
from .._errors import TableError, listing
from .._labels.labels import as_list, key_of, text_of
from .._plot.canvas import Drawn
from .frames import Frames
from .report import Report
from .stories.change import ChangeStory
from .stories.item import ItemStory
from .stories.pairs import RaterPairsStory
from .stories.questions import Part, QuestionsStory
from .stories.story import Story
from .study import Options, Study
from .technical import add_attrition, add_technical

_Stack = Callable[[str, Mapping[Any, pd.DataFrame], list[str]], pd.DataFrame]
"""Takes a frame's name, that frame of each question, and the columns of the groups."""


def _stacked(parts: Mapping[Any, Study], name: str, stack: _Stack) -> pd.DataFrame:
    """Return one frame of all the questions that have it."""
    frames = {k: x for k, part in parts.items() if (x := part.frames.get(name)) is not None}
    for diagnostic in shared_first(
        {k: x.frames.diagnostics.get(name, []) for k, x in parts.items()}
    ):
        issue(diagnostic)
    if not frames:
        raise TableError("No question has it.")
    key, first = next(iter(frames.items()))
    return stack(name, frames, parts[key].group_columns(first))


def _whole(parts: Mapping[Any, Study]) -> Study:
    """Return a study with the notes of all the questions, and no frames yet."""
    notes = shared_first({name: part.notes for name, part in parts.items()})
    return replace(next(iter(parts.values())), notes=notes, frames=Frames())


def _add_stacked(whole: Study, parts: Mapping[Any, Study], stack: _Stack) -> None:
    for name in (x for part in parts.values() for x in part.frames.names):
        whole.frames.add(name, _stacked, parts, name, stack)


def _by_pair(name: str, frames: Mapping[Any, pd.DataFrame], groups: list[str]) -> pd.DataFrame:
    first = next(iter(frames.values()))
    alike = {key: x for key, x in frames.items() if list(x) == list(first)}
    return stacked_by(alike, "pair", groups, adjusts=name == "change")


def _study(options: Options, key: Any, source: Source, read: Callable[[], Table]) -> Study:
    """Read one question. `category=` is an answer for all that have it, or one for each."""
    if isinstance(options.category, Mapping):
        return options._replace(category=options.category.get(key)).study(source, read)
    study = options._replace(category=None).study(source, read)
    keys = study.table.scale.keys
    if options.category is None or key_of(options.category) not in keys:
        return study
    return replace(study, category=keys.index(key_of(options.category)))


def _check_category(options: Options, studies: Mapping[Any, Study]) -> None:
    """Refuse a `category=` that some part of would have no effect."""
    if isinstance(options.category, Mapping):
        if unused := [key for key in options.category if key not in studies]:
            raise TableError(
                f"category= names {listing(unused)}, which is no question or lacks that answer. "
                f"The others are {listing(studies)}."
            )
    elif options.category is not None and all(x.category is None for x in studies.values()):
        raise TableError(f"No question has the answer {options.category!r}. Check category=.")


def story_of_pairs(source: Source, kind: str | None, pairs: Any, options: Options) -> Story:
    """Return the story of some pairs of variables."""
    if kind not in (None, "change", "agreement"):
        raise TableError("With pairs=, kind is 'change' or 'agreement'. Drop one of the two.")

    def study_of(pair: Pair) -> Study:
        def read() -> Table:
            (batch,) = source.pairs([pair], own_scales=isinstance(pairs, Mapping))
            table = without_pair_axis(batch)
            return (source.why_unpaired and table.with_gaps) or replace(table, with_gaps=None)

        study = _study(options, pair.name, source, read)
        return replace(study, source=TableSource(study.table), nets={})

    studies = {pair.name: study_of(pair) for pair in chosen_pairs(pairs, source.variables)}
    _check_category(options, studies)
    whole = _whole(studies)
    if kind is None:
        advice = "Pass kind='agreement' for pairs of raters."
        whole.notes.append(note("Assumed kind='change'.", advice, ""))
    story: Story
    if kind == "agreement":
        story = RaterPairsStory(whole, studies)
    else:
        for study in studies.values():
            study.frames.add("shares", shares, study.source, study.level)
        parts = {name: Part(ChangeStory(study), (0, 1)) for name, study in studies.items()}
        story = QuestionsStory(whole, parts, ["First", "Second"], "pair")
    _add_stacked(whole, studies, _by_pair)
    return story


def _add_nets(study: Study, name: str, analysis: Callable[..., Result], table: Table) -> None:
    """Add the rows of an analysis that are of the question's nets."""
    netted = replace(table, scale=replace(table.scale, nets=tuple(study.nets.items())))

    def of_nets() -> pd.DataFrame:
        frame = analysis(TableSource(netted), study.level).frame()
        return frame[frame["category"].isin(list(study.nets))].reset_index(drop=True)

    if study.nets:
        study.frames.add(name, of_nets)


def _part(request: Request, options: Options, question: Asked) -> Part:
    """Set up the story of one question, from everyone who answered it."""
    items = question.data.frame.items
    dims = [x for x in map(text_of, as_list(request.dims)) if x in items]
    source = SurveySource(question.data, request._replace(dims=dims or request.dims))
    answered = source.with_every_answer()
    study = _study(options, question.name, answered, answered.margins)
    shown = (Cause.ABSENT_CATEGORY, Cause.UNANSWERED)  # by the table
    study.notes[:] = [x for x in study.notes if x.cause not in shown]
    add_technical(study)
    add_attrition(study, is_mended=answered.is_imputed)
    story = ChangeStory(study) if len(answered.variables) > 1 else ItemStory(study)
    story.subject = ""  # each sentence begins with the question
    _add_nets(study, "nets", shares, study.table)
    if isinstance(story, ChangeStory):
        _add_nets(study, "net_changes", margin_contrasts, story.ends)
    return Part(story, [question.waves[items.index(x)] for x in answered.variables])


def _story(
    data: QuestionnaireData, request: Request, options: Options, what: str
) -> QuestionsStory:
    with deduplicated() as said:
        parts = on_each_question(data.questions, lambda x: _part(request, options, x), what)
    used = sorted({k for part in parts.values() for k in part.waves})
    parts = {k: x._replace(waves=list(map(used.index, x.waves))) for k, x in parts.items()}
    studies = {name: part.story.study for name, part in parts.items()}
    _check_category(options, studies)
    whole = _whole(studies)
    whole.notes[:0] = as_notes(x for x in said if x.cause is Cause.SKIPPED)
    waves = [whole.name(data.waves[k]) if data.waves else f"Wave {k + 1}" for k in used]
    if len(waves) == 1 and not data.waves:
        waves = ["Result"]
    story = QuestionsStory(whole, parts, waves, "question")
    _add_stacked(whole, studies, lambda _, frames, groups: by_question(frames, groups))
    return story


def questionnaire_report(
    data: QuestionnaireData,
    request: Request,
    labels: Any,
    ordered: bool | None,
    level: float,
    category: Any,
) -> Report:
    """Return the report of a questionnaire."""
    options = Options.of(data.titles, labels, ordered, None, level, category)
    return Report(_story(data, request, options, "report").contents())


def plot_changes(data: QuestionnaireData, request: Request, level: float, ax: Any) -> Drawn:
    """Draw the changes that the report's table has."""
    options = Options.of(data.titles, None, None, None, level)
    return _story(data, request, options, "plot.change").draw(ax)
