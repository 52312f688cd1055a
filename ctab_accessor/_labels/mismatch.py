"""Refuse variables that share no labels, and name the likeliest cause."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from .._errors import TableError, listing
from .axes import Axis
from .labels import LabelKey, Span, is_number, key_of
from .missing_codes import is_short_scale
from .vocabulary import known_scale


def _shared(texts: Sequence[str]) -> int:
    """How many letters all the texts begin with."""
    return next((k for k, x in enumerate(zip(*texts, strict=False)) if len(set(x)) > 1), 0)


def _stems(keys: set[LabelKey]) -> set[str]:
    """Return the labels without the prefix and the suffix that they all share."""
    texts = [str(key).casefold() for key in keys]
    start = _shared(texts)
    end = _shared([text[start:][::-1] for text in texts])
    return {text[start : len(text) - end] for text in texts}


def _cause(axes: Sequence[Axis], kept: Sequence[set[LabelKey]], apart: Sequence[int]) -> str:
    """Return the likeliest reason why some variables share no label, with its fix."""
    own = kept[0]
    other = kept[apart[0]]
    if len(_stems(own) & _stems(other)) > 1:
        return (
            "They differ only in how they begin or end. Rename them to the same labels, as with "
            ".rename(columns=...)."
        )
    if all(isinstance(key, Span) for key in own | other):
        return "After pd.qcut each has its own bins: cut both variables with common bins."
    alone = [k for k, keys in enumerate(kept) if not any(keys & x for x in kept if x is not keys)]
    if len(axes) > 2 and 0 < len(alone) <= len(axes) - 2:
        names = [axes[k].name for k in alone]
        by = names[0] if len(names) == 1 else names
        return f"If {listing(names)} is a grouping, pass by={by!r}."
    if len(axes) > 2 and not alone:
        return "For pairs with scales of their own, use pairwise(method, {name: (a, b), ...})."
    numbered = {all(map(is_number, keys)) for keys in (own, other)}
    if len(own) == len(other) and len(numbered) == 2:
        return (
            "If one has the codes and the other their names, pass categories={code: name, ...}. If "
            "the labels are in a column, read the file with index_col=0."
        )
    return (
        "If they are the same answers, rename them to the same labels. For a grouping dimension "
        "pass by=. If the labels are in a column, read the file with index_col=0. For respondent "
        "rows use .ctab.survey([...]). If they are all different answers, list them in categories=."
    )


def _are_points_of_one_scale(axes: Sequence[Axis], keys: Sequence[Any]) -> bool:
    """Return whether labels lie on one short scale, along which everybody may have moved."""
    may_be_grouped = len(axes) > 2 and any(axis.has_positions for axis in axes)
    if may_be_grouped or any(axis.is_default for axis in axes):
        return False
    return is_short_scale(keys) or known_scale(tuple(sorted(keys, key=str))) is not None


def check_connected(
    axes: Sequence[Axis], kept: Sequence[set[LabelKey]], codes: Mapping[LabelKey, float]
) -> None:
    """Refuse variables that are linked neither by shared labels nor by lying on one scale."""
    reached = set(kept[0])
    apart = list(range(len(axes)))
    while linked := [k for k in apart if kept[k] & reached]:
        reached.update(*(kept[k] for k in linked))
        apart = [k for k in apart if k not in linked]
    keys = [key_of(codes.get(key, key)) for key in set().union(*kept)]
    if apart and not (all(kept) and _are_points_of_one_scale(axes, keys)):
        named = [axes[k] for k in dict.fromkeys([0, *apart[:2], 1])]
        shown = "; ".join(f"{axis.name} has {listing(axis.labels)}" for axis in named)
        raise TableError(
            f"The variables have no common labels: {shown}. {_cause(axes, kept, apart)}"
        )
