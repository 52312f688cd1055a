"""A progress bar on standard error, shown only once work has proved long."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

DELAY = 2.0
"""Seconds of work before the bar appears."""
_WIDTH = 30


class Progress:
    """Counts finished steps."""

    def __init__(self, title: str, total: int) -> None:
        self.title, self.total, self.done = title, total, 0
        self.started, self.shown = time.monotonic(), ""

    def __reduce__(self) -> tuple[type[Progress], tuple[str, int]]:
        """A copy on a Dask worker stays silent: it sees only part of the work."""
        return Progress, (self.title, 0)

    def advance(self, steps: int) -> None:
        """Count steps, and redraw the bar if it changed."""
        self.done += steps
        if self.total and time.monotonic() - self.started >= DELAY and sys.stderr:
            share = min(self.done / self.total, 1)
            bar = f"\r{self.title} [{'#' * int(share * _WIDTH):<{_WIDTH}}] {share:4.0%}"
            if bar != self.shown:
                self.shown = bar
                print(bar, end="", file=sys.stderr, flush=True)


@contextmanager
def progress(title: str, total: int) -> Iterator[Progress]:
    """A bar whose line is ended however the work ends."""
    bar = Progress(title, total)
    try:
        yield bar
    finally:
        if bar.shown:
            print(file=sys.stderr)
