"""The tests of symmetry and of marginal homogeneity by name, and their result frames."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ... import _tidy
from ..._errors import TableError, choose
from ..._intake.table import Table
from ..._stats.numerics.arrays import Floats, Mask, flat
from ..._stats.numerics.draws import Draws
from ..._stats.numerics.mirror_sets import mirror_sets, symmetrised
from ..._stats.numerics.results import side_by_side
from ..._stats.numerics.views import View
from ..._stats.sampling.resampling import Resampler, whole
from ..._stats.sampling.samples import Sample
from ..._stats.tests import exact, homogeneity, symmetry
from ..._stats.tests.outcome import Outcome
from ..checks import checked_lams, require_shape
from ..finishing import blanked, described, unexplained, warn_if_unusable
from ..models.results import likelihood_ratio
from ..simulation import resampling, warn_of_rough

_SYMMETRY = {name: name for name in ("bowker", "lr", "wald", "power", "exact")}
_HOMOGENEITY = {name: name for name in ("stuart_maxwell", "bhapkar", "lr", "trend")}
_DEGREES = {"bowker": 1.0, "lr": 0.0, "wald": None}
_DESIGN_BASED = {"wald", "bhapkar", "lr", "trend"}

_Test: TypeAlias = Callable[[Sample, Resampler | None], Outcome]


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


def _side_by_side(tests: Sequence[_Test], by: Resampler | None, sample: Sample) -> Outcome:
    return side_by_side([test(sample, by) for test in tests])


def _run(
    table: Table,
    method: str,
    tests: Sequence[_Test],
    draws: Draws | None,
    fix: str = "Pass simulate=True.",
) -> Outcome:
    warn_if_unusable(table)
    with resampling(table, draws, len(tests)) as by:
        outcome = blanked(table, table.sample.map(partial(_side_by_side, tests, by)))
    if (fewest := outcome.dof[~table.empty].min()) > table.sample.design_dof:
        raise TableError(f"The test cannot be done: {_too_few_dof(table, fewest)}")
    warn_of_untested(table, outcome, f"The {method} test")
    if outcome.doubt is not None:
        warn_of_rough(
            table, outcome.doubt.rough & ~np.isnan(outcome.p_value), f"the {method} test", fix
        )
    return outcome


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


def _homogeneity(
    test: Callable[[Sample], homogeneity.Quadratic], sample: Sample, by: Resampler | None
) -> Outcome:
    outcome, score = test(sample)
    if by is None:
        return outcome
    return outcome._replace(p_value=by.signs(sample, score) + 0 * outcome.statistic, doubt=None)


def _exact(sample: Sample) -> tuple[Outcome, Mask]:
    whole(sample.sums(View.CELLS)[np.isfinite(sample.n)])
    return side_by_side([exact.exact_symmetry(sample)])


def symmetry_test(
    table: Table, method: str | None, lam: Any = None, draws: Draws | None = None
) -> pd.DataFrame:
    """The result frame of a test of symmetry."""
    method = _method(table, method, _SYMMETRY, "wald")
    require_shape(table, "symmetry_test (unlike fit('S'))", square=True)
    if lam is not None and method != "power":
        raise TableError("lam= only applies with method='power'. Pass that too, or drop lam=.")
    lams = checked_lams(2 / 3 if lam is None else lam) if method == "power" else [np.nan]
    name: str | _tidy.Labels = method
    simulated: Mask | bool = draws is not None
    if method == "lr" and table.sample.has_design:
        outcome = likelihood_ratio(table, "S", draws)
    elif method == "exact":
        warn_if_unusable(table)
        outcome, simulated = table.sample.map(_exact)
        outcome = blanked(table, outcome)
        name = _tidy.Labels(["exact", "exact (Monte Carlo)"], np.asarray(simulated, int))
    else:
        degrees = lams if method == "power" else [_DEGREES[method]]
        tests = [partial(_symmetry, degree) for degree in degrees]
        outcome = _run(table, method, tests, draws, "Use method='exact', or pass simulate=True.")
    values = {"test": name, "lam": np.array(lams), "simulated": simulated}
    columns = (*_tidy.TEST, "lam", "simulated")
    return _tidy.frame(
        table.groups, len(lams), columns, outcome._asdict() | described(table) | values
    )


def homogeneity_test(
    table: Table, method: str | None, scores: Any = None, draws: Draws | None = None
) -> pd.DataFrame:
    """The result frame of a test of marginal homogeneity."""
    method, order = _method(table, method, _HOMOGENEITY, "bhapkar"), None
    if scores is not None and method != "trend":
        raise TableError(
            "scores= only applies with method='trend'. Pass that too, or drop scores=."
        )
    if method == "lr":
        outcome = likelihood_ratio(table, "MH", draws)
    else:
        test = homogeneity.bhapkar if method == "bhapkar" else homogeneity.stuart_maxwell
        if method == "trend":
            order = table.scale.order("homogeneity_test(method='trend')")
            test = partial(homogeneity.trend, scores=table.scale.scores(scores))
        fix = "Pass simulate=True."
        if len(table.variables) > 2 and method != "bhapkar":
            fix = f"Or the variables correlate too unequally for it. {fix}"
        outcome = _run(table, method, [partial(_homogeneity, test)], draws, fix)
    values = {"test": method, "order": order, "simulated": draws is not None}
    columns = (*_tidy.TEST, "order", "simulated")
    return _tidy.frame(table.groups, 1, columns, outcome._asdict() | described(table) | values)
