"""The table as it was understood: what intake hands to every analysis."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._diagnostics import Cause, Diagnostic, issue
from .._errors import listing
from .._labels import stored
from .._labels.axes import Axis, size
from .._labels.labels import text_of
from .._labels.order import Scale
from .._numerics.arrays import Array, Indices, Mask, flat
from .._variance.samples import Sample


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

    def where(self, flagged: Mask) -> str:
        """Name the flagged groups, for a message."""
        if not self.axes:
            return ""
        groups = np.flatnonzero(flat(flagged).any(axis=1))
        return f" for {', '.join(self.names)} = {listing(self.texts(groups[:8]), len(groups))}"

    def warn(
        self, flagged: Mask, finding: str, advice: str, cause: Cause = Cause.INFERENCE
    ) -> None:
        """Issue one diagnostic that names the flagged groups, if there are any."""
        if flagged.any():
            groups = np.flatnonzero(flat(flagged).any(axis=1)).tolist()
            issue(Diagnostic(cause, finding, self.where(flagged), advice, groups))


class Pair(NamedTuple):
    """Two variables that are compared, by the name that the result gives them."""

    name: Hashable
    x: str
    y: str


@dataclass(frozen=True)
class Table:
    """A batch of tables with their labels."""

    sample: Sample
    variables: tuple[str, ...]
    scale: Scale
    groups: Groups
    empty: Mask
    """Which groups have no observations."""
    notes: tuple[str, ...] = ()
    """What was dropped or assumed in reading the data, with a warning or without."""
    movers: bool = False
    """Whether the diagonal was left blank, as in a table of those who moved."""
    unsized: str = ""
    """A likely reason why the cells are not whole numbers."""
    design: str = "simple random sample"
    pairs: tuple[Pair, ...] = ()
    """If the last grouping axis runs over pairs of variables, those pairs."""
    question: str = ""
    """For long data, the name of the column of answers."""

    @classmethod
    def of_pairs(cls, sample: Sample, pairs: Sequence[Pair], scale: Scale, groups: Groups) -> Table:
        """The square tables of some pairs in every group."""
        axis = Axis("pair", pd.Index([pair.name for pair in pairs], tupleize_cols=False))
        groups = Groups((*groups.axes, axis))
        return cls(sample, pairs[0][1:], scale, groups, sample.mass == 0, pairs=tuple(pairs))

    def after(self, earlier: Iterable[str]) -> Table:
        """Return the table with some earlier notes in front of its own."""
        return replace(self, notes=tuple(dict.fromkeys([*earlier, *self.notes])))

    @cached_property
    def is_sized(self) -> bool:
        """Whether the sample size is known, which standard errors and tests need."""
        return not np.isnan(self.sample.n).any()

    @cached_property
    def without_inference(self) -> Mask:
        """The groups that can have no standard error or test."""
        return self.empty | self.sample.in_one_psu if self.is_sized else np.ones_like(self.empty)

    def to_array(self, values: Any, name: str) -> xr.DataArray:
        """Label one value a cell. The array keeps its order and groups, through netCDF too."""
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
            stored.of_notes(self.notes) | stored.of_question(self.question),
        )


def storable(labels: pd.Index[Any]) -> Array:
    """Labels in a type that netCDF takes: numbers, booleans, times, or else text."""
    plain = pd.Index(labels.tolist(), tupleize_cols=False)
    if isinstance(plain.dtype, np.dtype) and plain.dtype.kind in "biufmM":
        return np.asarray(plain)
    return np.array([text_of(label) for label in plain], dtype=object)
