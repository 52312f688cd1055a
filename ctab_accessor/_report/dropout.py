"""Lead a trial's or a panel's report with imputed estimates, where many have left."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from .._analysis.descriptives import share_who_left
from .._diagnostics import Cause, collected, note
from .._errors import TableError
from .frames import Frames
from .sections import IMPUTED
from .stories.levels import LevelStory
from .study import Study
from .technical import add_attrition

_MANY_LEFT = 0.1

_Story = TypeVar("_Story", bound=LevelStory)


def allowing_for_dropout(tell: Callable[[Study], _Story], study: Study) -> _Story:
    """Return the story of the available answers or, if over a tenth left, of the imputed ones.

    Either way, the frames of the available answers keep their names.
    """
    available = tell(study)
    source = study.source.with_imputation()
    if source is None or (left := share_who_left(study.table, available.last)) <= _MANY_LEFT:
        add_attrition(study, is_mended=study.source.is_imputed)
        return available
    try:
        with collected() as doubts:
            table = study.in_its_order(source.margins().without_nets())
            story = tell(replace(study, source=source, table=table, notes=[], frames=Frames()))
    except TableError as error:
        add_attrition(study, is_mended=False)
        study.notes.append(note("The missing answers could not be imputed.", str(error)))
        return available
    add_attrition(study, is_mended=True)
    own = story.study
    for name in set(IMPUTED).intersection(own.frames.names):
        study.frames.add(f"imputed_{name}", own.frames.required, name)
    own.notes[:0] = [*study.notes, *(x for x in doubts if x.cause is Cause.INFERENCE)]
    story.of_available = available
    story.share_left = left
    return story
