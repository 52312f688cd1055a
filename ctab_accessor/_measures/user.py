"""The user's own statistic, whose gradient is taken numerically."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from .. import _limits
from .._data.table import Table
from .._diagnostics import Reason
from .._errors import TableError
from .._inference import rules
from .._labels.labels import text_of
from .._numerics.arrays import Floats, tables_first, tables_last
from .._progress import pulse
from .._statistic import Evaluation, Statistic, View
from .declaration import Measure, Variant, declare

_RELATIVE_STEP = 3e-5
"""Of a cell's proportion. Central differences then err by about 1e-9, in either way."""
_EMPTY_STEP = 1e-8
"""An empty cell can only grow, so it takes a forward difference."""
_CONTRACT = "It must return one real number, or a dict of them with the same keys each time."


def _call(func: Callable[[Floats], Any], table: Floats) -> dict[Hashable, float]:
    """Call the function on one table, scaled to sum to 1. A single number gets the key None."""
    try:
        with np.errstate(all="ignore"):  # a NaN gets the usual warning, which names its groups
            returned = func(table / table.sum())
    except Exception as error:
        raise TableError(
            f"func raised {type(error).__name__}: {error}. It was given one group's proportions, "
            f"as a NumPy array of shape {table.shape}."
        ) from error
    values = dict(returned) if isinstance(returned, Mapping) else {None: returned}
    if not values:
        raise TableError(f"func returned an empty dict. {_CONTRACT}")
    for key, value in values.items():
        number = value[()] if isinstance(value, np.ndarray) and not value.ndim else value
        if not isinstance(number, Real) or isinstance(number, bool):
            what = (
                f"an array of shape {value.shape}"
                if getattr(value, "shape", ())
                else reprlib.repr(value)
            )
            raise TableError(
                f"func returned {what}{'' if key is None else f' for {key!r}'}. {_CONTRACT}"
            )
    return {key: float(value) for key, value in values.items()}


def _gradient(value_at: Callable[[Floats], float], table: Floats, value: float) -> Floats:
    """Differentiate in each cell. Since the table is rescaled, the gradient has mean zero."""
    gradient = np.zeros(table.shape)
    moved = table.copy()
    for cell, share in np.ndenumerate(table):
        pulse()
        step = _RELATIVE_STEP * share or _EMPTY_STEP * table.sum()
        moved[cell] = share + step
        above = value_at(moved)
        moved[cell] = share - step
        below = value_at(moved) if share else value
        moved[cell] = share
        # A change in the last digits is rounding, and would give a constant a variance.
        if not abs(above - below) <= 4 * np.finfo(float).eps * abs(value):
            gradient[cell] = (above - below) / (2 * step if share else step)
    return np.where((table == 0) & ~np.isfinite(gradient), 0.0, gradient)


def _formula(
    func: Callable[[Floats], Any], keys: Sequence[Hashable], key: Hashable, tables: Floats
) -> Evaluation:
    """Evaluate one of the function's results on tables that lie on the last axis."""

    def value_at(table: Floats) -> float:
        returned = _call(func, table)
        if returned.keys() != set(keys):
            raise TableError(f"func returned different keys for different tables. {_CONTRACT}")
        return returned[key]

    each = tables_first(tables)
    values = np.array([value_at(table) if table.sum() else np.nan for table in each])
    values[np.isinf(values)] = np.nan

    def gradient() -> Floats:
        slopes = np.zeros(each.shape)
        for k in np.flatnonzero(np.isfinite(values)):
            slopes[k] = _gradient(value_at, each[k], float(values[k]))
        return tables_last(np.where(np.isfinite(slopes), slopes, np.nan))

    return Evaluation(values, gradient)


def _variants(table: Table, func: Any = None) -> list[Variant]:
    """Call the function on the first group that has observations, to learn the result's rows."""
    if not callable(func):
        raise TableError(
            "func must be a function of the table of proportions, such as lambda p: p.trace(): got "
            f"{reprlib.repr(func)}."
        )
    cells = len(table.scale) ** len(table.variables)
    fix = "Choose fewer variables with dims=, or merge categories."
    _limits.check(
        cells, _limits.MAX_SIMULATED_CELLS, "Too many cells for a numerical gradient", fix
    )
    examples = table.sample.map(lambda sample: sample.shares(View.CELLS)[sample.mass > 0][:1])
    keys = list(_call(func, examples[0])) if len(examples) else [None]
    name = getattr(func, "__name__", "")
    name = name if isinstance(name, str) and name.isidentifier() else "estimate"
    return [
        Variant(
            Statistic(
                View.CELLS, partial(_formula, func, keys, key), (-np.inf, np.inf), rules.wald()
            ),
            {"measure": name if key is None else text_of(key)},
        )
        for key in keys
    ]


declare(
    Measure(
        name="estimate",
        variants=_variants,
        ordinal=False,
        undefined=Reason("func is undefined or infinite there, as when it divides by zero."),
        no_error=Reason(
            "func is undefined just beside the observed table, or in a replicate.",
            "Merge rare categories or small groups.",
        ),
        is_vectorised=False,
        square=False,
    )
)
