"""The result frame of a measure, and the warnings on what it cannot estimate."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import _limits, _tidy
from ..._data.source import Source
from ..._data.table import Table
from ..._errors import choose
from ..._inference.adjusted import Adjusted
from ..._inference.hypothesis import Outcome
from ..._numerics.arrays import Mask, side_by_side
from ..._numerics.distributions import z_tail
from ..._progress import Progress
from ..._variance.samples import Sample
from ..finishing import (
    blanked,
    described,
    unexplained,
    warn_if_unusable,
    warn_of_movers,
    warn_of_nan,
)
from ..simulation import require_counts, warn_of_rough
from ..tests.running import warn_of_untested
from .catalogue import MEASURES
from .declaration import Declaration, Kind
from .estimation import Estimates, Estimation
from .intervals import Intervals
from .plan import Plan, plan

_DOUBTS = {
    "calibrated": "many counts are 0 or 1, so its lower limit may be too high. Use "
    "interval='jackknife'.",
    "jackknife": "the counts are too small for it to remove the bias. Merge rare categories or, at "
    "an estimate of 1, use interval='calibrated'.",
}


class _Findings(NamedTuple):
    estimates: Estimates
    test: Outcome | None
    caveat: Mask | None


def _run(estimation: Estimation, declared: Declaration, tested: bool, sample: Sample) -> _Findings:
    return _Findings(
        estimation(sample),
        side_by_side([declared.test(sample)]) if declared.test and tested else None,
        declared.caveat.applies(sample) if declared.caveat else None,
    )


def _warn_of_estimates(table: Table, chosen: Plan, found: _Findings) -> None:
    declared, undefined = chosen.declared, np.isnan(found.estimates.estimate)
    if np.any(undefined):
        flagged = undefined & ~table.empty[:, None]
        warn_of_nan(table, flagged, f"{chosen.named(flagged)} is NaN", declared.undefined)
    if declared.caveat and found.caveat is not None:
        _, what, why = declared.caveat
        table.groups.warn(found.caveat & ~undefined[:, 0], f"{declared.name} {what}", why)


def _warn_of_wald(table: Table, declared: Declaration, found: Estimates, doubtful: Mask) -> None:
    value, is_departure = found.estimate, declared.kind is Kind.DEPARTURE
    fix = (
        " Use interval='calibrated'."
        if is_departure
        else f" Use {declared.instead}." * bool(declared.instead)
    )
    what = f"The Wald interval of {declared.name}"
    if np.any((found.std_error == 0) | (value == np.rint(value))):
        ends = ((value == 1) | (value == 0) & is_departure) & table.is_sized | (
            found.std_error == 0
        )
        why = f"its standard error is 0, as at an estimate of exactly 0 or 1.{fix}"
        table.groups.warn(ends, f"{what} collapses", why)
        doubtful = doubtful & ~ends
    why = (
        "the estimate's bias is large beside its error, or it rests on too few counts. Use "
        "interval='jackknife', which also gives a corrected estimate."
        if is_departure
        else f"it reaches past the values that the measure can take.{fix}"
    )
    table.groups.warn(doubtful, f"{what} cannot be trusted", why)


def _warn_of_intervals(table: Table, declared: Declaration, kind: str, found: Estimates) -> None:
    name, doubtful, known = declared.name, found.doubtful, np.isfinite(found.std_error)
    if np.any(~known):
        why = (
            "it is undefined once one observation or PSU is left out. Merge small groups."
            if kind == "jackknife"
            else "it is undefined in a replicate. Merge small groups, or use strata= and psu=."
        )
        lacking = unexplained(table, found.std_error) & np.isfinite(found.estimate)
        warn_of_nan(table, lacking, f"{name} has no standard error", why)
        doubtful = doubtful & known
    if kind == "wald":
        _warn_of_wald(table, declared, found, doubtful)
    elif kind in _DOUBTS:
        if kind == "calibrated":
            lacking, why = (
                unexplained(table, found.conf_low) & known,
                "the design gives it no variance.",
            )
            table.groups.warn(lacking, f"{name} has no calibrated interval", why)
        table.groups.warn(
            doubtful, f"The {kind} interval of {name} cannot be trusted", _DOUBTS[kind]
        )


def estimate(
    table: Table, chosen: Plan, how: Intervals, *, compared: bool = False
) -> tuple[Estimates, Outcome | None]:
    """Estimate a measure in every group, and warn of what cannot be estimated."""
    declared = chosen.declared
    how.check(declared)
    if how.kind == "calibrated":
        require_counts(table, "A calibrated interval", "Use interval='jackknife'.")
        _limits.check(
            9 if declared.collapsed else len(table.scale) ** len(table.variables),
            _limits.MAX_SIMULATED_CELLS,
            "A calibrated interval simulates the full table, which has too many cells",
            "Use interval='jackknife', which needs no full table.",
        )
    if declared.needs_stayers:
        warn_of_movers(table, declared.name)
    warn_if_unusable(table, inference=how.kind is not None)
    with Progress(declared.name, len(table.groups) * chosen.rows) as bar:
        estimation = Estimation(declared, chosen.measures, how, bar, compared)
        task = partial(_run, estimation, declared, not compared)
        if compared and not table.sample.is_multinomial:  # the groups are not independent
            found = task(table.sample)
        else:
            found = table.sample.map(task, 4 if declared.collapsed else 1)
    found = found._replace(estimates=blanked(table, found.estimates))
    _warn_of_estimates(table, chosen, found)
    if how.kind is not None:
        _warn_of_intervals(table, declared, how.kind, found.estimates)
    return found.estimates, found.test


def table_for(source: Source, name: str) -> Table:
    """What a measure is estimated from."""
    return source.ratings() if choose("measure", name, MEASURES).of_ratings else source.table()


def measure(table: Table, name: str | Declaration, how: Intervals, **options: Any) -> pd.DataFrame:
    """The result frame of a measure."""
    chosen = plan(table, name, **options)
    found, test = estimate(table, chosen, how)
    values = found._asdict() | chosen.columns | described(table)
    if isinstance(found.skewed, Adjusted):
        statistic = np.where(np.isnan(found.conf_low), np.nan, found.skewed.statistic())
        values |= {"statistic": statistic, "p_value": z_tail(statistic, table.sample.design_dof)}
    if test is not None:
        test = blanked(table, test)
        warn_of_untested(table, test, "The Wald test")
        if test.doubt is not None:
            fix = "Use symmetry_test('exact')."
            warn_of_rough(table, test.doubt.misleading, "the Wald test", fix)
        values |= test._asdict()
    return _tidy.frame(
        table.groups, chosen.rows, (*_tidy.MEASURE, *chosen.declared.columns, "corrected"), values
    )
