"""Time and memory at ten times the size, and on single large tables."""

import io
from functools import partial
from operator import methodcaller

import dask.dataframe as dd
import numpy as np
import pandas as pd

import ctab_accessor as ct
from tests.studies.benchmark.data import DESIGN, answers, designed, mobility, predictions, with_gaps
from tests.studies.benchmark.surveys import GROUPINGS, ITEMS, with_groups
from tests.studies.benchmark.timing import refused, time_and_memory
from tests.studies.populations import batch, draw


def on_groups(method, *arguments, **options):
    return lambda size: partial(
        getattr(batch(mobility(size)).ctab, method), *arguments, by="group", **options
    )


def on_rows(items, analyse, change=lambda rows: rows, **options):
    def make(size):
        rows = change(answers(size, items))
        return lambda: analyse(rows.ctab.survey([f"q{k}" for k in range(items)], **options))

    return make


def on_categories(size):
    return partial(square(size).collapsed_omega, interval="jackknife")


def tabulating(size):
    return partial(answers(size, 2).astype("category").ctab.tabulate, ["q0", "q1"])


def on_sites(size):
    rows = with_groups(designed(answers(100_000, 4)), arm=2, site=size)
    survey = rows.ctab.survey(ITEMS, **DESIGN)
    return partial(survey.compare, "treatment_effect", arm="arm", by="site")


def raking(size):
    rows = with_groups(designed(answers(size, 4)), **GROUPINGS)
    targets = {
        name: {k: 2 * (k + 1) / (n * (n + 1)) for k in range(n)} for name, n in GROUPINGS.items()
    }
    return lambda: rows.ctab.survey(ITEMS, **DESIGN, rake=targets).means()


def imputing(rows, waves):
    data = with_gaps(answers(rows, waves))
    return lambda: data.ctab.survey(list(data), incomplete="impute").means()


def square(size):
    return pd.DataFrame(np.random.default_rng(0).poisson(20, (size, size))).ctab


def growth():
    wald = methodcaller("ms2_measure", interval="wald")
    print("\n| Work | Sizes | Time | Ratio | Peak memory added |\n| --- | --- | --- | --- | --- |")
    for work, make, size in (
        ("`collapsed_omega`, groups", on_groups("collapsed_omega"), 10_000),
        ("`change`, groups", on_groups("change"), 10_000),
        ("`decompose_mh`, groups", on_groups("decompose_mh"), 1000),
        ('`fit("AU")`, groups', on_groups("fit", "AU"), 1000),
        ("UNIDIFF, groups", on_groups("fit_layers", "unidiff"), 4),
        ("Calibrated Ω, groups", on_groups("collapsed_omega", interval="calibrated", rng=0), 20),
        ("`collapsed_omega` with the jackknife, categories", on_categories, 50),
        ("`tabulate`, rows", tabulating, 5_000_000),
        ("`ms2_measure` with Wald's interval, rows of 30 items", on_rows(30, wald), 100_000),
        (
            "The same with the jackknife",
            on_rows(30, lambda x: x.ms2_measure(interval="jackknife")),
            100_000,
        ),
        (
            "The same with a design, without it",
            on_rows(30, wald, designed, **DESIGN),
            100_000,
        ),
        (
            '`pairwise("change")`, rows of 25 items',
            on_rows(25, lambda x: x.pairwise("change")),
            30_000,
        ),
        (
            "`agreement`, subjects of 10 raters",
            on_rows(10, lambda x: x.agreement(), with_gaps),
            30_000,
        ),
        ("`attrition`, rows of 4 waves", on_rows(4, lambda x: x.attrition(), with_gaps), 100_000),
        (
            '`incomplete="mar"`, rows of 4 waves',
            on_rows(4, lambda x: x.shares(), with_gaps, incomplete="mar"),
            100_000,
        ),
        ('`compare("treatment_effect")` under a design, groups', on_sites, 10),
        ("Raking to five margins and `means`, rows", raking, 100_000),
        ('`incomplete="impute"` and `means`, rows of 4 waves', partial(imputing, waves=4), 20_000),
        ("The same, waves of 5,000 rows", partial(imputing, 5000), 4),
        ("The same, from more waves", partial(imputing, 5000), 10),
        ("`report`, rows of 4 waves", on_rows(4, lambda x: x.report("change")), 100_000),
    ):
        (t1, m1), (t2, m2) = (time_and_memory(make(k * size)) for k in (1, 10))
        times, memory = f"{1000 * t1:,.0f}, {1000 * t2:,.0f} ms", f"{m1:,.0f}, {m2:,.0f} MB"
        print(
            f"| {work} | {size:,}, {10 * size:,} | {times} | {t2 / t1:.1f} | {memory} |", flush=True
        )


def reads():
    """How often the chunks of an array of 1.1 GB are read, and the partitions of a survey."""
    tables, log = batch(mobility(1000).repeat(5500, axis=0).astype(float)), []
    tables[0, 0, 1] = np.nan  # a blank, which calls for the longer checks

    def read(block):
        log.append(1)
        return block

    lazy = tables.chunk(group=250_000)
    watched = lazy.copy(data=lazy.data.map_blocks(read, meta=np.empty((0, 0, 0))))
    watched.ctab.symmetry_test(by="group")
    count = len(log) / lazy.data.npartitions
    print(f"\nA chunked array of {tables.nbytes / 1e9:.1f} GB with a blank: read {count:g} times")

    rows = designed(answers(200_000, 12))
    frame = dd.from_pandas(rows, npartitions=4).map_partitions(read, meta=rows[:0])
    survey = ct.survey(frame, list(rows.filter(like="q")), **DESIGN)
    log.clear()
    survey.agreement("fleiss")
    print(f"Fleiss' kappa on an open Dask survey with PSUs: {len(log) / 4:g} passes")


def large():
    rng = np.random.default_rng(0)
    wide, deep = (
        batch(rng.poisson(mean, (1, *shape))).ctab
        for mean, shape in ((2, (50, 50)), (0.3, (5,) * 6))
    )
    ids = pd.DataFrame({name: rng.permutation(1_000_000) for name in "xy"}).astype(str)
    names = [f"r{k}" for k in range(2000)]
    rows = (
        answers(10_000, 2)
        .assign(w=1.0)
        .join(pd.DataFrame(rng.poisson(1, (10_000, 2000)), columns=names))
    )
    replicates = {"weights": "w", "replicate_weights": names, "replicate_method": "bootstrap"}
    report, groups = (
        pd.DataFrame(rng.poisson(5, (100, 100))).ctab.report(),
        batch(mobility(6000)).ctab,
    )
    near = np.exp(-2.0 * abs(np.subtract.outer(range(7), range(7))))
    sparse = ct.table(draw(rng, near, 300, 1)[0]).ctab
    many = predictions(100_000, 1000)
    print("\n| Work | Time | Peak memory added |\n| --- | --- | --- |")
    for work, job in {
        '`fit("MH")`, 50×50': lambda: wide.fit("MH", by="group"),
        '`fit("MH")`, 5⁶ cells, most of them empty': lambda: deep.fit("MH", by="group"),
        "The exact test of symmetry, 50×50": lambda: wide.symmetry_test("exact", by="group"),
        "`transitions(steps=3)`, 100 categories": lambda: square(100).transitions(steps=3),
        "`collapsed_omega`, 50×50, calibrated by default": lambda: square(50).collapsed_omega(),
        "`steady_state`, 300 categories": lambda: square(300).steady_state(),
        "2,000 replicate weights, 10,000 rows": lambda: rows.ctab.survey(
            ["q0", "q1"], **replicates
        ).wald_symmetry(),
        "`compare`, 6,000 groups: 18 million rows": lambda: groups.compare("kappa", by="group"),
        "`compare`, five classifiers, 1,000 classes": lambda: many.ctab.survey(list(many)).compare(
            "accuracy", truth="truth"
        ),
        "`report`, 300 people, seven categories, sparse": lambda: sparse.report().to_html(
            io.StringIO()
        ),
        "`to_excel`, 100 categories": lambda: report.to_excel(io.BytesIO()),
        "Refusing to compare the treatment effects of 400 groups": refused(on_sites(400)),
        "Refusing 1 million rows of text IDs": refused(lambda: ids.ctab.tabulate(["x", "y"])),
    }.items():
        best, memory = time_and_memory(job, repeats=1)
        print(f"| {work} | {1000 * best:,.0f} ms | {memory:,.0f} MB |", flush=True)
