"""Lay out a banner: a table for each question, with the total and the groups side by side."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from .._analysis.banner import (
    Grouping,
    QuestionBanner,
    banner_columns,
    checked_base,
    question_banner,
)
from .._analysis.questionnaire import by_question, on_each_question
from .._data.questions import Asked
from .._data.rows.frames import SurveyFrame
from .._diagnostics import Diagnostic, as_notes, collected, deduplicated, shared_first
from .._errors import TableError
from .._options import checked_level
from . import methods
from .contents import Contents
from .document import Cell, Grid, Line
from .frames import Frames
from .report import Report
from .words import Unit, count, series

_ARROWS = {"up": "▲", "down": "▼", "": ""}
_SMALL = "*"
_ONE_DECIMAL_FROM = 10_000
"""With a base this large, a difference of under one point can be clear."""


class _Question(NamedTuple):
    asked: Asked
    banner: QuestionBanner
    notes: list[Diagnostic]

    @property
    def caption(self) -> str:
        """What the reader calls the question: for a tick box, that of which it is an option."""
        if self.asked.option_of:
            return self.asked.option_of[0]
        naming = self.asked.data.naming
        return naming.titles.get(naming.question, naming.question) or str(self.asked.name)


def _base_lines(banner: QuestionBanner, wave: int, min_base: float) -> Iterator[Line]:
    bases = banner.bases
    sizes = [count(n) for n in bases["n"][wave]]
    flagged = [
        cell._replace(mark=_SMALL) if n < min_base else cell
        for cell, n in zip(sizes, bases["n"][wave], strict=True)
    ]
    yield Line(["Unweighted base", *flagged], "muted")
    if banner.total.as_given.sample.has_design:
        yield Line(["Effective base", *map(count, bases["n_effective"][wave])], "muted")


def _figures(banner: QuestionBanner, wave: int, row: int, level: float) -> list[Cell]:
    """Return the cells of one row, each with its letters and its arrow."""
    decimals = int(banner.total.sample.n.max() > _ONE_DECIMAL_FROM)
    unit = Unit(decimals, level, lambda _: None, 100, "%")
    if banner.scores is not None and row == len(banner.rows) - 1:
        decimals = max(0, 2 - math.floor(math.log10(np.ptp(banner.scores) / 2)))
        unit = Unit(decimals, level, lambda _: None)
    cells = (banner.cells[x][wave, row] for x in ("estimate", "higher_than", "change"))
    return [
        unit.figure(estimate, f"{_ARROWS[change]} {letters}".strip())
        for estimate, letters, change in zip(*cells, strict=True)
    ]


def _lines(questions: Sequence[_Question], min_base: float, level: float) -> Iterator[Line]:
    """Yield the lines of one question, or of all the options of a tick-box question."""
    first = questions[0].banner
    titles = questions[0].asked.data.naming.titles
    waves = first.total.variables
    for wave, name in enumerate(waves):
        if len(waves) > 1 or name not in (questions[0].asked.name, questions[0].caption):
            yield Line([titles.get(name, name)], "subheading")
        yield from _base_lines(first, wave, min_base)
        for asked, banner, _ in questions:
            if asked.option_of:
                ticked = banner.rows.index("Yes")
                yield Line([asked.option_of[1], *_figures(banner, wave, ticked, level)])
                continue
            for row, label in enumerate(banner.rows):
                cells: list[Cell | str] = [label, *_figures(banner, wave, row, level)]
                yield Line(cells, "plain" if row < len(banner.total.scale) else "strong")


def _tables(
    questions: Sequence[_Question], columns: Sequence[Grouping], min_base: float, level: float
) -> Iterator[Grid]:
    titles = questions[0].asked.data.naming.titles
    header = [
        f"{group} ({letter})" if letter else group
        for x in columns
        for group, letter in zip(x.groups, x.letters, strict=True)
    ]
    spanners = [titles.get(x.name, x.name) for x in columns[1:] for _ in x.groups]
    by_table = groupby(questions, lambda x: x.caption if x.asked.option_of else id(x))
    for parts in (list(run) for _, run in by_table):
        lines = list(_lines(parts, min_base, level))
        yield Grid(
            parts[0].caption, ["", *header], lines, ["", "", *spanners] if spanners else (), stub=2
        )


class _Features(NamedTuple):
    """What a banner has, and so must explain."""

    has_groups: bool
    has_waves: bool
    has_means: bool
    has_small_bases: bool

    def key(self, min_base: float, level: float) -> str:
        """Say how to read the tables."""
        parts = ["Percentages are of those in the column who answered."]
        if self.has_groups:
            parts.append(
                "Letters name the groups of the same grouping that a cell clearly exceeds."
            )
        if self.has_waves:
            parts.append("▲ and ▼ mark a clear rise or fall since the wave before.")
        if self.has_groups or self.has_waves:
            parts.append(f"Clear means significant at the {100 * (1 - level):.4g}% level.")
        if self.has_small_bases:
            parts.append(f"{_SMALL} marks a base under {min_base:g}, which is not tested.")
        return " ".join(parts)

    def tests(self) -> Iterator[str]:
        """Describe the tests for a paper."""
        if self.has_groups:
            yield (
                "Every two groups of a grouping were compared, by combining their intervals as by "
                "Zou and Donner (2008)."
            )
        if self.has_waves:
            means = " and each mean" if self.has_means else ""
            yield f"In each column, each share{means} was compared with that of the wave before."
        if self.has_groups or self.has_waves:
            yield "Tests are two-sided, with Holm's (1979) adjustment within a row and grouping."


def _methods(questions: Sequence[_Question], features: _Features) -> str:
    tables = [x.banner.total for x in questions]
    parts = list(dict.fromkeys(text for table in tables for text in methods.of_data(table)))
    if tables[0].as_given.sample.has_design:
        parts.append(
            "The effective base is the unweighted one over the mean design effect of the "
            "column's shares (Rao and Scott, 1981)."
        )
    return " ".join([*parts, *features.tests(), methods.of_software()])


def banner_report(
    frame: SurveyFrame,
    asked: Mapping[Hashable, Asked | TableError],
    groupings: Any,
    min_base: Any,
    confidence_level: float,
) -> Report:
    """Return the banner of some questions, whose respondents and groups are those of `frame`."""
    level = checked_level(confidence_level)
    least = checked_base(min_base)
    with collected() as of_columns:
        columns = banner_columns(frame, groupings)

    def run(question: Asked) -> _Question:
        with collected() as said:
            banner = question_banner(question.data, columns, least, level)
        return _Question(question, banner, as_notes(said))

    with deduplicated() as skipped:
        by_name = on_each_question(asked, run, "banner")
    questions = list(by_name.values())
    features = _Features(
        has_groups=any(len(x.groups) > 1 for x in columns),
        has_waves=any(len(x.banner.total.variables) > 1 for x in questions),
        has_means=any(x.banner.scores is not None for x in questions),
        has_small_bases=any((x.banner.bases["n"] < least).any() for x in questions),
    )
    frames = Frames()
    frames.add("banner", by_question, {k: x.banner.frame() for k, x in by_name.items()}, [])
    frames.add("bases", by_question, {k: x.banner.frame_of_bases() for k, x in by_name.items()}, [])
    tables = list(_tables(questions, columns, least, level))
    title = tables[0].caption if len(tables) == 1 else f"Answers to {len(tables):,} questions"
    if by := series([name for name, _ in tables[0].spans[1:]]):
        title += f", by {by}"
    return Report(
        Contents(
            title,
            [features.key(least, level)],
            tables,
            _methods(questions, features),
            [*skipped, *of_columns, *shared_first({k: x.notes for k, x in by_name.items()})],
            frames,
            unshown=frames.names,
        )
    )
