"""Tables that are estimated from everyone who gave an answer: `incomplete="mar"`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ... import _limits
from ..._errors import TableError
from ..._variance.incomplete import Incomplete
from ..._variance.panel import Panel
from ..._variance.parts import as_design, in_parts, pooled_pairs
from ..._variance.records import Records
from ..._variance.respondents import Respondents
from ..table import Pair, Table
from .available import Available

ASSUMPTION = "answers are missing at random, given those that were observed"
_FLAWS = (
    ("The estimate of the joint table did not converge", "the results there are NaN."),
    (
        "The data do not identify part of the joint table",
        "some people stopped answering, and nobody with the same answers went on. Results that "
        "depend much on that part are NaN. Merge rare categories, or use fewer items.",
    ),
    (
        "Some cells are estimated at zero",
        "nobody was seen in them, but some who skipped an item could be. Standard errors that "
        "depend much on those cells are NaN. Merge rare categories, or use fewer items.",
    ),
)


def respondents(available: Available) -> tuple[float, float, float]:
    """How many answered every item, some, and none."""
    given, counts = available.panel.codes >= 0, available.counts
    kind = 2 - given.all(axis=0) - given.any(axis=0)
    complete, partly, silent = np.bincount(kind, counts, 3).tolist()
    return complete, partly, silent


def estimated(available: Available) -> Table:
    """The joint table by maximum likelihood, with warnings on what the data leave open."""
    panel, design = available.panel, available.design
    t, r = len(panel.codes), panel.n_categories
    _limits.check(
        r**t,
        _limits.MAX_INCOMPLETE_CELLS,
        "Too many cells for incomplete='mar'",
        "Merge categories, or make a survey of fewer items.",
    )
    counts = np.ones(len(panel.group)) if available.counts is None else available.counts
    weights = counts if design is None else design.weights[available.rows]
    rows = np.flatnonzero((panel.codes >= 0).any(axis=0) & (weights > 0))
    if not len(rows):
        raise TableError("There are no observations: every count or weight is zero.")
    shape = (panel.n_groups,) + (r + 1,) * t
    keys = np.ravel_multi_index((panel.group[rows], *(x[rows] + 1 for x in panel.codes)), shape)
    pattern, distinct = pd.factorize(keys, sort=True)
    group, *codes = np.unravel_index(distinct, shape)
    numbered = Records(np.arange(len(group))[None], group, panel.n_groups, len(group))
    if design is None:
        counts = np.bincount(pattern, counts[rows]) * 1.0
        people = Respondents(numbered, counts, numbered.by_group(counts))
    else:
        people = design.sample(numbered.take(pattern), available.rows[rows])
    answers = Records(np.array(codes) - 1, group, panel.n_groups, r)
    sample = Incomplete.of(as_design(people), answers)
    for flagged, (what, why) in zip(sample.flaws(), _FLAWS, strict=True):
        available.groups.warn(flagged, what, why)
    complete, partly, silent = respondents(available)
    note = (
        f"Used {complete:,.0f} complete and {partly:,.0f} partial respondents, assuming that "
        f"{ASSUMPTION}." + f" Left out {silent:,.0f} who gave no answer." * bool(silent)
    )
    notes = (note, *available.notes)
    table = Table(
        sample, available.variables, available.scale, available.groups, sample.n == 0, notes
    )
    return table if design is None else replace(table, design=design.text)


def _fitted(table: Table) -> Incomplete:
    assert isinstance(table.sample, Incomplete)
    return table.sample


def margin_of(table: Table, variables: Sequence[str]) -> Table:
    """The table of some variables. The others still inform it."""
    sample, kept = _fitted(table), [table.variables.index(name) for name in variables]
    records = replace(sample.records, codes=sample.records.codes[kept])
    return replace(table, sample=replace(sample, records=records), variables=tuple(variables))


def pairs_in(table: Table, pairs: Sequence[Pair], *, apart: bool) -> Table:
    """The two-way margins of some pairs, in groups of their own or added up."""
    sample, place = _fitted(table), table.variables.index
    cells, positions = sample.records, [(place(pair.x), place(pair.y)) for pair in pairs]
    if not apart:
        pooled = in_parts(sample, partial(pooled_pairs, positions))
        return replace(table, sample=pooled, variables=pairs[0][1:])
    panel = Panel(cells.codes, cells.group, cells.n_groups, cells.n_categories)
    parts = sample.parts(*panel.stacked(positions))
    return replace(Table.of_pairs(parts, pairs, table.scale, table.groups), design=table.design)
