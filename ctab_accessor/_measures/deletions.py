"""Departures without one respondent, in closed form. The groups lie on the first axis here.

A group of k parts x with total S adds S·u = ((k/S)^λ F + S ψ(k/S))/ψ(k) to a measure's numerator,
where F = Σ x ψ(x). Leaving a respondent out lowers a few parts by their weight, and so changes a
few F and S. `amounts` holds the weight of each row's respondent, and None stands for 1.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._numerics.arrays import Floats, Indices, less, off_diagonal, ratio
from .._numerics.views import View
from .._statistic import Rows
from .diversity import box_cox, mean_unevenness


def _term(x: Floats, lam: float) -> Floats:
    return np.asarray(x * box_cox(x, lam))


def _drop(x: Floats, amount: Floats | float, lam: float) -> Floats:
    """The change in x ψ(x) when x falls."""
    return np.asarray(_term(less(x, amount), lam) - _term(x, lam))


def _amount(amounts: Floats | None) -> Floats | float:
    return 1.0 if amounts is None else amounts


def power_symmetry(sums: Floats, rows: Rows, amounts: Floats | None, lam: float) -> Floats:
    """Φ^(λ), where only the respondent's own mirror pair changes."""

    def weighted(own: Floats, mirror: Floats) -> Floats:
        unevenness = mean_unevenness(np.array([[own], [mirror]]), lam).value
        return np.asarray(np.nan_to_num(unevenness) * (own + mirror))

    def without(own: Floats, mirror: Floats, others: Floats, movers: Floats) -> Floats:
        fewer = less(own, _amount(amounts))
        return ratio(others + weighted(fewer, mirror), movers + fewer, np.nan)

    moves = off_diagonal(sums)
    before = weighted(moves, moves.swapaxes(1, 2))
    terms = (
        moves,
        moves.swapaxes(1, 2),
        before.sum(axis=(1, 2), keepdims=True) / 2 - before,
        moves.sum(axis=(1, 2), keepdims=True) - moves,
    )
    if amounts is None:  # once for each cell
        return rows.look_up(View.CELLS, without(*terms))
    return without(*(rows.look_up(View.CELLS, x) for x in terms))


def wald_symmetry(sums: Floats, rows: Rows, amounts: Floats | None) -> Floats:
    """Ψ, from Φ^(1) and the mass on the diagonal."""
    psi, stayed = power_symmetry(sums, rows, amounts, 1.0), rows.codes[0] == rows.codes[1]
    stay = less(np.einsum("gii->g", sums)[rows.group], stayed * _amount(amounts))
    move = off_diagonal(sums).sum(axis=(1, 2))[rows.group] - ~stayed * _amount(amounts)
    return np.asarray(stay * psi / np.where(stay > 0, stay + move * (1 - psi), np.nan))


def _uses(codes: Indices, r: int) -> Iterator[tuple[Indices | int, Indices]]:
    """Categories, and how often each row has them. Every category of a row comes once."""
    if r <= len(codes):
        for category in range(r):
            yield category, (codes == category).sum(axis=0, dtype=np.int32)
    else:
        for k, own in enumerate(codes):
            yield own, (codes[k:] == own).sum(axis=0) * ~(codes[:k] == own).any(axis=0)


def ms1(sums: Floats, rows: Rows, amounts: Floats | None, lam: float) -> Floats:
    """MS(1), where each category that the respondent used changes."""
    (t, r), amount = sums.shape[1:], _amount(amounts)
    n = sums[:, 0].sum(axis=1)
    unit = sums.max(axis=1, keepdims=True)  # so that no power overflows
    unit[unit == 0] = 1
    x = sums / unit
    drops = _drop(x, 1 / unit, lam)
    total, powers, unit = sums.sum(axis=1), _term(x, lam).sum(axis=1), unit[:, 0]

    def weighted(f: Floats, s: Floats, scale: Floats) -> Floats:
        even = ratio(t * scale, s)
        return np.asarray(
            np.where(s > 0, even, 1.0) ** lam * f * scale * (s > 0) + s * box_cox(even, lam)
        )

    before = weighted(powers, total, unit)
    numerator = before.sum(axis=1)[rows.group]
    own = [
        drops[rows.group, k, answers]
        if amounts is None
        else _drop(x[rows.group, k, answers], amounts / unit[rows.group, answers], lam)
        for k, answers in enumerate(rows.codes)
    ]
    for category, uses in _uses(rows.codes, r):
        at = rows.group, category
        drop = sum(d * (answers == category) for d, answers in zip(own, rows.codes, strict=True))
        after = weighted(powers[at] + drop, less(total[at], uses * amount), unit[at])
        numerator += (after - before[at]) * (uses > 0)
    return ratio(
        numerator / box_cox(np.array(float(t)), lam), t * less(n[rows.group], amount), np.nan
    )


def _weighted_drops(sums: Floats, scale: Floats, rows: Rows, amounts: Floats) -> Floats:
    """Over a row's two-way cells, the scaled change in x log x when each loses the row's amount a.

    It is −a(1 + log x) + a²/2x + a³/6x² + ..., whose terms are look-ups. A row that is over a
    hundredth of one of its cells takes a logarithm for each cell instead.
    """
    inverse = ratio(1.0, sums)
    first, second, third = (
        rows.look_up(View.PAIRS, x * scale) for x in (1 + box_cox(sums, 0), inverse, inverse**2)
    )
    change = amounts * (amounts * (second / 2 + amounts * third / 6) - first)
    heavy = np.flatnonzero(amounts**2 * third > 1e-4 * scale.min())
    scales, found = np.broadcast_to(scale, sums[:, 0].shape).ravel(), np.zeros(len(heavy))
    for face, cells in zip(sums.swapaxes(0, 1), rows.positions(View.PAIRS, heavy), strict=True):
        found += _drop(face.take(cells), amounts[heavy], 0) * scales.take(cells)
    change[heavy] = found
    return change


def ms2(sums: Floats, rows: Rows, amounts: Floats | None) -> Floats:
    """MS(2). A respondent with m_i answers i is in the group of i and j m_i m_j times."""
    (faces, r), amount = sums.shape[1:3], _amount(amounts)
    same = np.eye(r, dtype=bool)
    per_log = 1 / np.log(np.where(same, faces, 2 * faces))
    pooled = sums.sum(axis=1)
    n, pooled = pooled.sum(axis=(1, 2)) / faces, pooled + off_diagonal(pooled).swapaxes(1, 2)
    of_groups = _term(pooled, 0) * per_log
    entropy = (_term(sums, 0) * per_log).sum(axis=(1, 2, 3)) - np.triu(of_groups).sum(axis=(1, 2))
    if amounts is None:
        change = rows.look_up(View.PAIRS, _drop(sums, 1.0, 0) * per_log)
    else:
        change = _weighted_drops(sums, per_log, rows, amounts)
    uses = list(_uses(rows.codes, r))
    group = rows.group if len(sums) > 1 else 0
    for k, (i, m) in enumerate(uses):
        for later, (j, other) in enumerate(uses[k:]):
            left = less(pooled[group, i, j], amount * (m * other if later else m * (m - 1) // 2))
            change -= _term(left, 0) * per_log[i, j] - of_groups[group, i, j]
    return 1 + ratio(entropy[rows.group] + change, faces * less(n[rows.group], amount), np.nan)
