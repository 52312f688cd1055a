"""Unusual forms of input give what the usual form gives."""

import io
import os
import threading

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from tests.helpers import LEVELS, M, T, assert_reads_as, caught, respondents, square
from tests.io.saving import as_workbook


def test_an_index_of_arrow_strings():
    labels = pd.Index(LEVELS, dtype=pd.ArrowDtype(pa.string()))
    assert_reads_as(pd.DataFrame(T, labels, labels))


def test_labels_as_bytes_and_as_durations():
    assert_reads_as(pd.DataFrame(T, [x.encode() for x in LEVELS], LEVELS))
    days = np.arange(3).astype("timedelta64[D]")
    table = pd.DataFrame(T, pd.Index(list(days), object), pd.to_timedelta(days)).iloc[::-1]
    assert (
        table.ctab.symmetry_test()["statistic"][0] == square(T).ctab.symmetry_test()["statistic"][0]
    )


def test_categories_as_a_dtype_or_a_coordinate():
    array = ct.table(T, categories=LEVELS)
    for categories in (pd.CategoricalDtype(LEVELS), array[array.dims[0]]):
        assert_reads_as(square(T, LEVELS), categories=categories)


def test_weights_as_a_series():
    weights = square([[1, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 1]])
    kappa = square(M).ctab.kappa
    assert_allclose(*(kappa(x)["estimate"] for x in (weights.stack()[::-1], weights.to_numpy())))


def test_sample_sizes_are_matched_by_the_names_of_their_levels():
    shares = ct.table(np.broadcast_to(M, (2, 2, 3, 3)) / 90, dims=["g", "h", "x", "y"])
    n = pd.Series([100, 200, 300, 400], pd.MultiIndex.from_product([[0, 1]] * 2, names=["h", "g"]))
    assert shares.ctab.kappa(by=["g", "h"], n=n)["n"].tolist() == [100, 300, 200, 400]


def test_a_damaged_attribute_is_ignored():
    array = ct.table(T, categories=LEVELS)
    array.attrs["ctab_notes"] = "[not JSON"
    assert_reads_as(array)


def test_a_query_gives_its_raters_and_subjects():
    rows = respondents().assign(g=[0, 1] * 24)
    lazy, eager = (ct.survey(x, ["x", "y"]) for x in (pl.from_pandas(rows).lazy(), rows))
    assert_frame_equal(lazy.agreement(by="g"), eager.agreement(by="g"))
    assert_frame_equal(lazy.subject_agreement(), eager.subject_agreement())


def test_a_table_compares_its_pairs_as_its_rows_do(rng):
    rows = respondents(rng.poisson(9, (3, 3, 3)))
    table, survey = ct.tabulate(rows, list(rows)).ctab, ct.survey(rows, list(rows))
    assert_frame_equal(*(x.compare("net_shift", pairs="all") for x in (table, survey)))
    named = {"first": ("x", "y"), "second": ("y", "z")}
    assert_frame_equal(*(x.pairwise("means", named) for x in (table, survey)))
    found = survey.compare("means", pairs=named)["estimate"]
    means = rows.apply(lambda x: x.map(LEVELS.index)).mean()
    assert_allclose(found, [means["x"] - means["y"], means["y"] - means["z"]])


def test_transitions_of_two_variables_are_compared():
    found = ct.table([M, T], dims=["g", "x", "y"]).ctab.compare("transitions", by="g")
    first, second = (x / np.sum(x, axis=1, keepdims=True) for x in (M, T))
    assert_allclose(found["estimate"], (first - second).ravel())


def test_the_wald_interval_of_a_recall():
    found = square([[80, 10], [2, 8]]).ctab.accuracy("recall", interval="wald").iloc[0]
    assert found["conf_high"] == pytest.approx(8 / 9 + 1.959964 * np.sqrt(8 / 81 / 90))


def test_weights_and_many_categories_take_the_expansion_for_the_jackknife(rng):
    counts = rng.poisson(6 + 3 * np.tri(33))
    rows = respondents(counts, range(33)).assign(w=1.0)
    with caught():
        weighted, plain = (
            ct.survey(rows, ["x", "y"], **x).cumulative_gamma(interval="jackknife")
            for x in ({"weights": "w"}, {})
        )
    bias = [x["estimate"] - x["corrected"] for x in (weighted, plain)]
    assert_allclose(*bias, rtol=0.1)


def test_what_objects_say_of_themselves():
    rows = respondents().mask(np.eye(48, 2, dtype=bool))
    assert "48, each used wherever" in repr(ct.survey(rows, ["x", "y"], incomplete="available"))
    assert repr(ct.loglinear("s", {"d": np.subtract})) == "UserModel 's': independence plus 'd'"
    assert "order: 1 < 2 < 3" in repr(square(M).ctab.fit("CS"))


def test_a_sheet_by_name_or_position():
    sheets = {"one": [["a", "b"], [1, 2]], "two": [["a", "b"], [3, 4]]}
    for sheet in ("two", 1):
        assert ct.read_responses(as_workbook(**sheets), sheet=sheet).to_numpy().tolist() == [[3, 4]]
    with pytest.raises(ct.TableError, match="'one', 'two'"):
        ct.read_responses(as_workbook(**sheets), sheet="three")


def test_a_given_separator_and_very_long_lines():
    found = ct.read_responses("a~b\n" + f"{'x' * 30_000}~2\n" * 20, sep="~")
    assert found["b"].tolist() == [2] * 20


def test_other_columns_settle_a_decimal_mark():
    assert ct.read_responses("a;b\n1,5;1,250\n2,25;2,125\n")["b"].tolist() == [1.25, 2.125]


def test_large_ids_beside_a_null_in_parquet():
    content = io.BytesIO()
    pl.DataFrame({"id": [2**53 + 1, 2**53, None], "a": [1, 2, 3]}).write_parquet(content)
    assert ct.read_responses(content.getvalue())["id"][:2].tolist() == [2**53 + 1, 2**53]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe(tmp_path):
    os.mkfifo(path := tmp_path / "rows.csv")
    threading.Thread(target=path.write_text, args=["a,b\n1,2\n"], daemon=True).start()
    assert ct.read_responses(path).to_numpy().tolist() == [[1, 2]]
