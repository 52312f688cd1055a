"""Named pairs of items, such as each question before and after: a short story for each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ... import _tidy
from ..._analysis import shares as distributions
from ..._data.source import TableSource
from ..._inference.adjusted import Wilson
from ..._labels.labels import text_of
from ..._numerics.multiplicity import ADJUSTMENTS, adjust
from ..._plot import forest
from ..study import Study
from ..words import quoted, sentence, series
from .agreement import AgreementStory
from .change import ChangeStory
from .story import MOST_TOLD_GROUPS, NO_PROOF, Plot, Story

_MOST_TOLD = 12


def _stacked(frames: Mapping[Any, pd.DataFrame], groups: Sequence[str]) -> pd.DataFrame:
    """The pairs' frames as one, with `pair` after the groups."""
    first = next(iter(frames.values()))
    place = sum(name in first for name in groups)
    parts = [x.copy() for x in frames.values() if list(x) == list(first)]
    for part, name in zip(
        parts, (k for k, x in frames.items() if list(x) == list(first)), strict=True
    ):
        part.insert(place, "pair", pd.Series([name] * len(part)))
    return _tidy.stacked(parts)


class PairsStory(Story):
    """Describes how many pairs of items changed, and then each pair, the clearest first."""

    kind, treats = "change", "pairs of a question asked twice"

    def __init__(self, study: Study, parts: Mapping[Any, Study], *, of_raters: bool) -> None:
        super().__init__(study)
        self.parts = parts
        self.changes = {} if of_raters else {k: ChangeStory(x) for k, x in parts.items()}
        self.raters = {k: AgreementStory(x) for k, x in parts.items()} if of_raters else {}
        self.stories: Mapping[Any, Story] = self.raters or self.changes
        self.leading = tuple(dict.fromkeys(x for s in self.stories.values() for x in s.leading[:2]))

    @property
    def title(self) -> str:
        """The title, which names the pairs."""
        return (
            f"{'Agreement' if self.raters else 'Change'} in "
            f"{series(list(map(text_of, self.parts)), 4)}"
        )

    def analyse(self) -> None:
        """Each pair's frames, joined. Tests of change are adjusted across the pairs."""
        for change in self.changes.values():
            change.analyse_answer()
            shares = partial(
                distributions.transitions, TableSource(change.table), Wilson(self.study.level)
            )
            change.study.add("transitions", shares)
        for story in self.raters.values():
            story.analyse()
        for name in dict.fromkeys(key for part in self.parts.values() for key in part.diagnostics):
            own = {k: part.frames[name] for k, part in self.parts.items() if name in part.frames}
            self.study.diagnostics[name] = [
                replace(x, finding=f"{text_of(k)}: {x.finding}")
                for k, part in self.parts.items()
                for x in part.diagnostics.get(name, ())
            ]
            if own:
                self.study.frames[name] = _stacked(own, self.groups.names)
        if (frame := self.study.frames.get("change")) is not None:
            tests = frame.groupby([*self.groups.names, "measure"], observed=True, dropna=False)[
                "p_value"
            ]
            frame["p_adjusted"] = tests.transform(
                lambda p: adjust(p.to_numpy(), ADJUSTMENTS["holm"])
            )

    def _each(self, group: int) -> Iterator[list[str]]:
        """The clauses on all the pairs, and then those on each."""
        if self.raters:
            for name, story in list(self.raters.items())[:_MOST_TOLD]:
                first, *rest = list(story.answer(group))[:3]
                yield [f"on {quoted(name)}, {first}", *rest]
            return
        names, stories, alpha = list(self.changes), list(self.changes.values()), self.study.alpha
        p = adjust(np.array([story.p_value(group) for story in stories]), ADJUSTMENTS["holm"])
        ranked = np.argsort(p, kind="stable").tolist()
        clear = [quoted(names[k]) for k in ranked if p[k] < alpha]
        if clear:
            yield [
                f"answers changed clearly in {len(clear)} of the {len(p)} pairs: {series(clear)}"
            ]
        elif not np.isnan(p).all():
            yield [f"the data show no clear change in any of the {len(p)} pairs{NO_PROOF}"]
        for k in ranked[:_MOST_TOLD]:
            first, *rest = stories[k].finding(group, p[k], "adjusted" * (len(p) > 1))
            yield [f"on {quoted(names[k])}, {first}", *rest]

    def answer(self, group: int) -> Iterator[str]:
        """How many changed, and the clearest."""
        return (clause for clauses in list(self._each(group))[:2] for clause in clauses)

    def paragraphs(self) -> list[str]:
        """The answer, a paragraph for each other pair, and one on the groups."""
        found = []
        for group in self.study.filled[:MOST_TOLD_GROUPS]:
            found.append(self.told(self.answer(group), group))
            found += [self.told(iter(clauses), group) for clauses in list(self._each(group))[2:]]
        gaps = [
            sentence(f"on {quoted(name)}, {text}")
            for name, story in list(self.stories.items())[:_MOST_TOLD]
            for text in list(story.differences())[:1]
        ]
        return [*found, *filter(None, [" ".join(gaps)]), self.about()]

    def about(self) -> str:
        """What was analysed."""
        text = f"Each of the {len(self.parts)} pairs rests on everyone who answered both its items"
        text += ", taken as raters" if self.raters else ", taken as an earlier and a later wave"
        text += ". The intervals allow for the survey's design" * self.table.sample.has_design
        text += ". Each comparison of groups is tested on its own" * bool(self.groups.axes)
        cut = len(self.parts) > _MOST_TOLD or len(self.study.filled) > MOST_TOLD_GROUPS
        return text + ". The tables hold the pairs and groups that are not told of here" * cut + "."

    def plots(self) -> dict[str, Plot]:
        """A line for each pair and group."""
        lines = [
            (", ".join([text_of(name), *story.groups.texts(np.array([g]))]), x)
            for name, story in self.stories.items()
            for g in story.study.filled
            if (x := story.headline(g)) is not None
        ]
        if not lines or len(lines) > forest.MOST_LINES:
            return {}
        labels, amounts = zip(*lines, strict=True)
        frame = pd.DataFrame(amounts, columns=["estimate", "conf_low", "conf_high"])
        what = "Kappa" if self.raters else "Change in the mean, or in the second of two shares"
        return {"Each pair": partial(forest.draw, frame, labels, across=what)}
