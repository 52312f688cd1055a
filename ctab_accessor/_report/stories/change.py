"""Waves in order: which way the answers moved from the first to the last, where and why."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ... import _tidy
from ..._analysis import shares
from ..._analysis.contrasts import margin_contrasts
from ..._analysis.pairwise import pairwise
from ..._analysis.result import Result
from ..._analysis.tests import homogeneity_test, symmetry_test
from ..._data.pairs import steps_of
from ..._data.source import Source, TableSource
from ..._diagnostics import note
from ..._labels.order import OrderSource
from ..._measures.markov import MOVES
from ..._measures.means import VARIANCES
from ..._plot import alluvial, charts
from ..document import Cell, Grid, Plot
from ..frames import Row
from ..study import DRAWS, Order, Study
from ..technical import add_contrasts, decomposition, has_models
from ..words import (
    Unit,
    capitalised,
    count,
    series,
    with_estimate,
)
from .levels import LevelStory
from .reasons import Decomposition
from .story import Story

_SHARE_CHANGES = (
    *_tidy.MEASURE,
    *("category", "corrected", "interval", "statistic", "p_value"),
    *("share_1", "share_2", "p_adjusted", "simulated"),
)


class ChangeStory(LevelStory):
    """Describes the change in the mean on a scale, and otherwise the clearest change in a share."""

    treats = "waves, in order"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        first, *between, _ = self.table.variables
        last = self.table.variables[self.last]
        if later := self.table.variables[self.last + 1 :]:
            finding = (
                f"The change is to {study.name(last)}, since under a tenth answered "
                f"{self.names(later)}."
            )
            study.notes.append(note(finding))
        self.pair = study.pair(first, last)
        """Those who answered both the first wave and the last."""
        self.ends = self.pair.with_gaps or self.pair
        """Those who answered either."""
        self.is_square = not between
        self.span = f"from {study.name(first)} to {study.name(last)}"
        self.is_ordered = study.order is not Order.NONE and self.scale.is_ordered
        self.scores = self.scale.scores(study.scores)
        self._add_changes()
        if self.is_compared:
            self._add_comparisons()
        self.reasons = "decomposition"
        """The frame whose models say why the margins differ."""
        is_another = between or self.table.has_gaps or self.is_ordered != self.by_mean
        if has_models(self.pair) and is_another:
            self.reasons = "reasons"
            study.frames.add("reasons", decomposition, study, self.pair, ordered=self.by_mean)

    def _add_changes(self) -> None:
        study = self.study
        add = study.frames.add
        add("share_changes", self._share_changes)
        add_contrasts(study, self.pair)
        if not self.table.why_unpaired:
            self._add_moves()
        if self.is_ordered or len(self.scale) == 2:
            add("change", study.measure, self.ends, "change", scores=study.scores)
        if self.is_ordered and len(self.scale) > 2:
            add("trend_test", homogeneity_test, self.ends, "trend", study.scores, DRAWS)
        if not self.is_square:
            add("steps", pairwise, study.source, self._step, "consecutive", "holm")

    def _add_moves(self) -> None:
        """Add the frames that need pairs of answers."""
        study = self.study
        add = study.frames.add
        add("transitions", shares.transitions, study.source, study.level)
        add("moves", study.measure, self.pair, MOVES, scores=self.scores if self.by_mean else None)
        if not self.is_counted:
            add("routes", shares.flows, self.pair)
        if self.by_mean:
            add("spread", study.measure, self.pair, VARIANCES, None, coding=self.scores)
        if not self.is_square:
            add("symmetry_test", symmetry_test, self.pair, None, draws=DRAWS)

    def _add_comparisons(self) -> None:
        study = self.study
        add = study.frames.add
        if self.is_ordered:
            add(
                "change_comparison", study.comparison, self.ends, "mean_change", scores=study.scores
            )
        if not self.by_mean:
            add(self.share_comparison, study.comparison, self.ends, "margin_contrasts")
        ends = TableSource(self.ends)
        if self.has_level:
            ends = TableSource(
                replace(self.ends, scale=replace(self.scale, basis=OrderSource.DECLARED))
            )
            self.add_joint_test("change", ends, "mean_change", scores=self.level_scores)
        else:
            self.add_joint_test("change in each share", ends, "margin_contrasts")

    @property
    def share_comparison(self) -> str:
        """The name of the frame that compares the groups' changes in each share."""
        return "share_comparison" if self.is_ordered else "change_comparison"

    @property
    def main_comparison(self) -> str:
        """The name of the frame that compares the groups in the headline."""
        return "change_comparison" if self.by_mean else self.share_comparison

    def _share_changes(self) -> Result:
        """Return `margin_contrasts`, in the columns of a measure."""
        result = margin_contrasts(TableSource(self.ends), self.study.level)
        return replace(result, columns=_SHARE_CHANGES)

    def _step(self, source: Source) -> Result:
        study = self.study
        table = study.in_its_order(source.margins())
        if self.by_mean:
            return study.measure(table, "change", kind="mean_change", scores=study.scores)
        return margin_contrasts(TableSource(table), study.level)

    @property
    def title(self) -> str:
        """The question, if it is known, and the waves."""
        question = f" in {self.question}" if self.question else ""
        return f"Change{question} {self.span}{self.by_grouping}"

    @property
    def test(self) -> str:
        """The column of the headline's p-value, which is adjusted if it is the pick of many."""
        return "p_value" if self.has_level else "p_adjusted"

    def headline(self, group: int) -> Row | None:
        """Return the change in the level or, without one, the clearest change in a share."""
        if self.by_mean:
            return self.study.row("change", group, measure="mean_change")
        if self.has_level:
            return self.study.row("share_changes", group, category=self.answer_label)
        return self.clearest_share(group)

    def clearest_share(self, group: int) -> Row | None:
        """Return the largest clear change in a share, or else the largest."""

        def rank(row: Row) -> tuple[bool, float, float]:
            size = round(row["estimate"], 12)
            return row["p_adjusted"] < self.study.alpha, abs(size), size

        rows = [x for x in self.study.rows("share_changes", group) if not np.isnan(x["estimate"])]
        return max(rows, key=rank, default=None)

    def _is_clear(self, group: int) -> bool:
        row = self.headline(group)
        return row is not None and bool(row[self.test] < self.study.alpha)

    def _levels(self, group: int, row: Row) -> list[float]:
        """Return a row's quantity at the first wave and at the last."""
        if not self.by_mean:
            return [row["share_1"], row["share_2"]]
        means = self.study.rows("means", group)
        return [means[0]["estimate"], means[self.last]["estimate"]]

    def _moves(self, group: int) -> dict[str, Row]:
        """Return the rows of those who stayed and moved, unless the data leave them open."""
        if self.pair.empty[group] or self.pair.sample.domains.weakly_identified[group]:
            return {}
        return {x["measure"]: x for x in self.study.rows("moves", group)}

    def _change(self, row: Row, ends: Sequence[str], step: Unit, test: str) -> str:
        """Tell how a quantity went from one end to the other: "rose" or "fell" only if clearly."""
        verb = "went"
        if row[test] < self.study.alpha or (not self.table.is_sized and row["estimate"] != 0):
            verb = "rose" if row["estimate"] > 0 else "fell"
        return f"{verb} from {ends[0]} to {ends[1]}, a change of {step.full(row, test)}"

    def finding(self, group: int, p_adjusted: float | None = None) -> list[str]:
        """Tell which way the answers moved and how far, perhaps as one of a family of tests."""
        study = self.study
        if (row := self.headline(group)) is None:
            return ["the data leave the change open"]
        changed = self._moves(group).get("changed")
        if changed and changed["estimate"] == 0 and not changed["n"] < row["n"]:
            return ["nobody changed their answer"]
        test = self.test
        if p_adjusted is not None:
            row = {**row, "p_adjusted": p_adjusted}
            test = "p_adjusted"
        what = "the mean" if self.by_mean else f"the share of {study.quoted(row['category'])}"
        what += self.subject
        went = self._change(row, list(map(self.level, self._levels(group, row))), self.step, test)
        if not (row[test] < study.alpha or (not self.table.is_sized and row["estimate"] != 0)):
            if np.isnan(row[test]):
                return ["the change could not be tested", f"in the sample {what} {went}"]
            if not self.has_level:
                return [
                    f"no share{self.subject} shows a clear change",
                    f"in the sample {what} {went}",
                ]
            return [f"{what} shows no clear change", f"in the sample it {went}"]
        if not self.by_mean:
            return [f"{what} {went}"]
        way, end = (
            ("up", self.scores.argmax()) if row["estimate"] > 0 else ("down", self.scores.argmin())
        )
        return [
            f"answers moved {way}, towards {study.quoted(self.scale.labels[end])}: {what} {went}"
        ]

    def share_finding(self, row: Row) -> str:
        """Tell of the change in one share, at its adjusted p-value."""
        ends = [self.percent(row["share_1"]), self.percent(row["share_2"])]
        change = self._change(row, ends, self.points, "p_adjusted")
        return f"the share of {self.study.quoted(row['category'])} {change}"

    def main_estimate(self, story: Story) -> str:
        """Write the change that this story leads with, as another story of the data has it."""
        group, *others = self.study.filled
        if others or (own := self.headline(group)) is None:
            return ""
        if self.by_mean:
            row = story.study.row("change", group, measure="mean_change")
        else:
            row = story.study.row("share_changes", group, category=own["category"])
        return f"the change is {self.step.full(row)}" if row else ""

    def _answer(self, group: int) -> Iterator[str]:
        first, *rest = self.finding(group)
        yield f"{self.span}, {first}"
        yield from rest
        if self.by_mean and not self._is_clear(group):
            share = self.clearest_share(group)
            if share and share["p_adjusted"] < self.study.alpha:
                yield f"but {self.share_finding(share)}"
        moves = self._moves(group)
        if moves and moves["changed"]["estimate"] > 0:
            yield self._who_moved(group, moves)
            yield from self._on_another_scale(group)

    def _pairs_are_of(self, group: int, row: Row) -> str:
        """Say whom a row that needs both answers is of, if that is not everyone."""
        is_fewer = row["n"] < self.ends.sample.n[group]
        return f"of the {row['n']:,.0f} who answered both times" if is_fewer else ""

    def _who_moved(self, group: int, moves: Mapping[str, Row]) -> str:
        """Tell how many moved each way, and how many stayed."""
        share = {name: self.percent(row["estimate"]) for name, row in moves.items()}
        who = self._pairs_are_of(group, moves["changed"]) or "in all"
        moved = f"{share['changed']} changed"
        if self.by_mean:
            moved = f"{share['upward']} moved up, {share['downward']} moved down"
        return f"{who}, {moved} and {share['immobility']} gave the same answer"

    def _odds_ratio(self, group: int, row: Row) -> str:
        """Tell of the odds of moving to the answer that the story speaks of."""
        logs = np.array([row["estimate"], row["conf_low"], row["conf_high"]])
        towards_second = self.scores[1] > self.scores[0]
        if towards_second != (self.category == 1):
            logs = -logs[[0, 2, 1]]
        label = self.study.quoted(self.answer_label)
        back = self.study.quoted(self.scale.labels[1 - self.category])
        whom = self._pairs_are_of(group, row)
        return (
            f"the paired odds ratio{whom and f' {whom}'}, of moves to {label} over moves to "
            f"{back}, is "
            f"{self.index.full(with_estimate(row, *np.exp(logs)))}"
        )

    def _on_another_scale(self, group: int) -> Iterator[str]:
        """Give the odds ratio of two categories, or the mean change along an assumed order."""
        study = self.study
        if len(self.scale) == 2 and (row := study.row("change", group, measure="log_odds_ratio")):
            if not np.isnan(row["conf_low"]) or not self.table.is_sized:
                yield self._odds_ratio(group, row)
            return
        if (
            self.is_ordered
            and not self.has_level
            and (row := study.rejected("change", group, measure="mean_change"))
        ):
            size = replace(self.index, name="steps", is_signed=True).full(row, "p_value")
            way = "up" if row["estimate"] > 0 else "down"
            yield (
                f"if the categories are a scale in the order listed, answers moved {way}, a "
                f"change of {size}"
            )

    def _steps(self, group: int) -> Iterator[str]:
        study = self.study
        row = self.headline(group)
        where = {}
        if not self.by_mean:
            where["category"] = self.answer_label if row is None else row["category"]
        rows = [x for x in study.rows("steps", group, **where) if not np.isnan(x["p_adjusted"])]
        if (clear := study.clear(rows)) is None:
            return
        waves = {
            name: f"{study.name(x)} to {study.name(y)}"
            for name, x, y in steps_of(self.table.variables)
        }
        moves = [
            f"{verb} clearly from {series(spans, 4)}"
            for verb, sign in (("rose", 1), ("fell", -1))
            if (spans := [waves[x["pair"]] for x in clear if sign * x["estimate"] > 0])
        ]
        what = "the mean" if self.by_mean else f"the share of {study.quoted(rows[0]['category'])}"
        if len(clear) == len(waves) and len(moves) == 1:
            yield f"{what} {moves[0].split()[0]} clearly at every step"
        elif moves:
            yield f"step by step, {what} {', and '.join(moves)}"
        else:
            yield f"no single step shows a clear change in {what}"

    def why(self, group: int) -> Iterator[str]:
        """Tell what the models say, if anything. They do not concern a single share."""
        if len(self.scale) == 2 or self.study.category is not None:
            return
        models = Decomposition(self.study, self.reasons, group)
        if clause := models.pattern(by_mean=self.by_mean, is_clear=self._is_clear(group)):
            self.study.quote(self.study.rows(self.reasons, group)[0], "p_value")
            yield (
                f"among those who answered both times, {clause}" if self.table.has_gaps else clause
            )

    def gaps(self) -> Iterator[str]:
        """Tell how the groups differ in their change."""

        def what(row: Row) -> str:
            quantity = (
                "the mean" if self.by_mean else f"the share of {self.study.quoted(row['category'])}"
            )
            return f"the change in {quantity} {self.span}"

        one = {"category": self.answer_label} if self.has_level and not self.by_mean else {}
        return self.gap(self.main_comparison, what, self.step, f"their change {self.span}", **one)

    def _overview(self) -> Iterator[str]:
        """Say in which groups the headline rose, and in which it fell."""
        study = self.study
        headlines = {g: x for g in study.filled if (x := self.headline(g))}
        tested = study.clear(list(headlines.values()), self.test)
        rows = {g: x for g, x in headlines.items() if x[self.test] < study.alpha}

        def listed(groups: Sequence[int]) -> str:
            if len(groups) == len(study.filled):
                return "in both groups" if len(groups) == 2 else "in every group"
            if len(groups) > 3:
                return f"in {len(groups):,} of the {len(study.filled):,} groups"
            return "for " + series([self.group(self.group_label(g)) for g in groups])

        if tested is None:
            yield f"{self.span}, no group's change could be tested"
        elif not rows:
            yield f"{self.span}, no group shows a clear change of its own"
        elif not self.has_level:
            yield f"{self.span}, some share changed clearly {listed(list(rows))}"
        else:
            sides = (
                (verb, [g for g, x in rows.items() if sign * x["estimate"] > 0])
                for verb, sign in (("rose", 1), ("fell", -1))
            )
            moves = [f"{verb} clearly {listed(groups)}" for verb, groups in sides if groups]
            yield f"{self.span}, {self.what} {', and '.join(moves)}"

    def _cautions(self) -> Iterator[str]:
        study = self.study
        first = self.table.variables[0]
        rows = study.rows("mean_comparison" if self.has_level else "level_shares", variable=first)
        yield "these comparisons describe the groups, and do not show what caused any difference"
        if any(x["p_adjusted"] < study.alpha for x in rows):
            yield (
                f"the groups differed at {study.name(first)} already, so a difference in change "
                "may be regression to the mean"
            )

    def _differ(self, *comparisons: str) -> bool:
        rows = (row for name in comparisons for row in self.study.rows(name))
        return any(row["p_adjusted"] < self.study.alpha for row in rows)

    def findings(self) -> Iterator[Iterable[str]]:
        """Yield how the groups differ or, without groups, which way, where and why."""
        if len(self.study.filled) == 1:
            (group,) = self.study.filled
            yield from (
                self._answer(group),
                self.dropout(),
                [*self._steps(group), *self.imbalance(group)],
                self.why(group),
            )
            return
        levels = self.level_gaps("wave") if self.is_compared else []
        changes = [*self.gaps(), *self._overview()]
        # A difference in change leads if it is clear, and that in level is not.
        by_change = self._differ("change_comparison", "share_comparison") and not self._differ(
            "level_comparison" if self.has_level else "level_shares"
        )
        yield from (changes, levels) if by_change else (levels, changes)
        yield self.dropout()
        yield self._cautions()

    def summary(self) -> Grid:
        """Return each group's change, each wave's level, or each category's change."""
        study = self.study
        names = list(map(self.study.name, self.ends.variables))
        change = f"Change ({self.ci})"

        def cells(group: int, row: Row | None) -> list[Cell]:
            levels = self._levels(group, row) if row else [np.nan, np.nan]
            return [*map(self.level.figure, levels), self.step.cell(row)]

        def of_group(group: int) -> list[Cell]:
            row = self.headline(group)
            if not self.has_level:
                row = study.row("share_changes", group, category=self.answer_label)
            return [count(self.table.sample.n[group]), *cells(group, row)]

        if len(study.filled) > 1:
            if self.has_level and len(study.filled) <= 3 and not self.is_square:
                return self.level_table("wave")
            return self.by_group(capitalised(self.what), ["n", *names, change], of_group)
        if self.has_level and not (self.is_square and self.by_mean):
            return self.level_table("wave")
        (group,) = study.filled
        rows: list[list[Cell | str]] = [
            [
                study.label(x["category"]),
                self.percent.figure(x["share_1"]),
                self.percent.figure(x["share_2"]),
                self.points.cell(x),
            ]
            for x in study.rows("share_changes", group)
        ]
        return Grid.of(
            "The share of each answer, and its change in points", ["Answer", *names, change], rows
        )

    def plots(self) -> dict[str, Plot]:
        """Return the level over the waves, and who went where."""
        plots = self.trend()
        pair = self.study.shown(self.pair)
        if len(self.groups) <= 4 and not self.pair.empty.all():
            if len(self.scale) <= 12:
                flows = {"The flows": partial(alluvial.flows, pair, ordered=self.by_mean)}
                leads = self.is_square and len(self.groups) == 1 and len(self.scale) > 2
                plots = flows | plots if leads else plots | flows
            plots[f"Where each answer went, {self.span}"] = partial(charts.transitions_of, [pair])
        return plots

    def methods(self) -> str:
        """Describe the estimate of change, and the models if the text draws on them."""
        what = "mean score" if self.by_mean else "proportion in each category"
        whose = "allowing for the pairing of answers"
        if self.table.why_unpaired:
            whose = "each from its own respondents and weights"
        text = (
            f"Change was estimated as the difference in the {what} between the last wave and the "
            f"first, {whose}."
        )
        if not self.study.frames.quoted(self.reasons):
            return text
        if self.by_mean:
            return (
                f"{text} Marginal homogeneity was decomposed as by Miyamoto, Niibe and Tomizawa "
                "(2005)."
            )
        return (
            f"{text} Symmetry was decomposed into quasi-symmetry and marginal homogeneity "
            "(Caussinus, 1965)."
        )
