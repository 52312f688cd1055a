"""The measures: how large a departure is."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Literal

import pandas as pd

from .._analysis.compare import compare, equality_test
from .._analysis.measures import measure
from .._analysis.models.own import UserModel
from .._data.source import Request
from .base import (
    Categories,
    Interval,
    Lam,
    Names,
    PAdjust,
    Pairs,
    Reader,
    Seed,
    Size,
    Topic,
    UserStatistic,
    analysis,
)


class Measures(Reader):
    """The measures: how large a departure is."""

    @analysis(Topic.ASYMMETRY)
    def ms2_measure(
        self,
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: Interval = "auto",
        n_resamples: int = 999,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """How far three or more variables are from second-order marginal symmetry.

        Φ of Saigusa, Tahata and Tomizawa (2016). It is 0 exactly when all the two-way margins are
        equal and symmetric, and always below 1. The categories need no order.

        Parameters
        ----------
        $table
        $interval

        Returns
        -------
        DataFrame
            $measure_columns.
            `lam` is 0.

        See Also
        --------
        ms1_measure : The same for the one-way margins.
        compare : The difference between groups.

        Notes
        -----
        Each unordered pair of categories has its cells in all the two-way margins. Φ is the mean
        unevenness of those cells at λ = 0, weighted by their total.
        $unevenness
        $sampling

        References
        ----------
        $Saigusa2016

        Examples
        --------
        >>> import ctab_accessor as ct

        Were opinions on four kinds of spending more unbalanced in 2004 than in 2014? They were.

        >>> gss = ct.datasets.load("gss_spending")
        >>> gss.ctab.ms2_measure(by="year")[["year", "estimate", "conf_low", "conf_high"]].round(3)
           year  estimate  conf_low  conf_high
        0  2004     0.104     0.094      0.115
        1  2014     0.064     0.055      0.073
        """
        source = self._source(Request(dims, by, categories, missing, n))
        return measure(
            source,
            "ms2_measure",
            confidence_level=confidence_level,
            interval=interval,
            n_resamples=n_resamples,
            rng=rng,
        )

    @analysis(Topic.MARGINS)
    def ms1_measure(
        self,
        lam: Lam = 0,
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: Interval = "auto",
        n_resamples: int = 999,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """How far the one-way margins of two or more variables are from equal.

        The measure of Tomizawa and Makii (2001), from 0 (marginal homogeneity) to 1 (no two
        variables share a category). The categories need no order.

        Parameters
        ----------
        $lam
        $table
        $interval

        Returns
        -------
        DataFrame
            $measure_columns.

        See Also
        --------
        homogeneity_test : The test.

        Notes
        -----
        Each category has a proportion in every variable. The measure is the mean unevenness of
        those proportions, weighted by their total.
        $unevenness
        $sampling

        References
        ----------
        $Tomizawa2001

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> gss = ct.datasets.load("gss_spending")
        >>> gss.ctab.ms1_measure(by="year")[["year", "estimate", "std_error"]].round(4)
           year  estimate  std_error
        0  2004    0.0808     0.0044
        1  2014    0.0466     0.0036
        """
        source = self._source(Request(dims, by, categories, missing, n))
        return measure(
            source,
            "ms1_measure",
            confidence_level=confidence_level,
            interval=interval,
            n_resamples=n_resamples,
            rng=rng,
            lam=lam,
        )

    @analysis(Topic.ASYMMETRY)
    def wald_symmetry(
        self,
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: Interval = "auto",
        n_resamples: int = 999,
        rng: Seed = None,
        simulate: bool | None = None,
    ) -> pd.DataFrame:
        """How far a square table is from symmetry, with the Wald test.

        Ψ of Tahata, Yamamoto and Tomizawa (2014): the Wald statistic over its largest possible
        value. It is 0 under symmetry, and 1 when every mirror pair has an empty cell. The
        categories need no order. A table with nothing on its diagonal gets NaN.

        Parameters
        ----------
        $table
        $interval
        simulate : bool, optional
            Whether to simulate the test's p-value, as in `symmetry_test`. By default only where it
            is needed, and never with ``interval="wald"``.

        Returns
        -------
        DataFrame
            $measure_columns,
            then the test's ``statistic, dof, p_value``. `lam` is NaN.

        See Also
        --------
        power_symmetry : A measure that ignores the diagonal.
        pair_contrasts : Which pairs differ.

        Notes
        -----
        Ψ = (1 − δ)ψ/(1 − δψ), where δ is the proportion off the diagonal and ψ is `power_symmetry`
        at λ = 1. This effect size has no sign, and its estimate is biased upward by a term of order
        1/n.
        $sampling

        References
        ----------
        $Tahata2014

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> polls = ct.datasets.load("danish_polls_2_3")
        >>> polls.ctab.wald_symmetry()[["estimate", "conf_low", "conf_high"]].round(3)
           estimate  conf_low  conf_high
        0     0.191     0.091      0.291
        """
        source = self._source(Request(dims, by, categories, missing, n))
        return measure(
            source,
            "wald_symmetry",
            confidence_level=confidence_level,
            interval=interval,
            n_resamples=n_resamples,
            rng=rng,
            simulate=simulate,
        )

    @analysis(Topic.ASYMMETRY)
    def power_symmetry(
        self,
        lam: Lam = 0,
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: Interval = "auto",
        n_resamples: int = 999,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """How one-sided the moves between categories are, among those who moved.

        Φ^(λ) of Tomizawa, Seo and Yamamoto (1998), from 0 (symmetry) to 1: φ_S at λ = 0 and ψ_S at
        λ = 1. It ignores the diagonal, and the categories need no order.

        Parameters
        ----------
        $lam
        $table
        $interval

        Returns
        -------
        DataFrame
            $measure_columns.

        Notes
        -----
        Φ is the mean unevenness of the mirror pairs (p_ij, p_ji), weighted by p_ij + p_ji.
        $unevenness
        $sampling

        References
        ----------
        $Tomizawa1998

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> polls = ct.datasets.load("danish_polls_2_3")
        >>> polls.ctab.power_symmetry([0, 1])[["lam", "estimate", "std_error"]].round(3)
           lam  estimate  std_error
        0  0.0     0.207      0.053
        1  1.0     0.268      0.064
        """
        source = self._source(Request(dims, by, categories, missing, n))
        return measure(
            source,
            "power_symmetry",
            confidence_level=confidence_level,
            interval=interval,
            n_resamples=n_resamples,
            rng=rng,
            lam=lam,
        )

    @analysis(Topic.MARGINS)
    def collapsed_omega(
        self,
        lam: Lam = 0,
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: Interval = "auto",
        n_resamples: int = 999,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """How far the margins of an ordered square table moved.

        Ω^(λ) of Yamamoto, Iwama and Tomizawa (2020): the departure from marginal homogeneity, from
        0 to 1, averaged over every way to collapse the table to 3×3. It needs three or more ordered
        categories.

        Parameters
        ----------
        $lam
        $table
        $interval

        Returns
        -------
        DataFrame
            $measure_columns,
            then ``order``.

        See Also
        --------
        collapsed_submeasures : The terms of the average.
        decompose_mh : Why the margins differ.

        Notes
        -----
        Ω is the plain mean of the (r − 1)(r − 2)/2 values of `collapsed_submeasures`. It describes
        only those who moved, so it can be large when few did.
        $unevenness
        $sampling

        References
        ----------
        $Yamamoto2020

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> japan = ct.datasets.load("mobility_japan")
        >>> japan.ctab.collapsed_omega(lam=1)[["estimate", "conf_low", "conf_high"]].round(4)
           estimate  conf_low  conf_high
        0    0.4226    0.3854     0.4598
        """
        source = self._source(Request(dims, by, categories, missing, n))
        return measure(
            source,
            "collapsed_omega",
            confidence_level=confidence_level,
            interval=interval,
            n_resamples=n_resamples,
            rng=rng,
            lam=lam,
        )

    @analysis(Topic.MARGINS)
    def collapsed_submeasures(
        self,
        lam: Lam = 0,
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: Interval = "auto",
        n_resamples: int = 999,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Where on the scale the margins of an ordered square table moved.

        Ω_st^(λ) of Yamamoto, Iwama and Tomizawa (2020), for the 3×3 table that is made by cutting
        after the s-th and the t-th category.

        Parameters
        ----------
        $lam
        $table
        $interval

        Returns
        -------
        DataFrame
            $measure_columns,
            then ``s, t`` (from 1), the merged labels ``low, middle, high``, and ``order``.

        Notes
        -----
        Each category of the 3×3 table has a row sum and a column sum off the diagonal. Ω_st is the
        mean unevenness of those two, weighted by their total.
        $unevenness
        $sampling

        References
        ----------
        $Yamamoto2020

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> japan = ct.datasets.load("mobility_japan")
        >>> cuts = japan.ctab.collapsed_submeasures(lam=1)
        >>> cuts[["low", "middle", "high", "estimate"]].round(4).head(3)
          low   middle     high  estimate
        0   1        2  3, 4, 5    0.1608
        1   1     2, 3     4, 5    0.5130
        2   1  2, 3, 4        5    0.5720
        """
        source = self._source(Request(dims, by, categories, missing, n))
        return measure(
            source,
            "collapsed_submeasures",
            confidence_level=confidence_level,
            interval=interval,
            n_resamples=n_resamples,
            rng=rng,
            lam=lam,
        )

    @analysis(Topic.MARGINS)
    def cumulative_gamma(
        self,
        lam: Lam = 0,
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: Interval = "auto",
        n_resamples: int = 999,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """How one-sided the flows across the cuts of an ordered square table are.

        Γ^(λ) of Tomizawa, Miyamoto and Ashihara (2003), from 0 (marginal homogeneity) to 1 (each
        cut is crossed in one direction only).

        Parameters
        ----------
        $lam
        $table
        $interval

        Returns
        -------
        DataFrame
            $measure_columns,
            then ``order``.

        Notes
        -----
        Each cut of the scale has a proportion that crosses it upward and one that crosses it
        downward. Γ is the mean unevenness of those two, weighted by their total.
        $unevenness
        $sampling

        References
        ----------
        $Tomizawa2003

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> japan = ct.datasets.load("mobility_japan")
        >>> japan.ctab.cumulative_gamma(lam=1)[["estimate", "std_error"]].round(4)
           estimate  std_error
        0    0.4799     0.0231
        """
        source = self._source(Request(dims, by, categories, missing, n))
        return measure(
            source,
            "cumulative_gamma",
            confidence_level=confidence_level,
            interval=interval,
            n_resamples=n_resamples,
            rng=rng,
            lam=lam,
        )

    @analysis(Topic.OWN)
    def estimate(
        self,
        func: UserStatistic,
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: Literal["auto", "wald"] | None = "auto",
    ) -> pd.DataFrame:
        """Your own statistic, with its standard error and confidence interval.

        It works under every survey design, and with ``incomplete="mar"``.

        Parameters
        ----------
        func : callable
            Takes one group's proportions, and returns a number or a dict of numbers. They are a
            NumPy array that sums to 1, with an axis for each variable and the categories in the
            order that `table` shows. If that order matters, set it with `categories`.
        $table
        $level
        interval : {"auto", "wald", None}, default "auto"
            "auto" is the Wald interval, since nothing is known of the function. None gives the
            estimates alone.

        Returns
        -------
        DataFrame
            $measure_columns,
            then ``corrected``, which is NaN. `measure` holds the keys of the dict, or else the name
            of the function: "estimate" for a lambda.

        See Also
        --------
        compare : The difference between groups, as ``compare(func)``.
        pairwise : Many pairs of variables, as ``pairwise("estimate", func=func)``.

        Notes
        -----
        The standard error is the delta method's, with a gradient from central differences. So the
        function must be smooth, and is called twice for each cell of each group. The Wald interval
        needs a large sample, and for a ratio it holds better on the log scale.

        References
        ----------
        $Agresti2013

        Examples
        --------
        >>> import ctab_accessor as ct

        The ratio of paired proportions: "yes" became 1.6 times as common.

        >>> table = ct.table([[50, 25], [5, 30]], categories=["no", "yes"])
        >>> def ratio(p):
        ...     return p[:, 1].sum() / p[1].sum()
        >>> table.ctab.estimate(ratio)[["measure", "estimate", "std_error"]].round(3)
          measure  estimate  std_error
        0   ratio     1.571      0.196
        """
        source = self._source(Request(dims, by, categories, missing, n))
        return measure(
            source, "estimate", confidence_level=confidence_level, interval=interval, func=func
        )

    @analysis(Topic.COMPARISONS)
    def compare(
        self,
        /,
        measure: str | UserStatistic | UserModel,
        *,
        reference: Hashable = None,
        pairs: Pairs | None = None,
        p_adjust: PAdjust = "holm",
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: Literal["auto", "jackknife", "adjusted", "wald"] | None = "auto",
        **options: Any,
    ) -> pd.DataFrame:
        """The difference in an estimate between groups, or between pairs of variables.

        Groups are independent samples, except on a `Survey`, where the covariance between domains
        is used. Departures are compared without their bias, which is larger in a smaller group.

        Parameters
        ----------
        measure : str, callable or UserModel
            What to compare: a method, such as "change", "means", "shares", "transitions",
            "category_agreement" or "treatment_effect"; a name that a result shows under `measure`,
            such as "net_shift"; a model, for its parameters; or a function as `estimate` takes it.
            "margin_contrasts" compares the change in each category's share.
        reference : label, optional
            Compare each other group with this one, and not every two. It is a tuple if there are
            several groupings.
        pairs : mapping, list of pairs or str, optional
            Compare these pairs of variables, as `pairwise` takes them, within each group. They
            share their respondents, and the errors allow for that.
        $p_adjust
        $table
        $level
        interval : {"auto", "jackknife", "adjusted", "wald"}, default "auto"
            The method for each estimate. Their intervals are then combined, to allow for their
            skew. With "auto", a departure always gets the jackknife, which removes its bias.
            "wald" compares the papers' estimates as they are.
        **options
            The measure's own options: such as `kind`, `lam`, `weights` and `scores`.

        Returns
        -------
        DataFrame
            ``measure, lam, group_1, group_2, estimate`` (first minus second), ``std_error,
            conf_low, conf_high, statistic`` (z), ``p_value, p_adjusted, variables, order``, and
            what else labels the rows. ``corrected`` repeats `estimate` if its bias was removed. The
            pairs of groups at one `lam` or kind are one family of tests, and so are all the
            categories.

        Notes
        -----
        The difference has the variance v_1 + v_2 − 2c, where the covariance c is 0 for independent
        groups. Its confidence interval combines the distances from each estimate to its own limits
        (the method of variance estimates recovery, MOVER), and the test rejects exactly when that
        leaves out 0. A difference between groups that were not randomised shows no cause.

        References
        ----------
        $Agresti2013
        $Holm1979

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> gss = ct.datasets.load("gss_spending")
        >>> change = gss.ctab.compare("ms2_measure", by="year")
        >>> change[["group_1", "group_2", "estimate", "std_error"]].round(4)
           group_1  group_2  estimate  std_error
        0     2004     2014    0.0405     0.0072
        """
        source = self._source(Request(dims, by, categories, missing, n, options.get("scores")))
        return compare(
            source, measure, confidence_level, interval, reference, pairs, **options
        ).frame(p_adjust)

    @analysis(Topic.COMPARISONS)
    def equality_test(
        self,
        /,
        measure: str | UserStatistic | UserModel,
        *,
        pairs: Pairs | None = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        interval: Literal["auto", "jackknife", "adjusted", "wald"] = "auto",
        **options: Any,
    ) -> pd.DataFrame:
        """One joint test that all groups, arms, classifiers or pairs have the same value.

        Parameters
        ----------
        measure : str, callable or UserModel
            What to test, as `compare` takes it.
        pairs : mapping, list of pairs or str, optional
            Test these pairs of variables against each other, within each group.
        $table
        interval : {"auto", "jackknife", "adjusted", "wald"}, default "auto"
            The method whose limits give each estimate's error, as in `compare`.
        **options
            The measure's own options: such as `kind`, `lam`, `weights` and `scores`.

        Returns
        -------
        DataFrame
            A row for each of the measure's: $test_columns, then
            ``measure, lam``, what else labels it, and ``order, simulated``.

        See Also
        --------
        compare : Which groups differ, and by how much.

        Notes
        -----
        The statistic is d′ V⁻¹ d, for the differences d from one group. Each error is recovered
        from the confidence limit that faces the common value, so the test holds in small groups.
        Under a design it is referred to F. A group without an estimate is left out of `dof`.

        References
        ----------
        $Agresti2013

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> gss = ct.datasets.load("gss_spending")
        >>> gss.ctab.equality_test("ms2_measure", by="year")["dof"].item()
        1
        """
        source = self._source(Request(dims, by, categories, missing, n, options.get("scores")))
        return equality_test(source, measure, interval, pairs, **options)
