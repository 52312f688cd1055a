"""The measures of agreement. Their tables lie on the last axis."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Floats, ratio
from .evaluation import Evaluation


def kappa(tables: Floats, penalty: Floats) -> Evaluation:
    """Cohen's (1968) kappa, for a symmetric matrix of disagreement weights."""
    rows, columns = tables.sum(axis=1), tables.sum(axis=0)
    total = rows.sum(axis=0)
    by_row, by_column = penalty @ columns, penalty @ rows
    observed = np.tensordot(penalty, tables, 2)
    inverse_chance = ratio(1.0, (rows * by_row).sum(axis=0), np.nan)
    disagreement = total * observed * inverse_chance

    def gradient() -> Floats:
        of_chance = by_row[:, None] + by_column
        of_observed = observed + total * penalty[..., None]
        return np.asarray((disagreement * of_chance - of_observed) * inverse_chance)

    return Evaluation(1 - disagreement, gradient)
