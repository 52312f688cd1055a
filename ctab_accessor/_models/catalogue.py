"""The models, each a short declaration."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from .._numerics.arrays import Floats, Mask, flat
from .._numerics.mirror_sets import Partition
from .._statistic import View
from .association import (
    crossings,
    diagonal_cells,
    effects,
    margins_used,
    on_diagonal,
    on_independence,
    on_symmetry,
    products,
)
from .declaration import Layout, Model, Term
from .forms import ModelForm, used_categories
from .linear import Linear
from .loglinear import LogLinear
from .shift import Shift


def _effect_terms(layout: Layout, first: int = 0) -> list[Term]:
    name = "{variable}: {category} vs {reference}"
    return [Term(name, v, int(c)) for v in range(first, layout.variables) for c in layout.others]


def _both_categories_used(counts: Floats, r: int) -> Mask:
    used = used_categories(counts, r, 2)
    return flat(used[:, :, None] & used[:, None])


def _independence(layout: Layout) -> ModelForm:
    cells = layout.cells(2 * layout.r)
    whole = Partition(np.zeros(layout.r**2, int))
    return LogLinear(whole, effects(layout, cells), partial(margins_used, r=layout.r))


def _quasi_independence(layout: Layout) -> ModelForm:
    cells = layout.cells(3 * layout.r)
    design = np.concatenate([effects(layout, cells), diagonal_cells(layout)], dtype=float)
    whole = Partition(np.zeros(layout.r**2, int))
    return LogLinear(whole, design, partial(_both_categories_used, r=layout.r))


def _symmetry(layout: Layout) -> ModelForm:
    return on_symmetry(layout, layout.cells(1)[:0])


def _quasi_symmetry(layout: Layout) -> ModelForm:
    return on_symmetry(layout, effects(layout, layout.cells(layout.r * layout.variables)[1:]))


def _conditional_symmetry(layout: Layout) -> ModelForm:
    i, j = layout.cells(1)
    return on_symmetry(layout, (i < j)[None])


def _linear_diagonals(layout: Layout) -> ModelForm:
    return on_symmetry(layout, layout.scores[layout.cells(1)[1:]])


def _two_moments(layout: Layout) -> ModelForm:
    scores = layout.scores[layout.cells(2)[1]]
    return on_symmetry(layout, np.array([scores, scores**2]))


def _diagonals(layout: Layout) -> ModelForm:
    i, j = layout.cells(layout.r)
    return on_symmetry(layout, j - i == np.arange(1, layout.r)[:, None])


def _global_symmetry(layout: Layout) -> ModelForm:
    i, j = layout.cells(1)
    return Linear(np.sign(j - i)[None].astype(float), layout.r, 2)


def _equal_means(layout: Layout, coding: Floats) -> Linear:
    """Every variable has the first one's mean of each row of `coding`."""
    coded = coding[:, layout.cells(len(coding) * layout.variables)]
    rows = (coded[:, 1:] - coded[:, :1]).reshape(-1, coded.shape[-1])
    return Linear(rows, layout.r, layout.variables)


def _equal_moments(layout: Layout) -> Linear:
    centred = layout.scores - layout.scores[0]
    return _equal_means(layout, np.array([centred, centred * (centred - centred[-1])]))


def _homogeneity(layout: Layout) -> Linear:
    return _equal_means(layout, np.eye(layout.r)[:-1])


def _second_order(layout: Layout) -> ModelForm:
    """Given MH, the two-way margins agree if they do on the first r − 1 categories."""
    k = layout.r - 1
    faces = View.PAIRS.faces(layout.variables)
    cells = layout.cells(len(faces) * k * k + k * layout.variables)
    marks = cells[:, None] == np.arange(k)[:, None]
    pairs = np.array([marks[s][:, None] & marks[t] for s, t in faces], dtype=float)
    i, j = np.triu_indices(k, 1)
    equal = (pairs[1:] - pairs[0]).reshape(-1, cells.shape[1])
    rows = [_homogeneity(layout).rows, equal, pairs[0, i, j] - pairs[0, j, i]]
    return Linear(np.concatenate(rows), layout.r, layout.variables)


def _one(name: str) -> Callable[[Layout], list[Term]]:
    return lambda layout: [Term(name)]


def _shifts(name: str) -> Callable[[Layout], list[Term]]:
    return lambda at: [
        Term(name + ": {variable}" if at.variables > 2 else name, v) for v in range(1, at.variables)
    ]


_extra = partial(Model, usual_up_to=0, ordinal=True)
_ALL = [
    Model("I", "independence", _independence, _effect_terms, needs_diagonal=True),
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
        "LDPS",
        "linear_diagonals_parameter_symmetry",
        _linear_diagonals,
        _one("beta"),
        ordinal=True,
        uses_scores=True,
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
        uses_scores=True,
    ),
    Model(
        "ML",
        "marginal_cumulative_logistic",
        lambda at: Shift(_homogeneity(at), conditional=False),
        _shifts("delta"),
        square=False,
        usual_up_to=2,
        needs_diagonal=True,
        ordinal=True,
    ),
    Model(
        "CML",
        "conditional_marginal_cumulative_logistic",
        lambda at: Shift(_homogeneity(at), conditional=True),
        _shifts("delta_star"),
        square=False,
        usual_up_to=2,
        ordinal=True,
    ),
    Model("MS2", "second_order_marginal_symmetry", _second_order, square=False, min_variables=3),
    _extra(
        "LS2",
        "second_order_linear_symmetry",
        _two_moments,
        lambda at: [Term("beta_1"), Term("beta_2")],
        min_categories=3,
        uses_scores=True,
    ),
    _extra(
        "ME2",
        "marginal_moment_equivalence",
        _equal_moments,
        square=False,
        min_categories=3,
        uses_scores=True,
    ),
    _extra(
        "U",
        "uniform_association",
        lambda at: on_independence(at, products(at)),
        _one("beta"),
        needs_diagonal=True,
        uses_scores=True,
    ),
    _extra(
        "QU",
        "quasi_uniform_association",
        lambda at: on_independence(at, products(at), diagonal_cells(at)),
        _one("beta"),
        min_categories=3,
        uses_scores=True,
    ),
    _extra(
        "TY",
        "tanner_young_agreement",
        lambda at: on_independence(at, on_diagonal(at)),
        _one("agreement"),
        needs_diagonal=True,
        ordinal=False,
    ),
    _extra(
        "AU",
        "agreement_plus_uniform_association",
        lambda at: on_independence(at, np.concatenate([products(at), on_diagonal(at)])),
        lambda at: [Term("beta"), Term("agreement")],
        needs_diagonal=True,
        min_categories=3,
        uses_scores=True,
    ),
    _extra(
        "CR",
        "crossings",
        lambda at: on_independence(at, crossings(at)),
        lambda at: [Term("crossing: after {category}", 0, c) for c in range(at.r - 1)],
        needs_diagonal=True,
    ),
]
MODELS = {model.name: model for model in _ALL}
