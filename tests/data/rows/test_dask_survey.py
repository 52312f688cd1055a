"""Surveys in a Dask DataFrame give what they give in pandas."""

import re

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from ctab_accessor._data.dask import merging
from ctab_accessor._data.dask import survey as dask_survey
from ctab_accessor._data.dask.storage import DaskRows
from ctab_accessor._data.rows import reader
from ctab_accessor._variance import jackknife
from tests.helpers import caught, small_counts

pytestmark = small_counts
ITEMS = [f"q{k}" for k in range(7)]
REPLICATES = [f"r{k}" for k in range(12)]
DESIGNS = {
    "simple": {},
    "counts": {"counts": "k"},
    "weights": {"weights": "w", "strata": "stratum"},
    "clusters": {"weights": "w", "strata": "stratum", "psu": "psu"},
    "stages": {"strata": "stratum", "psu": ["psu", "home"], "fpc": ["many", "more"]},
    "replicates": {
        "weights": "w",
        "replicate_weights": REPLICATES,
        "replicate_method": "jackknife",
    },
}


@pytest.fixture(scope="module")
def rows():
    rng, n = np.random.default_rng(3), 1500
    latent = rng.normal(size=(n, 1)) + rng.normal(size=(n, 7)) + np.arange(7) / 10
    rows = pd.DataFrame(np.digitize(latent, [-0.5, 0.7]) + 1.0, columns=ITEMS)
    rows = rows.mask(rng.random(rows.shape) < 0.02).mask(rng.random(rows.shape) < 0.01, 9)
    psu, w = rng.integers(12, size=n), rng.lognormal(size=n) * (rng.random(n) > 0.02)
    rows[REPLICATES] = (psu[:, None] != np.arange(12)) * w[:, None] * 12 / 11
    return rows.assign(
        psu=psu, stratum=psu % 3, home=rng.integers(3, size=n), many=40, more=9, w=w,
        k=rng.integers(1, 4, n), sex=rng.choice(["f", "m"], n), old=rng.random(n) < 0.4,
    )  # fmt: skip


@pytest.fixture(autouse=True)
def _scheduler(request):
    """Clusters and shuffles run on a real cluster, and the others in this process."""
    on_cluster = any(word in request.node.name for word in ("clusters", "long_data"))
    scheduler = request.getfixturevalue("client") if on_cluster else "synchronous"
    with dask.config.set(scheduler=scheduler):
        yield


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(dask_survey, "_MOST_PATTERNS", 50)
    monkeypatch.setattr(reader, "_SMALL_TABLE", 3**5)
    for module in (merging, jackknife):
        monkeypatch.setattr(module, "MOST_LITERAL", 5)


def both(rows, items, **options):
    """Every PSU spans the partitions, and one partition is empty."""
    lazy = dd.from_pandas(rows.assign(keep=np.arange(len(rows)) >= 150), npartitions=10)
    options = {"missing": [9, None]} | options
    return ct.survey(lazy[lazy["keep"]], items, **options), ct.survey(rows[150:], items, **options)


def is_partitioned(survey):
    return isinstance(survey._data.table.sample.storage, DaskRows)


def assert_same(surveys, *calls):
    for call in calls:
        found, expected = map(call, surveys)
        assert_frame_equal(found, expected, rtol=1e-8, atol=1e-12, check_dtype=False)


@pytest.mark.filterwarnings("ignore:by= replaces the survey's grouping")
@pytest.mark.parametrize("design", DESIGNS)
def test_a_few_items(rows, design):
    surveys = both(rows, ITEMS[:3], by="sex", **DESIGNS[design])
    assert_same(
        surveys,
        lambda x: x.change(dims=["q0", "q2"]),
        lambda x: x.compare("wald_symmetry", dims=["q0", "q1"], by="old"),
        lambda x: x.fit("ME").summary,
        lambda x: x.agreement(),
        lambda x: x.transitions(pooled=True),
        lambda x: x.attrition()[["estimate", "std_error", "statistic"]],
    )
    assert repr(surveys[0]) == repr(surveys[1])


def test_weights_that_are_merged_keep_their_variance(rows, as_if_large):
    surveys = both(rows, ITEMS[:2], **DESIGNS["weights"])
    assert len(surveys[0]._data.table.sample.storage.records) <= 5 * 5 * 3 * 3
    assert_same(
        surveys,
        lambda x: x.change(),
        lambda x: x.homogeneity_test(),
        lambda x: x.shares(),
        lambda x: x.wald_symmetry(interval="jackknife"),
        lambda x: x.compare("collapsed_submeasures", by="old"),
        lambda x: x.ms1_measure([-0.5, 2], by="sex", interval="jackknife"),
    )


def test_fleiss_kappa_reads_the_partitions_four_times(rows, as_if_large):
    reads = []

    def read(part):
        reads.append(len(part))
        return part

    lazy = dd.from_pandas(rows, npartitions=3).map_partitions(read, meta=rows[:0])
    surveys = [ct.survey(x, ITEMS, missing=[9, None], **DESIGNS["clusters"]) for x in (lazy, rows)]
    reads.clear()
    assert_same(surveys, lambda x: x.agreement("fleiss"))
    assert sum(reads) == 4 * len(rows)


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.filterwarnings("ignore:by= replaces the survey's grouping")
def test_a_long_battery_stays_in_its_partitions(rows, design, as_if_large):
    surveys = both(rows, ITEMS, by="sex", **DESIGNS[design])
    assert is_partitioned(surveys[0])
    assert_same(
        surveys,
        lambda x: x.ms2_measure(interval="wald"),
        lambda x: x.compare("ms1_measure", interval="wald", by="old"),
        lambda x: x.homogeneity_test("trend"),
        lambda x: x.shares(),
        lambda x: x.pairwise("change", [("q0", "q6"), ("q1", "q0")]),
        lambda x: x.kappa(dims=["q2", "q3"]),
        lambda x: x.ms2_measure(interval="jackknife"),
        lambda x: x.compare("ms1_measure", interval="jackknife"),
        lambda x: x.agreement(["cohen", "krippendorff"]),
        lambda x: x.category_agreement(),
        lambda x: x.transitions(pooled=True),
    )
    # Partitioned rows cannot be simulated, so the jackknife stands in where Wald's interval fails.
    default, jackknife = (surveys[0].ms2_measure(interval=x) for x in ("auto", "jackknife"))
    assert set(default["interval"]) == {"jackknife"}
    assert_allclose(default["conf_high"], jackknife["conf_high"])


@pytest.mark.slow
@pytest.mark.parametrize("design", ["simple", "weights", "replicates"])
def test_raters_who_never_all_rate_one_subject(rows, design, as_if_large):
    absent = np.random.default_rng(0).random((len(rows), 7)) < 0.6
    absent[np.arange(len(rows)), np.arange(len(rows)) % 7] = True
    rows = rows.assign(**rows[ITEMS].mask(absent), sex=rows["sex"].mask(rows["home"] == 0))
    surveys = both(rows, ITEMS, by="sex", **DESIGNS[design])
    assert "no joint table" in repr(surveys[0])
    assert repr(surveys[0]) == repr(surveys[1])
    assert_same(
        surveys,
        lambda x: x.agreement("gwet", weights="linear"),
        lambda x: x.compare("agreement", coefficient="fleiss"),
        lambda x: x.category_agreement(),
        lambda x: x.transitions(pooled=True),
    )


@pytest.mark.slow
@pytest.mark.parametrize("design", ["simple", "clusters"])
@pytest.mark.filterwarnings("ignore:Nobody started in 'mid'")
def test_pairs_share_the_scale_of_the_battery(rows, design, as_if_large):
    worded = rows[ITEMS].replace({1: "low", 2: "mid", 3: "high", 9: np.nan})
    worded = worded.assign(q1=worded["q1"].str.upper(), q2=worded["q2"].replace("mid", "low"))
    surveys = both(rows.assign(**worded), ITEMS, by="sex", **DESIGNS[design])
    assert_same(
        surveys,
        lambda x: x.transitions(),
        lambda x: x.pairwise("symmetry_test", {"a": ("q0", "q1"), "b": ("q3", "q4")}),
        lambda x: x.attrition()[["estimate", "std_error", "statistic"]],
    )


@pytest.mark.slow
def test_what_a_long_battery_reports_and_refuses(rows, as_if_large):
    lazy, plain = both(rows, ITEMS[:5], weights="w", psu="psu")
    assert repr(lazy) == repr(plain)
    for kind in ("battery", "agreement", "change"):
        found, expected = lazy.report(kind), plain.report(kind)
        # Only rows in memory can name the subjects that stand out.
        told = [
            re.sub(r" Agreement is lowest on the subjects? “.*", "", x) for x in expected.sentences
        ]
        assert (found.sentences, found.notes) == (told, expected.notes)
    with pytest.raises(ct.TableError, match="fewer items with dims="):
        both(rows, ITEMS)[0].homogeneity_test(simulate=True)


@pytest.mark.slow
def test_a_grouping_that_leaves_too_many_patterns_keeps_the_joint_table(rows, monkeypatch):
    patterns = len(rows[150:].drop_duplicates(ITEMS[:5]))
    monkeypatch.setattr(dask_survey, "_MOST_PATTERNS", patterns)
    lazy, plain = both(rows, ITEMS[:5])
    assert lazy._data.frame._merge(ITEMS[:5], []) is not None
    assert lazy.report(by="sex").sentences == plain.report(by="sex").sentences


def test_long_data_and_incomplete_answers(rows):
    long = rows.reset_index().melt(["index", "w", "psu"], ITEMS[:2], "wave").dropna()
    options = {"id": "index", "wave": "wave", "weights": "w", "psu": "psu", "missing": 9}
    data = dd.from_pandas(long, npartitions=4), long
    surveys = [ct.survey(x, "value", incomplete="mar", **options) for x in data]
    assert_same(surveys, lambda x: x.change())


def test_warnings_and_errors_are_those_of_pandas(rows):
    lazy = dd.from_pandas(rows, npartitions=3)
    said = []
    for data in (lazy, rows):
        with caught() as messages:
            ct.survey(data, ITEMS[:2], weights="w")
        said.append([str(x) for x in messages])
    assert len(said[0]) == len(said[1]) > 0
    with pytest.raises(ct.TableError, match="negative values"):
        ct.survey(lazy.assign(w=-lazy["w"]), ITEMS[:2], weights="w")
    with pytest.raises(ct.TableError, match="unknown column 'weight'"):
        ct.survey(lazy, ITEMS[:2], weights="weight")


@pytest.mark.parametrize("last", [[2, 0, 1], [2, None, 1]])
def test_votes_that_are_taken_for_raters_are_told_though_a_cell_is_blank(last):
    votes = pd.DataFrame([[3, 0, 0], [0, 3, 0], [1, 2, 0], [0, 1, 2], last], columns=list("abc"))
    for frame in (votes, dd.from_pandas(votes, npartitions=2)):
        with pytest.warns(ct.LabelWarning, match="Every row adds up to 3"):
            ct.survey(frame, list("abc"), missing=[None]).agreement("fleiss")
