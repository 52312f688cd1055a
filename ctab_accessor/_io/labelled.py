"""Files from SPSS, Stata and SAS, whose codes have labels."""

from __future__ import annotations

import os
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
from .._labels.stored import Naming
from .opening import Opened, unreadable

SAS = ("sas7bdat", "xport")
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
    points = set(labelled)
    others = seen - set(labelled)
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
    require_extra("pyreadstat", "files", "Reading a file from SPSS, Stata or SAS")
    import pyreadstat

    read = getattr(pyreadstat, f"read_{file.format}")
    options: dict[str, Any] = {} if file.format == "por" else {"encoding": encoding}
    with (
        tempfile.TemporaryDirectory() as folder,
        unreadable("SPSS, Stata or SAS"),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", category=DeprecationWarning)
        with (path := Path(folder, "data")).open("wb") as copy:
            shutil.copyfileobj(file.stream, copy)
        _, about = read(str(path), metadataonly=True, **options)
        cells = max(about.number_rows or 0, 0) * (about.number_columns or 0)
        _limits.check(
            cells, _limits.MAX_BATCH_CELLS, "Too many cells in the file", "Save fewer variables."
        )
        frame, about = read(
            str(path), **options | ({"user_missing": True} if file.format == "sav" else {})
        )
    return frame, about


def _catalogue_beside(file: Opened) -> Path | None:
    """Return the catalogue that has the data's name, or else SAS's default name."""
    if not isinstance(name := getattr(file.stream, "name", None), str):
        return None
    paths = (Path(name).with_suffix(".sas7bcat"), Path(name).with_name("formats.sas7bcat"))
    return next((path for path in paths if path.is_file()), None)


def _sas_labels(about: Any, catalogue: Path, encoding: str | None) -> dict[str, Any]:
    """Return each variable's value labels, which SAS keeps in a file of formats."""
    import pyreadstat

    with unreadable("a SAS format catalogue"):
        found = pyreadstat.read_sas7bcat(str(catalogue), encoding=encoding)[1].value_labels

    def stem(name: str | None) -> str:  # without a width, as in SIZE8.
        return (name or "").upper().rstrip(".0123456789")

    formats = {stem(name): labels for name, labels in found.items()}
    return {
        variable: formats.get(stem(used), {})
        for variable, used in about.original_variable_types.items()
    }


def read_labelled(
    file: Opened, encoding: str | None, catalog: str | os.PathLike[str] | None, notes: list[str]
) -> pd.DataFrame:
    """Labelled codes become ordered categoricals, and those declared missing become NaN."""
    frame, about = _load(file, encoding)
    value_labels = about.variable_value_labels
    if file.format in SAS and (path := catalog or _catalogue_beside(file)):
        value_labels = _sas_labels(about, Path(path).expanduser(), encoding)
        notes.append(f"The value labels were read from {Path(path).name}.")
    columns: dict[str, Any] = {str(name): values for name, values in frame.items()}
    scales = defaultdict(list)
    masked = []
    for name, values in columns.items():
        ranges = (about.missing_ranges or {}).get(name, [])
        if (missing := _declared_missing(values, ranges)).any():
            columns[name] = values.mask(missing)
            masked.append(name)
        labels = {
            code: label
            for code, label in value_labels.get(name, {}).items()
            if isinstance(code, str)
            != (values.dtype.kind in "iuf" or pd.api.types.infer_dtype(values) == "integer")
            and not (ranges and _declared_missing(pd.Series([code]), ranges).item())
        }
        if labels:
            scales[tuple(labels.items())].append(name)
    for pairs, names in scales.items():  # columns with the same labels get the same categories
        labels = dict(pairs)
        seen = {x for name in names for x in columns[name].dropna().unique().tolist()}
        if (points := _points(list(labels), seen - {""})) is not None:
            columns |= {name: _categorical(columns[name], points, labels) for name in names}
    if masked:
        notes.append(
            "Codes that the file declares missing were read as no answer, in "
            f"{listing(masked, quote=False)}."
        )
    found = pd.DataFrame(columns, frame.index).infer_objects()
    titles = {k: x for k, x in (about.column_names_to_labels or {}).items() if x and x != k}
    found.attrs.update(Naming(titles=titles).attributes())
    return found
