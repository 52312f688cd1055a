"""The simulated counts against the distributions that they stand for."""

import numpy as np
import pytest
from scipy import stats

from ctab_accessor._stats.numerics.random_counts import Hypercube, multinomial


def drawn(means, draws, seed):
    rng = np.random.default_rng(seed)
    return Hypercube(rng, len(means), draws).counts(np.array(means)[:, None, None], [rng])[:, 0, 0]


@pytest.mark.parametrize("mean", [0, 1e-3, 0.5, 3, 9.999, 10, 14.3, 60, 5e3, 1e12])
def test_each_cell_is_poisson(mean):
    (counts,) = drawn([float(mean)], 20_000, 0)
    values, times = np.unique(counts, return_counts=True)
    assert values.min() >= 0
    assert (values == np.rint(values)).all()
    assert np.abs(times.cumsum() / len(counts) - stats.poisson.cdf(values, mean)).max() < 0.001


def test_a_few_draws_are_unbiased():
    means = np.array([0.01, 2, 30])
    counts = np.hstack([drawn(means, 5, seed) for seed in range(2000)])
    assert (np.abs(counts.mean(axis=1) - means) < 4 * np.sqrt(means / 10_000)).all()
    assert (np.abs(counts.var(axis=1) - means) < 4 * np.sqrt((means + 2 * means**2) / 10_000)).all()


def test_cells_and_groups_are_independent():
    means = np.repeat([2.0, 50.0], 12).reshape(8, 3, 1)
    streams = [np.random.default_rng(k) for k in (1, 2, 3)]
    counts = Hypercube(np.random.default_rng(0), 8, 5000).counts(means, streams).reshape(24, -1)
    assert np.abs(np.corrcoef(counts) - np.eye(24)).max() < 4.5 / np.sqrt(5000)


@pytest.mark.parametrize("n", [1, 7, 39])
def test_small_samples_are_multinomial(n):
    shares = np.array([0, 0.5, 0.01, 0, 0.49, 0])
    counts = multinomial(np.random.default_rng(0), n, shares[:, None], 40_000)[:, 0]
    assert (counts.sum(axis=0) == n).all()
    assert not counts[shares == 0].any()
    np.testing.assert_allclose(counts.mean(axis=1) / n, shares, atol=0.01)
    np.testing.assert_allclose(
        np.cov(counts) / n, np.diag(shares) - np.outer(shares, shares), atol=0.01
    )
