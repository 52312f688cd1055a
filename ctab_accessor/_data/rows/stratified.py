"""Designs with weights, strata and clusters, in any number of stages."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._errors import TableError, choose, listing
from ..._numerics.arrays import Floats, Indices, Mask, ratio
from ..._variance.designs import Weighted
from ..._variance.linearised import Linearised
from ..._variance.records import Records
from ..._variance.stages import Stage
from .columns import amounts, coded, column, refuse_rows
from .design import Design, DesignOptions, per_stage

_SINGLE_PSU = {name: name for name in ("error", "certainty", "adjust", "average")}
_SINGLE_PSU["remove"] = "certainty"


@dataclass(frozen=True)
class Stratified(Design):
    """A design whose variances are linearised."""

    stages: tuple[Stage, ...]
    averaged: Mask | None = None

    def sample(self, records: Records, rows: Indices) -> Weighted:
        """The sample of the records that came from these rows."""
        order = np.argsort(self.stages[-1].unit[rows], kind="stable")
        records, rows = records.take(order), rows[order]
        stages = tuple(stage.of_rows(rows) for stage in self.stages)
        return Linearised(*self._weighted(records, rows), stages, self.averaged)


def _nested(
    data: pd.DataFrame, outer: Indices, name: Hashable, option: str
) -> tuple[Indices, Indices]:
    """Number a column's units within outer ones: each row's unit, and each unit's outer one."""
    values = column(data, name, option)
    units = coded(values, is_item=False)
    fix = f"Every row needs its {option}: fill them in, or drop those rows."
    refuse_rows(values, units.unlabelled(), "missing values", fix)
    unit, distinct = pd.factorize(outer.astype(np.int64) * len(units.axis) + units.codes, sort=True)
    return unit, np.asarray(distinct) // len(units.axis)


def _sampling_fractions(data: pd.DataFrame, name: Hashable, stage: Stage) -> Floats:
    values, source = amounts(data, name, "fpc", endless=True), column(data, name, "fpc")
    stratum, of_stratum = stage.parent[stage.unit], np.zeros(len(stage.factor))
    of_stratum[stratum[::-1]] = values[::-1]
    fix = "fpc= gives the stratum's number of PSUs in the population, or its sampling fraction."
    refuse_rows(source, values != of_stratum[stratum], "values that vary within a stratum", fix)
    if values[np.isfinite(values)].max(initial=0) <= 1:
        return np.where(np.isinf(of_stratum), 0.0, of_stratum)
    refuse_rows(source, values < stage.sizes[stratum], "fewer PSUs than were sampled", fix)
    return ratio(stage.sizes, of_stratum)


class _Drawn(NamedTuple):
    """A stage, with its parents that have a single unit, and each row's chance at it."""

    stage: Stage
    lonely: Mask
    fraction: Floats


def _stage(
    data: pd.DataFrame,
    outer: Indices,
    reach: Floats,
    counts: Floats,
    rule: str,
    names: tuple[Any, Any, Any],
) -> _Drawn:
    """One stage within the units of the last. `reach` is each row's chance of getting this far."""
    strata, psu, fpc = names
    stratum = outer if strata is None else _nested(data, outer, strata, "strata")[0]
    unit: Indices
    if psu is None:  # each respondent is a PSU, so a row with a count stands for that many
        order, unit = np.argsort(stratum, kind="stable"), np.empty(len(data), np.intp)
        unit[order] = np.arange(len(data))
        parent, copies = stratum[order], counts[order]
    else:
        unit, parent = _nested(data, stratum, psu, "psu")
        copies = np.ones(len(parent))
    share = np.zeros(int(stratum.max()) + 1)
    share[stratum] = reach
    stage = Stage(unit, parent, copies, share, np.ones(len(share), bool), psu is None)
    sizes = stage.sizes
    fraction = np.zeros(len(share)) if fpc is None else _sampling_fractions(data, fpc, stage)
    unsampled = share * (1 - fraction)
    lonely = (sizes == 1) & (unsampled > 0)
    if rule == "error" and lonely.any():
        named = next((x for x in (strata, psu) if x is not None), data.columns[0])
        values, rows = column(data, named, "strata"), lonely[stratum]
        which = "the whole sample" if len(share) == 1 else listing(values[rows].unique().tolist())
        fix = "Merge it with another, or pass single_psu='certainty', 'adjust' or 'average'."
        refuse_rows(values, rows, f"a stratum with a single PSU ({which})", fix)
    factor = unsampled * np.where(lonely, rule == "adjust", ratio(sizes, np.maximum(sizes - 1, 0)))
    return _Drawn(replace(stage, factor=factor, centred=sizes > 1), lonely, fraction[stratum])


def _described(options: DesignOptions, first: Stage, *, derived: bool) -> str:
    strata, psus = per_stage(options.strata), per_stage(options.psu)
    parts = [f"{x} {getattr(options, x)!r}" for x in ("weights", "fpc") if options.given(x)]
    parts += ["weights from fpc"] * derived
    count = np.count_nonzero(first.sizes)
    parts.append(f"{count:,} strata ({strata[0]!r})" if strata else "no strata")
    parts.append(f"{first.sizes.sum():,.0f} PSUs ({psus[0]!r})" if psus else "no clusters")
    parts += [f"then {listing(psus[1:])}"] * (len(psus) > 1)
    return "Taylor linearisation: " + ", ".join(parts)


def read_stratified(
    data: pd.DataFrame, options: DesignOptions, weights: Floats, counts: Floats
) -> Design:
    """As in R's survey package, a stage adds variance in proportion to the earlier fractions."""
    rule = choose("single_psu", options.single_psu, _SINGLE_PSU)
    strata, psus, fpcs = (per_stage(x) for x in (options.strata, options.psu, options.fpc))
    if max(len(strata), len(fpcs)) > max(len(psus), 1):
        raise TableError(
            "A list in strata= or fpc= has one column for each stage, and psu= names fewer stages. "
            "For strata that several columns define, make one column of them with "
            ".groupby([...]).ngroup()."
        )
    outer: Indices = np.zeros(len(data), np.intp)
    reach, drawn = np.ones(len(data)), list[_Drawn]()
    for names in zip_longest(strata, psus or [None], fpcs):
        if not reach.any():
            break
        drawn.append(_stage(data, outer, reach, counts, rule, names))
        outer, reach = drawn[-1].stage.unit, reach * drawn[-1].fraction
    if derived := options.weights is None and len(fpcs) >= len(psus) and bool(reach.all()):
        weights = 1 / reach
    first, total = drawn[0].stage, weights * counts
    members = np.bincount(first.unit, total, len(first.parent)) > 0
    dof = float(first.copies[members].sum() - len(np.unique(first.parent[members])))
    stages = [first]
    for stage, lonely, _ in drawn[1:]:
        inflation = len(lonely) / max(int(np.count_nonzero(~lonely)), 1) if rule == "average" else 1
        stages.append(replace(stage, factor=stage.factor * inflation))
    averaged = drawn[0].lonely if rule == "average" else None
    description = _described(options, first, derived=derived)
    return Stratified(total, counts, dof, description, tuple(stages), averaged)
