"""The user's own statistic, against closed forms and the measures that have analytic gradients."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ctab_accessor as ct
from tests.compatibility.results import DESIGNS, respondents
from tests.helpers import M, caught, square
from tests.studies.populations import batch

NUMBERS = ["estimate", "std_error", "conf_low", "conf_high", "n"]


def kappa(p):
    chance = p.sum(axis=0) @ p.sum(axis=1)
    return (p.trace() - chance) / (1 - chance)


def ratio(p):
    return p[:, 1].sum() / p[1].sum()


def test_the_ratio_of_paired_proportions():
    """The variance of its log is (b + c)/((a + b)(a + c)), with a the count of (yes, yes)."""
    both = square([[50, 25], [5, 30]]).ctab.estimate(lambda p: {"r": ratio(p), 2: np.log(ratio(p))})
    error = np.sqrt(30 / (35 * 55))
    assert both["measure"].tolist() == ["r", "2"]
    assert_allclose(both["estimate"], [55 / 35, np.log(55 / 35)])
    assert_allclose(both["std_error"], [55 / 35 * error, error], rtol=1e-8)
    assert list(both) == list(square(M).ctab.power_symmetry(interval=None))


def test_a_ratio_of_exactly_one_is_sound():
    row = square([[50, 20], [20, 30]]).ctab.estimate(ratio).iloc[0]
    assert (row["measure"], row["estimate"]) == ("ratio", 1)
    assert square(M).ctab.estimate(lambda p: p.trace())["measure"].item() == "estimate"


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("storage", ["pandas", "dask"])
def test_it_equals_the_analytic_kappa(design, storage):
    rows = respondents(1200, 3)
    data = rows if storage == "pandas" else dd.from_pandas(rows, 2)
    with dask.config.set(scheduler="synchronous"):
        survey = ct.survey(data, ["q0", "q1", "q2"], "sex", missing=[None], **DESIGNS[design])
        dims = ["q0", "q1"]
        for found, expected in (
            (survey.estimate(kappa, dims=dims), survey.kappa(dims=dims)),
            (survey.compare(kappa, dims=dims), survey.compare("kappa", dims=dims)),
            (survey.pairwise("estimate", func=kappa), survey.pairwise("kappa")),
        ):
            columns = found.columns.intersection([*NUMBERS, "p_value"])
            assert_allclose(found[columns], expected[columns], rtol=1e-7)


def test_the_function_gets_one_groups_proportions_and_may_change_them():
    seen = []

    def careless(p):
        seen.append((type(p), p.shape, round(p.sum(), 12)))
        p *= 100
        return p[0].sum()

    gss = ct.datasets.load("gss_spending")
    found = gss.ctab.estimate(careless, by="year")
    first = gss.ctab.shares(by="year").groupby("year").head(1)
    assert set(seen) == {(np.ndarray, (3,) * 4, 1)}
    assert_allclose(found[NUMBERS[:2]], 100 * first[NUMBERS[:2]], rtol=1e-7)


def test_empty_cells_and_empty_groups():
    tables = batch([[[9, 0, 0], [4, 7, 0], [1, 3, 8]], np.zeros((3, 3))]).ctab
    with pytest.warns(ct.TableWarning, match="no observations for group = '1'"):
        found = tables.estimate(kappa, by="group")
    with caught():
        expected = tables.kappa(by="group", interval="wald")
    assert_allclose(found[NUMBERS], expected[NUMBERS], rtol=1e-7)


@pytest.mark.parametrize(
    ("func", "message"),
    [
        (lambda p: p[0, 0] / p[0, 1], "estimate is NaN: func is undefined or infinite"),
        (lambda p: np.sqrt(p[1, 1] - p[0, 0]), "has no standard error: func is undefined just"),
        (lambda p: p.sum() / 3, "collapses"),
    ],
)
@pytest.mark.parametrize("design", [{}, {"weights": "w"}])
def test_what_has_no_interval_is_told(func, message, design):
    rows = pd.DataFrame({"x": [0, 1, 1], "y": [0, 0, 1], "k": [20, 7, 20], "w": 2.0})
    with pytest.warns(ct.TableWarning, match=message):
        ct.survey(rows, ["x", "y"], counts="k", **design).estimate(func)


@pytest.mark.parametrize(
    ("func", "message"),
    [
        (lambda p: p[5, 5], r"func raised IndexError.*shape \(3, 3\)"),
        (lambda p, q: 1, "func raised TypeError"),
        (lambda p: p.sum(axis=0), r"returned an array of shape \(3,\).*one real number"),
        (lambda p: None, "returned None"),
        (lambda p: "0.5", "returned '0.5'"),
        (lambda p: p[0, 0] > 0, "returned (np.)?True"),
        (lambda p: 1j, "returned 1j"),
        (lambda p: [1, [2, 3]], r"returned \[1, \[2, 3\]\]"),
        (lambda p: {"a": 1, "b": (1, 2)}, r"returned \(1, 2\) for 'b'"),
        (lambda p: {}, "empty dict"),
        (lambda p: {p[0, 0]: 1}, "different keys"),
        ("kappa", "func must be a function"),
    ],
)
def test_a_bad_function_gets_a_clear_error(func, message):
    with pytest.raises(ct.TableError, match=message):
        square(M).ctab.estimate(func)


def test_limits():
    with pytest.raises(ct.TableError, match="numerical gradient"):
        square(np.ones((150, 150))).ctab.estimate(kappa)
    with pytest.raises(ct.TableError, match="measures of departure"):
        square(M).ctab.estimate(kappa, interval="jackknife")
