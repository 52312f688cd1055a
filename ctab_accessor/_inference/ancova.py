"""Differences between two arms, by randomisation-based analysis of covariance.

With d_y the arms' difference in an outcome and d_x that in the means of the covariates, the
adjusted estimate is d_y − V_yx V_xx⁻¹ d_x (Koch, Tangen, Jung and Amara, 1998). Both are functions
of each arm's proportions, which are shaped (trials, 2, variables, categories) with the treated arm
first. The visits are the first variables.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .._numerics.arrays import Floats, Indices, Mask, flat, ratio, totals
from .._numerics.linalg import whiten
from . import tuning

Effect: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""Takes the visits' proportions and the scores, and returns each visit's effect and gradient."""

_SIGNS = np.array([1.0, -1.0])[:, None, None]


def mean_difference(shares: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """The mean score of the treated, less that of the controls."""
    return (shares[:, 0] - shares[:, 1]) @ scores, np.broadcast_to(_SIGNS * scores, shares.shape)


def win_probability(shares: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """P(T > C) + P(T = C)/2, for a treated subject T and a control C: Mann and Whitney's θ."""
    wins = (1 + np.sign(scores[:, None] - scores)) / 2
    gradient = np.stack([shares[:, 1] @ wins.T, shares[:, 0] @ wins], axis=1)
    return (shares[:, 0] * gradient[:, 0]).sum(axis=-1), gradient


def log_odds_ratio(shares: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """The marginal log odds ratio of the higher of two categories."""
    signs = _SIGNS * np.sign(scores - scores.mean())
    with np.errstate(divide="ignore", invalid="ignore"):
        return (signs * np.log(shares)).sum(axis=(1, 3)), ratio(signs, shares)


def log_risk_ratio(shares: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """The log of the ratio of the arms' shares of the higher of two categories."""
    signs = _SIGNS * (scores > scores.mean())
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(shares[..., scores.argmax()])
        return logs[:, 0] - logs[:, 1], ratio(signs, shares)


class AdjustedEffects(NamedTuple):
    """The effect at each visit and on average: (trials, visits + 1)."""

    value: Floats
    jacobian: Floats
    """The derivatives in the flattened proportions: (trials, visits + 1, proportions)."""
    covariates: Indices
    """How many linearly independent covariates each trial was adjusted for."""
    imbalance: Floats
    """The Wald statistic of d_x. It is infinite if a covariate tells the arms apart exactly."""


class Arms(NamedTuple):
    """The proportions of two arms in some trials, with what an analysis of them needs."""

    shares: Floats
    covariance: Floats
    """Of each trial's flattened proportions."""
    sizes: Floats
    """The answers at each visit: (trials, 2, visits)."""
    scores: Floats
    codings: Floats
    """Each covariate's value in each category: (covariates, variables, categories)."""
    averaged: Mask
    """The visits that the average is over: (trials, visits)."""

    def effects(self, effect: Effect) -> AdjustedEffects:
        """Estimate an effect, and adjust it for the covariates."""
        visits = self.sizes.shape[2]
        r = len(self.scores)
        trials = len(self.shares)
        value, gradient = effect(self.shares[:, :, :visits, :r], self.scores)
        jacobian = np.zeros((trials, visits, *self.shares.shape[1:]))
        each = np.arange(visits)
        jacobian[:, each, :, each, :r] = np.nan_to_num(np.moveaxis(gradient, 2, 0))
        jacobian = jacobian.reshape(trials, visits, -1)

        # A covariate that one arm lacks altogether is not used.
        is_known = np.asarray(~np.isnan(self.shares).any(axis=(1, 3)))
        of_covariates = _SIGNS * (self.codings * is_known[:, None, :, None])[:, :, None]
        of_covariates = of_covariates.reshape(trials, len(self.codings), jacobian.shape[2])
        gap = of_covariates @ np.nan_to_num(flat(self.shares))[..., None]
        whitened = whiten(
            of_covariates @ self.covariance @ of_covariates.swapaxes(1, 2),
            np.concatenate([gap, of_covariates], axis=2),
            100 * np.einsum("gii->gi", self.covariance).max(axis=1),
        )
        white_gap = whitened.white[..., :1]
        white = whitened.white[..., 1:]
        slope = jacobian @ self.covariance @ white.swapaxes(1, 2)
        value = value - (slope @ white_gap)[..., 0]
        jacobian = jacobian - slope @ white

        left = gap - whitened.factor.swapaxes(1, 2) @ white_gap
        imbalance = np.where(totals(np.abs(left) > 1e-6), np.inf, totals(white_gap**2))
        with np.errstate(invalid="ignore"):  # effects of ∞ and −∞ have no average
            value = np.hstack([value, value.mean(axis=1, keepdims=True, where=self.averaged)])
        average = jacobian.mean(axis=1, keepdims=True, where=self.averaged[..., None])
        jacobian = np.concatenate([jacobian, average], axis=1)
        return AdjustedEffects(value, jacobian, whitened.rank, imbalance)

    def is_sparse(self) -> Mask:
        """Return the visits at which an arm hardly varies, or the arms hardly overlap.

        So too where the covariates leave hardly anything of the answers unexplained.
        """
        shares = self.shares[:, :, : self.sizes.shape[2], : len(self.scores)]
        others = self.sizes * (1 - shares.max(axis=3))
        wins, _ = win_probability(shares, self.scores)
        overlap = np.minimum(wins, 1 - wins) * self.sizes.min(axis=1)
        is_sparse = (others < tuning.ARM_FEWEST_OTHERS - 1e-6).any(axis=1) | (overlap < 1 - 1e-6)
        if len(self.codings):
            slopes = self.effects(mean_difference).jacobian[:, :-1]
            squares = ((slopes @ self.covariance) * slopes).sum(axis=2) * self.sizes.prod(axis=1)
            step = np.diff(np.unique(self.scores)).min()
            is_sparse |= squares < (tuning.ARM_FEWEST_OTHERS - 1) * step**2 * (1 - 1e-6)
        return np.asarray(is_sparse)

    def smoothed(self) -> Arms:
        """Add pseudo-counts at the sparse visits, as subjects who answered nothing else."""
        visits = self.sizes.shape[2]
        width = self.shares.shape[3]
        ends = np.zeros(width)
        ends[[self.scores.argmin(), self.scores.argmax()]] = 0.5
        added, total = np.zeros((2, *self.shares.shape[:3], 1))
        added[:, :, :visits, 0] = 2 * tuning.ARM_EACH_END * self.is_sparse()[:, None]
        total[:, :, :visits, 0] = self.sizes
        total += added
        weight = ratio(added, total)
        gap = np.nan_to_num(ends - self.shares)

        # The variance of a mixture: that within the pseudo-counts, and that between the two parts.
        within = np.diag(ends) - np.outer(ends, ends)
        between = (1 - weight)[..., None] * gap[..., None] * gap[..., None, :]
        blocks = (ratio(weight, total)[..., None] * (within + between)).reshape(
            len(gap), -1, width, width
        )
        kept = flat(np.broadcast_to(1 - weight, gap.shape))
        covariance = self.covariance * kept[:, :, None] * kept[:, None]
        extra = np.einsum("gvij,vw->gviwj", blocks, np.eye(blocks.shape[1]))
        return self._replace(
            shares=self.shares + weight * gap,
            covariance=covariance + extra.reshape(covariance.shape),
        )

    def small_sample_error(
        self, effects: AdjustedEffects, units: Floats, design_dof: float, strata: Floats
    ) -> tuple[Floats, Floats]:
        """Return standard errors that allow for estimating the means and slopes, and their dof.

        `units` counts each arm's sampling units, m: (trials, 2, visits + 1). With q covariates, an
        arm's variance is multiplied by m/(m − 1 − q), and the degrees of freedom are
        Satterthwaite's less q. `strata` counts those of the randomisation, each of which has
        its own mean: (trials, 1, 1).
        """
        q = effects.covariates[:, None]
        trials = len(units)
        jacobian = effects.jacobian.reshape(trials, -1, 2, effects.jacobian.shape[2] // 2)
        blocks = self.covariance.reshape(trials, *jacobian.shape[2:] * 2)
        parts = np.einsum("gkai,gaibj,gkbj->gabk", jacobian, blocks, jacobian, optimize=True)
        left = units - strata - q[:, None]
        # A design's variance has such a factor already, for its units in both arms together.
        root = np.sqrt(units / np.where(left > 0, left, np.nan) / (1 + 1 / design_dof))
        parts = parts * root[:, :, None] * root[:, None]
        of_arms = np.maximum(np.einsum("gaak->gak", parts), 0)
        dof = ratio(of_arms.sum(axis=1) ** 2, ratio(of_arms**2, units - strata).sum(axis=1), np.nan)
        error = np.sqrt(np.maximum(parts.sum(axis=(1, 2)), 0))
        return error, np.maximum(np.minimum(dof, design_dof) - q, 1)


def _of_clusters(sums: Floats) -> tuple[Floats, Floats]:
    """Return proportions and their covariance, from sums: (sets, clusters, 2, items, width)."""
    totals = sums.sum(axis=-1, keepdims=True)
    whole = totals.sum(axis=1, keepdims=True)
    shares = ratio(sums.sum(axis=1, keepdims=True), whole, np.nan)
    residuals = np.nan_to_num(ratio(sums - shares * totals, whole)).reshape(*sums.shape[:2], -1)
    return shares[:, 0], residuals.swapaxes(1, 2) @ residuals


def cluster_jackknife(arms: Arms, effect: Effect, sums: Floats) -> tuple[Floats, Floats]:
    """Return one trial's standard errors and their dof, by leaving out one cluster at a time.

    `sums` is shaped (clusters, 2, items, width), and each cluster is in one arm. The adjustment is
    redone each time. The arms' variances are added, and the dof are Satterthwaite's less q.
    """
    count = len(sums)
    kept = 1 - np.vstack([np.zeros(count), np.eye(count)])
    shares, covariance = _of_clusters(kept[:, :, None, None, None] * sums)
    repeated = {x: getattr(arms, x).repeat(count + 1, axis=0) for x in ("sizes", "averaged")}
    effects = arms._replace(shares=shares, covariance=covariance, **repeated).effects(effect)
    is_treated = sums[:, 0].any(axis=(1, 2))
    of_arms = [effects.value[1:][is_treated], effects.value[1:][~is_treated]]
    with np.errstate(invalid="ignore"):  # an effect may be infinite without one cluster
        variances = np.array([(len(x) - 1) * x.var(axis=0) for x in of_arms])
    noise = ratio(variances**2, np.array([[len(x) - 1.0] for x in of_arms])).sum(axis=0)
    dof = ratio(variances.sum(axis=0) ** 2, noise, np.nan)
    return np.sqrt(variances.sum(axis=0)), np.maximum(dof - effects.covariates[0], 1)
