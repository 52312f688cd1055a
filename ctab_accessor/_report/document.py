"""The model of a document, which knows nothing of statistics or of any file format."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Literal, NamedTuple, TypeAlias
from unicodedata import east_asian_width

Plot: TypeAlias = Callable[[Any], Any]
"""Takes `ax`, draws on it, and returns the axes."""

_WIDEST_LABEL = 34
"""A longer label is wrapped."""


def _width(text: str) -> int:
    """Return about how many digits would take the room of a text, in a proportional font."""
    broad = sum(x.isupper() or x in "mw%" for x in text)
    return len(text) + (broad + 1) // 2 + sum(east_asian_width(x) == "W" for x in text)


class Number(NamedTuple):
    """A number for a spreadsheet, unrounded."""

    value: float
    format: str
    """Its number format, such as "0.0%"."""
    name: str = ""
    """The head of its column, if it is not the first number of its cell."""


class Cell(NamedTuple):
    """A cell of figures. A label is a plain `str`."""

    text: str
    numbers: Sequence[Number] = ()
    """The figures in the text, of which a spreadsheet gives each a column."""
    mark: str = ""
    """What goes with the figures in small type, such as significance letters."""

    def __str__(self) -> str:
        return f"{self.text} {self.mark}".strip()


class Line(NamedTuple):
    """A row of a table. A subheading has one cell, which spans the table."""

    cells: Sequence[Cell | str]
    style: Literal["plain", "strong", "muted", "subheading"] = "plain"


@dataclass(frozen=True)
class Grid:
    """A table, as it is laid out."""

    caption: str
    header: Sequence[str]
    lines: Sequence[Line]
    spanners: Sequence[str] = ()
    """If some columns stand together under a heading, that of each column."""
    stub: int = 1
    """How many leading columns are repeated, if the table must be split to fit a page."""
    footnote: str = ""

    @classmethod
    def of(cls, caption: str, header: Sequence[str], rows: Sequence[Sequence[Cell | str]]) -> Grid:
        """Return a table of plain rows."""
        return cls(caption, header, [Line(row) for row in rows])

    def column(self, k: int) -> list[Cell | str]:
        """Return the cells of a column, without the subheadings."""
        return [line.cells[k] for line in self.lines if line.style != "subheading"]

    @property
    def is_numeric(self) -> list[bool]:
        """Whether each column holds figures, and so is aligned on the right."""
        return [any(isinstance(x, Cell) for x in self.column(k)) for k in range(len(self.header))]

    @property
    def spans(self) -> list[tuple[str, int]]:
        """Each spanner, with the number of columns under it."""
        return [(text, len(list(run))) for text, run in groupby(self.spanners)]

    @property
    def widths(self) -> list[int]:
        """How many characters each column needs, if its header and its long labels are wrapped."""

        def width(cell: Cell | str) -> int:
            return _width(cell.text) if isinstance(cell, Cell) else min(_width(cell), _WIDEST_LABEL)

        return [
            2 + max(map(width, [*name.split(), *self.column(k), "xxx"]))
            for k, name in enumerate(self.header)
        ]

    def _runs(self, room: int) -> Iterator[list[int]]:
        """Yield the columns that stay together: those of a spanner, if they fit."""
        widths = self.widths
        columns = range(self.stub, len(widths))
        for _, run in groupby(columns, self.spanners.__getitem__ if self.spanners else None):
            together = list(run)
            if sum(widths[k] for k in together) <= room:
                yield together
            else:
                yield from ([k] for k in together)

    def _with_columns(self, kept: Sequence[int]) -> Grid:
        lines = [
            line if line.style == "subheading" else Line([line.cells[k] for k in kept], line.style)
            for line in self.lines
        ]
        spanners = [self.spanners[k] for k in kept] if self.spanners else ()
        return replace(self, header=[self.header[k] for k in kept], lines=lines, spanners=spanners)

    def panels(self, page_width: int) -> list[Grid]:
        """Split the table into some that are at most so many characters wide."""
        widths = self.widths
        room = page_width - sum(widths[: self.stub])
        parts: list[list[int]] = [[]]
        for run in self._runs(room):
            if parts[-1] and sum(widths[k] for k in parts[-1] + run) > room:
                parts.append([])
            parts[-1] += run
        panels = [self._with_columns([*range(self.stub), *part]) for part in parts]
        continued = self.caption and f"{self.caption} (continued)"
        return [
            replace(
                panel,
                caption=continued if k else self.caption,
                footnote=self.footnote if k == len(panels) - 1 else "",
            )
            for k, panel in enumerate(panels)
        ]


class Heading(NamedTuple):
    """The heading of a section, or at level 2 of a subsection."""

    text: str
    level: int = 1


class Paragraph(NamedTuple):
    """Running text. The lead is the main finding."""

    text: str
    style: Literal["lead", "plain", "small"] = "plain"


class Bullets(NamedTuple):
    """A list of notes, in small type."""

    items: Sequence[str]


class Figure(NamedTuple):
    """A plot, which is drawn only by the writers that can show it."""

    caption: str
    plot: Plot


Block: TypeAlias = Heading | Paragraph | Bullets | Grid | Figure


class Document(NamedTuple):
    """A title, and blocks in reading order."""

    title: str
    body: Sequence[Block]
    appendix: Sequence[Block] = ()
    """The technical details, if they are wanted."""

    @property
    def blocks(self) -> list[Block]:
        """The body, and then any appendix under its heading."""
        heading = [Heading(APPENDIX)] if self.appendix else []
        return [*self.body, *heading, *self.appendix]

    def page_width(self, upright: int, sideways: int) -> int:
        """Return which of a page's two widths, in characters, suits the tables."""
        widths = [sum(x.widths) for x in self.blocks if isinstance(x, Grid)]
        return upright if max(widths, default=0) <= upright else sideways


APPENDIX = "Technical details"
