"""Races, in which the two sides take turns and each time is the best of several."""

import time
import tracemalloc
from collections import defaultdict

import numpy as np

import ctab_accessor as ct


def seconds(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def race(work, alternative, target, cases, *, repeats=3, rounds=1):
    """Print the worst of some cases: (name, ours, theirs, and how many times to count theirs).

    A positive target is how many times faster to be, and a negative one how many slower.
    None is for a figure that has no target. Short races take `rounds`, so that a busy moment
    of the machine does not cover all of one case.
    """
    times = defaultdict(list)
    for name, ours, theirs, scale in cases if rounds == 1 else list(cases) * rounds:
        times[name] += [[seconds(ours), seconds(theirs) * scale] for _ in range(repeats)]
    best = {name: np.min(found, axis=0) for name, found in times.items()}
    share, mine, name = max((mine / other, mine, name) for name, (mine, other) in best.items())
    if target is not None and target > 0:
        ratio, goal, met = f"{1 / share:.1f}× faster", f"{target}×", share <= 1 / target
    else:
        ratio, met = f"{share:.2f}× its time", target is None or share <= -target
        goal = "" if target is None else f"at most {-target}×"
    row = [
        work,
        alternative,
        ratio,
        name,
        f"{1000 * mine:,.4g} ms",
        goal if met else f"MISSED {goal}",
    ]
    print("|", " | ".join(row), "|", flush=True)


def time_and_memory(job, repeats=3):
    """The best time, and the most memory that the job adds to its input."""
    best = min(seconds(job) for _ in range(repeats))
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return best, peak / 1e6


def refused(job):
    def attempt():
        try:
            job()
        except ct.TableError:
            return
        raise AssertionError("not refused")

    return attempt
