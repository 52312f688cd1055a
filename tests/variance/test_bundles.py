"""Items that are counted several at a time."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ctab_accessor._statistic import View
from ctab_accessor._storage.records import Records


@pytest.mark.parametrize(
    ("t", "r", "groups"), [(3, 2, 1), (7, 5, 1), (8, 3, 2), (17, 2, 3), (4, 6, 1)]
)
def test_the_margins_and_look_ups_are_the_literal_ones(rng, t, r, groups):
    n = 70_000
    codes, group = rng.integers(r, size=(t, n), dtype=np.int8), rng.integers(groups, size=n)
    records, weights, pairs = (
        Records(codes, group, groups, r),
        rng.random(n),
        list(combinations(codes, 2)),
    )
    assert records._bundled
    expected, values = (
        np.zeros((groups, len(pairs), r, r)),
        rng.normal(size=(groups, len(pairs), r, r)),
    )
    for k, (x, y) in enumerate(pairs):
        np.add.at(expected, (group, k, x, y), weights)
    assert_allclose(records.sums(View.PAIRS, weights), expected)
    found = sum(values[group, k, x, y] for k, (x, y) in enumerate(pairs))
    assert_allclose(records.look_up(View.PAIRS, values), found, atol=1e-12)
