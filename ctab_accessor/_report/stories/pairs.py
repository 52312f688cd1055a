"""Named pairs of items, such as each question before and after: a line for each."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from ... import _tidy
from ..._analysis.pairwise import stacked_by
from ..._diagnostics import issue
from ..._errors import TableError
from ..._labels.labels import text_of
from ..._plot import forest
from ..study import Study
from ..words import Row, quoted, sentence, series
from .agreement import AgreementStory
from .change import ChangeStory
from .story import MOST_ROWS, NO_PROOF, Plot, Story, Summary, count

_HEADLINE = ["category", *_tidy.INTERVAL, "p_value", "n"]


def _stacked(parts: Mapping[Any, Study], name: str) -> pd.DataFrame:
    """Return one frame of all the pairs, with `pair` after the groups."""
    frames = {k: x for k, part in parts.items() if (x := part.frames.get(name)) is not None}
    for key, part in parts.items():
        for diagnostic in part.frames.diagnostics.get(name, ()):
            issue(diagnostic.about(text_of(key)))
    if not frames:
        raise TableError("No pair has it.")
    first = next(iter(frames.values()))
    groups = next(iter(parts.values())).group_columns(first)
    alike = {key: x for key, x in frames.items() if list(x) == list(first)}
    return stacked_by(alike, "pair", groups, adjusts=name == "change")


class PairsStory(Story):
    """Describes how many pairs of items changed, and the clearest. Its table has the others."""

    treats = "pairs of a question asked twice"

    def __init__(self, study: Study, parts: Mapping[Any, Study], *, of_raters: bool) -> None:
        super().__init__(study)
        self.changes = {} if of_raters else {k: ChangeStory(x) for k, x in parts.items()}
        self.raters = {k: AgreementStory(x) for k, x in parts.items()} if of_raters else {}
        self.stories: Mapping[Any, ChangeStory | AgreementStory] = self.raters or self.changes
        for name in (x for part in parts.values() for x in part.frames.names):
            study.frames.add(name, _stacked, parts, name)
        if self.changes and len(study.filled) == 1:
            study.frames.add("headlines", self._headlines, study.filled[0])

    def _headlines(self, group: int) -> pd.DataFrame:
        """Return each pair's main change, with its p-value adjusted across the pairs."""
        frames = {
            name: pd.DataFrame([story.headline(group) or {}]).reindex(columns=_HEADLINE)
            for name, story in self.changes.items()
        }
        return stacked_by(frames, "pair", [], adjusts=True)

    @property
    def title(self) -> str:
        """The title, which names the pairs unless their names are lists themselves."""
        names = list(self.stories)
        is_listed = any("," in self.study.name(x) for x in names) and len(names) > 1
        pairs = f"{len(names)} pairs of items" if is_listed else self.names(names)
        return f"{'Agreement' if self.raters else 'Change'} in {pairs}"

    def _clearest(self, group: int) -> Iterator[str]:
        names = list(self.stories)
        rows = [x.headline(group) or {} for x in self.stories.values()]
        shown = [quoted(self.study.name(x)) for x in names]
        if self.raters:
            k = int(np.argmin([np.nan_to_num(x.get("estimate", np.inf), nan=np.inf) for x in rows]))
            first, *rest = list(self.raters[names[k]].answer(group))[:3]
            lowest = "where agreement is lowest, " if len(names) > 1 else ""
            yield from (f"on {shown[k]}, {lowest}{first}", *rest)
            return
        p = np.array([x["p_adjusted"] for x in self.study.rows("headlines")])
        ranked = np.argsort(p, kind="stable").tolist()
        if clear := [shown[k] for k in ranked if p[k] < self.study.alpha]:
            yield f"answers changed clearly in {len(clear)} of the {len(p)} pairs: {series(clear)}"
        elif not np.isnan(p).all():
            yield f"the data show no clear change in any of the {len(p)} pairs{NO_PROOF}"
        first, *rest = self.changes[names[ranked[0]]].finding(
            group, p[ranked[0]] if len(p) > 1 else None
        )
        yield from (f"on {shown[ranked[0]]}, {first}", *rest)

    def findings(self) -> Iterator[Iterable[str]]:
        """Yield the clearest pair or, with groups, how they differ on each pair."""
        if len(self.study.filled) == 1:
            yield self._clearest(self.study.filled[0])
            return
        for name, story in list(self.stories.items())[:MOST_ROWS]:
            clauses = [x for paragraph in islice(story.findings(), 1) for x in paragraph][:1]
            clauses += islice(story.change_gaps(), 1) if isinstance(story, ChangeStory) else []
            yield [f"on {quoted(self.study.name(name))}, {x}" for x in clauses[:1]] + clauses[1:]

    def _lines(self) -> list[tuple[str, ChangeStory | AgreementStory, Row]]:
        return [
            (": ".join(filter(None, [self.study.name(name), story.group_label(g)])), story, row)
            for name, story in self.stories.items()
            for g in story.study.filled
            if (row := story.headline(g)) is not None
        ]

    def summary(self) -> Summary:
        """Return a row for each pair and group."""
        if self.raters:
            rows = [[name, count(x["n"]), self.index.cell(x)] for name, _, x in self._lines()]
            return Summary("Agreement beyond chance", ["Pair", "n", f"Kappa ({self.ci})"], rows)
        rows = [
            [
                name,
                count(x["n"]),
                "Mean" if story.by_mean else f"% {self.study.label(x['category'])}",
                story.step.cell(x, signed=True),
            ]
            for name, story, x in self._lines()
            if isinstance(story, ChangeStory)
        ]
        return Summary(
            "Each pair, tested on its own", ["Pair", "n", "Of", f"Change ({self.ci})"], rows
        )

    def about(self) -> str:
        """Say what was analysed."""
        taken = "raters" if self.raters else "an earlier and a later wave"
        clauses = [
            f"each of the {len(self.stories)} pairs rests on everyone who answered both its items, "
            f"taken as {taken}"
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
        frame = pd.DataFrame([x for *_, x in lines], columns=["estimate", "conf_low", "conf_high"])
        what = "Kappa" if self.raters else "Change in the mean, or in a share"
        return {"Each pair": partial(forest.draw, frame, [x[0] for x in lines], across=what)}

    def methods(self) -> str:
        """Describe the analysis of a pair."""
        return next(iter(self.stories.values())).main_methods()
