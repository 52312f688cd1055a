"""Coverage and width of intervals under raked weights, in samples with selective response."""

import sys
import warnings

import numpy as np
import pandas as pd

import ctab_accessor as ct

TARGETS = {"age": {0: 0.3, 1: 0.4, 2: 0.3}, "sex": {0: 0.5, 1: 0.5}}


def population(rng, n, strength):
    """People in 60 areas, whose two answers follow their age and sex with some strength."""
    rows = pd.DataFrame({x: rng.choice(list(p), n, p=list(p.values())) for x, p in TARGETS.items()})
    level = strength * (rows.age - 1 + rows.sex - 0.5) + rng.normal(size=n)
    rows["a"] = np.digitize(level + rng.normal(0, 0.5, n), [-1, 0, 1])
    rows["b"] = np.digitize(level + 0.3 * strength * rows.age + rng.normal(0, 0.5, n), [-1, 0, 1])
    return rows.assign(psu=rng.integers(60, size=n))


def estimates(survey):
    frames = [survey.means()[1:], survey.shares()[-1:], survey.change("mean_change")]
    return pd.concat(frames)[["conf_low", "conf_high"]].to_numpy().T


def study(rng, n, strength, design, samples):
    whole = population(rng, 2_000_000, strength)
    truth = np.array([whole.b.mean(), (whole.b == 3).mean(), (whole.b - whole.a).mean()])
    covers, widths = [], []
    for _ in range(samples):
        rows = population(rng, 4 * n, strength)
        rows = rows[rng.random(4 * n) < 0.35 * 1.4**rows.age * 1.3**rows.sex][:n]
        raked = ct.survey(rows, ["a", "b"], rake=TARGETS, **design)
        low, high = estimates(raked)
        plain = ct.survey(rows.assign(w=raked.weights), ["a", "b"], weights="w", **design)
        covers.append((low < truth) & (truth < high))
        widths.append((high - low) / np.diff(estimates(plain), axis=0)[0])
    return np.mean(covers, axis=0), np.median(widths, axis=0)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ct.TableWarning)
    samples = int(sys.argv[1]) if sys.argv[1:] else 1000
    print("n, strength, design: coverage and relative width of a mean, a share and a change")
    for n, strength, design in [
        (200, 0, {}),
        (200, 1, {}),
        (200, 1, {"psu": "psu"}),
        (1000, 1, {}),
    ]:
        coverage, width = study(np.random.default_rng(n), n, strength, design, samples)
        print(n, strength, design, (100 * coverage).round(1), width.round(2), flush=True)
