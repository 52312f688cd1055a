"""How far raters agree."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

import pandas as pd
from numpy.typing import ArrayLike

from .._analysis.categories import category_agreement
from .._analysis.measures import measure
from .._data.source import Request
from .._options import interval_method, proportion_method
from .base import Categories, Names, Reader, Scores, ShareInterval, SignedInterval, Size, analysis


class Agreement(Reader):
    """How far raters agree."""

    @analysis()
    def agreement(
        self,
        coefficient: str | Iterable[str] | None = None,
        *,
        weights: Literal["linear", "quadratic", "ordinal"] | ArrayLike | None = None,
        scores: Scores = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: SignedInterval = "auto",
    ) -> pd.DataFrame:
        """Agreement among two or more raters. On a `Survey`, ratings may be missing.

        The raters are taken as fixed, and the subjects as a sample. The interval stays within the
        coefficient's range and holds in small samples. The test is of a coefficient of 0.

        Parameters
        ----------
        coefficient : str or list of str, optional
            By default all of "percent", "cohen" (Conger's for more than two), "fleiss" (Scott's
            for two), "gwet" (AC1, or AC2 with weights), "brennan_prediger" and "krippendorff".
        weights : {"linear", "quadratic", "ordinal"} or matrix, optional
            Partial credit by the distance between scores, by Krippendorff's ordinal distance, or
            by a symmetric matrix with ones on its diagonal. One that has labels is matched by them.
        $scores
        $table
        $adjusted

        Returns
        -------
        DataFrame
            $measure_columns,
            then ``statistic`` (z), ``p_value, weights, order, corrected``. `n` counts the subjects
            that have any rating.

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> raters = ct.table([[118, 5], [2, 0]], categories=["healthy", "ill"])
        >>> raters.ctab.agreement(["percent", "cohen", "gwet"])[["measure", "estimate"]].round(2)
           measure  estimate
        0  percent      0.94
        1    cohen     -0.02
        2     gwet      0.94
        """
        method = interval_method(interval, confidence_level)
        table = self._source(Request(dims, by, categories, missing, n, scores)).ratings()
        return measure(
            table, "agreement", method, coefficient=coefficient, weights=weights, scores=scores
        )

    @analysis()
    def category_agreement(
        self,
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: ShareInterval = "auto",
    ) -> pd.DataFrame:
        """On which categories the raters agree: if one chose it, how often another did too.

        Parameters
        ----------
        $table
        $wilson

        Returns
        -------
        DataFrame
            ``category, estimate, std_error, conf_low, conf_high``. For two variables, ``given_x``
            is the share of X's ratings in the category that Y matched, and ``given_y`` the
            reverse: recall and precision, if X is the truth. Each has ``_low`` and ``_high``
            limits. Last come ``variables``, and ``n``: the subjects that anybody put there.

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> raters = ct.table([[80, 10], [2, 8]], categories=["healthy", "ill"])
        >>> each = raters.ctab.category_agreement()
        >>> each[["category", "estimate", "given_x", "given_y"]].round(2)
          category  estimate  given_x  given_y
        0  healthy      0.93     0.89     0.98
        1      ill      0.57     0.80     0.44
        """
        table = self._source(Request(dims, by, categories, missing, n)).ratings()
        return category_agreement(table, proportion_method(interval, confidence_level))

    @analysis()
    def kappa(
        self,
        weights: Literal["linear", "quadratic"] | ArrayLike | None = None,
        scores: Scores = None,
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: SignedInterval = "auto",
    ) -> pd.DataFrame:
        """Cohen's kappa: agreement beyond chance in a square table.

        Parameters
        ----------
        weights : {"linear", "quadratic"} or matrix, optional
            Give partial credit by the distance between scores, which needs ordered categories, or
            by a matrix with ones on its diagonal. One that has labels is matched by them.
        $scores
        $table
        $adjusted

        Returns
        -------
        DataFrame
            $measure_columns,
            then ``order``. `measure` is "kappa", "kappa_linear", "kappa_quadratic" or
            "kappa_matrix".

        See Also
        --------
        agreement : Any number of raters, and other coefficients.

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> vision = ct.datasets.load("vision")
        >>> vision.ctab.kappa("linear")[["measure", "estimate", "std_error"]].round(3)
                measure  estimate  std_error
        0  kappa_linear     0.652      0.007
        """
        method = interval_method(interval, confidence_level)
        table = self._read(dims, by, categories, missing, n, scores)
        return measure(table, "kappa", method, weights=weights, scores=scores)
