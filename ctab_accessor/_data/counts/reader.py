"""Read a table of counts: the one path from a DataFrame, Series or DataArray to a `Table`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ... import _limits
from ..._errors import TableError
from ..._labels import stored
from ..._labels.axes import Axis, Roles, size
from ..._labels.left_out import account_for_losses, warn_of_blanks
from ..._labels.matching import Matched, check_duplicates, check_lost_words, match_axes
from ..._labels.options import Choices
from ..._numerics.arrays import Floats, Indices, per_table, ratio
from ..._variance.counts import Counts
from ..table import Groups, Table
from .cells import is_whole, rounding_error
from .checks import (
    check_numbering,
    judge_blanks,
    separator_hint,
    suspect_blanks,
    tell_of_percentages,
    within_hundreds,
)
from .chunks import now, read_once
from .containers import open_container
from .sample_sizes import check_joint, sample_sizes
from .totals import drop_totals


def _without_blank_groups(
    values: Any, axes: list[Axis], groups: Sequence[int], choices: Choices
) -> Any:
    """Leave out the groups that have no label, and update `axes`."""
    for k in groups:
        axis = axes[k]
        if (blank := axis.blank).any():
            lost = float(now(np.take(values, np.flatnonzero(blank), k).sum(), 0))
            if lost and not choices.silences(None):
                warn_of_blanks(lost, repr(axis.name))
            keep = np.flatnonzero(~blank)
            values, axes[k] = np.take(values, keep, k), axis.take(keep)
    return values


def _batched(values: Any, roles: Roles) -> Any:
    """Shape the cells (groups, variables...), with the other axes summed out."""
    values = values.transpose(roles.summed + roles.groups + roles.variables)
    if roles.summed:
        values = values.sum(axis=tuple(range(len(roles.summed))), dtype=float)
    shape = values.shape[len(roles.groups) :]
    if not isinstance(values, np.ndarray):
        values = values.rechunk(dict.fromkeys(range(len(roles.groups), values.ndim), -1))
    return values.reshape((-1, *shape))


def _aligned(tables: Any, axis: int, positions: Indices, r: int) -> Any:
    """Put one variable's lines in the order of the categories: padded, merged or left out."""
    if positions.tolist() == list(range(r)):
        return tables
    waiting, result = np.flatnonzero(positions >= 0), None
    while result is None or len(waiting):
        targets, first = np.unique(positions[waiting], return_index=True)
        source, present = np.zeros(r, np.intp), np.zeros(r)
        source[targets], present[targets] = waiting[first], 1
        part = np.take(tables, source, axis) * present.reshape(
            (r,) + (1,) * (tables.ndim - axis - 1)
        )
        result, waiting = part if result is None else result + part, np.delete(waiting, first)
    return result


def _sums(tables: Any) -> Floats:
    return np.asarray(now(tables.sum(axis=tuple(range(1, tables.ndim)), dtype=float), 1))


def _on_scale(tables: Any, variables: Sequence[Axis], matched: Matched) -> Any:
    """Put every variable on the shared categories. Long axes go first, so none is padded early."""
    r = len(matched.scale)
    _limits.check_table(r ** len(variables))
    cells = len(tables) * r ** len(variables)
    if isinstance(tables, np.ndarray) and cells > tables.size:
        _limits.check_batch(cells)
    if matched.is_identity:
        return tables
    for k in sorted(range(len(variables)), key=lambda k: -len(variables[k])):
        tables = _aligned(tables, k + 1, matched.positions[k], r)
    return tables


def read_table(
    data: pd.DataFrame | pd.Series[Any] | xr.DataArray, dims: Any, by: Any, choices: Choices, n: Any
) -> Table:
    """Understand a table of counts."""
    if isinstance(data, xr.DataArray) and data.chunks:
        return read_once(data, lambda array: _read(array, dims, by, choices, n))
    return _read(data, dims, by, choices, n)


def _read(
    data: pd.DataFrame | pd.Series[Any] | xr.DataArray, dims: Any, by: Any, choices: Choices, n: Any
) -> Table:
    axes, roles, load = open_container(data, dims, by)
    values, blank, has_zeros = load()
    check_numbering([axes[k] for k in roles.variables])
    for axis in axes:
        check_duplicates(axis)
    movers = False
    if blank is not None:
        holes, always = map(np.asarray, suspect_blanks(blank, axes, roles, choices))
        movers = judge_blanks(
            holes, always, [axes[k] for k in roles.variables], choices, has_zeros=has_zeros
        )
    values, axes, notes = drop_totals(values, axes, roles, choices)
    if not (whole := is_whole(values)):
        check_joint(values, axes, roles.variables)
    hundreds = within_hundreds(values, axes, roles.variables) if whole else None
    hint = "" if whole or not isinstance(values, np.ndarray) else separator_hint(values)
    values = _without_blank_groups(values, axes, roles.groups, choices)
    variables = [axes[k] for k in roles.variables]
    groups = Groups(tuple(axes[k] for k in roles.groups))
    if not values.size or not np.any(sums := _sums(tables := _batched(values, roles))):
        raise TableError("The table is empty: every cell is zero. Check the filter that made it.")

    check_lost_words(variables, choices)
    matched = match_axes(variables, choices)
    if n is None and hundreds is not None:
        tell_of_percentages(hundreds, float(sums.sum()), None)
    if n is not None:
        error = 0.0 if whole else rounding_error(tables) * size(variables)
        sizes = sample_sizes(n, groups, sums, error)
        if hundreds is not None:
            tell_of_percentages(hundreds, float(sums.sum()), sizes)
        tables, sums = tables * per_table(ratio(sizes, sums), tables), sizes
        notes.append("The cells were rescaled to the sample size given in n=.")
    aligned = _on_scale(tables, variables, matched)
    if matched.leaves_out:
        pooled, sums = now(tables.sum(axis=0, dtype=float), 1), _sums(aligned)
        notes += account_for_losses(
            variables, matched.positions, lambda masks: pooled[np.ix_(*masks)].sum()
        )
    sample = Counts(aligned, sums if whole or n is not None else np.full(len(sums), np.nan))
    names = tuple(axis.name for axis in variables)
    notes = [*stored.notes_in(data.attrs), *notes, *matched.notes]
    return Table(
        sample,
        names,
        matched.scale,
        groups,
        sums == 0,
        tuple(dict.fromkeys(notes)),
        movers=movers,
        unsized=hint,
        question=stored.question_in(data.attrs),
    )
