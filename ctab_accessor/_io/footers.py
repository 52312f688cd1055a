"""Find the totals and remarks under respondent rows, and account for them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data.counts.totals import is_sure_total
from .._diagnostics import Cause, warn
from .._errors import listing
from .._labels.labels import key_of
from .._labels.vocabulary import listed, plain
from .grid import Row, filled, is_remark, is_sentence
from .headers import Body
from .numerals import is_numeral, readings

TAIL_ROWS = 30


class Footer(NamedTuple):
    """The last rows of a table that are not respondents."""

    rows: list[Row]
    doubtful: list[Row]
    """Those that could be respondents, unless they are totals that add up."""


def _is_certain(row: Row, body: Body, *, is_apart: bool) -> bool | None:
    """Return whether a row is certainly outside the table, or None if it is a respondent."""
    k, first = next((k, x) for k, x in enumerate(row) if x is not None)
    cells = filled(row)
    if not isinstance(first, str) or is_numeral(first) or not any(body.columns.values()):
        return None
    if any(body.has(*x) for x in enumerate(row) if not is_numeral(x[1])):
        return None
    is_misfit = len(cells) == 1 and (body.excludes(k, first) or is_remark(first))
    is_text = is_remark(first) or is_misfit or all(map(is_sentence, cells))
    is_marked = is_remark(first) and (":" in first or not first[0].isalpha())
    is_beside = not any(body.columns[at] for at, x in enumerate(row) if x is not None)
    if is_text and (is_apart or is_marked or is_beside):
        return True
    is_summary = is_sure_total(key_of(first)) or (is_apart and plain(first) in listed("summaries"))
    return False if is_summary or is_misfit else None


def find_footer(tail: Sequence[Row], earlier: Sequence[Row]) -> Footer:
    """Judge the last rows from the bottom up, against some of the rows before them."""
    start = len(tail)
    doubtful = list[Row]()
    for at in (at for at in reversed(range(len(tail))) if tail[at]):
        is_apart = not all(tail[max(at - 5, 0) : at])
        is_certain = _is_certain(tail[at], Body([*earlier, *tail[:at]]), is_apart=is_apart)
        if is_certain is None:
            break
        start = at
        if not is_certain:
            doubtful.insert(0, tail[at])
    return Footer(list(tail[start:]), doubtful)


def _adds_up(row: Row, columns: Mapping[int, pd.Series[Any]]) -> bool:
    """Return whether a row is a total, in which each number is its column's sum or count."""
    (_, label), *cells = ((k, x) for k, x in enumerate(row) if x is not None)

    def agrees(k: int, cell: Any) -> bool:
        if k not in columns or not is_numeral(cell):
            return str(cell).startswith("=")
        values = columns[k]
        totals = [values.count(), values.sum() if values.dtype.kind in "iuf" else np.nan]
        given = list(readings(str(cell)).values())
        return bool(np.isclose(np.c_[given], totals, rtol=1e-6, atol=0.005).any())

    return is_sure_total(key_of(label)) and bool(cells) and all(agrees(*x) for x in cells)


def account_for(footer: Footer, columns: Mapping[int, pd.Series[Any]], start: int) -> list[str]:
    """Warn of what could have been data, and return a note. `start` is the footer's first row."""
    for row in footer.doubtful:
        if not _adds_up(row, columns):
            warn(
                Cause.DROPPED_DATA,
                f"Left out row {start + footer.rows.index(row) + 1}, which is neither like the "
                f"respondents nor a total that adds up: {listing(filled(row))}.",
                "If it is no respondent, delete it from the file. If it is one, use pandas to read "
                "the file.",
            )
    texts = [filled(row)[0] for row in footer.rows if row]
    return [f"Left out the last rows of the file, which begin {listing(texts)}."] if texts else []
