"""Cells that may not be counts, and what pandas and xarray do to a table on the way."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from tests.helpers import (
    LEVELS,
    M,
    assert_reads_as,
    caught,
    respondents,
    small_counts,
    square,
)

pytestmark = small_counts


@pytest.mark.parametrize(
    "counts", [[[70, 20, 10], [30, 60, 10], [5, 15, 80]], [[33, 33, 33], [30, 61, 10], [5, 15, 80]]]
)
def test_whole_percentages_are_told(counts):
    for table in (
        square(counts),
        square(counts).T,
        square(counts).assign(Total=np.sum(counts, axis=1)),
    ):
        with pytest.warns(ct.TableWarning, match="percentages.*total as n="):
            table.ctab.kappa()
        with pytest.raises(ct.TableError, match=r"percentages.*n= cannot mend"):
            table.ctab.kappa(n=850)
        assert table.ctab.kappa(n=300)["n"].item() == 300
    with (
        pytest.warns(ct.TableWarning, match="percentages"),
        pytest.warns(ct.TableWarning, match="Base"),
    ):
        square(counts).assign(Base=[412, 230, 98]).ctab.kappa()


def test_a_blank_beside_zeros_may_be_suppressed():
    table = square([[20, np.nan, 0], [3, 25, 11], [1, 4, 15]], LEVELS)
    for form in (
        table,
        xr.DataArray(table),
        xr.DataArray(table).chunk(x=1),
        pd.concat({"a": table}, names=["g"]),
    ):
        options = {"dims": ["x", "y"]}
        with pytest.warns(ct.TableWarning, match=r"\('low', 'mid'\).*suppressed"):
            form.ctab.kappa(**options)
        assert form.ctab.kappa(missing=np.nan, **options)["n"].item() == 79
    with caught() as warned:
        table.replace(0, np.nan).ctab.kappa()
        table.fillna(0).reindex([*LEVELS, "top"]).ctab.kappa()
    assert not warned


def test_a_blank_diagonal_is_a_table_of_movers():
    counts = np.array([[0, 87, 172, 55], [100, 0, 225, 62], [366, 515, 0, 120], [124, 302, 270, 0]])
    flows = square(counts, list("NSWE")).mask(np.eye(4, dtype=bool))
    with pytest.warns(ct.TableWarning, match="kappa needs the diagonal.*movers"):
        flows.ctab.kappa()
    full = square(counts + 500 * np.eye(4), list("NSWE")).ctab
    assert_frame_equal(
        flows.ctab.power_symmetry().drop(columns="n"), full.power_symmetry().drop(columns="n")
    )
    models = [x.compare_models(["QI", "QS"])[["statistic", "dof"]] for x in (flows.ctab, full)]
    assert_allclose(*models, atol=1e-6)
    assert "I" not in set(flows.ctab.compare_models()["model"])


def test_thousands_that_were_read_as_decimals():
    table = pd.read_csv(io.StringIO("x;a;b\na;2.150;310\nb;95;1.632\n"), sep=";", index_col=0)
    with pytest.warns(ct.TableWarning, match=r"2\.150 may be 2150 with a thousands separator"):
        table.ctab.kappa()


def test_a_dash_is_zero():
    table = pd.read_csv(io.StringIO("x,a,b\na,21,-\nb,9,16\n"), index_col=0)
    assert_reads_as(table, [[21, 0], [9, 16]], ["a", "b"])


def test_levels_that_only_name_the_cells():
    rows = respondents(M).assign(one=1)
    for table in (
        rows.pivot_table(values=["one"], index="x", columns="y", aggfunc="sum"),
        rows.pivot_table(values=["one"], index="x", columns="y", aggfunc=["sum"], margins=True),
        rows.groupby(["x", "y"]).size().to_frame("n"),
    ):
        assert_reads_as(table, M)


def test_a_coordinate_without_an_index_has_labels():
    array = xr.DataArray([[2, 30], [40, 9]], {"x": ["no", "yes"], "y": ["yes", "no"]}, ["x", "y"])
    for form in (array.drop_indexes(["x", "y"]), array.swap_dims(x="i", y="j")):
        assert form.ctab.kappa()["estimate"].item() == pytest.approx(0.726, abs=5e-4)


def test_by_names_a_level_or_a_coordinate(rng):
    coords = {"a": ["p", "q"], "b": [1, 2, 3], "x": LEVELS, "y": LEVELS}
    array = xr.DataArray(rng.poisson(9, (2, 3, 3, 3)), coords, list(coords))
    stacked = array.stack(g=["a", "b"])
    assert_frame_equal(stacked.ctab.kappa(by=["a", "b"]), array.ctab.kappa(by=["a", "b"]))
    assert_frame_equal(stacked.ctab.kappa(by="a"), array.sum("b").ctab.kappa(by="a"))
    assert len(stacked.ctab.kappa(by="g")) == 6
    cells = array.stack(cell=["x", "y"]).ctab.kappa("linear", by=["a", "b"])
    assert_frame_equal(cells, array.ctab.kappa("linear", by=["a", "b"]))
    named = array.sum("a").assign_coords(size=("b", ["s", "s", "l"])).ctab.kappa(by="size")
    assert named["n"].tolist() == [array[:, 2].sum(), array[:, :2].sum()]


def test_every_result_can_be_edited():
    gss = ct.datasets.load("gss_spending")
    for result in (
        gss.ctab.ms2_measure(by="year"),
        gss.ctab.shares(by="year"),
        gss.ctab.compare("ms1_measure", by="year"),
    ):
        for name in result.columns:
            result.loc[0, name] = result[name].iloc[-1]
        assert result.iloc[0].equals(result.iloc[-1].rename(0))
    assert gss["year"].values.tolist() == [2004, 2014]


def test_float_groups_are_printed_as_labels():
    tables = pd.concat(dict.fromkeys([2020.0, 1234.25, 1234.4], square(M)), names=["g"])
    fit = tables.ctab.fit("S", by="g")
    for text in (repr(fit), fit._repr_html_()):
        assert all(label in text for label in ("2020", "1234.25", "1234.4"))


def test_a_mistyped_name_gets_a_suggestion():
    rows = respondents(M).rename(columns={"x": "before", "y": "after"})
    for call in (
        lambda: rows.ctab.tabulate(["befor", "after"]),
        lambda: rows.ctab.survey(["before", "after"]).kappa(dims=["Before", "after"]),
        lambda: pd.crosstab(rows.before, rows.after).ctab.kappa(dims=["bfore", "after"]),
    ):
        with pytest.raises(ct.TableError, match="Did you mean 'before'"):
            call()
