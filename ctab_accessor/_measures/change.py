"""The signed measures of change. Their tables lie on the last axis, and positive means Y > X."""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Floats, ratio, totals
from .._statistic import Evaluation, Prior


def _directions(r: int) -> Floats:
    """1 above the diagonal, and −1 below it."""
    return np.asarray(np.sign(np.arange(r) - np.arange(r)[:, None]), float)


def _mean(tables: Floats, values: Floats) -> Evaluation:
    total = tables.sum(axis=(0, 1))
    value = ratio(np.tensordot(values, tables, 2), total, np.nan)
    return Evaluation(value, lambda: ratio(values[..., None] - value, total))


def net_shift(tables: Floats) -> Evaluation:
    """P(Y > X) − P(Y < X)."""
    return _mean(tables, _directions(len(tables)))


def mean_change(tables: Floats, scores: Floats) -> Evaluation:
    """The mean score of Y, less that of X."""
    return _mean(tables, scores - scores[:, None])


def share_change(tables: Floats, category: int) -> Evaluation:
    """P(Y = i) − P(X = i)."""
    return mean_change(tables, np.eye(1, len(tables), category)[0])


def relative_position(tables: Floats) -> Evaluation:
    """The net shift between independent draws from the margins: Svensson's RP."""
    total, sign = tables.sum(axis=(0, 1)), _directions(len(tables))
    x, y = (ratio(tables.sum(axis=axis), total) for axis in (1, 0))
    of_x, of_y = sign @ y, sign.T @ x
    value = np.where(total > 0, (x * of_x).sum(axis=0), np.nan)
    return Evaluation(value, lambda: ratio(of_x[:, None] + of_y - 2 * value, total))


def log_odds_ratio(tables: Floats) -> Evaluation:
    """The log of P(Y > X)/P(Y < X): infinite if all moves go one way."""
    up = _directions(len(tables)) > 0
    above, below = tables[up].sum(axis=0), tables[up.T].sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = np.log(above) - np.log(below)
    return Evaluation(value, lambda: ratio(up[..., None], above) - ratio(up.T[..., None], below))


def _added(cells: Floats) -> Prior:
    return Prior(float(cells.sum()), cells[None], lambda gradient: totals(cells * gradient**2))


def movers_prior(shares: Floats, each_way: float = 1.0) -> Prior:
    """One mover each way, as is usual for a 2×2 table, spread evenly over the cells."""
    r = shares.shape[1]
    return _added((1 - np.eye(r)) * (2 * each_way / (r * (r - 1))))


def category_prior(shares: Floats, category: int) -> Prior:
    """One mover into a category, and one out of it."""
    own = np.arange(shares.shape[1]) == category
    return _added((own != own[:, None]) / (len(own) - 1))


def level(margins: Floats, variable: int, coding: Floats) -> Evaluation:
    """One variable's mean code, from the one-way margins."""
    total = margins[variable].sum(axis=0)
    value = ratio(coding @ margins[variable], total, np.nan)

    def gradient() -> Floats:
        found = np.zeros(margins.shape)
        found[variable] = ratio(coding[:, None] - value, total)
        return found

    return Evaluation(value, gradient)


def level_prior(shares: Floats, variable: int, coding: Floats) -> Prior:
    """One respondent at each end of the codes."""
    ends = np.zeros(len(coding))
    ends[[coding.argmin(), coding.argmax()]] = 1
    return Prior(2.0, ends, lambda gradient: gradient[:, variable] ** 2 @ ends)
