"""The tests of symmetry and of marginal homogeneity by name, and their result frames."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import _tidy
from .._errors import TableError, choose
from .._intake.table import Table
from .._stats.numerics.arrays import Columns, flat, stack_columns
from .._stats.numerics.views import View
from .._stats.sampling.samples import Sample, Task
from .._stats.tests import exact, homogeneity, symmetry
from .checks import blanked, checked_lams, described, require_shape, unexplained, warn_if_unusable
from .models import test_columns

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


def warn_of_untested(table: Table, columns: Columns, what: str) -> None:
    """Say why a Wald test has no p-value."""
    untested, crowded = (
        unexplained(table, columns["p_value"]),
        columns["dof"] > table.sample.design_dof,
    )
    if untested.any():
        table.groups.warn(
            untested & crowded, f"{what} is NaN", _too_few_dof(table, columns["dof"].max())
        )
        why = (
            "some contrast has no estimated variance, as with few observations or "
            "PSUs. Use method='lr'."
        )
        table.groups.warn(untested & ~crowded, f"{what} is NaN", why)


def _side_by_side(tasks: Sequence[Task], sample: Sample) -> Columns:
    return stack_columns(
        [{k: v[:, None] for k, v in task(sample).items()} for task in tasks], axis=1
    )


def _run(table: Table, method: str, tasks: Sequence[Task]) -> Columns:
    warn_if_unusable(table)
    columns = blanked(table, table.sample.map(partial(_side_by_side, tasks)))
    if (fewest := columns["dof"][~table.empty].min()) > table.sample.design_dof:
        raise TableError(f"The test cannot be done: {_too_few_dof(table, fewest)}")
    warn_of_untested(table, columns, f"The {method} test")
    return columns


def _exact(sample: Sample) -> Columns:
    counts = flat(sample.sums(View.CELLS))
    if (np.abs(counts - np.rint(counts))[np.isfinite(sample.n)] > 1e-6).any():
        raise TableError(
            "The exact test needs whole counts, and with this n= the cells are not whole. Use the "
            "counts themselves, or another method."
        )
    return exact.exact_symmetry(sample)


def symmetry_test(table: Table, method: str | None, lam: Any = None) -> pd.DataFrame:
    """The result frame of a test of symmetry."""
    method = _method(table, method, _SYMMETRY, "wald")
    require_shape(table, "symmetry_test (unlike fit('S'))", square=True)
    if lam is not None and method != "power":
        raise TableError("lam= only applies with method='power'. Pass that too, or drop lam=.")
    lams = checked_lams(2 / 3 if lam is None else lam) if method == "power" else [np.nan]
    if method == "lr" and table.sample.has_design:
        columns = test_columns(table, "S")
    elif method in ("lr", "power"):
        tasks = [partial(symmetry.power_divergence, lam=x) for x in np.nan_to_num(lams)]
        columns = _run(table, method, tasks)
    else:
        task = {"bowker": symmetry.bowker, "wald": symmetry.wald, "exact": _exact}[method]
        columns = _run(table, method, [task])
    values = columns | described(table) | {"test": method, "lam": np.array(lams)}
    if method == "exact":
        values["test"] = _tidy.Labels(
            ["exact", "exact (Monte Carlo)"], columns["simulated"].astype(int)
        )
    return _tidy.frame(table.groups, len(lams), (*_tidy.TEST, "lam"), values)


def homogeneity_test(table: Table, method: str | None, scores: Any = None) -> pd.DataFrame:
    """The result frame of a test of marginal homogeneity."""
    method, order = _method(table, method, _HOMOGENEITY, "bhapkar"), None
    if scores is not None and method != "trend":
        raise TableError(
            "scores= only applies with method='trend'. Pass that too, or drop scores=."
        )
    if method == "lr":
        columns = test_columns(table, "MH")
    elif method == "trend":
        order = table.scale.order("homogeneity_test(method='trend')")
        columns = _run(
            table, method, [partial(homogeneity.trend, scores=table.scale.scores(scores))]
        )
    else:
        task = homogeneity.bhapkar if method == "bhapkar" else homogeneity.stuart_maxwell
        columns = _run(table, method, [task])
    values = columns | described(table) | {"test": method, "order": order}
    return _tidy.frame(table.groups, 1, (*_tidy.TEST, "order"), values)
