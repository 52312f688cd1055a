"""The report as plain text and as Markdown."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from .._display import frame_cells, frame_text, printable
from .contents import Contents, for_analyst, for_reader
from .sections import SECTIONS

_WIDTH = 88
_MARKUP = re.compile(r"([\\`*_\[\]<>|$~&#!])")
_fill = partial(textwrap.fill, width=_WIDTH, break_long_words=False, break_on_hyphens=False)


def _bullets(heading: str, notes: Sequence[str]) -> list[str]:
    lines = [_fill(x, initial_indent="- ", subsequent_indent="  ") for x in notes]
    return ["\n".join([heading, *lines])] if lines else []


def plain_text(contents: Contents, frames: Mapping[str, pd.DataFrame]) -> str:
    """Return the text for the analyst, with a technical section if there are `frames`."""
    caption, header, rows = contents.summary
    table = pd.DataFrame([header, *rows]).to_string(index=False, header=False)
    first, *rest = list(map(_fill, contents.sentences)) or [""]
    blocks = [contents.title, first]
    if rows:
        blocks.append(f"{_fill(caption)}\n{table}")
    blocks += [*rest, *_bullets("Notes", for_analyst(contents.notes))]
    if frames:
        blocks += [f"Methods\n{_fill(contents.methods)}", "Technical details\n-----------------"]
        blocks += [
            f"{_fill('. '.join(section))}\n{frame_text(x, 16)}"
            for section, x in contents.sections(frames)
        ]
        blocks += _bullets("Technical notes", for_analyst(contents.technical_notes()))
    names = [name for name in SECTIONS if name in contents.frames.names]
    return "\n\n".join([*blocks, _fill(f"Frames: {', '.join(names)}")])


def _escaped(text: str) -> str:
    """Keep a label from being read as Markdown or HTML."""
    return _MARKUP.sub(r"\\\1", " ".join(printable(text).split()))


def _pipes(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [map(_escaped, header), ["---"] * len(header), *(map(_escaped, row) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def markdown(contents: Contents, frames: Mapping[str, pd.DataFrame]) -> str:
    """Return the text for the reader, with a technical section if there are `frames`."""
    caption, header, rows = contents.summary
    first, *rest = list(map(_escaped, contents.sentences)) or [""]
    blocks = [f"# {_escaped(contents.title)}", first]
    if rows:
        blocks += [f"**{_escaped(caption)}**", _pipes(header, rows)]
    blocks += rest
    if notes := for_reader(contents.notes):
        blocks += ["## Notes", "\n".join(f"- {_escaped(x)}" for x in notes)]
    blocks += ["## Methods", _escaped(contents.methods)]
    if frames:
        blocks.append("## Technical details")
    for (heading, meaning), frame in contents.sections(frames):
        shown, more = frame_cells(frame, 200)
        blocks += [
            f"### {heading}",
            _escaped(meaning),
            _pipes(list(map(str, shown)), shown.to_numpy().tolist()),
            more,
        ]
    return "\n\n".join(filter(None, blocks)) + "\n"
