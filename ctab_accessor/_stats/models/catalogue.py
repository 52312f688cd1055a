"""The models, each a short declaration."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ... import _limits
from ..numerics.arrays import Array, Floats, Indices, Mask, flat
from ..numerics.mirror_sets import Partition, coordinates, mirror_sets
from ..numerics.views import View
from .forms import Form, used_categories
from .linear import Linear
from .loglinear import LogLinear
from .shift import Shift


class Layout(NamedTuple):
    """What a declaration may depend on."""

    r: int
    variables: int
    scores: Floats
    reference: int = 0
    """The category that the effects of the others are measured from."""

    @property
    def others(self) -> Indices:
        """Every category but the reference."""
        return np.delete(np.arange(self.r), self.reference)

    def check(self, terms: int) -> None:
        """Refuse a model with so many terms if it is past the limits."""
        _limits.check_table(self.r**self.variables)
        fix = "Merge categories or use fewer variables. The measures and tests go further."
        size = self.r**self.variables * terms
        _limits.check(size, _limits.MAX_MODEL_SIZE, "The model is too large (cells × terms)", fix)
        _limits.check(terms, _limits.MAX_MODEL_TERMS, "The model has too many terms", fix)

    def cells(self, terms: int) -> Indices:
        """The coordinates of the cells, for a model with so many terms."""
        self.check(terms)
        return coordinates(self.r, self.variables)


class Term(NamedTuple):
    """A parameter: a template for its name, and the variable and category that fill it."""

    template: str
    variable: int = 0
    category: int = 0


@dataclass(frozen=True)
class Model:
    """A model's names, where it applies, and how to lay it out."""

    name: str
    long_name: str
    form: Callable[[Layout], Form]
    terms: Callable[[Layout], list[Term]] = lambda layout: []
    ordinal: bool = False
    square: bool = True
    least_variables: int = 2
    needs_stayers: bool = False
    """Whether its fit to the other cells depends on the diagonal."""

    @property
    def has_reference(self) -> bool:
        """Whether some term is measured from a reference category."""
        return any(
            "{reference}" in term.template for term in self.terms(Layout(2, 2, np.arange(2.0)))
        )


def _effects(layout: Layout, cells: Indices) -> Floats:
    """An indicator for each variable and category but the reference."""
    return np.asarray(cells[:, None] == layout.others[:, None], float).reshape(-1, cells.shape[1])


def _effect_terms(layout: Layout, first: int = 0) -> list[Term]:
    name = "{variable}: {category} vs {reference}"
    return [Term(name, v, int(c)) for v in range(first, layout.variables) for c in layout.others]


def _both_margins_used(counts: Floats, r: int) -> Mask:
    rows, columns = View.MARGINS.of(counts.reshape(-1, r, r)).swapaxes(0, 1) > 0
    return flat(rows[:, :, None] & columns[:, None])


def _both_categories_used(counts: Floats, r: int) -> Mask:
    used = used_categories(counts, r, 2)
    return flat(used[:, :, None] & used[:, None])


def _independence(layout: Layout) -> Form:
    cells = layout.cells(2 * layout.r)
    whole = Partition(np.zeros(layout.r**2, int))
    return LogLinear(whole, _effects(layout, cells), partial(_both_margins_used, r=layout.r))


def _quasi_independence(layout: Layout) -> Form:
    cells = layout.cells(3 * layout.r)
    stayers = (cells[:, None] == np.arange(layout.r)[:, None]).all(axis=0)
    design = np.concatenate([_effects(layout, cells), stayers])
    whole = Partition(np.zeros(layout.r**2, int))
    return LogLinear(whole, design, partial(_both_categories_used, r=layout.r))


def _mirror(layout: Layout, design: Array) -> Form:
    return LogLinear(mirror_sets(layout.r, layout.variables), design.astype(float))


def _symmetry(layout: Layout) -> Form:
    return _mirror(layout, layout.cells(1)[:0])


def _quasi_symmetry(layout: Layout) -> Form:
    return _mirror(layout, _effects(layout, layout.cells(layout.r * layout.variables)[1:]))


def _conditional_symmetry(layout: Layout) -> Form:
    i, j = layout.cells(1)
    return _mirror(layout, (i < j)[None])


def _linear_diagonals(layout: Layout) -> Form:
    return _mirror(layout, layout.scores[layout.cells(1)[1:]])


def _diagonals(layout: Layout) -> Form:
    i, j = layout.cells(layout.r)
    return _mirror(layout, j - i == np.arange(1, layout.r)[:, None])


def _global_symmetry(layout: Layout) -> Form:
    i, j = layout.cells(1)
    return Linear(np.sign(j - i)[None].astype(float), layout.r, 2)


def _equal_means(layout: Layout, coding: Floats) -> Linear:
    """Every variable has the first one's mean of each row of `coding`."""
    coded = coding[:, layout.cells(len(coding) * layout.variables)]
    rows = (coded[:, 1:] - coded[:, :1]).reshape(-1, coded.shape[-1])
    return Linear(rows, layout.r, layout.variables)


def _homogeneity(layout: Layout) -> Linear:
    return _equal_means(layout, np.eye(layout.r)[:-1])


def _second_order(layout: Layout) -> Form:
    """Given MH, the two-way margins agree if they do on the first r − 1 categories."""
    k, faces = layout.r - 1, View.PAIRS.faces(layout.variables)
    cells = layout.cells(len(faces) * k * k + k * layout.variables)
    marks = cells[:, None] == np.arange(k)[:, None]
    pairs = np.array([marks[s][:, None] & marks[t] for s, t in faces], dtype=float)
    i, j = np.triu_indices(k, 1)
    equal = (pairs[1:] - pairs[0]).reshape(-1, cells.shape[1])
    rows = [_homogeneity(layout).rows, equal, pairs[0, i, j] - pairs[0, j, i]]
    return Linear(np.concatenate(rows), layout.r, layout.variables)


def _one(name: str) -> Callable[[Layout], list[Term]]:
    return lambda layout: [Term(name)]


_ALL = [
    Model("I", "independence", _independence, _effect_terms, needs_stayers=True),
    Model(
        "QI",
        "quasi_independence",
        _quasi_independence,
        lambda at: _effect_terms(at) + [Term("diagonal: {category}", 0, c) for c in range(at.r)],
    ),
    Model("S", "symmetry", _symmetry, square=False),
    Model("QS", "quasi_symmetry", _quasi_symmetry, partial(_effect_terms, first=1), square=False),
    Model("CS", "conditional_symmetry", _conditional_symmetry, _one("log_odds"), ordinal=True),
    Model("GS", "global_symmetry", _global_symmetry, ordinal=True),
    Model(
        "LDPS", "linear_diagonals_parameter_symmetry", _linear_diagonals, _one("beta"), ordinal=True
    ),
    Model(
        "DPS",
        "diagonals_parameter_symmetry",
        _diagonals,
        lambda at: [Term(f"distance {k}") for k in range(1, at.r)],
        ordinal=True,
    ),
    Model("MH", "marginal_homogeneity", _homogeneity, square=False),
    Model(
        "ME",
        "marginal_mean_equivalence",
        lambda at: _equal_means(at, at.scores[None]),
        ordinal=True,
        square=False,
    ),
    Model(
        "ML",
        "marginal_cumulative_logistic",
        lambda at: Shift(_homogeneity(at), conditional=False),
        _one("delta"),
        needs_stayers=True,
        ordinal=True,
    ),
    Model(
        "CML",
        "conditional_marginal_cumulative_logistic",
        lambda at: Shift(_homogeneity(at), conditional=True),
        _one("delta_star"),
        ordinal=True,
    ),
    Model("MS2", "second_order_marginal_symmetry", _second_order, square=False, least_variables=3),
]
MODELS = {model.name: model for model in _ALL}
