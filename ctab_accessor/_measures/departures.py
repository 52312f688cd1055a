"""The measures of departure. Their tables lie on the last axis."""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Floats, pairs_of, ratio
from .._statistic import Bias, Evaluation
from . import collapse
from .diversity import mean_unevenness

_DOMINANT = 0.75
"""Cuts share their movers, so one direction holds up to about this share of the bias."""


def _across_cuts(bias: Bias) -> Bias:
    return bias._replace(unit=np.maximum(bias.unit, _DOMINANT * bias.leading))


def power_symmetry(tables: Floats, lam: float) -> Evaluation:
    """Φ^(λ) of Tomizawa, Seo and Yamamoto (1998): the unevenness of the mirror pairs."""
    i, j = pairs_of(len(tables))
    value, of_parts, bias = mean_unevenness(np.array([tables[i, j], tables[j, i]]), lam)

    def gradient() -> Floats:
        cells = np.zeros_like(tables)
        cells[i, j], cells[j, i] = of_parts()
        return cells

    return Evaluation(value, gradient, bias)


def wald_symmetry(tables: Floats) -> Evaluation:
    """Ψ of Tahata, Yamamoto and Tomizawa (2014): the Wald statistic over its largest value.

    Ψ = s φ / (s + m (1 − φ)), where φ = Φ^(1), s is the mass on the diagonal and m that off it.
    """
    phi, diagonal = power_symmetry(tables, 1.0), np.eye(len(tables), dtype=bool)
    stay, move = tables[diagonal].sum(axis=0), tables[~diagonal].sum(axis=0)
    # Without a diagonal the formula gives 0, however asymmetric the table is.
    denominator = np.where(stay > 0, stay + move * (1 - phi.value), np.nan)
    by_phi = stay * (stay + move) / denominator**2

    def gradient() -> Floats:
        by_mass = phi.value * (1 - phi.value) / denominator**2
        of_mass = np.where(diagonal[..., None], move, -stay)
        return np.asarray(by_phi * phi.gradient() + by_mass * of_mass)

    def bias(n: Floats) -> Bias:
        return phi.biases(n).through(lambda term: by_phi * term)

    return Evaluation(stay * phi.value / denominator, gradient, bias)


def ms1(margins: Floats, lam: float) -> Evaluation:
    """Tomizawa and Makii's (2001) measure: the unevenness of each category over the variables."""
    return mean_unevenness(margins, lam)


def ms2(pairs: Floats) -> Evaluation:
    """Φ of Saigusa, Tahata and Tomizawa (2016), from the two-way margins."""
    i, j = pairs_of(pairs.shape[1])
    k = np.arange(pairs.shape[1])
    parts = (pairs[:, k, k], np.concatenate([pairs[:, i, j], pairs[:, j, i]]))
    kinds = [mean_unevenness(part, 0.0) for part in parts]
    values = np.nan_to_num([kind.value for kind in kinds])
    masses = np.array([part.sum(axis=(0, 1)) for part in parts])
    total = masses.sum(axis=0)
    value = ratio((masses * values).sum(axis=0), total, np.nan)

    def gradient() -> Floats:
        equal, unequal = (
            ratio(mass * kind.gradient() + own - value, total)
            for mass, kind, own in zip(masses, kinds, values, strict=True)
        )
        cells = np.empty_like(pairs)
        cells[:, k, k] = equal
        cells[:, i, j], cells[:, j, i] = np.split(unequal, 2)
        return cells

    def bias(n: Floats) -> Bias:
        each, weights = Bias.stacked([kind.biases(n) for kind in kinds]), ratio(masses, total)
        summed = each.through(lambda x: (weights * x).sum(axis=0))
        return summed._replace(unit=summed.unit / 2)

    return Evaluation(value, gradient, bias)


def cumulative_gamma(tables: Floats, lam: float) -> Evaluation:
    """Γ^(λ) of Tomizawa, Miyamoto and Ashihara (2003): the flows across each cut."""
    flows = np.stack([collapse.crossing(tables), collapse.crossing(tables.swapaxes(0, 1))])
    value, of_flows, _ = terms = mean_unevenness(flows, lam)

    def gradient() -> Floats:
        up, down = (collapse.crossing_gradient(flow) for flow in of_flows())
        return np.asarray(up + down.swapaxes(0, 1))

    return Evaluation(value, gradient, lambda n: _across_cuts(terms.biases(n)))


def collapsed_omega(tables: Floats, lam: float) -> Evaluation:
    """Ω^(λ) of Yamamoto, Iwama and Tomizawa (2020): the mean of the Ω_st that exist."""
    each, of_flows, _ = terms = mean_unevenness(collapse.flows(tables), lam)
    defined = ~np.isnan(each)
    count = defined.sum(axis=0)

    def gradient() -> Floats:
        return np.asarray(collapse.flows_gradient(of_flows(), len(tables)) / np.maximum(count, 1))

    def mean(values: Floats) -> Floats:
        return ratio(np.where(defined, values, 0.0).sum(axis=0), count, np.nan)

    return Evaluation(mean(each), gradient, lambda n: _across_cuts(terms.biases(n).through(mean)))
