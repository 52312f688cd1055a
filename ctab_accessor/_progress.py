"""Progress on standard error, shown only once work has proved long."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

DELAY = 2.0
"""Seconds of work before progress appears."""
_WIDTH = 30


def _redraws() -> bool:
    """Whether standard error is a terminal or a notebook, where a line can be written over."""
    is_terminal = getattr(sys.stderr, "isatty", bool)()
    return bool(is_terminal) or type(sys.stderr).__module__.startswith("ipykernel")


class Progress:
    """Counts finished steps. A terminal gets a bar, and a log a line for each tenth."""

    def __init__(self, title: str, total: float) -> None:
        self.title, self.total, self.done = title, total, 0.0
        self.started, self.shown = time.monotonic(), ""

    def __reduce__(self) -> tuple[type[Progress], tuple[str, int]]:
        """A copy on a Dask worker stays silent: it sees only part of the work."""
        return Progress, (self.title, 0)

    def advance(self, steps: float) -> None:
        """Count steps, and show the progress if it changed."""
        self.done += steps
        if not (self.total and time.monotonic() - self.started >= DELAY and sys.stderr):
            return
        share = min(self.done / self.total + 1e-9, 1)
        if _redraws():
            text = f"\r{self.title} [{'#' * int(share * _WIDTH):<{_WIDTH}}] {share:4.0%}"
        else:
            text = f"{self.title}: {int(10 * share) / 10:.0%}\n"
        if text != self.shown and (self.shown or share < 1):
            self.shown = text
            print(text, end="", file=sys.stderr, flush=True)


@contextmanager
def progress(title: str, total: float) -> Iterator[Progress]:
    """Progress whose line is ended however the work ends."""
    bar = Progress(title, total)
    try:
        yield bar
    finally:
        if bar.shown.startswith("\r"):
            print(file=sys.stderr)
