"""The contrast behind `compare`: differences between groups, or between pairs of variables."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _limits, _tidy
from .._data.pairs import variables_of
from .._data.table import Groups, Scope
from .._errors import TableError, listing
from .._inference.differences import MoverLimits, equality, satterthwaite
from .._inference.limits import Inference, Limits, WaldLimits
from .._numerics.arrays import Indices
from .._variance.estimates import Estimates
from .common import description_columns
from .result import Result, measures_in

_CATEGORY_LABELS = ("category", "category_1", "from_category", "low", "term")


class _Comparisons(NamedTuple):
    """Which of a result's groups are set against each other."""

    scope: Scope
    """The groups of the differences, within each of which the comparisons are made."""
    between: Groups
    """What is compared: the groups, or the pairs."""
    members: Indices
    """The result's group for each of those, within each new group: (new groups, compared)."""

    @classmethod
    def of(cls, scope: Scope, *, of_pairs: bool) -> _Comparisons:
        """Compare the groups within each pair of variables, or the pairs within each group."""
        outer = scope.outer_groups
        pair_axis = Groups(scope.groups.axes[len(outer.axes) :])
        grid = np.arange(len(scope.groups)).reshape(len(outer), -1)
        if of_pairs:
            variables = tuple(variables_of(scope.pairs))
            n = scope.n[grid].max(axis=1)
            return cls(
                scope._replace(groups=outer, variables=variables, pairs=(), n=n), pair_axis, grid
            )
        return cls(scope._replace(groups=pair_axis, n=scope.n[grid].sum(axis=0)), outer, grid.T)

    def check(self) -> None:
        """Refuse to compare one group, and warn of groups that share their subjects."""
        if len(self.between) > 1:
            self.between.warn_if_dependent("compare")
        elif self.between.axes:
            raise TableError(
                f"compare needs at least two groups, and in {listing(self.between.names)} only "
                f"{listing(self.between.texts(np.arange(1)))} has observations. Check the filter "
                "and the missing answers."
            )
        else:
            raise TableError(
                "compare needs at least two groups, and there is one. Name a grouping dimension in "
                "by=, or several pairs= of variables. To compare two tables, join them: "
                "pd.concat({'a': a, 'b': b}, names=['table'])."
            )

    def sides(self, reference: Any, rows: int) -> tuple[Indices, Indices]:
        """Return the positions of every two groups, or of each other group and the reference."""
        count = len(self.between)
        comparisons = math.comb(count, 2) if reference is None else count - 1
        _limits.check_rows(len(self.scope.groups) * comparisons * rows)
        if reference is None:
            first, second = np.triu_indices(count, 1)
            return first, second
        position = self.between.position(reference, "reference=")
        return np.delete(np.arange(count), position), np.full(count - 1, position)


def _check_categories(result: Result) -> None:
    """Refuse to compare categories that were matched only by their place on different scales."""
    names_categories = any(
        np.max(result.labels[name].codes) >= 0 for name in _CATEGORY_LABELS if name in result.labels
    )
    if result.scope.scale.is_pooled and names_categories:
        raise TableError(
            "These pairs have different categories, so they cannot be compared category by "
            "category. Give them one scale with categories=, or compare a measure such as "
            "'net_shift'."
        )


def _compared(result: Result, *, is_corrected: bool) -> Estimates:
    """Return the estimates that are compared: the finite ones, perhaps without their bias."""
    estimates, _, details = result.inference
    value = details["corrected"] if is_corrected else estimates.value
    return estimates._replace(
        value=np.where(np.isfinite(value), value, np.nan), variance=estimates.std_error**2
    )


def _infer(
    result: Result,
    members: Indices,
    sides: tuple[Indices, Indices],
    *,
    of_pairs: bool,
    is_corrected: bool,
) -> Inference:
    """Return each row's differences between the two sides: (new groups, rows × comparisons)."""
    estimates = _compared(result, is_corrected=is_corrected)
    limits = result.inference.limits
    positions = estimates.positions[members].swapaxes(1, 2)
    estimates = estimates.precomputed(positions.reshape(-1, members.shape[1]))
    first, second = (positions.take(side, axis=2).reshape(len(members), -1) for side in sides)
    differences = estimates.differences(first, second)
    differences = differences._replace(
        dof=satterthwaite(estimates, first, second, result.scope.design_dof)
    )
    plain = WaldLimits.of(differences)
    of_differences: Limits = plain
    if not limits.is_wald:
        shared_n = result.scope.n if of_pairs else None
        of_differences = MoverLimits.of(
            plain, estimates, limits, (first, second), shared_n=shared_n, is_corrected=is_corrected
        )
    return Inference(
        differences, of_differences, {"corrected": differences.value} if is_corrected else {}
    )


def _repeated(label: Any, comparisons: int, groups: Indices) -> Any:
    """Repeat a column of labels for every comparison. They may differ between the `groups`."""
    if isinstance(label, _tidy.Labels):
        return _tidy.Labels(label.distinct, _repeated(label.codes, comparisons, groups))
    if not isinstance(label, np.ndarray) or label.size == 1:
        return label
    return np.repeat(label[groups] if label.ndim > 1 else label, comparisons, axis=-1)


def _labels(
    result: Result, comparisons: _Comparisons, sides: tuple[Indices, Indices]
) -> dict[str, Any]:
    """Return the result's labels for every comparison, and the names of the two sides."""
    between = comparisons.between
    names = (
        between.axes[0].index if len(between.axes) == 1 else between.texts(np.arange(len(between)))
    )
    labels: dict[str, Any] = {"order": None}
    for column, label in result.labels.items():
        labels[column] = _repeated(label, len(sides[0]), comparisons.members[:, 0])
    for column, side in zip(("group_1", "group_2"), sides, strict=True):
        labels[column] = _tidy.Labels(names, np.tile(side, result.rows))
    return labels


def _warn_of_infinite(result: Result, groups: Groups) -> None:
    is_infinite = np.isinf(result.inference.estimates.value)
    if is_infinite.any():
        names = measures_in(result.labels, is_infinite)
        what = f"{', '.join(names)} is infinite"
        groups.warn(
            is_infinite, what, "its differences are NaN.", "Compare another kind.", measures=names
        )


def _checked_comparisons(result: Result, *, of_pairs: bool) -> _Comparisons:
    scope = result.scope
    if len(scope.pairs) == 1 and not (result.shows_pairs or of_pairs):  # which then needs no name
        scope = scope._replace(groups=scope.outer_groups, pairs=())
    comparisons = _Comparisons.of(scope, of_pairs=of_pairs)
    comparisons.check()
    _check_categories(result)
    _warn_of_infinite(result, scope.groups)
    return comparisons


def joint_test(result: Result, *, of_pairs: bool, is_corrected: bool) -> pd.DataFrame:
    """Return, for each row of a result, the Wald test that it is the same in all the groups."""
    comparisons = _checked_comparisons(result, of_pairs=of_pairs)
    scope = comparisons.scope
    estimates = _compared(result, is_corrected=is_corrected)
    positions = estimates.positions[comparisons.members].swapaxes(1, 2)
    _limits.check(
        positions.shape[2],
        _limits.MAX_COVARIANCE_SIDE // 4,
        "Too many groups for one test",
        "Merge some.",
    )
    blocks = positions.reshape(-1, positions.shape[2])
    test = equality(estimates, result.inference.limits, blocks, scope.design_dof)
    statistic, dof, p_value = (x.reshape(positions.shape[:2]) for x in test[:3])
    scope.groups.warn(
        np.isnan(p_value),
        "A test of equality is NaN",
        "fewer than two groups have an estimate with an error, or the design has too few degrees "
        "of freedom.",
        "Merge small groups.",
    )
    labels = {k: _repeated(x, 1, comparisons.members[:, 0]) for k, x in result.labels.items()}
    further = [name for name in labels if name not in ("measure", "lam", "order")]
    values = {"lam": np.nan, "order": None, **labels, **description_columns(scope)}
    values |= {
        "test": "wald",
        "statistic": statistic,
        "dof": dof,
        "p_value": p_value,
        "simulated": False,
    }
    columns = (*_tidy.TEST, "measure", "lam", *further, "order", "simulated")
    return _tidy.frame(scope.groups, result.rows, columns, values)


def differences(
    result: Result,
    level: float,
    reference: Any = None,
    *,
    of_pairs: bool = False,
    is_corrected: bool = False,
) -> Result:
    """Return a row for every two groups, within each stacked pair of variables.

    With `of_pairs`, return one for every two pairs, within each group. With `is_corrected`, the
    differences are of the estimates without their bias.
    """
    comparisons = _checked_comparisons(result, of_pairs=of_pairs)
    sides = comparisons.sides(reference, result.rows)
    inference = _infer(
        result, comparisons.members, sides, of_pairs=of_pairs, is_corrected=is_corrected
    )

    labels = _labels(result, comparisons, sides)
    further = [name for name in result.labels if name not in ("measure", "lam", "order")]
    return replace(
        result,
        scope=comparisons.scope,
        inference=inference,
        level=level,
        labels=labels,
        columns=(*_tidy.COMPARISON, "variables", "order", *further, "corrected", "interval"),
        families=result.families.of_differences(len(sides[0])),
        values={"variables": description_columns(comparisons.scope)["variables"]},
        tests=lambda: inference.limits.test()._asdict(),
        null=0.0,
        shows_pairs=True,
        compares_pairs=False,
    )
