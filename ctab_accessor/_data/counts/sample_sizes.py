"""Tables of proportions or weighted sums, and the sample size `n=` behind them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._errors import TableError, listing
from ..._labels.axes import Axis
from ..._labels.labels import key_of
from ..._numerics.arrays import Floats
from ..table import Groups
from .cells import rounding_error
from .checks import shared_labels


def _are_normalised(sums: Floats, error: float) -> bool:
    """Return whether the sums that are not zero are all 1, or all 100."""
    sums = sums[sums > 0]
    return any(
        (np.abs(sums - unit) <= min(error, unit / 20) + 1e-6 * unit).all() for unit in (1, 100)
    )


def are_rates(values: Any, variables: Sequence[int], *, is_whole: bool) -> bool:
    """Return whether each row of a square table sums to 1 or 100, as transition rates do."""
    if len(variables) != 2 or not isinstance(values, np.ndarray):
        return False
    sums = values.sum(axis=variables[1])
    error = 1.0 if is_whole else rounding_error(values) * values.shape[variables[1]]
    is_plausible = np.count_nonzero(sums) > 1 and (not is_whole or sums.max() > 1)
    return bool(is_plausible and _are_normalised(sums, error))


def check_joint(values: Any, axes: Sequence[Axis], variables: Sequence[int]) -> None:
    """Refuse conditional proportions, from which the joint table cannot be recovered."""
    _check_sums(values, axes, variables)
    if (shared := shared_labels(values, axes, variables)) is not values:
        _check_sums(shared, axes, variables)


def _check_sums(values: Any, axes: Sequence[Axis], variables: Sequence[int]) -> None:
    every = tuple(range(values.ndim))
    splits = [part for k in every[1:] for part in (every[:k], every[k:])] + [
        (k,) for k in variables
    ]
    error = rounding_error(values)
    for summed in dict.fromkeys(splits):
        if set(variables) <= set(summed) or not set(variables) & set(summed):
            continue
        sums = np.asarray(values.sum(axis=summed))
        kept = [k for k in every if k not in summed]
        lines = (sums > 0).sum(axis=tuple(at for at, k in enumerate(kept) if k in variables))
        if lines.max() > 1 and _are_normalised(sums, error * values.size / sums.size):
            raise TableError(
                "The cells sum to 1 or 100 within each label of "
                f"{listing(axes[k].name for k in kept)}, "
                "as after normalize='index' or 'columns', so the joint table is lost. Use the "
                "counts, or normalize=True with n=. Rows of transition rates serve only "
                "steady_state(), mobility() and transitions(steps=)."
            )


def _by_label(n: Mapping[Any, Any] | pd.Series[Any], groups: Groups) -> list[Any]:
    """One entry of a mapping for each group, None where there is none."""
    if not groups.axes:
        raise TableError("n= is given per group, and there are no groups. Pass one number, or by=.")
    if isinstance(n, pd.Series) and n.index.nlevels > 1 and set(n.index.names) == set(groups.names):
        n = n.reorder_levels([n.index.names.index(name) for name in groups.names])
    sizes = {tuple(map(key_of, k if isinstance(k, tuple) else (k,))): v for k, v in n.items()}
    if len(sizes) < len(n):
        raise TableError("n= has duplicate group labels. Give each group's size once.")
    labels = zip(*groups.columns(np.arange(len(groups))).values(), strict=True)
    return [sizes.get(tuple(map(key_of, row))) for row in labels]


def sample_sizes(n: Any, groups: Groups, sums: Floats, error: float) -> Floats:
    """The sample size of each group, whose cells add up to `sums` within `error`."""
    if isinstance(n, xr.DataArray):
        n = n.to_series() if n.ndim else n.item()
    is_mapping = isinstance(n, Mapping | pd.Series)
    given = _by_label(n, groups) if is_mapping else [n]
    sizes = np.array(
        [x if isinstance(x, Real) and not isinstance(x, bool) else np.nan for x in given], float
    )
    bad = ~(np.isfinite(sizes) & (sizes >= 1)) & ((sums > 0) if is_mapping else True)
    if bad.any():
        raise TableError(
            f"n= has no sample size of at least 1{groups.where(bad) if is_mapping else ''}. Pass a "
            "number, or a mapping or Series from group label to number."
        )
    filled = sums[sums > 0]
    if not is_mapping and np.ptp(filled) > 1e-6 * filled.max() and not _are_normalised(sums, error):
        if not _are_normalised(sums.sum(keepdims=True), error * len(sums)):
            raise TableError(
                "One n= cannot be shared among groups with different totals. Give each group's "
                "sample size, as a mapping or Series."
            )
        return np.asarray(sizes * sums / sums.sum())
    return np.where(sums > 0, sizes, 0.0)
