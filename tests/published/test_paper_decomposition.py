"""Miyamoto, Niibe and Tomizawa (2005). Expected values are the paper's printed figures."""

import numpy as np
import pytest

import ctab_accessor as ct
from tests.helpers import assert_all_printed, assert_printed

POLLS = "danish_polls_1_2_ordered"


def parts(name):
    return ct.datasets.load(name).ctab.decompose_mh().set_index("model")


@pytest.mark.parametrize(
    ("name", "printed", "dof", "significant"),
    [
        ("vision", "11.99 0.39 0.0248 11.98", [3, 2, 2, 1], ["MH", "ME"]),  # CML is printed as 0.03
        ("ewes", "18.65 18.55 18.59 0.07", [2, 1, 1, 1], ["MH", "ML", "CML"]),
        (POLLS, "8.49 1.6849 2.76 5.69", [2, 1, 1, 1], ["MH", "ME"]),  # ML is printed as 1.69
    ],
)
def test_table_4(name, printed, dof, significant):
    models = parts(name).loc[["MH", "ML", "CML", "ME"]]
    assert_all_printed(models["statistic"], printed)
    assert models["dof"].tolist() == dof
    assert models.index[models["p_value"] < 0.05].tolist() == significant


# The paper subtracts its rounded values: 11.99 − 0.39 = 11.60, and 8.49 − 1.69 = 6.80.
@pytest.mark.parametrize(
    ("name", "row", "printed"),
    [
        ("vision", "MH|ML", "11.59"),
        ("vision", "MH|CML", "11.96"),
        ("ewes", "MH|ME", "18.58"),
        (POLLS, "MH|ML", "6.81"),
        (POLLS, "MH|CML", "5.73"),
    ],
)
def test_conditional_tests(name, row, printed):
    test = parts(name).loc[row]
    assert_printed(test["statistic"], printed)
    assert test["dof"] == 1
    assert test["p_value"] < 0.05


@pytest.mark.parametrize(
    ("name", "model", "printed"),
    [
        ("vision", "ML", "1.06 0.05 0.02"),
        ("vision", "CML", "1.21 0.19 0.06"),
        (POLLS, "ML", "1.23 0.21 0.08"),
        (POLLS, "CML", "1.76 0.56 0.24"),
    ],
)
def test_shifts(name, model, printed):
    row = parts(name).loc[model]
    assert_all_printed([np.exp(row["estimate"]), row["estimate"], row["std_error"]], printed)


FITTED = {
    ("vision", "ML"): """1519.45 269.57 125.40 65.37  230.86 1511.98 431.09 76.26
                         115.67 362.76 1772.00 200.83  36.37 83.99 182.96 492.44""",
    ("vision", "CML"): """1520.00 264.65 123.69 65.92  235.31 1512.00 433.09 78.30
                          117.34 361.02 1772.00 205.24  36.05 81.66 178.72 492.00""",
    ("ewes", "ME"): "58.00 50.83 0.96  26.61 58.00 2.93  8.39 12.28 9.00",
    (POLLS, "ML"): "176.64 36.27 33.52  23.56 43.11 37.53  20.60 28.43 93.32",
    (POLLS, "CML"): "176.00 35.21 32.91  25.19 43.00 38.06  21.10 27.53 94.00",
}


@pytest.mark.parametrize(("name", "model"), FITTED)
def test_fitted_counts(name, model):
    assert_all_printed(ct.datasets.load(name).ctab.fit(model).fitted, FITTED[name, model])


@pytest.mark.parametrize(
    ("name", "model", "first", "printed"),
    [
        ("vision", "ML", 1, "2.28 2.30"),
        ("vision", "CML", 1, "2.2753 2.31"),  # printed as 2.27
        ("ewes", "ME", 0, "0.65 0.65"),
    ],
)
def test_fitted_means(name, model, first, printed):
    fitted = ct.datasets.load(name).ctab.fit(model).fitted.to_numpy()
    scores = first + np.arange(len(fitted))
    assert_all_printed([fitted.sum(axis=k) @ scores / fitted.sum() for k in (1, 0)], printed)
