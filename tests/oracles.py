"""Slow, literal forms of the papers' definitions. They share no code with the library."""

import math
import warnings
from itertools import combinations, product

import numpy as np
from scipy.optimize import minimize


def divergence(observed, expected, lam):
    """The power divergence, scaled by λ(λ + 1)/(2^λ − 1)."""
    terms = [(a, a / b) for a, b in zip(observed, expected, strict=True) if a > 0]
    if lam == 0:
        return sum(a * math.log(x) for a, x in terms) / math.log(2)
    return sum(a * (x**lam - 1) for a, x in terms) / (2**lam - 1)


def from_balance(first, second, lam):
    """The divergence of two sets of masses from their means."""
    parts = np.array([*first, *second]) / (sum(first) + sum(second))
    return divergence(parts, (parts + np.roll(parts, len(first))) / 2, lam)


def phi(table, lam):
    pairs = list(combinations(range(len(table)), 2))
    return from_balance([table[i, j] for i, j in pairs], [table[j, i] for i, j in pairs], lam)


def psi(table):
    p = table / table.sum()
    delta = 1 - np.trace(p)
    pairs = [(p[i, j], p[j, i]) for i, j in combinations(range(len(p)), 2)]
    gamma = sum((a - b) ** 2 / (a + b) for a, b in pairs if a + b > 0)
    return (1 - delta) * gamma / (delta * (1 - gamma))


def gamma(table, lam):
    cuts = range(1, len(table))
    return from_balance(
        [table[:i, i:].sum() for i in cuts], [table[i:, :i].sum() for i in cuts], lam
    )


def omega_st(table, s, t, lam):
    blocks = [slice(0, s), slice(s, t), slice(t, None)]
    moves = np.array([[table[a, b].sum() * (a != b) for b in blocks] for a in blocks])
    return from_balance(moves.sum(axis=1), moves.sum(axis=0), lam) if moves.any() else math.nan


def omega(table, lam):
    return np.nanmean(
        [omega_st(table, s, t, lam) for s, t in combinations(range(1, len(table)), 2)]
    )


def margin(table, *keep):
    return table.sum(axis=tuple(k for k in range(table.ndim) if k not in keep))


def unevenness(parts, lam):
    shares = [x / sum(parts) for x in parts if x > 0]
    if lam == 0:
        return 1 + sum(q * math.log(q) for q in shares) / math.log(len(parts))
    return 1 - (1 - sum(q ** (lam + 1) for q in shares)) / (1 - len(parts) ** -lam)


def ms1(table, lam):
    margins = np.array([margin(table, k) for k in range(table.ndim)]) / table.sum()
    return sum(column.mean() * unevenness(column, lam) for column in margins.T)


def ms1_from_pairs(pairs, lam):
    """From the two-way margins (0, 1), (0, 2), ..."""
    t = round((1 + math.sqrt(1 + 8 * len(pairs))) / 2)
    margins = np.array([pairs[0].sum(axis=1), *pairs[: t - 1].sum(axis=1)])
    return sum(column.mean() * unevenness(column, lam) for column in margins.T)


def ms2_from_pairs(pairs):
    value = 0
    for i in range(pairs.shape[1]):
        for j in range(i, pairs.shape[1]):
            parts = [*pairs[:, i, j], *(pairs[:, j, i] if i != j else [])]
            value += sum(parts) / len(pairs) * unevenness(parts, 0)
    return value


def ms2(table):
    faces = combinations(range(table.ndim), 2)
    return ms2_from_pairs(np.array([margin(table, *face) for face in faces]) / table.sum())


def delta_method(function, table):
    """The multinomial standard error, from central differences in the cells that have mass."""
    p = table / table.sum()
    gradient = np.zeros(p.shape)
    for cell in zip(*np.nonzero(p), strict=True):
        step = np.zeros(p.shape)
        step[cell] = 1e-4 * p[cell]
        gradient[cell] = (function(p + step) - function(p - step)) / (2 * step[cell])
    return math.sqrt(((p * gradient**2).sum() - (p * gradient).sum() ** 2) / table.sum())


def poisson_design(model, r):
    """The design matrix of a log-linear model. Its own parameters come last."""
    i, j = np.array(list(product(range(r), repeat=2))).T
    rows, columns = [i == k for k in range(1, r)], [j == k for k in range(1, r)]
    mirror = [
        (np.minimum(i, j) == a) & (np.maximum(i, j) == b) for a in range(r) for b in range(a, r)
    ]
    terms = {
        "I": [i >= 0, *rows, *columns],
        "QI": [i >= 0, *rows, *columns, *((i == k) & (j == k) for k in range(r))],
        "S": mirror,
        "QS": mirror + columns,
        "CS": [*mirror, i < j],
        "LDPS": [*mirror, j],
        "LS2": [*mirror, j + 1, (j + 1) ** 2],
        "U": [i >= 0, *rows, *columns, i * j],
        "QU": [i >= 0, *rows, *columns, *((i == k) & (j == k) for k in range(r)), i * j],
        "TY": [i >= 0, *rows, *columns, i == j],
        "AU": [i >= 0, *rows, *columns, i * j, i == j],
        "CR": [i >= 0, *rows, *columns, *((i <= k) != (j <= k) for k in range(r - 1))],
        "DPS": mirror + [j - i == k for k in range(1, r)],
    }
    return np.array(terms[model], float).T


def violations(model, p, shift=0.0, scores=None):
    """The constraints of a marginal model, which are 0 where it holds."""
    if p.ndim > 2:
        if model == "CML":
            p = p.copy()
            np.fill_diagonal(p, 0)
        shifts = enumerate(np.broadcast_to(shift, p.ndim - 1), 1)
        return np.concatenate([violations("ML", margin(p, 0, t) / p.sum(), x) for t, x in shifts])
    rows, columns = p.sum(axis=1), p.sum(axis=0)
    if model == "ME2":
        scores = np.arange(len(p)) if scores is None else scores
        return np.array([scores, scores**2]) @ (rows - columns)
    if model == "UP":
        return np.array([np.triu(p, 1).sum() - 2 * np.tril(p, -1).sum()])
    if model == "MH":
        return (rows - columns)[:-1]
    if model == "ME":
        return np.array([(rows - columns) @ (np.arange(len(p)) if scores is None else scores)])
    if model == "GS":
        return np.array([np.triu(p, 1).sum() - np.tril(p, -1).sum()])
    if model == "CML":
        rows, columns = rows - np.diag(p), columns - np.diag(p)
    x, y = (np.cumsum(m)[:-1] / max(m.sum(), 1e-300) for m in (rows, columns))
    weight = (1 + math.tanh(shift / 2)) / 2  # e^Δ/(1 + e^Δ), which allows an infinite Δ
    return (1 - weight) * x * (1 - y) - weight * (1 - x) * y


def deviance(table, fitted):
    return 2 * (table[table > 0] * np.log(table[table > 0] / fitted[table > 0])).sum()


def unidiff_deviance(tables, starts, seed=0):
    """The least G² that L-BFGS-B reaches with strengths that are not negative."""
    (k, r, _), rng, best = tables.shape, np.random.default_rng(seed), math.inf

    def log_means(x):
        a, b, psi, phi = np.split(x, np.cumsum([k * r, k * r, r * r]))
        return a.reshape(k, r, 1) + b.reshape(k, 1, r) + np.multiply.outer(phi, psi.reshape(r, r))

    def loss(x):
        means = np.exp(np.minimum(log_means(x), 40))
        gap, psi, phi = means - tables, x[2 * k * r : -k], x[-k:]
        slopes = (
            gap.sum(axis=2),
            gap.sum(axis=1),
            phi @ gap.reshape(k, -1),
            gap.reshape(k, -1) @ psi,
        )
        return (means - tables * log_means(x)).sum(), np.concatenate(slopes, axis=None)

    for _ in range(starts):
        x = np.append(rng.normal(0, 0.3, 2 * k * r + r * r), rng.uniform(0, 2, k))
        bounds = [(None, None)] * (len(x) - k) + [(0, None)] * k
        means = np.exp(log_means(minimize(loss, x, jac=True, bounds=bounds).x))
        best = min(best, deviance(tables, means * tables.sum() / means.sum()))
    return best


def best_deviance(table, model, starts, seed=0):
    """The least G² of a marginal model that SLSQP reaches, on the categories that are used."""
    used = np.flatnonzero(sum(margin(table, t) for t in range(table.ndim)) + (model == "UP"))
    table, k = table[np.ix_(*[used] * table.ndim)], table.ndim - 1
    y, rng, best = table.ravel() / table.sum(), np.random.default_rng(seed), math.inf

    def constraints(x):
        return np.append(
            violations(model, x[:-k].reshape(table.shape), x[-k:].squeeze(), used), x[:-k].sum() - 1
        )

    for start in range(starts):
        p = (y + 0.01) * rng.lognormal(0, min(start, 2), y.size)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")  # SciPy 1.11
            result = minimize(
                lambda x: -y @ np.log(x[:-k]),
                np.append(p / p.sum(), rng.normal(0, min(start, 2), k)),
                jac=lambda x: np.append(-y / x[:-k], [0] * k),
                method="SLSQP",
                bounds=[(1e-14, 1)] * y.size + [(-30, 30)] * k,
                constraints={"type": "eq", "fun": constraints},
                options={"maxiter": 400, "ftol": 1e-13},
            )
        if np.abs(constraints(result.x)).max() < 1e-11:
            best = min(best, deviance(table, table.sum() * result.x[:-k].reshape(table.shape)))
    return best


def agreement(ratings, coefficient, w, weights=None):
    """A coefficient, from a row of category numbers for each subject, with NaN for no rating."""
    q, weights = len(w), np.ones(len(ratings)) if weights is None else weights
    counts = np.array([(ratings == k).sum(axis=1) for k in range(q)]).T
    size, s = counts.sum(axis=1), (counts * (counts @ w - 1)).sum(axis=1)
    two, one = size > 1, size > 0
    observed = np.average(s[two] / (size * (size - 1))[two], weights=weights[two])
    shares = np.average(counts[one] / size[one, None], axis=0, weights=weights[one])
    if coefficient == "krippendorff":  # without its correction for the number of ratings
        values = weights[two] @ size[two]
        observed, shares = (
            weights[two] @ (s[two] / (size[two] - 1)) / values,
            weights[two] @ counts[two] / values,
        )
    margins = [np.bincount(x[x >= 0].astype(int), weights[x >= 0], q) for x in ratings.T]
    chance = {
        "percent": 0,
        "cohen": np.mean([a @ w @ b / a.sum() / b.sum() for a, b in combinations(margins, 2)]),
        "gwet": w.sum() * (shares @ (1 - shares)) / (q * (q - 1)),
        "brennan_prediger": w.sum() / q**2,
    }.get(coefficient, shares @ w @ shares)
    return (observed - chance) / (1 - chance)
