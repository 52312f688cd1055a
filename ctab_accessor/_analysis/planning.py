"""The size of the next study, with a pilot table as the population.

A large-sample formula gives the size. Where it is cheap, the library's own test is then simulated
at that size, which is changed if the power is off by more than a few points.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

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
from .._numerics.arrays import Floats, Indices, totals
from .._statistic import View
from .._storage.counts import Counts
from .._variance.multinomial import Multinomial
from .._variance.sample import Sample

Run: TypeAlias = Callable[..., pd.DataFrame]
"""Runs the analysis on a source, with any further options."""

TESTS = ("symmetry_test", "homogeneity_test")
_NOMINAL_SIZE = 1e9
"""What a table of proportions is scaled to. No result depends on it."""
_MOST_SIMULATED = 3000
"""Past this size the formula holds."""
_MOST_CELLS = 1000
_MOST_ROWS = 30
_CELLS_DRAWN = 200_000
_TOO_LOW = 0.015
_TOO_HIGH = 0.025
_TOO_HIGH_IF_SMALL = 0.08
_SMALL = 100
"""How far the simulated power may be from the target. A small study's power moves in steps."""
_MOST_RETESTED = 1500
_SIMULATED = {"simulate": True, "n_resamples": 399, "rng": 0}
_RESULTS = ("statistic", "dof", "p_value", "p_adjusted", "corrected", "interval", "simulated", "n")
_NOT_LABELS = (
    *_tidy.INTERVAL,
    *_RESULTS,
    "share_1",
    "share_2",
    "lam",
    "order",
    "weights",
    "adjusted_for",
)


def _targets(power: Any, half_width: Any) -> tuple[str, list[float]]:
    if power is not None and half_width is not None:
        raise TableError("Pass power= or half_width=, not both.")
    name, given = (
        ("half_width", half_width)
        if half_width is not None
        else ("power", 0.8 if power is None else power)
    )
    values = as_list(given)
    most = 1 if name == "power" else np.inf
    if not values or not all(isinstance(x, Real) and 0 < float(x) < most for x in values):
        example = "between 0 and 1, such as 0.8" if name == "power" else "above 0, such as 0.05"
        raise TableError(f"{name} must be {example}, or a list of such numbers: got {given!r}.")
    return name, [float(x) for x in values]


def _null(frame: pd.DataFrame) -> Floats:
    """Return each row's value under the null hypothesis."""
    return 0.5 * (frame.get("measure", pd.Series("", frame.index)) == "win_probability").to_numpy()


class _Pilot(NamedTuple):
    """The analysis of the pilot table."""

    run: Run
    table: Table
    """Everyone in the pilot, with the arms as the last grouping if there are any."""
    arms: int
    frame: pd.DataFrame
    alpha: float
    options: Mapping[str, Any]

    @property
    def group(self) -> Indices:
        """The group of each row of the frame, without regard to arms."""
        groups = len(self.table.groups) // self.arms
        return np.arange(len(self.frame)) // (len(self.frame) // groups)

    @property
    def size(self) -> Floats:
        """The subjects behind each row, in all arms together."""
        return np.asarray(self.table.sample.n.reshape(-1, self.arms).sum(axis=1)[self.group])

    def of_measure(self, target: str, value: float) -> Floats:
        """Return the unrounded sizes for a power or a half-width."""
        variance = np.asarray(self.frame["std_error"] ** 2 * self.size)
        variance = np.where(variance > 0, variance, np.nan)
        if target == "half_width":
            return formulas.normal_size(variance, np.array(value), self.alpha, 0.5)
        effect = self.frame["estimate"].to_numpy() - _null(self.frame)
        return formulas.normal_size(variance, effect * (np.abs(effect) > 1e-12), self.alpha, value)

    def of_test(self, power: float) -> Floats:
        """Return the unrounded sizes for a chi-squared test, or for McNemar's."""
        sample = self.table.sample
        method = self.options.get("method")
        sides = choose(
            "alternative",
            self.options.get("alternative", "two-sided"),
            {"two-sided": 0, "greater": 1, "less": -1},
        )
        noncentrality = self.frame["statistic"].to_numpy() / self.size
        alpha = self.alpha * (1 + abs(sides))
        noncentrality = noncentrality * (noncentrality > 1e-20)
        sizes = formulas.chi2_size(noncentrality, self.frame["dof"].to_numpy(float), alpha, power)
        if not sample.n_variables == sample.n_categories == 2:
            return sizes
        shares = sample.shares(View.CELLS)[self.group]
        up = shares[:, 0, 1]
        down = shares[:, 1, 0]
        if method in ("exact", "midp"):
            each = zip(up, down, strict=True)
            sizes = np.array(
                [formulas.exact_mcnemar_size(*x, alpha, power, mid=method == "midp") for x in each]
            )
        elif sample.variance.is_multinomial and not self.table.has_gaps:
            sizes = formulas.mcnemar_size(up, down, alpha, power)
        return np.where(sides * (up - down) < 0, np.nan, sizes)

    def _on(self, tables: Floats, row: int, **options: Any) -> pd.DataFrame:
        """Analyse samples, shaped (samples, arms, ...), and return one row for each."""
        axes = (
            Axis("<sample>", pd.RangeIndex(len(tables))),
            *self.table.groups.axes[-1:] * (self.arms > 1),
        )
        tables = tables.reshape(-1, *tables.shape[2:])
        sample = Sample(Counts(tables, totals(tables)), Multinomial())
        source = TableSource(Table(sample, self.table.variables, self.table.scale, Groups(axes)))
        rows = np.count_nonzero(self.group == 0)
        return self.run(source, **options)[row % rows :: rows]

    def power_at(self, row: int, n: int, population: Floats) -> float:
        """Simulate the share of samples of n in which one row's test rejects."""
        draws = int(np.clip(_CELLS_DRAWN / population.size, 2000, 20_000))
        shares = population.ravel() / population.sum()
        tables = np.random.default_rng(n).multinomial(n, shares, draws) * 1.0
        tables = tables.reshape(-1, *population.shape)
        with collected() as diagnostics:
            if "test" not in self.frame:
                found = self._on(tables, row, confidence_level=1 - self.alpha)
                null = _null(found)
                return float(((found["conf_low"] > null) | (found["conf_high"] < null)).mean())
            rejects = self._on(tables, row)["p_value"].to_numpy() < self.alpha
            # A batch keeps its chi-squared p-values, where one sparse table gets a simulated one.
            sparse = [k for x in diagnostics if x.cause is Cause.SPARSE_TEST for k in x.groups]
            if not sparse or self.options.get("simulate") is False:
                return float(rejects.mean())
            has_own = self.options.get("correction") or "alternative" in self.options
            again = {"method": "exact", "correction": False} if has_own else _SIMULATED
            retested = self._on(tables[sparse[:_MOST_RETESTED]], row, **again)["p_value"]
        rate = (retested <= self.alpha).mean()
        return float((np.delete(rejects, sparse).sum() + len(sparse) * rate) / draws)

    def _size_for(self, row: int, n: int, power: float, population: Floats) -> int:
        """Return n if its simulated power is near the target, or else a size that reaches that."""
        found = self.power_at(row, n, population)
        if -_TOO_LOW <= found - power <= (_TOO_HIGH_IF_SMALL if n < _SMALL else _TOO_HIGH):
            return n
        sizes = range(n + 1, 3 * n + 50) if found < power else range(n // 4 + 1, n)
        return sizes.start + bisect_left(
            sizes, True, key=lambda size: self.power_at(row, size, population) >= power
        )

    def checked(self, sizes: Floats, power: float) -> Floats:
        """Return the sizes, changed where the simulated power is too far from the target."""
        sample = self.table.sample
        sizes = sizes.copy()
        cells = self.arms * len(self.table.scale) ** len(self.table.variables)
        if cells > _MOST_CELLS or len(sizes) > _MOST_ROWS or not sample.variance.is_multinomial:
            return sizes
        tables = sample.sums(View.CELLS)
        if not np.allclose(totals(tables), sample.mass):  # some rows are incomplete
            return sizes
        for row in np.flatnonzero(sizes <= _MOST_SIMULATED).tolist():
            population = tables[self.group[row] * self.arms :][: self.arms]
            sizes[row] = self._size_for(row, int(sizes[row]), power, population)
        return sizes


def _sized(source: Source) -> tuple[Source, Table]:
    """Return the source, with a nominal sample size if it has none, and all who answered."""
    table = source.available(source.variables)
    if table.is_sized:
        return source, replace(table, sample=table.sample.transform(answering))
    tables = _NOMINAL_SIZE * table.sample.shares(View.CELLS)
    table = replace(table, sample=Sample(Counts(tables, totals(tables)), Multinomial()))
    return TableSource(table), table


def sample_size(
    source: Source,
    name: str,
    run: Run,
    power: Any,
    half_width: Any,
    alpha: float,
    options: Mapping[str, Any],
) -> pd.DataFrame:
    """Return a row for each row of the analysis and each target."""
    (target, values) = _targets(power, half_width)
    is_test = name in TESTS
    if not (isinstance(alpha, Real) and 0 < alpha < 0.5):
        raise TableError(f"alpha must lie between 0 and 0.5, such as 0.05: got {alpha!r}.")
    if target == "power" and min(values) <= alpha:
        raise TableError(f"power must be above alpha, which is {alpha:g}.")
    if is_test and target == "half_width":
        raise TableError(
            f"{name} has no interval. Pass power=, or name a measure such as 'net_shift'."
        )
    is_exact = options.get("method") in ("exact", "midp")
    plain = {"simulate": False} if is_test else {"interval": "wald"}
    plain |= (
        {"method": "bowker"}
        if is_exact
        else {"correction": False}
        if options.get("correction")
        else {}
    )
    with deduplicated(), withheld(Cause.INFERENCE, Cause.SPARSE_TEST):
        source, table = _sized(source.grouped_by(options["arm"]) if "arm" in options else source)
        frame = run(source, **plain)
    pilot = _Pilot(
        run, table, len(table.groups.axes[-1]) if "arm" in options else 1, frame, alpha, options
    )
    sizes = [pilot.of_test(x) if is_test else pilot.of_measure(target, x) for x in values]
    sizes = [np.ceil(x - 1e-9) for x in sizes]
    if target == "power" and not (
        is_exact or name == "estimate" or options.get("covariates") is not None
    ):
        sizes = list(map(pilot.checked, sizes, values))

    why = (
        "this table shows no effect, or no variation, so no sample would be enough. Give a table "
        "with the smallest effect that matters, and no empty cell that could occur."
    )
    if np.isnan(sizes).all():
        raise TableError(f"There is no sample size for {name}: {why}")
    if np.isnan(sizes).any():
        warn(Cause.INFERENCE, f"Some rows have no sample size: there, {why}")
    labels = frame.drop(columns=list(_NOT_LABELS), errors="ignore").rename(
        columns={"test": "measure"}
    )
    if is_exact or "measure" not in labels:
        labels["measure"] = options["method"] if is_exact else name
    labels = labels.assign(lam=frame.get("lam", np.nan), estimate=frame.get("estimate", np.nan))
    found = labels.take(np.arange(len(frame)).repeat(len(values))).reset_index(drop=True)
    goals = {"power": np.nan, "half_width": np.nan, target: np.tile(values, len(frame))}
    return found.assign(**goals, alpha=float(alpha), n_required=np.ravel(sizes, order="F"))
