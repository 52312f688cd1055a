"""One question, asked once: how it was answered, and how the groups differ."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from ..._analysis.shares import shares
from ..._data.source import TableSource
from ..._plot import distributions
from ..document import Cell, Grid, Plot
from ..frames import Row
from ..study import Order, Study
from ..words import (
    capitalised,
    count,
)
from .levels import LevelStory
from .story import MOST_ROWS


class ItemStory(LevelStory):
    """Describes the mean on a scale, and otherwise the commonest answer."""

    treats = "one question"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        study.frames.add("shares", shares, TableSource(self.table), study.level)
        self.main_comparison = "mean_comparison" if self.has_level else "level_shares"
        """The name of the frame that compares the groups."""

    @property
    def title(self) -> str:
        """The question."""
        question = self.question or self.names(self.table.variables)
        return f"Answers to {question}{self.by_grouping}"

    def _level(self, group: int) -> Iterator[str]:
        rows = [x for x in self.study.rows("shares", group) if not np.isnan(x["estimate"])]
        if self.by_mean and (mean := self.study.row("means", group)):
            yield f"the mean is {self.level.full(mean)}"
        if rows and self.has_level and not self.by_mean:
            yield f"{self.what} is {self.percent.full(rows[self.category])}"
        elif rows:
            top = max(rows, key=lambda x: round(x["estimate"], 12))
            yield (
                f"the commonest answer in the sample is {self.study.quoted(top['category'])}, at "
                f"{self.percent.full(top)}"
            )

    def gaps(self) -> Iterator[str]:
        """Tell how the groups differ."""

        def share(row: Row) -> str:
            return f"the share of {self.study.quoted(row['category'])}"

        if self.has_level:
            return self.gap(self.main_comparison, lambda _: self.what, self.step, self.what)
        return self.gap(self.main_comparison, share, self.points, "any share")

    def findings(self) -> Iterator[Iterable[str]]:
        """Yield how the groups differ or, without groups, the level."""
        filled = self.study.filled
        if len(filled) == 1:
            yield self._level(filled[0])
        else:
            yield list(self.gaps()) or ["the groups were not compared"]

    def summary(self) -> Grid:
        """Return each group's level, or each answer's share."""
        study = self.study
        if len(study.filled) > 1 and self.has_level:
            what = capitalised(self.what)
            return self.by_group(
                what,
                ["n", f"{what} ({self.ci})"],
                lambda g: [count(self.table.sample.n[g]), self.level.cell(study.row("means", g))],
            )
        if len(study.filled) > 1:
            return self.by_group(
                "The share of each answer",
                ["n", *map(study.label, self.scale.labels)],
                lambda g: [
                    count(self.table.sample.n[g]),
                    *(self.percent.figure(x["estimate"]) for x in study.rows("shares", g)),
                ],
            )
        rows: list[list[Cell | str]] = [
            [study.label(x["category"]), self.percent.cell(x)]
            for x in study.rows("shares", study.filled[0])
        ]
        return Grid.of("The share of each answer", ["Answer", f"Share ({self.ci})"], rows)

    def plots(self) -> dict[str, Plot]:
        """Return the distribution."""
        shown = self.study.shown(self.table)
        plot = partial(distributions.bars, shown, ordered=self.study.order is Order.SURE)
        return {"The answers": plot} if len(self.groups) <= MOST_ROWS else {}

    def methods(self) -> str:
        """Describe the estimates."""
        return f"The answers were summarised by {self.what if self.has_level else 'their shares'}."
