"""Choose and run the analyses that suit a table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from .._analysis import shares as distributions
from .._analysis.checks import checked_level
from .._analysis.measures.comparison import compare
from .._analysis.measures.intervals import Intervals
from .._analysis.measures.results import measure
from .._analysis.models import results as models
from .._analysis.tests import contrasts
from .._analysis.tests.homogeneity import homogeneity_test
from .._analysis.tests.symmetry import symmetry_test
from .._errors import TableError, collect_warnings, warn
from .._intake.scale.order import Basis
from .._intake.table import Table
from .report import Report
from .sentences import findings, introduction

_MOST_MODELLED_CELLS = 4096
_MOST_COMPARED_GROUPS = 30


def _sections(
    table: Table, scores: Any, level: float, *, ordered: bool
) -> dict[str, Callable[[], pd.DataFrame]]:
    """The analyses that apply, by the name of their frame."""
    r, square = len(table.scale), len(table.variables) == 2
    size = partial(measure, table, how=Intervals.of("jackknife", level))
    sections: dict[str, Callable[[], pd.DataFrame]] = {}
    if square:
        sections["flows"] = partial(distributions.flows, table)
        sections["asymmetry"] = partial(size, "wald_symmetry")
        sections["symmetry_test"] = partial(symmetry_test, table, None)
        sections["pairs"] = partial(contrasts.pair_contrasts, table, "holm", level)
        sections["margins"] = partial(contrasts.margin_contrasts, table, "holm", level)
        sections["agreement"] = partial(measure, table, "kappa", Intervals.of("wald", level))
    else:
        sections["shares"] = partial(distributions.shares, table)
        sections["asymmetry"] = partial(size, "ms2_measure")
    if square and ordered and r > 2:
        sections["marginal_change"] = partial(size, "collapsed_omega", lam=1)
        sections["cuts"] = partial(size, "collapsed_submeasures", lam=1)
    else:
        sections["marginal_change"] = partial(size, "ms1_measure")
    sections["homogeneity_test"] = partial(homogeneity_test, table, None)
    if r ** len(table.variables) <= _MOST_MODELLED_CELLS and (r > 2 or not square):
        sections["decomposition"] = (
            partial(models.decompose_mh, table, scores, level)
            if square and ordered
            else partial(models.decompose_symmetry, table)
        )
    if 1 < len(table.groups) <= _MOST_COMPARED_GROUPS:
        name = "wald_symmetry" if square else "ms2_measure"
        sections["comparison"] = partial(compare, table, name, "holm", level)
    return sections


def _with_order(
    table: Table, ordered: bool | None, scores: Any, notes: list[str]
) -> tuple[Table, bool]:
    """Decide once whether the categories are ordered, and note what was assumed."""
    if scores is not None:
        if ordered is False:
            raise TableError("scores= needs ordered categories. Drop it, or ordered=False.")
        table.scale.scores(scores)
    if ordered is None:
        ordered = table.scale.is_ordered or scores is not None
        if not ordered:
            reason = table.scale.conflict or "their order is only alphabetical"
            notes.append(
                f"The categories were treated as unordered, since {reason}. Pass "
                "categories=[...] to set an order."
            )
    if ordered and not table.scale.is_ordered:
        with collect_warnings() as messages:
            table.scale.order("report")
        notes += messages
        warn(messages[0])
        table = replace(table, scale=replace(table.scale, basis=Basis.DECLARED))
    return table, ordered


def build_report(
    read: Callable[[], Table], ordered: bool | None, scores: Any, confidence_level: float
) -> Report:
    """Run the analyses. Their warnings, and why any was skipped, become the report's notes."""
    level = checked_level(confidence_level)
    with collect_warnings() as notes:
        table = read()
    for message in notes:
        warn(message)
    table = replace(table, sample=table.sample.frozen())
    notes += [*table.remarks]
    table, ordered = _with_order(table, ordered, scores, notes)
    frames: dict[str, pd.DataFrame] = {}
    for name, analysis in _sections(table, scores, level, ordered=ordered).items():
        with collect_warnings() as messages:
            try:
                frames[name] = analysis()
            except TableError as error:
                if not frames:  # the plainest frame fails only if the input is at fault
                    raise
                messages.append(f"The {name.replace('_', ' ')} was skipped. {error}")
        notes += messages
    sentences = [
        introduction(table, ordered=ordered),
        *findings(table, frames, level, ordered=ordered),
    ]
    return Report(table, frames, sentences, list(dict.fromkeys(notes)))
