"""The form that most measures of departure share: a weighted mean of normalised divergences.

The cells are arranged in sets of k parts, which the model says are equal. The unevenness of a set
is 1 − H/H_max, where H is the Patil–Taillie diversity of degree λ of the parts' proportions q. With
ψ(x) = (x^λ − 1)/λ that is Σ q ψ(kq)/ψ(k), the normalised power divergence from equality.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from .._inference import tuning
from .._numerics.arrays import Floats, ratio
from .._statistic import Bias, Evaluation, HigherOrder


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


def box_cox(x: Floats, lam: float) -> Floats:
    """ψ(x), but 0 at x = 0, where it is only ever multiplied by x."""
    log = np.log(np.where(x > 0, x, 1.0))
    return np.asarray(log if abs(lam) < 1e-100 else np.expm1(lam * log) / lam)


def _even_power(k: int, lam: float) -> float:
    """1/ψ(k)."""
    if lam >= 0.5:
        return float(lam * float(k) ** -lam / (1 - float(k) ** -lam))
    return 1 / math.log(k) if abs(lam) < 1e-100 else lam / math.expm1(lam * math.log(k))


def _entropy_remainder(counts: Floats) -> Floats:
    """An estimate of the bias that the jackknife leaves in x log x, for a Poisson count x.

    For a large mean μ that bias is −1/(6μ).
    """
    few = np.interp(
        counts, [0, 1, 2, 3], [0, tuning.REMAINDER_AT_ONE, tuning.REMAINDER_AT_TWO, -1 / 18]
    )
    return np.asarray(np.where(counts < 3, few, -1 / (6 * np.maximum(counts, 3))))


def expansion(parts: Floats, lam: float, value: Floats, n: Floats) -> Bias:
    """Return the second-order bias, with a pseudo-count of 1/2 in each part."""
    k = len(parts)
    counts = parts * n
    totals = counts.sum(axis=0)
    filled = totals > 0
    per_count = ratio(1.0, totals.sum(axis=0))
    shares = (counts + 0.5) / (totals + k / 2)
    even = _even_power(k, lam)
    excess = _excess(shares, k, lam)
    curvature = ((even + lam * excess) * (1 - shares) * filled).sum(axis=(0, 1))

    def higher_order() -> HigherOrder:
        mean = lam * (shares * excess).sum(axis=0) + value
        squares = ((1 + lam) * excess - mean) ** 2 * filled
        # One observation alone in its set is wholly uneven, whatever the truth.
        left = (filled & (totals < 1.5)) * (1 - value)
        if lam == 0:
            left += (_entropy_remainder(counts).sum(axis=0) - _entropy_remainder(totals)) * even
        return HigherOrder(
            left.sum(axis=0) * per_count,
            (squares * counts).sum(axis=(0, 1)) * per_count**2,
            squares.sum(axis=(0, 1)) * per_count**2 / 2,
        )

    half = (1 + lam) / 2 * per_count
    return Bias(half * curvature, half * even, higher_order)


def mean_unevenness(parts: Floats, lam: float) -> Evaluation:
    """Return the mean unevenness of some sets, weighted by their totals: NaN if all are empty.

    `parts` has the shape (parts, sets, tables...), and so has the gradient.
    """
    weights = parts.sum(axis=0)
    shares = parts / np.where(weights > 0, weights, 1.0)
    excess = _excess(shares, len(parts), lam)
    unevenness = (shares * excess).sum(axis=0)
    total = weights.sum(axis=0)
    value = ratio((weights * unevenness).sum(axis=0), total)

    def gradient() -> Floats:
        return np.asarray(((1 + lam) * excess - (lam * unevenness + value)) * ratio(1.0, total))

    bias = partial(expansion, parts, lam, value)
    return Evaluation(np.where(total > 0, value, np.nan), gradient, bias)
