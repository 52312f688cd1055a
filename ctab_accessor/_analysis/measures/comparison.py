"""Differences in a measure between groups."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ... import _limits, _tidy
from ..._errors import TableError, choose
from ..._intake.table import Groups, Table
from ..._stats.numerics.arrays import pairs_of
from ..._stats.numerics.tails import adjust, z_test
from ..checks import checked_adjustment
from ..finishing import described, wald_limits
from .catalogue import MEASURES
from .estimation import Intervals
from .plan import plan
from .results import estimate


def _repeated(value: Any, pairs: int) -> Any:
    """Repeat the labels of a group's rows for every pair of groups."""
    if isinstance(value, _tidy.Labels):
        return _tidy.Labels(value.distinct, _repeated(value.codes, pairs))
    return np.repeat(value, pairs) if isinstance(value, np.ndarray) else value


def compare(
    table: Table, name: str, p_adjust: str | None, confidence_level: float, **options: Any
) -> pd.DataFrame:
    """A row for each pair of groups. Each value of λ is a family of tests."""
    if options.pop("interval", "wald") != "wald":
        raise TableError("compare gives Wald intervals only. Drop interval=.")
    choose("measure", name, MEASURES).check_options(options)
    adjustment, how = checked_adjustment(p_adjust), Intervals.of("wald", confidence_level)
    groups = table.groups
    if len(groups) < 2:
        raise TableError(
            "compare needs at least two groups, and there is one. Name a grouping dimension in "
            "by=. To compare two tables, join them: pd.concat({'a': a, 'b': b}, names=['table'])."
        )
    chosen = plan(table, name, **options)
    pairs = len(groups) * (len(groups) - 1) // 2
    _limits.check_rows(pairs * chosen.rows)
    (each, _), (i, j) = estimate(table, chosen, how, compared=True), pairs_of(len(groups))
    difference = (each.estimate[i] - each.estimate[j]).T
    if each.difference_variance is not None:
        unknown = np.isnan(difference) | table.without_inference[i] | table.without_inference[j]
        variance = np.where(unknown, np.nan, each.difference_variance[i, :, j].T)
    else:
        variance = (each.std_error[i] ** 2 + each.std_error[j] ** 2).T
    columns = {"estimate": difference, "std_error": np.sqrt(variance)}
    columns |= wald_limits(table, difference, columns["std_error"], how.level)._asdict()
    columns["statistic"], columns["p_value"] = z_test(
        difference, columns["std_error"], table.sample.design_dof
    )
    columns["p_adjusted"] = adjust(columns["p_value"], adjustment)

    labels = groups.axes[0].index if len(groups.axes) == 1 else groups.texts(np.arange(len(groups)))
    values: dict[str, Any] = {key: column.ravel() for key, column in columns.items()}
    values |= {key: _repeated(value, pairs) for key, value in chosen.columns.items()}
    values["group_1"], values["group_2"] = (
        _tidy.Labels(labels, np.tile(k, chosen.rows)) for k in (i, j)
    )
    names = (
        *_tidy.COMPARISON,
        "variables",
        "order",
        *(_tidy.CUTS if chosen.declared.collapsed else ()),
    )
    return _tidy.frame(Groups(()), pairs * chosen.rows, names, values | described(table))
