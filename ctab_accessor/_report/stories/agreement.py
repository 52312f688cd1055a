"""Raters: how far they agree, on what, and who or what stands out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import median_low

import numpy as np

from ..._analysis import shares
from ..._analysis.categories import category_agreement
from ..._analysis.raters import rater_agreement, subject_agreement
from ..._data.source import TableSource
from ..._numerics.multiplicity import bonferroni_level
from ..._plot import charts, distributions, forest
from ..document import Cell, Grid, Plot
from ..frames import Row
from ..study import Order, Study
from ..words import (
    aside,
    count,
    counted,
    quoted,
    series,
    with_estimate,
)
from .story import MOST_ROWS, Story

_PARADOX = 0.25
"""Where Gwet's coefficient is this far above kappa, a dominant category is holding kappa down."""


class AgreementStory(Story):
    """Describes inter-rater reliability. Its table holds the subjects with two ratings or more."""

    treats = "raters"
    unit = "subjects that were rated at least twice"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.is_two = len(self.table.variables) == 2
        self.by_scale = study.order is Order.SURE and len(self.scale) > 2
        self.coefficient = "cohen" if self.is_two else "fleiss"
        self.name = "Cohen's" if self.is_two else "Fleiss'"
        self.steps = replace(study.unit(2, name="points"), is_signed=True)
        self._add_frames()

    def _add_frames(self) -> None:
        study = self.study
        add = study.frames.add
        ratings = TableSource(self.table)
        coefficients = partial(study.measure, self.table, "agreement")
        add("coefficients", coefficients)
        add("agreement", coefficients, coefficient=self.coefficient)
        add("category_agreement", category_agreement, ratings, study.level)
        scores = self.scale.scores(study.scores) if self.by_scale else None
        add("rater_agreement", rater_agreement, ratings, study.level, scores=scores)
        if not self.is_two:
            together = bonferroni_level(study.level, len(self.table.variables))
            add("rater_screening", rater_agreement, ratings, together, scores=scores)
        if study.source.has_subjects:
            add("subject_agreement", subject_agreement, study.source, None, None)
        if self.by_scale:
            add("weighted_coefficients", coefficients, weights="quadratic", scores=study.scores)
        if self.is_compared:
            add("agreement_comparison", study.comparison, self.table, self.coefficient)
            self.add_joint_test("kappa", ratings, self.coefficient)
        if self.is_two:
            add("transitions", lambda: shares.transitions(TableSource(study.joint()), study.level))
        if self.is_two and self.by_scale:
            add("change", lambda: study.measure(study.joint(), "change", scores=study.scores))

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
        yield f"{who} agree on {self.percent.full(row)} of the subjects"
        if (row := self.headline(group)) is None:
            yield (
                "all the ratings are in one category, so they say nothing about agreement beyond "
                "chance"
            )
            return
        kappa = row
        scaled = self.index.full(kappa, also=f"{self.name} kappa")
        yield f"on a scale where 0 is chance and 1 is perfect, their agreement is {scaled}"
        if kappa["conf_low"] <= 0:
            yield (
                "that is clearly worse than chance"
                if kappa["conf_high"] < 0
                else "that is not clearly better than chance"
            )
        if row := study.row("weighted_coefficients", group, measure=self.coefficient):
            yield f"with partial credit for near misses, it is {self.index.full(row)}"
        row = study.row("coefficients", group, measure="gwet")
        if row and row["estimate"] - kappa["estimate"] > _PARADOX:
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

    def _screened(self, group: int) -> list[tuple[Row, Row]]:
        """Return each rater's row, and the row whose intervals allow for the number of raters."""
        rows = self.study.rows("rater_agreement", group)
        screened = rows if self.is_two else self.study.rows("rater_screening", group)
        return [(x, y) for x, y in zip(rows, screened, strict=True) if not np.isnan(x["conf_low"])]

    def _low_agreement(self, raters: Sequence[tuple[Row, Row]]) -> Iterator[str]:
        """Name the raters whose agreement is clearly below that of the middle rater."""
        middle = median_low(row["estimate"] for row, _ in raters)
        if low := [row for row, screened in raters if screened["conf_high"] < middle]:
            worst = min(low, key=lambda x: round(x["estimate"], 12))
            yield (
                "agreement with the others is clearly low for "
                f"{self.names([x['rater'] for x in low])}: {self.study.name(worst['rater'])} has "
                f"{self.percent.full(worst)}, against {self.percent(middle)} for the "
                "middle rater"
            )

    def _biases(self, raters: Sequence[tuple[Row, Row]]) -> Iterator[str]:
        """Name the rater who rates clearly highest and, of more than two, the lowest."""
        scores = self.scale.scores(self.study.scores)
        sides = [([row for row, screened in raters if screened["bias_low"] > 0], scores.argmax())]
        if not self.is_two:
            sides.append(
                ([row for row, screened in raters if screened["bias_high"] < 0], scores.argmin())
            )
        for rows, end in sides:
            if rows:
                row = max(rows, key=lambda x: round(abs(x["bias"]), 12))
                bias = with_estimate(row, row["bias"], row["bias_low"], row["bias_high"])
                yield (
                    f"the ratings by {self.study.name(row['rater'])} lie nearer to "
                    f"{self.study.quoted(self.scale.labels[end])} than "
                    f"{'the other does' if self.is_two else 'the others do'}, a "
                    f"difference of {self.steps.full(bias)} on average"
                )

    def _raters(self, group: int) -> Iterator[str]:
        """Name those who stand out, by Bonferroni's bound over the raters."""
        if len(raters := self._screened(group)) < 2:
            return
        low = list(self._low_agreement(raters))
        biases = list(self._biases(raters)) if self.by_scale else []
        yield from (*low, *biases)
        if not self.is_two:
            if not (low or biases):
                yield "no rater stands out clearly from the others"
        elif not biases and (test := self.study.rejected("homogeneity_test", group)):
            yield (
                "some of the disagreement is systematic: they use the categories at different "
                f"rates{aside(self.study.p_is(test))}"
            )

    def _subjects(self, group: int) -> Iterator[str]:
        frame = self.study.frames.get("subject_agreement")
        if frame is None or not (frame["estimate"] < 1).any():
            return
        agreement = frame["estimate"].round(12)
        worst = frame["subject"][agreement == agreement.min()]
        names = [quoted(x) for x in worst.head(5)]
        if len(worst) > 5:
            names.append(f"{len(worst) - 5:,} more")
        lead = "they disagree on" if self.is_two else "agreement is lowest on"
        yield f"{lead} the {counted(len(worst), 'subject')} {series(names)}"

    def findings(self) -> Iterator[Iterable[str]]:
        """Yield how the groups differ or, without groups, the agreement and what stands out."""
        if len(self.study.filled) == 1:
            (g,) = self.study.filled
            yield from (self.answer(g), [*self._raters(g), *self._subjects(g)], self._categories(g))
            return
        clauses = list(
            self.gap(
                "agreement_comparison", lambda _: "agreement beyond chance", self.index, "agreement"
            )
        )
        if kappas := [x["estimate"] for g in self.study.filled if (x := self.headline(g))]:
            clauses.append(
                "on a scale where 0 is chance and 1 is perfect, agreement runs from "
                f"{self.index(min(kappas))} to {self.index(max(kappas))} over the groups "
                f"({self.name} kappa)"
            )
        yield clauses

    def _group_table(self) -> Grid:
        def cells(g: int) -> list[Cell]:
            plain = self.study.row("coefficients", g, measure="percent")
            return [
                count(self.table.sample.n[g]),
                self.percent.cell(plain),
                self.index.cell(self.headline(g)),
            ]

        return self.by_group(f"Agreement ({self.ci})", ["n", "Agree", "Kappa"], cells)

    def _category_table(self, group: int) -> Grid:
        rows: list[list[Cell | str]] = [
            [self.study.label(x["category"]), count(x["n"]), self.percent.cell(x)]
            for x in self.study.rows("category_agreement", group)
        ]
        caption = "If one rater chose a category, how often the other did"
        return Grid.of(caption, ["Category", "n", f"Agreement ({self.ci})"], rows)

    def _rater_table(self, group: int) -> Grid:
        raters = [
            x for x in self.study.rows("rater_agreement", group) if not np.isnan(x["estimate"])
        ]
        caption = "Each rater against the others"
        if len(raters) > MOST_ROWS:
            caption = "The raters who agree least with the others"
            raters = sorted(raters, key=lambda x: round(x["conf_high"], 12))[:MOST_ROWS]
        header = ["Rater", "n", f"Agreement ({self.ci})"]
        rows: list[list[Cell | str]] = [
            [self.study.name(x["rater"]), count(x["n"]), self.percent.cell(x)] for x in raters
        ]
        if self.by_scale:
            header.append("Rates higher by")
            for cells, rater in zip(rows, raters, strict=True):
                cells.append(self.steps.figure(rater["bias"]))
        return Grid.of(caption, header, rows)

    def summary(self) -> Grid:
        """Return each group's agreement, each rater's, or that on each category."""
        if len(self.study.filled) > 1:
            return self._group_table()
        (group,) = self.study.filled
        return self._category_table(group) if self.is_two else self._rater_table(group)

    def plots(self) -> dict[str, Plot]:
        """Return two raters' table, each one's use of the categories, and the coefficients."""
        study = self.study
        plots = dict[str, Plot]()
        if study.source.has_joint and len(self.groups) <= 4 and len(self.table.variables) <= 30:
            joint = study.shown(study.joint())
            if self.is_two:
                x, y = joint.variables
                plots[f"The rating by {y}, for each rating by {x}"] = partial(
                    charts.transitions_of, [joint]
                )
            plots["How each rater uses the categories"] = partial(
                distributions.bars, joint, ordered=self.by_scale
            )
        name = self.coefficient if self.groups.axes else "agreement"
        plot = partial(forest.measure, TableSource(self.table), name, confidence_level=study.level)
        return {"Agreement": plot} | plots if self.groups.axes else plots | {"Agreement": plot}

    def methods(self) -> str:
        """Describe the coefficients."""
        kappa = "Cohen's (1960) kappa" if self.is_two else "Fleiss' (1971) kappa"
        if self.study.frames.quoted("weighted_coefficients"):
            kappa += ", unweighted and with quadratic weights"
        return (
            f"Inter-rater reliability was measured by percent agreement and {kappa}, on the "
            "subjects "
            "with at least two ratings, and with the raters taken as fixed."
        )
