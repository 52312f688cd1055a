"""The models: what kind of change a table shows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import pandas as pd

from .._analysis.models import own
from .._analysis.models.fit import ModelFit, fit
from .._analysis.models.layers import fit_layers
from .._analysis.models.own import UserModel
from .._analysis.models.results import compare_models, decompose_mh, decompose_symmetry
from .._options import simulation
from .base import Categories, Names, Reader, Scores, Seed, Size, Topic, analysis


class Models(Reader):
    """The models: what kind of change a table shows."""

    @analysis(Topic.MODELS)
    def fit(
        self,
        model: str | UserModel,
        scores: Scores = None,
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        simulate: bool | None = None,
        n_resamples: int = 999,
        rng: Seed = None,
    ) -> ModelFit:
        """Fit a model by maximum likelihood.

        A marginal model may put mass in empty cells. A parameter whose likelihood rises without end
        is infinite. A fit that does not converge warns, and its results are NaN.

        Parameters
        ----------
        model : str or UserModel
            An abbreviation, a spelled-out name such as "quasi_symmetry", or the result of
            `loglinear` or `constrained`. For any table: S, QS, MH and, with ordered categories,
            ME, ME2, ML, CML. For square tables also I, QI, TY and, with ordered categories, CS,
            GS, LDPS, LS2, DPS, U, QU, AU, CR. For more variables also MS2.
        $scores
        $table
        $level
        $simulate

        Returns
        -------
        ModelFit
            With the frames `summary`, `params` and `cells`, and the array `fitted`.

        See Also
        --------
        compare_models : Several models at once.

        Notes
        -----
        The likelihood is multinomial, and the test of fit is G² = 2 Σ n log(n/m), for fitted counts
        m. Standard errors come from the Fisher information at the fit. Under a survey design the
        fit is to the weighted counts, the errors are the sandwich's, and G² gets the Rao–Scott
        correction.

        References
        ----------
        $Agresti2013

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> fit = ct.datasets.load("vision").ctab.fit("ML")
        >>> fit.summary[["model", "statistic", "dof", "p_value"]].round(2)
          model  statistic  dof  p_value
        0    ML       0.39    2     0.82
        >>> fit.params[["term", "estimate", "std_error"]].round(2)
            term  estimate  std_error
        0  delta      0.05       0.02
        """
        table = self._read(dims, by, categories, missing, n, scores)
        return fit(table, model, scores, confidence_level, simulation(simulate, n_resamples, rng))

    @analysis(Topic.MODELS, tests_a_pair=True)
    def compare_models(
        self,
        models: str | UserModel | Iterable[str | UserModel] | None = None,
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
        """The goodness of fit of several models, a row each.

        Parameters
        ----------
        models : list or "all", optional
            Names, or models of your own. By default those of symmetry, homogeneity and
            independence. "all" adds every other that applies. Ordinal models apply if the
            categories have an order that is not just alphabetical, or if `scores` is given.
        $scores
        $table
        $simulate

        Returns
        -------
        DataFrame
            $model_columns,
            then ``order, simulated``. Lower `aic` (G² − 2 dof) and `bic` (G² − dof log n) are
            better.

        Notes
        -----
        Each test is G² = 2 Σ n log(n/m), for fitted counts m, as in `fit`. A large p-value in a
        small sample does not show that a model holds.

        References
        ----------
        $Agresti2013

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> models = ct.datasets.load("vision").ctab.compare_models(["S", "QS", "CS"])
        >>> models[["model", "statistic", "dof", "aic"]].round(2)
          model  statistic  dof   aic
        0     S      19.25    6  7.25
        1    QS       7.27    3  1.27
        2    CS       7.35    5 -2.65
        """
        table = self._read(dims, by, categories, missing, n, scores)
        return compare_models(table, models, scores, simulation(simulate, n_resamples, rng))

    @analysis(Topic.MODELS, tests_a_pair=True)
    def decompose_mh(
        self,
        scores: Scores = None,
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        simulate: bool | None = None,
        n_resamples: int = 999,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Why the margins of an ordered table differ.

        Marginal homogeneity (MH) holds exactly when the margins differ by no more than a shift (ML,
        or CML among those who moved) and the mean scores are equal (ME): Miyamoto, Niibe and
        Tomizawa (2005). The part that fits badly is the reason.

        Parameters
        ----------
        $scores
        $table
        $level
        $simulate

        Returns
        -------
        DataFrame
            Rows MH, ML, CML, ME, and MH given each of the three, with
            $model_columns.
            ``estimate, std_error, conf_low, conf_high`` hold Δ on the ML row and Δ* on the CML row:
            they are positive when Y tends to be higher than X. For three or more variables they are
            NaN, and ``fit("ML").params`` has the shifts. Last come ``order, simulated``.

        Notes
        -----
        ML is logit P(X ≤ i) − logit P(Y ≤ i) = Δ for every i, and CML is the same given X ≠ Y. ME
        is E(u_X) = E(u_Y), for scores u. A row such as MH|ML is the difference of two G², and is a
        valid test only if the second model holds.

        References
        ----------
        $Miyamoto2005

        Examples
        --------
        >>> import ctab_accessor as ct

        A shift fits and equal means do not: the left eye tends to be worse.

        >>> parts = ct.datasets.load("vision").ctab.decompose_mh()
        >>> parts[["model", "statistic", "dof", "estimate"]].round(2).head(4)
          model  statistic  dof  estimate
        0    MH      11.99    3       NaN
        1    ML       0.39    2      0.05
        2   CML       0.02    2      0.19
        3    ME      11.98    1       NaN
        """
        table = self._read(dims, by, categories, missing, n, scores)
        return decompose_mh(table, scores, confidence_level, simulation(simulate, n_resamples, rng))

    @analysis(Topic.MODELS, tests_a_pair=True)
    def decompose_symmetry(
        self,
        into: Literal["QS+MH", "CS+GS", "LDPS+ME", "LS2+ME2"] = "QS+MH",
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
        """Why a table is not symmetric: symmetry holds exactly when both parts do.

        Parameters
        ----------
        into : {"QS+MH", "CS+GS", "LDPS+ME", "LS2+ME2"}, default "QS+MH"
            The parts. The first applies to any table, and the others to ordered square tables.
            The last asks whether answers shifted or spread out: see ``fit("LS2").params``.
        $scores
        $table
        $simulate

        Returns
        -------
        DataFrame
            Rows S, both parts, and S given each part, with
            $model_columns,
            then ``order, simulated``.

        Notes
        -----
        Under the first part, log(p_ij/p_ji) is β_j − β_i (QS), a constant (CS), or linear (LDPS) or
        quadratic (LS2) in the scores. The second part asks for equal margins (MH), equal mass on
        both sides of the diagonal (GS), equal means (ME), or equal means and variances (ME2). A row
        such as S|QS is the difference of two G², and is a valid test only if the second model
        holds.

        References
        ----------
        $Agresti2013

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> parts = ct.datasets.load("vision").ctab.decompose_symmetry()
        >>> parts[["model", "statistic", "dof"]].round(2)
          model  statistic  dof
        0     S      19.25    6
        1    QS       7.27    3
        2    MH      11.99    3
        3  S|QS      11.98    3
        4  S|MH       7.26    3
        """
        table = self._read(dims, by, categories, missing, n, scores)
        return decompose_symmetry(table, into, scores, simulation(simulate, n_resamples, rng))

    @analysis(Topic.MODELS)
    def fit_layers(
        self,
        model: Literal["independence", "constant", "unidiff"],
        *,
        by: Names,
        diagonal: bool = False,
        dims: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
    ) -> ModelFit:
        """Fit one model across the groups' square tables, to compare their associations.

        Every group keeps its own margins. It refuses a survey design.

        Parameters
        ----------
        model : {"independence", "constant", "unidiff"}
            No association, the same in all groups, or one pattern with a strength for each.
        diagonal : bool, default False
            Fit every diagonal cell exactly, so that the model is about those who moved.
        $table
        $level

        Returns
        -------
        ModelFit
            With one row in `summary`. For "unidiff", `params` has a `log_strength` for each group
            after the first: above 0, the association is stronger than in the first.

        Notes
        -----
        In group g, log m_ij = a_gi + b_gj + φ_g ψ_ij. φ is 0 under "independence", 1 under
        "constant", and free but not negative under "unidiff". The groups must be independent
        samples. With empty cells the supremum of the likelihood can lie at infinity: a strength is
        then infinite, or NaN if the data leave it open.

        References
        ----------
        $Xie1992

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> spending = ct.datasets.load("gss_spending")
        >>> items = spending.dims[1:3]
        >>> fit = spending.ctab.fit_layers("unidiff", by="year", dims=items)
        >>> fit.summary[["model", "dof"]]
             model  dof
        0  unidiff    3
        """
        table = self._read(dims, by, categories, missing, n)
        return fit_layers(table, model, diagonal, confidence_level)


def loglinear(
    name: str, terms: Mapping[str, Any], base: Literal["independence", "symmetry"] = "independence"
) -> UserModel:
    """Declare a log-linear model: a base, and a parameter for each term.

    Parameters
    ----------
    name : str
        The model's name in results.
    terms : mapping
        From each term's name to its value in every cell: an array in category order, a DataFrame
        or DataArray that is matched by label, or a function of the variables' scores. A term that
        the base and the other terms already span is NaN, with a warning.
    base : {"independence", "symmetry"}, default "independence"
        The model without any term.

    Returns
    -------
    UserModel
        For `fit` and `compare_models`.

    Examples
    --------
    >>> import ctab_accessor as ct
    >>> distance = ct.loglinear("distance", {"step": lambda x, y: abs(x - y)})
    >>> fit = ct.datasets.load("vision").ctab.fit(distance)
    >>> fit.params[["term", "estimate"]].round(2)
       term  estimate
    0  step     -1.35
    """
    return own.loglinear(name, terms, base)


def constrained(name: str, contrasts: Any) -> UserModel:
    """Declare a model in which some contrasts have expectation zero.

    Parameters
    ----------
    name : str
        The model's name in results.
    contrasts : list or mapping
        Each is a value in every cell, in any form that `loglinear` takes. Those that follow from
        the others add no degree of freedom.

    Returns
    -------
    UserModel
        For `fit` and `compare_models`.

    Examples
    --------
    >>> import ctab_accessor as ct
    >>> equal_means = ct.constrained("equal means", [lambda x, y: y - x])
    >>> fit = ct.datasets.load("vision").ctab.fit(equal_means)
    >>> fit.summary[["statistic", "dof"]].round(2)
       statistic  dof
    0      11.98    1
    """
    return own.constrained(name, contrasts)
