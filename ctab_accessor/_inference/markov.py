"""Anderson and Goodman's (1957) tests of a Markov chain, with Pearson's statistic.

Each is a test of independence in one table for each state. For stationarity, that is the table of
step against destination among those who start there. For the order, it is that of the earlier
state against the later one among those who pass through it.
"""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Floats, ratio
from .._storage.records import Records
from .._storage.rows import Rows
from .hypothesis import Outcome, chi2_test
from .sparseness import Moments, judge_sparseness
from .tuning import FEWEST


def _layout(kind: str, variables: int) -> list[tuple[int, int, int]]:
    """For each step or triple: its variables of the state, the row and the column.

    The row of a step is no variable, and is marked as −1.
    """
    if kind == "stationarity":
        return [(k, -1, k + 1) for k in range(variables - 1)]
    return [(k + 1, k, k + 2) for k in range(variables - 2)]


def by_state(kind: str, rows: Rows) -> Rows:
    """Make a record of each step or triple that was answered, and split each group by state."""
    old = rows.records
    r = rows.records.n_categories
    state, row, column = (
        old.codes[list(x)].T for x in zip(*_layout(kind, len(old.codes)), strict=True)
    )
    if kind == "stationarity":
        row = np.broadcast_to(np.arange(row.shape[1]), row.shape)
    at = np.nonzero((state >= 0) & (row >= 0) & (column >= 0))
    group = old.group[at[0]].astype(np.intp) * r + state[at]
    side = max(r, row.shape[1] * (kind == "stationarity"))
    return rows.derive(
        Records(np.array([row[at], column[at]]), group, old.n_groups * r, side), at[0]
    )


def pearson(tables: Floats) -> Floats:
    """Return Pearson's statistic for independence, in the last two axes."""
    rows = tables.sum(axis=-1, keepdims=True)
    columns = tables.sum(axis=-2, keepdims=True)
    expected = ratio(rows * columns, rows.sum(axis=-2, keepdims=True))
    return np.asarray(ratio((tables - expected) ** 2, expected).sum(axis=(-2, -1)))


def chi2_independence(tables: Floats) -> Outcome:
    """Add up the tests of the states' tables: (groups, states, rows, columns).

    The variance of each statistic has Haldane's (1940) term of order 1/n, for rare categories.
    """
    n = tables.sum(axis=(2, 3))
    dof = np.ones(tables.shape[:2], np.intp)
    rarity = np.ones(tables.shape[:2])
    for margin in (tables.sum(axis=3), tables.sum(axis=2)):
        used = np.count_nonzero(margin, axis=2)
        dof *= np.maximum(used - 1, 0)
        rarity *= ratio(n[..., None], margin).sum(axis=2) - used**2 - 2 * used + 2
    variance = np.maximum(2 * dof + ratio(rarity, n) * (dof > 0), 0).sum(axis=1)
    null = Moments(ratio(dof * n, n - 1).sum(axis=1), variance)
    statistic = pearson(tables).sum(axis=1)
    too_few = (n * (dof > 0)).sum(axis=1) < 2 * FEWEST
    statistic = np.where(dof.any(axis=1), statistic, 0.0)
    return chi2_test(
        statistic, dof.sum(axis=1), judge_sparseness(statistic, dof.sum(axis=1), null, too_few)
    )


def permutation_p_value(tables: Floats, draws: int, rng: np.random.Generator) -> float:
    """Return the Monte Carlo p-value of one group, given the margins of each state's table."""
    from scipy.stats import random_table

    simulated = np.zeros(draws)
    for table in np.rint(tables).astype(np.int64):
        table = table[table.any(axis=1)][:, table.any(axis=0)]
        if min(table.shape) > 1:
            null = random_table(table.sum(axis=1), table.sum(axis=0))
            drawn = null.rvs(
                draws, method="boyett" if table.sum() < 200 else "patefield", random_state=rng
            )
            simulated += pearson(drawn.astype(float))
    return float((1 + np.count_nonzero(simulated >= pearson(tables).sum() - 1e-7)) / (1 + draws))
