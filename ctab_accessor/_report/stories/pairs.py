"""Named pairs of raters, such as two coders on each question: a line for each."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._plot import forest
from ..document import Cell, Grid, Plot
from ..frames import Quote, Row
from ..study import Study
from ..words import (
    count,
    quoted,
    sentence,
)
from .agreement import AgreementStory
from .story import MOST_ROWS, Story


class RaterPairsStory(Story):
    """Describes the pair that agrees least. Its table has the others."""

    treats = "pairs of raters"

    def __init__(self, study: Study, parts: Mapping[Any, Study]) -> None:
        super().__init__(study)
        self.stories = {name: AgreementStory(part) for name, part in parts.items()}

    @property
    def title(self) -> str:
        """The title, which names the pairs unless their names are lists themselves."""
        names = list(self.stories)
        is_listed = any("," in self.study.name(x) for x in names) and len(names) > 1
        return f"Agreement in {f'{len(names)} pairs of items' if is_listed else self.names(names)}"

    def quotes(self) -> list[Quote]:
        """Return the rows that were shown, of every pair."""
        return [*super().quotes(), *(x for story in self.stories.values() for x in story.quotes())]

    def _lowest(self, group: int) -> Iterator[str]:
        def kappa(name: Any) -> float:
            row = self.stories[name].headline(group)
            return np.inf if row is None else round(row["estimate"], 12)

        name = min(self.stories, key=kappa)
        first, *rest = list(self.stories[name].answer(group))[:3]
        lowest = "where agreement is lowest, " if len(self.stories) > 1 else ""
        yield from (f"on {quoted(self.study.name(name))}, {lowest}{first}", *rest)

    def findings(self) -> Iterator[Iterable[str]]:
        """Yield the lowest pair or, with groups, how they differ on each pair."""
        if len(self.study.filled) == 1:
            yield self._lowest(self.study.filled[0])
            return
        for name, story in list(self.stories.items())[:MOST_ROWS]:
            clauses = list(next(story.findings(), ()))[:1]
            yield [f"on {quoted(self.study.name(name))}, {x}" for x in clauses]

    def _lines(self) -> list[tuple[str, Row]]:
        return [
            (": ".join(filter(None, [self.study.name(name), story.group_label(g)])), row)
            for name, story in self.stories.items()
            for g in story.study.filled
            if (row := story.headline(g)) is not None
        ]

    def summary(self) -> Grid:
        """Return a row for each pair and group."""
        rows: list[list[Cell | str]] = [
            [name, count(x["n"]), self.index.cell(x)] for name, x in self._lines()
        ]
        return Grid.of("Agreement beyond chance", ["Pair", "n", f"Kappa ({self.ci})"], rows)

    def about(self) -> str:
        """Say what was analysed."""
        clauses = [
            f"each of the {len(self.stories)} pairs rests on everyone who answered both its items, "
            "taken as raters"
        ]
        if self.table.sample.has_design:
            clauses.append("the intervals allow for the survey's design")
        if self.groups.axes:
            clauses.append("each comparison of groups is tested on its own, and shows no cause")
        return " ".join(map(sentence, clauses))

    def plots(self) -> dict[str, Plot]:
        """Return a line for each pair and group."""
        if not 0 < len(lines := self._lines()) <= forest.MOST_LINES:
            return {}
        frame = pd.DataFrame([x for _, x in lines], columns=["estimate", "conf_low", "conf_high"])
        return {"Each pair": partial(forest.draw, frame, [x for x, _ in lines], across="Kappa")}

    def methods(self) -> str:
        """Describe the analysis of a pair."""
        return next(iter(self.stories.values())).methods()
