"""The size of the next study, with a pilot table as the population.

A large-sample formula gives the size. Where it is cheap, the library's own test is then simulated
at that size, which is changed if the power is off by more than a few points.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _tidy
from .._data.pairs import answering
from .._data.source import Source, TableSource
from .._data.table import Groups, Table
from .._diagnostics import Cause, collected, deduplicated, warn, withheld
from .._errors import TableError, choose
from .._inference import power as formulas
from .._labels.axes import Axis
from .._labels.labels import as_list
from .._numerics.arrays import Floats, Mask, totals
from .._statistic import View
from .._storage.counts import Counts
from .._variance.multinomial import Multinomial
from .._variance.sample import Sample
from .catalogue import TEST_OPTIONS, Estimator, grouped_by_arm, refuse_options, resolved
from .tests import SIGNS

TESTS = ("symmetry_test", "homogeneity_test")

_NOMINAL_SIZE = 1e9
"""What a table of proportions is scaled to. No result depends on it."""

_MOST_SIMULATED = 3000
"""Past this size the formula holds."""

_MOST_CELLS = 1000
_MOST_ROWS = 30
"""The largest table, and the longest result for one table, whose power is simulated."""

_MOST_IN_BATCH = 300
"""The most rows to simulate over all groups."""

_CELLS_DRAWN = 200_000
"""About how many cells to draw in all, for the power at one size."""

_TOO_LOW = 0.015
_TOO_HIGH = 0.025
_TOO_HIGH_IF_SMALL = 0.08
_SMALL = 100
"""How far the simulated power may be from the target. A small study's power moves in steps."""

_MOST_RETESTED = 1500
"""How many of the sparse tables that were drawn get the simulated p-value that a user would."""

_EXACT = ("exact", "midp")


class Goal(NamedTuple):
    """What the next study is to reach."""

    target: str
    """Either "power" or "half_width"."""
    values: list[float]
    alpha: float

    @classmethod
    def of(cls, power: Any, half_width: Any, alpha: float) -> Goal:
        """Check the options."""
        if power is not None and half_width is not None:
            raise TableError("Pass power= or half_width=, not both.")
        if not (isinstance(alpha, Real) and 0 < alpha < 0.5):
            raise TableError(f"alpha must lie between 0 and 0.5, such as 0.05: got {alpha!r}.")
        if half_width is not None:
            return cls(
                "half_width",
                _positive("half_width", half_width, np.inf, "above 0, such as 0.05"),
                alpha,
            )
        powers = _positive(
            "power", 0.8 if power is None else power, 1, "between 0 and 1, such as 0.8"
        )
        if min(powers) <= alpha:
            raise TableError(f"power must be above alpha, which is {alpha:g}.")
        return cls("power", powers, alpha)


def _positive(name: str, given: Any, most: float, example: str) -> list[float]:
    values = as_list(given)
    if not values or not all(isinstance(x, Real) and 0 < float(x) < most for x in values):
        raise TableError(f"{name} must be {example}, or a list of such numbers: got {given!r}.")
    return [float(x) for x in values]


@dataclass(frozen=True)
class _Pilot(ABC):
    """The analysis of the pilot table, from which the sizes follow."""

    table: Table
    """Everyone in the pilot. Any groups that a row compares, such as arms, are on its last axes."""
    frame: pd.DataFrame
    groups: Groups
    """The groups of the frame."""
    goal: Goal
    options: Mapping[str, Any]

    @property
    def arms(self) -> int:
        """How many of the table's groups are behind each group of the frame."""
        return len(self.table.groups) // len(self.groups)

    @property
    def rows(self) -> int:
        """The number of the frame's rows in each group."""
        return len(self.frame) // len(self.groups)

    @property
    def size(self) -> Floats:
        """The subjects behind each row, in all arms together."""
        return np.asarray(self.table.sample.n.reshape(-1, self.arms).sum(axis=1).repeat(self.rows))

    @abstractmethod
    def by_formula(self, value: float) -> Floats:
        """Return each row's unrounded size, for one value of the goal."""

    @abstractmethod
    def rejection_rate(self, tables: Floats, row: int) -> float:
        """Return the share of samples, shaped (samples, arms, ...), in which a row rejects."""

    @property
    def can_be_simulated(self) -> bool:
        """Whether the pilot is a small table of a simple random sample."""
        sample = self.table.sample
        cells = self.arms * len(self.table.scale) ** len(self.table.variables)
        return cells <= _MOST_CELLS and self.rows <= _MOST_ROWS and sample.variance.is_multinomial

    @property
    def _is_complete(self) -> Mask:
        """Whether everyone behind each row gave every answer."""
        sample = self.table.sample
        of_groups = np.isclose(totals(sample.sums(View.CELLS)), sample.mass)
        return np.asarray(of_groups.reshape(-1, self.arms).all(axis=1).repeat(self.rows))

    def _as_source(self, tables: Floats) -> Source:
        """Return simulated samples as the groups of one table."""
        arm_axes = self.table.groups.axes[-1:] if self.arms > 1 else ()
        groups = Groups((Axis("<sample>", pd.RangeIndex(len(tables))), *arm_axes))
        tables = tables.reshape(-1, *tables.shape[2:])
        sample = Sample(Counts(tables, totals(tables)), Multinomial())
        return TableSource(Table(sample, self.table.variables, self.table.scale, groups))

    def _power_at(self, row: int, n: int) -> float:
        """Simulate the power of one row's test in samples of n."""
        population = self.table.sample.sums(View.CELLS)[row // self.rows * self.arms :][: self.arms]
        draws = int(np.clip(_CELLS_DRAWN / population.size, 2000, 20_000))
        shares = population.ravel() / population.sum()
        tables = np.random.default_rng(n).multinomial(n, shares, draws) * 1.0
        return self.rejection_rate(tables.reshape(-1, *population.shape), row % self.rows)

    def _by_simulation(self, row: int, n: int, power: float) -> int:
        """Return n if its simulated power is near the target, or else a size that reaches that."""
        simulated = self._power_at(row, n)
        if -_TOO_LOW <= simulated - power <= (_TOO_HIGH_IF_SMALL if n < _SMALL else _TOO_HIGH):
            return n
        sizes = range(n + 1, 3 * n + 50) if simulated < power else range(n // 4 + 1, n)
        return sizes.start + bisect_left(sizes, True, key=lambda x: self._power_at(row, x) >= power)

    def sizes(self, value: float) -> Floats:
        """Return each row's size: the formula's, unless its simulated power is too far off."""
        sizes: Floats = np.ceil(self.by_formula(value) - 1e-9)
        if self.goal.target != "power" or not self.can_be_simulated:
            return sizes
        small = np.flatnonzero((sizes <= _MOST_SIMULATED) & self._is_complete).tolist()
        if len(small) > _MOST_IN_BATCH:
            warn(
                Cause.INFERENCE,
                f"These sizes come from the large-sample formula alone, since {len(small):,} are "
                "too many to check by simulation. A table on its own is checked, and may get "
                "another size.",
                f"Pass fewer groups at a time, for a result of at most {_MOST_IN_BATCH} rows.",
            )
            return sizes
        for row in small:
            sizes[row] = self._by_simulation(row, int(sizes[row]), value)
        return sizes


@dataclass(frozen=True)
class _OfEstimates(_Pilot):
    """The pilot of an analysis that estimates something."""

    analysis: Estimator
    null: Floats
    """The null value of each row of a group."""

    @property
    def can_be_simulated(self) -> bool:
        is_of_counts = self.analysis.can_be_simulated and self.options.get("covariates") is None
        return is_of_counts and super().can_be_simulated

    def by_formula(self, value: float) -> Floats:
        variance = np.asarray(self.frame["std_error"] ** 2 * self.size)
        variance = np.where(variance > 0, variance, np.nan)
        if self.goal.target == "half_width":
            return formulas.normal_size(variance, np.array(value), self.goal.alpha, 0.5)
        effect = self.frame["estimate"].to_numpy() - np.tile(self.null, len(self.groups))
        effect = np.where(np.abs(effect) > 1e-12, effect, 0.0)
        return formulas.normal_size(variance, effect, self.goal.alpha, value)

    def rejection_rate(self, tables: Floats, row: int) -> float:
        level = 1 - self.goal.alpha
        with collected():
            result = self.analysis(self._as_source(tables), confidence_level=level, **self.options)
        low, high, _ = result.inference.limits.at(level)
        rejects = (low.ravel() > self.null[row]) | (high.ravel() < self.null[row])
        return float(rejects[row :: self.rows].mean())


@dataclass(frozen=True)
class _OfTest(_Pilot):
    """The pilot of a chi-squared test, or of McNemar's."""

    run: Callable[..., pd.DataFrame]

    @property
    def can_be_simulated(self) -> bool:
        return self.options.get("method") not in _EXACT and super().can_be_simulated

    def by_formula(self, value: float) -> Floats:
        sample = self.table.sample
        method = self.options.get("method")
        side = choose("alternative", self.options.get("alternative", "two-sided"), SIGNS)
        alpha = self.goal.alpha * (1 + abs(side))
        noncentrality = self.frame["statistic"].to_numpy() / self.size
        noncentrality = np.where(noncentrality > 1e-20, noncentrality, 0.0)
        sizes = formulas.chi2_size(noncentrality, self.frame["dof"].to_numpy(float), alpha, value)
        if not sample.n_variables == sample.n_categories == 2:
            return sizes
        shares = sample.shares(View.CELLS).repeat(self.rows, axis=0)
        up = shares[:, 0, 1]
        down = shares[:, 1, 0]
        if method in _EXACT:
            size_of = partial(
                formulas.exact_mcnemar_size, alpha=alpha, power=value, mid=method == "midp"
            )
            sizes = np.array(list(map(size_of, up, down)))
        elif sample.variance.is_multinomial and not self.table.has_gaps:
            sizes = formulas.mcnemar_size(up, down, alpha, value)
        return np.where(side * (up - down) < 0, np.nan, sizes)

    def _p_values(self, tables: Floats, row: int, **options: Any) -> Floats:
        frame = self.run(self._as_source(tables), **{**self.options, **options})
        return frame["p_value"].to_numpy()[row :: self.rows]

    def rejection_rate(self, tables: Floats, row: int) -> float:
        with collected() as diagnostics:
            rejects = self._p_values(tables, row) < self.goal.alpha
            # A batch keeps its chi-squared p-values, where one sparse table gets a simulated one.
            sparse = [k for x in diagnostics if x.cause is Cause.SPARSE_TEST for k in x.groups]
            if not sparse or self.options.get("simulate") is False:
                return float(rejects.mean())
            alone: dict[str, Any] = {"simulate": True, "n_resamples": 399, "rng": 0}
            if self.options.get("correction") or "alternative" in self.options:
                alone = {"method": "exact", "correction": False}
            retested = self._p_values(tables[sparse[:_MOST_RETESTED]], row, **alone)
        rate = (retested <= self.goal.alpha).mean()
        return float((np.delete(rejects, sparse).sum() + len(sparse) * rate) / len(tables))


def _sized(source: Source) -> tuple[Source, Table]:
    """Return the source, with a nominal sample size if it has none, and all who answered."""
    table = source.available(source.variables)
    if table.is_sized:
        return source, replace(table, sample=table.sample.transform(answering))
    tables = _NOMINAL_SIZE * table.sample.shares(View.CELLS)
    table = replace(table, sample=Sample(Counts(tables, totals(tables)), Multinomial()))
    return TableSource(table), table


def _frame(pilot: _Pilot, name: str, shown_as: str | None = None) -> pd.DataFrame:
    """Return a row for each row of the pilot's analysis, and each value of the goal."""
    target, values, alpha = pilot.goal
    sizes = list(map(pilot.sizes, values))
    why = "this table shows no effect, or no variation, so no sample would be enough."
    advice = (
        "Give a table with the smallest effect that matters, and no empty cell that could occur."
    )
    if np.isnan(sizes).all():
        raise TableError(f"There is no sample size for {name}: {why} {advice}")
    if np.isnan(sizes).any():
        warn(Cause.INFERENCE, f"Some rows have no sample size: there, {why}", advice)
    groups = pilot.groups.names
    analysed = pilot.frame.iloc[:, len(groups) :].rename(columns={"test": "measure"})
    labels = analysed[[x for x in analysed if x in _tidy.ROW_LABELS]].assign(
        measure=shown_as or analysed.get("measure", name),
        lam=analysed.get("lam", np.nan),
        estimate=analysed.get("estimate", np.nan),
    )
    goals: dict[str, Any] = {
        "power": np.nan,
        "half_width": np.nan,
        target: np.tile(values, len(labels)),
    }
    _tidy.check_names([*groups, *labels.columns, *goals, "alpha", "n_required"])
    rows = pd.concat([pilot.frame[groups], labels], axis=1)
    rows = rows.take(np.arange(len(rows)).repeat(len(values))).reset_index(drop=True)
    return rows.assign(**goals, alpha=float(alpha), n_required=np.ravel(sizes, order="F"))


def size_for_estimates(
    source: Source, measure: Any, goal: Goal, options: Mapping[str, Any]
) -> pd.DataFrame:
    """Return the sample sizes for anything that `compare` can name."""
    refuse_options(options, (*TEST_OPTIONS, "confidence_level"), "sample_size")
    analysis, options = resolved(measure, options, TESTS, "analysis")
    plain = {key: value for key, value in options.items() if key != "interval"}
    with deduplicated(), withheld(Cause.INFERENCE, Cause.SPARSE_TEST):
        source, table = _sized(grouped_by_arm(source, options))
        result = analysis.with_interval(source, "wald", **plain).without_tests()
    if goal.target == "power" and result.null is None:
        raise TableError(f"{analysis.name} has no test, and so no power. Pass half_width=.")
    if goal.target == "half_width" and options.get("interval") not in (None, "auto", "wald"):
        raise TableError("half_width= is that of the large-sample interval. Drop interval=.")
    frame = result.frame()
    groups = result.scope.outer_groups
    null = np.resize(np.array(result.null, float), len(frame) // len(groups))
    return _frame(_OfEstimates(table, frame, groups, goal, options, analysis, null), analysis.name)


def size_for_test(
    source: Source,
    name: str,
    run: Callable[..., pd.DataFrame],
    goal: Goal,
    options: Mapping[str, Any],
) -> pd.DataFrame:
    """Return the sample sizes for one of the `TESTS`, which `run` performs on a source."""
    if goal.target == "half_width":
        raise TableError(
            f"{name} has no interval. Pass power=, or name a measure such as 'net_shift'."
        )
    is_exact = options.get("method") in _EXACT
    chi_squared = {**options, "simulate": False}
    if is_exact:
        chi_squared["method"] = "bowker"
    elif options.get("correction"):
        chi_squared["correction"] = False
    with deduplicated(), withheld(Cause.INFERENCE, Cause.SPARSE_TEST):
        source, table = _sized(source)
        frame = run(source, **chi_squared)
    pilot = _OfTest(table, frame, table.groups, goal, options, run)
    return _frame(pilot, name, options["method"] if is_exact else None)
