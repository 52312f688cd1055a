"""Run Dask's jobs on whichever scheduler the user has chosen, with progress."""

from __future__ import annotations

import shutil
import sys
import tempfile
import weakref
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..._progress import Progress

_Part = TypeVar("_Part")
_BRANCHES = 8


def delayed(function: Callable[..., Any]) -> Any:
    """Return a function whose calls are Dask jobs. What it is bound to is never hashed."""
    return import_module("dask").delayed(partial(function), pure=False)


def cluster() -> Any:
    """The client of the `distributed` cluster that runs the jobs, or None if they run here."""
    client = getattr(import_module("dask.base").get_scheduler(), "__self__", None)
    return client if hasattr(client, "gather") else None


def computed(title: str, jobs: Sequence[Any]) -> list[Any]:
    """Compute some jobs together, so that they share the tasks that they have in common."""
    dask = import_module("dask")
    with Progress(title, len(jobs)) as bar:
        if (client := cluster()) is not None:
            futures = client.compute(list(jobs))
            for _ in sys.modules["distributed"].as_completed(futures, loop=client.loop):
                bar.advance(1)
            return list(client.gather(futures))

        def finished(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
            done = len(state["finished"])
            waiting = sum(len(state[name]) for name in ("ready", "waiting", "running"))
            bar.advance(len(jobs) * done / (done + waiting) - bar.done)

        with import_module("dask.callbacks").Callback(posttask=finished):
            return list(dask.compute(*jobs))


def persisted_on_disk(array: Any) -> Any:
    """Compute a Dask array into temporary files, and return an array that reads them.

    The files go when no array needs them. If they cannot be written, the array is returned as it
    is, and its source is read again for each computation.
    """

    def path(block_id: tuple[int, ...]) -> Path:
        return Path(folder, f"{np.ravel_multi_index(block_id, blocks.shape)}.npy")

    def load(block_id: tuple[int, ...]) -> Any:
        return np.load(path(block_id))

    blocks = array.to_delayed()
    if array.dtype.hasobject:
        return array
    try:
        folder = tempfile.mkdtemp(prefix="ctab-")
        weakref.finalize(load, shutil.rmtree, folder, ignore_errors=True)
        computed("Copying", [delayed(np.save)(path(k), x) for k, x in np.ndenumerate(blocks)])
    except OSError:
        return array
    return import_module("dask.array").map_blocks(
        load,
        chunks=array.chunks,
        meta=np.empty((0,) * array.ndim, array.dtype),
        name=Path(folder).name,
    )


def _branches(jobs: Sequence[Any], merge: Callable[[list[Any]], Any]) -> list[Any]:
    """Merge neighbouring jobs in a fixed tree until few are left, so that no sum's order varies."""
    jobs = list(jobs)
    while len(jobs) > _BRANCHES:
        jobs = [delayed(merge)(jobs[k : k + 4]) for k in range(0, len(jobs), 4)]
    return jobs


def reduced(
    title: str,
    parts: Sequence[Any],
    task: Callable[[Any], _Part],
    merge: Callable[[list[_Part]], _Part],
) -> _Part:
    """Run a task on each part, and merge the results."""
    return merge(computed(title, _branches(list(map(delayed(task), parts)), merge)))
