"""Tables with an underlying normal distribution."""

from __future__ import annotations

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from . import _limits
from ._diagnostics import Cause, warn
from ._errors import TableError
from ._numerics import normal
from ._numerics.arrays import Floats

_NODES = (8, 12, 16, 24, 32, 48, 64, 96, 128, 256, 512, 1024)


def _finite(name: str, values: ArrayLike) -> Floats:
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not np.isfinite(numbers).all():
        raise TableError(f"{name} must hold finite numbers: got {values!r}.")
    return numbers


def _cholesky(corr: Floats, variables: int) -> Floats:
    if corr.ndim == 0:
        corr = np.where(np.eye(variables, dtype=bool), 1.0, corr)
    square = corr.shape == (variables, variables)
    if not (square and np.allclose(corr, corr.T) and np.allclose(np.diagonal(corr), 1)):
        raise TableError(
            f"corr must be one number, or a symmetric {variables} × {variables} matrix "
            "with a unit diagonal."
        )
    try:
        return np.linalg.cholesky(corr)
    except np.linalg.LinAlgError as error:
        raise TableError(
            "corr is not positive definite. Move the correlations towards 0."
        ) from error


def latent_normal(means: ArrayLike, corr: ArrayLike, cuts: ArrayLike) -> xr.DataArray:
    """The cell probabilities of a multivariate normal with unit variances, cut into categories.

    The quadrature is refined until the cells settle to 1e-10, which is quick for up to four
    variables. With more, or with correlations very near 1, a warning gives the accuracy reached
    if that is worse than 1e-6.

    Parameters
    ----------
    means : list of float
        The mean of each of two or more variables.
    corr : float or matrix
        The correlation of every pair, or the correlation matrix.
    cuts : list of float
        The ascending cut points, which all variables share.

    Returns
    -------
    DataArray
        The probabilities, with dimensions x1, x2, ... and categories 1, 2, ...

    Examples
    --------
    >>> import ctab_accessor as ct
    >>> table = ct.latent_normal([0, 0.4, 0.8], 0.6, cuts=[-0.6, 0, 0.6])
    >>> round(table.ctab.ms2_measure(interval=None)["estimate"].item(), 3)
    0.078
    """
    centres = _finite("means", means)
    edges = np.atleast_1d(_finite("cuts", cuts))
    if centres.ndim != 1 or len(centres) < 2:
        raise TableError(f"means must list the means of at least two variables: got {means!r}.")
    if edges.ndim != 1 or not len(edges) or (np.diff(edges) <= 0).any():
        raise TableError(f"cuts must be one or more strictly ascending numbers: got {cuts!r}.")
    t = len(centres)
    r = len(edges) + 1
    what = "Too many quadrature points"
    fix = "Use fewer variables or cuts."
    _limits.check(normal.points(t, r, _NODES[1]), normal.MOST_POINTS, what, fix)
    factor = _cholesky(_finite("corr", corr), t)
    cells: Floats = np.zeros(())
    change = np.inf
    for nodes in _NODES:
        if change < 1e-10 or normal.points(t, r, nodes) > normal.MOST_POINTS:
            break
        previous = cells
        cells = normal.cell_probabilities(centres, factor, edges, nodes)
        change = np.abs(cells - previous).max()
    if change > 1e-6:
        warn(Cause.CONVERGENCE, f"The probabilities are only accurate to about {change:.0e}.", fix)
    coords = {f"x{k + 1}": np.arange(1, r + 1) for k in range(t)}
    return xr.DataArray(cells / cells.sum(), coords, list(coords), "probability")
