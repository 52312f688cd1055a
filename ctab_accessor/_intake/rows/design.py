"""Read and check a survey design: weights with strata and PSUs, or replicate weights."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import TableError, choose, listing
from ..._stats.numerics.arrays import Array, Floats, Indices, ratio
from ..._stats.numerics.linalg import row_rank
from ..._stats.sampling.linearised import Linearised
from ..._stats.sampling.records import Records
from ..._stats.sampling.replicated import Replicated
from ..._stats.sampling.samples import Sample
from ..._stats.sampling.stages import Stage
from ..scale.labels import as_list
from .columns import amounts, coded, column, refuse_rows

_SINGLE_PSU = {name: name for name in ("error", "certainty", "adjust", "average")}
_SINGLE_PSU["remove"] = "certainty"

_WEIGHT_PRECISION = 1e-5
"""Replicates that are dependent to this precision count once, as in R's survey package. Weights
are often stored in single precision, or with a few decimals."""

# The variance factor of each of R replicates, with Fay's ρ.
_FACTORS: dict[str, Callable[[int, float], float]] = {
    "jackknife": lambda count, rho: (count - 1) / count,
    "brr": lambda count, rho: 1 / count,
    "fay": lambda count, rho: 1 / (count * (1 - rho) ** 2),
    "bootstrap": lambda count, rho: 1 / (count - 1),
    "successive_difference": lambda count, rho: 4 / count,
}


@dataclass(frozen=True)
class DesignOptions:
    """The arguments of `survey` that describe the design."""

    weights: Hashable = None
    strata: Hashable = None
    psu: Hashable = None
    fpc: Hashable = None
    single_psu: str = "error"
    replicate_weights: Any = None
    replicate_method: str | None = None
    replicate_scale: Any = None
    fay_rho: float | None = None
    mse: bool = False
    design_dof: float | None = None

    @property
    def columns(self) -> list[Hashable]:
        """The columns that the design reads."""
        single = (self.weights, self.strata, self.psu, self.fpc)
        return [name for name in single if name is not None] + as_list(self.replicate_weights)

    def given(self, *names: str) -> list[str]:
        """Those of these options that were given."""
        return [f"{name}=" for name in names if getattr(self, name) is not None]


@dataclass(frozen=True)
class Design(ABC):
    """A design, over all the rows of a survey."""

    weights: Floats
    """The total weight of each row: its weight times its count."""
    counts: Floats
    dof: float
    description: str

    def _weighted(
        self, records: Records, rows: Indices
    ) -> tuple[Records, Floats, Floats, Floats, float]:
        """What every weighted sample is made of."""
        people = self.counts[rows] * (self.weights[rows] > 0)
        return records, self.weights[rows], records.by_group(people), people, self.dof

    @property
    def text(self) -> str:
        """The design, for a reader."""
        return f"{self.description}; {self.dof:,.0f} degrees of freedom"

    @property
    def width(self) -> int:
        """The numbers that a sample holds for each of its rows."""
        return 8

    @abstractmethod
    def sample(self, records: Records, rows: Indices) -> Sample:
        """The sample of the records that came from these rows."""


@dataclass(frozen=True)
class _Stratified(Design):
    stages: tuple[Stage, ...]

    def sample(self, records: Records, rows: Indices) -> Sample:
        order = np.argsort(self.stages[-1].unit[rows], kind="stable")
        records, rows = records.take(order), rows[order]
        stages = tuple(stage.of_rows(rows) for stage in self.stages)
        return Linearised(*self._weighted(records, rows), stages)


@dataclass(frozen=True)
class _Replicates(Design):
    replicates: Floats
    factors: Floats
    mse: bool

    @property
    def width(self) -> int:
        return 8 + len(self.factors)

    def sample(self, records: Records, rows: Indices) -> Sample:
        every = np.array_equal(rows, np.arange(len(self.weights)))
        replicates = self.replicates if every else self.replicates[:, rows]
        return Replicated(*self._weighted(records, rows), replicates, self.factors, self.mse)


def independent(counts: Floats) -> Design:
    """A simple random sample, as the design in which each respondent is a PSU."""
    rows = np.arange(len(counts))
    stage = Stage(rows, np.zeros_like(rows), counts, np.ones(1), np.zeros(1, bool))
    return _Stratified(counts, counts, np.inf, "simple random sample", (stage,))


def _units(data: pd.DataFrame, name: Hashable, option: str) -> tuple[Indices, pd.Index[Any]]:
    values = column(data, name, option)
    units = coded(values, is_item=False)
    fix = f"Every row needs its {option}: fill them in, or drop those rows."
    refuse_rows(values, units.unlabelled(), "missing values", fix)
    return units.codes.astype(np.int64), units.axis.index


def _sampling_fractions(
    data: pd.DataFrame, name: Hashable, stratum: Indices, psus: Array
) -> Floats:
    values, source = amounts(data, name, "fpc"), column(data, name, "fpc")
    of_stratum = np.zeros(len(psus))
    of_stratum[stratum[::-1]] = values[::-1]
    fix = "fpc= gives the stratum's number of PSUs in the population, or its sampling fraction."
    refuse_rows(source, values != of_stratum[stratum], "values that vary within a stratum", fix)
    if values.max() <= 1:
        return of_stratum
    refuse_rows(source, values < psus[stratum], "fewer PSUs than were sampled", fix)
    return ratio(psus, of_stratum)


def _stratified(
    data: pd.DataFrame, options: DesignOptions, weights: Floats, counts: Floats
) -> Design:
    rule = choose("single_psu", options.single_psu, _SINGLE_PSU)
    stratum: Indices = np.zeros(len(data), np.int64)
    names = pd.Index(["the whole sample"])
    if options.strata is not None:
        stratum, names = _units(data, options.strata, "strata")
    within = np.arange(len(data)) if options.psu is None else _units(data, options.psu, "psu")[0]
    width = int(within.max()) + 1
    distinct, psu = np.unique(stratum * width + within, return_inverse=True)
    of_psu = distinct // width
    # Without PSUs each respondent is one, so a row with a count stands for that many.
    copies = np.ones(len(distinct)) if options.psu is not None else np.bincount(psu, counts) * 1.0
    psus = np.bincount(of_psu, copies, len(names))

    unsampled = np.ones(len(names))
    if options.fpc is not None:
        unsampled -= _sampling_fractions(data, options.fpc, stratum, psus)
    factor = unsampled * ratio(psus, np.maximum(psus - 1, 0))
    lonely, strata = (psus == 1) & (unsampled > 0), np.count_nonzero(psus)
    if rule == "error":
        named = next(x for x in (options.strata, options.psu, *options.columns) if x is not None)
        problem = f"a stratum with a single PSU ({listing(names[lonely])})"
        fix = "Merge it with another, or pass single_psu='certainty', 'adjust' or 'average'."
        refuse_rows(column(data, named, "strata"), lonely[stratum], problem, fix)
    elif rule == "adjust":
        factor = np.where(lonely, unsampled, factor)
    elif rule == "average":
        inflation = strata / max(strata - lonely.sum(), 1)
        factor = factor * inflation
    stages = (Stage(psu, of_psu, copies, factor, psus > 1),)
    parts = [
        f"{name} {getattr(options, name)!r}" for name in ("weights", "fpc") if options.given(name)
    ]
    parts.append(
        f"{strata:,} strata ({options.strata!r})" if options.strata is not None else "no strata"
    )
    parts.append(
        f"{psus.sum():,.0f} PSUs ({options.psu!r})" if options.psu is not None else "no clusters"
    )
    description = "Taylor linearisation: " + ", ".join(parts)
    return _Stratified(weights * counts, counts, float(psus.sum() - strata), description, stages)


def _replicate_factors(options: DesignOptions, count: int) -> Floats:
    formula = choose("replicate_method", options.replicate_method, _FACTORS)
    rho = options.fay_rho
    if (options.replicate_method == "fay") != (rho is not None) or not (
        rho is None or (isinstance(rho, Real) and 0 <= rho < 1)
    ):
        raise TableError(
            "replicate_method='fay' and fay_rho=, from 0 up to but not 1, go together."
        )
    if options.replicate_scale is None:
        return np.full(count, formula(count, rho or 0.0))
    scale = pd.to_numeric(pd.Series(as_list(options.replicate_scale)), errors="coerce").to_numpy(
        float
    )
    if (
        len(scale) not in (1, count)
        or not (np.isfinite(scale) & (scale >= 0)).all()
        or not scale.any()
    ):
        raise TableError(
            f"replicate_scale= must be one positive number, or {count}: one a replicate."
        )
    return np.broadcast_to(scale, count)


def _replicated(
    data: pd.DataFrame, options: DesignOptions, weights: Floats, counts: Floats
) -> Design:
    names = as_list(options.replicate_weights)
    if clash := options.given("strata", "psu", "fpc"):
        raise TableError(
            f"Replicate weights stand in for {', '.join(clash)}. Pass one or the other."
        )
    if options.weights is None or len(names) < 2:
        raise TableError("replicate_weights= takes two or more columns, and needs weights= too.")
    factors = _replicate_factors(options, len(names))
    replicates = np.empty((len(names), len(data)))
    for row, name in zip(replicates, names, strict=True):
        row[:] = amounts(data, name, "replicate_weights") * counts
    weights = weights * counts
    if not 0.5 * weights.sum() <= replicates.sum() / len(names) <= 2 * weights.sum():
        raise TableError(
            f"The replicate weights are on another scale than {options.weights!r}. "
            "They must be full "
            "weights: if they are adjustment factors, multiply them by the weight."
        )
    rank = row_rank(replicates, _WEIGHT_PRECISION)
    description = (
        f"{len(names)} replicates ({options.replicate_method}), weights {options.weights!r}"
    )
    return _Replicates(
        weights, counts, rank - 1.0, description, replicates, factors, bool(options.mse)
    )


def read_design(data: pd.DataFrame, options: DesignOptions, counts: Floats | None) -> Design | None:
    """The design, or None for a simple random sample."""
    is_replicated = options.replicate_weights is not None
    stray = options.given("replicate_method", "replicate_scale", "fay_rho") + ["mse="] * bool(
        options.mse
    )
    if stray and not is_replicated:
        raise TableError(
            f"{', '.join(stray)} only applies with replicate_weights=. Add them, or drop it."
        )
    if not (options.columns or is_replicated):
        if options.design_dof is not None:
            raise TableError("design_dof= needs a design. Pass weights=, strata= or psu= too.")
        return None
    if not len(data):
        raise TableError("There are no rows. Check the filter that made this frame.")
    weights = (
        np.ones(len(data)) if options.weights is None else amounts(data, options.weights, "weights")
    )
    build = _replicated if is_replicated else _stratified
    design = build(data, options, weights, np.ones(len(data)) if counts is None else counts)
    dof = design.dof if options.design_dof is None else options.design_dof
    if not (isinstance(dof, Real) and 1 <= dof < np.inf):
        raise TableError(
            f"The design has {dof} degrees of freedom, and needs at least 1. It "
            "must have more PSUs "
            "than strata, or replicates that differ."
        )
    return replace(design, dof=float(dof))
