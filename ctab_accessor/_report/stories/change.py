"""Waves in order: which way the answers moved from the first to the last, where and why."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..._analysis import shares
from ..._analysis.comparables import compare
from ..._analysis.contrasts import margin_contrasts
from ..._analysis.measures import measure
from ..._analysis.pairwise import pairwise
from ..._analysis.tests import homogeneity_test, symmetry_test
from ..._data.pairs import steps_of
from ..._data.source import TableSource
from ..._data.table import Table
from ..._inference.adjusted import Wilson
from ..._inference.intervals import Auto
from ..._labels.labels import text_of
from ..._numerics.arrays import ratio
from ..._numerics.multiplicity import ADJUSTMENTS, adjust
from ..._plot import alluvial, charts
from ..._statistic import View
from ..study import DRAWS, Order, Study
from ..technical import add_contrasts, decomposition, has_models
from ..words import Amount, Row, p_is, sentence, series
from .levels import LevelStory
from .story import Plot, Summary, count


class ChangeStory(LevelStory):
    """Describes the change in the mean on a scale, and otherwise the clearest change in a share."""

    treats = "waves, in order"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        first, *between, last = self.table.variables
        self.pair = study.pair(first, last)
        self.ends = self.pair.with_gaps or self.pair
        self.is_square = not between
        self.span = f"from {study.name(first)} to {study.name(last)}"
        self.is_ordered = study.order is not Order.NONE and self.scale.is_ordered
        self.scores = self.scale.scores(study.scores)
        add = study.frames.add
        level = study.level
        scores = study.scores
        add(
            "share_changes",
            measure,
            self.ends,
            "margin_contrasts",
            Auto(level),
            more=("statistic", "p_value"),
        )
        add("transitions", shares.transitions, study.source, Wilson(level))
        add_contrasts(study, self.pair)
        if self.is_ordered or len(self.scale) == 2:
            add("change", measure, self.ends, "change", Auto(level), scores=scores)
        if self.is_ordered and len(self.scale) > 2:
            add("trend_test", homogeneity_test, self.ends, "trend", scores, DRAWS)
        if self.is_compared:
            groups = partial(
                compare, TableSource(self.ends), p_adjust="holm", confidence_level=level
            )
            if self.is_ordered:
                add("change_comparison", groups, "mean_change", scores=scores)
            if not self.by_mean:
                add(
                    "share_comparison" if self.is_ordered else "change_comparison",
                    groups,
                    "margin_contrasts",
                )
        if between:
            add("steps", pairwise, study.source, self._step, "consecutive", "holm")
            add("symmetry_test", symmetry_test, self.pair, None, draws=DRAWS)
        self.reasons = "decomposition"
        if has_models(self.pair) and (
            between or self.table.has_gaps or self.is_ordered != self.by_mean
        ):
            self.reasons = "reasons"
            add("reasons", decomposition, study, self.pair, ordered=self.by_mean)

    def _step(self, table: Table) -> pd.DataFrame:
        table = self.study.own(table.with_gaps or table)
        study = self.study
        if self.by_mean:
            return measure(
                table, "change", Auto(study.level), kind="mean_change", scores=study.scores
            )
        return margin_contrasts(table, "holm", study.level)

    @property
    def title(self) -> str:
        """The question, if it is known, and the waves."""
        return (
            f"Change{f' in {self.question}' * bool(self.question)} {self.span}"
            + f", by {self.grouping}" * bool(self.groups.axes)
        )

    def headline(self, group: int) -> Row | None:
        """Return the change in the mean or in a share, with the p-value that judges it."""
        study = self.study
        if self.by_mean:
            return study.row("change", group, measure="mean_change")
        rows = [x for x in study.rows("share_changes", group) if not np.isnan(x["estimate"])]
        if len(rows) <= 2:
            return rows[-1] if rows else None
        adjusted = adjust(np.array([x["p_value"] for x in rows]), ADJUSTMENTS["holm"])
        each = ({**x, "p_value": p} for x, p in zip(rows, adjusted, strict=True))
        return max(
            each,
            key=lambda x: (
                x["p_value"] < study.alpha,
                round(abs(x["estimate"]), 12),
                x["estimate"],
            ),
        )

    def _levels(self, group: int, row: Row) -> list[float]:
        """Return the headline's quantity at the first wave and at the last."""
        margins = self.ends.sample.sums(View.MARGINS)[group]
        coding = (
            self.scores if self.by_mean else np.array(self.scale.texts) == text_of(row["category"])
        )
        return list(ratio(margins @ coding, margins.sum(axis=1), np.nan))

    def finding(self, group: int, p: float | None = None) -> list[str]:
        """Tell which way the answers moved and how far, perhaps at an adjusted p-value."""
        study = self.study
        stayed = np.trace(self.ends.sample.shares(View.CELLS)[group])
        if stayed > 1 - 1e-12:
            return ["nobody changed their answer"]
        if (row := self.headline(group)) is None:
            return ["the data leave the change open"]
        kind = (
            "adjusted"
            if p is not None or not self.has_level
            else "exact" * (row["interval"] == "exact")
        )
        p = row["p_value"] if p is None else p
        is_clear = p < study.alpha or (not self.table.is_sized and row["estimate"] != 0)
        amount = Amount.of(row).agreeing(is_clear)
        tested = p_is(p, kind)
        what = (
            "the mean" if self.by_mean else f"the share of {study.quoted(row['category'])}"
        ) + self.subject
        ends = "from {} to {}".format(*map(self.level, self._levels(group, row)))
        if not is_clear:
            verdict = "could not be tested" if np.isnan(p) else "shows no clear change"
            first = (
                f"{what} {verdict}"
                if self.has_level
                else f"no share{self.subject} shows a clear change"
            )
            change = self.step.full(amount, tested, signed=True)
            return [
                first,
                f"in the sample {'it' if self.has_level else what} went {ends}, a change of "
                f"{change}",
            ]
        way, verb = ("up", "rose") if amount.value > 0 else ("down", "fell")
        towards = study.quoted(self.scale.labels[int((amount.value * self.scores).argmax())])
        lead = f"answers moved {way}, towards {towards}: " * self.by_mean
        return [f"{lead}{what} {verb} {ends}, by {self.step.full(amount.size, tested)}"]

    def _answer(self, group: int) -> Iterator[str]:
        study = self.study
        (first, *rest) = self.finding(group)
        yield from (f"{self.span}, {first}", *rest)
        table = self.pair.sample.shares(View.CELLS)[group]
        rise = np.sign(self.scores - self.scores[:, None])
        up = table[rise > 0].sum()
        down = table[rise < 0].sum()
        if not up + down or self.pair.sample.domains.weakly_identified[group]:
            return
        who = "in all"
        if self.ends.sample.n[group] > self.pair.sample.n[group]:
            who = f"of the {self.pair.sample.n[group]:,.0f} who answered both times"
        moved = (
            f"{self.percent(up)} moved up, {self.percent(down)} moved down"
            if self.by_mean
            else f"{self.percent(up + down)} changed"
        )
        yield f"{who}, {moved} and {self.percent(np.trace(table))} gave the same answer"
        is_clear = (self.headline(group) or {}).get("p_value", 1) < study.alpha
        if len(self.scale) == 2 and (row := study.row("change", group, measure="log_odds_ratio")):
            odds = Amount(*np.exp(Amount.of(row).agreeing(is_clear)))
            back, label = map(study.quoted, self.scale.labels)
            yield (
                f"the paired odds ratio, of moves to {label} over moves to {back}, is "
                f"{self.index.full(odds)}"
            )
        elif self.is_ordered and not self.has_level:
            row = study.row("change", group, measure="mean_change")
            if row and row["p_value"] < study.alpha:
                size = replace(self.index, name="steps").full(
                    Amount.of(row).size, p_is(row["p_value"])
                )
                way = "up" if row["estimate"] > 0 else "down"
                yield (
                    f"if the categories are a scale in the order listed, answers moved {way} by "
                    f"{size}"
                )

    def _steps(self, group: int) -> Iterator[str]:
        study = self.study
        row = self.headline(group)
        where = {} if self.by_mean or row is None else {"category": row["category"]}
        rows = [x for x in study.rows("steps", group, **where) if not np.isnan(x["p_adjusted"])]
        if not rows:
            return
        waves = {
            name: f"{study.name(x)} to {study.name(y)}"
            for name, x, y in steps_of(self.table.variables)
        }
        clear = [x for x in rows if x["p_adjusted"] < study.alpha]
        moves = [
            f"{verb} clearly from {series(spans, 4)}"
            for verb, sign in (("rose", 1), ("fell", -1))
            if (spans := [waves[x["pair"]] for x in clear if sign * x["estimate"] > 0])
        ]
        what = "the mean" if self.by_mean else f"the share of {study.quoted(rows[0]['category'])}"
        if len(clear) == len(rows) and len(moves) == 1:
            yield f"{what} {moves[0].split()[0]} clearly at every step"
        elif moves:
            yield f"step by step, {what} {', and '.join(moves)}"
        else:
            yield f"no single step shows a clear change in {what}"

    def why(self, group: int) -> Iterator[str]:
        """Tell whether it is a shift, a change of shape, or traffic that cancels."""
        if len(self.scale) == 2:
            return
        study = self.study
        fails = partial(self.is_rejected, self.reasons, group)
        is_clear = (self.headline(group) or {}).get("p_value", 1) < study.alpha
        if (
            fails("MH") is False
            and not is_clear
            and study.p_value("symmetry_test", group) < study.alpha
        ):
            yield "some moves outnumber their reverse, though they nearly cancel in the shares"
        elif fails("MH") and not self.by_mean and fails("QS"):
            yield (
                "particular routes are one-sided, beyond what the categories' gains and losses "
                "explain"
            )
        elif fails("MH") and not self.by_mean and fails("QS") is False:
            yield "the moves are consistent with some categories simply gaining appeal"
        elif fails("MH") and is_clear and fails("ML") is False:
            yield "the pattern is consistent with a simple shift along the whole scale"
        elif fails("MH") and is_clear and fails("CML") is False:
            yield "the pattern is consistent with a simple shift among those who moved"
        elif fails("MH") and fails("ML"):
            margins = self.pair.sample.shares(View.MARGINS)[group]
            before, after = margins @ self.scores**2 - (margins @ self.scores) ** 2
            shape = f"answers became {'more spread out' if after > before else 'more concentrated'}"
            if max(before, after) < 1.15 * min(before, after):
                shape = "the distribution changed its shape"
            yield f"a simple shift does not explain the pattern: {shape}"

    def change_gaps(self) -> Iterator[str]:
        """Tell how the groups differ in their change."""

        def what(row: Row) -> str:
            own = (
                "the mean" if self.by_mean else f"the share of {self.study.quoted(row['category'])}"
            )
            return f"the change in {own} {self.span}"

        name = "share_comparison" if self.is_ordered and not self.by_mean else "change_comparison"
        last = {"category": self.scale.labels[1]} if len(self.scale) == 2 else {}
        return self.gap(name, what, self.step, f"their change {self.span}", **last)

    def _overview(self) -> Iterator[str]:
        """Say in which groups the headline rose, and in which it fell."""
        study = self.study
        rows = {
            g: x for g in study.filled if (x := self.headline(g)) and x["p_value"] < study.alpha
        }

        def listed(groups: Sequence[int]) -> str:
            if len(groups) == len(study.filled):
                return "in both groups" if len(groups) == 2 else "in every group"
            if len(groups) > 3:
                return f"in {len(groups):,} of the {len(study.filled):,} groups"
            return "for " + series([self.group(self.group_label(g)) for g in groups])

        if not rows:
            yield f"{self.span}, no group shows a clear change of its own"
        elif not self.has_level:
            yield f"{self.span}, some share changed clearly {listed(list(rows))}"
        else:
            sides = (
                (verb, [g for g, x in rows.items() if sign * x["estimate"] > 0])
                for verb, sign in (("rose", 1), ("fell", -1))
            )
            moves = [f"{verb} clearly {listed(own)}" for verb, own in sides if own]
            yield f"{self.span}, {self.what} {', and '.join(moves)}"

    def _cautions(self) -> Iterator[str]:
        study = self.study
        first = self.table.variables[0]
        rows = study.rows("mean_comparison" if self.has_level else "level_shares", variable=first)
        yield "these comparisons describe the groups, and do not show what caused any difference"
        if any(x["p_adjusted"] < study.alpha for x in rows):
            yield (
                f"the groups differed at {study.name(first)} already, so a difference in change "
                "may "
                "be regression to the mean"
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
                [*self._steps(group), *self.imbalance(group)],
                self.why(group),
            )
            return
        levels = self.level_gaps("wave") if self.is_compared else []
        changes = [*self.change_gaps(), *self._overview()]
        # A difference in change leads if it is clear, and that in level is not.
        by_change = self._differ("change_comparison", "share_comparison") and not self._differ(
            "level_comparison" if self.has_level else "level_shares"
        )
        yield from (changes, levels) if by_change else (levels, changes)
        yield self._cautions()

    def summary(self) -> Summary:
        """Return each group's change, each wave's level, or each category's change."""
        study = self.study
        names = list(map(self.study.name, self.ends.variables))
        change = f"Change ({self.ci})"

        def cells(group: int, row: Row | None) -> list[str]:
            levels = map(self.level, self._levels(group, row)) if row else "––"
            return [*levels, self.step.cell(row, signed=True)]

        def of_group(group: int) -> list[str]:
            where = {"category": self.scale.labels[self.category]}
            row = (
                self.headline(group)
                if self.has_level
                else study.row("share_changes", group, **where)
            )
            return [count(self.table.sample.n[group]), *cells(group, row)]

        if len(study.filled) > 1:
            if self.has_level and len(study.filled) <= 3 and not self.is_square:
                return self.level_table("wave")
            return self.by_group(sentence(self.what)[:-1], ["n", *names, change], of_group)
        if self.has_level and not (self.is_square and self.by_mean):
            return self.level_table("wave")
        (group,) = study.filled
        found = []
        margins = self.ends.sample.sums(View.MARGINS)[group]
        each = ratio(margins, margins.sum(axis=1, keepdims=True), np.nan).T
        for row, both in zip(study.rows("share_changes", group), each, strict=False):
            found.append(
                [
                    study.label(row["category"]),
                    *map(self.percent, both),
                    self.points.cell(row, signed=True),
                ]
            )
        return Summary(
            "The share of each answer, and its change in points", ["Answer", *names, change], found
        )

    def plots(self) -> dict[str, Plot]:
        """Return the level over the waves, and who went where."""
        found = self.trend()
        pair = self.study.shown(self.pair)
        if len(self.groups) <= 4 and self.pair.sample.mass.any():
            if len(self.scale) <= 12:
                flows = {"The flows": partial(alluvial.flows, pair, ordered=self.by_mean)}
                leads = self.is_square and len(self.groups) == 1 and len(self.scale) > 2
                found = flows | found if leads else found | flows
            found[f"Where each answer went, {self.span}"] = partial(charts.transitions_of, [pair])
        return found

    def methods(self) -> str:
        """Describe the estimate of change, and the comparisons."""
        what = "mean score" if self.by_mean else "proportion in each category"
        text = (
            f"Change was estimated as the difference in the {what} between the last wave and the "
            "first, allowing for the pairing of answers. The interval adds pseudo-counts where "
            "counts are small (Agresti and Min, 2005), and the test is exact if fewer than ten "
            "people changed."
        )
        if self.by_mean and len(self.study.filled) == 1 and has_models(self.pair):
            text += (
                " Marginal homogeneity was decomposed as by Miyamoto, Niibe and Tomizawa (2005)."
            )
        return text
