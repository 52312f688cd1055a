"""Check how the ids of long data link its rows.

The functions take a pandas or a Dask DataFrame, and use only what both have.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from string import digits
from typing import Any

import pandas as pd

from ..._diagnostics import Cause, warn
from ..._errors import TableError, listing
from ..._labels.labels import as_list, key_of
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


def _columns(data: Any, names: Mapping[str, Hashable]) -> Any:
    """Return some columns, each under the name of the option that gave it."""
    if isinstance(data, pd.DataFrame):
        return pd.DataFrame({k: column(data, x, k.rstrip(digits)).array for k, x in names.items()})
    rows = data[[names["id"]]].assign(**{f"<{k}>": data[x] for k, x in names.items()})
    return rows[[f"<{k}>" for k in names]].rename(columns={f"<{k}>": k for k in names})


def linked(data: Any, layout: LongLayout, by: Sequence[Hashable]) -> LongLayout:
    """Check the ids, and return the layout with the groupings within which they repeat."""
    if layout.person is None or layout.wave is None:
        return layout
    names = {"id": layout.person, "wave": layout.wave} | {f"by{k}": x for k, x in enumerate(by)}
    rows = _columns(data, names)
    _check_spellings(rows, layout.person)
    if not by or len(rows[["id", "wave"]].drop_duplicates()) == len(rows):
        return layout
    subjects = rows.groupby("id", observed=True)
    varying = [x for k, x in enumerate(by) if _computed(subjects[f"by{k}"].nunique().max()) > 1]
    return layout._replace(within=tuple(varying))


def has_weights_by_wave(data: Any, layout: LongLayout, weights: Hashable) -> bool:
    """Return whether some id has different weights at the waves that are compared."""
    if layout.person is None or layout.wave is None or weights is None:
        return False
    within = {f"by{k}": x for k, x in enumerate(layout.within)}
    rows = _columns(data, {"id": layout.person, "wave": layout.wave, "weights": weights} | within)
    if layout.waves is not None:
        wanted = set(map(key_of, as_list(layout.waves)))
        found = _computed(rows["wave"].drop_duplicates()).tolist()
        rows = rows[rows["wave"].isin([x for x in found if key_of(x) in wanted])]
    subject = ["id", *within]
    rows = rows.dropna()
    subjects = len(rows[subject].drop_duplicates())
    if len(rows[[*subject, "weights"]].drop_duplicates()) == subjects:
        return False
    # Rows that repeat a wave are refused later, with the usual error.
    return len(rows[[*subject, "wave"]].drop_duplicates()) == len(rows)
