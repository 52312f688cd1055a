"""Write the reports of real data sets with published analyses, to read beside those.

`python -m tests.studies.reports FOLDER` prints each report, and writes its page into the folder.
"""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import ctab_accessor as ct
from tests.helpers import extended, pattern_rows, reference
from tests.studies.real import load


def long(name, answer, who, wave, **options):
    return ct.survey(load(name), answer, id=who, wave=wave, **options)


def counted(name, items, **options):
    rows = load(name)
    order = list(pd.unique(rows[items[0]]))
    return ct.survey(rows, items, counts="Freq", categories=order, **options)


def reports():
    """Yield each name, with a function that makes its report."""
    licorice, digits = load("medicaldata::licorice_gargle"), reference("studies")["classifiers"]
    pain = ct.survey(licorice, list(licorice.filter(like="_throatPain")))
    skin = ct.survey(
        pattern_rows(reference("studies")["treatment"]["skin"]),
        ["visit1", "visit2", "visit3"],
        counts="count",
    )
    respiratory = long("HSAUR::respiratory", "status", "subject", "month")
    koch = long("geepack::koch", "y", "id", "day")
    employed = load("vcdExtra::Heckman").replace(r"\d+Yes", "Yes", regex=True)
    years = [f"e{year}" for year in range(1967, 1972)]
    yield from {
        "licorice": partial(pain.report, arm="treat"),
        "koch": partial(koch.report, arm="trt"),
        "koch by group": partial(koch.report, by="trt"),
        "respiratory": partial(
            respiratory.report,
            arm="treatment",
            baseline=0,
            covariates="centre",
            categories=["poor", "good"],
        ),
        "skin": partial(skin.report, arm="treated", covariates="baseline"),
        "bacteria": partial(
            long("MASS::bacteria", "y", "ID", "week").report,
            arm="trt",
            control="placebo",
            baseline=0,
        ),
        "arthritis": partial(
            long("multgee::arthritis", "y", "id", "time").report, arm="trt", covariates="baseline"
        ),
        "ohio": partial(long("geepack::ohio", "resp", "id", "age").report, by="smoke"),
        "muscatine": partial(
            long("geepack::muscatine", "obese", "id", "occasion").report, by="gender"
        ),
        "schizophrenia": partial(
            long("HSAUR::schizophrenia2", "disorder", "subject", "month").report, by="onset"
        ),
        "rearrests": partial(
            counted("HSAUR::rearrests", ["Juvenile.court", "Adult.court"]).report, "battery"
        ),
        "nlswork": long("sampleSelection::nlswork", "union", "idcode", "year").report,
        "males": long("plm::Males", "married", "nr", "year").report,
        "polls": ct.datasets.load("danish_polls_2_3").ctab.report,
        "vision": ct.datasets.load("vision").ctab.report,
        "sclerosis": partial(extended("agreement_sclerosis")[0].ctab.report, "agreement"),
        "couples": partial(counted("vcd::SexualFun", ["Husband", "Wife"]).report, "agreement"),
        "judges": partial(
            ct.survey(
                load("datasets::USJudgeRatings").iloc[:, 2:6].round(),
                ["INTG", "DMNR", "DILG", "CFMG"],
            ).report,
            "agreement",
        ),
        "digits": partial(
            ct.survey(pattern_rows(digits), digits["columns"][:4], counts="count").report,
            truth="truth",
        ),
        "wilms": partial(
            ct.survey(load("survival::nwtco"), ["histol", "instit"]).report, truth="histol"
        ),
        "glass": partial(counted("vcdExtra::Glass", ["father", "son"]).report, "mobility"),
        "status": partial(
            counted("datasets::occupationalStatus", ["origin", "destination"]).report, "mobility"
        ),
        "hauser": partial(counted("vcdExtra::Hauser79", ["Father", "Son"]).report, "mobility"),
        "employment": partial(ct.survey(employed, years, counts="Freq").report, "mobility"),
        "yamaguchi": partial(
            counted("vcdExtra::Yamaguchi87", ["Father", "Son"]).report, "mobility", by="Country"
        ),
        "occupations": partial(long("plm::Males", "occupation", "nr", "year").report, "mobility"),
        "spending": partial(ct.datasets.load("gss_spending").ctab.report, by="year"),
        "neuroticism": ct.survey(load("psych::bfi"), [f"N{k}" for k in range(1, 6)]).report,
    }.items()


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(exist_ok=True)
    for name, make in reports():
        times = [time.perf_counter()]
        report = make()
        times.append(time.perf_counter())
        report.to_html(folder / f"{name}.html")
        made, written = np.diff([*times, time.perf_counter()])
        print(f"=== {name}: {made:.1f} s, and {written:.1f} s for its page\n{report}\n")
