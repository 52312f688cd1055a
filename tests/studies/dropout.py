"""The mean change in a panel whose dropout depends on the first answer."""

import argparse
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm

import ctab_accessor as ct

CUTS, SHIFT, LOST = np.array([-0.4, 0.5]), 0.2, np.array([0.1, 0.3, 0.6])
TRUTH = (norm.sf(CUTS - SHIFT) - norm.sf(CUTS)).sum()


class Summary(NamedTuple):
    bias: float
    spread: float
    coverage: float


def run(samples, *, clustered, n=600, psus=30):
    """Each sample is a group. Clusters share a tenth of each wave's variance."""
    rng, shape = np.random.default_rng(17), (samples, psus, n // psus)
    shared = 0.1 * clustered
    latent = (
        np.sqrt(0.4) * rng.normal(size=(*shape, 1))
        + np.sqrt(shared) * rng.normal(size=(samples, psus, 1, 2))
        + np.sqrt(0.6 - shared) * rng.normal(size=(*shape, 2))
    )
    first, second = np.digitize(latent + np.array([0, SHIFT]), CUTS).reshape(-1, 2).T
    sample, psu, _ = np.indices(shape).reshape(3, -1)
    second = np.where(rng.random(len(first)) < LOST[first], np.nan, second)
    rows = pd.DataFrame({"a": first, "b": second, "sample": sample, "psu": psu})
    rows["w"] = rng.uniform(0.5, 1.5, len(rows))
    design = {"weights": "w", "psu": "psu"} if clustered else {}
    results = {}
    for how in ("drop", "mar"):
        survey = ct.survey(rows, ["a", "b"], "sample", missing=[None], incomplete=how, **design)
        found = survey.change("mean_change")
        covered = (found["conf_low"] <= TRUTH) & (found["conf_high"] >= TRUTH)
        error = found["estimate"] - TRUTH
        results[how] = Summary(error.mean(), error.std(), covered.mean())
    return results


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=4000)
    for clustered in (False, True):
        for how, found in run(parser.parse_args().samples, clustered=clustered).items():
            print(f"{clustered=} {how}: bias {found.bias:.3f}, covers {found.coverage:.1%}")
