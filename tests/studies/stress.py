"""Fit every model to seeded sparse tables, and check each fit from outside the library."""

import argparse
import sys
import warnings
from collections import Counter

import numpy as np
from scipy.optimize import minimize

import ctab_accessor as ct
from tests import oracles
from tests.studies.populations import batch, sparse_tables

LOG_LINEAR = ("I", "QI", "S", "QS", "CS", "LDPS", "DPS")
MARGINAL = ("GS", "MH", "ME", "ML", "CML")
NESTED = [
    ("I", "QI"), ("QI", "QS"), ("S", "CS"), ("CS", "DPS"), ("S", "LDPS"), ("LDPS", "QS"),
    ("LDPS", "DPS"), ("S", "GS"), ("S", "MH"), ("MH", "ML"), ("MH", "CML"), ("MH", "ME"),
]  # fmt: skip


def violation(model, table, fitted, shift):
    """How far a fit is from its constraints, or a log-linear one from its likelihood equations."""
    if model in LOG_LINEAR:
        errors = (table - fitted).ravel() @ oracles.poisson_design(model, len(table)) / table.sum()
    else:
        errors = oracles.violations(model, fitted / table.sum(), 0 if np.isnan(shift) else shift)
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
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", ct.TableWarning)
            fit = batch(tables).ctab.fit(model, by="group")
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
    for inner, outer in NESTED:
        faults[f"{inner}|{outer}", "negative"] += int(
            (statistics[inner] < statistics[outer] - 1e-8).sum()
        )
    return +faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=10_000)
    parser.add_argument("--rivals", type=int, default=120, help="tables that meet the optimiser")
    arguments = parser.parse_args()
    rng, faults = np.random.default_rng(0), Counter()
    for r, share in zip(range(3, 9), np.array_split(np.arange(arguments.tables), 6), strict=True):
        faults += examine(sparse_tables(rng, r, len(share)), arguments.rivals // 6, starts=5)
    print(f"{arguments.tables:,} tables, 12 models. Faults: {dict(faults) or 'none'}")
    allowed = {(model, "not converged"): arguments.tables // 1000 for model in ("ML", "CML")}
    sys.exit(any(count > allowed.get(kind, 0) for kind, count in faults.items()))


if __name__ == "__main__":
    main()
