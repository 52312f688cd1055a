"""Seeded tables and samples that the studies and the tests share."""

from functools import reduce

import numpy as np
import pandas as pd
import xarray as xr


def batch(tables):
    """Tables (groups, r, ..., r) as a DataArray with a `group` dimension."""
    tables = np.asarray(tables)
    coords = {"group": np.arange(len(tables))}
    coords |= {name: np.arange(1, tables.shape[1] + 1) for name in "xyzuvw"[: tables.ndim - 1]}
    return xr.DataArray(tables, coords, list(coords))


def draw(rng, probabilities, n, samples):
    """Multinomial samples of a table of probabilities."""
    p = np.asarray(probabilities, float)
    return rng.multinomial(n, p.ravel() / p.sum(), samples).reshape(samples, *p.shape)


def sparse_tables(rng, r, count):
    """Tables with n from 10 to 200, some with an empty triangle or an unused category."""
    distance = np.abs(np.subtract.outer(range(r), range(r)))
    tables = []
    for _ in range(count):
        p = rng.gamma(rng.choice([0.2, 0.5, 1, 3]), size=(r, r)) + 1e-9
        p *= np.exp(-rng.choice([0, 0.5, 1.5]) * distance)
        p = rng.choice([np.triu(p), np.tril(p), p], p=[0.15, 0.15, 0.7])
        if rng.random() < 0.25:
            unused = rng.integers(r)
            p[unused] = p[:, unused] = 0
        tables.append(draw(rng, p, rng.integers(10, 201), 1)[0])
    return np.array(tables)


def clustered_rows(rng, probabilities, strata=15, psus=4, size=20, concentration=30):
    """A stratified cluster sample with unequal weights.

    Each PSU's cell probabilities are a Dirichlet draw around the population's, which makes the
    design effect of clustering 1 + (size - 1)/(concentration + 1).
    """
    p = np.asarray(probabilities, float)
    local = rng.dirichlet(concentration * p.ravel() / p.sum(), strata * psus)
    counts = rng.multinomial(size, local)
    cells = np.tile(np.arange(p.size), len(counts)).repeat(counts.ravel())
    psu = np.arange(len(counts)).repeat(size)
    rows = pd.DataFrame(
        dict(zip("xyz", np.array(np.unravel_index(cells, p.shape)) + 1, strict=False))
    )
    return rows.assign(stratum=psu // psus, psu=psu, weight=rng.lognormal(0, 0.4, len(psu)))


def as_survey(rows, **options):
    """The survey of `clustered_rows`."""
    items = [name for name in "xyz" if name in rows]
    return rows.ctab.survey(items, weights="weight", strata="stratum", psu="psu", **options)


def rater_population(shares, accuracy, raters):
    """Raters who each give the true category with a chance, and otherwise guess by the shares."""
    answers = accuracy * np.eye(len(shares)) + (1 - accuracy) * np.asarray(shares)
    return sum(
        share * reduce(np.multiply.outer, [own] * raters)
        for share, own in zip(shares, answers, strict=True)
    )
