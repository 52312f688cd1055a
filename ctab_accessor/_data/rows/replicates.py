"""Designs that are given by replicate weights."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real

import numpy as np
import pandas as pd

from ..._diagnostics import Cause, warn
from ..._errors import TableError, choose
from ..._labels.labels import as_list
from ..._numerics.arrays import Floats, ratio
from ..._storage.rows import Respondents
from ..._variance.replicates import Replicates, replicate_rank
from ..counts.cells import rounding_error
from .columns import amounts
from .design import Design, DesignOptions

# The variance factor of each of R replicates, with Fay's ρ.
_FACTORS: dict[str, Callable[[int, float], float]] = {
    "jackknife": lambda count, rho: (count - 1) / count,
    "brr": lambda count, rho: 1 / count,
    "fay": lambda count, rho: 1 / (count * (1 - rho) ** 2),
    "bootstrap": lambda count, rho: 1 / (count - 1),
    "successive_difference": lambda count, rho: 4 / count,
}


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


def _is_stratified(replicates: Floats, weights: Floats) -> bool:
    """Return whether jackknife replicates make up for a deleted PSU in only part of the sample."""
    count = len(replicates)
    votes = []
    for own in replicates[:: max(1, count // 20)]:
        growth = ratio(own, weights, 1.0) - 1
        lost = weights[own == 0].sum()
        untouched = np.mean(np.abs(growth) < 0.2 / count) > 0.2 and growth.max() > 1.5 / count
        # Calibration moves every weight a little, but a small stratum still stands out.
        local = count > 12 and (own - weights)[growth > 0.2].sum() > 0.5 * lost
        votes.append(bool(lost > 0 and (untouched or local)))
    return bool(np.mean(votes) > 0.5)


def check_replicated(options: DesignOptions) -> Floats:
    """Check the options, and give the variance factors."""
    names = as_list(options.replicate_weights)
    if clash := options.given("strata", "psu", "fpc"):
        raise TableError(
            f"Replicate weights stand in for {', '.join(clash)}. Pass one or the other."
        )
    if options.weights is None or len(names) < 2:
        raise TableError("replicate_weights= takes two or more columns, and needs weights= too.")
    return _replicate_factors(options, len(names))


def read_replicated(
    data: pd.DataFrame, options: DesignOptions, weights: Floats, counts: Floats
) -> Design:
    """Read the design. Its weights may be negative, as in the American Community Survey."""
    factors = check_replicated(options)
    names = as_list(options.replicate_weights)
    replicates = np.empty((len(names), len(data)))
    for row, name in zip(replicates, names, strict=True):
        row[:] = amounts(data, name, "replicate_weights", signed=True)
    rounding = rounding_error(np.abs(replicates[:4, :10_000])) * counts.max()
    replicates *= counts
    weights = weights * counts
    if not 0.5 * weights.sum() <= replicates.sum() / len(names) <= 2 * weights.sum():
        raise TableError(
            f"The replicate weights are on another scale than {options.weights!r}. They must be "
            "full weights: if they are adjustment factors, multiply them by the weight."
        )
    unscaled = options.replicate_method == "jackknife" and options.replicate_scale is None
    raw = counts == 1 if options.is_merged else slice(None)
    if unscaled and len(weights[raw]) and _is_stratified(replicates[:, raw], weights[raw]):
        warn(
            Cause.INFERENCE,
            "These jackknife replicates look stratified or paired, and were scaled as if they were "
            "not, which makes errors too large.",
            "Pass replicate_scale=: (n - 1)/n for each replicate, with n the PSUs of its stratum, "
            "or 1 if each pair of PSUs has one replicate.",
        )
    description = (
        f"{len(names)} replicates ({options.replicate_method}), weights {options.weights!r}"
    )
    dof = replicate_rank(replicates) - 1.0
    size = float(counts.sum())
    variance = Replicates(factors, bool(options.mse), float(rounding), size, dof, description)
    return Design(Respondents(counts, weights, np.zeros(len(data), np.int8), replicates), variance)
