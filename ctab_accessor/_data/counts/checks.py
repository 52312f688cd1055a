"""Checks for tables that can be read as counts, and may be something else.

They look for suppressed cells, row or column percentages, and axes that are only numbered.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._diagnostics import Cause, warn
from ..._errors import TableError, listing
from ..._labels.axes import Axis, AxisRoles
from ..._labels.labels import is_number
from ..._labels.options import CategoryOptions
from ..._numerics.arrays import Floats, Indices, Mask
from ..dask.arrays import evaluated
from .cells import LABEL_FIXES
from .totals import is_total_word

_LEAST_PERCENT = 90


def answer_positions(axis: Axis, options: CategoryOptions) -> Indices:
    """The positions of the labels that are not blank, left out, or a word for a total."""
    keys = enumerate(axis.keys)
    return np.array(
        [k for k, x in keys if not (x is None or is_total_word(x) or options.lists_as_missing(x))],
        np.intp,
    )


def isolated_blanks(
    blank: Any, axes: Sequence[Axis], roles: AxisRoles, options: CategoryOptions
) -> tuple[Any, Any]:
    """Return the cells that are blank in a line that is not, and those blank in every group."""
    for k in roles.variables:
        blank = np.take(blank, answer_positions(axes[k], options), k)
    holes = blank
    for k in roles.variables:
        others = tuple(v for v in roles.variables if v != k)
        holes = holes & ~blank.all(axis=others, keepdims=True)
    groups = (*roles.groups, *roles.summed)
    order = np.argsort(np.argsort(roles.variables)).tolist()
    return holes.any(axis=groups).transpose(order), blank.all(axis=groups).transpose(order)


def judge_blanks(
    holes: Mask,
    always: Mask,
    variables: Sequence[Axis],
    options: CategoryOptions,
    *,
    has_zeros: bool,
) -> bool:
    """Warn of blank cells that may be suppressed, and return whether the diagonal is blank."""
    if options.lists_as_missing(None):
        return False
    axes = [axis.take(answer_positions(axis, options)) for axis in variables]
    movers = False
    if len(axes) == 2:
        diagonal = np.array([[a == b for b in axes[1].keys] for a in axes[0].keys], bool).reshape(
            holes.shape
        )
        movers = bool(diagonal.sum() > 1 and always[diagonal].all())
        holes = holes & ~(diagonal & movers)
    if has_zeros and holes.any():
        cells = np.argwhere(holes)
        names = (tuple(axis.labels[k] for axis, k in zip(axes, at, strict=True)) for at in cells)
        warn(
            Cause.LABELS,
            f"Blank cells were counted as zero: {listing(names, len(cells))}. The table also has "
            "zeros, so they may be suppressed counts, which would bias every result.",
            "If they are zero, pass missing=[float('nan')], or use .fillna(0).",
        )
    return movers


def shared_labels(values: Any, axes: Sequence[Axis], variables: Sequence[int]) -> Any:
    """Return the table without labels that only one variable has, such as a column of bases."""
    for k in variables:
        others = {key for v in variables if v != k for key in axes[v].keys}
        keep = np.flatnonzero([key in others for key in axes[k].keys])
        if 1 < len(keep) < len(axes[k]):
            values = np.take(values, keep, k)
    return values


def _sums_to_100(values: Any, across: int, down: int, least: float) -> bool:
    """Return whether each of several lines adds up to between `least` and 100, but for rounding."""
    error = min((values.shape[across] - 1) // 2, 3)
    least = min(least, 100 - error)
    if isinstance(values, np.ndarray):  # the first line nearly always settles a large batch
        first = np.moveaxis(values, across, -1)[(0,) * (values.ndim - 1)].sum(dtype=float)
        if first and not least <= first <= 100 + error:
            return False
    sums = values.sum(axis=across, keepdims=True)
    near = ((least <= sums) & (sums <= 100 + error)) | (sums == 0)
    return bool(evaluated(near.all() & ((sums > 0).sum(axis=down).max() > 1), 0))


def percentage_axis(
    values: Any, axes: Sequence[Axis], variables: Sequence[int], least: float = 100
) -> Axis | None:
    """Return any variable within whose every label the cells add up to between `least` and 100."""
    if len(variables) != 2:
        return None
    first, second = variables
    alike = axes[first].keys == axes[second].keys
    shared = values if alike else shared_labels(values, axes, variables)
    for cells in [values] if shared is values else [values, shared]:
        for down, across in ((first, second), (second, first)):
            if _sums_to_100(cells, across, down, least):
                return axes[down]
    return None


def tell_of_percentages(within: Axis, total: float, n: Floats | None) -> None:
    """Warn that the cells may be row or column percentages, unless n= is their sum."""
    found = (
        f"The cells add up to 100 within each label of {within.name!r}, so they may be row or "
        "column percentages, from which the joint table cannot be recovered."
    )
    if n is None:
        warn(
            Cause.LABELS,
            f"{found} They were read as {total:,.0f} people.",
            "Use the counts or, if these are counts, pass their total as n=.",
        )
    elif abs(n.sum() - total) > 1e-6:
        raise TableError(
            f"{found} n= cannot mend that: multiply each line by its own base, and divide by 100."
        )


def warn_of_partial_percentages(
    values: Any, axes: Sequence[Axis], variables: Sequence[int]
) -> None:
    """Warn of lines that add up to nearly 100, as percentages do without "don't know"."""
    if (within := percentage_axis(values, axes, variables, _LEAST_PERCENT)) is not None:
        warn(
            Cause.LABELS,
            f"The cells add up to between {_LEAST_PERCENT} and 100 within each label of "
            f"{within.name!r}, so they may be row or column percentages with some answers left "
            "out. They were read as one joint table.",
            "Use the counts or, if these are counts, pass their total as n=.",
        )


def separator_hint(cells: Floats) -> str:
    """Return a hint for a message, if the fractions could be misread thousands, such as 1.250."""
    filled = cells[cells > 0]
    broken = filled[filled != np.rint(filled)]
    if len(broken) == len(filled) or not len(broken) or broken.min() < 1:
        return ""
    if np.abs(1000 * broken - np.rint(1000 * broken)).max() > 1e-6:
        return ""
    return (
        f"Among whole numbers, {broken[0]:.3f} may be {1000 * broken[0]:.0f} with a thousands "
        "separator: read the file with ct.read_crosstab, or with thousands='.'. "
    )


def _fits(numbered: Axis, other: Axis) -> bool:
    """Whether an unnamed axis of integers can be matched with another by its numbers."""
    first = other.keys[0]
    if isinstance(other.labels[0], str) and not (is_number(first) or is_total_word(first)):
        return False  # a first column that holds the labels
    if not numbered.is_default:
        return True
    own = set(numbered.keys)
    found = {key for key in other.keys if key is not None and not is_total_word(key)}
    # A file's header is text, and there 0, 1, 2 can be real codes, not all of them used.
    from_file = isinstance(other.labels[0], str) and 0 in found and all(map(is_number, found))
    return found == own or (from_file and (found < own or own < found))


def check_numbering(variables: Sequence[Axis]) -> None:
    """Refuse an axis without labels, unless the others have the same numbers."""
    for axis in variables:
        if axis.named or axis.index.dtype.kind not in "iu":
            continue
        for other in variables:
            if other is not axis and not _fits(axis, other):
                raise TableError(
                    f"The {axis.name!r} axis is only numbered ({listing(axis.labels)}), and has no "
                    f"common labels with {other.name!r} ({listing(other.labels)}). {LABEL_FIXES} "
                    "For a grouping dimension pass by=. If the numbers are the categories, say so "
                    "by naming the axes, as with .rename_axis(index='x', columns='y')."
                )
