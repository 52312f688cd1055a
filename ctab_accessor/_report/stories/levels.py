"""Each variable's level, and how the groups differ in it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._analysis.descriptives import answers_by_variable, last_attended, most_varied_category
from ..._data.source import TableSource
from ..._labels.labels import is_number
from ..._labels.order import Indicator
from ..._labels.vocabulary import affirmative
from ..._measures.means import AVERAGE_MEAN, CODED_MEANS
from ..._plot import distributions
from ..document import Cell, Grid, Plot
from ..frames import Row
from ..study import Order, Study
from ..words import capitalised, count, series
from .story import MOST_ROWS, Story


class LevelStory(Story):
    """A story of levels: each variable's mean on a scale, or else its share of one category."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        r = len(self.scale)
        self.by_mean = study.order is Order.SURE and r > 2 and study.category is None
        self.has_level = self.by_mean or r == 2 or study.category is not None
        """Whether one number sums an answer up. If not, the category that varies most stands in."""
        self.category = self._category()
        self.answer_label = self.scale.labels[self.category]
        self.level_scores = study.scores if self.by_mean else Indicator(self.category)
        """The `scores` whose mean is the level."""
        coding = self.scale.scores(self.level_scores)
        if self.by_mean:
            label = "mean"
            is_numbered = study.scores is not None or all(map(is_number, self.scale.keys))
            self.what = "the mean"
            self.subject = self.subject.replace(" in ", " of ", 1)
            self.level = study.unit(max(0, 2 - math.floor(math.log10(np.ptp(coding) / 2))))
            name = "points" if is_numbered else "steps on the scale"
            self.step = replace(self.level, name=name, is_signed=True)
        else:
            label = f"share of {self.scale.texts[self.category]}"
            self.what = f"the share of {study.quoted(self.answer_label)}"
            self.level = self.percent
            self.step = self.points
        self._add_levels(coding=coding, label=label)
        self.last = (
            last_attended(self.table) if self.table.has_gaps else len(self.table.variables) - 1
        )
        """The last variable that enough people answered to speak of."""
        self.share_left = 0.0

    def _category(self) -> int:
        """Return the answer to speak of, if the story is not of the mean."""
        if self.study.category is not None:
            return self.study.category
        if len(self.scale) == 2:
            return affirmative(self.scale.labels)
        return most_varied_category(self.table)

    def main_estimate(self, story: Story) -> str:
        """Write the estimate that this story leads with, as another story of the data has it."""
        return ""

    def dropout(self) -> Iterator[str]:
        """Tell that the estimates are imputed, and what the available answers give."""
        if self.of_available is None:
            return
        yield (
            f"{self.share_left:.0%} of those who began gave no answer at "
            f"{self.study.name(self.table.variables[self.last])}, so these estimates impute the "
            "missing answers from the earlier ones, assuming that they are missing at random"
        )
        if estimate := self.main_estimate(self.of_available):
            yield f"from the available answers alone, {estimate}"

    def _add_levels(self, **coding: Any) -> None:
        study = self.study
        add = study.frames.add
        add("means", study.measure, self.table, CODED_MEANS, **coding)
        if self.is_compared:
            add("mean_comparison", study.comparison, self.table, CODED_MEANS, **coding)
            add("level_comparison", study.comparison, self.table, AVERAGE_MEAN, **coding)
            if self.has_level:
                what = "mean" if self.by_mean else self.what.removeprefix("the ")
                overall = " on average" if len(self.table.variables) > 1 else ""
                self.add_joint_test(what + overall, TableSource(self.table), AVERAGE_MEAN, **coding)
            else:
                add("level_shares", study.comparison, self.table, "shares")
                self.add_joint_test("shares", TableSource(self.table), "shares")

    def size(self) -> str:
        """Say how many answered each variable, if that varies."""
        if not self.table.has_gaps:
            return super().size()
        names = map(self.study.name, self.table.variables)
        total = (
            f"{self.table.sample.n.sum():,.0f} answers"
            if self.table.why_unpaired
            else super().size()
        )
        each = list(zip(answers_by_variable(self.table), names, strict=True))
        if len(each) > 8:
            ends = (f"{n:,.0f} at {name}" for n, name in (min(each), max(each)))
            return f"everyone who answered: {total}, from {' to '.join(ends)}"
        counts = series([f"{n:,.0f} at {name}" for n, name in each], 8)
        return f"everyone who answered: {total}, with {counts}"

    def level_gaps(self, each: str) -> Iterator[str]:
        """Tell how the groups differ in level: on average, and at `each` wave or item."""
        study = self.study
        name = self.study.name
        if not self.has_level:
            yield from self.gap(
                "level_shares",
                lambda x: f"at {name(x['variable'])}, the share of {study.quoted(x['category'])}",
                self.points,
                f"any share at any {each}",
            )
            return
        average = (
            f"on average over the {len(self.table.variables)} {each}s, {self.what}{self.subject}"
        )
        yield from self.gap(
            "level_comparison",
            lambda _: average,
            self.step,
            f"{self.what}, on average over the {each}s",
        )
        if (rows := study.clear(study.rows("mean_comparison"))) is None:
            return
        clear = list(dict.fromkeys(x["variable"] for x in rows))
        if len(clear) == len(self.table.variables):
            yield f"the groups differ clearly at every {each}"
        elif clear:
            yield f"taking each {each} alone, the groups differ clearly at {self.names(clear)}"
        else:
            yield f"no single {each} shows a clear difference"

    def _some(self, rows: Sequence[Row], most: int) -> list[Row]:
        """Return rows at even steps, if there are too many."""
        at = np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(int)
        return [rows[k] for k in at]

    def level_table(self, each: str, most: int = 2 * MOST_ROWS + 1) -> Grid:
        """Return the level of at most so many variables, with a column for each group."""
        study = self.study
        what = capitalised(self.what)
        columns = [self._some(study.rows("means", g), most) for g in study.filled]
        if len(columns) == 1:
            header = [each.capitalize(), "n", f"{what} ({self.ci})"]
            cells: list[list[Cell | str]] = [
                [study.name(x["variable"]), count(x["n"]), self.level.cell(x)] for x in columns[0]
            ]
            return Grid.of(f"{what} at each {each}", header, cells)
        cells = [
            [study.name(row[0]["variable"]), *map(self.level.with_n, row)]
            for row in zip(*columns, strict=True)
        ]
        header = [each.capitalize(), *map(self.heading, study.filled)]
        return Grid.of(f"{what} (and n), by {self.grouping}", header, cells)

    def trend(self) -> dict[str, Plot]:
        """Return a plot with a line for each group, or without a level for each category."""
        study = self.study
        shown = self.study.shown(self.table)
        if len(self.groups) > MOST_ROWS:
            return {}
        if not self.has_level:
            return {
                "The shares": partial(distributions.trend, shown, level=study.level, ordered=False)
            }
        which = (
            {"scores": study.scores}
            if self.by_mean
            else {"category": shown.scale.labels[self.category]}
        )
        plot = partial(distributions.group_trends, shown, level=study.level, **which)
        return {capitalised(self.what) + self.by_grouping: plot}
