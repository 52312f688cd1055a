"""Raters: how far they agree, on what, and who or what stands out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from ..._analysis import shares
from ..._analysis.categories import category_agreement
from ..._analysis.comparables import compare
from ..._analysis.measures import measure
from ..._analysis.raters import rater_agreement, subject_agreement
from ..._data.source import TableSource
from ..._inference.adjusted import Wilson
from ..._inference.intervals import Auto
from ..._numerics.distributions import critical_value
from ..._plot import charts, distributions, forest
from ..study import Order, Study
from ..words import Amount, Row, aside, p_is, quoted, series
from .story import MOST_ROWS, Plot, Story, Summary, count

_PARADOX = 0.25
"""Where Gwet's coefficient is this far above kappa, a dominant category is holding kappa down."""


class AgreementStory(Story):
    """Describes inter-rater reliability. Its table holds the subjects with two ratings or more."""

    treats = "raters"
    unit = "subjects that were rated at least twice"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        add = study.frames.add
        level = study.level
        table = self.table
        self.is_two = len(table.variables) == 2
        self.by_scale = study.order is Order.SURE and len(self.scale) > 2
        self.coefficient, self.name = ("cohen", "Cohen's") if self.is_two else ("fleiss", "Fleiss'")
        self.steps = study.unit(2, name="points")
        of = partial(measure, table, "agreement", Auto(level))
        add("coefficients", of)
        add("agreement", of, coefficient=self.coefficient)
        add("category_agreement", category_agreement, table, Wilson(level))
        scores = self.scale.scores(study.scores) if self.by_scale else None
        add("rater_agreement", rater_agreement, table, None, scores, level)
        if study.source.has_subjects:
            add("subject_agreement", subject_agreement, study.source, None, None)
        if self.by_scale:
            add("weighted_coefficients", of, weights="quadratic", scores=study.scores)
        if self.is_compared:
            add(
                "agreement_comparison", compare, TableSource(table), self.coefficient, "holm", level
            )
        if self.is_two:
            add(
                "transitions", lambda: shares.transitions(TableSource(study.joint()), Wilson(level))
            )
        if self.is_two and self.by_scale:
            add(
                "change", lambda: measure(study.joint(), "change", Auto(level), scores=study.scores)
            )

    @property
    def title(self) -> str:
        """The title, which names the raters."""
        raters = self.table.variables
        who = self.names(raters) if len(raters) <= 4 else f"{len(raters):,} raters"
        return (
            f"Agreement{self.subject.replace(' in ', ' on ', 1)} "
            f"{'between' if self.is_two else 'among'} {who}"
        )

    def headline(self, group: int) -> Row | None:
        """Return kappa."""
        return self.study.row("coefficients", group, measure=self.coefficient)

    def answer(self, group: int) -> Iterator[str]:
        """Tell how often they agree, and how far that is beyond chance."""
        study = self.study
        if (row := study.row("coefficients", group, measure="percent")) is None:
            yield "no subject has two ratings"
            return
        who = (
            f"the ratings by {self.names(self.table.variables)}"
            if self.is_two
            else "two of the raters"
        )
        yield f"{who} agree on {self.percent.full(Amount.of(row))} of the subjects"
        if (row := self.headline(group)) is None:
            yield (
                "all the ratings are in one category, so they say nothing about agreement beyond "
                "chance"
            )
            return
        kappa = Amount.of(row)
        scaled = self.index.full(kappa, f"{self.name} kappa")
        yield f"on a scale where 0 is chance and 1 is perfect, their agreement is {scaled}"
        if kappa.low <= 0:
            yield (
                "that is clearly worse than chance"
                if kappa.high < 0
                else "that is not clearly better than chance"
            )
        if row := study.row("weighted_coefficients", group, measure=self.coefficient):
            yield f"with partial credit for near misses, it is {self.index.full(Amount.of(row))}"
        row = study.row("coefficients", group, measure="gwet")
        if row and row["estimate"] - kappa.value > _PARADOX:
            yield (
                "one category dominates, which makes chance agreement high and holds kappa down: "
                "Gwet's coefficient, which is less sensitive to that, is "
                f"{self.index(row['estimate'])}"
            )

    def _categories(self, group: int) -> Iterator[str]:
        rows = [
            x for x in self.study.rows("category_agreement", group) if not np.isnan(x["estimate"])
        ]
        rows = sorted((x for x in rows if not x["n"] < 5), key=lambda x: round(x["estimate"], 12))
        if len(rows) > 1 and rows[0]["estimate"] < rows[-1]["estimate"]:
            best = rows[-1]
            worst = rows[0]
            quote = self.study.quoted
            yield (
                f"they agree most on {quote(best['category'])}: when one chose it, "
                f"{'the other' if self.is_two else 'another'} did too "
                f"{self.percent(best['estimate'])} of the time"
            )
            yield (
                f"they agree least on {quote(worst['category'])}, at "
                f"{self.percent(worst['estimate'])}"
            )

    def _raters(self, group: int) -> Iterator[str]:
        """Name those who stand out, by Bonferroni's bound over the raters."""
        study = self.study
        rows = [x for x in study.rows("rater_agreement", group) if not np.isnan(x["conf_low"])]
        if len(rows) < 2:
            return
        tests = 1 if self.is_two else len(rows)
        stretch = float(
            critical_value(1 - study.alpha / tests, np.inf) / critical_value(study.level, np.inf)
        )
        usual = float(np.median([x["estimate"] for x in rows]))
        low = [
            x for x in rows if x["estimate"] + stretch * (x["conf_high"] - x["estimate"]) < usual
        ]
        if low:
            worst = min(low, key=lambda x: round(x["estimate"], 12))
            yield (
                "agreement with the others is clearly low for "
                f"{self.names([x['rater'] for x in low])}: "
                f"{study.name(worst['rater'])} has {self.percent.full(Amount.of(worst))}, against "
                f"{self.percent(usual)} for the middle rater"
            )
        biases = [(x["rater"], Amount(x["bias"], x["bias_low"], x["bias_high"])) for x in rows]
        clear = [
            (k, x)
            for k, x in biases
            if self.by_scale and stretch * (x.size.value - x.size.low) < x.size.value
        ]
        for sign in (1,) if self.is_two else (1, -1):
            if own := [x for x in clear if sign * x[1].value > 0]:
                rater, bias = max(own, key=lambda x: round(x[1].size.value, 12))
                end = study.quoted(
                    self.scale.labels[int((sign * self.scale.scores(study.scores)).argmax())]
                )
                others = "the other does" if self.is_two else "the others do"
                yield (
                    f"the ratings by {study.name(rater)} lie nearer to {end} than {others}, by "
                    f"{self.steps.full(bias.size)} on average"
                )
        if (
            self.is_two
            and not clear
            and (p := study.p_value("homogeneity_test", group)) < study.alpha
        ):
            yield (
                "some of the disagreement is systematic: they use the categories at different "
                f"rates{aside(p_is(p))}"
            )
        elif not (self.is_two or low or clear):
            yield "no rater stands out clearly from the others"

    def _subjects(self, group: int) -> Iterator[str]:
        frame = self.study.frames.get("subject_agreement")
        if frame is None or not (frame["estimate"] < 1).any():
            return
        agreement = frame["estimate"].round(12)
        worst = frame["subject"][agreement == agreement.min()]
        names = series(
            [quoted(x) for x in worst.head(5)] + [f"{len(worst) - 5:,} more"] * (len(worst) > 5), 7
        )
        lead = "they disagree on" if self.is_two else "agreement is lowest on"
        yield f"{lead} the subject{'s' * (len(worst) > 1)} {names}"

    def findings(self) -> Iterator[Iterable[str]]:
        """Yield how the groups differ or, without groups, the agreement and what stands out."""
        if len(self.study.filled) == 1:
            (g,) = self.study.filled
            yield from (self.answer(g), [*self._raters(g), *self._subjects(g)], self._categories(g))
            return
        kappas = [x["estimate"] for g in self.study.filled if (x := self.headline(g))]
        span = [
            f"on a scale where 0 is chance and 1 is perfect, agreement runs from "
            f"{self.index(min(kappas))} to {self.index(max(kappas))} over the groups ({self.name} "
            "kappa)"
            for _ in kappas[:1]
        ]
        yield [
            *self.gap(
                "agreement_comparison", lambda _: "agreement beyond chance", self.index, "agreement"
            ),
            *span,
        ]

    def summary(self) -> Summary:
        """Return each group's agreement, each rater's, or that on each category."""
        study = self.study
        if len(study.filled) > 1:

            def cells(g: int) -> list[str]:
                plain = study.row("coefficients", g, measure="percent")
                return [
                    count(self.table.sample.n[g]),
                    self.percent.cell(plain),
                    self.index.cell(self.headline(g)),
                ]

            return self.by_group(f"Agreement ({self.ci})", ["n", "Agree", "Kappa"], cells)
        header = ["n", f"Agreement ({self.ci})"]
        if self.is_two:
            rows = study.rows("category_agreement", study.filled[0])
            found = [
                [study.label(x["category"]), count(x["n"]), self.percent.cell(x)] for x in rows
            ]
            return Summary(
                "If one rater chose a category, how often the other did",
                ["Category", *header],
                found,
            )
        rows = [
            x for x in study.rows("rater_agreement", study.filled[0]) if not np.isnan(x["estimate"])
        ]
        caption = (
            "Each rater against the others"
            if len(rows) <= MOST_ROWS
            else "The raters who agree least with the others"
        )
        rows = (
            rows
            if len(rows) <= MOST_ROWS
            else sorted(rows, key=lambda x: round(x["conf_high"], 12))[:MOST_ROWS]
        )
        found = [
            [
                study.name(x["rater"]),
                count(x["n"]),
                self.percent.cell(x),
                *[self.steps.signed(x["bias"])] * self.by_scale,
            ]
            for x in rows
        ]
        return Summary(caption, ["Rater", *header, *["Rates higher by"] * self.by_scale], found)

    def plots(self) -> dict[str, Plot]:
        """Return two raters' table, each one's use of the categories, and the coefficients."""
        study = self.study
        found = dict[str, Plot]()
        if study.source.has_joint and len(self.groups) <= 4 and len(self.table.variables) <= 30:
            joint = study.shown(study.joint())
            if self.is_two:
                x, y = joint.variables
                found[f"The rating by {y}, for each rating by {x}"] = partial(
                    charts.transitions_of, [joint]
                )
            found["How each rater uses the categories"] = partial(
                distributions.bars, joint, ordered=self.by_scale
            )
        coefficient = self.coefficient if self.groups.axes else None
        plot = partial(
            forest.measure,
            self.table,
            name="agreement",
            coefficient=coefficient,
            confidence_level=study.level,
        )
        return {"Agreement": plot} | found if self.groups.axes else found | {"Agreement": plot}

    def methods(self) -> str:
        """Describe the coefficients."""
        kappa = "Cohen's (1960) kappa" if self.is_two else "Fleiss' (1971) kappa"
        return (
            f"Inter-rater reliability was measured by percent agreement and {kappa}"
            f"{', unweighted and with quadratic weights' * self.by_scale}, on the subjects with at "
            "least two ratings, and with the raters taken as fixed. The intervals add "
            "pseudo-counts "
            "where counts are small (Agresti and Min, 2005)."
        )
