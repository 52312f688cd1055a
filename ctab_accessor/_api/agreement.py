"""How far raters agree."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Literal

import pandas as pd

from .._analysis.accuracy import accuracy
from .._analysis.categories import category_agreement
from .._analysis.measures import measure
from .._analysis.raters import rater_agreement
from .._data.source import Request
from .base import (
    AccuracyKind,
    Categories,
    Coefficient,
    Names,
    Reader,
    Scores,
    ShareInterval,
    SignedInterval,
    Size,
    Topic,
    Weights,
    analysis,
)


class Agreement(Reader):
    """How far raters agree."""

    @analysis(Topic.RATERS)
    def agreement(
        self,
        coefficient: Coefficient | Iterable[Coefficient] | None = None,
        *,
        weights: Weights | Literal["ordinal"] = None,
        scores: Scores = None,
        min_ratings: int = 1,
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
        $weights
            "ordinal" is Krippendorff's ordinal distance.
        $scores
        $min_ratings
        $table
        $adjusted

        Returns
        -------
        DataFrame
            $measure_columns,
            then ``statistic`` (z), ``p_value, weights, order, corrected``. `n` counts the subjects
            that have any rating.

        Notes
        -----
        Each coefficient of inter-rater reliability is (p_a − p_e)/(1 − p_e). p_a is the mean weight
        between two ratings of one subject. With π the pooled proportions and no weights, p_e is 0
        for "percent", 1/r for "brennan_prediger", Σ π² for "fleiss" and "krippendorff", and Σ π(1 −
        π)/(r − 1) for "gwet". For "cohen" it is the mean over pairs of raters of Σ π π′, from their
        own proportions. Which ratings are missing must not depend on their values.
        $sampling

        References
        ----------
        $Cohen1960
        $Fleiss1971
        $Gwet2008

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
        source = self._source(Request(dims, by, categories, missing, n, scores))
        return measure(
            source,
            "agreement",
            confidence_level=confidence_level,
            interval=interval,
            coefficient=coefficient,
            weights=weights,
            scores=scores,
            min_ratings=min_ratings,
        )

    @analysis(Topic.RATERS)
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

        Notes
        -----
        The specific agreement on category k is Σ v(v − 1)/Σ v(m − 1), where v of a subject's m
        ratings are k. For two raters that is 2 n_kk/(n_k+ + n_+k). It is not corrected for chance.
        $sampling

        References
        ----------
        $Fleiss1971
        $Wilson1927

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
        source = self._source(Request(dims, by, categories, missing, n))
        return category_agreement(source, confidence_level, interval).frame()

    @analysis(Topic.RATERS)
    def rater_agreement(
        self,
        *,
        weights: Weights = None,
        scores: Scores = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
    ) -> pd.DataFrame:
        """Which rater is out of line: how far each agrees with the others, and rates above them.

        Parameters
        ----------
        $weights
        $scores
        $table
        $level

        Returns
        -------
        DataFrame
            ``rater, estimate, std_error, conf_low, conf_high`` give the rater's agreement. ``bias,
            bias_std_error, bias_low, bias_high`` give their score less the mean of the others', and
            are NaN unless the categories are a scale. ``n`` counts the subjects that they share
            with anyone. Last come ``weights, order, interval``.

        Notes
        -----
        A rater's agreement is the mean weight between their rating and another of the same subject,
        averaged over the subjects that they share. It is not corrected for chance, so a rater who
        was given harder subjects looks worse.
        $sampling

        References
        ----------
        $Fleiss1971
        $Agresti2005

        Examples
        --------
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"a": [1, 2, 2, 3], "b": [1, 2, 2, 3], "c": [2, 3, 2, 3]})
        >>> rows.ctab.survey(list(rows)).rater_agreement()[["rater", "estimate", "bias"]]
          rater  estimate  bias
        0     a      0.75 -0.25
        1     b      0.75 -0.25
        2     c      0.50  0.50
        """
        source = self._source(Request(dims, by, categories, missing, n, scores))
        return rater_agreement(source, confidence_level, weights, scores).frame()

    @analysis(Topic.CLASSIFIERS)
    def accuracy(
        self,
        kind: AccuracyKind | Iterable[AccuracyKind] | None = None,
        *,
        truth: Hashable = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: Literal["auto", "wald"] | None = "auto",
    ) -> pd.DataFrame:
        """How well each classifier or diagnostic test predicts the truth.

        A prediction that is no class of the truth counts as wrong, with a warning. On a `Survey` so
        does a blank one, unless `missing` lists NaN or `incomplete` is set.

        Parameters
        ----------
        kind : str or list of str, optional
            By default all of "accuracy", "balanced_accuracy", "macro_f1" and "mcc", and for each
            class "recall" (sensitivity), "precision" (predictive value) and "f1".
        truth : str, optional
            The variable of true classes, by default the first. Every other one is a classifier.
        $table
        $auto

        Returns
        -------
        DataFrame
            $measure_columns,
            then ``variable`` (the classifier), ``category, corrected, interval``. For a class, `n`
            counts the items that it rests on. If it was never predicted, its precision is NaN.

        See Also
        --------
        compare : The paired differences between classifiers, as ``compare("accuracy", truth=...)``.

        Notes
        -----
        With X the truth, recall is n_kk/n_k+, precision n_kk/n_+k, and F1 their harmonic mean.
        "balanced_accuracy" and "macro_f1" average recall and F1 over the classes of the truth.
        "mcc" is the correlation between the indicators of the true and the predicted class. The
        intervals are for this classifier on new items, and leave out the variation between training
        runs.
        $sampling

        References
        ----------
        $Gorodkin2004
        $Wilson1927

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> screening = ct.table([[80, 10], [2, 8]], categories=["healthy", "ill"])
        >>> found = screening.ctab.accuracy("recall")  # the specificity, and the sensitivity
        >>> found[["category", "estimate", "n"]].round(2)
          category  estimate     n
        0  healthy      0.89  90.0
        1      ill      0.80  10.0
        """
        source = self._source(Request(dims, by, categories, missing, n))
        return accuracy(source, confidence_level, interval, kind, truth).frame()

    @analysis(Topic.RATERS)
    def kappa(
        self,
        weights: Weights = None,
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
        $weights
            Here a matrix need not be symmetric.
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

        Notes
        -----
        κ = (Σ w p_ij − Σ w p_i+ p_+j)/(1 − Σ w p_i+ p_+j), with weights w that are 1 on the
        diagonal. It depends on how common the categories are, so read it beside the percent
        agreement.
        $sampling

        References
        ----------
        $Cohen1960

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> vision = ct.datasets.load("vision")
        >>> vision.ctab.kappa("linear")[["measure", "estimate", "std_error"]].round(3)
                measure  estimate  std_error
        0  kappa_linear     0.652      0.007
        """
        source = self._source(Request(dims, by, categories, missing, n, scores))
        return measure(
            source,
            "kappa",
            confidence_level=confidence_level,
            interval=interval,
            weights=weights,
            scores=scores,
        )
