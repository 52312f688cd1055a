"""A report's parts, in the order in which every form of it shows them."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from .._diagnostics import Diagnostic, collected
from .sections import SECTIONS, Section
from .stories.story import Plot, Story, Summary
from .stories.trial import TrialStory
from .study import Frames

_REPEATED = ["variables", "order", "pearson", "aic", "bic", "converged"]
_COUNTS = ["count", "count_1", "count_2"]

_NEVER_A_HEADLINE = "log_odds_ratio"
"""A note on this measure alone belongs to the technical section."""


def for_reader(notes: Iterable[Diagnostic]) -> list[str]:
    """Return the distinct texts of some notes, without what concerns only the analyst."""
    return list(dict.fromkeys(x.for_reader for x in notes if x.for_reader))


def for_analyst(notes: Iterable[Diagnostic]) -> list[str]:
    """Return the distinct texts of some notes, with their advice."""
    return list(dict.fromkeys(x.message for x in notes))


def _methods(story: Story) -> str:
    """Return a Methods paragraph: the story's own sentences, and those that every report has."""
    table = story.table
    variance = table.as_given.sample.variance
    parts = [story.methods()]
    if table.observed is not None:
        parts.append(
            "Missing answers were replaced by their conditional means, from a regression of each "
            "wave on the earlier ones, assuming that they are missing at random. The jackknife "
            "allows for that (Wolbers and others, 2022)."
        )
    elif table.has_gaps and not table.why_unpaired:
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
    if story.has_design:
        parts.append(f"Standard errors are design-based (Lumley, 2010): {variance.description}.")
    elif table.observed is None:
        parts.append("Standard errors come from the delta method, for independent observations.")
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
    notes: list[Diagnostic]
    """Those that bear on the sentences, with any advice for the analyst."""
    plots: Mapping[str, Plot]
    frames: Frames
    unsuited: Sequence[str]
    groupings: Sequence[str]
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
        cautions = [x for x in study.frames.notes() if list(x.measures) != [_NEVER_A_HEADLINE]]
        notes = list(dict.fromkeys([*study.notes, *cautions]))
        return cls(
            story.title,
            sentences,
            summary,
            _methods(story),
            notes,
            plots,
            (story.of_available or story).study.frames,
            story.unsuited,
            story.groups.names,
            story.is_counted,
        )

    def all_frames(self) -> dict[str, pd.DataFrame]:
        """Compute every frame."""
        return {name: x for name in SECTIONS if (x := self.frames.get(name)) is not None}

    def technical_notes(self) -> list[Diagnostic]:
        """Return the other notes on the frames that have been computed."""
        return [x for x in self.frames.notes() if x not in self.notes]

    def _shown(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return a frame with its labels first, and without what a first reading can skip."""
        columns = [name for name in frame.columns if name not in self.groupings]
        skipped = _REPEATED if self.is_counted else _REPEATED + _COUNTS
        if "simulated" in columns and not frame["simulated"].any():
            skipped = [*skipped, "simulated"]
        shown = frame.drop(columns=[name for name in columns if name in skipped])
        for label in ("variable", "category"):
            if {"estimate", label} <= {*columns} and columns.index(label) > columns.index(
                "estimate"
            ):
                shown.insert(list(shown.columns).index("estimate"), label, shown.pop(label))
        return shown.dropna(axis="columns", how="all")

    def sections(
        self, frames: Mapping[str, pd.DataFrame]
    ) -> Iterator[tuple[Section, pd.DataFrame]]:
        """Yield the frames to show, each with its heading."""
        for name, frame in frames.items():
            if name not in self.unsuited:
                yield SECTIONS.get(name, Section(name, "")), self._shown(frame)
