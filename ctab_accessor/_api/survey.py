"""Respondent rows with their design."""

from __future__ import annotations

from .._intake.rows.survey import Surveyed, SurveyRows
from .._intake.source import Request, Source
from .analyses import Analyses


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
      rows:       4 used, 0 left out
    """

    __module__ = "ctab_accessor"

    def __init__(self, rows: SurveyRows) -> None:
        self._rows = rows

    def _source(self, request: Request) -> Source:
        return Surveyed(self._rows, request)

    def __repr__(self) -> str:
        return self._rows.describe()
