"""What the tests share: choosing a method, running it, and its warnings."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from ..._data.table import Table
from ..._errors import TableError, choose
from ..._inference.hypothesis import Outcome
from ..._inference.resampling import Draws, Resampler
from ..._numerics.arrays import Floats, Mask, side_by_side
from ..._variance.samples import Sample
from ..finishing import blanked, unexplained, warn_if_unusable, warn_of_nan
from ..simulation import require_counts, run_all, warn_of_rough

_DESIGN_BASED = {"wald", "bhapkar", "lr", "trend"}

_Test: TypeAlias = Callable[[Sample, Resampler | None], Outcome]


def chosen_method(table: Table, method: str | None, choices: dict[str, str], wald: str) -> str:
    """The method's name: by default the first, or the Wald test under a design."""
    if method is None:
        return next(iter(choices)) if table.sample.is_multinomial else wald
    if choose("method", method, choices) not in _DESIGN_BASED - {"lr"}:
        require_counts(table, f"method={method!r}", f"Use method={wald!r}.")
    if method not in _DESIGN_BASED and not table.sample.is_multinomial:
        raise TableError(
            f"method={method!r} assumes simple random sampling and has no design-based form here. "
            f"Use method={wald!r} or 'lr'."
        )
    return method


def _design_dof(table: Table) -> Floats:
    return np.asarray(table.sample.design_dof + np.zeros(len(table.groups)))[:, None]


def _too_few_dof(table: Table, dof: int, crowded: Mask) -> str:
    return (
        "too few design degrees of freedom "
        f"({np.max(_design_dof(table)[crowded.any(axis=1)], initial=0):g}) for a Wald test of "
        f"{dof} constraints. Merge categories, or use method='lr'."
    )


def warn_of_untested(table: Table, outcome: Outcome, what: str) -> None:
    """Say why a Wald test has no p-value."""
    if np.any(np.isnan(outcome.p_value)):
        untested, crowded = unexplained(table, outcome.p_value), outcome.dof > _design_dof(table)
        table.groups.warn(
            untested & crowded,
            f"{what} is NaN",
            _too_few_dof(table, int(outcome.dof.max()), crowded),
        )
        why = (
            "some contrast has no estimated variance, as with few observations or "
            "PSUs. Use method='lr'."
        )
        warn_of_nan(table, untested & ~crowded, f"{what} is NaN", why)


def _side_by_side(tests: Sequence[_Test], by: Resampler | None, sample: Sample) -> Outcome:
    return side_by_side([test(sample, by) for test in tests])


def run_tests(
    table: Table,
    method: str,
    tests: Sequence[_Test],
    draws: Draws | None,
    fix: str = "Pass simulate=True.",
) -> Outcome:
    """Run some tests side by side, and warn of those that fail or cannot be trusted."""
    warn_if_unusable(table)
    task = partial(_side_by_side, tests)
    outcome = blanked(table, run_all(table, f"The {method} test", task, draws, len(tests)))
    crowded, usable = outcome.dof > _design_dof(table), ~table.without_inference
    if usable.any() and crowded[usable].all():
        fewest = int(outcome.dof[usable].min())
        raise TableError(f"The test cannot be done: {_too_few_dof(table, fewest, crowded)}")
    warn_of_untested(table, outcome, f"The {method} test")
    if outcome.doubt is not None:
        warn_of_rough(
            table, outcome.doubt.rough & ~np.isnan(outcome.p_value), f"the {method} test", fix
        )
    return outcome
