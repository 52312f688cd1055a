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
from .._diagnostics import Cause, warn
from .._errors import listing, require_extra
from .._labels.codebook import LabelSet, codebook_attributes
from .._labels.stored import Naming
from .._labels.value_labels import LabelledValue, label_index, labelled_values
from .._labels.vocabulary import is_non_answer
from .opening import Opened, unreadable
from .spss import weight_variable

SAS = ("sas7bdat", "xport")
_LONGEST_SCALE = 10
"""The widest gap between two labelled codes that is taken for the points of a scale."""


def _declared_missing(
    values: pd.Series[Any], ranges: Sequence[Mapping[str, Any]]
) -> pd.Series[Any]:
    """Return which values lie in the ranges. pyreadstat may give NaN for an open end."""
    found = pd.Series(False, values.index)
    for span in ranges:
        if isinstance(span["lo"], str):
            found |= values == span["lo"]
        elif not (pd.isna(span["lo"]) and pd.isna(span["hi"])):
            found |= values.notna() & ~(values < span["lo"]) & ~(values > span["hi"])
    return found


def _points(labels: Mapping[Any, str], seen: set[Any]) -> list[Any] | None:
    """Return the codes of a scale in order, or None for an amount with a few labelled codes."""
    points = set(labels)
    others = seen - points
    if any(isinstance(code, str) for code in points | others):
        return sorted(points | others, key=str)
    anchors = sorted(code for code, label in labels.items() if not is_non_answer(label))
    gaps = list(pairwise(anchors))
    widths = {high - low for low, high in gaps if any(low < code < high for code in others)}
    for low, high in gaps:  # anchors at like distances have like points between them
        if high - low <= _LONGEST_SCALE and high - low in widths:
            points.update(np.arange(low, high).tolist())
    strays = others - points
    is_scale = len(labels) > 1 and len(strays) <= len(anchors) / 2
    return sorted(points | strays) if is_scale else None


def _categorical(
    values: pd.Series[Any], points: Sequence[Any], categories: Sequence[Any]
) -> pd.Categorical:
    positions = pd.Index(points).get_indexer(pd.Index(values))
    return pd.Categorical.from_codes(positions, label_index(categories), ordered=True)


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
        weight = weight_variable(path, about) if file.format == "sav" else None
    if weight is not None:
        warn(
            Cause.DROPPED_DATA,
            f"The file was saved with WEIGHT BY {weight}, which reading it does not apply.",
            f"Pass weights={weight!r} to survey, or counts={weight!r} if it holds frequencies.",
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
    """Make ordered categoricals of labelled values, and NaN of the codes declared missing."""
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
    codebook = []
    for pairs, names in scales.items():  # columns with the same labels get the same categories
        labels = dict(pairs)
        seen = {x for name in names for x in columns[name].dropna().unique().tolist()}
        points = _points(labels, seen - {""})
        categories = labelled_values(points or sorted(labels), labels)
        if points is not None:
            columns |= {name: _categorical(columns[name], points, categories) for name in names}
        if isinstance(categories[0], LabelledValue):
            codebook.append(LabelSet(names, categories))
    if masked:
        notes.append(
            "Codes that the file declares missing were read as no answer, in "
            f"{listing(masked, quote=False)}."
        )
    found = pd.DataFrame(columns, frame.index).infer_objects()
    titles = {k: x for k, x in (about.column_names_to_labels or {}).items() if x and x != k}
    found.attrs.update(Naming(titles=titles).attributes() | codebook_attributes(codebook))
    return found
