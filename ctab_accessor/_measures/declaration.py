"""How a measure is declared. Shared code reads the declaration, and never tests a name."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, get_args

from .._data.table import Table
from .._diagnostics import Reason
from .._errors import TableError, choose, listing
from .._inference.families import Families
from .._numerics.arrays import Mask
from .._statistic import Statistic
from .._variance.sample import Sample

TableKind = Literal["table", "margins", "ratings", "steps"]

_IN_A_REPLICATE = Reason(
    "it is undefined in a replicate.", "Merge small groups, or use strata= and psu=."
)


class Variant(NamedTuple):
    """One row of a measure's result: its statistic, and the values of the columns that label it."""

    statistic: Statistic
    labels: Mapping[str, Any]


class Caveat(NamedTuple):
    """A condition of the data under which an estimate needs a warning."""

    applies: Callable[[Sample, Sequence[Statistic]], Mask]
    """Returns the groups in which it holds."""
    finding: str
    """What the warning says after the measure's name."""
    reason: Reason


def each_row_apart(rows: int, categories: int) -> Families:
    """Return a family of tests for each row of a result."""
    return Families.apart(rows)


@dataclass(frozen=True, kw_only=True)
class Measure:
    """What a measure computes, what it needs of a table, and what its result holds."""

    name: str
    variants: Callable[..., list[Variant]]
    """Takes the table and the measure's own options, and returns a statistic for each row."""
    ordinal: bool
    """Whether it always depends on the order of the categories. If so, a guessed order is told,
    and the result has the column `order`."""
    undefined: Reason | Callable[[Table, Mask], Reason] | None
    """Why an estimate is NaN, perhaps given the groups. None if that is told elsewhere."""
    no_error: Reason = _IN_A_REPLICATE
    """Why an estimate can lack a standard error."""
    null: float = 0.0
    """The value that `sample_size` tests it against, and that a forest plot marks."""
    columns: tuple[str, ...] = ()
    """Its result columns, after those that every measure has. With "statistic" and "p_value", the
    result has the test that agrees with its interval."""
    layout: tuple[str, ...] = ()
    """All its result columns, if they are not those of every measure and then `columns`."""
    square: bool = True
    """Whether it needs exactly two variables."""
    min_variables: int = 2
    min_categories: int = 2
    needs_diagonal: bool = False
    """Whether it is meaningless in a table of movers, whose diagonal is unknown."""
    reads: TableKind = "table"
    """The method of `Source` that gives its table."""
    kinds: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The other names that its result shows under `measure`, and the options that give each."""
    collapsed: bool = False
    """Whether it is estimated in each collapsed 3×3 table."""
    has_symmetry_test: bool = False
    """Whether its result includes the Wald test of symmetry."""
    caveat: Caveat | None = None
    has_design_effect: bool = False
    """Whether its frame ends with `design_effect` and `n_effective`."""
    is_departure: bool = False
    """Whether it measures the departure from a model, so that it is biased upward near 0."""
    is_vectorised: bool = True
    """Whether its formula takes all the tables at once, so that thousands can be simulated."""
    families: Callable[[int, int], Families] = each_row_apart
    """Returns its families of tests, given the numbers of rows and of categories."""

    def __post_init__(self) -> None:
        if self.reads not in get_args(TableKind):
            raise ValueError(f"{self.name}: reads must be one of {get_args(TableKind)}.")
        if not (
            self.undefined is None or isinstance(self.undefined, Reason) or callable(self.undefined)
        ):
            raise TypeError(f"{self.name}: undefined must be a Reason, a function or None.")
        if self.ordinal and "order" not in self.columns:
            raise ValueError(f'{self.name} is ordinal, so its columns must include "order".')
        if unknown := {key for options in self.kinds.values() for key in options} - {*self.options}:
            raise ValueError(f"{self.name}: kinds sets {unknown}, which `variants` does not take.")

    @cached_property
    def options(self) -> list[str]:
        """The names of its own options: the parameters of `variants`, after the table."""
        return list(inspect.signature(self.variants).parameters)[1:]

    def check_options(self, options: Mapping[str, Any]) -> None:
        """Refuse an option that the measure does not take."""
        if unknown := [key for key in options if key not in self.options]:
            known = "It has no options of its own."
            if self.options:
                known = f"Its own options are {listing(self.options)}."
            raise TableError(f"{listing(unknown)} does not apply to {self.name} here. {known}")


MEASURES: dict[str, Measure] = {}
"""The measures that users can name, as in `compare`. Importing this package fills it."""


def declare(measure: Measure) -> None:
    """Make a measure known by its name."""
    if measure.name in MEASURES:
        raise ValueError(f"A measure named {measure.name!r} is declared already.")
    MEASURES[measure.name] = measure


def measure_named(name: str | Measure) -> Measure:
    """Return the declared measure of this name. A declaration stands for itself."""
    return name if isinstance(name, Measure) else choose("measure", name, MEASURES)
