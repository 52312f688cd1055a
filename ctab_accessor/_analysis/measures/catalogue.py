"""The measures by name, each a short declaration."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ... import _tidy
from ..._data.table import Table
from ..._errors import choose
from ..._inference import contrasts, symmetry
from ..._measures import change, collapse, deletions, departures
from ..._numerics.arrays import Floats, Indices, Mask
from ..._numerics.views import View
from ..._statistic import Evaluation, Measure
from ..._variance.samples import Sample
from ..checks import checked_lams, choose_some
from .agreement import agreement_variants, kappa_variants
from .declaration import Caveat, Declaration, Kind, Variant

_NO_CHANGE = "there is nothing off the diagonal, and the measure describes those who changed."


def _departure(
    name: str,
    function: Callable[..., Evaluation],
    view: View = View.CELLS,
    *,
    without_each: Callable[..., Floats] | None = None,
    fixed_lam: float | None = None,
    undefined: str = _NO_CHANGE,
    **more: Any,
) -> Declaration:
    """A departure from 0 to 1. It takes `lam`, unless `fixed_lam` says what that column shows."""

    def bound(**lam: float) -> Measure:
        return Measure(
            view,
            partial(function, **lam),
            without_each=without_each and partial(without_each, **lam),
        )

    def variants(table: Table, lam: Any = 0) -> list[Variant]:
        if fixed_lam is not None:
            return [Variant(bound(), {"lam": fixed_lam})]
        lams = checked_lams(lam)
        return [Variant(bound(lam=x), {"lam": x}) for x in lams]

    options = ("lam",) if fixed_lam is None else ()
    square = view is View.CELLS
    return Declaration(name, Kind.DEPARTURE, variants, undefined, options, square, **more)


def _change(table: Table, kind: Any = None, scores: Any = None) -> list[Variant]:
    values = table.scale.scores(scores)
    span = float(np.ptp(values))
    kinds: dict[str, tuple[Callable[[Floats], Evaluation], float, float]] = {
        "net_shift": (change.net_shift, 1, 1),
        "mean_change": (partial(change.mean_change, scores=values), span, 1),
        "relative_position": (change.relative_position, 1, 1),
        "log_odds_ratio": (change.log_odds_ratio, np.inf, 0.5),
    }
    return [
        Variant(
            Measure(
                View.CELLS,
                function,
                (-most, most),
                prior=partial(change.movers_prior, each_way=added),
            ),
            {"measure": name},
        )
        for name, (function, most, added) in choose_some("kind", kind, kinds)
    ]


def _share_changes(table: Table) -> list[Variant]:
    return [
        Variant(
            Measure(
                View.CELLS,
                partial(change.share_change, category=k),
                (-1, 1),
                prior=partial(change.category_prior, category=k),
            ),
            {"category": label},
        )
        for k, label in enumerate(table.scale.labels)
    ]


def _levels(table: Table, coding: Floats, label: str) -> list[Variant]:
    return [
        Variant(
            Measure(
                View.MARGINS,
                partial(change.level, variable=k, coding=coding),
                (coding.min(), coding.max()),
                prior=partial(change.level_prior, variable=k, coding=coding),
            ),
            {"measure": label, "variable": name},
        )
        for k, name in enumerate(table.variables)
    ]


def _twin_categories(table: Table) -> Indices:
    pooled = table.sample.map(lambda sample: sample.sums(View.CELLS).sum(axis=0)[None])
    return np.asarray(contrasts.twin_categories(pooled.sum(axis=0)[None])[0])


def _still_cuts(sample: Sample) -> Mask:
    return collapse.has_still_cuts(sample.sums(View.CELLS))


_ALL = [
    _departure(
        "ms2_measure",
        departures.ms2,
        View.PAIRS,
        without_each=deletions.ms2,
        fixed_lam=0.0,
        variables=3,
    ),
    _departure(
        "ms1_measure", departures.ms1, View.MARGINS, without_each=deletions.ms1, needs_stayers=True
    ),
    _departure(
        "wald_symmetry",
        departures.wald_symmetry,
        without_each=deletions.wald_symmetry,
        fixed_lam=np.nan,
        undefined="it needs observations both on and off the diagonal. For a table of movers "
        "alone, use power_symmetry.",
        columns=_tidy.WALD_TEST,
        test=symmetry.wald,
    ),
    _departure("power_symmetry", departures.power_symmetry, without_each=deletions.power_symmetry),
    _departure(
        "collapsed_omega",
        departures.collapsed_omega,
        ordinal=True,
        categories=3,
        columns=("order",),
        caveat=Caveat(
            _still_cuts,
            "omits some pairs of cuts",
            "a collapsed table with nothing off its diagonal is left out of the mean.",
        ),
    ),
    _departure(
        "collapsed_submeasures",
        departures.collapsed_omega,
        ordinal=True,
        categories=3,
        undefined="a collapsed table has nothing off its diagonal.",
        collapsed=True,
        columns=(*_tidy.CUTS, "order"),
    ),
    _departure("cumulative_gamma", departures.cumulative_gamma, ordinal=True, columns=("order",)),
    Declaration(
        "kappa",
        Kind.SIGNED,
        kappa_variants,
        "everybody is in one category, so chance agreement is perfect.",
        options=("weights", "scores"),
        needs_stayers=True,
        instead="agreement('cohen')",
        columns=("order",),
    ),
    Declaration(
        "agreement",
        Kind.SIGNED,
        agreement_variants,
        "no subject has two ratings, or all ratings are in one category, so that chance agreement "
        "is perfect.",
        options=("coefficient", "weights", "scores"),
        square=False,
        columns=("statistic", "p_value", "weights", "order"),
        needs_stayers=True,
        adjusted=True,
        of_ratings=True,
    ),
    Declaration(
        "change",
        Kind.SIGNED,
        _change,
        "nobody changed category.",
        options=("kind", "scores"),
        ordinal=True,
        columns=("statistic", "p_value", "order"),
        adjusted=True,
    ),
    Declaration(
        "margin_contrasts",
        Kind.SIGNED,
        _share_changes,
        "there are no observations.",
        columns=("category",),
        adjusted=True,
        family=_twin_categories,
    ),
]
MEASURES = {declared.name: declared for declared in _ALL}
LEVELS = Declaration(
    "The level of each variable",
    Kind.SIGNED,
    _levels,
    "there are no observations.",
    options=("coding", "label"),
    square=False,
    columns=("variable",),
    adjusted=True,
    family=lambda table: np.arange(len(table.variables)),
)
"""For reports. It has no method of its own."""


def declaration_of(name: str | Declaration) -> Declaration:
    """The measure of a name."""
    return name if isinstance(name, Declaration) else choose("measure", name, MEASURES)
