"""Result frames that say where a table changed: its pairs, its categories and its shares."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ... import _limits, _tidy
from ..._intake.table import Table
from ..._stats.numerics.arrays import Floats, flat, pairs_of
from ..._stats.numerics.tails import adjust
from ..._stats.numerics.views import View
from ..._stats.sampling.samples import Sample
from ..._stats.tests import contrasts
from ..._stats.tests.contrasts import Contrasts
from ..checks import checked_adjustment, checked_level, require_shape
from ..finishing import blanked, described, unexplained, wald_limits, warn_if_unusable


def _contrasts(
    table: Table,
    method: str,
    task: Callable[[Sample], Contrasts],
    shown: str,
    p_adjust: str | None,
    level: float,
) -> dict[str, Any]:
    require_shape(table, method, square=True)
    adjustment, level = checked_adjustment(p_adjust), checked_level(level)
    warn_if_unusable(table)
    found = blanked(table, table.sample.map(task), ("first", "second") if shown == "count" else ())
    why = "the design gives it no variance."
    table.groups.warn(unexplained(table, found.p_value), "A contrast has no test", why)
    # A contrast that nobody informs has p = 1, and does not count as one of the tests.
    adjusted = adjust(np.where(found.tested, found.p_value, np.nan), adjustment, found.twin)
    return {
        **found._asdict(),
        **wald_limits(table, found.estimate, found.std_error, level)._asdict(),
        **described(table),
        f"{shown}_1": found.first,
        f"{shown}_2": found.second,
        "p_adjusted": np.where(found.tested, adjusted, found.p_value),
    }


def pair_contrasts(
    table: Table, p_adjust: str | None = "holm", level: float = 0.95
) -> pd.DataFrame:
    """A row for each mirror pair."""
    i, j = pairs_of(len(table.scale))
    _limits.check_rows(len(table.groups) * len(i))
    values = _contrasts(table, "pair_contrasts", contrasts.pair_contrasts, "count", p_adjust, level)
    values["category_1"], values["category_2"] = (
        _tidy.Labels(table.scale.labels, k) for k in (i, j)
    )
    return _tidy.frame(table.groups, len(i), _tidy.PAIR, values)


def margin_contrasts(
    table: Table, p_adjust: str | None = "holm", level: float = 0.95
) -> pd.DataFrame:
    """A row for each category."""
    values = _contrasts(
        table, "margin_contrasts", contrasts.margin_contrasts, "share", p_adjust, level
    )
    values["category"] = _tidy.each(table.scale.labels)
    return _tidy.frame(table.groups, len(table.scale), _tidy.MARGIN, values)


def _shares(sample: Sample) -> Floats:
    return flat(sample.shares(View.MARGINS))


def marginal_shares(table: Table) -> pd.DataFrame:
    """A row for each variable and category."""
    variable, category = np.indices((len(table.variables), len(table.scale))).reshape(2, -1)
    values = {
        "share": np.where(table.empty[:, None], np.nan, table.sample.map(_shares)),
        "variable": _tidy.Labels(table.variables, variable),
        "category": _tidy.Labels(table.scale.labels, category),
    }
    return _tidy.frame(table.groups, len(variable), _tidy.SHARE, values)


def _flows(sample: Sample) -> tuple[Floats, Floats]:
    first, second = pairs_of(sample.n_variables)
    shares = flat(sample.shares(View.PAIRS)[:, second == first + 1])
    total = np.where(np.isnan(sample.n), sample.mass, sample.n)
    return shares, shares * total[:, None]


def flows(table: Table) -> pd.DataFrame:
    """A row for each cell of the table of each variable against the next."""
    r, steps = len(table.scale), len(table.variables) - 1
    _limits.check_rows(len(table.groups) * steps * r * r)
    step, source, target = np.indices((steps, r, r)).reshape(3, -1)
    shares, counts = table.sample.map(_flows)
    values = {
        "share": shares,
        "count": counts,
        "from_variable": _tidy.Labels(table.variables, step),
        "to_variable": _tidy.Labels(table.variables, step + 1),
        "from_category": _tidy.Labels(table.scale.labels, source),
        "to_category": _tidy.Labels(table.scale.labels, target),
    }
    return _tidy.frame(table.groups, len(step), _tidy.FLOW, values)
