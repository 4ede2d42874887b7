"""The small parts of stationarize, each against its definition."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from xr_extremal._margins import percentiles
from xr_extremal._margins.local_ranks import LocalRanks, to_normal_scores, to_percentiles
from xr_extremal._margins.ties import probits

seeds = st.integers(0, 2**32)


def with_gaps(rng, shape, share=0.2):
    return np.where(rng.random(shape) < share, np.nan, rng.integers(-3, 4, shape))


@given(seeds)
def test_rows_are_turned_and_their_piles_counted(seed):
    rng = np.random.default_rng(seed)
    x, slot = with_gaps(rng, 60), rng.integers(4, size=60, dtype=np.uint32)
    rows, streams, (signs, low, high) = np.array([x, -2 * x]), np.zeros(2, int), np.zeros((3, 2))
    percentiles._orient(rows, signs, streams, low, high)
    changes = np.diff(x[~np.isnan(x)])
    x = x * np.sign(changes[changes != 0][0])
    np.testing.assert_array_equal(rows, [x, 2 * x])
    assert streams[0] == streams[1] and signs[0] == -signs[1]
    piles = percentiles.PileCounts(*np.zeros((3, 2, 4)))
    percentiles._count_piles(rows, slot, low, high, piles)
    for found, counted in zip(piles, (x == x, x == np.nanmin(x), x == np.nanmax(x)), strict=True):
        np.testing.assert_array_equal(found, [np.bincount(slot, counted, 4)] * 2)


@given(seeds)
def test_scores_and_percentiles_from_ranks(seed):
    rng = np.random.default_rng(seed)
    share, overall = rng.uniform(0.01, 0.99, (2, 2, 30))
    share[:, 0] = np.nan
    ranks, found = LocalRanks(share, rng.uniform(60, 900, (2, 30)), overall), np.zeros((2, 30))
    to_normal_scores(ranks, probits(), found)
    np.testing.assert_allclose(stats.norm.cdf(found), share, atol=2e-4)  # the table's half step
    to_percentiles(ranks, np.array([1.0, -1.0]), found)
    z = (overall - share) / np.sqrt(share * (1 - share) / ranks.size)
    expected = share + 0.499 * z / np.hypot(1, z) / ranks.size
    np.testing.assert_allclose(found, [expected[0], 1 - expected[1]])
