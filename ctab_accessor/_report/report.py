"""The report that users hold."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import pandas as pd

from .._diagnostics import Diagnostic, note
from .contents import Contents
from .document import Document, Paragraph
from .sections import SECTIONS
from .writers import html
from .writers.excel import workbook_bytes
from .writers.files import Target, write
from .writers.latex import latex
from .writers.markdown import markdown
from .writers.text import plain_text
from .writers.word import docx_bytes


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", errors="backslashreplace")


def _saved(text: str, path: Target | None) -> str:
    """Return a text, after writing it to a file if there is one."""
    if path is not None:
        write(path, lambda: _encoded(text), is_text=True)
    return text


class Report:
    """The analyses that suit a table, as ``.ctab.report()`` and ``banner()`` return them.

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
        records = (*self._contents.notes, *self._contents.technical_notes())
        return list(dict.fromkeys(x.message for x in records))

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
        return html.fragment(self._current().document(with_advice=True))

    def _document(self, *, technical: bool) -> Document:
        return self._current().document(self.frames if technical else None)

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
        document = self._current().document(
            self.frames if technical else None, 16, with_advice=True, with_methods=technical
        )
        names = [name for name in SECTIONS if name in self._contents.frames.names]
        blocks = [*document.blocks, Paragraph(f"Frames: {', '.join(names)}")]
        return plain_text(Document(document.title, blocks))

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
        return _saved(markdown(self._document(technical=technical)), path)

    def to_latex(
        self, path: Target | None = None, *, technical: bool = False, standalone: bool = True
    ) -> str:
        """Return the report for its reader as LaTeX, without pictures.

        Parameters
        ----------
        path : str, path or open file, optional
            A file to write it to as well.
        technical : bool, default False
            Add the frames.
        standalone : bool, default True
            Return a whole document. Otherwise it is a section for one of your own, which needs
            the packages array, booktabs and longtable.

        Returns
        -------
        str
        """
        return _saved(latex(self._document(technical=technical), standalone=standalone), path)

    def to_docx(self, path: Target, *, technical: bool = False) -> None:
        """Write a Word document, with a plot if matplotlib is installed. It needs python-docx.

        Parameters
        ----------
        path : str, path or open file
            The .docx file. If the export fails, a file that is there stays as it was.
        technical : bool, default False
            Add the other plots and the frames.
        """
        write(path, lambda: docx_bytes(self._document(technical=technical)), is_text=False)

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
            document = self._current().document(self.frames, 2000)
            return _encoded(html.page(document, is_open=technical))

        write(path, content, is_text=True)

    def to_excel(self, path: Target) -> None:
        """Write a workbook: the formatted tables, the text, and every frame. It needs openpyxl.

        Parameters
        ----------
        path : str, path or open file
            The .xlsx file. If the export fails, a file that is there stays as it was.
        """

        def content() -> bytes:
            document = replace(self._current(), notes=self._records()).document()
            return workbook_bytes(document, self.frames)

        write(path, content, is_text=False)
