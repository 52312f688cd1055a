"""The questions of a questionnaire, each as a survey of the same respondents."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._diagnostics import Diagnostic, collected, deduplicated, issue_merged
from .._errors import TableError, listing
from .._labels.labels import as_list, text_of
from .._labels.options import CategoryOptions, check_missing, numeric_scores
from .._labels.stored import Naming
from .._numerics.arrays import Mask
from .rows.answers import Answers
from .rows.columns import column, column_names, unknown_column
from .rows.foreign import as_pandas, is_dask, is_query, names_of
from .rows.frames import SurveyColumns, SurveyFrame
from .rows.tick_boxes import TickBoxes
from .survey import SurveyData, open_frame


@dataclass(frozen=True, kw_only=True)
class Question:
    """A question with a scale of its own, for `questionnaire`.

    Parameters
    ----------
    columns : column name or list
        In wide data, its column at each wave, with None where it was not asked. In long data, its
        one column.
    categories : list or mapping, optional
        Its categories, in place of the questionnaire's. With `multiple`, its options.
    missing : label or list, optional
        Labels to leave out, besides the questionnaire's.
    scores : list or mapping, optional
        Its scores, for the calls that give none.
    nets : mapping, optional
        Names for sets of categories, such as ``{"top two": [4, 5]}``. Each is a further row of
        `shares` and `margin_contrasts`. With `multiple`, each is a further option: any of those.
    multiple : str or True, optional
        For tick boxes: the separator between the options in a cell, or True for lists. Each option
        becomes a question that is answered "No" or "Yes". An empty text or list ticks nothing, and
        NaN is no answer.
    label : str, optional
        What a report calls it.

    Examples
    --------
    >>> import pandas as pd
    >>> import ctab_accessor as ct
    >>> rows = pd.DataFrame({"use": ["Email;Phone", "Email", "Phone", "Email"]})
    >>> list(rows.ctab.questionnaire({"channels": ct.Question("use", multiple=";")}))
    ['channels: Email', 'channels: Phone']
    """

    __module__ = "ctab_accessor"

    columns: Hashable | Iterable[Hashable] = field(kw_only=False)
    categories: Iterable[Hashable] | Mapping[Any, Any] | None = None
    missing: Hashable | Iterable[Hashable] = None
    scores: Iterable[float] | Mapping[Any, float] | None = None
    nets: Mapping[str, Iterable[Hashable]] | None = None
    multiple: str | bool | None = None
    label: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.nets, Mapping | None) or not all(
            map(as_list, (self.nets or {}).values())
        ):
            raise TableError(
                "nets= maps a name to its categories, as in {'top two': [4, 5]}: "
                f"got {self.nets!r}."
            )
        if not isinstance(self.multiple, str | bool | None) or self.multiple == "":
            raise TableError(
                f"multiple= is a separator such as ';', or True for lists: got {self.multiple!r}."
            )
        if self.multiple and (self.scores is not None or isinstance(self.categories, Mapping)):
            raise TableError(
                "With multiple=, each option is answered No or Yes. Drop scores=, and list the "
                "options in categories=."
            )


class Asked(NamedTuple):
    """One question's data."""

    data: SurveyData
    waves: Sequence[int]
    """The position of each of its items among the questionnaire's waves."""
    name: Hashable
    option_of: tuple[str, str] | None
    """For a tick box: the label of its question, and its own."""


def _described(questions: Any, columns: Sequence[Hashable]) -> dict[Hashable, Question]:
    """Return each question by its name, with its columns as a list."""
    if not isinstance(questions, Mapping):
        listed = column_names(columns, questions)
        if not all(isinstance(x, Hashable) and not isinstance(x, Question) for x in listed):
            raise TableError("Name each question, as in {'trust': ['trust_1', 'trust_2']}.")
        questions = {name: [name] for name in listed}
    if not questions:
        raise TableError("There are no questions. Name some, as in {'trust': ['t_1', 't_2']}.")
    given = {k: x if isinstance(x, Question) else Question(x) for k, x in questions.items()}
    return {k: replace(x, columns=column_names(columns, x.columns)) for k, x in given.items()}


def _check_columns(data: Any, name: Hashable, question: Question, names: SurveyColumns) -> None:
    """Refuse a question whose columns do not exist, or do not fit the waves."""
    columns = as_list(question.columns)
    asked = [x for x in columns if x is not None]
    known = names_of(data)
    if not asked:
        raise TableError(f"The question {name!r} has no column. Name one.")
    for unknown in (x for x in asked if x not in known):
        raise unknown_column(unknown, known, f"The question {name!r}")
    check_missing(question.missing, asked)
    if names.layout.is_long and len(columns) > 1:
        raise TableError(
            f"In long data a question is one column, and {name!r} has {len(columns)}. Name one, or "
            "drop wave= and id=."
        )
    if names.item_names and len(columns) != len(names.item_names):
        raise TableError(
            f"waves= names {len(names.item_names)} waves, and the question {name!r} has "
            f"{len(columns)} columns. Put None for a wave in which it was not asked."
        )


def _options(question: Question, shared: CategoryOptions) -> CategoryOptions:
    """Return a question's options, on top of the questionnaire's."""
    own = CategoryOptions.of(question.categories, question.missing, question.scores)
    scores: Any = own.scores
    if scores is None and question.scores is not None:
        scores = numeric_scores(question.scores).tolist()
    nets = {str(name): as_list(labels) for name, labels in (question.nets or {}).items()}
    return replace(own.after(shared), scores=None, default_scores=scores, nets=nets)


def _cells(data: Any, columns: Sequence[Hashable]) -> Iterator[Any]:
    """Yield the cells of some columns: of Dask's, only the distinct ones."""
    for name in columns:
        if is_dask(data):
            yield from data[name].drop_duplicates().compute()
        else:
            yield from column(as_pandas(data, [name]), name, "items").tolist()


def _answered_waves(answers: Answers) -> Mask:
    return np.array([not item.unlabelled().all() for item in answers.items])


class _Variable(NamedTuple):
    """A question, or one option of a tick-box question, before it is read."""

    names: SurveyColumns
    options: CategoryOptions
    label: str
    waves: Sequence[int]
    option_of: tuple[str, str] | None = None


class QuestionnaireData:
    """The questions by name. One that cannot be read has its error in place of its data."""

    def __init__(
        self,
        data: Any,
        questions: Any,
        names: SurveyColumns,
        options: CategoryOptions,
        incomplete: str,
    ) -> None:
        self.data = data.collect() if is_query(data) else data
        self.incomplete = incomplete
        self.titles = Naming.stored_in(data.attrs).titles if isinstance(data, pd.DataFrame) else {}
        if names.layout.wave is None and names.layout.person is None:
            waves = [text_of(x) for x in as_list(names.layout.waves)]
            names = names._replace(layout=names.layout._replace(waves=None), item_names=waves)
        described = _described(questions, names_of(data))
        for name, question in described.items():
            _check_columns(data, name, question, names)
        first = next(x for x in as_list(next(iter(described.values())).columns) if x is not None)
        with deduplicated() as said:
            names_of_first = names._replace(items=[first], item_names=())
            self.frame = open_frame(self.data, names_of_first, options, incomplete)
        self.frame.notes = [*self.frame.notes, *said]
        layout = self.frame.names.layout
        self.waves = list(self.frame.items if layout.is_long else names.item_names)
        """The names of the waves, or none if the columns of wide data name them."""
        if layout.is_long:  # whose order has been settled, and told if need be
            layout = layout._replace(waves=self.waves)
        self.names = self.frame.names._replace(layout=layout)
        self.questions: dict[Hashable, Asked | TableError] = {}
        diagnostics: dict[Hashable, list[Diagnostic]] = {}
        for name, question in described.items():
            for key, variable in self._variables(name, question, options):
                if key in self.questions:
                    raise TableError(f"Two questions are named {key!r}. Rename one.")
                with collected() as diagnostics[key]:
                    self.questions[key] = self._read(key, variable)
        issue_merged(diagnostics)
        if all(isinstance(x, TableError) for x in self.questions.values()):
            key, error = next(iter(self.questions.items()))
            raise TableError(f"No question can be analysed. {key}: {error}")

    def _variables(
        self, name: Hashable, question: Question, shared: CategoryOptions
    ) -> Iterator[tuple[Hashable, _Variable]]:
        """Yield a question by its name, or else each of its options."""
        columns = as_list(question.columns)
        places = [k for k, x in enumerate(columns) if x is not None]
        is_named = self.waves and not self.names.layout.is_long
        names = self.names._replace(
            items=[columns[k] for k in places],
            item_names=[self.waves[k] for k in places] if is_named else (),
        )
        titles = {self.titles.get(str(x)) for x in names.items}
        label = question.label or (titles.pop() if len(titles) == 1 else None) or text_of(name)
        options = _options(question, shared)
        if not question.multiple:
            yield name, _Variable(names, options, label, places)
            return
        boxes = TickBoxes(question.multiple, options.missing)
        offered = boxes.options(_cells(self.data, names.items), name, question.categories)
        blanks = [x for x in options.missing if pd.isna(x) is True]
        for option, members in ({x: [x] for x in offered} | dict(options.nets)).items():
            ticked = names._replace(recode=partial(boxes.answers, members))
            variable = _Variable(
                ticked,
                CategoryOptions(None, blanks),
                f"{label}: {option}",
                places,
                (label, str(option)),
            )
            yield f"{text_of(name)}: {option}", variable

    def _frame_of(self, variable: _Variable) -> SurveyFrame:
        """Return a question's frame: for long data, of the waves at which it was asked."""
        names = variable.names
        frame = self.frame.asking(names, variable.options)
        if not names.layout.is_long:
            return frame
        is_asked = frame.answers(frame.items, []).total(_answered_waves)
        if is_asked.all() or not is_asked.any():
            return frame
        waves = [x for x, asked in zip(frame.items, is_asked, strict=True) if asked]
        names = names._replace(layout=names.layout._replace(waves=waves))
        return self.frame.asking(names, variable.options)

    def _read(self, name: Hashable, variable: _Variable) -> Asked | TableError:
        layout = self.names.layout
        naming = Naming(variable.label, str(layout.wave) if layout.is_long else "", self.titles)
        try:
            read_frame = partial(self._frame_of, variable)
            data = SurveyData(read_frame, variable.options, self.incomplete, naming)
        except TableError as error:
            return error
        waves = (
            [self.waves.index(x) for x in data.frame.items] if layout.is_long else variable.waves
        )
        return Asked(data, waves, name, variable.option_of)

    def describe(self) -> str:
        """Describe the questions, the waves and the design."""
        lines = {
            "questions": listing(self.questions, quote=False),
            "waves": listing(self.waves, quote=False),
            "design": self.frame.answers(self.frame.items[:1], []).variance.description,
        }
        body = "".join(f"\n  {name + ':':<11} {text}" for name, text in lines.items() if text)
        return f"Questionnaire of {len(self.questions):,}{body}"
