"""The one type that every analysis returns if it estimates something."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import _tidy
from .._data.table import Groups, Scope
from .._inference.families import Families
from .._inference.limits import Inference, WaldLimits
from .._numerics.arrays import Mask, ratio
from .._options import checked_adjustment

TEST_COLUMNS = ("statistic", "dof", "p_value", "p_adjusted", "simulated")


@dataclass(frozen=True, kw_only=True)
class Result:
    """Labelled estimates, with their covariance, their limits and their families of tests.

    Its arrays are shaped (groups, rows of a group). A contrast takes a result and returns one, and
    `frame` gives what the user sees.
    """

    scope: Scope
    inference: Inference
    level: float
    """The confidence level that its frame shows."""
    labels: Mapping[str, Any]
    """The columns that say what each row estimates, as `_tidy.frame` takes them. A contrast keeps
    these. "measure" is always among them."""
    columns: Sequence[str]
    """The columns of its frame."""
    families: Families
    values: Mapping[str, Any] = field(default_factory=dict)
    """The values of any columns that are neither labels nor in the inference."""
    tests: Callable[[], Mapping[str, Any]] = dict
    """Computes the columns of its tests, and warns of them, if they are to be shown."""
    null: Sequence[float] | float | None = None
    """Each row's value under the usual null hypothesis, if there is one."""
    shows_pairs: bool = True
    """Whether an axis of pairs gets a column. If not, other columns name the pair."""
    compares_pairs: bool = False
    """Whether `compare` sets the pairs against each other, as classifiers, and not the groups."""

    @property
    def rows(self) -> int:
        """The number of rows in each group."""
        return int(self.inference.estimates.value.shape[1])

    @property
    def shown_groups(self) -> Groups:
        """The groups that have columns in its frame."""
        return self.scope.groups if self.shows_pairs else self.scope.outer_groups

    def with_wald_limits(self) -> Result:
        """Return the same estimates ± a multiple of their standard errors."""
        limits = WaldLimits.of(self.inference.estimates)
        return replace(self, inference=self.inference._replace(limits=limits))

    def without_tests(self) -> Result:
        """Return the result for a caller who shows no test."""
        return replace(self, columns=[x for x in self.columns if x not in TEST_COLUMNS], tests=dict)

    def frame(self, p_adjust: str | None = "holm") -> pd.DataFrame:
        """Return the tidy frame."""
        adjustment = checked_adjustment(p_adjust)
        estimates, limits, details = self.inference
        values = {
            "lam": np.nan,
            "corrected": np.nan,
            "estimate": estimates.value,
            "std_error": estimates.std_error,
            **_tidy.interval_columns(limits.at(self.level)),
            **self.labels,
            **details,
            **self.values,
            **self.tests(),
        }
        if "n_effective" in self.columns:
            values["n_effective"] = ratio(values["n"], values["design_effect"], np.nan)
        if "p_adjusted" in self.columns:
            values["p_adjusted"] = self.families.adjusted(values["p_value"], adjustment)
        return _tidy.frame(self.scope.groups, self.rows, self.columns, values, self.shown_groups)


def measures_in(labels: Mapping[str, Any], flagged: Mask) -> list[str]:
    """Return the names under "measure" of the rows that are flagged in some group."""
    names = labels["measure"]
    if not isinstance(names, _tidy.Labels):
        return [names]
    codes = np.broadcast_to(names.codes, flagged.shape)[flagged]
    return list(dict.fromkeys(str(names.distinct[k]) for k in np.unique(codes)))
