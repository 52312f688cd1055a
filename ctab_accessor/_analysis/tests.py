"""The tests of symmetry and of marginal homogeneity, by name."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .. import _tidy
from .._data.table import Table
from .._errors import TableError, choose
from .._inference import homogeneity, ranks
from .._inference.exact import binomial_tail, binomial_test, exact_symmetry
from .._inference.hypothesis import Outcome, chi2_test
from .._inference.resampling import Draws, Resampler, whole_counts
from .._inference.symmetry import divergence, power_divergence_test, wald_symmetry_test
from .._numerics.arrays import Floats, Mask, flat, ratio, side_by_side
from .._numerics.distributions import z_tail
from .._numerics.mirror_sets import mirror_sets, symmetrised
from .._options import checked_lams
from .._progress import Progress
from .._statistic import View
from .._variance.sample import Sample
from .common import (
    USE_SIMULATION,
    description_columns,
    map_tests,
    masked,
    resolve_simulation,
    too_few_dof,
    warn_of_unreliable,
    warn_of_untested,
    warn_of_unusable_groups,
)
from .models.results import likelihood_ratio
from .requirements import require_counts, require_shape, require_simple_sample

_WALD_TESTS = ("wald", "bhapkar", "trend")
"""The tests that need only estimates and their covariance, and so take any sample."""

_Test: TypeAlias = Callable[[Sample, Resampler | None], Outcome]


def _chosen_method(table: Table, method: str | None, choices: dict[str, str], wald: str) -> str:
    """Return the method's name: by default the first choice, or the Wald test under a design."""
    if method is None:
        return next(iter(choices)) if table.sample.variance.is_multinomial else wald
    if choose("method", method, choices) not in _WALD_TESTS:
        require_counts(table, f"method={method!r}", f"Use method={wald!r}.")
    if method not in (*_WALD_TESTS, "lr"):
        fix = f"Use method={wald!r} or 'lr'."
        if method in ("wilcoxon", "friedman"):
            fix = "Use method='trend', or change('rank_biserial')."
        require_simple_sample(table, f"method={method!r}", fix)
    return method


def _side_by_side(tests: Sequence[_Test], by: Resampler | None, sample: Sample) -> Outcome:
    return side_by_side([test(sample, by) for test in tests])


def _work(table: Table, method: str) -> float:
    """Return about how many numbers one simulated table takes."""
    t = len(table.variables)
    r = len(table.scale)
    n = float(table.sample.n.max())
    if t == 2 and method != "friedman":
        return r * r
    return n * t * r if method in ("bhapkar", "friedman") else t * min(r ** min(t, 40), n)


def _run_tests(
    table: Table,
    method: str,
    tests: Sequence[_Test],
    draws: Draws | None,
    fix: str = USE_SIMULATION,
) -> Outcome:
    """Run some tests side by side, and warn of those that fail or cannot be trusted."""
    warn_of_unusable_groups(table)
    task = partial(_side_by_side, tests)
    draws = resolve_simulation(table, draws, len(tests) * _work(table, method))
    outcome = masked(table, map_tests(table, f"The {method} test", task, draws, len(tests)))
    crowded = outcome.dof > table.sample.domains.dof[:, None]
    usable = ~table.without_inference
    if usable.any() and crowded[usable].all():
        why, advice = too_few_dof(table, int(outcome.dof[usable].min()), crowded)
        raise TableError(f"The test cannot be done: {why} {advice}")
    warn_of_untested(table, outcome, f"The {method} test")
    if outcome.sparseness is not None:
        warn_of_unreliable(
            table,
            outcome.sparseness.unreliable & ~np.isnan(outcome.p_value),
            f"the {method} test",
            fix,
        )
    return outcome


_SYMMETRY_TESTS = {
    name: name for name in ("bowker", "lr", "wald", "power", "exact", "midp", "mcnemar")
}
_DEGREES = {"bowker": 1.0, "mcnemar": 1.0, "lr": 0.0, "wald": None}
SIGNS = {"two-sided": 0, "greater": 1, "less": -1}
_USE_EXACT = "Use symmetry_test with method='exact', or with simulate=True."


def _retested(
    sample: Sample,
    outcome: Outcome,
    by: Resampler | None,
    simulate: Callable[[Resampler, Sample], Floats],
) -> Outcome:
    """Simulate p-values. Left to us, a 2×2 table gets what that would tend to: the exact one."""
    if by is None:
        return outcome
    if by.draws.if_sparse and sample.n_variables == sample.n_categories == 2:
        return by.retest(sample, outcome, lambda x: binomial_test(*np.rint(_moves(x)))[:, 0])
    return by.retest(sample, outcome, partial(simulate, by))


def _under_symmetry(statistic: Callable[[Floats], Floats], by: Resampler, sample: Sample) -> Floats:
    """Simulate a statistic of the cells, with each mirror pair's total split at random."""
    tables = sample.sums(View.CELLS)
    whole_counts(tables[np.isfinite(sample.n)])
    sets = mirror_sets(sample.n_categories, 2)
    return by.within_sets(sample, flat(symmetrised(tables)), sets, statistic(tables), statistic)


def _symmetry(lam: float | None, sample: Sample, by: Resampler | None) -> Outcome:
    """The power-divergence test of degree `lam` or, for None, the Wald test."""
    outcome = wald_symmetry_test(sample) if lam is None else power_divergence_test(sample, lam)
    r = sample.n_categories

    def statistic(cells: Floats) -> Floats:
        # The Wald statistic rises with Bowker's. Infinite statistics tie.
        return divergence(cells.reshape(-1, r, r), 1.0 if lam is None else lam).clip(max=1e300)

    return _retested(sample, outcome, by, partial(_under_symmetry, statistic))


def wald_test_of(table: Table, draws: Draws | None) -> dict[str, Any]:
    """Return the columns of the Wald test of symmetry that accompanies a measure."""
    draws = resolve_simulation(table, draws, _work(table, "wald"))
    task = partial(_side_by_side, [partial(_symmetry, None)])
    test = masked(table, map_tests(table, "The Wald test", task, draws, 1))
    warn_of_untested(table, test, "The Wald test")
    if test.sparseness is not None:
        fix = "Use symmetry_test('exact')."
        warn_of_unreliable(table, test.sparseness.misleading, "the Wald test", fix)
    return test.columns()


def _moves(sample: Sample) -> tuple[Floats, Floats]:
    """Return the moves up and the moves down in 2×2 tables, as columns."""
    counts = sample.counts()
    return counts[:, :1, 1], counts[:, 1:, 0]


def _corrected(sample: Sample, by: Resampler | None) -> Outcome:
    """McNemar's test with Edwards' correction, which keeps it near the exact test at any size."""
    up, down = (x[:, 0] for x in _moves(sample))
    statistic = ratio(np.maximum(np.abs(up - down) - 1, 0) ** 2, up + down)
    return chi2_test(statistic, (up + down > 0).astype(np.intp), None)


def _exact(table: Table, *, mid: bool) -> tuple[Outcome, Mask]:
    warn_of_unusable_groups(table)
    with Progress("Exact test", len(table.groups)) as bar:

        def test(sample: Sample) -> tuple[Outcome, Mask]:
            whole_counts(sample.sums(View.CELLS)[np.isfinite(sample.n)])
            return side_by_side([exact_symmetry(sample, bar, mid=mid)])

        outcome, simulated = table.sample.map(test)
    return masked(table, outcome), simulated


def _one_sided(
    table: Table, outcome: Outcome, sign: int, method: str, *, correction: bool
) -> Floats:
    """Return the p-value against more moves up or, for a negative `sign`, more moves down."""
    ahead, behind = table.sample.map(_moves)[::sign]
    exact = binomial_tail(np.rint(behind), np.rint(ahead + behind), mid=method == "midp")
    if method in ("exact", "midp"):
        p_value = exact
    elif correction:
        z = ratio(ahead - behind - 1, np.sqrt(ahead + behind))
        p_value = np.where(z > 0, z_tail(z, np.inf) / 2, 1 - z_tail(z, np.inf) / 2)
    else:
        p_value = np.where(ahead > behind, outcome.p_value / 2, 1 - outcome.p_value / 2)
        p_value = np.where(outcome.columns()["simulated"], exact, p_value)
    return np.where(np.isnan(outcome.p_value), np.nan, np.where(outcome.dof > 0, p_value, 1.0))


def _check_two_categories(table: Table, method: str, correction: bool, draws: Draws | None) -> None:
    option = "correction=" if correction else "alternative="
    if len(table.scale) > 2:
        raise TableError(
            f"{option} applies to two categories, and this table has {len(table.scale)}. Drop it. "
            "For a direction on a longer scale, use change()."
        )
    if correction and method not in ("bowker", "mcnemar"):
        raise TableError("correction= only applies to method='mcnemar'. Pass that, or drop it.")
    if draws is not None and not draws.if_sparse:
        raise TableError(f"With {option}, use method='exact' in place of simulate=True.")


def _two_sided(
    table: Table, method: str, lams: Sequence[float], draws: Draws | None, *, correction: bool
) -> Outcome:
    """Run the test of symmetry that a method names. `lams` are the degrees of "power"."""
    if method == "lr" and table.sample.has_design:
        return likelihood_ratio(table, "S", draws)
    if method in ("exact", "midp"):
        outcome, is_simulated = _exact(table, mid=method == "midp")
        return outcome._replace(simulated=is_simulated)
    if correction:
        return _run_tests(table, method, [_corrected], None)
    degrees = lams if method == "power" else [_DEGREES[method]]
    return _run_tests(table, method, [partial(_symmetry, x) for x in degrees], draws, _USE_EXACT)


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
    method = _chosen_method(table, method, _SYMMETRY_TESTS, "wald")
    sign = choose("alternative", alternative, SIGNS)
    require_shape(table, "symmetry_test (unlike fit('S'))", square=True)
    if lam is not None and method != "power":
        raise TableError("lam= only applies with method='power'. Pass that too, or drop lam=.")
    if sign or correction:
        _check_two_categories(table, method, correction, draws)
    order = table.scale.order(f"alternative={alternative!r}") if sign else None
    lams = checked_lams(2 / 3 if lam is None else lam, -np.inf) if method == "power" else [np.nan]
    outcome = _two_sided(table, method, lams, draws, correction=correction)
    name: str | _tidy.Labels = method
    if method in ("exact", "midp"):
        name = _tidy.Labels([method, f"{method} (Monte Carlo)"], np.asarray(outcome.simulated, int))
    if sign:
        outcome = outcome._replace(
            p_value=_one_sided(table, outcome, sign, method, correction=correction)
        )
    values = {"test": name, "lam": np.array(lams), "order": order}
    columns = (*_tidy.TEST, "lam", "simulated", "order")
    return _tidy.frame(
        table.groups,
        len(lams),
        columns,
        outcome.columns() | description_columns(table.scope) | values,
    )


_HOMOGENEITY_TESTS = {
    name: name for name in ("stuart_maxwell", "bhapkar", "lr", "trend", "wilcoxon", "friedman")
}
_AMPLE = 10
"""With fewer respondents for each degree of freedom, the skewness that random signs ignore makes a
statistic with its own covariance reject too often."""


def _homogeneity(
    test: Callable[[Sample], homogeneity.MarginTest], sample: Sample, by: Resampler | None
) -> Outcome:
    def simulate(by: Resampler, some: Sample) -> Floats:
        outcome, score, of_rows = test(some)
        p_value = np.where(np.isnan(outcome.statistic), np.nan, by.signs(some, score))
        few = np.flatnonzero((some.n < _AMPLE * outcome.dof) & np.isfinite(p_value))
        if of_rows is not None and len(few):
            p_value[few] = by.shuffles(some, few, of_rows)
        return p_value

    return _retested(sample, test(sample).outcome, by, simulate)


def _wilcoxon(scores: Floats, sample: Sample, by: Resampler | None) -> Outcome:
    statistic = partial(ranks.wilcoxon_statistic, scores=scores)
    return _retested(
        sample, ranks.wilcoxon(sample, scores), by, partial(_under_symmetry, statistic)
    )


def _friedman(sample: Sample, by: Resampler | None) -> Outcome:
    def simulate(by: Resampler, some: Sample) -> Floats:
        return by.shuffles(some, np.arange(len(some.n)), ranks.friedman_statistic)

    return _retested(sample, ranks.friedman(sample), by, simulate)


def _rank_test(table: Table, method: str, scores: Any) -> _Test:
    if method == "friedman":
        return _friedman
    if len(table.variables) > 2:
        raise TableError(
            f"Wilcoxon's test is of two variables, and there are {len(table.variables)}. Use "
            "method='friedman', or pairwise('homogeneity_test', test='wilcoxon')."
        )
    return partial(_wilcoxon, table.scale.scores(scores, "Wilcoxon's test"))


def homogeneity_test(
    table: Table, method: str | None, scores: Any = None, draws: Draws | None = None
) -> pd.DataFrame:
    """The result frame of a test of marginal homogeneity."""
    require_shape(table, "homogeneity_test", square=False)
    method = _chosen_method(table, method, _HOMOGENEITY_TESTS, "bhapkar")
    order = None
    coding = None
    if scores is not None and method not in ("trend", "wilcoxon"):
        raise TableError(
            "scores= only applies with method='trend' or 'wilcoxon'. Pass one, or drop scores=."
        )
    test = homogeneity.bhapkar if method == "bhapkar" else homogeneity.stuart_maxwell
    if method == "trend":
        order = table.scale.order("homogeneity_test(method='trend')")
        coding = table.scale.scores(scores, "The trend test")
        test = partial(homogeneity.trend, scores=coding)
    if method in ("wilcoxon", "friedman"):
        order = table.scale.order(f"homogeneity_test(method={method!r})")
        outcome = _run_tests(table, method, [_rank_test(table, method, scores)], draws)
    elif method == "lr":
        outcome = likelihood_ratio(table, "MH", draws)
    elif table.has_gaps:
        outcome = _run_tests(
            table, method, [lambda x, _: homogeneity.of_available(x, coding)], None
        )
    else:
        fix = USE_SIMULATION
        if len(table.variables) > 2 and method != "bhapkar":
            fix = f"Or the variables correlate too unequally for it. {fix}"
        outcome = _run_tests(table, method, [partial(_homogeneity, test)], draws, fix)
    values = {"test": method, "order": order}
    columns = (*_tidy.TEST, "order", "simulated")
    return _tidy.frame(
        table.groups, 1, columns, outcome.columns() | description_columns(table.scope) | values
    )
