"""Checks of the table and the options that the analyses share."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from .._data.table import Table
from .._errors import TableError, choose, listing
from .._labels.labels import as_list
from .._numerics.distributions import ADJUSTMENTS, Adjustment

_Choice = TypeVar("_Choice")


def require_shape(
    table: Table,
    method: str,
    *,
    square: bool,
    variables: int = 2,
    categories: int = 2,
    instead: str = "Use cumulative_gamma.",
) -> None:
    """Refuse a table that a method does not apply to, and say why."""
    found = f"this table has {len(table.variables)} ({listing(table.variables)})"
    if square and len(table.variables) > 2:
        raise TableError(
            f"{method} needs a square table of two variables, and {found}. Run it on each pair "
            "with pairwise(...), or choose two with dims=[...]. Unless by= is given too, the other "
            "dimensions of a table then become groups."
        )
    if len(table.variables) < variables:
        raise TableError(
            f"{method} needs at least {variables} variables, and {found}. For two, second-order "
            "marginal symmetry is symmetry: use power_symmetry, wald_symmetry or fit('S')."
        )
    if len(table.scale) < categories:
        raise TableError(
            f"{method} needs at least {categories} categories, and this table has "
            f"{len(table.scale)} ({listing(table.scale.labels)}). {instead}"
        )


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def checked_lams(lam: Any) -> list[float]:
    """One or more values of λ, each finite and above −1."""
    lams = as_list(lam)
    if not lams or not all(_is_number(x) and -1 < x < np.inf for x in lams):
        raise TableError(f"lam must be a finite number above -1, or a list of them: got {lam!r}.")
    return [float(x) for x in lams]


def choose_some(
    option: str, value: Any, choices: Mapping[str, _Choice]
) -> list[tuple[str, _Choice]]:
    """An option that names one choice, several, or by default all."""
    names = list(choices) if value is None else as_list(value)
    if not names:
        raise TableError(f"{option}= is empty. Name some, or leave it out to get all.")
    return [(name, choose(option, name, choices)) for name in names]


def checked_level(confidence_level: float) -> float:
    """A confidence level strictly between 0 and 1."""
    if not (_is_number(confidence_level) and 0 < confidence_level < 1):
        raise TableError(
            f"confidence_level must lie between 0 and 1, such as 0.95: got {confidence_level!r}."
        )
    return float(confidence_level)


def checked_adjustment(p_adjust: str | None) -> Adjustment:
    """The adjustment of a name."""
    name = "none" if p_adjust is None else p_adjust
    return choose(
        "p_adjust", name.lower().replace("-", "_") if isinstance(name, str) else name, ADJUSTMENTS
    )
