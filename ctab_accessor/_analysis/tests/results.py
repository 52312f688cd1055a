"""The tests of symmetry and of marginal homogeneity by name, and their result frames."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ... import _tidy
from ..._errors import TableError, choose
from ..._intake.table import Table
from ..._stats.numerics.arrays import Mask, flat
from ..._stats.numerics.results import side_by_side
from ..._stats.numerics.views import View
from ..._stats.sampling.samples import Sample
from ..._stats.tests import exact, homogeneity, symmetry
from ..._stats.tests.outcome import Outcome
from ..checks import checked_lams, require_shape
from ..finishing import blanked, described, unexplained, warn_if_unusable
from ..models.results import likelihood_ratio

_SYMMETRY = {name: name for name in ("bowker", "lr", "wald", "power", "exact")}
_HOMOGENEITY = {name: name for name in ("stuart_maxwell", "bhapkar", "lr", "trend")}
_DESIGN_BASED = {"wald", "bhapkar", "lr", "trend"}


def _method(table: Table, method: str | None, choices: dict[str, str], wald: str) -> str:
    """The method's name: by default the first, or the Wald test under a design."""
    if method is None:
        return wald if table.sample.has_design else next(iter(choices))
    if choose("method", method, choices) not in _DESIGN_BASED and table.sample.has_design:
        raise TableError(
            f"method={method!r} assumes simple random sampling and has no design-based form here. "
            f"Use method={wald!r} or 'lr'."
        )
    return method


def _too_few_dof(table: Table, dof: int) -> str:
    return (
        f"too few design degrees of freedom ({table.sample.design_dof:g}) for a Wald test of {dof} "
        "constraints. Merge categories, or use method='lr'."
    )


def warn_of_untested(table: Table, outcome: Outcome, what: str) -> None:
    """Say why a Wald test has no p-value."""
    untested, crowded = (
        unexplained(table, outcome.p_value),
        outcome.dof > table.sample.design_dof,
    )
    if untested.any():
        table.groups.warn(
            untested & crowded, f"{what} is NaN", _too_few_dof(table, int(outcome.dof.max()))
        )
        why = (
            "some contrast has no estimated variance, as with few observations or "
            "PSUs. Use method='lr'."
        )
        table.groups.warn(untested & ~crowded, f"{what} is NaN", why)


def _side_by_side(tasks: Sequence[Callable[[Sample], Outcome]], sample: Sample) -> Outcome:
    return side_by_side([task(sample) for task in tasks])


def _run(table: Table, method: str, tasks: Sequence[Callable[[Sample], Outcome]]) -> Outcome:
    warn_if_unusable(table)
    outcome = blanked(table, table.sample.map(partial(_side_by_side, tasks)))
    if (fewest := outcome.dof[~table.empty].min()) > table.sample.design_dof:
        raise TableError(f"The test cannot be done: {_too_few_dof(table, fewest)}")
    warn_of_untested(table, outcome, f"The {method} test")
    return outcome


def _exact(sample: Sample) -> tuple[Outcome, Mask]:
    counts = flat(sample.sums(View.CELLS))
    if (np.abs(counts - np.rint(counts))[np.isfinite(sample.n)] > 1e-6).any():
        raise TableError(
            "The exact test needs whole counts, and with this n= the cells are not whole. Use the "
            "counts themselves, or another method."
        )
    return side_by_side([exact.exact_symmetry(sample)])


def symmetry_test(table: Table, method: str | None, lam: Any = None) -> pd.DataFrame:
    """The result frame of a test of symmetry."""
    method = _method(table, method, _SYMMETRY, "wald")
    require_shape(table, "symmetry_test (unlike fit('S'))", square=True)
    if lam is not None and method != "power":
        raise TableError("lam= only applies with method='power'. Pass that too, or drop lam=.")
    lams = checked_lams(2 / 3 if lam is None else lam) if method == "power" else [np.nan]
    name: str | _tidy.Labels = method
    if method == "lr" and table.sample.has_design:
        outcome = likelihood_ratio(table, "S")
    elif method in ("lr", "power"):
        tasks = [partial(symmetry.power_divergence, lam=x) for x in np.nan_to_num(lams)]
        outcome = _run(table, method, tasks)
    elif method == "exact":
        warn_if_unusable(table)
        outcome, simulated = table.sample.map(_exact)
        outcome = blanked(table, outcome)
        name = _tidy.Labels(["exact", "exact (Monte Carlo)"], simulated.astype(int))
    else:
        outcome = _run(table, method, [symmetry.bowker if method == "bowker" else symmetry.wald])
    values = outcome._asdict() | described(table) | {"test": name, "lam": np.array(lams)}
    return _tidy.frame(table.groups, len(lams), (*_tidy.TEST, "lam"), values)


def homogeneity_test(table: Table, method: str | None, scores: Any = None) -> pd.DataFrame:
    """The result frame of a test of marginal homogeneity."""
    method, order = _method(table, method, _HOMOGENEITY, "bhapkar"), None
    if scores is not None and method != "trend":
        raise TableError(
            "scores= only applies with method='trend'. Pass that too, or drop scores=."
        )
    if method == "lr":
        outcome = likelihood_ratio(table, "MH")
    elif method == "trend":
        order = table.scale.order("homogeneity_test(method='trend')")
        outcome = _run(
            table, method, [partial(homogeneity.trend, scores=table.scale.scores(scores))]
        )
    else:
        task = homogeneity.bhapkar if method == "bhapkar" else homogeneity.stuart_maxwell
        outcome = _run(table, method, [task])
    values = outcome._asdict() | described(table) | {"test": method, "order": order}
    return _tidy.frame(table.groups, 1, (*_tidy.TEST, "order"), values)
