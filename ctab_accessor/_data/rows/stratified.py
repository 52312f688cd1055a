"""Read a design of weights, strata and clusters, in any number of stages."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._diagnostics import Cause, warn
from ..._errors import TableError, choose, listing
from ..._numerics.arrays import Floats, Indices, Mask, ratio, renumbered
from ..._storage.rows import Respondents
from ..._variance.linearization import Linearization
from ..._variance.stages import Stage
from .columns import amounts, coded, column, refuse_rows
from .design import Design, DesignOptions, per_stage

_SINGLE_PSU = {name: name for name in ("error", "certainty", "adjust", "average")}


_SINGLE_PSU["remove"] = "certainty"


def _nested(
    data: pd.DataFrame, outer: Indices, name: Hashable, option: str
) -> tuple[Indices, Indices]:
    """Number a column's units within outer ones. Return each row's unit and each unit's parent."""
    values = column(data, name, option)
    units = coded(values, is_item=False)
    fix = f"Every row needs its {option}: fill them in, or drop those rows."
    refuse_rows(values, units.unlabelled(), "missing values", fix)
    key = np.multiply(outer, len(units.axis), dtype=np.int64)
    key += units.codes
    unit, distinct = renumbered(key)
    return unit, distinct // len(units.axis)


def _sampling_fractions(data: pd.DataFrame, name: Hashable, stage: Stage) -> Floats:
    """Return each stratum's sampling fraction, from a column of those or of population sizes."""
    values = amounts(data, name, "fpc", endless=True)
    source = column(data, name, "fpc")
    stratum = stage.stratum
    of_stratum = np.zeros(len(stage.factor))
    of_stratum[stratum[::-1]] = values[::-1]
    fix = "fpc= gives the stratum's number of PSUs in the population, or its sampling fraction."
    refuse_rows(source, values != of_stratum[stratum], "values that vary within a stratum", fix)
    if values[np.isfinite(values)].max(initial=0) <= 1:
        return np.where(np.isinf(of_stratum), 0.0, of_stratum)
    refuse_rows(source, values < stage.sizes[stratum], "fewer PSUs than were sampled", fix)
    return ratio(stage.sizes, of_stratum)


class _Drawn(NamedTuple):
    """A stage whose `unit` is that of each row."""

    stage: Stage
    lonely: Mask
    """The parents that have a single unit, and were not sampled with certainty."""
    fraction: Floats
    """The sampling fraction in each parent, at this stage."""
    outer: Indices
    """The unit of the stage before that holds each parent."""


def _stage(
    data: pd.DataFrame,
    outer: Indices,
    inclusion: Floats,
    counts: Floats,
    rule: str,
    names: tuple[Any, Any, Any],
) -> _Drawn:
    """Read one stage, whose units lie within the `outer` units of the stage before.

    `inclusion` is the probability that each outer unit was sampled.
    """
    strata, psu, fpc = names
    stratum: Indices = outer
    outer_of_stratum: Indices = np.arange(len(inclusion))
    if strata is not None:
        stratum, outer_of_stratum = _nested(data, outer, strata, "strata")
    unit: Indices
    parent: Indices
    if psu is None:  # each respondent is a unit, and a row with a count stands for that many
        unit = stratum
        copies = np.bincount(stratum, counts).astype(float)
        parent = np.arange(len(copies))
    else:
        unit, parent = _nested(data, stratum, psu, "psu")
        copies = np.ones(len(parent))
    share = inclusion[outer_of_stratum]
    stage = Stage(unit, parent, copies, share, np.ones(len(share), bool), psu is None)
    sizes = stage.sizes
    fraction = np.zeros(len(share)) if fpc is None else _sampling_fractions(data, fpc, stage)
    unsampled = share * (1 - fraction)
    lonely = (sizes == 1) & (unsampled > 0)
    if rule == "error" and lonely.any():
        named = next((x for x in (strata, psu) if x is not None), data.columns[0])
        values = column(data, named, "strata")
        rows = lonely[stratum]
        which = "the whole sample" if len(share) == 1 else listing(values[rows].unique().tolist())
        fix = "Merge it with another, or pass single_psu='certainty', 'adjust' or 'average'."
        refuse_rows(values, rows, f"a stratum with a single PSU ({which})", fix)
    factor = unsampled * np.where(lonely, rule == "adjust", ratio(sizes, np.maximum(sizes - 1, 0)))
    stage = replace(stage, factor=factor, centred=sizes > 1)
    return _Drawn(stage, lonely, fraction, outer_of_stratum)


def _averaging(outer: Indices, lonely: Mask) -> Floats:
    """Return the factor by which each stratum of a later stage stands in for the lonely ones.

    As in R's survey, strata are averaged within their unit of the stage before. R has no answer
    for a unit whose strata are all lonely. Such a unit gets the average of the other units.
    """
    strata = np.bincount(outer)
    usable = np.bincount(outer, ~lonely)
    return np.asarray(
        ratio(strata, usable)[outer] * len(strata) / max(int(np.count_nonzero(usable)), 1)
    )


def _by_cluster(drawn: Sequence[_Drawn], rule: str) -> tuple[Stage, ...]:
    """Return the stages with the unit of each cluster, which is a unit of the last stage."""
    stages = list[Stage]()
    unit: Indices = np.arange(len(drawn[-1].stage.parent))
    for k, (stage, lonely, _, outer) in reversed(list(enumerate(drawn))):
        inflation = _averaging(outer, lonely) if rule == "average" and k > 0 else 1
        stages.insert(0, replace(stage, unit=unit, factor=stage.factor * inflation))
        unit = outer[stage.parent[unit]]
    return tuple(stages)


def _described(options: DesignOptions, first: Stage, *, derived: bool) -> str:
    strata = per_stage(options.strata)
    psus = per_stage(options.psu)
    parts = [f"{x} {getattr(options, x)!r}" for x in ("weights", "fpc") if options.given(x)]
    if derived:
        parts.append("weights from fpc")
    count = np.count_nonzero(first.sizes)
    parts.append(f"{count:,} strata ({strata[0]!r})" if strata else "no strata")
    parts.append(f"{first.sizes.sum():,.0f} PSUs ({psus[0]!r})" if psus else "no clusters")
    if len(psus) > 1:
        parts.append(f"then {listing(psus[1:])}")
    return "Taylor linearisation: " + ", ".join(parts)


def read_stratified(
    data: pd.DataFrame, options: DesignOptions, weights: Floats, counts: Floats
) -> Design:
    """Read the design. As in R's survey, a stage's variance is scaled by earlier fractions."""
    rule = choose("single_psu", options.single_psu, _SINGLE_PSU)
    strata, psus, fpcs = (per_stage(x) for x in (options.strata, options.psu, options.fpc))
    if max(len(strata), len(fpcs)) > max(len(psus), 1):
        raise TableError(
            "A list in strata= or fpc= has one column for each stage, and psu= names fewer stages. "
            "For strata that several columns define, make one column of them with "
            ".groupby([...]).ngroup()."
        )
    if None in psus[:-1]:
        raise TableError("psu= lists None before its last stage. Name a column for each stage.")
    outer: Indices = np.zeros(len(data), np.int8)
    inclusion = np.ones(1)
    drawn = list[_Drawn]()
    for names in zip_longest(strata, psus or [None], fpcs):
        if not inclusion.any():
            break
        drawn.append(_stage(data, outer, inclusion, counts, rule, names))
        last = drawn[-1]
        outer = last.stage.unit
        inclusion = (inclusion[last.outer] * last.fraction)[last.stage.parent]
    derived = False
    if options.weights is None and fpcs:
        # A stage without fpc is taken as whole, as in R's survey.
        fractions = [x.fraction[x.stage.stratum] for x in drawn[: len(fpcs)] if x.fraction.any()]
        probability = np.prod(fractions, axis=0)
        if derived := bool(np.ndim(probability) and probability.all()):
            weights = 1 / probability
        elif np.ndim(probability):
            warn(
                Cause.INFERENCE,
                "fpc= has no sampling fraction for some strata, so no weights follow from it, and "
                "every row was given the weight 1.",
                "Pass weights=.",
                "Every row was given the weight 1, since some strata have no sampling fraction.",
            )
    first = drawn[0].stage
    total = weights * counts
    members = np.bincount(first.unit, total, len(first.parent)) > 0
    units = counts[total > 0].sum() if first.of_respondents else np.count_nonzero(members)
    dof = float(units - len(np.unique(first.parent[members])))
    averaged = drawn[0].lonely if rule == "average" else None
    description = _described(options, first, derived=derived)
    variance = Linearization(_by_cluster(drawn, rule), dof, description, averaged)
    return Design(Respondents(counts, total, drawn[-1].stage.unit), variance)
