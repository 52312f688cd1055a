"""Design-based variances from replicate weights."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import _limits
from ..measures.evaluation import Evaluation, Measure
from ..numerics.arrays import Floats, Mask, flat, ratio
from ..numerics.views import View
from .designs import Weighted
from .samples import BLOCK, Spread


@dataclass(frozen=True)
class Replicated(Weighted):
    """Weighted respondents, with sets of replicate weights."""

    replicates: Floats
    """The full weights of each replicate: (replicates, rows)."""
    factors: Floats
    mse: bool
    """Whether deviations are taken from the estimate, and not from the replicates' mean."""

    @cached_property
    def in_one_psu(self) -> Mask:
        """The groups whose weights every replicate merely rescales."""
        group, varied = self.records.group, np.zeros(len(self.n))
        for weights in self.replicates:
            rescaled = self.weights * ratio(self.records.by_group(weights), self.mass)[group]
            varied += self.records.by_group(np.abs(weights - rescaled))
        return np.asarray(varied < 1e-6 * len(self.factors) * self.mass)

    def _replicate_sums(self, view: View) -> Iterator[Floats]:
        """Blocks of the replicates' sums: (replicates, groups, ...)."""
        step = max(1, BLOCK // (len(self.n) * int(np.prod(self.records.shape(view)))))
        for start in range(0, len(self.replicates), step):
            yield np.array(
                [self.records.sums(view, w) for w in self.replicates[start : start + step]]
            )

    def _deviations(self, replicated: Floats, estimate: Floats) -> Floats:
        """Scaled deviations, with the replicates last. One undefined replicate makes them NaN."""
        centre = estimate if self.mse else replicated[self.factors > 0].mean(axis=0)
        return np.asarray(np.moveaxis(replicated - centre, 0, -1) * np.sqrt(self.factors))

    def _of_measure(self, measure: Measure, at: Evaluation) -> tuple[Floats, Floats]:
        gradient = np.nan_to_num(at.gradient())
        blocks = [
            self._replicated(measure, gradient, x) for x in self._replicate_sums(measure.view)
        ]
        values, linear = np.concatenate(blocks, axis=1)
        return values, linear

    def spread(self, measure: Measure, at: Evaluation, *, between: bool = False) -> Spread:
        """The spread of the measure, recomputed on each replicate."""
        deviations = self._deviations(self._of_measure(measure, at)[0], at.value)
        gradient = np.nan_to_num(self.records.look_up(measure.view, at.gradient()))
        covariance = deviations @ deviations.T if between else None
        return self._spread(gradient, (deviations**2).sum(axis=-1), covariance)

    def jackknife(
        self, measure: Measure, at: Evaluation, *, between: bool = False
    ) -> tuple[Floats, Spread]:
        """The replicates' curvature, whichever method made them, estimates the bias."""
        values, linear = self._of_measure(measure, at)
        bias = self.factors @ (values - at.value - linear)
        return self._from_replicates(
            measure, at, bias, self._deviations(values, at.value).T, between=between
        )

    def _share_variance(self, view: View, share: Floats) -> Floats:
        _limits.check_batch(len(self.factors) * share.size)
        sums = np.concatenate(list(self._replicate_sums(view)))
        replicated = ratio(sums, sums.sum(axis=-1, keepdims=True), np.nan)
        return np.asarray((self._deviations(replicated, share) ** 2).sum(axis=-1))

    def covariance(self, view: View) -> Floats:
        """The spread of the shares over the replicates."""
        _limits.check_batch(len(self.factors) * len(self.n) * self._side(view))
        sums = np.concatenate(list(self._replicate_sums(view))).reshape(
            len(self.factors), len(self.n), -1
        )
        mass = sums.sum(axis=2, keepdims=True) / len(view.faces(self.n_variables))
        deviations = self._deviations(ratio(sums, mass, np.nan), flat(self.shares(view)))
        return np.asarray(deviations @ deviations.swapaxes(1, 2))
