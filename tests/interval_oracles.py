"""The rules of docs/intervals.md, written out for one table at a time.

They share no code and no constant with the library, so each number here is the manual's.
"""

import math
from itertools import combinations, product
from types import SimpleNamespace

import numpy as np
from scipy import special, stats

from tests import oracles


def z_of(level):
    return stats.norm.ppf((1 + level) / 2)


def gradient(function, table):
    """The derivatives in the proportions, in the cells that have mass."""
    p, slopes = table / table.sum(), np.zeros(table.shape)
    for cell in zip(*np.nonzero(p), strict=True):
        step = np.zeros(p.shape)
        step[cell] = 1e-5 * p[cell]
        slopes[cell] = (function(p + step) - function(p - step)) / (2 * step[cell])
    return slopes


def with_pseudo_counts(function, table, added, *, student=False, of_raters=False):
    """The estimate and its error, and both again in the table with its pseudo-counts."""
    total, slopes = table.sum() + added.sum(), gradient(function, table + added)
    of_added = (slopes + slopes.T) / 2 if of_raters else slopes
    error = math.sqrt((table * slopes**2 + added * of_added**2).sum()) / total
    n = table.sum()
    std_error = math.sqrt((table * gradient(function, table) ** 2).sum()) / n
    if student:
        error = max(error, std_error * math.sqrt(n / (n - 1)) * stats.t.ppf(0.975, n - 1) / 1.96)
    return SimpleNamespace(
        value=function(table), std_error=std_error, centre=function(table + added), error=error
    )


def of_values(values, bounds, each):
    """The same for the mean of some values, with `each` pseudo-count at either bound."""
    points, counts = np.array([*values, *bounds]), np.array([*[1] * len(values), each, each])
    centre = np.average(points, weights=counts)
    return SimpleNamespace(
        value=np.mean(values),
        std_error=np.std(values) / math.sqrt(len(values)),
        centre=centre,
        error=math.sqrt(counts @ (points - centre) ** 2) / counts.sum(),
    )


def adjusted(x, level):
    z, slack = z_of(level), 0.1 * x.std_error
    return (
        min(x.value - z * x.std_error, x.centre - z * x.error + slack),
        max(x.value + z * x.std_error, x.centre + z * x.error - slack),
    )


def sign_flip_p_value(table, values):
    """Enumerate the signs of everyone who moved, whose moves have these values."""
    cells = [x for x in np.ndindex(table.shape) if x[0] != x[1]]
    moves = np.array([values[x] for x in cells for _ in range(int(table[x]))])
    sums = [abs(moves @ signs) for signs in product([1, -1], repeat=len(moves))]
    return np.mean(np.array(sums) >= abs(moves.sum()) - 1e-9)


def exact(x, p_value, level):
    """The adjusted interval, with the limit on the side of zero from an exact test."""
    (low, high), z, deviate = adjusted(x, level), z_of(level), stats.norm.isf(p_value / 2)
    near = (deviate - z) * (abs(x.centre) / deviate if z < deviate else x.error)
    return (min(near, x.value), high) if x.value > 0 else (low, max(-near, x.value))


def on_a_link(x, link, inverse, level, *, spans_wald=False):
    """The interval on another scale, or Wald's if at 95% they are a tenth of an error apart."""
    slope = (link(x.centre + 1e-7) - link(x.centre - 1e-7)) / 2e-7

    def limits(z):
        reach = z * x.std_error if spans_wald else 0
        low, high = (inverse(link(x.centre) + side * z * x.error * slope) for side in (-1, 1))
        return np.array([min(low, x.value - reach), max(high, x.value + reach)])

    def wald(z):
        return x.value + np.array([-z, z]) * x.std_error

    is_near = (abs(limits(1.96) - wald(1.96)) < 0.1 * x.std_error).all()
    return (wald if is_near else limits)(z_of(level))


def wilson(count, n, level):
    """Wilson's interval, with a Poisson limit for one to three observations."""
    low, high = stats.binomtest(count, n).proportion_ci(level, "wilson")
    if 1 <= count <= 3:
        low = min(low, stats.chi2.ppf(1 - level, 2 * count) / (2 * n))
    if 1 <= n - count <= 3:
        high = max(high, 1 - stats.chi2.ppf(1 - level, 2 * (n - count)) / (2 * n))
    return low, high


def mover(first, second, correlation=0.0):
    """Zou and Donner's limits for a difference, from two triples of estimate, low and high."""
    (a, a_low, a_high), (b, b_low, b_high) = first, second

    def distance(x, y):
        return math.sqrt(x**2 + y**2 - 2 * correlation * x * y)

    return a - b - distance(a - a_low, b_high - b), a - b + distance(a_high - a, b - b_low)


def welch(treated, controls, level):
    """The interval for a difference of mean scores 1, ..., r, from each arm's counts."""
    arms, scores = np.array([treated, controls], float), np.arange(1, len(treated) + 1)
    n, value = arms.sum(axis=1), np.subtract(*(arms @ scores / arms.sum(axis=1)))
    if (n - arms.max(axis=1)).min() < 2:
        arms[:, [0, -1]] += 0.5
    means = arms @ scores / arms.sum(axis=1)
    parts = (arms * (scores - means[:, None]) ** 2).sum(axis=1) / arms.sum(axis=1) ** 2
    parts *= n / (n - 1)
    dof = parts.sum() ** 2 / (parts**2 / (n - 1)).sum()
    margin = stats.t.ppf((1 + level) / 2, dof) * math.sqrt(parts.sum())
    return min(means[0] - means[1] - margin, value), max(means[0] - means[1] + margin, value)


def angle(x):
    return math.asin(math.sqrt(min(max(x, 0), 1)))


def entropy_remainder(count):
    return {0: 0, 1: 0.64, 2: -0.75}[count] if count < 3 else -1 / (6 * count)


def expansion(name, table, lam):
    """The second-order terms of Φ or Γ, whose sets are mirror pairs or the flows across a cut."""
    r, value = len(table), DEPARTURES[name](table, lam)
    sets = [(table[i, j], table[j, i]) for i, j in combinations(range(r), 2)]
    if name == "cumulative_gamma":
        sets = [(table[:k, k:].sum(), table[k:, :k].sum()) for k in range(1, r)]
    total, unit = np.sum(sets), special.boxcox(2, lam)
    found = SimpleNamespace(bias=0, remainder=0, variance=0, unobserved=0)
    for counts in (np.array(x) for x in sets if sum(x)):
        shares = (counts + 0.5) / (counts.sum() + 1)
        excess = special.boxcox(2 * shares, lam) / unit
        squares = ((1 + lam) * excess - lam * shares @ excess - value) ** 2
        found.bias += (1 + lam) / (2 * total) * (1 / unit + lam * excess) @ (1 - shares)
        found.variance += squares @ counts / total**2
        found.unobserved += squares.sum() / (2 * total**2)
        found.remainder += (1 - value) / total if counts.sum() == 1 else 0
        if lam == 0:
            left = sum(map(entropy_remainder, counts)) - entropy_remainder(counts.sum())
            found.remainder += left / (unit * total)
    found.scale = (1 + lam) / (2 * total * unit)
    if name == "cumulative_gamma":
        found.scale = max(found.scale, 0.75 * found.bias)
    found.null_variance = 2 * found.bias * found.scale
    return found


DEPARTURES = {"power_symmetry": oracles.phi, "cumulative_gamma": oracles.gamma}


def angle_error(value, variance, scale):
    return math.sqrt((variance / 4 + scale**2) / (value * (1 - value) + scale))


def jackknife(name, table, lam, level):
    """The corrected estimate, its limits, and whether too much bias is left to trust them."""
    n, value, terms = table.sum(), DEPARTURES[name](table, lam), expansion(name, table, lam)
    changes = []
    for cell in zip(*np.nonzero(table), strict=True):
        fewer = table.copy()
        fewer[cell] -= 1
        changes += [DEPARTURES[name](fewer, lam) - value] * table[cell]
    bias, variance = (n - 1) * np.mean(changes), (n - 1) * np.var(changes)
    corrected, removed = value - bias, max(bias, 0)
    above = angle_error(value / (1 + removed), variance / (1 + removed) ** 2, terms.scale)
    unobserved = terms.unobserved / (terms.variance + terms.unobserved + terms.null_variance)
    diluted = max(angle(value) - angle(DEPARTURES[name](table + 1 / table.size, lam)), 0)
    below = math.sqrt(above**2 * (1 + 8 * unobserved * value) + 2 * diluted**2)

    def limit(estimate, distance):
        moved = angle((estimate + removed) / (1 + removed)) + distance
        return math.sin(min(max(moved, 0), math.pi / 2)) ** 2 * (1 + removed) - removed

    low = limit(corrected, -z_of(level) * below) - max(terms.remainder, 0)
    high = limit(max(corrected, 0), z_of(level) * above) - min(terms.remainder, 0)
    is_biased = abs(terms.remainder) > 2.5 * math.sqrt(variance + terms.null_variance)
    return corrected, max(low, 0), min(high, 1), is_biased or value == 1


def wald_holds(name, table, lam):
    """Whether the 95% Wald interval of a departure is expected to miss at most 7.3% of the time."""
    n, value, terms = table.sum(), DEPARTURES[name](table, lam), expansion(name, table, lam)
    slopes = gradient(lambda p: DEPARTURES[name](p, lam), table)
    variance, cumulant = (table * slopes**2).sum() / n**2, (table * slopes**3).sum() / n**3
    error, misses = angle_error(value, variance, terms.scale), 0.5 * cumulant**2 / variance**3
    for side in (-1, 1):
        if 0 < (truth := value + side * 1.96 * math.sqrt(variance)) < 1:
            share = 1 - terms.bias / 2 / (terms.bias + truth)
            mean = angle(truth + terms.bias - share * error**2 * (1 - 2 * truth))
            misses += stats.norm.cdf(side * (angle(value) - mean) / (error * math.sqrt(share)))
    return n >= 100 and misses <= 0.073


def bowker_holds(table):
    """Whether Bowker's statistic is near enough to chi-squared, or so large that it is moot."""
    pairs = [(table[i, j], table[j, i]) for i, j in combinations(range(len(table)), 2)]
    pairs = [(a, b) for a, b in pairs if a + b]
    dof, statistic = len(pairs), sum((a - b) ** 2 / (a + b) for a, b in pairs)

    def deviate(x, variance):
        spread = max(variance / (9 * dof**2), 1e-12)
        return ((x / dof) ** (1 / 3) - 1 + spread) / math.sqrt(spread)

    variance = sum(2 * (1 - 1 / (a + b)) for a, b in pairs)
    critical = dof * (1 - 2 / (9 * dof) + 1.645 * math.sqrt(2 / (9 * dof))) ** 3
    has_its_size = 1.476 <= deviate(critical, variance) <= 2.054 and np.sum(pairs) >= 10
    return has_its_size or min(deviate(statistic, 2 * dof), deviate(statistic, variance)) >= 3.09
