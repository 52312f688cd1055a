"""The layouts in which programs export respondent rows, each recognised by its signature.

To add one, write a function that returns its number of header rows, or 0, and list it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import takewhile

import pandas as pd

from .._diagnostics import Cause, warn
from .._errors import listing
from .grid import Grid, Row, cell_of, filled

_NOT_A_RESPONDENT = re.compile(r"((Offline|Imported|EX) )*(Survey (Preview|Test)( Spam)?|Spam)")
_STATUS_CODES = (1, 2, 8, 9, 12, 17, 40)
"""What Qualtrics writes for previews, tests and spam in an export of numeric values."""


def _qualtrics(rows: Sequence[Row]) -> int:
    """A row of ImportIds ends the header. Exports without it repeat their first name in words."""
    for count, row in enumerate(rows[1:3], 2):
        if any(str(cell).startswith('{"ImportId"') for cell in row):
            return count
    first = [cell_of(row, 0) for row in rows[:2]]
    return 2 * (first in (["StartDate", "Start Date"], ["V1", "ResponseID"]))


def _survey_monkey(rows: Sequence[Row]) -> int:
    """The second row is blank under the respondent's ID, and says "Response" or names a choice."""
    if len(rows) < 2 or not rows[1] or cell_of(rows[1], 0) is not None:
        return 0
    has_ids = cell_of(rows[0], 0) in ("Respondent ID", "RespondentID", "respondent_id")
    is_marked = not {"Response", "Open-Ended Response"}.isdisjoint(rows[1])
    return 2 * (is_marked or (has_ids and (None in rows[0] or len(rows[1]) > len(rows[0]))))


def _markdown(rows: Sequence[Row]) -> int:
    """A rule lies under the header. Short dashes could be answers, unless a bar leads them."""
    rule = filled(rows[1]) if len(rows) > 1 else []
    least = 1 if rule and rows[0][0] is None and len(rule) == len(filled(rows[0])) else 3
    return 2 * (
        bool(rule) and all(re.fullmatch(rf":?-{{{least},}}:?|:-+:?|-+:", str(x)) for x in rule)
    )


EXPORTS: dict[str, Callable[[Sequence[Row]], int]] = {
    "Qualtrics": _qualtrics,
    "SurveyMonkey": _survey_monkey,
    "Markdown": _markdown,
}


def has_short_header(grid: Grid, header: int) -> bool:
    """Recognise R's `write.table`: every row begins with its own name, which the header lacks."""
    body = list(takewhile(lambda k: grid.rows[k], range(header + 1, len(grid.widths))))
    return (
        bool(body)
        and all(grid.widths[k] == grid.widths[header] + 1 for k in body)
        and any(len(grid.rows[k]) == grid.widths[k] for k in body)
        and len({grid.rows[k][0] for k in body} - {None}) == len(body)
    )


def warn_of_test_responses(frame: pd.DataFrame, export: str | None) -> None:
    """Warn of the rows that Qualtrics marks as previews, tests or spam."""
    if not isinstance(status := frame.get("Status"), pd.Series):
        return
    marks = [x for x in status.dropna().astype(str).unique() if _NOT_A_RESPONDENT.fullmatch(str(x))]
    if export == "Qualtrics":
        marks += _STATUS_CODES
    if len(found := status[status.isin(marks)]):
        kinds = found.unique().tolist()
        warn(
            Cause.LABELS,
            f"The Status of {len(found):,} of the rows is {listing(kinds)}, so they are previews, "
            "tests or spam. They were kept.",
            f"To drop them: rows[~rows['Status'].isin({kinds!r})].",
        )
