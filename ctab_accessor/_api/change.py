"""Which way the answers moved, by how much, and between which variables."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from .._analysis import shares
from .._analysis.measures import measure
from .._data.source import Request
from .base import (
    Categories,
    ChangeKind,
    Names,
    Reader,
    Scores,
    ShareInterval,
    SignedInterval,
    Size,
    Topic,
    analysis,
)


class Change(Reader):
    """Which way the answers moved, and by how much."""

    @analysis(Topic.DIRECTION)
    def change(
        self,
        kind: ChangeKind | Iterable[ChangeKind] | None = None,
        *,
        scores: Scores = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: SignedInterval = "auto",
    ) -> pd.DataFrame:
        """Which way the answers moved from X to Y, and by how much. Positive means up.

        The test is of no change, and rejects exactly when the confidence interval leaves out 0. It
        is exact if fewer than ten people moved.

        Parameters
        ----------
        kind : str or list of str, optional
            By default all of these. "net_shift" is the share who moved up less the share who moved
            down. "mean_change" is the change in the mean score. "relative_position" is the net
            shift between two people drawn at random, one at each time. "log_odds_ratio" is the log
            of moves up over moves down, and is infinite if all go one way. Only on request,
            "rank_biserial" is the effect size of Wilcoxon's signed-rank test.
        $scores
        $table
        $adjusted

        Returns
        -------
        DataFrame
            $measure_columns,
            then ``statistic`` (z), ``p_value, order, corrected, interval``.

        See Also
        --------
        compare : Whether groups changed differently.
        margin_contrasts : The change in each category, which needs no order.

        Notes
        -----
        With A = P(Y > X) and B = P(Y < X), these effect sizes are A − B, E(Y) − E(X), A − B for
        independent draws from the margins, and log(A/B). For two categories, A − B is the
        difference of paired proportions, and A/B the odds ratio of McNemar's test. The categories
        must be ordered.
        $sampling

        References
        ----------
        $McNemar1947
        $Agresti2005

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> change = ct.datasets.load("vision").ctab.change(["net_shift", "mean_change"])
        >>> change[["measure", "estimate", "conf_low", "conf_high"]].round(3)
               measure  estimate  conf_low  conf_high
        0    net_shift     0.022     0.009      0.034
        1  mean_change     0.030     0.013      0.047
        """
        source = self._source(Request(dims, by, categories, missing, n, scores))
        return measure(
            source,
            "change",
            confidence_level=confidence_level,
            interval=interval,
            kind=kind,
            scores=scores,
        )

    @analysis(Topic.LEVELS)
    def shares(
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
        """The distribution of each variable, with Wilson intervals. It needs no full table.

        Parameters
        ----------
        $table
        $wilson

        Returns
        -------
        DataFrame
            ``variable, category, share, count, estimate`` (the share again, by the name that
            every estimate has), ``std_error, conf_low, conf_high, n, interval``.

        Notes
        -----
        A share is the weighted proportion of those who answered. Wilson's confidence interval is
        taken at the effective sample size p(1 − p)/variance, capped at n.
        $sampling

        References
        ----------
        $Wilson1927

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> polls = ct.datasets.load("danish_polls_2_3").ctab.shares()
        >>> polls[["variable", "category", "estimate", "conf_low", "conf_high"]].round(2).tail(2)
          variable   category  estimate  conf_low  conf_high
        4   poll_3         no      0.44      0.40       0.48
        5   poll_3  undecided      0.09      0.07       0.12
        """
        source = self._source(Request(dims, by, categories, missing, n))
        return shares.shares(source, confidence_level, interval).frame()

    @analysis(Topic.LEVELS)
    def means(
        self,
        *,
        scores: Scores = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: SignedInterval = "auto",
    ) -> pd.DataFrame:
        """The mean score of each variable, with its confidence interval. It needs no full table.

        Parameters
        ----------
        $scores
        $table
        $adjusted

        Returns
        -------
        DataFrame
            ``variable, estimate, std_error, conf_low, conf_high, n, order, interval``.

        Notes
        -----
        The mean is Σ u_k p_k, for scores u. It takes the distances between the scores at face
        value.
        $sampling

        References
        ----------
        $Agresti2013

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> ct.datasets.load("vision").ctab.means()[["variable", "estimate", "std_error"]].round(3)
            variable  estimate  std_error
        0  right_eye     2.275      0.011
        1   left_eye     2.305      0.011
        """
        source = self._source(Request(dims, by, categories, missing, n, scores))
        return measure(
            source, "means", confidence_level=confidence_level, interval=interval, scores=scores
        )

    @analysis(Topic.DIRECTION)
    def transitions(
        self,
        *,
        pooled: bool = False,
        steps: int | None = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: ShareInterval = "auto",
    ) -> pd.DataFrame:
        """Of those who started in each category, where they went: from each variable to the next.

        On a `Survey`, a step uses everyone who answered both its waves.

        Parameters
        ----------
        pooled : bool, default False
            Join the steps. The errors allow for one person making several.
        steps : int, optional
            Give the chances after so many steps of the Markov chain that the pooled steps make.
            Past one step, `count` is NaN. Check the chain with `markov_test`.
        $table
        $wilson

        Returns
        -------
        DataFrame
            ``from_variable, to_variable`` (missing if several steps are pooled), ``from_category,
            to_category, count, estimate, std_error, conf_low, conf_high`` (Wilson's), and ``n``:
            how many started there. A category that nobody started in has NaN.

        Notes
        -----
        P_ij = n_ij/n_i+: the row proportions of the transition matrix, which trials call a shift
        table. After k steps the chances are the matrix power P^k, which assumes a first-order
        Markov chain with constant chances.
        $sampling

        References
        ----------
        $Anderson1957
        $Wilson1927

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> moves = ct.datasets.load("danish_polls_2_3").ctab.transitions()
        >>> moves[["from_category", "to_category", "count", "estimate", "n"]].round(2).tail(2)
          from_category to_category  count  estimate      n
        7     undecided          no   50.0      0.43  115.0
        8     undecided   undecided   20.0      0.17  115.0
        """
        source = self._source(Request(dims, by, categories, missing, n))
        return shares.transitions(
            source, confidence_level, interval, pooled=pooled, steps=steps
        ).frame()
