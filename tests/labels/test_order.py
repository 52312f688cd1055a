"""Where the order of the categories comes from."""

import io

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ctab_accessor as ct
from tests.helpers import LEVELS, T, caught, crosstab, order_of, respondents, small_counts, square

pytestmark = small_counts

RIGHT = "low < mid < high"


def test_categories_or_a_mapping_of_scores_come_first():
    table = crosstab(
        respondents().astype(pd.CategoricalDtype(["mid", "low", "high"], ordered=True))
    )
    assert order_of(table, categories=LEVELS) == RIGHT
    for scores in ({"high": 3, "low": 1, "mid": 2}, pd.Series([1, 2, 3], LEVELS)):
        assert table.ctab.kappa("linear", scores)["order"].item() == RIGHT
    with pytest.raises(ct.TableError, match="no score for 'high'"):
        table.ctab.decompose_mh({"low": 1, "mid": 2})


def test_an_ordered_categorical_with_an_unused_category():
    rows = respondents().astype(pd.CategoricalDtype(["low", "unused", "mid", "high"], ordered=True))
    sizes = rows.groupby(["x", "y"], observed=True).size()
    for table in (
        crosstab(rows).iloc[::-1],
        rows.value_counts(),
        sizes,
        rows.ctab.tabulate(["x", "y"]),
    ):
        assert order_of(table) == "low < unused < mid < high"
    assert order_of(sizes.to_xarray(), missing="unused") == RIGHT


def test_ordered_categoricals_that_conflict():
    dtypes = {"x": pd.CategoricalDtype(LEVELS, True), "y": pd.CategoricalDtype(LEVELS[::-1], True)}
    table = crosstab(respondents().astype(dtypes))
    assert table.ctab.kappa()["estimate"].item() == pytest.approx(0.4642, abs=5e-5)
    with caught(), pytest.raises(ct.TableError, match=r"one order.*categories="):
        order_of(table)


@pytest.mark.parametrize(
    ("labels", "order"),
    [
        ([10, 2, 1], "1 < 2 < 10"),
        (["2", "10", "1"], "1 < 2 < 10"),
        ([2.0, 1.0, 2.5], "1 < 2 < 2.5"),
        (pd.interval_range(5, 20, 3), "(5, 10] < (10, 15] < (15, 20]"),
        (["(10, 15]", "(15, 20]", "(5, 10]"], "(5, 10] < (10, 15] < (15, 20]"),
    ],
)
def test_numbers_and_intervals_ascend(labels, order):
    table = crosstab(respondents(T, labels))
    assert (
        order_of(table) == order_of(pd.read_csv(io.StringIO(table.to_csv()), index_col=0)) == order
    )
    assert order_of(table.ctab.table()) == order


def test_booleans_ascend():
    assert order_of(square([[3, 2], [1, 4]], [True, False])) == "False < True"


def test_default_scores_are_the_numbers_or_else_ranks():
    def kappa(labels, scores=None, **options):
        return square(T, labels).ctab.kappa("linear", scores, **options)["estimate"].item()

    assert kappa([1, 2, 5]) == kappa(["1", "2", "5"]) == kappa(LEVELS, [1, 2, 5]) != kappa(LEVELS)
    assert kappa([1, 2, 5], categories=[1, 2, 5]) == kappa([1, 2, 5])
    assert kappa([2, 1, 5], categories=[2, 1, 5]) == kappa(LEVELS) == kappa(LEVELS, [1, 2, 3])


def test_text_in_the_order_given():
    table = crosstab().loc[LEVELS, LEVELS]
    for form in (
        table,
        table.stack(),
        table[["low", "high"]],
        table.stack().to_xarray().sel(x=LEVELS, y=LEVELS),
    ):
        assert order_of(form) == RIGHT


def test_alphabetical_order_warns_under_ordinal_methods_only():
    rows = respondents(T, ["leek", "mango", "haricot"])
    sizes = rows.groupby(["x", "y"], sort=False).size()
    forms = [
        crosstab(rows),
        crosstab(rows).ctab.table(),
        rows.value_counts(),
        sizes,
        rows.ctab.tabulate(["x", "y"]),
    ]
    for form in forms:
        form.ctab.wald_symmetry()
        with pytest.warns(
            ct.TableWarning, match="alphabetical order: haricot < leek < mango.*categories="
        ):
            assert order_of(form) == "haricot < leek < mango"
    with pytest.warns(ct.TableWarning, match="alphabetical"):
        rows.ctab.survey(["x", "y"]).decompose_mh()


def test_axes_that_determine_no_one_order():
    disagree = crosstab().loc[LEVELS]
    open_ended = crosstab().loc[["low", "mid"], ["low", "high"]]
    for table in (disagree, open_ended, disagree.ctab.table()):
        with caught(), pytest.raises(ct.TableError, match=r"one order.*categories="):
            order_of(table)


def test_a_returned_array_keeps_its_order_until_it_is_rearranged():
    array = square(T, [1, 2, 3]).ctab.table(categories=[2, 3, 1])
    assert order_of(array) == "2 < 3 < 1"
    assert order_of(array.sortby(["x", "y"])) == "2 < 3 < 1"
    vision = ct.datasets.load("vision")
    assert order_of(vision[::-1, ::-1]) == "worst < third < second < best"
    assert_allclose(vision[:3, :3].ctab.table(), vision[:3, :3])


def test_the_stored_form_of_an_order():
    """Saved arrays hold this attribute, so it must stay readable."""
    array = square(T, list("abc")).stack().to_xarray()
    for dim in array.dims:
        array[dim].attrs["ctab_order"] = '["a", "b", "c"]'
    assert order_of(array) == "a < b < c"
    assert array.ctab.table()["x"].attrs == {"ctab_order": '["a", "b", "c"]'}
