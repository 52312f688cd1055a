"""Survey many rows of Parquet on a local cluster whose workers have 2 GB each."""

import argparse
import resource
import tempfile
import time
import warnings
from operator import methodcaller
from pathlib import Path

import dask.dataframe as dd
import numpy as np
from distributed import Client, LocalCluster

import ctab_accessor as ct
from tests.studies.benchmark.data import DESIGN, answers, designed

PARTITION = 500_000


def peak_gigabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000_000)
    parser.add_argument("--items", type=int, default=12)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ct.TableWarning)
    part, copies = designed(answers(PARTITION, arguments.items)), arguments.rows // PARTITION
    items = list(part.filter(like="q"))
    jobs = {
        "`change`, weights, strata and PSUs": (items[:2], DESIGN, "change"),
        "`change`, weights alone": (items[:2], {"weights": "weight"}, "change"),
        f"`ms2_measure`, {len(items)} items, with PSUs": (items, DESIGN, "ms2_measure"),
        f"Fleiss' kappa of {len(items)} raters, with PSUs": (items, DESIGN, "agreement", "fleiss"),
    }
    options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "2GB", "host": "127.0.0.1"}
    options |= {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(**options) as cluster,
        Client(cluster) as client,
    ):
        # Every file holds the same rows, so that one of them with counts is the answer.
        part.to_parquet(first := Path(folder) / "0.parquet")
        for k in range(1, copies):
            (Path(folder) / f"{k}.parquet").hardlink_to(first)
        for work, (names, design, *call) in jobs.items():
            start = time.perf_counter()
            found = methodcaller(*call)(ct.survey(dd.read_parquet(folder), names, **design))
            seconds, peak = time.perf_counter() - start, max(client.run(peak_gigabytes).values())
            expected = methodcaller(*call)(
                ct.survey(part.assign(k=copies), names, counts="k", **design)
            )
            columns = ["estimate", "std_error", "n"]
            np.testing.assert_allclose(found[columns], expected[columns], rtol=1e-7)
            print(f"| {work} | {seconds:.0f} s | {peak:.2f} GB |", flush=True)


if __name__ == "__main__":
    main()
