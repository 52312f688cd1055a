"""The tests: whether a table changed, and where."""

from __future__ import annotations

from typing import Literal

import pandas as pd

from .._analysis import contrasts
from .._analysis.tests import homogeneity_test, symmetry_test
from .._data.source import Request
from .._options import simulation
from .base import Categories, Lam, Names, PAdjust, Reader, Scores, Seed, Size, Topic, analysis


class Tests(Reader):
    """The tests: whether a table changed, and where."""

    @analysis(Topic.TESTS, tests_a_pair=True)
    def symmetry_test(
        self,
        method: Literal["bowker", "mcnemar", "lr", "wald", "power", "exact", "midp"] | None = None,
        *,
        lam: Lam | None = None,
        correction: bool = False,
        alternative: Literal["two-sided", "less", "greater"] = "two-sided",
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        simulate: bool | None = None,
        n_resamples: int = 999,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Test that moves from i to j are as likely as moves from j to i.

        A mirror pair that is empty adds no degree of freedom.

        Parameters
        ----------
        method : {"bowker", "mcnemar", "lr", "wald", "power", "exact", "midp"}, optional
            By default Bowker's test, which is McNemar's for two categories and goes by either
            name. "exact" is conditional on the pairs' totals, and "midp" is its less conservative
            form. Where they would be slow they are simulated with a fixed seed, and `test` says
            so. A survey design allows "wald", its default, and "lr".
        lam : float or list of float, optional
            For "power", the degree λ of the Cressie–Read statistic: any number, by default 2/3.
        correction : bool, default False
            For two categories, use McNemar's statistic with the continuity correction.
        alternative : {"two-sided", "less", "greater"}, default "two-sided"
            For two categories. "greater" is that Y is the higher category more often than X.
        $table
        $simulate

        Returns
        -------
        DataFrame
            $test_columns, then ``lam, simulated, order``.

        See Also
        --------
        wald_symmetry : How large the asymmetry is.

        Notes
        -----
        Bowker's statistic is Σ (n_ij − n_ji)²/(n_ij + n_ji) over i < j, with a degree of freedom
        for each mirror pair. For two categories it is McNemar's test of paired proportions. It
        ignores the diagonal and the order of the categories, and takes the pairs as independent
        draws.

        References
        ----------
        $McNemar1947
        $Bowker1948

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> vision = ct.datasets.load("vision")
        >>> vision.ctab.symmetry_test()[["test", "statistic", "dof", "p_value"]].round(3)
             test  statistic  dof  p_value
        0  bowker     19.107    6    0.004
        """
        return symmetry_test(
            self._read(dims, by, categories, missing, n),
            method,
            lam,
            simulation(simulate, n_resamples, rng),
            correction=correction,
            alternative=alternative,
        )

    @analysis(Topic.TESTS, tests_a_pair=True)
    def homogeneity_test(
        self,
        method: Literal["stuart_maxwell", "bhapkar", "lr", "trend", "wilcoxon", "friedman"]
        | None = None,
        *,
        scores: Scores = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        simulate: bool | None = None,
        n_resamples: int = 999,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Test that two or more variables have the same marginal distribution.

        Parameters
        ----------
        method : {"stuart_maxwell", "bhapkar", "lr", "trend", "wilcoxon", "friedman"}, optional
            By default the Stuart–Maxwell test, which is Madansky's for more than two variables and
            Cochran's Q for two categories. "trend" tests that the mean scores are equal.
            "wilcoxon" is the signed-rank test of two variables, whose statistic is z², and
            "friedman" ranks any number within each respondent. Both correct for ties. A survey
            design allows "bhapkar", its default, "lr" and "trend".
        $scores
        $table
        $simulate

        Returns
        -------
        DataFrame
            $test_columns, then ``order, simulated``.

        See Also
        --------
        margin_contrasts : Which categories gained or lost.

        Notes
        -----
        The statistic is d′ V⁻¹ d, where d holds the differences between the margins. The
        Stuart–Maxwell test takes V under the null hypothesis, and Bhapkar's test from the sample.
        With more than two variables the former assumes that a respondent's answers are
        exchangeable, so prefer "bhapkar" if the items correlate very unequally.

        References
        ----------
        $Stuart1955
        $Agresti2013

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> vision = ct.datasets.load("vision")
        >>> vision.ctab.homogeneity_test()[["statistic", "dof", "p_value"]].round(3)
           statistic  dof  p_value
        0     11.957    3    0.008
        """
        is_wald = method in (None, "bhapkar", "trend") and not simulate
        table = (self._margins if is_wald else self._read)(dims, by, categories, missing, n, scores)
        return homogeneity_test(table, method, scores, simulation(simulate, n_resamples, rng))

    @analysis(Topic.DIRECTION)
    def pair_contrasts(
        self,
        p_adjust: PAdjust = "holm",
        *,
        exact: bool | None = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: Literal["auto", "adjusted", "wald"] = "auto",
    ) -> pd.DataFrame:
        """Which mirror pairs of a square table differ.

        Each statistic is McNemar's chi-squared on one degree of freedom, or a Wald statistic under
        a survey design. The p-values are adjusted within each group, and the intervals are not.

        Parameters
        ----------
        $p_adjust
        $table
        $contrasts

        Returns
        -------
        DataFrame
            ``category_1, category_2, count_1`` (from the first to the second), ``count_2,
            estimate`` (p_12 − p_21), ``std_error, conf_low, conf_high, statistic, p_value,
            p_adjusted, variables, n``.

        Notes
        -----
        The estimate is p_ij − p_ji, and the statistic (n_ij − n_ji)²/(n_ij + n_ji). The statistics
        add up to Bowker's.
        $sampling

        References
        ----------
        $McNemar1947
        $Agresti2005

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> pairs = ct.datasets.load("danish_polls_2_3").ctab.pair_contrasts()
        >>> pairs[["category_1", "category_2", "estimate", "p_adjusted"]].round(3)
          category_1 category_2  estimate  p_adjusted
        0        yes         no     0.034       0.022
        1        yes  undecided    -0.061       0.000
        2         no  undecided    -0.081       0.000
        """
        source = self._source(Request(dims, by, categories, missing, n))
        return contrasts.pair_contrasts(source, confidence_level, interval, exact).frame(p_adjust)

    @analysis(Topic.DIRECTION)
    def margin_contrasts(
        self,
        p_adjust: PAdjust = "holm",
        *,
        exact: bool | None = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: Literal["auto", "adjusted", "wald"] = "auto",
    ) -> pd.DataFrame:
        """Which categories of a square table gained or lost.

        Each statistic is McNemar's chi-squared on one degree of freedom, or a Wald statistic under
        a survey design. The p-values are adjusted within each group, and the intervals are not.

        Parameters
        ----------
        $p_adjust
        $table
        $contrasts

        Returns
        -------
        DataFrame
            ``category, share_1`` (in X), ``share_2`` (in Y), ``estimate``
            (Y minus X), ``std_error, conf_low, conf_high, statistic, p_value, p_adjusted,
            variables, n``.

        Notes
        -----
        The estimate is P(Y = i) − P(X = i), a difference of paired proportions. With b who entered
        the category and c who left it, the statistic is (b − c)²/(b + c).
        $sampling

        References
        ----------
        $McNemar1947
        $Agresti2005

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> margins = ct.datasets.load("danish_polls_2_3").ctab.margin_contrasts()
        >>> margins[["category", "share_1", "share_2", "estimate"]].round(3)
            category  share_1  share_2  estimate
        0        yes    0.442    0.469     0.026
        1         no    0.325    0.440     0.116
        2  undecided    0.233    0.091    -0.142
        """
        source = self._source(Request(dims, by, categories, missing, n))
        return contrasts.margin_contrasts(source, confidence_level, interval, exact).frame(p_adjust)
