"""`pair_contrasts` and `margin_contrasts`, which say where a table changed."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from .. import _limits, _tidy
from .._data.source import Source
from .._data.table import Table
from .._diagnostics import Reason
from .._errors import choose
from .._inference import contrasts
from .._inference.exact import binomial_test
from .._inference.families import Families
from .._inference.limits import Inference
from .._inference.resampling import whole_counts
from .._numerics.arrays import pairs_of
from .._numerics.distributions import wald_tail
from .._options import checked_level
from .._variance.sample import Sample
from .catalogue import estimator
from .common import (
    description_columns,
    infer_groups,
    unexplained,
    warn_of_nan,
    warn_of_unreliable,
    warn_of_unusable_groups,
    with_nets,
)
from .requirements import require_shape, require_simple_sample
from .result import Result

_ContrastsOf = Callable[[Sample], contrasts.Contrasts]


def _infer(contrasts_of: _ContrastsOf, interval: str, has_gaps: bool, sample: Sample) -> Inference:
    return contrasts.infer_contrasts(sample, contrasts_of(sample), interval, has_gaps=has_gaps)


def _tests(table: Table, inference: Inference, exact: bool | None) -> dict[str, Any]:
    """Return McNemar's test of each contrast: by default, the exact one where few inform it."""
    estimates, _, details = inference
    statistic = np.where(table.without_inference[:, None], np.nan, details["statistic"])
    p_value = wald_tail(statistic, np.ones(statistic.shape), estimates.dof)
    is_untested = unexplained(table, p_value) & ~np.isnan(estimates.value)
    warn_of_nan(
        table, is_untested, "A contrast has no test", Reason("the design gives it no variance.")
    )
    if exact:
        is_exact = np.isfinite(p_value)
        binomial = binomial_test(whole_counts(details["gains"]), whole_counts(details["losses"]))
    else:
        is_exact = details["is_exact"] & np.isfinite(p_value) & (exact is None)
        binomial = details["binomial"]
    p_value = np.where(is_exact, binomial, p_value)
    misleads = (p_value < 0.05) & (binomial > 0.05)
    warn_of_unreliable(table, misleads, "a contrast", "Pass exact=True.")
    return {"statistic": statistic, "p_value": p_value, "simulated": is_exact}


def _result(
    table: Table,
    contrasts_of: _ContrastsOf,
    labels: Mapping[str, Any],
    columns: Sequence[str],
    confidence_level: float,
    interval: str,
    exact: bool | None,
) -> Result:
    """Estimate some contrasts in every group. They are one family of tests."""
    require_shape(table, labels["measure"], square=True)
    level = checked_level(confidence_level)
    choose("interval", interval, dict.fromkeys(("auto", "adjusted", "wald")))
    if exact:
        require_simple_sample(table, "exact=True")
    elif interval != "auto":
        exact = False
    warn_of_unusable_groups(table)
    task = partial(_infer, contrasts_of, interval, table.has_gaps)
    inference = with_nets(table, partial(infer_groups, title=labels["measure"], task=task))
    details = inference.details
    row = np.arange(details["is_test"].shape[1])
    same_as = np.where(row < len(row) - len(table.scale.nets), details["same_as"], row)
    return Result(
        scope=table.scope,
        inference=inference,
        level=level,
        labels=labels,
        columns=columns,
        families=Families.one(len(row), same_as, details["is_test"]),
        values=description_columns(table.scope),
        tests=partial(_tests, table, inference, exact),
        null=0.0,
    )


@estimator("pair_contrasts")
def pair_contrasts(
    source: Source,
    confidence_level: float = 0.95,
    interval: str = "auto",
    exact: bool | None = None,
) -> Result:
    """Return a row for each mirror pair."""
    table = source.table().without_nets()
    i, j = pairs_of(len(table.scale))
    _limits.check_rows(len(table.groups) * len(i))
    labels = {
        "measure": "pair_contrasts",
        "category_1": _tidy.Labels(table.scale.labels, i),
        "category_2": _tidy.Labels(table.scale.labels, j),
    }
    return _result(
        table, contrasts.pair_contrasts, labels, _tidy.PAIR, confidence_level, interval, exact
    )


@estimator("margin_contrasts")
def margin_contrasts(
    source: Source,
    confidence_level: float = 0.95,
    interval: str = "auto",
    exact: bool | None = None,
) -> Result:
    """Return a row for each category."""
    table = source.table() if exact else source.margins()
    labels = {"measure": "margin_contrasts", "category": _tidy.each(table.scale.labels_and_nets)}
    return _result(
        table, contrasts.margin_contrasts, labels, _tidy.MARGIN, confidence_level, interval, exact
    )
