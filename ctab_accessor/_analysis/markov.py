"""A panel as a Markov chain: the chances after some steps, and the tests of the chain."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import _tidy
from .._data.source import Source
from .._data.table import Table
from .._errors import TableError, listing
from .._inference.hypothesis import Outcome
from .._inference.intervals import IntervalMethod
from .._inference.markov import by_state, chi2_independence, permutation_p_value
from .._inference.resampling import Draws, whole_counts
from .._labels.waves import warn_of_unequal_intervals
from .._measures.markov import STEPS
from .._models.catalogue import MODELS
from .._models.declaration import Layout
from .._models.inference import Fits
from .._numerics.arrays import Floats, ratio, side_by_side
from .._numerics.distributions import f_tail
from .._options import choose_some
from .._statistic import View
from .._variance.sample import denominator_sizes
from .common import (
    description_columns,
    masked,
    resolve_simulation,
    warn_of_unreliable,
    warn_of_unusable_groups,
)
from .measures import estimate
from .plan import plan_of
from .requirements import require_counts, require_simple_sample

_TESTS = ("stationarity", "order")


def after_steps(table: Table, steps: int, method: IntervalMethod) -> pd.DataFrame:
    """Return the chances after so many steps, in the columns of `transitions`."""
    plan = plan_of(table, STEPS, steps=steps)
    r = len(table.scale)
    values = estimate(table, plan, method).intervals._asdict() | plan.columns
    started = table.sample.map(lambda sample: denominator_sizes(sample, View.CELLS))
    values |= {"from_variable": None, "to_variable": None, "count": np.nan, "n": started}
    return _tidy.frame(table.groups, r * r, _tidy.TRANSITION, values)


def _test(table: Table, kind: str, draws: Draws | None) -> tuple[Outcome, Floats]:
    """Run one test in every group, and count the steps or triples behind it."""
    groups = len(table.groups)
    r = len(table.scale)
    sample = table.sample.expand(partial(by_state, kind))
    side = sample.n_categories
    tables = sample.counts().reshape(groups, r, side, side)
    found = chi2_independence(tables)
    n = sample.n.reshape(groups, r).sum(axis=1)
    if sample.has_design:  # Rao and Scott (1984), with the states' tables taken as uncorrelated
        form = MODELS["I"].form(Layout(side, 2, np.arange(side) * 1.0))
        effects = Fits(sample, {"I": form}).design_effects("I", None)
        total, squares = (np.nan_to_num(x).reshape(groups, r).sum(axis=1) for x in effects)
        mean = ratio(found.statistic, total, np.nan)
        effective = ratio(total**2, squares, np.nan)
        answered = table.sample.transform(
            lambda rows: rows.where(rows.records.codes.max(axis=0) >= 0)
        )
        p_value = f_tail(mean, effective, effective * answered.domains.dof)
        is_tested = found.dof > 0
        found = found._replace(
            statistic=np.where(is_tested, mean * found.dof, 0.0),
            p_value=np.where(is_tested, p_value, 1.0),
        )
    assert found.sparseness is not None
    simulated = np.zeros(groups, bool)
    if draws := resolve_simulation(table, draws, r * side * side):
        require_simple_sample(table, "simulate=True")
        simulated = found.sparseness.unreliable | (not draws.if_sparse)
        for g, rng in zip(some := np.flatnonzero(simulated), draws.streams(some), strict=True):
            found.p_value[g] = permutation_p_value(whole_counts(tables[g]), draws.number, rng)
    warn_of_unreliable(
        table, (found.sparseness.unreliable & ~simulated)[:, None], f"the test of {kind}"
    )
    why = "nobody answered enough consecutive waves. Choose others with dims=."
    table.groups.warn((n == 0) & ~table.empty, f"The test of {kind} is NaN", why)
    statistic, p_value = (np.where(n == 0, np.nan, x) for x in (found.statistic, found.p_value))
    return Outcome(statistic, found.dof, p_value, None, simulated), n


def markov_test(source: Source, kind: Any, draws: Draws | None) -> pd.DataFrame:
    """Return a row for each group and test."""
    kinds = [x for x, _ in choose_some("kind", kind, dict.fromkeys(_TESTS))]
    names = source.variables
    if len(names) < 3:
        raise TableError(
            f"markov_test needs at least three waves, and there are two ({listing(names)}). One "
            "step cannot show whether steps are alike."
        )
    table = replace(source.available(names), has_gaps=False)
    require_counts(table, "markov_test", "Use incomplete='available'.")
    warn_of_unequal_intervals(names)
    warn_of_unusable_groups(table)
    found, n = side_by_side([_test(table, x, draws) for x in kinds])
    values = (
        description_columns(table)
        | masked(table, found).columns()
        | {"test": _tidy.each(kinds), "n": n}
    )
    return _tidy.frame(table.groups, len(kinds), (*_tidy.TEST, "simulated"), values)
