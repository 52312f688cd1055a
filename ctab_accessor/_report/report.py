"""The report that users hold."""

from __future__ import annotations

import textwrap

import pandas as pd

from .._display import frame_text
from .._intake.table import Table
from . import page
from .files import Target, write
from .workbook import workbook_bytes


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
    >>> report = ct.datasets.load("gss_spending").ctab.report(by="year")
    >>> list(report.frames)
    ['shares', 'asymmetry', 'marginal_change', 'homogeneity_test', 'decomposition', 'comparison']
    """

    __module__ = "ctab_accessor"

    def __init__(
        self, table: Table, frames: dict[str, pd.DataFrame], sentences: list[str], notes: list[str]
    ) -> None:
        self._table = table
        self.frames, self.sentences, self.notes = frames, sentences, notes

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self.frames:
            raise KeyError(f"This report has no frame {name!r}. It has {', '.join(self.frames)}.")
        return self.frames[name]

    def __repr__(self) -> str:
        blocks = [page.title(self._table), *(textwrap.fill(text, 88) for text in self.sentences)]
        if self.notes:
            bullets = (
                textwrap.fill(x, 88, initial_indent="- ", subsequent_indent="  ")
                for x in self.notes
            )
            blocks.append("\n".join(["Notes", *bullets]))
        for name, heading, frame in page.sections(self.frames):
            if name not in page.DETAILS:
                shown = frame.drop(columns=["pearson", "aic", "bic", "converged"], errors="ignore")
                blocks.append(f"{heading}\n{frame_text(shown, 16)}")
        return "\n\n".join([*blocks, textwrap.fill(f"Frames: {', '.join(self.frames)}", 88)])

    def _repr_html_(self) -> str:
        return page.fragment(
            self._table, self.frames, self.sentences, self.notes, figures=[], rows=20
        )

    def to_html(self, path: Target) -> None:
        """Write one self-contained page, with plots if matplotlib is installed.

        Parameters
        ----------
        path : str, path or open file
            The file. If the export fails, a file that is there stays as it was.
        """

        def content() -> bytes:
            text = page.document(self._table, self.frames, self.sentences, self.notes)
            return text.encode("utf-8", errors="backslashreplace")

        write(path, content, is_text=True)

    def to_excel(self, path: Target) -> None:
        """Write a workbook with the sentences and a sheet for each frame. It needs openpyxl.

        Parameters
        ----------
        path : str, path or open file
            The .xlsx file. If the export fails, a file that is there stays as it was.
        """
        lines = [page.title(self._table), *self.sentences, *self.notes]
        write(path, lambda: workbook_bytes(lines, self.frames), is_text=False)
