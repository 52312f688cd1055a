"""Waves in order: after the direction of the change, where it happened and why."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..._analysis import shares as distributions
from ..._analysis.contrasts import margin_contrasts
from ..._analysis.measures import measure
from ..._analysis.pairwise import pairwise
from ..._analysis.tests import symmetry_test
from ..._data.pairs import steps_of
from ..._data.table import Table
from ..._inference.adjusted import Wilson
from ..._inference.intervals import Auto
from ..._plot import alluvial, charts, forest
from ..._plot import distributions as share_plots
from ..technical import add_decomposition
from ..words import quoted, series
from .direction import Direction
from .story import MOST_PLOTTED_GROUPS, Plot, shares_moved


class ChangeStory(Direction):
    """Describes change over two or more waves: its direction, its steps, and its pattern."""

    def _step(self, table: Table) -> pd.DataFrame:
        method = Auto(self.study.level)
        if self.by_mean:
            return measure(table, "change", method, kind="mean_change", scores=self.study.scores)
        return margin_contrasts(table, "holm", self.study.level, exact=self.study.is_small(table))

    def analyse(self) -> None:
        """Add the frames of the overall change, of each step, and of the decomposition."""
        study = self.study
        self.analyse_answer()
        study.add(
            "transitions", partial(distributions.transitions, study.source, Wilson(study.level))
        )
        if (used := self.ends.sample.n.sum()) > self.table.sample.n.sum():
            study.notes.append(
                f"The change from the first wave to the last uses all {used:,.0f} who answered "
                "both, and each step all who answered it. The plots of every wave and the "
                "technical measures use those with no missing answer."
            )
        if not self.is_square:
            study.add("steps", partial(pairwise, study.source, self._step, "consecutive", "holm"))
            test = partial(symmetry_test, self.ends)
            study.add("symmetry_test", partial(test, None), partial(test, "exact"), self.ends)
        if not self.is_square or self.has_mean != self.by_mean:
            add_decomposition(study, "reasons", self.ends, ordered=self.by_mean)

    def _steps(self, group: int) -> Iterator[str]:
        rows, k = self.study.rows("steps", group), self._clearest(group)
        if not self.by_mean and k is not None:
            rows = [x for x in rows if x["category"] == self.scale.labels[k]]
        if not (rows := [x for x in rows if not np.isnan(x["p_adjusted"])]):
            return
        waves = {f"{x}, {y}": f"{x} to {y}" for _, x, y in steps_of(self.table.variables)}
        clear = [x for x in rows if x["p_adjusted"] < self.study.alpha]
        moves = [
            f"{verb} clearly from {series(spans, 4)}"
            for verb, sign in (("rose", 1), ("fell", -1))
            if (spans := [waves[x["pair"]] for x in clear if sign * x["estimate"] > 0])
        ]
        what = "the mean" if self.by_mean else f"the share of {quoted(rows[0]['category'])}"
        if len(clear) == len(rows) and len(moves) == 1:
            yield f"{what} {moves[0].split()[0]} clearly at every step"
        elif moves:
            yield f"step by step, {what} {', and '.join(moves)}"
        else:
            yield f"no single step shows a clear change in {what}"

    def where(self, group: int) -> Iterator[str]:
        """The steps, the categories that gained and lost, and the clearest imbalance."""
        yield from self._steps(group)
        told = None if self.by_mean else self._clearest(group)
        rows = [x for k, x in enumerate(self.study.rows("margins", group)) if k != told]
        clear = sorted(
            (x for x in rows if x["p_adjusted"] < self.study.alpha), key=lambda x: -x["estimate"]
        )
        extremes = [x for x in clear[:1] if x["estimate"] > 0] + [
            x for x in clear[-1:] if x["estimate"] < 0
        ]
        if extremes and len(self.scale) > 2:
            yield f"{'overall, ' * (not self.is_square)}the share of {shares_moved(extremes)}"
        yield from self.imbalance(group)

    def _spread(self, group: int) -> str:
        margins = np.array([self.shares[group].sum(axis=1), self.shares[group].sum(axis=0)])
        before, after = margins @ self.scores**2 - (margins @ self.scores) ** 2
        if max(before, after) < 1.15 * min(before, after):
            return "the distribution changed its shape"
        return f"answers became {'more spread out' if after > before else 'more concentrated'}"

    def why(self, group: int) -> Iterator[str]:
        """Whether it is a shift, a change of shape, or traffic that cancels."""
        name = (
            "reasons" if "reasons" in self.study.frames or not self.is_square else "decomposition"
        )
        fails = partial(self.is_rejected, name, group)
        if fails("MH") is False and self.study.p_value("symmetry_test", group) < self.study.alpha:
            if not self.p_value(group) < self.study.alpha:
                yield "some moves outnumber their reverse, though they nearly cancel in the shares"
        elif fails("MH") and not self.by_mean and fails("QS") is not None:
            yield (
                "particular routes are one-sided, beyond what the categories' gains and losses "
                "explain"
                if fails("QS")
                else "the moves are consistent with some categories simply gaining appeal"
            )
        elif fails("MH") and fails("ML") is False:
            yield "the pattern is consistent with a simple shift along the whole scale"
        elif fails("MH") and fails("CML") is False:
            yield "the pattern is consistent with a simple shift among those who moved"
        elif fails("MH") and fails("ML"):
            yield f"a simple shift does not explain the pattern: {self._spread(group)}"

    def plots(self) -> dict[str, Plot]:
        """The shares, who went where, and the change in each group."""
        table, study, found = self.table, self.study, dict[str, Plot]()
        if len(self.groups) <= MOST_PLOTTED_GROUPS:
            if len(table.variables) > 2:
                found["The shares, wave by wave"] = partial(
                    share_plots.trend, table, level=study.level, ordered=self.by_mean
                )
            if len(self.scale) <= 12 and len(table.variables) <= 8:
                found["The flows"] = partial(alluvial.flows, table, ordered=self.by_mean)
            found[f"Where each answer went, {' to '.join(self.ends.variables)}"] = partial(
                charts.transitions_of, [self.ends]
            )
            if self.is_square and len(self.scale) > 2:
                found["Each move against its reverse"] = partial(charts.asymmetry, table)
        if self.by_mean and len(self.groups) > 1:
            found["The change in the mean, by group"] = partial(
                forest.measure,
                self.ends,
                name="change",
                kind="mean_change",
                scores=study.scores,
                confidence_level=study.level,
            )
        return found
