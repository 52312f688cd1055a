"""A report's parts, and their order in a document."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from .._analysis.trial_data import AVERAGE
from .._diagnostics import Diagnostic
from .._display import frame_cells
from .document import Block, Bullets, Cell, Document, Figure, Grid, Heading, Line, Paragraph, Plot
from .frames import Frames
from .sections import SECTIONS, Section

_REPEATED = ["variables", "order", "pearson", "aic", "bic", "converged"]
_COUNTS = ["count", "count_1", "count_2"]


def _notes(heading: Heading, notes: Iterable[Diagnostic], *, with_advice: bool) -> list[Block]:
    """Return a list of notes. Their advice, such as an argument to pass, is for the analyst."""
    texts = dict.fromkeys(x.message if with_advice else x.for_reader for x in notes)
    items = list(filter(None, texts))
    return [heading, Bullets(items)] if items else []


def _grid(frame: pd.DataFrame, most_rows: int) -> Grid:
    texts, more = frame_cells(frame, most_rows)
    kinds = [Cell if frame[name].dtype.kind in "iuf" else str for name in frame]
    lines = [
        Line([kind(text) for kind, text in zip(kinds, row, strict=True)])
        for row in texts.to_numpy().tolist()
    ]
    stub = next((k for k, kind in enumerate(kinds) if kind is Cell), 1)
    return Grid("", list(map(str, frame)), lines, stub=max(stub, 1), footnote=more)


@dataclass(frozen=True)
class Contents:
    """A report's text, tables, notes and plots, and the means to compute its frames."""

    title: str
    sentences: list[str]
    tables: Sequence[Grid]
    methods: str
    notes: list[Diagnostic]
    """Those that bear on the sentences and the tables."""
    frames: Frames
    plots: Mapping[str, Plot] = field(default_factory=dict)
    unshown: Sequence[str] = ()
    """The frames that the technical details leave out."""
    groupings: Sequence[str] = ()
    is_counted: bool = True
    """Whether counts are of people. If not they are rescaled weights, and are not shown."""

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
        if {"control", "variable"} <= {*columns} and frame["variable"].nunique() == 2:
            shown = shown[shown["variable"] != AVERAGE]  # of one visit
        for label in ("variable", "category"):
            if {"estimate", label} <= {*columns} and columns.index(label) > columns.index(
                "estimate"
            ):
                shown.insert(list(shown.columns).index("estimate"), label, shown.pop(label))
        return shown.dropna(axis="columns", how="all")

    def _figures(self) -> list[Block]:
        return [Figure(caption, plot) for caption, plot in self.plots.items()]

    def _appendix(self, frames: Mapping[str, pd.DataFrame], most_rows: int) -> Iterator[Block]:
        yield from self._figures()[1:]
        for name, frame in frames.items():
            if name not in self.unshown:
                heading, meaning = SECTIONS.get(name, Section(name, ""))
                yield Heading(heading, 2)
                yield Paragraph(meaning, "small")
                yield _grid(self._shown(frame), most_rows)

    def document(
        self,
        frames: Mapping[str, pd.DataFrame] | None = None,
        most_rows: int = 200,
        *,
        with_advice: bool = False,
        with_methods: bool = True,
    ) -> Document:
        """Put the finding first, then a picture and the tables. `frames` make an appendix."""
        first, *rest = self.sentences or [""]
        body: list[Block] = [Paragraph(first, "lead"), *self._figures()[:1]]
        body += [x for x in self.tables if x.lines]
        body += map(Paragraph, rest)
        body += _notes(Heading("Notes"), self.notes, with_advice=with_advice)
        if with_methods:
            body += [Heading("Methods"), Paragraph(self.methods, "small")]
        if frames is None:
            return Document(self.title, body)
        appendix = list(self._appendix(frames, most_rows))
        heading = Heading("Technical notes", 2)
        appendix += _notes(heading, self.technical_notes(), with_advice=with_advice)
        return Document(self.title, body, appendix)
