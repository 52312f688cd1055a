"""A sample is a storage and a variance method, which know nothing of each other.

Every analysis gets its estimates from a `Sample`, so each works under every combination.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .. import _limits
from .._numerics.arrays import (
    Floats,
    Mask,
    Tree,
    flat,
    per_table,
    ratio,
    totals,
    tree_concatenate,
    whole_if_close,
)
from .._statistic import BatchShape, PointEstimate, Statistic, View
from .._storage.records import Records
from .._storage.rows import Rows, Storage
from .._storage.stacking import Entries
from .estimates import NO_VARIANCE, Estimates

_COVARIANCES = 2**24
"""How many entries of design-based covariance matrices to hold at a time."""


class Domains(NamedTuple):
    """What the design says of each group, which survey statisticians call a domain."""

    dof: Floats
    """The degrees of freedom of its variances: infinite for a simple random sample."""
    in_one_psu: Mask
    """Whether it lies in one PSU of each stratum, so that its variance cannot be estimated."""
    misses_replicates: Mask
    """Whether some replicate leaves it empty."""
    weakly_identified: Mask
    """Whether its table is an estimate that incomplete answers leave partly undetermined."""
    scale: Floats
    """A factor on its variances."""

    @classmethod
    def regular(cls, count: int) -> Domains:
        """Return so many groups of a simple random sample."""
        nowhere = np.zeros(count, bool)
        return cls(np.full(count, np.inf), nowhere, nowhere, nowhere, np.ones(count))


class ReplicateWeights(NamedTuple):
    """Weights under which to redo a whole estimation, for the variance Σ c_k (θ_k − θ)²."""

    factors: Floats
    weights: Iterator[Floats]
    """Those of the respondents, in one replicate after another."""
    mse: bool = True
    """Whether θ is the full-sample estimate, and not the mean of the replicates."""


class VarianceMethod(ABC):
    """A way to estimate covariances, from the sums that any storage can give."""

    is_multinomial: ClassVar[bool] = False
    """Whether the records are independent draws, as score, exact and simulated tests assume."""
    is_estimated: ClassVar[bool] = False
    """Whether the tables were estimated from incomplete answers, and not counted."""
    is_imputed: ClassVar[bool] = False
    """Whether the margins were completed by imputation, and are all that the tables stand for."""

    dof: float
    """The degrees of freedom of the whole design: infinite for a simple random sample."""
    description: str
    is_calibrated: bool = False
    """Whether the weights were raked, so that an effective sample size may exceed n."""

    @property
    def partial_respondents(self) -> float:
        """How many of the respondents who were used lack some answer."""
        return 0.0

    @abstractmethod
    def domains(self, storage: Storage) -> Domains:
        """Return the degrees of freedom of each group, and what limits its inference."""

    def for_contrasts(self) -> VarianceMethod:
        """Return the method to use if only differences between the groups will be shown."""
        return self

    def merged_domains(self, storage: Storage, size: int) -> Domains:
        """Do the same for the unions of so many consecutive groups, such as a trial's arms."""

        def merge(rows: Rows) -> Rows:
            old = rows.records
            return replace(
                rows, records=replace(old, group=old.group // size, n_groups=old.n_groups // size)
            )

        return self.domains(storage.transform(merge))

    @abstractmethod
    def estimate(self, sample: Sample, points: Sequence[PointEstimate]) -> Estimates:
        """Return some statistics with their covariance: (groups, statistics)."""

    @abstractmethod
    def proportions(self, sample: Sample, view: View) -> Estimates:
        """Return the flattened proportions of a view with their covariance: (groups, entries)."""

    @abstractmethod
    def conditional(self, sample: Sample, view: View) -> Estimates:
        """Do the same for the conditional distributions along the view's last axis.

        Their `size` is the number of observations in each denominator.
        """

    @abstractmethod
    def totals(self, sample: Sample, view: View) -> Estimates:
        """Return the flattened weighted sums of a view with their covariance: (groups, entries)."""

    @abstractmethod
    def jackknife(self, sample: Sample, point: PointEstimate) -> tuple[Floats, Estimates]:
        """Return the jackknife estimates of a statistic's bias and variance: (groups,)."""

    def identified(self, sample: Sample, point: PointEstimate) -> Mask:
        """Return where the data determine the value of a statistic."""
        return np.ones(len(point.value), bool)

    def identified_shares(self, sample: Sample, view: View) -> Mask | bool:
        """Return where the data determine the proportions of a view."""
        return True

    def variance_terms(self, sample: Sample, width: int) -> list[tuple[Floats, Any]]:
        """Return sparse pairs (f, Z) such that a total of values v has the variance Σ f (Z v)².

        The sample has one variable, and v has a value for each of its `width` categories. This is
        what a method needs to offer, to be the design beneath incomplete answers.
        """
        raise NotImplementedError

    def replicate_weights(self, rows: Rows) -> ReplicateWeights:
        """Return the design's own replicate weights, or those of its jackknife."""
        raise NotImplementedError

    def psu_sums(self, sample: Sample, view: View, most: int) -> Floats | None:
        """Return each PSU's view, if the design is at most so many PSUs without strata."""
        return None

    def psus_by_stratum(self, storage: Storage) -> Floats | None:
        """Count the PSUs that have members of each group, if there are strata: (strata, groups)."""
        return None

    def by_respondent(self) -> VarianceMethod:
        """Return the method to use once a respondent can have several records."""
        return self

    def block_size(self, shape: BatchShape) -> int:
        """Return how many groups to analyse at a time, so that their covariances fit in memory."""
        side = shape.n_categories ** min(shape.n_variables, 13)
        if side > _limits.MAX_COVARIANCE_SIDE:  # only the margins can have a covariance matrix
            side = shape.n_categories * shape.n_variables
        if side > _limits.MAX_COVARIANCE_SIDE or math.isinf(self.dof) or self.is_estimated:
            return shape.n_groups
        return max(1, _COVARIANCES // side**2)


@dataclass(frozen=True)
class Sample:
    """A batch of tables, and the method that gives their sampling variance."""

    storage: Storage
    variance: VarianceMethod
    start: int = 0
    """If this is a block of a batch, the position of its first group. It seeds simulations."""
    _dof_of_faces: dict[View, Floats] = field(default_factory=dict, init=False, compare=False)

    @property
    def n(self) -> Floats:
        """The number of observations in each group, or NaN where it is unknown."""
        return self.storage.n

    @property
    def mass(self) -> Floats:
        """The total weight of each group."""
        return self.storage.mass

    @property
    def n_variables(self) -> int:
        """The number of variables, T."""
        return self.storage.shape.n_variables

    @property
    def n_categories(self) -> int:
        """The number of categories, r."""
        return self.storage.shape.n_categories

    @property
    def has_design(self) -> bool:
        """Whether the sample has weights, strata, clusters or replicates."""
        return math.isfinite(self.variance.dof)

    @cached_property
    def domains(self) -> Domains:
        """The degrees of freedom of each group, and what limits its inference."""
        return self.variance.domains(self.storage)

    def read_ahead(self, view: View) -> None:
        """Take the sums of a view in the same pass over the rows as the domains."""
        self.storage.read_ahead(view)
        _ = self.domains

    def sums(self, view: View) -> Floats:
        """Return a view of the weighted counts: (groups, ...)."""
        return self.storage.sums(view)

    def shares(self, view: View) -> Floats:
        """Return a view of the proportions. An empty group has zeros."""
        sums = self.sums(view)
        return ratio(sums, per_table(self.mass, sums))

    def counts(self, view: View = View.CELLS) -> Floats:
        """Return a view of the weighted counts, scaled to n where that is known."""
        sums = self.sums(view)
        scale = np.nan_to_num(ratio(self.n, self.mass), nan=1.0)
        return np.asarray(sums * per_table(scale, sums))

    def evaluate(self, statistic: Statistic) -> PointEstimate:
        """Evaluate a statistic in each group. It is NaN where the data do not determine it."""
        point = statistic(self.shares(statistic.view))
        value = np.where(self.variance.identified(self, point), point.value, np.nan)
        if statistic.correction is None:
            return replace(point, value=value)
        correction = statistic.correction(value, point.shares, self.n)
        return replace(point, value=value, correction=correction)

    def estimate(self, *points: PointEstimate) -> Estimates:
        """Return statistics with their joint covariance: (groups, statistics)."""
        found = self.variance.estimate(self, points)
        value = np.column_stack([x.value + x.correction for x in points])
        is_smooth = np.column_stack([np.isfinite(totals(x.gradient)) for x in points])
        found = found._replace(value=value, variance=np.where(is_smooth, found.variance, np.nan))
        return _limited(found, np.column_stack([self.dof_of(x.statistic) for x in points]))

    def _dof_of_denominators(self, view: View, *, is_conditional: bool) -> Floats:
        """Return the degrees of freedom of each face of a view, or of each of its distributions.

        They come from the PSUs that inform it, as for a domain, and are 0 if they give no variance.
        """
        sums = self.sums(view)
        totals = sums.sum(axis=-1) if is_conditional else view.face_totals(sums)
        totals = flat(totals)
        has_everyone = (totals >= (1 - 1e-12) * self.mass[:, None]).all()
        if (
            has_everyone
            or not self.has_design
            or self.variance.is_estimated
            or self.variance.is_imputed
        ):
            return np.broadcast_to(self.domains.dof[:, None], totals.shape)
        faces = len(view.faces(self.n_variables))
        entries = sums[0].size // faces
        run = sums.size // totals.size

        def by_denominator(rows: Rows) -> Rows:
            positions = np.array(list(rows.records.positions(view, slice(None)))).T
            origin, face = np.nonzero(positions < len(sums) * entries)
            group, entry = np.divmod(positions[origin, face], entries)
            denominator = ((group * faces + face) * entries + entry) // run
            codes = np.zeros((1, len(origin)), np.int8)
            return rows.derive(Records(codes, denominator, totals.size, 1), origin)

        found = self.variance.domains(self.storage.transform(by_denominator))
        return np.where(found.in_one_psu, 0.0, found.dof).reshape(totals.shape)

    def dof_of(self, statistic: Statistic) -> Floats:
        """Return the degrees of freedom of a statistic: the fewest of any face that it uses."""
        if statistic.view.is_of_ratings or not self.has_design:
            return self.domains.dof
        if statistic.view not in self._dof_of_faces:
            found = self._dof_of_denominators(statistic.view, is_conditional=False)
            self._dof_of_faces[statistic.view] = found
        of_faces = self._dof_of_faces[statistic.view]
        return np.asarray(
            of_faces.min(axis=1) if statistic.face is None else of_faces[:, statistic.face]
        )

    def _of_denominators(self, found: Estimates, view: View, *, is_conditional: bool) -> Estimates:
        """Give each entry of a view the degrees of freedom of its denominator."""
        if not self.has_design:
            return found
        dof = self._dof_of_denominators(view, is_conditional=is_conditional)
        return _limited(found, dof.repeat(found.value.shape[1] // dof.shape[1], axis=1))

    def totals(self, view: View) -> Estimates:
        """Return the flattened population totals of a view."""
        return self._of_denominators(self.variance.totals(self, view), view, is_conditional=False)

    def design_effects(self, points: Sequence[PointEstimate], variance: Floats) -> Floats:
        """Return variances over those of a simple random sample, drawn with replacement.

        That sample has as many answers to each variable as this one (Kish, 1965). The statistics
        share a view, and the arrays are shaped (groups, statistics).
        """
        if self.variance.is_multinomial:
            return np.where(np.isnan(variance), np.nan, 1.0)
        view = points[0].view
        sizes = self.storage.total(lambda rows: rows.face_sizes(view))
        weights = view.face_totals(points[0].shares)
        scale = np.sqrt(ratio(weights, sizes.reshape(weights.shape)))

        def of_simple_sample(point: PointEstimate) -> Floats:
            face = point.statistic.face
            if self.variance.is_imputed and face is None:
                return np.full(len(sizes), np.nan)  # since the waves' correlation is not estimated
            gradient = np.nan_to_num(point.gradient, posinf=0, neginf=0)
            squares, _ = self.storage.power_sums(view, gradient * scale)
            n = sizes.max(axis=1) if face is None else sizes[:, face]
            return ratio(squares, self.mass) * ratio(n, n - self.has_design)

        simple = np.column_stack([of_simple_sample(x) for x in points])
        return ratio(variance, np.where(simple < NO_VARIANCE, 0.0, simple), np.nan)

    def observations(self, statistics: Sequence[Statistic]) -> Floats:
        """Count those who gave an answer that each statistic uses: (groups, statistics)."""

        def count(statistic: Statistic, rows: Rows) -> Floats:
            used = np.zeros((rows.records.n_groups, *rows.shape.of(statistic.view)))
            used[:, slice(None) if statistic.face is None else statistic.face] = 1
            is_used = rows.records.look_up(statistic.view, used) > 0
            return rows.records.by_group(rows.counts * is_used)

        found = self.storage.total(
            lambda rows: np.column_stack([count(x, rows) for x in statistics])
        )
        return whole_if_close(found)

    def proportions(self, view: View) -> Estimates:
        """Return the flattened proportions of a view, with their joint covariance."""
        check_covariance_size(self.storage.shape, view)
        found = self.variance.proportions(self, view)
        return self._of_denominators(found, view, is_conditional=False)

    def conditional(self, view: View) -> Estimates:
        """Return the flattened conditional distributions along a view's last axis."""
        found = self.variance.conditional(self, view)
        return self._of_denominators(found, view, is_conditional=True)

    def means(self, entries: Callable[[Rows], Entries], n_items: int) -> Estimates:
        """Return the mean of each item's values, from `Entries.of_values`: (groups, items).

        Their `size` is the number of values behind each.
        """
        stacked = self.expand(lambda rows: entries(rows).stacked(rows, n_items, 2))
        shares = stacked.conditional(View.CELLS)
        found = shares.at(shares.positions[:, 1].reshape(-1, n_items))
        assert found.size is not None
        dof = np.broadcast_to(self.domains.dof[:, None], found.value.shape)
        return found._replace(dof=dof, size=whole_if_close(found.size))

    def transform(self, change: Callable[[Rows], Rows]) -> Sample:
        """Return the same respondents with their records changed, at most one for each."""
        storage = self.storage.transform(change)
        return self if storage is self.storage else replace(self, storage=storage)

    def expand(self, change: Callable[[Rows], Rows]) -> Sample:
        """Return the same respondents with new records, of which each may have several."""
        return Sample(self.storage.transform(change), self.variance.by_respondent())

    def collapsed(self) -> Iterator[Sample]:
        """Yield the samples of the collapsed 3×3 tables, as `Storage.collapsed` lays them out."""
        for storage in self.storage.collapsed():
            cuts = storage.shape.n_groups // len(self.n)
            yield Sample(storage, self.variance, self.start * cuts)

    def map(self, task: Callable[[Sample], Tree], cost: float = 1) -> Tree:
        """Run a task on blocks of groups, and join the results. See `Storage.map`."""
        variance = self.variance
        count = len(self.n)
        step = variance.block_size(self.storage.shape)
        if variance.is_multinomial:
            return self.storage.map(lambda block, start: task(Sample(block, variance, start)), cost)
        if count <= step:
            return task(self)
        block = np.arange(count) // step
        return tree_concatenate([task(self.of_groups(block == k)) for k in range(block[-1] + 1)])

    def of_groups(self, kept: Mask) -> Sample:
        """Return some of the groups. All the respondents stay in the design."""
        place = np.cumsum(kept) - 1
        count = int(kept.sum())

        def select(rows: Rows) -> Rows:
            rows = rows.where(kept[rows.records.group])
            records = replace(rows.records, group=place[rows.records.group], n_groups=count)
            return replace(rows, records=records)

        if kept.all():
            return self
        return Sample(
            self.storage.transform(select), self.variance, self.start + int(kept.argmax())
        )


def _limited(found: Estimates, dof: Floats) -> Estimates:
    """Return estimates with at most so many degrees of freedom. Without any, there is no error."""
    if (found.dof <= dof).all():
        return found
    return found._replace(
        dof=np.minimum(found.dof, dof), variance=np.where(dof < 1, np.nan, found.variance)
    )


def check_covariance_size(shape: BatchShape, view: View) -> None:
    """Refuse a view whose covariance matrices would be too large."""
    side = math.prod(shape.of(view))
    what = "Too many cells for a design-based covariance matrix"
    fix = "Merge categories or use fewer variables. power_symmetry needs no such matrix."
    _limits.check(side, _limits.MAX_COVARIANCE_SIDE, what, fix)
    what = "Too many covariances over all groups"
    fix = "Use fewer groups, or merge categories."
    _limits.check(4 * shape.n_groups * side**2, _limits.MAX_BATCH_CELLS, what, fix)


def with_moments(sample: Sample, estimates: Estimates, squares: Floats, cubes: Floats) -> Estimates:
    """Add the effective sample size and the skew, from Σ w g² and Σ w g³ of the gradient g.

    The effective size is that of a simple random sample with the same variance (Kish, 1965).
    """
    mean_square = ratio(squares, per_table(sample.mass, squares), np.nan)
    size = ratio(mean_square, np.where(estimates.variance < NO_VARIANCE, 0.0, estimates.variance))
    size = np.where(size > 0, size, per_table(sample.n, size))
    return estimates._replace(size=size, skew=ratio(ratio(cubes, squares), size))


def size_for_bias(sample: Sample, point: PointEstimate, bias: Floats) -> Floats:
    """Return the size of a simple random sample in which a measure of departure has this bias."""
    share = ratio(point.bias(sample.n).leading, np.maximum(bias, 0), 1.0)
    return np.asarray(sample.n * np.clip(share, 0.01, 1))


def denominator_sizes(sample: Sample, view: View) -> Floats:
    """Count the observations behind each conditional proportion of a view: (groups, entries)."""

    def sizes(rows: Rows) -> Floats:
        if view is View.MARGINS:
            return rows.face_sizes(view)
        return flat(rows.records.sums(view, rows.counts).sum(axis=-1))

    return whole_if_close(sample.storage.total(sizes)).repeat(sample.n_categories, axis=1)
