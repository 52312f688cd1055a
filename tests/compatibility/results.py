"""Run every analysis under each storage and design, with the public API alone.

`surface.py` records the results of a release, and `test_released.py` compares today's with them.
Simulated results are left out, since their random streams may change.
"""

import inspect
import json
import lzma
from functools import cache

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

import ctab_accessor as ct

REPLICATES = [f"r{k}" for k in range(16)]
DESIGNS = {
    "simple": {},
    "counts": {"counts": "k"},
    "weights": {"weights": "w", "strata": "stratum"},
    "clusters": {"weights": "w", "strata": "stratum", "psu": "psu"},
    "stages": {"strata": "stratum", "psu": ["psu", "home"], "fpc": ["psus", "homes"]},
    "replicates": {
        "weights": "w",
        "replicate_weights": REPLICATES,
        "replicate_method": "jackknife",
    },
    "available": {"incomplete": "available"},
    "mar": {"incomplete": "mar"},
    "mar clusters": {"incomplete": "mar", "weights": "w", "strata": "stratum", "psu": "psu"},
}
SETTINGS = [
    ("table", "simple"),
    ("chunked table", "simple"),
    *((storage, design) for storage in ("rows", "dask") for design in DESIGNS),
    *((storage, x) for storage in ("battery", "dask battery") for x in DESIGNS if "mar" not in x),
]
"""A battery has too many patterns of answers for Dask to merge its rows."""

TWO = {"dims": ["q0", "q2"], "by": "sex"}
OF_TWO = [
    ("wald_symmetry", {}),
    ("wald_symmetry", {"interval": "jackknife"}),
    ("power_symmetry", {"lam": [-0.5, 1]}),
    ("collapsed_omega", {"lam": 1}),
    ("collapsed_omega", {"interval": "jackknife"}),
    ("collapsed_submeasures", {}),
    ("cumulative_gamma", {}),
    ("kappa", {"weights": "linear"}),
    ("change", {}),
    ("category_agreement", {}),
    ("symmetry_test", {}),
    ("symmetry_test", {"method": "lr"}),
    ("symmetry_test", {"method": "midp"}),
    ("homogeneity_test", {"method": "lr"}),
    ("pair_contrasts", {}),
    ("margin_contrasts", {}),
    ("compare", {"measure": "change"}),
    ("compare", {"measure": "kappa"}),
    ("compare", {"measure": "margin_contrasts"}),
    ("compare", {"measure": "collapsed_submeasures"}),
    ("fit", {"model": "QS"}),
    ("fit_layers", {"model": "unidiff"}),
    ("compare_models", {"models": ["I", "CS", "GS"]}),
    ("decompose_mh", {}),
    ("decompose_symmetry", {}),
    ("table", {}),
]
OF_ALL = [
    ("ms2_measure", {}),
    ("ms2_measure", {"interval": "jackknife"}),
    ("ms1_measure", {"lam": 1}),
    ("compare", {"measure": "ms1_measure"}),
    ("compare", {"measure": "agreement", "coefficient": "fleiss"}),
    ("agreement", {"coefficient": ["cohen", "gwet", "krippendorff"], "weights": "ordinal"}),
    ("category_agreement", {}),
    ("homogeneity_test", {}),
    ("homogeneity_test", {"method": "trend"}),
    ("shares", {}),
    ("transitions", {"dims": ["q0", "q1", "q2"]}),
    ("transitions", {"pooled": True}),
    ("pairwise", {"method": "change", "pairs": [("q0", "q1"), ("q2", "q1")]}),
    ("pairwise", {"method": "wald_symmetry", "pairs": [("q0", "q1")], "interval": "jackknife"}),
    ("pairwise", {"method": "compare", "pairs": [("q0", "q1"), ("q2", "q1")], "measure": "kappa"}),
    ("attrition", {"dims": ["q0", "q1", "q2"]}),
]
SINCE_59F9456 = [
    ("means", {}),
    ("compare", {"measure": "means"}),
    ("compare", {"measure": "shares"}),
    ("compare", {"measure": "transitions"}),
    ("compare", {"measure": "category_agreement"}),
    ("compare", {"measure": "QS", "dims": ["q0", "q2"]}),
    ("compare", {"measure": "mean_change", "pairs": "consecutive"}),
    ("pairwise", {"method": "margin_contrasts"}),
    ("agreement", {"weights": "quadratic"}),
    ("rater_agreement", {}),
    ("accuracy", {}),
    ("compare", {"measure": "accuracy"}),
    ("mobility", {}),
    ("steady_state", {}),
    ("transitions", {"steps": 2}),
    ("markov_test", {}),
    ("treatment_effect", {"arm": "sex", "by": None, "baseline": "q0"}),
    ("sample_size", {"half_width": 0.05, "dims": ["q0", "q2"]}),
]


@cache
def respondents(n, items):
    """Correlated answers from 1 to 4, with gaps, and columns for every design."""
    rng = np.random.RandomState(28)  # whose stream NumPy never changes
    psu = rng.randint(16, size=n)
    latent = rng.normal(size=(n, items)) + 0.6 * rng.normal(size=(n, 1)) + np.arange(items) / 15
    latent += 0.2 * rng.normal(size=(16, items))[psu]
    rows = pd.DataFrame(np.digitize(latent, [-0.7, 0.1, 0.9]) + 1.0).add_prefix("q")
    rows = rows.mask(rng.random_sample(rows.shape) < 0.15 / items)
    w = rng.lognormal(0, 0.5, n)
    rows[REPLICATES] = (psu[:, None] != np.arange(16)) * w[:, None] * 16 / 15
    return rows.assign(
        psu=psu, stratum=psu % 2, home=rng.randint(4, size=n), psus=40, homes=9, w=w,
        k=rng.randint(1, 4, n), sex=rng.choice(["f", "m"], n),
    )  # fmt: skip


def analysed(storage, design):
    """An object that has the analyses."""
    rows = respondents(24_000, 12) if "battery" in storage else respondents(1200, 3)
    items = [name for name in rows if name.startswith("q")]
    if "table" in storage:
        table = ct.tabulate(rows, items, "sex", missing=[None])
        return (table.chunk(sex=1) if "chunked" in storage else table).ctab
    data = dd.from_pandas(rows, npartitions=2) if "dask" in storage else rows
    return ct.survey(data, items, "sex", missing=[None], **DESIGNS[design])


def frames_of(result):
    if isinstance(result, ct.ModelFit):
        return {" summary": result.summary, " params": result.params, " cells": result.cells}
    return {"": result if isinstance(result, pd.DataFrame) else result.to_series().reset_index()}


def restoring(name, options):
    """The arguments that docs/upgrading.md gives, to restore the defaults of 28cb061."""
    inner = options.get("method") if name == "pairwise" else name
    inner = options["measure"] if inner == "compare" else inner
    if "compare" in (name, options.get("method")):
        return {"interval": {"kappa": "wald", "change": "adjusted"}.get(inner, "auto")}
    if inner in ("change", "agreement"):
        return {"interval": "adjusted"}
    if inner in ("shares", "transitions", "category_agreement", "attrition"):
        return {"interval": "wilson"}
    takes = inspect.signature(getattr(ct.Survey, inner)).parameters
    return {k: x for k, x in {"interval": "wald", "simulate": False}.items() if k in takes}


def results(storage, design, release=None):
    """The frames of each call that a release had, by its text. A call that is refused has none."""
    calls = [(name, {"by": "sex"} | options) for name, options in OF_ALL]
    if "battery" not in storage:
        calls += [(name, TWO | options) for name, options in OF_TWO]
    if "battery" not in storage and release != "28cb061":
        calls += [(name, {"by": "sex"} | options) for name, options in SINCE_59F9456]
    found = {}
    with dask.config.set(scheduler="synchronous"):
        subject = analysed(storage, design)
        for name, options in calls:
            try:
                given = restoring(name, options) | options if release == "28cb061" else options
                first = ["kappa"] if name == "sample_size" else []
                method = getattr(subject, name, None)
                result = method and method(*first, **given)
            except ct.TableError:
                continue
            for part, frame in frames_of(result).items() if result is not None else ():
                found[f"{name}({options}){part}"] = frame
    return found


def columns_of(frame):
    """Numbers to 11 digits, and anything else as text."""
    return {
        name: [float(f"{x:.11g}") for x in column]
        if column.dtype.kind in "fiu"
        else [None if pd.isna(x) else str(x) for x in column]
        for name, column in frame.items()
    }


def record(path):
    found = {
        f"{storage}: {design}": {k: columns_of(x) for k, x in results(storage, design).items()}
        for storage, design in SETTINGS
    }
    path.write_bytes(lzma.compress(json.dumps(found).encode()))


@cache
def recorded(path):
    return json.loads(lzma.decompress(path.read_bytes()))
