"""Measures of departure from symmetry or marginal homogeneity, each from 0 to 1.

In the formulas, the tables lie on the last axis.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .. import _tidy
from .._data.table import Table
from .._diagnostics import Reason
from .._inference import rules, tuning
from .._numerics import cuts
from .._numerics.arrays import Floats, Mask, pairs_of, ratio
from .._options import checked_lams
from .._statistic import Bias, Evaluation, Statistic, View
from .._variance.sample import Sample
from . import leave_one_out
from .declaration import Caveat, Measure, Variant, declare
from .diversity import mean_unevenness


def _bias_of(evaluation: Evaluation, n: Floats) -> Bias:
    assert evaluation.bias is not None
    return evaluation.bias(n)


def _across_cuts(bias: Bias) -> Bias:
    """Allow for the correlation between cuts, which leaves fewer degrees of freedom."""
    return bias._replace(scale=np.maximum(bias.scale, tuning.DOMINANT_SHARE * bias.leading))


def power_symmetry(tables: Floats, lam: float) -> Evaluation:
    """Φ^(λ) of Tomizawa, Seo and Yamamoto (1998): the unevenness of the mirror pairs."""
    i, j = pairs_of(len(tables))
    value, of_parts, bias = mean_unevenness(np.array([tables[i, j], tables[j, i]]), lam)

    def gradient() -> Floats:
        cells = np.zeros_like(tables)
        cells[i, j], cells[j, i] = of_parts()
        return cells

    return Evaluation(value, gradient, bias)


def wald_symmetry(tables: Floats) -> Evaluation:
    """Ψ of Tahata, Yamamoto and Tomizawa (2014): the Wald statistic over its largest value.

    Ψ = s φ / (s + m (1 − φ)), where φ = Φ^(1), s is the mass on the diagonal and m that off it.
    """
    phi = power_symmetry(tables, 1.0)
    diagonal = np.eye(len(tables), dtype=bool)
    stay = tables[diagonal].sum(axis=0)
    move = tables[~diagonal].sum(axis=0)
    # Without a diagonal the formula gives 0, however asymmetric the table is.
    denominator = np.where(stay > 0, stay + move * (1 - phi.value), np.nan)
    by_phi = stay * (stay + move) / denominator**2

    def gradient() -> Floats:
        by_mass = phi.value * (1 - phi.value) / denominator**2
        of_mass = np.where(diagonal[..., None], move, -stay)
        # φ has no derivative in an empty mirror pair, which is taken to fill evenly.
        is_empty = (tables + tables.swapaxes(0, 1) == 0) & ~diagonal[..., None]
        of_phi = np.where(is_empty, ratio(-phi.value, move), phi.gradient())
        return np.asarray(by_phi * of_phi + by_mass * of_mass)

    def bias(n: Floats) -> Bias:
        return _bias_of(phi, n).through(lambda term: by_phi * term)

    return Evaluation(stay * phi.value / denominator, gradient, bias)


def ms1(margins: Floats, lam: float) -> Evaluation:
    """Tomizawa and Makii's (2001) measure: the unevenness of each category over the variables."""
    return mean_unevenness(margins, lam)


def ms1_with_gaps(margins: Floats, lam: float) -> Evaluation:
    """The same measure, of margins that each have their own respondents."""
    total = margins.sum(axis=1, keepdims=True)
    shares = ratio(margins, total)
    measure = ms1(shares, lam)
    is_known = total.all(axis=(0, 1))

    def gradient() -> Floats:
        slope = measure.gradient()
        return ratio(slope - (slope * shares).sum(axis=1, keepdims=True), total)

    def bias(n: Floats) -> Bias:  # at the harmonic mean of the margins' sample sizes
        return _bias_of(measure, ratio(n, ratio(1.0, total).mean(axis=(0, 1)), 1.0))

    return Evaluation(np.where(is_known, measure.value, np.nan), gradient, bias)


def ms2(pairs: Floats) -> Evaluation:
    """Φ of Saigusa, Tahata and Tomizawa (2016), from the two-way margins."""
    i, j = pairs_of(pairs.shape[1])
    k = np.arange(pairs.shape[1])
    parts = (pairs[:, k, k], np.concatenate([pairs[:, i, j], pairs[:, j, i]]))
    kinds = [mean_unevenness(part, 0.0) for part in parts]
    values = np.nan_to_num([kind.value for kind in kinds])
    masses = np.array([part.sum(axis=(0, 1)) for part in parts])
    total = masses.sum(axis=0)
    value = ratio((masses * values).sum(axis=0), total, np.nan)

    def gradient() -> Floats:
        equal, unequal = (
            ratio(mass * kind.gradient() + of_kind - value, total)
            for mass, kind, of_kind in zip(masses, kinds, values, strict=True)
        )
        cells = np.empty_like(pairs)
        cells[:, k, k] = equal
        cells[:, i, j], cells[:, j, i] = np.split(unequal, 2)
        return cells

    def bias(n: Floats) -> Bias:
        each = Bias.stacked([_bias_of(kind, n) for kind in kinds])
        weights = ratio(masses, total)
        summed = each.through(lambda x: (weights * x).sum(axis=0))
        return summed._replace(scale=summed.scale / 2)

    return Evaluation(value, gradient, bias)


def cumulative_gamma(tables: Floats, lam: float) -> Evaluation:
    """Γ^(λ) of Tomizawa, Miyamoto and Ashihara (2003): the flows across each cut."""
    flows = np.stack([cuts.crossing(tables), cuts.crossing(tables.swapaxes(0, 1))])
    value, of_flows, _ = terms = mean_unevenness(flows, lam)

    def gradient() -> Floats:
        up, down = (cuts.crossing_gradient(flow) for flow in of_flows())
        return np.asarray(up + down.swapaxes(0, 1))

    return Evaluation(value, gradient, lambda n: _across_cuts(_bias_of(terms, n)))


def collapsed_omega(tables: Floats, lam: float) -> Evaluation:
    """Ω^(λ) of Yamamoto, Iwama and Tomizawa (2020): the mean of the Ω_st that exist."""
    each, of_flows, _ = terms = mean_unevenness(cuts.flows(tables), lam)
    defined = ~np.isnan(each)
    count = defined.sum(axis=0)

    def gradient() -> Floats:
        return np.asarray(cuts.flows_gradient(of_flows(), len(tables)) / np.maximum(count, 1))

    def mean(values: Floats) -> Floats:
        return ratio(np.where(defined, values, 0.0).sum(axis=0), count, np.nan)

    return Evaluation(
        mean(each), gradient, lambda n: _across_cuts(_bias_of(terms, n).through(mean))
    )


_NO_CHANGE = Reason(
    "there is nothing off the diagonal, and the measure describes those who changed."
)


def _declare(
    name: str,
    formula: Callable[..., Evaluation],
    view: View = View.CELLS,
    *,
    closed_form: Callable[..., Floats] | None = None,
    most_for_closed_form: float = np.inf,
    with_gaps: Callable[..., Evaluation] | None = None,
    fixed_lam: float | None = None,
    ordinal: bool = False,
    undefined: Reason = _NO_CHANGE,
    **more: Any,
) -> None:
    """Declare a measure from 0 to 1. It takes `lam`, unless `fixed_lam` fills that column.

    `closed_form` is its `Statistic.leave_one_out`, for up to `most_for_closed_form` categories.
    `with_gaps` replaces the formula where each margin has its own respondents.
    """

    def statistic(table: Table, **lam: float) -> Statistic:
        if table.has_gaps and with_gaps:
            return Statistic(view, partial(with_gaps, **lam), (0.0, 1.0), rules.departure())
        is_small = len(table.scale) <= most_for_closed_form
        without_one = partial(closed_form, **lam) if closed_form and is_small else None
        return Statistic(view, partial(formula, **lam), (0.0, 1.0), rules.departure(), without_one)

    def for_each_lam(table: Table, lam: Any = 0) -> list[Variant]:
        return [Variant(statistic(table, lam=x), {"lam": x}) for x in checked_lams(lam)]

    def one_row(table: Table) -> list[Variant]:
        return [Variant(statistic(table), {"lam": fixed_lam})]

    declare(
        Measure(
            name=name,
            variants=for_each_lam if fixed_lam is None else one_row,
            ordinal=ordinal,
            undefined=undefined,
            square=view is View.CELLS,
            is_departure=True,
            **more,
        )
    )


def _has_empty_collapsed_table(sample: Sample, statistics: Sequence[Statistic]) -> Mask:
    return cuts.has_uncrossed_cuts(sample.sums(View.CELLS))


_declare(
    "ms2_measure", ms2, View.PAIRS, closed_form=leave_one_out.ms2, fixed_lam=0.0, min_variables=3
)
_declare(
    "ms1_measure",
    ms1,
    View.MARGINS,
    closed_form=leave_one_out.ms1,
    with_gaps=ms1_with_gaps,
    needs_diagonal=True,
    reads="margins",
)
_declare(
    "wald_symmetry",
    wald_symmetry,
    closed_form=leave_one_out.wald_symmetry,
    fixed_lam=np.nan,
    undefined=Reason(
        "it needs observations both on and off the diagonal.",
        "For a table of movers alone, use power_symmetry.",
    ),
    columns=_tidy.WALD_TEST,
    has_symmetry_test=True,
)
_declare("power_symmetry", power_symmetry, closed_form=leave_one_out.power_symmetry)
_declare(
    "collapsed_omega",
    collapsed_omega,
    closed_form=leave_one_out.collapsed_omega,
    most_for_closed_form=32,  # past which it is too slow for weighted respondents
    ordinal=True,
    min_categories=3,
    columns=("order",),
    caveat=Caveat(
        _has_empty_collapsed_table,
        "omits some pairs of cuts",
        Reason("a collapsed table with nothing off its diagonal is left out of the mean."),
    ),
)
_declare(
    "collapsed_submeasures",
    collapsed_omega,
    ordinal=True,
    min_categories=3,
    undefined=Reason("a collapsed table has nothing off its diagonal."),
    collapsed=True,
    columns=(*_tidy.CUTS, "order"),
)
_declare("cumulative_gamma", cumulative_gamma, ordinal=True, columns=("order",))
