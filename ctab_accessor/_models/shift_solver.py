"""A primal-dual interior-point method for the constraints of `shift`, which are not convex.

It is the line-search barrier method of Nocedal and Wright (2006, Numerical Optimization,
chapter 19), with their ℓ1 merit function. With y the observed shares, the problem is

    maximise Σ y log m   over the cells m >= 0 and τ,   subject to Σ m = 1 and, for each link and
    cut, c = X − Y − τ (X + Y − 2XY) = 0,   where (X, Y, Σ m) = F m.

An empty cell has the barrier μ in place of its y, which makes the target t. With a multiplier λ
for each constraint, the prices of the margins are π = (Σ λ c_X, λ c_Y, ν), and an optimum has

    m s = t,   s = F'π,   c = 0,   Σ m = 1,   Σ λ c_τ = 0.

`_newton` linearises these and removes the cells, which leaves about T·r equations a table.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, Floats, Mask, ratio
from .._numerics.linalg import gram, solve
from .._progress import pulse
from .cuts import Cuts
from .forms import LAST_BARRIER, normalised, restored, step_length, without_barrier_residue

_MOST_STEPS = 300
_DAMPING = 1e-6
"""Bounds the weight m/s of a cell whose slack s goes to zero, as where an empty cell takes mass."""
_RIDGE = 1e-11
"""Keeps the system regular where margins depend on each other."""
_CURVATURE = 1e-3
"""A step that meets less than this share of the likelihood's own curvature may lead uphill."""
_SHORT_STEP = 1e-3
"""Shorter steps are taken whole: the merit function would refuse them for their curvature."""
_SLACK_RANGE = 1e3
"""Keeps each slack within this factor of t/m, so that the weights stay near the central path."""
_TOLERANCE = 1e-13
"""A change in the log likelihood of one observation below this is rounding error."""
_TAU_TOLERANCE = 1e-8
"""The last step in τ. Convergence is quadratic, so the error that is left is far smaller."""
_TAU_NOISE = 1e-6
_STATIONARY_STEPS = 10
"""Where the fitted cells are not unique, rounding keeps τ moving. So many such steps end it."""
FEASIBLE = 1e-11
"""How nearly a converged fit meets its constraints, and by how much another must beat it."""
_STALLED = 1e-9
"""With |τ| near 1 the steps can stall, with occupied cells fitted below this part of their share.
That looks like convergence, and is no optimum.
"""


@dataclass
class _State:
    """The iterates of a batch. Numbers that a table has one of are columns."""

    y: Floats
    means: Floats
    slack: Floats
    tau: Floats
    prices: Floats
    """The multipliers of the cumulative margins and of the total."""
    barrier: Floats
    tilt: Floats
    """Each empty cell's multiple of the barrier, or a column of ones."""
    penalty: Floats
    stationary: Floats
    """How many steps in a row have been within rounding error."""

    def __getitem__(self, tables: Array) -> _State:
        return _State(*(getattr(self, field.name)[tables] for field in fields(self)))

    @property
    def target(self) -> Floats:
        return np.where(self.y > 0, self.y, self.barrier * self.tilt)


class _Step(NamedTuple):
    """A Newton step."""

    means: Floats
    tau: Floats
    prices: Floats
    multipliers: Floats
    """The new λ itself, and not its change."""
    curvature: Floats
    """The Lagrangian's curvature along the step, over that of the likelihood alone."""


def _newton(cuts: Cuts, state: _State, curved: float) -> _Step:
    """Solve the linearised conditions. At `curved` = 0 the step is Gauss–Newton's.

    The first two conditions give the cells' step in terms of the prices', with W = m/s:

        dm = drift − W F'dπ,   drift = (t − m F'π)/s,
        (dX, dY, dΣ) = F drift − F W F' dπ.                                     (`moved`)

    The second derivatives of c are c_XY = 2τ, c_Xτ = 2Y − 1 and c_Yτ = 2X − 1. With the old λ
    times `curved`, the new multipliers λ⁺ must meet both of these, with Σ over an anchor's links:

        Σ λ⁺ c_X = π_X + dπ_X − Σ λ (c_XY dY + c_Xτ dτ),                        (`rest_x`)
        λ⁺ c_Y = π_Y + dπ_Y − λ (c_XY dX + c_Yτ dτ).                            (`rest_y`)

    So the unknowns (dπ, dτ) solve, in the order of `system`:

        c_X dX + c_Y dY + c_τ dτ + c = 0           for each constraint, with c_τ = −`spread`,
        rest_x − Σ c_X rest_y/c_Y = 0              for each anchor and cut,
        dΣ + Σ m − 1 = 0,
        Σ (λ (c_Xτ dX + c_Yτ dY) + λ⁺ c_τ) = 0   for each link.

    Each quantity is built as an affine form: its second axis holds the coefficients of dπ, those
    of dτ and the constant. The tables lie on the last axis.
    """
    m = state.means
    tau = state.tau.T[cuts.link]
    prices = state.prices.T
    scale = 1 / (state.slack + _DAMPING * m)
    size = len(prices)
    index = np.arange(len(tau))
    own_tau = size + cuts.link
    moved = np.zeros((size, size + len(cuts.linked) + 1, len(m)))
    moved[:, :size] = -gram(cuts.features, m * scale).transpose(1, 2, 0)
    moved[range(size), range(size)] -= _RIDGE
    drift = (state.target - m * (state.prices @ cuts.features)) * scale
    moved[:, -1] = cuts.features @ drift.T
    dx = moved[cuts.first]
    dy = moved[cuts.second]

    x, y = (margin.T for margin in cuts.margins(m))
    spread = x + y - 2 * x * y
    of_x = 1 - tau * (1 - 2 * y)
    of_y = -1 - tau * (1 - 2 * x)
    old, lean = prices[cuts.second] / of_y, of_x / of_y**2  # then by least squares
    gap = prices[cuts.anchored] - cuts.of_anchor @ (of_x * old)
    old = curved * (old + lean * (cuts.of_anchor.T @ (gap / (1 + cuts.of_anchor @ (of_x * lean)))))
    cross = 2 * tau * old
    x_tau = old * (2 * y - 1)
    y_tau = old * (2 * x - 1)

    multipliers = -cross[:, None] * dx
    multipliers[index, cuts.second] += 1
    multipliers[index, own_tau] -= y_tau
    multipliers[:, -1] += prices[cuts.second]
    multipliers /= of_y[:, None]
    owed = cross[:, None] * dy + of_x[:, None] * multipliers
    owed[index, own_tau] += x_tau
    balance = np.tensordot(cuts.of_anchor, owed, 1)
    balance[range(len(balance)), cuts.anchored] -= 1
    balance[:, -1] -= prices[cuts.anchored]

    met = of_x[:, None] * dx + of_y[:, None] * dy
    met[index, own_tau] -= spread
    met[:, -1] += x - y - tau * spread
    moved[-1, -1] += m.sum(axis=1) - 1
    in_tau = x_tau[:, None] * dx + y_tau[:, None] * dy - spread[:, None] * multipliers
    system = np.concatenate([met, balance, moved[-1:], np.tensordot(cuts.of_link, in_tau, 1)])
    unknowns = solve(system[:, :-1].transpose(2, 0, 1), -system[:, -1].T)

    dprices = unknowns[:, :size]
    dtau = unknowns[:, size:]
    dm = drift - m * scale * (dprices @ cuts.features)
    step_x, step_y = (margin.T for margin in cuts.margins(dm))
    turned = dtau.T[cuts.link] * (x_tau * step_x + y_tau * step_y)
    bend = 2 * (cross * step_x * step_y + turned).sum(axis=0)
    new = np.einsum("kug,gu->gk", multipliers[:, :-1], unknowns) + multipliers[:, -1].T
    return _Step(dm, dtau, dprices, new, 1 + ratio(bend, (dm**2 / (m * scale)).sum(axis=1)))


def _direction(cuts: Cuts, state: _State) -> _Step:
    """Newton's step, with less of the curvature wherever it would not lead downhill."""
    step = _newton(cuts, state, 1.0)
    for curved in (0.5, 0.0):
        poor = np.flatnonzero(~(step.curvature > _CURVATURE))
        if len(poor):
            for whole, part in zip(step, _newton(cuts, state[poor], curved), strict=True):
                whole[poor] = part
    return _Step(*map(np.nan_to_num, step))


def _merit(cuts: Cuts, state: _State, means: Floats, tau: Floats) -> Floats:
    """Return the ℓ1 merit function: the penalised violation minus the barrier log likelihood."""
    violation = np.abs(cuts.violation(means, tau)).sum(axis=1)
    return np.asarray(state.penalty[:, 0] * violation - (state.target * np.log(means)).sum(axis=1))


def _advance(cuts: Cuts, state: _State) -> Mask:
    """Take one step in place, and say which tables have converged."""
    dm, dtau, dprices, multipliers, _ = _direction(cuts, state)
    m = state.means
    ds = (state.prices + dprices) @ cuts.features + _DAMPING * dm - state.slack
    needed = 1.5 * np.abs(multipliers).max(axis=1, keepdims=True)
    state.penalty = np.maximum(needed, (state.penalty + needed) / 2)
    inside = np.concatenate([1 + state.tau, 1 - state.tau], axis=1)
    length = np.minimum(step_length(m, dm), step_length(inside, np.concatenate([dtau, -dtau], 1)))
    size = np.abs(dm).sum(axis=1) + np.abs(dtau).sum(axis=1)

    trying = np.flatnonzero(size > _SHORT_STEP)
    part = state[trying]
    before = _merit(cuts, part, part.means, part.tau)
    for _ in range(12):
        reach = length[trying]
        after = _merit(cuts, part, part.means + reach * dm[trying], part.tau + reach * dtau[trying])
        worse = (after > before) & (reach[:, 0] * size[trying] > _SHORT_STEP)
        if not worse.any():
            break
        trying = trying[worse]
        part = part[worse]
        before = before[worse]
        length[trying] /= 2

    state.means, state.tau = m + length * dm, state.tau + length * dtau
    state.prices = state.prices + length * dprices
    centred = state.target / state.means
    slack = state.slack + step_length(state.slack, ds) * ds
    state.slack = np.clip(slack, centred / _SLACK_RANGE, centred * _SLACK_RANGE)

    settled = (state.barrier[:, 0] <= LAST_BARRIER) | (state.y > 0).all(axis=1)
    progress = np.abs(dm * ds).sum(axis=1, keepdims=True)
    near = progress < 30 * state.barrier * m.shape[1]
    shrink = np.where(near, np.clip(1 - length, 0.05, 1.0), 1.0)
    state.barrier = np.maximum(state.barrier * shrink, LAST_BARRIER)
    # The cells' step is no criterion: where the fit is not unique, they drift at no cost.
    turn = np.abs(dtau).max(axis=1, keepdims=True)
    stationary = settled[:, None] & (progress < _TOLERANCE) & (turn < _TAU_NOISE) & (length == 1)
    state.stationary = (state.stationary + 1) * stationary
    return np.asarray(
        stationary & ((turn < _TAU_TOLERANCE) | (state.stationary >= _STATIONARY_STEPS))
    )[:, 0]


def descend(
    cuts: Cuts, y: Floats, start: Floats, barrier: float, tilt: Floats | float = 1.0
) -> tuple[Floats, Mask]:
    """Return a local optimum from each start, and whether it converged."""
    column = np.ones((len(y), 1))
    prices = np.zeros((len(y), len(cuts.features)))
    prices[:, -1] = 1
    state = _State(
        y,
        start,
        np.ones_like(y),
        cuts.tau(start),
        prices,
        barrier * column,
        tilt * column,
        0 * column,
        0 * column,
    )
    means = start.copy()
    converged = np.zeros(len(y), bool)
    active = np.arange(len(y))
    for _ in range(_MOST_STEPS):
        pulse()
        done = _advance(cuts, state)
        means[active] = state.means
        converged[active] = done
        if done.all():
            break
        if done.any():
            state = state[~done]
            active = active[~done]
    means, feasible = _polish(cuts, without_barrier_residue(means, y))
    return means, converged & feasible & (means >= _STALLED * y).all(axis=1)


def _polish(cuts: Cuts, means: Floats) -> tuple[Floats, Mask]:
    """Restore the constraints to rounding error, and say where that succeeded."""
    means = normalised(means)[0]
    for attempt in range(3):
        worst = np.abs(cuts.violation(means, cuts.tau(means))).max(axis=1)
        off = np.flatnonzero(worst > 1e-14)
        if attempt < 2 and len(off):
            violation, rows, spread = cuts.linearise(means[off], cuts.tau(means[off]))
            same = cuts.of_link.T @ cuts.of_link
            rows -= ratio(spread, spread @ same)[..., None] * (same @ rows)
            means[off] = normalised(restored(means[off], rows, violation))[0]
    return means, worst < FEASIBLE
