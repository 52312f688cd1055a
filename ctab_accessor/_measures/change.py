"""Signed measures of change between two variables. A positive value means that Y is higher.

In the formulas, the tables lie on the last axis.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .._data.table import Table
from .._diagnostics import Reason
from .._inference import rules, tuning
from .._numerics.arrays import Floats, flat, ratio
from .._numerics.signed_ranks import SignedRanks
from .._options import choose_some
from .._statistic import Evaluation, PseudoCounts, Statistic, View
from .declaration import Measure, Variant, declare
from .means import marginal_mean


def _directions(r: int) -> Floats:
    """Return a matrix that is 1 above the diagonal and −1 below it."""
    return np.asarray(np.sign(np.arange(r) - np.arange(r)[:, None]), float)


def cell_mean(tables: Floats, values: Floats) -> Evaluation:
    """The mean of a value of each cell."""
    total = tables.sum(axis=(0, 1))
    value = ratio(np.tensordot(values, tables, 2), total, np.nan)
    return Evaluation(value, lambda: ratio(values[..., None] - value, total))


def net_shift(tables: Floats) -> Evaluation:
    """P(Y > X) − P(Y < X)."""
    return cell_mean(tables, _directions(len(tables)))


def mean_change(margins: Floats, scores: Floats) -> Evaluation:
    """The mean score of Y, less that of X. Each margin may have its own respondents."""
    x, y = (marginal_mean(margins, k, scores - scores.min()) for k in (0, 1))
    return Evaluation(y.value - x.value, lambda: y.gradient() - x.gradient())


def relative_position(margins: Floats) -> Evaluation:
    """The net shift between independent draws from the margins: Svensson's RP."""
    total = margins.sum(axis=1, keepdims=True)
    sign = _directions(margins.shape[1])
    x, y = ratio(margins, total, np.nan)
    results = np.array([sign @ y, sign.T @ x])
    value = (x * results[0]).sum(axis=0)
    return Evaluation(value, lambda: ratio(results - value, total))


def log_odds_ratio(tables: Floats) -> Evaluation:
    """The log of P(Y > X)/P(Y < X): infinite if all moves go one way."""
    up = _directions(len(tables)) > 0
    above = tables[up].sum(axis=0)
    below = tables[up.T].sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = np.log(above) - np.log(below)
    return Evaluation(value, lambda: ratio(up[..., None], above) - ratio(up.T[..., None], below))


def rank_biserial(tables: Floats, scores: Floats) -> Evaluation:
    """(R₊ − R₋)/(R₊ + R₋) of Kerby (2014), from the changes' signed ranks in a large sample."""
    ranked = SignedRanks.of(tables.reshape(-1, tables.shape[-1]), scores)
    total = ranked.movers.sum(axis=0)
    value = ratio(2 * (ranked.position * ranked.net).sum(axis=0), total**2, np.nan)

    def gradient() -> Floats:
        above = ranked.net[::-1].cumsum(axis=0)[::-1] - ranked.net / 2
        sign = ranked.sign[:, None]
        slopes = sign * ranked.position[ranked.size] + np.abs(sign) * (
            above[ranked.size] - value * total
        )
        return ratio(2 * slopes, total**2).reshape(tables.shape)

    return Evaluation(value, gradient)


def _for_whole_ranks(scores: Floats, value: Floats, shares: Floats, n: Floats) -> Floats:
    """Return what the correlation gains because the ranks of n respondents begin at 1."""
    ranked = SignedRanks.of(flat(shares).T, scores)
    total = ranked.movers.sum(axis=0)
    gain = (ratio(ranked.net.sum(axis=0), total) - value) / (n * total + 1)
    return np.asarray(np.nan_to_num(gain))


_KINDS = ("net_shift", "mean_change", "relative_position", "log_odds_ratio")


def movers(view: View, cells: Floats) -> rules.AddPseudoCounts:
    """Return the pseudo-counts that add this square table of respondents to every group."""
    return partial(PseudoCounts.in_cells, cells, view)


def evenly(r: int, each_way: float = tuning.MOVERS_EACH_WAY) -> Floats:
    """Return a table of so many respondents who move each way, spread evenly over the cells."""
    return (1 - np.eye(r)) * (2 * each_way / (r * (r - 1)))


def _with_far_jumps(r: int) -> Floats:
    """Return movers of whom some cross the whole scale, since such people carry a mean."""
    cells = (1 - tuning.CORNER_SHARE) * evenly(r)
    cells[[0, -1], [-1, 0]] += tuning.CORNER_SHARE * tuning.MOVERS_EACH_WAY
    return cells


def _variants(table: Table, kind: Any = None, scores: Any = None) -> list[Variant]:
    r = len(table.scale)
    values = table.scale.scores(scores)
    span = float(np.ptp(values))
    of_shift = rules.signed(movers(View.CELLS, evenly(r)))
    of_odds = rules.signed(movers(View.CELLS, evenly(r, tuning.ODDS_MOVERS_EACH_WAY)))
    of_level = rules.signed(
        movers(View.MARGINS, _with_far_jumps(r)), on_request=movers(View.MARGINS, evenly(r))
    )
    statistics = {
        "net_shift": Statistic(View.CELLS, net_shift, (-1, 1), of_shift),
        "mean_change": Statistic(
            View.MARGINS, partial(mean_change, scores=values), (-span, span), of_level
        ),
        "relative_position": Statistic(View.MARGINS, relative_position, (-1, 1), of_level),
        "log_odds_ratio": Statistic(View.CELLS, log_odds_ratio, (-np.inf, np.inf), of_odds),
    }
    if kind is None:
        kind = [x for x in _KINDS if statistics[x].view is View.MARGINS or not table.why_unpaired]
    statistics["rank_biserial"] = Statistic(
        View.CELLS,
        partial(rank_biserial, scores=values),
        (-1, 1),
        of_shift,
        correction=partial(_for_whole_ranks, values),
    )
    chosen = choose_some("kind", kind, statistics)
    if scored := [name for name, _ in chosen if name in ("mean_change", "rank_biserial")]:
        table.scale.scores(scores, used_by=scored[0])
    return [Variant(statistic, {"measure": name}) for name, statistic in chosen]


declare(
    Measure(
        name="change",
        variants=_variants,
        ordinal=True,
        undefined=Reason("nobody changed category."),
        columns=("statistic", "p_value", "order"),
        has_design_effect=True,
        reads="margins",
        kinds={name: {"kind": name} for name in (*_KINDS, "rank_biserial")},
    )
)
