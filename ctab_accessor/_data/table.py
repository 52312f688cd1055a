"""The validated table with its labels, which every analysis takes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._diagnostics import Cause, Diagnostic, issue, warn
from .._errors import TableError, did_you_mean, listing
from .._labels import stored
from .._labels.axes import Axis, size
from .._labels.labels import key_of, text_of
from .._labels.missing_codes import warn_of_one_sided
from .._labels.order import OrderSource, Scale
from .._labels.stored import Naming
from .._numerics.arrays import Array, Floats, Indices, Mask, flat
from .._statistic import View
from .._storage.rows import Rows
from .._variance.sample import Sample


def position_of(label: Any, texts: Sequence[str], option: str) -> int:
    """Find the label that an option names among some texts. A tuple is joined as groups are."""
    wanted = ", ".join(map(text_of, label if isinstance(label, tuple) else [label]))
    for read in (str, key_of):
        if read(wanted) in (known := list(map(read, texts))):
            return known.index(read(wanted))
    raise TableError(
        f"{option} is {label!r}, which is none of {listing(texts)}.{did_you_mean(wanted, texts)}"
    )


def refuse_unpaired(why: str, what: str = "This analysis") -> None:
    """Refuse what needs two answers from the same respondent, if there is a reason to."""
    if why:
        raise TableError(f"{what} needs pairs of answers, and {why}.")


@dataclass(frozen=True)
class Groups:
    """The groups: every combination of the grouping axes' labels, the last varying fastest."""

    axes: tuple[Axis, ...]

    def __len__(self) -> int:
        return size(self.axes)

    @property
    def names(self) -> list[str]:
        """The names of the grouping axes."""
        return [axis.name for axis in self.axes]

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of labels on each grouping axis."""
        return tuple(map(len, self.axes))

    def columns(self, groups: Indices) -> dict[str, pd.Index[Any]]:
        """The labels of these groups, a column for each grouping axis."""
        codes = np.unravel_index(groups, self.shape) if self.axes else ()
        return {axis.name: axis.index.take(at) for axis, at in zip(self.axes, codes, strict=True)}

    def texts(self, groups: Indices) -> list[str]:
        """The labels of these groups, as text."""
        return [
            ", ".join(map(text_of, row)) for row in zip(*self.columns(groups).values(), strict=True)
        ]

    def position(self, label: Any, option: str) -> int:
        """Find the group that an option names: by its label, or by a tuple of one for each axis."""
        return position_of(label, self.texts(np.arange(len(self))), option)

    def warn_if_dependent(self, method: str) -> None:
        """Warn a method that takes the groups for independent samples, if they are not."""
        if names := [axis.name for axis in self.axes if axis.shares_subjects]:
            warn(
                Cause.INFERENCE,
                f"{method} takes the groups of {listing(names)} for independent samples, but they "
                "share subjects, so its errors are wrong.",
                "Give the rows to survey, not tabulate.",
            )

    def where(self, flagged: Mask) -> str:
        """Name the flagged groups, for a message."""
        if len(self.axes) == 0 or (self.names == ["pair"] and len(self) == 1):
            return ""
        groups = np.flatnonzero(flat(flagged).any(axis=1))
        return f" for {', '.join(self.names)} = {listing(self.texts(groups[:8]), len(groups))}"

    def warn(
        self,
        flagged: Mask,
        what: str,
        why: str,
        advice: str = "",
        *,
        cause: Cause = Cause.INFERENCE,
        measures: Sequence[str] = (),
    ) -> None:
        """Issue one diagnostic that names the flagged groups, if there are any."""
        if flagged.any():
            groups = np.flatnonzero(flat(flagged).any(axis=1)).tolist()
            finding = f"{what}{self.where(flagged)}: {why}"
            issue(Diagnostic(cause, finding, advice, groups=groups, measures=measures))


class Pair(NamedTuple):
    """Two variables that are compared, by the name that the result gives them."""

    name: Hashable
    x: str
    y: str


class Scope(NamedTuple):
    """What a table's estimates are of: all that a result needs to know of it, without its data."""

    groups: Groups
    variables: tuple[str, ...]
    pairs: tuple[Pair, ...]
    """If the last grouping axis runs over pairs of variables, those pairs."""
    scale: Scale
    n: Floats
    """The number of observations in each group."""
    design_dof: float

    @property
    def outer_groups(self) -> Groups:
        """The groups, without the axis of pairs if there is one."""
        return Groups(self.groups.axes[:-1]) if self.pairs else self.groups


@dataclass(frozen=True)
class Table:
    """A sample, with the names of its variables, categories and groups."""

    sample: Sample
    variables: tuple[str, ...]
    scale: Scale
    groups: Groups
    notes: tuple[Diagnostic, ...] = ()
    """What was dropped or assumed in reading the data, with a warning or without."""
    movers: bool = False
    """Whether the diagonal was left blank, as in a table of those who moved."""
    is_of_rates: bool = False
    """Whether it is a matrix of transition rates, whose rows say nothing of their sizes."""
    unsized: str = ""
    """A likely reason why the cells are not whole numbers, for a message."""
    pairs: tuple[Pair, ...] = ()
    """If the last grouping axis runs over pairs of variables, those pairs."""
    naming: Naming = field(default_factory=Naming)
    has_gaps: bool = False
    """Whether each margin has its own respondents, as with `incomplete="available"`."""
    with_gaps: Table | None = None
    """For stacked pairs of such a table: the same pairs, with those who answered only one."""
    observed: Table | None = None
    """If the margins were imputed, the answers as they were given."""
    imputed: Table | None = None
    """For answers as they were given, with `incomplete="impute"`: their completed margins."""
    why_unpaired: str = ""
    """If no two of its answers belong together, the reason and the fix."""
    incomplete_rows: Diagnostic | None = None
    """The rows that lack an answer and were left out, for those who use the table to warn of."""
    covariates: tuple[Axis, ...] = ()
    """Further columns, whose codes follow those of the variables in the records."""

    @cached_property
    def empty(self) -> Mask:
        """Which groups have no observations."""
        return self.sample.storage.is_empty

    @property
    def outer_groups(self) -> Groups:
        """The groups, without the axis of pairs if there is one."""
        return self.scope.outer_groups

    @property
    def as_given(self) -> Table:
        """The table of the answers that were given, without any that were imputed."""
        return self.observed or self

    @property
    def scope(self) -> Scope:
        """What its estimates are of."""
        sample = self.sample
        return Scope(
            self.groups, self.variables, self.pairs, self.scale, sample.n, sample.variance.dof
        )

    def for_contrasts(self) -> Table:
        """Return the table with the degrees of freedom that its groups bring to a difference."""
        sample = replace(self.sample, variance=self.sample.variance.for_contrasts())
        return replace(
            self, sample=sample, with_gaps=self.with_gaps and self.with_gaps.for_contrasts()
        )

    def with_nets(self) -> list[Table]:
        """Return the table, and for each net that of the answers outside it and within it."""
        return [self, *(self._of_net(name, members) for name, members in self.scale.nets)]

    def _of_net(self, name: str, members: Sequence[int]) -> Table:
        lookup = np.append(np.isin(np.arange(len(self.scale)), members), -1).astype(np.int8)

        def recode(rows: Rows) -> Rows:
            records = replace(rows.records, codes=lookup[rows.records.codes], n_categories=2)
            return replace(rows, records=records)

        scale = Scale((0, 1), (f"not {name}", name), OrderSource.DECLARED)
        return replace(
            self, sample=self.sample.transform(recode), scale=scale, with_gaps=None, observed=None
        )

    def without_nets(self) -> Table:
        """Return the table, for a caller who shows its categories alone."""
        return replace(self, scale=replace(self.scale, nets=())) if self.scale.nets else self

    def after(self, earlier: Iterable[Diagnostic]) -> Table:
        """Return the table with some earlier notes in front of its own."""
        return replace(self, notes=tuple(dict.fromkeys([*earlier, *self.notes])))

    @cached_property
    def is_sized(self) -> bool:
        """Whether the sample size is known, which standard errors and tests need."""
        return not np.isnan(self.sample.n).any()

    @cached_property
    def without_inference(self) -> Mask:
        """The groups that can have no standard error or test."""
        return (
            self.empty | self.sample.domains.in_one_psu
            if self.is_sized
            else np.ones_like(self.empty)
        )

    def warn_of_one_sided(self, categories: Sequence[int]) -> None:
        """Warn if any of these categories is frequent in one variable and absent from another."""
        if categories:
            counts = self.sample.counts(View.MARGINS).sum(axis=0)
            warn_of_one_sided(self.scale.labels, self.variables, counts, categories)

    def warn_of_unanswered(self, answers: Floats) -> None:
        """Name the variables that nobody answered, given their totals: (groups, variables)."""
        unanswered = (answers == 0) & ~self.empty[:, None]
        names = listing(x for x, own in zip(self.variables, unanswered.T, strict=True) if own.any())
        self.groups.warn(
            unanswered,
            f"Nobody answered {names}",
            "the results that need it are NaN.",
            "To leave it out, pass dims=.",
            cause=Cause.DROPPED_DATA,
        )

    def to_array(self, values: Any, name: str) -> xr.DataArray:
        """Label an array that has a value for each cell. It keeps its order through netCDF too."""
        attrs = stored.of_scale(self.scale)
        labels = storable(pd.Index(self.scale.labels, tupleize_cols=False))
        coords: dict[str, Any] = {
            axis.name: (axis.name, storable(axis.index), stored.of_grouping(axis))
            for axis in self.groups.axes
        }
        coords |= {variable: (variable, labels, attrs) for variable in self.variables}
        shape = self.groups.shape + (len(self.scale),) * len(self.variables)
        return xr.DataArray(
            values.reshape(shape),
            coords,
            list(coords),
            name,
            stored.of_notes(self.notes) | self.naming.attributes(),
        )


def storable(labels: pd.Index[Any]) -> Array:
    """Return labels in a type that netCDF takes: numbers, booleans, times, or else text."""
    plain = pd.Index(labels.tolist(), tupleize_cols=False)
    if isinstance(plain.dtype, np.dtype) and plain.dtype.kind in "biufmM":
        return np.asarray(plain)
    return np.array([text_of(label) for label in plain], dtype=object)


def warn_of_unimputed(what: str) -> None:
    """Say what a result that needs pairs of answers rests on, if the margins are imputed."""
    warn(
        Cause.UNIMPUTED,
        f"{what} needs pairs of answers, which are not imputed, so it uses only those who gave "
        "them.",
        "To allow for dropout there too, use incomplete='mar'.",
    )
