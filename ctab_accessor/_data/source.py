"""What an analysis can ask of the data, whichever container holds them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._diagnostics import Diagnostic
from .._errors import TableError
from .._labels.labels import as_list
from .._labels.stored import Naming
from .._labels.waves import warn_of_unequal_intervals
from .._numerics.arrays import Floats
from .pairs import (
    pair_batch,
    pooled_pairs,
    stacked_pairs,
    steps_of,
    variables_of,
    without_pair_axis,
)
from .table import Pair, Table, refuse_unpaired, warn_of_unimputed


class Request(NamedTuple):
    """The options that every analysis takes."""

    dims: Any = None
    by: Any = None
    categories: Any = None
    missing: Any = None
    n: Any = None
    scores: Any = None
    is_for_contrasts: bool = False
    """Whether only differences between the groups will be shown."""


class Source(ABC):
    """A table or a survey, with the options of one call."""

    @property
    @abstractmethod
    def variables(self) -> Sequence[str]:
        """The variables that are compared, in order."""

    @abstractmethod
    def table(self) -> Table:
        """Return the joint table of all the variables."""

    def margins(self) -> Table:
        """Return the table for an analysis that needs only each variable's own distribution."""
        return self.table()

    def grouped_by(self, name: Hashable) -> Source:
        """Return the same data, with this column or dimension as the last grouping."""
        return self

    def for_contrasts(self) -> Source:
        """Return the same data, for a caller who shows only differences between its groups."""
        return self

    def population(self) -> Floats:
        """Return the total weight of everyone who could have answered each variable, or NaN."""
        return np.full(len(self.variables), np.nan)

    def with_variables(self, variables: Sequence[str]) -> Source:
        """Return the same data in the same groups, with only these variables."""
        raise NotImplementedError

    def with_covariates(self, variables: Sequence[str], covariates: Any) -> Table:
        """Return what `available` does, with the codes of further columns in its records."""
        if as_list(covariates):
            raise TableError(
                "covariates= names columns of respondent rows, and a table of counts has none. Use "
                ".ctab.survey([...]), or baseline= for a variable of the table."
            )
        return self.available(variables)

    def available(self, variables: Sequence[str], *, own_scale: bool = False) -> Table:
        """Return a table that holds every answer to some variables, to make pairs from.

        With `own_scale`, its categories are those of these variables alone.
        """
        return self.table()

    def ratings(self) -> Table:
        """Return the variables as raters. A subject that lacks some ratings still counts."""
        return self.table()

    def subjects(self) -> tuple[Table, pd.Index[Any]]:
        """Return `ratings` with a respondent for each subject, and the subjects' labels."""
        raise NotImplementedError

    def predictions(self, truth: str) -> Table:
        """Return every item that has a truth. A prediction that is no class has a category too."""
        return self.table()

    def losses(self, steps: Sequence[Pair]) -> Iterator[Table]:
        """Yield tables of each earlier answer against the later one's absence. Counts have none."""
        return iter(())

    @property
    def has_joint(self) -> bool:
        """Whether there is a joint table. Without one, there may still be pairs and ratings."""
        return True

    @property
    def why_unpaired(self) -> str:
        """If no two answers belong together, the reason and the fix."""
        return ""

    @property
    def is_imputed(self) -> bool:
        """Whether its margins are completed by imputation."""
        return False

    def require_pairs(self, what: str = "This analysis") -> None:
        """Refuse what needs pairs of answers if there are none, and warn if it ignores dropout."""
        refuse_unpaired(self.why_unpaired, what)
        if self.is_imputed:
            warn_of_unimputed(what)

    def with_imputation(self) -> Source | None:
        """Return the data with the missing answers imputed, if they can be and are not yet."""
        return None

    @property
    def has_subjects(self) -> bool:
        """Whether each subject has a row, and so a name."""
        return False

    @property
    def notes(self) -> Sequence[Diagnostic]:
        """What was dropped or assumed before any variables were chosen."""
        return ()

    @property
    def naming(self) -> Naming:
        """What a report calls the data."""
        return Naming()

    def with_every_answer(self) -> Source:
        """Return the data without empty waves, and with "available" in place of "drop"."""
        return self

    def snapshot(self) -> Source:
        """Return the same data in memory that the user cannot change, for many analyses."""
        return self

    def pairs(self, pairs: Sequence[Pair], *, own_scales: bool = False) -> Iterator[Table]:
        """Yield the square tables of some pairs, in batches. Each has all who answered its pair."""
        for some in [[pair] for pair in pairs] if own_scales else [pairs]:
            yield from stacked_pairs(self.available(variables_of(some), own_scale=own_scales), some)

    def only_pair(self) -> Table:
        """Return the table of everyone who answered both of the two variables."""
        (table,) = self.pairs(steps_of(self.variables))
        return without_pair_axis(table)

    def joint_pairs(self, pairs: Sequence[Pair], *, own_scales: bool = False) -> Table:
        """Return those tables as one batch, in which a respondent remains one sampling unit."""
        return pair_batch(self.available(variables_of(pairs)), pairs, jointly=True)

    def pooled(self, pairs: Sequence[Pair]) -> Table:
        """Return the sum of those tables, in which a respondent remains one sampling unit."""
        self.require_pairs()
        warn_of_unequal_intervals(variables_of(pairs))
        return pooled_pairs(self.available(variables_of(pairs)), pairs)

    def steps(self) -> Table:
        """Return the square table of all the steps from one variable to the next."""
        if len(self.variables) == 2:
            return self.table()
        return replace(self.pooled(steps_of(self.variables)), variables=tuple(self.variables))


class TableSource(Source):
    """A table that has been read already."""

    def __init__(self, table: Table) -> None:
        self._table = table

    @property
    def variables(self) -> Sequence[str]:
        """Its variables: for a batch of pairs, those of the first."""
        return self._table.variables

    def table(self) -> Table:
        """Return the table."""
        self.require_pairs()
        return self._table.as_given

    @property
    def is_imputed(self) -> bool:
        """Whether its margins are completed by imputation."""
        return self.margins().observed is not None

    def available(self, variables: Sequence[str], *, own_scale: bool = False) -> Table:
        """Return the table, whether or not its answers are paired."""
        return self._table

    @property
    def why_unpaired(self) -> str:
        """If no two answers belong together, the reason and the fix."""
        return self._table.why_unpaired

    def margins(self) -> Table:
        """Return the table, with those who answered only one of a pair if they were kept."""
        return self._table.with_gaps or self._table

    def for_contrasts(self) -> Source:
        """Return the table, for a caller who shows only differences between its groups."""
        return TableSource(self._table.for_contrasts())

    def only_pair(self) -> Table:
        """Return the table, which may be a batch of pairs."""
        return self._table
