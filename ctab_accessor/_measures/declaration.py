"""How a measure is declared. Shared code reads the declaration, and never tests a name."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from .._data.table import Table
from .._errors import TableError, choose, listing
from .._numerics.arrays import Indices, Mask
from .._statistic import Statistic
from .._variance.sample import Sample


class Variant(NamedTuple):
    """One row of a measure's result: its statistic, and the values of the columns that label it."""

    statistic: Statistic
    labels: Mapping[str, Any]


class Caveat(NamedTuple):
    """A condition of the data under which an estimate needs a warning."""

    applies: Callable[[Sample, Sequence[Statistic]], Mask]
    finding: str
    advice: str


@dataclass(frozen=True)
class Measure:
    """What a measure computes, what it needs of a table, and what its result holds."""

    name: str
    variants: Callable[..., list[Variant]]
    """Takes the table and the options, checks them, and returns a statistic for each row."""
    undefined: str | Callable[[Table, Mask], str]
    """Why an estimate is NaN, perhaps given the groups. Empty if that is told elsewhere."""
    options: tuple[str, ...] = ()
    no_error: str = "it is undefined in a replicate. Merge small groups, or use strata= and psu=."
    """Why an estimate can lack a standard error."""
    columns: tuple[str, ...] = ()
    """Its result columns, after those that every measure has."""
    square: bool = True
    """Whether it needs exactly two variables."""
    ordinal: bool = False
    min_variables: int = 2
    min_categories: int = 2
    needs_diagonal: bool = False
    """Whether it is meaningless in a table of movers, whose diagonal is unknown."""
    reads: Literal["table", "margins", "ratings", "steps"] = "table"
    """The method of `Source` that gives its table."""
    kinds: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The other names that its result shows under `measure`, and the options that give each."""
    collapsed: bool = False
    """Whether it is estimated in each collapsed 3×3 table."""
    has_test: bool = False
    """Whether its result includes the Wald test of symmetry."""
    caveat: Caveat | None = None
    is_departure: bool = False
    """Whether it measures the departure from a model, so that it is biased upward near 0."""
    family: Callable[[Table], Indices] | None = None
    """If all its rows are one family of tests: returns the first identical test for each row."""

    def check_options(self, options: Mapping[str, Any]) -> None:
        """Refuse an option that the measure does not take."""
        if unknown := [key for key in options if key not in self.options]:
            own = f"Its own options are {listing(self.options)}." if self.options else ""
            raise TableError(
                f"{listing(unknown)} does not apply to {self.name} here. "
                f"{own or 'It has no options of its own.'}"
            )


MEASURES: dict[str, Measure] = {}
"""The measures that users can name, as in `compare`. Importing this package fills it."""


def declare(measure: Measure) -> None:
    """Make a measure known by its name."""
    MEASURES[measure.name] = measure


def measure_named(name: str | Measure) -> Measure:
    """Return the declared measure of this name. A declaration stands for itself."""
    return name if isinstance(name, Measure) else choose("measure", name, MEASURES)
