"""How often 95% intervals miss the truth, and `compare` finds a false difference.

The populations are real six-point items (see `items`). It prints every setting, and then the
summaries that the manual gives.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd

import ctab_accessor as ct
from tests.helpers import caught, warned_groups
from tests.studies import items

VALUES = (0, 0.004, 0.02, 0.05, 0.2, 0.5)
SIZES = (100, 300, 1000, 3000)
BATTERIES = {2: ("C2", "C3"), 4: ("N1", "N2", "N3", "N4")}


def population(name, t, value):
    chosen = BATTERIES.get(t) or tuple(items.answers().columns[-t:])
    return items.population(name, chosen, value)


def settings(values):
    for name, t, value in product(items.TRUTHS, (2, 4, 10, 25), values):
        if (t == 2 and name != "ms2_measure") or (t > 2 and name.startswith("ms")):
            yield name, t, value


def batches(name, t, samples):
    """Sizes of batches that add up to the samples: fewer for the slowest measure."""
    if t == 2:
        return [4 * samples]
    return [100] * (samples // (200 if (name, t) == ("ms2_measure", 25) else 100))


def coverage(name, t, value, n, samples):
    found, truth = population(name, t, value)
    rng, rows = np.random.default_rng([t, n, round(1000 * value)]), []
    for size in batches(name, t, samples):
        method, row = getattr(found.samples(rng, np.full(size, n)), name), {}
        for interval in ("wald", "jackknife"):
            with warned_groups(size) as warned:
                result = method(by="group", interval=interval, **items.TRUTHS[name][0])
            missed = ~((result.conf_low <= truth) & (truth <= result.conf_high))
            row |= {f"{interval} misses": missed, f"{interval} warns": warned}
            row[f"{interval} silent"] = missed & ~warned
        rows.append(pd.DataFrame(row))
    return {"measure": name, "T": t, "value": value, "n": n, **(100 * pd.concat(rows).mean())}


def false_differences(name, t, value, n, samples):
    """Groups of n and 10 n, from one population."""
    found, rng, rejected = population(name, t, value)[0], np.random.default_rng([t, n]), []
    for _ in range(sum(batches(name, t, samples)) // 50):
        result = found.samples(rng, np.tile([n, 10 * n], 50)).compare(
            name, by="group", **items.TRUTHS[name][0]
        )
        paired = (result.group_1 % 2 == 0) & (result.group_2 == result.group_1 + 1)
        rejected += (result.p_value[paired] < 0.05).tolist()
    return {"measure": name, "T": t, "value": value, "n": n, "rejects": 100 * np.mean(rejected)}


def clustered(name, t, value, n, samples):
    """60 PSUs, each with a tenth as many people of one group as of the other."""
    (found, truth), rng, rows = population(name, t, value), np.random.default_rng([t, n]), []
    for _ in range(samples):
        data = found.clustered(rng, 60, 11 * n // 60)
        survey = data.assign(small=rng.random(len(data)) < 1 / 11).ctab.survey(
            list(data.filter(like="q")), weights="weight", strata="stratum", psu="psu",
            categories=range(items.R),
        )  # fmt: skip
        options = items.TRUTHS[name][0]
        row = {"rejects": survey.compare(name, by="small", **options).p_value.item() < 0.05}
        for interval in ("wald", "jackknife"):
            with caught() as warned:
                result = getattr(survey, name)(interval=interval, **options).iloc[0]
            row[f"{interval} silent"] = not (result.conf_low <= truth <= result.conf_high or warned)
        rows.append(row)
    return {"measure": name, "T": t, "value": value, "n": n, **(100 * pd.DataFrame(rows).mean())}


def run(job):
    warnings.simplefilter("ignore", ct.TableWarning)
    return job[0](*job[1:])


def main():
    parts = {
        "coverage": (coverage, VALUES, SIZES),
        "compare": (false_differences, (0, 0.02, 0.2), (100, 300)),
        "clustered": (clustered, (0, 0.05), (120,)),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--only", nargs="+", default=list(parts), choices=parts)
    arguments = parser.parse_args()
    for part in arguments.only:
        study, values, sizes = parts[part]
        jobs = [(study, *x, n, arguments.samples) for x in settings(values) for n in sizes]
        with ProcessPoolExecutor() as pool:
            results = pd.DataFrame(pool.map(run, jobs))
        print(results.round(3).to_string(index=False), end="\n\n")
        worst = results.drop(columns=["measure", "value"]).groupby(["T", "n"]).max()
        print(f"The worst setting of {part}, in percent:", worst.round(1).to_string(), sep="\n")
        if part == "coverage":
            sound = results.query("n >= 1000 and value >= 0.05 and `wald misses` <= 6")
            print(f"Most warnings in {len(sound)} sound settings: {sound['wald warns'].max():.1f}")


if __name__ == "__main__":
    main()
