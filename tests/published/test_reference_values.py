"""Every value in tests/reference. Each file says where its values came from."""

from itertools import combinations_with_replacement, permutations

import numpy as np
import pytest

import ctab_accessor as ct
from tests.helpers import as_array, assert_printed, reference, small_counts, square

pytestmark = small_counts

PAPERS, TEXTBOOK = reference("papers")["tables"], reference("textbook")["tables"]
RESULTS = [
    (name, key)
    for name, entry in PAPERS.items()
    for key in entry
    if key not in ("dims", "categories", "counts")
]


def assert_pair(row, columns, expected):
    for column, value in zip(columns, expected, strict=True):
        assert_printed(row[column].item(), repr(value))


@pytest.mark.parametrize(("name", "key"), RESULTS)
def test_papers(name, key):
    ctab, expected = as_array(PAPERS[name]).ctab, PAPERS[name][key]
    if key == "G2":
        for model, value in expected.items():
            assert_printed(ctab.fit(model).summary["statistic"].item(), f"{value:.5f}")
    elif key == "shift":
        for model, pair in expected.items():
            assert_pair(ctab.fit(model).params, ["estimate", "std_error"], pair)
    elif key.startswith("G2_"):
        assert_pair(ctab.fit(key[3:]).summary, ["statistic", "dof"], expected)
    else:
        for lam, pair in expected.items() if isinstance(expected, dict) else [(None, expected)]:
            row = getattr(ctab, key)(*([] if lam is None else [float(lam)]))
            # Eight digits are given. The errors came from numerical derivatives, good to seven.
            assert_printed(row["estimate"].item(), repr(pair[0]))
            assert row["std_error"].item() == pytest.approx(pair[1], rel=1e-7)


@pytest.mark.parametrize("name", ct.datasets.names())
def test_datasets_hold_the_published_tables(name):
    table = ct.datasets.load(name)
    entries = [PAPERS["gss_2004"], PAPERS["gss_2014"]] if name == "gss_spending" else [PAPERS[name]]
    assert np.ravel(table).tolist() == np.ravel([entry["counts"] for entry in entries]).tolist()
    assert [table[dim].values.tolist() for dim in entries[0]["dims"]] == [
        entries[0]["categories"]
    ] * len(entries[0]["dims"])
    assert "Tomizawa" in table.attrs["source"]


# Counted on the cells that the limit leaves. Nobody moved up by 2 or 3 in the first table, which
# leaves three pairs and one parameter. Nobody moved into the second table's last category.
FORCED_TO_ZERO = {("premarital", "DPS"): 2, ("pathologists4", "QI"): 3, ("pathologists4", "QS"): 1}


def dof_of_empty_sets(counts):
    """The degrees of freedom that the symmetry model loses to empty sets of mirror cells."""
    sets = [
        set(permutations(x)) for x in combinations_with_replacement(range(len(counts)), counts.ndim)
    ]
    return sum(len(cells) - 1 for cells in sets if not any(counts[cell] for cell in cells))


@pytest.mark.parametrize(
    ("name", "key"), [(name, key) for name, entry in TEXTBOOK.items() for key in entry["values"]]
)
def test_textbook(name, key):
    table, expected = as_array(TEXTBOOK[name]), TEXTBOOK[name]["values"][key]
    if key == "exact":
        assert_printed(
            table.ctab.symmetry_test("exact")["p_value"].item(), repr(expected["p_value"])
        )
        return
    if key.isupper():
        row = table.ctab.fit(key, scores=range(1, len(table) + 1)).summary
    else:
        row = table.ctab.symmetry_test(key) if key == "bowker" else table.ctab.homogeneity_test(key)
    assert row["statistic"].item() == pytest.approx(
        expected["statistic"], abs=expected["tolerance"]
    )
    if expected["nominal_dof"] is not None:
        by_pairs = key in ("bowker", "S", "QS", "CS", "LDPS", "DPS")
        dof = expected["nominal_dof"] - by_pairs * dof_of_empty_sets(table.values)
        assert row["dof"].item() == FORCED_TO_ZERO.get((name, key), dof)


@pytest.mark.parametrize("entry", reference("sparse")["tables"])
def test_sparse_tables(entry):
    result = square(entry["counts"]).ctab.compare_models(list(entry["G2"]))
    assert result["converged"].all()
    for value, expected in zip(result["statistic"], entry["G2"].values(), strict=True):
        assert_printed(value, f"{expected:.5f}")
