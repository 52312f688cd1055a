"""The coverage of every default 95% interval, and the size of every default 5% test.

Samples are drawn from real tables (see `real`), and for the tests from those tables made to meet
the null hypothesis. A sample in which an estimate is undefined does not count.
"""

import argparse
import re
import warnings
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import numpy as np
import pandas as pd

import ctab_accessor as ct
from ctab_accessor._analysis import common
from tests.studies import real
from tests.studies.populations import batch, draw

SIZES = (20, 50, 200, 2000)
DEPARTURES = (
    "wald_symmetry",
    "power_symmetry",
    "ms1_measure",
    "cumulative_gamma",
    "collapsed_omega",
    "collapsed_submeasures",
)
INTERVALS = {
    **{name: (name, {}) for name in DEPARTURES},
    **{f"calibrated {name}": (name, {"interval": "calibrated", "rng": 0}) for name in DEPARTURES},
    "change": ("change", {}),
    "margin_contrasts": ("margin_contrasts", {}),
    "pair_contrasts": ("pair_contrasts", {}),
    "shares": ("shares", {}),
    "means": ("means", {}),
    "transitions": ("transitions", {}),
    "kappa": ("kappa", {}),
    "agreement": ("agreement", {}),
    "agreement, linear": ("agreement", {"weights": "linear"}),
    "agreement, quadratic": ("agreement", {"weights": "quadratic"}),
    "category_agreement": ("category_agreement", {}),
    "rater_agreement": ("rater_agreement", {}),
    "accuracy": ("accuracy", {}),
    "mobility": ("mobility", {}),
    "steady_state": ("steady_state", {}),
    "transitions, 3 steps": ("transitions", {"steps": 3}),
}
TESTS = {
    "symmetry_test": lambda x: x.symmetry_test(by="group"),
    "homogeneity_test": lambda x: x.homogeneity_test(by="group"),
    "trend": lambda x: x.homogeneity_test("trend", by="group"),
    "wald_symmetry": lambda x: x.wald_symmetry(by="group", interval=None),
    "change": lambda x: x.change(by="group"),
    "margin_contrasts": lambda x: x.margin_contrasts(by="group"),
    "pair_contrasts": lambda x: x.pair_contrasts(by="group"),
}
MODELS = ("S", "QS", "MH", "ML", "I")
EDGE = 0.05
"""A true value within this of 0, 1 or −1 is at the edge of its range, if that is an end of it."""


def rows_of(found, samples):
    """Number each sample's rows."""
    return np.tile(np.arange(len(found) // samples), samples)


def rejects(ctab, method, found, samples):
    """Where the test of the hypothesis that a row is 0 rejects. A row without one has none."""
    if method in DEPARTURES:
        test = ctab.symmetry_test if "symmetry" in method else ctab.homogeneity_test
        return np.repeat(test(by="group")["p_value"].to_numpy() < 0.05, len(found) // samples)
    return found["p_value"] < 0.05 if "p_value" in found else np.zeros(len(found), bool)


def coverage(table, n, samples, only):
    ctab, whole = (
        batch(draw(np.random.default_rng(n), table, n, samples)).ctab,
        batch([1e6 * table]).ctab,
    )
    for name, (method, options) in INTERVALS.items():
        if not re.search(only, name) or (
            len(table) == 2 and ("collapsed" in name or "agreement," in name)
        ):
            continue
        if method == "accuracy" and n < 50:
            continue
        plain = {} if method in DEPARTURES else options
        truth = getattr(whole, method)(by="group", n=1e12, **plain)
        found = getattr(ctab, method)(by="group", **options)
        true, low, high = (
            np.resize(truth["estimate"], len(found)),
            found["conf_low"],
            found["conf_high"],
        )
        found = found.assign(
            covers=(low <= true + 1e-9) & (true - 1e-9 <= high), width=(high - low).clip(upper=20)
        )
        found["row"] = rows_of(found, samples)
        found["excludes"] = (
            ((low > 0) | (high < 0)).astype(float).where(rejects(ctab, method, found, samples))
        )
        found = found[found["estimate"].notna() & low.notna() & np.isfinite(true)]
        each = found.groupby("row").agg(
            size=("covers", "size"),
            rate=("covers", "mean"),
            width=("width", "mean"),
            excludes=("excludes", "sum"),
            rejects=("excludes", "count"),
        )
        for row, size, rate, width, excludes, rejections in each.itertuples():
            if size >= samples / 2:
                own = truth.iloc[row]
                is_signed = method in ("change", "means") or "contrasts" in method
                # A difference is near an edge if under five observations inform it.
                spread = own["std_error"] * np.sqrt(1e12 / n)
                is_edge = (
                    spread * n < np.sqrt(5)
                    if is_signed
                    else min(abs(own["estimate"]), abs(1 - own["estimate"])) < max(EDGE, spread)
                )
                label = (
                    f"{name}: {own['measure']}"
                    if "measure" in own and own["measure"] != method
                    else name
                )
                yield {
                    "what": label,
                    "rate": 100 * rate,
                    "width": width,
                    "edge": is_edge,
                    "excludes": 100 * excludes,
                    "rejects": rejections,
                }


def sizes(table, n, samples, only):
    rng = np.random.default_rng(n)
    calls = {name: (table + table.T, test) for name, test in TESTS.items()}
    calls["agreement"] = (
        np.outer(table.sum(axis=1), table.sum(axis=0)),
        lambda x: x.agreement("cohen", by="group"),
    )
    for name, (null, test) in calls.items():
        if re.search(only, name):
            found = test(batch(draw(rng, null, n, samples)).ctab)
            for rate in (found["p_value"] < 0.05).groupby(rows_of(found, samples)).mean():
                yield {"what": name, "rate": 100 * rate}


def comparisons(table, n, samples, only):
    """Two groups from one population: the rate of misses is also the size of the test."""
    tables = draw(np.random.default_rng(n), table, n, 2 * samples)
    for name in ("change", "kappa", "means", "shares"):
        if re.search(only, f"compare {name}"):
            parts = np.array_split(np.arange(2 * samples), samples // 50)
            found = pd.concat(batch(tables[x]).ctab.compare(name, by="group") for x in parts)
            found = found[(found["group_1"] % 2 == 0) & (found["group_2"] == found["group_1"] + 1)]
            keys = [x for x in ("measure", "variable", "category") if x in found]
            for rate in (found["p_value"] < 0.05).groupby([found[x] for x in keys]).mean():
                yield {"what": f"compare {name}", "rate": 100 * rate}


def classifiers(table, n, samples, only):
    """The misses of paired differences. A second classifier redraws a part of the predictions."""
    if n < 50 or not re.search(only, "compare accuracy"):
        return
    for redrawn in (0.1, 1):
        worse = 0.8 * table / table.sum(axis=1, keepdims=True).clip(1) + 0.2 / len(table)
        joint = table[..., None] * ((1 - redrawn) * np.eye(len(table)) + redrawn * worse[:, None])
        kinds = ["accuracy", "balanced_accuracy", "macro_f1", "mcc"]
        truth = batch([joint]).ctab.compare("accuracy", kind=kinds, by="group")["estimate"]
        ctab = batch(draw(np.random.default_rng(n), joint, n, samples)).ctab
        found = ctab.compare("accuracy", kind=kinds, by="group")
        true = np.resize(truth, len(found))
        misses = (true < found["conf_low"]) | (true > found["conf_high"])
        for kind, rate in misses.groupby(found["measure"]).mean().items():
            yield {"what": f"compare {kind}, misses", "rate": 100 * rate}


def chains(table, n, samples, only):
    """Three waves of the Markov chain that the table makes. Simulation is slow, as for models."""
    if re.search(only, "markov_test") and len(table) < 6:
        step = (table + 1e-9) / (table + 1e-9).sum(axis=1, keepdims=True)
        ctab = batch(draw(np.random.default_rng(n), table[..., None] * step, n, samples // 2)).ctab
        found = ctab.markov_test(by="group", n_resamples=99)
        for kind, rate in (found["p_value"] <= 0.05).groupby(found["test"]).mean().items():
            yield {"what": f"markov_test: {kind}", "rate": 100 * rate}


def models(table, n, samples, only):
    """The models are slow to simulate, so they get a fifth of the samples, and of the draws."""
    for name in MODELS:
        if re.search(only, f"fit {name}") and 2 < len(table) < 6 and n < 2000:
            null = batch([table]).ctab.fit(name, by="group", simulate=False).fitted[0]
            ctab = batch(draw(np.random.default_rng(n), null, n, samples // 5)).ctab
            with mock.patch.object(common, "_MANY_DRAWS", 0):
                found = ctab.fit(name, by="group", n_resamples=39).summary
            yield {"what": f"fit {name}", "rate": 100 * (found["p_value"] <= 0.05).mean()}


def run(job):
    """Each table of a batch is treated as it would be alone, with fewer simulated tables."""
    part, name, table, n, *options = job
    warnings.simplefilter("ignore", ct.TableWarning)
    ct.set_options(progress=False)
    limits = {"_MOST_SIMULATED_GROUPS": np.inf, "_MOST_WORK": np.inf, "_MANY_DRAWS": 0}
    with mock.patch.multiple(common, **limits):
        return [{"population": name, "n": n, **row} for row in part(table, n, *options)]


def main():
    parts = {x.__name__: x for x in (coverage, sizes, comparisons, classifiers, chains, models)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--parts", nargs="+", default=list(parts), choices=parts)
    parser.add_argument("--only", default="^(?!calibrated)", help="a pattern of the calls to study")
    parser.add_argument("--tuning", action="store_true", help="use the tables that set the rules")
    arguments = parser.parse_args()
    tables = real.tuning() if arguments.tuning else real.held_out()
    print(f"{len(tables)} populations, n = {SIZES}, {arguments.samples} samples")
    for part in arguments.parts:
        jobs = [
            (parts[part], *x, n, arguments.samples, arguments.only)
            for x in tables.items()
            for n in SIZES
        ]
        with ProcessPoolExecutor() as pool:
            found = pd.DataFrame([row for rows in pool.map(run, jobs) for row in rows])
        if found.empty:
            continue
        by_call, is_coverage = found.groupby("what", sort=False), part == "coverage"
        worst = found.loc[
            getattr(by_call["rate"], "idxmin" if is_coverage else "idxmax")()
        ].set_index("what")
        summary = {"rows": by_call.size(), "mean": by_call["rate"].mean(), "worst": worst["rate"]}
        summary["past target"] = (
            (
                found["rate"] < 92
                if is_coverage
                else found["rate"] > (8 if part == "classifiers" else 6.5)
            )
            .groupby(found["what"])
            .sum()
        )
        if is_coverage:
            summary["inside"] = found[~found["edge"]].groupby("what")["rate"].mean()
            for n in SIZES[1:3]:
                at_n = found[found["n"] == n].groupby("what")
                summary[f"width {n}"] = at_n["width"].median()
                summary[f"excludes 0, {n}"] = at_n["excludes"].sum() / at_n["rejects"].sum()
        summary["where"] = worst["population"] + ", n = " + worst["n"].astype(str)
        print(pd.DataFrame(summary).round(2).to_string(), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
