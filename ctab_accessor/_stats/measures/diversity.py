"""The form that most measures share: the mean unevenness of groups of parts.

A group's unevenness is 1 − H/H_max, where H is the Patil–Taillie diversity of degree λ of its
parts' shares. With ψ(x) = (x^λ − 1)/λ and k parts, that is Σ q ψ(kq)/ψ(k).
"""

from __future__ import annotations

import math

import numpy as np

from ..numerics.arrays import Floats, ratio
from .evaluation import Evaluation


def _excess(shares: Floats, k: int, lam: float) -> Floats:
    """ψ(kq)/ψ(k): 0 for an even share and 1 for the whole."""
    if lam >= 0.5:  # this form cannot overflow
        even = float(k) ** -lam
        return np.asarray((shares**lam - even) / (1 - even))
    # An empty part holds no mass, so its infinite term (for λ <= 0) may be anything finite.
    log = np.log(np.where(shares > 0, k * shares, 1.0))
    if abs(lam) < 1e-100:
        return np.asarray(log / math.log(k))
    excess = np.expm1(lam * log)
    if lam > 0:
        excess = np.where(shares > 0, excess, -1.0)
    return np.asarray(excess / math.expm1(lam * math.log(k)))


def mean_unevenness(parts: Floats, lam: float) -> Evaluation:
    """The unevenness of groups, weighted by their totals: NaN where all are empty.

    `parts` has the shape (parts, groups, tables...), and so has the gradient. With the tables
    last, NumPy's inner loops run over the long axis.
    """
    weights = parts.sum(axis=0)
    shares = parts / np.where(weights > 0, weights, 1.0)
    excess = _excess(shares, len(parts), lam)
    unevenness = (shares * excess).sum(axis=0)
    total = weights.sum(axis=0)
    value = ratio((weights * unevenness).sum(axis=0), total)

    def gradient() -> Floats:
        return np.asarray(((1 + lam) * excess - (lam * unevenness + value)) * ratio(1.0, total))

    return Evaluation(np.where(total > 0, value, np.nan), gradient)
