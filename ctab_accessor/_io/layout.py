"""A table that was found in a grid, as the frame that `pd.crosstab` would have given."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._data.counts.cells import is_dash
from .._data.counts.totals import is_total_word
from .._errors import TableError, listing
from .._labels.labels import is_number, key_of, text_of
from .._labels.vocabulary import listed, plain
from .._numerics.arrays import Floats
from .accounting import count_columns, without_totals
from .grid import cell_of
from .locating import Found, label_key
from .numerals import decimal_mark, is_numeral, readings


def _name(cell: Any) -> str | None:
    return None if cell is None or plain(cell) in listed("pivot_corners") else text_of(cell)


def _typed(labels: list[Any]) -> list[Any]:
    """Numbers or booleans, if all the labels are that and stay distinct. Otherwise, as they are."""
    given = {x for x in labels if x is not None and not is_total_word(key_of(x))}
    if not all(is_number(key_of(x)) for x in given) or len(set(map(key_of, given))) < len(
        set(given)
    ):
        return [np.nan if x is None else x for x in labels]
    kind = bool if all(str(x).lower() in ("true", "false") for x in given) else lambda key: key
    return [kind(key_of(x)) if x in given else np.nan if x is None else x for x in labels]


def _filled(labels: Sequence[Any]) -> list[Any]:
    """Carry a label on through the blanks after it, as in merged cells."""
    filled: list[Any] = []
    for label in labels:
        filled.append(filled[-1] if label is None and filled else label)
    return filled


def _index(levels: list[list[Any]], names: Sequence[Hashable]) -> pd.Index[Any]:
    if len(levels) == 1:
        index: pd.Index[Any] = pd.Index(_typed(levels[0]), name=names[0], tupleize_cols=False)
        return index
    # pandas labels the total of a MultiIndex ("All", "").
    inner = [
        "" if x is None and is_total_word(key_of(outer)) else x
        for x, outer in zip(levels[-1], levels[-2], strict=True)
    ]
    return pd.MultiIndex.from_arrays([*map(_typed, levels[:-1]), _typed(inner)], names=list(names))


def _row_index(found: Found) -> tuple[pd.Index[Any], str | None]:
    """The row labels, and the name of the columns if the corner gives it."""
    rows = found.grid.rows
    (header, stub, body, *_) = found.block
    below = [rows[at] for at in range(header + 1, body[0]) if len(rows[at]) == stub + 1]
    names = (below or [rows[header]])[-1]
    labels = [cell_of(rows[at], stub) for at in body]
    name = _name(cell_of(names, stub))
    across = _name(cell_of(rows[header], stub)) if below else None
    if name and name.count("\\") == 1:
        name, across = (part.strip() for part in name.split("\\"))
    levels = list[list[Any]]()
    level_names = list[str | None]()
    for k in range(stub):
        outer = [cell_of(rows[at], k) for at in body]
        totals = [x if is_total_word(key_of(x)) else None for x in outer]
        words = {x for x, total in zip(outer, totals, strict=True) if x is not None and not total}
        if len(words) > 1 and len(set(labels)) < len(labels):
            levels.append(_filled(outer))
            level_names.append(_name(cell_of(names, k)))
        else:  # a name beside the labels, or row numbers
            labels = [total if x is None else x for x, total in zip(labels, totals, strict=True)]
            name = name or (_name(words.pop()) if len(words) == 1 else None)
    return _index([*levels, labels], [*level_names, name]), across


def _column_index(found: Found, columns: list[int], name: str | None) -> pd.Index[Any]:
    rows = found.grid.rows
    (header, stub, *_) = found.block
    labels = [cell_of(rows[header], k) for k in columns]
    levels = [labels]
    names = [name]
    at = header - 1
    while at >= 0 and len(levels) < 4 and any(above := [cell_of(rows[at], k) for k in columns]):
        words = {x for x in above if x is not None and not is_total_word(key_of(x))}
        if len(set(zip(*levels, strict=True))) == len(columns):
            # A name over the labels. A total's own label may stand in that row.
            levels[-1] = [
                x if x is not None or len(levels) > 1 else y
                for x, y in zip(labels, above, strict=True)
            ]
            if len(words) == 1 and not is_numeral(word := words.pop()):
                names[0] = names[0] or _name(word)
            break
        if len(levels) == 1:
            names[0] = (
                names[0] or _name(cell_of(rows[header], stub))
                if cell_of(rows[at], stub)
                else names[0]
            )
        levels.insert(0, _filled(above))
        names.insert(0, _name(cell_of(rows[at], stub)))
        at -= 1
    index = _index(levels, names)
    if repeated := [x for x in index[index.duplicated()] if key_of(x) is not None]:
        raise TableError(
            f"The header in row {header + 1} has {listing(repeated)} twice, as with tables side by "
            "side. Give the range of one table in cells=, such as 'A1:D4'."
        )
    return index


def _counts(
    found: Found, columns: list[int], mark: str | None, replace: Mapping[str, float], spare: Floats
) -> Floats:
    """The cells as numbers, and NaN for blanks. A formula is passed over where `spare` is set."""
    grid = found.grid
    cells = [[cell_of(grid.rows[at], k) for k in columns] for at in found.block.body]

    def place(i: int, j: int) -> str:
        return f"Cell {grid.where(found.block.body[i], found.column(columns[j]))}"

    texts = {
        x: (i, j)
        for i, row in reversed(list(enumerate(cells)))
        for j, x in reversed(list(enumerate(row)))
        if isinstance(x, str) and x not in replace
    }
    whole = [str(x) for row in cells for x in row if isinstance(x, int)][:1000]
    numerals = [*sorted(texts, key=texts.__getitem__), *whole]
    chosen = (
        mark or grid.decimal or decimal_mark(numerals, grid.separator, lambda x: place(*texts[x]))
    )
    values = np.full((len(cells), len(columns)), np.nan)
    for i, row in enumerate(cells):
        for j, cell in enumerate(row):
            value = replace.get(cell, cell)
            if isinstance(value, str):
                value = 0.0 if is_dash(value) else readings(value).get(chosen, value)
            if is_numeral(value) and not isinstance(value, str) and 0 <= value < math.inf:
                values[i, j] = value
            elif str(cell).startswith("=") and not spare[i, j]:
                raise TableError(
                    f"{place(i, j)} holds a formula that was never computed. Open the workbook and "
                    "save it."
                )
            elif cell is not None and not str(cell).startswith("="):
                raise TableError(
                    f"{place(i, j)} holds {cell!r}, which is not a count. Correct it, or say what "
                    f"it stands for, as in replace={{{cell!r}: 0}}."
                )
    return values


def lay_out(
    found: Found, mark: str | None, replace: Mapping[str, float], notes: list[str]
) -> pd.DataFrame:
    """The frame. Blanks are zero, unless they could be suppressed or make up the diagonal."""
    index, across = _row_index(found)
    inner = index.get_level_values(-1)
    positions = count_columns(found, set(map(label_key, inner)), notes)
    columns = _column_index(found, positions, across)
    totals = [
        np.array([is_total_word(key_of(x)) for x in axis.get_level_values(0)])
        for axis in (index, columns)
    ]
    values = _counts(found, positions, mark, replace, totals[0][:, None] | totals[1])
    notes += [f"The cells {x!r} were read as {y}." for x, y in replace.items()]
    blank = np.isnan(values)
    keep = [~(total & blank.all(axis=1 - k)) for k, total in enumerate(totals)]
    whole = pd.DataFrame(values, index, columns).loc[keep[0], keep[1]]
    if (frame := without_totals(whole, notes)) is not whole:  # the labels may now be numbers
        index, columns = (
            _index([list(x.get_level_values(k)) for k in range(x.nlevels)], x.names)
            for x in frame.axes
        )
        frame = frame.set_axis(index).set_axis(columns, axis=1)
    same = np.equal.outer(
        *(
            np.array([label_key(x) for x in axis.get_level_values(-1)], object)
            for axis in frame.axes
        )
    )
    blank = frame.isna().to_numpy()
    if not ((frame == 0).any(axis=None) or (same.sum() > 1 and blank[same].all())):
        frame = frame.fillna(0)
    cells = frame.to_numpy()
    return frame.astype(np.int64) if ((cells == np.rint(cells)) & (cells < 2**53)).all() else frame
