"""The size of the next study."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd

from .._analysis.planning import TESTS, Goal, size_for_estimates, size_for_test
from .._data.source import Request
from .._errors import check_call
from .base import ANALYSES, Categories, Names, Reader, Size, Topic, UserStatistic, analysis
from .pairwise import run_method


class Planning(Reader):
    """The size of the next study."""

    @analysis(Topic.PLANNING)
    def sample_size(
        self,
        analysis: str | UserStatistic,
        /,
        *,
        power: float | Iterable[float] | None = None,
        half_width: float | Iterable[float] | None = None,
        alpha: float = 0.05,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        **options: Any,
    ) -> pd.DataFrame:
        """How many subjects a study needs, with this table as its pilot or as a guess.

        The table may hold counts or proportions. A small pilot gives a very uncertain size, so
        prefer a table with the smallest effect that matters.

        Parameters
        ----------
        analysis : str or callable
            "symmetry_test", "homogeneity_test", or anything that `compare` takes, such as "kappa",
            "net_shift", "shares" or "treatment_effect". What has no test needs `half_width`.
        power : float or list of float, optional
            The chance that the test rejects. It is 0.8 if neither target is given.
        half_width : float or list of float, optional
            Half the width of a measure's confidence interval, as the other target.
        alpha : float, default 0.05
            The level of the test, or 1 less that of the interval.
        $table
        **options
            The options of the analysis, such as `method`, `kind` or `arm`.

        Returns
        -------
        DataFrame
            The columns that label the analysis' rows, then ``lam, estimate, power, half_width,
            alpha, n_required``. For a trial, `n_required` is the total of all arms, shared as in
            the pilot. On a `Survey`, its design effect and its missing answers carry over.

        Notes
        -----
        The table's proportions are taken as the population. For an estimate θ with variance v/n, a
        half-width h needs z²v/h², and a power needs (z_α/2 + z_β)² v/θ². A chi-squared test has a
        noncentrality of n times its statistic on the proportions. McNemar's test uses Connor's
        formula, and its exact form is enumerated.

        References
        ----------
        $Connor1987

        Examples
        --------
        >>> import ctab_accessor as ct

        If 30% move up and 15% move down, McNemar's test needs 155 pairs.

        >>> guess = ct.table([[0.30, 0.30], [0.15, 0.25]])
        >>> guess.ctab.sample_size("symmetry_test", power=[0.8, 0.9])[["power", "n_required"]]
           power  n_required
        0    0.8       155.0
        1    0.9       206.0
        """
        goal = Goal.of(power, half_width, alpha)
        source = self._source(Request(dims, by, categories, missing, n, options.get("scores")))
        if not (isinstance(analysis, str) and analysis in TESTS):
            return size_for_estimates(source, analysis, goal, options)
        check_call(ANALYSES[analysis].function, analysis, self, **options)
        return size_for_test(source, analysis, partial(run_method, analysis), goal, options)
