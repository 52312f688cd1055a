"""Coverage and width of Wald and calibrated 95% intervals. It prints every setting.

Square populations are published tables, symmetrised and then tilted towards one triangle. The
others are trivariate normals with ρ = 0.3 and means (−d, 0, d), cut at 0 and ±0.6.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

import ctab_accessor as ct
from tests.studies.populations import as_survey, batch, clustered_rows, draw

VALUES = (0, 0.005, 0.05, 0.2, 0.5)
SIZES = (50, 100, 1000)
COVERS = 0.93  # Wald "covers" where it is within three standard errors of 95%


def tilted(name, strength):
    counts = ct.datasets.load(name).to_numpy()
    steps = np.arange(len(counts))
    table = (counts + counts.T) * expit(strength * (steps - steps[:, None]))
    return table / table.sum()


def centred_normal(shift):
    return ct.latent_normal([-shift, 0, shift], 0.3, [-0.6, 0, 0.6]).to_numpy()


MEASURES = {
    "wald_symmetry": (partial(tilted, "vision"), {}),
    "power_symmetry": (partial(tilted, "mobility_britain"), {"lam": 0}),
    "collapsed_omega": (partial(tilted, "mobility_britain"), {"lam": 1}),
    "collapsed_submeasures": (partial(tilted, "vision"), {"lam": 0}),
    "cumulative_gamma": (partial(tilted, "vision"), {"lam": 0}),
    "ms1_measure": (centred_normal, {"lam": 0}),
    "ms2_measure": (centred_normal, {}),
}


def population(name, value):
    """A table whose measure (the first submeasure, for those) has this value, and its measures."""
    family, options = MEASURES[name]

    def true(strength):
        method = getattr(batch([family(strength)]).ctab, name)
        return method(by="group", interval=None, **options)["estimate"].to_numpy()

    strength = brentq(lambda x: true(x)[0] - value, 0, 4) if value else 0
    return family(strength), true(strength) * (value > 0)


def summarise(wald, calibrated, truth):
    """Both coverages, and the ratio of the mean widths, over the estimates that exist."""
    truth, defined = np.resize(truth, len(wald)), wald["estimate"].notna()
    covered = [
        ((x.conf_low <= truth) & (truth <= x.conf_high))[defined].mean() for x in (wald, calibrated)
    ]
    widths = [(x.conf_high - x.conf_low)[defined].mean() for x in (wald, calibrated)]
    return *covered, widths[1] / widths[0]


def simple_samples(name, value, n, samples):
    table, truth = population(name, value)
    rng = np.random.default_rng([list(MEASURES).index(name), VALUES.index(value), n])
    method = partial(
        getattr(batch(draw(rng, table, n, samples)).ctab, name), by="group", **MEASURES[name][1]
    )
    return summarise(method(interval="wald"), method(interval="calibrated", rng=rng), truth)


def clustered_samples(name, value, samples):
    table, truth = population(name, value)
    rng = np.random.default_rng([list(MEASURES).index(name), VALUES.index(value)])
    wald, calibrated = [], []
    for _ in range(samples):
        survey = as_survey(clustered_rows(rng, table), categories=range(1, len(table) + 1))
        method = partial(getattr(survey, name), **MEASURES[name][1])
        wald.append(method(interval="wald"))
        calibrated.append(method(interval="calibrated", rng=rng))
    return summarise(*(pd.concat(x, ignore_index=True) for x in (wald, calibrated)), truth)


def cell(result):
    """Wald coverage, calibrated coverage and relative width. A missed target is bold."""
    wald, calibrated, width = result
    low, wide = calibrated < 0.92, width > 1.1 and wald >= COVERS
    marked = [
        f"**{x}**" if missed else x
        for x, missed in ((f"{100 * calibrated:.1f}", low), (f"{width:.2f}", wide))
    ]
    return " / ".join([f"{100 * wald:.1f}", *marked])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--measures", nargs="+", default=list(MEASURES), choices=MEASURES)
    parser.add_argument("--clustered", action="store_true", help="study cluster samples instead")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ct.TableWarning)
    headings = ["n = 1,200"] if arguments.clustered else [f"n = {n:,}" for n in SIZES]
    print(
        "| Measure | True value |",
        " | ".join(headings),
        "|\n| --- | --- |" + " --- |" * len(headings),
    )
    for name in arguments.measures:
        for value in VALUES[::2] if arguments.clustered else VALUES:
            if arguments.clustered:
                cells = [cell(clustered_samples(name, value, arguments.samples))]
            else:
                cells = [cell(simple_samples(name, value, n, arguments.samples)) for n in SIZES]
            print(f"| `{name}` | {value} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
