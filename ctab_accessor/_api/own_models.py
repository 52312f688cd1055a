"""Declaring a model of one's own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from .._analysis.models import own
from .._analysis.models.own import UserModel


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
