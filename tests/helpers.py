import json
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ctab_accessor as ct
from ctab_accessor._diagnostics import collected

REFERENCE = Path(__file__).parent / "reference"
LEVELS = ["low", "mid", "high"]
T = [[10, 6, 1], [2, 12, 5], [1, 2, 9]]
M = [[20, 9, 2], [3, 25, 11], [1, 4, 15]]

small_counts = pytest.mark.filterwarnings("ignore:.*cannot be trusted")
"""For tests of values, on tables too small for the default interval or p-value."""


def reference(name):
    return json.loads((REFERENCE / f"{name}.json").read_text(encoding="utf-8"))


def as_array(entry):
    """A reference table, with its categories declared."""
    labels = pd.CategoricalIndex(entry["categories"], entry["categories"], ordered=True)
    return xr.DataArray(entry["counts"], dict.fromkeys(entry["dims"], labels), entry["dims"])


def square(counts, labels=None):
    labels = range(1, len(counts) + 1) if labels is None else labels
    return pd.DataFrame(counts, pd.Index(labels, name="x"), pd.Index(labels, name="y"))


def respondents(counts=T, labels=LEVELS):
    """The rows behind a table, in a fixed, shuffled order."""
    counts = np.asarray(counts)
    cells = np.random.default_rng(1).permutation(np.arange(counts.size).repeat(counts.ravel()))
    codes = np.unravel_index(cells, counts.shape)
    return pd.DataFrame(
        {name: pd.Index(labels).take(at) for name, at in zip("xyzu", codes, strict=False)}
    )


def assert_printed(value, printed):
    """The value rounds to the printed text, at the digits that it has."""
    mantissa, _, exponent = printed.upper().partition("E")
    unit = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    assert abs(value - float(printed)) <= unit / 2 * (1 + 1e-9), f"{value} is not {printed}"


def assert_all_printed(values, printed):
    for value, text in zip(np.ravel(values), printed.split(), strict=True):
        assert_printed(value, text)


@contextmanager
def caught(*, but=None):
    """The texts of the library's warnings, filled in on leaving. Other warnings stay errors."""
    texts = []
    with warnings.catch_warnings(record=True) as record:
        warnings.simplefilter("always", ct.TableWarning)
        yield texts
    texts += [str(item.message) for item in record if not (but and but in str(item.message))]


def crosstab(rows=None, **options):
    rows = respondents() if rows is None else rows
    return pd.crosstab(rows.x, rows.y, **options)


def assert_reads_as(table, counts=T, labels=LEVELS, **options):
    """The table is understood as these counts on these labels, in whatever order."""
    understood = table.ctab.table(**options)
    found = understood[understood.dims[-1]].values.tolist()
    assert sorted(found, key=str) == sorted(labels, key=str)
    order = [found.index(label) for label in labels]
    np.testing.assert_allclose(understood.values[np.ix_(order, order)], counts)


def order_of(table, **options):
    return table.ctab.cumulative_gamma(**options)["order"].item()


@contextmanager
def warned_groups(groups):
    """Which of so many groups the library warns of, filled in on leaving."""
    flags = np.zeros(groups, bool)
    with collected() as diagnostics:
        yield flags
    flags[[k for diagnostic in diagnostics for k in diagnostic.groups]] = True


def extended(name):
    """A table of reference/extended.json, with its categories declared, and its entry."""
    entry = reference("extended")[name]
    labels = {k: pd.CategoricalIndex(x, x, ordered=True) for k, x in entry["labels"].items()}
    return xr.DataArray(entry["counts"], labels, entry["dims"]), entry


def panel_rows():
    return pd.read_csv(REFERENCE / "panel.csv")


def panel_survey(rows=None, items=("wave1", "wave2"), **options):
    """The reference panel, with its design."""
    design = {"weights": "weight", "strata": "stratum", "psu": "psu", "missing": np.nan}
    return (panel_rows() if rows is None else rows).ctab.survey(items, **design | options)


def panel_jackknife(**options):
    """The reference panel, with stratified jackknife replicates in place of its design."""
    rows, replicates, scale = panel_rows(), {}, []
    for (stratum, psu), _ in rows.groupby(["stratum", "psu"]):
        inside = rows.stratum == stratum
        n = rows.psu[inside].nunique()
        replicates[f"r{len(scale)}"] = rows.weight * np.where(
            inside, (rows.psu != psu) * n / (n - 1), 1
        )
        scale.append((n - 1) / n)
    return panel_survey(
        rows.assign(**replicates), strata=None, psu=None, replicate_weights=list(replicates),
        replicate_method="jackknife", replicate_scale=scale, **options,
    )  # fmt: skip


def pattern_rows(entry):
    """The rows of an entry of reference/studies.json, with their frequencies in `count`."""
    return pd.DataFrame(entry["patterns"], columns=entry["columns"])
