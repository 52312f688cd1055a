"""Tables that are estimated from everyone who gave an answer: `incomplete="mar"`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import _limits
from ..._diagnostics import Cause, note
from ..._numerics.arrays import Floats
from ..._storage.rows import Rows
from ..._variance.missing import fit_incomplete
from ..table import Table

ASSUMPTION = "answers are missing at random, given those that were observed"


_USE_FEWER_CELLS = "Merge rare categories, or use fewer items."
_FLAWS = (
    ("The estimate of the joint table did not converge", "the results there are NaN.", ""),
    (
        "The data do not identify part of the joint table",
        "some people stopped answering, and nobody with the same answers went on. Results that "
        "depend much on that part are NaN.",
        _USE_FEWER_CELLS,
    ),
    (
        "Some cells are estimated at zero",
        "nobody was seen in them, but some who skipped an item could be. Standard errors that "
        "depend much on those cells are NaN.",
        _USE_FEWER_CELLS,
    ),
)


def completeness(available: Table) -> list[float]:
    """Count the respondents who answered every item, those who answered some, and the others."""

    def count(rows: Rows) -> Floats:
        given = rows.records.codes >= 0
        kind = 2 - given.all(axis=0) - given.any(axis=0)
        return np.bincount(kind, rows.per_record(rows.respondents.counts), 3).astype(float)

    return [float(x) for x in available.sample.storage.total(count)]


def estimate_joint(available: Table, variables: Sequence[str]) -> Table:
    """Estimate the joint table of all the items, and return its margin for some of them."""
    _, t, r = available.sample.storage.shape
    what = "Too many cells for incomplete='mar'"
    fix = "Merge categories, or make a survey of fewer items."
    _limits.check(r**t, _limits.MAX_INCOMPLETE_CELLS, what, fix)
    sample, flaws = fit_incomplete(available.sample)
    causes = Cause.CONVERGENCE, Cause.INFERENCE, Cause.INFERENCE
    for flagged, texts, cause in zip(flaws, _FLAWS, causes, strict=True):
        available.groups.warn(flagged, *texts, cause=cause)
    complete, partly, silent = completeness(available)
    used = (
        f"Used {complete:,.0f} complete and {partly:,.0f} partial respondents, assuming that "
        f"{ASSUMPTION}."
    )
    if silent:
        used += f" Left out {silent:,.0f} who gave no answer."
    kept = [available.variables.index(name) for name in variables]
    margin = sample.transform(
        lambda rows: replace(rows, records=replace(rows.records, codes=rows.records.codes[kept]))
    )
    return replace(available, sample=margin, variables=tuple(variables)).after([note(used)])
