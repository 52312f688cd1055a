"""Which interval to compute."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..._errors import TableError, choose
from ..._inference.resampling import Draws
from ..checks import checked_level
from ..simulation import checked_draws
from .catalogue import declaration_of
from .declaration import Declaration, Kind

_KINDS = {name: name for name in ("wald", "calibrated", "jackknife")}


@dataclass(frozen=True)
class Intervals:
    """How to compute intervals."""

    kind: str | None
    level: float
    draws: Draws | None = None

    @classmethod
    def of(
        cls, interval: str | None, confidence_level: float, n_resamples: int = 999, rng: Any = None
    ) -> Intervals:
        """Check the options."""
        level = checked_level(confidence_level)
        if interval is None or choose("interval", interval, _KINDS) != "calibrated":
            return cls(interval, level)
        return cls(interval, level, checked_draws(n_resamples, rng, round(4 / (1 - level)) - 1))

    @classmethod
    def soundest(cls, name: str | Declaration, confidence_level: float) -> Intervals:
        """The interval that holds best for a measure, with no simulation."""
        return cls(_soundest(declaration_of(name)), checked_level(confidence_level))

    def check(self, declared: Declaration) -> None:
        """Refuse an interval that does not suit a measure."""
        if self.kind in ("calibrated", "jackknife") and declared.kind is not Kind.DEPARTURE:
            raise TableError(
                f"{self.kind.capitalize()} intervals are for measures of departure. Drop interval= "
                f"for {declared.name}."
            )


def _soundest(declared: Declaration) -> str:
    if declared.kind is Kind.DEPARTURE:
        return "jackknife"
    return "adjusted" if declared.adjusted else "wald"
