"""Saigusa, Tahata and Tomizawa (2016). Expected values are the paper's printed figures."""

import numpy as np
import pytest

import ctab_accessor as ct
from tests.helpers import assert_all_printed

CUTS = [-0.6, 0, 0.6]
RHOS = [0, 0.3, 0.6, 0.9]


def estimates(tables, method):
    return [getattr(table.ctab, method)(interval=None)["estimate"].item() for table in tables]


def one_correlation(rho):
    return ct.latent_normal([0, 0, 0], [[1, rho, 0], [rho, 1, 0], [0, 0, 1]], CUTS)


def test_gss_examples():
    result = ct.datasets.load("gss_spending").ctab.ms2_measure(by="year")
    assert result["n"].tolist() == [1172, 1061]
    assert_all_printed(
        result[["estimate", "std_error", "conf_low", "conf_high"]],
        "0.104 0.005 0.094 0.115   0.064 0.005 0.055 0.073",
    )


@pytest.mark.parametrize(
    ("shift", "ms1", "ms2"),
    [
        (0.4, "0.038 " * 4, "0.051 0.059 0.078 0.156"),
        (0.6, "0.078 " * 4, "0.103 0.116 0.147 0.241"),
        (0.8, "0.123 " * 4, "0.161 0.176 0.211 0.292"),
    ],
)
def test_table_6a(shift, ms1, ms2):
    tables = [ct.latent_normal([0, shift, 2 * shift], rho, CUTS) for rho in RHOS]
    assert_all_printed(estimates(tables, "ms1_measure"), ms1)
    assert_all_printed(estimates(tables, "ms2_measure"), ms2)


def test_table_6b():
    tables = [one_correlation(rho) for rho in RHOS]
    np.testing.assert_allclose(estimates(tables, "ms1_measure"), 0, atol=1e-12)
    assert_all_printed(estimates(tables, "ms2_measure"), "0.000 0.005 0.025 0.084")


# The blocks of Tables 2 to 4 with both the largest and the smallest probabilities.
@pytest.mark.parametrize(
    ("shift", "rho", "summed", "printed"),
    [
        (0.4, 0, "x3", ".04 .05 .06 .12  .04 .04 .05 .09  .04 .04 .05 .09  .04 .05 .06 .12"),
        (0.4, 0.3, "x2", ".04 .05 .07 .12  .02 .03 .05 .12  .01 .03 .05 .14  .01 .02 .05 .20"),
        (0.4, 0.3, "x1", ".03 .03 .04 .06  .02 .03 .04 .09  .02 .03 .05 .13  .02 .04 .07 .29"),
        (0.4, 0.9, "x3", """.15 .09 .03 2.62E-03  .01 .07 .10 .04
                            6.97E-04 .02 .08 .12  7.65E-06 7.91E-04 .02 .26"""),
        (0.6, 0, "x1", """4.13E-03 .01 .02 .08  .01 .01 .03 .12
                          .01 .02 .04 .16  .02 .04 .08 .36"""),
        (0.6, 0.9, "x3", """.11 .10 .05 .01  4.80E-03 .05 .11 .06
                            1.68E-04 .01 .06 .16  1.11E-06 2.03E-04 .01 .27"""),
        (0.8, 0.9, "x2", """.01 .04 .09 .13  2.79E-06 4.19E-04 .01 .21
                            7.95E-09 5.57E-06 6.92E-04 .23  3.81E-12 1.32E-08 7.64E-06 .27"""),
    ],
)  # fmt: skip
def test_two_way_margins_of_the_latent_normal(shift, rho, summed, printed):
    assert_all_printed(ct.latent_normal([0, shift, 2 * shift], rho, CUTS).sum(summed), printed)


def test_table_5d():
    printed = ".21 .05 .01 2.04E-04  .05 .11 .06 .01  .01 .06 .11 .05  2.04E-04 .01 .05 .21"
    assert_all_printed(one_correlation(0.9).sum("x3"), printed)
