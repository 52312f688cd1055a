"""The plots' public methods."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Literal

from .._analysis.models.own import UserModel
from .._data.source import Request
from .._errors import TableError, choose
from .._plot import alluvial, charts, distributions, forest
from .base import Categories, Names, Scores, Size, documented
from .pairwise import Methods

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._plot.canvas import Drawn


class Plots:
    """The plots of a table, as ``.ctab.plot`` gives them.

    Each returns its Axes. With groups, all but `measure` draw a panel for each group and return
    an array of Axes, and `ax` is then a list with one for each.
    """

    def __init__(self, source: Methods) -> None:
        self._reader = source

    @documented
    def asymmetry(
        self,
        *,
        ax: Any = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
    ) -> Drawn:
        """A heat map of who moved where, with the counts.

        A cell's colour and number are its excess over its mirror cell, as a percentage of all.

        Parameters
        ----------
        $ax
        $table

        Returns
        -------
        Axes or array of Axes
            An array if there are groups.

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> ax = ct.datasets.load("vision").ctab.plot.asymmetry()
        >>> ax.get_ylabel(), ax.get_xlabel()
        ('right_eye', 'left_eye')
        """
        table = self._reader._read(dims, by, categories, missing, n)
        return charts.asymmetry(table, ax)

    @documented
    def margins(
        self,
        *,
        ax: Any = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
    ) -> Drawn:
        """The marginal distributions side by side, for any number of variables.

        Parameters
        ----------
        $ax
        $table

        Returns
        -------
        Axes or array of Axes
            An array if there are groups.

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> ax = ct.datasets.load("vision").ctab.plot.margins()
        >>> ax.get_ylabel()
        'Share'
        """
        table = self._reader._margins(dims, by, categories, missing, n)
        return distributions.margins(table, ax)

    @documented
    def flows(
        self,
        *,
        ax: Any = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
    ) -> Drawn:
        """An alluvial diagram from each variable to the next.

        Parameters
        ----------
        $ax
        $table

        Returns
        -------
        Axes or array of Axes
            An array if there are groups.

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> ax = ct.datasets.load("vision").ctab.plot.flows()
        >>> ax.get_xticklabels()[0].get_text()
        'right_eye'
        """
        table = self._reader._read(dims, by, categories, missing, n)
        return alluvial.flows(table, ax)

    @documented
    def cuts(
        self,
        lam: float = 0,
        *,
        ax: Any = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
    ) -> Drawn:
        """The collapsed submeasures Ω_st, by pair of cuts.

        Parameters
        ----------
        lam : float, default 0
            The degree λ > −1.
        $ax
        $table

        Returns
        -------
        Axes or array of Axes
            An array if there are groups.

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> ax = ct.datasets.load("vision").ctab.plot.cuts(lam=1)
        >>> ax.get_ylabel()
        'First cut, after'
        """
        table = self._reader._read(dims, by, categories, missing, n)
        return charts.cuts(table, ax, lam)

    @documented
    def residuals(
        self,
        model: str | UserModel,
        scores: Scores = None,
        *,
        ax: Any = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
    ) -> Drawn:
        """Where a model fails: a heat map of its adjusted residuals.

        Parameters
        ----------
        model : str or UserModel
            A model, as for `fit`.
        $scores
        $ax
        $table

        Returns
        -------
        Axes or array of Axes
            An array if there are groups.

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> ax = ct.datasets.load("vision").ctab.plot.residuals("QS")
        >>> ax.get_ylabel()
        'right_eye'
        """
        table = self._reader._read(dims, by, categories, missing, n, scores)
        return charts.residuals(table, ax, model, scores)

    @documented
    def measure(
        self,
        name: str,
        *,
        ax: Axes | None = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        **options: Any,
    ) -> Axes:
        """A forest plot of a measure, with a line for each group and row of its result.

        A departure is drawn without its bias, with the jackknife interval, unless `interval` says
        otherwise.

        Parameters
        ----------
        name : str
            "compare", or anything that `compare` takes, such as "change", "collapsed_omega",
            "accuracy" or "treatment_effect".
        ax : Axes, optional
            Where to draw. By default, a new figure of a size that fits.
        $table
        **options
            The options of the measure's method, such as `lam` and `interval`.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> ax = ct.datasets.load("gss_spending").ctab.plot.measure("ms2_measure", by="year")
        >>> ax.get_yticklabels()[0].get_text()
        '2004'
        """
        request = Request(dims, by, categories, missing, n, options.get("scores"))
        return forest.measure(self._reader._source(request), name, ax, **options)

    @documented
    def likert(
        self,
        *,
        sort: bool = False,
        ax: Any = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
    ) -> Drawn:
        """A diverging stacked bar for each item, centred on the middle of the scale.

        Parameters
        ----------
        sort : bool, default False
            Put the items with the highest mean first.
        $ax
        $table

        Returns
        -------
        Axes or array of Axes
            An array if there are several panels.

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> ax = ct.datasets.load("gss_spending").sel(year=2014).ctab.plot.likert(sort=True)
        >>> ax.get_yticklabels()[0].get_text()
        'big_city'
        """
        table = self._reader._margins(dims, by, categories, missing, n)
        return distributions.likert(table, ax, sort=sort)

    @documented
    def trend(
        self,
        kind: Literal["shares", "means"] = "shares",
        *,
        category: Hashable = None,
        scores: Scores = None,
        confidence_level: float = 0.95,
        ax: Any = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
    ) -> Drawn:
        """Shares or means over the waves, with their confidence intervals.

        Parameters
        ----------
        kind : {"shares", "means"}, default "shares"
            "shares" has a line for each category, and a panel for each group. "means" has a line
            for each group, on one pair of axes.
        category : label, optional
            Draw only this category's share, with a line for each group on one pair of axes.
        $scores
        $level
        $ax
        $table

        Returns
        -------
        Axes or array of Axes
            An array if there are several panels.

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> ct.datasets.load("danish_polls_2_3").ctab.plot.trend().get_ylabel()
        'Share, with 95% interval'
        """
        of_means = choose("kind", kind, {"shares": False, "means": True})
        if of_means and category is not None:
            raise TableError("category= draws a share. Drop it, or kind='means'.")
        table = self._reader._margins(dims, by, categories, missing, n, scores)
        if of_means or category is not None:
            return distributions.group_trends(table, ax, confidence_level, scores, category)
        return distributions.trend(table, ax, confidence_level)

    @documented
    def transitions(
        self,
        *,
        pooled: bool = False,
        ax: Any = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
    ) -> Drawn:
        """Where those in each category went, as row percentages: a panel for each group and step.

        Parameters
        ----------
        pooled : bool, default False
            One panel for all the steps together.
        $ax
        $table

        Returns
        -------
        Axes or array of Axes
            An array if there are several panels.

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> ct.datasets.load("vision").ctab.plot.transitions().get_ylabel()
        'right_eye'
        """
        source = self._reader._source(Request(dims, by, categories, missing, n))
        return charts.transitions(source, ax, pooled=pooled)
