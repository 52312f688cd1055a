"""Split the crosstabs that Stata, SAS, R and pandas print into cells. Each line stays one row."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise, takewhile, zip_longest

from .grid import Grid, Row, tidy

_WORD = re.compile(r"\d[\d,]*\s*\([\d.,\s]+%?\)|[^\s|]+")
_RULE = re.compile(r"[\s+|]*[-=]{3,}[\s\-=+|]*")
_GAP = re.compile(r"\s*\|\s*|\s{2,}")
_SAS_LEGEND = re.compile(r"\s*Frequency\s*\|")
_SAS_LINES = str.maketrans("‚ƒˆ…†‡‰Š‹Œ„", "|-+++++++++")
"""SAS draws its lines with these characters, for a font of its own."""
_MOST_LINES = 5000
_MOST_TITLES = 6
_MOST_LABEL_WORDS = 4


def _sas(lines: Sequence[str]) -> list[Row]:
    """Split PROC FREQ's listing. Between two rules, the first line has the frequencies."""
    rows = [tidy([line]) for line in lines]
    name = None
    band = list[int]()
    for at, line in enumerate(lines):
        if title := re.fullmatch(r"\s*Table (?:\d+ )?of (\S+) by (\S+)\s*", line):
            name = "\\".join(title.groups())
        if _RULE.fullmatch(line) and band:
            indent = len(line) - len(line.lstrip())
            pieces = [lines[k][indent:].split("|") for k in band]
            # A long label is broken over the lines, even within a word. A space ends a row's.
            pieces = [[stub.removesuffix(" "), *others] for stub, *others in pieces]
            joined = [" ".join("".join(x).split()) for x in zip_longest(*pieces, fillvalue="")]
            is_header = _SAS_LEGEND.match(lines[band[0]])
            rows[band[0] : at + 1] = [[] for _ in range(band[0], at + 1)]
            rows[band[0]] = tidy([name, *joined[1:]] if is_header else [joined[0], *pieces[0][1:]])
            band = []
        elif "|" in line:
            band.append(at)
        elif line.split()[:1] == ["Total"] and _RULE.fullmatch(lines[at - 1]):
            rows[at] = line.split()
    return rows


def _is_figure(word: str) -> bool:
    return word in ("NaN", "NA") or not re.search(r"[^\W\d_eE]|^[eE]", word)


def _figures(line: str) -> int:
    """Count the words at the end of a line that could be cells of a table."""
    return len(list(takewhile(_is_figure, _WORD.findall(line)[::-1])))


def _split_row(line: str, count: int) -> list[str]:
    """Return a label, and the last so many words."""
    words = list(_WORD.finditer(line))[-count:]
    return [line[: words[0].start()].strip(" |"), *(x[0] for x in words)]


def _split_headers(line: str, row: str, labels: Sequence[str], count: int) -> Iterator[list[str]]:
    """Yield the ways to read a header: as right-aligned over a row's counts, or word by word."""
    edges = [x.end() for x in _WORD.finditer(row)][-count:]
    if len(line.rstrip(" |")) <= edges[-1] and all(line[x : x + 1] in " |" for x in edges):
        first, *others = (line[a:b].rstrip(" |") for a, b in pairwise([0, *edges]))
        pieces = _GAP.split(first.strip())
        if len(pieces) == 1 and not first.startswith(" ") and first not in labels:
            pieces = first.split(" ", 1)
        yield [" ".join(pieces[:-1]), pieces[-1], *(x.strip(" |") for x in others)]
    known = "|".join(map(re.escape, sorted(filter(None, labels), key=len, reverse=True)))
    for pieces in (_GAP.split(line.strip(" |")), re.findall(rf"(?:{known})(?!\S)|[^\s|]+", line)):
        if (pieces := list(filter(None, pieces))) and 0 <= len(pieces) - count <= 1:
            yield ["", *pieces][-count - 1 :]


def _in_full(heads: Sequence[str], labels: Sequence[str]) -> list[str]:
    """Complete the labels of the columns, which Stata cuts to nine characters, from the rows."""
    if len(heads) == len(labels) and all(map(str.startswith, labels, heads)):
        return [x if len(head) > 7 else head for head, x in zip(heads, labels, strict=True)]
    longer = [[x for x in labels if len(head) > 7 and x.startswith(head)] for head in heads]
    return [x[0] if len(x) == 1 else head for head, x in zip(heads, longer, strict=True)]


def _readings(lines: Sequence[str]) -> Iterator[tuple[int, list[list[str]]]]:
    """Yield the ways to split a paragraph, each with how many labels its rows and columns share."""
    figures = list(map(_figures, lines))
    last = max((k for k, count in enumerate(figures) if count > 1), default=0)
    while last + 1 < len(lines) and len(lines[last + 1].rstrip()) == len(lines[last].rstrip()):
        last += 1
    for header in range(min(last - 1, _MOST_TITLES)):
        # pandas gives the name of the index a line of its own.
        is_name = figures[header + 1] < 2 and not _GAP.search(lines[header + 1].strip())
        body = lines[header + 1 + is_name : last + 1]
        most = max(map(_figures, body))
        for count in range(most, max(most - _MOST_LABEL_WORDS, 1), -1):
            if any(len(_WORD.findall(line)) < count for line in body):
                continue
            rows = [_split_row(line, count) for line in body]
            labels = [row[0] for row in rows]
            for corner, *heads in _split_headers(lines[header], body[0], labels, count):
                heads = _in_full(heads, labels) if "|" in lines[header] else heads
                split = [[line] for line in lines]
                if header and lines[header - 1].startswith(" "):  # the name of the columns
                    split[header - 1] = [
                        "",
                        lines[header - 1].rpartition("|")[2] or lines[header - 1],
                    ]
                split[header] = [corner, *heads]
                split[last + 1 - len(rows) : last + 1] = rows
                yield len(set(heads) & set(labels) - {""}), split


def is_ruled(text: str) -> bool:
    """Return whether a text has the rules that Stata and SAS draw."""
    return "-+-" in text or "ƒˆƒ" in text


def printed_grid(text: str) -> Grid:
    """Return the cells of the printed tables in a text. Any other line is one cell."""
    lines = text.translate(_SAS_LINES if "ƒƒƒ" in text else {}).splitlines()[:_MOST_LINES]
    if any(map(_SAS_LEGEND.match, lines)):
        return Grid(_sas(lines), decimal=".")
    has_key = re.search(r"\|\s*Key\s*\|\s*\|-+\|\s*\|\s*frequency\s*\|", text)
    rows: list[Row] = [[] for _ in lines]
    for _, paragraph in groupby(range(len(lines)), lambda k: bool(lines[k].strip())):
        kept = [k for k in paragraph if lines[k].strip() and not _RULE.fullmatch(lines[k])]
        if has_key:  # Stata's percentages, under each frequency
            kept = [k for k in kept if not re.fullmatch(r"\s*\|[\s\d.,|]*", lines[k])]
        shared, split = max(
            _readings([lines[k] for k in kept]), key=lambda x: x[0], default=(0, [])
        )
        for k, cells in zip(kept, split if shared else ([lines[k]] for k in kept), strict=True):
            rows[k] = tidy(cells)
    return Grid(rows, decimal="." if is_ruled(text) else None)
