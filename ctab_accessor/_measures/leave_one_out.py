"""Closed forms for the jackknife: a measure of departure without each record's respondent.

Every function takes the weighted sums of the measure's view, shaped (groups, ...), the records, and
the weight that each record loses, where None stands for 1. It returns a value for each record.

With the notation of `diversity.py`, a set of k parts x with total S adds S·u = ((k/S)^λ F + S
ψ(k/S))/ψ(k) to a measure's numerator, where F = Σ x ψ(x). Deleting a respondent lowers a few parts,
and so changes only a few F and S.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._numerics import cuts
from .._numerics.arrays import (
    Floats,
    Indices,
    clipped_difference,
    off_diagonal,
    pairs_of,
    ratio,
    tables_first,
    tables_last,
)
from .._statistic import View
from .._storage.records import Records
from .diversity import box_cox, mean_unevenness


def _term(x: Floats, lam: float) -> Floats:
    return np.asarray(x * box_cox(x, lam))


def _drop(x: Floats, amount: Floats | float, lam: float) -> Floats:
    """Return the change in x ψ(x) when x falls by an amount."""
    return np.asarray(_term(clipped_difference(x, amount), lam) - _term(x, lam))


def _amount(amounts: Floats | None) -> Floats | float:
    return 1.0 if amounts is None else amounts


def power_symmetry(sums: Floats, records: Records, amounts: Floats | None, lam: float) -> Floats:
    """Φ^(λ), where only the respondent's own mirror pair changes."""

    def weighted(count: Floats, mirror: Floats) -> Floats:
        unevenness = mean_unevenness(np.array([[count], [mirror]]), lam).value
        return np.asarray(np.nan_to_num(unevenness) * (count + mirror))

    def without(count: Floats, mirror: Floats, others: Floats, movers: Floats) -> Floats:
        fewer = clipped_difference(count, _amount(amounts))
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
        return records.look_up(View.CELLS, without(*terms))
    return without(*(records.look_up(View.CELLS, x) for x in terms))


def wald_symmetry(sums: Floats, records: Records, amounts: Floats | None) -> Floats:
    """Ψ, from Φ^(1) and the mass on the diagonal."""
    psi = power_symmetry(sums, records, amounts, 1.0)
    stayed = records.codes[0] == records.codes[1]
    stay = clipped_difference(np.einsum("gii->g", sums)[records.group], stayed * _amount(amounts))
    move = off_diagonal(sums).sum(axis=(1, 2))[records.group] - ~stayed * _amount(amounts)
    return np.asarray(stay * psi / np.where(stay > 0, stay + move * (1 - psi), np.nan))


def _omega_terms(flows: Floats, lam: float) -> Floats:
    """Return what each collapsed table adds to the sum of the Ω_st, and to their number."""
    each = mean_unevenness(flows, lam).value
    return np.array([np.nan_to_num(each), ~np.isnan(each)])


def _omega_without_each_cell(flows: Floats, r: int, lam: float) -> Floats:
    """Ω^(λ) when each cell in turn loses 1. All the cells of a block change an Ω_st alike."""
    before = _omega_terms(flows, lam)
    fewer = clipped_difference(flows, 1.0)

    def change(origin: int, destination: int) -> Floats:
        left = flows.copy()
        left[[0, 1], [origin, destination]] = fewer[[0, 1], [origin, destination]]
        return np.hstack(list(_omega_terms(left, lam) - before))

    low, high = pairs_of(3)
    up = cuts.upward_gradient(np.array(list(map(change, low, high))), r)
    down = cuts.upward_gradient(np.array(list(map(change, high, low))), r)
    total, count = np.split(up + down.swapaxes(0, 1) + before.sum(axis=1).ravel(), 2, axis=2)
    return tables_first(ratio(total, count, np.nan))


def collapsed_omega(sums: Floats, records: Records, amounts: Floats | None, lam: float) -> Floats:
    """Ω^(λ), where a respondent who moves in a collapsed table lowers two of its flows."""
    r = records.n_categories
    flows = cuts.flows(tables_last(sums))
    if amounts is None:
        return records.look_up(View.CELLS, _omega_without_each_cell(flows, r, lam))
    terms = np.zeros((2, len(records)))
    for k, (s, t) in enumerate(zip(*pairs_of(r - 1), strict=True)):
        block = np.searchsorted([s, t], records.codes)
        is_lowered = (block[:, None] == np.arange(3)[:, None]) & (block[0] != block[1])
        left = clipped_difference(flows[:, :, k, records.group], is_lowered * amounts)
        terms += _omega_terms(left, lam)
    return ratio(terms[0], terms[1], np.nan)


def _uses(codes: Indices, r: int) -> Iterator[tuple[Indices | int, Indices]]:
    """Yield categories and how often each record has them. A record's category comes once."""
    if r <= len(codes):
        for category in range(r):
            yield category, (codes == category).sum(axis=0, dtype=np.int32)
    else:
        for k, answer in enumerate(codes):
            yield answer, (codes[k:] == answer).sum(axis=0) * ~(codes[:k] == answer).any(axis=0)


def ms1(sums: Floats, records: Records, amounts: Floats | None, lam: float) -> Floats:
    """MS(1), where each category that the respondent used changes."""
    (t, r) = sums.shape[1:]
    amount = _amount(amounts)
    n = sums[:, 0].sum(axis=1)
    unit = sums.max(axis=1, keepdims=True)  # so that no power overflows
    unit[unit == 0] = 1
    x = sums / unit
    drops = _drop(x, 1 / unit, lam)
    total = sums.sum(axis=1)
    powers = _term(x, lam).sum(axis=1)
    unit = unit[:, 0]

    def weighted(f: Floats, s: Floats, scale: Floats) -> Floats:
        even = ratio(t * scale, s)
        return np.asarray(
            np.where(s > 0, even, 1.0) ** lam * f * scale * (s > 0) + s * box_cox(even, lam)
        )

    before = weighted(powers, total, unit)
    numerator = before.sum(axis=1)[records.group]
    of_answers = [
        drops[records.group, k, answers]
        if amounts is None
        else _drop(x[records.group, k, answers], amounts / unit[records.group, answers], lam)
        for k, answers in enumerate(records.codes)
    ]
    for category, uses in _uses(records.codes, r):
        at = records.group, category
        drop = sum(
            d * (answers == category) for d, answers in zip(of_answers, records.codes, strict=True)
        )
        after = weighted(powers[at] + drop, clipped_difference(total[at], uses * amount), unit[at])
        numerator += (after - before[at]) * (uses > 0)
    return ratio(
        numerator / box_cox(np.array(float(t)), lam),
        t * clipped_difference(n[records.group], amount),
        np.nan,
    )


def _weighted_drops(sums: Floats, scale: Floats, records: Records, amounts: Floats) -> Floats:
    """Sum, over a record's two-way cells, the scaled change in x log x when each loses a.

    The series −a(1 + log x) + a²/2x + a³/6x² makes that three look-ups. A record that holds over a
    hundredth of one of its cells takes a logarithm for each cell instead.
    """
    inverse = ratio(1.0, sums)
    first, second, third = (
        records.look_up(View.PAIRS, x * scale) for x in (1 + box_cox(sums, 0), inverse, inverse**2)
    )
    change = amounts * (amounts * (second / 2 + amounts * third / 6) - first)
    heavy = np.flatnonzero(amounts**2 * third > 1e-4 * scale.min())
    scales = np.broadcast_to(scale, sums[:, 0].shape).ravel()
    exact = np.zeros(len(heavy))
    for face, cells in zip(sums.swapaxes(0, 1), records.positions(View.PAIRS, heavy), strict=True):
        exact += _drop(face.take(cells), amounts[heavy], 0) * scales.take(cells)
    change[heavy] = exact
    return change


def ms2(sums: Floats, records: Records, amounts: Floats | None) -> Floats:
    """MS(2). A respondent who gave answer i m_i times is m_i m_j times in the set of i and j."""
    (faces, r) = sums.shape[1:3]
    amount = _amount(amounts)
    same = np.eye(r, dtype=bool)
    per_log = 1 / np.log(np.where(same, faces, 2 * faces))
    pooled = sums.sum(axis=1)
    n = pooled.sum(axis=(1, 2)) / faces
    pooled = pooled + off_diagonal(pooled).swapaxes(1, 2)
    of_groups = _term(pooled, 0) * per_log
    entropy = (_term(sums, 0) * per_log).sum(axis=(1, 2, 3)) - np.triu(of_groups).sum(axis=(1, 2))
    if amounts is None:
        change = records.look_up(View.PAIRS, _drop(sums, 1.0, 0) * per_log)
    else:
        change = _weighted_drops(sums, per_log, records, amounts)
    uses = list(_uses(records.codes, r))
    group = records.group if len(sums) > 1 else 0
    for k, (i, m) in enumerate(uses):
        for later, (j, other) in enumerate(uses[k:]):
            left = clipped_difference(
                pooled[group, i, j], amount * (m * other if later else m * (m - 1) // 2)
            )
            change -= _term(left, 0) * per_log[i, j] - of_groups[group, i, j]
    return 1 + ratio(
        entropy[records.group] + change,
        faces * clipped_difference(n[records.group], amount),
        np.nan,
    )
