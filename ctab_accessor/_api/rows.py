"""The ways in from respondent rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import fields
from functools import partial
from typing import Any, Literal, TypeAlias

import pandas as pd
import xarray as xr

from .._analysis.tables import tabulate_rows
from .._data.questions import Question, QuestionnaireData
from .._data.rows.columns import column_names
from .._data.rows.design import DesignOptions
from .._data.rows.foreign import names_of
from .._data.rows.frames import SurveyColumns
from .._data.rows.long_data import LongLayout
from .._data.survey import SurveyData, open_frame
from .._labels.labels import as_list
from .._labels.options import CategoryOptions, check_missing
from .base import Categories, Names, documented, without_iterators
from .questionnaire import Questionnaire
from .survey import Survey

Questions: TypeAlias = Mapping[Any, Question | Names] | Names
Rake: TypeAlias = Mapping[Any, Any] | Names
Incomplete: TypeAlias = Literal["drop", "available", "impute", "mar"]
ReplicateMethod: TypeAlias = Literal[
    "jackknife", "brr", "fay", "bootstrap", "successive_difference"
]


def _design(arguments: Mapping[str, Any]) -> DesignOptions:
    """Return those of a function's arguments that describe the design."""
    given = {x.name: arguments[x.name] for x in fields(DesignOptions) if x.name in arguments}
    return DesignOptions(**without_iterators(given))


def _columns(
    data: Any, items: Names, by: Names, counts: Hashable, layout: LongLayout, design: DesignOptions
) -> SurveyColumns:
    known = names_of(data)
    return SurveyColumns(
        column_names(known, items), column_names(known, by), counts, layout, design
    )


@documented
def tabulate(
    data: Any,
    items: Names,
    by: Names = None,
    counts: Hashable = None,
    categories: Categories = None,
    missing: Names = None,
    *,
    id: Hashable = None,
    wave: Hashable = None,
    waves: Categories = None,
) -> xr.DataArray:
    """Count respondent rows into a labelled table.

    Parameters
    ----------
    $data
    $rows

    Returns
    -------
    DataArray
        The counts, with a dimension for each grouping column and then for each item.

    Examples
    --------
    >>> import pandas as pd
    >>> import ctab_accessor as ct
    >>> long = pd.DataFrame({"who": [7, 7, 8, 8], "year": [1, 2, 1, 2], "vote": list("abbb")})
    >>> ct.tabulate(long, "vote", id="who", wave="year").to_pandas()
    2  a  b
    1
    a  0  1
    b  0  1
    """
    names = _columns(data, items, by, counts, LongLayout(id, wave, waves), DesignOptions())
    check_missing(missing, names.items)
    return tabulate_rows(data, names, CategoryOptions.of(categories, missing))


@documented
def survey(
    data: Any,
    items: Names,
    by: Names = None,
    counts: Hashable = None,
    weights: Hashable = None,
    strata: Names = None,
    psu: Names = None,
    *,
    categories: Categories = None,
    missing: Names = None,
    id: Hashable = None,
    wave: Hashable = None,
    waves: Categories = None,
    fpc: Names = None,
    single_psu: Literal["error", "certainty", "remove", "adjust", "average"] = "error",
    replicate_weights: Iterable[Hashable] | None = None,
    replicate_method: ReplicateMethod | None = None,
    replicate_scale: float | Iterable[float] | None = None,
    fay_rho: float | None = None,
    mse: bool = False,
    design_dof: float | None = None,
    rake: Rake = None,
    incomplete: Incomplete = "drop",
    absorbing: Names = None,
) -> Survey:
    """Analyse respondent rows, with their weights and design if they have any.

    Pass the whole sample, and get subgroups through `by`. By default, rows with a missing
    answer are left out of the estimates and stay in the design.

    Parameters
    ----------
    $data
    $rows
    $design
    $incomplete

    Returns
    -------
    Survey
        It has every analysis method.

    Examples
    --------
    >>> import pandas as pd
    >>> import ctab_accessor as ct
    >>> rows = pd.DataFrame({"a": [1, 1, 2, 2], "b": [1, 2, 2, 1], "w": [1.0, 3.0, 2.0, 1.0]})
    >>> survey = ct.survey(rows, ["a", "b"], weights="w")
    >>> survey.power_symmetry(lam=1, interval=None)["estimate"].item()
    0.25
    """
    names = _columns(data, items, by, counts, LongLayout(id, wave, waves), _design(locals()))
    names = names._replace(absorbing=as_list(absorbing))
    check_missing(missing, names.items)
    options = CategoryOptions.of(categories, missing)
    read_frame = partial(open_frame, data, names, options, incomplete)
    return Survey(SurveyData(read_frame, options, incomplete, names.naming(data)))


@documented
def questionnaire(
    data: Any,
    questions: Questions,
    by: Names = None,
    counts: Hashable = None,
    weights: Hashable = None,
    strata: Names = None,
    psu: Names = None,
    *,
    categories: Categories = None,
    missing: Names = None,
    id: Hashable = None,
    wave: Hashable = None,
    waves: Categories = None,
    fpc: Names = None,
    single_psu: Literal["error", "certainty", "remove", "adjust", "average"] = "error",
    replicate_weights: Iterable[Hashable] | None = None,
    replicate_method: ReplicateMethod | None = None,
    replicate_scale: float | Iterable[float] | None = None,
    fay_rho: float | None = None,
    mse: bool = False,
    design_dof: float | None = None,
    rake: Rake = None,
    incomplete: Incomplete = "drop",
    absorbing: Names = None,
) -> Questionnaire:
    """Analyse many questions of the same respondents, each on its own scale.

    Parameters
    ----------
    $data
    $questions
    $design
    $incomplete

    Returns
    -------
    Questionnaire
        Its methods return one frame of all the questions.

    Examples
    --------
    >>> import pandas as pd
    >>> import ctab_accessor as ct
    >>> rows = pd.DataFrame({"a1": [1, 2], "a2": [2, 3], "b1": [0, 9], "b2": [9, 8]})
    >>> questions = {"a": ["a1", "a2"], "b": ct.Question(["b1", "b2"], categories=range(11))}
    >>> tracker = ct.questionnaire(rows, questions, waves=["May", "June"])
    >>> tracker.means()[["question", "variable", "estimate"]]
      question variable  estimate
    0        a      May       1.5
    1        a     June       2.5
    2        b      May       4.5
    3        b     June       8.5
    """
    names = _columns(data, [], by, counts, LongLayout(id, wave, waves), _design(locals()))
    names = names._replace(absorbing=as_list(absorbing))
    check_missing(missing, questions if isinstance(questions, Mapping) else as_list(questions))
    options = CategoryOptions.of(categories, missing)
    return Questionnaire(QuestionnaireData(data, questions, names, options, incomplete))


class RowMethods(ABC):
    """The methods of a DataFrame of respondent rows, or of its groupby."""

    @abstractmethod
    def _rows(self, by: Names) -> tuple[pd.DataFrame, Names]:
        """The rows, and their grouping columns."""

    def _with_rows(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Return a method's arguments as those of the function that it stands for."""
        data, by = self._rows(arguments["by"])
        return {k: x for k, x in arguments.items() if k != "self"} | {"data": data, "by": by}

    @documented
    def tabulate(
        self,
        items: Names,
        by: Names = None,
        counts: Hashable = None,
        categories: Categories = None,
        missing: Names = None,
        *,
        id: Hashable = None,
        wave: Hashable = None,
        waves: Categories = None,
    ) -> xr.DataArray:
        """Count respondent rows into a labelled table.

        Parameters
        ----------
        $rows

        Returns
        -------
        DataArray
            The counts, with a dimension for each grouping column and then for each item.

        See Also
        --------
        survey : For weights and designs, and for more items than a full table can hold.

        Examples
        --------
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"before": [1, 1, 2, 9], "after": [1, 2, 2, 1]})
        >>> rows.ctab.tabulate(["before", "after"], missing=9).to_pandas()
        after   1  2
        before
        1       1  1
        2       0  1
        """
        data, by = self._rows(by)
        return tabulate(data, items, by, counts, categories, missing, id=id, wave=wave, waves=waves)

    @documented
    def survey(
        self,
        items: Names,
        by: Names = None,
        counts: Hashable = None,
        weights: Hashable = None,
        strata: Names = None,
        psu: Names = None,
        *,
        categories: Categories = None,
        missing: Names = None,
        id: Hashable = None,
        wave: Hashable = None,
        waves: Categories = None,
        fpc: Names = None,
        single_psu: Literal["error", "certainty", "remove", "adjust", "average"] = "error",
        replicate_weights: Iterable[Hashable] | None = None,
        replicate_method: ReplicateMethod | None = None,
        replicate_scale: float | Iterable[float] | None = None,
        fay_rho: float | None = None,
        mse: bool = False,
        design_dof: float | None = None,
        rake: Rake = None,
        incomplete: Incomplete = "drop",
        absorbing: Names = None,
    ) -> Survey:
        """Analyse respondent rows, with their weights and design if they have any.

        Pass the whole sample, and get subgroups through `by`. By default, rows with a missing
        answer are left out of the estimates and stay in the design.

        Parameters
        ----------
        $rows
        $design
        $incomplete

        Returns
        -------
        Survey
            It has every analysis method.

        Examples
        --------
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"a": [1, 1, 2, 2], "b": [1, 2, 2, 1], "w": [1.0, 3.0, 2.0, 1.0]})
        >>> survey = rows.ctab.survey(["a", "b"], weights="w")
        >>> survey.power_symmetry(lam=1, interval=None)["estimate"].item()
        0.25
        """
        return survey(**self._with_rows(locals()))

    @documented
    def questionnaire(
        self,
        questions: Questions,
        by: Names = None,
        counts: Hashable = None,
        weights: Hashable = None,
        strata: Names = None,
        psu: Names = None,
        *,
        categories: Categories = None,
        missing: Names = None,
        id: Hashable = None,
        wave: Hashable = None,
        waves: Categories = None,
        fpc: Names = None,
        single_psu: Literal["error", "certainty", "remove", "adjust", "average"] = "error",
        replicate_weights: Iterable[Hashable] | None = None,
        replicate_method: ReplicateMethod | None = None,
        replicate_scale: float | Iterable[float] | None = None,
        fay_rho: float | None = None,
        mse: bool = False,
        design_dof: float | None = None,
        rake: Rake = None,
        incomplete: Incomplete = "drop",
        absorbing: Names = None,
    ) -> Questionnaire:
        """Analyse many questions of the same respondents, each on its own scale.

        Parameters
        ----------
        $questions
        $design
        $incomplete

        Returns
        -------
        Questionnaire
            Its methods return one frame of all the questions.

        Examples
        --------
        >>> import pandas as pd
        >>> import ctab_accessor as ct
        >>> rows = pd.DataFrame({"a1": [1, 2], "a2": [2, 3], "b1": [0, 9], "b2": [9, 8]})
        >>> questions = {"a": ["a1", "a2"], "b": ct.Question(["b1", "b2"], categories=range(11))}
        >>> tracker = rows.ctab.questionnaire(questions, waves=["May", "June"])
        >>> tracker.means()[["question", "variable", "estimate"]]
          question variable  estimate
        0        a      May       1.5
        1        a     June       2.5
        2        b      May       4.5
        3        b     June       8.5
        """
        return questionnaire(**self._with_rows(locals()))
