"""A table as a Markov chain: how mobile it is, and where it is heading."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, TypeAlias

import pandas as pd

from .._analysis.markov import markov_test
from .._analysis.measures import measure
from .._data.source import Request
from .._options import simulation
from .base import Categories, Names, Reader, Scores, Seed, Size, Topic, analysis

MobilityKind: TypeAlias = Literal[
    "shorrocks", "eigenvalue", "bartholomew", "immobility", "upward", "downward"
]
SteadyKind: TypeAlias = Literal["stationary", "sojourn"]
ChainTest: TypeAlias = Literal["stationarity", "order"]


class Markov(Reader):
    """A table as a Markov chain: how mobile it is, and where it is heading."""

    @analysis(Topic.CHAINS)
    def mobility(
        self,
        kind: MobilityKind | Iterable[MobilityKind] | None = None,
        *,
        scores: Scores = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: Literal["auto", "wald"] | None = "auto",
    ) -> pd.DataFrame:
        """Mobility indices of a transition table, with confidence intervals.

        More than two waves have their consecutive steps pooled, and the errors allow for one person
        making several.

        Parameters
        ----------
        kind : str or list of str, optional
            By default all that apply. "shorrocks" and "eigenvalue" are 0 if nobody moves, and 1 if
            the destination is independent of the origin. "bartholomew" is the mean length of a move
            in the long run. "immobility", "upward" and "downward" are the proportions on, above and
            below the diagonal. Bartholomew's and the last two need ordered categories.
        $scores
        $table
        $auto

        Returns
        -------
        DataFrame
            $measure_columns,
            then ``order, corrected, interval``. `n` counts the steps.

        Notes
        -----
        With P the transition matrix and π its stationary distribution, "shorrocks" is (r − trace
        P)/(r − 1), "eigenvalue" is 1 less the second largest modulus of P's eigenvalues, and
        "bartholomew" is Σ π_i P_ij abs(u_i − u_j) for scores u. Each depends on the number of
        categories and on the length of a step.
        $sampling

        References
        ----------
        $Shorrocks1978

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> found = ct.table([[180, 20], [60, 140]]).ctab.mobility(["shorrocks", "upward"])
        >>> found[["measure", "estimate", "std_error"]].round(3)
             measure  estimate  std_error
        0  shorrocks      0.40      0.039
        1     upward      0.05      0.011
        """
        source = self._source(Request(dims, by, categories, missing, n, scores))
        return measure(
            source,
            "mobility",
            confidence_level=confidence_level,
            interval=interval,
            kind=kind,
            scores=scores,
        )

    @analysis(Topic.CHAINS)
    def steady_state(
        self,
        kind: SteadyKind | Iterable[SteadyKind] | None = None,
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: Literal["auto", "wald"] | None = "auto",
    ) -> pd.DataFrame:
        """Where the chain is heading, and how long people stay in each category.

        More than two waves have their consecutive steps pooled. It is a forecast only if the chain
        passes `markov_test`.

        Parameters
        ----------
        kind : str or list of str, optional
            By default both. "stationary" is the category's share in the long run. "sojourn" is the
            mean number of steps that a stay in it lasts, which is infinite for an absorbing state.
        $table
        $auto

        Returns
        -------
        DataFrame
            $measure_columns,
            then ``category, corrected, interval``. `n` counts the steps.

        Notes
        -----
        The stationary distribution solves π P = π, and the mean sojourn is 1/(1 − P_ii). Both
        assume a first-order chain with constant chances, and steps of equal length.
        $sampling

        References
        ----------
        $Anderson1957

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> land = ct.table([[180, 20], [60, 140]], categories=["field", "forest"])
        >>> land.ctab.steady_state()[["measure", "category", "estimate"]].round(2)
              measure category  estimate
        0  stationary    field      0.75
        1  stationary   forest      0.25
        2     sojourn    field     10.00
        3     sojourn   forest      3.33
        """
        source = self._source(Request(dims, by, categories, missing, n))
        return measure(
            source, "steady_state", confidence_level=confidence_level, interval=interval, kind=kind
        )

    @analysis(Topic.CHAINS)
    def markov_test(
        self,
        kind: ChainTest | Iterable[ChainTest] | None = None,
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        simulate: bool | None = None,
        n_resamples: int = 999,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Test that three or more waves are a first-order Markov chain with constant chances.

        Parameters
        ----------
        kind : str or list of str, optional
            By default both. "stationarity" tests that every step has the same chances. "order"
            tests that the next state depends on the present one alone, and not on the one before.
        $table
        $simulate

        Returns
        -------
        DataFrame
            $test_columns, then ``simulated``. `n` counts the steps, or the triples of waves.

        Notes
        -----
        Each statistic is Pearson's for independence, summed over one table for each state. For
        stationarity that is step against destination among those who start there. For the order it
        is the earlier against the later state among those who pass through it, pooled over time. A
        survey design gets the Rao–Scott correction.

        References
        ----------
        $Anderson1957

        Examples
        --------
        >>> import ctab_accessor as ct

        People return to where they were, so the present state is not enough.

        >>> waves = ct.table([[[80, 10], [25, 15]], [[15, 25], [10, 80]]])
        >>> waves.ctab.markov_test()[["test", "statistic", "dof"]].round(1)
                   test  statistic  dof
        0  stationarity        0.9    2
        1         order       74.3    2
        """
        source = self._source(Request(dims, by, categories, missing, n))
        return markov_test(source, kind, simulation(simulate, n_resamples, rng))
