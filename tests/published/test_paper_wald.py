"""Tahata, Yamamoto and Tomizawa (2014). Expected values are the paper's printed figures."""

import numpy as np
import pytest
from scipy.stats import chisquare

import ctab_accessor as ct
from tests.helpers import assert_all_printed, assert_printed, square

TABLE_2 = {
    0: (
        "0.025",
        [[428, 526, 671, 1174], [358, 416, 561, 951], [374, 405, 544, 875], [405, 509, 658, 1145]],
    ),
    0.3: (
        "0.046",
        [[696, 666, 678, 785], [384, 436, 587, 836], [269, 388, 554, 1008], [216, 366, 615, 1516]],
    ),
    0.6: (
        "0.103",
        [[1017, 787, 620, 383], [330, 488, 686, 720], [162, 379, 630, 1098], [56, 202, 498, 1944]],
    ),
    0.9: (
        "0.472",
        [[1432, 974, 328, 21], [129, 693, 1073, 347], [4, 179, 868, 1241], [0, 10, 165, 2536]],
    ),
}


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("danish_polls_1_2", "0.031 0.021 -0.010 0.071"),
        ("danish_polls_2_3", "0.191 0.051 0.091 0.291"),
    ],
)
def test_danish_polls(name, printed):
    result = ct.datasets.load(name).ctab.wald_symmetry()
    assert_all_printed(result[["estimate", "std_error", "conf_low", "conf_high"]], printed)


@pytest.mark.parametrize("rho", TABLE_2)
def test_table_2_simulated_normal_tables(rho):
    printed, counts = TABLE_2[rho]
    assert_printed(square(counts).ctab.wald_symmetry()["estimate"].item(), printed)
    expected = 10_000 * ct.latent_normal([0, 0.4], rho, [-0.6, 0, 0.6]).to_numpy()
    assert chisquare(np.ravel(counts), expected.ravel()).pvalue > 0.001


def test_wald_statistic_is_the_quadratic_form_of_section_3():
    counts = ct.datasets.load("danish_polls_2_3").to_numpy()
    n, (i, j) = counts.sum(), np.triu_indices(3, 1)
    b, e = (counts[i, j] - counts[j, i]) / n, np.diag(counts[i, j] + counts[j, i]) / n
    wald = n * b @ np.linalg.solve(e - np.outer(b, b), b)
    result = square(counts).ctab.wald_symmetry().iloc[0]
    assert (result["statistic"], result["dof"]) == (pytest.approx(wald), 3)
    assert result["estimate"] == pytest.approx(wald * np.trace(counts) / n / (n - np.trace(counts)))


def test_conditional_symmetry_has_the_closed_form_of_section_4():
    lower = np.tril([[0, 0, 0], [5, 0, 0], [2, 7, 0]])
    table = square(lower + 3 * lower.T + 10 * np.eye(3))
    assert table.ctab.power_symmetry(1)["estimate"].item() == pytest.approx(
        ((3 - 1) / (3 + 1)) ** 2
    )
