"""Which way the answers moved from the first wave to the last, in each group."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._analysis.comparables import compare
from ..._analysis.measures import measure
from ..._analysis.tests import homogeneity_test
from ..._data.source import TableSource
from ..._data.table import Table
from ..._inference.intervals import Auto
from ..._labels.labels import is_number
from ..._numerics.arrays import Floats
from ..._statistic import View
from ..study import DRAWS, Order, Study
from ..technical import add_contrasts
from ..words import Amount, Row, aside, p_is, percent, quoted
from .story import NO_PROOF, Story

_POINTS = "percentage points"


class Direction(Story):
    """Describes the change in the mean on a scale, and otherwise the clearest change in a share."""

    kind, treats = "change", "waves, in order"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.ends = study.pair(self.table.variables[0], self.table.variables[-1])
        self.scale, self.is_square = self.ends.scale, self.ends is self.table
        self.is_ordered = study.order is not Order.NONE and self.scale.is_ordered
        self.has_mean = self.is_ordered and len(self.scale) > 2
        self.by_mean = self.has_mean and study.order is Order.SURE
        self.scores = self.scale.scores(study.scores)
        self.shares: Floats = self.ends.sample.shares(View.CELLS)
        numbered = study.scores is not None or all(map(is_number, self.scale.keys))
        self.steps = "points" if numbered else "steps on the scale"
        self.subject = f" in {self.table.question}" * bool(self.table.question)
        lead = "change" if self.by_mean else "share_changes"
        self.leading = (lead, "change_comparison", "steps")

    @property
    def title(self) -> str:
        """The question, if it is known, and the waves."""
        return f"Change{self.subject} from {' to '.join(self.ends.variables)}"

    @property
    def basis(self) -> Table:
        """Everyone who answered the first wave and the last."""
        return self.ends

    def analyse_answer(self) -> None:
        """The frames of the answer, and of the groups' differences."""
        study, ends, level, scores = self.study, self.ends, self.study.level, self.study.scores
        method, between = (
            Auto(level),
            partial(compare, TableSource(ends), p_adjust="holm", confidence_level=level),
        )
        study.add("share_changes", partial(measure, ends, "margin_contrasts", method))
        if "margins" not in study.frames:
            add_contrasts(study, ends)
        if self.is_ordered:
            study.add("change", partial(measure, ends, "change", method, scores=scores))
        if self.has_mean and study.is_small(ends):
            study.add("trend_test", partial(homogeneity_test, ends, "trend", scores, DRAWS))
        if self.is_compared and self.is_ordered:
            study.add(
                "change_comparison", partial(between, "change", kind="mean_change", scores=scores)
            )
        if self.is_compared and not self.by_mean:
            name = "share_comparison" if self.is_ordered else "change_comparison"
            study.add(name, partial(between, "margin_contrasts"))

    def _clearest(self, group: int) -> int | None:
        """The category whose share changed most clearly. Of two, the second."""
        rows = self.study.rows("margins", group)
        known = [k for k, x in enumerate(rows) if not np.isnan(x["estimate"])]
        if len(known) == len(rows) == 2:
            return 1
        clarity = [
            (x["p_adjusted"] < self.study.alpha, round(abs(x["estimate"]), 12), x["estimate"])
            for x in rows
        ]
        return max(known, key=clarity.__getitem__, default=None)

    def headline(self, group: int) -> Amount | None:
        """The change in the mean, or in the second of two shares."""
        row = self.study.row("change", group, measure="mean_change") if self.by_mean else None
        if len(self.scale) == 2:
            row = self.study.row("share_changes", group, category=self.scale.labels[1])
        return None if row is None else Amount.of(row)

    def _mean_p(self, group: int) -> float:
        exact = self.study.p_value("trend_test", group)
        return (
            self.study.p_value("change", group, measure="mean_change") if np.isnan(exact) else exact
        )

    def p_value(self, group: int) -> float:
        """Return the p-value of the main finding in a group."""
        if self.by_mean:
            return self._mean_p(group)
        k = self._clearest(group)
        return np.nan if k is None else float(self.study.rows("margins", group)[k]["p_adjusted"])

    def _towards(self, sign: float) -> str:
        return quoted(self.scale.labels[int((sign * self.scores).argmax())])

    def _mean(self, group: int, p: float, kind: str) -> Iterator[str]:
        row = self.study.row("change", group, measure="mean_change")
        if row is None:
            return
        amount, kind = Amount.of(row), kind or "simulated" * ("trend_test" in self.study.frames)
        if p < self.study.alpha or (not self.table.is_sized and amount.value):
            way, verb = ("up", "rose") if amount.value > 0 else ("down", "fell")
            way += f", towards {self._towards(amount.value)}" * self.by_mean
            details = aside(amount.size.interval(self.study.level), p_is(p, kind))
            by = f"{amount.size.text()} {self.steps}{details}"
            yield f"answers{self.subject} moved {way}: the mean {verb} by {by}"
        else:
            verdict = "could not be tested" if np.isnan(p) else "shows no clear change"
            details = aside(amount.interval(self.study.level), p_is(p, kind))
            by = f"{amount.signed()} {self.steps}{details}"
            yield f"the mean{self.subject} {verdict}: in the sample it changed by {by}"

    def _share(self, group: int, p: float, kind: str) -> Iterator[str]:
        if (k := self._clearest(group)) is None:
            return
        study, is_two = self.study, len(self.scale) == 2
        row = study.rows("margins", group)[k]
        amount = Amount.of(study.rows("share_changes", group)[k], 100)
        tested = p_is(p, kind or ("exact" * study.is_small(self.ends) if is_two else "adjusted"))
        share = f"the share of {quoted(row['category'])}{self.subject}"
        ends = f"from {percent(row['share_1'])} to {percent(row['share_2'])}"
        if abs(amount.value) > 1e-9 and not p >= study.alpha:
            details = aside(amount.size.interval(study.level, 1), tested)
            verb = "rose" if amount.value > 0 else "fell"
            yield f"{share} {verb} {ends}, by {amount.size.text(1)} {_POINTS}{details}"
        else:
            details = aside(amount.interval(study.level, 1), tested)
            yield f"the data show no clear change in {share if is_two else 'any share'}{NO_PROOF}"
            moved = f"{'it' if is_two else share} went {ends}"
            yield f"in the sample {moved}, a change of {amount.signed(1)} {_POINTS}{details}"

    def finding(self, group: int, p: float, kind: str = "") -> list[str]:
        """The answer's clauses, at a p-value that may have been adjusted."""
        if np.trace(self.shares[group]) > 1 - 1e-12:
            return ["nobody changed their answer"]
        found = list((self._mean if self.by_mean else self._share)(group, p, kind))
        return found or ["the data leave the change open"]

    def _moved(self, group: int) -> Iterator[str]:
        shares, rise = self.shares[group], np.sign(self.scores - self.scores[:, None])
        up, down = shares[rise > 0].sum(), shares[rise < 0].sum()
        if up + down and not self.ends.sample.domains.weakly_identified[group]:
            same = f"{percent(np.trace(shares))} gave the same answer"
            yield (
                f"in all, {percent(up)} moved up, {percent(down)} moved down and {same}"
                if self.by_mean
                else f"in all, {percent(up + down)} changed and {same}"
            )

    def answer(self, group: int) -> Iterator[str]:
        """Which way and how much, and how many moved."""
        first, *rest = self.finding(group, self.p_value(group))
        yield f"from {' to '.join(self.ends.variables)}, {first}"
        yield from rest
        yield from self._moved(group)
        if self.has_mean and not self.by_mean and (p := self._mean_p(group)) < self.study.alpha:
            for text in self._mean(group, p, ""):
                yield f"if the categories are a scale in the order listed, {text}"

    def overview(self) -> str:
        """Say in how many groups the headline rose, and in how many it fell."""
        study = self.study
        clear = [g for g in study.filled if self.p_value(g) < study.alpha]
        signs = [x.value > 0 for g in clear if (x := self.headline(g)) is not None]
        total = f"of the {len(study.filled):,} groups, each tested on its own"
        if len(signs) < len(clear):
            return f"Some share changed clearly in {len(clear):,} {total}."
        what = "The mean" if self.by_mean else f"The share of {quoted(self.scale.labels[-1])}"
        if not signs:
            return f"{what} shows no clear change in any {total}."
        rose, fell = signs.count(True), signs.count(False)
        return f"{what} rose clearly in {rose:,} and fell clearly in {fell:,} {total}."

    def _mean_gap(self, row: Row, amount: Amount, high: str, low: str) -> str:
        return (
            f"the change in the mean was {amount.text()} {self.steps} higher for {high} than for "
            f"{low}"
        )

    def _share_gap(self, row: Row, amount: Amount, high: str, low: str) -> str:
        return (
            f"the change in the share of {quoted(row['category'])} was {amount.text()} {_POINTS} "
            f"higher for {high} than for {low}"
        )

    def differences(self) -> Iterator[str]:
        """Describe how the groups differ in the change of the mean, or of the shares."""
        if self.by_mean:
            yield from self.gap("change_comparison", self._mean_gap, "the mean's change")
            return
        name = "share_comparison" if self.is_ordered else "change_comparison"
        last = {"category": self.scale.labels[1]} if len(self.scale) == 2 else {}
        yield from self.gap(name, self._share_gap, "how the shares changed", 100, **last)
        rows = self.study.rows("change_comparison") if self.has_mean else []
        if any(x["p_adjusted"] < self.study.alpha for x in rows):
            first = next(self.gap("change_comparison", self._mean_gap, ""))
            yield f"if the categories are a scale in the order listed, {first}"
