"""The three containers, disguises of one table, and the limits."""

import tracemalloc
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from tests.helpers import LEVELS, T, assert_reads_as, caught, respondents, small_counts, square

pytestmark = small_counts


def test_dims_by_and_summing_out():
    gss = ct.datasets.load("gss_spending")
    pair = ["law_enforcement", "health"]
    assert_allclose(
        gss.ctab.table(dims=pair, by="year"),
        gss.sum(["environment", "big_city"]).transpose("year", *pair),
    )
    result = gss.ctab.kappa(dims=pair)
    assert list(result.columns[:4]) == ["year", "environment", "big_city", "measure"]
    one = gss.sel(year=2014, environment="about right", big_city="too little").ctab.kappa(dims=pair)
    assert_frame_equal(result.iloc[[12], 3:].reset_index(drop=True), one)


def test_a_group_without_a_label():
    rows = respondents().assign(g=["a", "b", None] * 16)
    for make in (
        rows.value_counts(dropna=False).ctab.table,
        lambda by: rows.ctab.tabulate(["x", "y"], by),
    ):
        with pytest.warns(ct.TableWarning, match="16 observations.*'g'"):
            assert make(by="g").sum(["x", "y"]).values.tolist() == [16, 16]


def disguised(rng, counts):
    """The table in several disguises, and how many observations have no label."""
    r, blanks = len(counts), int(rng.integers(3))
    spellings = [int, float, str, "{:02d}".format, " {} ".format]
    rows, columns = ([spellings[k](x) for x in range(1, r + 1)] for k in rng.integers(5, size=2))
    table = pd.DataFrame(
        counts, pd.Index(rows, object, name="x"), pd.Index(columns, object, name="y")
    )
    if blanks:
        table = table.reindex(pd.Index([*rows, np.nan], object, name="x"), fill_value=0)
        table.iloc[-1, -1] = blanks
    if rng.random() < 0.5:
        table = table.loc[table.any(axis=1), table.any()]
    if rng.random() < 0.5:
        table["Total"] = table.sum(axis=1)
    if rng.random() < 0.5:
        table.loc["All"] = table.sum()
    table = table.iloc[rng.permutation(table.shape[0]), rng.permutation(table.shape[1])]
    table = table.astype([np.int32, float, "Int64", object][rng.integers(4)])
    if rng.random() < 0.3:
        table = table.astype(float).replace(0, np.nan)
    container = rng.integers(3)
    if container == 1:
        return pd.Series(table.to_numpy().ravel(), pd.MultiIndex.from_product(table.axes)), blanks
    return xr.DataArray(table.astype(float)).T if container else table, blanks


@pytest.mark.parametrize("seed", range(150))
def test_a_disguised_table_is_the_clean_one(seed):
    rng = np.random.default_rng(seed)
    r = int(rng.integers(3, 7))
    counts = rng.poisson(rng.gamma(0.7, 6, (r, r))) + 1 * np.eye(r, k=1, dtype=int)
    counts[:, 0] *= rng.integers(2)
    table, blanks = disguised(rng, counts)
    before = table.copy()
    with caught() as warnings:
        understood = table.ctab.table(dims=["x", "y"])
    assert understood.values.tolist() == counts.tolist()
    assert [text.split(" obs")[0] for text in warnings] == [f"Left out {blanks}"] * bool(blanks)
    assert table.equals(before)


WORDS = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


def with_line(table, label):
    return table.reindex([*table.index, label], columns=[*table.columns, label], fill_value=2)


def with_hole(table):
    table = table.astype(float)
    table.iloc[0, 1], table.iloc[-1, 0] = np.nan, 0
    return table


KINDS = {
    "sorted words": lambda x: x.sort_index().sort_index(axis=1),
    "shouted words": lambda x: x.rename(columns=str.upper).sort_index().sort_index(axis=1),
    "numbered": lambda x: (
        x.rename(index=NUMBERED, columns=NUMBERED).sort_index().sort_index(axis=1)
    ),
    "respelled": lambda x: x.rename(columns={"Disagree": "Disagre"}),
    "stray code": lambda x: with_line(x.rename(index=WORDS.index, columns=WORDS.index), -99),
    "non-answer": lambda x: with_line(x, "Refused"),
    "pivot blank": lambda x: with_line(x, "(blank)"),
    "NA": lambda x: with_line(x, "NA"),
    "percentages": lambda x: (100 * x.div(x.sum(axis=1), axis=0)).round(),
    "suppressed": with_hole,
    "movers": lambda x: x.mask(np.eye(len(x), dtype=bool)),
    "dashes": lambda x: x.astype(object).where(x > 0, "-"),
    "heading": lambda x: pd.concat({"n": x}, axis=1),
    "sorted array": lambda x: x.ctab.table().sortby(["x", "y"], ascending=False),
    "no index": lambda x: xr.DataArray(x.iloc[:, ::-1]).drop_indexes(["x", "y"]).sortby(["x", "y"]),
}
NUMBERED = {word: f"{k + 8} {word}" for k, word in enumerate(WORDS)}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_disguise_gives_the_clean_result_or_is_told(rng, kind):
    for r in (3, 4, 5) * 5:
        counts = rng.poisson(rng.gamma(1, 30, (r, r))) * (rng.random((r, r)) < 0.9) + np.eye(
            r, dtype=int
        )
        clean = square(counts).ctab.kappa("quadratic")["estimate"].item()
        found = None  # an error tells too
        with caught() as told, suppress(ct.TableError):
            found = (
                KINDS[kind](square(counts, WORDS[:r])).ctab.kappa("quadratic")["estimate"].item()
            )
        assert found is None or found == pytest.approx(clean) or told


def test_results_share_no_memory_with_the_input():
    array = xr.DataArray(np.array(T, float))
    array.ctab.table()[0, 0] = -1
    assert array.values.tolist() == T


def test_a_cached_accessor_sees_later_changes():
    table = square(T, LEVELS)
    ctab = table.ctab
    ctab.table()
    table.iloc[0, 0] = 77
    assert ctab.table()[0, 0] == 77


def ids(count):
    return pd.DataFrame({"x": np.arange(count), "y": np.arange(count)[::-1]})


def wide_series():
    return pd.Series(1, pd.MultiIndex.from_arrays([np.arange(900)] * 4))


PAST_A_LIMIT = {
    "crosstab of IDs": (
        lambda: xr.DataArray(np.broadcast_to(1, (50_000, 50_000))),
        lambda x: x.ctab.kappa(),
    ),
    "value counts of IDs": (lambda: ids(20_000).value_counts(), lambda x: x.ctab.kappa()),
    "rows of IDs": (lambda: ids(300_000), lambda x: x.ctab.tabulate(["x", "y"])),
    "dense cells": (wide_series, lambda x: x.ctab.ms2_measure()),
    "declared categories": (lambda: square(T), lambda x: x.ctab.kappa(categories=range(5000))),
    "model": (lambda: pd.DataFrame(np.eye(500)), lambda x: x.ctab.fit("QS")),
    "marginal model": (lambda: pd.DataFrame(np.eye(500)), lambda x: x.ctab.fit("ML")),
    "pairs of groups": (
        lambda: xr.DataArray(np.ones((9000, 2, 2))),
        lambda x: x.ctab.compare("kappa", by="dim_0"),
    ),
}


@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_a_limit_is_checked_before_allocating(case):
    make, analyse = PAST_A_LIMIT[case]
    data = make()
    tracemalloc.start()
    try:
        with pytest.raises(ct.TableError, match="the limit is"):
            analyse(data)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_the_limits_are_above_real_use(rng):
    widest = pd.DataFrame(rng.poisson(3, (1000, 1000)))
    assert 0 < widest.ctab.collapsed_omega()["std_error"].item() < 0.01
    assert widest.iloc[:60, :60].ctab.compare_models(["QI", "QS", "MH", "ML"])["converged"].all()
    assert_reads_as(widest, widest, list(range(1000)))
