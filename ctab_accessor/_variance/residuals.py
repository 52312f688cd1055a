"""The variance under raked weights: that of residuals (Deville, Särndal and Sautory, 1993).

A respondent contributes w(u − x′B), where x marks their raking categories and B is the regression
of the influence values u on x. Those residuals are never formed, since they are not sparse. With V
the design's covariance of totals, z = wu and X = wx,

    V(z − XB) = V(z, z) + M′B + B′M,  where  M = V(X, X) B/2 − V(X, z).

B and M are linear in z, so they add up over blocks of rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._numerics.arrays import Floats, Indices, ratio
from .._storage.rows import Calibration, Respondents
from .quadratic_forms import sum_rows
from .stages import Stage

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def _marks(cells: Sequence[Indices]) -> csr_array:
    """Return the indicators of every margin's cells: (respondents, categories)."""
    from scipy.sparse import csr_array

    starts = np.cumsum([0, *(x.max() + 1 for x in cells)])
    columns = (np.array(cells) + starts[:-1, None]).T.ravel()
    edges = np.arange(0, len(columns) + 1, len(cells))
    return csr_array((np.ones(len(columns)), columns, edges), shape=(len(cells[0]), starts[-1]))


def _scaled(rows: csr_array, factor: Floats) -> csr_array:
    """Multiply each row by its factor."""
    scaled = rows.copy()
    scaled.data *= factor.repeat(np.diff(rows.indptr))
    scaled.eliminate_zeros()
    return scaled


def calibration_of(
    stages: Sequence[Stage], start: Respondents, weights: Floats, cells: Sequence[Indices]
) -> Calibration:
    """Prepare the regression, for `weights` that were raked from those of `start`."""
    marks = _marks(cells)
    weighted = _scaled(marks, weights)
    last = stages[-1]
    clusters = sum_rows(weighted, start.cluster, len(last.unit))
    by_cluster = np.zeros(clusters.shape)
    for stage in stages:
        if not stage.of_respondents:
            units = sum_rows(clusters, stage.unit, len(stage.parent)).toarray()
            by_cluster += (stage.factor[stage.parent, None] * units)[stage.unit]
        parents = sum_rows(clusters, stage.stratum, len(stage.factor)).toarray()
        centring = ratio(stage.factor * stage.centred, stage.sizes)
        by_cluster -= (centring[:, None] * parents)[stage.stratum]
    own = ratio(last.factor[last.stratum][start.cluster], start.counts) * last.of_respondents
    by_respondent = _scaled(weighted, own)
    products = (marks.T @ _scaled(marks, start.weights)).toarray()
    scale = ratio(1.0, np.sqrt(products.diagonal()))
    inverse = np.linalg.pinv(scale[:, None] * products * scale, 1e-10, hermitian=True)
    return Calibration(
        weighted=weighted,
        regressors=_scaled(marks, ratio(start.weights, weights)),
        inverse=scale[:, None] * inverse * scale,
        by_cluster=by_cluster,
        by_respondent=by_respondent,
        covariance=clusters.T @ by_cluster + (weighted.T @ by_respondent).toarray(),
    )
