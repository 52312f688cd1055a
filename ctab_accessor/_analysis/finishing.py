"""The last steps that the analyses share: limits, and NaN with its reason."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .. import _tidy
from .._data.table import Table
from .._diagnostics import Cause, warn
from .._numerics.arrays import Floats, Indices, Mask, Result, per_table
from .._numerics.distributions import critical_value
from .._progress import Progress
from .._variance.samples import Sample

_Named = TypeVar("_Named", bound=NamedTuple)
_MOST_NAMED = 1000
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


class Limits(NamedTuple):
    """Intervals."""

    conf_low: Floats
    conf_high: Floats


def wald_limits(table: Table, estimate: Floats, std_error: Floats, level: float) -> Limits:
    """The estimate, less and plus its margin of error."""
    margin = critical_value(level, table.sample.design_dof, std_error) * std_error
    return Limits(estimate - margin, estimate + margin)


def warn_if_unusable(table: Table, *, inference: bool = True) -> None:
    """Say why `blanked` will give NaN."""
    table.groups.warn(table.empty, "There are no observations", "the results there are NaN.")
    if inference and table.sample.has_design:
        why = "the design gives no variance, so errors and tests there are NaN. Merge small groups."
        what = "Within each stratum, all observations lie in a single PSU"
        table.groups.warn(table.sample.in_one_psu, what, why)
        why = (
            "they were left out of the variance, which may be too small. Use coarser groups in by=."
        )
        skipping = table.sample.misses_replicates & ~table.without_inference
        table.groups.warn(skipping, "Some replicates have no observations", why)
    if inference and not table.is_sized:
        warn(
            Cause.INFERENCE,
            "The cells are not whole numbers, so the sample size is unknown: standard errors, "
            f"intervals and tests are NaN. {table.unsized}Pass n= for proportions, or analyse "
            "weighted respondent rows with .ctab.survey(...).",
        )


def warn_of_nan(table: Table, flagged: Mask, what: str, why: str) -> None:
    """Give the usual reason for a NaN or, where an estimated table is partly open, that one."""
    if np.any(flagged):
        frail = per_table(table.sample.is_frail, flagged)
        table.groups.warn(flagged & ~frail, what, why)
        why = (
            "too few of those who answered resemble those who did not, so the data leave it open. "
            "Merge rare categories, or make a survey of fewer items."
        )
        table.groups.warn(flagged & frail, what, why)


def warn_of_movers(table: Table, method: str) -> None:
    """Warn that a method needs those who stayed, if the table leaves them out."""
    if table.movers:
        warn(
            Cause.INFERENCE,
            f"{method} needs the diagonal, and it is blank, as in a table of movers. It was "
            "counted as zero, so the result says little. Use power_symmetry, fit('QI') or "
            "fit('QS'). If nobody stayed, pass missing=[float('nan')].",
        )


def blanked(table: Table, result: _Named, keep: Collection[str] = ()) -> _Named:
    """NaN for empty groups, and for inference that the sample cannot support."""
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
    """Where inference is NaN for a reason that `warn_if_unusable` does not give."""
    return np.asarray(np.isnan(values) & ~per_table(table.without_inference, values))


def described(table: Table) -> dict[str, Any]:
    """The columns that say what was analysed."""
    variables: str | _tidy.Labels = ", ".join(
        names if len(names := table.variables) <= _MOST_NAMED else [*names[:5], "…", names[-1]]
    )
    if table.pairs:
        each = np.arange(len(table.groups))[:, None] % len(table.pairs)
        variables = _tidy.Labels([f"{pair.x}, {pair.y}" for pair in table.pairs], each)
    return {"variables": variables, "n": table.sample.n[:, None]}


def variable_labels(table: Table, positions: Indices) -> _tidy.Labels:
    """The names of the variables at these positions, in each group."""
    if not table.pairs:
        return _tidy.Labels(table.variables, positions)
    each = np.arange(len(table.groups))[:, None] % len(table.pairs)
    return _tidy.Labels([name for pair in table.pairs for name in pair[1:]], 2 * each + positions)


def _counted(task: Callable[[Sample], Result], bar: Progress, sample: Sample) -> Result:
    found = task(sample)
    bar.advance(len(sample.n))
    return found


def mapped(table: Table, title: str, task: Callable[[Sample], Result], cost: float = 1) -> Result:
    """Run a task on every group, with progress."""
    with Progress(title, len(table.groups)) as bar:
        return table.sample.map(partial(_counted, task, bar), cost)
