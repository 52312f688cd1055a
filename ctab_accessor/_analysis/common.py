"""The steps that every analysis shares: run on the groups, mask what is undefined, and say why."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .. import _tidy
from .._data.table import Table
from .._diagnostics import Cause, warn
from .._inference.adjusted import Method
from .._inference.hypothesis import Outcome
from .._inference.resampling import Draws, Resampler
from .._numerics.arrays import Floats, Indices, Mask, Tree, per_table
from .._numerics.distributions import critical_value
from .._progress import Progress
from .._storage.rows import Rows
from .._variance.sample import Sample
from .requirements import require_simple_sample

_Named = TypeVar("_Named", bound=NamedTuple)
_MOST_NAMED = 1000
"""The most variables to name in a result's `variables` column."""


_MOST_SIMULATED_GROUPS = 50
_MOST_WORK = 2e7
_MANY_DRAWS = 9999
"""The limits of a simulation that nobody asked for, and its draws for a small table."""
_INFERENCE = (
    "std_error",
    "conf_low",
    "conf_high",
    "statistic",
    "pearson",
    "p_value",
    "residual",
    "corrected",
)
"""The fields of a result that need a sample size and a variance."""


def wald_limits(table: Table, estimate: Floats, std_error: Floats, level: float) -> dict[str, Any]:
    """Return the columns of the estimate ± the critical value times the standard error."""
    margin = critical_value(level, table.sample.domains.dof, std_error) * std_error
    return {"conf_low": estimate - margin, "conf_high": estimate + margin, "interval": Method.WALD}


def warn_of_unusable_groups(table: Table, *, inference: bool = True) -> None:
    """Warn of the groups in which `masked` will put NaN."""
    table.groups.warn(table.empty, "There are no observations", "the results there are NaN.")
    if inference and table.sample.has_design:
        why = "the design gives no variance, so errors and tests there are NaN. Merge small groups."
        what = "Within each stratum, all observations lie in a single PSU"
        table.groups.warn(table.sample.domains.in_one_psu, what, why)
        why = (
            "they were left out of the variance, which may be too small. Use coarser groups in by=."
        )
        skipping = table.sample.domains.misses_replicates & ~table.without_inference
        table.groups.warn(skipping, "Some replicates have no observations", why)
    if inference and not table.is_sized:
        warn(
            Cause.INFERENCE,
            "The cells are not whole numbers, so the sample size is unknown: standard errors, "
            f"intervals and tests are NaN. {table.unsized}Pass n= for proportions, or analyse "
            "weighted respondent rows with .ctab.survey(...).",
        )


def warn_of_nan(table: Table, flagged: Mask, what: str, why: str) -> None:
    """Warn of NaN with the usual reason, or blame incomplete answers where they are the cause."""
    if np.any(flagged):
        is_weak = per_table(table.sample.domains.weakly_identified, flagged)
        table.groups.warn(flagged & ~is_weak, what, why)
        why = (
            "too few of those who answered resemble those who did not, so the data leave it open. "
            "Merge rare categories, or make a survey of fewer items."
        )
        table.groups.warn(flagged & is_weak, what, why)


def warn_of_movers(table: Table, method: str) -> None:
    """Warn that a method needs those who stayed, if the table leaves them out."""
    if table.movers:
        warn(
            Cause.INFERENCE,
            f"{method} needs the diagonal, and it is blank, as in a table of movers. It was "
            "counted as zero, so the result says little. Use power_symmetry, fit('QI') or "
            "fit('QS'). If nobody stayed, pass missing=[float('nan')].",
        )


def masked(table: Table, result: _Named, keep: Collection[str] = ()) -> _Named:
    """Return a result with NaN in empty groups, and in inference that the sample cannot support.

    The fields in `keep` stay as they are.
    """
    if not np.any(table.without_inference):
        return result
    blank = dict.fromkeys(_INFERENCE, table.without_inference)
    fields = {
        name: np.where(per_table(blank.get(name, table.empty), values), np.nan, values)
        for name, values in result._asdict().items()
        if isinstance(values, np.ndarray) and values.dtype.kind == "f" and name not in keep
    }
    return result._replace(**fields)


def unexplained(table: Table, values: Floats) -> Mask:
    """Return where values are NaN for a reason that `warn_of_unusable_groups` does not give."""
    return np.asarray(np.isnan(values) & ~per_table(table.without_inference, values))


def description_columns(table: Table) -> dict[str, Any]:
    """Return the columns `variables` and `n`."""
    variables: str | _tidy.Labels = ", ".join(
        names if len(names := table.variables) <= _MOST_NAMED else [*names[:5], "…", names[-1]]
    )
    if table.pairs:
        each = np.arange(len(table.groups))[:, None] % len(table.pairs)
        variables = _tidy.Labels([f"{pair.x}, {pair.y}" for pair in table.pairs], each)
    return {"variables": variables, "n": table.sample.n[:, None]}


def variable_labels(table: Table, positions: Indices) -> _tidy.Labels:
    """Return the names of the variables at these positions, which differ between stacked pairs."""
    if not table.pairs:
        return _tidy.Labels(table.variables, positions)
    each = np.arange(len(table.groups))[:, None] % len(table.pairs)
    return _tidy.Labels(
        [name for pair in table.pairs for name in (pair.x, pair.y)], 2 * each + positions
    )


def _counted(task: Callable[[Sample], Tree], bar: Progress, sample: Sample) -> Tree:
    found = task(sample)
    bar.advance(len(sample.n))
    return found


def map_groups(table: Table, title: str, task: Callable[[Sample], Tree], cost: float = 1) -> Tree:
    """Run a task on every group, with progress."""
    with Progress(title, len(table.groups)) as bar:
        return table.sample.map(partial(_counted, task, bar), cost)


def _has_whole_counts(rows: Rows) -> bool:
    return bool((np.abs(rows.weights - np.rint(rows.weights)) < 1e-6).all())


def resolve_simulation(table: Table, draws: Draws | None, work: float) -> Draws | None:
    """Return the resamples to draw: for `simulate=None`, None if the table is too large for them.

    `work` is about how many numbers one simulated table of one group takes.
    """
    if draws is None or not draws.if_sparse:
        return draws
    sample = table.sample
    groups = len(table.groups)
    number = max(draws.number, _MANY_DRAWS if work * _MANY_DRAWS < _MOST_WORK / 8 else 0)
    is_cheap = groups <= _MOST_SIMULATED_GROUPS and groups * work * number <= _MOST_WORK
    is_counted = (
        sample.variance.is_multinomial and table.is_sized and sample.storage.can_be_collected
    )
    if is_cheap and is_counted and sample.storage.total(_has_whole_counts):
        return draws._replace(number=number)
    return None


def map_tests(
    table: Table,
    title: str,
    task: Callable[[Resampler | None, Sample], Tree],
    draws: Draws | None,
    tests: int,
    cost: float = 1,
) -> Tree:
    """Run so many tests in every group, with progress. With `draws` they are simulated."""
    if draws is None or draws.if_sparse:
        return map_groups(
            table, title, partial(task, draws and Resampler(draws, Progress("", 0))), cost
        )
    require_simple_sample(table, "simulate=True")
    with Progress("Simulating", len(table.groups) * tests * draws.number) as bar:
        return table.sample.map(partial(task, Resampler(draws, bar)), cost)


def warn_of_unreliable(
    table: Table, unreliable: Mask, what: str, fix: str = "Pass simulate=True."
) -> None:
    """Warn of chi-squared p-values whose approximation fails."""
    if not np.any(unreliable):
        return
    table.groups.warn(
        unreliable & ~table.without_inference[:, None],
        f"The p-value of {what} cannot be trusted",
        "the table is too sparse for its chi-squared approximation. "
        + (fix if table.sample.variance.is_multinomial else "Merge rare categories."),
        Cause.SPARSE_TEST,
    )


def too_few_dof(table: Table, dof: int, crowded: Mask) -> str:
    """Return why a Wald test fails that has more constraints than degrees of freedom."""
    most = np.max(table.sample.domains.dof[crowded.any(axis=1)], initial=0)
    return (
        f"too few design degrees of freedom ({most:g}) for a Wald test of {dof} constraints. Merge "
        "categories, or use method='lr'."
    )


def warn_of_untested(table: Table, outcome: Outcome, what: str) -> None:
    """Say why a Wald test has no p-value."""
    if np.any(np.isnan(outcome.p_value)):
        untested = unexplained(table, outcome.p_value)
        crowded = outcome.dof > table.sample.domains.dof[:, None]
        table.groups.warn(
            untested & crowded,
            f"{what} is NaN",
            too_few_dof(table, int(outcome.dof.max()), crowded),
        )
        why = (
            "some contrast has no estimated variance, as with few observations or "
            "PSUs. Use method='lr'."
        )
        warn_of_nan(table, untested & ~crowded, f"{what} is NaN", why)
