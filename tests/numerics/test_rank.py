"""Degrees of freedom against ranks in exact arithmetic, on singular and badly scaled input."""

from fractions import Fraction
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ctab_accessor._numerics.linalg import row_rank, whiten
from tests import oracles
from tests.helpers import caught
from tests.studies.populations import batch, sparse_tables


def exact_rank(matrix):
    rows, rank = [[Fraction(int(x)) for x in row] for row in matrix], 0
    while rows := [row for row in rows if any(row)]:
        pivot, rank = rows.pop(), rank + 1
        at = next(k for k, x in enumerate(pivot) if x)
        rows = [
            [x - row[at] / pivot[at] * y for x, y in zip(row, pivot, strict=True)] for row in rows
        ]
    return rank


def uneven(rng, tables):
    """The same empty cells, with counts from one to a billion."""
    return np.rint((tables > 0) * 10 ** rng.uniform(0, 9, tables.shape))


def relabelled(rng, tables):
    order = rng.permutation(tables.shape[1])
    return tables[np.ix_(range(len(tables)), *[order] * (tables.ndim - 1))]


@pytest.mark.parametrize("size", [3, 12, 60])
def test_whiten_on_scaled_singular_matrices(rng, size):
    ranks = rng.integers(0, size + 1, 150)
    roots = rng.standard_normal((150, size, size + 2)) * (
        np.arange(size + 2) < ranks[:, None, None]
    )
    roots *= 10 ** rng.uniform(-6, 6, (150, size, 1))
    inside = (
        rng.standard_normal((150, size + 2, 1)) * (np.arange(size + 2) < ranks[:, None])[..., None]
    )
    for rows in (roots, roots[:, rng.permutation(size)]):
        found = whiten(rows @ rows.swapaxes(1, 2), rows @ inside)
        assert found.rank.tolist() == ranks.tolist()
        assert_allclose((found.white**2).sum(axis=(1, 2)), (inside**2).sum(axis=(1, 2)), rtol=1e-6)


def test_replicates_of_known_rank(rng):
    for _ in range(150):
        count, psus = rng.integers(4, 50, 2)
        factors = rng.choice([0.3, 1, 1.7], (count, psus))
        weights = factors.repeat(3, axis=1) * 10 ** rng.uniform(-4, 4, 3 * psus)
        shuffled = weights[rng.permutation(count)][:, rng.permutation(3 * psus)]
        expected = np.linalg.matrix_rank(factors)
        assert row_rank(weights, 1e-5) == row_rank(shuffled.astype("f4"), 1e-5) == expected


def test_the_rank_of_replicates_spans_blocks_of_rows():
    weights = np.ones((3, 800_000))
    weights[1, 0] = weights[2, -1] = 0
    assert row_rank(weights, 1e-5) == 3


def marginal_rank(table):
    """The rank of the margins' contrasts, on the occupied cells."""
    cells, codes = np.argwhere(table > 0), np.eye(len(table), dtype=int)
    return exact_rank([np.ravel(codes[cell[1:]] - codes[cell[0]]) for cell in cells])


@pytest.mark.parametrize("method", ["stuart_maxwell", "bhapkar", "lr"])
@pytest.mark.parametrize("r", [4, 8])
def test_homogeneity(rng, method, r):
    tables = uneven(rng, sparse_tables(rng, r, 100))
    expected = list(map(marginal_rank, tables))
    for variant in (tables, relabelled(rng, tables)):
        with caught():
            result = batch(variant).ctab.homogeneity_test(method, by="group")
        assert result["dof"].tolist() == expected


def test_bhapkar_on_three_variables(rng):
    tables = uneven(rng, rng.random((150, 4, 4, 4)) < 0.1)
    for variant in (tables, relabelled(rng, tables)):
        with caught():
            result = batch(variant).ctab.homogeneity_test("bhapkar", by="group")
        assert result["dof"].tolist() == list(map(marginal_rank, tables))


@pytest.mark.parametrize("model", ["S", "QS", "CS", "LDPS", "DPS"])
def test_log_linear_models(rng, model):
    tables = sparse_tables(rng, 6, 40)
    tables = uneven(rng, tables + tables.swapaxes(1, 2))
    design = oracles.poisson_design(model, 6)
    expected = [np.count_nonzero(x) - exact_rank(design[x.ravel() > 0]) for x in tables]
    with caught():
        assert batch(tables).ctab.fit(model, by="group").summary["dof"].tolist() == expected


@pytest.mark.parametrize(("model", "dof"), [("LDPS", 0), ("ME", 1)])
def test_scores_of_very_different_sizes(model, dof):
    table = batch([[[5, 9, 0], [4, 5, 0], [0, 0, 7]]])
    with caught():
        assert table.ctab.fit(model, [0, 1, 1e9], by="group").summary["dof"].item() == dof


def test_a_design_with_too_few_independent_psus_has_no_wald_test(rng):
    """Copies of k PSUs give k − 1 independent deviations, and three contrasts need three."""
    cells = pd.DataFrame(list(product(range(3), repeat=2)), columns=["x", "y"])
    for distinct in [2, 3, 4, 5] * 10:
        weights = 10 ** rng.uniform(-1, 1, 9) * rng.uniform(1, 5, (distinct, 9))
        rows = pd.concat(cells.assign(psu=k, w=weights[k % distinct]) for k in range(20))
        with caught():
            survey = rows.sample(frac=1, random_state=0).ctab.survey(
                ["x", "y"], weights="w", psu="psu"
            )
            assert survey.symmetry_test()["p_value"].notna().item() == (distinct > 3)


@pytest.mark.parametrize("rank", [209, 210])
@pytest.mark.parametrize("rare", [False, True])
def test_many_replicates_whose_rank_a_few_rows_may_not_show(rng, rank, rare):
    weights = rng.poisson(1, (rank, 1500)).astype(float)
    if rare:
        weights[0] = np.arange(1500) == 1
    assert row_rank(np.vstack([weights, weights[1:3].sum(axis=0)])[:210], 1e-5) == rank
