"""Tables of votes, whose raters have no names."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

import pandas as pd

from .._analysis.categories import category_agreement
from .._analysis.measures import measure
from .._analysis.raters import subject_agreement
from .._data.votes import VoteSource, as_votes
from .._errors import TableError, listing
from .._labels.labels import as_list
from .._labels.options import CategoryOptions
from .._measures.agreement import COEFFICIENTS
from .base import (
    Categories,
    Coefficient,
    Names,
    Scores,
    ShareInterval,
    SignedInterval,
    Weights,
    documented,
)


class Votes:
    """The votes on some subjects, as `votes` returns them.

    Its methods are those of a `Survey` that need no raters' names.

    Examples
    --------
    >>> import ctab_accessor as ct
    >>> ct.votes([[3, 0], [1, 2]], categories={0: "no", 1: "yes"})
    Votes on 2 subjects, for no, yes
    """

    __module__ = "ctab_accessor"

    def __init__(self, data: Any, options: CategoryOptions) -> None:
        self._data = as_votes(data)
        self._options = options
        self._plain = VoteSource(self._data, options)

    def _source(self, scores: Scores) -> VoteSource:
        asked = CategoryOptions.of(None, None, scores)
        return VoteSource(self._data, asked.after(self._options)) if asked.scores else self._plain

    @documented
    def agreement(
        self,
        coefficient: Coefficient | Iterable[Coefficient] | None = None,
        *,
        weights: Weights | Literal["ordinal"] = None,
        scores: Scores = None,
        min_ratings: int = 1,
        confidence_level: float = 0.95,
        interval: SignedInterval = "auto",
    ) -> pd.DataFrame:
        """Inter-rater reliability, such as Fleiss' kappa and Krippendorff's alpha.

        Parameters
        ----------
        coefficient : str or list of str, optional
            As in a survey's `agreement`, but for "cohen", which needs each rater's own shares.
        $weights
        $scores
        $min_ratings
        $adjusted

        Returns
        -------
        DataFrame
            The columns of a survey's `agreement`.

        Notes
        -----
        The formula is that of a survey's `agreement`. Each row is one subject, drawn
        independently of the others.

        References
        ----------
        $Fleiss1971
        """
        chosen = (
            [x for x in COEFFICIENTS if x != "cohen"]
            if coefficient is None
            else as_list(coefficient)
        )
        if "cohen" in chosen:
            raise TableError("Cohen's kappa needs to know who gave each vote. Use 'fleiss'.")
        return measure(
            self._source(scores),
            "agreement",
            confidence_level=confidence_level,
            interval=interval,
            coefficient=chosen,
            weights=weights,
            scores=scores,
            min_ratings=min_ratings,
        )

    @documented
    def category_agreement(
        self, *, confidence_level: float = 0.95, interval: ShareInterval = "auto"
    ) -> pd.DataFrame:
        """The chance that another vote is for a category, given that one is.

        Parameters
        ----------
        $wilson

        Returns
        -------
        DataFrame
            The columns of a survey's `category_agreement`.

        Notes
        -----
        The formula is that of a survey's `category_agreement`. Each row is one subject, drawn
        independently of the others.

        References
        ----------
        $Fleiss1971
        """
        return category_agreement(self._plain, confidence_level, interval).frame()

    @documented
    def subject_agreement(self, *, weights: Weights = None, scores: Scores = None) -> pd.DataFrame:
        """Each subject's majority label, and how far its votes agree.

        Parameters
        ----------
        $weights
        $scores

        Returns
        -------
        DataFrame
            The columns of `Survey.subject_agreement`.

        Notes
        -----
        The formula is that of a survey's `subject_agreement`. Each row is one subject, drawn
        independently of the others.

        References
        ----------
        $Fleiss1971
        """
        return subject_agreement(self._source(scores), weights, scores)

    def __repr__(self) -> str:
        table = self._plain.table()
        categories = listing(table.scale.texts, quote=False)
        return f"Votes on {table.sample.n.sum():,.0f} subjects, for {categories}"


@documented
def votes(frame: Any, *, categories: Categories = None, missing: Names = None) -> Votes:
    """Take a table of votes, as statsmodels' ``fleiss_kappa`` does.

    Parameters
    ----------
    frame : DataFrame or array
        A row for each subject and a column for each category, holding how many raters chose it.
        The subjects may have different numbers of votes.
    $labels

    Returns
    -------
    Votes
        With `agreement`, `category_agreement` and `subject_agreement`.

    Examples
    --------
    >>> import ctab_accessor as ct
    >>> table = [[3, 0, 0], [0, 3, 0], [0, 0, 3], [2, 1, 0], [0, 1, 2], [3, 0, 0]]
    >>> round(ct.votes(table).agreement("fleiss")["estimate"].item(), 3)
    0.657
    """
    return Votes(frame, CategoryOptions.of(categories, missing))
