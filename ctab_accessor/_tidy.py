"""The glossary of result columns, and the only place that builds result frames."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from . import _limits
from ._data.table import Groups
from ._errors import TableError, listing
from ._inference.limits import Interval, Method
from ._labels.labels import text_of
from ._numerics.arrays import Floats, Indices

INTERVAL = ("estimate", "std_error", "conf_low", "conf_high")
_TESTED = ("statistic", "p_value", "p_adjusted")

MEASURE = ("measure", "variables", "lam", *INTERVAL, "n")
WALD_TEST = ("statistic", "dof", "p_value")
DESIGN_EFFECT = ("design_effect", "n_effective")
CUTS = ("s", "t", "low", "middle", "high")
TEST = ("test", "variables", *WALD_TEST, "n")
MODEL = (
    "model",
    "variables",
    "statistic",
    "pearson",
    "dof",
    "p_value",
    "aic",
    "bic",
    "converged",
    "n",
)
PARAMETER = ("model", "term", *INTERVAL, "statistic", "p_value", "interval")
CELL = ("observed", "expected", "residual")
COMPARISON = ("measure", "lam", "group_1", "group_2", *INTERVAL, *_TESTED)
PAIR = (
    "category_1",
    "category_2",
    "count_1",
    "count_2",
    *INTERVAL,
    *_TESTED,
    "variables",
    "n",
    "interval",
    "simulated",
)
MARGIN = (
    "category",
    "share_1",
    "share_2",
    *INTERVAL,
    *_TESTED,
    "variables",
    "n",
    "interval",
    "simulated",
)
SHARE = ("variable", "category", "share", "count", *INTERVAL, "n", "interval", *DESIGN_EFFECT)
CATEGORY_TOTAL = ("variable", "category", *INTERVAL, "n", "interval")
MEAN = ("variable", *INTERVAL, "n", "order", "interval")
TREATMENT = (
    "variable",
    "measure",
    "arm",
    "control",
    *INTERVAL,
    *_TESTED,
    "n",
    "adjusted_for",
    "order",
    "interval",
)
_STEP = ("from_variable", "to_variable", "from_category", "to_category", "count")
FLOW = (*_STEP, "share")
_GIVEN = tuple(f"given_{side}{end}" for side in "xy" for end in ("", "_low", "_high"))
CATEGORY_AGREEMENT = ("category", *INTERVAL, *_GIVEN, "variables", "n", "interval")


ACCURACY = (*MEASURE, "variable", "category", "corrected", "interval")
_BIAS = ("bias", "bias_std_error", "bias_low", "bias_high")
RATER = ("rater", *INTERVAL, *_BIAS, "n", "weights", "order", "interval")
SUBJECT = ("subject", "label", "estimate", "n")
ATTRITION = (*_STEP[:2], "category", "count", *INTERVAL, "n", *WALD_TEST, "simulated", "interval")
TRANSITION = (*_STEP, *INTERVAL, "n", "interval", *DESIGN_EFFECT)
FLOW_TOTAL = (*_STEP[:4], *INTERVAL, "n", "interval")


ROW_LABELS = frozenset(
    {"measure", "test", "model", "term", "variables", "variable", "rater", "arm", "control"}
    | {"category", "category_1", "category_2", "group_1", "group_2", *_STEP[:4], *CUTS}
)
"""The columns that say what a row is of, apart from its group and `lam`."""


class Labels(NamedTuple):
    """A column of labels: the distinct labels, and the position of each row's among them, or −1."""

    distinct: Sequence[Any] | pd.Index[Any]
    codes: Indices | int = 0


def each(labels: Sequence[Any]) -> Labels:
    """Return a column in which each row of a group has its own label."""
    return Labels(labels, np.arange(len(labels)))


def _uniform(labels: pd.Index[Any]) -> pd.Index[Any]:
    """Convert labels of mixed types, such as 1 and "refused", to text, as Parquet requires."""
    if labels.dtype == object and labels.dropna().inferred_type in ("mixed", "mixed-integer"):
        pairs = zip(labels, labels.isna(), strict=True)
        return pd.Index([None if is_missing else text_of(label) for label, is_missing in pairs])
    return labels


def _column(value: Any, shape: tuple[int, int]) -> Any:
    """Return the flat column for a value that `frame` takes."""
    if value is None or isinstance(value, str):
        # Beside another text, a missing one gets pandas' type for text too.
        return pd.Index([value, ""]).array.take(np.zeros(math.prod(shape), np.int8))
    if isinstance(value, Labels):
        distinct = value.distinct if len(value.distinct) else [""]
        codes = _column(value.codes, shape)
        labels = _uniform(pd.Index(distinct, tupleize_cols=False)).array
        return labels.take(codes, allow_fill=bool(codes.min(initial=0) < 0))
    return np.broadcast_to(value, shape).flatten()


def check_names(names: Sequence[str]) -> None:
    """Refuse a result in which a grouping would have the name of another column."""
    if clash := {name for name in names if names.count(name) > 1}:
        raise TableError(
            f"The dimension {listing(sorted(clash))} has the name of a result column. Rename it, "
            "as with .rename(...) or .rename_axis(...)."
        )


def group_columns(groups: Groups, group: Indices) -> dict[str, Any]:
    """Return the columns that name the group of each row."""
    return {name: _uniform(x).array.copy() for name, x in groups.columns(group).items()}


def interval_columns(interval: Interval) -> dict[str, Any]:
    """Return the limits and the name of their method, which is missing where they are NaN."""
    methods = [None, *(method.name.lower() for method in Method)]
    codes = np.where(np.isnan(interval.conf_low), 0, interval.interval)
    return interval._asdict() | {"interval": Labels(methods, codes)}


def frame(
    groups: Groups,
    rows: int,
    columns: Sequence[str],
    values: Mapping[str, Any],
    shown: Groups | None = None,
) -> pd.DataFrame:
    """Return a result with so many rows a group.

    A value is a text or None, `Labels`, or numbers that broadcast to (groups, rows). `shown` has
    the leading grouping axes, if the others get no column.
    """
    shown = groups if shown is None else shown
    check_names([*shown.names, *columns])
    shape = len(groups), rows
    _limits.check_rows(length := len(groups) * rows)
    data = {}
    if shown.axes:
        data = group_columns(shown, np.arange(len(shown)).repeat(length // max(len(shown), 1)))
    data |= {name: _column(values[name], shape) for name in columns}
    return pd.DataFrame(data, copy=False)


def with_column(frame: pd.DataFrame, position: int, name: str, label: Any) -> pd.DataFrame:
    """Return a result with a further column that holds one label, such as the name of a pair."""
    check_names([*frame.columns, name])
    extended = frame.copy(deep=False)
    extended.insert(position, name, _column(Labels([label]), (1, len(frame))))
    return extended


def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Results of one kind, one below another. Labels of several types become text."""
    columns = {}
    for name in frames[0].columns:
        parts = [frame[name] for frame in frames]
        if len({part.dtype for part in parts}) > 1:
            parts = [part.astype(object) for part in parts]
        columns[name] = _uniform(pd.Index(pd.concat(parts), tupleize_cols=False)).array
    return pd.DataFrame(columns, copy=True)


def with_p_adjusted(frame: pd.DataFrame, p_adjusted: Floats) -> pd.DataFrame:
    """Return a result with these adjusted p-values: in their place, or before any design effect."""
    if "p_adjusted" in frame or "design_effect" not in frame:
        return frame.assign(p_adjusted=p_adjusted)
    extended = frame.copy(deep=False)
    extended.insert(list(frame.columns).index("design_effect"), "p_adjusted", p_adjusted)
    return extended
