"""Maximum likelihood for mixture proportions: maximise Σ w log(A p), for a 0/1 matrix A.

The problem is concave. At its optimum the slack s = 1 − A′(w/Ap) is not negative, and p s = 0.
After some steps of EM, a primal-dual interior-point method follows the central path p s = μ
(Nocedal and Wright, 2006, chapter 19). Where the optimum is not unique, the path ends at the
analytic centre, which has mass wherever any optimum has.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._progress import pulse
from .arrays import Floats, Mask

_SCREENING_STEPS = 100
_SCREENED_SLACK = 0.1
"""A cell with this much slack after EM is left out, unless the optimum then needs it."""
_LAST_BARRIER = 1e-12
_MOST_STEPS = 40
_GAP = 1e-8
"""The largest negative slack, which bounds what the log likelihood of one respondent can gain."""


def information(marks: Any, weights: Floats) -> Floats:
    """A' diag(weights) A, for a dense or a sparse A."""
    if isinstance(marks, np.ndarray):
        return np.asarray((marks.T * weights) @ marks)
    return np.asarray((marks.T @ marks.multiply(weights[:, None])).toarray())


def _slack(marks: Any, w: Floats, p: Floats) -> Floats:
    return np.asarray(1 - marks.T @ (w / (marks @ p)))


def _within(values: Floats, steps: Floats) -> float:
    """Return the longest step up to 1 that keeps the values positive."""
    return 0.995 / max(float((-steps / values).max()), 0.995)


def _centre(marks: Any, w: Floats, p: Floats, s: Floats, barrier: float) -> tuple[Floats, Floats]:
    """Return the point (p, s) of the central path at one barrier parameter μ."""
    from scipy.linalg import cho_factor, cho_solve

    for _ in range(_MOST_STEPS):
        pulse()
        system = information(marks, w / (marks @ p) ** 2)
        system.flat[:: len(p) + 1] = system.diagonal() * (1 + 1e-14) + s / p
        factor = cho_factor(system, overwrite_a=True, check_finite=False)
        dp = cho_solve(factor, barrier / p - _slack(marks, w, p), check_finite=False)
        ds = barrier / p - s - s * dp / p
        p = p + _within(p, dp) * dp
        s = s + _within(s, ds) * ds
        if np.abs(dp / p).max() < (1e-3 if barrier <= _LAST_BARRIER else 0.2):
            break
    return p, s


def _follow(marks: Any, w: Floats, start: Floats) -> tuple[Floats, Mask]:
    """Return the end of the path, and the cells that shrink with μ and so are zero in the limit."""
    barriers = np.geomspace(_LAST_BARRIER * 1e8, _LAST_BARRIER, 5)
    p = start + barriers[0]
    before = p
    s = barriers[0] / p
    for barrier in barriers:
        before = p
        (p, s) = _centre(marks, w, p, s, barrier)
    return p, p < before / 2


def _in_lost_rows(marks: Any, kept: Mask) -> Mask:
    """Return the cells of those rows of A that have no cell among the kept ones."""
    return np.asarray(marks.T @ (marks @ (1.0 * kept) == 0).astype(float) > 0)


def maximise(marks: Any, w: Floats) -> tuple[Floats, bool]:
    """Return the proportions, and whether they converged. Every row and column of A has a 1."""
    p = np.full(marks.shape[1], 1 / marks.shape[1])
    for _ in range(_SCREENING_STEPS):
        p *= 1 - _slack(marks, w, p)
    start = p
    kept = _slack(marks, w, p) < _SCREENED_SLACK
    kept |= _in_lost_rows(marks, kept)
    while True:
        p, vanishing = np.zeros(len(p)), np.zeros(len(p), bool)
        try:
            p[kept], vanishing[kept] = _follow(marks[:, np.flatnonzero(kept)], w, start[kept])
        except np.linalg.LinAlgError:
            return start, False
        slack = _slack(marks, w, p)
        if not (wrongly_screened := ~kept & (slack < 1e-6)).any():
            break
        kept |= wrongly_screened
    p[vanishing & ~_in_lost_rows(marks, kept & ~vanishing)] = 0
    for _ in range(3):  # takes out what is left of the barrier
        p *= 1 - _slack(marks, w, p)
    return p, bool(slack.min() > -_GAP)
