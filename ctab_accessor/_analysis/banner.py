"""The cells of a banner table: one question's shares and mean, in total and in every group.

It adds no statistics. The estimates are those of `shares` and `means`, the differences between
groups those of `compare`, and the changes those of `margin_contrasts` and `change`.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, product
from numbers import Real
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _limits
from .._data.pairs import stacked_pairs, steps_of
from .._data.rows.columns import column_names
from .._data.rows.frames import SurveyFrame
from .._data.rows.reader import available_groups
from .._data.source import Request, Source, TableSource
from .._data.survey import SurveyData, SurveySource
from .._data.table import Groups, Table
from .._diagnostics import Cause, Diagnostic, collected, issue, note, warn, withheld
from .._errors import TableError, listing
from .._inference.rules import IntervalOptions
from .._labels.left_out import amount
from .._labels.options import CategoryOptions
from .._measures.means import CODED_MEANS
from .._numerics.arrays import Array, Floats, Mask, ratio
from .._numerics.multiplicity import ADJUSTMENTS, adjust
from .contrasts import margin_contrasts
from .differences import differences
from .measures import result_of
from .result import Result
from .shares import shares

TOTAL = "Total"
_MOST_GROUPS = 100
_MEANS = replace(CODED_MEANS, has_design_effect=True)
_ESTIMATES = ("estimate", "std_error", "n", "n_effective")


class Grouping(NamedTuple):
    """Some columns of a banner: the groups of one column of the data, or of several crossed."""

    name: str
    by: Sequence[Hashable]
    groups: Sequence[str]
    letters: Sequence[str]
    start: int
    """The position of its first group among the banner's columns."""


def _letters() -> Iterator[str]:
    """Yield A to Z, and then AA and so on."""
    return ("".join(x) for length in count(1) for x in product(ascii_uppercase, repeat=length))


def _texts(groups: Groups) -> list[str]:
    return groups.texts(np.arange(len(groups))) or [TOTAL]


def banner_columns(frame: SurveyFrame, groupings: Any) -> list[Grouping]:
    """Return the total, the survey's own groupings, and then those that were asked for."""
    asked = [*frame.names.by, *column_names(frame.columns, groupings)]
    crossings = {
        ", ".join(map(str, by)): by for x in asked if (by := column_names(frame.columns, x))
    }
    if TOTAL in crossings:
        raise TableError(f"A banner calls its first column {TOTAL!r}. Rename that grouping.")
    columns = [Grouping(TOTAL, [], [TOTAL], [""], 0)]
    letters = _letters()
    for name, by in crossings.items():
        answers = frame.answers(frame.items[:1], by)
        census, groups, _ = available_groups(answers, CategoryOptions(None, []).without_blanks())
        if not len(groups):
            raise TableError(f"The grouping {name!r} is blank in every row. Leave it out.")
        if lost := census.everyone - census.kept:
            finding = f"{name} is blank for {amount(lost)}, which are in none of its columns."
            issue(Diagnostic(Cause.DROPPED_DATA, finding))
        what = f"Too many groups of {name!r} for a banner"
        _limits.check(len(groups), _MOST_GROUPS, what, "Put them in bands, as pd.cut does.")
        start = columns[-1].start + len(columns[-1].groups)
        own = [next(letters) for _ in range(len(groups))]
        columns.append(Grouping(name, by, _texts(groups), own, start))
    return columns


def checked_base(min_base: Any) -> float:
    """Return `min_base=`, which is a number of respondents."""
    if isinstance(min_base, bool) or not isinstance(min_base, Real) or not float(min_base) >= 0:
        raise TableError(f"min_base= is a number of respondents, such as 30: got {min_base!r}.")
    return float(min_base)


class _Tests(NamedTuple):
    """Which results count as clear. Every array is shaped (waves, rows, groups or comparisons)."""

    min_base: float
    level: float

    def signs(self, estimate: Floats, p_value: Floats, is_tested: Mask) -> Floats:
        """Return the sign of each clear difference, or 0. The last axis is a family of tests."""
        adjusted = adjust(np.where(is_tested, p_value, np.nan), ADJUSTMENTS["holm"])
        return np.where(adjusted < 1 - self.level, np.sign(estimate), 0.0)

    def higher_than(self, result: Result, n: Floats, letters: Sequence[str]) -> Array:
        """Return, for each cell, the letters of the groups that it clearly exceeds."""
        first, second = np.triu_indices(len(letters), 1)
        shape = *n.shape[:2], len(first)
        with collected():
            inference = differences(result, self.level).inference
        signs = self.signs(
            inference.estimates.value.reshape(shape),
            inference.limits.test().p_value.reshape(shape),
            np.minimum(n[..., first], n[..., second]) >= self.min_base,
        )
        exceeded = np.full(n.shape, "", object)
        for wave, row, k in np.argwhere(signs):
            high, low = (first[k], second[k]) if signs[wave, row, k] > 0 else (second[k], first[k])
            exceeded[wave, row, high] = f"{exceeded[wave, row, high]} {letters[low]}".strip()
        return exceeded

    def changes(self, steps: Sequence[Result], n: Floats) -> Array:
        """Return "up" or "down" for each cell that changed clearly since the wave before."""

        def by_step(of_result: Callable[[Result], Floats]) -> Floats:
            batches = [of_result(x).reshape(n.shape[2], -1, n.shape[1]) for x in steps]
            return np.concatenate(batches, axis=1).transpose(1, 2, 0)

        signs = self.signs(
            by_step(lambda result: result.inference.estimates.value),
            by_step(self._p_values),
            np.minimum(n[1:], n[:-1]) >= self.min_base,
        )
        signs = np.concatenate([np.zeros_like(signs[:1]), signs])
        return np.array(["", "up", "down"], object).take(signs.astype(int))

    def _p_values(self, result: Result) -> Floats:
        """Where too few changed for a design's approximation, the exact test must agree."""
        p_value = result.tests()["p_value"]
        exact = result.inference.details.get("binomial", np.nan)
        return np.asarray(np.where(exact > 1 - self.level, np.maximum(p_value, exact), p_value))


def _cells(
    result: Result, steps: Sequence[Result], letters: Sequence[str], tests: _Tests
) -> dict[str, Array]:
    """Return the columns of the banner's frame for some rows: (waves, rows, groups)."""
    estimates, _, details = result.inference
    shape = len(letters), len(result.scope.variables), -1
    effective = ratio(details["n"], details["design_effect"], np.nan)
    values = estimates.value, estimates.std_error, details["n"], effective
    cells: dict[str, Array] = {
        name: x.reshape(shape).transpose(1, 2, 0)
        for name, x in zip(_ESTIMATES, values, strict=True)
    }
    if len(letters) > 1:
        cells["higher_than"] = tests.higher_than(result, cells["n"], letters)
    if steps:
        with collected():
            cells["change"] = tests.changes(steps, cells["n"])
    return cells


def _step_tables(source: Source, table: Table) -> list[Source]:
    """Return the tables of each wave and the next, of the same respondents as `table` has."""
    if len(table.variables) < 2 or len(table.scale) < 2:
        return []
    if table.observed is not None:
        table = source.available(table.variables)
    return list(map(TableSource, stacked_pairs(table, steps_of(table.variables))))


@dataclass(frozen=True)
class QuestionBanner:
    """One question's part of a banner."""

    total: Table
    columns: Sequence[Grouping]
    scores: Floats | None
    """Those of the mean, if the question is a scale."""
    cells: dict[str, Array]
    """The columns of the frame that vary by cell: (waves, rows, the banner's columns)."""

    @property
    def rows(self) -> list[str]:
        """The categories, the nets and any mean."""
        scale = self.total.scale
        names = [*scale.texts, *(name for name, _ in scale.nets)]
        if self.scores is None:
            return names
        return [*names, "Mean score" if "Mean" in names else "Mean"]

    @property
    def bases(self) -> dict[str, Floats]:
        """The respondents behind each column, and their effective number: (waves, columns).

        That is n over the shares' mean design effect (Rao and Scott, 1981).
        """
        share, _, n, effective = (self.cells[x][:, : len(self.total.scale)] for x in _ESTIMATES)
        effect = ratio(n, effective, np.nan)
        weight = np.where(np.isnan(effect), 0.0, 1 - share)
        mean = ratio(np.nansum(weight * effect, axis=1), weight.sum(axis=1), np.nan)
        size = np.fmax.reduce(n, axis=1)
        return {"n": size, "n_effective": ratio(size, mean, np.nan)}

    def _labels(self, shape: tuple[int, ...]) -> dict[str, Array]:
        labels = {
            "variable": (0, self.total.variables),
            "grouping": (-1, [x.name for x in self.columns for _ in x.groups]),
            "group": (-1, [group for x in self.columns for group in x.groups]),
            "letter": (-1, [letter for x in self.columns for letter in x.letters]),
        }
        place = np.indices(shape).reshape(len(shape), -1)
        return {name: np.array(x, object)[place[axis]] for name, (axis, x) in labels.items()}

    def frame(self) -> pd.DataFrame:
        """Return a row for each wave, row and column."""
        shape = self.cells["n"].shape
        values = self._labels(shape) | {name: x.ravel() for name, x in self.cells.items()}
        values["category"] = np.tile(np.array(self.rows, object).repeat(shape[2]), shape[0])
        labels = "variable", "category", "grouping", "group"
        return pd.DataFrame(
            {x: values[x] for x in (*labels, *_ESTIMATES, "letter", "higher_than", "change")}
        )

    def frame_of_bases(self) -> pd.DataFrame:
        """Return a row for each wave and column."""
        bases = self.bases
        values = self._labels(bases["n"].shape) | {name: x.ravel() for name, x in bases.items()}
        return pd.DataFrame(values)

    def fill(self, source: Source, grouping: Grouping, tests: _Tests) -> None:
        """Compute the cells of one grouping."""
        table = source.margins()
        steps = _step_tables(source, table)
        contrasts = TableSource(table.for_contrasts())
        options = IntervalOptions("auto", tests.level)
        scale = self.total.scale
        # Those who have a group may not have given every answer that the others gave.
        categories = [scale.keys.index(key) for key in table.scale.keys]
        nets = list(range(len(scale), len(scale) + len(scale.nets)))
        waves = [self.total.variables.index(x) for x in table.variables]
        groups = [grouping.groups.index(x) for x in _texts(table.groups)]
        letters = [grouping.letters[k] for k in groups]

        def put(rows: Sequence[int], result: Result, change: Callable[[Source], Result]) -> None:
            with collected():
                changes = list(map(change, steps))
            where = np.ix_(np.array(waves), np.array(rows), np.add(groups, grouping.start))
            for name, values in _cells(result, changes, letters, tests).items():
                self.cells[name][where] = values

        put(categories + nets, shares(contrasts, tests.level), margin_contrasts)
        if self.scores is not None:
            scores = self.scores[categories]
            means = result_of(contrasts.margins(), _MEANS, options, coding=scores, label="mean")
            change = partial(result_of, name="change", options=options, kind="mean_change")
            put([-1], means, lambda step: change(step.margins(), scores=scores))
        columns = slice(grouping.start, grouping.start + len(grouping.groups))
        for absent in set(range(len(scale))) - set(categories):
            n = self.cells["n"][:, categories[0], columns]
            self.cells["n"][:, absent, columns] = n
            self.cells["estimate"][:, absent, columns] = np.where(n > 0, 0.0, np.nan)


def _scores(table: Table) -> Floats | None:
    """Return the scores of a question that has a mean."""
    scale = table.scale
    has_scores = scale.has_stated_scores or scale.mapped_scores is not None
    if has_scores or (scale.is_a_scale and len(scale) > 2):
        scale.order("banner")
        return scale.scores(None, "banner")
    if scale.is_ordered and len(scale) > 3 and (ends := scale.non_answers):
        finding = f"There is no mean, since {listing(ends)} is no point of the scale."
        issue(note(finding, f"For the mean of the others, pass missing={ends!r}."))
    return None


def question_banner(
    survey: SurveyData, columns: Sequence[Grouping], min_base: float, level: float
) -> QuestionBanner:
    """Estimate and test every cell of one question. A grouping that it cannot take is blank."""
    source = SurveySource(survey, Request(by=[]))
    total = source.margins()
    shown = [Cause.ABSENT_CATEGORY]  # by the table itself
    if len(total.variables) == 1:
        shown.append(Cause.UNANSWERED)
    for diagnostic in (*source.notes, *total.notes):
        if diagnostic.cause not in shown:
            issue(diagnostic)
    scores = _scores(total)
    rows = len(total.scale.labels_and_nets) + (scores is not None)
    shape = len(total.variables), rows, sum(len(x.groups) for x in columns)
    cells: dict[str, Array] = {name: np.full(shape, np.nan) for name in _ESTIMATES}
    cells |= {name: np.full(shape, "", object) for name in ("higher_than", "change")}
    banner = QuestionBanner(total, columns, scores, cells)
    tests = _Tests(min_base, level)
    banner.fill(source, columns[0], tests)
    for grouping in columns[1:]:
        if set(total.variables) <= set(map(str, grouping.by)):
            continue  # the question is the grouping
        try:
            # The survey's own groupings have their columns too, and the bases show who is absent.
            with withheld(Cause.POOLED_GROUPS, Cause.DROPPED_DATA):
                banner.fill(SurveySource(survey, Request(by=list(grouping.by))), grouping, tests)
        except TableError as error:
            warn(Cause.SKIPPED, f"The columns of {grouping.name} are blank.", str(error))
    return banner
