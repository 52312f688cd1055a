"""Samples whose rows are parts of another sample's respondents, and vary as those do."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Floats, Indices
from .incomplete import Incomplete
from .linearised import Linearised
from .records import Records
from .replicated import Replicated
from .respondents import Respondents
from .stages import Stage


def as_design(sample: Respondents) -> Linearised | Replicated:
    """A simple random sample is the design in which each respondent is a PSU."""
    if isinstance(sample, Linearised | Replicated):
        return sample
    rows = np.arange(len(sample.records))
    counts = np.ones(len(rows)) if sample.weights is None else sample.weights
    stage = Stage(rows, np.zeros_like(rows), counts, np.ones(1), np.zeros(1, bool))
    return Linearised(sample.records, counts, sample.n, counts, np.inf, False, (stage,))


def in_parts(
    sample: Respondents,
    codes: Indices,
    rows: Indices,
    amounts: Floats | float = 1.0,
    people: Floats | float = 1.0,
) -> Respondents:
    """Records with these codes, each of one of the rows, which must be ascending.

    A record has `amounts` times its row's weight, and stands for `people` times its respondents.
    """
    old = sample.records
    records = Records(codes, old.group[rows], old.n_groups, old.n_categories)
    if isinstance(sample, Incomplete):
        return sample.parts(records, rows, amounts, people)
    whole = as_design(sample)
    counted = whole.people[rows] * people
    n = records.by_group(counted) + 0 * sample.n
    parts = replace(
        whole.of_rows(rows),
        records=records,
        weights=whole.weights[rows] * amounts,
        n=n,
        people=counted,
    )
    return (
        replace(parts, replicates=parts.replicates * amounts)
        if isinstance(parts, Replicated)
        else parts
    )
