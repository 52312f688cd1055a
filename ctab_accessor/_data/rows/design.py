"""What every survey design has, and the arguments that describe one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from ..._labels.labels import as_list
from ..._numerics.arrays import Floats, Indices
from ..._variance.designs import Weighted
from ..._variance.records import Records


def per_stage(names: Any) -> list[Hashable]:
    """An option that names a column, or a list of them with one for each stage."""
    return names if isinstance(names, list) else [] if names is None else [names]


@dataclass(frozen=True)
class DesignOptions:
    """The arguments of `survey` that describe the design."""

    weights: Hashable = None
    strata: Any = None
    psu: Any = None
    fpc: Any = None
    single_psu: str = "error"
    replicate_weights: Any = None
    replicate_method: str | None = None
    replicate_scale: Any = None
    fay_rho: float | None = None
    mse: bool = False
    design_dof: float | None = None
    is_merged: bool = False
    """Whether a row with a count above 1 has the mean weights of respondents who differ."""

    @property
    def columns(self) -> list[Hashable]:
        """The columns that the design reads."""
        single = (self.weights, self.strata, self.psu, self.fpc)
        return [name for names in single for name in per_stage(names)] + as_list(
            self.replicate_weights
        )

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
    dof_is_given: bool = field(default=False, kw_only=True)

    def _weighted(
        self, records: Records, rows: Indices
    ) -> tuple[Records, Floats, Floats, Floats, float, bool]:
        """What every weighted sample is made of."""
        people = self.counts[rows] * (self.weights[rows] > 0)
        return (
            records,
            self.weights[rows],
            records.by_group(people),
            people,
            self.dof,
            self.dof_is_given,
        )

    @property
    def text(self) -> str:
        """The design, for a reader."""
        return f"{self.description}; {self.dof:,.0f} degrees of freedom"

    @property
    def width(self) -> int:
        """The numbers that a sample holds for each of its rows."""
        return 8

    @abstractmethod
    def sample(self, records: Records, rows: Indices) -> Weighted:
        """The sample of the records that came from these rows."""
