"""A report's parts, in the order in which every form of it shows them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from .stories.story import Plot, Story
from .technical import SECTIONS, TECHNICAL, Section

_REPEATED = ["variables", "order", "pearson", "aic", "bic", "converged"]


@dataclass(frozen=True)
class Contents:
    """A report's text, notes, frames and plots."""

    title: str
    sentences: list[str]
    notes: list[str]
    """With the technical ones last."""
    technical_notes: Sequence[str]
    frames: dict[str, pd.DataFrame]
    leading: Sequence[str]
    technical: Sequence[str]
    details: Sequence[str]
    plots: Mapping[str, Plot]

    @classmethod
    def of(cls, story: Story) -> Contents:
        """Gather the contents of a story whose analyses have run."""
        study = story.study
        shown = [name for name in SECTIONS if name not in story.unsuited]
        details = [name for name in shown if name not in (*story.leading, *TECHNICAL)]
        cautions = [x for x in study.remarks(list(story.leading)) if "log_odds_ratio" not in x]
        notes = list(dict.fromkeys([*study.notes, *cautions]))
        technical = [x for x in study.remarks(shown) if x not in notes]
        frames = {name: study.frames[name] for name in SECTIONS if name in study.frames}
        parts = story.leading, [name for name in shown if name in TECHNICAL], details
        return cls(
            story.title,
            story.paragraphs(),
            notes + technical,
            technical,
            frames,
            *parts,
            story.plots(),
        )

    @property
    def plain_notes(self) -> list[str]:
        """The notes that bear on the sentences."""
        return [note for note in self.notes if note not in self.technical_notes]

    def sections(self, names: Sequence[str]) -> Iterator[tuple[Section, pd.DataFrame]]:
        """Some frames, without the columns that are empty or that a first reading can skip."""
        for name in names:
            if name in self.frames:
                frame = self.frames[name].drop(columns=_REPEATED, errors="ignore")
                if "simulated" in frame and not frame["simulated"].any():
                    frame = frame.drop(columns="simulated")
                last = [
                    x
                    for x in frame.columns[-2:]
                    if x in ("category", "variable") and "estimate" in frame
                ]
                for column in last:  # a label is read before its numbers
                    frame.insert(list(frame).index("estimate"), column, frame.pop(column))
                yield SECTIONS[name], frame.dropna(axis="columns", how="all")
