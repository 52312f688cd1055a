"""Raters or classifiers: how far they agree, on what, and whether one rates differently."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._analysis import shares as distributions
from ..._analysis.categories import category_agreement
from ..._analysis.comparables import compare
from ..._analysis.measures import measure
from ..._data.source import TableSource
from ..._diagnostics import collected
from ..._inference.adjusted import Wilson
from ..._inference.intervals import Auto
from ..._plot import charts, forest
from ..._plot import distributions as share_plots
from ..._statistic import View
from ..study import Order, Study
from ..words import Amount, Row, aside, p_is, percent, quoted
from .battery import Levels
from .story import MOST_PLOTTED_GROUPS, Plot, Story, names

_PARADOX = 0.25
"""Where Gwet's coefficient is this far above kappa, a dominant category is holding kappa down."""


class AgreementStory(Story):
    """Describes inter-rater reliability, starting with percent agreement and kappa."""

    kind, treats, unit = "agreement", "raters", "subjects"
    leading = ("coefficients", "agreement_comparison", "category_agreement")

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.joint, self.is_two = study.table, len(study.table.variables) == 2
        self.has_joint = "homogeneity_test" in study.frames
        if self.has_joint:
            with collected():
                rated = study.source.ratings()
            if rated.scale.keys == self.scale.keys and len(rated.groups) == len(self.groups):
                self.table = replace(rated, scale=self.scale)
        self.coefficient, self.name = ("cohen", "Cohen's") if self.is_two else ("fleiss", "Fleiss'")
        self.by_scale = study.order is Order.SURE and len(self.scale) > 2
        self.levels = Levels(study) if self.has_joint and not self.is_two else None

    @property
    def title(self) -> str:
        """The title, which names the raters."""
        subject = f" on {self.table.question}" * bool(self.table.question)
        raters = self.table.variables
        who = f"between {names(raters)}" if self.is_two else f"among {names(raters)}"
        return f"Agreement{subject} {who}"

    def analyse(self) -> None:
        """The coefficients, and what shows a systematic difference."""
        study, table, level = self.study, self.table, self.study.level
        of = partial(measure, table, "agreement", Auto(level))
        study.add("coefficients", of)
        if (used := table.sample.n.sum()) > self.joint.sample.n.sum():
            study.notes.append(
                f"Agreement uses all {used:,.0f} subjects with any rating. Only the comparisons of "
                "the raters' shares and the technical measures leave out those with a missing one."
            )
        if "agreement" not in study.frames:
            study.add("agreement", partial(of, coefficient=self.coefficient))
        if self.by_scale:
            study.add(
                "weighted_coefficients", partial(of, weights="quadratic", scores=study.scores)
            )
        study.add("category_agreement", partial(category_agreement, table, Wilson(level)))
        if self.is_compared:
            between = partial(
                compare,
                TableSource(table),
                "agreement",
                "holm",
                level,
                coefficient=self.coefficient,
            )
            study.add("agreement_comparison", between)
        if self.levels:
            self.levels.analyse(compared=False)
        elif self.has_joint:
            study.add(
                "transitions",
                partial(distributions.transitions, TableSource(self.joint), Wilson(level)),
            )
            if self.by_scale:
                method = Auto(level)
                study.add(
                    "change", partial(measure, self.joint, "change", method, scores=study.scores)
                )

    def headline(self, group: int) -> Amount | None:
        """Return kappa."""
        row = self.study.row("coefficients", group, measure=self.coefficient)
        return None if row is None else Amount.of(row)

    def answer(self, group: int) -> Iterator[str]:
        """How often they agree, and how far that is beyond chance."""
        study, level = self.study, self.study.level
        if (row := study.row("coefficients", group, measure="percent")) is None:
            yield "no subject has two ratings"
            return
        share = Amount.of(row, 100)
        who = (
            f"the ratings by {names(self.table.variables)}" if self.is_two else "two of the raters"
        )
        yield (
            f"{who} agree on {share.text()}% of the "
            f"subjects{aside(share.interval(level, unit='%'))}"
        )
        if (kappa := self.headline(group)) is None:
            yield (
                "all the ratings are in one category, so they say nothing about agreement beyond "
                "chance"
            )
            return
        details = aside(f"{self.name} kappa", kappa.interval(level, 2))
        yield (
            "on a scale where 0 is chance and 1 is perfect, their agreement is "
            f"{kappa.text(2)}{details}"
        )
        if kappa.low <= 0:
            yield (
                "that is clearly worse than chance"
                if kappa.high < 0
                else "that is not clearly better than chance"
            )
        if row := study.row("weighted_coefficients", group, measure=self.coefficient):
            near = Amount.of(row)
            yield (
                "with partial credit for near misses, it is "
                f"{near.text(2)}{aside(near.interval(level, 2))}"
            )
        row = study.row("coefficients", group, measure="gwet")
        if row and row["estimate"] - kappa.value > _PARADOX:
            yield (
                "one category dominates, which makes chance agreement high and holds kappa down: "
                f"Gwet's coefficient, which is less sensitive to that, is {row['estimate']:.2f}"
            )

    def _gap(self, row: Row, amount: Amount, high: str, low: str) -> str:
        return f"agreement beyond chance is {amount.text(2)} higher for {high} than for {low}"

    def differences(self) -> Iterator[str]:
        """Describe how the groups differ in kappa."""
        return self.gap("agreement_comparison", self._gap, "agreement")

    def where(self, group: int) -> Iterator[str]:
        """The categories with the most and the least agreement, of those that are not rare."""
        rows = [
            x for x in self.study.rows("category_agreement", group) if not np.isnan(x["estimate"])
        ]
        rows = [x for x in rows if not x["n"] < 5]
        if len(rows) > 1:
            best, worst = (
                pick(rows, key=lambda x: round(x["estimate"], 12)) for pick in (max, min)
            )
            if best is not worst:
                yield (
                    f"they agree most on {quoted(best['category'])}: when one chose it, "
                    f"{'the other' if self.is_two else 'another'} did too "
                    f"{percent(best['estimate'])} of the time"
                )
                yield (
                    f"they agree least on {quoted(worst['category'])}, at "
                    f"{percent(worst['estimate'])}"
                )

    def why(self, group: int) -> Iterator[str]:
        """Whether some of the disagreement is systematic."""
        study, (x, y) = self.study, self.table.variables[:2]
        p = study.p_value("homogeneity_test", group)
        row = study.row("change", group, measure="mean_change")
        if (
            row
            and row["p_value"] < study.alpha
            and (p < study.alpha or not study.is_small(self.joint))
        ):
            gap = Amount.of(row)
            high, low = (y, x) if gap.value > 0 else (x, y)
            top = quoted(self.scale.labels[int(self.scale.scores(study.scores).argmax())])
            yield (
                f"some of the disagreement is systematic: {high} rates nearer to {top} than {low} "
                f"does, by {gap.size.text()} points on "
                f"average{aside(gap.size.interval(study.level))}"
            )
        elif p < study.alpha:
            yield (
                "some of the disagreement is systematic: they use the categories at different "
                f"rates{aside(p_is(p))}"
            )
            if self.levels:
                yield from self.levels.extremes(group)
            else:
                shares = self.joint.sample.shares(View.MARGINS)[group]
                k = int(np.ptp(shares, axis=0).round(12).argmax())
                yield (
                    f"the share of {quoted(self.scale.labels[k])} is {percent(shares[0, k])} for "
                    f"{x} and {percent(shares[1, k])} for {y}"
                )
        elif not np.isnan(p):
            yield (
                "the data show no clear difference in how often they use each "
                f"category{aside(p_is(p))}"
            )

    def plots(self) -> dict[str, Plot]:
        """Each rater's use of the categories, and the table of two."""
        found: dict[str, Plot] = {}
        if self.has_joint and len(self.groups) <= MOST_PLOTTED_GROUPS:
            if self.is_two:
                x, y = self.table.variables
                found[f"The rating by {y}, for each rating by {x}"] = partial(
                    charts.transitions_of, [self.joint]
                )
            found["How each rater uses the categories"] = partial(
                share_plots.bars, self.joint, ordered=self.by_scale
            )
        found["Agreement"] = partial(
            forest.measure,
            self.table,
            name="agreement",
            coefficient=self.coefficient if self.groups.axes else None,
            confidence_level=self.study.level,
        )
        return found
