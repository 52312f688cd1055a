"""The library against its alternatives. Both sides use their public API, and must agree."""

import subprocess
import sys
import tempfile
from functools import partial
from itertools import combinations
from pathlib import Path

import dask.dataframe as dd
import krippendorff
import numpy as np
import pandas as pd
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import qr
from sklearn.metrics import f1_score
from statsmodels.stats.contingency_tables import SquareTable

import ctab_accessor as ct
from tests import oracles
from tests.studies.benchmark.data import (
    DESIGN,
    LABELS,
    SQUARE,
    answers,
    designed,
    predictions,
    samples,
    with_gaps,
)
from tests.studies.benchmark.timing import race
from tests.studies.populations import batch, draw
from tests.studies.trials import gee

GROUPS, FITS = 10_000, 2000
LOOPED, GLMS = 1000, 60  # the loops run on these, and their time is scaled to all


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
    assert_array_equal(ours(texts)(), crosstab(texts)().loc[LABELS, LABELS])
    work = "`tabulate`, 10 million categorical rows"
    race(work, "`pd.crosstab`", 25, [("", ours(rows), crosstab(rows), 1)])
    race(work, "`groupby().size()`", 2, [("", ours(rows), grouped, 1)])
    race(
        "`tabulate`, 1 million text rows",
        "`pd.crosstab`",
        2,
        [("", ours(texts), crosstab(texts), 1)],
    )


def square_tables(tables, test):
    return [getattr(SquareTable(x, shift_zeros=False), test)().statistic for x in tables[:LOOPED]]


def many_tests():
    def cases(method, test, **options):
        for name, tables in samples(GROUPS):
            ours = partial(getattr(batch(tables).ctab, method), by="group", **options)
            if method == "collapsed_omega":
                assert_allclose(ours()["estimate"][0], oracles.omega(tables[0], 0), rtol=1e-9)
            elif name.endswith("2,000") and (tables + tables.swapaxes(1, 2))[0].all():
                assert_allclose(ours()["statistic"][0], square_tables(tables[:1], test)[0])
            yield name, ours, partial(square_tables, tables, test), GROUPS / LOOPED

    for method, test, target in (
        ("symmetry_test", "symmetry", 100),
        ("homogeneity_test", "homogeneity", 50),
        ("collapsed_omega", "symmetry", 20),
    ):
        race(
            f"`{method}`, 10,000 tables", f"`SquareTable.{test}` loop", target, cases(method, test)
        )
    wald = cases("collapsed_omega", "symmetry", interval="wald")
    race('The same with `interval="wald"`', "`SquareTable.symmetry` loop", 20, wald)


def glms(tables):
    design = oracles.poisson_design("QS", tables.shape[1])
    return [sm.GLM(x.ravel(), design, sm.families.Poisson()).fit().deviance for x in tables[:GLMS]]


def many_fits():
    def cases(analyse, sizes, groups):
        for name, tables in samples(groups, sizes):
            ctab = batch(tables).ctab
            first = batch(tables[:1]).ctab.compare_models(["QS", "ML"], by="group")["statistic"]
            assert_allclose(
                first, [*glms(tables[:1]), oracles.best_deviance(tables[0], "ML", 3)], atol=1e-4
            )
            yield name, partial(analyse, ctab), partial(glms, tables), groups / GLMS

    loop = "Poisson GLM loop, one fit each"
    fits = cases(lambda x: x.fit("QS", by="group").summary, (100, 2000), GROUPS)
    race('`fit("QS").summary`, 10,000 tables', loop, 100, fits, repeats=2)
    for n, target in ((2000, 10), (100, 5)):
        parts = cases(lambda x: x.decompose_mh(by="group"), (n,), FITS)
        race(f"`decompose_mh`, 2,000 samples of {n:,}", loop, target, parts, repeats=2)


def layers():
    rng, (i, j) = np.random.default_rng(0), np.indices((9, 9))
    tables = np.array(
        [draw(rng, np.exp(-x * abs(i - j) - i / 9), 5000, 1)[0] for x in (0.4, 0.5, 0.3)]
    )
    cells = pd.DataFrame(np.indices(tables.shape).reshape(3, -1).T, columns=list("kij")).astype(str)
    design = pd.get_dummies(
        pd.DataFrame({a + b: cells[a] + cells[b] for a, b in ("ki", "kj", "ij")})
    )
    design = design.to_numpy(float)
    design = design[:, qr(design, pivoting=True)[2][: np.linalg.matrix_rank(design)]]

    def theirs():
        return sm.GLM(tables.ravel(), design, sm.families.Poisson()).fit().deviance

    fit = partial(batch(tables).ctab.fit_layers, by="group")
    assert_allclose(fit("constant").summary["statistic"], theirs())
    race(
        "UNIDIFF, three 9×9 tables",
        "three GLM fits of constant association",
        -1,
        [("", partial(fit, "unidiff"), theirs, 3)],
        repeats=7,
    )


def one_table():
    tables = {name: array.to_pandas() for name, array in SQUARE.items()}
    for name, table in list(tables.items()):
        tables[f"{name}, n = 100"] = 0 * table + draw(np.random.default_rng(0), table, 100, 1)[0]

    def cases():
        for name, table in tables.items():

            def theirs(table=table):
                return SquareTable(table, shift_zeros=False).symmetry()

            bowker, n = theirs().statistic, table.to_numpy().sum()
            assert_allclose(table.ctab.wald_symmetry()["statistic"], bowker / (1 - bowker / n))
            yield name, table.ctab.wald_symmetry, theirs, 1

    other = "`SquareTable(df).symmetry()`"
    race("`wald_symmetry`, one crosstab", other, None, cases(), repeats=50, rounds=4)


def ms2_of(rows, interval="wald", **design):
    items = [name for name in rows if name.startswith("q")]
    return lambda: rows.ctab.survey(items, **design).ms2_measure(interval=interval)


def battery():
    rows = answers(1_000_000, 30)
    codes = [rows[name].to_numpy(np.intp) for name in rows]

    def bincounts():
        return [np.bincount(5 * a + b, minlength=25) for a, b in combinations(codes, 2)]

    expected = oracles.ms2_from_pairs(np.reshape(bincounts(), (-1, 5, 5)) / len(rows))
    assert_allclose(ms2_of(rows)()["estimate"], expected, rtol=1e-9)
    work = "`ms2_measure` with Wald's interval, 1 million rows, 30 items"
    race(work, "435 `np.bincount` calls", 1.5, [("", ms2_of(rows), bincounts, 1)])
    corrected = ms2_of(rows, interval="jackknife")
    race("The same with the jackknife", "without", -3, [("", corrected, ms2_of(rows), 1)])
    rows, designs = designed(rows), {"weights": {"weights": "weight"}, "2,000 PSUs": DESIGN}
    cases = [(k, ms2_of(rows, "jackknife", **x), ms2_of(rows, **x), 1) for k, x in designs.items()]
    race("The same under a design", "without the jackknife", None, cases)


def pairs():
    rows = answers(3000, 25)

    def ours():
        return rows.ctab.survey(list(rows)).pairwise("symmetry_test")["statistic"]

    def theirs():
        tables = (pd.crosstab(rows[a], rows[b]) for a, b in combinations(rows, 2))
        return [SquareTable(x, shift_zeros=False).symmetry().statistic for x in tables]

    assert_allclose(ours(), theirs())
    race(
        "`pairwise`, 25 items, 3,000 rows",
        "`pd.crosstab` and `SquareTable` loop",
        10,
        [("", ours, theirs, 1)],
    )


def raters():
    def cases():
        for name, share in (("complete", 0), ("15% missing", 0.15)):
            rows = with_gaps(answers(100_000, 10).astype(float), share)

            def ours(rows=rows):
                return rows.ctab.survey(list(rows)).agreement("krippendorff")["estimate"]

            theirs = partial(krippendorff.alpha, rows.to_numpy().T, level_of_measurement="nominal")
            assert_allclose(ours(), theirs())
            yield name, ours, theirs, 1

    race(
        "Alpha and its error, 100,000 subjects, 10 raters",
        "`krippendorff.alpha`",
        4,
        cases(),
        repeats=7,
    )


def trial():
    rows = answers(100_000, 4)
    rows["arm"] = np.random.default_rng(1).integers(2, size=len(rows))

    def ours():
        return rows.ctab.survey(list(rows)[:-1]).treatment_effect(arm="arm")

    found = ours().set_index(["measure", "variable"]).loc["mean_difference", "average"]
    theirs = partial(gee, rows, None)
    fit = theirs()
    assert_allclose([found.estimate, found.std_error], [fit.params["arm"], fit.bse["arm"]], 1e-3)
    work = "`treatment_effect`, 100,000 subjects, four visits"
    race(work, "statsmodels' GEE", 100, [("", ours, theirs, 1)], repeats=2)


def classifiers():
    def cases():
        for classes in (10, 100):
            rows, rng = predictions(100_000, classes), np.random.default_rng(0)
            truth, *models = rows.to_numpy().T
            survey = partial(rows.ctab.survey, list(rows))

            def ours(survey=survey):
                return survey().compare("accuracy", kind="macro_f1", truth="truth")

            def scores(at, truth=truth, models=models):
                return [f1_score(truth[at], x[at], average="macro") for x in models]

            def theirs(scores=scores, rng=rng):
                return [scores(rng.integers(100_000, size=100_000)) for _ in range(10)]

            first, second, *_ = scores(slice(None))
            assert_allclose(abs(ours()["estimate"][0]), abs(second - first))
            yield f"{classes} classes", ours, theirs, 100

    other = "1,000 paired bootstraps of scikit-learn's macro F1"
    race("`compare`, five classifiers, 100,000 items", other, 100, cases())


def partitions():
    rows = designed(answers(2_000_000, 12))
    items = list(rows.filter(like="q"))
    with tempfile.TemporaryDirectory() as folder:
        dd.from_pandas(rows, npartitions=4).to_parquet(folder)

        def fleiss(data=None):
            data = dd.read_parquet(folder) if data is None else data
            return ct.survey(data, items, **DESIGN).agreement("fleiss")[["estimate", "std_error"]]

        def change():
            return ct.survey(dd.read_parquet(folder), items[:2], **DESIGN).change()

        assert_allclose(fleiss(), fleiss(rows))
        work = "Fleiss' kappa, 12 raters, 2 million rows with PSUs, on Dask"
        race(work, "`change` on two of them", -6, [("", fleiss, change, 1)], repeats=2)


def files():
    with tempfile.TemporaryDirectory() as folder:
        path, rows = Path(folder) / "rows.csv", answers(2_000_000, 10)
        rows.iloc[:, :5].apply(lambda x: pd.Categorical.from_codes(x, LABELS)).join(
            rows.iloc[:, 5:]
        ).to_csv(path, index=False)
        ours, theirs = partial(ct.read_responses, path), partial(pd.read_csv, path)
        assert ours().shape == theirs().shape
        race("`read_responses`, 2 million rows", "`pd.read_csv`", -1.5, [("", ours, theirs, 1)])


def workbook():
    with tempfile.TemporaryDirectory() as folder:
        path, rows = Path(folder) / "rows.xlsx", answers(30_000, 10)
        rows.iloc[:, :5].map(LABELS.__getitem__).join(rows.iloc[:, 5:]).to_excel(path, index=False)
        ours, theirs = partial(ct.read_responses, path), partial(pd.read_excel, path)
        assert_array_equal(ours(), theirs())
        work = "`read_responses`, a workbook of 30,000 rows"
        race(work, "`pd.read_excel` on openpyxl", 4, [("", ours, theirs, 1)])


def importing():
    def python(code):
        return lambda: subprocess.run([sys.executable, "-c", code], check=True)

    ours, theirs = python("import ctab_accessor"), python("import pandas, xarray")
    race(
        "`import ctab_accessor`",
        "`import pandas, xarray`",
        -1.3,
        [("", ours, theirs, 1)],
        repeats=15,
    )


RACES = (
    counting,
    many_tests,
    many_fits,
    layers,
    one_table,
    battery,
    pairs,
    raters,
    trial,
    classifiers,
    partitions,
    files,
    workbook,
    importing,
)
