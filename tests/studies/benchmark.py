"""Time the library against its alternatives in one run. Prints the manual's tables.

Both sides go through their public API, ours with its result frame, and their answers are checked
against each other. Each time is the best of several, and the two sides take turns.
"""

import argparse
import platform
import subprocess
import sys
import time
import tracemalloc
import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.stats.contingency_tables import SquareTable

import ctab_accessor as ct
from tests import oracles
from tests.studies.populations import batch, draw

LABELS = ["strongly disagree", "disagree", "neutral", "agree", "strongly agree"]
GROUPS = 10_000
SLOW_GROUPS = 500  # the GLM loop runs on these, and its time is scaled to all


def seconds(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def race(work, alternative, target, ours, theirs, *, repeats=5, scale=1):
    """A positive target is how many times faster to be, and a negative one how many slower."""
    mine, other = np.min([[seconds(ours), seconds(theirs) * scale] for _ in range(repeats)], axis=0)
    if target > 0:
        ratio, goal, met = f"{other / mine:.1f}× faster", f"{target}×", other / mine >= target
    else:
        ratio, goal, met = (
            f"{mine / other:.2f}× its time",
            f"at most {-target}×",
            mine / other <= -target,
        )
    row = [
        work,
        f"{1000 * mine:,.4g} ms",
        alternative,
        ratio,
        goal if met else f"**missed:** {goal}",
    ]
    print("|", " | ".join(row), "|", flush=True)


def answers(rows, items):
    """Five-point answers that go together, as int8 codes."""
    rng = np.random.default_rng(0)
    trait = rng.standard_normal(rows, dtype=np.float32)
    columns = {}
    for k in range(items):
        score = trait + rng.standard_normal(rows, dtype=np.float32) + 0.02 * k
        columns[f"q{k}"] = np.digitize(score, [-1.2, -0.4, 0.4, 1.2]).astype(np.int8)
    return pd.DataFrame(columns)


def panel_tables(groups):
    """5×5 tables of 1,000 people, whose latent answers rise by 0.2 and correlate at 0.5."""
    population = ct.latent_normal([0, 0.2], 0.5, [-0.85, -0.25, 0.25, 0.85])
    return draw(np.random.default_rng(0), population, 1000, groups)


def counting():
    rows = answers(10_000_000, 2).apply(lambda x: pd.Categorical.from_codes(x, LABELS))
    texts = rows.head(1_000_000).astype(str)

    def ours(data):
        return lambda: data.ctab.tabulate(["q0", "q1"])

    def crosstab(data):
        return lambda: pd.crosstab(data.q0, data.q1)

    def grouped():
        return rows.groupby(["q0", "q1"], observed=False).size()

    assert_array_equal(ours(rows)(), crosstab(rows)())
    assert_array_equal(ours(rows)(), grouped().unstack())
    assert_array_equal(ours(texts)(), crosstab(texts)())
    work = "`tabulate`, 10 million categorical rows"
    race(work, "`pd.crosstab`", 25, ours(rows), crosstab(rows))
    race(work, "`groupby().size()`", 2, ours(rows), grouped)
    race("`tabulate`, 1 million text rows", "`pd.crosstab`", 2, ours(texts), crosstab(texts))


def many_tests():
    tables = panel_tables(GROUPS)
    ctab = batch(tables).ctab

    def loop(test):
        return lambda: [
            getattr(SquareTable(x, shift_zeros=False), test)().statistic for x in tables
        ]

    for method, test, target in (
        ("symmetry_test", "symmetry", 100),
        ("homogeneity_test", "homogeneity", 50),
    ):

        def ours(method=method):
            return getattr(ctab, method)(by="group")

        assert_allclose(ours()["statistic"], loop(test)(), rtol=1e-9)
        race(f"`{method}`, 10,000 tables", "`SquareTable` loop", target, ours, loop(test))

    def omega():
        return ctab.collapsed_omega(by="group")

    assert_allclose(omega()["estimate"][:50], [oracles.omega(x, 0) for x in tables[:50]], rtol=1e-9)
    race(
        "`collapsed_omega`, 10,000 tables",
        "`SquareTable` symmetry loop",
        20,
        omega,
        loop("symmetry"),
    )


def many_fits():
    tables = panel_tables(GROUPS)
    ctab, design = batch(tables).ctab, oracles.poisson_design("QS", 5)

    def glm():
        fits = (
            sm.GLM(x.ravel(), design, sm.families.Poisson()).fit() for x in tables[:SLOW_GROUPS]
        )
        return [fit.deviance for fit in fits]

    def quasi_symmetry():
        return ctab.fit("QS", by="group").summary

    def decomposition():
        return ctab.decompose_mh(by="group")

    assert_allclose(quasi_symmetry()["statistic"][:SLOW_GROUPS], glm(), rtol=1e-6)
    expected = [
        oracles.best_deviance(tables[0], model, starts=1) for model in ("MH", "ML", "CML", "ME")
    ]
    assert_allclose(decomposition()["statistic"][:4], expected, atol=1e-4)
    options = {"scale": GROUPS / SLOW_GROUPS, "repeats": 3}
    race(
        '`fit("QS").summary`, 10,000 tables',
        "Poisson GLM loop",
        100,
        quasi_symmetry,
        glm,
        **options,
    )
    race(
        "`decompose_mh`, 10,000 tables",
        "that loop, one fit each",
        10,
        decomposition,
        glm,
        **options,
    )


def one_table():
    labels = {name: pd.Index(LABELS, name=name) for name in ("before", "after")}
    table = pd.DataFrame(panel_tables(1)[0], *labels.values())

    def theirs():
        return SquareTable(table).symmetry()

    bowker = theirs().statistic
    assert_allclose(table.ctab.wald_symmetry()["statistic"], bowker / (1 - bowker / 1000))
    race(
        "`wald_symmetry`, one crosstab",
        "`SquareTable(df).symmetry()`",
        -3,
        lambda: table.ctab.wald_symmetry(),
        theirs,
        repeats=1000,
    )


def ms2_of(rows):
    return lambda: rows.ctab.survey(list(rows)).ms2_measure()


def battery():
    rows = answers(1_000_000, 30)
    codes = [rows[name].to_numpy(np.intp) for name in rows]

    def bincounts():
        return [np.bincount(5 * a + b, minlength=25) for a, b in combinations(codes, 2)]

    expected = oracles.ms2_from_pairs(np.reshape(bincounts(), (-1, 5, 5)) / len(rows))
    assert_allclose(ms2_of(rows)()["estimate"], expected, rtol=1e-9)
    work = "`ms2_measure`, 1 million rows, 30 items"
    race(work, "435 `np.bincount` calls", -3, ms2_of(rows), bincounts, repeats=3)


def importing():
    def python(code):
        return lambda: subprocess.run([sys.executable, "-c", code], check=True)

    ours, theirs = python("import ctab_accessor"), python("import pandas, xarray")
    race("`import ctab_accessor`", "`import pandas, xarray`", -1.3, ours, theirs, repeats=9)


def time_and_memory(job):
    """The best time, and the most memory that the job adds to its input."""
    best = min(seconds(job) for _ in range(3))
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return best, peak / 1e6


def growth():
    def on_groups(method):
        def job(size):
            tables = batch(panel_tables(size))
            return lambda: getattr(tables.ctab, method)(by="group")

        return job

    def on_categories(size):
        table = pd.DataFrame(np.random.default_rng(0).poisson(20, (size, size)))
        return table.ctab.collapsed_omega

    def tabulating(size):
        rows = answers(size, 2).astype("category")
        return lambda: rows.ctab.tabulate(["q0", "q1"])

    def designed(size):
        rows = answers(size, 30)
        items, psu = list(rows), np.arange(size) % 2000
        rows = rows.assign(psu=psu, stratum=psu % 100, weight=1 + psu % 7)
        return lambda: rows.ctab.survey(
            items, weights="weight", strata="stratum", psu="psu"
        ).ms2_measure()

    print("\n| Work | Sizes | Time | Ratio | Peak memory added |\n| --- | --- | --- | --- | --- |")
    for work, make, size in (
        ("`collapsed_omega`, groups", on_groups("collapsed_omega"), GROUPS),
        ("`decompose_mh`, groups", on_groups("decompose_mh"), GROUPS),
        ("`tabulate`, rows", tabulating, 10_000_000),
        ("`ms2_measure`, rows of 30 items", lambda rows: ms2_of(answers(rows, 30)), 100_000),
        ("The same, with weights, strata and PSUs", designed, 100_000),
        ("`collapsed_omega`, categories", on_categories, 50),
    ):
        (t1, m1), (t2, m2) = (time_and_memory(make(k * size)) for k in (1, 10))
        times, memory = f"{1000 * t1:,.4g}, {1000 * t2:,.5g} ms", f"{m1:,.1f}, {m2:,.1f} MB"
        print(
            f"| {work} | {size:,}, {10 * size:,} | {times} | {t2 / t1:.1f} | {memory} |", flush=True
        )


def refused(job):
    def attempt():
        try:
            job()
        except ct.TableError:
            return
        raise AssertionError("not refused")

    return attempt


def large():
    rng = np.random.default_rng(0)
    wide, deep = (
        batch(rng.poisson(mean, (1, *shape))).ctab
        for mean, shape in ((2, (30, 30)), (0.3, (5,) * 6))
    )
    ids = pd.DataFrame({name: rng.permutation(1_000_000) for name in "xy"}).astype(str)
    id_counts = ids.value_counts()
    small = batch(panel_tables(1)).ctab
    print("\n| Work | Time | Peak memory added |\n| --- | --- | --- |")
    for work, job in {
        '`fit("MH")`, 30×30': lambda: wide.fit("MH", by="group"),
        '`fit("MH")`, 5⁶ cells, most of them empty': lambda: deep.fit("MH", by="group"),
        "One calibrated interval of Ω, 5×5": lambda: small.collapsed_omega(
            by="group", interval="calibrated", rng=0
        ),
        "Refusing 1 million rows of text IDs": refused(lambda: ids.ctab.tabulate(["x", "y"])),
        "Refusing their `value_counts()`": refused(id_counts.ctab.kappa),
    }.items():
        best, memory = time_and_memory(job)
        print(f"| {work} | {1000 * best:,.4g} ms | {memory:,.1f} MB |", flush=True)


def main():
    parts = {
        x.__name__: x
        for x in (counting, many_tests, many_fits, one_table, battery, importing, growth, large)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=list(parts), choices=parts)
    chosen = parser.parse_args().only
    warnings.simplefilter("error", ct.TableWarning)
    print(
        f"Python {platform.python_version()}, NumPy {np.__version__}, pandas {pd.__version__}, "
        f"statsmodels {sm.__version__}\n"
    )
    print("| Work | Time | Alternative | Result | Target |\n| --- | --- | --- | --- | --- |")
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()
