"""The frames behind a report's technical section: the papers' measures, tests and models."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from .._analysis import contrasts, shares
from .._analysis.attrition import dropout_notes, losses
from .._analysis.descriptives import is_anyone_lost
from .._analysis.models import results as models
from .._analysis.tests import homogeneity_test, symmetry_test
from .._data.pairs import steps_of
from .._data.source import TableSource
from .._data.table import Table
from .._diagnostics import collected
from .study import DRAWS, Order, Study

_MOST_MODELLED_CELLS = 4096
_MOST_COMPARED_GROUPS = 30


def add_contrasts(study: Study, table: Table) -> None:
    """Add the tests of a square table, cell by cell and category by category."""
    if not table.why_unpaired:
        study.frames.add("pairs", contrasts.pair_contrasts, TableSource(table), study.level)
    study.frames.add("margins", contrasts.margin_contrasts, TableSource(table), study.level)


def decomposition(study: Study, table: Table, *, ordered: bool) -> pd.DataFrame:
    """Return the parts of equal margins or, without an order, of symmetry."""
    if ordered:
        return models.decompose_mh(table, study.scores, study.level, DRAWS)
    return models.decompose_symmetry(table, draws=DRAWS)


def has_models(table: Table) -> bool:
    """Return whether a table is neither too large nor too simple for a decomposition."""
    r = len(table.scale)
    t = len(table.variables)
    is_small = r**t <= _MOST_MODELLED_CELLS and (r, t) != (2, 2)
    return is_small and not (table.sample.variance.is_estimated or table.why_unpaired)


def add_technical(study: Study) -> None:
    """Add the frames that every report of a joint table has."""
    table = study.table
    add = study.frames.add
    is_square = len(table.variables) == 2
    is_ordered = study.order is not Order.NONE
    departure = "wald_symmetry" if is_square else "ms2_measure"

    def on_joint(name: str, analysis: Callable[..., Any], *arguments: Any, **options: Any) -> None:
        add(name, lambda: analysis(study.joint(), *arguments, **options))

    add("shares", shares.shares, TableSource(table), study.level)
    if len(table.variables) > 1:
        add("homogeneity_test", homogeneity_test, table, None, draws=DRAWS)
    if study.source.why_unpaired or not (study.source.has_joint or is_square):
        return
    on_joint("asymmetry", study.measure, departure, "jackknife")
    if is_square:
        on_joint("flows", shares.flows)
        on_joint("symmetry_test", symmetry_test, None, draws=DRAWS)
        on_joint("agreement", study.measure, "kappa")
        add_contrasts(study, study.pair(*table.variables))
    if is_square and is_ordered and len(table.scale) > 2:
        on_joint("marginal_change", study.measure, "collapsed_omega", "jackknife", lam=1)
        on_joint("cuts", study.measure, "collapsed_submeasures", "jackknife", lam=1)
    else:
        on_joint("marginal_change", study.measure, "ms1_measure", "jackknife")
    if has_models(table):
        on_joint("decomposition", partial(decomposition, study), ordered=is_square and is_ordered)
    if 1 < len(table.groups) <= _MOST_COMPARED_GROUPS:
        on_joint("comparison", study.comparison, departure)


def add_attrition(study: Study, *, is_mended: bool) -> None:
    """Add the frame of who left, if anyone did, and a note if that depends on their answers."""
    if study.source.why_unpaired:
        return
    steps = steps_of(study.source.variables)
    with collected():
        tables = list(study.source.losses(steps))
        if not is_anyone_lost(tables):
            return
        result = losses(tables, steps, study.level)
    study.frames.add("attrition", result.frame)
    is_mended |= study.table.sample.variance.is_estimated
    study.notes += dropout_notes(result, study.alpha, study.name, is_mended=is_mended)
