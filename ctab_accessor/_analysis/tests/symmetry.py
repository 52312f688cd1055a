"""The tests of symmetry by name."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ... import _tidy
from ..._data.table import Table
from ..._errors import TableError, choose
from ..._inference import exact, symmetry
from ..._inference.hypothesis import Outcome, chi2_test
from ..._inference.resampling import Draws, Resampler, whole
from ..._numerics.arrays import Floats, Mask, flat, ratio, side_by_side
from ..._numerics.distributions import z_tail
from ..._numerics.mirror_sets import mirror_sets, symmetrised
from ..._numerics.views import View
from ..._progress import Progress
from ..._variance.samples import Sample
from ..checks import checked_lams, require_shape
from ..finishing import blanked, described, warn_if_unusable
from ..models.results import likelihood_ratio
from .running import chosen_method, run_tests

_METHODS = {name: name for name in ("bowker", "lr", "wald", "power", "exact", "midp", "mcnemar")}
_DEGREES = {"bowker": 1.0, "mcnemar": 1.0, "lr": 0.0, "wald": None}
_SIGNS = {"two-sided": 0, "greater": 1, "less": -1}
_USE_EXACT = "Use method='exact', or pass simulate=True."


def _symmetry(lam: float | None, sample: Sample, by: Resampler | None) -> Outcome:
    """A power divergence, or for None the Wald test, which orders tables as Bowker's does."""
    outcome = symmetry.wald(sample) if lam is None else symmetry.power_divergence(sample, lam)
    if by is None:
        return outcome
    tables, r = sample.sums(View.CELLS), sample.n_categories
    whole(tables[np.isfinite(sample.n)])

    def statistic(cells: Floats) -> Floats:
        return symmetry.divergence(cells.reshape(-1, r, r), 1.0 if lam is None else lam)

    point, sets = flat(symmetrised(tables)), mirror_sets(r, 2)
    p_value = by.within_sets(sample, point, sets, statistic(tables), statistic)
    return outcome._replace(p_value=p_value, doubt=None)


def _moves(sample: Sample) -> tuple[Floats, Floats]:
    """The moves up and down in tables of two categories, as columns."""
    counts = sample.counts()
    return counts[:, :1, 1], counts[:, 1:, 0]


def _corrected(sample: Sample, by: Resampler | None) -> Outcome:
    """McNemar's test with Edwards' correction, which keeps it near the exact test at any size."""
    up, down = (x[:, 0] for x in _moves(sample))
    statistic = ratio(np.maximum(np.abs(up - down) - 1, 0) ** 2, up + down)
    return chi2_test(statistic, (up + down > 0).astype(np.intp), None)


def _exact(table: Table, *, mid: bool) -> tuple[Outcome, Mask]:
    warn_if_unusable(table)
    with Progress("Exact test", len(table.groups)) as bar:

        def test(sample: Sample) -> tuple[Outcome, Mask]:
            whole(sample.sums(View.CELLS)[np.isfinite(sample.n)])
            return side_by_side([exact.exact_symmetry(sample, bar, mid=mid)])

        outcome, simulated = table.sample.map(test)
    return blanked(table, outcome), simulated


def _one_sided(
    table: Table, outcome: Outcome, sign: int, method: str, *, correction: bool
) -> Floats:
    """The p-value against more moves up, or with a negative sign down."""
    ahead, behind = table.sample.map(_moves)[::sign]
    if method in ("exact", "midp"):
        total = np.rint(ahead + behind)
        p_value = exact.binomial_tail(np.rint(behind), total, mid=method == "midp")
    elif correction:
        z = ratio(ahead - behind - 1, np.sqrt(ahead + behind))
        p_value = np.where(z > 0, z_tail(z, np.inf) / 2, 1 - z_tail(z, np.inf) / 2)
    else:
        p_value = np.where(ahead > behind, outcome.p_value / 2, 1 - outcome.p_value / 2)
    return np.asarray(np.where(outcome.dof > 0, p_value, 1.0) + 0 * outcome.p_value)


def _check_two_categories(table: Table, method: str, correction: bool, draws: Draws | None) -> None:
    option = "correction=" if correction else "alternative="
    if len(table.scale) > 2:
        raise TableError(
            f"{option} applies to two categories, and this table has {len(table.scale)}. Drop it. "
            "For a direction on a longer scale, use change()."
        )
    if correction and method not in ("bowker", "mcnemar"):
        raise TableError("correction= only applies to method='mcnemar'. Pass that, or drop it.")
    if draws is not None:
        raise TableError(f"With {option}, use method='exact' in place of simulate=True.")


def symmetry_test(
    table: Table,
    method: str | None,
    lam: Any = None,
    draws: Draws | None = None,
    *,
    correction: bool = False,
    alternative: str = "two-sided",
) -> pd.DataFrame:
    """The result frame of a test of symmetry."""
    method, sign = (
        chosen_method(table, method, _METHODS, "wald"),
        choose("alternative", alternative, _SIGNS),
    )
    require_shape(table, "symmetry_test (unlike fit('S'))", square=True)
    if lam is not None and method != "power":
        raise TableError("lam= only applies with method='power'. Pass that too, or drop lam=.")
    if sign or correction:
        _check_two_categories(table, method, correction, draws)
    order = table.scale.order(f"alternative={alternative!r}") if sign else None
    lams = checked_lams(2 / 3 if lam is None else lam) if method == "power" else [np.nan]
    name: str | _tidy.Labels = method
    simulated: Mask | bool = draws is not None
    if method == "lr" and table.sample.has_design:
        outcome = likelihood_ratio(table, "S", draws)
    elif method in ("exact", "midp"):
        outcome, simulated = _exact(table, mid=method == "midp")
        name = _tidy.Labels([method, f"{method} (Monte Carlo)"], np.asarray(simulated, int))
    elif correction:
        outcome = run_tests(table, method, [_corrected], None)
    else:
        degrees = lams if method == "power" else [_DEGREES[method]]
        outcome = run_tests(
            table, method, [partial(_symmetry, x) for x in degrees], draws, _USE_EXACT
        )
    if sign:
        outcome = outcome._replace(
            p_value=_one_sided(table, outcome, sign, method, correction=correction)
        )
    values = {"test": name, "lam": np.array(lams), "simulated": simulated, "order": order}
    columns = (*_tidy.TEST, "lam", "simulated", "order")
    return _tidy.frame(
        table.groups, len(lams), columns, outcome._asdict() | described(table) | values
    )
