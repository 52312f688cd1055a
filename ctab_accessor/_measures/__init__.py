"""The measures. Each module has some formulas, with their gradients and declarations."""

from . import agreement, change, departures, markov, user  # noqa: F401  (they declare their measures)
