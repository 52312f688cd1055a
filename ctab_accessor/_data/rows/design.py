"""The arguments that describe a survey design, and the design once it is read."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._display import number
from ..._labels.labels import as_list
from ..._numerics.arrays import Floats
from ..._storage.rows import Respondents
from ..._variance.linearization import Linearization
from ..._variance.replicates import Replicates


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
    rake: Any = None
    raked_within: Hashable = None
    """The column of waves, if each has rows of its own, which are raked apart."""
    is_merged: bool = False
    """Whether a row with a count above 1 has the mean weights of respondents who differ."""

    @property
    def columns(self) -> list[Hashable]:
        """The columns that the design reads."""
        single = (self.weights, self.strata, self.psu, self.fpc)
        margins = [*as_list(self.rake), *per_stage(self.raked_within)]
        return [
            *(name for names in single for name in per_stage(names)),
            *as_list(self.replicate_weights),
            *(name for x in margins for name in (x if isinstance(x, tuple) else [x])),
        ]

    def given(self, *names: str) -> list[str]:
        """Those of these options that were given."""
        return [f"{name}=" for name in names if getattr(self, name) is not None]


class Design(NamedTuple):
    """How the rows of a frame were sampled."""

    respondents: Respondents
    variance: Linearization | Replicates


class WeightSummary(NamedTuple):
    """The positive weights of some respondents."""

    least: float
    most: float
    sums: Floats
    """Their number, their sum and the sum of their squares."""

    @classmethod
    def of(cls, weights: Floats, counts: Floats | None) -> WeightSummary:
        """Summarise rows that each stand for so many respondents."""
        counts = (weights > 0) * (1.0 if counts is None else counts)
        used = weights[counts > 0]
        sums = np.array([counts @ weights**power for power in range(3)])
        return cls(used.min(initial=np.inf), used.max(initial=0), sums)

    @classmethod
    def joined(cls, parts: Sequence[WeightSummary]) -> WeightSummary:
        """Combine the summaries of some partitions."""
        least, most, sums = zip(*parts, strict=True)
        return cls(min(least), max(most), np.sum(sums, axis=0))

    def __str__(self) -> str:
        n, total, squares = self.sums
        kish = n * squares / total**2
        return f"{number(self.least)} to {number(self.most)}; Kish's design effect {kish:.2f}"
