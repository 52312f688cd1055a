"""Files from SPSS and Stata, whose codes have labels."""

from __future__ import annotations

import shutil
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import _limits
from .._errors import listing, require_extra
from .._labels.labels import text_of
from .opening import Opened, unreadable

_LONGEST_SCALE = 100
"""The widest gap between two labelled codes that is taken for the points of a scale."""


def _declared_missing(
    values: pd.Series[Any], ranges: Sequence[Mapping[str, Any]]
) -> pd.Series[Any]:
    found = pd.Series(False, values.index)
    for span in ranges:
        found |= (
            values == span["lo"]
            if isinstance(span["lo"], str)
            else values.between(span["lo"], span["hi"])
        )
    return found


def _points(labelled: Sequence[Any], seen: set[Any]) -> list[Any] | None:
    """The codes of a scale in order, or None for an amount of which a few values have labels."""
    points, others = set(labelled), seen - set(labelled)
    if any(isinstance(code, str) for code in points | others):
        return sorted(points | others, key=str)
    for low, high in pairwise(sorted(labelled)):
        if high - low <= _LONGEST_SCALE and any(low < code < high for code in others):
            points.update(np.arange(low, high).tolist())
    strays = others - points
    return (
        sorted(points | strays) if len(labelled) > 1 and len(strays) <= len(labelled) / 2 else None
    )


def _categorical(
    values: pd.Series[Any], points: Sequence[Any], labels: Mapping[Any, str]
) -> pd.Categorical:
    names = [str(labels.get(code, "")).strip() or text_of(code) for code in points]
    merged, distinct = pd.factorize(pd.Series(names))
    codes = np.append(merged, -1)[pd.Index(points).get_indexer(pd.Index(values))]
    return pd.Categorical.from_codes(codes, distinct, ordered=True)


def _load(file: Opened, encoding: str | None) -> tuple[pd.DataFrame, Any]:
    require_extra("pyreadstat", "files", "Reading a file from SPSS or Stata")
    import pyreadstat

    read = pyreadstat.read_sav if file.format == "spss" else pyreadstat.read_dta
    with (
        tempfile.TemporaryDirectory() as folder,
        unreadable("SPSS or Stata"),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", category=DeprecationWarning)
        with (path := Path(folder, "data")).open("wb") as copy:
            shutil.copyfileobj(file.stream, copy)
        _, about = read(str(path), metadataonly=True, encoding=encoding)
        cells = max(about.number_rows or 0, 0) * (about.number_columns or 0)
        _limits.check(
            cells, _limits.MAX_BATCH_CELLS, "Too many cells in the file", "Save fewer variables."
        )
        frame, about = read(str(path), encoding=encoding, user_missing=file.format == "spss")
    return frame, about


def read_labelled(file: Opened, encoding: str | None, notes: list[str]) -> pd.DataFrame:
    """Labelled codes become ordered categoricals, and those declared missing become NaN."""
    frame, about = _load(file, encoding)
    columns: dict[str, Any] = {str(name): values for name, values in frame.items()}
    scales, masked = defaultdict(list), []
    for name, values in columns.items():
        ranges = (about.missing_ranges or {}).get(name, [])
        if (missing := _declared_missing(values, ranges)).any():
            columns[name] = values.mask(missing)
            masked.append(name)
        labels = {
            code: label
            for code, label in about.variable_value_labels.get(name, {}).items()
            if isinstance(code, str)
            != (values.dtype.kind in "iuf" or pd.api.types.infer_dtype(values) == "integer")
            and not (ranges and _declared_missing(pd.Series([code]), ranges).item())
        }
        if labels:
            scales[tuple(labels.items())].append(name)
    for pairs, names in scales.items():  # columns with the same labels get the same categories
        labels, seen = (
            dict(pairs),
            {x for name in names for x in columns[name].dropna().unique().tolist()},
        )
        if (points := _points(list(labels), seen - {""})) is not None:
            columns |= {name: _categorical(columns[name], points, labels) for name in names}
    if masked:
        notes.append(
            "Codes that the file declares missing were read as no answer, in "
            f"{listing(masked, quote=False)}."
        )
    return pd.DataFrame(columns, frame.index).infer_objects()
