"""Any two-variable method on many pairs of variables."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

import pandas as pd

from .._analysis.pairwise import pairwise
from .._data.source import Request, Source, TableSource
from .._data.table import Table
from .._errors import check_call, choose
from .agreement import Agreement
from .base import ANALYSES, Categories, Names, PAdjust, Pairs, Reader, Size, analysis
from .change import Change
from .markov import Markov
from .measures import Measures
from .models import Models
from .tests import Tests
from .trials import Trials

PairMethod: TypeAlias = Literal[
    "agreement", "category_agreement", "change", "collapsed_omega", "collapsed_submeasures",
    "compare", "compare_models", "cumulative_gamma", "decompose_mh", "decompose_symmetry",
    "estimate", "homogeneity_test", "kappa", "margin_contrasts", "means", "mobility", "ms1_measure",
    "pair_contrasts", "power_symmetry", "rater_agreement", "shares", "steady_state",
    "symmetry_test", "transitions", "wald_symmetry",
]  # fmt: skip


class Methods(Agreement, Change, Measures, Tests, Models, Trials, Markov):
    """The analyses that need nothing but their tables."""


class OnSource(Methods):
    """The methods, on data whose options have been applied already."""

    def __init__(self, source: Source) -> None:
        self._given = source

    def _source(self, request: Request) -> Source:
        return self._given


class Pairwise(Reader):
    """Any two-variable method on many pairs of variables."""

    @analysis(on_pairs=False)
    def pairwise(
        self,
        method: PairMethod,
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
            The name of a method that returns a frame, such as "change" or "symmetry_test".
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
        methods = {name: x.function for name, x in sorted(ANALYSES.items()) if x.on_pairs}
        function = choose("method", method, methods)
        if "test" in options:
            options["method"] = options.pop("test")
        check_call(function, method, self, **options)
        source = self._source(Request(dims, by, categories, missing, n, options.get("scores")))

        def run(table: Table) -> pd.DataFrame:
            frame: pd.DataFrame = function(OnSource(TableSource(table)), **options)
            return frame

        directed = options.get("alternative", "two-sided") != "two-sided"
        return pairwise(source, run, pairs, p_adjust, directed=directed)
