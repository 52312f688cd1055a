"""Classifiers or diagnostic tests: which is best, by how much, and where each fails."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..._analysis.accuracy import accuracy
from ..._analysis.compare import compare, equality_test
from ..._analysis.shares import shares
from ..._data.source import TableSource
from ..._plot import forest
from ..document import Cell, Grid, Plot
from ..frames import Row
from ..study import Study
from ..words import (
    with_estimate,
)
from .story import MOST_ROWS, Story

_SHOWN = "accuracy", "balanced_accuracy", "macro_f1"


class ClassifierStory(Story):
    """Describes the most accurate classifier, and its lead over the others."""

    treats = "the true classes and predictions of them"
    unit = "items"

    def __init__(self, study: Study, truth: str) -> None:
        super().__init__(study)
        self.truth = truth
        self.models = [x for x in study.source.variables if x != truth]
        add = study.frames.add
        add("accuracy", accuracy, study.source, study.level, truth=truth)
        add("shares", shares, TableSource(self.table), study.level)
        if len(self.models) > 1 or self.is_compared:
            add("compare", compare, study.source, "accuracy", study.level, truth=truth)
        options = {"truth": truth, "kind": "accuracy"}
        if len(self.models) == 1:
            self.add_joint_test("accuracy", study.source, "accuracy", **options)
        elif len(self.models) > 2 and len(self.groups) == 1:
            self.jointly_tested = f"all {len(self.models)} classifiers have the same accuracy"
            add("equality_test", equality_test, study.source, "accuracy", **options)

    @property
    def title(self) -> str:
        """The title, which names the classifiers."""
        return f"{self.names(self.models)} against {self.study.name(self.truth)}"

    def _ranked(self, group: int, kind: str = "accuracy") -> list[Row]:
        rows = [
            x
            for x in self.study.rows("accuracy", group, measure=kind)
            if not np.isnan(x["estimate"])
        ]
        return sorted(rows, key=lambda x: -round(x["estimate"], 12))

    def _leads(self, group: int, kind: str) -> dict[str, Row]:
        """Return the best classifier's lead over each other one, the nearest first."""
        best, *others = (x["variable"] for x in self._ranked(group, kind))
        leads = {}
        for row in self.study.rows("compare", group, measure=kind):
            if row["group_1"] == best:
                leads[row["group_2"]] = row
            elif row["group_2"] == best:
                leads[row["group_1"]] = with_estimate(
                    row, -row["estimate"], -row["conf_high"], -row["conf_low"]
                )
        return {name: leads[name] for name in others if name in leads}

    def _lead(self, group: int) -> Iterator[str]:
        """Tell whether the best classifier is clearly ahead."""
        study = self.study
        if not ((leads := self._leads(group, "accuracy")) and self.table.is_sized):
            return
        (other, row), *further = leads.items()
        test = "p_adjusted" if len(self.models) > 2 else "p_value"
        size = replace(self.points, is_signed=False).full(row, test)
        if row[test] < study.alpha:
            yield f"on the same items it leads {study.name(other)} by {size}"
        else:
            verdict = "could not be tested" if np.isnan(row[test]) else "is not clear"
            yield f"its lead over {study.name(other)}, {size}, {verdict}"
        if beaten := [name for name, x in further if x[test] < study.alpha]:
            yield f"it is clearly ahead of {self.names(beaten)}"

    def _answer(self, group: int) -> Iterator[str]:
        study = self.study
        best = self._ranked(group)[0]
        name = study.name(best["variable"])
        right = self.percent.full(best)
        who = (
            f"the most accurate is {name}, which"
            if len(self.models) > 1
            else f"the classifier {name}"
        )
        yield f"{who} is right on {right} of the items"
        yield from self._lead(group)
        if (fair := self._ranked(group, "balanced_accuracy")[0])["variable"] != best["variable"]:
            yield (
                f"with every class counting alike, {study.name(fair['variable'])} comes first "
                "instead"
            )

    def _classes(self, group: int) -> Iterator[str]:
        study = self.study
        best = self._ranked(group)[0]
        rows = [x for x in self._ranked(group, "recall") if x["variable"] == best["variable"]]
        common = max(
            study.rows("shares", group, variable=self.truth), key=lambda x: round(x["estimate"], 12)
        )
        yield (
            f"always answering {study.quoted(common['category'])} would be right on "
            f"{self.percent(common['estimate'])}"
        )
        if len(rows) > 1:
            high, low = (
                f"{self.percent.full(x)} of {study.quoted(x['category'])}"
                for x in (rows[0], rows[-1])
            )
            weakest = ", its weakest" if len(rows) > 2 else ""
            yield f"by class, {study.name(best['variable'])} finds {high}, and {low}{weakest}"

    def findings(self) -> Iterator[Iterable[str]]:
        """Yield the best classifier: with groups, in each."""
        study = self.study
        filled = [g for g in study.filled if self._ranked(g)]
        if len(filled) == 1:
            yield from (self._answer(filled[0]), self._classes(filled[0]))
        elif len(self.models) == 1:
            yield self.gap(
                "compare", lambda _: "accuracy", self.points, "accuracy", measure="accuracy"
            )
        elif filled:
            wins = [self._ranked(g)[0]["variable"] for g in filled]
            best = max(self.models, key=wins.count)
            clear = sum(
                name == best
                and len(study.clear(list(self._leads(g, "accuracy").values())) or [])
                == len(self.models) - 1
                for g, name in zip(filled, wins, strict=True)
            )
            yield [
                f"the most accurate is {study.name(best)} in {wins.count(best)} of the "
                f"{len(filled)} "
                f"groups, and it is clearly ahead of every other in {clear}"
            ]

    def summary(self) -> Grid:
        """Return each classifier's scores or, with groups, its accuracy in each."""
        study = self.study
        if len(study.filled) > 1:

            def cells(g: int) -> list[Cell]:
                return [
                    self.percent.cell(study.row("accuracy", g, measure="accuracy", variable=x))
                    for x in self.models
                ]

            return self.by_group(f"Accuracy ({self.ci})", list(map(study.name, self.models)), cells)
        names = [x["variable"] for x in self._ranked(study.filled[0])]
        rows: list[list[Cell | str]] = []
        for name in names:
            plain, *others = (study.row("accuracy", measure=k, variable=name) for k in _SHOWN)
            scores = (self.percent.figure(x["estimate"] if x else np.nan) for x in others)
            rows.append([study.name(name), self.percent.cell(plain), *scores])
        header = ["Classifier", f"Accuracy ({self.ci})", "Balanced accuracy", "Macro F1"]
        return Grid.of("Each classifier", header, rows)

    def plots(self) -> dict[str, Plot]:
        """Return each accuracy with its interval."""
        study = self.study
        lines = [(g, x) for g in study.filled[:MOST_ROWS] for x in self._ranked(g)]
        labels = [
            ", ".join(filter(None, [self.group_label(g), study.name(x["variable"])]))
            for g, x in lines
        ]
        frame = 100 * pd.DataFrame(
            [x for _, x in lines], columns=["estimate", "conf_low", "conf_high"]
        )
        plot = partial(
            forest.draw, frame, labels, across=f"Accuracy in %, with {self.ci}", null=np.nan
        )
        return {"Accuracy": plot} if lines else {}

    def about(self) -> str:
        """Say what was analysed."""
        design = " The intervals allow for the design." if self.table.sample.has_design else ""
        return (
            f"This rests on {self.size()}, with {self.study.name(self.truth)} as the truth.{design}"
        )

    def _comparison_methods(self) -> str:
        if len(self.models) == 1 or not self.study.frames.quoted("compare"):
            return ""
        return (
            " The predictions were compared on the same items, with the covariance of their "
            "estimates."
        )

    def methods(self) -> str:
        """Describe the scores, and their differences if any were tested."""
        text = "Any prediction but the true class counted as wrong."
        if len(self.study.filled) == 1:
            text += " Balanced accuracy and macro F1 were averaged over the classes of the truth."
        return text + self._comparison_methods()
