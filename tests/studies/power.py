"""The power of the library's own default tests, at the sizes that `sample_size` gives."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr

import ctab_accessor as ct
from ctab_accessor._analysis import common
from tests.studies import real
from tests.studies.populations import batch, draw

ANALYSES = {
    "symmetry_test": lambda x: x.symmetry_test(by="group"),
    "homogeneity_test": lambda x: x.homogeneity_test(by="group"),
    **{
        k: partial(lambda k, x: x.change(k, by="group"), k)
        for k in ("net_shift", "mean_change", "log_odds_ratio")
    },
    "cohen": lambda x: x.agreement("cohen", by="group"),
}
SAMPLES = 4000


def run(job):
    """Each sample is tested as it would be alone. The trial's other arm is the table transposed."""
    warnings.simplefilter("ignore", ct.TableWarning)
    (name, table), rng, rows = job, np.random.default_rng(1), []
    arms = np.array([table, table.T])
    for analysis, power in product([*ANALYSES, "mean_difference"], (0.8, 0.9)):
        is_trial = analysis == "mean_difference"
        pilot = ct.table(arms, dims=["arm", "x", "y"]) if is_trial else ct.table(table)
        options = {"arm": "arm"} if is_trial else {}
        try:
            n = pilot.ctab.sample_size(analysis, power=power, **options)["n_required"][
                int(is_trial)
            ]
        except ct.TableError:
            continue
        if not n < 1e6:
            continue
        with mock.patch.multiple(
            common, _MOST_SIMULATED_GROUPS=np.inf, _MOST_WORK=np.inf, _MANY_DRAWS=0
        ):
            if is_trial:
                samples = xr.DataArray(
                    draw(rng, arms, int(n), SAMPLES), dims=["group", "arm", "x", "y"]
                )
                found = samples.ctab.treatment_effect(analysis, arm="arm", by="group")[1::3]
            else:
                found = ANALYSES[analysis](batch(draw(rng, table, int(n), SAMPLES)).ctab)
        rows.append((name, analysis, n, 100 * ((found["p_value"] < 0.05).mean() - power)))
    return rows


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        rows = [row for rows in pool.map(run, real.held_out().items()) for row in rows]
    found = pd.DataFrame(rows, columns=["population", "analysis", "n", "points above the target"])
    sizes = np.where(found["n"] < 100, "n < 100", "n >= 100")
    print(
        found.groupby([sizes, "analysis"])[found.columns[-1]]
        .agg(["size", "min", "mean", "max"])
        .round(1)
    )
    print(
        found[(found.iloc[:, -1] < -3) | (found.iloc[:, -1] > 3) & (found["n"] >= 100)]
        .round(1)
        .to_string()
    )
