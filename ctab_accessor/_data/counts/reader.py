"""Read a table of counts: the one path from a DataFrame, Series or DataArray to a `Table`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ... import _limits
from ..._diagnostics import Cause, Diagnostic, note, warn
from ..._errors import TableError
from ..._labels import stored
from ..._labels.axes import Axis, AxisRoles, size
from ..._labels.left_out import account_for_losses, warn_of_blanks
from ..._labels.matching import Matched, check_duplicates, check_lost_words, match_axes
from ..._labels.options import CategoryOptions, check_missing
from ..._labels.stored import Naming
from ..._numerics.arrays import Floats, Indices, per_table, ratio
from ..._statistic import View
from ..._storage.counts import Counts
from ..._variance.multinomial import Multinomial
from ..._variance.sample import Sample
from ..dask.arrays import counts_storage, evaluated, read_once
from ..source import Request, Source
from ..table import Groups, Table
from .cells import is_whole, rounding_error
from .checks import (
    check_numbering,
    isolated_blanks,
    judge_blanks,
    percentage_axis,
    separator_hint,
    tell_of_percentages,
    warn_of_partial_percentages,
)
from .containers import open_container
from .sample_sizes import are_rates, check_joint, sample_sizes
from .totals import drop_totals


def _without_blank_groups(
    values: Any, axes: list[Axis], groups: Sequence[int], options: CategoryOptions
) -> Any:
    """Leave out the groups that have no label, and update `axes`."""
    for k in groups:
        axis = axes[k]
        if (blank := axis.blank).any():
            lost = float(evaluated(np.take(values, np.flatnonzero(blank), k).sum(), 0))
            if lost and not options.lists_as_missing(None):
                warn_of_blanks(lost, repr(axis.name))
            keep = np.flatnonzero(~blank)
            values = np.take(values, keep, k)
            axes[k] = axis.take(keep)
    return values


def _batched(values: Any, roles: AxisRoles) -> Any:
    """Shape the cells (groups, variables...), with the other axes summed out."""
    values = values.transpose(roles.summed + roles.groups + roles.variables)
    if roles.summed:
        values = values.sum(axis=tuple(range(len(roles.summed))), dtype=float)
    shape = values.shape[len(roles.groups) :]
    if not isinstance(values, np.ndarray):
        values = values.rechunk(dict.fromkeys(range(len(roles.groups), values.ndim), -1))
    return values.reshape((-1, *shape))


def _aligned(tables: Any, axis: int, positions: Indices, r: int) -> Any:
    """Put one variable's axis on the shared categories, padding, merging or dropping labels."""
    if positions.tolist() == list(range(r)):
        return tables
    waiting = np.flatnonzero(positions >= 0)
    result = None
    while result is None or len(waiting):
        targets, first = np.unique(positions[waiting], return_index=True)
        source = np.zeros(r, np.intp)
        present = np.zeros(r)
        source[targets] = waiting[first]
        present[targets] = 1
        part = np.take(tables, source, axis) * present.reshape(
            (r,) + (1,) * (tables.ndim - axis - 1)
        )
        result = part if result is None else result + part
        waiting = np.delete(waiting, first)
    return result


def _sums(tables: Any) -> Floats:
    return np.asarray(evaluated(tables.sum(axis=tuple(range(1, tables.ndim)), dtype=float), 1))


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
    data: pd.DataFrame | pd.Series[Any] | xr.DataArray,
    dims: Any,
    by: Any,
    options: CategoryOptions,
    n: Any,
    takes_rates: bool = False,
) -> Table:
    """Read a table of counts: drop its totals, match its labels and check its cells."""
    if isinstance(data, xr.DataArray) and data.chunks:
        return read_once(data, lambda array: _read(array, dims, by, options, n))
    return _read(data, dims, by, options, n, takes_rates)


def _read(
    data: pd.DataFrame | pd.Series[Any] | xr.DataArray,
    dims: Any,
    by: Any,
    options: CategoryOptions,
    n: Any,
    takes_rates: bool = False,
) -> Table:
    axes, roles, load = open_container(data, dims, by)
    values, blank, has_zeros = load()
    check_numbering([axes[k] for k in roles.variables])
    for axis in axes:
        check_duplicates(axis)
    movers = False
    if blank is not None:
        holes, always = map(np.asarray, isolated_blanks(blank, axes, roles, options))
        movers = judge_blanks(
            holes, always, [axes[k] for k in roles.variables], options, has_zeros=has_zeros
        )
    values, axes, of_totals = drop_totals(values, axes, roles, options)
    notes = list(map(note, of_totals))
    whole = is_whole(values)
    is_of_rates = takes_rates and n is None and are_rates(values, roles.variables, is_whole=whole)
    if is_of_rates and whole:
        finding = "Every row sums to 100, so the cells were taken for rates, which have no errors."
        warn(Cause.LABELS, finding, "If they are counts, pass their sum in n=.")
        whole = False
    if not (whole or is_of_rates):
        check_joint(values, axes, roles.variables)
    hundreds = percentage_axis(values, axes, roles.variables) if whole else None
    if n is None and hundreds is None and not is_of_rates:
        warn_of_partial_percentages(values, axes, roles.variables)
    hint = "" if whole or not isinstance(values, np.ndarray) else separator_hint(values)
    values = _without_blank_groups(values, axes, roles.groups, options)
    variables = [axes[k] for k in roles.variables]
    groups = Groups(tuple(axes[k].as_grouping() for k in roles.groups))
    if not values.size or not np.any(sums := _sums(tables := _batched(values, roles))):
        raise TableError("The table is empty: every cell is zero. Check the filter that made it.")

    check_lost_words(variables, options)
    matched = match_axes(variables, options)
    if n is None and hundreds is not None:
        tell_of_percentages(hundreds, float(sums.sum()), None)
    if n is not None:
        error = 0.0 if whole else rounding_error(tables) * size(variables)
        sizes = sample_sizes(n, groups, sums, error)
        if hundreds is not None:
            tell_of_percentages(hundreds, float(sums.sum()), sizes)
        tables = tables * per_table(ratio(sizes, sums), tables)
        sums = sizes
        rescaled = "The cells were rescaled to the sample size"
        notes.append(note(f"{rescaled} given in n=.", reworded=f"{rescaled} that was given."))
    aligned = _on_scale(tables, variables, matched)
    if matched.leaves_out:
        pooled = evaluated(tables.sum(axis=0, dtype=float), 1)
        sums = _sums(aligned)
        notes += account_for_losses(
            variables, matched.positions, lambda masks: pooled[np.ix_(*masks)].sum()
        )
    storage = counts_storage(aligned, sums, is_sized=whole or n is not None)
    table = Table(
        Sample(storage, Multinomial()),
        tuple(axis.name for axis in variables),
        matched.scale,
        groups,
        tuple(dict.fromkeys([*stored.notes_in(data.attrs), *notes, *matched.notes])),
        movers=movers,
        unsized=hint,
        is_of_rates=is_of_rates,
        naming=Naming.stored_in(data.attrs),
    )
    table.warn_of_one_sided(matched.one_sided)
    Groups(tuple(axes[k] for k in roles.summed)).warn_if_dependent("Adding them up")
    return table


class CountSource(Source):
    """A DataFrame, Series or DataArray of counts, which is read on first use."""

    def __init__(
        self, data: pd.DataFrame | pd.Series[Any] | xr.DataArray, request: Request
    ) -> None:
        self.data = data
        self.request = request

    def _read(self, dims: Any, by: Any, *, takes_rates: bool = False) -> Table:
        request = self.request
        options = CategoryOptions.of(request.categories, request.missing, request.scores)
        if isinstance(request.missing, Mapping):
            check_missing(request.missing, self.variables)
        return read_table(self.data, dims, by, options, request.n, takes_rates)

    @cached_property
    def _names(self) -> tuple[list[str], list[str]]:
        axes, roles, _ = open_container(self.data, self.request.dims, self.request.by)
        return [axes[k].name for k in roles.variables], [axes[k].name for k in roles.groups]

    @cached_property
    def _table(self) -> Table:
        return self._read(self.request.dims, self.request.by)

    @property
    def variables(self) -> Sequence[str]:
        """The variables that are compared, in order."""
        return self._names[0]

    def table(self) -> Table:
        """Return the joint table of all the variables."""
        return self._table

    def steps(self) -> Table:
        """Return the square table of all the steps, which may be a matrix of transition rates."""
        if len(self.variables) > 2:
            return super().steps()
        return self._read(self.request.dims, self.request.by, takes_rates=True)

    def grouped_by(self, name: Hashable) -> Source:
        """Return the same counts, with this dimension as the last grouping."""
        if self._names[1][-1:] == [str(name)]:
            return self
        by = [x for x in self._names[1] if x != str(name)]
        return CountSource(self.data, self.request._replace(by=[*by, name]))

    def with_variables(self, variables: Sequence[str]) -> Source:
        """Return the same counts in the same groups, summed over the other variables."""
        return CountSource(self.data, self.request._replace(dims=variables, by=self._names[1]))

    def available(self, variables: Sequence[str], *, own_scale: bool = False) -> Table:
        """Return the joint table or, for a scale of their own, that of these variables alone."""
        if own_scale and len(self.variables) > 2:
            return self._read(variables, self._names[1])
        return self._table

    @property
    def notes(self) -> Sequence[Diagnostic]:
        """The notes that the object carries."""
        return stored.notes_in(self.data.attrs)

    @property
    def naming(self) -> Naming:
        """The names that the object carries."""
        return Naming.stored_in(self.data.attrs)

    def snapshot(self) -> Source:
        """Copy the counts, or load them if they are chunked."""
        table = self._table
        old = self._table.sample.storage
        _limits.check_batch(len(table.groups) * len(table.scale) ** len(table.variables))
        storage = Counts(np.array(old.sums(View.CELLS)), old.mass, is_sized=table.is_sized)
        self._table = replace(table, sample=replace(table.sample, storage=storage))
        return self
