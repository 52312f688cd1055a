"""Axes that are only numbered 0, 1, ..., which must not be taken for codes."""

from __future__ import annotations

from collections.abc import Sequence

from ..._errors import TableError, listing
from ..scale.axes import Axis
from ..scale.labels import is_number
from .cells import LABEL_FIXES
from .totals import is_total_word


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
