"""The frames of `pair_contrasts` and `margin_contrasts`, which say where a table changed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .. import _limits, _tidy
from .._data.table import Table
from .._errors import choose
from .._inference import contrasts
from .._inference.adjusted import AdjustedLimits
from .._inference.contrasts import Contrasts
from .._inference.exact import binomial_test, deviate_of
from .._inference.resampling import whole_counts
from .._inference.sparseness import FEWEST
from .._numerics.arrays import Floats, clipped_difference, pairs_of, ratio
from .._numerics.distributions import critical_value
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


def _limits_of(table: Table, found: Contrasts, exact: Floats, level: float) -> dict[str, Any]:
    """Return the adjusted interval of each contrast, as `change` gives it for a net shift."""
    n = table.sample.n[:, None]
    squares = ratio(found.gains + found.losses, table.sample.n[:, None])
    effective = ratio(clipped_difference(squares, found.estimate**2), found.std_error**2)
    effective = np.where((effective > 0) & (not table.has_gaps), effective, n)
    adjusted = AdjustedLimits.of_mean(found.estimate, found.std_error, effective, (-1, 1))
    adjusted = adjusted._replace(exact=deviate_of(exact))
    critical = critical_value(level, table.sample.domains.dof, found.estimate)
    low, high = np.clip(adjusted.limits(critical), -1, 1)
    return {"conf_low": low, "conf_high": high, "interval": adjusted.methods(critical)}


def _contrasts(
    table: Table,
    method: str,
    task: Callable[[Sample], Contrasts],
    shown: str,
    p_adjust: str | None,
    level: float,
    exact: bool | None,
    interval: str,
) -> dict[str, Any]:
    """Test some contrasts in every group, and return the columns that both frames have."""
    require_shape(table, method, square=True)
    adjustment = checked_adjustment(p_adjust)
    level = checked_level(level)
    is_wald = choose("interval", interval, {"auto": False, "wald": True})
    if exact:
        require_simple_sample(table, "exact=True")
    warn_of_unusable_groups(table)
    found = map_groups(table, method, task)
    found = masked(table, found, ("first", "second") if shown == "count" else ())
    why = "the design gives it no variance."
    warn_of_nan(
        table,
        unexplained(table, found.p_value) & ~np.isnan(found.estimate),
        "A contrast has no test",
        why,
    )

    counts = np.nan_to_num([found.gains, found.losses])
    whole = whole_counts(counts) if exact else np.rint(counts)
    few = (counts.sum(axis=0) < FEWEST - 0.5) & np.isfinite(found.p_value)
    binomial = np.full(few.shape, np.nan)
    needed = np.isfinite(found.p_value) if exact else few
    binomial[needed] = binomial_test(*whole[:, needed])
    is_exact = (
        few & (np.abs(counts - whole) < 1e-6).all(axis=0) & table.sample.variance.is_multinomial
    )
    simulated = needed if exact else is_exact & (exact is None and not is_wald)
    p_value = np.where(simulated, binomial, found.p_value)
    warn_of_unreliable(
        table, (p_value < 0.05) & (binomial > 0.05), "a contrast", "Pass exact=True."
    )
    limits = wald_limits(table, found.estimate, found.std_error, level)
    if not is_wald:
        limits = _limits_of(table, found, np.where(is_exact, binomial, np.nan), level)

    # A contrast that nobody informs has p = 1, and does not count as one of the tests.
    adjusted = adjust(np.where(found.tested, p_value, np.nan), adjustment, found.same_as)
    return {
        **found._asdict(),
        **limits,
        **description_columns(table),
        f"{shown}_1": found.first,
        f"{shown}_2": found.second,
        "p_value": p_value,
        "p_adjusted": np.where(found.tested, adjusted, p_value),
        "simulated": simulated,
    }


def pair_contrasts(
    table: Table,
    p_adjust: str | None = "holm",
    level: float = 0.95,
    *,
    exact: bool | None = None,
    interval: str = "auto",
) -> pd.DataFrame:
    """A row for each mirror pair."""
    i, j = pairs_of(len(table.scale))
    _limits.check_rows(len(table.groups) * len(i))
    values = _contrasts(
        table, "pair_contrasts", contrasts.pair_contrasts, "count", p_adjust, level, exact, interval
    )
    values["category_1"], values["category_2"] = (
        _tidy.Labels(table.scale.labels, k) for k in (i, j)
    )
    return _tidy.frame(table.groups, len(i), _tidy.PAIR, values)


def margin_contrasts(
    table: Table,
    p_adjust: str | None = "holm",
    level: float = 0.95,
    *,
    exact: bool | None = None,
    interval: str = "auto",
) -> pd.DataFrame:
    """A row for each category."""
    values = _contrasts(
        table,
        "margin_contrasts",
        contrasts.margin_contrasts,
        "share",
        p_adjust,
        level,
        exact,
        interval,
    )
    values["category"] = _tidy.each(table.scale.labels)
    return _tidy.frame(table.groups, len(table.scale), _tidy.MARGIN, values)
