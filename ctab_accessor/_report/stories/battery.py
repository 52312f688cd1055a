"""The report on a battery, or multi-item scale: which items are answered higher and lower."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from ..._plot import distributions
from ..document import Grid, Plot
from ..study import Order
from ..words import (
    aside,
    capitalised,
)
from .levels import LevelStory
from .story import MOST_COMPARED_GROUPS, MOST_ROWS


class BatteryStory(LevelStory):
    """Describes a battery of items, starting with the highest and the lowest."""

    treats = "a battery of items in no order"

    @property
    def title(self) -> str:
        """The title, which names the items."""
        return (
            f"The {len(self.table.variables):,} items {self.names(self.table.variables)}, compared"
        )

    def _extremes(self, group: int) -> Iterator[str]:
        study = self.study
        rows = [x for x in study.rows("means", group) if not np.isnan(x["estimate"])]
        if len(rows) > 1:
            high, low = (pick(rows, key=lambda x: round(x["estimate"], 12)) for pick in (max, min))
            top, bottom = (
                f"{study.name(x['variable'])}, at {self.level.full(x)}" for x in (high, low)
            )
            if high is low:
                yield f"{self.what} is the same for all, at {self.level.full(high)}"
            else:
                yield f"{self.what} is highest for {top}, and lowest for {bottom}"
        tests = study.rows("homogeneity_test", group)
        if clear := study.clear(tests, "p_value"):
            p = aside(study.p_is(clear[0]))
            yield f"the items' answers differ by more than chance would explain{p}"
        elif clear is not None:
            yield (
                f"the data show no clear difference between the items{aside(study.p_is(tests[0]))}"
            )
        elif self.table.is_sized:
            yield "the items could not be tested for a difference"

    def _where(self, group: int) -> Iterator[str]:
        study = self.study
        if self.by_mean and study.rejected("homogeneity_test", group):
            shares = np.reshape(
                [x["estimate"] for x in study.rows("shares", group)], (-1, len(self.scale))
            )
            k = int(np.ptp(shares, axis=0).round(12).argmax())
            top, bottom = (
                f"{self.percent(shares[at, k])} for {study.name(self.table.variables[at])}"
                for at in (shares[:, k].argmax(), shares[:, k].argmin())
            )
            label = study.quoted(self.scale.labels[k])
            yield f"the items differ most in the share of {label}, which is {top} and {bottom}"

    def findings(self) -> Iterator[Iterable[str]]:
        """Yield how the groups differ or, without groups, how the items do."""
        if self.is_compared:
            yield self.level_gaps("item")
            return
        group = max(self.study.filled, key=lambda g: self.table.sample.mass[g])
        first, *rest = list(self._extremes(group)) or ["the items cannot be compared"]
        if self.groups.axes:
            first = f"for {self.group(self.group_label(group))}, {first}"
        yield [first, *rest]
        yield self._where(group)

    def summary(self) -> Grid:
        """Return every item's level in every group. Many groups go down the side."""
        study = self.study
        items = self.table.variables
        if len(study.filled) <= max(len(items), 4):
            return self.level_table("item", len(items))
        return self.by_group(
            f"{capitalised(self.what)} (and n)",
            list(map(study.name, items)),
            lambda group: list(map(self.level.with_n, study.rows("means", group))),
            MOST_COMPARED_GROUPS,
        )

    def plots(self) -> dict[str, Plot]:
        """Return a bar for each item."""
        ordered = self.study.order is Order.SURE
        shown = self.study.shown(self.table)
        plot = partial(distributions.bars, shown, ordered=ordered, sort=ordered)
        return {"The answers to each item": plot} if len(self.groups) <= MOST_ROWS else {}

    def methods(self) -> str:
        """Describe the levels, and the test if it is quoted."""
        text = f"Each item was summarised by {self.what}."
        if not self.study.frames.quoted("homogeneity_test"):
            return text
        test = "a Wald test (Bhapkar, 1966)"
        if self.table.sample.variance.is_multinomial:
            test = "the score test of Madansky (1963)"
        return f"{text} Equal marginal distributions were tested with {test}."
