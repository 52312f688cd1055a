"""The report on a battery, or multi-item scale: which items are answered higher and lower."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._analysis.comparables import compare
from ..._analysis.measures import measure
from ..._data.source import TableSource
from ..._inference.intervals import Auto
from ..._measures.change import MARGINAL_MEANS
from ..._numerics.arrays import Floats
from ..._plot import distributions as share_plots
from ..._statistic import View
from ..study import Order, Study
from ..words import Amount, Row, aside, p_is, percent, quoted
from .story import MOST_PLOTTED_GROUPS, NO_PROOF, Plot, Story, names


class Levels:
    """Each variable's level: its mean on a scale, or else its share of one category."""

    def __init__(self, study: Study) -> None:
        self.study, table = study, study.table
        self.shares: Floats = table.sample.shares(View.MARGINS)
        r = len(table.scale)
        self.by_mean = study.order is Order.SURE and r > 2
        overall = np.tensordot(table.sample.mass, self.shares, 1) / table.sample.mass.sum()
        category = 1 if r == 2 else int(np.ptp(overall, axis=0).round(12).argmax())
        self.label, self.factor = quoted(table.scale.labels[category]), 1 if self.by_mean else 100
        self.coding = (
            table.scale.scores(study.scores, "The report") if self.by_mean else np.eye(r)[category]
        )
        self.name = "mean" if self.by_mean else f"share of {table.scale.texts[category]}"

    def analyse(self, *, compared: bool) -> None:
        """Add the levels, and their differences between groups."""
        study, options = self.study, dict[str, Any]({"coding": self.coding, "label": self.name})
        method = Auto(study.level)
        study.add("means", partial(measure, study.table, MARGINAL_MEANS, method, **options))
        if compared:
            between = partial(
                compare, TableSource(study.table), MARGINAL_MEANS, "holm", study.level, **options
            )
            study.add("mean_comparison", between)

    def _level(self, row: Row) -> str:
        amount, unit = Amount.of(row, self.factor), "" if self.by_mean else "%"
        return f"{amount.text(1)}{unit}{aside(amount.interval(self.study.level, 1, unit))}"

    def extremes(self, group: int) -> Iterator[str]:
        """The highest variable and the lowest."""
        rows = [x for x in self.study.rows("means", group) if not np.isnan(x["estimate"])]
        if len(rows) > 1:
            high, low = (pick(rows, key=lambda x: round(x["estimate"], 12)) for pick in (max, min))
            what = "the mean answer" if self.by_mean else f"the share of {self.label}"
            if high is low:
                yield f"{what} is the same for all, at {self._level(high)}"
            else:
                top, bottom = (f"{x['variable']}, at {self._level(x)}" for x in (high, low))
                yield f"{what} is highest for {top}, and lowest for {bottom}"


class BatteryStory(Story):
    """Describes a battery of items, starting with the highest and the lowest."""

    kind, treats = "battery", "a battery of items in no order"
    leading = ("means", "mean_comparison")

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.levels = Levels(study)

    @property
    def title(self) -> str:
        """The title, which names the items."""
        return f"The {len(self.table.variables):,} items {names(self.table.variables)}, compared"

    def analyse(self) -> None:
        """Add the frames of the items' means."""
        self.levels.analyse(compared=self.is_compared and len(self.groups) <= 30)

    def answer(self, group: int) -> Iterator[str]:
        """The extremes, and whether the items differ at all."""
        yield from self.levels.extremes(group)
        p = self.study.p_value("homogeneity_test", group)
        if p < self.study.alpha:
            yield f"the items' answers differ by more than chance would explain{aside(p_is(p))}"
        elif not np.isnan(p):
            yield f"the data show no clear difference between the items{aside(p_is(p))}{NO_PROOF}"

    def _gap(self, row: Row, amount: Amount, high: str, low: str) -> str:
        levels = self.levels
        what = "the mean" if levels.by_mean else f"the share of {levels.label}"
        unit = "points" if levels.by_mean else "percentage points"
        return (
            f"on {row['variable']}, {what} is {amount.text()} {unit} higher for {high} than for "
            f"{low}"
        )

    def differences(self) -> Iterator[str]:
        """Describe how the groups differ, item by item."""
        return self.gap("mean_comparison", self._gap, "any item", self.levels.factor)

    def where(self, group: int) -> Iterator[str]:
        """The category in which the items differ most."""
        clear = self.study.p_value("homogeneity_test", group) < self.study.alpha
        if clear and self.levels.by_mean:
            shares, items = self.levels.shares[group], self.table.variables
            k = int(np.ptp(shares, axis=0).round(12).argmax())
            own = shares[:, k]
            yield (
                f"the items differ most in the share of {quoted(self.scale.labels[k])}, which is "
                f"{percent(own.max())} for {items[own.argmax()]} and {percent(own.min())} for "
                f"{items[own.argmin()]}"
            )

    def why(self, group: int) -> Iterator[str]:
        """Whether the items differ only in how popular each answer is."""
        if self.is_rejected("decomposition", group, "S"):
            fails = self.is_rejected("decomposition", group, "QS")
            if fails:
                yield (
                    "the items differ in how their answers go together, too, so are not "
                    "interchangeable"
                )
            elif fails is not None:
                yield (
                    "the pattern is consistent with items that differ only in how popular each "
                    "answer is"
                )

    def plots(self) -> dict[str, Plot]:
        """A bar for each item."""
        if len(self.groups) > MOST_PLOTTED_GROUPS:
            return {}
        ordered = self.study.order is Order.SURE
        return {
            "The answers to each item": partial(
                share_plots.bars, self.table, ordered=ordered, sort=ordered
            )
        }
