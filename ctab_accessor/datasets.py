"""The real tables that the four papers analyse."""

import json as _json
from importlib import resources as _resources
from typing import Any as _Any

import xarray as _xr

from ._errors import choose as _choose
from ._labels.stored import of_order as _order_attributes

__all__ = ["load", "names"]


def _catalogue() -> dict[str, _Any]:
    text = _resources.files(__package__).joinpath("_datasets.json").read_text(encoding="utf-8")
    return dict(_json.loads(text))


def names() -> list[str]:
    """The names that `load` takes.

    Returns
    -------
    list of str

    Examples
    --------
    >>> import ctab_accessor as ct
    >>> ct.datasets.names()[-3:]
    ['mobility_britain', 'mobility_japan', 'vision']
    """
    return list(_catalogue())


def load(name: str) -> _xr.DataArray:
    """A published table of counts.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    DataArray
        With its labels, and with a ``description`` and a ``source`` in its attributes.

    Examples
    --------
    >>> import ctab_accessor as ct
    >>> ct.datasets.load("gss_spending").dims
    ('year', 'environment', 'health', 'big_city', 'law_enforcement')
    """
    entry = _choose("dataset", name, _catalogue())
    labels = entry["categories"]
    order = _order_attributes(list(map(str, labels)))  # best ... worst happens to be alphabetical
    coords = entry.get("groups", {}) | {dim: (dim, labels, order) for dim in entry["dims"]}
    attrs = {key: entry[key] for key in ("description", "source")}
    return _xr.DataArray(entry["counts"], coords, list(coords), name, attrs)
