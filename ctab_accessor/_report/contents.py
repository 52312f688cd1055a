"""A report's parts, in the order in which every form of it shows them."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from .._diagnostics import collected
from .sections import SECTIONS, Section
from .stories.story import Plot, Story, Summary
from .stories.trial import TrialStory
from .study import Frames
from .words import without_advice

_REPEATED = ["variables", "order", "pearson", "aic", "bic", "converged"]
_COUNTS = ["count", "count_1", "count_2"]


def _methods(story: Story) -> str:
    """Return a Methods paragraph: the story's own sentences, and those that every report has."""
    table = story.table
    variance = story.table.sample.variance
    parts = [story.methods()]
    if table.has_gaps:
        parts.append(
            "Every available answer was used, assuming that the others are missing completely at "
            "random."
        )
    if variance.is_estimated:
        parts.append(
            "The joint table was estimated by maximum likelihood, assuming that answers are "
            "missing "
            "at random (Little and Rubin, 2019)."
        )
    parts.append(
        f"Standard errors are design-based (Lumley, 2010): {variance.description}."
        if table.sample.has_design
        else "Standard errors come from the delta method, for independent observations."
    )
    if story.is_compared and not isinstance(story, TrialStory):
        parts.append(
            "Differences between groups combine their intervals as by Zou and Donner (2008)."
        )
    parts.append(
        f"Tests are two-sided, with {100 * story.study.level:g}% confidence intervals (CI), and "
        "adjusted p-values follow Holm (1979). The analysis used ctab-accessor "
        f"{sys.modules['ctab_accessor'].__version__}."
    )
    return " ".join(parts)


@dataclass(frozen=True)
class Contents:
    """A report's text, notes and plots, and the means to compute its frames."""

    title: str
    sentences: list[str]
    summary: Summary
    methods: str
    notes: list[str]
    """Those that bear on the sentences, with any advice for the analyst."""
    plots: Mapping[str, Plot]
    frames: Frames
    unsuited: Sequence[str]
    is_counted: bool
    """Whether counts are of people. If not they are rescaled weights, and are not shown."""

    @classmethod
    def of(cls, story: Story) -> Contents:
        """Write the text, which computes the frames that it needs and no others."""
        with collected():
            sentences = story.paragraphs()
            summary = story.summary()
            plots = story.plots()
        study = story.study
        sample = story.table.sample
        cautions = [x for x in study.frames.notes() if "log_odds_ratio" not in x]
        notes = list(dict.fromkeys([*study.notes, *cautions]))
        is_counted = not (sample.has_design or sample.variance.is_estimated)
        return cls(
            story.title,
            sentences,
            summary,
            _methods(story),
            notes,
            plots,
            study.frames,
            story.unsuited,
            is_counted,
        )

    def all_frames(self) -> dict[str, pd.DataFrame]:
        """Compute every frame."""
        return {name: x for name in SECTIONS if (x := self.frames.get(name)) is not None}

    @property
    def reader_notes(self) -> list[str]:
        """The notes without their advice."""
        return list(dict.fromkeys(filter(None, map(without_advice, self.notes))))

    def technical_notes(self, known: Sequence[str]) -> list[str]:
        """Return the notes on the frames that have been computed, other than those `known`."""
        return [x for x in self.frames.notes() if x not in known]

    def sections(
        self, frames: Mapping[str, pd.DataFrame]
    ) -> Iterator[tuple[Section, pd.DataFrame]]:
        """Yield the frames to show, without the columns that a first reading can skip."""
        for name, whole in frames.items():
            if name in self.unsuited:
                continue
            frame = whole.drop(columns=_REPEATED + _COUNTS * (not self.is_counted), errors="ignore")
            if "simulated" in frame and not frame["simulated"].any():
                frame = frame.drop(columns="simulated")
            for column in ("variable", "category") if "estimate" in frame else ():
                if (
                    column in frame.columns[list(frame).index("estimate") :]
                ):  # a label is read first
                    frame.insert(list(frame).index("estimate"), column, frame.pop(column))
            yield SECTIONS.get(name, Section(name, "")), frame.dropna(axis="columns", how="all")
