"""Tests of a truth with two classes: their sensitivity, specificity and predictive values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ..._labels.vocabulary import affirmative
from ..document import Cell, Grid
from ..frames import Row
from ..study import Study
from ..words import capitalised, series
from .classifiers import ClassifierStory
from .story import MOST_ROWS


def true_classes(study: Study, truth: str) -> list[int]:
    """Return the positions of the categories that the truth takes in some group."""
    taken = {x["category"] for x in study.rows("shares", variable=truth) if x["estimate"] > 0}
    return [k for k, label in enumerate(study.table.scale.labels) if label in taken]


class DiagnosticStory(ClassifierStory):
    """Describes a diagnostic test, or any other classifier of two classes."""

    def __init__(self, study: Study, truth: str, classes: list[int]) -> None:
        super().__init__(study, truth)
        labels = [self.scale.labels[k] for k in classes]
        k = classes.index(study.category) if study.category in classes else affirmative(labels)
        self.positive = labels[k]
        self.measures = {
            "sensitivity": ("recall", labels[k]),
            "specificity": ("recall", labels[1 - k]),
            "positive predictive value": ("precision", labels[k]),
            "negative predictive value": ("precision", labels[1 - k]),
        }
        """The kind of accuracy and the class behind each."""

    def _rows(self, group: int, test: str) -> dict[str, Row | None]:
        return {
            name: self.study.row("accuracy", group, variable=test, measure=kind, category=label)
            for name, (kind, label) in self.measures.items()
        }

    def _performance(self, group: int) -> Iterator[str]:
        """Describe the most accurate test."""
        study = self.study
        test = self._ranked(group)[0]["variable"]
        rows = list(self._rows(group, test).items())
        detection, prediction = (
            series([f"a {name} of {self.percent.full(row)}" for name, row in two if row])
            for two in (rows[:2], rows[2:])
        )
        positive = study.quoted(self.positive)
        yield f"taking {positive} as positive, {study.name(test)} has {detection}"
        prevalence = study.row("shares", group, variable=self.truth, category=self.positive)
        if prediction and prevalence:
            yield (
                f"it has {prediction}, which hold only where "
                f"{self.percent(prevalence['estimate'])} "
                f"are truly {positive}, as here"
            )

    def findings(self) -> Iterator[Iterable[str]]:
        """Yield the test's performance: of several tests, after saying which is the best."""
        filled = [g for g in self.study.filled if self._ranked(g)]
        if len(filled) != 1:
            yield from super().findings()
        elif len(self.models) == 1:
            yield from (self._performance(filled[0]), self._answer(filled[0]))
        else:
            yield from (self._answer(filled[0]), self._performance(filled[0]))

    def summary(self) -> Grid:
        """Return the four measures of each test in each group."""
        study = self.study
        rows: list[list[Cell | str]] = [
            [
                ", ".join(filter(None, [self.group_label(group), study.name(row["variable"])])),
                *map(self.percent.cell, self._rows(group, row["variable"]).values()),
            ]
            for group in study.filled[:MOST_ROWS]
            for row in self._ranked(group)
        ]
        caption = f"Each test, with {study.quoted(self.positive)} as positive ({self.ci})"
        if len(study.filled) > MOST_ROWS:
            caption += f": the first {MOST_ROWS} of {len(study.filled):,} groups"
        return Grid.of(caption, ["Test", *map(capitalised, self.measures)], rows)

    def methods(self) -> str:
        """Describe the measures."""
        return (
            "Sensitivity and specificity are the proportions of true positives and of true "
            "negatives that were classed rightly. The predictive values are at the prevalence of "
            f"the sample.{self._comparison_methods()}"
        )
