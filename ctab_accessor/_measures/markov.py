"""A square table as one step of a Markov chain: mobility indices, and where the chain is heading.

P is the table with rows that sum to 1, and π its stationary distribution. A category that nobody
was in at either end is no state of the chain. The formulas take the tables on the last axis.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np

from .. import _limits
from .._data.table import Table
from .._diagnostics import Reason
from .._errors import TableError, listing
from .._inference import rules, tuning
from .._inference.families import Families
from .._numerics.arrays import Floats, Mask, ratio, tables_first, tables_last, times, totals
from .._options import choose_some
from .._statistic import Evaluation, PseudoCounts, Statistic, View
from .change import cell_mean
from .declaration import Measure, Variant, declare

_TIED = 1e-7
"""Eigenvalues this close count as equal, and then have no derivative."""
_MOST_STEPS = 1000
_MOST_STATES = 100


class Chain:
    """The transition matrices of some tables: (groups, r, r)."""

    def __init__(self, tables: Floats) -> None:
        self.starts = tables.sum(axis=2, keepdims=True)
        self.is_state = (self.starts[..., 0] + tables.sum(axis=1)) > 0
        self.is_unknown = self.is_state & (self.starts[..., 0] == 0)
        """The states that people entered, and that nobody started in."""
        self.is_known = self.is_state.any(axis=1) & ~self.is_unknown.any(axis=1)
        # An empty row leads to every state alike, which adds an eigenvalue of 0 and leaves π alone.
        even = ratio(self.is_state, self.is_state.sum(axis=1, keepdims=True))
        self.p = ratio(tables, self.starts)
        group, origin = np.nonzero(~(self.starts[..., 0] > 0))
        self.p[group, origin] = even[group]

    @cached_property
    def recurrent(self) -> tuple[Mask, Mask]:
        """The states that the chain keeps returning to, and whether they form one closed class."""
        reach = (self.p > 0) | np.eye(self.p.shape[1], dtype=bool)
        for _ in range(self.p.shape[1].bit_length()):
            if reach.all():
                break
            reach = reach.astype(float) @ reach > 0
        recurrent = (reach <= reach.swapaxes(1, 2)).all(axis=2) & self.is_state
        return recurrent, reach.min(axis=1).max(axis=1)

    @cached_property
    def _has_long_run(self) -> Mask:
        return np.asarray(self.recurrent[1] & self.is_known)

    @cached_property
    def _balance(self) -> Floats:
        """A = I − P + 11′, for which πA = 1′."""
        identity = np.eye(self.p.shape[1])
        return np.asarray(identity + 1 - self.p * self._has_long_run[:, None, None])

    @cached_property
    def stationary(self) -> Floats:
        """π, or NaN."""
        ones = np.ones((*self.p.shape[:2], 1))
        pi = np.linalg.solve(self._balance.swapaxes(1, 2), ones)[..., 0] * self.recurrent[0]
        pi = ratio(pi, pi.sum(axis=1, keepdims=True))
        return np.where(self._has_long_run[:, None], pi, np.nan)

    def slopes_of_mean(self, values: Floats) -> Floats:
        """Return the derivatives in P of Σ π_i v_i, from dπ = π dP A⁻¹ (Schweitzer, 1968)."""
        ahead = np.linalg.solve(self._balance, values[..., None])
        return np.asarray(self.stationary[..., None] * ahead.swapaxes(1, 2))

    def evaluation(self, value: Floats, slopes: Callable[[], Floats]) -> Evaluation:
        """Apply the chain rule, from a value's derivatives in P to those in the cells."""

        def gradient() -> Floats:
            of_p = slopes()
            centred = of_p - np.einsum("gij,gij->gi", self.p, of_p)[..., None]
            return tables_last(ratio(centred, self.starts))

        return Evaluation(value, gradient)


def shorrocks(tables: Floats) -> Evaluation:
    """(r − trace P)/(r − 1): Shorrocks (1978)."""
    chain = Chain(tables_first(tables))
    states = chain.is_state.sum(axis=1)
    scale = ratio(np.where(chain.is_known, 1.0, np.nan), states - 1.0, np.nan)
    value = (states - np.einsum("gii->g", chain.p)) * scale
    return chain.evaluation(value, lambda: -scale[:, None, None] * np.eye(len(tables)))


def eigenvalue(tables: Floats) -> Evaluation:
    """1 − |λ₂|, for the eigenvalue of P with the second largest modulus."""
    chain = Chain(tables_first(tables))
    each = np.arange(len(chain.p))
    (values, right) = np.linalg.eig(chain.p)
    # The eigenvalue 1 goes first, even in a periodic chain, where others have its modulus.
    moduli = np.abs(values)
    moduli[each, np.abs(values - 1).argmin(axis=1)] = np.inf
    at = np.argsort(-moduli, axis=1)[:, 1]
    second = values[each, at, None]
    size = moduli[each, at]
    is_defined = chain.is_known & (chain.is_state.sum(axis=1) > 1)

    def slopes() -> Floats:
        # With u and v its left and right eigenvectors, dλ = u′ dP v/(u′v).
        others, left = np.linalg.eig(chain.p.swapaxes(1, 2))
        u = left[each, :, np.abs(others - second).argmin(axis=1)]
        v = right[each, :, at]
        ties = (np.abs(moduli - size[:, None]) < _TIED).sum(axis=1) - (
            np.abs(second.imag[:, 0]) > _TIED
        )
        scale = ratio(
            second[:, 0].conj(), size * (u * v).sum(axis=1) * ((ties == 1) & (size > _TIED)), np.nan
        )
        return np.asarray(-(scale[:, None, None] * u[:, :, None] * v[:, None]).real)

    value = np.where(size < _TIED, 1.0, np.maximum(1 - size, 0))
    return chain.evaluation(np.where(is_defined, value, np.nan), slopes)


def bartholomew(tables: Floats, scores: Floats) -> Evaluation:
    """Σ π_i P_ij |u_i − u_j|: the mean length of a move in the long run (Bartholomew, 1982)."""
    chain = Chain(tables_first(tables))
    distance = np.abs(scores[:, None] - scores)
    pi = chain.stationary
    lengths = (chain.p * distance).sum(axis=2)
    value = (pi * lengths).sum(axis=1)
    return chain.evaluation(value, lambda: pi[..., None] * distance + chain.slopes_of_mean(lengths))


def stationary(tables: Floats, state: int) -> Evaluation:
    """π_i."""
    chain = Chain(tables_first(tables))
    is_in = np.zeros(chain.p.shape[:2])
    is_in[:, state] = 1
    return chain.evaluation(chain.stationary[:, state], partial(chain.slopes_of_mean, is_in))


def sojourn(tables: Floats, state: int) -> Evaluation:
    """1/(1 − P_ii): the mean number of steps in a state, which is infinite if nobody leaves."""
    leaves = np.arange(len(tables)) != state
    started = tables[state].sum(axis=0)
    left = tables[state, leaves].sum(axis=0)
    value = np.where(started > 0, ratio(started, left, np.inf), np.nan)

    def gradient() -> Floats:
        cells = np.zeros(tables.shape)
        cells[state] = ratio(1 - leaves[:, None] * ratio(started, left), left)
        return cells

    return Evaluation(value, gradient)


def after_steps(tables: Floats, steps: int, origin: int, destination: int) -> Evaluation:
    """An entry of Pᵏ: NaN if the chain can first reach a state that nobody started in."""
    chain = Chain(tables_first(tables))
    forward, backward = np.zeros((2, steps, *chain.p.shape[:2]))
    forward[0, :, origin] = 1
    backward[0, :, destination] = 1
    for k in range(1, steps):
        forward[k] = times(chain.p.swapaxes(1, 2), forward[k - 1])
        backward[k] = times(chain.p, backward[k - 1])
    is_lost = ((forward.sum(axis=0) > 0) & (chain.starts[..., 0] == 0)).any(axis=1)
    value = np.where(is_lost, np.nan, (forward[-1] * chain.p[..., destination]).sum(axis=1))
    return chain.evaluation(
        value, lambda: forward.transpose(1, 2, 0) @ backward[::-1].swapaxes(0, 1).copy()
    )


def _in_each_row(staying: float, shares: Floats) -> PseudoCounts:
    """Add respondents to each state's row. The share `staying` stays, and the rest go anywhere."""
    is_state = shares.sum(axis=1) + shares.sum(axis=2) > 0
    anywhere = ratio(is_state, is_state.sum(axis=1, keepdims=True))[:, None]
    destinations = staying * np.eye(shares.shape[1]) + (1 - staying) * anywhere
    cells = tuning.MOBILITY_EACH_ROW * destinations * is_state[..., None]
    return PseudoCounts(totals(cells), cells, lambda gradient: totals(cells * gradient**2))


def _index(formula: Callable[[Floats], Evaluation], most: float, staying: float = 0.0) -> Statistic:
    """Return a mobility index, which runs from 0 to `most`."""
    return Statistic(
        View.CELLS, formula, (0.0, most), rules.adjusted(partial(_in_each_row, staying))
    )


def _chance(formula: Callable[[Floats], Evaluation], r: int) -> Statistic:
    """Return a probability of the chain's future."""
    cells = np.broadcast_to(tuning.CHAIN_EACH_ROW / r, (r, r))
    rule = rules.probability(partial(PseudoCounts.in_cells, cells, View.CELLS))
    return Statistic(View.CELLS, formula, (0.0, 1.0), rule)


def _proportion(cells: Floats) -> Statistic:
    """Return the proportion in the cells that are 1, with pseudo-counts in them and outside."""
    added = tuning.SUCCESSES * (cells / cells.sum() + (1 - cells) / (1 - cells).sum())
    rule = rules.adjusted(partial(PseudoCounts.in_cells, added, View.CELLS))
    return Statistic(View.CELLS, partial(cell_mean, values=cells), (0.0, 1.0), rule)


_MOBILITY = ("shorrocks", "eigenvalue", "bartholomew", "immobility", "upward", "downward")
_OF_RATES = ("shorrocks", "eigenvalue", "bartholomew")
_ORDINAL = ("bartholomew", "upward", "downward")


def _mobility_variants(table: Table, kind: Any = None, scores: Any = None) -> list[Variant]:
    r = len(table.scale)
    is_ordered = table.scale.is_ordered or scores is not None
    names = [x for x, _ in choose_some("kind", kind, dict.fromkeys(_MOBILITY))]
    names = [x for x in names if kind is not None or is_ordered or x not in _ORDINAL]
    if table.is_of_rates:
        if kind is not None and (needy := [x for x in names if x not in _OF_RATES]):
            raise TableError(
                f"{needy[0]} needs the size of each origin, and these are transition rates. Use "
                f"the counts, or one of {listing(_OF_RATES)}."
            )
        names = [x for x in names if x in _OF_RATES]
    order = table.scale.order("mobility") if set(names) & set(_ORDINAL) else None
    values = table.scale.scores(scores, "bartholomew" if "bartholomew" in names else None)
    statistics = {
        "shorrocks": _index(shorrocks, 2.0, tuning.SHORROCKS_STAYING),
        "eigenvalue": _index(eigenvalue, 1.0),
        "bartholomew": _index(partial(bartholomew, scores=values), float(np.ptp(values))),
        "immobility": _proportion(np.eye(r)),
        "upward": _proportion(np.tri(r, k=-1).T),
        "downward": _proportion(np.tri(r, k=-1)),
    }
    return [Variant(statistics[x], {"measure": x, "order": order}) for x in names]


def _sojourn_pseudo_counts(state: int, shares: Floats) -> PseudoCounts:
    """Add half a respondent who stays and half a one who leaves, as for an empirical logit."""
    cells = np.zeros(shares.shape[1:])
    cells[state, [state, state - 1]] = tuning.ODDS_MOVERS_EACH_WAY
    return PseudoCounts.in_cells(cells, View.CELLS, shares)


def _steady_variants(table: Table, kind: Any = None) -> list[Variant]:
    def of_sojourn(state: int) -> Statistic:
        formula = partial(sojourn, state=state)
        rule = rules.waiting_time(partial(_sojourn_pseudo_counts, state))
        return Statistic(View.CELLS, formula, (1.0, np.inf), rule)

    def of_stationary(state: int) -> Statistic:
        return _chance(partial(stationary, state=state), len(table.scale))

    kinds = {"stationary": of_stationary, "sojourn": of_sojourn}
    return [
        Variant(statistic(k), {"measure": name, "category": label})
        for name, statistic in choose_some("kind", kind, kinds)
        for k, label in enumerate(table.scale.labels)
    ]


def _step_variants(table: Table, steps: int) -> list[Variant]:
    if not isinstance(steps, Integral) or isinstance(steps, bool) or not 1 <= steps <= _MOST_STEPS:
        raise TableError(
            f"steps must be a whole number from 1 to {_MOST_STEPS:,}: got {steps!r}. For the long "
            "run, use steady_state()."
        )
    _limits.check(len(table.scale), _MOST_STATES, "Too many categories for steps=", "Merge some.")
    return [
        Variant(
            _chance(partial(after_steps, steps=steps, origin=i, destination=j), len(table.scale)),
            {"from_category": x, "to_category": y},
        )
        for (i, x), (j, y) in product(enumerate(table.scale.labels), repeat=2)
    ]


def _why_undefined(table: Table, groups: Mask) -> Reason:
    """Name the states that leave a chain undefined in some groups."""
    chain = Chain(table.sample.sums(View.CELLS)[groups])
    labels = np.array(table.scale.labels, object)
    recurrent, is_single = chain.recurrent
    if not chain.is_unknown.any() and not is_single.all():
        return Reason(
            f"the states {listing(labels[recurrent[~is_single].any(axis=0)])} lie in separate sets "
            "that nobody leaves, so the long run depends on the start.",
            "Use transitions(steps=...).",
        )
    empty = chain.is_unknown if chain.is_unknown.any() else chain.starts[..., 0] == 0
    return Reason(
        f"nobody started in {listing(labels[empty.any(axis=0)])}, so where people go from there is "
        "unknown.",
        "If nobody can leave it, put a count on its diagonal. Otherwise merge it.",
    )


def _of_chain(name: str, variants: Callable[..., list[Variant]], **more: Any) -> Measure:
    no_error = Reason(
        "two eigenvalues tie, or it is undefined in a replicate.", "Use another kind."
    )
    return Measure(
        name=name,
        variants=variants,
        ordinal=False,
        undefined=_why_undefined,
        no_error=no_error,
        square=False,
        needs_diagonal=True,
        reads="steps",
        **more,
    )


declare(
    _of_chain(
        "mobility",
        _mobility_variants,
        columns=("order",),
        kinds={name: {"kind": name} for name in _MOBILITY},
    )
)
declare(
    _of_chain(
        "steady_state",
        _steady_variants,
        columns=("category",),
        kinds={name: {"kind": name} for name in ("stationary", "sojourn")},
    )
)
STEPS = _of_chain(
    "transitions",
    _step_variants,
    families=Families.of_distributions,
    has_design_effect=True,
)
"""It has the columns of `transitions`, so it is not declared by name."""


def _move_variants(table: Table, scores: Floats | None = None) -> list[Variant]:
    r = len(table.scale)
    cells: dict[str, Floats] = {"immobility": np.eye(r), "changed": 1 - np.eye(r)}
    if scores is not None:
        rise = scores - scores[:, None]
        cells |= {"upward": 1.0 * (rise > 0), "downward": 1.0 * (rise < 0)}
    return [Variant(_proportion(x), {"measure": name}) for name, x in cells.items()]


MOVES = Measure(name="moves", variants=_move_variants, ordinal=False, undefined=None)
"""Those who stayed and who moved, as `mobility` gives them, with up and down by any scores."""
