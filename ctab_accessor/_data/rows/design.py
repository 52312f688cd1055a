"""The arguments that describe a survey design, and the design once it is read."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..._labels.labels import as_list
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


class Design(NamedTuple):
    """How the rows of a frame were sampled."""

    respondents: Respondents
    variance: Linearization | Replicates
