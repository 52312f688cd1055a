"""Respondent rows in formats that record their own types: Parquet and JSON Lines."""

from __future__ import annotations

import json
from typing import IO

import numpy as np
import pandas as pd

from .. import _limits
from .._errors import TableError, require_extra
from .conversion import inferred, rounded_columns
from .opening import unreadable


def read_parquet(stream: IO[bytes]) -> pd.DataFrame:
    """Read as pandas does, but keep large whole numbers exact beside nulls."""
    require_extra("pyarrow", "files", "Reading Parquet")
    from pyarrow.parquet import read_metadata

    with unreadable("Parquet"):
        about = read_metadata(stream)
        cells = about.num_rows * about.num_columns
        fix = "Read it with Dask."
        _limits.check(cells, _limits.MAX_BATCH_CELLS, "Too many cells in the file", fix)
        frame = pd.read_parquet(stream)
        if rounded := rounded_columns(frame):
            exact = pd.read_parquet(stream, columns=rounded, dtype_backend="numpy_nullable")
            frame = frame.assign(**{name: exact[name].array for name in rounded})
    return frame


def read_json_lines(text: str) -> pd.DataFrame:
    """Read an object from each line. `pd.read_json` would round large IDs, and guess at dates."""
    records = []
    for number, line in enumerate(text.split("\n"), 1):
        try:
            record = json.loads(line) if line.strip() else None
        except (ValueError, RecursionError):
            record = line
        if isinstance(record, dict):
            records.append(record)
        elif record is not None:
            raise TableError(f"Line {number} is not one JSON object. Correct it, or export again.")
    if len(records) == 1 and all(isinstance(x, dict | list) for x in records[0].values()):
        raise TableError("The file is one JSON document. Read it with pd.read_json.")
    frame = pd.DataFrame(records, dtype=object)
    return pd.DataFrame({name: inferred(x.where(x.notna(), np.nan)) for name, x in frame.items()})
