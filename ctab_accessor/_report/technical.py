"""The frames behind a report's technical section: the papers' measures, tests and models."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from .._analysis import contrasts, shares
from .._analysis.comparables import compare
from .._analysis.measures import measure
from .._analysis.models import results as models
from .._analysis.tests import homogeneity_test, symmetry_test
from .._data.source import TableSource
from .._data.table import Table
from .._inference.adjusted import Wilson
from .._inference.intervals import Auto, Jackknife
from .study import DRAWS, Order, Study

_MOST_MODELLED_CELLS = 4096
_MOST_COMPARED_GROUPS = 30


def add_contrasts(study: Study, table: Table) -> None:
    """Add the tests of a square table, cell by cell and category by category."""
    study.frames.add("pairs", contrasts.pair_contrasts, table, "holm", study.level)
    study.frames.add(
        "margins", contrasts.margin_contrasts, table.with_gaps or table, "holm", study.level
    )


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
    return is_small and not table.sample.variance.is_estimated


def add_technical(study: Study) -> None:
    """Add the frames that every report of a joint table has."""
    table = study.table
    level = study.level
    add = study.frames.add
    square = len(table.variables) == 2
    ordered = study.order is not Order.NONE
    departure = "wald_symmetry" if square else "ms2_measure"

    def on_joint(
        name: str, analysis: Callable[..., pd.DataFrame], *arguments: Any, **options: Any
    ) -> None:
        add(name, lambda: analysis(study.joint(), *arguments, **options))

    def size(name: str, of: str, **options: Any) -> None:
        on_joint(name, measure, of, Jackknife(level), DRAWS, **options)

    add("shares", shares.shares, table, Wilson(level))
    add("homogeneity_test", homogeneity_test, table, None, draws=DRAWS)
    if not (study.source.has_joint or square):
        return
    size("asymmetry", departure)
    if square:
        on_joint("flows", shares.flows)
        on_joint("symmetry_test", symmetry_test, None, draws=DRAWS)
        on_joint("agreement", measure, "kappa", Auto(level))
        add_contrasts(study, study.pair(*table.variables))
    if square and ordered and len(table.scale) > 2:
        size("marginal_change", "collapsed_omega", lam=1)
        size("cuts", "collapsed_submeasures", lam=1)
    else:
        size("marginal_change", "ms1_measure")
    if has_models(table):
        on_joint("decomposition", partial(decomposition, study), ordered=square and ordered)
    if 1 < len(table.groups) <= _MOST_COMPARED_GROUPS:
        on_joint("comparison", lambda x: compare(TableSource(x), departure, "holm", level))
