"""The steps that every analysis shares: run on the groups, mask what is undefined, and say why."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .. import _tidy
from .._data.table import Scope, Table
from .._diagnostics import USE_IMPUTATION, Cause, Reason, deduplicated, warn
from .._inference.hypothesis import Outcome
from .._inference.limits import Inference, arranged, without
from .._inference.resampling import Draws, Resampler
from .._numerics.arrays import Array, Floats, Indices, Mask, Tree, flat, per_table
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
_NOT_IDENTIFIED = Reason(
    "too few of those who answered resemble those who did not, so the data leave it open.",
    f"{USE_IMPUTATION} Or merge rare categories, or make a survey of fewer items.",
)

IN_ONE_PSU = Reason(
    "those who inform it lie in a single PSU of each stratum, so the design gives no variance.",
    "Merge rare categories, or leave out a wave that few answered with dims=.",
)

_INFERENCE = (
    "std_error",
    "statistic",
    "pearson",
    "p_value",
    "residual",
)
"""The fields of a result that need a sample size and a variance."""


def warn_of_unusable_groups(table: Table, *, inference: bool = True) -> None:
    """Warn of the groups in which `masked` will put NaN."""
    groups = table.groups
    groups.warn(table.empty, "There are no observations", "the results there are NaN.")
    if inference and table.sample.has_design:
        groups.warn(
            table.sample.domains.in_one_psu,
            "Within each stratum, all observations lie in a single PSU",
            "the design gives no variance, so errors and tests there are NaN.",
            "Merge small groups.",
        )
        groups.warn(
            table.sample.domains.misses_replicates & ~table.without_inference,
            "Some replicates have no observations",
            "they were left out of the variance, which may be too small.",
            "Use coarser groups in by=.",
        )
    if inference and not (table.is_sized or table.is_of_rates):
        warn(
            Cause.INFERENCE,
            "The cells are not whole numbers, so the sample size is unknown: standard errors, "
            "intervals and tests are NaN.",
            f"{table.unsized}Pass n= for proportions, or analyse weighted respondent rows with "
            ".ctab.survey(...).",
        )


def warn_of_nan(
    table: Table, flagged: Mask, what: str, reason: Reason, measures: Sequence[str] = ()
) -> None:
    """Warn of NaN with the usual reason, or blame incomplete answers where they are the cause."""
    if flagged.any():
        is_weak = per_table(table.sample.domains.weakly_identified, flagged)
        table.groups.warn(flagged & ~is_weak, what, *reason, measures=measures)
        table.groups.warn(flagged & is_weak, what, *_NOT_IDENTIFIED, measures=measures)


def warn_of_movers(table: Table, method: str) -> None:
    """Warn that a method needs those who stayed, if the table leaves them out."""
    if table.movers:
        warn(
            Cause.INFERENCE,
            f"{method} needs the diagonal, and it is blank, as in a table of movers. It was "
            "counted as zero, so the result says little.",
            "Use power_symmetry, fit('QI') or fit('QS'). If nobody stayed, pass "
            "missing=[float('nan')].",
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


def masked_inference(table: Table, inference: Inference) -> Inference:
    """Do the same for estimates, their limits and their design effects."""
    if not table.without_inference.any():
        return inference
    is_lacking = table.without_inference[:, None]
    estimates = inference.estimates._replace(
        value=np.where(table.empty[:, None], np.nan, inference.estimates.value),
        variance=np.where(is_lacking, np.nan, inference.estimates.variance),
    )
    details = dict(inference.details)
    if "design_effect" in details:
        details["design_effect"] = np.where(is_lacking, np.nan, details["design_effect"])
    return Inference(estimates, without(inference.limits, is_lacking), details)


def unexplained(table: Table, values: Floats) -> Mask:
    """Return where values are NaN for a reason that `warn_of_unusable_groups` does not give."""
    return np.asarray(np.isnan(values) & ~per_table(table.without_inference, values))


def description_columns(scope: Scope) -> dict[str, Any]:
    """Return the columns `variables` and `n`."""
    variables: str | _tidy.Labels
    if scope.pairs:
        variables = _tidy.Labels([f"{pair.x}, {pair.y}" for pair in scope.pairs], _pair_of(scope))
    elif len(scope.variables) > _MOST_NAMED:
        variables = ", ".join([*scope.variables[:5], "…", scope.variables[-1]])
    else:
        variables = ", ".join(scope.variables)
    return {"variables": variables, "n": scope.n[:, None]}


def _pair_of(scope: Scope) -> Indices:
    """Return the pair of variables behind each group: (groups, 1)."""
    return np.arange(len(scope.groups))[:, None] % len(scope.pairs)


def variable_labels(scope: Scope, positions: Indices | int) -> _tidy.Labels:
    """Return the names of the variables at these positions, which differ between stacked pairs."""
    if not scope.pairs:
        return _tidy.Labels(scope.variables, positions)
    names = [name for pair in scope.pairs for name in (pair.x, pair.y)]
    return _tidy.Labels(names, 2 * _pair_of(scope) + positions)


def _with_progress(task: Callable[[Sample], Tree], bar: Progress, sample: Sample) -> Tree:
    outcome = task(sample)
    bar.advance(len(sample.n))
    return outcome


def map_groups(table: Table, title: str, task: Callable[[Sample], Tree], cost: float = 1) -> Tree:
    """Run a task on every group, with progress."""
    with Progress(title, len(table.groups)) as bar:
        return table.sample.map(partial(_with_progress, task, bar), cost)


def _independently(task: Callable[[Sample], Inference], block: Sample) -> list[Inference]:
    inference = task(block)
    return [inference._replace(estimates=inference.estimates._replace(covariance=None))]


def infer_groups(
    table: Table, title: str, task: Callable[[Sample], Inference], cost: float = 1
) -> Inference:
    """Estimate something in every group, with the covariance between the groups.

    Independent groups are taken in blocks. Those that share sampling units are taken together.
    """
    if table.sample.variance.is_multinomial:
        blocks = map_groups(table, title, partial(_independently, task), cost)
        inference = blocks[0] if len(blocks) == 1 else arranged(blocks, np.concatenate)
    else:
        with Progress(title, len(table.groups)) as bar:
            inference = _with_progress(task, bar, table.sample)
    return masked_inference(table, inference)


def with_nets(table: Table, infer: Callable[[Table], Inference], sets: int = 1) -> Inference:
    """Estimate something of each category, and then of each net, in so many sets of rows."""
    if not table.scale.nets:
        return infer(table)

    def join(arrays: Sequence[Array]) -> Array:
        of_categories, *of_nets = (x.reshape(len(x), sets, -1) for x in arrays)
        return flat(np.concatenate([of_categories, *(x[..., 1:] for x in of_nets)], axis=2))

    with deduplicated():
        return arranged([infer(x) for x in table.with_nets()], join)


def _has_whole_counts(rows: Rows) -> bool:
    return bool((np.abs(rows.weights - np.rint(rows.weights)) < 1e-6).all())


def can_be_simulated(table: Table, work: float) -> bool:
    """Return whether a table suits a simulation that nobody asked for.

    `work` is about how many numbers all the simulated tables of one group take.
    """
    sample = table.sample
    groups = len(table.groups)
    is_cheap = groups <= _MOST_SIMULATED_GROUPS and groups * work <= _MOST_WORK
    is_counted = (
        sample.variance.is_multinomial and table.is_sized and sample.storage.can_be_collected
    )
    return bool(is_cheap and is_counted and sample.storage.total(_has_whole_counts))


def resolve_simulation(table: Table, draws: Draws | None, work: float) -> Draws | None:
    """Return the resamples to draw: for `simulate=None`, None if the table is too large for them.

    `work` is about how many numbers one simulated table of one group takes.
    """
    if draws is None or not draws.if_sparse:
        return draws
    number = max(draws.number, _MANY_DRAWS if work * _MANY_DRAWS < _MOST_WORK / 8 else 0)
    return draws._replace(number=number) if can_be_simulated(table, work * number) else None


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


USE_SIMULATION = "Run the test with simulate=True."


def warn_of_unreliable(
    table: Table, unreliable: Mask, what: str, fix: str = USE_SIMULATION
) -> None:
    """Warn of chi-squared p-values whose approximation fails."""
    if np.any(unreliable):
        table.groups.warn(
            unreliable & ~table.without_inference[:, None],
            f"The p-value of {what} cannot be trusted",
            "the table is too sparse for its chi-squared approximation.",
            fix if table.sample.variance.is_multinomial else "Merge rare categories.",
            cause=Cause.SPARSE_TEST,
        )


def too_few_dof(table: Table, dof: int, crowded: Mask) -> Reason:
    """Return why a Wald test fails that has more constraints than degrees of freedom."""
    most = np.max(table.sample.domains.dof[crowded.any(axis=1)], initial=0)
    return Reason(
        f"too few design degrees of freedom ({most:g}) for a Wald test of {dof} constraints.",
        "Merge categories, or use method='lr'.",
    )


def warn_of_untested(table: Table, outcome: Outcome, what: str) -> None:
    """Say why a Wald test has no p-value."""
    if not np.any(np.isnan(outcome.p_value)):
        return
    untested = unexplained(table, outcome.p_value)
    crowded = outcome.dof > table.sample.domains.dof[:, None]
    reason = too_few_dof(table, int(outcome.dof.max()), crowded)
    table.groups.warn(untested & crowded, f"{what} is NaN", *reason)
    reason = Reason(
        "some contrast has no estimated variance, as with few observations or PSUs.",
        "Use method='lr'.",
    )
    warn_of_nan(table, untested & ~crowded, f"{what} is NaN", reason)
