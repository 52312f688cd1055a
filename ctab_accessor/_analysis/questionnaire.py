"""One analysis on every question of a questionnaire, in one frame."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from .. import _tidy
from .._data.questions import Asked
from .._data.rows.columns import distinct_rows
from .._diagnostics import Cause, Diagnostic, by_subjects, collected, issue_merged, warn
from .._errors import TableError
from .._numerics.multiplicity import ADJUSTMENTS
from .._progress import Progress
from .pairwise import adjusted_across

_Outcome = TypeVar("_Outcome")


def on_each_question(
    questions: Mapping[Hashable, Asked | TableError], run: Callable[[Asked], _Outcome], what: str
) -> dict[Hashable, _Outcome]:
    """Run something on each question. Those that it refuses are skipped, with one warning."""
    outcomes = {}
    errors: dict[Hashable, TableError] = {}
    diagnostics: dict[Hashable, list[Diagnostic]] = {}
    with Progress("Questions", len(questions)) as bar:
        for name, question in questions.items():
            try:
                if isinstance(question, TableError):
                    raise question
                with collected() as said:
                    outcomes[name] = run(question)
                diagnostics[name] = said
            except TableError as error:
                errors[name] = error
            bar.advance(1)
    if not outcomes and len(set(map(str, errors.values()))) == 1:
        raise next(iter(errors.values()))
    if errors:
        reasons = defaultdict(list)
        for name, refusal in errors.items():
            reasons[str(refusal)].append(str(name))
        why = by_subjects(reasons, is_cut=True)
        if not outcomes:
            raise TableError(f"{what} takes none of the questions. {why}")
        names = ", ".join(map(str, errors))
        warn(Cause.SKIPPED, f"{what} skipped {names}.", why, f"Left out {names}.")
    issue_merged(diagnostics)
    return outcomes


def by_question(frames: Mapping[Hashable, pd.DataFrame], groups: Sequence[str]) -> pd.DataFrame:
    """Stack the questions' frames, and adjust across them any p-values that are not adjusted."""
    columns = list(dict.fromkeys(name for frame in frames.values() for name in frame))
    frame = _tidy.stacked(
        [_tidy.with_column(x.reindex(columns=columns), 0, "question", k) for k, x in frames.items()]
    )
    groups = [name for name in groups if name in columns]
    if "p_value" in columns and "p_adjusted" not in columns:
        # A test that stands on several rows, as that of attrition does, counts once.
        keys = [x for x in ("question", "from_variable", "p_value") if x in frame]
        test = distinct_rows(frame, keys)
        is_test = np.ones(len(frame), bool)
        adjusted = adjusted_across(frame, groups, test, is_test, ADJUSTMENTS["holm"])
        frame = _tidy.with_p_adjusted(frame, adjusted)
    return frame
