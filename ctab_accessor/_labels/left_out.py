"""Count and report the observations that are left out because of their labels."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .._diagnostics import Cause, Diagnostic, issue, warn
from .._errors import TableError, listing
from .._numerics.arrays import Indices, Mask
from .axes import Axis

ASKED = -1
BLANK = -2
UNLISTED = -3
"""Codes for a label that is left out: by `missing=`, as no answer, or by `categories=`."""


def labels_at(axes: Sequence[Axis], positions: Sequence[Indices], kind: int) -> str:
    """The labels that are left out for one reason, for a message."""
    labels = (
        axis.labels[k]
        for axis, where in zip(axes, positions, strict=True)
        for k in np.flatnonzero(where == kind)
    )
    return listing({str(label): label for label in labels}.values())


def amount(count: float) -> str:
    """A number of observations, for a message."""
    if float(count).is_integer():
        return f"{count:,.0f} observation{'' if count == 1 else 's'}"
    return f"a total of {count:,.6g}"


def of_blanks(cause: Cause, count: float, names: str, more: str = "") -> Diagnostic:
    """Return the diagnostic of observations that have no label. `more` is a further sentence."""
    return Diagnostic(
        cause,
        f"Left out {amount(count)} with a missing label (NaN or blank) in {names}. {more}".strip(),
        "Pass missing=[float('nan')] to do so without this warning.",
        f"Left out {amount(count)} with no answer in {names}. {more}".strip(),
    )


def warn_of_blanks(count: float, names: str) -> None:
    """Warn of observations that have no label."""
    issue(of_blanks(Cause.DROPPED_DATA, count, names))


def warn_of_unlisted(what: str, labels: str) -> None:
    """Warn of observations or answers whose labels `categories=` does not list."""
    warn(
        Cause.UNLISTED_LABELS,
        f"Left out {what} with labels that are not in categories=: {labels}.",
        "Add them, or list them in missing= to leave them out without this warning.",
        f"Left out {what} with other labels: {labels}.",
    )


def account_for_losses(
    axes: Sequence[Axis], positions: Sequence[Indices], count: Callable[[list[Mask]], float]
) -> list[Diagnostic]:
    """Warn of the observations that are left out, and return a note on those that were asked for.

    `count` gives the number of observations whose labels are all within the given masks.
    """
    kinds = [kind for kind in (ASKED, BLANK, UNLISTED) if any(kind in where for where in positions)]
    masks = [np.ones(len(where), bool) for where in positions]
    notes = []
    before = count(masks) if kinds else 0.0
    for kind in kinds:
        masks = [mask & (where != kind) for mask, where in zip(masks, positions, strict=True)]
        after = count(masks)
        lost = before - after
        labels = labels_at(axes, positions, kind)
        if after == 0 < lost:
            raise TableError(
                f"No observations are left without the labels {labels}. Check categories= and "
                "missing= against the table's labels."
            )
        if lost <= 1e-13 * before:
            continue
        before = after
        if kind == ASKED:
            finding = f"Left out {amount(lost)} with {labels}"
            notes.append(
                Diagnostic(Cause.LEFT_OUT, f"{finding}, as missing= asked.", reworded=f"{finding}.")
            )
        elif kind == BLANK:
            names = listing(
                a.name for a, where in zip(axes, positions, strict=True) if kind in where
            )
            warn_of_blanks(lost, names)
        else:
            warn_of_unlisted(amount(lost), labels)
    return notes
