"""Bad or doubtful input to the analyses is told, with its cause."""

import io

import numpy as np
import pandas as pd
import pytest

import ctab_accessor as ct
from tests.helpers import M, caught, square

RNG = np.random.default_rng(0)
ITEMS = ["a", "b", "c"]
ROWS = pd.DataFrame(RNG.integers(1, 4, (200, 3)), columns=ITEMS).assign(
    arm=[0, 1] * 100, w=1.0, v=2.0, age=RNG.normal(size=200), psu=np.arange(200) % 20
)
GAPS = ROWS.assign(b=ROWS["b"].where(ROWS.index % 7 > 0))
LONG = ROWS[:20].reset_index().melt(["index", "arm"], ITEMS, "wave")
TABLE, BINARY = square(M).ctab, square([[30, 20], [10, 40]]).ctab
GROUPS = ct.table([M, M], dims=["g", "x", "y"]).ctab
REPLICATES = {"weights": "w", "replicate_method": "bootstrap"}


def survey(rows=ROWS, items=ITEMS, **options):
    return ct.survey(rows, items, **options)


def words(*pairs):
    return ct.survey(pd.DataFrame(list(pairs) * 20, columns=["a", "b"]), ["a", "b"])


ERRORS = {
    "no parameters to compare": lambda: GROUPS.compare("S", by="g"),
    "compare takes interval=": lambda: GROUPS.compare("kappa", by="g", interval="calibrated"),
    "no adjusted interval": lambda: TABLE.wald_symmetry(interval="adjusted"),
    "pairs= is empty": lambda: TABLE.pairwise("change", []),
    "alpha must lie": lambda: TABLE.sample_size("kappa", alpha=5),
    "power must be above alpha": lambda: TABLE.sample_size("kappa", power=0.01),
    "min_ratings must be": lambda: TABLE.agreement(min_ratings=0),
    "No subject has 4 ratings": lambda: survey().agreement(min_ratings=4),
    "must be symmetric": lambda: BINARY.rater_agreement(weights=[[1, 0.5], [0, 1]]),
    "between 0 and 1": lambda: BINARY.agreement(weights=[[1, 2], [2, 1]]),
    "full credit to every pair": lambda: BINARY.agreement(weights=np.ones((2, 2))),
    "a number for each cell": lambda: BINARY.agreement(weights=[["a", "b"], ["c", "d"]]),
    "Split it first": lambda: words(("x, y", "x"), ("x", "x, y")).agreement(weights="jaccard"),
    "who gave each vote": lambda: ct.votes([[3, 0], [1, 2]]).agreement("cohen"),
    "needs complete rows": lambda: survey(GAPS, incomplete="available").ms1_measure(
        interval="calibrated"
    ),
    "only applies to method='mcnemar'": lambda: BINARY.symmetry_test("lr", correction=True),
    "in place of simulate=True": lambda: BINARY.symmetry_test(correction=True, simulate=True),
    "simulate": lambda: BINARY.symmetry_test(simulate=999),
    "steps must be": lambda: TABLE.transitions(steps=0),
    "no score for 3": lambda: TABLE.change(scores={1: 0, 2: 1}),
    "scores": lambda: TABLE.change(scores=["low", "mid", "high"]),
    "mean": lambda: ct.latent_normal(["a", "b"], 0.5, cuts=[0]),
    "duplicate group labels": lambda: GROUPS.kappa(by="g", n=pd.Series([90] * 3, [0, 1, 1])),
    "infinite values": lambda: survey(ROWS.assign(age=np.inf)).treatment_effect(
        arm="arm", covariates="age"
    ),
    "arm": lambda: survey(ROWS.assign(arm=1)).treatment_effect(arm="arm"),
    "named 'average'": lambda: survey(
        ROWS.rename(columns={"c": "average"}), ["a", "average"]
    ).treatment_effect(arm="arm"),
    "a table of counts has none": lambda: GROUPS.treatment_effect(arm="g", covariates="age"),
    "without the columns in covariates=": lambda: survey(GAPS, incomplete="mar").treatment_effect(
        arm="arm", covariates="age"
    ),
    "several columns have that name": lambda: survey(ROWS.rename(columns={"v": "w"}), weights="w"),
    "design_dof= needs a design": lambda: survey(design_dof=10),
    "There are no rows": lambda: survey(ROWS[:0], weights="w"),
    "every count or weight is zero": lambda: survey(ROWS.assign(w=0), weights="w"),
    "There are no answers": lambda: survey(
        ROWS.assign(a=None, b=None, c=None), incomplete="available"
    ),
    "replicate_scale= must be": lambda: survey(
        replicate_weights=["w", "v"], replicate_scale=[1, 2, 3], **REPLICATES
    ),
    "two or more columns": lambda: survey(replicate_weights=["v"], **REPLICATES),
    "None before its last stage": lambda: survey(psu=[None, "psu"]),
    "repeat": lambda: survey(LONG, "value", id="index", wave="wave", waves=["a", "b", "b"]),
    "have a column's name": lambda: ct.tabulate(
        LONG.replace({"wave": {"c": "arm"}}),
        "value",
        "arm",
        id="index",
        wave="wave",
        waves=["a", "arm"],
    ),
    "codes and the other their names": lambda: words((1, "no"), (2, "yes")).kappa(),
    "category= draws a share": lambda: TABLE.plot.trend("means", category=1),
    "one value of lam": lambda: TABLE.plot.cuts(lam=[0, 1]),
    "different scales": lambda: survey().plot.measure(
        "treatment_effect", arm="arm", kind=["mean_difference", "win_probability"]
    ),
    "needs their order": lambda: survey().report(arm="arm", ordered=False),
    "With pairs=": lambda: survey().report("battery", pairs="all"),
    "scores= needs ordered": lambda: TABLE.report(ordered=False, scores=[1, 2, 4]),
    "not a int": lambda: TABLE.report().to_html(1),
}
FILES = {
    "The file is empty": (b"", {}),
    "not a int": (1, {}),
    "wrong encoding": (io.TextIOWrapper(io.BytesIO(b"a,b\n\xe9,1\n"), "utf-8"), {}),
    "Line 5 is not UTF-8": ("a,b\né,ü\né,ü\né,ü\n".encode() + b"\xe9,1\n", {}),
    "Unknown encoding": (b"a,b\n1,2\n", {"encoding": "klingon"}),
    "sep= takes one character": (b"a,b\n1,2\n", {"sep": ";;"}),
    "decimal= is": (b"a,b\n1,2\n", {"decimal": ";"}),
    "header= takes the rows": (b"a,b\n1,2\n", {"header": 9}),
    "sheet= only applies": (b"a,b\n1,2\n", {"sheet": 1}),
    "catalog= only applies": (b"a,b\n1,2\n", {"catalog": "formats"}),
}
CROSSTABS = {
    "sheet= only applies": (",a,b\na,1,2\nb,3,4\n", {"sheet": 1}),
    "cells= takes a range": (",a,b\na,1,2\nb,3,4\n", {"cells": "B3"}),
    "another decimal mark": (";a;b\na;1,5;2.5\nb;3;4\n", {}),
}
WARNINGS = {
    "stands before the baseline": lambda: survey().treatment_effect(arm="arm", baseline="b"),
    "such as '#REF!'": lambda: survey(
        ROWS.assign(age=["#REF!", *ROWS["psu"][1:]])
    ).treatment_effect(arm="arm", covariates="age"),
    "Some rows have no sample size": lambda: ct.table(
        [M, np.add(M, np.transpose(M))], dims=["g", "x", "y"]
    ).ctab.sample_size("net_shift", by="g"),
    "(NaN or blank) in 'arm'": lambda: survey(
        GAPS.assign(arm=GAPS["arm"].where(GAPS.index > 3)), by="arm", incomplete="available"
    ).shares(),
    "not in categories=": lambda: survey(GAPS, categories=[1, 2], incomplete="available").shares(),
    "Left out 29": lambda: survey(GAPS).accuracy(truth="b"),
    "no sampling fraction": lambda: survey(
        ROWS.assign(f=ROWS["arm"] / 2), strata="arm", psu="psu", fpc="f"
    ),
    "by a full stop or by markup": lambda: words(
        ("cat", "cat"), ("dog", "dog"), ("cat", "cat.")
    ).kappa(),
}


@pytest.mark.parametrize("message", ERRORS)
def test_errors(message):
    with pytest.raises(ct.TableError, match=message), caught():
        ERRORS[message]()


@pytest.mark.parametrize(
    ("read", "cases", "message"),
    [(ct.read_responses, FILES, x) for x in FILES]
    + [(ct.read_crosstab, CROSSTABS, x) for x in CROSSTABS],
)
def test_errors_of_files(read, cases, message):
    source, options = cases[message]
    with pytest.raises(ct.TableError, match=message):
        read(source, **options)


@pytest.mark.parametrize("message", WARNINGS)
def test_warnings(message):
    with caught() as texts:
        WARNINGS[message]()
    assert any(message in text for text in texts), texts


@pytest.mark.parametrize("dtype", [str, "category"])
def test_codes_of_centres_are_categories_in_silence(dtype):
    rows = ROWS.assign(centre=(ROWS.index // 14).astype(dtype))
    found = survey(rows).treatment_effect(arm="arm", covariates="centre")
    assert set(found["adjusted_for"]) == {"centre"}
