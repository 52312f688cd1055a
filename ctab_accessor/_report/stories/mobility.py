"""Origins and destinations: how many stay, which way the others go, and where that leads."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._analysis import shares
from ..._analysis.compare import compare
from ..._analysis.markov import markov_test
from ..._data.source import TableSource
from ..._errors import TableError
from ..._plot import charts
from ..document import Cell, Grid, Plot
from ..frames import Row
from ..study import DRAWS, Order, Study
from ..words import (
    aside,
    count,
    series,
)
from .story import MOST_ROWS, Story

_WITHOUT_ORDER = ("shorrocks", "eigenvalue", "immobility")


class MobilityStory(Story):
    """Describes immobility, its direction, and the long run."""

    treats = "origins and destinations"
    unit = "transitions"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        if not study.filled:
            raise TableError(
                "Nobody answered two waves in a row, so there are no transitions. Choose other "
                "waves with dims=."
            )
        self.is_pooled = len(self.table.variables) > 2
        self.square = replace(self.table, variables=self.table.variables[:2])
        add = study.frames.add
        on_scale = study.order is not Order.NONE
        indices = {"kind": None if on_scale else _WITHOUT_ORDER, "scores": study.scores}
        add("mobility", study.measure, self.table, "mobility", **indices)
        add("steady_state", study.measure, self.table, "steady_state")
        add("transitions", shares.transitions, study.source, study.level, pooled=True)
        ends = (
            replace(self.table, variables=("origin", "destination"))
            if self.is_pooled
            else self.table
        )
        add("shares", shares.shares, TableSource(ends), study.level)
        if on_scale:
            add("change", study.measure, self.square, "change", scores=study.scores)
        if self.is_pooled:
            add("markov_test", markov_test, study.source, None, DRAWS)
        if self.is_compared:
            add("compare", compare, study.source, "mobility", study.level, **indices)
            self.add_joint_test("share who stay", TableSource(self.square), "immobility")

    @property
    def title(self) -> str:
        """The title, which names the origin and the destination."""
        first, *_, last = map(self.study.name, self.table.variables)
        return f"Mobility{self.subject} from {first} to {last}"

    def _row(self, group: int, kind: str) -> Row | None:
        return self.study.row("mobility", group, measure=kind)

    def _answer(self, group: int) -> Iterator[str]:
        study = self.study
        stayed = self._row(group, "immobility")
        if stayed:
            step = " from one wave to the next" if self.is_pooled else ""
            yield (
                f"the destination{step} is the same as the origin for {self.percent.full(stayed)}"
            )
        up = self._row(group, "upward")
        down = self._row(group, "downward")
        net = study.row("change", group, measure="net_shift")
        if up and down and net:
            first, last = (study.quoted(self.scale.labels[k]) for k in (0, -1))
            listed = "in the order listed, " if study.order is Order.ASSUMED else ""
            yield (
                f"{listed}{self.percent(up['estimate'])} move towards {last}, and "
                f"{self.percent(down['estimate'])} towards {first}"
            )
            if self.table.is_sized:
                verdict = "is clear" if net["p_value"] < study.alpha else "is not clear"
                if np.isnan(net["p_value"]):
                    verdict = "could not be tested"
                yield f"the difference, {self.points.full(net, 'p_value')}, {verdict}"
        if row := self._row(group, "shorrocks"):
            yield (
                "on a scale where 0 is no movement and 1 is a destination that owes nothing to the "
                f"origin, mobility is {self.index.full(row, also='Shorrocks’ index')}"
            )

    def _stays(self, group: int) -> list[Row]:
        rows = self.study.rows("transitions", group)
        return [
            x
            for x in rows
            if x["from_category"] == x["to_category"] and not np.isnan(x["estimate"])
        ]

    def _origins(self, group: int) -> Iterator[str]:
        rows = sorted(
            (x for x in self._stays(group) if not x["n"] < 10),
            key=lambda x: round(x["estimate"], 12),
        )
        if len(rows) > 1 and rows[0]["estimate"] < rows[-1]["estimate"]:
            most, least = (
                f"{self.study.quoted(x['from_category'])}, at {self.percent(x['estimate'])}"
                for x in (rows[-1], rows[0])
            )
            yield f"staying is commonest from {most}, and rarest from {least}"

    def _long_run(self, group: int) -> Iterator[str]:
        study = self.study
        rows = self.study.rows("steady_state", group, measure="stationary")
        if not rows or np.isnan(rows[0]["estimate"]):
            return
        destinations = study.rows("shares", group)[-len(rows) :]
        later, now = max(
            zip(rows, destinations, strict=True),
            key=lambda both: round(abs(both[0]["estimate"] - both[1]["estimate"]), 12),
        )
        yield (
            f"if these chances held for ever, the share of {study.quoted(later['category'])} would "
            f"settle at {self.percent.full(later)}, from "
            f"{self.percent(now['estimate'])} of destinations"
        )
        faults = {
            "stationarity": "the chances differ between steps",
            "order": "the next move depends on the one before",
        }
        if failed := study.clear(study.rows("markov_test", group), "p_value"):
            reasons = [faults[x["test"]] + aside(study.p_is(x)) for x in failed]
            yield f"that is no forecast, since {series(reasons)}"
        elif not self.is_pooled:
            yield "one step cannot show whether they will"
        elif failed is None:
            yield "whether the chances stay the same could not be tested"
        else:
            yield "the tests of the chain give no clear sign against that"

    def findings(self) -> Iterator[Iterable[str]]:
        """Yield how the groups differ in mobility or, without groups, its size and direction."""
        if len(self.study.filled) == 1:
            (group,) = self.study.filled
            yield from (self._answer(group), self._origins(group), self._long_run(group))
            return
        staying = "the share whose destination is their origin"
        yield self.gap("compare", lambda _: staying, self.points, "staying", measure="immobility")
        yield [
            *self.gap(
                "compare",
                lambda _: "Shorrocks’ index of mobility",
                self.index,
                "Shorrocks’ index",
                measure="shorrocks",
            ),
            "both depend on how the sizes of the categories changed, as well as on how open "
            "they are",
        ]

    def summary(self) -> Grid:
        """Return each group's mobility, or each origin's destinations."""
        study = self.study
        if len(study.filled) > 1:

            def cells(g: int) -> list[Cell]:
                stayed = self._row(g, "immobility")
                index = self._row(g, "shorrocks")
                return [
                    count(self.table.sample.n[g]),
                    self.percent.cell(stayed),
                    self.index.cell(index),
                ]

            return self.by_group(f"Mobility ({self.ci})", ["n", "Stay", "Shorrocks’ index"], cells)
        moves = study.rows("transitions", study.filled[0])
        lines: list[list[Cell | str]] = []
        for row in self._stays(study.filled[0]):
            away = [
                x for x in moves if x["from_category"] == row["from_category"] != x["to_category"]
            ]
            top = max(away, key=lambda x: round(x["estimate"], 12))
            main = (
                f"{study.label(top['to_category'])} ({self.percent(top['estimate'])})"
                if top["estimate"]
                else "–"
            )
            lines.append(
                [study.label(row["from_category"]), count(row["n"]), self.percent.cell(row), main]
            )
        return Grid.of("Each origin", ["Origin", "n", f"Stay ({self.ci})", "Commonest move"], lines)

    def plots(self) -> dict[str, Plot]:
        """Return the destinations from each origin."""
        shown = self.study.shown(self.square)
        if self.is_pooled:
            shown = replace(shown, variables=("Origin", "Destination"))
        plot = partial(charts.transitions_of, [shown])
        return {"The destinations from each origin": plot} if len(self.groups) <= MOST_ROWS else {}

    def methods(self) -> str:
        """Describe the indices, and what was told of the chain."""
        quoted = self.study.frames.quoted
        parts = [
            "Mobility was measured by the proportion on the diagonal of the transition table, and "
            "by "
            "the index of Shorrocks (1978)."
        ]
        if self.is_pooled:
            parts.append("Consecutive steps were pooled, with the person as the sampling unit.")
        if quoted("steady_state"):
            parts.append(
                "The long run is the stationary distribution of the table as a first-order Markov "
                "chain."
            )
        if tested := list(dict.fromkeys(x["test"] for x in quoted("markov_test"))):
            parts.append(
                f"The chain was tested for its {series(tested)} (Anderson and Goodman, 1957)."
            )
        return " ".join(parts)
