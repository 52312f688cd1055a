"""Respondent rows with their design."""

from __future__ import annotations

from typing import Literal

import pandas as pd

from .._analysis.attrition import attrition
from .._analysis.raters import subject_agreement
from .._analysis.totals import totals
from .._data.questions import Asked
from .._data.source import Request, Source
from .._data.survey import SurveyData, SurveySource
from .._report.report import Report
from .analyses import Analyses
from .base import Categories, Names, Scores, ShareInterval, Topic, Weights, analysis, documented


class Survey(Analyses):
    """Respondent rows and their design, as ``df.ctab.survey(...)`` returns them.

    It has every analysis method. There, `dims` selects among the items, `by` names any columns
    of the rows as domains, `categories` replaces the survey's, and `missing` adds to it.

    Examples
    --------
    >>> import pandas as pd
    >>> rows = pd.DataFrame({"a": [1, 1, 2, 2], "b": [1, 2, 2, 1], "w": [1.0, 2.0, 2.0, 1.0]})
    >>> rows.ctab.survey(["a", "b"], weights="w")
    Survey of a, b
      categories: 1, 2
      design:     Taylor linearisation: weights 'w', no strata, no clusters; 3 degrees of freedom
      weights:    1 to 2; Kish's design effect 1.11
      rows:       4 used, 0 left out
    """

    __module__ = "ctab_accessor"

    def __init__(self, data: SurveyData) -> None:
        self._data = data

    def _source(self, request: Request) -> Source:
        return SurveySource(self._data, request)

    @property
    def weights(self) -> pd.Series[float]:
        """The final weight of each row, after any raking, with the index of the rows."""
        return self._data.frame.weights()

    @analysis(Topic.LEVELS)
    def totals(
        self,
        kind: Literal["categories", "flows"] = "categories",
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        confidence_level: float = 0.95,
        interval: Literal["auto", "wald"] = "auto",
    ) -> pd.DataFrame:
        """How many people of the population are in each category, or made each move.

        Parameters
        ----------
        kind : {"categories", "flows"}, default "categories"
            A row for each variable and category, or for each cell of each step: the gross flows.
        dims : list of str, optional
            The variables, in order. By default all.
        by : str or list of str, optional
            Columns that define domains.
        $labels
        $level
        interval : {"auto", "wald"}, default "auto"
            "auto" is a score interval, which is never negative, and is near Wald's for a large
            cell.

        Returns
        -------
        DataFrame
            ``variable, category`` or the labels of `transitions`, and then ``estimate, std_error,
            conf_low, conf_high, n, interval``. `n` counts the respondents in the cell.

        Notes
        -----
        A total is the sum of the weights, so they must add up to the population. Those who were
        left out are in no total, and a warning says by how much that makes the totals too low.

        References
        ----------
        $Lumley2010

        Examples
        --------
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"a": [1, 1, 2, 2], "b": [1, 2, 2, 2], "w": [100, 200, 300, 400]})
        >>> rows.ctab.survey(["a", "b"], weights="w").totals("flows")["estimate"].tolist()
        [100.0, 200.0, 0.0, 700.0]
        """
        source = self._source(Request(dims, by, categories, missing))
        return totals(source, confidence_level, interval, kind).frame()

    @analysis(Topic.DROPOUT)
    def attrition(
        self,
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        confidence_level: float = 0.95,
        interval: ShareInterval = "auto",
    ) -> pd.DataFrame:
        """Who gave no answer at the next wave, by their answer at this one.

        If that share depends on the answer, those who stayed are not like those who left, and
        ``incomplete="mar"`` is the sounder analysis.

        Parameters
        ----------
        dims : list of str, optional
            The waves, in order. By default all.
        by : str or list of str, optional
            Columns that define domains.
        $labels
        $wilson

        Returns
        -------
        DataFrame
            A row for each step and earlier answer: ``from_variable, to_variable, category, count,
            estimate, std_error, conf_low, conf_high, n``. Of `n` respondents, `count` were lost.
            ``statistic, dof, p_value, simulated`` are the step's likelihood-ratio test of equal
            shares, with the Rao–Scott correction under a design. Without one, the p-value is
            simulated where counts are small, with a fixed seed.

        Notes
        -----
        The estimate is P(no later answer | earlier answer). If it differs between answers, they are
        not missing completely at random. No test can show that they are missing at random.

        References
        ----------
        $Little2019
        $Wilson1927

        Examples
        --------
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"a": [1, 1, 2, 2] * 20, "b": [1, 2, 2, None] * 20})
        >>> lost = rows.ctab.survey(["a", "b"], missing=[None]).attrition()
        >>> lost[["category", "count", "n", "estimate"]]
           category  count     n  estimate
        0         1    0.0  40.0       0.0
        1         2   20.0  40.0       0.5
        """
        source = self._source(Request(dims, by, categories, missing))
        return attrition(source, confidence_level, interval).frame()

    @analysis(Topic.RATERS)
    def subject_agreement(
        self,
        *,
        weights: Weights = None,
        scores: Scores = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
    ) -> pd.DataFrame:
        """Which subjects are in dispute: each one's majority label, and its raters' agreement.

        Parameters
        ----------
        $weights
        $scores
        dims : list of str, optional
            The raters. By default all.
        by : str or list of str, optional
            Columns to show, and to sort the subjects by.
        $labels

        Returns
        -------
        DataFrame
            A row for each subject that has a rating: ``subject`` (its index label or id), ``label``
            (the commonest, or missing on a tie), ``estimate`` (the mean weight over pairs of its
            ratings) and ``n`` (its ratings).

        Notes
        -----
        For m ratings with v in each category and no weights, the estimate is Σ v(v − 1)/(m(m − 1)).
        It describes the subject, so it has no standard error, and it takes all raters as equally
        good.

        References
        ----------
        $Fleiss1971

        Examples
        --------
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"a": [1, 2], "b": [1, 2], "c": [1, 1]}, index=["cat", "dog"])
        >>> rows.ctab.survey(list(rows)).subject_agreement().round(2)
          subject  label  estimate    n
        0     cat      1      1.00  3.0
        1     dog      2      0.33  3.0
        """
        source = self._source(Request(dims, by, categories, missing, None, scores))
        return subject_agreement(source, weights, scores)

    @documented
    def banner(
        self, groupings: Names = None, *, min_base: float = 30, confidence_level: float = 0.95
    ) -> Report:
        """The banner table of this question, with significance letters, ready to send.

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
        name = data.naming.question or ", ".join(data.frame.items)
        asked = Asked(data, range(len(data.frame.items)), name, None)
        return banner_report(data.frame, {name: asked}, groupings, min_base, confidence_level)

    def __repr__(self) -> str:
        return self._data.describe()
