"""A table of those who moved, without those who stayed: who gained, and by which routes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._analysis.measures import measure
from ..._options import interval_method
from ..._plot import charts
from ..study import Study
from ..technical import add_decomposition
from ..words import Amount, aside, p_is, percent, quoted
from .change import ChangeStory
from .story import MOST_PLOTTED_GROUPS, NO_PROOF, Plot


class MoversStory(ChangeStory):
    """Describes arrivals and departures, since proportions of movers are not the population's."""

    treats, unit = "the origins and destinations of movers alone", "moves"
    unsuited = (
        "asymmetry",
        "agreement",
        "marginal_change",
        "comparison",
        "decomposition",
        "shares",
    )

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.on_scale, self.by_mean = self.by_mean, False
        self.leading = ("margins", "change_comparison")

    @property
    def title(self) -> str:
        """The title, which names the two variables."""
        return f"Moves from {' to '.join(self.table.variables)}"

    def analyse(self) -> None:
        """Also add a measure and a decomposition that need no diagonal."""
        method = interval_method("jackknife", self.study.level)
        super().analyse()
        self.study.add("imbalance", partial(measure, self.table, "power_symmetry", method))
        if "reasons" not in self.study.frames:
            add_decomposition(self.study, "reasons", self.table, ordered=False)

    def _net(self, group: int, k: int) -> str:
        study, n = self.study, self.table.sample.n[group]
        row, label = study.rows("margins", group)[k], quoted(self.scale.labels[k])
        word = "gain" if row["estimate"] > 0 else "loss"
        if np.isnan(n):
            return (
                f"{label} took {percent(row['share_2'])} of arrivals and {percent(row['share_1'])} "
                "of departures"
            )
        net = Amount.of(study.rows("share_changes", group)[k], n).size
        return (
            f"{label} had the largest net {word}, {net.value:,.0f}: {n * row['share_2']:,.0f} "
            f"arrived and {n * row['share_1']:,.0f} left"
            + aside(net.interval(study.level), p_is(row["p_adjusted"], "adjusted"))
        )

    def answer(self, group: int) -> Iterator[str]:
        """The direction on a scale, and the largest gain and loss."""
        study, rows = self.study, self.study.rows("margins", group)
        if self.on_scale and (row := study.row("change", group, measure="net_shift")):
            up = Amount(*((1 + x) * 50 for x in Amount.of(row)))
            yield (
                f"of those who moved, {up.text()}% went up, towards "
                f"{quoted(self.scale.labels[-1])}, and the rest "
                f"down{aside(up.interval(study.level, unit='%'))}"
            )
        net = np.array([x["estimate"] for x in rows])
        if self.table.is_sized and not any(x["p_adjusted"] < study.alpha for x in rows):
            yield f"the data show no clear net gain or loss in any category{NO_PROOF}"
        elif len(net) and np.ptp(net) > 0:
            yield f"among those who moved, {self._net(group, int(net.argmax()))}"
            yield self._net(group, int(net.argmin()))

    def where(self, group: int) -> Iterator[str]:
        """The most one-sided route."""
        return self.imbalance(group)

    def plots(self) -> dict[str, Plot]:
        """Destinations, and each route against its reverse."""
        if len(self.groups) > MOST_PLOTTED_GROUPS:
            return {}
        return {
            "Where those who left each category went": partial(charts.transitions_of, [self.table]),
            "Each move against its reverse": partial(charts.asymmetry, self.table),
        }
