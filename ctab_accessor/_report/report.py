"""The report that users hold."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from .._display import frame_text
from . import page
from .files import Target, write
from .workbook import workbook_bytes

if TYPE_CHECKING:
    from .contents import Contents


class Report:
    """The analyses that suit a table, as ``.ctab.report()`` returns them.

    Attributes
    ----------
    frames : dict of DataFrame
        The tidy results by name. ``report[name]`` gives one.
    sentences : list of str
        What they show, a paragraph each.
    notes : list of str
        Whatever was dropped, assumed or skipped.

    Examples
    --------
    >>> import ctab_accessor as ct
    >>> report = ct.datasets.load("vision").ctab.report()
    >>> report.sentences[0][:63]
    'From right_eye to left_eye, answers moved up, towards “worst”: '
    """

    __module__ = "ctab_accessor"

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self.frames, self.sentences, self.notes = (
            contents.frames,
            contents.sentences,
            contents.notes,
        )

    def _current(self) -> Contents:
        """With whatever the user has edited."""
        return replace(
            self._contents, frames=self.frames, sentences=self.sentences, notes=self.notes
        )

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self.frames:
            raise KeyError(f"This report has no frame {name!r}. It has {', '.join(self.frames)}.")
        return self.frames[name]

    def __repr__(self) -> str:
        contents, fill = self._current(), partial(textwrap.fill, width=88)

        def bullets(heading: str, notes: Sequence[str]) -> list[str]:
            lines = [fill(x, initial_indent="- ", subsequent_indent="  ") for x in notes]
            return ["\n".join([heading, *lines])] * bool(lines)

        blocks = [
            contents.title,
            *map(fill, self.sentences),
            *bullets("Notes", contents.plain_notes),
        ]
        tables = [
            f"{fill(f'{heading}. {meaning}')}\n{frame_text(frame, 16)}"
            for (heading, meaning), frame in contents.sections(contents.technical)
        ]
        blocks += ["Technical details\n-----------------"] * bool(tables) + tables
        blocks += bullets("Technical notes", contents.technical_notes)
        return "\n\n".join([*blocks, fill(f"Frames: {', '.join(self.frames)}")])

    def _repr_html_(self) -> str:
        return page.fragment(self._current(), figures=[], rows=20)

    def to_html(self, path: Target) -> None:
        """Write one self-contained page, with plots if matplotlib is installed.

        Parameters
        ----------
        path : str, path or open file
            The file. If the export fails, a file that is there stays as it was.
        """

        def content() -> bytes:
            text = page.document(self._current())
            return text.encode("utf-8", errors="backslashreplace")

        write(path, content, is_text=True)

    def to_excel(self, path: Target) -> None:
        """Write a workbook with the sentences and a sheet for each frame. It needs openpyxl.

        Parameters
        ----------
        path : str, path or open file
            The .xlsx file. If the export fails, a file that is there stays as it was.
        """
        lines = [self._contents.title, *self.sentences, *self.notes]
        write(path, lambda: workbook_bytes(lines, self.frames), is_text=False)
