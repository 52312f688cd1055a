"""Samples from the papers' tables."""

import numpy as np
import pandas as pd

import ctab_accessor as ct
from tests.studies.populations import draw

LABELS = ["strongly disagree", "disagree", "neutral", "agree", "strongly agree"]
DESIGN = {"weights": "weight", "strata": "stratum", "psu": "psu"}
SQUARE = {
    name: table for name in ct.datasets.names() if (table := ct.datasets.load(name)).ndim == 2
}
del SQUARE["danish_polls_1_2_ordered"]


def samples(groups, sizes=(100, 2000)):
    """A name and a batch, for each square table and sample size."""
    for name, table in SQUARE.items():
        for n in sizes:
            yield f"{name}, n = {n:,}", draw(np.random.default_rng(0), table, n, groups)


def mobility(groups, n=2000):
    return draw(np.random.default_rng(0), SQUARE["mobility_japan"], n, groups)


def answers(rows, items):
    """Five-point codes. Each item follows the last as a son's status follows his father's."""
    rng, table = np.random.default_rng(0), SQUARE["mobility_britain"].to_numpy()
    steps = (table.cumsum(axis=1) / table.sum(axis=1, keepdims=True)).astype(np.float32)
    last, columns = rng.integers(5, size=rows, dtype=np.int8), {}
    for k in range(items):
        chance = rng.random(rows, dtype=np.float32)
        columns[f"q{k}"] = last = sum(
            (chance > edge.take(last)).view(np.int8) for edge in steps.T[:-1]
        )
    return pd.DataFrame(columns)


def designed(rows, psus=2000):
    psu = np.arange(len(rows)) % psus
    return rows.assign(
        psu=psu, stratum=psu % 100, weight=np.random.default_rng(1).lognormal(0, 0.4, len(rows))
    )


def with_gaps(rows, share=0.15):
    return rows.mask(np.random.default_rng(2).random(rows.shape) < share)


def predictions(items, classes):
    """The true classes, of unequal sizes, and five classifiers that find the same items hard."""
    rng, sizes = np.random.default_rng(0), 1 / np.sqrt(np.arange(1, classes + 1))
    truth, hard = rng.choice(classes, items, p=sizes / sizes.sum()), rng.random(items)
    columns = {
        f"model_{k}": np.where(
            hard * rng.random(items) > 0.4 + k / 50, rng.integers(classes, size=items), truth
        )
        for k in range(5)
    }
    return pd.DataFrame({"truth": truth, **columns})
