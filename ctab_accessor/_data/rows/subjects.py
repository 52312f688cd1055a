"""Check how the ids of long data link its rows.

The functions take a pandas or a Dask DataFrame, and use only what both have.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from string import digits
from typing import Any

import pandas as pd

from ..._diagnostics import Cause, warn
from ..._errors import TableError, listing
from .columns import column
from .long_data import LongLayout

_MOST_EXAMINED = 1000


def _computed(result: Any) -> Any:
    return result.compute() if hasattr(result, "dask") else result


def _loosely(ids: Any) -> Any:
    """Return ids without their case, outer spaces, leading zeros or a float's ".0"."""
    return ids.astype(str).str.strip().str.lower().str.lstrip("0").str.removesuffix(".0")


def _check_spellings(rows: Any, name: Hashable) -> None:
    """Tell of ids that nearly match, unless they share a wave and so are different subjects."""
    if rows["id"].dtype.kind in "iufbmM":
        return
    ids = rows["id"].dropna().drop_duplicates()
    spellings = _loosely(ids).value_counts()
    if not (near := _computed(spellings[spellings > 1]).index[:_MOST_EXAMINED].tolist()):
        return
    found = _computed(rows[_loosely(rows["id"]).isin(near)]).drop_duplicates(["id", "wave"])
    subjects = found.groupby(_loosely(found["id"]).to_numpy())
    split = [x["id"].unique().tolist() for _, x in subjects if x["wave"].is_unique]
    if not split:
        return
    finding = (
        f"Some ids in {name!r} nearly match, and were kept apart: "
        f"{'; '.join(map(listing, split[:4]))}."
    )
    advice = (
        "If each set is one subject, give the ids one spelling, as with "
        ".astype(str).str.strip().str.upper()."
    )
    if len(rows[["id", "wave"]].drop_duplicates()) == len(ids):
        raise TableError(f"No id has two waves. {finding} {advice}")
    warn(Cause.LABELS, finding, advice)


def linked(data: Any, layout: LongLayout, by: Sequence[Hashable]) -> LongLayout:
    """Check the ids, and return the layout with the groupings within which they repeat."""
    if layout.person is None or layout.wave is None:
        return layout
    names = {"id": layout.person, "wave": layout.wave} | {f"by{k}": x for k, x in enumerate(by)}
    if isinstance(data, pd.DataFrame):
        rows = pd.DataFrame({k: column(data, x, k.rstrip(digits)).array for k, x in names.items()})
    else:
        rows = data[[layout.person]].assign(**{f"<{k}>": data[x] for k, x in names.items()})
        rows = rows[[f"<{k}>" for k in names]].rename(columns={f"<{k}>": k for k in names})
    _check_spellings(rows, layout.person)
    if not by or len(rows[["id", "wave"]].drop_duplicates()) == len(rows):
        return layout
    subjects = rows.groupby("id", observed=True)
    varying = [x for k, x in enumerate(by) if _computed(subjects[f"by{k}"].nunique().max()) > 1]
    return layout._replace(within=tuple(varying))
