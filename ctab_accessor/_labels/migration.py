"""Read what versions 2 and 3 of the stored format hold in another form than today's."""

from __future__ import annotations

from .._diagnostics import Cause, Diagnostic, note

_ADVICE_OPENERS = (
    "Pass ",
    "Use ",
    "If ",
    "To ",
    "Add them",
    "Give ",
    "Choose ",
    "Correct them",
    "Read each",
    "Sort the",
    "survey(..., ",
)
"""How the sentences of advice began in those versions' notes."""

_REWORDINGS = {
    ", as missing= asked": "",
    "labels that are not in categories=": "other labels",
    " given in n=": " that was given",
    "a missing label (NaN or blank)": "no answer",
}


def migrated_note(text: str) -> Diagnostic:
    """Return the record of a note that was stored as text alone. Its message is that text."""
    if text.endswith(": counted as zero."):
        return Diagnostic(Cause.ABSENT_CATEGORY, text, reworded="")
    starts = [at + 1 for opener in _ADVICE_OPENERS if (at := text.find(f". {opener}")) >= 0]
    end = min(starts, default=len(text))
    finding = reworded = text[:end]
    for technical, plain in _REWORDINGS.items():
        reworded = reworded.replace(technical, plain)
    return note(finding, text[end + 1 :], None if reworded == finding else reworded)
