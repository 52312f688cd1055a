"""Fit every model to seeded sparse tables, and check each fit from outside the library."""

import argparse
import sys
import warnings
from collections import Counter
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize

import ctab_accessor as ct
from ctab_accessor._models import shift
from tests import oracles
from tests.studies.populations import batch, draw, sparse_tables

LOG_LINEAR = ("I", "QI", "S", "QS", "CS", "LDPS", "DPS", "LS2", "U", "QU", "TY", "AU", "CR")
MARGINAL = ("GS", "MH", "ME", "ML", "CML", "ME2", "UP")
OWN = {"UP": ct.constrained("UP", [lambda x, y: 1.0 * (y > x) - 2 * (y < x)])}
NESTED = [
    ("I", "QI"), ("QI", "QS"), ("S", "CS"), ("CS", "DPS"), ("S", "LDPS"), ("LDPS", "QS"),
    ("LDPS", "DPS"), ("S", "GS"), ("S", "MH"), ("MH", "ML"), ("MH", "CML"), ("MH", "ME"),
    ("LDPS", "LS2"), ("LS2", "QS"), ("MH", "ME2"), ("ME2", "ME"), ("I", "U"), ("U", "AU"),
    ("TY", "AU"), ("AU", "QU"), ("QI", "QU"), ("QU", "QS"), ("I", "CR"), ("CR", "QS"),
]  # fmt: skip


@contextmanager
def quietly():
    """Any warning but the library's own is a fault."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", ct.TableWarning)
        yield


def violation(model, table, fitted, shift):
    """How far a fit is from its constraints, or a log-linear one from its likelihood equations."""
    if model in LOG_LINEAR:
        errors = (table - fitted).ravel() @ oracles.poisson_design(model, len(table)) / table.sum()
    else:
        errors = oracles.violations(
            model, fitted / table.sum(), np.nan_to_num(shift, posinf=99, neginf=-99)
        )
    return max(np.abs(errors).max(), abs(fitted.sum() / table.sum() - 1), -fitted.min())


def rival(model, table, starts):
    """The least G² that a general optimiser reaches."""
    if model in MARGINAL:
        return oracles.best_deviance(table, model, starts)
    design, y = oracles.poisson_design(model, len(table)), table.ravel()

    def loss(beta):
        means = np.exp(np.minimum(design @ beta, 50))
        return means.sum() - y @ design @ beta, (means - y) @ design

    means = np.exp(design @ minimize(loss, np.zeros(design.shape[1]), jac=True).x)
    return oracles.deviance(y, means * y.sum() / means.sum())


def examine(tables, rivals, starts):
    """Count the faults of each kind, by model. The first `rivals` tables meet the optimiser."""
    faults, statistics = Counter(), {}
    for model in LOG_LINEAR + MARGINAL:
        with quietly():
            fit = batch(tables).ctab.fit(OWN.get(model, model), by="group")
            fitted, params = fit.fitted.to_numpy(), fit.params
        statistics[model] = g2 = fit.summary["statistic"].to_numpy()
        shifts = params["estimate"].to_numpy() if model in ("ML", "CML") else 0 * g2
        faults[model, "not converged"] += int((~fit.summary["converged"]).sum())
        for k in np.flatnonzero(fit.summary["converged"]):
            faults[model, "off its constraints"] += (
                not violation(model, tables[k], fitted[k], shifts[k]) < 1e-8
            )
            faults[model, "wrong G²"] += (
                not abs(oracles.deviance(tables[k], fitted[k]) - g2[k]) < 1e-8
            )
            if k < rivals:
                faults[model, "beaten"] += bool(rival(model, tables[k], starts) < g2[k] - 1e-5)
        if model in ("ML", "CML"):
            with patch.object(shift, "_FAR", 0), quietly():
                always = batch(tables).ctab.fit(model, by="group").summary["statistic"]
            faults[model, "beaten by restarts"] += int((always < g2 - 1e-5).sum())
    for inner, outer in NESTED:
        faults[f"{inner}|{outer}", "negative"] += int(
            (statistics[inner] < statistics[outer] - 1e-8).sum()
        )
    return +faults


def examine_waves(rng, count, rivals):
    """ML and CML on sparse tables of three variables."""
    faults, r = Counter(), rng.integers(3, 5)
    shares = rng.gamma(rng.choice([0.05, 0.2, 1], (count, 1, 1, 1)), size=(count, r, r, r)) + 1e-12
    tables = np.array([draw(rng, p, rng.integers(10, 201), 1)[0] for p in shares])
    for model in ("ML", "CML"):
        with quietly():
            fit = batch(tables).ctab.fit(model, by="group")
            homogeneity = batch(tables).ctab.fit("MH", by="group").summary["statistic"]
        g2, shifts = fit.summary["statistic"], fit.params["estimate"].to_numpy().reshape(count, 2)
        name = f"{model} of three"
        faults[name, "not converged"] += int(g2.isna().sum())
        faults[name, "negative"] += int((homogeneity < g2 - 1e-8).sum())
        for k in np.flatnonzero(g2.notna() & ~np.isnan(shifts).any(axis=1)):
            off = violation(model, tables[k], fit.fitted[k].to_numpy(), shifts[k])
            faults[name, "off its constraints"] += not off < 1e-8
            if k < rivals and np.isfinite(shifts[k]).all():
                faults[name, "beaten"] += bool(rival(model, tables[k], 2) < g2[k] - 1e-5)
    return +faults


def examine_layers(rng, count, rivals):
    """Three unrelated sparse tables at a time, which is the hardest case for UNIDIFF."""
    faults = Counter()
    for k in range(count):
        tables, diagonal = sparse_tables(rng, rng.integers(3, 6), 3), k % 3 == 2
        with quietly():
            fits = [
                batch(tables).ctab.fit_layers(model, by="group", diagonal=diagonal)
                for model in ("independence", "constant", "unidiff")
            ]
        g2 = np.array([fit.summary["statistic"].item() for fit in fits])
        faults["layers", "negative"] += int((np.diff(g2) > 1e-6).sum())
        for fit, statistic in zip(fits, g2, strict=True):
            name, gap = fit.summary["model"].item(), fit.fitted.to_numpy() - tables
            faults[name, "not converged"] += bool(np.isnan(statistic))
            faults[name, "off its margins"] += bool(np.abs([gap.sum(1), gap.sum(2)]).max() > 1e-5)
        if k < rivals and not diagonal:
            faults["unidiff", "beaten"] += bool(oracles.unidiff_deviance(tables, 4) < g2[2] - 1e-4)
    return +faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=10_000)
    parser.add_argument("--rivals", type=int, default=120, help="tables that meet the optimiser")
    arguments = parser.parse_args()
    rng, faults, count = np.random.default_rng(0), Counter(), arguments.tables
    for r, share in zip(range(3, 9), np.array_split(np.arange(count), 6), strict=True):
        faults += examine(sparse_tables(rng, r, len(share)), arguments.rivals // 6, starts=5)
    for _ in range(4):
        faults += examine_waves(rng, count // 20, arguments.rivals // 8)
    faults += examine_layers(rng, count // 50, arguments.rivals)
    print(f"{count:,} tables. Faults: {dict(faults) or 'none'}")
    # Fits of these may fail, as long as they say so.
    allowed = dict.fromkeys(["ML", "CML"], count // 1000)
    allowed |= dict.fromkeys(["ML of three", "CML of three", "unidiff"], count // 400)
    sys.exit(any(k > allowed.get(x, 0) * (y == "not converged") for (x, y), k in faults.items()))


if __name__ == "__main__":
    main()
