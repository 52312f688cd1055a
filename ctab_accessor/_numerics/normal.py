"""The cell probabilities of a multivariate normal distribution that is cut into categories."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Floats

_FAR = 8.5  # standard deviations; the mass beyond is below 1e-16
MOST_POINTS = 30_000_000


def _mass(low: Floats, high: Floats) -> Floats:
    """Φ(high) − Φ(low), without cancellation in the upper tail."""
    from scipy.special import ndtr

    flip = np.where(low > 0, -1.0, 1.0)
    return np.asarray(np.abs(ndtr(flip * high) - ndtr(flip * low)))


def points(variables: int, categories: int, nodes: int) -> int:
    """How many numbers `cell_probabilities` holds at once."""
    return int((categories * nodes) ** (variables - 1) * (categories + 1))


def cell_probabilities(means: Floats, factor: Floats, cuts: Floats, nodes: int) -> Floats:
    """Integrate one variable after another, given those before, by Gauss–Legendre quadrature.

    `factor` is the Cholesky factor of the covariance. The last variable is integrated exactly.
    """
    from scipy.special import roots_legendre

    edges = np.concatenate([[-np.inf], cuts, [np.inf]])
    x, w = roots_legendre(nodes)
    centres, weights = (
        list(means),
        np.ones(()),
    )  # the conditional means; axes (cell, node) a variable
    for k in range(len(means)):
        bounds = (edges - np.asarray(centres[k])[..., None]) / factor[k, k]
        if k == len(means) - 1:
            weights = weights[..., None] * _mass(bounds[..., :-1], bounds[..., 1:])
            break
        bounds = np.clip(bounds, -_FAR, _FAR)[..., None]
        half = np.diff(bounds, axis=-2) / 2
        z = bounds[..., :-1, :] + half * (x + 1)
        weights = weights[..., None, None] * half * w * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        for later in range(k + 1, len(means)):
            centres[later] = np.asarray(centres[later])[..., None, None] + factor[later, k] * z
    return np.asarray(weights.sum(axis=tuple(range(1, weights.ndim, 2))))
