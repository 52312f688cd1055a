"""The report on a battery, or multi-item scale: which items are answered higher and lower."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from ..._plot import distributions
from ..study import Order
from ..words import Amount, aside, p_is, sentence
from .levels import LevelStory
from .story import MOST_ROWS, NO_PROOF, Plot, Summary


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
                f"{study.name(x['variable'])}, at {self.level.full(Amount.of(x))}"
                for x in (high, low)
            )
            if high is low:
                yield f"{self.what} is the same for all, at {self.level.full(Amount.of(high))}"
            else:
                yield f"{self.what} is highest for {top}, and lowest for {bottom}"
        p = study.p_value("homogeneity_test", group)
        if p < study.alpha:
            yield f"the items' answers differ by more than chance would explain{aside(p_is(p))}"
        elif not np.isnan(p):
            yield f"the data show no clear difference between the items{aside(p_is(p))}{NO_PROOF}"

    def _where(self, group: int) -> Iterator[str]:
        study = self.study
        if study.p_value("homogeneity_test", group) < study.alpha and self.by_mean:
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
        if self.is_compared and (gaps := list(self.level_gaps("item"))):
            yield gaps
            return
        group = max(self.study.filled, key=lambda g: self.table.sample.mass[g])
        first, *rest = list(self._extremes(group)) or ["the items cannot be compared"]
        if self.groups.axes:
            first = f"for {self.group(self.group_label(group))}, {first}"
        yield [first, *rest]
        yield self._where(group)

    def summary(self) -> Summary:
        """Return each item's level or, of many groups, each one's highest and lowest item."""
        if len(self.study.filled) <= 4:
            return self.level_table("item")

        def cells(group: int) -> list[str]:
            rows = sorted(
                self.study.rows("means", group),
                key=lambda x: np.nan_to_num(x["estimate"]).round(12),
            )
            return [
                f"{self.study.name(x['variable'])} ({self.level(x['estimate'])})"
                for x in rows[-1:] + rows[:1]
            ]

        return self.by_group(sentence(self.what)[:-1], ["Highest item", "Lowest item"], cells)

    def plots(self) -> dict[str, Plot]:
        """Return a bar for each item."""
        ordered = self.study.order is Order.SURE
        shown = self.study.shown(self.table)
        plot = partial(distributions.bars, shown, ordered=ordered, sort=ordered)
        return {"The answers to each item": plot} if len(self.groups) <= MOST_ROWS else {}

    def methods(self) -> str:
        """Describe the means and the test."""
        test = "a Wald test (Bhapkar, 1966)"
        if self.table.sample.variance.is_multinomial:
            test = "the score test of Madansky (1963)"
        return (
            f"Each item was summarised by {self.what}. Equal marginal distributions were tested "
            f"with {test}."
        )
