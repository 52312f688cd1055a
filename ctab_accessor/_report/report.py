"""The report that users hold."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import pandas as pd

from .._diagnostics import Diagnostic, note
from . import page, text
from .contents import Contents, for_analyst, for_reader
from .files import Target, write
from .workbook import workbook_bytes


class Report:
    """The analyses that suit a table, as ``.ctab.report()`` returns them.

    Attributes
    ----------
    sentences : list of str
        What the data show, a paragraph each.
    methods : str
        A Methods paragraph with citations, for a paper.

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
        self.sentences = contents.sentences
        self.methods = contents.methods

    @cached_property
    def frames(self) -> dict[str, pd.DataFrame]:
        """The tidy results by name. ``report[name]`` gives one, and computes no other."""
        return self._contents.all_frames()

    @cached_property
    def notes(self) -> list[str]:
        """Whatever was dropped, assumed or skipped, with advice for the analyst."""
        self._contents.all_frames()
        return for_analyst([*self._contents.notes, *self._contents.technical_notes()])

    def _records(self) -> list[Diagnostic]:
        """Return the record behind each of `notes`. A text that the user wrote is all finding."""
        texts = self.notes
        known = {x.message: x for x in (*self._contents.technical_notes(), *self._contents.notes)}
        return [known.get(text) or note(text) for text in texts]

    def _current(self) -> Contents:
        """Return the contents, with whatever the user has edited."""
        notes = self._contents.notes
        if "notes" in vars(self):
            technical = self._contents.technical_notes()
            notes = [x for x in self._records() if x not in technical]
        return replace(self._contents, sentences=self.sentences, methods=self.methods, notes=notes)

    def __getitem__(self, name: str) -> pd.DataFrame:
        frame = (self.frames if "frames" in vars(self) else self._contents.frames).get(name)
        if frame is None:
            raise KeyError(f"This report has no frame {name!r}. It has {', '.join(self.frames)}.")
        return frame

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return page.fragment(contents := self._current(), for_analyst(contents.notes))

    def to_text(self, *, technical: bool = False) -> str:
        """Return the text that `print` shows. Its notes keep their advice for the analyst.

        Parameters
        ----------
        technical : bool, default False
            Add the methods and the frames.

        Returns
        -------
        str
        """
        return text.plain_text(self._current(), self.frames if technical else {})

    def to_markdown(self, path: Target | None = None, *, technical: bool = False) -> str:
        """Return the report for its reader as Markdown, without pictures.

        Parameters
        ----------
        path : str, path or open file, optional
            A file to write it to as well.
        technical : bool, default False
            Add the frames.

        Returns
        -------
        str
        """
        content_text = text.markdown(self._current(), self.frames if technical else {})
        if path is not None:
            write(
                path, lambda: content_text.encode("utf-8", errors="backslashreplace"), is_text=True
            )
        return content_text

    def to_html(self, path: Target, *, technical: bool = False) -> None:
        """Write one self-contained page, with plots if matplotlib is installed.

        Parameters
        ----------
        path : str, path or open file
            The file. If the export fails, a file that is there stays as it was.
        technical : bool, default False
            Show the technical section unfolded.
        """

        def content() -> bytes:
            content_text = page.document(self._current(), self.frames, is_open=technical)
            return content_text.encode("utf-8", errors="backslashreplace")

        write(path, content, is_text=True)

    def to_excel(self, path: Target) -> None:
        """Write a workbook with the sentences and a sheet for each frame. It needs openpyxl.

        Parameters
        ----------
        path : str, path or open file
            The .xlsx file. If the export fails, a file that is there stays as it was.
        """
        notes = for_reader(self._records())
        lines = [self._contents.title, *self.sentences, *notes, self.methods]
        write(path, lambda: workbook_bytes(lines, self.frames), is_text=False)
