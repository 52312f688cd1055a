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
            value, jacobian = (
                np.concatenate([x, x.mean(axis=1, keepdims=True)], axis=1)
                for x in (value, jacobian)
            )
        return AdjustedEffects(value, jacobian, whitened.rank, imbalance)

    def is_sparse(self) -> Mask:
        """Return the visits at which an arm hardly varies, or the arms hardly overlap."""
        shares = self.shares[:, :, : self.sizes.shape[2], : len(self.scores)]
        others = self.sizes * (1 - shares.max(axis=3))
        wins, _ = win_probability(shares, self.scores)
        overlap = np.minimum(wins, 1 - wins) * self.sizes.min(axis=1)
        return np.asarray(
            (others < tuning.ARM_FEWEST_OTHERS - 1e-6).any(axis=1) | (overlap < 1 - 1e-6)
        )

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
        self, effects: AdjustedEffects, units: Floats, design_dof: float
    ) -> tuple[Floats, Floats]:
        """Return standard errors that allow for estimating the means and slopes, and their dof.

        `units` counts each arm's sampling units, m: (trials, 2, visits + 1). With q covariates, an
        arm's variance is multiplied by m/(m − 1 − q), and the degrees of freedom are
        Satterthwaite's less q.
        """
        q = effects.covariates[:, None]
        trials = len(units)
        jacobian = effects.jacobian.reshape(trials, -1, 2, effects.jacobian.shape[2] // 2)
        blocks = self.covariance.reshape(trials, *jacobian.shape[2:] * 2)
        parts = np.einsum("gkai,gaibj,gkbj->gabk", jacobian, blocks, jacobian, optimize=True)
        left = units - 1 - q[:, None]
        # A design's variance has such a factor already, for its units in both arms together.
        root = np.sqrt(units / np.where(left > 0, left, np.nan) / (1 + 1 / design_dof))
        parts = parts * root[:, :, None] * root[:, None]
        of_arms = np.maximum(np.einsum("gaak->gak", parts), 0)
        dof = ratio(of_arms.sum(axis=1) ** 2, ratio(of_arms**2, units - 1).sum(axis=1), np.nan)
        error = np.sqrt(np.maximum(parts.sum(axis=(1, 2)), 0))
        return error, np.maximum(np.minimum(dof, design_dof) - q, 1)
