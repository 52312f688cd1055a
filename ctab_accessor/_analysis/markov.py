"""The tests of whether a panel is a stationary, first-order Markov chain."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import _limits, _tidy
from .._data.pairs import answering
from .._data.source import Source
from .._data.table import Table
from .._errors import TableError, listing
from .._inference.hypothesis import Outcome
from .._inference.markov import by_state, chi2_independence, permutation_p_value
from .._inference.resampling import Draws, whole_counts
from .._labels.waves import warn_of_unequal_intervals
from .._models.catalogue import MODELS
from .._models.declaration import Layout
from .._models.inference import Fits
from .._numerics.arrays import Floats, ratio, side_by_side
from .._numerics.distributions import f_tail
from .._options import choose_some
from .._variance.sample import Sample
from .common import (
    description_columns,
    masked,
    resolve_simulation,
    warn_of_unreliable,
    warn_of_unusable_groups,
)
from .requirements import require_counts, require_simple_sample

_TESTS = ("stationarity", "order")


def _rao_scott(table: Table, by_states: Sample, test: Outcome) -> Outcome:
    """Correct a test for the design (Rao and Scott, 1984), and the states' covariance."""
    side = by_states.n_categories
    form = MODELS["I"].form(Layout(side, 2, np.arange(side) * 1.0))
    states = len(by_states.n) // len(table.groups)
    what = "Too many cells for the design's covariance between the states"
    _limits.check(states * side**2, 2 * _limits.MAX_COVARIANCE_SIDE, what, "Merge categories.")
    total, squares = Fits(by_states, {"I": form}).joint_design_effects("I", states)
    f_statistic = ratio(test.statistic, total, np.nan)
    dof = ratio(total**2, squares, np.nan)
    p_value = f_tail(f_statistic, dof, dof * table.sample.transform(answering).domains.dof)
    return test._replace(
        statistic=np.where(test.dof > 0, f_statistic * test.dof, 0.0),
        p_value=np.where(test.dof > 0, p_value, 1.0),
    )


def _permuted(table: Table, tables: Floats, test: Outcome, draws: Draws | None) -> Outcome:
    """Use a permutation test for the p-values that need it, or for all if the user asked."""
    assert test.sparseness is not None
    draws = resolve_simulation(table, draws, tables[0].size)
    if draws is None:
        return test._replace(simulated=np.zeros(len(tables), bool))
    require_simple_sample(table, "simulate=True")
    is_simulated = test.sparseness.unreliable | (not draws.if_sparse)
    groups = np.flatnonzero(is_simulated)
    p_value = test.p_value.copy()
    for g, rng in zip(groups, draws.streams(groups), strict=True):
        p_value[g] = permutation_p_value(whole_counts(tables[g]), draws.number, rng)
    return test._replace(p_value=p_value, simulated=is_simulated)


def _test(table: Table, kind: str, draws: Draws | None) -> tuple[Outcome, Floats]:
    """Run one test in every group, and count the steps or triples behind it."""
    by_states = table.sample.expand(partial(by_state, kind))
    side = by_states.n_categories
    tables = by_states.counts().reshape(len(table.groups), -1, side, side)
    n = by_states.n.reshape(len(table.groups), -1).sum(axis=1)
    test = chi2_independence(tables)
    if by_states.has_design:
        test = _rao_scott(table, by_states, test)
    statistic, dof, p_value, sparseness, is_simulated = _permuted(table, tables, test, draws)
    assert sparseness is not None
    assert is_simulated is not None
    warn_of_unreliable(
        table, (sparseness.unreliable & ~is_simulated)[:, None], f"the test of {kind}"
    )
    table.groups.warn(
        (n == 0) & ~table.empty,
        f"The test of {kind} is NaN",
        "nobody answered enough consecutive waves.",
        "Choose others with dims=.",
    )
    statistic, p_value = np.where(n == 0, np.nan, [statistic, p_value])
    return Outcome(statistic, dof, p_value, None, is_simulated), n


def markov_test(source: Source, kind: Any, draws: Draws | None) -> pd.DataFrame:
    """Return a row for each group and test."""
    kinds = [x for x, _ in choose_some("kind", kind, dict.fromkeys(_TESTS))]
    names = source.variables
    if len(names) < 3:
        raise TableError(
            f"markov_test needs at least three waves, and there are two ({listing(names)}). One "
            "step cannot show whether steps are alike."
        )
    source.require_pairs("markov_test")
    table = replace(source.available(names), has_gaps=False)
    require_counts(table, "markov_test", "Use incomplete='available'.")
    warn_of_unequal_intervals(names)
    warn_of_unusable_groups(table)
    tests, n = side_by_side([_test(table, x, draws) for x in kinds])
    values = (
        description_columns(table.scope)
        | masked(table, tests).columns()
        | {"test": _tidy.each(kinds), "n": n}
    )
    return _tidy.frame(table.groups, len(kinds), (*_tidy.TEST, "simulated"), values)
