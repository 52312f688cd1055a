"""Any two-variable method on many pairs of variables."""

from __future__ import annotations

from functools import partial
from typing import Any

import pandas as pd

from .._analysis.catalogue import grouped_by_arm, resolved
from .._analysis.pairwise import pairwise
from .._data.source import Request, Source
from .._errors import check_call
from .agreement import Agreement
from .base import ANALYSES, Categories, Names, PAdjust, Pairs, Reader, Size, Topic, analysis
from .change import Change
from .markov import Markov
from .measures import Measures
from .models import Models
from .tests import Tests
from .trials import Trials


class Methods(Agreement, Change, Measures, Tests, Models, Trials, Markov):
    """The analyses that need nothing but their tables."""


class _OnSource(Methods):
    """The methods, on data whose options have been applied already."""

    def __init__(self, source: Source) -> None:
        self._given = source

    def _source(self, request: Request) -> Source:
        return self._given


def run_method(name: str, source: Source, /, **options: Any) -> pd.DataFrame:
    """Run a public method that returns a frame, on data whose options have been applied."""
    frame: pd.DataFrame = ANALYSES[name].function(_OnSource(source), **options)
    return frame


class Pairwise(Reader):
    """Any two-variable method on many pairs of variables."""

    @analysis(Topic.COMPARISONS)
    def pairwise(
        self,
        /,
        method: str,
        pairs: Pairs = "all",
        *,
        p_adjust: PAdjust = "holm",
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Run a two-variable method on pairs of variables, in one batch.

        On a `Survey`, each pair uses everyone who answered that pair. With "symmetry_test", this
        is the post-hoc test after Cochran's Q.

        Parameters
        ----------
        method : str
            A test such as "symmetry_test", a table of models such as "decompose_mh", "compare", or
            anything that `compare` takes, such as "change", "net_shift" or "QS".
        pairs : {"all", "consecutive", "baseline"}, list of pairs, or mapping, default "all"
            "baseline" pairs the first variable with each other one. A mapping from a name to a
            pair names the pairs, and each then has a scale of its own.
        $p_adjust
        $table
        **options
            The method's own options. The `method` of a test is `test` here.

        Returns
        -------
        DataFrame
            The method's frame, with ``pair`` after the groups. If it has a `p_value`,
            ``p_adjusted`` is adjusted across the pairs, within each group and each measure, model
            or `lam`. Contrasts are adjusted across their categories too.

        Notes
        -----
        Each pair is analysed as if alone. Holm's adjustment multiplies the k-th smallest of m
        p-values by m − k + 1, and holds under any dependence between the pairs. The confidence
        intervals are not adjusted. To test whether two pairs differ, use ``compare(pairs=...)``.

        References
        ----------
        $Holm1979

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> gss = ct.datasets.load("gss_spending").sel(year=2014)
        >>> shifts = gss.ctab.pairwise("change", "baseline", kind="net_shift")
        >>> shifts[["pair", "estimate"]].round(2)
                                   pair  estimate
        0           environment, health      0.08
        1         environment, big_city      0.49
        2  environment, law_enforcement      0.11
        """
        source = self._source(Request(dims, by, categories, missing, n, options.get("scores")))
        tests = [name for name, x in ANALYSES.items() if x.tests_a_pair]
        if isinstance(method, str) and method in tests:
            if "test" in options:
                options["method"] = options.pop("test")
            check_call(ANALYSES[method].function, method, self, **options)
            is_directed = options.get("alternative", "two-sided") != "two-sided"
            run = partial(run_method, method, **options)
            return pairwise(source, run, pairs, p_adjust, is_directed=is_directed)
        estimator, options = resolved(method, options, tests, "method")
        check_call(ANALYSES[estimator.name].function, estimator.name, self, **options)
        return pairwise(
            grouped_by_arm(source, options),
            partial(estimator, **options),
            pairs,
            p_adjust,
            is_stacked=estimator.takes_stacked_pairs,
        )
