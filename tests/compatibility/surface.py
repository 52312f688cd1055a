"""Describe the public surface of the installed package.

To record a release, run this file with that release installed:
`python -m tests.compatibility.surface tests/compatibility/releases/COMMIT`.
"""

import inspect
import json
import sys
import warnings
from pathlib import Path

import pandas as pd
import xarray as xr

import ctab_accessor as ct
from tests.compatibility import results

ROWS = pd.DataFrame({"a": [1, 1, 2, 2], "b": [1, 2, 2, 1]})
NEEDS_ARGUMENTS = {
    "fit_layers",
    "estimate",
    "compare",
    "pairwise",
    "fit",
    "table",
    "report",
    "plot",
    "survey",
    "tabulate",
    "ms2_measure",
    "markov_test",
    "sample_size",
    "treatment_effect",
}


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def owners():
    vision = ct.datasets.load("vision")
    return {
        "ct": ct,
        "ct.datasets": ct.datasets,
        "DataFrame.ctab": ROWS.ctab,
        "Series.ctab": ROWS.a.ctab,
        "DataArray.ctab": vision.ctab,
        "groupby.ctab": ROWS.groupby("a").ctab,
        "Survey": ROWS.ctab.survey(["a", "b"]),
        "plot": vision.ctab.plot,
        "ModelFit": vision.ctab.fit("S"),
        "Report": vision.ctab.report(),
        "Votes": ct.votes([[3, 0], [1, 2]]),
    }


def parameters(thing):
    """Each parameter as Python prints it, with "*" before a keyword-only one."""
    if not inspect.isroutine(thing):
        return None
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + str(p.replace(annotation=p.empty))
        for p in inspect.signature(thing).parameters.values()
    ]


def signatures():
    return {
        owner: {name: parameters(getattr(thing, name)) for name in public(thing)}
        for owner, thing in owners().items()
    }


def frames(methods):
    """The columns of these methods' results, and of the frames that other calls give."""
    vision, gss = (ct.datasets.load(name) for name in ("vision", "gss_spending"))
    two = xr.concat([vision, vision + 50], pd.Index(["a", "b"], name="g"))
    found = {name: getattr(vision.ctab, name)() for name in methods}
    found["ms2_measure"] = gss.ctab.ms2_measure(by="year")
    for name in ("kappa", "wald_symmetry", "collapsed_submeasures"):
        found[f"compare {name}"] = two.ctab.compare(name, by="g")
    found["later treatment_effect"] = two.ctab.treatment_effect(arm="g")
    found["later markov_test"] = gss.ctab.markov_test(by="year")
    for name in ("kappa", "means", "margin_contrasts", "accuracy", "symmetry_test"):
        found[f"sample_size {name}"] = vision.ctab.sample_size(name)
    fit = vision.ctab.fit("QS")
    found |= {f"fit {name}": getattr(fit, name) for name in ("summary", "params", "cells")}
    for kind, report in {
        "ordered": two.ctab.report(by="g"),
        "unordered": two.ctab.report(by="g", ordered=False),
        "many": gss.ctab.report(by="year"),
        "trial": two.ctab.report(arm="g"),
        "pairs": gss.ctab.report("change", by="year", pairs="consecutive"),
        **{x: two.ctab.report(x, by="g") for x in ("agreement", "classifiers", "mobility")},
    }.items():
        found |= {f"{kind} report {name}": frame for name, frame in report.frames.items()}
    return {name: list(frame.columns) for name, frame in found.items()}


def stored_tables():
    """Tables to save, by the name of their file."""
    counts = [[20, 9, 2], [3, 25, 11], [1, 4, 15]]

    def table(labels, columns=None):
        axes = pd.Index(labels, name="x"), pd.Index(columns or labels, name="y")
        return pd.DataFrame(counts, *axes)

    words = ["zéro", "mid", "a lot"]
    return {
        "text": table(words).ctab.table(),
        "codes": table([1, 2, 3]).ctab.table(categories=[3, 1, 2]),
        "no_order": table(words, words[::-1]).ctab.table(),
        "groups": pd.concat({"p": table(words), "q": 2 * table(words)}, names=["arm"]).ctab.table(
            by="arm"
        ),
        "attributes": table_with_every_attribute(),
        "caveats": table_with_caveats(),
    }


def table_with_every_attribute():
    """Long data with a blank group, a code for no answer, and answers that have scores."""
    codes = {1: "never", 2: "rarely", 5: "daily"}
    wide = pd.DataFrame(
        [(arm, x, y) for arm in ("p", None) for x in codes for y in (*codes, 9) for _ in range(x)],
        columns=["arm", "pre", "post"],
    )
    long = wide.reset_index().melt(["index", "arm"], var_name="wave", value_name="smoking")
    return long.groupby("arm", dropna=False).ctab.tabulate(
        "smoking", id="index", wave="wave", categories=codes, missing=9
    )


def table_with_caveats():
    """Long data whose groups share their subjects, on a scale with a gap, with a file's titles."""
    answers = ["Strongly disagree", "Disagree", "Strongly agree"]
    long = pd.DataFrame(
        [
            (person, test, visit, answers[(person + k * (person % 4 > 0) * step) % 3])
            for person in range(48)
            for step, test in enumerate(["eye", "ear"], 1)
            for k, visit in enumerate(["pre", "post"])
        ],
        columns=["person", "test", "visit", "q1"],
    )
    long.loc[3, "q1"] = None
    long.attrs["ctab_titles"] = json.dumps([["q1", "Trust in the clinic"]])
    return long.ctab.tabulate("q1", "test", id="person", wave="visit")


def record(folder):
    folder.mkdir(parents=True)
    methods = sorted(set(public(ROWS.ctab)) - NEEDS_ARGUMENTS)
    sections = {"signatures": signatures(), "columns": frames(methods)}
    lines = [
        json.dumps([section, *path, value])
        for section, entries in sections.items()
        for key, entry in entries.items()
        for path, value in (
            [((key, name), x) for name, x in entry.items()]
            if isinstance(entry, dict)
            else [((key,), entry)]
        )
    ]
    (folder / "surface.jsonl").write_text("\n".join(lines) + "\n", encoding="utf-8")
    for name, table in stored_tables().items():
        table.to_netcdf(folder / f"{name}.nc", engine="scipy")
    results.record(folder / "results.json.xz")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ct.TableWarning)
    record(Path(sys.argv[1]))
