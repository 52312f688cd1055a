"""What a measure says of itself. Shared code asks this, and never tests a measure's name."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

from ..._data.table import Table
from ..._errors import TableError, listing
from ..._inference.hypothesis import Outcome
from ..._numerics.arrays import Indices, Mask
from ..._statistic import Measure
from ..._variance.samples import Sample


class Kind(Enum):
    """What the value 0 is to a measure, which decides the intervals that suit it."""

    DEPARTURE = auto()
    """The least value, where a model holds. The estimate is biased upward."""
    SIGNED = auto()
    """An ordinary value, with others on either side."""


class Variant(NamedTuple):
    """One row of a measure's result: its function and range, and the columns that label it."""

    measure: Measure
    labels: Mapping[str, Any]


class Caveat(NamedTuple):
    """A condition of the data that an estimate needs a warning for."""

    applies: Callable[[Sample], Mask]
    what: str
    why: str


@dataclass(frozen=True)
class Declaration:
    """A measure: what it is, what it needs of a table, and what its result holds."""

    name: str
    kind: Kind
    variants: Callable[..., list[Variant]]
    """Takes the table and the options, checks them, and binds them."""
    undefined: str
    """Why an estimate can be NaN."""
    options: tuple[str, ...] = ()
    square: bool = True
    ordinal: bool = False
    variables: int = 2
    categories: int = 2
    collapsed: bool = False
    """Whether it is estimated on each collapsed 3×3 table."""
    columns: tuple[str, ...] = ()
    """Its columns after those that every measure has."""
    test: Callable[[Sample], Outcome] | None = None
    """A Wald test that the result carries."""
    caveat: Caveat | None = None
    needs_stayers: bool = False
    """Whether it means nothing in a table of movers."""
    of_ratings: bool = False
    """Whether it uses subjects that lack some ratings."""
    instead: str = ""
    """A call with a sounder interval, if it has only Wald's."""
    adjusted: bool = False
    """Whether its variants have a prior, which gives a small-sample interval and a test of 0."""
    family: Callable[[Table], Indices] | None = None
    """If its rows are one family of tests: for each, the first row that is the same test."""

    def check_options(self, options: Mapping[str, Any]) -> None:
        """Refuse an option that the measure does not take."""
        if unknown := [key for key in options if key not in self.options]:
            own = f"Its own options are {listing(self.options)}." if self.options else ""
            raise TableError(
                f"{listing(unknown)} does not apply to {self.name} here. "
                f"{own or 'It has no options of its own.'}"
            )
