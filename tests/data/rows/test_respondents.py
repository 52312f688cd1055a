"""From respondent rows, wide or long, to tables and surveys."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from ctab_accessor import _limits
from ctab_accessor._variance import sample
from tests import oracles
from tests.helpers import (
    LEVELS,
    T,
    assert_reads_as,
    caught,
    crosstab,
    order_of,
    respondents,
    small_counts,
)

pytestmark = small_counts

ITEMS = ["x", "y"]


@pytest.mark.parametrize(
    "dtype", [object, "category", "string", "string[pyarrow]", pd.CategoricalDtype(LEVELS, True)]
)
def test_tabulate(dtype):
    rows = respondents().astype(dtype)
    assert_reads_as(rows.ctab.tabulate(ITEMS))
    assert_reads_as(ct.tabulate(rows.value_counts().reset_index(), ITEMS, counts="count"))


def test_tabulate_matches_crosstab_over_blocks_and_many_categories(rng):
    rows = pd.DataFrame(rng.integers(200, size=(300_000, 2)), columns=ITEMS)
    assert np.array_equal(rows.ctab.tabulate(ITEMS), crosstab(rows))


def test_items_of_different_types_share_their_categories():
    rows = respondents(T, [1, 2, 10]).astype({"x": float, "y": str})
    assert_reads_as(rows.ctab.tabulate(ITEMS), labels=[1, 2, 10])
    assert order_of(rows.ctab.tabulate(ITEMS)) == "1 < 2 < 10"


def test_rows_that_are_left_out_are_counted():
    extra = pd.DataFrame(
        {"x": [None, " ", "refused", "lwo", "only with a blank"], "y": ["low"] * 4 + [None]}
    )
    rows = pd.concat([respondents(), extra])
    with caught() as warnings:
        assert_reads_as(rows.ctab.tabulate(ITEMS, categories=LEVELS, missing="refused"))
    assert [text[:40] for text in warnings] == [
        "Left out 1 observation with labels that ",
        "Left out 3 observations with a missing l",
    ]
    assert_reads_as(rows.ctab.tabulate(ITEMS, missing=["refused", "lwo", None]))
    with pytest.warns(ct.TableWarning, match="3 observations"):
        assert rows.ctab.survey(ITEMS).kappa(missing=["refused", "lwo"])["n"].item() == 48


def test_totals_among_rows_with_counts_are_not_silent():
    stacked = crosstab(margins=True).stack().rename("count").reset_index()
    with pytest.warns(ct.TableWarning, match="'All' was counted as a category"):
        stacked.ctab.tabulate(ITEMS, counts="count")
    assert_reads_as(stacked.ctab.tabulate(ITEMS, counts="count", missing="All"))


def test_a_grouping_can_be_an_item_or_a_groupby_key(rng):
    rows = respondents(rng.poisson(5, (3, 3, 3)) + 1, [1, 2, 5])
    expected = pd.crosstab([rows.z, rows.x], rows.y).ctab.change(by="z")
    assert_frame_equal(rows.groupby(rows.z).ctab.survey(ITEMS).change(), expected)
    assert_frame_equal(rows.ctab.survey(list("xyz")).change(by="z"), expected)
    xr.testing.assert_identical(
        rows.groupby("z").ctab.tabulate(ITEMS), rows.ctab.tabulate(ITEMS, by="z")
    )


@pytest.mark.parametrize(
    ("items", "r", "method", "arguments"),
    [
        (7, 4, "ms1_measure", [[-0.5, 1]]),
        (7, 4, "ms2_measure", []),
        (7, 4, "homogeneity_test", []),
        (7, 4, "homogeneity_test", ["bhapkar"]),
        (7, 4, "homogeneity_test", ["trend"]),
        (2, 70, "wald_symmetry", []),
        (2, 70, "pair_contrasts", []),
    ],
)
def test_margins_give_what_the_full_table_gives(rng, items, r, method, arguments):
    rows = pd.DataFrame(rng.integers(r, size=(3000, items))).add_prefix("q")
    names = list(rows)
    rows = rows.assign(g=rng.integers(2, size=3000), count=rng.integers(3, size=3000))
    dense = getattr(rows.ctab.tabulate(names, "g", "count").ctab, method)(*arguments, by="g")
    assert_frame_equal(getattr(rows.ctab.survey(names, "g", "count"), method)(*arguments), dense)


def test_a_long_battery(rng):
    rows = pd.DataFrame(rng.binomial(4, np.linspace(0.4, 0.6, 30), (2000, 30)))
    survey = rows.assign(w=2.0).ctab.survey(list(rows))
    pairs = [np.bincount(5 * rows[s] + rows[t], minlength=25) for s, t in combinations(rows, 2)]
    expected = oracles.ms2_from_pairs(np.reshape(pairs, (-1, 5, 5)) / 2000)
    plain = survey.ms2_measure()
    assert plain["estimate"].item() == pytest.approx(expected)
    weighted = rows.assign(w=2.0).ctab.survey(list(rows), weights="w")
    assert_allclose(weighted.ms2_measure()["std_error"], plain["std_error"] * (2000 / 1999) ** 0.5)
    wald = survey.homogeneity_test("bhapkar")
    assert wald["dof"].item() == 116
    assert_allclose(weighted.homogeneity_test()["statistic"], wald["statistic"] * 1999 / 2000)
    for dense in (
        survey.table,
        lambda: survey.fit("MH"),
        lambda: rows.ctab.tabulate(list(rows)),
        lambda: survey.ms2_measure(interval="calibrated"),
    ):
        with pytest.raises(ct.TableError, match="full table"):
            dense()


def long_rows():
    wide = respondents().assign(
        person=lambda x: x.index + 100, g=lambda x: x.index % 2, w=lambda x: 1 + x.index % 5
    )
    return wide, wide.melt(["person", "g", "w"], var_name="time", value_name="answer").sample(
        frac=1, random_state=0
    )


def test_waves_in_an_unordered_categorical_are_no_declared_order():
    long, layout = long_rows()[1], {"id": "person", "wave": "time"}
    with pytest.warns(ct.TableWarning, match="alphabetical order: 'x', 'y'.*waves="):
        long.astype({"time": "category"}).ctab.tabulate("answer", **layout)
    for waves, ordered in ((["x", "y"], True), (["y", "x"], False)):
        typed = long.astype({"time": pd.CategoricalDtype(waves, ordered)})
        assert list(typed.ctab.tabulate("answer", **layout).dims) == waves


def test_long_data():
    wide, long = long_rows()
    layout = {"id": "person", "wave": "time", "waves": ITEMS}
    xr.testing.assert_identical(
        long.ctab.tabulate("answer", "g", **layout),
        wide.ctab.tabulate(ITEMS, "g").assign_attrs(ctab_question="answer", ctab_wave="time"),
    )
    assert_frame_equal(
        long.ctab.survey("answer", weights="w", **layout).kappa(by="g"),
        wide.ctab.survey(ITEMS, weights="w").kappa(by="g"),
    )
    with pytest.warns(ct.TableWarning, match="Left out 1 observation"):
        long.iloc[1:].ctab.tabulate("answer", **layout)
    with pytest.warns(ct.TableWarning, match="alphabetical order: 'x', 'y'.*waves="):
        assert_reads_as(long.ctab.tabulate("answer", id="person", wave="time"))
    numbered = long.assign(time=long.time.map({"x": 9, "y": 10}))
    assert numbered.ctab.tabulate("answer", id="person", wave="time").dims == ("9", "10")


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda x: pd.concat([x, x[:1]]), {}, "'person' has an id that repeats"),
        (lambda x: x.assign(g=x.time), {"by": "g"}, "'g' has values that differ within an id"),
        (lambda x: x.assign(person=np.nan), {}, "'person' has missing values"),
        (lambda x: x, {"waves": ["x", "z"]}, "waves= names 'z'"),
        (lambda x: x, {"id": None}, "pass id="),
    ],
)
def test_bad_long_data(change, options, message):
    with pytest.raises(ct.TableError, match=message):
        change(long_rows()[1]).ctab.tabulate(
            "answer", **({"id": "person", "wave": "time", "waves": ITEMS} | options)
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: x.ctab.tabulate("x"), "At least two items"),
        (lambda x: x.ctab.tabulate(["x", "q"]), "unknown column 'q'.*'x', 'y'"),
        (lambda x: x.ctab.tabulate(ITEMS, by="x"), "named twice"),
        (lambda x: x[:0].ctab.tabulate(ITEMS), "no complete rows"),
        (lambda x: x.assign(y=None).ctab.survey(ITEMS), "no complete rows"),
        (lambda x: x.assign(c=0).ctab.survey(ITEMS, counts="c"), "no observations"),
        (lambda x: x.assign(c=-1).ctab.tabulate(ITEMS, counts="c"), "'c' has negative values"),
        (lambda x: x.assign(y=[{1: 2}] * 48).ctab.tabulate(ITEMS), "one label a row"),
        (lambda x: x.ctab.survey(ITEMS).kappa(dims=["x", "q"]), "items are 'x', 'y'"),
        (lambda x: ct.tabulate(x.to_numpy(), ITEMS), "pandas or Dask"),
        (lambda x: x.ctab.wald_symmetry(), r"\.ctab\.survey"),
    ],
)
def test_bad_rows(call, message):
    with pytest.raises(ct.TableError, match=message):
        call(respondents())


def test_the_rows_are_not_altered_and_later_edits_do_not_reach_a_survey():
    rows = respondents().astype("category").assign(w=1.5)
    before = rows.copy()
    survey = rows.ctab.survey(ITEMS, weights="w")
    expected = survey.kappa(dims=ITEMS)
    rows.groupby((rows.w > 1).rename("heavy")).ctab.tabulate(ITEMS)
    assert_frame_equal(rows, before)
    rows.loc[:20, ["x", "w"]] = "low", 9.0
    assert_frame_equal(survey.kappa(dims=ITEMS), expected)


@pytest.mark.parametrize(
    "codes", [[1, 2, 3], [0, 5, 6], [125, 127, 126], [0.0, 2.0, 1.0], [1, 1.5, 2]]
)
def test_long_columns_of_small_numbers(rng, codes):
    rows = pd.DataFrame(rng.choice(codes, (70_000, 2)), columns=["x", "y"])
    expected = pd.crosstab(rows["x"], rows["y"])
    found = rows.ctab.tabulate(["x", "y"], categories=sorted(codes))
    assert found.to_numpy().tolist() == expected.to_numpy().tolist()


def test_limits_that_are_far_exceeded_give_their_message(rng):
    rows = pd.DataFrame(rng.integers(3, size=(14_000, 2))).assign(i=range(14_000), j=range(14_000))
    with pytest.raises(ct.TableError, match="IDs is not a grouping"):
        rows.ctab.tabulate([0, 1], by=["i", "j"])
    with pytest.raises(ct.TableError, match=r"about 10\^4892"):
        _limits.check_table(5**7000)


@pytest.mark.filterwarnings("ignore:.*cannot be trusted")
def test_a_design_takes_its_groups_in_blocks(rng, monkeypatch):
    rows = pd.DataFrame(rng.integers(3, size=(900, 4)), columns=list("xygw")).assign(
        psu=np.arange(900) % 30
    )
    survey = rows.ctab.survey(["x", "y"], by="g", weights="w", psu="psu")
    calls = survey.wald_symmetry, survey.decompose_mh, lambda: survey.compare("kappa")
    whole = [call() for call in calls]
    monkeypatch.setattr(sample, "_COVARIANCES", 1)
    monkeypatch.setattr(_limits, "MAX_BATCH_CELLS", 4 * 81)
    for call, expected in zip(calls, whole, strict=True):
        pd.testing.assert_frame_equal(call(), expected)
