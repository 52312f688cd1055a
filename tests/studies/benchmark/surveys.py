"""Design-based estimates, against PyPI's svy and against counting. The answers must agree."""

from functools import partial

import numpy as np
import polars as pl
import svy
from numpy.testing import assert_allclose

import ctab_accessor as ct
from tests.studies.benchmark.data import DESIGN, answers, designed
from tests.studies.benchmark.timing import race

ITEMS = ["q0", "q1", "q2", "q3"]
GROUPINGS = {"sex": 2, "age": 4, "region": 6, "education": 3, "income": 5}


def with_groups(rows, **sizes):
    rng = np.random.default_rng(3)
    return rows.assign(**{name: rng.integers(k, size=len(rows)) for name, k in sizes.items()})


def estimator(frame):
    """svy's estimator of a Polars frame. The conversion from pandas is not timed."""
    return svy.Sample(frame, svy.Design(stratum="stratum", psu="psu", wgt="weight")).estimation


def assert_agree(ours, theirs):
    """Compare the estimates and their errors, which the two libraries give in different orders."""
    pairs = sorted((x.est, x.se) for result in theirs for x in result.estimates)
    assert_allclose(sorted(zip(ours["estimate"], ours["std_error"], strict=True)), pairs, 1e-7)


def estimates():
    rows = with_groups(designed(answers(1_000_000, 4)), group=20)
    frame = pl.from_pandas(rows)

    def ours(method, by):
        return getattr(rows.ctab.survey(ITEMS, **DESIGN), method)(by=by)

    def theirs(method, by):
        return getattr(estimator(frame), method)(ITEMS, by=by)

    for work, method, other, by, target in (
        ("`survey` and `means`, 1 million rows, 4 items, 2,000 PSUs", "means", "mean", None, 2),
        ("The same with `shares`", "shares", "prop", None, 6),
        ("That in 20 groups", "shares", "prop", "group", 30),
    ):
        sides = partial(ours, method, by), partial(theirs, other, by)
        assert_agree(*(side() for side in sides))
        race(work, f"svy's `Sample` and `{other}`", target, [("", *sides, 1)])

    survey = rows.ctab.survey(ITEMS, **DESIGN)
    psu, weight, *codes = (rows[x].to_numpy() for x in ("psu", "weight", *ITEMS))

    def counts():
        return np.array([np.bincount(5 * psu + x, weight, 10_000) for x in codes])

    shares = counts().reshape(4, -1, 5).sum(axis=1) / weight.sum()
    assert_allclose(survey.means()["estimate"], shares @ np.arange(5))
    other = "a weighted `bincount` of each item by PSU"
    race("`means` on that open survey", other, -8, [("", survey.means, counts, 1)], repeats=9)


def banner():
    rows = with_groups(designed(answers(20_000, 120), psus=400), **GROUPINGS)
    columns = list(rows.filter(regex=r"^q\d"))
    questions = {f"question {k}": columns[3 * k : 3 * k + 3] for k in range(40)}
    frame = pl.from_pandas(rows)

    def ours():
        tracker = ct.questionnaire(rows, questions, waves=["a", "b", "c"], **DESIGN)
        return tracker.banner(list(GROUPINGS))["banner"]

    def theirs():
        sample = estimator(frame)
        calls = [(x, by) for x in (sample.prop, sample.mean) for by in (None, *GROUPINGS)]
        return [result for method, by in calls for result in method(columns, by=by)]

    assert_agree(ours(), theirs())
    work = "`banner` with its tests: 40 questions, 3 waves, 5 groupings, 20,000 rows in 400 PSUs"
    race(work, "svy's estimates alone", 3, [("", ours, theirs, 1)], repeats=2)


SURVEY_RACES = (estimates, banner)
