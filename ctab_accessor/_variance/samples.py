"""What the statistics ask of a sample."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import ClassVar, NamedTuple

import numpy as np

from .._numerics.arrays import Floats, Mask, Result, per_table, ratio
from .._numerics.views import View
from .._statistic import Evaluation, Measure


class Spread(NamedTuple):
    """How a measure's estimate varies from sample to sample, in each group."""

    variance: Floats
    size: Floats
    """The size of a simple random sample that has this variance."""
    skew: Floats
    """The estimate's third cumulant over its variance, to first order."""
    covariance: Floats | None = None
    """With every other group, if that was asked for and the groups are not independent."""


class Shares(NamedTuple):
    """Each count of a view, as a share of the counts along its last axis."""

    count: Floats  # type: ignore[assignment]
    estimate: Floats
    variance: Floats
    n: Floats
    """The observations that it is a share of."""


class Sample(ABC):
    """A batch of r^T tables, with the way that they were sampled."""

    n: Floats
    """The observations in each group: NaN where the number is unknown."""
    n_variables: int
    n_categories: int
    start: int = 0
    """The position of the first group in the whole batch, if this is a block of it."""
    whole_dof: float = math.inf
    """The degrees of freedom of the whole design."""
    is_estimated: ClassVar[bool] = False
    """Whether the tables were fitted to incomplete answers, and not counted."""

    @property
    def has_design(self) -> bool:
        """Whether variances come from a survey design, not from the multinomial."""
        return math.isfinite(self.whole_dof)

    @property
    def is_multinomial(self) -> bool:
        """Whether the tables are counts of independent respondents."""
        return not (self.has_design or self.is_estimated)

    @property
    def is_frail(self) -> Mask:
        """The groups whose tables are estimates that the data leave partly open."""
        return np.zeros(len(self.n), bool)

    def known(self, view: View) -> Mask | bool:
        """Which shares of a view the data determine."""
        return True

    def determines(self, measure: Measure, at: Evaluation) -> Mask | bool:
        """Whether the data determine a measure in each group."""
        return True

    @property
    def design_dof(self) -> Floats | float:
        """The degrees of freedom of each group's variances."""
        return math.inf

    @property
    def in_one_psu(self) -> Mask:
        """The groups that lie in a single PSU, so that the design shows none of their variance."""
        return np.zeros(len(self.n), bool)

    @property
    def misses_replicates(self) -> Mask:
        """The groups that some replicate leaves empty."""
        return np.zeros(len(self.n), bool)

    @abstractmethod
    def sums(self, view: View) -> Floats:
        """A view of the (weighted) counts."""

    @property
    @abstractmethod
    def mass(self) -> Floats:
        """The total (weighted) count of each group."""

    @abstractmethod
    def spread(self, measure: Measure, at: Evaluation, *, between: bool = False) -> Spread:
        """The variance of a measure, given its evaluation at this sample's shares."""

    @abstractmethod
    def jackknife(
        self, measure: Measure, at: Evaluation, *, between: bool = False
    ) -> tuple[Floats, Spread]:
        """The bias and the variance of a measure, from leaving out one sampled unit at a time."""

    @abstractmethod
    def mean_square(self, view: View, gradient: Floats) -> Floats:
        """The mean square of a gradient over the respondents."""

    @abstractmethod
    def concordance(self) -> Floats:
        """The share of pairs of a respondent's answers that are both in each category."""

    @abstractmethod
    def collapsed(self) -> Iterator[Sample]:
        """The collapsed 3×3 tables: samples whose results, joined, run over the pairs of cuts."""

    def covariance(self, view: View) -> Floats:
        """The covariance of the flattened shares in each group, if it is not multinomial."""
        raise TypeError("The statistics of a multinomial sample need no covariance matrix.")

    def shares(self, view: View) -> Floats:
        """A view of the proportions. An empty group has zeros."""
        sums, mass = self.sums(view), self.mass
        return ratio(sums, per_table(mass, sums))

    def conditional(self, view: View) -> Shares:
        """The distributions along the last axis: of each variable, or of Y given X."""
        counts = self.counts(view)
        total = counts.sum(axis=-1, keepdims=True)
        share, n = ratio(counts, total, np.nan), total + 0 * per_table(self.n, counts)
        return Shares(counts, share, ratio(share * (1 - share), n, np.nan), n + 0 * counts)

    def counts(self, view: View = View.CELLS) -> Floats:
        """A view, scaled to the number of observations where that is known."""
        sums = self.sums(view)
        return np.asarray(sums * per_table(np.nan_to_num(ratio(self.n, self.mass), nan=1.0), sums))

    def map(self, task: Callable[[Sample], Result], cost: float = 1) -> Result:
        """Run a task on the whole batch. `cost` is its working memory, in tables."""
        return task(self)

    def frozen(self) -> Sample:
        """A sample that shares no memory with the user's object."""
        return self
