"""A table of those who moved, without those who stayed: who gained, and by which routes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._plot import charts
from ..document import Plot
from ..frames import Row
from ..study import Study
from ..technical import decomposition, has_models
from .change import ChangeStory
from .story import MOST_ROWS


class MoversStory(ChangeStory):
    """Describes arrivals and departures, since proportions of movers are not the population's."""

    treats = "the origins and destinations of movers alone"
    unit = "moves"
    unsuited = (
        "asymmetry",
        "agreement",
        "marginal_change",
        "comparison",
        "decomposition",
        "shares",
        "means",
        "spread",
    )

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.on_scale = self.by_mean
        self.by_mean = False
        self.has_level = study.category is not None
        self.what = f"the share of {study.quoted(self.answer_label)}"
        self.level = self.percent
        self.step = self.points
        self.reasons = "reasons"
        add = study.frames.add
        add("imbalance", study.measure, self.pair, "power_symmetry", "jackknife")
        if has_models(self.pair):
            add("reasons", decomposition, study, self.pair, ordered=False)
        if self.is_compared:
            add(self.share_comparison, study.comparison, self.pair, "margin_contrasts")

    @property
    def title(self) -> str:
        """The title, which names the two variables."""
        return f"Moves {self.span}"

    def _net(self, group: int, row: Row) -> str:
        study = self.study
        largest = (
            f"{study.quoted(row['category'])} had {'a' if self.has_level else 'the largest'} net "
            f"{'gain' if row['estimate'] > 0 else 'loss'}"
        )
        left, arrived = study.rows("shares", group, category=row["category"])
        if np.isnan(row["n"]) or not self.table.sample.variance.is_multinomial:
            return (
                f"{largest}, with {self.percent(arrived['share'])} of arrivals and "
                f"{self.percent(left['share'])} of departures"
            )
        people = replace(self.points, decimals=0, factor=row["n"], name="", is_signed=False)
        return (
            f"{largest}, {people.full(row)}: {arrived['count']:,.0f} arrived and "
            f"{left['count']:,.0f} left"
        )

    def _answer(self, group: int) -> Iterator[str]:
        study = self.study
        clearest = self.headline(group)
        if self.on_scale and (row := study.row("moves", group, measure="upward")):
            up = self.percent.full(row)
            yield (
                f"of those who moved, {up} went up, towards "
                f"{study.quoted(self.scale.labels[self.scores.argmax()])}"
            )
        rows = sorted(study.rows("share_changes", group), key=lambda x: round(x["estimate"], 12))
        clear = study.clear([clearest], self.test) if clearest else None
        where = study.quoted(self.answer_label) if self.has_level else "any category"
        if clear is None and self.table.is_sized:
            yield "the net gains and losses could not be tested"
        elif clear == []:
            yield f"the data show no clear net gain or loss in {where}"
        elif clearest and self.has_level:
            yield f"among those who moved, {self._net(group, clearest)}"
        elif rows:
            yield f"among those who moved, {self._net(group, rows[-1])}"
            yield self._net(group, rows[0])

    def findings(self) -> Iterator[Iterable[str]]:
        """Yield how the groups differ in their gains or, without groups, who gained."""
        if len(self.study.filled) == 1:
            return super().findings()
        return iter([[*self.gaps(), *self._overview()]])

    def plots(self) -> dict[str, Plot]:
        """Return the destinations from each origin."""
        plot = partial(charts.transitions_of, [self.study.shown(self.pair)])
        return (
            {"Where those who left each category went": plot}
            if len(self.groups) <= MOST_ROWS
            else {}
        )
