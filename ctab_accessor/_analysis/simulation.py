"""The options of whatever is simulated."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from .._data.table import Table
from .._diagnostics import Cause
from .._errors import TableError
from .._inference.resampling import Draws, Resampler
from .._numerics.arrays import Mask, Result
from .._progress import Progress
from .._variance.samples import Sample
from .finishing import mapped


def checked_draws(n_resamples: int, rng: Any, least: int) -> Draws:
    """So many draws, from a seed or a generator."""
    if not isinstance(n_resamples, Integral) or not least <= n_resamples <= 1_000_000:
        raise TableError(
            f"n_resamples must be a whole number from {least:,} to 1,000,000 here: got "
            f"{n_resamples!r}."
        )
    try:
        seed = int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError) as error:
        raise TableError(f"rng must be a seed or a numpy.random.Generator: got {rng!r}.") from error
    return Draws(int(n_resamples), seed)


def simulation(simulate: bool, n_resamples: int, rng: Any) -> Draws | None:
    """The draws behind a simulated p-value, if one was asked for."""
    if not isinstance(simulate, bool | np.bool_):
        raise TableError(
            f"simulate must be True or False: got {simulate!r}. For a number, use n_resamples."
        )
    return checked_draws(n_resamples, rng, 19) if simulate else None


def require_counts(table: Table, what: str, fix: str) -> None:
    """Refuse what would take a table that was estimated for one that was counted."""
    if table.sample.is_estimated:
        raise TableError(
            f"{what} needs counts of complete respondents, and with incomplete='mar' the table is "
            f"an estimate. {fix}"
        )


def require_simple_sample(table: Table, what: str) -> None:
    """Refuse to resample or enumerate what is not a simple random sample."""
    require_counts(table, what, "Drop it: the default p-value allows for that.")
    if not table.sample.is_multinomial:
        raise TableError(
            f"{what} assumes simple random sampling, and has no design-based form. Drop it: the "
            "default p-value uses the design."
        )


def run_all(
    table: Table,
    title: str,
    task: Callable[[Resampler | None, Sample], Result],
    draws: Draws | None,
    tests: int,
    cost: float = 1,
) -> Result:
    """Run so many tests in every group, simulated if there are draws, with progress."""
    if draws is None:
        return mapped(table, title, partial(task, None), cost)
    require_simple_sample(table, "simulate=True")
    with Progress("Simulating", len(table.groups) * tests * draws.number) as bar:
        return table.sample.map(partial(task, Resampler(draws, bar)), cost)


def warn_of_rough(table: Table, rough: Mask, what: str, fix: str = "Pass simulate=True.") -> None:
    """Warn of p-values that rest on an approximation that fails."""
    if not np.any(rough):
        return
    table.groups.warn(
        rough & ~table.without_inference[:, None],
        f"The p-value of {what} cannot be trusted",
        "the table is too sparse for its chi-squared approximation. "
        + (fix if table.sample.is_multinomial else "Merge rare categories."),
        Cause.SPARSE_TEST,
    )
