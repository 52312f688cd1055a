"""The measures by name: where each applies, and its result frame."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _limits, _tidy
from .._errors import TableError, choose
from .._intake.table import Table
from .._progress import progress
from .._stats.measures import collapse
from .._stats.measures import departures as measures
from .._stats.measures.departures import Measure
from .._stats.measures.diversity import Evaluation
from .._stats.numerics.arrays import Columns, pairs_of
from .._stats.numerics.views import View
from .._stats.sampling.samples import Sample
from .._stats.tests import symmetry
from .checks import (
    blanked,
    checked_lams,
    described,
    require_shape,
    unexplained,
    wald_limits,
    warn_if_unusable,
)
from .intervals import Estimation, Intervals, check_simulable
from .tests import warn_of_untested

_NO_CHANGE = "there is nothing off the diagonal, and the measure describes those who changed."


@dataclass(frozen=True)
class Spec:
    """A measure's function, and what it needs of a table."""

    function: Callable[..., Evaluation]
    view: View = View.CELLS
    fixed_lam: float | None = None
    """What the `lam` column shows, if the measure takes no λ."""
    ordinal: bool = False
    variables: int = 2
    categories: int = 2
    undefined: str = _NO_CHANGE
    collapsed: bool = False
    columns: tuple[str, ...] = ()
    extra: Callable[[Sample], Columns] | None = None


def _wald_test(sample: Sample) -> Columns:
    return {name: values[:, None] for name, values in symmetry.wald(sample).items()}


def _still_cuts(sample: Sample) -> Columns:
    return {"partial": collapse.has_still_cuts(sample.sums(View.CELLS))}


SPECS = {
    "ms2_measure": Spec(measures.ms2, View.PAIRS, fixed_lam=0.0, variables=3),
    "ms1_measure": Spec(measures.ms1, View.MARGINS),
    "wald_symmetry": Spec(
        measures.wald_symmetry,
        fixed_lam=np.nan,
        undefined="it needs observations both on and off the diagonal. For a table of movers "
        "alone, use power_symmetry.",
        columns=_tidy.WALD_TEST,
        extra=_wald_test,
    ),
    "power_symmetry": Spec(measures.power_symmetry),
    "collapsed_omega": Spec(
        measures.collapsed_omega, ordinal=True, categories=3, columns=("order",), extra=_still_cuts
    ),
    "collapsed_submeasures": Spec(
        measures.collapsed_omega,
        ordinal=True,
        categories=3,
        undefined="a collapsed table has nothing off its diagonal.",
        collapsed=True,
        columns=(*_tidy.CUTS, "order"),
    ),
    "cumulative_gamma": Spec(measures.cumulative_gamma, ordinal=True, columns=("order",)),
    "kappa": Spec(
        measures.kappa,
        fixed_lam=np.nan,
        undefined="everybody is in one category, so chance agreement is perfect.",
        columns=("order",),
    ),
}


class Plan(NamedTuple):
    """A measure, bound to a table and its options."""

    name: str
    spec: Spec
    measures: list[Measure]
    rows: int
    columns: dict[str, Any]
    """What labels each row of a group."""


def _merged(texts: Sequence[str]) -> str:
    return ", ".join(texts if len(texts) <= 12 else [texts[0], "…", texts[-1]])


def _cut_columns(table: Table, lams: int) -> dict[str, Any]:
    texts = table.scale.texts
    s, t = (cut + 1 for cut in pairs_of(len(texts) - 1))
    middles = [_merged(texts[a:b]) for a, b in zip(s.tolist(), t.tolist(), strict=True)]
    return {
        "s": np.tile(s, lams),
        "t": np.tile(t, lams),
        "low": _tidy.Labels([_merged(texts[:k]) for k in range(len(texts))], np.tile(s, lams)),
        "middle": _tidy.Labels(middles, np.tile(np.arange(len(s)), lams)),
        "high": _tidy.Labels([_merged(texts[k:]) for k in range(len(texts))], np.tile(t, lams)),
    }


def _kappa_options(
    table: Table, weights: str | None, scores: Any
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Kappa's disagreement weights, and the columns that describe them."""
    if weights is None:
        if scores is not None:
            raise TableError("scores= only applies to kappa with weights='linear' or 'quadratic'.")
        return {"penalty": 1 - np.eye(len(table.scale))}, {}
    power = choose("weights", weights, {"linear": 1, "quadratic": 2})
    order, values = table.scale.order(f"kappa(weights={weights!r})"), table.scale.scores(scores)
    penalty = (np.abs(values[:, None] - values) / np.ptp(values)) ** power
    return {"penalty": penalty}, {"measure": f"kappa_{weights}", "order": order}


def plan(
    table: Table, name: str, lam: Any = 0, weights: str | None = None, scores: Any = None
) -> Plan:
    """Check that a measure applies, and bind its options."""
    spec = choose("measure", name, SPECS)
    square = spec.view is View.CELLS
    require_shape(table, name, square=square, variables=spec.variables, categories=spec.categories)
    lams = checked_lams(lam) if spec.fixed_lam is None else [spec.fixed_lam]
    options: list[dict[str, Any]] = [{"lam": x} for x in lams] if spec.fixed_lam is None else [{}]
    columns: dict[str, Any] = {
        "measure": name,
        "order": table.scale.order(name) if spec.ordinal else None,
    }
    if name == "kappa":
        options[0], described_as = _kappa_options(table, weights, scores)
        columns |= described_as
    r = len(table.scale)
    cuts = (r - 1) * (r - 2) // 2 if spec.collapsed else 1
    _limits.check_rows(len(table.groups) * len(lams) * cuts)
    if spec.collapsed:
        columns |= _cut_columns(table, len(lams))
    bound = [Measure(spec.view, partial(spec.function, **option)) for option in options]
    return Plan(name, spec, bound, len(lams) * cuts, columns | {"lam": np.array(lams).repeat(cuts)})


def _run(
    estimation: Estimation, extra: Callable[[Sample], Columns] | None, sample: Sample
) -> Columns:
    return estimation(sample) | (extra(sample) if extra else {})


def _warn_of_estimates(table: Table, chosen: Plan, columns: Columns) -> None:
    undefined = np.isnan(columns["estimate"])
    table.groups.warn(
        undefined & ~table.empty[:, None], f"{chosen.name} is NaN", chosen.spec.undefined
    )
    if "partial" in columns:
        why = "a collapsed table with nothing off its diagonal is left out of the mean."
        flagged = columns["partial"] & ~undefined[:, 0]
        table.groups.warn(flagged, f"{chosen.name} omits some pairs of cuts", why)


def _warn_of_intervals(table: Table, name: str, kind: str, columns: Columns) -> None:
    warn, value, std_error = table.groups.warn, columns["estimate"], columns["std_error"]
    why = "it is undefined in a replicate. Merge small groups, or use strata= and psu=."
    warn(unexplained(table, std_error) & ~np.isnan(value), f"{name} has no standard error", why)
    if kind == "calibrated":
        lacking = unexplained(table, columns["conf_low"]) & np.isfinite(std_error)
        warn(lacking, f"{name} has no calibrated interval", "the design gives it no variance.")
    else:
        ends = ((value == 1) | (value == 0) & (name != "kappa")) & table.is_sized
        fix = "" if name == "kappa" else " Use interval='calibrated'."
        why = f"its standard error is 0, as at an estimate of exactly 0 or 1.{fix}"
        warn(ends | (std_error == 0), f"The Wald interval of {name} collapses", why)


def estimate(table: Table, chosen: Plan, how: Intervals, *, compared: bool = False) -> Columns:
    """Estimate a measure in every group, and warn of what cannot be estimated."""
    name, spec = chosen.name, chosen.spec
    if how.kind == "calibrated":
        if name == "kappa":
            raise TableError(
                "Calibrated intervals are for measures of departure. Use interval='wald' for kappa."
            )
        check_simulable(9 if spec.collapsed else len(table.scale) ** len(table.variables))
    warn_if_unusable(table, inference=how.kind is not None)
    extra = None if compared and spec.extra is _wald_test else spec.extra
    differences = compared and table.sample.has_design
    with progress(name, len(table.groups) * chosen.rows) as bar:
        task = partial(
            _run, Estimation(chosen.measures, how, bar, spec.collapsed, differences), extra
        )
        columns = blanked(table, table.sample.map(task, 4 if spec.collapsed else 1))
    _warn_of_estimates(table, chosen, columns)
    if how.kind is not None:
        _warn_of_intervals(table, name, how.kind, columns)
    return columns


def measure(table: Table, name: str, how: Intervals, **options: Any) -> pd.DataFrame:
    """The result frame of a measure."""
    chosen = plan(table, name, **options)
    columns = estimate(table, chosen, how)
    if how.kind != "calibrated":
        columns |= wald_limits(table, columns, how.level)
    if "p_value" in columns:
        warn_of_untested(table, columns, "The Wald test")
    names = _tidy.MEASURE + chosen.spec.columns
    return _tidy.frame(
        table.groups, chosen.rows, names, columns | chosen.columns | described(table)
    )
