"""A progress bar on standard error, which appears only once a job has run for a while."""

from __future__ import annotations

import sys
import time
from contextvars import ContextVar

from ._config import OPTIONS

DELAY = 2.0
"""Seconds of work before progress appears."""
_WIDTH = 30
_QUIET = 10.0
"""Seconds between the lines written to a log, while one long step goes on."""


def _redraws() -> bool:
    """Whether standard error is a terminal or a notebook, where a line can be written over."""
    is_terminal = getattr(sys.stderr, "isatty", bool)()
    return bool(is_terminal) or type(sys.stderr).__module__.startswith("ipykernel")


class Progress:
    """Counts finished steps. A terminal gets a bar, and a log a line for each tenth."""

    def __init__(self, title: str, total: float) -> None:
        self.title = title
        self.done = 0.0
        self.total = total if OPTIONS["progress"] else 0  # a bar without steps stays silent
        self.started = time.monotonic()
        self.shown = ""
        self.next_pulse = self.started + DELAY

    def __enter__(self) -> Progress:
        self._token = _current.set(self)
        return self

    def __exit__(self, *raised: object) -> None:
        """End the line, however the work ends."""
        _current.reset(self._token)
        if self.shown.startswith("\r"):
            print(file=sys.stderr)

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
            self._show(text)

    def _show(self, text: str) -> None:
        self.shown = text
        self.next_pulse = time.monotonic() + (DELAY if _redraws() else _QUIET)
        print(text, end="", file=sys.stderr, flush=True)

    def pulse(self) -> None:
        """Show the elapsed time, during a step of unknown length."""
        if self.total and (now := time.monotonic()) >= self.next_pulse and sys.stderr:
            text = (
                f"{self.title}: {self.done / self.total:.0%}, working for {now - self.started:.0f} "
                "s"
            )
            self._show(f"\r{text:<{len(self.shown)}}" if _redraws() else f"{text}\n")


_current: ContextVar[Progress | None] = ContextVar("current", default=None)


def pulse() -> None:
    """Let the current progress bar update. Long loops call this, so one table shows progress."""
    if (bar := _current.get()) is not None:
        bar.pulse()
