"""Refusals: the one place that says which tables and samples an analysis cannot take."""

from __future__ import annotations

from dataclasses import replace
from numbers import Integral

from .._data.table import Table, refuse_unpaired
from .._errors import TableError, listing
from .._storage.ratings import as_ratings, rated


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
    count = f"this table has {len(table.variables)} ({listing(table.variables)})"
    if len(table.variables) == 1 < variables:
        raise TableError(f"{method} needs at least two variables, and {count}. List more items.")
    if square and len(table.variables) > 2:
        raise TableError(
            f"{method} needs a square table of two variables, and {count}. Run it on each pair "
            "with pairwise(...), or choose two with dims=[...]. Unless by= is given too, the other "
            "dimensions of a table then become groups."
        )
    if len(table.variables) < variables:
        raise TableError(
            f"{method} needs at least {variables} variables, and {count}. For two, second-order "
            "marginal symmetry is symmetry: use power_symmetry, wald_symmetry or fit('S')."
        )
    if len(table.scale) < categories:
        raise TableError(
            f"{method} needs at least {categories} categories, and this table has "
            f"{len(table.scale)} ({listing(table.scale.labels)}). {instead}"
        )


def require_counts(table: Table, what: str, fix: str) -> None:
    """Refuse what needs observed counts, if the table was estimated from incomplete answers."""
    refuse_unpaired(table.why_unpaired, what)
    if table.sample.variance.is_estimated:
        raise TableError(
            f"{what} needs counts of complete respondents, and with incomplete='mar' the table is "
            f"an estimate. {fix}"
        )
    if table.has_gaps:
        raise TableError(f"{what} needs complete rows, which incomplete='drop' gives. {fix}")


def require_simple_sample(table: Table, what: str, fix: str | None = None) -> None:
    """Refuse what assumes independent respondents, under a design or on an estimated table."""
    require_counts(table, what, fix or "Drop it: the default p-value allows for that.")
    if not table.sample.variance.is_multinomial:
        fix = fix or "Drop it: the default p-value uses the design."
        raise TableError(
            f"{what} assumes simple random sampling, and has no design-based form. {fix}"
        )


def with_min_ratings(table: Table, min_ratings: int) -> Table:
    """Leave out the subjects that have fewer ratings. They stay in the design."""
    if not isinstance(min_ratings, Integral) or isinstance(min_ratings, bool) or min_ratings < 1:
        raise TableError(f"min_ratings must be a whole number of at least 1: got {min_ratings!r}.")
    if min_ratings == 1:
        return table
    sample = table.sample.transform(lambda rows: rated(as_ratings(rows), min_ratings))
    if not sample.mass.any():
        raise TableError(f"No subject has {min_ratings} ratings. Lower min_ratings=.")
    return replace(table, sample=sample)
