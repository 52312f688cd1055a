"""Many questions of the same respondents."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec

import pandas as pd

from .._analysis.questionnaire import by_question, on_each_question
from .._data.questions import Asked, QuestionnaireData
from .._data.rows.columns import column_names
from .._data.source import Request
from .._errors import TableError, did_you_mean, listing
from .._report.report import Report
from .base import Names, documented, without_iterators
from .survey import Survey

if TYPE_CHECKING:
    from .._plot.canvas import Drawn

_Arguments = ParamSpec("_Arguments")


def _forwarded(
    method: Callable[Concatenate[Survey, _Arguments], pd.DataFrame],
) -> Callable[Concatenate[Questionnaire, _Arguments], pd.DataFrame]:
    """Return a survey's method as one that runs on every question, with the same docstring."""

    @wraps(method)
    def forward(
        self: Questionnaire, /, *arguments: _Arguments.args, **options: _Arguments.kwargs
    ) -> pd.DataFrame:
        given = without_iterators(dict(enumerate(arguments))).values()
        named = without_iterators(options)

        def run(question: Asked) -> pd.DataFrame:
            return method(Survey(question.data), *given, **named)

        data = self._data
        by = (
            data.names.by
            if named.get("by") is None
            else column_names(data.frame.columns, named["by"])
        )
        frames = on_each_question(data.questions, run, method.__name__)
        return by_question(frames, list(map(str, by)))

    return forward


class QuestionnairePlots:
    """The plots of a questionnaire. A single question has those of its `Survey`."""

    def __init__(self, data: QuestionnaireData) -> None:
        self._data = data

    @documented
    def change(
        self,
        *,
        ax: Any = None,
        dims: Names = None,
        by: Names = None,
        confidence_level: float = 0.95,
    ) -> Drawn:
        """Draw the change in every question, from its first wave to its last.

        Shares are on one axis, in percentage points. Means have an axis for each length of scale.

        Parameters
        ----------
        $ax
        $of_questions
        $level

        Returns
        -------
        array of Axes
            One for each unit.
        """
        from .._report.questions import plot_changes

        return plot_changes(self._data, Request(dims, by), confidence_level, ax)


class Questionnaire:
    """Many questions of the same respondents, as ``df.ctab.questionnaire(...)`` returns them.

    It has the methods of a `Survey` that return a frame. Each returns one frame of all the
    questions, with `question` first. One that a method cannot take is skipped, with a warning.
    Where a result has p-values and no `p_adjusted`, it gains Holm's, across the questions.
    ``tracker[name]`` is one question's `Survey`, and iterating gives the names.

    Examples
    --------
    >>> import pandas as pd
    >>> rows = pd.DataFrame({"a1": [1, 2], "a2": [2, 2], "b2": ["no", "yes"]})
    >>> rows.ctab.questionnaire({"a": ["a1", "a2"], "b": [None, "b2"]}, waves=["May", "June"])
    Questionnaire of 2
      questions:  a, b
      waves:      May, June
      design:     simple random sample
    """

    __module__ = "ctab_accessor"

    def __init__(self, data: QuestionnaireData) -> None:
        self._data = data

    def __getitem__(self, name: Hashable) -> Survey:
        questions = self._data.questions
        if name not in questions:
            raise KeyError(
                f"There is no question {name!r}.{did_you_mean(name, questions)} The questions are "
                f"{listing(questions)}."
            )
        if isinstance(question := questions[name], TableError):
            raise question
        return Survey(question.data)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._data.questions)

    def __len__(self) -> int:
        return len(self._data.questions)

    def __repr__(self) -> str:
        return self._data.describe()

    change = _forwarded(Survey.change)
    shares = _forwarded(Survey.shares)
    means = _forwarded(Survey.means)
    totals = _forwarded(Survey.totals)
    transitions = _forwarded(Survey.transitions)
    margin_contrasts = _forwarded(Survey.margin_contrasts)
    pair_contrasts = _forwarded(Survey.pair_contrasts)
    symmetry_test = _forwarded(Survey.symmetry_test)
    homogeneity_test = _forwarded(Survey.homogeneity_test)
    ms2_measure = _forwarded(Survey.ms2_measure)
    ms1_measure = _forwarded(Survey.ms1_measure)
    wald_symmetry = _forwarded(Survey.wald_symmetry)
    power_symmetry = _forwarded(Survey.power_symmetry)
    collapsed_omega = _forwarded(Survey.collapsed_omega)
    collapsed_submeasures = _forwarded(Survey.collapsed_submeasures)
    cumulative_gamma = _forwarded(Survey.cumulative_gamma)
    decompose_mh = _forwarded(Survey.decompose_mh)
    decompose_symmetry = _forwarded(Survey.decompose_symmetry)
    compare_models = _forwarded(Survey.compare_models)
    compare = _forwarded(Survey.compare)
    equality_test = _forwarded(Survey.equality_test)
    pairwise = _forwarded(Survey.pairwise)
    treatment_effect = _forwarded(Survey.treatment_effect)
    attrition = _forwarded(Survey.attrition)
    agreement = _forwarded(Survey.agreement)
    kappa = _forwarded(Survey.kappa)
    category_agreement = _forwarded(Survey.category_agreement)
    rater_agreement = _forwarded(Survey.rater_agreement)
    subject_agreement = _forwarded(Survey.subject_agreement)
    accuracy = _forwarded(Survey.accuracy)
    mobility = _forwarded(Survey.mobility)
    steady_state = _forwarded(Survey.steady_state)
    markov_test = _forwarded(Survey.markov_test)
    estimate = _forwarded(Survey.estimate)
    sample_size = _forwarded(Survey.sample_size)

    @property
    def plot(self) -> QuestionnairePlots:
        """The plots of all the questions. They need matplotlib."""
        return QuestionnairePlots(self._data)

    @documented
    def report(
        self,
        *,
        category: Any = None,
        labels: Mapping[Any, str] | None = None,
        ordered: bool | None = None,
        dims: Names = None,
        by: Names = None,
        confidence_level: float = 0.95,
    ) -> Report:
        """Tell which questions changed, in mean or in shape, with one table of them all.

        Parameters
        ----------
        category : label or mapping, optional
            The answer whose share the text speaks of, in the questions that have it. A mapping
            gives one for each question.
        labels : mapping, optional
            What the reader calls any question, wave, group or category.
        ordered : bool, optional
            Whether every question is a scale. By default, each one's labels decide.
        $of_questions
        $level

        Returns
        -------
        Report
            Its frames have `question` first.
        """
        from .._report.questions import questionnaire_report

        return questionnaire_report(
            self._data, Request(dims, by), labels, ordered, confidence_level, category
        )

    @documented
    def banner(
        self, groupings: Names = None, *, min_base: float = 30, confidence_level: float = 0.95
    ) -> Report:
        """The banner table of every question, with significance letters, ready to send.

        The rows are the categories, any nets and the mean of a scale, at each wave. The columns
        are the total and then each grouping's groups. Letters mark the groups that a cell clearly
        exceeds, and an arrow a clear change since the wave before.

        Parameters
        ----------
        $banner
        $level

        Returns
        -------
        Report
            Its frame "banner" has ``question, variable, category, grouping, group, estimate,
            std_error, n, n_effective, letter, higher_than, change``, and "bases" the bases.
        """
        from .._report.banner import banner_report

        data = self._data
        return banner_report(data.frame, data.questions, groupings, min_base, confidence_level)
