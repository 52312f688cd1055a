"""The options of kappa and of the coefficients of agreement."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._data.table import Table
from ..._errors import TableError, choose
from ..._labels.cell_values import weight_matrix
from ..._measures import agreement
from ..._numerics.arrays import Floats
from ..._numerics.views import View
from ..._statistic import Measure
from ..checks import choose_some
from .declaration import Variant

_POWERS = {"linear": 1, "quadratic": 2}
_COEFFICIENTS = {
    "percent": (agreement.no_chance, View.SUBJECTS),
    "cohen": (agreement.rater_chance, View.RATERS),
    "fleiss": (agreement.pooled_chance, View.SUBJECTS),
    "gwet": (agreement.gwet_chance, View.SUBJECTS),
    "brennan_prediger": (agreement.uniform_chance, View.SUBJECTS),
    "krippendorff": (agreement.pooled_chance, View.VALUES),
}


class _Weights(NamedTuple):
    matrix: Floats | None
    """None for the ordinal weights, which depend on the data."""
    name: str | None = None
    order: str | None = None


def _weights(
    table: Table, method: str, weights: Any, scores: Any, powers: dict[str, int]
) -> _Weights:
    power = choose("weights", weights, powers) if isinstance(weights, str) else 0
    if scores is not None and not power:
        raise TableError(f"scores= only applies to {method} with weights='linear' or 'quadratic'.")
    if weights is None:
        return _Weights(np.eye(len(table.scale)))
    if not isinstance(weights, str):
        matrix, labelled = weight_matrix(weights, table.scale, table.variables[:2])
        order = None if labelled else table.scale.order("A matrix of weights without labels")
        return _Weights(matrix, "matrix", order)
    order, values = table.scale.order(f"{method}(weights={weights!r})"), table.scale.scores(scores)
    distance = np.abs(values[:, None] - values) / np.ptp(values)
    return _Weights(1 - distance**power if power else None, weights, order)


def kappa_variants(table: Table, weights: Any = None, scores: Any = None) -> list[Variant]:
    """Cohen's kappa."""
    matrix, name, order = _weights(table, "kappa", weights, scores, _POWERS)
    assert matrix is not None
    function = partial(agreement.kappa, penalty=1 - matrix)
    measure = Measure(View.CELLS, function, (-np.inf if name == "matrix" else -1.0, 1.0))
    return [Variant(measure, {"measure": f"kappa_{name}" if name else "kappa", "order": order})]


def _least(chance: agreement.ChanceModel, weights: _Weights, r: int) -> float:
    """The least value that a coefficient takes when no rating is missing."""
    if chance is agreement.no_chance:
        return 0.0
    if chance in (agreement.gwet_chance, agreement.uniform_chance) and weights.matrix is not None:
        most = weights.matrix.sum() / r**2
        return float((weights.matrix.min() - most) / (1 - most))
    return -np.inf if weights.name == "matrix" else -1.0


def agreement_variants(
    table: Table, coefficient: Any = None, weights: Any = None, scores: Any = None
) -> list[Variant]:
    """The coefficients that were asked for."""
    chosen = choose_some("coefficient", coefficient, _COEFFICIENTS)
    given = _weights(table, "agreement", weights, scores, _POWERS | {"ordinal": 0})
    if given.matrix is not None and not np.allclose(given.matrix, given.matrix.T):
        raise TableError(
            "weights= must be symmetric, since the raters have no order. kappa takes any."
        )
    return [
        Variant(
            Measure(
                view,
                partial(agreement.coefficient, chance=chance, weights=given.matrix),
                (_least(chance, given, len(table.scale)), 1.0),
                prior=partial(agreement.subjects_prior, view=view),
                correction=agreement.alpha_correction if view is View.VALUES else None,
            ),
            {"measure": name, "weights": given.name, "order": given.order},
        )
        for name, (chance, view) in chosen
    ]
