"""Many questions, each on its own scale: which of them changed, and one table of them all."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import _tidy
from ..._analysis.pairwise import as_one_family
from ..._diagnostics import Diagnostic, shared_first
from ..._errors import TableError
from ..._plot import forest
from ..._plot.canvas import Drawn
from ..document import Cell, Grid, Plot
from ..frames import FRAME, Quote, Row
from ..study import Study
from ..words import (
    Unit,
    count,
    counted,
    quoted,
    sentence,
    series,
)
from .change import ChangeStory
from .item import ItemStory
from .story import MOST_ROWS, Story

_HEADLINE = ["measure", "category", *_tidy.INTERVAL, "p_value", "n"]
_MOST_TOLD = 3
"""The most questions, or groups, that get sentences of their own."""
_MOST_CATEGORIES = 8
"""A question without an order shows all its answers if it has no more, and otherwise one."""
_IN_POINTS = "Change in the share, in percentage points"


class Part(NamedTuple):
    """One question."""

    story: ChangeStory | ItemStory
    waves: Sequence[int]
    """The position of each of its variables among the waves of the table."""


class _Line(NamedTuple):
    """A line of the table: a mean, or the share of a category or a net."""

    part: Part
    name: str
    of: str
    levels: Sequence[Row]
    change: Row | None
    level: Unit
    step: Unit


class QuestionsStory(Story):
    """Describes the questions that changed, in mean or in shape."""

    treats = "waves, in order"

    def __init__(
        self, study: Study, parts: Mapping[Any, Part], waves: Sequence[str], column: str
    ) -> None:
        """`column` is what the frames call a question."""
        super().__init__(study)
        self.parts = parts
        self.waves = waves
        self.column = column
        self._tests_of: dict[int, list[Row]] = {}
        """The rows of "headlines" in each group, with their labels as they were."""
        self.changes = {k: x.story for k, x in parts.items() if isinstance(x.story, ChangeStory)}
        if self.changes:
            study.frames.add("headlines", self._headlines)
        if self.is_compared:
            study.frames.add("group_headlines", self._group_headlines)

    def _name(self, key: Any) -> str:
        return (
            self.study.labels.get(str(key))
            or self.parts[key].story.question
            or self.study.name(key)
        )

    def quotes(self) -> list[Quote]:
        """Return the rows that were shown, of every question."""
        return [*super().quotes(), *(x for story, _ in self.parts.values() for x in story.quotes())]

    def cautions(self) -> list[Diagnostic]:
        """Return the notes on those rows, by question."""
        return shared_first({key: story.cautions() for key, (story, _) in self.parts.items()})

    def _headlines(self) -> pd.DataFrame:
        """Return the tests of change, as one family in each group. A scale has two tests."""
        frames = []
        for group in range(len(self.groups)):
            tests = [
                (key, {**row, "p_value": row[test]})
                for key, story in self.changes.items()
                for row, test in (
                    (story.headline(group), story.test),
                    (story.by_mean and story.clearest_share(group), "p_adjusted"),
                )
                if row
            ]
            frame = pd.DataFrame([row for _, row in tests], columns=_HEADLINE, dtype=object)
            frame.insert(0, self.column, [key for key, _ in tests])
            for k, (name, labels) in enumerate(self.groups.columns(np.array([group])).items(), 1):
                frame.insert(k, name if name not in frame else f"{name}_group", labels[0])
            numbers = dict.fromkeys(_HEADLINE[2:], float)
            frames += [as_one_family(frame.astype(numbers))] if tests else []
            rows = frames[-1].to_dict("records") if tests else []
            self._tests_of[group] = [{**row, FRAME: "headlines"} for row in rows]
        if not frames:
            raise TableError("No question has a change.")
        return _tidy.stacked(frames)

    def _group_headlines(self) -> pd.DataFrame:
        """Return each question's least adjusted p-value between groups, as one family."""
        p_values = [
            np.fmin.reduce(
                [x["p_adjusted"] for x in story.study.rows(story.main_comparison)], initial=np.nan
            )
            for story, _ in self.parts.values()
        ]
        return as_one_family(pd.DataFrame({self.column: list(self.parts), "p_value": p_values}))

    @property
    def title(self) -> str:
        """The number of questions, and the waves."""
        questions = f"{len(self.parts):,} {counted(len(self.parts), self.column)}"
        return f"{'Change in' if self.changes else 'Answers to'} {questions}{self.by_grouping}"

    def _ranked(self, group: int) -> dict[Any, Row]:
        """Return the test that speaks for each question, the clearest first: its mean, if clear."""
        self.study.frames.get("headlines")
        tests = [x for x in self._tests_of.get(group, ()) if not np.isnan(x["p_adjusted"])]
        speaking: dict[Any, Row] = {}
        for row in tests:
            first = speaking.setdefault(row[self.column], row)
            if row["p_adjusted"] < self.study.alpha <= first["p_adjusted"]:
                speaking[row[self.column]] = row
        return dict(sorted(speaking.items(), key=lambda x: float(f"{x[1]['p_value']:.9g}")))

    def _changed(self, group: int) -> Iterator[str]:
        ranked = self._ranked(group)
        clear = {k: x for k, x in ranked.items() if x["p_adjusted"] < self.study.alpha}
        self.study.clear(list(ranked.values()))
        tested = f"the {len(ranked):,} {self.column}s"
        if len(ranked) < len(self.parts):
            tested += " that could be tested"
        if not ranked:
            yield f"no {self.column} could be tested for change"
        elif len(ranked) == 1 and not clear:
            yield f"{quoted(self._name(*ranked))} shows no clear change"
        elif not clear:
            yield f"the data show no clear change in any of {tested}"
        elif len(ranked) > 1:
            names = series([quoted(self._name(key)) for key in clear], MOST_ROWS)
            yield f"answers changed clearly in {len(clear):,} of {tested}: {names}"
        for key, row in list(clear.items())[: 1 if self.groups.axes else _MOST_TOLD]:
            yield self._finding(key, group, row)

    def _finding(self, key: Any, group: int, test: Row) -> str:
        story = self.changes[key]
        share = story.clearest_share(group)
        p = test["p_adjusted"]
        start = f"on {quoted(self._name(key))}, {story.span}"
        if story.by_mean and test["measure"] != "mean_change" and share:
            change = story.share_finding({**share, "p_adjusted": p})
            return f"{start}, the mean shows no clear change, but {change}"
        return f"{start}, {story.finding(group, p)[0]}"

    def _differences(self) -> Iterator[str]:
        """Tell on which questions the groups differ: in their change, or else in their answers."""
        rows = [x for x in self.study.rows("group_headlines") if not np.isnan(x["p_adjusted"])]
        rows.sort(key=lambda x: float(f"{x['p_value']:.9g}"))
        clear = [x[self.column] for x in self.study.clear(rows) or []]
        for verb, keys in (
            ("changed differently", [x for x in clear if x in self.changes]),
            ("answered differently", [x for x in clear if x not in self.changes]),
        ):
            if keys:
                names = series([quoted(self._name(key)) for key in keys], MOST_ROWS)
                yield f"the groups {verb} on {names}"
                gap = next(self.parts[keys[0]].story.gaps())
                yield f"on {quoted(self._name(keys[0]))}, {gap}"
        if rows and not clear:
            what = "their change" if self.changes else "their answers"
            yield f"the data show no clear difference between the groups in {what}"

    def findings(self) -> Iterator[Iterable[str]]:
        """Yield the questions that changed, in each of a few groups, and how the groups differ."""
        filled = self.study.filled
        if len(filled) == 1:
            once = [f"each {self.column} was asked once, so there is no change to report"]
            yield self._changed(filled[0]) if self.changes else once
            return
        for group in filled if self.changes and len(filled) <= 2 * _MOST_TOLD else ():
            first, *rest = self._changed(group)
            yield [f"for {self.group(self.group_label(group))}, {first}", *rest]
        yield list(self._differences()) or ["the groups could not be compared"]

    def _lines_of(self, key: Any, group: int) -> Iterator[_Line]:
        part = self.parts[key]
        story = part.story
        study = story.study
        line = partial(
            _Line,
            part,
            ": ".join(
                filter(None, [self._name(key), story.heading(group) if story.groups.axes else ""])
            ),
        )
        labels: Sequence[Any] = story.scale.labels
        if story.by_mean:
            change = study.row("change", group, measure="mean_change")
            yield line("Mean", study.rows("means", group), change, story.level, story.step)
            clearest = self._ranked(group).get(key)
            is_shape = clearest is not None and clearest["measure"] != "mean_change"
            labels = [clearest["category"]] if clearest and is_shape else []
        elif story.has_level or len(labels) > _MOST_CATEGORIES:
            labels = [story.answer_label]
        shown = [("shares", "share_changes", x) for x in labels]
        for levels, changes, label in shown + [("nets", "net_changes", x) for x in study.nets]:
            yield line(
                f"% {study.label(label)}",
                study.rows(levels, group, category=label),
                study.row(changes, group, category=label),
                story.percent,
                story.points,
            )

    def _lines(self) -> list[_Line]:
        return [
            line
            for key, (story, _) in self.parts.items()
            for group in story.study.filled
            for line in self._lines_of(key, group)
        ]

    def summary(self) -> Grid:
        """Return the level of every question at each wave, and its change."""
        rows: list[list[Cell | str]] = []
        for line in self._lines():
            levels = dict(zip(line.part.waves, line.levels, strict=False))
            cells = [
                line.level.figure(levels[k]["estimate"]) if k in levels else ""
                for k in range(len(self.waves))
            ]
            least, most = (count(pick(x["n"] for x in line.levels)) for pick in (min, max))
            if least.text != most.text:
                numbers = [*least.numbers, most.numbers[0]._replace(name="n, at most")]
                least = Cell(f"{least.text}–{most.text}", numbers)
            change = [line.step.cell(line.change)] if self.changes else []
            rows.append([line.name, line.of, least, *cells, *change])
        header = [self.column.capitalize(), "Of", "n", *self.waves]
        if not self.changes:
            return Grid.of(f"Each {self.column}", header, rows)
        caption = (
            f"Each {self.column}, and its change from first to last. The intervals are not adjusted"
        )
        return Grid.of(caption, [*header, f"Change ({self.ci})"], rows)

    def about(self) -> str:
        """Say what was analysed."""
        clauses = [f"each {self.column} rests on its own respondents"]
        if self.has_design:
            clauses.append("the intervals allow for the survey's design")
        if self.groups.axes:
            clauses.append("the comparisons describe the groups, and show no cause")
        return " ".join(map(sentence, clauses))

    def draw(self, ax: Any) -> Drawn:
        """Draw every change, with an axis for shares and one for each length of scale."""
        panels: dict[str, list[tuple[str, Sequence[float]]]] = {}
        for line in self._lines():
            if line.change is None:
                continue
            story = line.part.story
            scores = story.scale.scores(story.study.scores)
            is_mean = line.level is not story.percent
            axis = f"Change in the mean, on a scale that spans {np.ptp(scores):g}"
            values = [
                line.step.factor * line.change[x] for x in ("estimate", "conf_low", "conf_high")
            ]
            label = line.name if is_mean else f"{line.name} ({line.of})"
            panels.setdefault(axis if is_mean else _IN_POINTS, []).append((label, values))
        if not panels:
            raise TableError("No question was asked twice, so there is no change to draw.")
        return forest.draw_panels(panels, ax)

    def plots(self) -> dict[str, Plot]:
        """Return the change in every question."""
        return {f"The change in each {self.column}": self.draw} if self.changes else {}

    def methods(self) -> str:
        """Describe the estimates, and the family of tests."""
        if not self.changes:
            return "A scale was summarised by its mean, and any other question by its shares."
        paired = "" if self.table.why_unpaired else ", allowing for the pairing of answers"
        text = (
            "Change was estimated as the difference between the last wave and the first, in the "
            f"mean score of a scale and in the share of each answer{paired}."
        )
        if self.study.frames.quoted("headlines"):
            text += (
                f" The tests of all the {self.column}s are one family, in which a scale counts "
                "twice: by its mean, and by its clearest share."
            )
        return text
