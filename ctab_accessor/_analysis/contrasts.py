"""The frames of `pair_contrasts` and `margin_contrasts`, which say where a table changed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .. import _limits, _tidy
from .._data.table import Table
from .._inference import contrasts
from .._inference.contrasts import Contrasts
from .._inference.exact import binomial_test
from .._inference.resampling import whole_counts
from .._inference.sparseness import FEWEST
from .._numerics.arrays import pairs_of
from .._numerics.multiplicity import adjust
from .._options import checked_adjustment, checked_level
from .._variance.sample import Sample
from .common import (
    description_columns,
    map_groups,
    masked,
    unexplained,
    wald_limits,
    warn_of_nan,
    warn_of_unreliable,
    warn_of_unusable_groups,
)
from .requirements import require_shape, require_simple_sample


def _contrasts(
    table: Table,
    method: str,
    task: Callable[[Sample], Contrasts],
    shown: str,
    p_adjust: str | None,
    level: float,
    exact: bool,
) -> dict[str, Any]:
    """Test some contrasts in every group, and return the columns that both frames have."""
    require_shape(table, method, square=True)
    adjustment, level = checked_adjustment(p_adjust), checked_level(level)
    if exact:
        require_simple_sample(table, "exact=True")
    warn_of_unusable_groups(table)
    found = masked(
        table, map_groups(table, method, task), ("first", "second") if shown == "count" else ()
    )
    why = "the design gives it no variance."
    warn_of_nan(table, unexplained(table, found.p_value), "A contrast has no test", why)
    if exact:
        gains, losses = (whole_counts(np.nan_to_num(x)) for x in (found.gains, found.losses))
        found = found._replace(
            p_value=np.where(np.isnan(found.p_value), np.nan, binomial_test(gains, losses))
        )
    elif (few := (found.gains + found.losses < FEWEST - 0.5) & (found.p_value < 0.05)).any():
        few[few] = binomial_test(np.rint(found.gains[few]), np.rint(found.losses[few])) > 0.05
        warn_of_unreliable(table, few, "a contrast", "Pass exact=True.")
    # A contrast that nobody informs has p = 1, and does not count as one of the tests.
    adjusted = adjust(np.where(found.tested, found.p_value, np.nan), adjustment, found.same_as)
    return {
        **found._asdict(),
        **wald_limits(table, found.estimate, found.std_error, level)._asdict(),
        **description_columns(table),
        f"{shown}_1": found.first,
        f"{shown}_2": found.second,
        "p_adjusted": np.where(found.tested, adjusted, found.p_value),
    }


def pair_contrasts(
    table: Table, p_adjust: str | None = "holm", level: float = 0.95, *, exact: bool = False
) -> pd.DataFrame:
    """A row for each mirror pair."""
    i, j = pairs_of(len(table.scale))
    _limits.check_rows(len(table.groups) * len(i))
    values = _contrasts(
        table, "pair_contrasts", contrasts.pair_contrasts, "count", p_adjust, level, exact
    )
    values["category_1"], values["category_2"] = (
        _tidy.Labels(table.scale.labels, k) for k in (i, j)
    )
    return _tidy.frame(table.groups, len(i), _tidy.PAIR, values)


def margin_contrasts(
    table: Table, p_adjust: str | None = "holm", level: float = 0.95, *, exact: bool = False
) -> pd.DataFrame:
    """A row for each category."""
    values = _contrasts(
        table, "margin_contrasts", contrasts.margin_contrasts, "share", p_adjust, level, exact
    )
    values["category"] = _tidy.each(table.scale.labels)
    return _tidy.frame(table.groups, len(table.scale), _tidy.MARGIN, values)
